"""The workshop's cost function C(q) = ∫ C′, from a piecewise linear marginal cost C′ with enough nodes.

Between two nodes the line bends once, at the *knot* that makes its area the true difference in cost. A knot
lands on any kink, so it is also the best place for the next node.

docs/stock.md states it under "The model".
"""

import math

from ...machine.intrinsics import call
from ...machine.jit import helper, inline
from ...machine.lanes import WIDTH
from ...machine.pointers import floats_of, shifted
from ...special.elementary import at_least, at_most, clip, ratio
from ..case_inputs import fill
from .record import MOST_NODES, Curve, Period, Work

FIRST_NODES, NEAREST = 8, 0.02  # A new node keeps this share of a cell from its ends.


def trace_cost(work: Work, period: Period, dearest: float) -> None:
    """Between the least and the most that may be made, where a unit is worth from salvage to `dearest`."""
    nodes, terms = work.nodes, period.terms
    count = FIRST_NODES if terms.most - terms.least > 1e-12 * terms.most else 1
    for k in range(count):
        share = k / (FIRST_NODES - 1)
        work.planning.readings.quantity[k] = at_most(
            terms.least + (terms.most - terms.least) * share, terms.most
        )
    ask(work, period, count)
    period.last_cost = work.planning.marginal.marginal_cost[count - 1]
    for k in range(count):
        nodes.quantity[k], nodes.third[k] = work.planning.readings.quantity[k], net_cost(work, k)
        nodes.price[k] = clip(work.planning.marginal.marginal_cost[k], terms.salvage, dearest)
        work.is_open[k] = 1.0
    while not work.has_failed:
        more = propose(work, period, count)
        if more == 0:
            break
        ask(work, period, more)
        insert(work, period, count, more)
        count += more
    join(work, period, count)


@helper
def ask(work: Work, period: Period, count: int) -> None:
    """For the plans that make the quantities in the lanes."""
    fill(work.shop, floats_of(work.planning), period.terms.case, 0, count)
    call(work.plan, work.planning, count)
    for i in range(count):
        work.has_failed |= work.planning.marginal.has_failed[i] > 0


@inline
def net_cost(work: Work, i: int) -> float:
    made = work.planning.made
    return made.acquisition_spend[i] + made.reman_spend[i] - made.recovered[i]


@inline
def knot(nodes: Curve, k: int) -> tuple[float, float]:
    """How far into the cell above node k it lies, and the price there, which is the cell's mean."""
    low, high = nodes.price[k], at_least(nodes.price[k + 1], nodes.price[k])
    mean = clip(
        (nodes.third[k + 1] - nodes.third[k]) / (nodes.quantity[k + 1] - nodes.quantity[k]), low, high
    )
    return (high - mean) / (high - low) if high > low else 0.5, mean


@inline
def allowed(work: Work, period: Period, k: int) -> float:
    nodes, terms = work.nodes, period.terms
    units = at_least(at_most(work.usual_demand, terms.most), nodes.quantity[k] - terms.least)
    takings = at_least(work.usual_price, abs(nodes.price[k])) * units
    return work.cost_tolerance * takings + 1e-13 * abs(nodes.third[k])


@helper
def propose(work: Work, period: Period, count: int) -> int:
    """Put a quantity into a lane for each cell that is still in doubt, and mark that cell with a 2."""
    nodes, more = work.nodes, 0
    for k in range(count - 1):
        (share, _), width = knot(nodes, k), nodes.quantity[k + 1] - nodes.quantity[k]
        doubt = width * (nodes.price[k + 1] - nodes.price[k]) * share * (1 - share)  # By convexity.
        if work.is_open[k] and doubt > allowed(work, period, k) / 2 and width > 1e-13 * nodes.quantity[k]:
            if more == WIDTH:  # The other cells wait for the next round.
                break
            if count + more == MOST_NODES:
                work.has_failed = 1
                return 0
            work.planning.readings.quantity[more] = nodes.quantity[k] + width * clip(
                share, NEAREST, 1 - NEAREST
            )
            work.is_open[k], more = 2.0, more + 1
        else:
            work.is_open[k] = 0.0
    return more


@helper
def insert(work: Work, period: Period, count: int, more: int) -> None:
    """From the top down. Where the line foretold a new node well, both halves of its cell are settled."""
    nodes, is_open = work.nodes, work.is_open
    for k in range(count - 2, -1, -1):
        if more == 0:
            break
        is_split, at = is_open[k] == 2, k + 1 + more
        nodes.quantity[at], nodes.price[at] = nodes.quantity[k + 1], nodes.price[k + 1]
        nodes.third[at], is_open[at] = nodes.third[k + 1], is_open[k + 1]
        if is_split:
            more -= 1
            q, cost = work.planning.readings.quantity[more], net_cost(work, more)
            price = clip(work.planning.marginal.marginal_cost[more], nodes.price[k], nodes.price[k + 1])
            (share, mean), width = knot(nodes, k), nodes.quantity[k + 1] - nodes.quantity[k]
            foretold = nodes.third[k] + share * width * (nodes.price[k] + mean) / 2
            miss = abs(cost - foretold) + width * abs(price - mean) / 4
            is_open[k] = is_open[at - 1] = not (
                miss <= allowed(work, period, k) and NEAREST < share < 1 - NEAREST
            )
            nodes.quantity[at - 1], nodes.price[at - 1], nodes.third[at - 1] = q, price, cost


@helper
def join(work: Work, period: Period, count: int) -> None:
    nodes, first = work.nodes, period.first_point
    quantity, price = shifted(work.costs.quantity, first), shifted(work.costs.price, first)
    cost, highest = shifted(work.costs.third, first), -math.inf
    for k in range(count):
        highest = nodes.price[k] = at_least(nodes.price[k], highest)
        quantity[2 * k], price[2 * k], cost[2 * k] = nodes.quantity[k], highest, nodes.third[k]
        if k < count - 1:
            share, highest = knot(nodes, k)
            part = share * (nodes.quantity[k + 1] - nodes.quantity[k])
            quantity[2 * k + 1], price[2 * k + 1] = nodes.quantity[k] + part, highest
            cost[2 * k + 1] = nodes.third[k] + part * (nodes.price[k] + highest) / 2
    period.points = 2 * count - 1


@inline
def cost_at(work: Work, period: Period, q: float, point: int) -> tuple[float, int]:
    """For quantities in falling order. `point` is where the last search ended."""
    quantity, price = work.costs.quantity, work.costs.price
    while point > period.first_point and quantity[point] > q:
        point -= 1
    beyond, above = q - quantity[point], min(point + 1, period.first_point + period.points - 1)
    rise = (price[above] - price[point]) * ratio(beyond, quantity[above] - quantity[point])
    return work.costs.third[point] + beyond * (price[point] + rise / 2), point
