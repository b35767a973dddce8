"""Gamma demand, given by its mean and standard deviation.

With shape a, scale θ and the upper incomplete gamma function Q, its loss function is
E[(D - q)⁺] = a·θ·Q(a + 1, q/θ) - q·Q(a, q/θ).
docs/model/one-period.md uses it under "One equation".
"""

import math
from typing import Any

import numpy as np

from ...machine.intrinsics import choose
from ...machine.jit import helper, inline
from ...machine.lanes import Given, Record, Row, update
from ...special.elementary import at_least, at_most, clip, exp, inverse_cbrt, log, log1p, log_ratio
from ...special.gaussian import Score, quantiles, rough_tails
from ...special.incomplete_gamma import Tails, audit_tails, bend, gamma_tails, log_peak
from . import Chance, Extent, Family, Offer, Order, Sales, Trial, settle_if_certain

MAX_STEPS = 60
LEAST_ORDER, LEAST_TAIL = 1e-250, 1e-285  # A quantile that underflows is still an order.
DEEP = 1e-3  # A smaller P(D > q) counts as deep in the upper tail.
REACH = 0.008  # Of the series about an anchor, in the lengths over which the density changes.


class Gamma(Record):
    mean: Row
    sd: Row
    shape: Row
    peak: Row  # log_peak(shape)
    far: Row  # Whether the lane needs an exact reading, as when its quantile is far from the anchor.
    astray: Row  # Whether it is so far that a fresh guess is better than a step.
    score: Score
    anchor: Tails  # The last exact reading. Quantiles near it follow from a short series.


def prepare(demand: Gamma, extent: Extent, count: int) -> None:
    """Describe demand in `extent`, work out the shape's constants, and drop the anchor."""
    for i in range(count):
        mean, sd = demand.mean[i], demand.sd[i]
        extent.mean[i] = mean
        extent.highest[i] = math.inf if sd > 0 else mean
        extent.typical[i] = mean + sd
        extent.tapers[i] = sd > 0
        demand.shape[i] = (mean / sd) ** 2
        demand.anchor.lower[i] = math.nan
        demand.anchor.upper[i] = math.nan
    for i in range(count):
        demand.peak[i] = log_peak(demand.shape[i])


def chance(demand: Gamma, offered: Given, hasty: int, chance: Chance, count: int) -> None:
    """Approximate P(D <= q), P(D > q) and the density at q = `offered`.

    By Wilson and Hilferty, the cube root of demand is nearly normal.
    """
    for i in range(count):
        relative = offered[i] / demand.mean[i]
        root_sd = demand.sd[i] / (3 * demand.mean[i])
        scaled_root = chance.density[i] = relative * inverse_cbrt(relative) ** 2 / root_sd
        demand.score.z[i] = scaled_root - 1 / root_sd + root_sd
    rough_tails(demand.score, chance.head, chance.tail, count)
    for i in range(count):
        chance.density_slope[i] = -(2 + demand.score.z[i] * chance.density[i]) / 3
        chance.density[i] *= demand.score.density[i] / (3 * offered[i])


@inline
def distance(anchor: Tails, i: int, trial: Trial) -> float:
    """Newton's step in log q from the anchor to the trial's quantile, taken on the smaller tail."""
    head, tail = trial.head[i], at_least(trial.tail[i], LEAST_TAIL)
    return (head - anchor.lower[i] if head < tail else anchor.upper[i] - tail) / anchor.front[i]


@inline
def is_random(demand: Gamma, trial: Trial, i: int) -> bool:
    """Whether demand has a spread, and the trial's fractile lies strictly between 0 and 1."""
    return (demand.sd[i] > 0) & (trial.head[i] > 0) & (trial.tail[i] > 0)


@inline
def is_within(demand: Gamma, trial: Trial, i: int, reach: float) -> bool:
    """Whether the quantile is within `reach` of the anchor, in lengths over which the density changes.

    It is false without an anchor, whose tails are then NaN.
    """
    step, u = distance(demand.anchor, i, trial), demand.anchor.excess[i]
    # In log q, the log density has the slope -u and the curvature -(u + shape).
    return step * step * (u * u + u + demand.shape[i] + 0.2) < reach * reach


@helper
def mark_far(demand: Gamma, trial: Trial, count: int) -> int:
    """Flag as `far` the lanes whose quantile is beyond the reach of the anchor's series, and count them."""
    far = 0
    for i in range(count):
        demand.far[i] = is_random(demand, trial, i) & (not is_within(demand, trial, i, REACH))
        far += demand.far[i] > 0
    return far


def wanted(demand: Gamma, trial: Trial, order: Order, count: int) -> None:
    """Set the order to the quantile with P(D > q) = tail, and its slope. It is NaN if the search fails.

    The anchor, an exact reading, is moved until the quantile is near. A Taylor series covers the rest.
    """
    anchor = demand.anchor
    for attempt in range(MAX_STEPS):
        if not mark_far(demand, trial, count):
            break
        if improve(demand, trial, attempt > 0, count):
            guess(demand, trial, count)
        gamma_tails(demand.far, anchor, count)
    for i in range(count):
        # The Taylor series of the inverse, whose derivative is 1 / density. It gives log(q / mean).
        w = distance(anchor, i, trial)
        u = anchor.excess[i]
        x, uu = u + demand.shape[i], u * u
        third = 2 * uu + x
        fourth = u * (6 * uu + 7 * x) + x
        fifth = uu * (24 * uu + 46 * x) + x * (11 * u + 7 * x + 1)
        sixth = u * uu * (120 * uu + 326 * x) + x * (101 * uu + u * (127 * x + 16) + 25 * x + 1)
        rest = third * (1 / 6) + w * (fourth * (1 / 24) + w * (fifth * (1 / 120) + w * sixth * (1 / 720)))
        order.wanted[i] = anchor.y[i] + (w + w * w * (u / 2 + w * rest))
        steepening = 1 + w * (u + w * (third / 2 + w * (fourth * (1 / 6) + w * fifth * (1 / 24))))
        order.slope[i] = steepening / anchor.front[i]
    for i in range(count):
        mean = demand.mean[i]
        random = is_random(demand, trial, i)
        q = math.nan if demand.far[i] else at_least(mean * exp(order.wanted[i]), LEAST_ORDER)
        order.wanted[i], order.slope[i] = choose(random, q, mean), choose(random, q * order.slope[i], 0.0)


@helper
def guess(demand: Gamma, trial: Trial, count: int) -> None:
    """Move the anchor of each lane flagged `astray` to a first guess at its quantile.

    That is the greater of Wilson and Hilferty's cube and the power law of tiny quantiles, which is never too
    high. Deep in the upper tail, it is cut off at `upper_bound`.
    """
    anchor = demand.anchor
    quantiles(trial.head, trial.tail, demand.score, count)
    for i in range(count):
        root_sd = demand.sd[i] / (3 * demand.mean[i])
        root = (demand.score.z[i] - root_sd) * root_sd
        demand.score.z[i] = 3 * log1p(root) if root > -1 else -math.inf
    deep = 0
    for i in range(count):
        a = anchor.a[i] = demand.shape[i]
        y = at_least(demand.score.z[i], (log(trial.head[i] * a) - demand.peak[i]) / a - 1)
        anchor.peak[i] = demand.peak[i]
        update(anchor.y, i, demand.astray[i] > 0, y)
        deep += trial.tail[i] < DEEP
    if deep:
        for i in range(count):
            if demand.astray[i] and trial.tail[i] < DEEP:
                anchor.y[i] = min(anchor.y[i], upper_bound(demand.shape[i], trial.tail[i]))


@helper
def improve(demand: Gamma, trial: Trial, guessed: bool, count: int) -> int:
    """Move each `far` anchor by a step of Halley's method on the log of the smaller tail.

    Unless a guess has been made, a lane that is too far for that is flagged `astray`. Returns how many are.
    """
    anchor = demand.anchor
    astray = 0
    for i in range(count):
        demand.astray[i] = (demand.far[i] > 0) & (not guessed) & (not is_within(demand, trial, i, 1.0))
        astray += demand.astray[i] > 0
    for i in range(count):
        if demand.far[i] > demand.astray[i]:  # The lane is far, but not astray.
            head, tail = trial.head[i], at_least(trial.tail[i], LEAST_TAIL)
            mass, target = (anchor.lower[i], head) if head < tail else (-anchor.upper[i], -tail)
            slope = anchor.front[i] / mass
            step = log(mass / target) / slope
            y = anchor.y[i] - step / (1 - clip(step * (-anchor.excess[i] - slope) / 2, -0.5, 0.5))
            anchor.y[i] = min(y, upper_bound(demand.shape[i], tail)) if step < -0.5 else y
    return astray


@inline
def upper_bound(a: float, tail: float) -> float:
    """A bound on log(q / mean), from Chernoff's inequality. A guess beyond it could underflow the tail."""
    depth = -math.log(max(tail, LEAST_TAIL)) / a
    return math.log1p(depth + math.log1p(depth + math.log1p(1 + 1.4 * depth)))


def sell(demand: Gamma, offer: Offer, sales: Sales, count: int) -> None:
    """Set the expected sales, leftovers and shortage at the quantity offered. This uses up the anchor."""
    tails = demand.anchor
    unknown = 0
    cancelling = 0
    for i in range(count):
        tails.a[i] = demand.shape[i]
        tails.peak[i] = demand.peak[i]
        tails.y[i] = log_ratio(offer.quantity[i], demand.mean[i])
        tails.lower[i], tails.upper[i] = offer.head[i], offer.tail[i]
        # The offer's chances serve unless they are NaN or deep, or the order was raised to LEAST_ORDER.
        is_known = (offer.tail[i] > DEEP) & (offer.quantity[i] > 2 * LEAST_ORDER)
        demand.far[i] = (demand.sd[i] > 0) & (offer.quantity[i] > 0) & (not is_known)
        unknown += demand.far[i] > 0
    if unknown:
        gamma_tails(demand.far, tails, count)
    else:
        for i in range(count):
            tails.front[i] = tails.peak[i] - tails.a[i] * bend(tails.y[i])
        for i in range(count):
            tails.front[i] = exp(tails.front[i])
    for i in range(count):
        q = offer.quantity[i]
        mean = demand.mean[i]
        shift = tails.front[i] / tails.a[i]
        random = (demand.sd[i] > 0) & (q > 0)
        below = tails.lower[i] - shift  # P(a + 1, x)
        sales.sold[i] = at_most(mean * below + q * tails.upper[i] if random else mean, q)
        sales.unsold[i] = at_least(q * tails.lower[i] - mean * below if random else q - mean, 0.0)
        sales.short[i] = at_least((mean - q) * tails.upper[i] + mean * shift if random else mean - q, 0.0)
        demand.far[i] = random & (below < tails.lower[i] / 16)
        cancelling += demand.far[i] > 0
    # Where that difference cancels, x is far below a + 1, and the series of P(a + 1, x) is short.
    if cancelling:
        for i in range(count):
            if demand.far[i]:
                q, mean, a = offer.quantity[i], demand.mean[i], tails.a[i]
                term = tails.front[i] / a
                below = 0.0
                x = a * q / mean
                for k in range(1, 16):
                    term *= x / (a + k)
                    below += term
                sales.sold[i] = min(mean * below + q * tails.upper[i], q)
                sales.unsold[i] = max(q * tails.lower[i] - mean * below, 0.0)
    for i in range(count):
        tails.lower[i] = tails.upper[i] = math.nan  # These rows were scratch here, so they are no anchor.


def cover(demand: Gamma, quantity: Given, chance: Chance, count: int) -> None:
    """Set P(D <= q) and P(D > q) at each quantity, exactly. This uses up the anchor."""
    tails = demand.anchor
    for i in range(count):
        tails.a[i] = demand.shape[i]
        tails.peak[i] = demand.peak[i]
        tails.y[i] = log_ratio(quantity[i], demand.mean[i])
        demand.far[i] = (demand.sd[i] > 0) & (quantity[i] > 0)
    gamma_tails(demand.far, tails, count)
    for i in range(count):
        chance.head[i], chance.tail[i] = (tails.lower[i], tails.upper[i]) if quantity[i] > 0 else (0.0, 1.0)
        tails.lower[i] = tails.upper[i] = math.nan
    settle_if_certain(demand.mean, demand.sd, quantity, chance, count)


def audit_chances(q: Any, mean: Any, sd: Any) -> tuple[Any, Any]:
    """P(D <= q) and P(D > q), in plain NumPy."""
    a = (mean / sd) ** 2
    below, above = audit_tails(a, a * q / mean)
    return np.where(sd > 0, below, q >= mean), np.where(sd > 0, above, q < mean)


def audit_sales(q: Any, mean: Any, sd: Any) -> tuple[Any, Any, Any]:
    """The expected sales, leftovers and shortage at q, in plain NumPy."""
    below, above = audit_chances(q, mean, sd)
    a = (mean / sd) ** 2
    # These are the parts of mean demand that lie below and above q.
    lower, upper = np.where(sd > 0, audit_tails(a + 1, a * q / mean), (below, above)) * mean
    return lower + q * above, q * below - lower, upper - q * above


FAMILY = Family(
    Gamma,
    prepare,
    wanted,
    sell,
    cover,
    audit_chances,
    audit_sales,
    chance=chance,
    chance_is_rough=True,
    worth_a_table=True,
)
