"""Where each core goes under a plan with outlets, once its quantities are known."""

from ..machine.intrinsics import choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..model.quality import Grading
from ..names import TIE
from ..special.elementary import at_least, at_most, clip
from .curves import ROUNDING
from .outlets import Cores, earned, outside, read_band, scrapped
from .proofs import is_near_tie
from .search import TINY
from .workspace import Market, Outlets

THIN = 1e-5  # In so narrow a band, the middle gives the mean wear better than two running sums.
SLIM = 0.03  # A band's share of the cores up to its end, below which the search has the better digits.
FAR_BELOW = 1e3  # A floor so far under every price leaves the surplus too few digits.


def read_routes(lanes: Market, count: int) -> None:
    """Each step is a loop of its own, since one that touches too many rows does not vectorise."""
    outlets, graded = lanes.outlets, lanes.stages.meet_quality != 0
    # The quick solver proves smooth wear only where it is gentle, so its last reading serves.
    may_jump = graded or lanes.trial.strict[0] > 0
    if may_jump:
        read_about_root(lanes, -1.0, graded, count)
    keep(outlets.low.grading, outlets.inner_low, count)
    keep(outlets.high.grading, outlets.inner_high, count)
    if may_jump:
        read_about_root(lanes, 1.0, graded, count)
    for i in range(count):
        settle_inner_band(outlets, i)
    for i in range(count):
        fill_band(lanes, i, graded)
    for i in range(count):
        read_remanufacturing(lanes, i)
    for i in range(count):
        read_other_ways(lanes, i)
    for i in range(count):
        leave_if_doubtful(lanes, i, graded)


@inline
def fill_band(lanes: Market, i: int, graded: bool) -> None:
    """Cores that only break even fill the inner band up to the quantity, the least worn first."""
    outlets, taken = lanes.outlets, lanes.plan.reman_rate[i]
    low, high, outer_low, outer_high = (
        outlets.inner_low,
        outlets.inner_high,
        outlets.low.grading,
        outlets.high.grading,
    )
    missing, has_inner = taken - (high.share[i] - low.share[i]), high.share[i] > low.share[i]
    from_low = clip(missing, 0.0, at_least(low.share[i] - outer_low.share[i], 0.0))
    from_high, worst = missing - from_low, outer_high.worst[i]
    least = choose(graded, outer_low.wear_above[i], at_least(outlets.low.wear[i], lanes.terms.wear.lowest[i]))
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
def read_remanufacturing(lanes: Market, i: int) -> None:
    case, plan, low, high = lanes.case, lanes.plan, lanes.outlets.inner_low, lanes.outlets.inner_high
    taken, works, least, worst = plan.reman_rate[i], plan.offered[i] > 0, low.worst[i], high.worst[i]
    thin = (worst - least < THIN * worst) & (taken < THIN * high.share[i])
    wear = plan.acquired[i] * choose(thin, taken * (least + worst) / 2, high.wear_sum[i] - low.wear_sum[i])
    plan.threshold_low[i], plan.threshold[i] = choose(works, least, 0.0), choose(works, worst, 0.0)
    plan.reman_spend[i] = case.base_cost[i] * plan.offered[i] + case.reman_cost[i] * choose(works, wear, 0.0)


@inline
def read_other_ways(lanes: Market, i: int) -> None:
    plan, outlets, low, high = lanes.plan, lanes.outlets, lanes.outlets.inner_low, lanes.outlets.inner_high
    cores, all_taken, in_order = plan.acquired[i], plan.reman_rate[i] == 1, outlets.first_is_reuse[i] > 0
    first, second = outside(outlets, i, (low.share[i], low.wear_sum[i]), (high.share[i], high.wear_sum[i]))
    first, second = unless_rounding(first, all_taken), unless_rounding(second, all_taken)
    rest = scrapped(outlets, i, low.share[i], high.rejected[i])
    rest = choose(all_taken, at_most(rest, lanes.scrapped[i]), rest)
    plan.reused[i] = cores * choose(in_order, first[0], second[0])
    plan.refurbished[i], plan.scrapped[i] = cores * choose(in_order, second[0], first[0]), cores * rest
    income = earned(outlets.first, i, first) + earned(outlets.second, i, second)
    plan.recovered[i] = cores * (income + lanes.case.scrap_value[i] * rest)


@inline
def leave_if_doubtful(lanes: Market, i: int, graded: bool) -> None:
    plan, per_core, blurred = lanes.plan, 1 / lanes.plan.acquired[i], is_blurred(lanes, i)
    tied = is_near_tie(plan.reused[i] * per_core) | is_near_tie(plan.refurbished[i] * per_core)
    tied |= is_near_tie(plan.scrapped[i] * per_core)
    slim = (
        (not graded)
        & (plan.offered[i] > 0)
        & (plan.reman_rate[i] < SLIM * lanes.outlets.high.grading.share[i])
    )
    update(lanes.newton.proof, i, tied | slim | blurred, 0.0)
    update(lanes.search.pending, i, blurred, 1.0)


@inline
def settle_inner_band(outlets: Outlets, i: int) -> None:
    """If it is empty, it lies at the low end of the outer one."""
    low, high, outer_low, outer_high = (
        outlets.inner_low,
        outlets.inner_high,
        outlets.low.grading,
        outlets.high.grading,
    )
    empty = high.share[i] < low.share[i]
    share, wear = (
        at_most(outer_low.share[i], outer_high.share[i]),
        at_most(outer_low.wear_sum[i], outer_high.wear_sum[i]),
    )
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
    from_inner, from_outer = (
        inner.wear_sum[i] + outer.worst[i] * beyond_inner,
        outer.wear_sum[i] - outer.worst[i] * unused,
    )
    return share, clip(
        choose(beyond_inner < unused, from_inner, from_outer), inner.wear_sum[i], outer.wear_sum[i]
    )


@inline
def read_about_root(lanes: Market, side: float, graded: bool, count: int) -> None:
    for i in range(count):
        lanes.trial.active[i] = 1.0
        surplus = (
            lanes.root[i] * (1 + side * at_least(3 * lanes.search.margin[i], TIE if graded else 0.0))
            + side * 2 * TINY
        )
        lanes.surplus[i] = at_least(surplus, -TINY)
    read_band(lanes, side * (TIE if graded else ROUNDING), count)
    for i in range(count):
        lanes.surplus[i] = at_least(lanes.root[i], 2 * TINY)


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
def is_blurred(lanes: Market, i: int) -> bool:
    case, floor = lanes.case, lanes.terms.floor[i]
    prices = (
        case.price[i]
        + case.reman_cost[i]
        + at_least(at_least(case.reuse_price[i], case.refurbish_price[i]), 0.0)
    )
    return (prices > 0) & (-floor > FAR_BELOW * (prices + abs(floor + lanes.root[i])))
