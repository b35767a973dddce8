"""The workshop's supply curve: supply(w) = γ(e)·N·F(s/c), at the surplus s = w - c₀ - r.

Sorting follows a threshold policy: a core is remanufactured if c·X ≤ s.

docs/model/one-period.md derives it under "One equation".
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import Given, Scratch, all_found, update
from ..names import SLACK
from ..special.elementary import ROUNDING, at_least, at_most, difference
from ..tables.lookup import Line
from .quality import Grading
from .record import Supply, Workshop

AT_THE_END = 6e-14  # A cutoff within this relative distance of the highest wear counts as reaching it.
# In place of a wear cost of 0. The first is far below any money, and the second below any surplus too.
RANKING_COST, NO_COST = 1e-130, 1e-305
BAND_NOISE = 1e-14  # The relative rounding error of the share at one end of a band.


@inline
def prepare(shop: Workshop, fresh: bool, count: int) -> None:
    """Work out what holds at any price: the families' constants, and `floor.least`.

    Unless `fresh`, what has not changed since the grid's previous line is kept.
    """
    costs, stages = shop.costs, shop.stages
    if fresh or shop.moving.quality:
        call(stages.prepare_quality, shop.quality, shop.wear, count)
    if fresh or shop.moving.acquisition:
        call(stages.prepare_acquisition, shop.acquisition, costs.effort_scale, shop.reach, count)
        if shop.has.bounds:
            for i in range(count):
                # The cores that the lowest offer brings come in whatever they are worth.
                shop.reach.first_core_cost[i] = choose(shop.bounds.least_rate[i] > 0, -math.inf, 0.0)
    if shop.has.outlets:
        call(stages.open_outlets, shop, int(fresh), count)
    elif fresh or shop.moving.least:
        for i in range(count):
            first_core = costs.grading_cost[i] + shop.reach.first_core_cost[i]
            shop.floor.least[i] = at_least(first_core, costs.scrap_value[i])


@inline
def count_from_floor(shop: Workshop, fresh: bool, has_moved: bool, count: int) -> None:
    """Fill the rest of `shop.floor`, once the caller has set its `level`, `lift` and `ranks_ties`.

    At a fixed price, also find the surplus at which cores break even.
    """
    if not shop.has.outlets:
        measure_scrap(shop, has_moved, count)
    elif has_moved:
        call(shop.stages.measure_outlets, shop, count)
    if has_moved:
        for i in range(count):
            first_core_cost = at_least(shop.reach.first_core_cost[i], 0.0)
            shop.floor.has_cores[i] = shop.floor.if_scrapped[i] >= first_core_cost
    if has_moved and shop.has.bounds:
        for i in range(count):
            update(shop.floor.has_cores, i, shop.bounds.most_rate[i] == 0, 0.0)
    if shop.has.fixed_price and (has_moved or shop.moving.break_even):
        call(shop.stages.find_break_even, shop, int(fresh), count)


@inline
def measure_scrap(shop: Workshop, has_moved: bool, count: int) -> None:
    """Set what cores are worth at the floor, for a workshop without outlets.

    Each term is kept apart, so that a fee which is never paid takes no digits from the surplus.
    """
    costs, floor = shop.costs, shop.floor
    if has_moved:
        for i in range(count):
            floor.over_scrap[i] = difference(floor.least[i], costs.scrap_value[i]) + floor.lift[i]
            floor.if_used[i] = difference(floor.least[i], costs.grading_cost[i]) + floor.lift[i]
            floor.if_scrapped[i] = difference(costs.scrap_value[i], costs.grading_cost[i])
            # Only where cores come in for their scrap can some be left over at no cost of wear.
            ranks = (floor.ranks_ties[i] > 0) & comes_for_its_scrap(shop, i)
            floor.least_wear_cost[i] = choose(ranks, RANKING_COST, NO_COST)
    for i in range(count):
        floor.wear_cost[i] = at_least(costs.reman_cost[i], floor.least_wear_cost[i])


@inline
def comes_for_its_scrap(shop: Workshop, i: int) -> bool:
    """Whether some cores come in even if none is remanufactured."""
    first_core_cost, grading_cost = shop.reach.first_core_cost[i], shop.costs.grading_cost[i]
    gain = difference(shop.floor.if_scrapped[i] + grading_cost, first_core_cost + grading_cost)
    return (gain > 0) | (first_core_cost == -math.inf)


@inline
def most_cores(shop: Workshop, i: int) -> float:
    """Return the supply, or as much of it as the highest offer brings."""
    return shop.costs.supply[i] * choose(shop.has.bounds != 0, shop.bounds.most_rate[i], 1.0)


@inline
def dearest_core(shop: Workshop, i: int) -> float:
    """Return the marginal cost of the last of the `most_cores`. It is infinite if they are never reached."""
    return choose(shop.has.bounds != 0, shop.bounds.dearest_core[i], shop.reach.last_core_cost[i])


@inline
def forget(supply: Supply, fresh: bool, count: int) -> None:
    """Wipe a reading with NaN, so that one which a stage fails to renew spoils the proof."""
    for i in range(count):
        supply.grading.share[i] = supply.response.rate[i] = math.nan
    if fresh:
        for i in range(count):
            # Infinite means that there is no jump. Only wear in grades overwrites these.
            supply.grading.wear_below[i], supply.grading.wear_above[i] = -math.inf, math.inf


def read_supply(
    shop: Workshop, surplus: Given, active: Given, is_lower: int, supply: Supply, count: int
) -> None:
    """Fill `supply` at each surplus: the cores that pay, a core's value, the effort and the quantity.

    At a jump, the lower reading (`is_lower`) leaves out the cores that only break even.
    """
    costs = shop.costs
    if shop.has.outlets:
        call(shop.stages.grade_band, shop, surplus, active, is_lower, supply, count)
    else:
        grade_up_to_cutoff(shop, surplus, active, is_lower, supply, count)
    call(shop.stages.respond, shop.acquisition, costs.effort_scale, supply.core_value, supply.response, count)
    if shop.stages.limit_response:
        call(shop.stages.limit_response, shop, surplus, is_lower, supply.response, count)
    if is_lower:
        grading = supply.grading
        for i in range(count):
            if surplus[i] + shop.floor.over_scrap[i] == 0:  # Not even a core as good as new gains anything.
                grading.share[i], grading.rejected[i], grading.wear_below[i] = 0.0, 1.0, -math.inf
    for i in range(count):
        supply.quantity[i] = costs.supply[i] * supply.response.rate[i] * supply.grading.share[i]


@inline
def grade_up_to_cutoff(
    shop: Workshop, surplus: Given, active: Given, is_lower: int, supply: Supply, count: int
) -> None:
    """Set the cutoff, the grading and a core's value in `supply`, for a workshop without outlets."""
    costs = shop.costs
    floor = shop.floor
    grading = supply.grading
    smooth = not shop.has.grades
    # The lower reading stops just short of a grade that only breaks even.
    shrink = 1 - ROUNDING if is_lower and not smooth else 1.0
    for i in range(count):
        cutoff = (surplus[i] + floor.over_scrap[i]) / floor.wear_cost[i] * shrink
        supply.cutoff[i] = up_to_the_end(cutoff, shop.wear.highest[i], smooth)
    read_grading(shop, shop.quality, supply.cutoff, active, grading, count)
    for i in range(count):
        # Each sum counts only for the cores that it falls on.
        income = floor.if_used[i] * grading.share[i] + floor.if_scrapped[i] * grading.rejected[i]
        net_cost = difference(costs.reman_cost[i] * grading.wear_sum[i], income)
        value = difference(surplus[i] * grading.share[i], net_cost)
        supply.core_value[i] = at_least(value, 0.0) if costs.supply[i] > 0 else 0.0


@inline
def up_to_the_end(cutoff: float, highest: float, smooth: bool) -> float:
    """Return the cutoff, raised to the highest wear if wear is smooth and only rounding parts them.

    Where the density has a pole at the highest wear, a rounding short of it would leave out many cores.
    """
    return choose(smooth & (cutoff > highest * (1 - AT_THE_END)), at_least(cutoff, highest), cutoff)


@inline
def read_grading(
    shop: Workshop, quality: Scratch, cutoff: Given, active: Given, grading: Grading, count: int
) -> None:
    """Fill `grading` at each cutoff: from the fitted table if it answers every lane, or else exactly."""
    if shop.has.table:
        call(shop.stages.grade_by_table, shop.fitted, cutoff, grading, count)
        if all_found(grading.share, count):
            return
    call(shop.stages.grade, quality, cutoff, active, grading, count)


@inline
def meet_grades(shop: Workshop, supply: Supply, active: Given, line: Line, count: int) -> None:
    """Set `line.meets_at`: the cutoff at which the steps of the supplied share meet the falling line."""
    if shop.has.outlets:
        call(shop.stages.meet_band, shop, supply, active, line, count)
    else:
        call(shop.stages.meet_grades, shop.quality, supply.cutoff, active, line, count)


@inline
def rise_of(shop: Workshop, supply: Supply, i: int, surplus: float) -> float:
    """Return d log supply / d surplus, where there is any supply."""
    share = supply.grading.share[i]
    by_share = supply.grading.share_slope[i] / ((surplus + shop.floor.over_scrap[i]) * share)
    # A core's value rises with the surplus at the rate `share`.
    return supply.response.rate_slope[i] * share + by_share


@inline
def stands_still(supply: Supply, i: int) -> bool:
    """Whether supply is flat at this reading: neither the rate nor the share moves with the surplus."""
    return (supply.response.rate_slope[i] == 0) & (supply.grading.share_slope[i] == 0)


@inline
def leaves_the_lowest_offer(shop: Workshop, supply: Supply, i: int) -> bool:
    """Whether the offer has only just begun to rise from its bound. Supply may be flat just below."""
    lowest = shop.bounds.lowest[i]
    return (supply.response.rate_slope[i] > 0) & (supply.response.effort[i] < lowest * (1 + SLACK))


@inline
def surplus_at(shop: Workshop, i: int, cutoff: float) -> float:
    """Return the surplus at which the cutoff has this value."""
    return shop.floor.wear_cost[i] * cutoff - shop.floor.over_scrap[i]


@inline
def jumps_about(shop: Workshop, supply: Supply, i: int) -> tuple[float, float]:
    """Return the nearest surplus below this reading at which supply jumps, and the nearest above it."""
    below = surplus_at(shop, i, supply.grading.wear_below[i])
    above = surplus_at(shop, i, supply.grading.wear_above[i])
    # Short of the break-even of a fixed price, no grade brings any supply.
    break_even = choose(shop.has.fixed_price != 0, shop.purchase.break_even[i], -math.inf)
    is_short = (shop.has.fixed_price != 0) & (supply.response.rate[i] == 0)
    return choose(is_short, -math.inf, at_least(below, break_even)), choose(is_short, break_even, above)


@inline
def noise_in(shop: Workshop, supply: Supply, i: int) -> float:
    """Return the rounding error in the quantity last read, which is 0 without outlets.

    A band's share is a difference of two shares, and rounds as they do.
    """
    low = shop.outlets.low.grading
    cores = shop.costs.supply[i] * supply.response.rate[i]
    return BAND_NOISE * cores * at_most(low.share[i], low.rejected[i])
