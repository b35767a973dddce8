"""Supply and demand at a trial surplus, whichever distributions are wired into the lanes."""

import math

from ..machine.intrinsics import call
from ..machine.jit import inline
from ..machine.lanes import Given
from ..special.elementary import at_least
from .workspace import Market

ROUNDING = 1e-15


@inline
def difference(gain: float, loss: float) -> float:
    """`gain - loss`, and exactly 0 where only rounding parts them, as in 0.1 + 0.2 - 0.3."""
    return gain - loss if abs(gain - loss) > ROUNDING * abs(loss) else 0.0


def open_market(lanes: Market, count: int) -> None:
    """Work out what does not depend on the surplus, unless it still holds from the line before."""
    terms, stages, moving, fresh = lanes.terms, lanes.stages, lanes.moving, lanes.stream.age == 0
    for i in range(count if fresh or moving.demand else 0):
        lanes.order.tail_below[i], lanes.order.tail_above[i] = -math.inf, math.inf
    for i in range(count if fresh else 0):
        lanes.grading.wear_below[i], lanes.grading.wear_above[i] = -math.inf, math.inf
    if fresh or moving.demand:
        call(stages.prepare_demand, lanes.demand, terms.extent, count)
    if fresh or moving.quality:
        call(stages.prepare_quality, lanes.quality, terms.wear, count)
    if fresh or moving.acquisition:
        call(stages.prepare_acquisition, lanes.acquisition, lanes.case.effort_scale, terms.reach, count)
    if fresh or moving.terms:
        find_floor(lanes, count)


@inline
def find_floor(lanes: Market, count: int) -> None:
    """Below the floor, a unit is worth less than its scrap, its grading or its salvage.

    The curves are steepest there. Counted from it, the surplus keeps its digits however small it is, and
    a fee or a penalty that is never paid takes none of them.
    """
    case, terms, fixed = lanes.case, lanes.terms, lanes.fixed_demand
    for i in range(count):
        scrap, grading, salvage = case.scrap_value[i], case.grading_cost[i], case.salvage_value[i]
        sold = case.price[i] + case.shortage_penalty[i]
        least = at_least(grading + terms.reach.first_core_cost[i], scrap)
        unsold = -math.inf if fixed else difference(salvage, case.base_cost[i] + least)
        lift = at_least(unsold, 0.0)
        terms.span[i] = (case.price[i] - salvage) + case.shortage_penalty[i]
        terms.per_span[i] = 1 / terms.span[i]
        top = terms.span[i] if lift > 0 else difference(sold, case.base_cost[i] + least)
        terms.ceiling[i], terms.over_salvage[i] = at_least(top, 0.0), lift - unsold
        terms.over_scrap[i] = difference(least, scrap) + lift
        terms.if_used[i] = difference(least, grading) + lift
        terms.if_scrapped[i] = difference(scrap, grading)
        # Where cores come in anyway, a vanishing cost in place of none still takes the best ones first.
        spare = terms.if_scrapped[i] > terms.reach.first_core_cost[i]
        terms.least_wear_cost[i] = 1e-100 * at_least(top, 1e-50) if spare else 1e-305


def evaluate(lanes: Market, count: int) -> None:
    """Fill in both curves at `surplus`."""
    call(lanes.shared.evaluate_supply, lanes, count)
    terms, trial = lanes.terms, lanes.trial
    for i in range(count):
        trial.tail[i] = at_least((lanes.surplus[i] + terms.over_salvage[i]) * terms.per_span[i], 0.0)
        trial.head[i] = at_least(lanes.room[i] * terms.per_span[i], 0.0)
    call(lanes.shared.fitted_demand, lanes.fitted_demand, trial, lanes.order, count)
    if not (lanes.shared.fitted_demand and all_found(lanes.order.wanted, count)):
        call(lanes.stages.wanted_demand, lanes.demand, trial, lanes.order, count)


def evaluate_supply(lanes: Market, count: int) -> None:
    case, terms, grading = lanes.case, lanes.terms, lanes.grading
    shade = 1 - ROUNDING if lanes.shaded and lanes.stages.meet_quality else 1.0
    for i in range(count):
        lanes.cutoff[i] = (lanes.surplus[i] + terms.over_scrap[i]) / wear_cost(lanes, i) * shade
    call(lanes.shared.fitted_quality, lanes.fitted_quality, lanes.cutoff, grading, count)
    if not (lanes.shared.fitted_quality and all_found(grading.share, count)):
        call(lanes.stages.grade_quality, lanes.quality, lanes.cutoff, lanes.trial.active, grading, count)
    for i in range(count):
        # Each sum counts only for the cores that it falls on.
        income = terms.if_used[i] * grading.share[i] + terms.if_scrapped[i] * grading.rejected[i]
        loss = difference(case.reman_cost[i] * grading.wear_sum[i], income)
        value = difference(lanes.surplus[i] * grading.share[i], loss)
        lanes.core_value[i] = at_least(value, 0.0) if case.supply[i] > 0 else 0.0
    respond = lanes.stages.respond_acquisition
    call(respond, lanes.acquisition, case.effort_scale, lanes.core_value, lanes.response, count)
    for i in range(count):
        lanes.trial.supplied[i] = case.supply[i] * lanes.response.rate[i] * grading.share[i]


@inline
def wear_cost(lanes: Market, i: int) -> float:
    return at_least(lanes.case.reman_cost[i], lanes.terms.least_wear_cost[i])


@inline
def all_found(values: Given, count: int) -> bool:
    missing = 0
    for i in range(count):
        missing += math.isnan(values[i])
    return missing == 0
