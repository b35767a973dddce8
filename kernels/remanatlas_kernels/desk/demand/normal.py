"""Normal demand, censored at 0: a draw below zero counts as no demand.

Its loss function is E[(D - q)⁺] = σ·(φ(z) - z·(1 - Φ(z))), with z = (q - μ)/σ.
docs/model/one-period.md uses it under "One equation".
"""

import math
from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_least, at_most
from ...special.gaussian import Score, both_tails, density, excesses, quantiles, rough_tails, tails
from . import Chance, Extent, Family, Offer, Order, Sales, Trial, settle_if_certain

TINY_OFFER, ROUNDING = 2e-3, 1e-15  # In standard deviations.


class Normal(Record):
    mean: Row
    sd: Row
    per_sd: Row
    below_zero: Row  # E[(-D)⁺], in standard deviations.
    spread: Row  # The standard normal loss function at the offer's distance from the mean.
    score: Score


def prepare(demand: Normal, extent: Extent, count: int) -> None:
    """Work out the constants, and describe demand in `extent`. Censoring at 0 raises its mean."""
    for i in range(count):
        mean, sd = demand.mean[i], demand.sd[i]
        demand.per_sd[i] = 1 / sd
        demand.score.z[i] = mean * demand.per_sd[i]
        extent.highest[i] = math.inf if demand.sd[i] > 0 else demand.mean[i]
        extent.typical[i] = mean + sd
        extent.tapers[i] = sd > 0
    excesses(demand.score, demand.below_zero, count)
    for i in range(count):
        extent.mean[i] = demand.mean[i] + demand.sd[i] * demand.below_zero[i]


def chance(demand: Normal, offered: Given, hasty: int, chance: Chance, count: int) -> None:
    """Set P(D <= q), P(D > q) and the density at q = `offered`, roughly if `hasty`."""
    for i in range(count):
        demand.score.z[i] = (offered[i] - demand.mean[i]) * demand.per_sd[i]
    if hasty:
        rough_tails(demand.score, chance.head, chance.tail, count)
    else:
        both_tails(demand.score, chance.head, chance.tail, count)
    for i in range(count):
        chance.density[i] = demand.score.density[i] * demand.per_sd[i]
        chance.density_slope[i] = -demand.score.z[i] * offered[i] * demand.per_sd[i]


def wanted(demand: Normal, trial: Trial, order: Order, count: int) -> None:
    """Set the order to the uncensored quantile with P(D > q) = tail, and its slope -dq / d tail."""
    quantiles(trial.head, trial.tail, demand.score, count)
    for i in range(count):
        q = demand.mean[i] + demand.sd[i] * demand.score.z[i]
        order.wanted[i] = q if abs(q) > ROUNDING * demand.sd[i] else 0.0
        order.slope[i] = demand.sd[i] / demand.score.density[i]


def sell(demand: Normal, offer: Offer, sales: Sales, count: int) -> None:
    """Set the expected sales, leftovers and shortage at the quantity offered."""
    for i in range(count):
        demand.score.z[i] = abs(offer.quantity[i] - demand.mean[i]) * demand.per_sd[i]
    excesses(demand.score, demand.spread, count)
    tiny = 0
    for i in range(count):
        q, mean, sd = offer.quantity[i], demand.mean[i], demand.sd[i]
        # Expected sales fall short of min(q, mean) by this, net of what censoring adds.
        sales_gap = sd * (demand.spread[i] - demand.below_zero[i])
        sales.sold[i] = at_most(q, mean) - sales_gap
        sales.unsold[i] = at_least(q - mean, 0.0) + sales_gap
        sales.short[i] = at_least(mean - q, 0.0) + sd * demand.spread[i]
        tiny += q < TINY_OFFER * sd
    # For a tiny q that difference cancels, so the chance of a sale is integrated about its midpoint.
    if tiny:
        for i in range(count):
            q, mean, sd = offer.quantity[i], demand.mean[i], demand.sd[i]
            if q < TINY_OFFER * sd:
                z = (q / 2 - mean) / sd
                curvature = (q / sd) ** 2 / 24 * z * density(z)
                sales.sold[i], sales.unsold[i] = q * (tails(z)[1] + curvature), q * (tails(z)[0] - curvature)


def cover(demand: Normal, quantity: Given, chance: Chance, count: int) -> None:
    """Set P(D <= q) and P(D > q) at each quantity."""
    for i in range(count):
        demand.score.z[i] = (quantity[i] - demand.mean[i]) * demand.per_sd[i]
    both_tails(demand.score, chance.head, chance.tail, count)
    settle_if_certain(demand.mean, demand.sd, quantity, chance, count)


def audit_chances(q: Any, mean: Any, sd: Any) -> tuple[Any, Any]:
    """P(D <= q) and P(D > q), by SciPy."""
    from scipy.special import ndtr

    z = np.where(sd > 0, (q - mean) / sd, np.where(q < mean, -np.inf, np.inf))
    return ndtr(z), ndtr(-z)


def audit_sales(q: Any, mean: Any, sd: Any) -> tuple[Any, Any, Any]:
    """The expected sales, leftovers and shortage at q, by SciPy."""

    def both_sides(x: Any) -> tuple[Any, Any]:
        """E[(x - D)⁺] and E[(D - x)⁺], without censoring."""
        below, above = audit_chances(x, mean, sd)
        spread = np.where(sd > 0, sd * np.exp(-(((x - mean) / sd) ** 2) / 2) / np.sqrt(2 * np.pi), 0)
        return spread + (x - mean) * below, spread + (mean - x) * above

    left, short = both_sides(q)
    negative, positive = both_sides(0.0)
    below, above = audit_chances(q / 2, mean, sd)
    # For a tiny q the differences cancel, so the midpoint rule takes their place.
    tiny = q < 1e-5 * sd
    unsold = np.where(tiny, q * below, left - negative)
    return np.where(tiny, q * above, np.where(q < mean, q - unsold, positive - short)), unsold, short


FAMILY = Family(
    Normal, prepare, wanted, sell, cover, audit_chances, audit_sales, chance=chance, worth_a_table=True
)
