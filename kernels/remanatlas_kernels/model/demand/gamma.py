"""Gamma demand, given by its mean and standard deviation."""

import math
from typing import Any

import numpy as np

from ...machine.jit import helper
from ...machine.lanes import Given, Record, Row
from ...special.elementary import clip
from ...special.gaussian import Score, quantiles
from ...special.incomplete_gamma import audit_upper, gamma_tails, log_peak
from . import Chance, Order, Trial

MAX_STEPS = 60


class Gamma(Record):
    mean: Row
    sd: Row
    shape: Row
    peak: Row
    score: Score


def prepare(demand: Gamma, typical: Row, count: int) -> None:
    for i in range(count):
        typical[i] = demand.mean[i] + demand.sd[i]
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
    bound = math.log1p(1 - 1.4 * math.log(tail) / a)  # Chernoff's. Beyond it the tail could underflow.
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
                demand.shape[i], demand.peak[i], head, max(tail, 1e-200), demand.score.z[i]
            )
            order.wanted[i] = mean * math.exp(y)
            order.slope[i] = order.wanted[i] / density


def sell(demand: Gamma, offered: Given, sales: Row, shortage: Row, count: int) -> None:
    for i in range(count):
        q, mean, a = offered[i], demand.mean[i], demand.shape[i]
        sales[i], shortage[i] = min(q, mean), max(mean - q, 0.0)
        if demand.sd[i] > 0 and q > 0:
            y = math.log1p((q - mean) / mean) if 2 * q > mean else math.log(q / mean)
            _, upper, front = gamma_tails(a, y, demand.peak[i])
            below = gamma_tails(a + 1, y - math.log1p(1 / a), log_peak(a + 1))[0]
            sales[i] = min(mean * below + q * upper, q)
            shortage[i] = max((mean - q) * upper + mean * front / a, 0.0)


def audit(q: Any, mean: Any, sd: Any) -> tuple[Any, Any, Any]:
    a = (mean / sd) ** 2
    above = np.where(sd > 0, audit_upper(a, a * q / mean), q < mean)
    sales = mean * (1 - audit_upper(a + 1, a * q / mean)) + q * above
    return above, np.where(sd > 0, sales, np.minimum(q, mean)), mean
