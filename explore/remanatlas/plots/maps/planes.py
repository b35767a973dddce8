"""Read a plane for a map, and find its borders. A slow model is solved only where the picture needs it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from contourpy import contour_generator
from numpy.typing import NDArray

from remanatlas_kernels.names import INVALID

from ...analysis.borders.boundaries import MOST_NODES, Regions, has_strips, level_lines
from ...analysis.cubes.provenance import agree, is_category, numbers_of, problem_of, stated_problem
from ...analysis.cubes.refining import Limits, dear_results, estimated
from ...analysis.cubes.slices import cut, is_choice, nearest, read_thinned, thin
from ...engine.cost import is_worth_refining, thinning
from ...engine.solving import categories
from ...errors import InputError
from ...grid.axes import is_logarithmic
from ...grid.lazy import is_solved
from ...schema.numeric import Floats, holds_names
from ...spec.problem import Problem

# All along each axis.
MOST_CELLS = 500  # A printed map shows no more.
TRACED = 240
CHECKED = 60  # Points at which the stored scenarios must agree with the solver.
FEWEST = 20  # However slow the model.

MOST_IN_STRIPS = 10_000  # Points of a slow model, which cannot be interpolated across its strips.
JUNCTION_DEPTH = 5  # Enough to put a junction within a pixel.


@dataclass(frozen=True)
class Plane:
    """A plane in memory. Its scenarios are traced once, however many maps show them.

    They are traced with the solver, unless the stored ones say otherwise, as in an unfinished or edited
    cube. Then the stored cells are drawn as they are. A slow model's scenarios may still be lazy.
    """

    cube: xr.Dataset
    x: str
    y: str
    variable: str = "scenario"  # Or the routes.
    resolution: int | None = None  # Of the borders, however slow the model.
    usual_resolution: int = TRACED  # Of a quick model's.
    estimates: Sequence[str] = ()  # The results that are interpolated in part.

    def places(self, name: str) -> Floats:
        """Where the values of an axis are drawn."""
        return np.arange(float(axis.size)) if holds_names(axis := self.cube[name].values) else axis

    @property
    def is_lazy(self) -> bool:
        return is_solved(self.cube.variables[self.variable])

    @cached_property
    def problem(self) -> Problem | None:
        return problem_of(self.cube.drop_vars(self.estimates))

    @cached_property
    def nodes(self) -> NDArray[np.uint8]:
        """The stored codes, indexed by x and then y. A masked point counts as invalid."""
        codes = self.cube[self.variable].transpose(self.x, self.y).values
        return np.nan_to_num(codes, nan=INVALID).astype(np.uint8)

    @cached_property
    def regions(self) -> Regions | None:
        """The regions traced with the solver; None if the stored cells must be drawn as they are."""
        problem = self.problem
        if problem is None or (has_strips(problem, self.x) and has_strips(problem, self.y)):
            return None
        if not (self.is_lazy or self._agrees_with(problem)):
            return None
        grid, halvings = self._grid(problem)
        x, y = self.places(self.x), self.places(self.y)
        i, j = nearest(x, grid[self.x]), nearest(y, grid[self.y])
        is_on_the_axes = np.array_equal([*x[i], *y[j]], [*grid[self.x], *grid[self.y]])
        is_stored = is_on_the_axes and thinning(problem) > 1 and not self.is_lazy
        known = self.nodes[np.ix_(i, j)] if is_stored else None
        return Regions.trace(problem, grid, JUNCTION_DEPTH, self.variable, known, halvings)

    def _agrees_with(self, problem: Problem) -> bool:
        if (self.nodes > INVALID).any():
            return False
        i, j = (thin(size, max(CHECKED // thinning(problem), 3)) for size in self.nodes.shape)
        checked = {self.x: problem.numbers[self.x][i, None], self.y: problem.numbers[self.y][j]}
        solved = categories(problem, checked, self.variable)
        return agree(problem, self.variable, self.nodes[np.ix_(i, j)], solved)

    def _grid(self, problem: Problem, coarser: int = 0) -> tuple[dict[str, Floats], int]:
        """The values along each axis from which to trace, and how often to halve the cells on a border.

        A slow model starts from fewer, and from the stored ones if they are enough. It may start from a grid
        that is so many halvings `coarser` still.
        """
        wanted, halvings = self._first_resolution(problem)
        wanted = max(wanted >> coarser, min(wanted, FEWEST))
        finest = wanted << halvings + coarser
        grid = {}
        for name in self.x, self.y:
            axis = self.places(name)
            if has_strips(problem, name):
                grid[name] = axis
            elif thinning(problem) > 1 and axis.size >= wanted / 2:
                grid[name] = axis[thin(axis.size, wanted if self.is_lazy or coarser else 2 * wanted)]
            else:
                grid[name] = _refine(axis, wanted)
        shortest = min(map(len, grid.values()))
        return grid, min(max(round(math.log2(finest / shortest)), 0), halvings + coarser)

    def _first_resolution(self, problem: Problem) -> tuple[int, int]:
        """How many values along an axis are all solved, and how many halvings follow near borders."""
        may_refine = is_worth_refining(problem) and not any(has_strips(problem, x) for x in (self.x, self.y))
        if self.resolution:
            halvings = 2 if may_refine and self.resolution >= 4 * FEWEST else 0
            return self.resolution >> halvings, halvings
        if problem.is_exact and not problem.choosing.bounds:
            # An exact search of each border is dear, so no halving follows. A small picture must then start
            # as fine as a large one, or it would break a thin band into islands.
            return max(min(self.usual_resolution, int(TRACED / thinning(problem) ** 0.5)), FEWEST), 0
        wanted = max(int(self.usual_resolution / thinning(problem) ** 0.5), FEWEST)
        if not may_refine:
            return wanted, 0
        return wanted, int(math.log2(min(self.usual_resolution / wanted, wanted / 12)))

    def level_lines(self, variable: str, level: float) -> list[Any]:
        """A result's contours: solved if the regions are traced, or else interpolated in stored values."""
        if self.regions and (problem := self.problem):
            if problem.is_exact or not is_worth_refining(problem):
                return level_lines(problem, self._grid(problem)[0], variable, level)
            # A level line is smooth, and needs no halvings beyond those that make up for a coarser start.
            grid, halvings = self._grid(problem, coarser=1)
            return level_lines(problem, grid, variable, level, JUNCTION_DEPTH + 1, min(halvings, 1))
        x = self.places(self.x)
        y = self.places(self.y)
        values = self.cube[variable].transpose(self.y, self.x)
        return list(contour_generator(x, y, np.ma.masked_invalid(values.values)).lines(level))


def read_plane(
    cube: xr.Dataset,
    x: str,
    y: str,
    at: Mapping[str, Any] | None,
    *variables: str,
    lines: Sequence[str] = (),
    resolution: int | None = None,
    limits: Limits = (None, None),
) -> Plane:
    """The plane of x and y, with its scenarios, these results, and those that only get level `lines`.

    `limits` are the ends of the colour scale, if those are not the results' own.
    """
    plane, names = cut(cube, (x, y), at, needs_scales=False)
    if unknown := [name for name in names if name not in numbers_of(plane) and not is_choice(plane, name)]:
        raise InputError(
            f"{unknown[0]} is not a parameter, so it cannot be an axis of a map. Choose another."
        )
    wanted = [*dict.fromkeys(["scenario", *variables, *lines])]
    lazy = dear_results(plane, wanted)
    most = resolution or MOST_CELLS
    scaled = names
    if stated := stated_problem(plane):
        scaled = [name for name in names if not has_strips(stated, name)]
    if lazy and len(scaled) < 2:
        strips = math.prod(plane.sizes[name] for name in names if name not in scaled)
        most = resolution or min(max(MOST_IN_STRIPS // strips, CHECKED), most)
        lazy = []
    plane = read_thinned(plane, scaled, most, *wanted, lazy=lazy)
    numbers = [name for name in lazy if name in variables and not is_category(plane, name)]
    if numbers and (problem := problem_of(plane)):
        plane = plane.assign(estimated(plane, problem, numbers, limits))
    return Plane(plane, names[0], names[1], resolution=resolution, estimates=numbers)


def checked_resolution(resolution: Any) -> int | None:
    if resolution is None:
        return None
    if not hasattr(resolution, "__index__") or not 2 <= resolution <= MOST_NODES:
        raise InputError(
            f"resolution = {resolution!r} is out of range. Give a whole number from 2 to {MOST_NODES:,}."
        )
    return int(resolution)


def _refine(axis: Floats, resolution: int) -> Floats:
    """`resolution` evenly spaced values on the axis's scale, joined by its own unless those are more."""
    even = (np.geomspace if is_logarithmic(axis) else np.linspace)(axis[0], axis[-1], resolution)
    return np.union1d(even, axis if axis.size <= resolution else [])
