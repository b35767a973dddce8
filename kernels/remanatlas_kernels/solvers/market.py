"""The general model: clear the internal market, prove that it cleared, and read off the plan.

The curves are evaluated just below and just above the root. The answer lies between the two readings of
each, so it is taken from whichever curve is flatter there. That one rule serves jumps and steep tails.
"""

import math

from ..machine.intrinsics import call
from ..machine.jit import helper, inline
from ..model.scenario import fixed_demand_scenario, random_demand_scenario, reaches
from ..names import TIE, UNSOLVED
from ..special.elementary import at_least, at_most, clip, ratio
from .curves import evaluate, open_market, supplied
from .search import MARGIN, TINY, find_root
from .shortcut import try_root
from .workspace import Market

# The first search believes Newton's own estimate of its error. Where a kink or a jump hides within the
# last step the proof fails, and a second search shuts the bracket instead.
TOLERANCES = (1e-15, 0.0)
WIDE = 1e-9  # An interval wider than this spans a jump, not rounding.


def solve(lanes: Market, count: int) -> None:
    open_market(lanes, count)
    if lanes.smooth:
        try_root(lanes, count)
    if not (lanes.smooth and prove(lanes, count)):
        for tolerance in TOLERANCES:
            find_root(lanes, count, tolerance)
            if prove(lanes, count):
                break
    read_quantities(lanes, count)
    case, plan, stages = lanes.case, lanes.plan, lanes.stages
    rate = plan.acquisition_rate
    call(stages.invert_acquisition, lanes.acquisition, case.effort_scale, rate, plan.effort, count)
    call(stages.sell_demand, lanes.demand, plan.offered, plan.sales, plan.shortage, count)
    read_money(lanes, count)


@inline
def just_below(lanes: Market, i: int) -> float:
    return at_least(lanes.search.root[i] * (1 - MARGIN), lanes.terms.floor[i])


@helper
def prove(lanes: Market, count: int) -> bool:
    """Check that demand leads just below each root and supply just above; a lane that fails stays pending."""
    grading, search, below = lanes.grading, lanes.search, lanes.below
    for i in range(count):
        search.pending[i] = lanes.trial.active[i]  # A search that ran out of steps has failed.
        lanes.trial.active[i] = 1.0
        lanes.surplus[i] = just_below(lanes, i)
    evaluate(lanes, count)
    for i in range(count):
        below.share[i], below.wear_sum[i] = grading.share[i], grading.wear_sum[i]
        below.worst[i], below.wanted[i] = grading.worst[i], at_least(lanes.order.wanted[i], 0.0)
        below.rate[i], below.effort[i] = lanes.response.rate[i], lanes.response.effort[i]
        below.core_value[i] = lanes.core_value[i]
        lanes.surplus[i] = at_most(search.root[i] * (1 + MARGIN) + 2 * TINY, lanes.terms.ceiling[i])
    evaluate(lanes, count)
    failed = 0
    for i in range(count):
        if lanes.surplus[i] <= lanes.terms.floor[i]:  # Salvage pays the full price: no trial lies in between.
            below.wanted[i] = math.inf
        if just_below(lanes, i) == 0:  # Without a surplus even a core as good as new stays as it is.
            below.share[i] = 0.0
        low_supply = lanes.case.supply[i] * below.rate[i] * below.share[i]
        proven = reaches(below.wanted[i], low_supply) & reaches(supplied(lanes, i), lanes.order.wanted[i])
        proven &= search.pending[i] == 0
        search.pending[i] = 0.0 if proven else 1.0
        failed += not proven
    return failed == 0


@inline
def between(low: float, high: float, weight: float) -> float:
    return high if weight == 1 else low + weight * (high - low)


@helper
def read_quantities(lanes: Market, count: int) -> None:
    case, grading, below, plan = lanes.case, lanes.grading, lanes.below, lanes.plan
    for i in range(count):
        n, s, lower = case.supply[i], lanes.search.root[i], just_below(lanes, i)
        weight = ratio(s - lower, lanes.surplus[i] - lower)
        low_share, share = below.share[i], grading.share[i]
        low_rate, rate = below.rate[i], lanes.response.rate[i]

        most = at_most(supplied(lanes, i), below.wanted[i]) if lanes.terms.ceiling[i] > 0 else 0.0
        least = at_most(at_least(n * low_rate * low_share, lanes.order.wanted[i]), most)
        # Where both curves jump, every quantity between is optimal, and the rule is to take the least.
        grade_enters = lanes.terms.wear_cost[i] * grading.wear_below[i] >= lower * (1 - MARGIN)
        offered = between(least, most, 0.0 if grade_enters & (most - least > WIDE * most) else weight)

        least = clip(ratio(offered, n * share), low_rate, rate)
        most = clip(offered / (n * low_share), least, rate) if low_share > 0 else rate
        rate = between(least, most, 0.0 if most - least > WIDE * most else weight)
        acquired = offered if reaches(offered, n * rate) else n * rate
        reman_rate = ratio(offered, acquired)

        beyond = reman_rate - low_share  # The part of the marginal grade that is taken.
        worst = between(below.worst[i], grading.worst[i], weight)
        if grade_enters:
            worst = grading.worst[i] if beyond > TIE * low_share else below.worst[i]
        wear = below.wear_sum[i] + worst * beyond
        plan.offered[i], plan.acquired[i] = offered, acquired
        plan.acquisition_rate[i], plan.reman_rate[i] = rate, reman_rate
        plan.threshold[i] = worst if offered > 0 else 0.0
        plan.reman_spend[i] = case.base_cost[i] * offered + case.reman_cost[i] * acquired * wear
        lanes.core_value[i] = between(below.core_value[i], lanes.core_value[i], weight)
        below.weight[i] = weight


@helper
def read_money(lanes: Market, count: int) -> None:
    case, terms, plan = lanes.case, lanes.terms, lanes.plan
    fixed = lanes.fixed_demand
    for i in range(count):
        offered, acquired, sales, s = plan.offered[i], plan.acquired[i], plan.sales[i], lanes.search.root[i]
        low, high = lanes.below.effort[i], lanes.response.effort[i]
        # Effort comes from the rate only where it is the steeper reading.
        effort = (
            clip(plan.effort[i], low, high)
            if high - low > 1e-12 * high
            else between(low, high, lanes.below.weight[i])
        )
        revenue = (
            case.price[i] * sales
            + case.salvage_value[i] * (offered - sales)
            + case.scrap_value[i] * (acquired - offered)
        )
        spend = (effort + case.grading_cost[i]) * acquired
        plan.effort[i], plan.revenue[i], plan.acquisition_spend[i] = effort, revenue, spend
        plan.profit[i] = revenue - spend - plan.reman_spend[i] - case.shortage_penalty[i] * plan.shortage[i]
        plan.shadow_supply[i] = case.supply[i] * at_least(lanes.core_value[i] - terms.last_core_cost[i], 0.0)
        plan.shadow_acquired[i] = at_least(s - case.reman_cost[i] * terms.max_wear[i], 0.0)
        plan.shadow_demand[i] = terms.ceiling[i] - s if fixed else 0.0

        acquire_all = reaches(plan.acquisition_rate[i], 1.0) & (terms.last_core_cost[i] < math.inf)
        # In a flat tail of wear the rate is too coarse to place the tie, and the border would be ragged.
        rejected = lanes.grading.rejected[i]
        reman_all = reaches(plan.reman_rate[i], 1 - TIE if rejected > 0 else 1.0) & (rejected <= TIE)
        if fixed:
            met = reaches(offered, offered + plan.shortage[i])
            scenario = fixed_demand_scenario(offered, acquire_all, reman_all, met)
        else:
            scenario = random_demand_scenario(offered, acquire_all, reman_all)
        solved = (lanes.search.pending[i] == 0) & (abs(plan.profit[i]) < math.inf)
        plan.scenario[i] = scenario if solved else UNSOLVED
