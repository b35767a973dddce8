"""Poisson demand. The quantity offered may still be fractional."""

import math
from typing import Any

import numpy as np

from ...machine.jit import helper
from ...machine.lanes import Given, Record, Row
from ...special.gaussian import Score, quantiles
from ...special.incomplete_gamma import audit_tails, gamma_tails, log_peak
from . import Extent, Order, Sales, Trial

MAX_STEPS = 200
SURE = 1 + 1e-9


class Poisson(Record):
    mean: Row
    cover: Row  # The last order, and the tails between which it holds.
    holds_from: Row
    holds_to: Row
    score: Score


@helper
def tails(k: float, mean: float) -> tuple[float, float, float]:
    """P(D <= k), P(D > k) and P(D = k)."""
    if k < 0:
        return 0.0, 1.0, 0.0
    a = k + 1
    y = math.log1p((mean - a) / a) if 2 * mean > a else math.log(mean / a)
    above, below, front = gamma_tails(a, y, log_peak(a))
    return below, above, front / mean


@helper
def least_cover(mean: float, head: float, tail: float, z: float) -> tuple[float, float, float]:
    """The least k with P(D > k) <= tail, then P(D > k) and P(D >= k): gallop from a guess, then bisect."""
    k = max(np.floor(mean + math.sqrt(mean) * z + (z * z + 2) / 6), 0.0)
    too_few, enough, stride = -1.0, math.inf, 1.0
    for _ in range(MAX_STEPS):
        below, above, mass = tails(k, mean)
        if below >= head if head < tail else above <= tail:
            # A close call is left to k - 1's own tails, so that the order never rises with the price.
            one_less_fails = below - mass / SURE < head / SURE if head < tail else above + mass > tail * SURE
            if k == too_few + 1 or one_less_fails:
                return k, above, above + mass
            enough = k
            k = max(k - stride, np.ceil((too_few + k) / 2))
        else:
            too_few = k
            k = min(k + stride, np.ceil((k + enough) / 2))
        stride *= 2
    return math.nan, math.nan, math.nan


def prepare(demand: Poisson, extent: Extent, count: int) -> None:
    for i in range(count):
        demand.cover[i] = demand.holds_from[i] = demand.holds_to[i] = 0.0
        extent.highest[i] = math.inf if demand.mean[i] > 0 else 0.0


def wanted(demand: Poisson, trial: Trial, order: Order, count: int) -> None:
    quantiles(trial.head, trial.tail, demand.score, count)
    for i in range(count):
        mean, head, tail = demand.mean[i], trial.head[i], trial.tail[i]
        order.slope[i] = 0.0
        # Most trials fall well within the same step as the one before.
        same_step = demand.holds_from[i] < tail < demand.holds_to[i]
        if trial.active[i] and mean > 0 and head > 0 and tail > 0 and not same_step:
            k, above, from_k = least_cover(mean, head, tail, demand.score.z[i])
            demand.cover[i], order.tail_below[i], order.tail_above[i] = k, above, from_k
            demand.holds_from[i], demand.holds_to[i] = above * (1 + 1e-9), from_k * (1 - 1e-9)
        order.wanted[i] = demand.cover[i]


def sell(demand: Poisson, offered: Given, sales: Sales, count: int) -> None:
    for i in range(count):
        q, mean = offered[i], demand.mean[i]
        sales.sold[i], sales.unsold[i], sales.short[i] = 0.0, q, 0.0
        if mean > 0:
            k = np.floor(q)
            (_, above, mass), fewer = tails(k, mean), tails(k - 1, mean)[0]
            sales.sold[i] = min(mean * fewer + q * above, q)
            sales.unsold[i] = max((q - mean) * fewer + q * mass, 0.0)
            sales.short[i] = max((mean - q) * above + mean * mass, 0.0)


def audit_chances(q: Any, mean: Any) -> tuple[Any, Any]:
    above, below = audit_tails(np.floor(q) + 1, mean)
    return np.where(q < 0, 0, below), np.where(q < 0, 1, above)


def audit_sales(q: Any, mean: Any) -> tuple[Any, Any, Any]:
    (below, above), (fewer, as_many) = audit_chances(q, mean), audit_chances(q - 1, mean)
    return mean * fewer + q * above, q * below - mean * fewer, mean * as_many - q * above
