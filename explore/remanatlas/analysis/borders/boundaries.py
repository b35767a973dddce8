"""The exact borders between scenarios in a plane, and level lines."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from remanatlas_kernels.machine.jobs import Job
from remanatlas_kernels.names import CATEGORIES, INVALID

from ...engine.cost import is_worth_refining, threads_for
from ...engine.solving import solve
from ...errors import InputError, listing
from ...schema.dimensions import PERIOD
from ...schema.numeric import Floats, as_floats
from ...spec.problem import Problem
from ..cubes.provenance import MISFIT, is_category, problem_of, select_in
from ..cubes.refining import refined
from ..cubes.slices import Source, as_dataset, cut, thin
from .crossings import Search
from .tracing import OUTSIDE, Point, ScenarioAt, Segment, chain, trace

MOST_NODES = 2500  # Along each axis.
MOST_LEVELS = 50
JUNCTION_DEPTH = 36  # Halvings of a cell, which leave a junction within 1e-11 of the cell's size.


def has_strips(problem: Problem, name: str) -> bool:
    """Whether nothing lies between the values of an axis, as with periods, members and options."""
    return name in problem.labels or bool(problem.periods and name == PERIOD)


class _Plane:
    """One result at any point of a plane. Along at most one axis, each value fills a strip.

    That axis is `striped`, and its strips meet at `ends`. `x` and `y` are the grid to trace on, and `origins`
    gives for each of its nodes the position in the original grid.
    """

    def __init__(self, problem: Problem, grid: Mapping[str, Floats], variable: str) -> None:
        self.problem = problem
        self.names = list(grid)
        self.variable = variable
        self.is_dear = is_worth_refining(problem)
        self.striped = next((name for name in grid if has_strips(problem, name)), "")
        axes = dict(grid)
        origins = {name: np.arange(values.size) for name, values in grid.items()}
        if name := self.striped:
            places = grid[name]
            is_named = name in problem.labels
            self.picks = problem.numbers[name] if is_named else places
            self.ends = (places[:-1] + places[1:]) / 2
            rims = [-0.5, places.size - 0.5] if is_named else []
            # With a node on either side of each end, a border there needs no search.
            axes[name] = np.sort([*places, *rims, *self.ends, *np.nextafter(self.ends, np.inf)])
            origins[name] = np.searchsorted(self.ends, axes[name])
        self.x, self.y = axes.values()
        self.origins = np.ix_(*origins.values())
        self.job = Job("Tracing the borders", 2 * self.x.size * self.y.size, is_a_guess=True)

    def search(self, depth: int) -> Search:
        """The settings of the search. With strips, no cell is quartered."""
        return Search.of(self.problem, depth)._replace(**{"depth": 0} if self.striped else {})

    def at(self, x: Floats, y: Floats) -> NDArray[Any]:
        """The result at these points, whose coordinates broadcast."""
        found = self._solved(x, y)
        self.job.advance(found.size)
        return found

    def _solved(self, x: Floats, y: Floats) -> NDArray[Any]:
        place = dict(zip(self.names, np.broadcast_arrays(x, y) if self.striped else (x, y), strict=True))
        if not self.striped:
            threads = threads_for(self.problem, np.broadcast(x, y).size) if self.is_dear else 1
            return solve(self.problem.at(place), [self.variable], threads)[self.variable]
        strips = np.searchsorted(self.ends, place.pop(self.striped))
        (name,) = place
        values, rows = np.unique(place[name], return_inverse=True)  # One solve serves all periods.
        across = solve(self.problem.at({name: values[:, None], self.striped: self.picks}), [self.variable])
        return across[self.variable][rows.reshape(strips.shape), strips]


@dataclass(frozen=True)
class Regions:
    """A plane cut into scenarios, or into any other categories. `nodes[i, j]` is that at `x[i]`, `y[j]`."""

    x: Floats
    y: Floats
    nodes: NDArray[Any]
    segments: list[Segment]

    @classmethod
    def trace(
        cls,
        problem: Problem,
        grid: Mapping[str, Floats],
        depth: int,
        variable: str,
        known: Any = None,
        halvings: int = 0,
    ) -> Self:
        """Trace the regions of a category on a grid. A cell with a junction is halved up to `depth` times.

        `known` are the categories on the grid, if they are at hand. So many of those `halvings` go to every
        cell on a border, which follows thin regions between the nodes.
        """
        plane = _Plane(problem, grid, variable)
        with plane.job:
            nodes = plane.at(plane.x[:, None], plane.y) if known is None else known[plane.origins]
            return cls.from_nodes(plane, plane.at, nodes, depth, halvings)

    @classmethod
    def from_nodes(cls, plane: _Plane, at: ScenarioAt, nodes: Any, depth: int, halvings: int) -> Self:
        x, y = plane.x, plane.y
        if halvings and not plane.striped:
            x, y = (_subdivided(axis, 2**halvings) for axis in (x, y))
            first = [np.arange(0, axis.size, 2**halvings) for axis in (x, y)]
            nodes = refined(lambda xs, ys: {"": at(xs, ys)}, (x, y), first, {"": nodes})[""]
            depth -= halvings
        return cls(x, y, nodes, trace(at, x, y, nodes, plane.search(depth)))

    def borders(self) -> dict[tuple[int, int], list[list[Point]]]:
        """The curves between each two scenarios, with the lower number on their left."""
        steps = defaultdict(list)
        for start, end, left, right in self.segments:
            if right != OUTSIDE:
                steps[min(left, right), max(left, right)].append(
                    (start, end) if left < right else (end, start)
                )
        return {pair: chain(steps[pair]) for pair in sorted(steps)}

    def outlines(self) -> dict[int, list[list[Point]]]:
        """Closed rings round each scenario: anticlockwise, and clockwise round its holes."""
        steps = defaultdict(list)
        for start, end, left, right in self.segments:
            steps[left].append((start, end))
            steps[right].append((end, start))
        return {scenario: chain(steps[scenario]) for scenario in sorted(steps) if scenario != OUTSIDE}


def _subdivided(axis: Floats, parts: int) -> Floats:
    """The axis with each of its steps cut into so many equal parts."""
    return np.interp(np.arange((axis.size - 1) * parts + 1) / parts, np.arange(axis.size), axis)


def level_lines(
    problem: Problem,
    grid: Mapping[str, Floats],
    variable: str,
    level: float,
    depth: int = JUNCTION_DEPTH,
    halvings: int = 0,
) -> list[list[Point]]:
    """The contours of a result: the curves that part where it exceeds the level from where it does not.

    If it exceeds the level at no node, they go round where it reaches the level.
    """
    plane = _Plane(problem, grid, variable)

    def side(values: Floats) -> NDArray[Any]:
        return np.where(np.isnan(values), INVALID, values > level if is_passed else values >= level)

    with plane.job:
        nodes = plane.at(plane.x[:, None], plane.y)
        is_passed = (nodes > level).any()
        sides = Regions.from_nodes(plane, lambda xs, ys: side(plane.at(xs, ys)), side(nodes), depth, halvings)
    return sides.borders().get((0, 1), [])


def check_levels(cube: xr.Dataset, variable: str, levels: Any) -> list[float]:
    """The levels as a list of floats. Refuses a result without level lines, and unfit levels."""
    if select_in(cube, [variable]) != (variable,) or is_category(cube, variable):
        raise InputError(f"{variable} has no level lines. Choose a result such as profit.")
    values = np.ravel(as_floats("level", levels))
    if not (0 < values.size <= MOST_LEVELS and np.isfinite(values).all()):
        raise InputError(f"Give from 1 to {MOST_LEVELS} finite levels of {variable}.")
    return values.tolist()


def boundaries(
    sweep: Source,
    x: str,
    y: str,
    *,
    at: Mapping[str, Any] | None = None,
    variable: str = "scenario",
    level: float | Sequence[float] | None = None,
) -> pd.DataFrame:
    """The borders between scenarios in a plane, or a level line, as ordered points that lie on it to 1e-9.

    There is a point wherever a border crosses a grid line, and at each junction. A region that is
    thinner than the grid can be missed, unless it parts two different scenarios. With stock under random
    demand, a point is good to the solver's accuracy. Along `period`, a border steps halfway between two.

    Parameters
    ----------
    sweep : Sweep or xarray.Dataset
        A Sweep, or a Dataset from `open_atlas` or `to_xarray`.
    x, y : str
        The two axes of the plane.
    at : mapping, optional
        A value for each other axis.
    variable : str
        "scenario", "routes" or "best_variant" for their borders, or any other result for its level lines.
    level : float or sequence of float, optional
        One level or several. Where the result jumps past a level, the line follows the jump.

    Returns
    -------
    pandas.DataFrame
        The columns `x` and `y`; `scenario_a` < `scenario_b`, the scenarios on either side (or
        `routes_a` and `routes_b`, or `level`); and `curve`, which numbers the unbroken lines.

    Examples
    --------
    >>> from remanatlas import Sweep
    >>> sweep = Sweep.from_file("paper", reman_cost="4:8:1", supply=[20, 30], effort_scale=5, demand_low=0)
    >>> boundaries(sweep, x="reman_cost", y="supply").round(6).iloc[[0, -1]].values.tolist()
    [[5.714286, 30.0, 1.0, 2.0, 0.0], [6.666667, 20.0, 1.0, 2.0, 0.0]]
    """
    plane, names = cut(as_dataset(sweep), (x, y), at)
    if level is None and not is_category(plane, variable):
        raise InputError(f"{variable!r} has no borders. Give a level, or choose from {listing(CATEGORIES)}.")
    if level is None:
        select_in(plane, [variable])  # Which refuses one that the model lacks.
    levels = [] if level is None else check_levels(plane, variable, level)
    problem = problem_of(plane)
    if problem is None:
        raise InputError(f"The borders of this Dataset cannot be solved: {MISFIT}")
    grid = {name: plane[name].values[thin(plane.sizes[name], MOST_NODES)] for name in names}
    curves: list[tuple[tuple[float, ...], list[Point]]]
    labels: dict[str, Any]
    if levels:
        labels = {"level": float}
        curves = [
            ((value,), curve) for value in levels for curve in level_lines(problem, grid, variable, value)
        ]
    else:
        labels = {f"{variable}_a": np.int64, f"{variable}_b": np.int64}
        borders = Regions.trace(problem, grid, JUNCTION_DEPTH, variable).borders()
        curves = [(pair, curve) for pair, curves in borders.items() if pair[1] < INVALID for curve in curves]
    rows = [(*point, *label, number) for number, (label, curve) in enumerate(curves) for point in curve]
    labels["curve"] = np.int64
    return pd.DataFrame(np.reshape(rows, (-1, 2 + len(labels))), columns=[*names, *labels]).astype(labels)
