"""Normal demand, where a draw below zero counts as no demand."""

from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_least, at_most
from ...special.gaussian import Score, density, excess, quantiles, tails, upper_tails
from . import Chance, Order, Trial

TINY_OFFER = 2e-3  # In standard deviations.


class Normal(Record):
    mean: Row
    sd: Row
    below_zero: Row  # E[(-D)⁺]
    score: Score


def prepare(demand: Normal, typical: Row, count: int) -> None:
    for i in range(count):
        mean, sd = demand.mean[i], demand.sd[i]
        demand.below_zero[i] = sd * excess(mean / sd) if sd > 0 else 0.0
        typical[i] = mean + sd


def chance(demand: Normal, offered: Given, active: Given, chance: Chance, count: int) -> None:
    for i in range(count):
        per_sd = 1 / demand.sd[i]
        z = demand.score.z[i] = (offered[i] - demand.mean[i]) * per_sd
        demand.score.density[i] = density(z)
        chance.density[i] = demand.score.density[i] * per_sd
        chance.density_slope[i] = -z * offered[i] * per_sd
    upper_tails(demand.score, chance.tail, count)


def wanted(demand: Normal, trial: Trial, order: Order, count: int) -> None:
    quantiles(trial.head, trial.tail, demand.score, count)
    for i in range(count):
        order.wanted[i] = demand.mean[i] + demand.sd[i] * demand.score.z[i]
        order.slope[i] = demand.sd[i] / demand.score.density[i]


def sell(demand: Normal, offered: Given, sales: Row, shortage: Row, count: int) -> None:
    tiny = 0
    for i in range(count):
        q, mean, sd = offered[i], demand.mean[i], demand.sd[i]
        spread = sd * excess(abs(q - mean) / sd) if sd > 0 else 0.0
        sales[i] = at_most(q, mean) - (spread - demand.below_zero[i])
        shortage[i] = at_least(mean - q, 0.0) + spread
        tiny += q < TINY_OFFER * sd
    # For a tiny q that difference cancels, so the chance of a sale is integrated about its midpoint.
    for i in range(count if tiny else 0):
        q, mean, sd = offered[i], demand.mean[i], demand.sd[i]
        if q < TINY_OFFER * sd:
            z = (q / 2 - mean) / sd
            sales[i] = q * (tails(z)[1] + (q / sd) ** 2 / 24 * z * density(z))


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
