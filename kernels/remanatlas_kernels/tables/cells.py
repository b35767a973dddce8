"""Read a distribution that `tabulation` has cut into cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..machine.intrinsics import TERMS, entries, four_polynomials
from ..machine.jit import inline
from ..machine.lanes import Column, Record
from ..special.elementary import clip
from .lookup import Place, count_up_to

NEARBY = 8


class Tabulated(Record):
    """The columns hold a value at each edge."""

    last: Place
    edge: Column
    head: Column
    minus_tail: Column
    sold: Column
    unsold: Column
    short: Column
    wear_sum: Column
    terms: Column


@inline
def cell_of(table: Tabulated, i: int, ascending: Any, x: float) -> int:
    """The last cell that starts at or below x. It is mostly near the one before."""
    k, last = int(table.last.entry[i]), len(ascending) - 2
    if not ascending[k] <= x < ascending[k + 1]:
        start, stop = max(k - NEARBY, 0), min(k + NEARBY, last + 1)
        start, stop = (start, stop) if ascending[start] <= x < ascending[stop] else (0, last + 1)
        table.last.entry[i] = k = max(count_up_to(ascending, x, start, stop) - 1, 0)
    return k


@inline
def within(table: Tabulated, k: int, t: float) -> tuple[float, float, float, float]:
    """At the share t of a cell's width: the density by t, its first two integrals, and its slope."""
    density, mass, area, slope = four_polynomials(table.terms.address + k * TERMS * 32, t)
    return density, mass * t, area * t * t, slope


@inline
def place(table: Tabulated, i: int, x: float) -> tuple[int, float, float]:
    """The cell of x, its width, and the share of that up to x."""
    edge = entries(table.edge)
    k = cell_of(table, i, edge, x)
    width = edge[k + 1] - edge[k]
    return k, width, clip((x - edge[k]) / width, 0.0, 1.0)


def audit_read(x: Any, table: Mapping[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
    """The same in plain NumPy: the cell, its width, the share, and the two integrals."""
    edge = table["edge"]
    k = np.clip(np.searchsorted(edge, x, "right") - 1, 0, edge.size - 2)
    width = edge[k + 1] - edge[k]
    t, terms, mass, area = np.nan_to_num(np.clip((x - edge[k]) / width, 0, 1)), table["terms"][::4], 0.0, 0.0
    for power in reversed(range(TERMS)):
        term = terms[TERMS * k + (TERMS - 1 - power)] / (power + 1)
        mass, area = (mass + term) * t, (area + term / (power + 2)) * t
    return k, width, t, mass, area * t
