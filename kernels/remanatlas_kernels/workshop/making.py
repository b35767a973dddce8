"""The cheapest plan for `made.offered` units, read off the supply curve where supply(w) = q.

Its multipliers follow from the Karush-Kuhn-Tucker (KKT) conditions at that w.

docs/model/one-period.md lists them under "Shadow prices".
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..names import DUST, SLACK, TIE
from ..special.elementary import at_least, between, clip, on_flatter, ratio, reaches
from .record import Made, Root, Supply, Workshop
from .supply import surplus_at

NO_MONEY = 1e-99  # A smaller surplus only ranks cores that cost the same.
WIDE = 1e-9  # An interval wider than this spans a jump, not rounding.


@inline
def grade_enters(below: Supply, above: Supply, i: int) -> bool:
    """Whether supply jumps between two readings."""
    low, high = below.grading, above.grading
    return (high.wear_below[i] > low.wear_below[i]) | (high.share[i] - low.share[i] == 1)


@inline
def cores_enter(below: Supply, above: Supply, i: int) -> bool:
    """Whether the break-even of a fixed price lies between two readings."""
    return above.response.rate[i] - below.response.rate[i] == 1


@inline
def place_root(
    shop: Workshop, below: Supply, above: Supply, ends: tuple[float, float], guess: float, root: Root, i: int
) -> None:
    """Set the root's surplus between the `ends`: where supply jumps, or else at the caller's guess.

    The ends are the surpluses of both readings. `root.weight` runs from 0 at the lower to 1 at the upper.
    """
    surplus = surplus_at(shop, i, above.grading.worst[i]) if grade_enters(below, above, i) else guess
    if shop.has.fixed_price and cores_enter(below, above, i):
        surplus = shop.purchase.break_even[i]
    root.surplus[i] = clip(surplus, ends[0], ends[1])
    root.weight[i] = ratio(root.surplus[i] - ends[0], ends[1] - ends[0])


@inline
def read_between(shop: Workshop, below: Supply, above: Supply, root: Root, made: Made, count: int) -> None:
    """Fill `made` for the quantity `made.offered`, from a reading of supply on each side of the root.

    Each figure comes from whatever pins it down most tightly.
    """
    costs = shop.costs
    low = below.grading
    high = above.grading
    no_outlets = not shop.has.outlets
    for i in range(count):
        n = costs.supply[i]
        offered = made.offered[i]
        weight = root.weight[i]
        enters = grade_enters(below, above, i)
        low_share = low.share[i]
        high_share = high.share[i]
        rates = (below.response.rate[i], above.response.rate[i])
        if enters:  # A core's value has a kink there.
            weight = ratio(weight * low_share, weight * low_share + (1 - weight) * high_share)
        # Since offered = n·rate·share, the two shares bound the rate, as the two rates do.
        least_rate = clip(ratio(offered, n * high_share), rates[0], rates[1])
        most_rate = clip(offered / (n * low_share), least_rate, rates[1]) if low_share > 0 else rates[1]
        rate = on_flatter(rates, (offered / (n * low_share), offered / (n * high_share)), weight)
        rate = least_rate if most_rate - least_rate > WIDE * most_rate else clip(rate, least_rate, most_rate)
        acquired = offered if reaches(offered, n * rate) else n * rate
        reman_rate = ratio(offered, acquired)

        worst = between(low.worst[i], high.worst[i], weight)
        if enters:  # The entering grade is the threshold only if some of it is taken.
            worst = high.worst[i] if reman_rate - low_share > TIE * low_share else low.worst[i]
        # The units beyond the lower reading's share all have the threshold's wear.
        wear = n * rate * low.wear_sum[i] + worst * (offered - n * rate * low_share)
        wear = clip(wear, n * rate * low.wear_sum[i], n * rate * high.wear_sum[i])
        rejected = clip(1 - reman_rate, high.rejected[i], low.rejected[i])
        made.rejected[i] = 0.0 if (root.takes_all[i] > 0) & (offered > 0) else rejected
        if no_outlets & (costs.reman_cost[i] == 0) & (reman_rate == 1):
            worst, made.rejected[i] = shop.wear.highest[i], 0.0
        made.acquired[i], made.acquisition_rate[i], made.reman_rate[i] = acquired, rate, reman_rate
        made.threshold[i] = worst if offered > 0 else 0.0
        made.wear[i] = wear
        made.reman_spend[i] = costs.base_cost[i] * offered + costs.reman_cost[i] * wear
        root.core_value[i] = between(below.core_value[i], above.core_value[i], weight)
        root.weight[i] = weight
    read_effort(shop, below, above, root, made, count)


@inline
def read_effort(shop: Workshop, below: Supply, above: Supply, root: Root, made: Made, count: int) -> None:
    """Set `made.effort`, between the efforts of the two readings.

    Where their rates differ, it is the effort that yields the plan's rate. Elsewhere it is interpolated.
    """
    if not shop.has.bought_cores:
        scale = shop.costs.effort_scale
        call(shop.stages.invert, shop.acquisition, scale, made.acquisition_rate, made.effort, count)
    for i in range(count):
        low, high = below.response.effort[i], above.response.effort[i]
        rates_differ = above.response.rate[i] - below.response.rate[i] > TIE * above.response.rate[i]
        made.effort[i] = (
            clip(made.effort[i], low, high) if rates_differ else between(low, high, root.weight[i])
        )


@inline
def read_at(shop: Workshop, supply: Supply, offered: float, in_part: bool, made: Made, i: int) -> None:
    """Fill `made` for the quantity `offered`, from one reading of supply at the root.

    `in_part` says that a grade enters there, and that the quantity takes some of it.
    """
    costs, grading, response, cutoff = shop.costs, supply.grading, supply.response, supply.cutoff[i]
    cores = costs.supply[i] * response.rate[i]
    acquired = choose(reaches(offered, cores), offered, cores)
    reman_rate = choose(acquired > 0, offered / acquired, 0.0)
    next_grade_is_nearer = grading.wear_above[i] - cutoff < cutoff - grading.wear_below[i]
    worst = choose(in_part & next_grade_is_nearer, grading.wear_above[i], grading.worst[i])
    wear_per_core = grading.wear_sum[i] + choose(in_part, worst * (reman_rate - grading.share[i]), 0.0)
    made.offered[i], made.acquired[i], made.effort[i] = offered, acquired, response.effort[i]
    made.acquisition_rate[i], made.reman_rate[i] = response.rate[i], reman_rate
    made.threshold[i] = choose(offered > 0, worst, 0.0)
    made.wear[i] = cores * wear_per_core
    made.reman_spend[i] = costs.base_cost[i] * offered + costs.reman_cost[i] * cores * wear_per_core
    made.rejected[i] = choose(in_part, 1 - reman_rate, grading.rejected[i])


@inline
def route_the_rest(shop: Workshop, root: Root, made: Made, count: int) -> None:
    """Send the cores that are not remanufactured to scrap or the outlets, and set what they bring in."""
    if shop.has.outlets:
        call(shop.stages.read_routes, shop, root, made, count)
    else:
        for i in range(count):
            made.recovered[i] = shop.costs.scrap_value[i] * made.acquired[i] * made.rejected[i]


@inline
def read_prices(shop: Workshop, root: Root, made: Made, count: int) -> None:
    """Fill in the plan's acquisition spend, shadow prices, unit value and mean wear."""
    costs = shop.costs
    has_outlets = shop.has.outlets != 0
    for i in range(count):
        made.acquisition_spend[i] = (made.effort[i] + costs.grading_cost[i]) * made.acquired[i]
        last_core_gain = at_least(root.core_value[i] - shop.reach.last_core_cost[i], 0.0)
        made.shadow_supply[i] = choose(acquires_all(shop, made, i), costs.supply[i] * last_core_gain, 0.0)
        worst_gain = root.surplus[i] + shop.floor.over_scrap[i] - costs.reman_cost[i] * shop.wear.highest[i]
        worst_gain = choose(has_outlets, root.surplus[i] - shop.outlets.worst_cost[i], worst_gain)
        made.shadow_acquired[i] = choose(made.offered[i] > 0, at_least(worst_gain, 0.0), 0.0)
        surplus = root.surplus[i] if root.surplus[i] > NO_MONEY else 0.0
        made.unit_value[i] = costs.base_cost[i] + shop.floor.level[i] + surplus
        made.mean_wear[i] = shop.wear.mean[i]
    if shop.has.bounds:
        for i in range(count):
            # If the lowest offer brings all cores, they are forced on the firm.
            update(made.shadow_supply, i, shop.bounds.least_rate[i] >= 1, 0.0)


@inline
def acquires_all(shop: Workshop, made: Made, i: int) -> bool:
    return reaches(made.acquisition_rate[i], 1.0) & (shop.reach.last_core_cost[i] < math.inf)


@inline
def best_outlet(shop: Workshop, i: int) -> float:
    """Return the highest price that scrap, reuse or refurbishing pays for a core, or 0 if none pays."""
    costs = shop.costs
    return at_least(
        at_least(costs.scrap_value[i], 0.0), at_least(costs.reuse_price[i], costs.refurbish_price[i])
    )


@inline
def adds_up(shop: Workshop, made: Made, i: int) -> bool:
    """Whether no core costs or earns more than it could."""
    costs, cores = shop.costs, made.acquired[i]
    base_spend = costs.base_cost[i] * made.offered[i]  # The scrap of failed repairs can make it negative.
    most_wear_spend = costs.reman_cost[i] * cores * shop.wear.mean[i]
    holds = (
        made.reman_spend[i]
        <= base_spend + most_wear_spend + SLACK * (abs(base_spend) + most_wear_spend) + DUST
    )
    return holds & (made.recovered[i] <= cores * best_outlet(shop, i) * (1 + SLACK) + DUST)
