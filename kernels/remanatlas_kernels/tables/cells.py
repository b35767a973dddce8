"""Read a distribution that `tabulation` has cut into cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..machine.intrinsics import TERMS, entries, four_polynomials
from ..machine.jit import inline
from ..machine.lanes import Column, Record
from ..special.elementary import clip
from .lookup import Place, count_up_to

NEARBY = 8  # So many cells on each side of the last one are searched before the whole table.


class Tabulated(Record):
    """The columns hold a value at each edge."""

    last: Place
    edge: Column
    head: Column  # P(X ≤ edge)
    minus_tail: Column  # -P(X > edge), negated so that it ascends.
    sold: Column  # E[min(X, edge)]
    unsold: Column  # E[(edge - X)⁺]
    short: Column  # E[(X - edge)⁺]
    wear_sum: Column  # ∫ x dF up to the edge.
    terms: Column  # For each cell, the coefficients of the four polynomials that `within` reads.


@inline
def cell_of(table: Tabulated, i: int, ascending: Any, x: float) -> int:
    """Return the last cell that starts at or below x, searching first near the lane's previous cell."""
    k = int(table.last.entry[i])
    last = len(ascending) - 2
    if not ascending[k] <= x < ascending[k + 1]:
        start, stop = max(k - NEARBY, 0), min(k + NEARBY, last + 1)
        start, stop = (start, stop) if ascending[start] <= x < ascending[stop] else (0, last + 1)
        table.last.entry[i] = k = max(count_up_to(ascending, x, start, stop) - 1, 0)
    return k


@inline
def within(table: Tabulated, k: int, t: float) -> tuple[float, float, float, float]:
    """Return the density, its first two integrals and its slope, at the fraction t of cell k's width.

    All are with respect to t, and the integrals start at the cell's left edge.
    """
    # Each term has four coefficients of 8 bytes.
    density, mass, area, slope = four_polynomials(table.terms.address + k * TERMS * 32, t)
    return density, mass * t, area * t * t, slope


@inline
def place(table: Tabulated, i: int, x: float) -> tuple[int, float, float]:
    """Return the cell of x, its width, and the fraction of that width up to x."""
    edge = entries(table.edge)
    k = cell_of(table, i, edge, x)
    width = edge[k + 1] - edge[k]
    return k, width, clip((x - edge[k]) / width, 0.0, 1.0)


def audit_read(x: Any, table: Mapping[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
    """Return the cell of x, its width, the fraction t of that up to x, and two integrals, in plain NumPy.

    They are the density's first and second integral over t, from the cell's left edge.
    """
    edge = table["edge"]
    k = np.clip(np.searchsorted(edge, x, "right") - 1, 0, edge.size - 2)
    width = edge[k + 1] - edge[k]
    t = np.nan_to_num(np.clip((x - edge[k]) / width, 0, 1))
    terms = table["terms"][::4]
    mass = 0.0
    area = 0.0
    for power in reversed(range(TERMS)):
        term = terms[TERMS * k + (TERMS - 1 - power)] / (power + 1)
        mass, area = (mass + term) * t, (area + term / (power + 2)) * t
    return k, width, t, mass, area * t
