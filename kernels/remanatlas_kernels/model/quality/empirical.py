"""Wear from graded cores. Column k of the table describes the k best grades together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...machine.intrinsics import matrix_at
from ...machine.lanes import Lanes
from ..lookup import guide_to, guided_count, running_sum

WORST, SHARE, WEAR_SUM, GUIDE = range(4)


def tabulate(values: NDArray[np.float64], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """The table for distinct, ascending values."""
    mass = running_sum(weights)
    return np.array(
        [
            np.append(-np.inf, values),
            mass / mass[-1],
            running_sum(weights * values) / mass[-1],
            guide_to(values),
        ],
        float,
    )


def prepare(lanes: Lanes, count: int) -> None:
    grades = matrix_at(lanes.quality_table[0], lanes.quality_table[1], lanes.quality_table[2])
    for i in range(count):
        lanes.mean_wear[i], lanes.max_wear[i] = grades[WEAR_SUM, -1], grades[WORST, -1]


def grade(lanes: Lanes, count: int) -> None:
    grades = matrix_at(lanes.quality_table[0], lanes.quality_table[1], lanes.quality_table[2])
    last = grades.shape[1] - 1
    for i in range(count):
        if lanes.active[i]:
            k = guided_count(grades[WORST, 1:], grades[GUIDE], lanes.cutoff[i])
            lanes.share[i], lanes.wear_sum[i] = grades[SHARE, k], grades[WEAR_SUM, k]
            lanes.worst[i] = max(grades[WORST, k], 0.0)
            lanes.share_slope[i] = 0.0
            lanes.wear_below[i] = grades[WORST, k]
            lanes.wear_above[i] = grades[WORST, k + 1] if k < last else np.inf


def audit(share: Any, grades: NDArray[np.float64]) -> tuple[Any, Any]:
    k = np.searchsorted(grades[SHARE], share).clip(1, grades.shape[1] - 1)
    return grades[WORST, k], np.interp(share, grades[SHARE], grades[WEAR_SUM])
