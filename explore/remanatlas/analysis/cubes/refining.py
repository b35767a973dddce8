"""Adaptive mesh refinement for pictures: solve a plane only where it could not be foretold.

A coarse grid is solved, and its cells are halved again and again. New points are solved where the corners of
a cell differ in a category, or where a number bends so that interpolation could miss by a step of colour.
All others are interpolated, so the result is fit to be drawn, and never to be stored or quoted.

docs/reference/pages.md describes it under "Maps".
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from remanatlas_kernels.machine.jobs import Job

from ...engine.cost import is_worth_refining, threads_for
from ...engine.solving import solve
from ...grid.lazy import solved_for
from ...schema.numeric import Floats
from ...spec.problem import Problem
from .provenance import problem_of, stated_problem
from .slices import thin

Rasters = dict[str, NDArray[Any]]
Places = NDArray[np.intp]
Solver = Callable[[Floats, Floats], Rasters]
Limits = tuple[float | None, float | None]

COLOURS = 256
# In colours. Between its points, a kink errs by at most half of its bend, and a curve by a quarter.
BENT, JUMP = 1.5, 8
FIRST_FOR_NUMBERS, FIRST_FOR_CATEGORIES = 33, 60  # Points along each axis.
# A solver's own slight noise could ask for every point. An axis beyond the usual length gets more of them.
POINTS_FOR_NUMBERS, USUAL_LENGTH = 5500, 500


def refined(
    solve_at: Solver,
    axes: Sequence[Floats],
    first: Sequence[Places],
    known: Rasters | None = None,
    limits: Limits = (None, None),
) -> Rasters:
    """The results on the whole grid of two `axes`, from those at the positions `first`, which may be `known`.

    Whole numbers are categories. The colours of any other result span its range, or else the `limits`.
    """
    places = [*first]
    if known is None:
        known = solve_at(axes[0][places[0], None], axes[1][places[1]])
    mesh = _Mesh(solve_at, axes, places, known, limits)
    while any(own.size < axis.size for own, axis in zip(mesh.places, axes, strict=True)):
        mesh.halve()
    return mesh.values


class _Mesh:
    """The results at the `places` on both axes, of which those that are not solved are interpolated."""

    def __init__(
        self, solve_at: Solver, axes: Sequence[Floats], places: list[Places], values: Rasters, limits: Limits
    ) -> None:
        self.solve_at = solve_at
        self.axes = axes
        self.places = places
        self.values = values
        self.limits = limits
        self.numbers = [name for name in values if values[name].dtype.kind == "f"]
        self.is_solved = np.ones([own.size for own in places], bool)
        self.points_left = POINTS_FOR_NUMBERS * max(*map(len, axes), USUAL_LENGTH) // USUAL_LENGTH

    def halve(self) -> None:
        """Put a place between each two, and solve the new points that are in doubt."""
        # A cell takes about three new points. Half of those that are left are kept for later halvings.
        is_last = all(np.diff(own).max() <= 2 for own in self.places)
        wanted = self._on_a_border() | self._bent(BENT, self.points_left // (3 if is_last else 6))
        for side in 0, 1:
            wanted = self._insert_places(side, wanted)
        # A border or a jump may leave the cells in which it was seen, as the tip of a thin region does.
        while (points := _corners(wanted) & ~self.is_solved).any():
            self._solve(points)
            wanted = self._on_a_border() | self._bent(JUMP, self.points_left // 2, ~self.is_solved)

    def _on_a_border(self) -> NDArray[np.bool_]:
        """The cells whose corners differ in a category, or in whether a number has a value."""
        found = np.zeros([own.size - 1 for own in self.places], bool)
        for name, values in self.values.items():
            first, *others = _of_the_corners(np.isfinite(values) if name in self.numbers else values)
            found |= (first != others).any(axis=0)
        return found

    def _bent(self, colours: float, most: int, with_a_corner: Any = None) -> NDArray[np.bool_]:
        """The cells at whose corners a number bends by more than so many colours, or the `most` bent.

        Only cells `with_a_corner` in that mask count.
        """
        bends = np.zeros(self.is_solved.shape)
        for name in self.numbers:
            for side in 0, 1:
                bends = np.fmax(bends, self._bends(self.values[name], side))
        of_cells = np.maximum.reduce(_of_the_corners(bends))
        if with_a_corner is not None:
            of_cells *= np.logical_or.reduce(_of_the_corners(with_a_corner))
        too_bent = of_cells[of_cells > colours]
        most = max(most, 0)
        if too_bent.size > most:
            colours = np.sort(too_bent)[-most - 1]
        return of_cells > colours

    def _insert_places(self, side: int, cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Halve the cells along one side, and interpolate. Returns the mask `cells` for the new ones."""
        old = self.places[side]
        new = self.places[side] = np.union1d(old, (old[:-1] + old[1:]) // 2)
        below = np.searchsorted(old, new, side="right") - 1
        above = np.searchsorted(old, new)
        axis = self.axes[side]
        width = np.where(above > below, axis[old[above]] - axis[old[below]], 1.0)
        share = np.expand_dims((axis[new] - axis[old[below]]) / width, 1 - side)
        for name, values in self.values.items():
            self.values[name] = lower = values.take(below, side)
            if name in self.numbers:
                with np.errstate(invalid="ignore"):
                    step = values.take(above, side) - lower
                    self.values[name] = np.where(np.isfinite(step), lower + share * step, lower)
        self.is_solved = self.is_solved.take(below, side) & np.expand_dims(above == below, 1 - side)
        return cells.take(below[:-1], side)

    def _solve(self, points: NDArray[np.bool_]) -> None:
        x, y = (axis[own[k]] for axis, own, k in zip(self.axes, self.places, points.nonzero(), strict=True))
        for name, values in self.solve_at(x, y).items():
            self.values[name][points] = values
        self.is_solved |= points
        self.points_left -= x.size

    def _bends(self, values: Floats, side: int) -> Floats:
        """By how many steps of colour each value lies off the line between its neighbours along one side."""
        finite = values[np.isfinite(values)]
        if not finite.size:
            return np.zeros(values.shape)
        low = finite.min() if self.limits[0] is None else self.limits[0]
        high = finite.max() if self.limits[1] is None else self.limits[1]
        axis = self.axes[side][self.places[side]][:, None]
        rows = values.swapaxes(0, side)
        bends = np.zeros(rows.shape)
        with np.errstate(all="ignore"):
            line = rows[:-2] + (rows[2:] - rows[:-2]) * (axis[1:-1] - axis[:-2]) / (axis[2:] - axis[:-2])
            bends[1:-1] = np.abs(rows[1:-1] - line) * COLOURS / (high - low)
        # Beyond the same end of the scale, all three have one colour.
        three = rows[:-2], rows[1:-1], rows[2:]
        bends[1:-1][(np.minimum.reduce(three) > high) | (np.maximum.reduce(three) < low)] = 0.0
        return bends.swapaxes(0, side)


def _of_the_corners(points: NDArray[Any]) -> list[NDArray[Any]]:
    """Four arrays with a value for each cell."""
    return [points[:-1, :-1], points[:-1, 1:], points[1:, :-1], points[1:, 1:]]


def _corners(cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The points that are a corner of any of these cells."""
    return np.logical_or.reduce(_of_the_corners(np.pad(cells, 1)))


def dear_results(plane: xr.Dataset, names: Collection[str]) -> list[str]:
    """Those of these results that would have to be solved, if that is slow enough for refining to pay."""
    problem = stated_problem(plane)
    if problem is None or not is_worth_refining(problem):
        return []
    unsolved = [name for name in names if name not in plane.data_vars or solved_for(plane[name].variable)]
    return unsolved if unsolved and problem_of(plane) else []


def estimated(plane: xr.Dataset, problem: Problem, names: Sequence[str], limits: Limits) -> Mapping[str, Any]:
    """These results of the plane's `problem` as variables in memory, with most points interpolated."""
    sides = [str(name) for name in plane[names[0]].dims]
    axes = [plane[name].values for name in sides]
    has_categories = any(name in problem.names.categories for name in names)
    first = [thin(axis.size, FIRST_FOR_CATEGORIES if has_categories else FIRST_FOR_NUMBERS) for axis in axes]

    def solve_at(x: Floats, y: Floats) -> Rasters:
        points = np.broadcast(x, y).size
        answers = solve(
            problem.at(dict(zip(sides, (x, y), strict=True))), names, threads_for(problem, points)
        )
        job.advance(points)
        return {name: answers[name] for name in names}

    with Job("Solving the map", POINTS_FOR_NUMBERS, is_a_guess=True) as job:
        rasters = refined(solve_at, axes, first, limits=limits)
    return {name: xr.Variable(sides, values, plane[name].attrs) for name, values in rasters.items()}
