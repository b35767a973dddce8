"""Smooth demand as a table of polynomials, for grids on which its parameters do not change."""

from functools import lru_cache

import numpy as np

from ...machine.intrinsics import four_polynomials, to_bits
from ...machine.lanes import WIDTH, allocate
from ...machine.stages import run_stage
from ...tables.fitted import Fitted, Floats, fit, locate, prepared
from . import Extent, Family, Order, Trial


def wanted(fitted: Fitted, trial: Trial, order: Order, count: int) -> None:
    """Set the order and its slope from the table's polynomials. They are NaN in a cell that did not fit."""
    table = fitted.table.address
    for i in range(count):
        locate(fitted, table, i, trial.head[i], trial.tail[i])
    for i in range(count):
        order.wanted[i], order.slope[i], _, _ = four_polynomials(to_bits(fitted.cell[i]), fitted.offset[i])


@lru_cache(16)
def fit_demand(family: Family, parameters: tuple[float, ...]) -> Floats:
    """Fit a table of polynomials to the family's quantile and its slope, at these parameters."""
    demand = prepared(family.prepare, parameters, Extent)
    trial = allocate(Trial)
    order = allocate(Order)

    def exact(head: Floats, tail: Floats) -> list[Floats]:
        trial["head"], trial["tail"], trial["active"] = head, tail, 1.0
        run_stage(family.wanted, demand, trial, order, WIDTH)
        # A table holds four curves, of which demand needs two.
        return [order["wanted"][0], order["slope"][0], np.zeros(WIDTH), np.zeros(WIDTH)]

    return fit(exact)
