"""Demand from a sales history."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...machine.intrinsics import entries
from ...machine.lanes import Column, Given, Record, Row
from ..lookup import count_up_to, guide_to, guided_count, running_sum
from . import Order, Trial

WINDOW = 16


class Empirical(Record):
    """An entry for each value x, from the highest down so that the tail ascends, and a last one for 0."""

    negated: Column  # -x
    tail: Column  # P(D > x)
    sales: Column  # E[min(x, D)]
    shortage: Column  # E[(D - x)⁺]
    guide: Column


def tabulate(values: NDArray[np.float64], weights: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The columns for distinct, ascending values."""
    negated = np.append(-values[::-1], 0.0)
    tail = running_sum(weights[::-1])
    tail /= tail[-1]
    layers = np.diff(negated) * tail[1:]  # Expected units sold between one value and the next.
    sales, shortage = running_sum(layers[::-1])[::-1], running_sum(layers)
    columns = dict(negated=negated, tail=tail, sales=sales, shortage=shortage, guide=guide_to(tail[:-1]))
    return {name: np.ascontiguousarray(column, float) for name, column in columns.items()}


def wanted(demand: Empirical, trial: Trial, order: Order, count: int) -> None:
    negated, tail, guide = entries(demand.negated), entries(demand.tail), entries(demand.guide)
    for i in range(count):
        if trial.active[i]:
            k = max(guided_count(tail[:-1], guide, trial.tail[i]) - 1, 0)
            order.wanted[i], order.slope[i] = 0.0 - negated[k], 0.0
            order.tail_below[i], order.tail_above[i] = tail[k], tail[k + 1]
            # Far from the root the steps blur into a slope, which lets Newton skip most of the bisection.
            first, last = max(k - WINDOW, 0), min(k + WINDOW, len(tail) - 2)
            fall = negated[last] - negated[first]
            if last - first > WINDOW and abs(trial.supplied[i] - order.wanted[i]) > fall / 4:
                order.slope[i] = fall / (tail[last] - tail[first])


def sell(demand: Empirical, offered: Given, sales: Row, shortage: Row, count: int) -> None:
    negated, tail = entries(demand.negated), entries(demand.tail)
    for i in range(count):
        q = offered[i]
        k = count_up_to(negated, -q, 0, len(tail) - 1)  # Values that reach q.
        sales[i] = entries(demand.sales)[k] + (q + negated[k]) * tail[k]
        unmet = entries(demand.shortage)[k - 1] - (negated[k - 1] + q) * tail[k]
        shortage[i] = unmet if k else 0.0


def audit(q: Any, history: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    above = history["tail"][np.searchsorted(history["negated"][:-1], -q)]
    return above, np.interp(-q, history["negated"], history["sales"]), history["sales"][0]
