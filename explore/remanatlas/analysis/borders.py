"""The exact borders between scenarios in a plane."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from remanatlas_kernels.names import CATEGORIES, INVALID

from ..errors import InputError, listing
from ..model.numeric import Floats
from ..model.problem import Problem
from .provenance import MISFIT, problem_of
from .slices import Source, as_dataset, cut, thin
from .tracing import OUTSIDE, Point, Segment, chain, trace

MOST_NODES = 2500  # Along each axis.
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


def boundaries(
    sweep: Source, x: str, y: str, *, at: Mapping[str, float] | None = None, variable: str = "scenario"
) -> pd.DataFrame:
    """The borders between scenarios in a plane, as ordered points that lie on them to 1e-9.

    There is a point wherever a border crosses a grid line, and at each junction. A region that is
    thinner than the grid can be missed, unless it parts two different scenarios.

    Args:
        sweep: A Sweep, or a Dataset from `open_atlas` or `to_xarray`.
        x, y: The two axes of the plane.
        at: A value for each other axis.
        variable: "routes" gives the borders between routes, with the columns `routes_a` and `routes_b`.

    Returns:
        The columns `x` and `y`; `scenario_a` < `scenario_b`, the scenarios on either side; and `curve`,
        which numbers the unbroken lines.

    >>> from remanatlas import Sweep
    >>> sweep = Sweep.from_file("paper", reman_cost="4:8:1", supply=[20, 30], effort_scale=5, demand_low=0)
    >>> boundaries(sweep, x="reman_cost", y="supply").round(6).iloc[[0, -1]].values.tolist()
    [[5.714286, 30.0, 1.0, 2.0, 0.0], [6.666667, 20.0, 1.0, 2.0, 0.0]]
    """
    if variable not in CATEGORIES:
        raise InputError(f"{variable!r} has no borders. Choose from {listing(CATEGORIES)}.")
    plane, names = cut(as_dataset(sweep), (x, y), at)
    problem = problem_of(plane)
    if problem is None:
        raise InputError(f"The borders of this Dataset cannot be solved: {MISFIT}")
    grid = {name: plane[name].values[thin(plane.sizes[name], MOST_NODES)] for name in names}
    borders = Regions.trace(problem, grid, JUNCTION_DEPTH, variable).borders()
    curves = [(pair, curve) for pair, curves in borders.items() if pair[1] < INVALID for curve in curves]
    rows = [(*point, *pair, number) for number, (pair, curve) in enumerate(curves) for point in curve]
    labels = dict.fromkeys((f"{variable}_a", f"{variable}_b", "curve"), np.int64)
    return pd.DataFrame(np.reshape(rows, (-1, 5)), columns=[*names, *labels]).astype(labels)
