"""The solver behind the desk's order at a price."""

import math

from ..machine.intrinsics import choose
from ..machine.jit import inline
from ..machine.lanes import Record, Row, Stream
from ..special.elementary import at_least, clip, difference, nearer
from .demand import Order, Trial
from .order import EVEN_CHANCES, ask, forget, prepare, read_order
from .record import Desk

LEAST_CHANCE = 1e-300  # In place of 0, at which a smooth quantile has no answer.


class Quoting(Record):
    desk: Desk
    price: Row
    units: Row
    jump: Row  # The nearest price at which the order may jump.
    trial: Trial
    order: Order
    is_most: int  # Whether a jump gives the most units that the desk would take, or the least.
    stream: Stream


def quote(lanes: Quoting, count: int) -> None:
    """Set the `units` that the desk orders at each `price`, and the nearest price where that may `jump`."""
    prepare(lanes.desk, True, count)
    read_at_prices(lanes, count)


@inline
def read_at_prices(lanes: Quoting, count: int) -> None:
    """Answer as `quote` does, once the desk is prepared."""
    desk = lanes.desk
    trial = lanes.trial
    is_most = lanes.is_most != 0
    is_fixed = lanes.desk.has.fixed_demand != 0
    # A price on a jump is nudged to the side that is asked for, so that rounding does not decide.
    nudge = (-EVEN_CHANCES if is_most else EVEN_CHANCES) if desk.has.jumps else 0.0
    least_head = 0.0 if desk.has.steps else LEAST_CHANCE
    for i in range(count):
        over_salvage, headroom = distances(desk, is_fixed, lanes.price[i], i)
        ask(desk, over_salvage, headroom, trial, i)
        trial.tail[i] = clip(trial.tail[i] * (1 + nudge), LEAST_CHANCE, 1.0)
        trial.head[i] = choose(over_salvage > 0, clip(trial.head[i] * (1 - nudge), least_head, 1.0), 1.0)
        trial.active[i], trial.strict[i], trial.supplied[i] = 1.0, 1.0, math.nan
    forget(desk, lanes.order, True, count)
    read_order(desk, trial, lanes.order, count)
    for i in range(count):
        over_salvage, headroom = distances(desk, is_fixed, lanes.price[i], i)
        takes_any = (over_salvage < 0) | ((over_salvage == 0) & (is_most | has_no_end(desk, i)))
        wanted = choose(takes_any, desk.terms.capacity[i], at_least(lanes.order.wanted[i], 0.0))
        lanes.units[i] = choose((headroom < 0) | ((headroom == 0) & (not is_most)), 0.0, wanted)
    for i in range(count):
        price, salvage, span = lanes.price[i], desk.terms.salvage_value[i], desk.span[i]
        # The candidates are p + ℓ, the salvage value, and the two ends of the order's present step.
        jump = nearer(price, salvage + span, salvage + span * lanes.order.tail_below[i])
        lanes.jump[i] = nearer(
            price, nearer(price, jump, salvage), salvage + span * lanes.order.tail_above[i]
        )


@inline
def has_no_end(desk: Desk, i: int) -> bool:
    """Whether the order grows without bound as the price falls to the salvage value."""
    reaches_the_tail = (desk.terms.risk_level[i] == 1) | (desk.terms.shortage_penalty[i] > 0)
    return reaches_the_tail & (desk.extent.highest[i] == math.inf)


@inline
def distances(desk: Desk, is_fixed: bool, price: float, i: int) -> tuple[float, float]:
    """How far a price lies above the salvage value, and how far below p + ℓ, the worth of a sure sale.

    The first is infinite for fixed demand, which is never exceeded for the sake of salvage.
    """
    terms = desk.terms
    over_salvage = choose(is_fixed, math.inf, difference(price, terms.salvage_value[i]))
    return over_salvage, difference(terms.price[i] + terms.shortage_penalty[i], price)
