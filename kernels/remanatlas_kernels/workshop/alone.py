"""The workshop alone: its supply at a price, and its cost function C(q) with the marginal cost C′(q).

The cheapest plan for q units lies at the least w with supply(w) ≥ q, and that w is C′(q).

docs/model.md derives it under "One equation".
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import Record, Row, Stream
from ..names import LARGEST, SMALLEST, TIE
from ..roots.search import ABOVE, BELOW, TINY, Probe, Search, crossing, inside
from ..special.elementary import ROUNDING, at_least, at_most, clip, difference, nearer
from . import making
from .record import Made, Root, Supply, Workshop
from .supply import count_from_floor, forget, noise_in, prepare, rise_of, stands_still, surplus_at
from .underflow import count_curves

STEEPEST = 1e17  # In effort scales: a core's value at which the exponential curve is a rounding short of all.


class Quoting(Record):
    shop: Workshop
    price: Row
    units: Row
    jump: Row  # The nearest price at which supply may jump.
    surplus: Row
    every_lane: Row
    supply: Supply
    is_most: int  # Which reading is meant at a jump.
    stream: Stream


class Readings(Record):
    quantity: Row
    near: Row  # The marginal cost, where the caller knows it roughly.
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
    prepare(shop, True, count)
    floor = shop.floor
    for i in range(count):
        floor.level[i], floor.lift[i], floor.ranks_ties[i] = floor.least[i], 0.0, ranks_ties
    count_from_floor(shop, True, count)


def quote(lanes: Quoting, count: int) -> None:
    shop = lanes.shop
    supply = lanes.supply
    has_grades = lanes.shop.has.grades != 0
    is_most = lanes.is_most != 0
    open_at_least_cost(shop, 0.0, count)
    for i in range(count):
        price, cost = lanes.price[i], shop.costs.base_cost[i] + shop.floor.least[i]
        # A grade breaks even if only rounding parts it from the price.
        blur = 2 * ROUNDING * (abs(price) + abs(cost)) if has_grades else 0.0
        surplus = difference(price, cost)
        above = at_least(surplus + blur, choose(has_flat_cost(shop, i), TINY, 0.0))
        lanes.surplus[i], lanes.every_lane[i] = at_least(choose(is_most, above, surplus - blur), 0.0), 1.0
    forget(supply, True, count)
    call(shop.stages.read_supply, shop, lanes.surplus, lanes.every_lane, int(not is_most), supply, count)
    for i in range(count):
        price, cost = lanes.price[i], shop.costs.base_cost[i] + shop.floor.least[i]
        lanes.units[i] = choose(difference(price, cost) >= 0, supply.quantity[i], 0.0)
        below = cost + surplus_at(shop, i, supply.grading.wear_below[i])
        above = cost + surplus_at(shop, i, supply.grading.wear_above[i])
        lanes.jump[i] = nearer(price, nearer(price, cost, below), above)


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
    """The least at which every core on the market is acquired and remanufactured, as far as floats tell."""
    costs = shop.costs
    every_grade = (
        shop.outlets.worst_cost[i] if shop.has.outlets else surplus_at(shop, i, shop.wear.highest[i])
    )
    last_core = (
        at_most(shop.reach.last_core_cost[i], STEEPEST * costs.effort_scale[i]) + costs.grading_cost[i]
    )
    every_core = last_core + costs.reman_cost[i] * shop.wear.mean[i] - shop.floor.level[i]
    return at_least(every_grade if shop.has.bought_cores else at_least(every_grade, every_core), 0.0)


def read_against_quantity(shop: Workshop, readings: Readings, probe: Probe, count: int) -> None:
    """To the search, the quantity is an order that stands still up to the ceiling."""
    side = probe.side
    supply = readings.below if side == BELOW else readings.above
    call(shop.stages.read_supply, shop, probe.surplus, probe.active, int(side == BELOW), supply, count)
    none_wanted = 0
    for i in range(count):
        s, q, n = probe.surplus[i], readings.quantity[i], shop.costs.supply[i]
        probe.supplied[i], probe.rise[i], probe.fall[i] = supply.quantity[i], rise_of(shop, supply, i, s), 0.0
        # All of the cores include those too rare to show in a share.
        probe.wanted[i] = choose(s < readings.ceiling[i], choose(q < n, q, 2 * q), 0.0)
        none_wanted += q == 0
    for i in range(count):
        probe.is_flat[i] = choose(stands_still(supply, i), 1.0, 0.0)
        probe.jump_below[i] = surplus_at(shop, i, supply.grading.wear_below[i])
        probe.jump_above[i] = surplus_at(shop, i, supply.grading.wear_above[i])
    if none_wanted:
        read_first_unit(shop, readings, supply, probe, count)
    if side == ABOVE:
        for i in range(count):
            probe.noise[i] = noise_in(shop, supply, i)
            probe.may_stand[i] = choose(readings.below.quantity[i] == readings.above.quantity[i], 1.0, 0.0)


@inline
def come_free(shop: Workshop, i: int) -> bool:
    """Whether a first core costs nothing, even if it is then scrapped."""
    return (shop.floor.if_scrapped[i] >= 0) | (shop.has.bought_cores != 0)


@inline
def read_first_unit(shop: Workshop, readings: Readings, supply: Supply, probe: Probe, count: int) -> None:
    """For a quantity of 0, the root is where cores start to come in. Their value shows that, however few."""
    for i in range(count):
        if readings.quantity[i] == 0:
            s, is_free = probe.surplus[i], come_free(shop, i)
            pays = supply.grading.share[i] > 0 if shop.has.gaps else s > 0
            probe.supplied[i], probe.rise[i] = ((supply.core_value[i] > 0) | is_free) & pays, 0.0
            probe.wanted[i] = 0.5 if s < readings.ceiling[i] else 0.0


def plan(lanes: Planning, count: int) -> None:
    shop, readings, search, root, made = lanes.shop, lanes.readings, lanes.search, lanes.root, lanes.made
    costs, below, above = shop.costs, readings.below, readings.above
    open_at_least_cost(shop, 1.0, count)
    forget(below, True, count)
    forget(above, True, count)
    for i in range(count):
        readings.ceiling[i] = 2 * at_least(surplus_for_all(shop, i), SMALLEST)
        start_search(shop, readings, search, i)
    call(lanes.clear, lanes.read, shop, readings, search, count)
    for i in range(count):
        q = made.offered[i] = at_most(readings.quantity[i], costs.supply[i])
        making.place_root(
            shop, below, above, (search.lower[i], search.upper[i]), crossing(search, i), root, i
        )
        root.margin[i], root.takes_all[i] = search.margin[i], q >= costs.supply[i] * above.response.rate[i]
    making.read_between(shop, below, above, root, made, count)
    making.route_the_rest(shop, root, made, count)
    for i in range(count):
        settle_root(shop, root, made, i)
    making.read_prices(shop, root, made, count)
    for i in range(count):
        q, n = readings.quantity[i], costs.supply[i]
        lost, moving = count_curves(shop, above, search.upper[i], q, (q > 0, q > 0), i)
        can_be_made = q <= n * (1 + TIE) if shop.reach.last_core_cost[i] < math.inf else (q < n) | (q == 0)
        is_known = (search.pending[i] == 0) & (not (lost > 0 and moving > 1)) & making.adds_up(shop, made, i)
        lanes.marginal.has_failed[i] = not (can_be_made & is_known)
        has_no_end = (n == 0) | ((shop.wear.highest[i] >= LARGEST) & (costs.reman_cost[i] > 0))
        lanes.marginal.marginal_cost[i] = math.inf if q >= n and has_no_end else made.unit_value[i]


@inline
def start_search(shop: Workshop, readings: Readings, search: Search, i: int) -> None:
    """Without a hint, the first trial is the root for uniform wear, if the cores are bought already."""
    costs, ceiling = shop.costs, readings.ceiling[i]
    for_all = 2 * costs.reman_cost[i] * shop.wear.mean[i]
    for_all += 0.0 if shop.has.bought_cores else 2 * costs.effort_scale[i] + costs.grading_cost[i]
    search.ceiling[i] = ceiling
    search.usual[i] = clip(2 * (for_all + abs(shop.floor.level[i])), SMALLEST, ceiling)
    first = for_all * readings.quantity[i] / costs.supply[i]
    first = choose((first > 0) & (first < ceiling), first, search.usual[i] / 2)
    hinted = readings.near[i] - costs.base_cost[i] - shop.floor.level[i]
    first = choose((readings.near[i] != 0) & (hinted > 0) & (hinted < ceiling), hinted, first)
    wants_all = (readings.quantity[i] >= costs.supply[i]) & (readings.quantity[i] > 0)
    first = choose((readings.quantity[i] == 0) & come_free(shop, i), TINY, first)
    search.first[i] = choose(wants_all, inside(search, i, ceiling), first)


@inline
def settle_root(shop: Workshop, root: Root, made: Made, i: int) -> None:
    """Many prices make nothing, and many make all. Meant are the costs of the first unit and of the last."""
    if made.offered[i] == 0:
        least_worn = 0.0 if shop.has.outlets else surplus_at(shop, i, shop.wear.lowest[i])
        root.surplus[i] = at_least(root.surplus[i], least_worn)
    elif made.offered[i] >= shop.costs.supply[i]:
        root.surplus[i] = surplus_for_all(shop, i)
        wear = shop.costs.reman_cost[i] * shop.wear.mean[i]
        root.core_value[i] = shop.floor.level[i] + root.surplus[i] - wear - shop.costs.grading_cost[i]
