"""Supply and demand at a trial surplus, whichever distributions are wired into the lanes."""

import math

from ..machine.intrinsics import call
from ..machine.jit import helper, inline
from ..machine.lanes import Lanes
from ..special.elementary import at_least

ROUNDING = 1e-15


@inline
def difference(gain: float, loss: float) -> float:
    """`gain - loss`, and exactly 0 where only rounding parts them, as in 0.1 + 0.2 - 0.3."""
    return gain - loss if abs(gain - loss) > ROUNDING * abs(loss) else 0.0


@helper
def open_market(lanes: Lanes, count: int) -> None:
    """Bracket the surplus between what an unsold unit and a sold one would bring."""
    fixed = lanes.fixed_demand
    for i in range(count):
        forgone = lanes.base_cost[i] + lanes.scrap_value[i]
        top = difference(lanes.price[i] + lanes.shortage_penalty[i], forgone)
        lanes.salvage_surplus[i] = -math.inf if fixed else difference(lanes.salvage_value[i], forgone)
        lanes.ceiling[i] = at_least(top, 0.0)
        lanes.floor[i] = at_least(lanes.salvage_surplus[i], 0.0)
        # A vanishing cost in place of none still takes the best cores first, which defines the threshold.
        lanes.wear_cost[i] = at_least(lanes.reman_cost[i], 1e-100 * at_least(top, 1e-50))
        lanes.wear_below[i], lanes.wear_above[i] = -math.inf, math.inf
        lanes.tail_below[i], lanes.tail_above[i] = -math.inf, math.inf
        lanes.pending[i] = 1.0
    call(lanes.prepare_quality, lanes, count)
    call(lanes.prepare_acquisition, lanes, count)
    call(lanes.prepare_demand, lanes, count)


@inline
def value_range(lanes: Lanes, i: int) -> float:
    """How much more a sold unit is worth than an unsold one."""
    return lanes.price[i] + lanes.shortage_penalty[i] - lanes.salvage_value[i]


@helper
def evaluate_supply(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.cutoff[i] = lanes.surplus[i] / lanes.wear_cost[i]
    call(lanes.grade_quality, lanes, count)
    for i in range(count):
        graded = at_least(lanes.surplus[i] * lanes.share[i] - lanes.wear_cost[i] * lanes.wear_sum[i], 0.0)
        value = difference(graded, lanes.grading_cost[i] - lanes.scrap_value[i])
        lanes.core_value[i] = at_least(value, 0.0) if lanes.supply[i] > 0 else 0.0
    call(lanes.respond_acquisition, lanes, count)


@helper
def evaluate(lanes: Lanes, count: int) -> None:
    """Fill in both curves at `surplus`."""
    evaluate_supply(lanes, count)
    for i in range(count):
        s, per_value = lanes.surplus[i], 1 / value_range(lanes, i)
        lanes.tail[i] = at_least((s - lanes.salvage_surplus[i]) * per_value, 0.0)
        lanes.head[i] = at_least((lanes.ceiling[i] - s) * per_value, 0.0)
    call(lanes.wanted_demand, lanes, count)
    for i in range(count):
        wanted = math.inf if lanes.surplus[i] <= lanes.salvage_surplus[i] else lanes.wanted[i]
        lanes.wanted[i] = 0.0 if lanes.surplus[i] >= lanes.ceiling[i] else wanted


@inline
def supplied(lanes: Lanes, i: int) -> float:
    return lanes.supply[i] * lanes.acquisition_rate[i] * lanes.share[i]
