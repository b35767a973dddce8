"""The empirical distribution of a sales history.

With values dᵢ of weights πᵢ, its loss function is E[(D - q)⁺] = Σ πᵢ·(dᵢ - q)⁺.
docs/model/one-period.md uses it under "One equation".
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...machine.intrinsics import entries
from ...machine.lanes import Column, Given, Record
from ...tables.lookup import (
    Line,
    Place,
    count_up_to,
    crossing,
    guide_to,
    guided_count,
    numbers_in,
    running_sum,
)
from . import Chance, Extent, Family, Offer, Order, Sales, Trial

WINDOW = 16
SLIGHT = 1e-3  # A smaller head has digits that the tail has lost.


class Empirical(Record):
    """An entry for each value x, from the highest down so that the tail ascends, and a last one for 0."""

    last: Place
    negated: Column  # -x
    tail: Column  # P(D > x)
    minus_head: Column  # -P(D <= x)
    sold: Column  # The fields of Sales, at x.
    unsold: Column
    short: Column
    guide: Column


def tabulate(values: NDArray[np.float64], weights: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The columns of `Empirical`, by name, for distinct, ascending values and their weights."""
    negated = np.append(-values[::-1], 0.0)
    tail = running_sum(weights[::-1])
    tail, head = tail / tail[-1], running_sum(weights)[::-1] / tail[-1]
    sold, unsold = np.diff(negated) * (tail[1:], head[1:])  # Expected, between one value and the next.
    columns = dict(
        negated=negated, tail=tail, minus_head=-head, short=running_sum(sold), guide=guide_to(tail[:-1])
    )
    columns |= dict(sold=running_sum(sold[::-1])[::-1], unsold=running_sum(unsold[::-1])[::-1])
    return {name: np.ascontiguousarray(column, float) for name, column in columns.items()}


def prepare(demand: Empirical, extent: Extent, count: int) -> None:
    """Give `extent` the highest value and the mean, and start the searches at the first entry."""
    for i in range(count):
        extent.highest[i] = -entries(demand.negated)[0]
        demand.last.entry[i] = 0.0
        extent.mean[i] = entries(demand.sold)[0]


def wanted(demand: Empirical, trial: Trial, order: Order, count: int) -> None:
    """Set the order to the least value x with P(D > x) <= tail, and the tails at which it next jumps."""
    negated = numbers_in(demand.negated)
    tail = numbers_in(demand.tail)
    value_count = demand.tail.size - 1
    for i in range(count):
        if not trial.active[i]:
            continue
        slope = 0.0
        if trial.head[i] < SLIGHT:
            k = max(count_up_to(entries(demand.minus_head), -trial.head[i], 0, value_count) - 1, 0)
        else:
            k = max(guided_count(tail, demand.guide, trial.tail[i]) - 1, 0)
        if trial.strict[i] and k != demand.last.entry[i]:
            # Far from the root the steps blur into a slope, which lets the search skip most of the bisection.
            start, stop = max(k - WINDOW, 0), min(k + WINDOW, value_count - 1)
            fall = negated[stop] - negated[start]
            if stop - start > WINDOW and abs(trial.supplied[i] + negated[k]) > fall / 4:
                slope = fall / (tail[stop] - tail[start])
        demand.last.entry[i] = k
        order.wanted[i] = 0.0 - negated[k]
        order.slope[i] = slope
        order.tail_below[i], order.tail_above[i] = tail[k], tail[k + 1]


def meet(demand: Empirical, trial: Trial, line: Line, count: int) -> None:
    """Set `line.meets_at` to the tail at which the rising supply line meets the steps of the order.

    The search starts from the entry that `wanted` found. The result is NaN if they meet on that step.
    """
    for i in range(count):
        if trial.active[i]:
            k = int(demand.last.entry[i])
            x = trial.tail[i]
            line.meets_at[i] = crossing(demand.tail, demand.negated, k, x, -line.level[i], line.slope[i])


def sell(demand: Empirical, offer: Offer, sales: Sales, count: int) -> None:
    """Set the expected sales, leftovers and shortage at the offer. They are linear between the values."""
    negated, tail = entries(demand.negated), entries(demand.tail)
    for i in range(count):
        q = offer.quantity[i]
        k = int(demand.last.entry[i])
        # The quantity is mostly next to the last order, so those entries are tried first.
        start, stop = max(k - 1, 0), min(k + 2, len(tail) - 1)
        if not negated[start] <= -q < negated[stop]:
            start, stop = 0, len(tail) - 1
        k = count_up_to(negated, -q, start, stop)  # So many values reach q, and entry k is the next below.
        sales.sold[i] = entries(demand.sold)[k] + (q + negated[k]) * tail[k]
        sales.unsold[i] = entries(demand.unsold)[k] - (q + negated[k]) * entries(demand.minus_head)[k]
        unmet = entries(demand.short)[k - 1] - (negated[k - 1] + q) * tail[k]
        sales.short[i] = unmet if k else 0.0


def cover(demand: Empirical, quantity: Given, chance: Chance, count: int) -> None:
    """Set P(D <= q) and P(D > q) at each quantity."""
    negated = entries(demand.negated)
    for i in range(count):
        k = count_up_to(negated, np.nextafter(-quantity[i], -np.inf), 0, len(negated) - 1)  # Values above q.
        chance.head[i], chance.tail[i] = 0.0 - entries(demand.minus_head)[k], entries(demand.tail)[k]


def audit_chances(q: Any, history: Mapping[str, Any]) -> tuple[Any, Any]:
    """P(D <= q) and P(D > q), in plain NumPy. `history` holds the columns of `Empirical`."""
    k = np.searchsorted(history["negated"][:-1], -q)
    return -history["minus_head"][k], history["tail"][k]


def audit_sales(q: Any, history: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    """The expected sales, leftovers and shortage at q, in plain NumPy."""
    below, above = audit_chances(q, history)
    value = -history["negated"]
    k = np.searchsorted(history["negated"][:-1], -q)  # The highest value within q.
    short = np.where(k > 0, history["short"][k - 1] + (value[k - 1] - q) * above, 0)
    return history["sold"][k] + (q - value[k]) * above, history["unsold"][k] + (q - value[k]) * below, short


FAMILY = Family(Empirical, prepare, wanted, sell, cover, audit_chances, audit_sales, meet=meet)
