"""The Karush-Kuhn-Tucker (KKT) conditions of one period, and what follows from a plan that meets them.

A plan is optimal when one value u of a unit suits demand, grading and effort at once. Each of them allows
an interval, because curves jump and stored decisions are rounded. A violation is measured against the sums
that make up its own bounds, so a fee or a penalty that is never paid excuses nothing.

docs/model/one-period.md derives it under "One equation".
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..machine.intrinsics import call, choose
from ..machine.jit import helper, inline
from ..machine.lanes import WIDTH, allocate, row_of
from ..machine.stages import Stage, connect, stage
from ..machine.stream import Flow
from ..names import HEADLINE, IDLE
from .evidence import Evidence

Arrays = Mapping[str, Any]

SLACK = 1e-10  # What SciPy's functions and the solver's may differ by.

Bound = tuple[float, float]  # A value, and the size of the sums in it.


def judge(
    case: Arrays, stored: Arrays, readings: Arrays, wanted: Sequence[str], read: Stage | None = None
) -> dict[str, Any]:
    """Audit the stored plans against the readings taken at them. Returns the `wanted` fields of `Verdict`.

    The stage `read` takes any readings that are not given.
    """
    lanes = allocate(Evidence)
    connect(lanes, read=read)
    shape = stored["scenario"].shape
    stored = {name: stored[name] for name in lanes.dtype["stored"].names or () if name in stored}
    parts = dict(case=case, stored=stored, is_stored=dict.fromkeys(stored, 1.0), readings=readings)
    inputs = {row_of(Evidence, part, name): value for part in parts for name, value in parts[part].items()}
    lanes["more_than_headline"] = not stored.keys() <= set(HEADLINE)
    verdict = {name: np.empty(shape) for name in wanted}
    outputs = {row_of(Evidence, "verdict", name): values for name, values in verdict.items()}
    Flow(inputs, outputs, shape).run(stage(examine).address, lanes, WIDTH)
    return verdict


def examine(lanes: Evidence, count: int) -> None:
    """Run each check. `verdict.gap` ends as the largest relative violation that any of them finds."""
    if lanes.read:
        call(lanes.read, lanes, count)
    check_decisions(lanes, count)
    check_scenario(lanes, count)
    check_profit(lanes, count)
    if lanes.more_than_headline:
        check_parts(lanes, count)
        check_margins(lanes, count)


@inline
def larger(a: float, b: float) -> float:
    """Return the maximum, or infinity if either is NaN, so that a NaN fails the audit."""
    return choose(a >= b, a, choose(b > a, b, math.inf))


@inline
def relative(excess: float, size: float) -> float:
    """Return the excess as a fraction of `size`, or 0 if there is none."""
    return choose(excess <= 0, 0.0, excess / size)


@inline
def clash(low: Bound, high: Bound) -> float:
    """Return how far a lower bound exceeds an upper one, relative to their sizes; 0 if it does not."""
    return choose(low[0] <= high[0], 0.0, (low[0] - high[0]) / (low[1] + high[1]))


@inline
def by_demand(lanes: Evidence, i: int, head: float, tail: float) -> Bound:
    """Return the u that demand implies, with its size: what one more unit earns, net of the base cost.

    The unit is sold with the chance `tail`, and left over with the chance `head`.
    """
    case = lanes.case
    sold, unsold = (case.price[i] + case.shortage_penalty[i]) * tail, case.salvage_value[i] * head
    return sold + unsold - case.base_cost[i], sold + abs(unsold) + case.base_cost[i] + lanes.readings.tiny[i]


@inline
def by_grading(lanes: Evidence, i: int, wear: float) -> Bound:
    """Return the u at which remanufacturing a core of this wear ties with scrapping it, with its size."""
    scrap, wear_cost = lanes.case.scrap_value[i], lanes.case.reman_cost[i] * wear
    return scrap + wear_cost, abs(scrap) + wear_cost + lanes.readings.tiny[i]


@inline
def outlay(lanes: Evidence, i: int, share: float, rejected: float, wear: float) -> Bound:
    """Return the cost per core of grading and wear, net of scrap, with its size.

    `share` is remanufactured, with the summed wear `wear`. A core is worth u·share less this outlay.
    """
    case = lanes.case
    used = case.grading_cost[i] * share + case.reman_cost[i] * wear
    scrapped = (case.grading_cost[i] - case.scrap_value[i]) * rejected
    return used + scrapped, used + abs(scrapped) + SLACK * case.grading_cost[i] * rejected


@inline
def by_effort(lanes: Evidence, i: int, cost: float) -> Bound:
    """Return the u at which a core is worth `cost`, with its size.

    It solves u·share - outlay = cost for the least and the greatest share, and takes the lower u.
    """
    at = lanes.readings
    fewer, fuller = at.fewer[i], at.fuller[i]
    fewer_outlay, fewer_size = outlay(lanes, i, fewer, 1 - fewer, at.fewer_wear[i])
    fuller_outlay, fuller_size = outlay(lanes, i, fuller, 1 - fuller, at.fuller_wear[i])
    with_fewer = (cost + fewer_outlay) / fewer, (abs(cost) + fewer_size + at.tiny[i]) / fewer
    with_fuller = (cost + fuller_outlay) / fuller, (abs(cost) + fuller_size + at.tiny[i]) / fuller
    return with_fewer if (fewer > 0) & (with_fewer[0] < with_fuller[0]) else with_fuller


@inline
def doubt(lanes: Evidence, i: int, low: float, high: float) -> float:
    """Return how much more a core may be worth at a share between the two read, for u in [low, high]."""
    at = lanes.readings
    rising = high - by_grading(lanes, i, at.last_wear[i])[0]
    falling = by_grading(lanes, i, at.next_wear[i])[0] - low
    return (at.fuller[i] - at.fewer[i]) * max(min(rising, falling), 0.0)


@helper
def check_decisions(lanes: Evidence, count: int) -> None:
    """Check that the effort and the quantity are feasible and optimal, and set `verdict.gap`.

    Demand, grading and effort each bound u from both sides, and no lower bound may exceed another's upper
    bound. `verdict.low` and `verdict.high` get the interval of u that they leave.
    """
    case, at, verdict = lanes.case, lanes.readings, lanes.verdict
    for i in range(count):
        n = case.supply[i]
        q = at.offered[i]
        with_rounding = 1 + at.rounding[i]
        no_lower_bound, no_upper_bound = (-math.inf, 0.0), (math.inf, 0.0)
        offers = at.fewer[i] > 0
        meets_demand = (at.fixed[i] > 0) & (at.tail_more[i] == 0)
        demand_low = no_lower_bound if meets_demand else by_demand(lanes, i, at.head_more[i], at.tail_more[i])
        demand_high = (
            by_demand(lanes, i, at.head_less[i], at.tail_less[i]) if q > at.tiny[i] else no_upper_bound
        )
        wear_low = by_grading(lanes, i, at.last_wear[i]) if offers else no_lower_bound
        wear_high = by_grading(lanes, i, at.next_wear[i]) if at.fuller[i] < 1 else no_upper_bound
        value_margin = doubt(lanes, i, max(demand_low[0], wear_low[0]), min(demand_high[0], wear_high[0]))
        effort_low = by_effort(lanes, i, at.least_cost[i] - value_margin)
        effort_high = by_effort(lanes, i, at.most_cost[i]) if at.most_rate[i] < 1 else no_upper_bound

        gap = larger(clash(demand_low, wear_high), clash(demand_low, effort_high))
        gap = larger(larger(gap, clash(wear_low, demand_high)), clash(wear_low, effort_high))
        gap = larger(larger(gap, clash(effort_low, demand_high)), clash(effort_low, wear_high))
        low = max(max(widen(demand_low, -1), widen(wear_low, -1)), widen(effort_low, -1))
        high = min(min(widen(demand_high, 1), widen(wear_high, 1)), widen(effort_high, 1))

        if n * at.rate[i] == 0:  # No cores are acquired, so the first must not pay.
            share = 0.0 if meets_demand else at.first_share[i]
            value, size = by_demand(lanes, i, at.head_more[i], at.tail_more[i])
            cost, cost_size = outlay(
                lanes,
                i,
                share,
                1.0 if meets_demand else at.first_rejected[i],
                0.0 if meets_demand else at.first_wear[i],
            )
            gap = (
                relative(value * share - cost - max(at.most_cost[i], at.tiny[i]), size * share + cost_size)
                if n > 0
                else 0.0
            )
            gap = (
                0.0
                if (n == 0) & (at.effort[i] == 0) | (at.least_cost[i] < 0)
                else larger(gap, relative(at.effort[i] - at.tiny[i], at.effort[i]))
            )
            low, high = widen(demand_low, -1), math.inf

        feasible = (at.effort[i] >= 0) & (q >= 0) & (q <= n * at.rate[i] * with_rounding + at.tiny[i])
        feasible &= (at.rate[i] <= min(with_rounding, at.most_rate[i])) & (
            (at.fixed[i] == 0) | (q <= at.sold[i] * with_rounding)
        )
        verdict.gap[i] = larger(0.0, gap) if feasible else math.inf
        # No unit is worth more than one that is sure to sell.
        verdict.low[i], verdict.high[i] = low, min(high, widen(by_demand(lanes, i, 0.0, 1.0), 1))


@inline
def widen(bound: Bound, side: int) -> float:
    """Return the bound's value, moved by its tolerance: down if `side` is -1, and up if it is 1."""
    return bound[0] + side * SLACK * bound[1]


@inline
def is_one_of(number: float, a: int, b: int, c: int, d: int) -> bool:
    return (number == a) | (number == b) | (number == c) | (number == d)


@helper
def check_scenario(lanes: Evidence, count: int) -> None:
    """Make the gap infinite where the stored scenario does not fit the plan.

    A limit that is said to bind must be met, and one that has a shadow price must be said to bind.
    """
    case, at, verdict = lanes.case, lanes.readings, lanes.verdict
    for i in range(count):
        scenario = lanes.stored.scenario[i]
        fixed = at.fixed[i] > 0
        low = verdict.low[i]
        high = verdict.high[i]
        acquires_all = is_one_of(scenario, 1, 2, 3, 8) if fixed else (scenario == 3) | (scenario == 4)
        uses_all = is_one_of(scenario, 1, 2, 4, 5) if fixed else (scenario == 2) | (scenario == 4)
        meets_demand = fixed & is_one_of(scenario, 2, 5, 7, 8)
        sure_sale = widen(by_demand(lanes, i, 0.0, 1.0), -1)
        offers = at.fewer[i] > 0 and at.offered[i] > at.tiny[i]
        short_of_cores = (
            offers & (at.most_rate[i] >= 1) & (low > widen(by_effort(lanes, i, at.most_cost[i]), 1))
        )
        fits = at.most_rate[i] >= 1 if acquires_all else not short_of_cores
        worst_pays = offers & (low > widen(by_grading(lanes, i, at.highest_wear[i]), 1))
        fits &= at.fuller[i] == 1 if uses_all else not worst_pays
        fits &= at.tail_more[i] == 0 if meets_demand else not (fixed & offers & (high < sure_sale))
        # A plan can be too small for a float, but only if something pays.
        pays = (case.supply[i] > 0) & (
            by_demand(lanes, i, at.head_less[i], at.tail_less[i])[0] > case.scrap_value[i]
        )
        cores_are_free = (case.scrap_value[i] >= case.grading_cost[i]) & (
            (at.graded[i] == 0) | (at.first_share[i] > 0)
        )
        may_underflow = pays & (cores_are_free | (at.tail_less[i] > at.tail_more[i]))
        fits &= (1 <= scenario <= (8 if fixed else 4)) & ((at.offered[i] > 0) | may_underflow)
        fits = at.offered[i] == 0 if scenario == IDLE else fits
        verdict.gap[i] = verdict.gap[i] if fits else math.inf


@inline
def miss(stored: float, is_stored: float, low: float, high: float, size: float) -> float:
    """Return how far a result lies outside [low, high], relative to `size`; 0 if it is not stored."""
    return choose(is_stored > 0, relative(larger(low - stored, stored - high), size), 0.0)


@inline
def off(stored: float, is_stored: float, value: float, size: float) -> float:
    """Return how far a result lies from `value`, relative to `size`; 0 if it is not stored."""
    return miss(stored, is_stored, value, value, size)


@helper
def check_profit(lanes: Evidence, count: int) -> None:
    """Work out the profit from the decisions, and raise the gap to the stored profit's relative error.

    Revenue and both spends are kept in `sums`, and their scales of error in `sizes`. The size of each sum
    covers what the rounding of the decisions does to it.
    """
    case = lanes.case
    at = lanes.readings
    stored = lanes.stored
    is_stored = lanes.is_stored
    sums = lanes.sums
    sizes = lanes.sizes
    for i in range(count):
        q = at.offered[i]
        cores = case.supply[i] * at.rate[i]
        # This floor under the sizes keeps numbers near underflow from counting as errors.
        least_size = max(1e10 * at.tiny[i], 1e-22)
        share = choose(cores > 0, min(q / cores, 1.0), 0.0)
        used_up = (at.fuller[i] == 1) & (lanes.verdict.low[i] > by_grading(lanes, i, at.highest_wear[i])[0])
        scrap = choose(used_up, 0.0, case.scrap_value[i] * (cores - q))
        scrap_size = choose(used_up, 0.0, abs(case.scrap_value[i]) * cores)
        # A float64 lies on the right side of a jump in demand.
        tail = choose(at.single[i] > 0, at.tail_less[i], at.tail_more[i])
        head = choose(at.single[i] > 0, at.head_more[i], at.head_less[i])
        short_size, unsold_size = at.short[i] + q * tail + least_size, at.unsold[i] + q * head + least_size

        sold = case.price[i] * at.sold[i]
        revenue = sold + case.salvage_value[i] * at.unsold[i] + scrap
        revenue_size = (
            sold + case.price[i] * least_size + abs(case.salvage_value[i]) * unsold_size + scrap_size
        )
        acquisition = (at.effort[i] + case.grading_cost[i]) * cores
        wear = choose(q > 0, at.fewer_wear[i] + max(share - at.fewer[i], 0.0) * at.last_wear[i], 0.0)
        reman = case.base_cost[i] * q + case.reman_cost[i] * cores * wear
        reman_size = (
            reman + case.reman_cost[i] * at.next_wear[i] * (q + least_size) + case.base_cost[i] * least_size
        )
        profit = revenue - acquisition - reman - case.shortage_penalty[i] * at.short[i]
        acquisition_size = acquisition + least_size * (1 + cores + case.grading_cost[i])
        turnover = revenue_size + acquisition_size + reman_size + case.shortage_penalty[i] * short_size

        lanes.verdict.gap[i] = larger(
            lanes.verdict.gap[i], off(stored.profit[i], is_stored.profit[i], profit, turnover)
        )
        lanes.verdict.profit[i], lanes.verdict.turnover[i] = profit, turnover
        sums.revenue[i], sums.acquisition[i], sums.reman[i] = revenue, acquisition, reman
        sizes.revenue[i], sizes.acquisition[i], sizes.reman[i] = (
            revenue_size + least_size,
            acquisition_size,
            reman_size + least_size,
        )


@helper
def check_parts(lanes: Evidence, count: int) -> None:
    """Raise the gap to the relative error of each stored quantity, and of each sum in the profit."""
    at = lanes.readings
    stored = lanes.stored
    is_stored = lanes.is_stored
    sums = lanes.sums
    sizes = lanes.sizes
    for i in range(count):
        q = at.offered[i]
        cores = lanes.case.supply[i] * at.rate[i]
        # This floor under the sizes keeps numbers near underflow from counting as errors.
        least_size = max(1e10 * at.tiny[i], 1e-22)
        gap = larger(
            lanes.verdict.gap[i],
            off(stored.revenue[i], is_stored.revenue[i], sums.revenue[i], sizes.revenue[i]),
        )
        gap = larger(
            gap,
            off(
                stored.acquisition_spend[i],
                is_stored.acquisition_spend[i],
                sums.acquisition[i],
                sizes.acquisition[i],
            ),
        )
        gap = larger(gap, off(stored.reman_spend[i], is_stored.reman_spend[i], sums.reman[i], sizes.reman[i]))
        gap = larger(gap, off(stored.acquired[i], is_stored.acquired[i], cores, cores + least_size))
        gap = larger(
            gap,
            off(
                stored.acquisition_rate[i], is_stored.acquisition_rate[i], at.rate[i], at.rate[i] + least_size
            ),
        )
        gap = larger(gap, off(stored.sales[i], is_stored.sales[i], at.sold[i], at.sold[i] + least_size))
        gap = larger(
            gap, off(stored.shortage[i], is_stored.shortage[i], at.short[i], at.short[i] + q + least_size)
        )
        lanes.verdict.gap[i] = gap


@inline
def core_value(lanes: Evidence, i: int, u: float) -> Bound:
    """Return a core's worth at the unit value u, with the better of the two shares read, and its size."""
    at = lanes.readings
    fewer_outlay, fewer_size = outlay(lanes, i, at.fewer[i], 1 - at.fewer[i], at.fewer_wear[i])
    fuller_outlay, fuller_size = outlay(lanes, i, at.fuller[i], 1 - at.fuller[i], at.fuller_wear[i])
    with_fewer = (u * at.fewer[i] if at.fewer[i] > 0 else 0.0) - fewer_outlay
    with_fuller = u * at.fuller[i] - fuller_outlay
    return max(with_fewer, with_fuller), abs(with_fewer + fewer_outlay) + min(fewer_size, fuller_size)


@helper
def check_margins(lanes: Evidence, count: int) -> None:
    """Raise the gap to the error of the results that follow from u, such as the shadow prices.

    For each result in turn, `least` and `most` bound what the plan and its interval of u allow.
    """
    case, at, stored, is_stored = lanes.case, lanes.readings, lanes.stored, lanes.is_stored
    for i in range(count):
        low = lanes.verdict.low[i]
        high = lanes.verdict.high[i]
        n = case.supply[i]
        is_active = stored.scenario[i] != IDLE
        offers = at.offered[i] > at.tiny[i]
        scrap = case.scrap_value[i]
        reman_cost = case.reman_cost[i]
        # This floor under the sizes keeps numbers near underflow from counting as errors.
        least_size = max(1e10 * at.tiny[i], 1e-22)

        least, most = at.fewer[i] if offers else 0.0, at.fuller[i] if is_active else 0.0
        gap = larger(
            lanes.verdict.gap[i],
            miss(stored.reman_rate[i], is_stored.reman_rate[i], least, most, most + least_size),
        )

        least, most = at.last_wear[i] if offers else 0.0, at.next_wear[i] if is_active else 0.0
        if offers & (reman_cost > 0):
            most = min(most, (high - scrap) / reman_cost)
            least = least if at.graded[i] else max(least, min((low - scrap) / reman_cost, most))
        gap = larger(
            gap, miss(stored.threshold[i], is_stored.threshold[i], least, most, abs(most) + least_size)
        )

        # Between adjacent grades the threshold must be one of the two.
        nearest = least if 2 * stored.threshold[i] < least + most else most
        gap = larger(
            gap,
            off(
                stored.threshold[i],
                is_stored.threshold[i] * at.adjacent[i] * offers,
                nearest,
                most + least_size,
            ),
        )

        worst_core_cost, size = by_grading(lanes, i, at.highest_wear[i])
        least, most = max(low - worst_core_cost, 0.0) if offers else 0.0, max(high - worst_core_cost, 0.0)
        gap = larger(
            gap,
            miss(
                stored.shadow_acquired[i],
                is_stored.shadow_acquired[i],
                least,
                most,
                least + size + least_size,
            ),
        )

        sure_sale, size = by_demand(lanes, i, 0.0, 1.0)
        least = (
            max(sure_sale - high, 0.0)
            if offers
            else (math.inf if at.first_pays[i] > 0 and at.short[i] == 0 else 0.0)
        )
        most = max(sure_sale - max(low, scrap), 0.0)
        least, most = (least, most) if at.fixed[i] else (0.0, 0.0)
        gap = larger(
            gap,
            miss(stored.shadow_demand[i], is_stored.shadow_demand[i], least, most, least + size + least_size),
        )

        (least, size), most = (
            core_value(lanes, i, low),
            core_value(lanes, i, high)[0] + doubt(lanes, i, low, high),
        )
        acquires_all = (at.most_rate[i] >= 1) & (n > 0)
        least = n * max(least - at.most_cost[i], 0.0) if acquires_all else 0.0
        most = n * max(most - at.least_cost[i], 0.0) if acquires_all else 0.0
        size = (n * size if acquires_all else 0.0) + least_size
        lanes.verdict.gap[i] = larger(
            gap, miss(stored.shadow_supply[i], is_stored.shadow_supply[i], least, most, size)
        )
