"""γ = 1 - exp(-e / m), which never acquires all."""

import math
from typing import Any

import numpy as np

from ...machine.jit import inline
from ...machine.lanes import Lanes
from ...special.elementary import expm1, log1p


def prepare(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.last_core_cost[i] = math.inf


@inline
def halley(x: float, target: float) -> float:
    """One step towards the root of x + expm1(x) = target."""
    grown = expm1(x)
    step = (x + grown - target) / (2 + grown)
    return x - step / (1 - step * (1 + grown) / (2 * (2 + grown)))


def respond(lanes: Lanes, count: int) -> None:
    for i in range(count):
        m = lanes.effort_scale[i]
        target = lanes.core_value[i] / m
        x = halley(halley(log1p(target - log1p(target / 2)), target), target)  # The guess is within 0.02.
        grown = target - x
        lanes.effort[i] = m * x
        lanes.acquisition_rate[i] = grown / (1 + grown)
        lanes.rate_slope[i] = 1 / (m * grown * (2 + grown))


def invert(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.effort[i] = -lanes.effort_scale[i] * log1p(-lanes.acquisition_rate[i])


def audit(effort: Any, scale: Any) -> tuple[Any, Any]:
    return -np.expm1(-effort / scale), effort + scale * np.expm1(effort / scale)
