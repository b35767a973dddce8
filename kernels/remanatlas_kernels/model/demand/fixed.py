"""Demand known in advance."""

from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from . import Order, Trial


class Fixed(Record):
    size: Row


def wanted(demand: Fixed, trial: Trial, order: Order, count: int) -> None:
    for i in range(count):
        order.wanted[i], order.slope[i] = demand.size[i], 0.0


def sell(demand: Fixed, offered: Given, sales: Row, shortage: Row, count: int) -> None:
    for i in range(count):
        sales[i], shortage[i] = offered[i], demand.size[i] - offered[i]


def audit(q: Any, size: Any) -> tuple[Any, Any, Any]:
    return (q < size) * 1.0, np.minimum(q, size), size
