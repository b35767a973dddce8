"""No choice is left: all of `supply` is already bought, at `effort_scale` a core."""

import math
from typing import Any

from ...machine.lanes import Given, Record
from . import Family, Reach, Response


class Committed(Record):
    """It has no parameters."""


def prepare(curve: Committed, scale: Given, reach: Reach, count: int) -> None:
    """Set the first core's cost to -inf: the cores come in whatever they are worth."""
    for i in range(count):
        reach.first_core_cost[i] = -math.inf


def respond(curve: Committed, scale: Given, core_value: Given, response: Response, count: int) -> None:
    """Acquire every core at the agreed effort, whatever its value."""
    for i in range(count):
        response.effort[i] = scale[i]
        response.rate[i] = 1.0
        response.rate_slope[i] = 0.0


def audit(effort: Any, scale: Any) -> tuple[Any, Any]:
    """Return the acquisition rate, 1, and a marginal cost of -inf, which any core's value covers."""
    return 1.0, -math.inf


FAMILY = Family(Committed, prepare, respond, audit)
