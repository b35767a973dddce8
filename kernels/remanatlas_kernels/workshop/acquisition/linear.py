"""The linear acquisition curve γ = e/m, whose best offer is e = min(v/2, m).

docs/model/one-period.md derives it under "One equation".
"""

from typing import Any

from ...machine.intrinsics import choose
from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_most
from . import Family, Reach, Response


class Linear(Record):
    """It has no parameters."""

    per_scale: Row


def prepare(curve: Linear, scale: Given, reach: Reach, count: int) -> None:
    """Set the marginal cost of the last core, 2·m, and keep 1/m."""
    for i in range(count):
        reach.last_core_cost[i] = 2 * scale[i]
        curve.per_scale[i] = 1 / scale[i]


def respond(curve: Linear, scale: Given, core_value: Given, response: Response, count: int) -> None:
    """Fill `response` at each core value v: the best effort, its rate γ, and d log γ / dv."""
    for i in range(count):
        value, m = core_value[i], scale[i]
        response.effort[i] = at_most(value / 2, m)
        response.rate[i] = choose(value < 2 * m, value / 2 * curve.per_scale[i], 1.0)
        response.rate_slope[i] = 1 / value if value < 2 * m else 0.0


def invert(curve: Linear, scale: Given, rate: Given, effort: Row, count: int) -> None:
    """Set the effort that yields each acquisition rate."""
    for i in range(count):
        effort[i] = scale[i] * rate[i]


def audit(effort: Any, scale: Any) -> tuple[Any, Any]:
    """Return the acquisition rate γ at this effort, and the marginal cost of a core, e + γ/γ′."""
    return effort / scale, 2 * effort


FAMILY = Family(Linear, prepare, respond, audit, invert=invert)
