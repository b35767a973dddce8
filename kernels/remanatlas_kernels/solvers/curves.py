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
    """Bracket the surplus between what an unsold unit and a sold one would bring."""
    case, terms, stages = lanes.case, lanes.terms, lanes.stages
    fixed = lanes.fixed_demand
    for i in range(count):
        forgone = case.base_cost[i] + case.scrap_value[i]
        top = difference(case.price[i] + case.shortage_penalty[i], forgone)
        terms.salvage_surplus[i] = -math.inf if fixed else difference(case.salvage_value[i], forgone)
        terms.ceiling[i] = at_least(top, 0.0)
        terms.floor[i] = at_least(terms.salvage_surplus[i], 0.0)
        # A vanishing cost in place of none still takes the best cores first, which defines the threshold.
        terms.wear_cost[i] = at_least(case.reman_cost[i], 1e-100 * at_least(top, 1e-50))
        lanes.grading.wear_below[i], lanes.grading.wear_above[i] = -math.inf, math.inf
        lanes.order.tail_below[i], lanes.order.tail_above[i] = -math.inf, math.inf
        lanes.search.pending[i] = 1.0
    call(stages.prepare_quality, lanes.quality, lanes.plan.mean_wear, terms.max_wear, count)
    call(stages.prepare_acquisition, lanes.acquisition, case.effort_scale, terms.last_core_cost, count)
    call(stages.prepare_demand, lanes.demand, terms.typical, count)


@inline
def value_range(lanes: Market, i: int) -> float:
    """How much more a sold unit is worth than an unsold one."""
    case = lanes.case
    return case.price[i] + case.shortage_penalty[i] - case.salvage_value[i]


@helper
def evaluate_supply(lanes: Market, count: int) -> None:
    case = lanes.case
    for i in range(count):
        lanes.cutoff[i] = lanes.surplus[i] / lanes.terms.wear_cost[i]
    call(lanes.stages.grade_quality, lanes.quality, lanes.cutoff, lanes.trial.active, lanes.grading, count)
    for i in range(count):
        gain = lanes.surplus[i] * lanes.grading.share[i]
        graded = at_least(gain - lanes.terms.wear_cost[i] * lanes.grading.wear_sum[i], 0.0)
        value = difference(graded, case.grading_cost[i] - case.scrap_value[i])
        lanes.core_value[i] = at_least(value, 0.0) if case.supply[i] > 0 else 0.0
    respond = lanes.stages.respond_acquisition
    call(respond, lanes.acquisition, case.effort_scale, lanes.core_value, lanes.response, count)


@helper
def evaluate(lanes: Market, count: int) -> None:
    """Fill in both curves at `surplus`."""
    terms, trial = lanes.terms, lanes.trial
    evaluate_supply(lanes, count)
    for i in range(count):
        s, per_value = lanes.surplus[i], 1 / value_range(lanes, i)
        trial.tail[i] = at_least((s - terms.salvage_surplus[i]) * per_value, 0.0)
        trial.head[i] = at_least((terms.ceiling[i] - s) * per_value, 0.0)
        trial.supplied[i] = supplied(lanes, i)
    call(lanes.stages.wanted_demand, lanes.demand, lanes.trial, lanes.order, count)
    for i in range(count):
        wanted = math.inf if lanes.surplus[i] <= terms.salvage_surplus[i] else lanes.order.wanted[i]
        lanes.order.wanted[i] = 0.0 if lanes.surplus[i] >= terms.ceiling[i] else wanted


@inline
def supplied(lanes: Market, i: int) -> float:
    return lanes.case.supply[i] * lanes.response.rate[i] * lanes.grading.share[i]
