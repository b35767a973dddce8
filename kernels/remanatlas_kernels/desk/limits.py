"""The newsvendor's order under a capacity K, and under the conditional value at risk (CVaR) at level α.

With the critical fractile u, the order is the lesser of K and

    [(p - h)·G⁻¹(α·u) + ℓ·G⁻¹(α·u + 1 - α)] / (p + ℓ - h)

docs/model/one-period.md derives it under "The wider model".
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..special.elementary import at_least, at_most, ratio
from ..tables.lookup import Line
from .demand import Order, Trial
from .order import read_quantile
from .record import Desk, Quantile


def limit_order(desk: Desk, trial: Trial, order: Order, count: int) -> None:
    """Set the order at each trial, under the risk level and cut off at the capacity."""
    if desk.has.caution:
        order_cautiously(desk, trial, order, count)
    else:
        plain = desk.lower.order  # A family may skip the lanes that are not active, so it needs its own.
        read_quantile(desk, desk.demand, trial, plain, count)
        for i in range(count):
            order.wanted[i], order.slope[i] = plain.wanted[i], plain.slope[i]
            order.tail_below[i], order.tail_above[i] = plain.tail_below[i], plain.tail_above[i]
    for i in range(count):
        # With a capacity, the price can fall to the salvage value and below. The order jumps there.
        capacity = desk.terms.capacity[i]
        salvaged = trial.tail[i] <= 0
        capped = salvaged | (order.wanted[i] >= capacity)
        order.wanted[i] = choose(capped, capacity, order.wanted[i])
        order.slope[i] = choose(capped, 0.0, order.slope[i])
        order.tail_below[i] = choose(salvaged, -math.inf, at_least(order.tail_below[i], 0.0))
        order.tail_above[i] = choose(salvaged, 0.0, order.tail_above[i])


@inline
def order_cautiously(desk: Desk, trial: Trial, order: Order, count: int) -> None:
    """Set the order that maximises CVaR: a weighted mean of a lower and an upper quantile of demand.

    Without a shortage penalty, the lower quantile has all the weight.
    """
    terms, lower, upper = desk.terms, desk.lower, desk.upper
    for i in range(count):
        level = terms.risk_level[i]
        head, tail = level * at_most(trial.head[i], 1.0), level * at_most(trial.tail[i], 1.0)
        upper.weight[i] = at_least(terms.shortage_penalty[i] * desk.per_span[i], 0.0)
        lower.weight[i] = at_most((terms.price[i] - terms.salvage_value[i]) * desk.per_span[i], 1.0)
        lower.weight[i] = choose(upper.weight[i] > 0, lower.weight[i], 1.0)
        lower.trial.head[i], lower.trial.tail[i] = head, (1 - level) + tail
        upper.trial.head[i], upper.trial.tail[i] = (1 - level) + head, tail
    pass_on(desk, trial, lower, upper, count)
    read_quantile(desk, desk.demand, lower.trial, lower.order, count)
    if desk.has.hedging:
        pass_on(desk, trial, upper, lower, count)
        read_quantile(desk, desk.second_demand, upper.trial, upper.order, count)
    for i in range(count):
        level = terms.risk_level[i]
        both = upper.weight[i] > 0
        mean = part(lower, i, lower.order.wanted[i]) + part(upper, i, upper.order.wanted[i])
        slope = part(lower, i, lower.order.slope[i]) + part(upper, i, upper.order.slope[i])
        same = lower.order.wanted[i] == upper.order.wanted[i]  # Then the mean would only round it.
        order.wanted[i] = choose(both & (not same), mean, lower.order.wanted[i])
        order.slope[i] = level * choose(both, slope, lower.order.slope[i])
        order.tail_below[i], order.tail_above[i] = -math.inf, math.inf
    if desk.has.steps:
        for i in range(count):
            level = terms.risk_level[i]
            both = upper.weight[i] > 0
            # The order jumps where either quantile does. Their tails are mapped back to the trial's.
            below, above = lower.order.tail_below[i] - (1 - level), lower.order.tail_above[i] - (1 - level)
            order.tail_below[i] = at_least(below, choose(both, upper.order.tail_below[i], -math.inf)) / level
            order.tail_above[i] = at_most(above, choose(both, upper.order.tail_above[i], math.inf)) / level


@inline
def part(quantile: Quantile, i: int, value: float) -> float:
    """`value` times the quantile's weight, or 0 if the quantile is not positive, which is no demand."""
    return choose(
        (quantile.weight[i] > 0) & (not quantile.order.wanted[i] <= 0), quantile.weight[i] * value, 0.0
    )


@inline
def needed(trial: Trial, i: int, own: Quantile, other: Quantile) -> float:
    """The value of quantile `own` at which the order would equal supply, if `other` stood still."""
    return ratio(trial.supplied[i] - part(other, i, other.order.wanted[i]), own.weight[i])


@inline
def pass_on(desk: Desk, trial: Trial, own: Quantile, other: Quantile, count: int) -> None:
    """Copy the trial's flags to quantile `own`, and for discrete demand the value that supply asks of it."""
    for i in range(count):
        own.trial.active[i], own.trial.strict[i] = trial.active[i], trial.strict[i]
    if desk.has.steps:
        for i in range(count):
            own.trial.supplied[i] = needed(trial, i, own, other)


def meet_limited(desk: Desk, trial: Trial, order: Order, line: Line, count: int) -> None:
    """Set `line.meets_at` to the tail at which the supply line meets the steps of the limited order.

    Under a risk level, that is the nearer of the places at which it would meet either quantile. It is NaN
    where supply and the order both reach the capacity.
    """
    lower, upper, meet = desk.lower, desk.upper, desk.stages.meet
    if desk.has.caution:
        lean(desk, trial, line, lower, upper, count)
        call(meet, desk.demand, lower.trial, lower.line, count)
        if desk.has.hedging:
            lean(desk, trial, line, upper, lower, count)
            call(meet, desk.second_demand, upper.trial, upper.line, count)
        for i in range(count):
            to_lower, to_upper = move(lower, i), move(upper, i)
            nearer = choose(abs(to_lower) < abs(to_upper), to_lower, to_upper)
            line.meets_at[i] = trial.tail[i] + nearer / desk.terms.risk_level[i]
    else:
        call(meet, desk.demand, trial, line, count)
    for i in range(count):
        on_cap = at_most(trial.supplied[i], order.wanted[i]) >= desk.terms.capacity[i]
        # The + 0.0 avoids a masked store, which is slow on AMD's CPUs.
        line.meets_at[i] = choose(on_cap, math.nan, line.meets_at[i] + 0.0)


@inline
def lean(desk: Desk, trial: Trial, line: Line, own: Quantile, other: Quantile, count: int) -> None:
    """Restate the supply line in terms of quantile `own` and its tail, with `other` held still."""
    for i in range(count):
        own.line.level[i] = needed(trial, i, own, other)
        own.line.slope[i] = ratio(line.slope[i], own.weight[i] * desk.terms.risk_level[i])


@inline
def move(quantile: Quantile, i: int) -> float:
    """The change of tail from the quantile's trial to where supply meets it, or infinity if there is none."""
    distance = quantile.line.meets_at[i] - quantile.trial.tail[i]
    return choose((quantile.weight[i] > 0) & (not math.isnan(distance)), distance, math.inf)
