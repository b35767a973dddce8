"""Demand distributions G, a module each.

A module's record has its name, and starts with its parameters in their declared order. Each stage takes
that record first:

    prepare(demand, extent)                   works out its constants.
    wanted(demand, trial, order)              the least q with P(D > q) <= tail.
    chance(demand, offered, active, chance)   (optional, for speed) the same curve, read from q.
    sell(demand, offered, sales)

For the audit, in plain NumPy: `audit_chances(q, *parameters)` returns P(D <= q) and P(D > q), and
`audit_sales(q, *parameters)` the three fields of Sales.
"""

from ...machine.lanes import Record, Row


class Extent(Record):
    highest: Row  # It may be infinite.
    typical: Row  # With `chance`, a quantity to start from.


class Trial(Record):
    tail: Row  # The chance of a sale at which one more unit just pays.
    head: Row  # 1 - tail, to full relative precision.
    supplied: Row
    active: Row  # A stage may pass over the lanes where this is 0.


class Order(Record):
    wanted: Row  # It may run on below zero.
    slope: Row  # -d wanted / d tail
    # If the order jumps, the nearest jumps.
    tail_below: Row
    tail_above: Row


class Chance(Record):
    tail: Row  # P(D > q)
    density: Row
    density_slope: Row  # d log density / d log q


class Sales(Record):
    """Each has its own digits where it is small, since a large penalty may multiply it."""

    sold: Row  # E[min(q, D)]
    unsold: Row  # E[(q - D)⁺]
    short: Row  # E[(D - q)⁺]
