"""Demand distributions G, a module each.

A module's record has its name, and starts with its parameters in their declared order. Each stage takes
that record first:

    prepare(demand, extent)                   works out its constants.
    wanted(demand, trial, order)              the least q with P(D > q) <= tail.
    chance(demand, offered, hasty, chance)    (optional) the same curve from q, roughly if `hasty`.
    meet(demand, trial, line)                 (if the order jumps) the tail at which it meets rising supply.
    sell(demand, offer, sales)
    cover(demand, quantity, chance)           the head and the tail at any q >= 0, exactly.

`chance` finds a start where there are no neighbours; a module in which it is always rough sets ROUGH_CHANCE.
One whose `wanted` is smooth and costly sets WORTH_A_TABLE. It must then serve every lane, active or not.

For the audit, in plain NumPy: `audit_chances(q, *parameters)` returns P(D <= q) and P(D > q), and
`audit_sales(q, *parameters)` the three fields of Sales.
"""

from ...machine.jit import inline
from ...machine.lanes import Given, Record, Row, update


class Extent(Record):
    mean: Row
    highest: Row  # It may be infinite.
    typical: Row  # With `chance`, a quantity to start from.
    tapers: Row  # Whether the chances of low demands fade away smoothly.


class Trial(Record):
    tail: Row  # The chance of a sale at which one more unit just pays.
    head: Row  # 1 - tail, to full relative precision.
    supplied: Row
    active: Row  # A stage may pass over the lanes where this is 0.
    strict: Row  # Whether the order must not depend on the trials before, even in a close call.


class Order(Record):
    wanted: Row  # It may run on below zero.
    slope: Row  # -d wanted / d tail
    # If the order jumps, the nearest jumps.
    tail_below: Row
    tail_above: Row


class Chance(Record):
    head: Row  # P(D <= q)
    tail: Row
    density: Row
    density_slope: Row  # d log density / d log q


class Offer(Record):
    quantity: Row
    head: Row  # P(D <= quantity) if the last order gave it away, or else NaN.
    tail: Row


class Sales(Record):
    """Each has its own digits where it is small, since a large penalty may multiply it."""

    sold: Row  # E[min(q, D)]
    unsold: Row  # E[(q - D)⁺]
    short: Row  # E[(D - q)⁺]


@inline
def settle_if_certain(mean: Given, sd: Given, quantity: Given, chance: Chance, count: int) -> None:
    """Without a spread, demand is its mean."""
    for i in range(count):
        update(chance.head, i, sd[i] == 0, 1.0 if quantity[i] >= mean[i] else 0.0)
        update(chance.tail, i, sd[i] == 0, 0.0 if quantity[i] >= mean[i] else 1.0)
