"""γ = (e / m)^k."""

from typing import Any

from ...machine.lanes import Lanes
from ...special.elementary import at_most, exp, log

EXPONENT = 0


def prepare(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.last_core_cost[i] = lanes.effort_scale[i] * (1 + 1 / lanes.acquisition[EXPONENT, i])


def respond(lanes: Lanes, count: int) -> None:
    for i in range(count):
        value, k = lanes.core_value[i], lanes.acquisition[EXPONENT, i]
        part = at_most(value / lanes.last_core_cost[i], 1.0)
        lanes.effort[i] = lanes.effort_scale[i] * part
        lanes.acquisition_rate[i] = exp(k * log(part)) if part > 0 else 0.0
        lanes.rate_slope[i] = k / value if part < 1 else 0.0


def invert(lanes: Lanes, count: int) -> None:
    for i in range(count):
        rate, k = lanes.acquisition_rate[i], lanes.acquisition[EXPONENT, i]
        lanes.effort[i] = lanes.effort_scale[i] * exp(log(rate) / k)


def audit(effort: Any, scale: Any, exponent: Any) -> tuple[Any, Any]:
    return (effort / scale) ** exponent, effort * (1 + 1 / exponent)
