"""Demand uniform between a low and a high end."""

from typing import Any

import numpy as np

from ...machine.jit import inline
from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_least, at_most, clip, ratio
from . import Order, Trial


class Uniform(Record):
    low: Row
    high: Row


def wanted(demand: Uniform, trial: Trial, order: Order, count: int) -> None:
    for i in range(count):
        low, high = demand.low[i], demand.high[i]
        order.wanted[i] = at_most(low + (high - low) * trial.head[i], high)
        order.slope[i] = high - low


@inline
def expected_sales(q: float, low: float, high: float) -> tuple[float, float]:
    """Expected sales and shortage."""
    inside, per_width = clip(q, low, high), ratio(0.5, high - low)
    sales = at_most(q, high) - (inside - low) * (inside - low) * per_width
    return sales, at_least(low - q, 0.0) + (high - inside) * (high - inside) * per_width


def sell(demand: Uniform, offered: Given, sales: Row, shortage: Row, count: int) -> None:
    for i in range(count):
        low, high = demand.low[i], demand.high[i]
        sales[i], shortage[i] = expected_sales(offered[i], low, high)


def audit(q: Any, low: Any, high: Any) -> tuple[Any, Any, Any]:
    above = np.where(high > low, np.clip((high - q) / (high - low), 0, 1), q < low)
    return above, np.minimum(q, low) + (np.clip(q, low, high) - low) * (1 + above) / 2, (low + high) / 2
