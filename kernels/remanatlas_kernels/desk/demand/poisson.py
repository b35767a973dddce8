"""Poisson demand. The quantity offered may still be fractional.

With mean μ and k = ⌊q⌋, its loss function is E[(D - q)⁺] = μ·P(D ≥ k) - q·P(D > k).
docs/model.md uses it under "One equation".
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

# A count k, then P(D <= k), P(D > k), P(D = k), and the sum of the tails that were rounded on the way.
Step = tuple[float, float, float, float, float]


class Last(Memo):
    """The Step of the last reading, unless its drift is infinite. The next is mostly a short walk away."""

    count: Row
    below: Row
    above: Row
    mass: Row
    drift: Row


class Poisson(Record):
    mean: Row
    last: Last
    lost: Row
    sought: Row  # The count to read afresh.
    too_few: Row
    enough: Row
    score: Score
    tails: Tails


@helper
def read_steps(demand: Poisson, count: int) -> None:
    """Work out the Step that is `sought` in each lane that is `lost`."""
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
    k, below, above, mass, drift = step
    mass *= mean / (k + 1)
    return k + 1, below + mass, above - mass, mass, drift + at_most(below, above)


@inline
def down(step: Step, mean: float) -> Step:
    k, below, above, mass, drift = step
    return k - 1, below - mass, above + mass, mass * (k / mean), drift + at_most(below, above)


@inline
def is_sound(step: Step) -> bool:
    return step[4] < MAX_DRIFT * at_most(step[1], step[2])


@inline
def covers(step: Step, head: float, tail: float) -> bool:
    return (step[0] >= 0) & (step[1] >= head if head < tail else step[2] <= tail)


@inline
def is_close_call(step: Step, head: float, tail: float) -> bool:
    """A tail's last digits depend on the way to it. A strict trial leaves these to a fresh reading."""
    _, below, above, mass, _ = step
    chance, edge = (head, below - mass) if head < tail else (tail, above)
    return min(chance - edge, edge + mass - chance) < 1e-11 * chance


@inline
def walk_to_cover(step: Step, mean: float, trial: Trial, i: int) -> tuple[Step, bool]:
    """The least k with P(D > k) <= tail, and whether it was near enough to be found."""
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
    """The same for the lanes that are lost: from Cornish and Fisher's guess, gallop and then bisect."""
    quantiles(trial.head, trial.tail, demand.score, count)
    for i in range(count):
        mean, z = demand.mean[i], demand.score.z[i]
        k = (
            at_least(np.floor(mean + math.sqrt(mean) * z + (z * z + 2) / 6), 0.0)
            if z * z < 9 * mean or z > 0
            else 0.0
        )
        demand.sought[i], demand.too_few[i], demand.enough[i] = k, -1.0, math.inf
    for jump in range(MAX_JUMPS):
        read_steps(demand, count)
        lost, stride = 0, 2.0**jump
        for i in range(count):
            if not demand.lost[i]:
                continue
            step, k, head, tail = recall(demand, i), demand.sought[i], trial.head[i], trial.tail[i]
            near, found = walk_to_cover(step, demand.mean[i], trial, i)
            if found:
                keep(demand, i, near)
            elif not covers(step, head, tail):
                demand.too_few[i], demand.sought[i] = k, min(k + stride, np.ceil((k + demand.enough[i]) / 2))
            elif k > demand.too_few[i] + 1:
                demand.enough[i], demand.sought[i] = k, max(k - stride, np.ceil((demand.too_few[i] + k) / 2))
            else:
                found = True
            demand.lost[i] = not found
            lost += not found
        if not lost:
            break


def prepare(demand: Poisson, extent: Extent, count: int) -> None:
    for i in range(count):
        mean = demand.mean[i]
        demand.last.drift[i], extent.mean[i] = math.inf, mean
        extent.highest[i], extent.typical[i], extent.tapers[i] = (
            math.inf if mean > 0 else 0.0,
            mean + math.sqrt(mean),
            mean > 0,
        )


def chance(demand: Poisson, offered: Given, hasty: int, chance: Chance, count: int) -> None:
    """The square root of demand is nearly normal."""
    for i in range(count):
        root = chance.density[i] = math.sqrt(offered[i] + 0.25)
        demand.score.z[i] = 2 * (root - math.sqrt(demand.mean[i]))
    rough_tails(demand.score, chance.head, chance.tail, count)
    for i in range(count):
        per_root = 1 / chance.density[i]
        chance.density[i] = demand.score.density[i] * per_root
        chance.density_slope[i] = -offered[i] * per_root * (demand.score.z[i] + per_root / 2)


def wanted(demand: Poisson, trial: Trial, order: Order, count: int) -> None:
    lost, last = 0, demand.last
    for i in range(count):
        found = not (trial.active[i] and is_open(demand, trial, i))
        if not found and last.drift[i] < math.inf:
            step, found = walk_to_cover(recall(demand, i), demand.mean[i], trial, i)
            keep(demand, i, step)
        demand.lost[i] = not found
        lost += not found
    if lost:
        find_covers(demand, trial, count)
    for i in range(count):
        stepped, endless = is_open(demand, trial, i), (demand.mean[i] > 0) & (trial.head[i] > 0)
        found = choose(demand.lost[i] > 0, math.nan, last.count[i])
        order.wanted[i], order.slope[i] = choose(stepped, found, choose(endless, math.inf, 0.0)), 0.0
        order.tail_below[i] = choose(stepped, last.above[i], -math.inf)
        order.tail_above[i] = choose(stepped, last.above[i] + last.mass[i], math.inf)


@inline
def is_open(demand: Poisson, trial: Trial, i: int) -> bool:
    """Whether the order takes a search. Otherwise it is nothing, or has no end."""
    return (demand.mean[i] > 0) & (trial.head[i] > 0) & (trial.tail[i] > 0)


def meet(demand: Poisson, trial: Trial, line: Line, count: int) -> None:
    for i in range(count):
        line.meets_at[i] = math.nan
        if trial.active[i] and is_open(demand, trial, i):
            line.meets_at[i] = crossing(
                recall(demand, i), demand.mean[i], trial.tail[i], line.level[i], line.slope[i]
            )


@inline
def crossing(step: Step, mean: float, tail: float, level: float, slope: float) -> float:
    """Walk to where a line that rises through (tail, level) meets the steps, or just past their riser."""
    start, more = step[0], level > step[0]
    for _ in range(LONG_WALK):
        edge = step[2] if more else step[2] + step[3]
        supplied = level + slope * (edge - tail)
        if supplied <= step[0] if more else supplied >= step[0]:
            return math.nan if step[0] == start else tail + (step[0] - level) / slope
        if abs(supplied - step[0]) <= 1:
            return edge * (1 - PAST if more else 1 + PAST)
        step = up(step, mean) if more else down(step, mean)
    return edge - (supplied - step[0]) / (slope + 1 / step[3])


def sell(demand: Poisson, offer: Offer, sales: Sales, count: int) -> None:
    lost = 0
    for i in range(count):
        k, mean, step = np.floor(offer.quantity[i]), demand.mean[i], recall(demand, i)
        step = down(step, mean) if step[0] == k + 1 and step[4] < math.inf else step
        demand.lost[i] = mean > 0 and not (step[0] == k and is_sound(step))
        demand.sought[i] = k
        keep(demand, i, step)
        lost += demand.lost[i] > 0
    if lost:
        read_steps(demand, count)
    for i in range(count):
        q, mean, (k, below, above, mass, _) = offer.quantity[i], demand.mean[i], recall(demand, i)
        fewer = below - mass  # P(D < k)
        if fewer < below / 16:  # Then k is far below the mean, and the series is short.
            term, fewer = mass, 0.0
            for j in range(int(min(k, 15))):
                term *= (k - j) / mean
                fewer += term
        fewer = fewer if k > 0 else 0.0
        sales.sold[i] = min(mean * fewer + q * above, q) if mean > 0 else 0.0
        sales.unsold[i] = max((q - mean) * fewer + q * mass, 0.0) if mean > 0 else q
        sales.short[i] = max((mean - q) * above + mean * mass, 0.0) if mean > 0 else 0.0


def cover(demand: Poisson, quantity: Given, chance: Chance, count: int) -> None:
    lost = 0
    for i in range(count):
        k = np.floor(quantity[i])
        demand.lost[i] = demand.mean[i] > 0 and not (demand.last.count[i] == k and demand.last.drift[i] == 0)
        demand.sought[i] = k
        lost += demand.lost[i] > 0
    if lost:
        read_steps(demand, count)
    for i in range(count):
        chance.head[i], chance.tail[i] = (
            (demand.last.below[i], demand.last.above[i]) if demand.mean[i] > 0 else (1.0, 0.0)
        )


def audit_chances(q: Any, mean: Any) -> tuple[Any, Any]:
    above, below = audit_tails(np.floor(q) + 1, mean)
    return np.where(q < 0, 0, below), np.where(q < 0, 1, above)


def audit_sales(q: Any, mean: Any) -> tuple[Any, Any, Any]:
    (below, above), (fewer, as_many) = audit_chances(q, mean), audit_chances(q - 1, mean)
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
