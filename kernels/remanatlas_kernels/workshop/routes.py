"""The disposition of a plan with outlets: where each core goes, once the quantities are known.

A core that is not remanufactured earns o(X), the upper envelope of the lines price - cost·X.

docs/model/one-period.md derives it under "The wider model".
"""

from ..machine.intrinsics import choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..names import TIE
from ..roots.search import TINY
from ..special.elementary import ROUNDING, at_least, at_most, clip, is_near_tie, ratio
from .outlets import Cores, earned, outside, read_band, scrapped
from .quality import Grading
from .record import Made, Outlets, Root, Workshop

THIN = 1e-5  # In so narrow a band, the middle gives the mean wear better than two running sums.
SLIM = 0.03  # A band's share of the cores up to its end, below which the search has the better digits.
FAR_BELOW = 1e3  # A floor so far under every price leaves the surplus too few digits.


def read_routes(shop: Workshop, root: Root, made: Made, count: int) -> None:
    """Fill `made` with the band of wear that is remanufactured, and with where the other cores go.

    The inner band is read just below the root and the outer just above, and the plan's lies between them.
    Each step is a loop of its own, since one that touches too many rows does not vectorise.
    """
    outlets = shop.outlets
    graded = shop.has.grades != 0
    # The quick solver proves smooth wear only where it is gentle, so its last reading serves.
    may_jump = graded or root.margin[0] > 0
    if may_jump:
        read_about_root(shop, root, -1.0, graded, count)
    keep(outlets.low.grading, outlets.inner_low, count)
    keep(outlets.high.grading, outlets.inner_high, count)
    if may_jump:
        read_about_root(shop, root, 1.0, graded, count)
    for i in range(count):
        settle_inner_band(outlets, i)
    for i in range(count):
        fill_band(shop, made, i, graded)
    for i in range(count):
        read_remanufacturing(shop, made, i)
    for i in range(count):
        read_other_ways(shop, made, i)
    for i in range(count):
        made.is_delicate[i] = is_delicate(shop, made, i, graded)
        made.least_price[i] = least_price(shop, root, i)


@inline
def fill_band(shop: Workshop, made: Made, i: int, graded: bool) -> None:
    """Widen the inner band in place until it holds the share that the plan remanufactures.

    The cores that only break even fill it, the least worn first. Each end's `worst` becomes its wear.
    """
    outlets = shop.outlets
    taken = made.reman_rate[i]
    low = outlets.inner_low
    high = outlets.inner_high
    outer_low = outlets.low.grading
    outer_high = outlets.high.grading
    missing = taken - (high.share[i] - low.share[i])
    has_inner = high.share[i] > low.share[i]
    from_low = clip(missing, 0.0, at_least(low.share[i] - outer_low.share[i], 0.0))
    from_high = missing - from_low
    worst_wear = outer_high.worst[i]
    least_wear = choose(graded, outer_low.wear_above[i], at_least(outlets.low.wear[i], shop.wear.lowest[i]))
    least_wear = at_most(least_wear, worst_wear)
    low.share[i] -= from_low
    low.wear_sum[i] = clip(low.wear_sum[i] - least_wear * from_low, outer_low.wear_sum[i], low.wear_sum[i])
    high.share[i], high.wear_sum[i] = end_of_band(outlets, i, from_high)
    high.rejected[i] = clip(high.rejected[i] - from_high, outer_high.rejected[i], 1.0)
    # A grade of which none is taken is no end of the band.
    low.worst[i] = choose(graded & has_inner & (from_low <= TIE * taken), low.wear_above[i], least_wear)
    high.worst[i] = choose(
        graded & (from_high <= TIE * taken), choose(has_inner, high.worst[i], least_wear), worst_wear
    )


@inline
def read_remanufacturing(shop: Workshop, made: Made, i: int) -> None:
    """Set the plan's two thresholds, summed wear and remanufacturing spend, from the filled band."""
    costs, low, high = shop.costs, shop.outlets.inner_low, shop.outlets.inner_high
    taken = made.reman_rate[i]
    makes_any = made.offered[i] > 0
    least_wear = low.worst[i]
    worst_wear = high.worst[i]
    is_thin = (worst_wear - least_wear < THIN * worst_wear) & (taken < THIN * high.share[i])
    wear = made.acquired[i] * choose(
        is_thin, taken * (least_wear + worst_wear) / 2, high.wear_sum[i] - low.wear_sum[i]
    )
    made.threshold_low[i] = choose(makes_any, least_wear, 0.0)
    made.threshold[i] = choose(makes_any, worst_wear, 0.0)
    wear = made.wear[i] = choose(makes_any, wear, 0.0)
    made.reman_spend[i] = costs.base_cost[i] * made.offered[i] + costs.reman_cost[i] * wear


@inline
def read_other_ways(shop: Workshop, made: Made, i: int) -> None:
    """Set how many cores are reused, refurbished and scrapped, and what they bring in."""
    outlets, low, high = shop.outlets, shop.outlets.inner_low, shop.outlets.inner_high
    cores = made.acquired[i]
    all_taken = made.reman_rate[i] == 1
    first_is_reuse = outlets.first_is_reuse[i] > 0
    to_first, to_second = outside(
        outlets, i, (low.share[i], low.wear_sum[i]), (high.share[i], high.wear_sum[i])
    )
    to_first, to_second = unless_rounding(to_first, all_taken), unless_rounding(to_second, all_taken)
    scrap_share = scrapped(outlets, i, low.share[i], high.rejected[i])
    scrap_share = choose(all_taken, at_most(scrap_share, made.rejected[i]), scrap_share)
    made.reused[i] = cores * choose(first_is_reuse, to_first[0], to_second[0])
    made.refurbished[i] = cores * choose(first_is_reuse, to_second[0], to_first[0])
    made.scrapped[i] = cores * scrap_share
    income = earned(outlets.first, i, to_first) + earned(outlets.second, i, to_second)
    made.recovered[i] = cores * (income + shop.costs.scrap_value[i] * scrap_share)


@inline
def is_delicate(shop: Workshop, made: Made, i: int, graded: bool) -> bool:
    """Whether the routes need a reading on each side of the root.

    They do if the last digits decide whether a route counts, or if a band of smooth wear is slim.
    """
    per_core = 1 / made.acquired[i]
    tied = is_near_tie(made.reused[i] * per_core) | is_near_tie(made.refurbished[i] * per_core)
    tied |= is_near_tie(made.scrapped[i] * per_core)
    slim = (
        (not graded)
        & (made.offered[i] > 0)
        & (made.reman_rate[i] < SLIM * shop.outlets.high.grading.share[i])
    )
    return tied | slim


@inline
def settle_inner_band(outlets: Outlets, i: int) -> None:
    """Where the ends of the inner band have crossed, put both at the low end of the outer band."""
    low = outlets.inner_low
    high = outlets.inner_high
    outer_low = outlets.low.grading
    outer_high = outlets.high.grading
    empty = high.share[i] < low.share[i]
    share = at_most(outer_low.share[i], outer_high.share[i])
    wear = at_most(outer_low.wear_sum[i], outer_high.wear_sum[i])
    update(high.rejected, i, empty, at_least(outer_low.rejected[i], outer_high.rejected[i]))
    update(low.share, i, empty, share)
    update(high.share, i, empty, share)
    update(low.wear_sum, i, empty, wear)
    update(high.wear_sum, i, empty, wear)


@inline
def end_of_band(outlets: Outlets, i: int, beyond_inner: float) -> Cores:
    """Return the share and the summed wear of all cores up to `beyond_inner` past the inner band's high end.

    The wear counts from the nearer of the inner and outer readings. It is kept between the two, since `worst`
    may stand for wear without an upper bound.
    """
    inner, outer = outlets.inner_high, outlets.high.grading
    share = inner.share[i] + beyond_inner
    unused = outer.share[i] - share
    from_inner = inner.wear_sum[i] + outer.worst[i] * beyond_inner
    from_outer = outer.wear_sum[i] - outer.worst[i] * unused
    wear = clip(choose(beyond_inner < unused, from_inner, from_outer), inner.wear_sum[i], outer.wear_sum[i])
    # Rounding may have made the inner band too wide. What it gives back has its mean wear.
    low = outlets.inner_low
    mean = ratio(inner.wear_sum[i] - low.wear_sum[i], inner.share[i] - low.share[i])
    return share, wear + mean * at_most(beyond_inner, 0.0)


@inline
def read_about_root(shop: Workshop, root: Root, side: float, graded: bool, count: int) -> None:
    """Read the band just below the root if `side` is -1, or just above it if `side` is 1."""
    for i in range(count):
        surplus = (
            root.surplus[i] * (1 + side * at_least(3 * root.margin[i], TIE if graded else 0.0))
            + side * 2 * TINY
        )
        shop.outlets.near_root[i] = at_least(surplus, -TINY)
    read_band(
        shop, shop.outlets.near_root, shop.outlets.every_lane, side * (TIE if graded else ROUNDING), count
    )


@inline
def keep(reading: Grading, kept: Grading, count: int) -> None:
    """Copy a reading into `kept`, before the next one overwrites it."""
    for i in range(count):
        kept.share[i], kept.wear_sum[i], kept.rejected[i] = (
            reading.share[i],
            reading.wear_sum[i],
            reading.rejected[i],
        )
        kept.worst[i], kept.wear_above[i] = reading.worst[i], reading.wear_above[i]


@inline
def unless_rounding(cores: Cores, all_taken: bool) -> Cores:
    """Return the cores' share and summed wear, or zeros if the share is not positive or all are taken."""
    real = (cores[0] > 0) & (not all_taken)
    return choose(real, cores[0], 0.0), choose(real, cores[1], 0.0)


@inline
def least_price(shop: Workshop, root: Root, i: int) -> float:
    """Return the least price of sale at which the surplus keeps enough digits.

    With the workshop's own amounts of money, it must reach 1/FAR_BELOW of the floor's depth below 0.
    """
    costs, level = shop.costs, shop.floor.level[i]
    workshop_money = costs.reman_cost[i] + at_least(abs(costs.reuse_price[i]), abs(costs.refurbish_price[i]))
    return -level / FAR_BELOW - workshop_money - abs(level + root.surplus[i])
