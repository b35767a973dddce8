"""Every number of the model, declared once. Validation, flags, help, labels and cubes all read this."""

from enum import Enum
from typing import NamedTuple

from remanatlas_kernels.names import LARGEST, SMALLEST, STOCK_KEYS


class Domain(NamedTuple):
    low: float
    high: float
    words: str


NON_NEGATIVE = Domain(0, LARGEST, "0 or more")
POSITIVE = Domain(SMALLEST, LARGEST, "more than 0")
SIGNED = Domain(-LARGEST, LARGEST, "a finite number")
SHAPE = Domain(0.01, 1000, "from 0.01 to 1000")
EXPONENT = Domain(SMALLEST, 100, "more than 0 and at most 100")
SHARE = Domain(SMALLEST, 1, "more than 0 and at most 1")
CHANCE = Domain(0, 1, "from 0 to 1")


class Unit(Enum):
    """What a number measures, which decides how it is read from a table and how it is written."""

    MONEY = "money"
    COUNT = "count"  # Of cores or of units.
    HOURS = "hours"
    NUMBER = "share"


MONEY, COUNT, HOURS, NUMBER = Unit


class Parameter(NamedTuple):
    label: str
    meaning: str
    unit: Unit = NUMBER
    domain: Domain = NON_NEGATIVE
    symbol: str = ""  # The paper's, which is accepted as input too.
    trade_label: str = ""  # For a manager, where the label is a researcher's word.
    since: int = 1  # The cube format that came with it.


PARAMETERS = {
    "price": Parameter("Price", "price of a remanufactured unit", MONEY, symbol="p"),
    "reman_cost": Parameter(
        "Remanufacturing cost", "cost to remanufacture a core of wear 1", MONEY, symbol="c"
    ),
    "supply": Parameter("Supply of cores", "used products on the market", COUNT, symbol="N"),
    "effort_scale": Parameter(
        "Effort scale",
        "effort per core that acquires all supply",
        MONEY,
        POSITIVE,
        symbol="m_acq",
        trade_label="Offer to get all cores",
    ),
    "demand_size": Parameter("Demand", "demand known in advance", COUNT, symbol="D"),
    "demand_low": Parameter("Lowest demand", "low end of uniform demand", COUNT, symbol="a"),
    "demand_high": Parameter("Highest demand", "high end of uniform demand", COUNT, symbol="b"),
    "demand_width": Parameter("Width of demand", "high end less low end, in place of demand_high", COUNT),
    "demand_mean": Parameter("Mean demand", "mean of demand", COUNT),
    "demand_sd": Parameter("Deviation of demand", "standard deviation of demand", COUNT),
    "quality_alpha": Parameter("Wear shape α", "first shape of the wear distribution", NUMBER, SHAPE),
    "quality_beta": Parameter("Wear shape β", "second shape of the wear distribution", NUMBER, SHAPE),
    "acquisition_exponent": Parameter(
        "Acquisition exponent", "k in the curve (e/m)^k", NUMBER, EXPONENT, trade_label="Response exponent"
    ),
    "base_cost": Parameter("Base cost", "cost per remanufactured unit, whatever its wear", MONEY),
    "grading_cost": Parameter("Grading cost", "cost per acquired core", MONEY),
    "scrap_value": Parameter("Scrap value", "income per rejected core; negative is a fee", MONEY, SIGNED),
    "salvage_value": Parameter("Salvage value", "income per unsold unit; random demand only", MONEY, SIGNED),
    "shortage_penalty": Parameter("Shortage penalty", "cost per unit of unmet demand", MONEY),
    "reuse_price": Parameter(
        "Reuse price", "income for a core of no wear that is sold as it is", MONEY, since=2
    ),
    "reuse_cost": Parameter("Reuse cost", "what wear 1 takes off the reuse price", MONEY, since=2),
    "refurbish_price": Parameter(
        "Refurbishing price", "income for a core of no wear, after light work", MONEY, since=2
    ),
    "refurbish_cost": Parameter(
        "Refurbishing cost", "what wear 1 takes off the refurbishing price", MONEY, since=2
    ),
    "capacity": Parameter(
        "Capacity",
        "the most units that can be remanufactured",
        COUNT,
        trade_label="Workshop capacity",
        since=2,
    ),
    "risk_level": Parameter(
        "Risk level", "plan for the mean profit in this worst share of outcomes", NUMBER, SHARE, since=2
    ),
    "given_effort": Parameter(
        "Given effort", "keep this effort, in place of the best", MONEY, trade_label="Given offer", since=2
    ),
    "given_offered": Parameter(
        "Given quantity", "keep this quantity too, as far as it can be made", COUNT, since=2
    ),
    "demand_scale": Parameter("Scale of demand", "multiplies any demand", since=3),
    "holding_cost": Parameter(
        "Holding cost", "cost per unit that is kept until the next period", MONEY, since=3
    ),
    "discount": Parameter("Discount", "what a unit of next period's money is worth", NUMBER, SHARE, since=3),
    "opening_stock": Parameter("Opening stock", "finished units in hand at the start", COUNT, since=3),
    "shipping_cost": Parameter(
        "Shipping cost", "cost per unit between a site and the hub, either way", MONEY, since=3
    ),
    "workshop_hours": Parameter(
        "Workshop hours", "the hours that all members share, in each period", HOURS, since=3
    ),
    "base_hours": Parameter("Base hours", "hours per remanufactured unit, whatever its wear", HOURS, since=3),
    "reman_hours": Parameter(
        "Remanufacturing hours", "hours to remanufacture a core of wear 1", HOURS, since=3
    ),
    "core_price": Parameter("Price of a core", "paid for each core, with fixed acquisition", MONEY, since=4),
    "effort_low": Parameter(
        "Lowest effort", "the offer is at least this", MONEY, trade_label="Lowest offer", since=4
    ),
    "effort_high": Parameter(
        "Highest effort", "the offer is at most this", MONEY, trade_label="Highest offer", since=4
    ),
    "repair_yield": Parameter(
        "Repair yield", "the share of repairs that succeed, or one for each grade", NUMBER, SHARE, since=4
    ),
    "grading_accuracy": Parameter(
        "Grading accuracy", "the chance that a core's grade is its own wear", NUMBER, CHANCE, since=4
    ),
    "given_threshold": Parameter(
        "Given threshold",
        "keep this rule too: the worst wear, or grade, that is remanufactured",
        trade_label="Given worst wear",
        since=4,
    ),
}
# All sources of a firm feed one desk, so none has its own value for these, or for demand.
OF_THE_DESK = (
    *("price", "salvage_value", "shortage_penalty", "capacity", "risk_level", "shipping_cost"),
    *STOCK_KEYS,
)
HOUR_COSTS = {"base_cost": "base_hours", "reman_cost": "reman_hours"}  # What the price of an hour adds to.
GOES_WITH = {
    "reuse_cost": "reuse_price",
    "refurbish_cost": "refurbish_price",
    "given_offered": "given_effort",
    "given_threshold": "given_effort",
}
REQUIRED = ("price", "reman_cost", "supply", "effort_scale")  # A fixed price does without the last two.
SYMBOLS = {entry.symbol: name for name, entry in PARAMETERS.items() if entry.symbol} | {"m": "effort_scale"}
