"""The desk's lanes. A price reaches it as the chance of a sale at which one more unit just pays: a Trial."""

from ..machine.lanes import Record, Row, Scratch
from ..tables.fitted import Fitted
from ..tables.lookup import Line
from .demand import Extent, Order, Trial


class Terms(Record):
    price: Row
    salvage_value: Row
    shortage_penalty: Row
    capacity: Row
    risk_level: Row


class Quantile(Record):
    """One of the two quantiles of demand whose weighted mean is the order under a risk level."""

    weight: Row
    trial: Trial
    order: Order
    line: Line


class Features(Record):
    fixed_demand: int
    steps: int  # Demand has a few values, or whole ones.
    jumps: int  # The order has any: at steps, or at gaps in the density.
    table: int  # Demand is read from a fitted table, where that has an answer.
    limits: int  # A capacity or a risk level.
    caution: int  # A risk level.
    hedging: int  # A risk level and a penalty, which puts bad outcomes in both tails.


class Moving(Record):
    """Which parameters change from one line of a grid to the next. What follows from the others is kept."""

    demand: int
    terms: int


class Stages(Record):
    """Addresses. By address each stage is compiled once, and only if the model needs it."""

    prepare: int
    wanted: int
    wanted_by_table: int
    chance: int
    meet: int
    sell: int
    cover: int
    limit_order: int
    meet_limited: int


class Desk(Record):
    terms: Terms
    demand: Scratch
    second_demand: Scratch  # For the upper quantile, so that each has a memo of its own.
    extent: Extent
    span: Row  # What a sold unit is worth, less an unsold one.
    per_span: Row
    largest_order: Row  # At any price above the salvage value.
    lower: Quantile
    upper: Quantile
    fitted: Fitted
    stages: Stages
    has: Features
    moving: Moving
