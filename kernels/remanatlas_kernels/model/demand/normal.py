"""Normal demand, where a draw below zero counts as no demand."""

from typing import Any

import numpy as np

from ...machine.lanes import Lanes
from ...special.elementary import at_least, at_most
from ...special.gaussian import density, excess, quantiles, tails, upper_tails

MEAN, SD, BELOW_ZERO = range(3)
TINY_OFFER = 2e-3  # In standard deviations.


def prepare(lanes: Lanes, count: int) -> None:
    for i in range(count):
        mean, sd = lanes.demand[MEAN, i], lanes.demand[SD, i]
        lanes.demand[BELOW_ZERO, i] = sd * excess(mean / sd) if sd > 0 else 0.0
        lanes.typical[i] = mean + sd


def chance(lanes: Lanes, count: int) -> None:
    for i in range(count):
        per_sd = 1 / lanes.demand[SD, i]
        z = lanes.z[i] = (lanes.offered[i] - lanes.demand[MEAN, i]) * per_sd
        lanes.z_density[i] = density(z)
        lanes.density[i] = lanes.z_density[i] * per_sd
        lanes.density_slope[i] = -z * lanes.offered[i] * per_sd
    upper_tails(lanes, count)


def wanted(lanes: Lanes, count: int) -> None:
    quantiles(lanes, count)
    for i in range(count):
        lanes.wanted[i] = lanes.demand[MEAN, i] + lanes.demand[SD, i] * lanes.z[i]
        lanes.wanted_slope[i] = lanes.demand[SD, i] / lanes.z_density[i]


def sell(lanes: Lanes, count: int) -> None:
    tiny = 0
    for i in range(count):
        q, mean, sd = lanes.offered[i], lanes.demand[MEAN, i], lanes.demand[SD, i]
        spread = sd * excess(abs(q - mean) / sd) if sd > 0 else 0.0
        lanes.sales[i] = at_most(q, mean) - (spread - lanes.demand[BELOW_ZERO, i])
        lanes.shortage[i] = at_least(mean - q, 0.0) + spread
        tiny += q < TINY_OFFER * sd
    # For a tiny q that difference cancels, so the chance of a sale is integrated about its midpoint.
    for i in range(count if tiny else 0):
        q, mean, sd = lanes.offered[i], lanes.demand[MEAN, i], lanes.demand[SD, i]
        if q < TINY_OFFER * sd:
            z = (q / 2 - mean) / sd
            lanes.sales[i] = q * (tails(z)[1] + (q / sd) ** 2 / 24 * z * density(z))


def audit(q: Any, mean: Any, sd: Any) -> tuple[Any, Any, Any]:
    from scipy.special import ndtr

    def unmet(x: Any) -> Any:
        z = (mean - x) / sd
        return np.where(
            sd > 0,
            (mean - x) * ndtr(z) + sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi),
            np.maximum(mean - x, 0),
        )

    return np.where(sd > 0, ndtr((mean - q) / sd), q < mean), unmet(0) - unmet(q), unmet(0)
