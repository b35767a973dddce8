"""What a given quantity brings the sales desk: its sales, what one more unit is worth, and its risk.

The loss against selling every unit is (p - h)·(q - D)⁺ + ℓ·(D - q)⁺. Its *edge* is the loss that the worst
share α of outcomes exceed, and their mean loss is the edge plus the expected excess over α.
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import helper, inline
from ..machine.lanes import Record, Room, Row, Stream
from ..model.case import Case
from ..model.demand import Chance, Extent, Offer, Sales
from ..names import TIE
from ..special.elementary import at_least, at_most, ratio

PARAMETERS = ("price", "salvage_value", "shortage_penalty", "risk_level")
MAX_STEPS, SHUT = 500, 1e-14


class Outlook(Record):
    offered: Row
    sales: Row
    unsold: Row
    shortage: Row
    service_level: Row
    next_value: Row  # Of one more unit, to the objective.
    edge: Row
    premium: Row  # Expected profit, less that in the worst outcomes.


class Trial(Record):
    edge: Row
    left: Row  # The chances of a greater loss from leftovers, and from shortages.
    short: Row
    excess: Row  # Of their sum over α.


class Desk(Record):
    case: Case
    plan: Outlook
    demand: Room
    extent: Extent
    offer: Offer
    sales: Sales
    chance: Chance
    trial: Trial
    low: Trial
    high: Trial
    side: Row  # Which end moved last.
    width: Row  # Of the bracket, a few steps ago.
    prepare: int
    sell: int
    cover: int
    stepped: int
    cautious: int
    stream: Stream


def appraise(lanes: Desk, count: int) -> None:
    case, plan, offer, chance = lanes.case, lanes.plan, lanes.offer, lanes.chance
    call(lanes.prepare, lanes.demand, lanes.extent, count)
    for i in range(count):
        offer.quantity[i], offer.head[i], offer.tail[i] = plan.offered[i], math.nan, math.nan
    call(lanes.sell, lanes.demand, offer, lanes.sales, count)
    sales, stepped, cautious = lanes.sales, lanes.stepped, lanes.cautious
    for i in range(count):
        plan.sales[i], plan.unsold[i], plan.shortage[i] = sales.sold[i], sales.unsold[i], sales.short[i]
        # A quantity within a tie of a jump covers it.
        offer.quantity[i] *= 1 + TIE if stepped or not lanes.extent.tapers[i] else 1.0
    call(lanes.cover, lanes.demand, offer.quantity, chance, count)
    for i in range(count):
        level, head, tail = case.risk_level[i] if cautious else 1.0, chance.head[i], chance.tail[i]
        plan.service_level[i] = head
        # Where only one tail loses, it holds all the worst outcomes.
        by_head = at_most(head / level, 1.0), at_least((tail - (1 - level)) / level, 0.0)
        by_tail = at_least((head - (1 - level)) / level, 0.0), at_most(tail / level, 1.0)
        plan.next_value[i] = value(case, i, by_head if case.shortage_penalty[i] == 0 else by_tail)
    if lanes.cautious:
        find_edge(lanes, count)
        read_risk(lanes, count)


@inline
def value(case: Case, i: int, chances: tuple[float, float]) -> float:
    return case.salvage_value[i] * chances[0] + (case.price[i] + case.shortage_penalty[i]) * chances[1]


@inline
def mean_loss(lanes: Desk, i: int) -> float:
    case, plan = lanes.case, lanes.plan
    return (case.price[i] - case.salvage_value[i]) * plan.unsold[i] + case.shortage_penalty[
        i
    ] * plan.shortage[i]


@inline
def demands_at(lanes: Desk, i: int, edge: float) -> tuple[float, float]:
    """The low demand and the high one with this loss; below 0 where there is none."""
    case, q = lanes.case, lanes.plan.offered[i]
    margin, penalty = case.price[i] - case.salvage_value[i], case.shortage_penalty[i]
    return q - edge / margin if margin > 0 else -1.0, q + edge / penalty if penalty > 0 else -1.0


@helper
def find_edge(lanes: Desk, count: int) -> None:
    """By the Illinois rule within a bracket, and by bisection where that stalls or demand has steps."""
    trial, low, high, quantity = lanes.trial, lanes.low, lanes.high, lanes.offer.quantity
    for i in range(count):
        level = lanes.case.risk_level[i]
        trial.edge[i], low.edge[i], lanes.side[i], lanes.width[i] = 0.0, 0.0, 0.0, math.inf
        high.edge[i] = 2 * mean_loss(lanes, i) / level if level < 1 else 0.0  # After Markov.
        high.left[i], high.short[i], high.excess[i] = 0.0, 0.0, -level
    for step in range(MAX_STEPS):
        for which in range(2):
            for i in range(count):
                quantity[i] = at_least(demands_at(lanes, i, trial.edge[i])[which], 0.0)
            call(lanes.cover, lanes.demand, quantity, lanes.chance, count)
            found, chances = (trial.short, lanes.chance.tail) if which else (trial.left, lanes.chance.head)
            for i in range(count):
                found[i] = choose(demands_at(lanes, i, trial.edge[i])[which] >= 0, chances[i], 0.0)
        going = 0
        for i in range(count):
            if step == 0 or not is_shut(lanes, i):
                shrink(lanes, i)
                going += not is_shut(lanes, i)
                propose(lanes, i, step % 4 == 3)
        if not going:
            break


@inline
def is_shut(lanes: Desk, i: int) -> bool:
    return not lanes.high.edge[i] - lanes.low.edge[i] > SHUT * (lanes.low.edge[i] + mean_loss(lanes, i))


@inline
def take(trial: Trial, end: Trial, i: int) -> None:
    end.edge[i], end.left[i], end.short[i], end.excess[i] = (
        trial.edge[i],
        trial.left[i],
        trial.short[i],
        trial.excess[i],
    )


@inline
def shrink(lanes: Desk, i: int) -> None:
    trial, level = lanes.trial, lanes.case.risk_level[i]
    excess = trial.excess[i] = trial.left[i] + trial.short[i] - level
    if excess >= -SHUT * level or trial.edge[i] == 0:
        take(trial, lanes.low, i)
    if excess <= SHUT * level:
        take(trial, lanes.high, i)
    if excess * lanes.side[i] > 0:
        (lanes.high if excess > 0 else lanes.low).excess[i] *= 0.5
    lanes.side[i] = excess


@inline
def propose(lanes: Desk, i: int, review: bool) -> None:
    low, high = lanes.low.edge[i], lanes.high.edge[i]
    secant = low + (high - low) * ratio(lanes.low.excess[i], lanes.low.excess[i] - lanes.high.excess[i])
    stalls = lanes.stepped or not low < secant < high or (review and high - low > lanes.width[i] / 4)
    scale = at_least(low, mean_loss(lanes, i))
    middle = math.sqrt(scale) * math.sqrt(high) if high > 4 * scale else (low + high) / 2
    lanes.trial.edge[i] = middle if stalls or high > 100 * scale else secant
    lanes.width[i] = high - low if review else lanes.width[i]


@helper
def read_risk(lanes: Desk, count: int) -> None:
    case, plan, low, high, sales = lanes.case, lanes.plan, lanes.low, lanes.high, lanes.sales
    for i in range(count):
        plan.edge[i], plan.premium[i] = high.edge[i], 0.0
    for which in range(2):
        for i in range(count):
            lanes.offer.quantity[i] = at_least(demands_at(lanes, i, high.edge[i])[which], 0.0)
        call(lanes.sell, lanes.demand, lanes.offer, sales, count)
        for i in range(count):
            left = (case.price[i] - case.salvage_value[i]) * sales.unsold[i]
            plan.premium[i] += case.shortage_penalty[i] * sales.short[i] if which else left
    for i in range(count):
        level = case.risk_level[i]
        premium = at_least(high.edge[i] + plan.premium[i] / level - mean_loss(lanes, i), 0.0)
        plan.premium[i] = (premium if level < 1 else 0.0) if is_shut(lanes, i) else math.nan
        if level < 1 and case.shortage_penalty[i] > 0 and case.price[i] > case.salvage_value[i]:
            # Leftovers take all the worst outcomes that they can. A chance that stood still has its digits.
            left = at_most(low.left[i], level - high.short[i])
            short = at_least(high.short[i], level - low.left[i])
            left = low.left[i] if low.left[i] - high.left[i] <= 1e-9 * low.left[i] else left
            short = high.short[i] if low.short[i] - high.short[i] <= 1e-9 * high.short[i] else short
            chances = (left / level, 1 - left / level) if left < short else (1 - short / level, short / level)
            plan.next_value[i] = value(case, i, chances)
