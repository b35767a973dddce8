"""The readings of the paper's own families, compiled. In NumPy they would take most of a `verify`.

They are the definitions of linear acquisition, uniform wear, and fixed or uniform demand, and share nothing
with the solver. The tests hold them against the families' `audit` functions.
"""

from ..machine.intrinsics import choose
from ..machine.jit import helper, inline
from ..names import TIE
from ..special.elementary import at_least, at_most, clip
from .evidence import Evidence


def read(lanes: Evidence, count: int) -> None:
    """Fill in the readings at the stored effort and quantity. Fixed demand has its size in `demand_low`."""
    read_supply(lanes, count)
    read_demand(lanes, count)


@inline
def least_and_most(lanes: Evidence, i: int) -> tuple[float, float]:
    """The quantities that the stored one may stand for."""
    at, offered = lanes.readings, lanes.stored.offered[i]
    least = at_least(offered * (1 - at.rounding[i]) - at.tiny[i], 0.0)
    return least, offered * (1 + at.rounding[i]) + at.tiny[i]


@helper
def read_supply(lanes: Evidence, count: int) -> None:
    case, at = lanes.case, lanes.readings
    for i in range(count):
        effort = at.effort[i] = lanes.stored.effort[i]
        at.offered[i] = lanes.stored.offered[i]
        most_effort = effort * (1 + at.rounding[i]) + at.tiny[i]
        rate = at.rate[i] = effort / case.effort_scale[i]
        at.most_rate[i] = most_effort / case.effort_scale[i]
        at.least_cost[i] = 2 * (effort * (1 - at.rounding[i]))
        at.most_cost[i] = 2 * most_effort

        least, most = least_and_most(lanes, i)
        fewer = at.fewer[i] = at.last_wear[i] = at_most(least / (rate * case.supply[i]), 1 - at.rounding[i])
        fuller = at.fuller[i] = at.next_wear[i] = at_most(most / (rate * case.supply[i]), 1.0)
        at.fewer_wear[i] = fewer * fewer / 2
        at.fuller_wear[i] = fuller * fuller / 2
        at.highest_wear[i] = 1.0


@inline
def chances(q: float, low: float, high: float) -> tuple[float, float]:
    """P(D <= q) and P(D > q). Where the ends coincide, a tiny width makes a step of the ramp."""
    width = at_least(high - low, 1e-300)
    return choose(q >= high, 1.0, clip((q - low) / width, 0.0, 1.0)), clip((high - q) / width, 0.0, 1.0)


@helper
def read_demand(lanes: Evidence, count: int) -> None:
    case, at = lanes.case, lanes.readings
    for i in range(count):
        q, low, high = at.offered[i], case.demand_low[i], case.demand_high[i]
        least, most = least_and_most(lanes, i)
        at.head_less[i], at.tail_less[i] = chances(least, low, high)
        at.head_more[i], tail = chances(most, low, high)
        at.tail_more[i] = tail

        below, above = chances(q, low, high)
        inside = clip(q, low, high)
        half_covered = (inside - low) * 0.5
        is_fixed = at.fixed[i] > 0
        at.sold[i] = at_most(q, low) + half_covered * (1 + above)
        at.unsold[i] = choose(is_fixed, 0.0, below * (q - inside + half_covered))
        short = above * ((high - inside) * 0.5 - (q - inside))
        at.short[i] = choose(is_fixed & (q >= high * (1 - TIE)), 0.0, short)

        # With no cores to go by, the conditions ask what the first one would be worth.
        value = case.price[i] * tail
        cutoff = choose(value > 0, at_most(value / case.reman_cost[i], 1.0), 0.0)
        at.first_share[i], at.first_rejected[i], at.first_wear[i] = cutoff, 1 - cutoff, cutoff * cutoff / 2
