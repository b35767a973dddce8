"""Bounds on the offer. Profit is concave in the cores, so the best offer is the free one, cut to them.

    e = clip(the free offer, effort_low, effort_high)

docs/model/supply.md has this under "Bounds on the offer".
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..machine.intrinsics import choose
from ..machine.lanes import Given
from ..special.elementary import clip
from ..tables.choice import Choice
from . import acquisition
from .acquisition import Response
from .record import Workshop


def rows(parameters: Mapping[str, Any], curve: Choice) -> dict[str, Any]:
    """Return the fields of `Bounds`, which follow from the curve alone."""
    scale = parameters["effort_scale"]
    lowest = np.asarray(parameters.get("effort_low", 0.0))
    highest = np.asarray(parameters.get("effort_high", math.inf))
    enough_for_all = math.inf if curve.name == "exponential" else scale
    read = acquisition.family(curve.name).audit
    with np.errstate(over="ignore"):
        least_rate = read(np.minimum(lowest, enough_for_all), scale, *curve.parameters)[0]
        most_rate, dearest_core = read(np.minimum(highest, enough_for_all), scale, *curve.parameters)
    # If the lowest offer brings as many cores as the highest, they come whatever they are worth.
    dearest_core = np.where(least_rate < most_rate, dearest_core, -math.inf)
    return dict(
        lowest=lowest, highest=highest, least_rate=least_rate, most_rate=most_rate, dearest_core=dearest_core
    )


def keep_within(shop: Workshop, surplus: Given, is_lower: int, response: Response, count: int) -> None:
    """Cut the effort and the rate in `response` to the bounds. At a bound, the rate stands still."""
    bounds = shop.bounds
    for i in range(count):
        effort = response.effort[i]
        is_free = (effort >= bounds.lowest[i]) & (effort < bounds.highest[i])
        response.rate_slope[i] = choose(is_free, response.rate_slope[i], 0.0)
        response.effort[i] = clip(effort, bounds.lowest[i], bounds.highest[i])
    for i in range(count):
        response.rate[i] = clip(response.rate[i], bounds.least_rate[i], bounds.most_rate[i])
