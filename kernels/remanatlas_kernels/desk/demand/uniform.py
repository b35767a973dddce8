"""Demand uniform between a low and a high end.

Between the ends a and b, its loss function is E[(D - q)⁺] = (b - q)²/(2·(b - a)).
docs/model/one-period.md uses it under "One equation".
"""

from typing import Any

import numpy as np

from ...machine.jit import inline
from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_least, at_most, clip, ratio
from . import Chance, Extent, Family, Offer, Order, Sales, Trial


class Uniform(Record):
    low: Row
    high: Row


def prepare(demand: Uniform, extent: Extent, count: int) -> None:
    for i in range(count):
        extent.mean[i], extent.highest[i] = (demand.low[i] + demand.high[i]) / 2, demand.high[i]


def wanted(demand: Uniform, trial: Trial, order: Order, count: int) -> None:
    """Set the order to the quantile with P(D > q) = tail, measured from the nearer end for precision."""
    for i in range(count):
        low, high = demand.low[i], demand.high[i]
        head, tail = trial.head[i], trial.tail[i]
        order.wanted[i] = low + (high - low) * head if head < tail else high - (high - low) * tail
        order.slope[i] = high - low


@inline
def expected_sales(q: float, low: float, high: float) -> tuple[float, float, float]:
    """The expected sales, leftovers and shortage at q."""
    inside = clip(q, low, high)
    per_width = ratio(0.5, high - low)
    left = (inside - low) * (inside - low) * per_width
    short = at_least(low - q, 0.0) + (high - inside) * (high - inside) * per_width
    return at_most(q, high) - left, at_least(q - high, 0.0) + left, short


def sell(demand: Uniform, offer: Offer, sales: Sales, count: int) -> None:
    for i in range(count):
        low, high = demand.low[i], demand.high[i]
        sales.sold[i], sales.unsold[i], sales.short[i] = expected_sales(offer.quantity[i], low, high)


def cover(demand: Uniform, quantity: Given, chance: Chance, count: int) -> None:
    """Set P(D <= q) and P(D > q) at each quantity."""
    for i in range(count):
        q, low, high = quantity[i], demand.low[i], demand.high[i]
        chance.head[i] = 1.0 if q >= high else at_least((q - low) / (high - low), 0.0)
        chance.tail[i] = 0.0 if q >= high else at_most((high - q) / (high - low), 1.0)


def audit_chances(q: Any, low: Any, high: Any) -> tuple[Any, Any]:
    """P(D <= q) and P(D > q), in plain NumPy."""
    if np.all(width := high - low):
        return np.clip((q - low) / width, 0, 1), np.clip((high - q) / width, 0, 1)
    # Where the ends coincide, a tiny width makes a step of the ramp, and avoids 0 / 0.
    width = np.maximum(width, 1e-300)
    return np.clip((q - low) / width, q >= high, 1), np.clip((high - q) / width, 0, 1)


def audit_sales(q: Any, low: Any, high: Any) -> tuple[Any, Any, Any]:
    """The expected sales, leftovers and shortage at q, in plain NumPy."""
    below, above = audit_chances(q, low, high)
    inside = np.clip(q, low, high)
    half_covered = (inside - low) * 0.5
    outside = q - inside
    return (
        np.minimum(q, low) + half_covered * (1 + above),
        below * (outside + half_covered),
        above * ((high - inside) * 0.5 - outside),
    )


FAMILY = Family(Uniform, prepare, wanted, sell, cover, audit_chances, audit_sales)
