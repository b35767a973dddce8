"""The lanes of the general solver. The families see only the parts that are passed to their stages."""

from ..machine.lanes import Addresses, Record, Room, Row
from ..model.acquisition import Response
from ..model.case import Case, Plan
from ..model.demand import Chance, Order, Trial
from ..model.quality import Grading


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
    """What holds at any surplus."""

    floor: Row  # The least surplus.
    ceiling: Row
    salvage_surplus: Row
    wear_cost: Row
    max_wear: Row
    last_core_cost: Row
    typical: Row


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
    wear_sum: Row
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
    stages: Stages
    fixed_demand: int
    smooth: int
    addresses: Addresses
