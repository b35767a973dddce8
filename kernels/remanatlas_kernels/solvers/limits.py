"""The order under a capacity and a risk level.

At the risk level α, a desk that would order the quantile u orders a weighted mean of those at α·u and at
α·u + 1 - α. The second counts only with a shortage penalty.
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..special.elementary import at_least, at_most, ratio
from .curves import read_order
from .workspace import Market, Quantile


def limit_order(lanes: Market, count: int) -> None:
    order, terms = lanes.order, lanes.terms
    if lanes.cautious:
        order_cautiously(lanes, count)
    else:
        read_order(lanes, lanes.demand, lanes.trial, lanes.lower.order, count)
    # A family writes only what has changed, so it keeps a record of its own.
    plain = lanes.lower.order
    for i in range(0 if lanes.cautious else count):
        order.wanted[i], order.slope[i] = plain.wanted[i], plain.slope[i]
        order.tail_below[i], order.tail_above[i] = plain.tail_below[i], plain.tail_above[i]
    for i in range(count):
        # With a capacity, the surplus can fall below the salvage value. The order jumps there.
        capacity, jumps = lanes.case.capacity[i], terms.over_salvage[i] < 0
        salvaged = jumps & (lanes.surplus[i] + terms.over_salvage[i] <= 0)
        capped = salvaged | (order.wanted[i] >= capacity)
        order.wanted[i], order.slope[i] = (
            choose(capped, capacity, order.wanted[i]),
            choose(capped, 0.0, order.slope[i]),
        )
        below = choose(jumps, at_least(order.tail_below[i], 0.0), order.tail_below[i])
        order.tail_below[i] = choose(salvaged, -math.inf, below)
        order.tail_above[i] = choose(salvaged, 0.0, order.tail_above[i])


@inline
def order_cautiously(lanes: Market, count: int) -> None:
    case, trial, order, lower, upper = lanes.case, lanes.trial, lanes.order, lanes.lower, lanes.upper
    for i in range(count):
        level = case.risk_level[i]
        head, tail = level * at_most(trial.head[i], 1.0), level * at_most(trial.tail[i], 1.0)
        upper.weight[i] = at_least(case.shortage_penalty[i] * lanes.terms.per_span[i], 0.0)
        lower.weight[i] = at_most((case.price[i] - case.salvage_value[i]) * lanes.terms.per_span[i], 1.0)
        lower.weight[i] = choose(upper.weight[i] > 0, lower.weight[i], 1.0)
        lower.trial.head[i], lower.trial.tail[i] = head, (1 - level) + tail
        upper.trial.head[i], upper.trial.tail[i] = (1 - level) + head, tail
    pass_on(lanes, lower, upper, count)
    read_order(lanes, lanes.demand, lower.trial, lower.order, count)
    if lanes.two_tailed:
        pass_on(lanes, upper, lower, count)
        read_order(lanes, lanes.second_demand, upper.trial, upper.order, count)
    for i in range(count):
        level, both = case.risk_level[i], upper.weight[i] > 0
        mean = part(lower, i, lower.order.wanted[i]) + part(upper, i, upper.order.wanted[i])
        slope = part(lower, i, lower.order.slope[i]) + part(upper, i, upper.order.slope[i])
        same = lower.order.wanted[i] == upper.order.wanted[i]  # Then the weights must not round it.
        order.wanted[i] = choose(both & (not same), mean, lower.order.wanted[i])
        order.slope[i] = level * choose(both, slope, lower.order.slope[i])
        order.tail_below[i], order.tail_above[i] = -math.inf, math.inf
    for i in range(count if lanes.stages.meet_demand else 0):
        level, both = case.risk_level[i], upper.weight[i] > 0
        below, above = lower.order.tail_below[i] - (1 - level), lower.order.tail_above[i] - (1 - level)
        order.tail_below[i] = at_least(below, choose(both, upper.order.tail_below[i], -math.inf)) / level
        order.tail_above[i] = at_most(above, choose(both, upper.order.tail_above[i], math.inf)) / level


@inline
def part(quantile: Quantile, i: int, value: float) -> float:
    """A quantile below zero is no demand."""
    return choose(
        (quantile.weight[i] > 0) & (not quantile.order.wanted[i] <= 0), quantile.weight[i] * value, 0.0
    )


@inline
def needed(lanes: Market, i: int, own: Quantile, other: Quantile) -> float:
    """The quantile at which the order would equal supply, if the other one stood still."""
    return ratio(lanes.trial.supplied[i] - part(other, i, other.order.wanted[i]), own.weight[i])


@inline
def pass_on(lanes: Market, own: Quantile, other: Quantile, count: int) -> None:
    for i in range(count):
        own.trial.active[i], own.trial.strict[i] = lanes.trial.active[i], lanes.trial.strict[i]
    for i in range(count if lanes.stages.meet_demand else 0):
        own.trial.supplied[i] = needed(lanes, i, own, other)


def meet_limited(lanes: Market, count: int) -> None:
    """Where supply meets the order: at the nearer of the places at which it would meet either quantile."""
    line, lower, upper, meet = lanes.line, lanes.lower, lanes.upper, lanes.stages.meet_demand
    if lanes.cautious:
        lean(lanes, lower, upper, count)
        call(meet, lanes.demand, lower.trial, lower.line, count)
        lean(lanes, upper, lower, count)
        call(meet * lanes.two_tailed, lanes.second_demand, upper.trial, upper.line, count)
        for i in range(count):
            first, second = move(lower, i), move(upper, i)
            nearer = choose(abs(first) < abs(second), first, second)
            line.meets_at[i] = lanes.trial.tail[i] + nearer / lanes.case.risk_level[i]
    else:
        call(meet, lanes.demand, lanes.trial, line, count)
    for i in range(count):
        on_cap = at_most(lanes.trial.supplied[i], lanes.order.wanted[i]) >= lanes.case.capacity[i]
        line.meets_at[i] = choose(on_cap, math.nan, line.meets_at[i] + 0.0)


@inline
def lean(lanes: Market, own: Quantile, other: Quantile, count: int) -> None:
    for i in range(count):
        own.line.level[i] = needed(lanes, i, own, other)
        own.line.slope[i] = ratio(lanes.line.slope[i], own.weight[i] * lanes.case.risk_level[i])


@inline
def move(quantile: Quantile, i: int) -> float:
    distance = quantile.line.meets_at[i] - quantile.trial.tail[i]
    return choose((quantile.weight[i] > 0) & (not math.isnan(distance)), distance, math.inf)
