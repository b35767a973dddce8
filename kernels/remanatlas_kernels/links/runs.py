"""Deterministic production planning with convex costs and stock, exactly and in linear time.

    maximise  Σₜ δᵗ·(pₜ·sₜ - ℓₜ·(Dₜ - sₜ) - Cₜ(qₜ) - kₜ·zₜ)  with zₜ = zₜ₋₁ + qₜ - sₜ ≥ 0 and sₜ ≤ Dₜ

The Karush-Kuhn-Tucker (KKT) conditions are δ·wₜ₊₁ - kₜ ≤ wₜ, with equality wherever stock is carried.

A unit's *present value* is its price, plus the cost of holding it to the end, both discounted. It never
rises from one period to the next, and stays the same while stock is carried. All periods bisect theirs at
once. Those that still share a bracket form a run, which splits where its shortfall so far is greatest.

docs/model/stock.md states it under "The Bellman equation".
"""

import math

from ..machine.intrinsics import call, from_bits
from ..machine.jit import helper, inline
from ..machine.lanes import WIDTH, Record
from ..machine.pointers import shifted
from ..names import TIE, VAST
from ..sources.record import Pool
from ..special.elementary import at_least, at_most, clip
from .period import Flows, Terms

FIRST_WEIGHT, LEAST_WEIGHT = 1e250, 1e-250  # Discounts multiply up, and need all the range of floats.
WIDEST = 0x7FEFFFFFFFFFFFFF  # The bits of the largest float.


class Side(Record):
    """A reading at one end of the bracket, or on trial."""

    rank: int  # Of the present value among all floats.
    price: float
    made: float
    opened: float  # What is used of the opening stock.
    wanted: float


class Period(Record):
    terms: Terms
    flows: Flows
    weight: float  # The present value is weight·price + holding_ahead.
    holding_ahead: float
    low: Side
    high: Side
    trial: Side
    needed: float  # The least that must be carried on.


class Runs(Record):
    pool: Pool
    sources: int  # Their address.
    quote: int
    length: int


def solve(work: Runs, periods: Period, count: int) -> None:
    """Fill in the flows of `count` cases, whose periods lie one after another."""
    length = work.length
    for case in range(count):
        case_periods = shifted(periods, case * length)
        is_in_range = weigh(case_periods, length)
        # Each pass halves the brackets, which span the 64 bits of a float.
        for _ in range(64):
            read(work, case_periods)
            split(case_periods, length)
        share_out(case_periods, length)
        case_periods.flows.is_solved = is_in_range


@helper
def weigh(periods: Period, length: int) -> bool:
    """Set each period's discount `weight`, its `holding_ahead`, and the widest bracket.

    Returns whether all weights stay within the range of floats. They start afresh after a period that keeps
    nothing.
    """
    weight = FIRST_WEIGHT
    holding_ahead = 0.0
    is_in_range = True
    for t in range(length):
        period = shifted(periods, t)
        period.weight = weight
        is_in_range = is_in_range & (weight > LEAST_WEIGHT)
        weight = weight * period.terms.discount if period.terms.holding < math.inf else FIRST_WEIGHT
        low, high, terms = period.low, period.high, period.terms
        low.rank, low.made, low.opened, low.wanted = -WIDEST, 0.0, 0.0, terms.mean
        high.rank, high.made, high.opened, high.wanted = WIDEST, terms.most, terms.opening, 0.0
    for t in range(length - 1, -1, -1):
        period = shifted(periods, t)
        holding_ahead = (
            holding_ahead + period.weight * period.terms.holding if period.terms.holding < math.inf else 0.0
        )
        period.holding_ahead = holding_ahead
    return is_in_range


@helper
def read(work: Runs, periods: Period) -> None:
    """Set each period's `trial` in the middle of its bracket, with what is made, opened and wanted there."""
    pool = work.pool
    for first in range(0, work.length, WIDTH):
        count = min(work.length - first, WIDTH)
        for i in range(count):
            period = shifted(periods, first + i)
            low, high = period.low.rank, period.high.rank
            # This is the mean of the two ranks, without overflow.
            rank = period.trial.rank = (low >> 1) + (high >> 1) + (low & high & 1)
            present_value = from_bits(rank) if rank >= 0 else -from_bits(-rank)
            period.trial.price = clip((present_value - period.holding_ahead) / period.weight, -VAST, VAST)
            pool.price[i] = period.trial.price
        pool.case = periods.terms.case + first
        call(work.quote, work.sources, pool, count)
        for i in range(count):
            terms, trial = shifted(periods, first + i).terms, shifted(periods, first + i).trial
            trial.made = at_most(pool.units[i], terms.most)
            trial.opened = terms.opening if trial.price >= 0 else 0.0
            trial.wanted = terms.mean if trial.price < terms.top else 0.0


@inline
def excess(side: Side) -> float:
    """Supply less demand at this reading, with the opening stock that is used."""
    return side.made + side.opened - side.wanted


@inline
def ends_run(period: Period) -> bool:
    """Whether the period is the last of its run: it keeps nothing, or the next has another bracket.

    No stock leaves the last period, so that never looks at another.
    """
    return period.terms.holding == math.inf or period.high.rank != shifted(period, 1).high.rank


@helper
def split(periods: Period, length: int) -> None:
    """Halve each bracket, by making the trial its low end or its high end.

    In the periods of a run up to its greatest cumulative shortfall, the present value lies above the trial.
    In the others it does not.
    """
    run_start, cut, cumulative_excess, lowest_excess, demand_since_cut = 0, 0, 0.0, 0.0, 0.0
    for t in range(length):
        period = shifted(periods, t)
        cumulative_excess = cumulative_excess + excess(period.trial)
        demand_since_cut = demand_since_cut + period.trial.wanted
        # A shortfall that is only rounding must not split the run.
        if cumulative_excess < lowest_excess - 1e-15 * demand_since_cut:
            lowest_excess, cut, demand_since_cut = cumulative_excess, t + 1, 0.0
        if ends_run(period):
            for k in range(run_start, t + 1):
                trial = shifted(periods, k).trial
                end = shifted(periods, k).low if k < cut else shifted(periods, k).high
                end.rank, end.price, end.made = trial.rank, trial.price, trial.made
                end.opened, end.wanted = trial.opened, trial.wanted
            run_start, cumulative_excess, lowest_excess, demand_since_cut = t + 1, 0.0, 0.0, 0.0


@helper
def share_out(periods: Period, length: int) -> None:
    """Fill in each period's flows, which lie between its two readings.

    Where they are free, make as little and as late as possible.
    """
    # Going back, find the least that each period must carry on for the rest of its run.
    needed = 0.0
    for t in range(length - 1, -1, -1):
        period = shifted(periods, t)
        period.needed = 0.0 if ends_run(period) else needed
        needed = at_least(period.needed - excess(period.high), 0.0)
    stock = 0.0
    for t in range(length):
        period = shifted(periods, t)
        low, high, flows = period.low, period.high, period.flows
        # What the low reading lacks is met by refusing sales, then from opening stock, then by making more.
        lack = at_least(period.needed - stock - excess(low), 0.0)
        refused = at_most(lack, low.wanted - high.wanted)
        opened = at_most(low.opened + lack - refused, high.opened)
        made = at_most(low.made + at_least(lack - refused - (opened - low.opened), 0.0), high.made)
        residue = TIE * (stock + opened + made + refused)  # What the sums leave where nothing should be.
        flows.offered = 0.0 if made <= residue * (low.made == 0) else made
        in_hand = stock + opened + flows.offered
        sales = in_hand if ends_run(period) else at_most(low.wanted - refused, in_hand)
        flows.sales = (
            period.terms.mean if sales >= period.terms.mean * (1 - TIE) else sales * (sales > residue)
        )
        flows.stock, flows.salvaged = stock + period.terms.opening, period.terms.opening - opened
        stock = in_hand - flows.sales if in_hand - flows.sales > residue and not ends_run(period) else 0.0
        flows.carried, flows.value, flows.is_solved = stock, high.price, 1.0
