"""The solver for any case: clear the internal market, prove that it cleared, and read off the plan.

The curves are evaluated just below and just above the root. The answer lies between the two readings of
each, so it is taken from whichever curve is flatter there. That one rule serves jumps and steep tails.
"""

import math

from ..machine.intrinsics import call
from ..machine.jit import helper, inline
from ..machine.lanes import update
from ..model.scenario import reaches
from ..names import TIE, UNSOLVED
from ..special.elementary import at_least, at_most, clip, ratio
from .search import MARGIN, TINY, evaluate, find_root
from .underflow import is_lost, order_is_lost
from .workspace import Market

# The first search believes Newton's own estimate of its error. Where a kink or a jump hides within the
# last step the proof fails, and a second search shuts the bracket instead. Where a core's value is all
# rounding near the root, the curves cross more than once, and the proof must look from further off.
ESTIMATE, WIDER_MARGINS = 1e-18, (1e-12, 3e-11)
BAND_NOISE = 1e-14
WIDE = 1e-9  # An interval wider than this spans a jump, not rounding.


def solve(lanes: Market, count: int) -> None:
    call(lanes.shared.open_market, lanes, count)
    for i in range(count):
        lanes.search.pending[i] = lanes.trial.strict[i] = 1.0
        lanes.search.margin[i] = MARGIN
    for attempt in range(2 + len(WIDER_MARGINS)):
        if attempt < 2:
            find_root(lanes, count, 0.0 if attempt or lanes.has_gaps else ESTIMATE)
        else:
            widen(lanes, count, WIDER_MARGINS[attempt - 2])
        # A family forgets its trials, which may differ in number.
        call(lanes.shared.open_market, lanes, count)
        if prove(lanes, count, attempt == 0):
            break
    read_quantities(lanes, count)
    read_effort(lanes, count)
    call(lanes.shared.read_money, lanes, count)
    for i in range(count):
        solved = (lanes.search.pending[i] == 0) & (not is_lost(lanes, i))
        lanes.plan.scenario[i] = lanes.plan.scenario[i] if solved else UNSOLVED
        # A plan too small for a float still has its value of a unit.
        lanes.plan.unit_value[i] = lanes.plan.unit_value[i] if lanes.search.pending[i] == 0 else math.nan


@inline
def widen(lanes: Market, count: int, margin: float) -> None:
    for i in range(count):
        update(lanes.search.margin, i, lanes.search.pending[i] > 0, margin)
        lanes.trial.active[i] = 0.0


@inline
def just_below(lanes: Market, i: int) -> float:
    return at_least(lanes.root[i] * (1 - lanes.search.margin[i]) - 2 * TINY, 0.0)


@inline
def supply_noise(lanes: Market, i: int) -> float:
    """A band's share is a difference, which has the rounding of its terms."""
    low = lanes.outlets.low.grading
    return BAND_NOISE * lanes.case.supply[i] * lanes.response.rate[i] * at_most(low.share[i], low.rejected[i])


@helper
def prove(lanes: Market, count: int, estimated: bool) -> bool:
    """Check that demand leads just below each root and supply just above; a lane that fails stays pending."""
    grading, search, below = lanes.grading, lanes.search, lanes.below
    for i in range(count):
        search.pending[i] = lanes.trial.active[i]  # A search that ran out of steps has failed.
        lanes.trial.active[i] = 1.0
        lanes.surplus[i] = just_below(lanes, i)
    lanes.side = -1
    evaluate(lanes, count)
    lanes.side = 1
    for i in range(count):
        below.share[i], below.wear_sum[i] = grading.share[i], grading.wear_sum[i]
        below.worst[i], below.wanted[i] = grading.worst[i], at_least(lanes.order.wanted[i], 0.0)
        below.rate[i], below.effort[i] = lanes.response.rate[i], lanes.response.effort[i]
        below.core_value[i] = lanes.core_value[i]
        below.rejected[i], below.wear_below[i] = grading.rejected[i], grading.wear_below[i]
        lanes.surplus[i] = at_most(lanes.root[i] * (1 + search.margin[i]) + 2 * TINY, lanes.terms.ceiling[i])
    evaluate(lanes, count)
    lanes.side, failed, stepped = 0, 0, lanes.stages.meet_demand != 0
    for i in range(count):
        if lanes.surplus[i] == 0:  # Salvage pays the full price: no trial lies in between.
            below.wanted[i] = lanes.case.capacity[i]
        # Without a gain, even a core as good as new stays as it is.
        if just_below(lanes, i) + lanes.terms.over_scrap[i] == 0:
            below.share[i], below.rejected[i], below.wear_below[i] = 0.0, 1.0, -math.inf
        low_supply = lanes.case.supply[i] * below.rate[i] * below.share[i]
        noise = supply_noise(lanes, i)
        proven = reaches(below.wanted[i] + noise, low_supply)
        proven &= reaches(lanes.trial.supplied[i] + noise, lanes.order.wanted[i])
        # At the capacity or on a step of the order, many surpluses clear. Only a bracket finds the least.
        at_capacity = reaches(low_supply, lanes.case.capacity[i]) & (lanes.order.slope[i] > 0)
        on_step = stepped & (low_supply == lanes.trial.supplied[i]) & reaches(low_supply, below.wanted[i])
        on_step |= below.wanted[i] == 0
        proven &= (search.pending[i] == 0) & (not (estimated & (at_capacity | on_step)))
        search.pending[i] = 0.0 if proven else 1.0
        failed += not proven
    return failed == 0


@inline
def between(low: float, high: float, weight: float) -> float:
    return high if weight == 1 else low + weight * (high - low)


@inline
def on_flatter(one: tuple[float, float], other: tuple[float, float], weight: float) -> float:
    low, high = other if abs(other[1] - other[0]) < abs(one[1] - one[0]) else one
    return between(low, high, weight)


@inline
def locate_root(lanes: Market, i: int, grade_enters: bool) -> float:
    """Sharpen the root with both readings, and return how far it lies towards the upper one."""
    below, order, lower, upper = lanes.below, lanes.order, just_below(lanes, i), lanes.surplus[i]
    lead = below.wanted[i] - lanes.case.supply[i] * below.rate[i] * below.share[i]
    swing = lead + (lanes.trial.supplied[i] - order.wanted[i])
    unbroken = (below.wanted[i] == order.wanted[i]) | (order.tail_below[i] == -math.inf)
    root = lanes.root[i]
    if grade_enters:
        root = lanes.grading.worst[i] * lanes.terms.wear_cost[i] - lanes.terms.over_scrap[i]
    elif unbroken and lanes.room[i] > 0 and 0 < swing < math.inf:
        root = lower + (upper - lower) * (lead / swing)
    lanes.root[i] = clip(root, lower, upper)
    return ratio(lanes.root[i] - lower, upper - lower)


@helper
def read_quantities(lanes: Market, count: int) -> None:
    case, grading, below, plan = lanes.case, lanes.grading, lanes.below, lanes.plan
    smooth, no_outlets = lanes.stages.meet_quality == 0, lanes.shared.grade_band == 0
    for i in range(count):
        n, low_share, share = case.supply[i], below.share[i], grading.share[i]
        grade_enters = (grading.wear_below[i] > below.wear_below[i]) | (share - low_share == 1)
        weight = locate_root(lanes, i, grade_enters)
        low_rate, rate = below.rate[i], lanes.response.rate[i]

        noise = supply_noise(lanes, i) if lanes.cutoff[i] > 0 and smooth else 0.0
        supplied = at_least(n * low_rate * low_share - noise, 0.0), lanes.trial.supplied[i] + noise
        offered = on_flatter(supplied, (below.wanted[i], lanes.order.wanted[i]), weight)
        if noise > 0 and below.wanted[i] - lanes.order.wanted[i] > supplied[1] - supplied[0]:
            offered = between(n * low_rate * low_share, lanes.trial.supplied[i], weight)
        most = at_most(supplied[1], below.wanted[i])
        least = at_most(at_least(supplied[0], lanes.order.wanted[i]), most)
        # Where both curves jump, every quantity between is optimal, and the rule is to take the least.
        offered = least if grade_enters & (most - least > WIDE * most) else clip(offered, least, most)
        offered = most if order_is_lost(lanes, i) else offered

        if grade_enters:  # A core's value has a kink there.
            weight = ratio(weight * low_share, weight * low_share + (1 - weight) * share)
        least = clip(ratio(offered, n * share), low_rate, rate)
        most = clip(offered / (n * low_share), least, rate) if low_share > 0 else rate
        rate = on_flatter((low_rate, rate), (offered / (n * low_share), offered / (n * share)), weight)
        rate = least if most - least > WIDE * most else clip(rate, least, most)
        acquired = offered if reaches(offered, n * rate) else n * rate
        reman_rate = ratio(offered, acquired)

        beyond = reman_rate - low_share  # The part of the marginal grade that is taken.
        worst = between(below.worst[i], grading.worst[i], weight)
        if grade_enters:
            worst = grading.worst[i] if beyond > TIE * low_share else below.worst[i]
        wear = n * rate * below.wear_sum[i] + worst * (offered - n * rate * low_share)
        wear = clip(wear, n * rate * below.wear_sum[i], n * rate * grading.wear_sum[i])
        scrapped = clip(1 - reman_rate, grading.rejected[i], below.rejected[i])
        scrapped = 0.0 if (lanes.order.wanted[i] >= n * lanes.response.rate[i]) & (offered > 0) else scrapped
        # Any chance of a sale, however slight, outweighs a cost of wear that only stands in for none.
        endless = (lanes.terms.over_salvage[i] == 0) & (lanes.terms.largest_order[i] == math.inf)
        if endless & no_outlets & (case.reman_cost[i] == 0) & (scrapped > 0) & (offered > 0):
            offered, reman_rate, scrapped, worst = acquired, 1.0, 0.0, lanes.terms.wear.highest[i]
        lanes.scrapped[i] = scrapped
        plan.offered[i], plan.acquired[i] = offered, acquired
        plan.acquisition_rate[i], plan.reman_rate[i] = rate, reman_rate
        plan.threshold[i] = worst if offered > 0 else 0.0
        plan.reman_spend[i] = case.base_cost[i] * offered + case.reman_cost[i] * wear
        lanes.core_value[i] = between(below.core_value[i], lanes.core_value[i], weight)
        below.weight[i] = weight


@helper
def read_effort(lanes: Market, count: int) -> None:
    """It comes from the rate only where the quantity had to settle that."""
    plan, below, response = lanes.plan, lanes.below, lanes.response
    invert = lanes.stages.invert_acquisition
    call(invert, lanes.acquisition, lanes.case.effort_scale, plan.acquisition_rate, plan.effort, count)
    for i in range(count):
        low, high = below.effort[i], response.effort[i]
        steep = response.rate[i] - below.rate[i] > TIE * response.rate[i]
        plan.effort[i] = clip(plan.effort[i], low, high) if steep else between(low, high, below.weight[i])
