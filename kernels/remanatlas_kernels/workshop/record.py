"""The workshop's lanes: what it is given, what it supplies at a price, and what it has made.

A price reaches it as a *surplus* over a *floor*, both net of the base cost. The curves are steepest at the
floor. Counted from there, the surplus keeps its digits however small it is.
"""

from ..machine.lanes import Record, Row, Scratch
from ..tables.fitted import Fitted
from ..tables.lookup import Line
from .acquisition import Reach, Response
from .quality import Grading, Wear


class Costs(Record):
    reman_cost: Row
    supply: Row
    effort_scale: Row
    base_cost: Row
    grading_cost: Row
    scrap_value: Row
    reuse_price: Row
    reuse_cost: Row
    refurbish_price: Row
    refurbish_cost: Row


class Floor(Record):
    """The price from which the surplus counts, net of the base cost, and what cores are worth there."""

    least: Row  # Below this price, nothing is supplied.

    # The caller sets these three, and then calls `count_from_floor`.
    level: Row  # The floor itself: `least`, or higher.
    lift: Row  # level - least, with its own digits.
    # Whether cores that cost the same enter one by one, the least worn first, or else all at once.
    ranks_ties: Row

    over_scrap: Row  # What remanufacturing a core as good as new gains over scrapping it, at the floor.
    if_used: Row  # What such a core is worth at the floor, after grading.
    if_scrapped: Row  # What an ungraded core is worth if none is remanufactured.
    has_cores: Row  # Whether some would come in at any surplus above 0, however small.
    least_wear_cost: Row  # It stands in for a cost of 0, to order the cores. It never enters money.
    wear_cost: Row  # The surplus per unit of the cutoff. It is 1 with outlets, whose cutoff is in money.


class Way(Record):
    """One way to dispose of a core that is not remanufactured. It earns price - cost·wear."""

    price: Row
    cost: Row
    end: Row  # The wear up to which it earns most. Below 0 if it never does.
    share: Row  # The share of cores up to that end. For scrap, the share of the rest.
    wear_sum: Row  # The summed wear of the cores up to that end.
    over: Row  # What remanufacturing gains over it: surplus + over - slope·wear.
    slope: Row
    per_slope: Row


class End(Record):
    """One end of the band of wear that is remanufactured."""

    wear: Row
    per_slope: Row  # d wear / d surplus
    grading: Grading


class Outlets(Record):
    first: Way  # The outlet whose earnings fall faster, which so takes the less worn cores.
    second: Way
    scrap: Way
    first_is_reuse: Row
    every_lane: Row
    low: End
    high: End
    inner_low: Grading  # The ends just inside the root.
    inner_high: Grading
    near_root: Row
    line: Line
    worst_cost: Row  # The surplus at which every core is remanufactured.


class Supply(Record):
    """A reading of the supply curve at one surplus."""

    quantity: Row
    cutoff: Row  # The wear up to which a core pays. With outlets, the money that its wear may cost.
    grading: Grading
    core_value: Row  # v
    response: Response


class Bounds(Record):
    """The lowest and the highest offer, and the rates γ that they bring."""

    lowest: Row
    highest: Row
    least_rate: Row
    most_rate: Row
    dearest_core: Row  # The marginal cost of the last core that can be had.


class Purchase(Record):
    """Where cores at a fixed price start to pay. The other rows serve the search for that."""

    break_even: Row  # A surplus.
    trial: Row
    ample: Row
    excess: Row  # The core's worth at the last trial, less its price.
    active: Row
    reading: Supply


class Features(Record):
    grades: int  # Wear has a few values, so supply jumps.
    gaps: int  # Wear has stretches without any cores: between grades, or in a histogram.
    table: int  # Wear is read from a fitted table, where that has an answer.
    outlets: int
    reuse: int
    refurbishing: int
    bought_cores: int  # All of the supply is paid for already.
    bounds: int  # On the offer.
    fixed_price: int


class Moving(Record):
    """Which parameters change from one line of a grid to the next. What follows from the others is kept."""

    quality: int
    acquisition: int
    outlets: int
    least: int
    break_even: int


class Stages(Record):
    """The addresses of the stages. By address each is compiled once, and only if the model needs it."""

    prepare_quality: int
    grade: int
    grade_by_table: int
    meet_grades: int
    prepare_acquisition: int
    respond: int
    invert: int
    limit_response: int  # To the bounds on the offer, or by a fixed price.
    find_break_even: int
    read_supply: int
    open_outlets: int
    measure_outlets: int
    grade_band: int
    meet_band: int
    read_routes: int


class Workshop(Record):
    costs: Costs
    quality: Scratch
    second_quality: Scratch  # For the low end of a band, so that each end has a memo of its own.
    acquisition: Scratch
    wear: Wear
    reach: Reach
    floor: Floor
    outlets: Outlets
    bounds: Bounds
    purchase: Purchase
    fitted: Fitted
    stages: Stages
    has: Features
    moving: Moving


class Root(Record):
    """The surplus at which a quantity is made."""

    surplus: Row
    core_value: Row
    margin: Row  # How far, relatively, the readings on both sides lay from it. 0 if there was only one.
    weight: Row  # How far it lies from the lower reading towards the upper.
    takes_all: Row  # Whether every core that comes in is wanted.


class Made(Record):
    """The workshop's plan for a quantity. docs/reference/results.md says what most of these mean."""

    offered: Row
    effort: Row
    acquired: Row
    threshold: Row
    acquisition_rate: Row
    reman_rate: Row
    acquisition_spend: Row
    reman_spend: Row
    shadow_supply: Row
    shadow_acquired: Row
    unit_value: Row
    mean_wear: Row
    wear: Row  # The summed wear of all that is remanufactured.
    rejected: Row  # 1 - reman_rate, with its own digits.
    recovered: Row  # What the cores that are not remanufactured bring in.
    # Only with outlets:
    reused: Row
    refurbished: Row
    scrapped: Row
    threshold_low: Row
    is_delicate: Row  # Whether the routes need a reading on each side of the root.
    least_price: Row  # A price of sale below this has too few digits against the floor.
