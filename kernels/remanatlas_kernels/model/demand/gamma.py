"""Gamma demand, given by its mean and standard deviation."""

import math
from typing import Any

import numpy as np

from ...machine.jit import helper
from ...machine.lanes import Given, Record, Row
from ...special.elementary import clip
from ...special.gaussian import Score, quantiles
from ...special.incomplete_gamma import audit_tails, gamma_tails, log_peak
from . import Chance, Extent, Order, Sales, Trial

MAX_STEPS = 60
LEAST_ORDER = 1e-250  # A quantile that underflows is still an order.


class Gamma(Record):
    mean: Row
    sd: Row
    shape: Row
    peak: Row
    score: Score


def prepare(demand: Gamma, extent: Extent, count: int) -> None:
    for i in range(count):
        extent.highest[i] = math.inf if demand.sd[i] > 0 else demand.mean[i]
        extent.typical[i] = demand.mean[i] + demand.sd[i]
        if demand.sd[i] > 0:
            shape = demand.shape[i] = (demand.mean[i] / demand.sd[i]) ** 2
            demand.peak[i] = log_peak(shape)


def chance(demand: Gamma, offered: Given, active: Given, chance: Chance, count: int) -> None:
    for i in range(count):
        q = offered[i]
        chance.tail[i] = chance.density[i] = math.nan
        if active[i] and demand.sd[i] > 0 and q > 0:
            y = math.log(q / demand.mean[i])
            _, chance.tail[i], front = gamma_tails(demand.shape[i], y, demand.peak[i])
            chance.density[i] = front / q
            chance.density_slope[i] = demand.shape[i] * (1 - q / demand.mean[i]) - 1


@helper
def log_quantile(a: float, peak: float, head: float, tail: float, z: float) -> tuple[float, float]:
    """y = log(quantile / mean) and the density of y, by Halley's method on the log of the smaller tail."""
    y = (math.log(head * a) - peak) / a - 1  # Never above the root, and close where the quantile is tiny.
    cube_root = (z - 1 / (3 * math.sqrt(a))) / (3 * math.sqrt(a))
    if cube_root > -1:  # Wilson and Hilferty
        y = max(y, 3 * math.log1p(cube_root))
    side, target = (1.0, head) if head < tail else (-1.0, tail)
    # Chernoff's bound, tightened twice. Beyond it the tail could underflow.
    depth = -math.log(tail) / a
    bound = math.log1p(depth + math.log1p(depth + math.log1p(1 + 1.4 * depth)))
    for _ in range(MAX_STEPS):
        y = min(y, bound)
        lower, upper, front = gamma_tails(a, y, peak)
        mass = lower if head < tail else upper
        slope = side * front / mass
        step = math.log(mass / target) / slope
        curving = step * (-a * math.expm1(y) - slope)
        y -= step / (1 - clip(curving / 2, -0.5, 0.5))
        if not abs(step) * (abs(slope) + a * abs(math.expm1(y)) + 1) > 1e-5 + 1e-15 * abs(y):
            return y, abs(slope) * target
    return math.nan, math.nan


def wanted(demand: Gamma, trial: Trial, order: Order, count: int) -> None:
    quantiles(trial.head, trial.tail, demand.score, count)
    for i in range(count):
        if not trial.active[i]:
            continue
        mean, head, tail = demand.mean[i], trial.head[i], trial.tail[i]
        order.wanted[i], order.slope[i] = mean, 0.0
        if demand.sd[i] > 0 and head > 0 and tail > 0:
            y, density = log_quantile(
                demand.shape[i], demand.peak[i], head, max(tail, 1e-285), demand.score.z[i]
            )
            order.wanted[i] = max(mean * math.exp(y), LEAST_ORDER)
            order.slope[i] = order.wanted[i] / density


def sell(demand: Gamma, offered: Given, sales: Sales, count: int) -> None:
    for i in range(count):
        q, mean, a = offered[i], demand.mean[i], demand.shape[i]
        sales.sold[i], sales.unsold[i], sales.short[i] = min(q, mean), max(q - mean, 0.0), max(mean - q, 0.0)
        if demand.sd[i] > 0 and q > 0:
            y = math.log1p((q - mean) / mean) if 2 * q > mean else math.log(q / mean)
            lower, upper, front = gamma_tails(a, y, demand.peak[i])
            below = gamma_tails(a + 1, y - math.log1p(1 / a), log_peak(a + 1))[0]
            sales.sold[i] = min(mean * below + q * upper, q)
            sales.unsold[i] = max(q * lower - mean * below, 0.0)
            sales.short[i] = max((mean - q) * upper + mean * front / a, 0.0)


def audit_chances(q: Any, mean: Any, sd: Any) -> tuple[Any, Any]:
    a = (mean / sd) ** 2
    below, above = audit_tails(a, a * q / mean)
    return np.where(sd > 0, below, q >= mean), np.where(sd > 0, above, q < mean)


def audit_sales(q: Any, mean: Any, sd: Any) -> tuple[Any, Any, Any]:
    (below, above), a = audit_chances(q, mean, sd), (mean / sd) ** 2
    lower, upper = np.where(sd > 0, audit_tails(a + 1, a * q / mean), (below, above)) * mean
    return lower + q * above, q * below - lower, upper - q * above
