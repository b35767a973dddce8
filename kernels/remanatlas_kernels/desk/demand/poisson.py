"""Poisson demand. The quantity offered may still be fractional.

With mean μ and k = ⌊q⌋, its loss function is E[(D - q)⁺] = μ·P(D ≥ k) - q·P(D > k).
docs/model/one-period.md uses it under "One equation".
"""

import math
from typing import Any

import numpy as np

from ...machine.intrinsics import choose
from ...machine.jit import helper, inline
from ...machine.lanes import Given, Memo, Record, Row
from ...special.elementary import at_least, at_most, log_ratio
from ...special.gaussian import Score, quantiles, rough_tails
from ...special.incomplete_gamma import Tails, audit_tails, gamma_tails, log_peak
from ...tables.lookup import PAST, Line
from . import Chance, Extent, Family, Offer, Order, Sales, Trial

MAX_JUMPS, SHORT_WALK, LONG_WALK = 200, 8, 48
MAX_DRIFT = 32.0  # Roundings that a tail may gather on a walk.

# A count k, then P(D <= k), P(D > k), P(D = k), and the drift. That is the sum of the smaller tails on the
# walk since the last exact reading, and measures the rounding error gathered.
Step = tuple[float, float, float, float, float]


class Last(Memo):
    """The Step of the last reading, or none if `drift` is infinite. The next is mostly a short walk away."""

    count: Row
    below: Row
    above: Row
    mass: Row
    drift: Row


class Poisson(Record):
    mean: Row
    last: Last
    lost: Row  # Whether the lane needs an exact reading, since the memo cannot answer it.
    sought: Row  # The count to read afresh.
    too_few: Row  # The search's bracket: a count below the quantile, and one at or above it.
    enough: Row
    score: Score
    tails: Tails


@helper
def read_steps(demand: Poisson, count: int) -> None:
    """In each lane flagged `lost`, work out the exact Step at the count `sought`, and keep it as the memo."""
    # With the incomplete gamma functions, P(D <= k) = Q(k + 1, μ) and P(D > k) = P(k + 1, μ).
    tails, sought = demand.tails, demand.sought
    for i in range(count):
        tails.a[i], tails.y[i] = sought[i] + 1, log_ratio(demand.mean[i], sought[i] + 1)
    for i in range(count):
        tails.peak[i] = log_peak(tails.a[i])
    gamma_tails(demand.lost, tails, count)
    for i in range(count):
        if demand.lost[i]:
            keep(demand, i, (sought[i], tails.upper[i], tails.lower[i], tails.front[i] / demand.mean[i], 0.0))


@inline
def keep(demand: Poisson, i: int, step: Step) -> None:
    last = demand.last
    last.count[i], last.below[i], last.above[i], last.mass[i], last.drift[i] = step


@inline
def recall(demand: Poisson, i: int) -> Step:
    last = demand.last
    return last.count[i], last.below[i], last.above[i], last.mass[i], last.drift[i]


@inline
def up(step: Step, mean: float) -> Step:
    """The Step at k + 1, by the recurrence of the Poisson probabilities."""
    k, below, above, mass, drift = step
    mass *= mean / (k + 1)
    return k + 1, below + mass, above - mass, mass, drift + at_most(below, above)


@inline
def down(step: Step, mean: float) -> Step:
    """The Step at k - 1, by the recurrence of the Poisson probabilities."""
    k, below, above, mass, drift = step
    return k - 1, below - mass, above + mass, mass * (k / mean), drift + at_most(below, above)


@inline
def is_sound(step: Step) -> bool:
    """Whether the Step's drift is small enough, against its smaller tail, for its chances to be trusted."""
    return step[4] < MAX_DRIFT * at_most(step[1], step[2])


@inline
def covers(step: Step, head: float, tail: float) -> bool:
    """Whether the Step's count k has P(D > k) <= tail. The smaller of `head` and `tail` is compared."""
    return (step[0] >= 0) & (step[1] >= head if head < tail else step[2] <= tail)


@inline
def is_close_call(step: Step, head: float, tail: float) -> bool:
    """Whether the trial lies so near an end of this Step that rounding could change the quantile.

    A tail's last digits depend on the walk to it, so a strict trial leaves such a case to an exact reading.
    """
    _, below, above, mass, _ = step
    chance, edge = (head, below - mass) if head < tail else (tail, above)
    return min(chance - edge, edge + mass - chance) < 1e-11 * chance


@inline
def walk_to_cover(step: Step, mean: float, trial: Trial, i: int) -> tuple[Step, bool]:
    """Walk towards the least k with P(D > k) <= tail. Returns the Step reached, and whether it is that k.

    The flag is also false if the walk has gathered too much rounding, or a strict trial is a close call.
    """
    head, tail = trial.head[i], trial.tail[i]
    for _ in range(SHORT_WALK):
        if not covers(step, head, tail):
            step = up(step, mean)
        elif covers(down(step, mean), head, tail):
            step = down(step, mean)
        else:
            return step, is_sound(step) and not (trial.strict[i] and is_close_call(step, head, tail))
    return step, False


@helper
def find_covers(demand: Poisson, trial: Trial, count: int) -> None:
    """In each lane flagged `lost`, find the least k with P(D > k) <= tail, keep its Step and clear the flag.

    The search starts from Cornish and Fisher's approximation, doubles its stride, and then bisects.
    """
    quantiles(trial.head, trial.tail, demand.score, count)
    for i in range(count):
        mean, z = demand.mean[i], demand.score.z[i]
        k = (
            at_least(np.floor(mean + math.sqrt(mean) * z + (z * z + 2) / 6), 0.0)
            if z * z < 9 * mean or z > 0
            else 0.0
        )
        demand.sought[i] = k
        demand.too_few[i] = -1.0
        demand.enough[i] = math.inf
    for jump in range(MAX_JUMPS):
        read_steps(demand, count)
        pending = 0
        stride = 2.0**jump
        for i in range(count):
            if not demand.lost[i]:
                continue
            step = recall(demand, i)
            k = demand.sought[i]
            head = trial.head[i]
            tail = trial.tail[i]
            near, found = walk_to_cover(step, demand.mean[i], trial, i)
            if found:
                keep(demand, i, near)
            elif not covers(step, head, tail):
                demand.too_few[i] = k
                demand.sought[i] = min(k + stride, np.ceil((k + demand.enough[i]) / 2))
            elif k > demand.too_few[i] + 1:
                demand.enough[i] = k
                demand.sought[i] = max(k - stride, np.ceil((demand.too_few[i] + k) / 2))
            else:
                found = True  # k is enough, and k - 1 is too few.
            demand.lost[i] = not found
            pending += not found
        if not pending:
            break


def prepare(demand: Poisson, extent: Extent, count: int) -> None:
    """Describe demand in `extent`, and empty the memo."""
    for i in range(count):
        mean = demand.mean[i]
        demand.last.drift[i] = math.inf  # No Step is remembered.
        extent.mean[i] = mean
        extent.highest[i] = math.inf if mean > 0 else 0.0
        extent.typical[i] = mean + math.sqrt(mean)
        extent.tapers[i] = mean > 0


def chance(demand: Poisson, offered: Given, hasty: int, chance: Chance, count: int) -> None:
    """Approximate P(D <= q), P(D > q) and the density at q = `offered`, taking √D as normal."""
    for i in range(count):
        root = chance.density[i] = math.sqrt(offered[i] + 0.25)
        demand.score.z[i] = 2 * (root - math.sqrt(demand.mean[i]))
    rough_tails(demand.score, chance.head, chance.tail, count)
    for i in range(count):
        per_root = 1 / chance.density[i]
        chance.density[i] = demand.score.density[i] * per_root
        chance.density_slope[i] = -offered[i] * per_root * (demand.score.z[i] + per_root / 2)


def wanted(demand: Poisson, trial: Trial, order: Order, count: int) -> None:
    """Set the order to the least count k with P(D > k) <= tail, and the tails at which it next jumps.

    A short walk from the remembered Step serves most lanes. The others are flagged `lost`, and searched.
    """
    pending = 0
    last = demand.last
    for i in range(count):
        # A lane that is inactive, or whose order is 0 or infinite, has nothing to find.
        found = not (trial.active[i] and is_open(demand, trial, i))
        if not found and last.drift[i] < math.inf:  # An infinite drift means that no Step is remembered.
            step, found = walk_to_cover(recall(demand, i), demand.mean[i], trial, i)
            keep(demand, i, step)
        demand.lost[i] = not found
        pending += not found
    if pending:
        find_covers(demand, trial, count)
    for i in range(count):
        is_searched = is_open(demand, trial, i)
        is_unbounded = (demand.mean[i] > 0) & (trial.head[i] > 0)
        # From here `found` is the count itself, or NaN if the search failed.
        found = choose(demand.lost[i] > 0, math.nan, last.count[i])
        order.wanted[i] = choose(is_searched, found, choose(is_unbounded, math.inf, 0.0))
        order.slope[i] = 0.0
        order.tail_below[i] = choose(is_searched, last.above[i], -math.inf)
        order.tail_above[i] = choose(is_searched, last.above[i] + last.mass[i], math.inf)


@inline
def is_open(demand: Poisson, trial: Trial, i: int) -> bool:
    """Whether the order takes a search. Otherwise it is 0 or infinite."""
    return (demand.mean[i] > 0) & (trial.head[i] > 0) & (trial.tail[i] > 0)


def meet(demand: Poisson, trial: Trial, line: Line, count: int) -> None:
    """Set `line.meets_at` to the tail at which the rising supply line meets the steps of the order.

    It is NaN if they meet on the trial's own step, or the lane is inactive or took no search.
    """
    for i in range(count):
        line.meets_at[i] = math.nan
        if trial.active[i] and is_open(demand, trial, i):
            line.meets_at[i] = crossing(
                recall(demand, i), demand.mean[i], trial.tail[i], line.level[i], line.slope[i]
            )


@inline
def crossing(step: Step, mean: float, tail: float, level: float, slope: float) -> float:
    """The tail at which a line that rises through (tail, level) meets the steps, walking from `step`.

    If the line passes through a jump, the result lies just past it. It is NaN if they meet on the first step.
    """
    start = step[0]
    upwards = level > step[0]
    for _ in range(LONG_WALK):
        edge = step[2] if upwards else step[2] + step[3]
        supplied = level + slope * (edge - tail)
        if supplied <= step[0] if upwards else supplied >= step[0]:
            return math.nan if step[0] == start else tail + (step[0] - level) / slope
        if abs(supplied - step[0]) <= 1:
            return edge * (1 - PAST if upwards else 1 + PAST)
        step = up(step, mean) if upwards else down(step, mean)
    # The crossing is far away, so the steps are taken as a line that falls by 1 / P(D = k).
    return edge - (supplied - step[0]) / (slope + 1 / step[3])


def sell(demand: Poisson, offer: Offer, sales: Sales, count: int) -> None:
    """Set the expected sales, leftovers and shortage at the quantity offered, from the Step at its floor."""
    pending = 0
    for i in range(count):
        k = np.floor(offer.quantity[i])
        mean = demand.mean[i]
        step = recall(demand, i)
        step = down(step, mean) if step[0] == k + 1 and step[4] < math.inf else step
        demand.lost[i] = mean > 0 and not (step[0] == k and is_sound(step))
        demand.sought[i] = k
        keep(demand, i, step)
        pending += demand.lost[i] > 0
    if pending:
        read_steps(demand, count)
    for i in range(count):
        q, mean, (k, below, above, mass, _) = offer.quantity[i], demand.mean[i], recall(demand, i)
        fewer = below - mass  # P(D < k)
        if fewer < below / 16:  # The difference cancels, but k is far below the mean, so a series is short.
            term, fewer = mass, 0.0
            for j in range(int(min(k, 15))):
                term *= (k - j) / mean
                fewer += term
        fewer = fewer if k > 0 else 0.0
        sales.sold[i] = min(mean * fewer + q * above, q) if mean > 0 else 0.0
        sales.unsold[i] = max((q - mean) * fewer + q * mass, 0.0) if mean > 0 else q
        sales.short[i] = max((mean - q) * above + mean * mass, 0.0) if mean > 0 else 0.0


def cover(demand: Poisson, quantity: Given, chance: Chance, count: int) -> None:
    """Set P(D <= q) and P(D > q) at each quantity. The memo serves only if it is an exact reading of ⌊q⌋."""
    pending = 0
    for i in range(count):
        k = np.floor(quantity[i])
        demand.lost[i] = demand.mean[i] > 0 and not (demand.last.count[i] == k and demand.last.drift[i] == 0)
        demand.sought[i] = k
        pending += demand.lost[i] > 0
    if pending:
        read_steps(demand, count)
    for i in range(count):
        chance.head[i], chance.tail[i] = (
            (demand.last.below[i], demand.last.above[i]) if demand.mean[i] > 0 else (1.0, 0.0)
        )


def audit_chances(q: Any, mean: Any) -> tuple[Any, Any]:
    """P(D <= q) and P(D > q), in plain NumPy."""
    above, below = audit_tails(np.floor(q) + 1, mean)
    return np.where(q < 0, 0, below), np.where(q < 0, 1, above)


def audit_sales(q: Any, mean: Any) -> tuple[Any, Any, Any]:
    """The expected sales, leftovers and shortage at q, in plain NumPy."""
    below, above = audit_chances(q, mean)
    fewer, as_many = audit_chances(q - 1, mean)
    return mean * fewer + q * above, q * below - mean * fewer, mean * as_many - q * above


FAMILY = Family(
    Poisson,
    prepare,
    wanted,
    sell,
    cover,
    audit_chances,
    audit_sales,
    chance=chance,
    meet=meet,
    chance_is_rough=True,
)
