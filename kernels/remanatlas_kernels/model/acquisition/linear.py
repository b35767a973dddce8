"""γ = e / m."""

from typing import Any

from ...machine.lanes import Lanes
from ...special.elementary import at_most


def prepare(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.last_core_cost[i] = 2 * lanes.effort_scale[i]


def respond(lanes: Lanes, count: int) -> None:
    for i in range(count):
        value, m = lanes.core_value[i], lanes.effort_scale[i]
        lanes.effort[i] = at_most(value / 2, m)
        lanes.acquisition_rate[i] = lanes.effort[i] / m
        lanes.rate_slope[i] = 1 / value if value < 2 * m else 0.0


def invert(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.effort[i] = lanes.effort_scale[i] * lanes.acquisition_rate[i]


def audit(effort: Any, scale: Any) -> tuple[Any, Any]:
    return effort / scale, 2 * effort
