"""The lanes of each source, and those of their pool. The sources of a pool lie one after another."""

from ..machine.case_inputs import CaseInputs
from ..machine.lanes import Column, Record, Row
from ..roots.search import Search
from ..workshop.alone import Planning, Quote


class Source(Record):
    planning: Planning
    quote: Quote
    most: Row  # That it can make, or its given quantity.
    offset: Row  # From the pool's floor up to its own.
    low_units: Row  # What it supplies just below the root. `quote.units` holds what it does just above.
    feed: CaseInputs
    is_given: int  # Its quantity is, and so comes first whatever it costs.
    # With a yield for each grade: shares of the cores that are remanufactured, and the failures among them.
    shares: Column
    failures: Column


class Stages(Record):
    """Addresses. A lone source needs only the first."""

    plan_source: int
    share_out: int
    clear: int
    read: int
    order: int  # Of a desk, if the pool has one.


class Pool(Record):
    # The questions, and their answers:
    price: Row
    units: Row
    quantity: Row
    net_cost: Row
    marginal_cost: Row  # Of the last unit. If none is made, it is at most that of the first.
    has_failed: Row

    # For sharing a quantity out:
    floor: Row  # The least price at which any source supplies. The search counts its surplus from there.
    surplus: Row  # That of the last reading.
    given: Row  # The given quantities together, as far as they are wanted.
    given_share: Row
    least_moving: Row  # The fewest units of any source whose supply is rising, at the last reading.
    wants_the_most: Row  # Whether the order has no end just below the root, so that any unit may yet sell.
    search: Search

    size: int  # The number of sources.
    case: int  # Lane i has the inputs of the case `case` + i·stride.
    stride: int
    desk: int  # The address of its lanes, for the stage `order`.
    stages: Stages
