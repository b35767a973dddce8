"""Gamma demand, given by its mean and standard deviation."""

import math
from typing import Any

import numpy as np

from ...machine.jit import helper
from ...machine.lanes import Lanes
from ...special.elementary import clip
from ...special.gaussian import quantiles
from ...special.incomplete_gamma import audit_upper, gamma_tails, log_peak

MEAN, SD, SHAPE, PEAK = range(4)
MAX_STEPS = 60


def prepare(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.typical[i] = lanes.demand[MEAN, i] + lanes.demand[SD, i]
        if lanes.demand[SD, i] > 0:
            shape = lanes.demand[SHAPE, i] = (lanes.demand[MEAN, i] / lanes.demand[SD, i]) ** 2
            lanes.demand[PEAK, i] = log_peak(shape)


def chance(lanes: Lanes, count: int) -> None:
    for i in range(count):
        q = lanes.offered[i]
        lanes.tail[i] = lanes.density[i] = math.nan
        if lanes.active[i] and lanes.demand[SD, i] > 0 and q > 0:
            y = math.log(q / lanes.demand[MEAN, i])
            _, lanes.tail[i], front = gamma_tails(lanes.demand[SHAPE, i], y, lanes.demand[PEAK, i])
            lanes.density[i] = front / q
            lanes.density_slope[i] = lanes.demand[SHAPE, i] * (1 - q / lanes.demand[MEAN, i]) - 1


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


def wanted(lanes: Lanes, count: int) -> None:
    quantiles(lanes, count)
    for i in range(count):
        if not lanes.active[i]:
            continue
        mean, head, tail = lanes.demand[MEAN, i], lanes.head[i], lanes.tail[i]
        lanes.wanted[i], lanes.wanted_slope[i] = mean, 0.0
        if lanes.demand[SD, i] > 0 and head > 0 and tail > 0:
            y, density = log_quantile(
                lanes.demand[SHAPE, i], lanes.demand[PEAK, i], head, max(tail, 1e-200), lanes.z[i]
            )
            lanes.wanted[i] = mean * math.exp(y)
            lanes.wanted_slope[i] = lanes.wanted[i] / density


def sell(lanes: Lanes, count: int) -> None:
    for i in range(count):
        q, mean, a = lanes.offered[i], lanes.demand[MEAN, i], lanes.demand[SHAPE, i]
        lanes.sales[i], lanes.shortage[i] = min(q, mean), max(mean - q, 0.0)
        if lanes.demand[SD, i] > 0 and q > 0:
            y = math.log1p((q - mean) / mean) if 2 * q > mean else math.log(q / mean)
            _, upper, front = gamma_tails(a, y, lanes.demand[PEAK, i])
            below = gamma_tails(a + 1, y - math.log1p(1 / a), log_peak(a + 1))[0]
            lanes.sales[i] = min(mean * below + q * upper, q)
            lanes.shortage[i] = max((mean - q) * upper + mean * front / a, 0.0)


def audit(q: Any, mean: Any, sd: Any) -> tuple[Any, Any, Any]:
    a = (mean / sd) ** 2
    above = np.where(sd > 0, audit_upper(a, a * q / mean), q < mean)
    sales = mean * (1 - audit_upper(a + 1, a * q / mean)) + q * above
    return above, np.where(sd > 0, sales, np.minimum(q, mean)), mean
