"""A bracketing search for the least w with supply(w) ≥ order(w), and the quantity that clears there.

The answer lies between the two readings of each curve, so it is taken from whichever is flatter there. That
one rule serves jumps and steep tails.

docs/architecture.md describes it under "The solvers".
"""

import math
from collections.abc import Collection, Mapping

from ...desk.order import with_its_ends
from ...desk.record import Desk
from ...machine.intrinsics import call
from ...machine.jit import inline
from ...machine.lanes import Record, Stream, allocate
from ...machine.stages import connect
from ...machine.task import Task
from ...names import FAINT, TIE, UNSOLVED
from ...roots.search import ABOVE, BELOW, Probe, Search, clear, crossing
from ...special.elementary import at_least, at_most, between, clip, on_flatter, reaches
from ...tables.choice import Choice
from ...workshop import making
from ...workshop.record import Made, Workshop
from ...workshop.supply import jumps_about, leaves_the_lowest_offer, noise_in, rise_of, stands_still
from ...workshop.underflow import count_curves
from .. import wiring
from ..accounts import has_its_digits, wants_any
from ..market import Curves, Market, Scale, forget


class Readings(Record):
    below: Curves
    above: Curves  # Also the trials.


class Sure(Record):
    market: Market
    readings: Readings
    search: Search
    clear: int
    read: int
    stream: Stream


def run(task: Task, given: Collection[str], choices: Mapping[str, Choice]) -> None:
    """Solve the task's points by the search, into its outputs. `given` names the parameters that are set."""
    lanes = allocate(Sure)
    wiring.wire(lanes["market"], given, choices)
    connect(lanes, clear=clear, read=answer_probe)
    lanes["search"]["has_empty_bins"] = any(choice.has_empty_bins for choice in choices.values())
    task.run(solve, lanes, wiring.RESULTS)


def solve(lanes: Sure, count: int) -> None:
    """Solve one tile: find and prove each root, choose the quantity there, and settle the accounts.

    A lane whose proof fails, or whose plan hangs on digits that were lost, gets the scenario UNSOLVED.
    """
    market, readings, search = lanes.market, lanes.readings, lanes.search
    shop, desk, scale, books = market.shop, market.desk, market.scale, market.books
    below, above, root, made = readings.below, readings.above, books.root, books.made
    reopen(market, readings, count)
    for i in range(count):
        search.ceiling[i] = search.usual[i] = scale.ceiling[i]
        search.first[i] = scale.ceiling[i] / 2
    call(lanes.clear, lanes.read, market, readings, search, count)
    for i in range(count):
        at_salvage_value = search.lower[i] + scale.over_salvage[i] <= 0
        order_is_continuous = (search.low_wanted[i] == above.order.wanted[i]) | (
            (above.order.tail_below[i] <= 0) & (not at_salvage_value)
        )
        # Interpolating between the proof's two readings sharpens the root, but not across a jump.
        guess = crossing(search, i) if order_is_continuous else search.root[i]
        making.place_root(
            shop, below.supply, above.supply, (search.lower[i], search.upper[i]), guess, root, i
        )
        made.offered[i] = choose_quantity(
            shop, desk, scale, readings, search.low_wanted[i], root.weight[i], i
        )
        root.margin[i] = search.margin[i]
        root.takes_all[i] = above.order.wanted[i] >= shop.costs.supply[i] * above.supply.response.rate[i]
    making.read_between(shop, below.supply, above.supply, root, made, count)
    call(market.settle, shop, desk, scale, above, books, count)
    for i in range(count):
        proved = (search.pending[i] == 0) & has_its_digits(shop, desk, made, i)
        if not proved or is_lost(shop, desk, scale, above, made, i):
            books.plan.scenario[i] = UNSOLVED


@inline
def reopen(market: Market, readings: Readings, count: int) -> None:
    """Open the market afresh, and make every family forget its trials.

    They differ in number from tile to tile, and the answer must not.
    """
    call(market.open, market.shop, market.desk, 1, 1, market.scale, count)
    forget(market.desk, readings.below, True, count)
    forget(market.desk, readings.above, True, count)


def answer_probe(market: Market, readings: Readings, probe: Probe, count: int) -> None:
    """Read both curves at the probe's surplus, and give the search their values, slopes and nearest jumps.

    The proof's reading BELOW the root is kept in `readings.below`, and any other in `readings.above`.
    """
    shop = market.shop
    desk = market.desk
    scale = market.scale
    side = probe.side
    if side == BELOW:
        reopen(market, readings, count)
    curves = readings.below if side == BELOW else readings.above
    supply = curves.supply
    order = curves.order
    has_steps = desk.has.steps != 0
    for i in range(count):
        curves.surplus[i], curves.headroom[i] = probe.surplus[i], scale.ceiling[i] - probe.surplus[i]
        curves.trial.active[i], curves.trial.strict[i] = probe.active[i], 1.0
    call(market.read_curves, shop, desk, scale, side, curves, count)
    for i in range(count):
        over_salvage = curves.surplus[i] + scale.over_salvage[i]
        order.wanted[i] = probe.wanted[i] = with_its_ends(
            desk, over_salvage, curves.headroom[i], order.wanted[i], i
        )
        probe.supplied[i], probe.rise[i] = supply.quantity[i], rise_of(shop, supply, i, curves.surplus[i])
        probe.fall[i] = order.slope[i] / desk.span[i]
    for i in range(count):
        # An order with steps is flat between them, whatever its slope, which only blurs them.
        probe.is_flat[i] = stands_still(supply, i) & (has_steps | (order.slope[i] == 0))
        span = desk.span[i]
        floor_over_salvage = scale.over_salvage[i]
        supply_below, supply_above = jumps_about(shop, supply, i)
        probe.jump_below[i] = at_least(span * order.tail_below[i] - floor_over_salvage, supply_below)
        probe.jump_above[i] = at_most(span * order.tail_above[i] - floor_over_salvage, supply_above)
    if side == BELOW:
        for i in range(count):
            # Where floor and ceiling are one, no trial lies between taking anything and taking nothing.
            wanted = at_least(order.wanted[i], 0.0) if scale.ceiling[i] > 0 else desk.terms.capacity[i]
            order.wanted[i] = probe.wanted[i] = wanted
    elif side == ABOVE:
        for i in range(count):
            low_supply, low_order = readings.below.supply.quantity[i], readings.below.order.wanted[i]
            # In these cases the curves may run together below the root, which is then not the least.
            at_capacity = reaches(low_supply, desk.terms.capacity[i]) & (order.slope[i] > 0)
            on_step = has_steps & (low_supply == supply.quantity[i]) & reaches(low_supply, low_order)
            probe.noise[i], probe.may_stand[i] = (
                noise_in(shop, supply, i),
                at_capacity | on_step | (low_order == 0) | leaves_the_lowest_offer(shop, supply, i),
            )


@inline
def choose_quantity(
    shop: Workshop, desk: Desk, scale: Scale, readings: Readings, low_wanted: float, weight: float, i: int
) -> float:
    """The quantity that clears at the root, read off the flatter curve and kept within the range of both.

    `low_wanted` is the order just below the root. `weight` places the root between the reading below, at 0,
    and that above, at 1.
    """
    below, above = readings.below, readings.above
    low_supplied = below.supply.quantity[i]
    high_supplied = above.supply.quantity[i]
    wanted = above.order.wanted[i]
    noise = noise_in(shop, above.supply, i) if above.supply.cutoff[i] > 0 and not shop.has.grades else 0.0
    supply_range = at_least(low_supplied - noise, 0.0), high_supplied + noise
    offered = on_flatter(supply_range, (low_wanted, wanted), weight)
    if noise > 0 and low_wanted - wanted > supply_range[1] - supply_range[0]:
        offered = between(low_supplied, high_supplied, weight)
    most = at_most(supply_range[1], low_wanted)
    least = at_most(at_least(supply_range[0], wanted), most)
    # Where both curves jump, every quantity between is optimal, and the rule is to take the least.
    supply_jumps = making.grade_enters(below.supply, above.supply, i) | making.cores_enter(
        below.supply, above.supply, i
    )
    both_jump = supply_jumps & (most - least > making.WIDE * most)
    return (
        most if order_is_lost(desk, scale, above, i) else least if both_jump else clip(offered, least, most)
    )


@inline
def order_is_lost(desk: Desk, scale: Scale, curves: Curves, i: int) -> bool:
    """Whether demand has no upper end, and the root is too far out in its tail for a float."""
    is_faint = at_most(curves.trial.tail[i], curves.surplus[i] + scale.over_salvage[i]) < FAINT
    return is_faint & (desk.largest_order[i] == math.inf) & (desk.span[i] > 0)


@inline
def is_lost(shop: Workshop, desk: Desk, scale: Scale, curves: Curves, made: Made, i: int) -> bool:
    """Whether one of the three curves has underflowed while another moves, so that the plan is unknown.

    The three are the acquisition rate, the share that is remanufactured, and the order.
    """
    s, order, offered = curves.surplus[i], curves.order, made.offered[i]
    wants = wants_any(desk, scale, curves, i), order.wanted[i] > 0
    underflowed, moving = count_curves(shop, curves.supply, s, offered, wants, i)
    order_underflowed = order_is_lost(desk, scale, curves, i) & (offered > 0)
    order_moves = order_underflowed | (order.slope[i] * s > TIE * order.wanted[i] * desk.span[i])
    # A curve that has underflowed counts as moving too.
    return (underflowed + order_underflowed > 0) & (moving + order_moves > 1)


STAGES = clear, solve, answer_probe
