"""Draw the scenarios of a plane: their areas, their borders and their numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from remanatlas_kernels.names import INVALID

from ...analysis.borders.boundaries import Regions, has_strips, level_lines
from ...analysis.cubes.provenance import agree, problem_of
from ...analysis.cubes.slices import nearest, thin
from ...engine.cost import thinning
from ...engine.solving import categories
from ...grid.axes import is_logarithmic
from ...schema.numeric import Floats, holds_names
from ...spec.problem import Problem
from ..keys import Key
from ..style import INK

JUNCTION_DEPTH = 5  # Enough to put a junction within a pixel.
CHECKED = 60  # Points along each axis at which the stored scenarios must agree with the solver.
FEWEST = 20  # Along each axis, however slow the model.
RASTER = 90
NO_AREA = 1e-6  # As a share of the plot.


@dataclass(frozen=True)
class Plane:
    """A plane in memory. Its scenarios are traced once, however many maps show them.

    They are traced with the solver, unless the stored ones say otherwise, as in an unfinished or edited
    cube. Then the stored cells are drawn as they are.
    """

    cube: xr.Dataset
    x: str
    y: str
    variable: str = "scenario"  # Or the routes.
    resolution: int = 240

    def places(self, name: str) -> Floats:
        """Where the values of an axis are drawn."""
        return np.arange(float(axis.size)) if holds_names(axis := self.cube[name].values) else axis

    @cached_property
    def nodes(self) -> NDArray[np.uint8]:
        """The stored codes, indexed by x and then y. A masked point counts as invalid."""
        return np.nan_to_num(self.cube[self.variable].transpose(self.x, self.y).values, nan=INVALID).astype(
            np.uint8
        )

    @cached_property
    def regions(self) -> Regions | None:
        """The regions traced with the solver; None if the stored cells must be drawn as they are."""
        if (problem := problem_of(self.cube)) is None or (self.nodes > INVALID).any():
            return None
        if has_strips(problem, self.x) and has_strips(problem, self.y):
            return None
        x, y = self.places(self.x), self.places(self.y)
        i, j = (thin(axis.size, max(CHECKED // thinning(problem), 3)) for axis in (x, y))
        checked = {self.x: problem.numbers[self.x][i, None], self.y: problem.numbers[self.y][j]}
        solved = categories(problem, checked, self.variable)
        if not agree(problem, self.variable, self.nodes[np.ix_(i, j)], solved):
            return None
        grid = self._grid(problem)
        i, j = nearest(x, grid[self.x]), nearest(y, grid[self.y])
        is_stored = thinning(problem) > 1 and np.array_equal([*x[i], *y[j]], [*grid[self.x], *grid[self.y]])
        known = self.nodes[np.ix_(i, j)] if is_stored else None
        return Regions.trace(problem, grid, JUNCTION_DEPTH, self.variable, known)

    def _grid(self, problem: Problem) -> dict[str, Floats]:
        """The values along each axis on which to trace.

        A slow model makes do with fewer, and with the stored ones if they are enough.
        """
        wanted = max(int(self.resolution / thinning(problem) ** 0.5), FEWEST)
        grid = {}
        for name in self.x, self.y:
            axis = self.places(name)
            if has_strips(problem, name):
                grid[name] = axis
            elif thinning(problem) > 1 and axis.size >= wanted / 2:
                grid[name] = axis[thin(axis.size, 2 * wanted)]
            else:
                grid[name] = _refine(axis, wanted)
        return grid

    def level_lines(self, variable: str, level: float) -> list[Any]:
        """A result's contours: solved if the regions are traced, or else interpolated in stored values."""
        if self.regions and (problem := problem_of(self.cube)):
            return level_lines(problem, self._grid(problem), variable, level)
        x = self.places(self.x)
        y = self.places(self.y)
        values = self.cube[variable].transpose(self.y, self.x)
        return list(contour_generator(x, y, np.ma.masked_invalid(values.values)).lines(level))


class ScenarioLayer:
    """The scenarios of a plane, on axes whose scales and limits are set.

    `present` lists the scenarios that show, `lines` has the outlines of those without area, and `badges`
    lists those whose number has been placed.
    """

    def __init__(self, ax: Axes, plane: Plane, greyscale: bool = False) -> None:
        self.ax = ax
        self.key = Key.of(plane.cube, plane.variable, greyscale)
        self.colours = self.key.colours
        self.x = plane.places(plane.x)
        self.y = plane.places(plane.y)
        self.nodes = plane.nodes
        self.edges = [cell_edges(plane.cube[name].values) for name in (plane.x, plane.y)]
        self.badges: list[int] = []
        self.regions = plane.regions
        self.lines = {}
        self.present = [int(scenario) for scenario in np.flatnonzero(np.bincount(self.nodes.ravel()))]
        if self.regions:
            self.x, self.y, self.nodes = self.regions.x, self.regions.y, self.regions.nodes
            self.outlines = {
                k: [np.array(ring) for ring in rings] for k, rings in self.regions.outlines().items()
            }
            self.lines = {k: rings for k, rings in self.outlines.items() if self._area(rings) < NO_AREA}
            self.present = list(self.outlines)
            for scenario in [k for k, rings in self.lines.items() if self._length(rings) < 0.01]:
                self.present.remove(scenario)  # A mere point, where ties meet.
                del self.lines[scenario]

    def _on_plot(self, points: Floats) -> Floats:
        """From data to shares of the plot's width and height."""
        return (self.ax.transScale + self.ax.transLimits).transform(points)

    def _area(self, rings: list[Floats]) -> float:
        """The area within closed rings, less holes, as a share of the plot (the shoelace formula)."""
        return sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in (self._on_plot(ring).T for ring in rings)) / 2

    def _length(self, rings: list[Floats]) -> float:
        """The taxicab length of the rings, in shares of the plot's sides."""
        return sum(np.abs(np.diff(self._on_plot(ring), axis=0)).sum() for ring in rings)

    def fill(self) -> None:
        if not self.regions:
            table = np.array([to_rgb(self.colours.get(code, "white")) for code in range(256)])
            self.ax.pcolormesh(*self.edges, table[self.nodes.T], rasterized=True)
            return
        for scenario, rings in self.outlines.items():
            path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            hatch = self.key.pattern(scenario)
            self.ax.add_artist(PathPatch(path, facecolor=self.colours[scenario], linewidth=0, **hatch))

    def draw_borders(self, colour: str, width: float) -> None:
        if not self.regions:
            x, y = self.edges
            curves = [
                [(x[i + 1], y[j]), (x[i + 1], y[j + 1])] for i, j in np.argwhere(np.diff(self.nodes, axis=0))
            ]
            curves += [
                [(x[i], y[j + 1]), (x[i + 1], y[j + 1])] for i, j in np.argwhere(np.diff(self.nodes, axis=1))
            ]
        else:
            curves = [curve for curves in self.regions.borders().values() for curve in curves]
        self.ax.add_collection(
            LineCollection(curves, colors=colour, linewidths=width, capstyle="round"), autolim=False
        )
        for scenario, rings in self.lines.items():  # Such as N = D, which has no area to fill.
            for ring in rings:
                self.ax.plot(
                    *ring.T,
                    color="black" if self.key.greyscale else self.colours[scenario],
                    linewidth=4 * width,
                    clip_on=False,
                    zorder=2.6,
                    solid_capstyle="butt",
                    solid_joinstyle="bevel",
                )

    def label(self, size: float, margin: float = 0.04) -> None:
        """Put each scenario's number where it has most room, the most cramped first."""
        shares = (np.arange(RASTER) + 0.5) / RASTER
        i = nearest(self._on_plot(np.column_stack([self.x, np.full(self.x.size, self.y[0])]))[:, 0], shares)
        j = nearest(self._on_plot(np.column_stack([np.full(self.y.size, self.x[0]), self.y]))[:, 1], shares)
        raster = self.nodes[np.ix_(i, j)]
        spots = {
            scenario: self._spots(scenario, raster, shares) for scenario in self.present if scenario < INVALID
        }
        placed: list[Floats] = []
        for scenario, (points, room) in sorted(spots.items(), key=lambda item: item[1][1].max(initial=0)):
            inset = margin / 2 if scenario in self.lines else margin  # So as to touch a line on the frame.
            points = points.clip(inset, 1 - inset)
            free = np.ones(len(points), bool)
            for other in placed:
                free &= np.hypot(*(points - other).T) > 2.2 * margin
            if free.any():  # Otherwise the legend alone tells of it.
                self.badges.append(scenario)
                placed.append(points[free][np.argmax(room[free])])
                _badge(
                    self.ax,
                    placed[-1],
                    scenario,
                    "white" if self.key.greyscale else self.colours[scenario],
                    size,
                )

    def _spots(self, scenario: int, raster: NDArray[Any], shares: Floats) -> tuple[Floats, Floats]:
        """Candidate places for a scenario's label, in shares of the plot, and a score for each.

        The score is the distance to the region's border, less a little for the distance from its centroid. A
        region too thin for the raster offers the points of its outline, scored by the latter alone.
        """
        inside = raster == scenario
        if self.regions and (scenario in self.lines or not inside.any()):
            points = self._on_plot(np.concatenate(self.outlines[scenario]))
            return points, -0.01 * np.hypot(*(points - points.mean(axis=0)).T)
        points = shares[np.argwhere(inside)]
        room = distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1][inside] / RASTER
        return points, room - 0.02 * np.hypot(*(points - points.sum(axis=0) / max(len(points), 1)).T)


def cell_edges(axis: Floats) -> Floats:
    """The edges of cells that meet halfway between the values, on the axis's own scale."""
    if holds_names(axis):
        return np.arange(-0.5, axis.size, dtype=np.float64)
    halfway = np.sqrt(axis[:-1] * axis[1:]) if is_logarithmic(axis) else (axis[:-1] + axis[1:]) / 2
    return np.concatenate([axis[:1], halfway, axis[-1:]])


def _refine(axis: Floats, resolution: int) -> Floats:
    """`resolution` evenly spaced values on the axis's scale, joined by its own unless those are more."""
    even = (np.geomspace if is_logarithmic(axis) else np.linspace)(axis[0], axis[-1], resolution)
    return np.union1d(even, axis if axis.size <= resolution else [])


def _badge(ax: Axes, place: Floats, scenario: int, colour: str, size: float) -> None:
    """Draw a scenario's number on a disc, at a place given in shares of the plot."""
    # These are the weights of red, green and blue in perceived brightness (luma).
    is_light = np.dot(to_rgb(colour), (0.299, 0.587, 0.114)) > 0.5
    disc = {
        "boxstyle": "circle,pad=0.3",
        "facecolor": colour,
        "edgecolor": INK if colour == "white" else "white",
        "linewidth": 1,
    }
    ax.text(
        *(place[0], place[1], str(scenario)),
        transform=ax.transAxes,
        color=INK if is_light else "white",
        fontsize=size,
        fontweight="bold",
        ha="center",
        va="center_baseline",
        bbox=disc,
        in_layout=False,
    )
