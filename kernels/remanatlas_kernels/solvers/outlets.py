"""Supply where a core that is not remanufactured may be reused or refurbished.

Remanufacturing a core costs its wear and forgoes its best other use. That sum is convex in the wear, so the
cores within a surplus form one band. To the solvers the sum stands in for wear, and `cutoff` is in money.
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import helper, inline
from ..machine.lanes import update
from ..names import SMALLEST, TIE
from ..special.elementary import at_least, at_most, clip
from .curves import ROUNDING, difference, place_floor, read_grading, up_to_the_end, vanishing_cost
from .workspace import End, Market, Outlets, Way

FAINT = 1e-280  # Added to a wear, so that a relative step moves 0 too.
Cores = tuple[float, float]  # A share of all cores, and the sum of their wear.


def open_outlets(lanes: Market, count: int) -> None:
    case, terms, outlets, moving = lanes.case, lanes.terms, lanes.outlets, lanes.moving
    first, second, scrap, fresh = outlets.first, outlets.second, outlets.scrap, lanes.stream.age == 0
    if fresh or moving.quality:
        call(lanes.stages.prepare_quality, lanes.second_quality, terms.wear, count)
    if fresh or moving.quality or moving.outlets:
        rank_ways(lanes, count)
    if not (fresh or moving.quality or moving.terms or moving.demand):
        return
    fixed = lanes.fixed_demand
    for i in range(count):
        lift = place_floor(lanes, i, least_cost(lanes, i), fixed)
        terms.over_scrap[i] = at_most(lift, at_least(terms.ceiling[i], SMALLEST))
        income = earned(first, i, (first.share[i], first.wear_sum[i])) + scrap.price[i] * scrap.share[i]
        income += earned(
            second, i, (second.share[i] - first.share[i], second.wear_sum[i] - first.wear_sum[i])
        )
        terms.if_scrapped[i] = difference(income, case.grading_cost[i])
        # Any chance of a sale, however slight, outweighs a cost that only stands in for none.
        endless = (terms.over_salvage[i] == 0) & (terms.largest_order[i] == math.inf)
        terms.least_wear_cost[i] = vanishing_cost(terms.ceiling[i], not endless)
    for i in range(count):
        measure(lanes, first, i)
        measure(lanes, second, i)
        measure(lanes, scrap, i)
    for i in range(count):
        ends = surplus_for(outlets, i, terms.wear.lowest[i]), surplus_for(outlets, i, terms.wear.highest[i])
        outlets.worst_cost[i] = at_least(ends[0], ends[1])


@inline
def crossing(price: float, cost: float, other_price: float, other_cost: float, wins_ties: bool) -> float:
    """The wear up to which a line stays above a flatter one; -1 if it never is."""
    lead = difference(price, other_price)
    leads = (lead > 0) | ((lead == 0) & wins_ties)
    return choose(leads, choose(cost > other_cost, lead / (cost - other_cost), math.inf), -1.0)


@helper
def rank_ways(lanes: Market, count: int) -> None:
    """Where each way earns most, and the cores there. A tie goes to scrap, and then to reuse."""
    case, outlets = lanes.case, lanes.outlets
    first, second, scrap, low, high = outlets.first, outlets.second, outlets.scrap, outlets.low, outlets.high
    none, tie = (-1.0, TIE) if lanes.stages.meet_quality else (0.0, 0.0)
    reuses, refurbishes = lanes.reuses, lanes.refurbishes
    for i in range(count):
        # An outlet that the firm lacks pays what scrap does, and so loses every core to it.
        reuse = (case.reuse_price[i], case.reuse_cost[i]) if reuses else (case.scrap_value[i], 0.0)
        refurbish = (
            (case.refurbish_price[i], case.refurbish_cost[i]) if refurbishes else (case.scrap_value[i], 0.0)
        )
        in_order = reuse[1] >= refurbish[1]
        a, b = (reuse, refurbish) if in_order else (refurbish, reuse)
        (first.price[i], first.cost[i]), (second.price[i], second.cost[i]) = a, b
        scrap.price[i], outlets.first_is_reuse[i], outlets.every_lane[i] = case.scrap_value[i], in_order, 1.0
        to_second = crossing(a[0], a[1], b[0], b[1], in_order)
        to_scrap = crossing(a[0], a[1], case.scrap_value[i], 0.0, False)
        last = crossing(b[0], b[1], case.scrap_value[i], 0.0, False)
        first.end[i] = at_most(to_second, to_scrap)
        second.end[i] = at_least(first.end[i], last)
        low.wear[i] = at_least(
            at_most(to_second * (1 + tie if in_order else 1 - tie), to_scrap * (1 - tie)), none
        )
        high.wear[i] = at_least(last * (1 - tie), low.wear[i])
    call(lanes.stages.grade_quality, lanes.second_quality, low.wear, outlets.every_lane, low.grading, count)
    call(lanes.stages.grade_quality, lanes.quality, high.wear, outlets.every_lane, high.grading, count)
    for i in range(count):
        first.share[i], first.wear_sum[i] = low.grading.share[i], low.grading.wear_sum[i]
        second.share[i], second.wear_sum[i] = high.grading.share[i], high.grading.wear_sum[i]
        scrap.share[i] = high.grading.rejected[i]


@inline
def least_cost(lanes: Market, i: int) -> float:
    """Of remanufacturing any core, with what that forgoes."""
    outlets, c, wear = lanes.outlets, lanes.case.reman_cost[i], lanes.terms.wear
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
def measure(lanes: Market, way: Way, i: int) -> None:
    slope = difference(lanes.case.reman_cost[i], way.cost[i])
    way.slope[i] = choose(slope == 0, lanes.terms.least_wear_cost[i], slope)
    way.over[i], way.per_slope[i] = difference(lanes.terms.floor[i], way.price[i]), 1 / way.slope[i]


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
def read_band(lanes: Market, stretch: float, count: int) -> None:
    """Both ends at `surplus`, moved outwards by the relative `stretch`."""
    outlets, low, high = lanes.outlets, lanes.outlets.low, lanes.outlets.high
    # A grade right on the low end belongs to the band, as one on the high end does.
    none, inclusive = (-1e90, ROUNDING) if lanes.stages.meet_quality else (0.0, 0.0)
    smooth = lanes.stages.meet_quality == 0
    for i in range(count):
        s = lanes.surplus[i]
        band = narrow(outlets.first, i, s, (none, 0.0, 1e90, 0.0))
        band = narrow(outlets.scrap, i, s, narrow(outlets.second, i, s, band))
        low.wear[i], low.per_slope[i] = (
            band[0] * (1 - stretch - inclusive) - (stretch + inclusive) * FAINT,
            band[1],
        )
        end = at_least(band[2] * (1 + stretch) + stretch * FAINT, none)
        high.wear[i], high.per_slope[i] = up_to_the_end(end, lanes.terms.wear.highest[i], smooth), band[3]
    read_grading(lanes, lanes.second_quality, low.wear, low.grading, count)
    read_grading(lanes, lanes.quality, high.wear, high.grading, count)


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
def band_gain(lanes: Market, i: int) -> float:
    """What the band gains over its other uses. Where those just pay for grading, that is all."""
    outlets, low, high = lanes.outlets, lanes.outlets.low.grading, lanes.outlets.high.grading
    gain, start = 0.0, (at_most(low.share[i], high.share[i]), at_most(low.wear_sum[i], high.wear_sum[i]))
    for way, end in (
        (outlets.first, (outlets.first.share[i], outlets.first.wear_sum[i])),
        (outlets.second, (outlets.second.share[i], outlets.second.wear_sum[i])),
        (outlets.scrap, (math.inf, math.inf)),
    ):
        stop = clip(end[0], start[0], high.share[i]), clip(end[1], start[1], high.wear_sum[i])
        gain += (lanes.surplus[i] + way.over[i]) * (stop[0] - start[0]) - way.slope[i] * (stop[1] - start[1])
        start = stop
    return at_least(gain, 0.0)


def grade_band(lanes: Market, count: int) -> None:
    case, terms, outlets, grading = lanes.case, lanes.terms, lanes.outlets, lanes.grading
    low, high, graded = outlets.low.grading, outlets.high.grading, lanes.stages.meet_quality
    read_band(lanes, -2 * ROUNDING if lanes.side < 0 and graded else 0.0, count)
    for i in range(count):
        cutoff = lanes.cutoff[i] = grading.worst[i] = lanes.surplus[i] + terms.over_scrap[i]
        share = choose(low.share[i] < 0.5, high.share[i] - low.share[i], low.rejected[i] - high.rejected[i])
        grading.share[i] = choose(cutoff > 0, at_least(share, 0.0), 0.0)
        grading.rejected[i] = at_most(low.share[i] + high.rejected[i], 1.0)
        grading.share_slope[i] = cutoff * (density(outlets.low, i) + density(outlets.high, i))
    for i in range(count):
        start = at_most(low.share[i], high.share[i]), at_most(low.wear_sum[i], high.wear_sum[i])
        first, second = outside(outlets, i, start, (high.share[i], high.wear_sum[i]))
        income = earned(outlets.first, i, first) + earned(outlets.second, i, second)
        scrap = case.scrap_value[i] * scrapped(outlets, i, start[0], high.rejected[i])
        fee, income = at_least(-scrap, 0.0), income + at_least(scrap, 0.0)
        income += (terms.floor[i] + lanes.surplus[i]) * (high.share[i] - start[0])
        value = difference(
            income, fee + case.grading_cost[i] + case.reman_cost[i] * (high.wear_sum[i] - start[1])
        )
        lanes.core_value[i] = at_least(value, 0.0) if case.supply[i] > 0 else 0.0
    even = 0
    for i in range(count):
        even += terms.if_scrapped[i] == 0
    if even:
        for i in range(count):
            update(
                lanes.core_value, i, (terms.if_scrapped[i] == 0) & (case.supply[i] > 0), band_gain(lanes, i)
            )
    for i in range(count if graded else 0):
        last = at_least(
            surplus_for(outlets, i, low.wear_above[i]), surplus_for(outlets, i, high.wear_below[i])
        )
        coming = at_most(
            surplus_for(outlets, i, low.wear_below[i]), surplus_for(outlets, i, high.wear_above[i])
        )
        grading.wear_below[i] = choose(grading.share[i] > 0, last + terms.over_scrap[i], -math.inf)
        grading.wear_above[i] = coming + terms.over_scrap[i]
        grading.worst[i] = at_least(grading.wear_below[i], 0.0)


def meet_band(lanes: Market, count: int) -> None:
    """Where the band meets a falling share: at the nearer of the places at which either end alone would."""
    outlets, line, own, meet = lanes.outlets, lanes.line, lanes.outlets.line, lanes.stages.meet_quality
    low, high = outlets.low, outlets.high
    for i in range(count):
        own.level[i], own.slope[i] = line.level[i] + low.grading.share[i], line.slope[i] / high.per_slope[i]
    call(meet, lanes.quality, high.wear, lanes.trial.active, own, count)
    for i in range(count):
        line.meets_at[i] = move(outlets, high, i)
        own.level[i], own.slope[i] = high.grading.share[i] - line.level[i], -line.slope[i] / low.per_slope[i]
    call(meet, lanes.second_quality, low.wear, lanes.trial.active, own, count)
    for i in range(count):
        first, second = line.meets_at[i], move(outlets, low, i)
        nearer = choose(abs(first) < abs(second), first, second)
        line.meets_at[i] = lanes.cutoff[i] + nearer + math.copysign(ROUNDING * lanes.cutoff[i], nearer)


@inline
def move(outlets: Outlets, end: End, i: int) -> float:
    distance = (outlets.line.meets_at[i] - end.wear[i]) / end.per_slope[i]
    return choose(math.isnan(distance), math.inf, distance)
