"""Disposition among several outlets: a core is worth v = E[max(w - c₀ - c·X, o(X))] - g.

Here o(X) is the best of scrap, reuse and refurbishing.

Remanufacturing a core costs its wear and forgoes its best other use. That sum is convex in the wear, so the
cores within a surplus form one band. To the solvers the sum stands in for wear, and `cutoff` is in money.

docs/model/one-period.md derives it under "The wider model".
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
    """Rank the outlets, and set `floor.least` and `floor.if_scrapped`.

    The latter is a core's worth if none is remanufactured, and each takes its best other use. Unless `fresh`,
    what has not changed since the grid's previous line is kept.
    """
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
    """Set what remanufacturing gains over each way at the floor, and the surplus at which all cores pay."""
    floor, outlets = shop.floor, shop.outlets
    for i in range(count):
        # Tolerances are relative to the cutoff, so a vast fee must not lift it far above the other money.
        money = abs(floor.level[i]) + shop.costs.reman_cost[i] + SMALLEST
        floor.over_scrap[i] = at_most(floor.lift[i], money)
        floor.wear_cost[i] = 1.0
        floor.least_wear_cost[i] = choose(floor.ranks_ties[i] > 0, RANKING_COST, NO_COST)
    for i in range(count):
        measure(shop, outlets.first, i)
        measure(shop, outlets.second, i)
        measure(shop, outlets.scrap, i)
    for i in range(count):
        # The surplus that a core needs is convex in its wear, so it is greatest at an end of the range.
        ends = surplus_for(outlets, i, shop.wear.lowest[i]), surplus_for(outlets, i, shop.wear.highest[i])
        outlets.worst_cost[i] = at_least(ends[0], ends[1])


@inline
def crossing(price: float, cost: float, other_price: float, other_cost: float, wins_ties: bool) -> float:
    """Return the wear up to which the line price - cost·wear stays above another, which is no steeper.

    It is -1 if the line never leads, and infinite if it always does.
    """
    lead = difference(price, other_price)
    leads = (lead > 0) | ((lead == 0) & wins_ties)
    return choose(leads, choose(cost > other_cost, lead / (cost - other_cost), math.inf), -1.0)


@helper
def rank_ways(shop: Workshop, count: int) -> None:
    """Order the outlets, and set the wear up to which each earns most and the cores up to there.

    The first is the one whose earnings fall faster with wear. A tie goes to scrap, and then to reuse.
    """
    costs, outlets = shop.costs, shop.outlets
    first, second, scrap, low, high = outlets.first, outlets.second, outlets.scrap, outlets.low, outlets.high
    # A grade may have a wear of 0, so only a negative cutoff is sure to take no cores.
    empty_cutoff, tie = (-1.0, TIE) if shop.has.grades else (0.0, 0.0)
    reuses, refurbishes = shop.has.reuse, shop.has.refurbishing
    for i in range(count):
        # An outlet that the firm lacks pays what scrap does, and so loses every core to it.
        reuse = (costs.reuse_price[i], costs.reuse_cost[i]) if reuses else (costs.scrap_value[i], 0.0)
        refurbish = (
            (costs.refurbish_price[i], costs.refurbish_cost[i])
            if refurbishes
            else (costs.scrap_value[i], 0.0)
        )
        reuse_first = reuse[1] >= refurbish[1]
        steeper, flatter = (reuse, refurbish) if reuse_first else (refurbish, reuse)
        (first.price[i], first.cost[i]), (second.price[i], second.cost[i]) = steeper, flatter
        scrap.price[i] = costs.scrap_value[i]
        outlets.first_is_reuse[i] = reuse_first
        outlets.every_lane[i] = 1.0
        first_to_second = crossing(steeper[0], steeper[1], flatter[0], flatter[1], reuse_first)
        first_to_scrap = crossing(steeper[0], steeper[1], costs.scrap_value[i], 0.0, False)
        second_to_scrap = crossing(flatter[0], flatter[1], costs.scrap_value[i], 0.0, False)
        first.end[i] = at_most(first_to_second, first_to_scrap)
        second.end[i] = at_least(first.end[i], second_to_scrap)
        # Each cutoff is nudged, so that a grade right on it goes to the way that wins the tie.
        low.wear[i] = at_least(
            at_most(first_to_second * (1 + tie if reuse_first else 1 - tie), first_to_scrap * (1 - tie)),
            empty_cutoff,
        )
        high.wear[i] = at_least(second_to_scrap * (1 - tie), low.wear[i])
    call(shop.stages.grade, shop.second_quality, low.wear, outlets.every_lane, low.grading, count)
    call(shop.stages.grade, shop.quality, high.wear, outlets.every_lane, high.grading, count)
    for i in range(count):
        first.share[i], first.wear_sum[i] = low.grading.share[i], low.grading.wear_sum[i]
        second.share[i], second.wear_sum[i] = high.grading.share[i], high.grading.wear_sum[i]
        scrap.share[i] = high.grading.rejected[i]


@inline
def least_cost(shop: Workshop, i: int) -> float:
    """Return the least cost of remanufacturing any core: its wear cost plus the best other use forgone.

    That cost is convex in the wear, and least where c first reaches the wear cost of the best way.
    """
    outlets = shop.outlets
    c = shop.costs.reman_cost[i]
    wear = shop.wear
    first, second = outlets.first, outlets.second
    turn = choose(c >= first.cost[i], 0.0, choose(c >= second.cost[i], first.end[i], second.end[i]))
    x = clip(turn, wear.lowest[i], wear.highest[i])
    # At the turn two lines agree. The one that does not fall is exact where it is flat.
    falls_throughout = turn > wear.highest[i]
    cost = outlets.scrap.price[i] + c * x
    cost = at_least(
        cost,
        choose(falls_throughout | (c >= first.cost[i]), first.price[i] + (c - first.cost[i]) * x, -math.inf),
    )
    return at_least(
        cost,
        choose(
            falls_throughout | (c >= second.cost[i]), second.price[i] + (c - second.cost[i]) * x, -math.inf
        ),
    )


@inline
def measure(shop: Workshop, way: Way, i: int) -> None:
    """Set the line `over` - `slope`·wear: what remanufacturing gains over this way at the floor.

    A slope of 0 gets a tiny stand-in, so that it can be divided by.
    """
    slope = difference(shop.costs.reman_cost[i], way.cost[i])
    way.slope[i] = choose(slope == 0, shop.floor.least_wear_cost[i], slope)
    way.over[i] = difference(shop.floor.level[i], way.price[i])
    way.per_slope[i] = 1 / way.slope[i]


@inline
def surplus_for(outlets: Outlets, i: int, wear: float) -> float:
    """Return the surplus at which a core of this wear starts to be remanufactured.

    An infinite wear stands for no such grade, and gives an infinite surplus.
    """
    first, second, scrap = outlets.first, outlets.second, outlets.scrap
    cost = at_least(first.slope[i] * wear - first.over[i], second.slope[i] * wear - second.over[i])
    return choose(abs(wear) < math.inf, at_least(cost, scrap.slope[i] * wear - scrap.over[i]), math.inf)


@inline
def earned(way: Way, i: int, cores: Cores) -> float:
    """Return what a way pays for these cores, given as a share and its summed wear."""
    return way.price[i] * cores[0] - way.cost[i] * cores[1]


@inline
def narrow(way: Way, i: int, surplus: float, band: tuple[float, ...]) -> tuple[float, ...]:
    """Cut the band to the wear at which remanufacturing beats this way.

    A band is its low end, that end's d wear / d surplus, its high end, and that end's d wear / d surplus.
    """
    low, per_low, high, per_high = band
    per_slope = way.per_slope[i]
    break_even = (surplus + way.over[i]) * per_slope
    raises_low, lowers_high = (per_slope < 0) & (break_even > low), (per_slope > 0) & (break_even < high)
    low, per_low = choose(raises_low, break_even, low), choose(raises_low, per_slope, per_low)
    return low, per_low, choose(lowers_high, break_even, high), choose(lowers_high, per_slope, per_high)


@helper
def read_band(shop: Workshop, surplus: Given, active: Given, stretch: float, count: int) -> None:
    """Set `outlets.low` and `outlets.high` to the ends of the band at `surplus`, and grade the cores there.

    Both ends are moved outwards by the relative `stretch`.
    """
    outlets, low, high = shop.outlets, shop.outlets.low, shop.outlets.high
    # A grade right on the low end belongs to the band, as one on the high end does. FAINT moves 0 too.
    empty_cutoff, inclusive = (-1e90, ROUNDING) if shop.has.grades else (0.0, 0.0)
    smooth = not shop.has.grades
    for i in range(count):
        s = surplus[i]
        # The band starts as all wear, with 1e90 for no bound, and each way cuts it.
        band = narrow(outlets.first, i, s, (empty_cutoff, 0.0, 1e90, 0.0))
        band = narrow(outlets.scrap, i, s, narrow(outlets.second, i, s, band))
        low.wear[i] = band[0] * (1 - stretch - inclusive) - (stretch + inclusive) * FAINT
        low.per_slope[i] = band[1]
        end = at_least(band[2] * (1 + stretch) + stretch * FAINT, empty_cutoff)
        high.wear[i] = up_to_the_end(end, shop.wear.highest[i], smooth)
        high.per_slope[i] = band[3]
    read_grading(shop, shop.second_quality, low.wear, active, low.grading, count)
    read_grading(shop, shop.quality, high.wear, active, high.grading, count)


@inline
def outside(outlets: Outlets, i: int, low: Cores, high: Cores) -> tuple[Cores, Cores]:
    """Return the cores that go to the first outlet and to the second, each as a share and its summed wear.

    `low` and `high` are the cores up to each end of the band that is remanufactured.
    """
    first, second = outlets.first, outlets.second
    shares = beside(low[0], high[0], first.share[i], second.share[i])
    wear = beside(low[1], high[1], first.wear_sum[i], second.wear_sum[i])
    return (shares[0], wear[0]), (shares[1], wear[1])


@inline
def beside(low: float, high: float, first: float, second: float) -> tuple[float, float]:
    """Return how much of [0, first] and how much of [first, second] lies outside [low, high]."""
    of_first = at_most(low, first) + (first - at_most(high, first))
    return of_first, (clip(low, first, second) - first) + (second - clip(high, first, second))


@inline
def scrapped(outlets: Outlets, i: int, below: float, above: float) -> float:
    """Return the share that is scrapped, given the shares below the band and above it.

    Only a tie leaves scrap below the band.
    """
    return at_least(below - outlets.second.share[i], 0.0) + at_most(above, outlets.scrap.share[i])


@inline
def density(end: End, i: int) -> float:
    """How fast an end takes in cores as the surplus grows."""
    return choose(end.wear[i] > 0, end.grading.share_slope[i] / end.wear[i] * abs(end.per_slope[i]), 0.0)


@inline
def band_gain(shop: Workshop, surplus: Given, i: int) -> float:
    """Return what remanufacturing the band gains over its other uses, for each core acquired.

    Where those uses just pay for grading, that is a core's whole value.
    """
    outlets, low, high = shop.outlets, shop.outlets.low.grading, shop.outlets.high.grading
    gain = 0.0
    start = (at_most(low.share[i], high.share[i]), at_most(low.wear_sum[i], high.wear_sum[i]))
    # Each way would take one stretch of the band, and scrap all the rest. Pairs are (share, summed wear).
    for way, end in (
        (outlets.first, (outlets.first.share[i], outlets.first.wear_sum[i])),
        (outlets.second, (outlets.second.share[i], outlets.second.wear_sum[i])),
        (outlets.scrap, (math.inf, math.inf)),
    ):
        stop = clip(end[0], start[0], high.share[i]), clip(end[1], start[1], high.wear_sum[i])
        saved = (surplus[i] + way.over[i]) * (stop[0] - start[0])
        spent = way.slope[i] * (stop[1] - start[1])
        gain += difference(saved, spent)
        start = stop
    return at_least(gain, 0.0)


def grade_band(
    shop: Workshop, surplus: Given, active: Given, is_lower: int, supply: Supply, count: int
) -> None:
    """Set the cutoff, the grading and a core's value in `supply`, for a workshop with outlets.

    The share is that of the band. The cutoff and the nearest jumps are in money, not in wear.
    """
    costs, floor, outlets, grading = shop.costs, shop.floor, shop.outlets, supply.grading
    low = outlets.low.grading
    high = outlets.high.grading
    graded = shop.has.grades
    read_band(shop, surplus, active, -2 * ROUNDING if is_lower and graded else 0.0, count)
    for i in range(count):
        cutoff = supply.cutoff[i] = grading.worst[i] = surplus[i] + floor.over_scrap[i]
        # The difference is taken on the side where the shares are small, and so keep their digits.
        share = choose(low.share[i] < 0.5, high.share[i] - low.share[i], low.rejected[i] - high.rejected[i])
        grading.share[i] = choose(cutoff > 0, at_least(share, 0.0), 0.0)
        grading.rejected[i] = at_most(low.share[i] + high.rejected[i], 1.0)
        grading.share_slope[i] = cutoff * (density(outlets.low, i) + density(outlets.high, i))
    for i in range(count):
        below_band = at_most(low.share[i], high.share[i]), at_most(low.wear_sum[i], high.wear_sum[i])
        to_first, to_second = outside(outlets, i, below_band, (high.share[i], high.wear_sum[i]))
        income = earned(outlets.first, i, to_first) + earned(outlets.second, i, to_second)
        scrap = costs.scrap_value[i] * scrapped(outlets, i, below_band[0], high.rejected[i])
        fee = at_least(-scrap, 0.0)
        income = income + at_least(scrap, 0.0)
        income += (floor.level[i] + surplus[i]) * (high.share[i] - below_band[0])
        value = difference(
            income, fee + costs.grading_cost[i] + costs.reman_cost[i] * (high.wear_sum[i] - below_band[1])
        )
        supply.core_value[i] = at_least(value, 0.0) if costs.supply[i] > 0 else 0.0
    # Where the other uses just pay for grading, the terms above cancel. The band's gain has the digits.
    lanes_breaking_even = 0
    for i in range(count):
        lanes_breaking_even += floor.if_scrapped[i] == 0
    if lanes_breaking_even:
        for i in range(count):
            update(
                supply.core_value,
                i,
                (floor.if_scrapped[i] == 0) & (costs.supply[i] > 0),
                band_gain(shop, surplus, i),
            )
    # Supply jumps at the surpluses at which a grade enters the band, at either end.
    if graded:
        for i in range(count):
            last_entry = at_least(
                surplus_for(outlets, i, low.wear_above[i]), surplus_for(outlets, i, high.wear_below[i])
            )
            next_entry = at_most(
                surplus_for(outlets, i, low.wear_below[i]), surplus_for(outlets, i, high.wear_above[i])
            )
            grading.wear_below[i] = choose(grading.share[i] > 0, last_entry + floor.over_scrap[i], -math.inf)
            grading.wear_above[i] = next_entry + floor.over_scrap[i]
            grading.worst[i] = at_least(grading.wear_below[i], 0.0)


def meet_band(shop: Workshop, supply: Supply, active: Given, line: Line, count: int) -> None:
    """Set `line.meets_at`: the cutoff at which the band's share meets the falling line.

    The line is restated in wear for each end, with the other held still. The nearer meeting counts.
    """
    outlets = shop.outlets
    end_line = shop.outlets.line
    meet = shop.stages.meet_grades
    low, high = outlets.low, outlets.high
    for i in range(count):
        end_line.level[i] = line.level[i] + low.grading.share[i]
        end_line.slope[i] = line.slope[i] / high.per_slope[i]
    call(meet, shop.quality, high.wear, active, end_line, count)
    for i in range(count):
        line.meets_at[i] = move(outlets, high, i)
        end_line.level[i] = high.grading.share[i] - line.level[i]
        end_line.slope[i] = -line.slope[i] / low.per_slope[i]
    call(meet, shop.second_quality, low.wear, active, end_line, count)
    for i in range(count):
        by_high_end, by_low_end = line.meets_at[i], move(outlets, low, i)
        nearer = choose(abs(by_high_end) < abs(by_low_end), by_high_end, by_low_end)
        line.meets_at[i] = supply.cutoff[i] + nearer + math.copysign(ROUNDING * supply.cutoff[i], nearer)


@inline
def move(outlets: Outlets, end: End, i: int) -> float:
    """Return the change of surplus that takes this end to `outlets.line.meets_at`; infinite for NaN."""
    distance = (outlets.line.meets_at[i] - end.wear[i]) / end.per_slope[i]
    return choose(math.isnan(distance), math.inf, distance)
