"""The workshop's cost function C(q) = ∫ C′, from a piecewise linear marginal cost C′ with enough nodes.

Between two nodes the line bends once, at the *knot* that makes its area the true difference in cost. A knot
lands on any kink, so it is also the best place for the next node.

docs/model/stock.md states it under "The Bellman equation".
"""

import math

from ...machine.intrinsics import call
from ...machine.jit import helper, inline
from ...machine.lanes import WIDTH
from ...machine.pointers import shifted
from ...special.elementary import at_least, at_most, clip, ratio
from .record import MOST_NODES, Curve, Period, Work

FIRST_NODES, NEAREST = 8, 0.02  # A new node keeps this share of a cell from its ends.


def trace_cost(work: Work, period: Period, dearest: float) -> None:
    """Add the period's cost curve to `work.costs`, with more nodes until every cell is within tolerance.

    It runs from the least to the most that may be made. Marginal costs are clipped to what a unit can be
    worth, from salvage to `dearest`. On a cost curve, `price` holds C′ and `third` holds C.
    """
    nodes, terms = work.nodes, period.terms
    count = FIRST_NODES if terms.most - terms.least > 1e-12 * terms.most else 1
    for k in range(count):
        share = k / (FIRST_NODES - 1)
        work.pool.quantity[k] = at_most(terms.least + (terms.most - terms.least) * share, terms.most)
    ask(work, period, count)
    period.last_cost = work.pool.marginal_cost[count - 1]
    for k in range(count):
        nodes.quantity[k], nodes.third[k] = work.pool.quantity[k], work.pool.net_cost[k]
        nodes.price[k] = clip(work.pool.marginal_cost[k], terms.salvage, dearest)
        work.is_open[k] = 1.0
    while not work.has_failed:
        new_nodes = propose(work, period, count)
        if new_nodes == 0:
            break
        ask(work, period, new_nodes)
        insert(work, period, count, new_nodes)
        count += new_nodes
    join(work, period, count)


@helper
def ask(work: Work, period: Period, count: int) -> None:
    """Have the workshop plan the quantities in its first `count` lanes, and note any failure."""
    work.pool.case = period.terms.case
    call(work.plan, work.sources, work.pool, count)
    for i in range(count):
        work.has_failed |= work.pool.has_failed[i] > 0


@inline
def knot(nodes: Curve, k: int) -> tuple[float, float]:
    """The knot of the cell above node k: its place as a share of the cell's width, and its marginal cost.

    That is the cell's mean marginal cost, which follows from the costs in `third`.
    """
    low = nodes.price[k]
    high = at_least(nodes.price[k + 1], nodes.price[k])
    mean = clip(
        (nodes.third[k + 1] - nodes.third[k]) / (nodes.quantity[k + 1] - nodes.quantity[k]), low, high
    )
    # The two straight pieces enclose the true area if share·low + (1 - share)·high = mean.
    return (high - mean) / (high - low) if high > low else 0.5, mean


@inline
def allowed(work: Work, period: Period, k: int) -> float:
    """The tolerance, in money, for the cost within the cell above node k."""
    nodes, terms = work.nodes, period.terms
    units = at_least(at_most(work.usual_demand, terms.most), nodes.quantity[k] - terms.least)
    takings = at_least(work.usual_price, abs(nodes.price[k])) * units
    # The second term is the rounding of the cost itself, which `third` holds.
    return work.cost_tolerance * takings + 1e-13 * abs(nodes.third[k])


@helper
def propose(work: Work, period: Period, count: int) -> int:
    """Put a quantity into a lane for each cell that is still in doubt, and mark that cell with a 2.

    Returns how many there are. A cell that is settled is marked with a 0.
    """
    nodes = work.nodes
    proposed = 0
    for k in range(count - 1):
        share, _ = knot(nodes, k)
        width = nodes.quantity[k + 1] - nodes.quantity[k]
        error_bound = width * (nodes.price[k + 1] - nodes.price[k]) * share * (1 - share)  # By convexity.
        if (
            work.is_open[k]
            and error_bound > allowed(work, period, k) / 2
            and width > 1e-13 * nodes.quantity[k]
        ):
            if proposed == WIDTH:  # The other cells wait for the next round.
                break
            if count + proposed == MOST_NODES:
                work.has_failed = 1
                return 0
            work.pool.quantity[proposed] = nodes.quantity[k] + width * clip(share, NEAREST, 1 - NEAREST)
            work.is_open[k] = 2.0
            proposed = proposed + 1
        else:
            work.is_open[k] = 0.0
    return proposed


@helper
def insert(work: Work, period: Period, count: int, more: int) -> None:
    """Insert the `more` nodes that were just planned among the `count` others, in the cells marked with a 2.

    The nodes move up in place, so this works from the top down. Where the line foretold a new node well, both
    halves of its cell are settled. `third` holds a node's cost.
    """
    nodes, is_open = work.nodes, work.is_open
    for k in range(count - 2, -1, -1):
        if more == 0:
            break
        is_split = is_open[k] == 2
        moved_to = k + 1 + more
        nodes.quantity[moved_to], nodes.price[moved_to] = nodes.quantity[k + 1], nodes.price[k + 1]
        nodes.third[moved_to], is_open[moved_to] = nodes.third[k + 1], is_open[k + 1]
        if is_split:
            more -= 1
            q = work.pool.quantity[more]
            cost = work.pool.net_cost[more]
            price = clip(work.pool.marginal_cost[more], nodes.price[k], nodes.price[k + 1])
            share, mean = knot(nodes, k)
            width = nodes.quantity[k + 1] - nodes.quantity[k]
            predicted_cost = nodes.third[k] + share * width * (nodes.price[k] + mean) / 2
            error = abs(cost - predicted_cost) + width * abs(price - mean) / 4
            is_open[k] = is_open[moved_to - 1] = not (
                error <= allowed(work, period, k) and NEAREST < share < 1 - NEAREST
            )
            nodes.quantity[moved_to - 1] = q
            nodes.price[moved_to - 1] = price
            nodes.third[moved_to - 1] = cost


@helper
def join(work: Work, period: Period, count: int) -> None:
    """Write the nodes, with a knot between each two, into `work.costs` as the period's cost curve.

    The marginal cost is made never to fall.
    """
    nodes = work.nodes
    first = period.first_point
    quantity, price = shifted(work.costs.quantity, first), shifted(work.costs.price, first)
    cost = shifted(work.costs.third, first)
    marginal_cost = -math.inf
    for k in range(count):
        marginal_cost = nodes.price[k] = at_least(nodes.price[k], marginal_cost)
        quantity[2 * k], price[2 * k], cost[2 * k] = nodes.quantity[k], marginal_cost, nodes.third[k]
        if k < count - 1:
            share, marginal_cost = knot(nodes, k)
            part = share * (nodes.quantity[k + 1] - nodes.quantity[k])
            quantity[2 * k + 1], price[2 * k + 1] = nodes.quantity[k] + part, marginal_cost
            cost[2 * k + 1] = nodes.third[k] + part * (nodes.price[k] + marginal_cost) / 2
    period.points = 2 * count - 1


@inline
def point_below(work: Work, period: Period, q: float) -> int:
    """The index of the point of the cost curve at or below q, by bisection."""
    below = period.first_point
    above = period.first_point + period.points
    while above - below > 1:
        middle = (below + above) // 2
        if work.costs.quantity[middle] <= q:
            below = middle
        else:
            above = middle
    return below


@inline
def marginal_cost_at(work: Work, period: Period, q: float) -> float:
    point = point_below(work, period, q)
    return work.costs.price[point] + rise_from(work, period, q, point)


@inline
def rise_from(work: Work, period: Period, q: float, point: int) -> float:
    """By how much the marginal cost at q exceeds that at the point below it."""
    quantity, marginal_cost = work.costs.quantity, work.costs.price
    next_point = min(point + 1, period.first_point + period.points - 1)
    share = ratio(q - quantity[point], quantity[next_point] - quantity[point])
    return (marginal_cost[next_point] - marginal_cost[point]) * share


@inline
def cost_at(work: Work, period: Period, q: float, point: int) -> tuple[float, int]:
    """The cost C(q), and the index of the point of the cost curve at or below q.

    The search goes down from `point`. So ask for quantities in falling order, and pass each index on.
    """
    quantity, marginal_cost = work.costs.quantity, work.costs.price
    while point > period.first_point and quantity[point] > q:
        point -= 1
    past_point = q - quantity[point]
    price_rise = rise_from(work, period, q, point)
    # `third` holds the cost at the point, to which the trapezium under the marginal cost is added.
    return work.costs.third[point] + past_point * (marginal_cost[point] + price_rise / 2), point
