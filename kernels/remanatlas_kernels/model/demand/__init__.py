"""Demand distributions G, a module each.

A module's record has its name, and starts with its parameters in their declared order. Each stage takes
that record first:

    prepare(demand, typical)          (optional) works out its constants.
    wanted(demand, trial, order)      the least q with P(D > q) <= tail.
    chance(demand, offered, active, chance)
                                      (optional, for speed) `prepare` then sets `typical`, a q to start from.
    sell(demand, offered, sales, shortage)
                                      E[min(q, D)] and E[(D - q)⁺].

For the audit, in plain NumPy: `audit(q, *parameters)` returns P(D > q), the sales and the mean demand.
"""

from ...machine.lanes import Record, Row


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
