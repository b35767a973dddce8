"""Lognormal demand, given by the mean and standard deviation of demand itself.

With log D normal (ν, τ) and z = (log q - ν)/τ, its loss function is E[(D - q)⁺] = mean·Φ(τ - z) - q·Φ(-z).
docs/model/one-period.md uses it under "One equation".
"""

import math
from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_least, at_most, exp, log, log1p, log_ratio, ratio
from ...special.gaussian import Score, both_tails, quantiles, rough_tails
from . import Chance, Extent, Family, Offer, Order, Sales, Trial, settle_if_certain


class Lognormal(Record):
    mean: Row
    sd: Row
    sigma: Row
    left_over: Row  # The chances at the quantity offered, and the shares of the mean on each side of it.
    sold_out: Row
    mean_below: Row
    mean_above: Row
    score: Score


def prepare(demand: Lognormal, extent: Extent, count: int) -> None:
    """Work out `sigma`, the standard deviation of log D, and describe demand in `extent`."""
    for i in range(count):
        variation = ratio(demand.sd[i], demand.mean[i])
        demand.sigma[i] = math.sqrt(log1p(variation * variation))
        extent.mean[i] = demand.mean[i]
        extent.highest[i] = math.inf if demand.sd[i] > 0 else demand.mean[i]
        extent.typical[i] = demand.mean[i] + demand.sd[i]
        extent.tapers[i] = demand.sd[i] > 0


def chance(demand: Lognormal, offered: Given, hasty: int, chance: Chance, count: int) -> None:
    """Set P(D <= q), P(D > q) and the density at q = `offered`, roughly if `hasty`."""
    for i in range(count):
        sigma = demand.sigma[i]
        demand.score.z[i] = log(offered[i] / demand.mean[i]) / sigma + sigma / 2
    if hasty:
        rough_tails(demand.score, chance.head, chance.tail, count)
    else:
        both_tails(demand.score, chance.head, chance.tail, count)
    for i in range(count):
        chance.density[i] = demand.score.density[i] / (demand.sigma[i] * offered[i])
        chance.density_slope[i] = -1 - demand.score.z[i] / demand.sigma[i]


def wanted(demand: Lognormal, trial: Trial, order: Order, count: int) -> None:
    """Set the order to the quantile with P(D > q) = tail, and its slope -dq / d tail."""
    quantiles(trial.head, trial.tail, demand.score, count)
    for i in range(count):
        z, sigma = demand.score.z[i], demand.sigma[i]
        order.wanted[i] = demand.mean[i] * exp(sigma * (z - sigma / 2))
        order.slope[i] = order.wanted[i] * sigma / demand.score.density[i]


def sell(demand: Lognormal, offer: Offer, sales: Sales, count: int) -> None:
    """Set the expected sales, leftovers and shortage at the quantity offered."""
    for i in range(count):
        q, mean, sigma = offer.quantity[i], demand.mean[i], demand.sigma[i]
        demand.score.z[i] = log_ratio(q, mean) / sigma + sigma / 2
    both_tails(demand.score, demand.left_over, demand.sold_out, count)
    for i in range(count):
        demand.score.z[i] -= demand.sigma[i]
    both_tails(demand.score, demand.mean_below, demand.mean_above, count)
    for i in range(count):
        q, mean, sigma = offer.quantity[i], demand.mean[i], demand.sigma[i]
        left_over, sold_out = demand.left_over[i], demand.sold_out[i]
        mean_below, mean_above = demand.mean_below[i], demand.mean_above[i]
        random = (sigma > 0) & (q > 0)
        sales.sold[i] = at_most(mean * mean_below + q * sold_out if random else mean, q)
        sales.unsold[i] = at_least(q * left_over - mean * mean_below if random else q - mean, 0.0)
        sales.short[i] = at_least(mean * mean_above - q * sold_out if random else mean - q, 0.0)


def cover(demand: Lognormal, quantity: Given, chance: Chance, count: int) -> None:
    """Set P(D <= q) and P(D > q) at each quantity."""
    for i in range(count):
        demand.score.z[i] = log_ratio(quantity[i], demand.mean[i]) / demand.sigma[i] + demand.sigma[i] / 2
    both_tails(demand.score, chance.head, chance.tail, count)
    settle_if_certain(demand.mean, demand.sd, quantity, chance, count)


def _audit_scores(q: Any, mean: Any, sd: Any) -> tuple[Any, Any]:
    """The normal scores z and z - τ of q. Φ of them is P(D <= q), and the share of the mean up to q."""
    sigma = np.sqrt(np.log1p((sd / mean) ** 2))
    z = np.where(sd > 0, np.log(q / mean) / sigma + sigma / 2, np.where(q < mean, -np.inf, np.inf))
    return z, np.where(sd > 0, z - sigma, z)


def audit_chances(q: Any, mean: Any, sd: Any) -> tuple[Any, Any]:
    """P(D <= q) and P(D > q), by SciPy."""
    from scipy.special import ndtr

    z = _audit_scores(q, mean, sd)[0]
    return ndtr(z), ndtr(-z)


def audit_sales(q: Any, mean: Any, sd: Any) -> tuple[Any, Any, Any]:
    """The expected sales, leftovers and shortage at q, by SciPy."""
    from scipy.special import ndtr

    z, weighted = _audit_scores(q, mean, sd)
    below, above = mean * ndtr(weighted), q * ndtr(-z)
    return below + above, q * ndtr(z) - below, mean * ndtr(-weighted) - above


FAMILY = Family(
    Lognormal, prepare, wanted, sell, cover, audit_chances, audit_sales, chance=chance, worth_a_table=True
)
