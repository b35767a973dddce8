"""The disposition of a plan with outlets: where each core goes, once the quantities are known.

A core that is not remanufactured earns o(X), the upper envelope of the lines price - cost·X.

docs/model.md derives it under "The wider model".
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
    """Each step is a loop of its own, since one that touches too many rows does not vectorise."""
    outlets, graded = shop.outlets, shop.has.grades != 0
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
        made.is_delicate[i], made.least_price[i] = (
            is_delicate(shop, made, i, graded),
            least_price(shop, root, i),
        )


@inline
def fill_band(shop: Workshop, made: Made, i: int, graded: bool) -> None:
    """Cores that only break even fill the inner band up to the quantity, the least worn first."""
    outlets, taken = shop.outlets, made.reman_rate[i]
    low = outlets.inner_low
    high = outlets.inner_high
    outer_low = outlets.low.grading
    outer_high = outlets.high.grading
    missing, has_inner = taken - (high.share[i] - low.share[i]), high.share[i] > low.share[i]
    from_low = clip(missing, 0.0, at_least(low.share[i] - outer_low.share[i], 0.0))
    from_high, worst = missing - from_low, outer_high.worst[i]
    least = choose(graded, outer_low.wear_above[i], at_least(outlets.low.wear[i], shop.wear.lowest[i]))
    least = at_most(least, worst)
    low.share[i] -= from_low
    low.wear_sum[i] = clip(low.wear_sum[i] - least * from_low, outer_low.wear_sum[i], low.wear_sum[i])
    high.share[i], high.wear_sum[i] = end_of_band(outlets, i, from_high)
    high.rejected[i] = clip(high.rejected[i] - from_high, outer_high.rejected[i], 1.0)
    # A grade of which none is taken is no end of the band.
    low.worst[i] = choose(graded & has_inner & (from_low <= TIE * taken), low.wear_above[i], least)
    high.worst[i] = choose(
        graded & (from_high <= TIE * taken), choose(has_inner, high.worst[i], least), worst
    )


@inline
def read_remanufacturing(shop: Workshop, made: Made, i: int) -> None:
    costs, low, high = shop.costs, shop.outlets.inner_low, shop.outlets.inner_high
    taken, works, least, worst = made.reman_rate[i], made.offered[i] > 0, low.worst[i], high.worst[i]
    thin = (worst - least < THIN * worst) & (taken < THIN * high.share[i])
    wear = made.acquired[i] * choose(thin, taken * (least + worst) / 2, high.wear_sum[i] - low.wear_sum[i])
    made.threshold_low[i], made.threshold[i] = choose(works, least, 0.0), choose(works, worst, 0.0)
    wear = made.wear[i] = choose(works, wear, 0.0)
    made.reman_spend[i] = costs.base_cost[i] * made.offered[i] + costs.reman_cost[i] * wear


@inline
def read_other_ways(shop: Workshop, made: Made, i: int) -> None:
    outlets, low, high = shop.outlets, shop.outlets.inner_low, shop.outlets.inner_high
    cores, all_taken, in_order = made.acquired[i], made.reman_rate[i] == 1, outlets.first_is_reuse[i] > 0
    first, second = outside(outlets, i, (low.share[i], low.wear_sum[i]), (high.share[i], high.wear_sum[i]))
    first, second = unless_rounding(first, all_taken), unless_rounding(second, all_taken)
    rest = scrapped(outlets, i, low.share[i], high.rejected[i])
    rest = choose(all_taken, at_most(rest, made.rejected[i]), rest)
    made.reused[i] = cores * choose(in_order, first[0], second[0])
    made.refurbished[i], made.scrapped[i] = cores * choose(in_order, second[0], first[0]), cores * rest
    income = earned(outlets.first, i, first) + earned(outlets.second, i, second)
    made.recovered[i] = cores * (income + shop.costs.scrap_value[i] * rest)


@inline
def is_delicate(shop: Workshop, made: Made, i: int, graded: bool) -> bool:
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
    """If it is empty, it lies at the low end of the outer one."""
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
    """The running sums, from the nearer reading. They stay between the two: `worst` may stand for no end."""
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
    for i in range(count):
        kept.share[i], kept.wear_sum[i], kept.rejected[i] = (
            reading.share[i],
            reading.wear_sum[i],
            reading.rejected[i],
        )
        kept.worst[i], kept.wear_above[i] = reading.worst[i], reading.wear_above[i]


@inline
def unless_rounding(cores: Cores, all_taken: bool) -> Cores:
    real = (cores[0] > 0) & (not all_taken)
    return choose(real, cores[0], 0.0), choose(real, cores[1], 0.0)


@inline
def least_price(shop: Workshop, root: Root, i: int) -> float:
    """What a price of sale must add to the workshop's own money, for a surplus to have its digits."""
    costs, level = shop.costs, shop.floor.level[i]
    own = costs.reman_cost[i] + at_least(costs.reuse_price[i], costs.refurbish_price[i])
    return -level / FAR_BELOW - own - abs(level + root.surplus[i])
