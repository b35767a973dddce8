"""Lognormal demand, given by the mean and standard deviation of demand itself."""

import math
from typing import Any

import numpy as np

from ...machine.lanes import Lanes
from ...special.elementary import at_least, at_most, exp, log, log1p, ratio
from ...special.gaussian import density, quantiles, tails, upper_tails

MEAN, SD, SIGMA = range(3)


def prepare(lanes: Lanes, count: int) -> None:
    for i in range(count):
        variation = ratio(lanes.demand[SD, i], lanes.demand[MEAN, i])
        lanes.demand[SIGMA, i] = math.sqrt(log1p(variation * variation))
        lanes.typical[i] = lanes.demand[MEAN, i] + lanes.demand[SD, i]


def chance(lanes: Lanes, count: int) -> None:
    for i in range(count):
        sigma = lanes.demand[SIGMA, i]
        lanes.z[i] = log(lanes.offered[i] / lanes.demand[MEAN, i]) / sigma + sigma / 2
    for i in range(count):
        lanes.z_density[i] = density(lanes.z[i])
        lanes.density[i] = lanes.z_density[i] / (lanes.demand[SIGMA, i] * lanes.offered[i])
        lanes.density_slope[i] = -1 - lanes.z[i] / lanes.demand[SIGMA, i]
    upper_tails(lanes, count)


def wanted(lanes: Lanes, count: int) -> None:
    quantiles(lanes, count)
    for i in range(count):
        z, sigma = lanes.z[i], lanes.demand[SIGMA, i]
        lanes.wanted[i] = lanes.demand[MEAN, i] * exp(sigma * (z - sigma / 2))
        lanes.wanted_slope[i] = lanes.wanted[i] * sigma / lanes.z_density[i]


def sell(lanes: Lanes, count: int) -> None:
    for i in range(count):
        q, mean, sigma = lanes.offered[i], lanes.demand[MEAN, i], lanes.demand[SIGMA, i]
        z = (log1p((q - mean) / mean) if 2 * q > mean else log(q / mean)) / sigma + sigma / 2
        sold_out = tails(z)[1]
        mean_below, mean_above = tails(z - sigma)
        random = (sigma > 0) & (q > 0)
        lanes.sales[i] = at_most(mean * mean_below + q * sold_out if random else mean, q)
        lanes.shortage[i] = at_least(mean * mean_above - q * sold_out if random else mean - q, 0.0)


def audit(q: Any, mean: Any, sd: Any) -> tuple[Any, Any, Any]:
    from scipy.special import ndtr

    sigma = np.sqrt(np.log1p((sd / mean) ** 2))
    z = np.log(q / mean) / sigma + sigma / 2
    sales = np.where(sd > 0, mean * ndtr(z - sigma) + q * ndtr(-z), np.minimum(q, mean))
    return np.where(sd > 0, ndtr(-z), q < mean), sales, mean
