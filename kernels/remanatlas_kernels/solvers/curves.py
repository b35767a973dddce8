"""Supply and demand at a trial surplus, whichever distributions are wired into the lanes."""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import Given, Room
from ..model.demand import Order, Trial
from ..model.quality import Grading
from ..names import LARGEST
from ..special.elementary import at_least, at_most
from .workspace import Market

ROUNDING, AT_THE_END = 1e-15, 6e-14
EVEN_CHANCES = 1e-14  # Two chances that differ by less are the same, but for rounding.


@inline
def difference(gain: float, loss: float) -> float:
    """`gain - loss`, and exactly 0 where only rounding parts them, as in 0.1 + 0.2 - 0.3."""
    return gain - loss if abs(gain - loss) > ROUNDING * abs(loss) else 0.0


def open_market(lanes: Market, count: int) -> None:
    """Work out what does not depend on the surplus, unless it still holds from the line before."""
    terms, stages, moving, fresh = lanes.terms, lanes.stages, lanes.moving, lanes.stream.age == 0
    for i in range(count):  # A reading that a stage fails to renew must spoil the proof, not pass for new.
        lanes.order.wanted[i] = lanes.grading.share[i] = lanes.response.rate[i] = lanes.sales.sold[i] = (
            math.nan
        )
    for i in range(count if lanes.cautious else 0):
        lanes.lower.order.wanted[i] = lanes.upper.order.wanted[i] = math.nan
    for i in range(count if fresh or moving.demand else 0):
        lanes.order.tail_below[i], lanes.order.tail_above[i] = -math.inf, math.inf
    for i in range(count if fresh else 0):
        lanes.grading.wear_below[i], lanes.grading.wear_above[i] = -math.inf, math.inf
    if fresh or moving.demand:
        call(stages.prepare_demand, lanes.demand, terms.extent, count)
        call(stages.prepare_demand * lanes.two_tailed, lanes.second_demand, terms.extent, count)
    if fresh or moving.quality:
        call(stages.prepare_quality, lanes.quality, terms.wear, count)
    if fresh or moving.acquisition:
        call(stages.prepare_acquisition, lanes.acquisition, lanes.case.effort_scale, terms.reach, count)
    for i in range(count if fresh or moving.demand or moving.terms else 0):
        # Without a penalty, a cautious order stops at a quantile.
        bounded = (lanes.case.risk_level[i] < 1) & (lanes.case.shortage_penalty[i] == 0)
        most = at_most(terms.extent.highest[i], lanes.case.capacity[i])
        terms.largest_order[i] = at_most(most, LARGEST) if bounded else most
    if lanes.shared.open_outlets:
        call(lanes.shared.open_outlets, lanes, count)
    elif fresh or moving.terms:
        find_floor(lanes, count)
    in_money = lanes.shared.open_outlets != 0
    for i in range(count):
        cost = at_least(lanes.case.reman_cost[i], terms.least_wear_cost[i])
        terms.wear_cost[i] = choose(in_money, 1.0, cost)


@inline
def find_floor(lanes: Market, count: int) -> None:
    """Below the floor, a unit is worth less than its scrap, its grading or its salvage.

    The curves are steepest there. Counted from it, the surplus keeps its digits however small it is, and
    a fee or a penalty that is never paid takes none of them.
    """
    case, terms, fixed = lanes.case, lanes.terms, lanes.fixed_demand
    for i in range(count):
        scrap, grading = case.scrap_value[i], case.grading_cost[i]
        least = at_least(grading + terms.reach.first_core_cost[i], scrap)
        lift = place_floor(lanes, i, least, fixed)
        terms.over_scrap[i] = difference(least, scrap) + lift
        terms.if_used[i] = difference(least, grading) + lift
        terms.if_scrapped[i] = difference(scrap, grading)
        # Where cores come in anyway, a vanishing cost in place of none still takes the best ones first.
        spare = terms.if_scrapped[i] > terms.reach.first_core_cost[i]
        terms.least_wear_cost[i] = vanishing_cost(terms.ceiling[i], spare)


@inline
def place_floor(lanes: Market, i: int, least: float, fixed_demand: int) -> float:
    """At `least`, or at the salvage value if any quantity can be had for it. Returns how far above."""
    case, terms = lanes.case, lanes.terms
    salvage, sold = case.salvage_value[i], case.price[i] + case.shortage_penalty[i]
    unsold = -math.inf if fixed_demand else difference(salvage, case.base_cost[i] + least)
    lift = at_least(unsold, 0.0) if case.capacity[i] == math.inf else 0.0
    terms.span[i] = (case.price[i] - salvage) + case.shortage_penalty[i]
    terms.per_span[i] = 1 / terms.span[i]
    top = terms.span[i] if lift > 0 else difference(sold, case.base_cost[i] + least)
    terms.ceiling[i], terms.over_salvage[i] = at_least(top, 0.0), lift - unsold
    terms.floor[i] = salvage - case.base_cost[i] if lift > 0 else least
    return lift


@inline
def vanishing_cost(ceiling: float, ranks_cores: bool) -> float:
    return 1e-100 * at_least(ceiling, 1e-50) if ranks_cores else 1e-305


def evaluate(lanes: Market, count: int) -> None:
    """Fill in both curves at `surplus`."""
    call(lanes.shared.evaluate_supply, lanes, count)
    terms, trial = lanes.terms, lanes.trial
    for i in range(count):
        trial.tail[i] = at_least((lanes.surplus[i] + terms.over_salvage[i]) * terms.per_span[i], 0.0)
        trial.head[i] = at_least(lanes.room[i] * terms.per_span[i], 0.0)
    if lanes.order_jumps:
        break_ties(lanes, count)
    if lanes.shared.limit_order:
        call(lanes.shared.limit_order, lanes, count)
    else:
        read_order(lanes, lanes.demand, trial, lanes.order, count)


@inline
def break_ties(lanes: Market, count: int) -> None:
    """A step of the order that only breaks even is not taken: at the floor, and just above the root."""
    terms, trial, shade = lanes.terms, lanes.trial, EVEN_CHANCES * lanes.side
    for i in range(count):
        least_tail = terms.over_salvage[i] * terms.per_span[i] * (1 + EVEN_CHANCES)
        most_head = terms.ceiling[i] * terms.per_span[i] * (1 - EVEN_CHANCES)
        trial.tail[i] = at_least(least_tail, trial.tail[i] * (1 + shade))
        trial.head[i] = at_most(most_head, trial.head[i] * (1 - shade))


@inline
def read_order(lanes: Market, demand: Room, trial: Trial, order: Order, count: int) -> None:
    call(lanes.shared.fitted_demand, lanes.fitted_demand, trial, order, count)
    if not (lanes.shared.fitted_demand and all_found(order.wanted, count)):
        call(lanes.stages.wanted_demand, demand, trial, order, count)


@inline
def read_grading(lanes: Market, quality: Room, cutoff: Given, grading: Grading, count: int) -> None:
    call(lanes.shared.fitted_quality, lanes.fitted_quality, cutoff, grading, count)
    if not (lanes.shared.fitted_quality and all_found(grading.share, count)):
        call(lanes.stages.grade_quality, quality, cutoff, lanes.trial.active, grading, count)


def evaluate_supply(lanes: Market, count: int) -> None:
    case = lanes.case
    if lanes.shared.grade_band:
        call(lanes.shared.grade_band, lanes, count)
    else:
        grade_up_to_cutoff(lanes, count)
    respond = lanes.stages.respond_acquisition
    call(respond, lanes.acquisition, case.effort_scale, lanes.core_value, lanes.response, count)
    for i in range(count):
        lanes.trial.supplied[i] = case.supply[i] * lanes.response.rate[i] * lanes.grading.share[i]


@inline
def grade_up_to_cutoff(lanes: Market, count: int) -> None:
    case, terms, grading = lanes.case, lanes.terms, lanes.grading
    smooth = lanes.stages.meet_quality == 0
    shade = 1 - ROUNDING if lanes.side < 0 and not smooth else 1.0
    for i in range(count):
        cutoff = (lanes.surplus[i] + terms.over_scrap[i]) / terms.wear_cost[i] * shade
        lanes.cutoff[i] = up_to_the_end(cutoff, terms.wear.highest[i], smooth)
    read_grading(lanes, lanes.quality, lanes.cutoff, grading, count)
    for i in range(count):
        # Each sum counts only for the cores that it falls on.
        income = terms.if_used[i] * grading.share[i] + terms.if_scrapped[i] * grading.rejected[i]
        loss = difference(case.reman_cost[i] * grading.wear_sum[i], income)
        value = difference(lanes.surplus[i] * grading.share[i], loss)
        lanes.core_value[i] = at_least(value, 0.0) if case.supply[i] > 0 else 0.0


@inline
def up_to_the_end(cutoff: float, highest: float, smooth: bool) -> float:
    """Where the density has a pole at the worst wear, a rounding short of it would leave out many cores."""
    return choose(smooth & (cutoff > highest * (1 - AT_THE_END)), at_least(cutoff, highest), cutoff)


@inline
def all_found(values: Given, count: int) -> bool:
    missing = 0
    for i in range(count):
        missing += math.isnan(values[i])
    return missing == 0
