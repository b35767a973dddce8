"""Demand from any continuous distribution, as a table of cells.

Its loss function E[(D - q)⁺] is an exact integral of the polynomials in the cells.
docs/model/one-period.md uses it under "One equation".
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...machine.intrinsics import entries
from ...machine.lanes import Given
from ...special.elementary import at_least, at_most, clip, ratio
from ...tables.cells import Tabulated, audit_read, cell_of, place, within
from . import Chance, Extent, Family, Offer, Order, Sales, Trial

FARTHEST = 1e200  # Where the table of a distribution without an end stops.
MAX_STEPS = 12


def prepare(demand: Tabulated, extent: Extent, count: int) -> None:
    """Describe demand in `extent`. Its mean is the expected shortage at the table's first edge."""
    end = entries(demand.edge)[-1]
    for i in range(count):
        extent.highest[i] = end if end < FARTHEST else math.inf
        extent.tapers[i] = 1.0
        extent.mean[i] = entries(demand.short)[0]


def wanted(demand: Tabulated, trial: Trial, order: Order, count: int) -> None:
    """Set the order to the quantile with P(D > q) = tail, and its slope -dq / d tail.

    It finds the cell by the smaller of head and tail, and then solves for the share t of that cell's width.
    """
    edge, head, minus_tail = entries(demand.edge), entries(demand.head), entries(demand.minus_tail)
    for i in range(count):
        if not trial.active[i]:
            continue
        column, level = (
            (head, trial.head[i]) if trial.head[i] < trial.tail[i] else (minus_tail, -trial.tail[i])
        )
        # A tail of 0 is sought as 1e-300, which finds the last cell that has any mass.
        k = cell_of(demand, i, column, at_most(level, -1e-300) if level <= 0 and trial.head[i] > 0 else level)
        target = level - column[k]
        width = edge[k + 1] - edge[k]
        t = clip(ratio(target, column[k + 1] - column[k]), 0.0, 1.0)
        density = 0.0
        for _ in range(MAX_STEPS):  # Halley's method.
            density, mass, _, slope = within(demand, k, t)
            step = ratio(target - mass, density + ratio((target - mass) * slope, 2 * density))
            t = clip(t + step, 0.0, 1.0)
            if abs(step) < 1e-5:  # The error left is of the order of the step cubed.
                break
        order.wanted[i], order.slope[i] = edge[k] + width * t, ratio(width, density) if target > 0 else 0.0


def sell(demand: Tabulated, offer: Offer, sales: Sales, count: int) -> None:
    """Set the expected sales, leftovers and shortage: those at the start of q's cell, and the change to q."""
    for i in range(count):
        q = offer.quantity[i]
        k, width, t = place(demand, i, q)
        # The area is the density's second integral, over the share t of the cell.
        area = within(demand, k, t)[2]
        past_end = at_least(q - entries(demand.edge)[-1], 0.0)
        sold = width * (-entries(demand.minus_tail)[k] * t - area)
        sales.sold[i] = entries(demand.sold)[k] + sold
        sales.short[i] = at_least(entries(demand.short)[k] - sold, 0.0)
        sales.unsold[i] = entries(demand.unsold)[k] + width * (entries(demand.head)[k] * t + area) + past_end


def cover(demand: Tabulated, quantity: Given, chance: Chance, count: int) -> None:
    """Set P(D <= q) and P(D > q): those at the start of q's cell, moved by the cell's mass up to q."""
    for i in range(count):
        k, _, t = place(demand, i, quantity[i])
        mass = within(demand, k, t)[1]
        chance.head[i] = at_most(entries(demand.head)[k] + mass, 1.0)
        chance.tail[i] = at_least(-entries(demand.minus_tail)[k] - mass, 0.0)


def audit_chances(q: Any, table: Mapping[str, Any]) -> tuple[Any, Any]:
    """P(D <= q) and P(D > q), in plain NumPy. `table` holds the columns of `Tabulated`."""
    k, _, _, mass, _ = audit_read(q, table)
    return np.minimum(table["head"][k] + mass, 1), np.maximum(-table["minus_tail"][k] - mass, 0)


def audit_sales(q: Any, table: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    """The expected sales, leftovers and shortage at q, in plain NumPy."""
    k, width, t, _, area = audit_read(q, table)
    sold = -width * (table["minus_tail"][k] * t + area)
    unsold = table["unsold"][k] + (q - table["edge"][k]) * table["head"][k] + width * area
    return table["sold"][k] + sold, unsold, np.maximum(table["short"][k] - sold, 0)


FAMILY = Family(Tabulated, prepare, wanted, sell, cover, audit_chances, audit_sales)
