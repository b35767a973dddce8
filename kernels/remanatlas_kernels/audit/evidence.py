"""The lanes of the audit."""

from ..clearing.paper import Plan
from ..machine.lanes import Record, Row, Stream


class Case(Record):
    price: Row
    reman_cost: Row
    supply: Row
    effort_scale: Row
    base_cost: Row
    grading_cost: Row
    scrap_value: Row
    salvage_value: Row
    shortage_penalty: Row
    demand_low: Row  # Only for readings that are compiled.
    demand_high: Row


class Readings(Record):
    """The distributions and the acquisition curve, read at a stored plan and a rounding to either side."""

    rounding: Row  # How far, relatively, a decision may be from the exact one.
    tiny: Row  # Below this, a stored number has lost its digits.
    single: Row  # Whether the results are float32.
    fixed: Row  # Whether demand is fixed.
    graded: Row  # Whether wear comes in grades.

    effort: Row
    rate: Row
    most_rate: Row  # The acquisition rate at the greatest effort that rounding allows.
    least_cost: Row  # The marginal cost of a core, at the least effort and at the greatest.
    most_cost: Row

    offered: Row
    fewer: Row  # The least share of the cores that `offered` may be, its worst wear and its summed wear.
    last_wear: Row
    fewer_wear: Row
    fuller: Row  # The greatest such share, its worst wear and its summed wear.
    next_wear: Row
    fuller_wear: Row
    highest_wear: Row
    adjacent: Row  # Whether `last_wear` and `next_wear` are grades with none between them.

    head_less: Row  # P(D <= q) and P(D > q), at the least q and at the greatest.
    tail_less: Row
    head_more: Row
    tail_more: Row
    sold: Row
    unsold: Row
    short: Row

    first_share: Row  # The share of cores worth remanufacturing at the value of a first unit.
    first_rejected: Row
    first_wear: Row
    first_pays: Row  # Whether one would be made for the price less the stored shadow price of demand.


class Verdict(Record):
    gap: Row  # The largest relative violation; infinite for an infeasible plan or a wrong scenario.
    profit: Row
    turnover: Row  # The size of the sums in the profit.
    low: Row  # The values of a unit, net of its base cost, that fit the plan.
    high: Row


class Sums(Record):
    revenue: Row
    acquisition: Row
    reman: Row


class Evidence(Record):
    case: Case
    stored: Plan
    is_stored: Plan
    readings: Readings
    verdict: Verdict
    sums: Sums
    sizes: Sums
    more_than_headline: int
    read: int  # The address of a stage that takes the readings, unless they are given.
    stream: Stream
