"""The isoelastic acquisition curve γ = (e/m)^k, whose best offer is e = min(v·k/(1 + k), m).

docs/model/one-period.md derives it under "One equation".
"""

from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_most, exp, log
from . import Family, Reach, Response

LOG_FAINT = -575.0  # The logarithm of 1e-250, an e/m near underflow.


class Power(Record):
    exponent: Row
    last_core_cost: Row


def prepare(curve: Power, scale: Given, reach: Reach, count: int) -> None:
    """Set the marginal cost of the last core, and the rate at an effort near underflow."""
    for i in range(count):
        reach.last_core_cost[i] = curve.last_core_cost[i] = scale[i] * (1 + 1 / curve.exponent[i])
        reach.faint_rate[i] = exp(curve.exponent[i] * LOG_FAINT)


def respond(curve: Power, scale: Given, core_value: Given, response: Response, count: int) -> None:
    """Fill `response` at each core value v: the best effort, its rate γ, and d log γ / dv."""
    for i in range(count):
        value, k = core_value[i], curve.exponent[i]
        relative_effort = at_most(value / curve.last_core_cost[i], 1.0)
        response.effort[i] = scale[i] * relative_effort
        response.rate[i] = exp(k * log(relative_effort)) if relative_effort > 0 else 0.0
        response.rate_slope[i] = k / value if relative_effort < 1 else 0.0


def invert(curve: Power, scale: Given, rate: Given, effort: Row, count: int) -> None:
    """Set the effort that yields each acquisition rate."""
    for i in range(count):
        effort[i] = scale[i] * exp(log(rate[i]) / curve.exponent[i]) if rate[i] > 0 else 0.0


def audit(effort: Any, scale: Any, exponent: Any) -> tuple[Any, Any]:
    """Return the acquisition rate γ at this effort, and the marginal cost of a core, e + γ/γ′."""
    # The last bit of `**` hangs on the CPU and the arrays' shapes, and decides a given plan's ties.
    return np.float_power(effort / scale, exponent), effort * (1 + 1 / exponent)


FAMILY = Family(Power, prepare, respond, audit, invert=invert)
