"""The newsvendor's order, at the critical fractile: q = G⁻¹((p + ℓ - w)/(p + ℓ - h)).

That is the least q at which one more unit is worth no more than its price w.

docs/model/one-period.md derives it under "One equation".
"""

import math

from ..machine.intrinsics import call
from ..machine.jit import inline
from ..machine.lanes import Scratch, all_found
from ..names import LARGEST
from ..special.elementary import at_least, at_most
from ..tables.lookup import Line
from .demand import Order, Trial
from .record import Desk

EVEN_CHANCES = 1e-14  # Two chances that differ by less are the same, but for rounding.


@inline
def prepare(desk: Desk, fresh: bool, count: int) -> None:
    """Work out what holds at any price: demand's constants, the largest order and the span.

    Unless the lanes are `fresh`, whatever still holds from the grid's line before is kept.
    """
    terms = desk.terms
    if fresh or desk.moving.demand:
        call(desk.stages.prepare, desk.demand, desk.extent, count)
        if desk.has.hedging:
            call(desk.stages.prepare, desk.second_demand, desk.extent, count)
    if fresh or desk.moving.demand or desk.moving.terms:
        for i in range(count):
            # Without a penalty, a cautious order stops at a quantile. LARGEST marks that as finite.
            bounded = (terms.risk_level[i] < 1) & (terms.shortage_penalty[i] == 0)
            most = at_most(desk.extent.highest[i], terms.capacity[i])
            desk.largest_order[i] = at_most(most, LARGEST) if bounded else most
    if fresh or desk.moving.terms:
        for i in range(count):
            desk.span[i] = (terms.price[i] - terms.salvage_value[i]) + terms.shortage_penalty[i]
            desk.per_span[i] = 1 / desk.span[i]


@inline
def forget(desk: Desk, order: Order, fresh: bool, count: int) -> None:
    """Wipe the order to NaN, so that a reading which a stage fails to renew spoils the proof.

    If the lanes are `fresh`, the nearest jumps are also set to infinite tails, which mean none.
    """
    for i in range(count):
        order.wanted[i] = math.nan
    if desk.has.caution:
        for i in range(count):
            desk.lower.order.wanted[i] = desk.upper.order.wanted[i] = math.nan
    if fresh:
        for i in range(count):
            order.tail_below[i], order.tail_above[i] = -math.inf, math.inf


@inline
def ask(desk: Desk, over_salvage: float, headroom: float, trial: Trial, i: int) -> None:
    """Set the trial's tail and head for a price w, given `over_salvage` = w - h, `headroom` = p + ℓ - w."""
    trial.tail[i] = at_least(over_salvage * desk.per_span[i], 0.0)
    trial.head[i] = at_least(headroom * desk.per_span[i], 0.0)


@inline
def read_order(desk: Desk, trial: Trial, order: Order, count: int) -> None:
    """Set the order at each trial, for a price strictly between the salvage value and p + ℓ.

    The order may run on below zero, which helps Newton's method.
    """
    if desk.has.limits:
        call(desk.stages.limit_order, desk, trial, order, count)
    else:
        read_quantile(desk, desk.demand, trial, order, count)


@inline
def with_its_ends(desk: Desk, over_salvage: float, headroom: float, wanted: float, i: int) -> float:
    """The order at any price: 0 from p + ℓ up, the capacity from the salvage value down, else `wanted`."""
    return (desk.terms.capacity[i] if over_salvage <= 0 else wanted) if headroom > 0 else 0.0


@inline
def read_quantile(desk: Desk, demand: Scratch, trial: Trial, order: Order, count: int) -> None:
    """Set `order` to demand's quantile at each trial, from the fitted table if that answers every lane."""
    if desk.has.table:
        call(desk.stages.wanted_by_table, desk.fitted, trial, order, count)
        if all_found(order.wanted, count):
            return
    call(desk.stages.wanted, demand, trial, order, count)


@inline
def meet_steps(desk: Desk, trial: Trial, order: Order, line: Line, count: int) -> None:
    """Set `line.meets_at` to the tail at which the steps of the order meet a rising supply."""
    if desk.has.limits:
        call(desk.stages.meet_limited, desk, trial, order, line, count)
    else:
        call(desk.stages.meet, desk.demand, trial, line, count)
