"""Wear uniform on [0, 1]: F(t) = t, and ∫₀ᵗ x dF = t²/2.

docs/model/one-period.md uses them under "One equation".
"""

from typing import Any

import numpy as np

from ...machine.lanes import Given, Record
from ...special.elementary import at_most
from . import Family, Grading, Wear


class Uniform(Record):
    """It has no parameters."""


def prepare(wear: Uniform, summary: Wear, count: int) -> None:
    """Put the mean and the highest wear in `summary`."""
    for i in range(count):
        summary.mean[i], summary.highest[i] = 0.5, 1.0


def grade(wear: Uniform, cutoff: Given, active: Given, grading: Grading, count: int) -> None:
    """Fill `grading` at each cutoff t: F(t), 1 - F(t), t·F′(t) and the summed wear ∫₀ᵗ x dF."""
    for i in range(count):
        t = at_most(cutoff[i], 1.0)
        grading.share[i] = grading.worst[i] = t
        grading.share_slope[i] = t if t < 1 else 0.0
        grading.wear_sum[i], grading.rejected[i] = t * t / 2, 1 - t


def audit_best(share: Any) -> tuple[Any, Any]:
    """Return the cutoff t = F⁻¹(share) and the summed wear ∫₀ᵗ x dF of the least worn `share` of cores."""
    return share, share**2 / 2


def audit_within(t: Any) -> tuple[Any, Any, Any]:
    """Return F(t), 1 - F(t) and the summed wear ∫₀ᵗ x dF, for the cores with wear up to t."""
    t = np.clip(t, 0, 1)
    return t, 1 - t, t**2 / 2


FAMILY = Family(Uniform, prepare, grade, audit_best, audit_within)
