"""The lanes of the general solver. The families see only the parts that are passed to their stages."""

from ..machine.lanes import Addresses, Record, Room, Row
from ..model.acquisition import Reach, Response
from ..model.case import Case, Plan
from ..model.demand import Chance, Extent, Order, Sales, Trial
from ..model.quality import Grading, Wear


class Stages(Record):
    """The address of each family's stages, named after the function and its kind; 0 if it has none."""

    prepare_demand: int
    wanted_demand: int
    chance_demand: int
    sell_demand: int
    prepare_quality: int
    grade_quality: int
    prepare_acquisition: int
    respond_acquisition: int
    invert_acquisition: int


class Terms(Record):
    """What holds at any surplus. The surplus counts from the floor, the least value that a unit can have."""

    ceiling: Row  # The surplus of a unit that is sure to sell.
    span: Row  # What a sold unit is worth, less an unsold one.
    over_salvage: Row  # The floor, less the salvage value.
    over_scrap: Row  # What remanufacturing a core as good as new gains over scrapping it, at the floor.
    if_used: Row  # What such a core is worth at the floor, after grading.
    if_scrapped: Row
    wear_cost: Row
    wear: Wear
    reach: Reach
    extent: Extent


class Search(Record):
    root: Row
    pending: Row  # Not yet proved.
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


class Market(Record):
    case: Case
    plan: Plan
    demand: Room
    quality: Room
    acquisition: Room
    terms: Terms
    surplus: Row  # On trial; the curves follow.
    cutoff: Row
    grading: Grading
    core_value: Row
    response: Response
    trial: Trial
    order: Order
    chance: Chance
    search: Search
    below: Below
    sales: Sales
    scrapped: Row  # As a share of the cores.
    stages: Stages
    fixed_demand: int
    smooth: int
    addresses: Addresses
