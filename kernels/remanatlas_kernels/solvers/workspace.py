"""The lanes of the general solver. The families see only the parts that are passed to their stages."""

from ..machine.lanes import Record, Room, Row, Stream
from ..model.acquisition import Reach, Response
from ..model.case import Case, Plan
from ..model.demand import Chance, Extent, Offer, Order, Sales, Trial
from ..model.fitted import Fitted
from ..model.lookup import Line
from ..model.quality import Grading, Wear


class Stages(Record):
    """The address of each family's stages, named after the function and its kind; 0 if it has none."""

    prepare_demand: int
    wanted_demand: int
    chance_demand: int
    meet_demand: int
    sell_demand: int
    prepare_quality: int
    grade_quality: int
    meet_quality: int
    prepare_acquisition: int
    respond_acquisition: int
    invert_acquisition: int


class Shared(Record):
    """The solvers' own stages, or 0. By address each is compiled once, and only if the model needs it."""

    open_market: int
    evaluate_supply: int
    evaluate: int
    read_money: int
    start: int
    meet_demand: int
    meet_quality: int
    prove_jumps: int
    fitted_demand: int
    fitted_quality: int
    open_outlets: int
    grade_band: int
    meet_band: int
    read_routes: int
    limit_order: int
    meet_limited: int


class Moving(Record):
    """Which parameters change from one line of a grid to the next. What follows from the others is kept."""

    demand: int
    quality: int
    acquisition: int
    terms: int
    outlets: int


class Terms(Record):
    """What holds at any surplus. The surplus counts from the floor, the least value that a unit can have."""

    floor: Row  # Net of the base cost.
    ceiling: Row  # The surplus of a unit that is sure to sell.
    span: Row  # What a sold unit is worth, less an unsold one.
    per_span: Row
    over_salvage: Row  # The floor, less the salvage value.
    over_scrap: Row  # What remanufacturing a core as good as new gains over scrapping it, at the floor.
    if_used: Row  # What such a core is worth at the floor, after grading.
    if_scrapped: Row
    least_wear_cost: Row
    wear_cost: Row  # Of a unit of the cutoff, which with outlets is in money.
    largest_order: Row
    wear: Wear
    reach: Reach
    extent: Extent


class Newton(Record):
    odds: Row  # Of the surplus against the room above it. They keep the digits of whichever is small.
    low: Row
    high: Row
    rise: Row  # d log supply / d log surplus
    fall: Row  # -d order / d log surplus
    step: Row
    growth: Row
    proposal: Row
    last_surplus: Row
    last_supplied: Row
    last_wanted: Row
    proof: Row  # Which kind, if any.


class Trail(Record):
    """The roots of the lines before: the last one's position, and the last factors by which it grew."""

    position: Row
    growth: Row
    earlier_growth: Row
    earliest_growth: Row


class Search(Record):
    pending: Row  # Not yet proved.
    margin: Row  # How far, relatively, the two readings of the proof lie from the root.
    low: Row
    high: Row
    next_jump: Row
    last_jump: Row
    residual: Row
    last_residual: Row
    odds: Row
    step: Row
    guess: Row


class Below(Record):
    """The curves just below the root."""

    share: Row
    rejected: Row
    wear_sum: Row
    wear_below: Row
    worst: Row
    rate: Row
    effort: Row
    wanted: Row
    core_value: Row
    weight: Row  # How far the root lies towards the reading just above it.


class Way(Record):
    """One way to dispose of a core that is not remanufactured. It earns price - cost·wear."""

    price: Row
    cost: Row
    end: Row  # Of the wear at which it earns most. Below 0 if there is none.
    share: Row  # Of the cores up to that end, and their wear. For scrap, the share of the rest.
    wear_sum: Row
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
    line: Line
    worst_cost: Row  # The surplus at which every core is remanufactured.


class Quantile(Record):
    """One of the two that make a cautious order."""

    weight: Row
    trial: Trial
    order: Order
    line: Line


class Market(Record):
    case: Case
    plan: Plan
    demand: Room
    quality: Room
    acquisition: Room
    second_demand: Room  # A family remembers its last reading, so a second curve needs a room of its own.
    second_quality: Room
    terms: Terms
    surplus: Row  # On trial; the curves follow.
    room: Row  # From there to the ceiling.
    cutoff: Row
    grading: Grading
    core_value: Row
    response: Response
    trial: Trial
    order: Order
    line: Line
    chance: Chance
    offer: Offer
    newton: Newton
    trail: Trail
    search: Search
    below: Below
    root: Row
    scrapped: Row  # As a share of the cores.
    sales: Sales
    outlets: Outlets
    lower: Quantile
    upper: Quantile
    fitted_demand: Fitted
    fitted_quality: Fitted
    stages: Stages
    shared: Shared
    moving: Moving
    fixed_demand: int
    cautious: int  # Whether there is a risk level, and whether a penalty makes both tails count.
    two_tailed: int
    reuses: int
    refurbishes: int
    order_jumps: int
    has_gaps: int
    rough_start: int
    on_grid: int
    side: (
        int  # Of the root, in a proof. What only breaks even is not supplied below it, nor ordered above it.
    )
    stream: Stream
