"""Wear uniform on [0, 1]."""

from typing import Any

from ...machine.lanes import Lanes
from ...special.elementary import at_most


def prepare(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.mean_wear[i], lanes.max_wear[i] = 0.5, 1.0


def grade(lanes: Lanes, count: int) -> None:
    for i in range(count):
        t = at_most(lanes.cutoff[i], 1.0)
        lanes.share[i] = lanes.worst[i] = t
        lanes.share_slope[i] = t if t < 1 else 0.0
        lanes.wear_sum[i] = t * t / 2


def audit(share: Any) -> tuple[Any, Any]:
    return share, share**2 / 2
