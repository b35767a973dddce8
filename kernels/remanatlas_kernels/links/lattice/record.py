"""The lattice of a period, and the arrays that its passes work in.

A lattice has `size` cells of one `step`. Node k stands for k steps of stock at the close, and for `low` more
than that on offer. Whatever falls between two nodes is split between them so that its mean is kept. What is
on offer beyond the last node is salvaged, and the solver widens the lattice until that does no harm.
"""

from ...desk.takings import Appraisal
from ...machine.case_inputs import CaseInputs
from ...machine.jit import inline
from ...machine.lanes import Array, Record
from ...machine.pointers import shifted
from ...sources.record import Pool
from ..period import Flows, Terms

MOST_NODES = 2000  # At which the workshop is asked for its cost.
CURVE_POINTS = 2 * MOST_NODES
MEMORY = 6  # Earlier steps that speed up an iteration.


class Demand(Record):
    scale: float  # Multiplies the desk's own.
    low: float  # It is all but certain to reach this.
    at_low: float  # The chance that it is no more.
    spread: float  # From there to a high quantile.
    grain: float  # Each of its values is a whole number of these; 0 if there is none.
    is_discrete: float


class Means(Record):
    """Over the quantities that are made, and the offers."""

    cost: float  # Net, of the workshop.
    scarcity: float  # What one more unit of capacity is worth, where the most is made.
    variance: float  # Of the quantity.
    service_level: float  # Only if details are asked for.


class Details(Record):
    """One source's means in one period, and the range of its quantity."""

    offered: float
    least: float
    most: float
    acquisition_spend: float
    reman_spend: float
    recovered: float
    reused: float
    refurbished: float
    scrapped: float
    wear: float
    failed: float


class Period(Record):
    terms: Terms
    demand: Demand
    flows: Flows
    means: Means
    earlier: Flows  # On the lattice before this one.
    earlier_step: float
    earlier_profit: float

    first_point: int  # Of its cost curve.
    points: int
    last_cost: float  # Of a unit, where the most is made.

    width: float  # Wanted of its lattice.
    step: float
    is_aligned: int  # Every value of demand lies on a node.
    reserve: float  # Sales are refused to keep this much.
    ceiling: float  # Leftovers beyond this are salvaged.
    last_value: float  # Of a unit on offer at the last node.
    reach: float  # The width beyond which a unit on offer is only salvaged.
    lump_error: float  # For each unit of chance that ends at the reserve, or at the ceiling.
    ceiling_error: float

    error: float  # In its profit.
    spill: float  # The chance of an offer beyond the lattice, and what one more unit of offer would add.
    spill_value: float
    used: float  # The width that its offers need.
    needs_more_cells: int  # The finest lattice was not fine enough. Only a case's first period tells.

    first_opening: int  # Of a steady state that is asked for its first period, and how many it has.
    openings: int


class Opening(Record):
    """The first period of a steady state, from the `stock` in its flows."""

    flows: Flows
    earlier: Flows  # On the lattice before this one.
    earlier_profit: float
    excess: float  # How far its results moved on this lattice and on the one before, over their tolerance.
    earlier_excess: float
    less: float  # A bracket on its quantity, and what a unit on offer is worth at either end.
    more: float
    worth_with_less: float
    worth_with_more: float


class Curve(Record):
    """Straight between its points."""

    quantity: Array
    price: Array
    third: Array  # On a cost curve, the cost. On a rule, the opening stock.


class History(Record):
    """For Anderson's acceleration: changes of the residual, kept orthonormal, and those of the result."""

    residuals: Array
    results: Array
    residual: Array
    last_residual: Array
    last_result: Array
    count: int  # -1 before the first step.
    best: float
    leaps: int


class Work(Record):
    pool: Pool
    appraisal: Appraisal
    sources: int  # Their address.
    details: int  # Likewise. They run over all periods of all cases, and within each over the sources.
    openings: int  # Likewise.
    desk: CaseInputs
    plan: int  # Addresses of stages.
    appraise: int
    trace_cost: int
    go_back: int
    go_forward: int
    add_details: int
    serve_openings: int

    length: int  # Periods of a case.
    is_steady: int  # There is one period, which repeats for ever.
    most_size: int
    has_flat_costs: int  # Grades or a fixed price can make supply jump.

    size: int
    usual_demand: float  # The mean over a case's periods.
    usual_price: float
    nudge: float  # Added to costs, so that of two equal plans the one that makes less wins.
    precision: float  # Of an iteration.
    cost_tolerance: float  # Of a period's takings, in a cell of the cost curve before it is split.
    has_failed: int

    costs: Curve  # Of all periods, one after another.
    nodes: Curve
    is_open: Array  # Whether the cell above a node needs a closer look.

    # A stretch for each period.
    tails: Array  # P(D > y), as the mean over each cell.
    errors: Array  # In profit, for each unit of chance at a node.
    policy: Array  # The quantity to make at each node of opening stock, and a unit's value there.
    values: Array
    masses: Array  # The distribution of opening stock.

    chances: Array  # Of the nodes of demand that have any.
    shifts: Array
    within: Array  # How many of them lie within each strip of nodes, or below it.
    worth: Array  # Of opening stock in the next period: the mean in each cell, and last the value at 0.
    keep: Array
    sums: Array
    offers: Curve  # What a unit on offer is worth.
    offer_points: int
    rule: Curve  # From the most stock down to none.
    rule_points: int
    slopes: Array
    areas: Array  # Twice that under w, up to each point of the rule.
    nearest: Array  # The bits of the last such point at or below each node.

    offered: Array  # The distributions of the offer, and of closing stock.
    closing: Array
    closing_step: float
    closing_size: int
    trial: Array
    history: History


@inline
def stretch(work: Work, array: Array, t: int) -> Array:
    """Period t's part of an array that has a value for each node of each period."""
    return shifted(array, t * (work.size + 1))


@inline
def opening_step(work: Work, periods: Period, t: int) -> float:
    """The step of the lattice that holds period t's opening stock.

    The first period's stock is known. It lies on node 1 of a lattice of its own.
    """
    if work.is_steady:
        return periods.step
    return shifted(periods, t - 1).step if t else periods.terms.opening
