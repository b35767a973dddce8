"""Members that share the hours H of a workshop, by Lagrangian relaxation.

    minimise over λ ≥ 0  λ·H + Σ over members of  max (profit - λ·hours)

The slope of this dual function is H less the hours that are used, and rises with λ. Where it jumps past 0,
the plans on both sides are best, and are mixed. docs/model/members.md has this under "The price of an hour".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.names import SLACK, TIE, UNSOLVED

from ...schema.dimensions import PERIOD
from ..batch import MemberBatch
from . import Solver
from .crossing import Crossing, where_tangents_meet
from .mixtures import mixed, needed_to_mix
from .pricing import PRECISION, at_a_price, blur, has_given_quantity, steered_hours, worth_of_an_hour

LATTICE_PRECISION = 1e-4  # Of an hour's price.


def solve(batch: MemberBatch, results: Sequence[str], within: Solver, threads: int) -> dict[str, Any]:
    if not batch.has("workshop_hours"):
        return at_a_price(within, batch, results, 0.0)
    results = [*results, *needed_to_mix(batch, results)]
    if batch.has("given_offered"):
        batch = _less_the_given_hours(batch, within)
    if not batch.has(PERIOD):
        return _with_one_price(batch, results, within)
    if batch.has("holding_cost", "opening_stock"):
        from .hours_by_period import with_a_price_for_each_period

        return with_a_price_for_each_period(batch, results, within)
    # Without stock, each period is a case of its own.
    return _with_one_price(batch.without(PERIOD, "discount"), results, within)


def _in_the_long_run(batch: MemberBatch) -> MemberBatch:
    is_steady = batch.has("holding_cost") and not batch.has(PERIOD)
    return batch.without("opening_stock") if is_steady else batch


def _less_the_given_hours(batch: MemberBatch, within: Solver) -> MemberBatch:
    """A given quantity takes its hours, even beyond the limit. The other members share what is left."""
    hours = at_a_price(within, _in_the_long_run(batch), [], 0.0)["hours"]
    given = np.nan_to_num(hours * has_given_quantity(batch)).sum(axis=0, keepdims=True)
    left = np.maximum(batch.number("workshop_hours")[:1] - given, 0.0)
    return batch.changed(lambda group: ({**group.parameters, "workshop_hours": left}, group.choices))


def _with_one_price(batch: MemberBatch, results: Sequence[str], within: Solver) -> dict[str, Any]:
    """For one period. In a steady state, the limit holds for the mean hours in the long run."""
    long_run = _in_the_long_run(batch)
    limit = batch.number("workshop_hours")[0]
    prices = _bracket_the_price(long_run, within)
    low, high = np.nan_to_num(prices, posinf=np.inf)
    has_failed = np.isnan(prices[0]) | (np.isinf(high) & (limit > 0))
    # Right at a tie, rounding picks the plan. A little further off, each side has its own.
    margin = (low < high) * blur(batch, high)
    low = np.maximum(low - margin, 0.0)
    high = high + margin
    plan = at_a_price(within, batch, results, high)
    if (low < high).any():
        busier = at_a_price(within, batch, results, low)
        sides = [busier, plan]
        if batch.has("opening_stock"):
            sides = [at_a_price(within, long_run, [], price) for price in (low, high)]
        more, fewer = (steered_hours(batch, side).sum(axis=0) for side in sides)
        weight = np.where(more > fewer, np.nan_to_num((limit - fewer) / (more - fewer)).clip(0, 1), 0.0)
        allowed = 1e-3 if batch.has_discretised_hours else SLACK
        has_failed |= (low < high) & (fewer > limit + allowed * more)
        plan = mixed(batch, plan, busier, weight)
    return plan | dict(scenario=np.where(has_failed, UNSOLVED, plan["scenario"]).astype(np.uint8))


def _bracket_the_price(batch: MemberBatch, within: Solver) -> Any:
    """A price on each side of the least one at which the hours suffice."""

    def slope_and_value(some: MemberBatch, _: Any, price: Any) -> tuple[Any, Any]:
        plan = at_a_price(within, some, ["profit"], price)
        spare = some.number("workshop_hours")[0] * (1 + TIE / 10) - steered_hours(some, plan).sum(axis=0)
        spare = np.where((plan["scenario"] == UNSOLVED).any(axis=0), np.nan, spare)
        if batch.has_discretised_hours:  # The values are too coarse to tell where a kink lies.
            return spare, np.full(spare.shape, np.nan)
        return spare, plan["profit"].sum(axis=0) + price * spare

    precision = LATTICE_PRECISION if batch.has_discretised_hours else PRECISION
    ample = worth_of_an_hour(batch, "price", "shortage_penalty", "scrap_value").ravel()
    floor = blur(batch, 0.0).ravel()
    return Crossing(
        batch, slope_and_value, where_tangents_meet, np.zeros(ample.size), ample, precision, floor
    ).solve()
