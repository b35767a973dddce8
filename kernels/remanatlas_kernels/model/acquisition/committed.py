"""No choice is left: all of `supply` is already bought, at `effort_scale` a core."""

from ...machine.lanes import Given, Record
from . import Response


class Committed(Record):
    """It has no parameters."""


def respond(curve: Committed, scale: Given, core_value: Given, response: Response, count: int) -> None:
    for i in range(count):
        response.effort[i] = scale[i]
        response.rate[i] = 1.0
        response.rate_slope[i] = 0.0
