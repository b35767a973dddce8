"""Lognormal demand, given by the mean and standard deviation of demand itself."""

import math
from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_least, at_most, exp, log, log1p, ratio
from ...special.gaussian import Score, density, quantiles, tails, upper_tails
from . import Chance, Extent, Order, Sales, Trial


class Lognormal(Record):
    mean: Row
    sd: Row
    sigma: Row
    score: Score


def prepare(demand: Lognormal, extent: Extent, count: int) -> None:
    for i in range(count):
        variation = ratio(demand.sd[i], demand.mean[i])
        demand.sigma[i] = math.sqrt(log1p(variation * variation))
        extent.highest[i] = math.inf if demand.sd[i] > 0 else demand.mean[i]
        extent.typical[i] = demand.mean[i] + demand.sd[i]


def chance(demand: Lognormal, offered: Given, active: Given, chance: Chance, count: int) -> None:
    for i in range(count):
        sigma = demand.sigma[i]
        demand.score.z[i] = log(offered[i] / demand.mean[i]) / sigma + sigma / 2
    for i in range(count):
        demand.score.density[i] = density(demand.score.z[i])
        chance.density[i] = demand.score.density[i] / (demand.sigma[i] * offered[i])
        chance.density_slope[i] = -1 - demand.score.z[i] / demand.sigma[i]
    upper_tails(demand.score, chance.tail, count)


def wanted(demand: Lognormal, trial: Trial, order: Order, count: int) -> None:
    quantiles(trial.head, trial.tail, demand.score, count)
    for i in range(count):
        z, sigma = demand.score.z[i], demand.sigma[i]
        order.wanted[i] = demand.mean[i] * exp(sigma * (z - sigma / 2))
        order.slope[i] = order.wanted[i] * sigma / demand.score.density[i]


def sell(demand: Lognormal, offered: Given, sales: Sales, count: int) -> None:
    for i in range(count):
        q, mean, sigma = offered[i], demand.mean[i], demand.sigma[i]
        z = (log1p((q - mean) / mean) if 2 * q > mean else log(q / mean)) / sigma + sigma / 2
        left_over, sold_out = tails(z)
        mean_below, mean_above = tails(z - sigma)
        random = (sigma > 0) & (q > 0)
        sales.sold[i] = at_most(mean * mean_below + q * sold_out if random else mean, q)
        sales.unsold[i] = at_least(q * left_over - mean * mean_below if random else q - mean, 0.0)
        sales.short[i] = at_least(mean * mean_above - q * sold_out if random else mean - q, 0.0)


def _audit_scores(q: Any, mean: Any, sd: Any) -> tuple[Any, Any]:
    sigma = np.sqrt(np.log1p((sd / mean) ** 2))
    z = np.where(sd > 0, np.log(q / mean) / sigma + sigma / 2, np.where(q < mean, -np.inf, np.inf))
    return z, np.where(sd > 0, z - sigma, z)


def audit_chances(q: Any, mean: Any, sd: Any) -> tuple[Any, Any]:
    from scipy.special import ndtr

    z = _audit_scores(q, mean, sd)[0]
    return ndtr(z), ndtr(-z)


def audit_sales(q: Any, mean: Any, sd: Any) -> tuple[Any, Any, Any]:
    from scipy.special import ndtr

    z, weighted = _audit_scores(q, mean, sd)
    below, above = mean * ndtr(weighted), q * ndtr(-z)
    return below + above, q * ndtr(z) - below, mean * ndtr(-weighted) - above
