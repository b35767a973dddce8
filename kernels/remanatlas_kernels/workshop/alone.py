"""The workshop alone: its supply at a price, and its cost function C(q) with the marginal cost C′(q).

The cheapest plan for q units lies at the least w with supply(w) ≥ q, and that w is C′(q).

docs/model/one-period.md derives it under "One equation".
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import Record, Row, Scratch, Stream
from ..names import LARGEST, SMALLEST, TIE
from ..roots.search import ABOVE, BELOW, MARGIN, TINY, Probe, Search, crossing, inside
from ..special.elementary import ROUNDING, at_least, at_most, clip, difference, nearer
from . import making
from .quality import Grading, Wear
from .record import Made, Root, Supply, Workshop
from .supply import (
    count_from_floor,
    dearest_core,
    forget,
    jumps_about,
    leaves_the_lowest_offer,
    most_cores,
    noise_in,
    prepare,
    rise_of,
    stands_still,
    surplus_at,
)
from .underflow import count_curves

STEEPEST = 1e17  # In effort scales: a core's value at which the exponential curve is a rounding short of all.

ALL_AT_ONCE, ONE_BY_ONE = 0.0, 1.0  # A row of lanes holds floats, so these stand for False and True.


class Describing(Record):
    quality: Scratch
    wear: Wear
    cutoff: Row
    every_lane: Row
    grading: Grading
    prepare: int
    grade: int
    stream: Stream


class Quote(Record):
    price: Row
    units: Row
    jump: Row  # The nearest price at which supply may jump.
    surplus: Row
    every_lane: Row
    supply: Supply


class Quoting(Record):
    shop: Workshop
    quote: Quote
    is_most: int  # Which reading is meant at a jump.
    stream: Stream


class Readings(Record):
    quantity: Row
    near: Row  # The marginal cost, where the caller knows it roughly.
    is_paid: Row  # Whether `near` is rather the price at which the workshop supplies the quantity.
    ceiling: Row
    below: Supply
    above: Supply


class Marginal(Record):
    marginal_cost: Row  # Of the last unit, or of the first if none is made. It may be infinite.
    has_failed: Row


class Planning(Record):
    shop: Workshop
    readings: Readings
    search: Search
    root: Root
    made: Made
    marginal: Marginal
    clear: int
    read: int
    stream: Stream


@inline
def open_at_least_cost(shop: Workshop, ranks_ties: float, count: int) -> None:
    """Prepare the workshop afresh, with its floor at the price below which nothing is supplied.

    `ranks_ties` says how cores that cost the same enter: ONE_BY_ONE, the least worn first, or ALL_AT_ONCE.
    """
    prepare(shop, True, count)
    floor = shop.floor
    for i in range(count):
        floor.level[i] = floor.least[i]
        floor.lift[i] = 0.0  # The floor is not raised above its least.
        floor.ranks_ties[i] = ranks_ties
    count_from_floor(shop, True, True, count)


def describe_wear(lanes: Describing, count: int) -> None:
    """Set the mean and the range of wear, and grade the cores up to the `cutoff`."""
    call(lanes.prepare, lanes.quality, lanes.wear, count)
    call(lanes.grade, lanes.quality, lanes.cutoff, lanes.every_lane, lanes.grading, count)


def quote(lanes: Quoting, count: int) -> None:
    """Set the `units` supplied at each price, and the nearest price at which supply may `jump`.

    At a jump, `is_most` chooses between the least and the most that the workshop would make.
    """
    open_at_least_cost(lanes.shop, ALL_AT_ONCE, count)
    read_at_prices(lanes.shop, lanes.is_most != 0, lanes.quote, count)


@inline
def read_at_prices(shop: Workshop, is_most: bool, lanes: Quote, count: int) -> None:
    """Answer the quote, once the workshop is open at its least cost."""
    supply = lanes.supply
    has_jumps = shop.has.grades != 0 or shop.has.fixed_price != 0
    for i in range(count):
        price = lanes.price[i]
        floor_price = shop.costs.base_cost[i] + shop.floor.least[i]
        # Cores break even if only rounding parts them from the price.
        tolerance = 2 * ROUNDING * (abs(price) + abs(floor_price)) if has_jumps else 0.0
        surplus = difference(price, floor_price)
        above = at_least(surplus + tolerance, choose(has_flat_cost(shop, i), TINY, 0.0))
        lanes.surplus[i] = at_least(choose(is_most, above, surplus - tolerance), 0.0)
        lanes.every_lane[i] = 1.0
    forget(supply, True, count)
    call(shop.stages.read_supply, shop, lanes.surplus, lanes.every_lane, int(not is_most), supply, count)
    for i in range(count):
        price = lanes.price[i]
        floor_price = shop.costs.base_cost[i] + shop.floor.least[i]
        lanes.units[i] = choose(difference(price, floor_price) >= 0, supply.quantity[i], 0.0)
        below, above = jumps_about(shop, supply, i)
        lanes.jump[i] = nearer(price, nearer(price, floor_price, floor_price + below), floor_price + above)


@inline
def has_flat_cost(shop: Workshop, i: int) -> bool:
    """Whether a whole range of wear may cost the same, so that supply jumps at the floor."""
    outlets, stand_in = shop.outlets, shop.floor.least_wear_cost[i]
    return (
        (shop.costs.reman_cost[i] == 0)
        | (outlets.first.slope[i] == stand_in)
        | (outlets.second.slope[i] == stand_in)
    )


@inline
def surplus_for_all(shop: Workshop, i: int) -> float:
    """Return the least surplus at which all cores are acquired and remanufactured, as far as floats tell."""
    to_use_all = shop.outlets.worst_cost[i] if shop.has.outlets else surplus_at(shop, i, shop.wear.highest[i])
    return at_least(to_use_all, surplus_to_acquire_all(shop, i))


@inline
def surplus_to_acquire_all(shop: Workshop, i: int) -> float:
    """Return the least surplus at which all cores are acquired, if all of them are remanufactured."""
    costs = shop.costs
    last_core_cost = at_most(dearest_core(shop, i), STEEPEST * costs.effort_scale[i]) + costs.grading_cost[i]
    to_acquire_all = last_core_cost + costs.reman_cost[i] * shop.wear.mean[i] - shop.floor.level[i]
    if shop.has.fixed_price:  # Its break-even may lie a rounding higher.
        to_acquire_all = at_least(to_acquire_all, shop.purchase.break_even[i])
    return 0.0 if shop.has.bought_cores else at_least(to_acquire_all, 0.0)


def read_against_quantity(shop: Workshop, readings: Readings, probe: Probe, count: int) -> None:
    """Answer the search's probe with the supply at its surplus, and with the quantity as the order.

    That order is constant below the ceiling, and 0 from there on.
    """
    side = probe.side
    supply = readings.below if side == BELOW else readings.above
    call(shop.stages.read_supply, shop, probe.surplus, probe.active, int(side == BELOW), supply, count)
    zero_quantities = 0
    for i in range(count):
        s, q, n = probe.surplus[i], readings.quantity[i], most_cores(shop, i)
        probe.supplied[i] = supply.quantity[i]
        probe.rise[i] = rise_of(shop, supply, i, s)
        probe.fall[i] = 0.0
        # To take all cores, even those too rare to show in a share, the order must exceed any supply.
        probe.wanted[i] = choose(s < readings.ceiling[i], choose(q < n, q, 2 * q), 0.0)
        zero_quantities += (q == 0) & (readings.is_paid[i] == 0)
    for i in range(count):
        probe.is_flat[i] = choose(stands_still(supply, i), 1.0, 0.0)
        probe.jump_below[i], probe.jump_above[i] = jumps_about(shop, supply, i)
    if zero_quantities:
        read_first_unit(shop, readings, supply, probe, count)
    if side == ABOVE:
        for i in range(count):
            probe.noise[i] = noise_in(shop, supply, i)
            is_level = readings.below.quantity[i] == readings.above.quantity[i]
            probe.may_stand[i] = choose(is_level | leaves_the_lowest_offer(shop, supply, i), 1.0, 0.0)


@inline
def come_free(shop: Workshop, i: int) -> bool:
    """Whether a first core costs nothing, even if it is then scrapped."""
    return shop.floor.if_scrapped[i] >= shop.reach.first_core_cost[i]


@inline
def read_first_unit(shop: Workshop, readings: Readings, supply: Supply, probe: Probe, count: int) -> None:
    """Answer the probe where the quantity is 0, so that the root is where a first unit pays.

    Supply counts as 1 if one pays and as 0 if not, against an order of 0.5. A core's value shows that,
    however few cores come in.
    """
    for i in range(count):
        if readings.quantity[i] == 0 and not readings.is_paid[i]:
            s = probe.surplus[i]
            come_in = (supply.core_value[i] > 0) | come_free(shop, i)
            if shop.has.fixed_price:
                come_in = supply.response.rate[i] > 0
            pays = supply.grading.share[i] > 0 if shop.has.gaps else s > 0
            probe.supplied[i] = come_in & pays
            probe.rise[i] = 0.0
            probe.wanted[i] = 0.5 if s < readings.ceiling[i] else 0.0


def plan(lanes: Planning, count: int) -> None:
    """Find the cheapest plan for each quantity, and fill `made` and `marginal`.

    It searches for the surplus at which supply reaches the quantity, and reads the plan there. A lane fails
    if the quantity cannot be made, or if its plan is unproved, hangs on an underflow or does not balance.
    """
    shop, readings, search, root, made = lanes.shop, lanes.readings, lanes.search, lanes.root, lanes.made
    costs, below, above = shop.costs, readings.below, readings.above
    open_at_least_cost(shop, ONE_BY_ONE, count)
    forget(below, True, count)
    forget(above, True, count)
    for i in range(count):
        readings.ceiling[i] = 2 * at_least(surplus_for_all(shop, i), SMALLEST)
        start_search(shop, readings, search, i)
    call(lanes.clear, lanes.read, shop, readings, search, count)
    for i in range(count):
        q = made.offered[i] = at_most(readings.quantity[i], most_cores(shop, i))
        making.place_root(
            shop, below, above, (search.lower[i], search.upper[i]), crossing(search, i), root, i
        )
        root.margin[i] = search.margin[i]
        root.takes_all[i] = q >= costs.supply[i] * above.response.rate[i]
    making.read_between(shop, below, above, root, made, count)
    making.route_the_rest(shop, root, made, count)
    for i in range(count):
        settle_root(shop, readings, root, made, i)
    making.read_prices(shop, root, made, count)
    for i in range(count):
        q, n = readings.quantity[i], most_cores(shop, i)
        underflowed, moving = count_curves(shop, above, search.upper[i], q, (q > 0, q > 0), i)
        can_be_made = q <= n * (1 + TIE) if dearest_core(shop, i) < math.inf else (q < n) | (q == 0)
        is_known = (
            (search.pending[i] == 0) & (not (underflowed > 0 and moving > 1)) & making.adds_up(shop, made, i)
        )
        lanes.marginal.has_failed[i] = not (can_be_made & is_known)
        has_no_worst = (shop.wear.highest[i] >= LARGEST) & (costs.reman_cost[i] > 0)
        is_unbounded = (n == 0) | (has_no_worst & (readings.near[i] == 0))
        lanes.marginal.marginal_cost[i] = math.inf if q >= n and is_unbounded else made.unit_value[i]


@inline
def start_search(shop: Workshop, readings: Readings, search: Search, i: int) -> None:
    """Set the search's ceiling, the typical size of a root (`usual`), and the first trial surplus.

    Without a hint, the first trial is the root for uniform wear, if the cores are bought already.
    """
    costs, ceiling = shop.costs, readings.ceiling[i]
    rough_surplus_for_all = 2 * costs.reman_cost[i] * shop.wear.mean[i]
    rough_surplus_for_all += (
        0.0 if shop.has.bought_cores else 2 * costs.effort_scale[i] + costs.grading_cost[i]
    )
    search.ceiling[i] = ceiling
    search.usual[i] = clip(2 * (rough_surplus_for_all + abs(shop.floor.level[i])), SMALLEST, ceiling)
    trial = rough_surplus_for_all * readings.quantity[i] / costs.supply[i]
    trial = choose((trial > 0) & (trial < ceiling), trial, search.usual[i] / 2)
    if shop.has.fixed_price and shop.purchase.break_even[i] > 0:
        trial = inside(search, i, shop.purchase.break_even[i] * (1 + MARGIN / 4))
    hinted = readings.near[i] - costs.base_cost[i] - shop.floor.level[i]
    trial = choose((readings.near[i] != 0) & (hinted > 0) & (hinted < ceiling), hinted, trial)
    wants_all = (readings.quantity[i] >= most_cores(shop, i)) & (readings.quantity[i] > 0)
    trial = choose((readings.quantity[i] == 0) & come_free(shop, i), TINY, trial)
    trial = choose(readings.is_paid[i] > 0, inside(search, i, hinted), trial)
    search.first[i] = choose(wants_all, inside(search, i, ceiling), trial)
    search.is_known[i] = readings.is_paid[i]


@inline
def settle_root(shop: Workshop, readings: Readings, root: Root, made: Made, i: int) -> None:
    """Move the root to the cost of the first unit if nothing is made, or of the last if all cores are used.

    A whole range of prices gives each of those quantities, so the search alone does not settle the root.
    """
    if made.offered[i] == 0:
        for_least_worn = 0.0 if shop.has.outlets else surplus_at(shop, i, shop.wear.lowest[i])
        root.surplus[i] = at_least(root.surplus[i], for_least_worn)
    elif made.offered[i] >= most_cores(shop, i):
        root.surplus[i] = surplus_for_all(shop, i)
        # The worst cores may be too few for a float. A caller that takes all then pays less than they cost.
        paid = readings.near[i] - shop.costs.base_cost[i] - shop.floor.level[i]
        if readings.near[i] != 0 and paid < root.surplus[i] * (1 - TIE):
            root.surplus[i] = at_least(paid, surplus_to_acquire_all(shop, i))
        mean_wear_cost = shop.costs.reman_cost[i] * shop.wear.mean[i]
        root.core_value[i] = (
            shop.floor.level[i] + root.surplus[i] - mean_wear_cost - shop.costs.grading_cost[i]
        )
