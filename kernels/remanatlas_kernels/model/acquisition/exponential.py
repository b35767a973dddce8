"""γ = 1 - exp(-e / m), which never acquires all."""

import math
from typing import Any

import numpy as np

from ...machine.jit import inline
from ...machine.lanes import Given, Record, Row
from ...special.elementary import expm1, log1p
from . import Reach, Response


class Exponential(Record):
    """It has no parameters."""


def prepare(curve: Exponential, scale: Given, reach: Reach, count: int) -> None:
    for i in range(count):
        reach.last_core_cost[i] = math.inf


@inline
def halley(x: float, target: float) -> float:
    """One step towards the root of x + expm1(x) = target."""
    grown = expm1(x)
    step = (x + grown - target) / (2 + grown)
    return x - step / (1 - step * (1 + grown) / (2 * (2 + grown)))


def respond(curve: Exponential, scale: Given, core_value: Given, response: Response, count: int) -> None:
    for i in range(count):
        m = scale[i]
        target = core_value[i] / m
        x = halley(halley(log1p(target - log1p(target / 2)), target), target)  # The guess is within 0.02.
        grown = target - x
        response.effort[i] = m * x
        response.rate[i] = grown / (1 + grown)
        response.rate_slope[i] = 1 / (m * grown * (2 + grown))


def invert(curve: Exponential, scale: Given, rate: Given, effort: Row, count: int) -> None:
    for i in range(count):
        effort[i] = -scale[i] * log1p(-rate[i])


def audit(effort: Any, scale: Any) -> tuple[Any, Any]:
    return -np.expm1(-effort / scale), effort + scale * np.expm1(effort / scale)
