"""A fixed price: any number of cores up to `supply`, at `effort_scale` each.

The rate γ jumps from 0 to 1 where a core's worth reaches the price. `workshop/fixed_price.py` finds that
place, and holds the rate at 0 below it.

docs/model/supply.md has this under "A fixed price".
"""

from typing import Any

import numpy as np

from ...machine.lanes import Given, Row
from . import Family, Reach
from .committed import Committed, respond


def prepare(curve: Committed, price: Given, reach: Reach, count: int) -> None:
    """Give the first core and the last the same cost."""
    for i in range(count):
        reach.first_core_cost[i] = reach.last_core_cost[i] = price[i]


def invert(curve: Committed, price: Given, rate: Given, effort: Row, count: int) -> None:
    """Set the effort to the price, at any rate."""
    for i in range(count):
        effort[i] = price[i]


def audit(effort: Any, price: Any) -> tuple[Any, Any]:
    """Return the rate γ that an offer can bring, all or none, and the marginal cost of a core."""
    return np.where(effort >= price, 1.0, 0.0), price


FAMILY = Family(Committed, prepare, respond, audit, invert=invert)
