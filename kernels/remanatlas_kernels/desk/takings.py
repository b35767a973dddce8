"""What a quantity q brings the newsvendor: its expected sales, its marginal value, and its CVaR.

The loss against selling every unit is L = (p - h)·(q - D)⁺ + ℓ·(D - q)⁺. Its value at risk, here the *edge*,
is the loss that the worst share α of outcomes exceed. By Rockafellar and Uryasev's formula, the conditional
value at risk is edge + E[(L - edge)⁺]/α.

docs/model/one-period.md derives it under "The wider model".
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import helper, inline
from ..machine.lanes import Record, Row, Stream
from ..names import TIE
from ..roots.bracket import Bracket, halfway, shrink
from ..special.elementary import at_least, at_most, ratio
from .demand import Chance, Offer, Sales
from .record import Desk, Terms

MAX_STEPS, SHUT = 500, 1e-14
OF_SALES = {"sales", "unsold", "shortage", "takings", "penalty"}  # The fields that need no chances.


class Outlook(Record):
    """A quantity on offer, and what it is expected to bring."""

    offered: Row
    sales: Row
    unsold: Row
    shortage: Row
    takings: Row  # From sales and salvage.
    penalty: Row
    service_level: Row
    next_value: Row  # Of one more unit, to the objective.
    edge: Row  # The value at risk.
    premium: Row  # Expected profit, less that in the worst outcomes.


class Worse(Record):
    """The chances of a loss beyond some edge."""

    left: Row  # From leftovers.
    short: Row  # From shortages.
    excess: Row  # Of their sum over α.


class Appraisal(Record):
    desk: Desk
    outlook: Outlook
    offer: Offer
    sales: Sales
    chance: Chance
    edge: Row  # The value at risk that is being tried.
    bracket: Bracket
    trial: Worse
    low: Worse
    high: Worse
    side: Row  # The last trial's excess, whose sign tells which end moved.
    width: Row  # Of the bracket, a few steps ago.
    needs_chances: int
    stream: Stream


def appraise(lanes: Appraisal, count: int) -> None:
    """Fill in the outlook for the quantity `offered`: sales and money, and if needed chances and risk."""
    terms, outlook, offer, chance = lanes.desk.terms, lanes.outlook, lanes.offer, lanes.chance
    call(lanes.desk.stages.prepare, lanes.desk.demand, lanes.desk.extent, count)
    for i in range(count):
        offer.quantity[i] = outlook.offered[i]
        offer.head[i] = math.nan  # The chances at this quantity are not known.
        offer.tail[i] = math.nan
    call(lanes.desk.stages.sell, lanes.desk.demand, offer, lanes.sales, count)
    sales = lanes.sales
    stepped = lanes.desk.has.steps
    cautious = lanes.desk.has.caution
    for i in range(count):
        outlook.sales[i] = sales.sold[i]
        outlook.unsold[i] = sales.unsold[i]
        outlook.shortage[i] = sales.short[i]
        outlook.takings[i] = terms.price[i] * sales.sold[i] + terms.salvage_value[i] * sales.unsold[i]
        outlook.penalty[i] = terms.shortage_penalty[i] * sales.short[i]
        # A quantity within a tie of a jump covers it.
        offer.quantity[i] *= 1 + TIE if stepped or not lanes.desk.extent.tapers[i] else 1.0
    if not lanes.needs_chances:
        return
    call(lanes.desk.stages.cover, lanes.desk.demand, offer.quantity, chance, count)
    for i in range(count):
        level = terms.risk_level[i] if cautious else 1.0
        head = chance.head[i]
        tail = chance.tail[i]
        outlook.service_level[i] = head
        # The chances that one more unit is left over or sold, among the worst outcomes. Where only one tail
        # of demand loses, it holds them all. Where both do, `read_risk` corrects the value.
        low_worst = at_most(head / level, 1.0), at_least((tail - (1 - level)) / level, 0.0)
        high_worst = at_least((head - (1 - level)) / level, 0.0), at_most(tail / level, 1.0)
        outlook.next_value[i] = value(terms, i, low_worst if terms.shortage_penalty[i] == 0 else high_worst)
    if lanes.desk.has.caution:
        find_edge(lanes, count)
        read_risk(lanes, count)


@inline
def value(terms: Terms, i: int, chances: tuple[float, float]) -> float:
    """The expected worth of one more unit, given its `chances` of being left over and of being sold."""
    return terms.salvage_value[i] * chances[0] + (terms.price[i] + terms.shortage_penalty[i]) * chances[1]


@inline
def mean_loss(lanes: Appraisal, i: int) -> float:
    """E[L]: the margin lost on expected leftovers, plus the penalty on the expected shortage."""
    terms, outlook = lanes.desk.terms, lanes.outlook
    return (terms.price[i] - terms.salvage_value[i]) * outlook.unsold[i] + terms.shortage_penalty[
        i
    ] * outlook.shortage[i]


@inline
def demands_at(lanes: Appraisal, i: int, edge: float) -> tuple[float, float]:
    """The demands below and above the quantity at which the loss is `edge`; negative where there is none."""
    terms, q = lanes.desk.terms, lanes.outlook.offered[i]
    margin, penalty = terms.price[i] - terms.salvage_value[i], terms.shortage_penalty[i]
    return q - edge / margin if margin > 0 else -1.0, q + edge / penalty if penalty > 0 else -1.0


@helper
def find_edge(lanes: Appraisal, count: int) -> None:
    """Close the bracket on the value at risk: the loss that is exceeded with chance α.

    It takes secant steps (the Illinois rule), and bisects where they stall or demand is discrete.
    """
    trial, high, quantity = lanes.trial, lanes.high, lanes.offer.quantity
    for i in range(count):
        level = lanes.desk.terms.risk_level[i]
        lanes.edge[i] = 0.0
        lanes.bracket.low[i] = 0.0
        lanes.side[i] = 0.0
        lanes.width[i] = math.inf
        # By Markov's inequality, the chance of a loss beyond its mean over α is at most α.
        lanes.bracket.high[i] = 2 * mean_loss(lanes, i) / level if level < 1 else 0.0
        high.left[i], high.short[i], high.excess[i] = 0.0, 0.0, -level
    for step in range(MAX_STEPS):
        for which in range(2):  # Leftovers first, then shortages.
            for i in range(count):
                quantity[i] = at_least(demands_at(lanes, i, lanes.edge[i])[which], 0.0)
            call(lanes.desk.stages.cover, lanes.desk.demand, quantity, lanes.chance, count)
            target, chances = (trial.short, lanes.chance.tail) if which else (trial.left, lanes.chance.head)
            for i in range(count):
                target[i] = choose(demands_at(lanes, i, lanes.edge[i])[which] >= 0, chances[i], 0.0)
        still_open = 0
        for i in range(count):
            if step == 0 or not is_shut(lanes, i):
                narrow(lanes, i)
                still_open += not is_shut(lanes, i)
                propose(lanes, i, step % 4 == 3)
        if not still_open:
            break


@inline
def is_shut(lanes: Appraisal, i: int) -> bool:
    """Whether the bracket on the value at risk is within its relative tolerance, or is NaN."""
    return not lanes.bracket.high[i] - lanes.bracket.low[i] > SHUT * (
        lanes.bracket.low[i] + mean_loss(lanes, i)
    )


@inline
def take(trial: Worse, end: Worse, i: int) -> None:
    """Copy the trial's chances to one end of the bracket."""
    end.left[i], end.short[i], end.excess[i] = trial.left[i], trial.short[i], trial.excess[i]


@inline
def narrow(lanes: Appraisal, i: int) -> None:
    """Move an end of the bracket to the trial, or both ends if its chance of a worse loss is α."""
    trial = lanes.trial
    level = lanes.desk.terms.risk_level[i]
    excess = trial.excess[i] = trial.left[i] + trial.short[i] - level
    # No loss is negative, so a trial at 0 is always a low end.
    is_low = excess >= -SHUT * level or lanes.edge[i] == 0
    is_high = excess <= SHUT * level
    shrink(lanes.bracket, i, lanes.edge[i], is_low, is_high)
    if is_low:
        take(trial, lanes.low, i)
    if is_high:
        take(trial, lanes.high, i)
    if excess * lanes.side[i] > 0:  # The other end has stood twice. Halving its weight pulls the secant over.
        (lanes.high if excess > 0 else lanes.low).excess[i] *= 0.5
    lanes.side[i] = excess


@inline
def propose(lanes: Appraisal, i: int, review: bool) -> None:
    """Choose the next value at risk to try: the secant's root, or a bisection if that would be slow.

    With `review`, it also bisects unless the bracket has shrunk to a quarter since the last such check.
    """
    low = lanes.bracket.low[i]
    high = lanes.bracket.high[i]
    scale = mean_loss(lanes, i)
    secant = low + (high - low) * ratio(lanes.low.excess[i], lanes.low.excess[i] - lanes.high.excess[i])
    stalls = lanes.desk.has.steps or not low < secant < high or (review and high - low > lanes.width[i] / 4)
    lanes.edge[i] = (
        halfway(lanes.bracket, i, scale) if stalls or high > 100 * at_least(low, scale) else secant
    )
    lanes.width[i] = high - low if review else lanes.width[i]


@helper
def read_risk(lanes: Appraisal, count: int) -> None:
    """Set the value at risk, the risk premium and, where both tails lose, the worth of one more unit.

    The premium is the CVaR of the loss less its mean. It is NaN where the bracket did not close.
    """
    terms, outlook, low, high, sales = lanes.desk.terms, lanes.outlook, lanes.low, lanes.high, lanes.sales
    for i in range(count):
        outlook.edge[i], outlook.premium[i] = lanes.bracket.high[i], 0.0
    # The premium's row first gathers E[(L - edge)⁺], from leftovers and then from shortages.
    for which in range(2):
        for i in range(count):
            lanes.offer.quantity[i] = at_least(demands_at(lanes, i, lanes.bracket.high[i])[which], 0.0)
        call(lanes.desk.stages.sell, lanes.desk.demand, lanes.offer, sales, count)
        for i in range(count):
            left = (terms.price[i] - terms.salvage_value[i]) * sales.unsold[i]
            outlook.premium[i] += terms.shortage_penalty[i] * sales.short[i] if which else left
    for i in range(count):
        level = terms.risk_level[i]
        premium = at_least(lanes.bracket.high[i] + outlook.premium[i] / level - mean_loss(lanes, i), 0.0)
        outlook.premium[i] = (premium if level < 1 else 0.0) if is_shut(lanes, i) else math.nan
        if level < 1 and terms.shortage_penalty[i] > 0 and terms.price[i] > terms.salvage_value[i]:
            # Split the worst share α between leftovers and shortages. Leftovers take all that they can.
            left = at_most(low.left[i], level - high.short[i])
            short = at_least(high.short[i], level - low.left[i])
            # A chance that is the same at both ends is used as it is, since a difference loses digits.
            left = low.left[i] if low.left[i] - high.left[i] <= 1e-9 * low.left[i] else left
            short = high.short[i] if low.short[i] - high.short[i] <= 1e-9 * high.short[i] else short
            chances = (left / level, 1 - left / level) if left < short else (1 - short / level, short / level)
            outlook.next_value[i] = value(terms, i, chances)
