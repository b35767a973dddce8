"""The solver behind the desk's order at a price."""

import math

from ..machine.jit import inline
from ..machine.lanes import Record, Row, Stream
from ..special.elementary import at_least, clip, difference
from .demand import Order, Trial
from .order import EVEN_CHANCES, ask, forget, prepare, read_order
from .record import Desk

LEAST_CHANCE = 1e-300  # In place of 0, at which a smooth quantile has no answer.


class Quote(Record):
    least: Row
    most: Row


class Quoting(Record):
    desk: Desk
    price: Row
    quote: Quote
    trial: Trial
    order: Order
    stream: Stream


def quote(lanes: Quoting, count: int) -> None:
    desk, trial = lanes.desk, lanes.trial
    prepare(desk, True, count)
    for is_most in range(2):
        shade = (-EVEN_CHANCES if is_most else EVEN_CHANCES) if desk.has.jumps else 0.0
        least_head = 0.0 if desk.has.steps else LEAST_CHANCE
        for i in range(count):
            over_salvage, room = distances(desk, lanes.price[i], i)
            ask(desk, over_salvage, room, trial, i)
            trial.tail[i] = clip(trial.tail[i] * (1 + shade), LEAST_CHANCE, 1.0)
            trial.head[i] = clip(trial.head[i] * (1 - shade), least_head, 1.0) if over_salvage > 0 else 1.0
            trial.active[i], trial.strict[i], trial.supplied[i] = 1.0, 1.0, math.nan
        forget(desk, lanes.order, True, count)
        read_order(desk, trial, lanes.order, count)
        found = lanes.quote.most if is_most else lanes.quote.least
        for i in range(count):
            over_salvage, room = distances(desk, lanes.price[i], i)
            found[i] = at_least(lanes.order.wanted[i], 0.0)
            if over_salvage < 0 or (over_salvage == 0 and (is_most or has_no_end(desk, i))):
                found[i] = desk.terms.capacity[i]
            if room < 0 or (room == 0 and not is_most):
                found[i] = 0.0


@inline
def has_no_end(desk: Desk, i: int) -> bool:
    """Whether the order grows without bound as the price falls to the salvage value."""
    reaches_the_tail = (desk.terms.risk_level[i] == 1) | (desk.terms.shortage_penalty[i] > 0)
    return reaches_the_tail & (desk.extent.highest[i] == math.inf)


@inline
def distances(desk: Desk, price: float, i: int) -> tuple[float, float]:
    """Of a price, from the salvage value and from the worth of a sure sale."""
    terms = desk.terms
    over_salvage = math.inf if desk.has.fixed_demand else difference(price, terms.salvage_value[i])
    return over_salvage, difference(terms.price[i] + terms.shortage_penalty[i], price)
