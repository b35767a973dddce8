"""Members that share the hours H of a workshop, by Lagrangian relaxation.

    minimise over λ ≥ 0  λ·H + Σ over members of  max (profit - λ·hours)

The slope of this dual function is H less the hours that are used, and rises with λ. Where it jumps past 0,
the plans on both sides are best, and are mixed. docs/members.md has this under "The model".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.names import SLACK, TIE, UNSOLVED

from ..batch import MemberBatch
from . import Solver
from .crossing import Crossing, where_tangents_meet
from .mixtures import mixed, needed_to_mix
from .pricing import PRECISION, at_a_price, blur, worth_of_an_hour

LATTICE_PRECISION = 1e-4  # Of an hour's price.


def solve(batch: MemberBatch, results: Sequence[str], within: Solver, threads: int) -> dict[str, Any]:
    if not batch.has("workshop_hours"):
        return at_a_price(within, batch, results, 0.0)
    results = [*results, *needed_to_mix(batch, results)]
    return _with_one_price(batch, results, within)


def _with_one_price(batch: MemberBatch, results: Sequence[str], within: Solver) -> dict[str, Any]:
    """For one period. In a steady state, the limit holds for the mean hours in the long run."""
    long_run = batch.without("opening_stock") if batch.has("holding_cost") else batch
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
        more, fewer = (side["hours"].sum(axis=0) for side in sides)
        weight = np.where(more > fewer, np.nan_to_num((limit - fewer) / (more - fewer)).clip(0, 1), 0.0)
        allowed = 1e-3 if batch.has_discretised_hours else SLACK
        has_failed |= (low < high) & (fewer > limit + allowed * more)
        plan = mixed(batch, plan, busier, weight)
    return plan | dict(scenario=np.where(has_failed, UNSOLVED, plan["scenario"]).astype(np.uint8))


def _bracket_the_price(batch: MemberBatch, within: Solver) -> Any:
    """A price on each side of the least one at which the hours suffice."""

    def slope_and_value(some: MemberBatch, _: Any, price: Any) -> tuple[Any, Any]:
        plan = at_a_price(within, some, ["profit"], price)
        spare = some.number("workshop_hours")[0] * (1 + TIE / 10) - plan["hours"].sum(axis=0)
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
