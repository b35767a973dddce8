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
from .search import MARGIN, TINY
from .workspace import Market, Outlets

THIN = 1e-5  # In so narrow a band, the middle gives the mean wear better than two running sums.
SLIM = 0.03  # A band's share of the cores up to its end, below which the search has the better digits.
FAR_BELOW = 1e3  # A floor so far under every price leaves the surplus too few digits.


def read_routes(lanes: Market, count: int) -> None:
    """Cores that only break even fill the band up to the quantity, the least worn first."""
    case, plan, outlets = lanes.case, lanes.plan, lanes.outlets
    low, high, inner_low, inner_high = outlets.low, outlets.high, outlets.inner_low, outlets.inner_high
    graded = lanes.stages.meet_quality != 0
    if graded or lanes.trial.strict[0]:
        read_about_root(lanes, -1.0, graded, count)
    keep(low.grading, inner_low, count)
    keep(high.grading, inner_high, count)
    if graded or lanes.trial.strict[0]:
        read_about_root(lanes, 1.0, graded, count)

    for i in range(count):
        settle_inner_band(outlets, i)
    for i in range(count):
        taken, cores, works = plan.reman_rate[i], plan.acquired[i], plan.offered[i] > 0
        missing = taken - (inner_high.share[i] - inner_low.share[i])
        from_low = clip(missing, 0.0, at_least(inner_low.share[i] - low.grading.share[i], 0.0))
        from_high, worst = missing - from_low, high.grading.worst[i]
        least = choose(graded, low.grading.wear_above[i], at_least(low.wear[i], lanes.terms.wear.lowest[i]))
        least = at_most(least, worst)
        start = inner_low.share[i] - from_low, inner_low.wear_sum[i] - least * from_low
        end = end_of_band(outlets, i, from_high)

        # A grade of which none is taken is no end of the band.
        has_inner = inner_high.share[i] > inner_low.share[i]
        low_grade = choose(has_inner & (from_low <= TIE * taken), inner_low.wear_above[i], least)
        high_grade = choose(from_high > TIE * taken, worst, choose(has_inner, inner_high.worst[i], least))
        least, worst = choose(graded, low_grade, least), choose(graded, high_grade, worst)
        thin = (worst - least < THIN * worst) & (taken < THIN * end[0])
        wear = choose(thin, taken * (least + worst) / 2, end[1] - start[1])
        plan.threshold_low[i], plan.threshold[i] = choose(works, least, 0.0), choose(works, worst, 0.0)
        plan.reman_spend[i] = case.base_cost[i] * plan.offered[i] + case.reman_cost[i] * choose(
            works, cores * wear, 0.0
        )

        first, second = outside(outlets, i, start, end)
        first, second = unless_rounding(first, taken == 1), unless_rounding(second, taken == 1)
        rest = scrapped(
            outlets, i, start[0], clip(inner_high.rejected[i] - from_high, high.grading.rejected[i], 1.0)
        )
        rest = choose(taken == 1, at_most(rest, lanes.scrapped[i]), rest)
        in_order = outlets.first_is_reuse[i] > 0
        reuse, refurbish = choose(in_order, first[0], second[0]), choose(in_order, second[0], first[0])
        plan.reused[i], plan.refurbished[i], plan.scrapped[i] = (
            cores * reuse,
            cores * refurbish,
            cores * rest,
        )
        income = earned(outlets.first, i, first) + earned(outlets.second, i, second)
        plan.recovered[i] = cores * (income + case.scrap_value[i] * rest)

        tied = is_near_tie(first[0]) | is_near_tie(second[0]) | is_near_tie(rest)
        slim, blurred = (not graded) & works & (taken < SLIM * high.grading.share[i]), is_blurred(lanes, i)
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
    """The running sums, from the nearer reading."""
    inner, outer = outlets.inner_high, outlets.high.grading
    share = inner.share[i] + beyond_inner
    unused = outer.share[i] - share
    from_inner, from_outer = (
        inner.wear_sum[i] + outer.worst[i] * beyond_inner,
        outer.wear_sum[i] - outer.worst[i] * unused,
    )
    return share, choose(beyond_inner < unused, from_inner, from_outer)


@inline
def read_about_root(lanes: Market, side: float, graded: bool, count: int) -> None:
    for i in range(count):
        lanes.trial.active[i] = 1.0
        surplus = lanes.root[i] * (1 + side * (TIE if graded else 3 * MARGIN)) + side * 2 * TINY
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
    return -floor > FAR_BELOW * (prices + abs(floor + lanes.root[i]))
