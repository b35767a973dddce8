"""Wear from graded cores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...machine.intrinsics import entries
from ...machine.lanes import Column, Given, Record, Row
from ..lookup import guide_to, guided_count, running_sum
from . import Grading


class Empirical(Record):
    """Entry k describes the k best grades together."""

    worst: Column
    share: Column
    wear_sum: Column
    guide: Column


def tabulate(values: NDArray[np.float64], weights: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The columns for distinct, ascending values."""
    mass = running_sum(weights)
    share, wear_sum = mass / mass[-1], running_sum(weights * values) / mass[-1]
    columns = dict(worst=np.append(-np.inf, values), share=share, wear_sum=wear_sum, guide=guide_to(values))
    return {name: np.ascontiguousarray(column, float) for name, column in columns.items()}


def prepare(wear: Empirical, mean: Row, highest: Row, count: int) -> None:
    for i in range(count):
        mean[i], highest[i] = entries(wear.wear_sum)[-1], entries(wear.worst)[-1]


def grade(wear: Empirical, cutoff: Given, active: Given, grading: Grading, count: int) -> None:
    worst, guide = entries(wear.worst), entries(wear.guide)
    for i in range(count):
        if active[i]:
            k = guided_count(worst[1:], guide, cutoff[i])
            grading.share[i], grading.wear_sum[i] = entries(wear.share)[k], entries(wear.wear_sum)[k]
            grading.worst[i] = max(worst[k], 0.0)
            grading.share_slope[i] = 0.0
            grading.wear_below[i] = worst[k]
            grading.wear_above[i] = worst[k + 1] if k < len(worst) - 1 else np.inf


def audit(share: Any, grades: Mapping[str, Any]) -> tuple[Any, Any]:
    k = np.searchsorted(grades["share"], share).clip(1, len(grades["share"]) - 1)
    return grades["worst"][k], np.interp(share, grades["share"], grades["wear_sum"])
