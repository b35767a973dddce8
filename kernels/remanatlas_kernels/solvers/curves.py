"""Supply and demand at a trial surplus, whichever distributions are wired into the lanes."""

import math

from ..machine.intrinsics import call
from ..machine.jit import helper, inline
from ..special.elementary import at_least
from .workspace import Market

ROUNDING = 1e-15


@inline
def difference(gain: float, loss: float) -> float:
    """`gain - loss`, and exactly 0 where only rounding parts them, as in 0.1 + 0.2 - 0.3."""
    return gain - loss if abs(gain - loss) > ROUNDING * abs(loss) else 0.0


@helper
def open_market(lanes: Market, count: int) -> None:
    """Find the floor: below it, a unit is worth less than its scrap, its grading or its salvage.

    The curves are steepest there. Counted from it, the surplus keeps its digits however small it is, and
    a fee or a penalty that is never paid takes none of them.
    """
    case, terms, stages = lanes.case, lanes.terms, lanes.stages
    call(stages.prepare_quality, lanes.quality, terms.wear, count)
    call(stages.prepare_acquisition, lanes.acquisition, case.effort_scale, terms.reach, count)
    call(stages.prepare_demand, lanes.demand, terms.extent, count)
    fixed = lanes.fixed_demand
    for i in range(count):
        scrap, grading, salvage = case.scrap_value[i], case.grading_cost[i], case.salvage_value[i]
        sold = case.price[i] + case.shortage_penalty[i]
        least = at_least(grading + terms.reach.first_core_cost[i], scrap)
        unsold = -math.inf if fixed else difference(salvage, case.base_cost[i] + least)
        lift = at_least(unsold, 0.0)
        terms.span[i] = (case.price[i] - salvage) + case.shortage_penalty[i]
        top = terms.span[i] if lift > 0 else difference(sold, case.base_cost[i] + least)
        terms.ceiling[i], terms.over_salvage[i] = at_least(top, 0.0), lift - unsold
        terms.over_scrap[i] = difference(least, scrap) + lift
        terms.if_used[i] = difference(least, grading) + lift
        terms.if_scrapped[i] = difference(scrap, grading)
        # Where cores come in anyway, a vanishing cost in place of none still takes the best ones first.
        spare = terms.if_scrapped[i] > terms.reach.first_core_cost[i]
        terms.wear_cost[i] = at_least(case.reman_cost[i], 1e-100 * at_least(top, 1e-50) if spare else 1e-305)
        lanes.grading.wear_below[i], lanes.grading.wear_above[i] = -math.inf, math.inf
        lanes.order.tail_below[i], lanes.order.tail_above[i] = -math.inf, math.inf
        lanes.search.pending[i] = 1.0


@helper
def evaluate_supply(lanes: Market, count: int, shade: float) -> None:
    """A `shade` just under 1 leaves out a grade that only breaks even."""
    case, terms, grading = lanes.case, lanes.terms, lanes.grading
    for i in range(count):
        lanes.cutoff[i] = (lanes.surplus[i] + terms.over_scrap[i]) / terms.wear_cost[i] * shade
    call(lanes.stages.grade_quality, lanes.quality, lanes.cutoff, lanes.trial.active, grading, count)
    for i in range(count):
        # Each sum counts only for the cores that it falls on.
        income = terms.if_used[i] * grading.share[i] + terms.if_scrapped[i] * grading.rejected[i]
        loss = difference(case.reman_cost[i] * grading.wear_sum[i], income)
        value = difference(lanes.surplus[i] * grading.share[i], loss)
        lanes.core_value[i] = at_least(value, 0.0) if case.supply[i] > 0 else 0.0
    respond = lanes.stages.respond_acquisition
    call(respond, lanes.acquisition, case.effort_scale, lanes.core_value, lanes.response, count)


@helper
def evaluate(lanes: Market, count: int, shade: float) -> None:
    """Fill in both curves at `surplus`."""
    terms, trial = lanes.terms, lanes.trial
    evaluate_supply(lanes, count, shade)
    for i in range(count):
        s, per_value = lanes.surplus[i], 1 / terms.span[i]
        trial.tail[i] = at_least((s + terms.over_salvage[i]) * per_value, 0.0)
        trial.head[i] = at_least((terms.ceiling[i] - s) * per_value, 0.0)
        trial.supplied[i] = supplied(lanes, i)
    call(lanes.stages.wanted_demand, lanes.demand, trial, lanes.order, count)
    for i in range(count):
        wanted = math.inf if lanes.surplus[i] + terms.over_salvage[i] == 0 else lanes.order.wanted[i]
        lanes.order.wanted[i] = 0.0 if lanes.surplus[i] >= terms.ceiling[i] else wanted


@inline
def supplied(lanes: Market, i: int) -> float:
    return lanes.case.supply[i] * lanes.response.rate[i] * lanes.grading.share[i]
