"""No choice is left: all of `supply` is already bought, at `effort_scale` a core."""

from ...machine.lanes import Lanes


def respond(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.effort[i] = lanes.effort_scale[i]
        lanes.acquisition_rate[i] = 1.0
        lanes.rate_slope[i] = 0.0
