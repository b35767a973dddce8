"""The exact borders between scenarios in a plane, and level lines."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from remanatlas_kernels.names import CATEGORIES, INVALID

from ..errors import InputError, listing
from ..model.numeric import Floats, as_floats
from ..model.problem import Problem
from .provenance import MISFIT, problem_of, select_in
from .slices import Source, as_dataset, cut, thin
from .tracing import OUTSIDE, Point, Segment, chain, trace

MOST_NODES = 2500  # Along each axis.
MOST_LEVELS = 50
JUNCTION_DEPTH = 36  # Halvings of a cell, which leave a junction within 1e-11 of the cell's size.


@dataclass(frozen=True)
class Regions:
    """A plane cut into scenarios, or into any other categories."""

    x: Floats
    y: Floats
    nodes: NDArray[Any]
    segments: list[Segment]

    @classmethod
    def trace(cls, problem: Problem, grid: Mapping[str, Floats], depth: int, variable: str) -> Self:
        (x_name, x), (y_name, y) = grid.items()

        def scenario_at(xs: Floats, ys: Floats) -> NDArray[Any]:
            return problem.categories({x_name: xs, y_name: ys}, variable)

        nodes = scenario_at(x[:, None], y)
        return cls(x, y, nodes, trace(scenario_at, x, y, nodes, depth))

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


def level_lines(
    problem: Problem, grid: Mapping[str, Floats], variable: str, level: float
) -> list[list[Point]]:
    """Round where a result is above the level; if it never is, round where it reaches the level."""
    (x_name, x), (y_name, y) = grid.items()

    def values_at(xs: Floats, ys: Floats) -> Floats:
        return problem.at({x_name: xs, y_name: ys}).solve([variable])[variable]

    def side(values: Floats) -> NDArray[Any]:
        return np.where(np.isnan(values), INVALID, values > level if is_passed else values >= level)

    nodes = values_at(x[:, None], y)
    is_passed = (nodes > level).any()
    segments = trace(lambda xs, ys: side(values_at(xs, ys)), x, y, side(nodes), JUNCTION_DEPTH)
    return Regions(x, y, nodes, segments).borders().get((0, 1), [])


def check_levels(cube: xr.Dataset, variable: str, levels: Any) -> list[float]:
    if select_in(cube, [variable]) != (variable,) or variable in CATEGORIES:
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
    thinner than the grid can be missed, unless it parts two different scenarios.

    Args:
        sweep: A Sweep, or a Dataset from `open_atlas` or `to_xarray`.
        x, y: The two axes of the plane.
        at: A value for each other axis.
        variable: "scenario" or "routes" for their borders, or any other result for its level lines.
        level: One level or several. Where the result jumps past a level, the line follows the jump.

    Returns:
        The columns `x` and `y`; `scenario_a` < `scenario_b`, the scenarios on either side (or `routes_a` and
        `routes_b`, or `level`); and `curve`, which numbers the unbroken lines.

    >>> from remanatlas import Sweep
    >>> sweep = Sweep.from_file("paper", reman_cost="4:8:1", supply=[20, 30], effort_scale=5, demand_low=0)
    >>> boundaries(sweep, x="reman_cost", y="supply").round(6).iloc[[0, -1]].values.tolist()
    [[5.714286, 30.0, 1.0, 2.0, 0.0], [6.666667, 20.0, 1.0, 2.0, 0.0]]
    """
    plane, names = cut(as_dataset(sweep), (x, y), at)
    if level is None and variable not in CATEGORIES:
        raise InputError(f"{variable!r} has no borders. Give a level, or choose from {listing(CATEGORIES)}.")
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
