"""Wear uniform on [0, 1]."""

from typing import Any

from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_most
from . import Grading


class Uniform(Record):
    """It has no parameters."""


def prepare(wear: Uniform, mean: Row, highest: Row, count: int) -> None:
    for i in range(count):
        mean[i], highest[i] = 0.5, 1.0


def grade(wear: Uniform, cutoff: Given, active: Given, grading: Grading, count: int) -> None:
    for i in range(count):
        t = at_most(cutoff[i], 1.0)
        grading.share[i] = grading.worst[i] = t
        grading.share_slope[i] = t if t < 1 else 0.0
        grading.wear_sum[i] = t * t / 2


def audit(share: Any) -> tuple[Any, Any]:
    return share, share**2 / 2
