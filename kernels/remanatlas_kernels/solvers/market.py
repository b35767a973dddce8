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
from .curves import ROUNDING, evaluate, open_market, supplied
from .search import MARGIN, TINY, find_root
from .shortcut import try_root
from .underflow import is_lost, is_worthwhile, order_is_lost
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
    call(stages.sell_demand, lanes.demand, plan.offered, lanes.sales, count)
    read_money(lanes, count)


@inline
def just_below(lanes: Market, i: int) -> float:
    return at_least(lanes.search.root[i] * (1 - MARGIN) - 2 * TINY, 0.0)


@helper
def prove(lanes: Market, count: int) -> bool:
    """Check that demand leads just below each root and supply just above; a lane that fails stays pending."""
    grading, search, below = lanes.grading, lanes.search, lanes.below
    for i in range(count):
        search.pending[i] = lanes.trial.active[i]  # A search that ran out of steps has failed.
        lanes.trial.active[i] = 1.0
        lanes.surplus[i] = just_below(lanes, i)
    evaluate(lanes, count, 1 - ROUNDING)
    for i in range(count):
        below.share[i], below.wear_sum[i] = grading.share[i], grading.wear_sum[i]
        below.worst[i], below.wanted[i] = grading.worst[i], at_least(lanes.order.wanted[i], 0.0)
        below.rate[i], below.effort[i] = lanes.response.rate[i], lanes.response.effort[i]
        below.core_value[i] = lanes.core_value[i]
        below.rejected[i], below.wear_below[i] = grading.rejected[i], grading.wear_below[i]
        lanes.surplus[i] = at_most(search.root[i] * (1 + MARGIN) + 2 * TINY, lanes.terms.ceiling[i])
    evaluate(lanes, count, 1.0)
    failed = 0
    for i in range(count):
        if lanes.surplus[i] == 0:  # Salvage pays the full price: no trial lies in between.
            below.wanted[i] = math.inf
        # Without a gain, even a core as good as new stays as it is.
        if just_below(lanes, i) + lanes.terms.over_scrap[i] == 0:
            below.share[i], below.rejected[i], below.wear_below[i] = 0.0, 1.0, -math.inf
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

        most = at_most(supplied(lanes, i), below.wanted[i])
        least = at_most(at_least(n * low_rate * low_share, lanes.order.wanted[i]), most)
        # Where both curves jump, every quantity between is optimal, and the rule is to take the least.
        grade_enters = (grading.wear_below[i] > below.wear_below[i]) | (share - low_share == 1)
        offered = between(least, most, 0.0 if grade_enters & (most - least > WIDE * most) else weight)
        offered = most if order_is_lost(lanes, i) else offered

        weight = 0.0 if grade_enters else weight  # A core's value has a kink there.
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
        scrapped = clip(1 - reman_rate, grading.rejected[i], below.rejected[i])
        scrapped = 0.0 if (lanes.order.wanted[i] >= n * lanes.response.rate[i]) & (offered > 0) else scrapped
        # Any chance of a sale, however slight, outweighs a cost of wear that only stands in for none.
        endless = (lanes.terms.over_salvage[i] == 0) & (lanes.terms.extent.highest[i] == math.inf)
        if endless & (case.reman_cost[i] == 0) & (scrapped > 0) & (offered > 0):
            offered, reman_rate, scrapped, worst = acquired, 1.0, 0.0, lanes.terms.wear.highest[i]
        lanes.scrapped[i] = scrapped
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
        offered, acquired, sales, s = (
            plan.offered[i],
            plan.acquired[i],
            lanes.sales.sold[i],
            lanes.search.root[i],
        )
        low, high = lanes.below.effort[i], lanes.response.effort[i]
        # Effort comes from the rate only where the quantity had to settle that.
        steep = lanes.response.rate[i] - lanes.below.rate[i] > TIE * lanes.response.rate[i]
        effort = clip(plan.effort[i], low, high) if steep else between(low, high, lanes.below.weight[i])
        revenue = (
            case.price[i] * sales
            + case.salvage_value[i] * lanes.sales.unsold[i]
            + case.scrap_value[i] * acquired * lanes.scrapped[i]
        )
        spend = (effort + case.grading_cost[i]) * acquired
        plan.sales[i], plan.shortage[i], plan.mean_wear[i] = sales, lanes.sales.short[i], terms.wear.mean[i]
        plan.effort[i], plan.revenue[i], plan.acquisition_spend[i] = effort, revenue, spend
        plan.profit[i] = revenue - spend - plan.reman_spend[i] - case.shortage_penalty[i] * plan.shortage[i]
        acquire_all = reaches(plan.acquisition_rate[i], 1.0) & (terms.reach.last_core_cost[i] < math.inf)
        last_gain = at_least(lanes.core_value[i] - terms.reach.last_core_cost[i], 0.0)
        plan.shadow_supply[i] = case.supply[i] * last_gain if acquire_all else 0.0
        worst_gain = s + terms.over_scrap[i] - case.reman_cost[i] * terms.wear.highest[i]
        plan.shadow_acquired[i] = at_least(worst_gain, 0.0) if offered > 0 else 0.0
        plan.shadow_demand[i] = (
            terms.ceiling[i] - (s if terms.extent.highest[i] > 0 else 0.0) if fixed else 0.0
        )

        reman_all, working = lanes.scrapped[i] <= TIE, (offered > 0) | is_worthwhile(lanes, i)
        if fixed:
            scenario = fixed_demand_scenario(working, acquire_all, reman_all, plan.shortage[i] == 0)
        else:
            scenario = random_demand_scenario(working, acquire_all, reman_all)
        solved = (lanes.search.pending[i] == 0) & (abs(plan.profit[i]) < math.inf) & (not is_lost(lanes, i))
        plan.scenario[i] = scenario if solved else UNSOLVED
