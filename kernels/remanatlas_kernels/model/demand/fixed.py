"""Demand known in advance."""

from typing import Any

import numpy as np

from ...machine.lanes import Lanes

SIZE = 0


def wanted(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.wanted[i], lanes.wanted_slope[i] = lanes.demand[SIZE, i], 0.0


def sell(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.sales[i], lanes.shortage[i] = lanes.offered[i], lanes.demand[SIZE, i] - lanes.offered[i]


def audit(q: Any, size: Any) -> tuple[Any, Any, Any]:
    return (q < size) * 1.0, np.minimum(q, size), size
