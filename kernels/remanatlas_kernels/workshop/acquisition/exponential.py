"""The saturating acquisition curve γ = 1 - exp(-e/m), which never acquires all.

At the best offer, x = e/m solves x + eˣ = 1 + v/m.

docs/model/one-period.md derives it under "One equation".
"""

import math
from typing import Any

import numpy as np

from ...machine.intrinsics import polynomial
from ...machine.jit import inline
from ...machine.lanes import Given, Record, Row
from ...special.elementary import EXPM1_SERIES, log1p, rough_log
from . import Family, Reach, Response

SHORT_SERIES = EXPM1_SERIES[:7]


class Exponential(Record):
    """It has no parameters. The rows are working space for `respond`."""

    target: Row  # v / m
    x: Row  # e / m
    grown: Row  # expm1(x)


def prepare(curve: Exponential, scale: Given, reach: Reach, count: int) -> None:
    """Make the last core infinitely dear, since γ never reaches 1."""
    for i in range(count):
        reach.last_core_cost[i] = math.inf


@inline
def halley(x: float, grown: float, target: float) -> float:
    """Return Halley's step towards the root of x + expm1(x) = target, where `grown` = expm1(x)."""
    excess, slope = x + grown - target, 2 + grown
    return -excess / (slope - excess * ((1 + grown) / (2 * slope)))


def respond(curve: Exponential, scale: Given, core_value: Given, response: Response, count: int) -> None:
    """Fill `response` at each core value v: the best effort, its rate γ, and d log γ / dv.

    It solves x + expm1(x) = v/m for x = e/m, by a first guess and two of Halley's steps.
    """
    for i in range(count):
        target = curve.target[i] = core_value[i] / scale[i]
        curve.grown[i] = target - rough_log(1 + target / 2, 1.0)
    for i in range(count):
        curve.x[i] = log1p(curve.grown[i])  # Within 0.03 of the root.
    for i in range(count):
        step = halley(curve.x[i], curve.grown[i], curve.target[i])
        curve.x[i] += step
        # The step is small, so a short series moves expm1(x) along with x.
        curve.grown[i] += (1 + curve.grown[i]) * (step + step * step * polynomial(step, SHORT_SERIES))
    for i in range(count):
        x = curve.x[i] + halley(curve.x[i], curve.grown[i], curve.target[i])
        m = scale[i]
        grown = curve.target[i] - x
        response.effort[i] = m * x
        response.rate[i] = grown / (1 + grown)
        response.rate_slope[i] = 1 / (m * grown * (2 + grown))


def invert(curve: Exponential, scale: Given, rate: Given, effort: Row, count: int) -> None:
    """Set the effort that yields each acquisition rate."""
    for i in range(count):
        effort[i] = -scale[i] * log1p(-rate[i])


def audit(effort: Any, scale: Any) -> tuple[Any, Any]:
    """Return the acquisition rate γ at this effort, and the marginal cost of a core, e + γ/γ′."""
    return -np.expm1(-effort / scale), effort + scale * np.expm1(effort / scale)


FAMILY = Family(Exponential, prepare, respond, audit, invert=invert)
