"""Demand distributions G. Each has a module, which ends in its FAMILY.

The newsvendor needs the quantile G⁻¹(u) and the expected shortage E[(D - q)⁺], known as the loss function.

docs/model/one-period.md derives it under "One equation".
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...machine.jit import inline
from ...machine.lanes import Given, Record, Row, update
from ...tables.choice import load


class Family(NamedTuple):
    """What a family offers. Each stage takes its record first, and the number of lanes last."""

    record: Any  # It starts with the parameters, in their declared order.
    prepare: Callable[..., None]  # (demand, extent): works out its constants.
    wanted: Callable[..., None]  # (demand, trial, order): the least q with P(D > q) <= tail.
    sell: Callable[..., None]  # (demand, offer, sales)
    cover: Callable[..., None]  # (demand, quantity, chance): the head and the tail at any q >= 0, exactly.
    audit_chances: Callable[..., Any]  # (q, *parameters), in plain NumPy: P(D <= q) and P(D > q).
    audit_sales: Callable[..., Any]  # Likewise, the three fields of Sales.
    # (demand, offered, hasty, chance): the same curve from q, roughly if `hasty`. It finds a first trial.
    chance: Callable[..., None] | None = None
    chance_is_rough: bool = False
    # (demand, trial, line), if the order has steps: the tail at which it meets a rising supply.
    meet: Callable[..., None] | None = None
    worth_a_table: bool = False  # If `wanted` is smooth and costly. It must then serve every lane.


def family(name: str) -> Family:
    """The FAMILY of the module with this name, such as "poisson"."""
    return load(__name__, name).FAMILY


class Extent(Record):
    mean: Row
    highest: Row  # It may be infinite.
    typical: Row  # With `chance`, a quantity to start from.
    tapers: Row  # Whether the chances of low demands fade away smoothly.


class Trial(Record):
    """A price, as the critical fractile `head` at which demand's quantile is asked for."""

    tail: Row  # The chance of a sale at which one more unit just pays.
    head: Row  # 1 - tail, to full relative precision.
    supplied: Row  # The supply at this price, or NaN if unknown.
    active: Row  # A stage may pass over the lanes where this is 0.
    strict: Row  # Whether the order must not depend on the trials before, even in a close call.


class Order(Record):
    """The quantile of demand that answers a Trial."""

    wanted: Row  # It may run on below zero.
    slope: Row  # -d wanted / d tail
    # The tails at the nearest jumps of the order on either side. They are infinite where there is none.
    tail_below: Row
    tail_above: Row


class Chance(Record):
    head: Row  # P(D <= q)
    tail: Row  # P(D > q)
    density: Row
    density_slope: Row  # d log density / d log q


class Offer(Record):
    quantity: Row
    head: Row  # P(D <= quantity) if it is known from the last order, or else NaN.
    tail: Row


class Sales(Record):
    """Expected units. Each keeps its relative precision where small, as a large penalty may multiply it."""

    sold: Row  # E[min(q, D)]
    unsold: Row  # E[(q - D)⁺]
    short: Row  # E[(D - q)⁺]


@inline
def settle_if_certain(mean: Given, sd: Given, quantity: Given, chance: Chance, count: int) -> None:
    """Where `sd` is 0, overwrite the chances with those of a demand that always equals its mean."""
    for i in range(count):
        update(chance.head, i, sd[i] == 0, 1.0 if quantity[i] >= mean[i] else 0.0)
        update(chance.tail, i, sd[i] == 0, 0.0 if quantity[i] >= mean[i] else 1.0)
