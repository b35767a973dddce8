"""Demand known in advance.

Its loss function is (D - q)⁺, and the desk orders D at any price up to p + ℓ.
docs/model/one-period.md uses it under "One equation".
"""

from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from ...names import TIE
from ...special.elementary import reaches
from . import Chance, Extent, Family, Offer, Order, Sales, Trial


class Fixed(Record):
    size: Row


def prepare(demand: Fixed, extent: Extent, count: int) -> None:
    for i in range(count):
        extent.mean[i] = extent.highest[i] = demand.size[i]


def wanted(demand: Fixed, trial: Trial, order: Order, count: int) -> None:
    """Set the order to demand itself, whatever the trial."""
    for i in range(count):
        order.wanted[i], order.slope[i] = demand.size[i], 0.0


def sell(demand: Fixed, offer: Offer, sales: Sales, count: int) -> None:
    """Set the sales, leftovers and shortage at the quantity offered. One within a tie of demand meets it."""
    for i in range(count):
        q, size = offer.quantity[i], demand.size[i]
        sales.sold[i], sales.unsold[i] = (q, 0.0) if reaches(size, q) else (size, q - size)
        sales.short[i] = 0.0 if reaches(q, size) else size - q


def cover(demand: Fixed, quantity: Given, chance: Chance, count: int) -> None:
    """Set P(D <= q) and P(D > q) at each quantity, which are 0 or 1."""
    for i in range(count):
        chance.head[i], chance.tail[i] = quantity[i] >= demand.size[i], quantity[i] < demand.size[i]


def audit_chances(q: Any, size: Any) -> tuple[Any, Any]:
    """P(D <= q) and P(D > q), as truth values."""
    return q >= size, q < size


def audit_sales(q: Any, size: Any) -> tuple[Any, Any, Any]:
    """The sales, leftovers and shortage at q. No plan exceeds a fixed demand, so nothing is left over."""
    return np.minimum(q, size), 0.0, np.where(q < size * (1 - TIE), size - q, 0.0)


FAMILY = Family(Fixed, prepare, wanted, sell, cover, audit_chances, audit_sales)
