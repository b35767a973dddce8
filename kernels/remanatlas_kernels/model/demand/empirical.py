"""Demand from a sales history. The table runs from the highest value down, so that the tail ascends."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...machine.intrinsics import matrix_at
from ...machine.lanes import Lanes
from ...solvers.curves import supplied
from ..lookup import count_up_to, guide_to, guided_count, running_sum

# For each value x: -x, P(D > x), E[min(x, D)] and E[(D - x)⁺]. A last column stands for x = 0.
NEGATED, TAIL, SALES, SHORTAGE, GUIDE = range(5)
WINDOW = 16


def tabulate(values: NDArray[np.float64], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """The table for distinct, ascending values."""
    negated = np.append(-values[::-1], 0.0)
    tail = running_sum(weights[::-1])
    tail /= tail[-1]
    layers = np.diff(negated) * tail[1:]  # Expected units sold between one value and the next.
    return np.array(
        [negated, tail, running_sum(layers[::-1])[::-1], running_sum(layers), guide_to(tail[:-1])], float
    )


def wanted(lanes: Lanes, count: int) -> None:
    history = matrix_at(lanes.demand_table[0], lanes.demand_table[1], lanes.demand_table[2])
    for i in range(count):
        if lanes.active[i]:
            k = max(guided_count(history[TAIL, :-1], history[GUIDE], lanes.tail[i]) - 1, 0)
            lanes.wanted[i], lanes.wanted_slope[i] = 0.0 - history[NEGATED, k], 0.0
            lanes.tail_below[i], lanes.tail_above[i] = history[TAIL, k], history[TAIL, k + 1]
            # Far from the root the steps blur into a slope, which lets Newton skip most of the bisection.
            first, last = max(k - WINDOW, 0), min(k + WINDOW, history.shape[1] - 2)
            fall = history[NEGATED, last] - history[NEGATED, first]
            if last - first > WINDOW and abs(supplied(lanes, i) - lanes.wanted[i]) > fall / 4:
                lanes.wanted_slope[i] = fall / (history[TAIL, last] - history[TAIL, first])


def sell(lanes: Lanes, count: int) -> None:
    history = matrix_at(lanes.demand_table[0], lanes.demand_table[1], lanes.demand_table[2])
    for i in range(count):
        q = lanes.offered[i]
        k = count_up_to(history[NEGATED], -q, 0, history.shape[1] - 1)  # Values that reach q.
        lanes.sales[i] = history[SALES, k] + (q + history[NEGATED, k]) * history[TAIL, k]
        unmet = history[SHORTAGE, k - 1] - (history[NEGATED, k - 1] + q) * history[TAIL, k]
        lanes.shortage[i] = unmet if k else 0.0


def audit(q: Any, history: NDArray[np.float64]) -> tuple[Any, Any, Any]:
    above = history[TAIL, np.searchsorted(history[NEGATED, :-1], -q)]
    return above, np.interp(-q, history[NEGATED], history[SALES]), history[SALES, 0]
