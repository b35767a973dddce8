"""The market-clearing equation supply(w) = order(w), with both halves on one scale of prices.

The scale is the surplus s = w - c₀ - floor. It runs from 0, where the workshop starts to supply, up to the
ceiling at w = p + ℓ, where the desk stops ordering. The headroom is the ceiling less the surplus.

docs/model/one-period.md derives it under "One equation".
"""

import math

from ..desk import order as desk_side
from ..desk.demand import Offer, Order, Sales, Trial
from ..desk.record import Desk
from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import Record, Row
from ..roots.search import BELOW
from ..special.elementary import at_least, at_most, difference
from ..workshop import supply as workshop_side
from ..workshop.record import Made, Root, Supply, Workshop


class Scale(Record):
    ceiling: Row  # The surplus of a unit that is sure to sell.
    over_salvage: Row  # The floor, less the salvage value.


class Curves(Record):
    """Both, at one surplus."""

    surplus: Row
    headroom: Row  # From there to the ceiling, with its own digits.
    supply: Supply
    trial: Trial
    order: Order


class Plan(Record):
    """What the desk adds to the workshop's results."""

    scenario: Row
    profit: Row
    sales: Row
    shortage: Row
    revenue: Row
    shadow_demand: Row


class Books(Record):
    root: Root
    made: Made
    offer: Offer
    sales: Sales
    plan: Plan


class Market(Record):
    shop: Workshop
    desk: Desk
    scale: Scale
    books: Books
    open: int  # The addresses of `open_market`, `read_curves` and `accounts.settle`.
    read_curves: int
    settle: int
    floor_moves: int  # From one line of a grid to the next.


def open_market(shop: Workshop, desk: Desk, fresh: int, floor_moves: int, scale: Scale, count: int) -> None:
    """Work out what does not depend on the surplus, unless it still holds from the line before."""
    desk_side.prepare(desk, fresh != 0, count)
    workshop_side.prepare(shop, fresh != 0, count)
    has_moved = fresh != 0 or floor_moves != 0
    most_unsold = -math.inf if desk.has.fixed_demand else math.inf  # Fixed demand salvages nothing.
    if has_moved:
        for i in range(count):
            place_floor(shop, desk, most_unsold, scale, i)
    workshop_side.count_from_floor(shop, fresh != 0, has_moved, count)


@inline
def place_floor(shop: Workshop, desk: Desk, most_unsold: float, scale: Scale, i: int) -> None:
    """Set the floor, from which the surplus counts, and the `scale` above it.

    The floor lies at the workshop's least cost, or at the salvage value if the desk takes any quantity for
    that. `most_unsold` caps what an unsold unit gains over that cost.
    """
    terms = desk.terms
    floor = shop.floor
    base = shop.costs.base_cost[i]
    gain_if_unsold = at_most(difference(terms.salvage_value[i], base + floor.least[i]), most_unsold)
    lift = floor.lift[i] = choose(terms.capacity[i] == math.inf, at_least(gain_if_unsold, 0.0), 0.0)
    floor.level[i] = choose(lift > 0, terms.salvage_value[i] - base, floor.least[i])
    gain_if_sold = difference(terms.price[i] + terms.shortage_penalty[i], base + floor.least[i])
    scale.ceiling[i] = at_least(choose(lift > 0, desk.span[i], gain_if_sold), 0.0)
    scale.over_salvage[i] = lift - gain_if_unsold
    # If a unit costs just its salvage value, any chance of a sale, however slight, makes it worth making.
    floor.ranks_ties[i] = not ((scale.over_salvage[i] == 0) & (desk.largest_order[i] == math.inf))


@inline
def forget(desk: Desk, curves: Curves, fresh: bool, count: int) -> None:
    """Wipe the last readings of both curves, so that none can pass for a reading of the next point."""
    workshop_side.forget(curves.supply, fresh, count)
    desk_side.forget(desk, curves.order, fresh or desk.moving.demand != 0, count)


def read_curves(shop: Workshop, desk: Desk, scale: Scale, side: int, curves: Curves, count: int) -> None:
    """Read supply and the order into `curves`, at its `surplus` and `headroom`.

    `side` is BELOW the root, ON_TRIAL or ABOVE it, as in a Probe: what only breaks even is left out.
    """
    supply, trial = curves.supply, curves.trial
    call(shop.stages.read_supply, shop, curves.surplus, trial.active, int(side == BELOW), supply, count)
    for i in range(count):
        desk_side.ask(desk, curves.surplus[i] + scale.over_salvage[i], curves.headroom[i], trial, i)
    if desk.has.jumps:
        tolerance = desk_side.EVEN_CHANCES
        side_shift = desk_side.EVEN_CHANCES * side
        for i in range(count):
            # A step that breaks even right at the floor is left out at any surplus.
            least_tail = scale.over_salvage[i] * desk.per_span[i] * (1 + tolerance)
            most_head = scale.ceiling[i] * desk.per_span[i] * (1 - tolerance)
            trial.tail[i] = at_least(least_tail, trial.tail[i] * (1 + side_shift))
            trial.head[i] = at_most(most_head, trial.head[i] * (1 - side_shift))
            trial.supplied[i] = supply.quantity[i]
    desk_side.read_order(desk, trial, curves.order, count)
