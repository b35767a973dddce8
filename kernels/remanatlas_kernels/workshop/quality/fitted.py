"""Smooth wear as a table of polynomials, for grids on which its parameters do not change."""

from functools import lru_cache

import numpy as np

from ...machine.intrinsics import four_polynomials, to_bits
from ...machine.lanes import WIDTH, Given, allocate
from ...machine.stages import run_stage
from ...special.elementary import at_most
from ...tables.fitted import Fitted, Floats, fit, locate, prepared
from . import Family, Grading, Wear


def grade(fitted: Fitted, cutoff: Given, grading: Grading, count: int) -> None:
    """Fill `grading` at each cutoff from the table. It gets NaN where the polynomials do not fit."""
    table = fitted.table.address
    for i in range(count):
        t = grading.worst[i] = at_most(cutoff[i], 1.0)
        locate(fitted, table, i, t, 1 - t)
    for i in range(count):
        values = four_polynomials(to_bits(fitted.cell[i]), fitted.offset[i])
        grading.share[i], grading.share_slope[i], grading.wear_sum[i], grading.rejected[i] = values


@lru_cache(16)
def fit_quality(family: Family, parameters: tuple[float, ...]) -> Floats:
    """Fit the table that `grade` reads to the family's own `grade`, at these parameters."""
    wear = prepared(family.prepare, parameters, Wear)
    grading = allocate(Grading)
    active = np.ones(WIDTH)

    def exact(head: Floats, tail: Floats) -> list[Floats]:
        run_stage(family.grade, wear, head, active, grading, WIDTH)
        return [grading[name][0] for name in ("share", "share_slope", "wear_sum", "rejected")]

    return fit(exact)
