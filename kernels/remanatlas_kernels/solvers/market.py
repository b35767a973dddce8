"""The general model: clear the internal market, prove that it cleared, and read off the plan.

The curves are evaluated just below and just above the root. The answer lies between the two readings of
each, so it is taken from whichever curve is flatter there. That one rule serves jumps and steep tails.
"""

import math

from ..machine.intrinsics import call
from ..machine.jit import helper, inline
from ..machine.lanes import Lanes
from ..model.scenario import fixed_demand_scenario, random_demand_scenario, reaches
from ..names import TIE, UNSOLVED
from ..special.elementary import at_least, at_most, clip, ratio
from .curves import evaluate, open_market, supplied
from .search import MARGIN, TINY, find_root
from .shortcut import try_root

# The first search believes Newton's own estimate of its error. Where a kink or a jump hides within the
# last step the proof fails, and a second search shuts the bracket instead.
TOLERANCES = (1e-15, 0.0)
WIDE = 1e-9  # An interval wider than this spans a jump, not rounding.


def solve(lanes: Lanes, count: int) -> None:
    open_market(lanes, count)
    if lanes.smooth:
        try_root(lanes, count)
    if not (lanes.smooth and prove(lanes, count)):
        for tolerance in TOLERANCES:
            find_root(lanes, count, tolerance)
            if prove(lanes, count):
                break
    read_quantities(lanes, count)
    call(lanes.invert_acquisition, lanes, count)
    call(lanes.sell_demand, lanes, count)
    read_money(lanes, count)


@inline
def just_below(lanes: Lanes, i: int) -> float:
    return at_least(lanes.root[i] * (1 - MARGIN), lanes.floor[i])


@helper
def prove(lanes: Lanes, count: int) -> bool:
    """Check that demand leads just below each root and supply just above; a lane that fails stays pending."""
    for i in range(count):
        lanes.pending[i], lanes.active[i] = lanes.active[i], 1.0  # A search that ran out of steps has failed.
        lanes.surplus[i] = just_below(lanes, i)
    evaluate(lanes, count)
    for i in range(count):
        lanes.low_share[i], lanes.low_wear_sum[i] = lanes.share[i], lanes.wear_sum[i]
        lanes.low_worst[i], lanes.low_wanted[i] = lanes.worst[i], at_least(lanes.wanted[i], 0.0)
        lanes.low_rate[i], lanes.low_effort[i] = lanes.acquisition_rate[i], lanes.effort[i]
        lanes.low_core_value[i] = lanes.core_value[i]
        lanes.surplus[i] = at_most(lanes.root[i] * (1 + MARGIN) + 2 * TINY, lanes.ceiling[i])
    evaluate(lanes, count)
    failed = 0
    for i in range(count):
        if lanes.surplus[i] <= lanes.floor[i]:  # Salvage pays the full price: no trial lies in between.
            lanes.low_wanted[i] = math.inf
        if just_below(lanes, i) == 0:  # Without a surplus even a core as good as new stays as it is.
            lanes.low_share[i] = 0.0
        low_supply = lanes.supply[i] * lanes.low_rate[i] * lanes.low_share[i]
        proven = reaches(lanes.low_wanted[i], low_supply) & reaches(supplied(lanes, i), lanes.wanted[i])
        proven &= lanes.pending[i] == 0
        lanes.pending[i] = 0.0 if proven else 1.0
        failed += not proven
    return failed == 0


@inline
def between(low: float, high: float, weight: float) -> float:
    return high if weight == 1 else low + weight * (high - low)


@helper
def read_quantities(lanes: Lanes, count: int) -> None:
    for i in range(count):
        n, s, below = lanes.supply[i], lanes.root[i], just_below(lanes, i)
        weight = ratio(s - below, lanes.surplus[i] - below)
        low_share, share = lanes.low_share[i], lanes.share[i]
        low_rate, rate = lanes.low_rate[i], lanes.acquisition_rate[i]

        most = at_most(supplied(lanes, i), lanes.low_wanted[i]) if lanes.ceiling[i] > 0 else 0.0
        least = at_most(at_least(n * low_rate * low_share, lanes.wanted[i]), most)
        # Where both curves jump, every quantity between is optimal, and the rule is to take the least.
        grade_enters = lanes.wear_cost[i] * lanes.wear_below[i] >= below * (1 - MARGIN)
        offered = between(least, most, 0.0 if grade_enters & (most - least > WIDE * most) else weight)

        least = clip(ratio(offered, n * share), low_rate, rate)
        most = clip(offered / (n * low_share), least, rate) if low_share > 0 else rate
        rate = between(least, most, 0.0 if most - least > WIDE * most else weight)
        acquired = offered if reaches(offered, n * rate) else n * rate
        reman_rate = ratio(offered, acquired)

        beyond = reman_rate - low_share  # The part of the marginal grade that is taken.
        worst = between(lanes.low_worst[i], lanes.worst[i], weight)
        if grade_enters:
            worst = lanes.worst[i] if beyond > TIE * low_share else lanes.low_worst[i]
        wear = lanes.low_wear_sum[i] + worst * beyond
        lanes.offered[i], lanes.acquired[i] = offered, acquired
        lanes.acquisition_rate[i], lanes.reman_rate[i] = rate, reman_rate
        lanes.threshold[i] = worst if offered > 0 else 0.0
        lanes.reman_spend[i] = lanes.base_cost[i] * offered + lanes.reman_cost[i] * acquired * wear
        lanes.core_value[i] = between(lanes.low_core_value[i], lanes.core_value[i], weight)
        lanes.high_effort[i] = lanes.effort[i]
        lanes.root_weight[i] = weight


@helper
def read_money(lanes: Lanes, count: int) -> None:
    fixed = lanes.fixed_demand
    for i in range(count):
        offered, acquired, sales, s = lanes.offered[i], lanes.acquired[i], lanes.sales[i], lanes.root[i]
        low, high = lanes.low_effort[i], lanes.high_effort[i]
        # Effort comes from the rate only where it is the steeper reading.
        effort = (
            clip(lanes.effort[i], low, high)
            if high - low > 1e-12 * high
            else between(low, high, lanes.root_weight[i])
        )
        revenue = (
            lanes.price[i] * sales
            + lanes.salvage_value[i] * (offered - sales)
            + lanes.scrap_value[i] * (acquired - offered)
        )
        spend = (effort + lanes.grading_cost[i]) * acquired
        lanes.effort[i], lanes.revenue[i], lanes.acquisition_spend[i] = effort, revenue, spend
        lanes.profit[i] = (
            revenue - spend - lanes.reman_spend[i] - lanes.shortage_penalty[i] * lanes.shortage[i]
        )
        lanes.shadow_supply[i] = lanes.supply[i] * at_least(
            lanes.core_value[i] - lanes.last_core_cost[i], 0.0
        )
        lanes.shadow_acquired[i] = at_least(s - lanes.reman_cost[i] * lanes.max_wear[i], 0.0)
        lanes.shadow_demand[i] = lanes.ceiling[i] - s if fixed else 0.0

        acquire_all = reaches(lanes.acquisition_rate[i], 1.0) & (lanes.last_core_cost[i] < math.inf)
        # In a flat tail of wear the rate is too coarse to place the tie, and the border would be ragged.
        rejected = lanes.rejected[i]
        reman_all = reaches(lanes.reman_rate[i], 1 - TIE if rejected > 0 else 1.0) & (rejected <= TIE)
        if fixed:
            met = reaches(offered, offered + lanes.shortage[i])
            scenario = fixed_demand_scenario(offered, acquire_all, reman_all, met)
        else:
            scenario = random_demand_scenario(offered, acquire_all, reman_all)
        solved = (lanes.pending[i] == 0) & (abs(lanes.profit[i]) < math.inf)
        lanes.scenario[i] = scenario if solved else UNSOLVED
