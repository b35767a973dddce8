"""Discrete grades, of wears xᵢ in shares πᵢ: F(t) = Σ πᵢ and ∫₀ᵗ x dF = Σ πᵢ·xᵢ, over xᵢ ≤ t.

docs/model/one-period.md uses them under "One equation".
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...machine.intrinsics import entries
from ...machine.lanes import Column, Given, Record
from ...machine.pointers import shifted
from ...special.elementary import at_least
from ...tables.lookup import Line, Place, crossing, guide_to, guided_count, numbers_in, running_sum
from . import Family, Grading, Wear


class Empirical(Record):
    """Entry k describes the k best grades together."""

    last: Place
    worst: Column
    share: Column
    rejected: Column
    wear_sum: Column
    guide: Column


def tabulate(values: NDArray[np.float64], weights: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """Build the columns of `Empirical` from distinct, ascending wears and their weights."""
    mass = running_sum(weights)
    share, wear_sum = mass / mass[-1], running_sum(weights * values) / mass[-1]
    # Entry 0 holds no grade, so its worst wear lies below any cutoff.
    worst = np.append(-np.inf, values)
    rejected = running_sum(weights[::-1])[::-1] / mass[-1]
    columns = dict(worst=worst, share=share, rejected=rejected, wear_sum=wear_sum, guide=guide_to(values))
    return {name: np.ascontiguousarray(column, float) for name, column in columns.items()}


def prepare(wear: Empirical, summary: Wear, count: int) -> None:
    """Put the mean, the lowest and the highest wear in `summary`."""
    for i in range(count):
        summary.mean[i], summary.highest[i] = entries(wear.wear_sum)[-1], entries(wear.worst)[-1]
        summary.lowest[i] = entries(wear.worst)[1]


def grade(wear: Empirical, cutoff: Given, active: Given, grading: Grading, count: int) -> None:
    """Fill `grading` at each cutoff t: F(t), 1 - F(t), the summed wear and the grades on either side."""
    worst, share, wear_sum = numbers_in(wear.worst), numbers_in(wear.share), numbers_in(wear.wear_sum)
    rejected = numbers_in(wear.rejected)
    last = wear.worst.size - 1
    for i in range(count):
        if active[i]:
            wear.last.entry[i] = k = guided_count(shifted(worst, 1), wear.guide, cutoff[i])
            grading.share[i], grading.wear_sum[i], grading.rejected[i] = share[k], wear_sum[k], rejected[k]
            grading.worst[i] = at_least(worst[k], 0.0)
            grading.share_slope[i] = 0.0
            grading.wear_below[i] = worst[k]
            grading.wear_above[i] = worst[k + 1] if k < last else np.inf


def meet(wear: Empirical, cutoff: Given, active: Given, line: Line, count: int) -> None:
    """Set `line.meets_at`: the cutoff at which the steps of F meet the falling line.

    It starts from the step that `grade` last found, so it must be given the same cutoff.
    """
    for i in range(count):
        if active[i]:
            k = int(wear.last.entry[i])
            line.meets_at[i] = crossing(wear.worst, wear.share, k, cutoff[i], line.level[i], line.slope[i])


def audit_best(share: Any, grades: Mapping[str, Any]) -> tuple[Any, Any]:
    """Return the worst wear and the summed wear of the least worn `share` of cores.

    The last grade may be taken in part.
    """
    k = np.searchsorted(grades["share"], share).clip(1, len(grades["share"]) - 1)
    k = np.where(share < 1, k, -1)  # The worst grades may be too rare to show in the share.
    return grades["worst"][k], np.interp(share, grades["share"], grades["wear_sum"])


def audit_within(t: Any, grades: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    """Return F(t), 1 - F(t) and the summed wear ∫₀ᵗ x dF, for the cores with wear up to t."""
    k = np.searchsorted(grades["worst"][1:], t, "right")
    return grades["share"][k], grades["rejected"][k], grades["wear_sum"][k]


FAMILY = Family(Empirical, prepare, grade, audit_best, audit_within, meet=meet)
