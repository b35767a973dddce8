"""Disposition among several outlets: a core is worth v = E[max(w - c₀ - c·X, o(X))] - g.

Here o(X) is the best of scrap, reuse and refurbishing.

Remanufacturing a core costs its wear and forgoes its best other use. That sum is convex in the wear, so the
cores within a surplus form one band. To the solvers the sum stands in for wear, and `cutoff` is in money.

docs/model.md derives it under "The wider model".
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import helper, inline
from ..machine.lanes import Given, update
from ..names import FAINT, SMALLEST, TIE
from ..special.elementary import ROUNDING, at_least, at_most, clip, difference
from ..tables.lookup import Line
from .record import End, Outlets, Supply, Way, Workshop
from .supply import NO_COST, RANKING_COST, read_grading, up_to_the_end

Cores = tuple[float, float]  # A share of all cores, and the sum of their wear.


def open_outlets(shop: Workshop, fresh: int, count: int) -> None:
    costs, first, second, scrap = shop.costs, shop.outlets.first, shop.outlets.second, shop.outlets.scrap
    if fresh or shop.moving.quality:
        call(shop.stages.prepare_quality, shop.second_quality, shop.wear, count)
    if fresh or shop.moving.outlets:
        rank_ways(shop, count)
    if fresh or shop.moving.least:
        for i in range(count):
            shop.floor.least[i] = least_cost(shop, i)
        for i in range(count):
            income = earned(first, i, (first.share[i], first.wear_sum[i])) + scrap.price[i] * scrap.share[i]
            income += earned(
                second, i, (second.share[i] - first.share[i], second.wear_sum[i] - first.wear_sum[i])
            )
            shop.floor.if_scrapped[i] = difference(income, costs.grading_cost[i])


def measure_outlets(shop: Workshop, count: int) -> None:
    """Set each way against the floor."""
    floor, outlets = shop.floor, shop.outlets
    for i in range(count):
        # Tolerances are relative to the cutoff, so a vast fee must not lift it far above the other money.
        money = abs(floor.level[i]) + shop.costs.reman_cost[i] + SMALLEST
        floor.over_scrap[i], floor.wear_cost[i] = at_most(floor.lift[i], money), 1.0
        floor.least_wear_cost[i] = choose(floor.ranks_ties[i] > 0, RANKING_COST, NO_COST)
    for i in range(count):
        measure(shop, outlets.first, i)
        measure(shop, outlets.second, i)
        measure(shop, outlets.scrap, i)
    for i in range(count):
        ends = surplus_for(outlets, i, shop.wear.lowest[i]), surplus_for(outlets, i, shop.wear.highest[i])
        outlets.worst_cost[i] = at_least(ends[0], ends[1])


@inline
def crossing(price: float, cost: float, other_price: float, other_cost: float, wins_ties: bool) -> float:
    """The wear up to which a line stays above a flatter one; -1 if it never is."""
    lead = difference(price, other_price)
    leads = (lead > 0) | ((lead == 0) & wins_ties)
    return choose(leads, choose(cost > other_cost, lead / (cost - other_cost), math.inf), -1.0)


@helper
def rank_ways(shop: Workshop, count: int) -> None:
    """Where each way earns most, and the cores there. A tie goes to scrap, and then to reuse."""
    costs, outlets = shop.costs, shop.outlets
    first, second, scrap, low, high = outlets.first, outlets.second, outlets.scrap, outlets.low, outlets.high
    none, tie = (-1.0, TIE) if shop.has.grades else (0.0, 0.0)
    reuses, refurbishes = shop.has.reuse, shop.has.refurbishing
    for i in range(count):
        # An outlet that the firm lacks pays what scrap does, and so loses every core to it.
        reuse = (costs.reuse_price[i], costs.reuse_cost[i]) if reuses else (costs.scrap_value[i], 0.0)
        refurbish = (
            (costs.refurbish_price[i], costs.refurbish_cost[i])
            if refurbishes
            else (costs.scrap_value[i], 0.0)
        )
        in_order = reuse[1] >= refurbish[1]
        a, b = (reuse, refurbish) if in_order else (refurbish, reuse)
        (first.price[i], first.cost[i]), (second.price[i], second.cost[i]) = a, b
        scrap.price[i], outlets.first_is_reuse[i], outlets.every_lane[i] = costs.scrap_value[i], in_order, 1.0
        to_second = crossing(a[0], a[1], b[0], b[1], in_order)
        to_scrap = crossing(a[0], a[1], costs.scrap_value[i], 0.0, False)
        last = crossing(b[0], b[1], costs.scrap_value[i], 0.0, False)
        first.end[i] = at_most(to_second, to_scrap)
        second.end[i] = at_least(first.end[i], last)
        low.wear[i] = at_least(
            at_most(to_second * (1 + tie if in_order else 1 - tie), to_scrap * (1 - tie)), none
        )
        high.wear[i] = at_least(last * (1 - tie), low.wear[i])
    call(shop.stages.grade, shop.second_quality, low.wear, outlets.every_lane, low.grading, count)
    call(shop.stages.grade, shop.quality, high.wear, outlets.every_lane, high.grading, count)
    for i in range(count):
        first.share[i], first.wear_sum[i] = low.grading.share[i], low.grading.wear_sum[i]
        second.share[i], second.wear_sum[i] = high.grading.share[i], high.grading.wear_sum[i]
        scrap.share[i] = high.grading.rejected[i]


@inline
def least_cost(shop: Workshop, i: int) -> float:
    """Of remanufacturing any core, with what that forgoes."""
    outlets, c, wear = shop.outlets, shop.costs.reman_cost[i], shop.wear
    first, second = outlets.first, outlets.second
    turn = choose(c >= first.cost[i], 0.0, choose(c >= second.cost[i], first.end[i], second.end[i]))
    x = clip(turn, wear.lowest[i], wear.highest[i])
    # At the turn two lines agree. The one that does not fall is exact where it is flat.
    falls_on = turn > wear.highest[i]
    cost = outlets.scrap.price[i] + c * x
    cost = at_least(
        cost, choose(falls_on | (c >= first.cost[i]), first.price[i] + (c - first.cost[i]) * x, -math.inf)
    )
    return at_least(
        cost, choose(falls_on | (c >= second.cost[i]), second.price[i] + (c - second.cost[i]) * x, -math.inf)
    )


@inline
def measure(shop: Workshop, way: Way, i: int) -> None:
    slope = difference(shop.costs.reman_cost[i], way.cost[i])
    way.slope[i] = choose(slope == 0, shop.floor.least_wear_cost[i], slope)
    way.over[i], way.per_slope[i] = difference(shop.floor.level[i], way.price[i]), 1 / way.slope[i]


@inline
def surplus_for(outlets: Outlets, i: int, wear: float) -> float:
    """At which a core of this wear starts to be remanufactured."""
    first, second, scrap = outlets.first, outlets.second, outlets.scrap
    cost = at_least(first.slope[i] * wear - first.over[i], second.slope[i] * wear - second.over[i])
    return choose(abs(wear) < math.inf, at_least(cost, scrap.slope[i] * wear - scrap.over[i]), math.inf)


@inline
def earned(way: Way, i: int, cores: Cores) -> float:
    return way.price[i] * cores[0] - way.cost[i] * cores[1]


@inline
def narrow(way: Way, i: int, surplus: float, band: tuple[float, ...]) -> tuple[float, ...]:
    """The band, as each end and its slope, cut to where remanufacturing beats this way."""
    low, per_low, high, per_high = band
    per_slope = way.per_slope[i]
    wear = (surplus + way.over[i]) * per_slope
    raises, lowers = (per_slope < 0) & (wear > low), (per_slope > 0) & (wear < high)
    low, per_low = choose(raises, wear, low), choose(raises, per_slope, per_low)
    return low, per_low, choose(lowers, wear, high), choose(lowers, per_slope, per_high)


@helper
def read_band(shop: Workshop, surplus: Given, active: Given, stretch: float, count: int) -> None:
    """Both ends at `surplus`, moved outwards by the relative `stretch`."""
    outlets, low, high = shop.outlets, shop.outlets.low, shop.outlets.high
    # A grade right on the low end belongs to the band, as one on the high end does. FAINT moves 0 too.
    none, inclusive = (-1e90, ROUNDING) if shop.has.grades else (0.0, 0.0)
    smooth = not shop.has.grades
    for i in range(count):
        s = surplus[i]
        band = narrow(outlets.first, i, s, (none, 0.0, 1e90, 0.0))
        band = narrow(outlets.scrap, i, s, narrow(outlets.second, i, s, band))
        low.wear[i], low.per_slope[i] = (
            band[0] * (1 - stretch - inclusive) - (stretch + inclusive) * FAINT,
            band[1],
        )
        end = at_least(band[2] * (1 + stretch) + stretch * FAINT, none)
        high.wear[i], high.per_slope[i] = up_to_the_end(end, shop.wear.highest[i], smooth), band[3]
    read_grading(shop, shop.second_quality, low.wear, active, low.grading, count)
    read_grading(shop, shop.quality, high.wear, active, high.grading, count)


@inline
def outside(outlets: Outlets, i: int, low: Cores, high: Cores) -> tuple[Cores, Cores]:
    """The cores of the first outlet and of the second, beside a band between these running sums."""
    first, second = outlets.first, outlets.second
    shares = beside(low[0], high[0], first.share[i], second.share[i])
    wear = beside(low[1], high[1], first.wear_sum[i], second.wear_sum[i])
    return (shares[0], wear[0]), (shares[1], wear[1])


@inline
def beside(low: float, high: float, first: float, second: float) -> tuple[float, float]:
    of_first = at_most(low, first) + (first - at_most(high, first))
    return of_first, (clip(low, first, second) - first) + (second - clip(high, first, second))


@inline
def scrapped(outlets: Outlets, i: int, below: float, above: float) -> float:
    """The share, given those on either side of the band. Only a tie leaves scrap below it."""
    return at_least(below - outlets.second.share[i], 0.0) + at_most(above, outlets.scrap.share[i])


@inline
def density(end: End, i: int) -> float:
    """How fast an end takes in cores as the surplus grows."""
    return choose(end.wear[i] > 0, end.grading.share_slope[i] / end.wear[i] * abs(end.per_slope[i]), 0.0)


@inline
def band_gain(shop: Workshop, surplus: Given, i: int) -> float:
    """What the band gains over its other uses. Where those just pay for grading, that is all."""
    outlets, low, high = shop.outlets, shop.outlets.low.grading, shop.outlets.high.grading
    gain, start = 0.0, (at_most(low.share[i], high.share[i]), at_most(low.wear_sum[i], high.wear_sum[i]))
    for way, end in (
        (outlets.first, (outlets.first.share[i], outlets.first.wear_sum[i])),
        (outlets.second, (outlets.second.share[i], outlets.second.wear_sum[i])),
        (outlets.scrap, (math.inf, math.inf)),
    ):
        stop = clip(end[0], start[0], high.share[i]), clip(end[1], start[1], high.wear_sum[i])
        saved, spent = (surplus[i] + way.over[i]) * (stop[0] - start[0]), way.slope[i] * (stop[1] - start[1])
        gain += difference(saved, spent)
        start = stop
    return at_least(gain, 0.0)


def grade_band(
    shop: Workshop, surplus: Given, active: Given, is_lower: int, supply: Supply, count: int
) -> None:
    costs, floor, outlets, grading = shop.costs, shop.floor, shop.outlets, supply.grading
    low, high, graded = outlets.low.grading, outlets.high.grading, shop.has.grades
    read_band(shop, surplus, active, -2 * ROUNDING if is_lower and graded else 0.0, count)
    for i in range(count):
        cutoff = supply.cutoff[i] = grading.worst[i] = surplus[i] + floor.over_scrap[i]
        share = choose(low.share[i] < 0.5, high.share[i] - low.share[i], low.rejected[i] - high.rejected[i])
        grading.share[i] = choose(cutoff > 0, at_least(share, 0.0), 0.0)
        grading.rejected[i] = at_most(low.share[i] + high.rejected[i], 1.0)
        grading.share_slope[i] = cutoff * (density(outlets.low, i) + density(outlets.high, i))
    for i in range(count):
        start = at_most(low.share[i], high.share[i]), at_most(low.wear_sum[i], high.wear_sum[i])
        first, second = outside(outlets, i, start, (high.share[i], high.wear_sum[i]))
        income = earned(outlets.first, i, first) + earned(outlets.second, i, second)
        scrap = costs.scrap_value[i] * scrapped(outlets, i, start[0], high.rejected[i])
        fee, income = at_least(-scrap, 0.0), income + at_least(scrap, 0.0)
        income += (floor.level[i] + surplus[i]) * (high.share[i] - start[0])
        value = difference(
            income, fee + costs.grading_cost[i] + costs.reman_cost[i] * (high.wear_sum[i] - start[1])
        )
        supply.core_value[i] = at_least(value, 0.0) if costs.supply[i] > 0 else 0.0
    even = 0
    for i in range(count):
        even += floor.if_scrapped[i] == 0
    if even:
        for i in range(count):
            update(
                supply.core_value,
                i,
                (floor.if_scrapped[i] == 0) & (costs.supply[i] > 0),
                band_gain(shop, surplus, i),
            )
    if graded:
        for i in range(count):
            last = at_least(
                surplus_for(outlets, i, low.wear_above[i]), surplus_for(outlets, i, high.wear_below[i])
            )
            coming = at_most(
                surplus_for(outlets, i, low.wear_below[i]), surplus_for(outlets, i, high.wear_above[i])
            )
            grading.wear_below[i] = choose(grading.share[i] > 0, last + floor.over_scrap[i], -math.inf)
            grading.wear_above[i] = coming + floor.over_scrap[i]
            grading.worst[i] = at_least(grading.wear_below[i], 0.0)


def meet_band(shop: Workshop, supply: Supply, active: Given, line: Line, count: int) -> None:
    """Where the band meets a falling share: at the nearer of the places at which either end alone would."""
    outlets, own, meet = shop.outlets, shop.outlets.line, shop.stages.meet_grades
    low, high = outlets.low, outlets.high
    for i in range(count):
        own.level[i], own.slope[i] = line.level[i] + low.grading.share[i], line.slope[i] / high.per_slope[i]
    call(meet, shop.quality, high.wear, active, own, count)
    for i in range(count):
        line.meets_at[i] = move(outlets, high, i)
        own.level[i], own.slope[i] = high.grading.share[i] - line.level[i], -line.slope[i] / low.per_slope[i]
    call(meet, shop.second_quality, low.wear, active, own, count)
    for i in range(count):
        first, second = line.meets_at[i], move(outlets, low, i)
        nearer = choose(abs(first) < abs(second), first, second)
        line.meets_at[i] = supply.cutoff[i] + nearer + math.copysign(ROUNDING * supply.cutoff[i], nearer)


@inline
def move(outlets: Outlets, end: End, i: int) -> float:
    distance = (outlets.line.meets_at[i] - end.wear[i]) / end.per_slope[i]
    return choose(math.isnan(distance), math.inf, distance)
