"""Contour tracing for categories: marching squares with many labels, refined as a quadtree at junctions.

For a scenario s(x, y), the border between a and b is the curve

    ∂{s = a} ∩ ∂{s = b}

which is traced as directed segments. Borders are located on the edges of a grid, and joined within each cell.
A cell in which they do not pair off holds a junction. It is quartered until the junction is pinned down; the
quarters inherit the changes on its sides, so that neighbours agree and every region closes.
docs/reference/pages.md describes the result under "Borders as numbers".
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...schema.numeric import Floats
from .crossings import Changes, Search, find_changes

OUTSIDE = -1
MOST_JUNCTION_CELLS = 2000

Point = tuple[float, float]
ScenarioAt = Callable[[Floats, Floats], NDArray[Any]]


class Segment(NamedTuple):
    """A straight piece of border, with the scenarios on its left and right, seen from start to end."""

    start: Point
    end: Point
    left: int
    right: int


class Side(NamedTuple):
    """An edge of a cell, in ascending direction: the scenario at its start, and the changes along it."""

    first: int
    changes: Changes

    def split(self, at: float) -> tuple["Side", "Side"]:
        before = [change for change in self.changes if change[0] <= at]
        return Side(self.first, before), Side(
            before[-1][1] if before else self.first, self.changes[len(before) :]
        )

    def steps(self) -> Iterator[tuple[float, int, int]]:
        """Each position with the scenarios before and after it."""
        before = self.first
        for position, after in self.changes:
            yield position, before, after
            before = after


class Cell(NamedTuple):
    x0: float
    x1: float
    y0: float
    y1: float
    south: Side
    north: Side
    west: Side
    east: Side

    @property
    def centre(self) -> Point:
        return (self.x0 + self.x1) / 2, (self.y0 + self.y1) / 2

    def ring(self) -> list[tuple[Point, int, int]]:
        """The changes anticlockwise, each with the scenarios before and after it."""
        return [
            *(((x, self.y0), a, b) for x, a, b in self.south.steps()),
            *(((self.x1, y), a, b) for y, a, b in self.east.steps()),
            *[((x, self.y1), b, a) for x, a, b in self.north.steps()][::-1],
            *[((self.x0, y), b, a) for y, a, b in self.west.steps()][::-1],
        ]


def trace(
    scenario_at: ScenarioAt, x: Floats, y: Floats, nodes: NDArray[Any], search: Search
) -> list[Segment]:
    """All borders and the frame, given the scenarios `nodes[i, j]` at ascending `x[i]` and `y[j]`."""
    along_x = _grid_sides(scenario_at, x, y, nodes, search)
    along_y = _grid_sides(lambda along, other: scenario_at(other, along), y, x, nodes.T, search)
    # These are the cells on either side of each edge that has a change.
    crossed = {(i, j - k) for i, j in along_x for k in (0, 1)} | {
        (i - k, j) for j, i in along_y for k in (0, 1)
    }
    xs, ys = x.tolist(), y.tolist()

    def side(found: dict[tuple[int, int], Changes], key: tuple[int, int], i: int, j: int) -> Side:
        return Side(int(nodes[i, j]), found.get(key, []))

    cells = [
        Cell(
            *(xs[i], xs[i + 1], ys[j], ys[j + 1]),
            *(side(along_x, (i, j), i, j), side(along_x, (i, j + 1), i, j + 1)),
            *(side(along_y, (j, i), i, j), side(along_y, (j, i + 1), i + 1, j)),
        )
        for i, j in sorted(crossed)
        if 0 <= i < len(xs) - 1 and 0 <= j < len(ys) - 1
    ]
    segments = []
    for level in range(search.depth + 1):
        junctions: list[Cell] = []
        for cell in cells:
            ring = cell.ring()
            paired, unpaired = _pair_off(ring)
            # If the same change occurs twice round a cell, there is more than one way to pair them.
            in_doubt = unpaired or len({change[1:] for change in ring}) < len(ring)
            if in_doubt and level < search.depth and len(junctions) < MOST_JUNCTION_CELLS:
                junctions.append(cell)
            else:
                segments += paired + _star(unpaired)
        # A quarter's sides are half as long, and their changes need be no more exact than the others.
        finer = search._replace(share=search.share * 2 ** (level + 1) if search.share > 1e-15 else 1e-15)
        cells = _quarter(scenario_at, junctions, finer) if junctions else []

    def whole(found: dict[tuple[int, int], Changes], line: int, i: int, j: int) -> Side:
        """A whole grid line as one side, which starts at the node (i, j)."""
        return Side(
            int(nodes[i, j]), [change for key in sorted(found) if key[1] == line for change in found[key]]
        )

    top = len(ys) - 1
    right = len(xs) - 1
    sides = (
        whole(along_x, 0, 0, 0),
        whole(along_x, top, 0, top),
        whole(along_y, 0, 0, 0),
        whole(along_y, right, right, 0),
    )
    return segments + _frame(Cell(xs[0], xs[-1], ys[0], ys[-1], *sides))


def chain(steps: Iterable[tuple[Point, Point]]) -> list[list[Point]]:
    """Join directed steps end to start: open curves first, then closed ones."""
    onward = defaultdict(list)
    arrivals = defaultdict[Point, int](int)
    for start, end in steps:
        onward[start].append(end)
        arrivals[end] += 1
    curves = []
    for start in sorted(onward, key=lambda point: arrivals[point] - len(onward[point])):
        while onward[start]:
            curve = [start]
            while onward.get(curve[-1]):
                curve.append(onward[curve[-1]].pop())
            curves.append(curve)
    return curves


def _grid_sides(
    scenario_at: ScenarioAt, along: Floats, other: Floats, nodes: NDArray[Any], search: Search
) -> dict[tuple[int, int], Changes]:
    """The changes on each grid edge whose ends differ. The key (i, j) is the edge from node i to i + 1.

    Here i is a position in `along`, and j the position of the grid line in `other`.
    """
    i, j = np.nonzero(nodes[:-1] != nodes[1:])
    changes = find_changes(
        lambda line, at: scenario_at(at, other[j[line]]),
        along[i],
        along[i + 1],
        nodes[i, j],
        nodes[i + 1, j],
        search,
    )
    return dict(zip(zip(i.tolist(), j.tolist(), strict=True), changes, strict=True))


def _pair_off(ring: list[tuple[Point, int, int]]) -> tuple[list[Segment], list[tuple[Point, int, int]]]:
    """Join a cell's changes in pairs, like brackets, so that no two segments cross.

    Returns the segments, and the changes that are left over.
    """
    segments = []
    unpaired = list(ring)
    while len(unpaired) > 1:
        k = next((k for k in range(len(unpaired)) if unpaired[k - 1][1] == unpaired[k][2]), None)
        if k is None:
            break
        (start, before, after), end = unpaired[k - 1], unpaired[k][0]
        segments.append(Segment(start, end, before, after))
        del unpaired[k], unpaired[k - 1]
    return segments, unpaired


def _star(changes: list[tuple[Point, int, int]]) -> list[Segment]:
    """Join unpaired changes at a junction: a segment from each to their centroid."""
    x, y = (sum(point[k] for point, _, _ in changes) / max(len(changes), 1) for k in (0, 1))
    return [Segment(point, (x, y), before, after) for point, before, after in changes]


def _quarter(scenario_at: ScenarioAt, cells: list[Cell], search: Search) -> list[Cell]:
    """Split each cell into four, locating the changes on the four spokes between its centre and its sides."""
    x, y = np.array([cell.centre for cell in cells]).T
    halves, spokes = [], []
    for cell, centre in zip(cells, scenario_at(x, y).tolist(), strict=True):
        xm, ym = cell.centre
        halves.append((cell.south.split(xm), cell.north.split(xm), cell.west.split(ym), cell.east.split(ym)))
        south_end, north_end, west_end, east_end = (upper.first for _, upper in halves[-1])
        spokes += [(cell.x0, xm, west_end, centre), (xm, cell.x1, centre, east_end)]
        spokes += [(cell.y0, ym, south_end, centre), (ym, cell.y1, centre, north_end)]
    low, high, at_low, at_high = map(np.array, zip(*spokes, strict=True))

    def on_spoke(line: NDArray[np.intp], at: Floats) -> NDArray[Any]:
        # Each cell has four spokes in turn: west, east, south and north.
        is_horizontal = line % 4 < 2
        return scenario_at(
            np.where(is_horizontal, at, x[line // 4]), np.where(is_horizontal, y[line // 4], at)
        )

    sides = list(map(Side, at_low.tolist(), find_changes(on_spoke, low, high, at_low, at_high, search)))
    quarters = []
    for k, (cell, (south, north, west, east)) in enumerate(zip(cells, halves, strict=True)):
        xm, ym = cell.centre
        west_spoke, east_spoke, south_spoke, north_spoke = sides[4 * k : 4 * k + 4]
        quarters += [
            Cell(cell.x0, xm, cell.y0, ym, south[0], west_spoke, west[0], south_spoke),
            Cell(xm, cell.x1, cell.y0, ym, south[1], east_spoke, south_spoke, east[0]),
            Cell(cell.x0, xm, ym, cell.y1, west_spoke, north[0], west[1], north_spoke),
            Cell(xm, cell.x1, ym, cell.y1, east_spoke, north[1], north_spoke, east[1]),
        ]
    return quarters


def _frame(whole: Cell) -> list[Segment]:
    """The outline of the plane, anticlockwise, cut where the scenario changes."""
    x0, x1, y0, y1, south, north, west, east = whole
    segments = []
    for side, start, end, is_horizontal, forward in (
        (south, (x0, y0), (x1, y0), True, True),
        (east, (x1, y0), (x1, y1), False, True),
        (north, (x0, y1), (x1, y1), True, False),
        (west, (x0, y0), (x0, y1), False, False),
    ):
        points = [
            start,
            *((at, start[1]) if is_horizontal else (start[0], at) for at, _ in side.changes),
            end,
        ]
        for k, scenario in enumerate([side.first, *(after for _, after in side.changes)]):
            a, b = (points[k], points[k + 1]) if forward else (points[k + 1], points[k])
            segments.append(Segment(a, b, scenario, OUTSIDE))
    return segments
