"""Every parameter and choice, declared once. Validation, flags, help, labels and cubes all read this."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from remanatlas_kernels.names import HOUR_KEYS, LARGEST, OUTLETS, SMALLEST, STOCK_KEYS, WIDER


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


class Parameter(NamedTuple):
    symbol: str  # Accepted as input too.
    label: str
    meaning: str
    domain: Domain = NON_NEGATIVE


PARAMETERS = {
    "price": Parameter("p", "Price", "price of a remanufactured unit"),
    "reman_cost": Parameter("c", "Remanufacturing cost", "cost to remanufacture a core of wear 1"),
    "supply": Parameter("N", "Supply of cores", "used products on the market"),
    "effort_scale": Parameter("m_acq", "Effort scale", "effort per core that acquires all supply", POSITIVE),
    "demand_size": Parameter("D", "Demand", "demand known in advance"),
    "demand_low": Parameter("a", "Lowest demand", "low end of uniform demand"),
    "demand_high": Parameter("b", "Highest demand", "high end of uniform demand"),
    "demand_width": Parameter("", "Width of demand", "high end less low end, in place of demand_high"),
    "demand_mean": Parameter("", "Mean demand", "mean of demand"),
    "demand_sd": Parameter("", "Deviation of demand", "standard deviation of demand"),
    "quality_alpha": Parameter("", "Wear shape α", "first shape of the wear distribution", SHAPE),
    "quality_beta": Parameter("", "Wear shape β", "second shape of the wear distribution", SHAPE),
    "acquisition_exponent": Parameter("", "Acquisition exponent", "k in the curve (e/m)^k", EXPONENT),
    "base_cost": Parameter("", "Base cost", "cost per remanufactured unit, whatever its wear"),
    "grading_cost": Parameter("", "Grading cost", "cost per acquired core"),
    "scrap_value": Parameter("", "Scrap value", "income per rejected core; negative is a fee", SIGNED),
    "salvage_value": Parameter("", "Salvage value", "income per unsold unit; random demand only", SIGNED),
    "shortage_penalty": Parameter("", "Shortage penalty", "cost per unit of unmet demand"),
    "reuse_price": Parameter("", "Reuse price", "income for a core of no wear that is sold as it is"),
    "reuse_cost": Parameter("", "Reuse cost", "what wear 1 takes off the reuse price"),
    "refurbish_price": Parameter("", "Refurbishing price", "income for a core of no wear, after light work"),
    "refurbish_cost": Parameter("", "Refurbishing cost", "what wear 1 takes off the refurbishing price"),
    "capacity": Parameter("", "Capacity", "the most units that can be remanufactured"),
    "risk_level": Parameter(
        "", "Risk level", "plan for the mean profit in this worst share of outcomes", SHARE
    ),
    "given_effort": Parameter("", "Given effort", "keep this effort, in place of the best"),
    "given_offered": Parameter("", "Given quantity", "keep this quantity too, as far as it can be made"),
    "demand_scale": Parameter("", "Scale of demand", "multiplies any demand"),
    "holding_cost": Parameter("", "Holding cost", "cost per unit that is kept until the next period"),
    "discount": Parameter("", "Discount", "what a unit of next period's money is worth", SHARE),
    "opening_stock": Parameter("", "Opening stock", "finished units in hand at the start"),
    "shipping_cost": Parameter("", "Shipping cost", "cost per unit between a site and the hub, either way"),
    "workshop_hours": Parameter("", "Workshop hours", "the hours that all members share"),
    "base_hours": Parameter("", "Base hours", "hours per remanufactured unit, whatever its wear"),
    "reman_hours": Parameter("", "Remanufacturing hours", "hours to remanufacture a core of wear 1"),
}
# Those that a rule may divide by each other. The earlier one is the better divisor.
ALIKE = (
    (
        *("price", "reman_cost", "effort_scale", "base_cost", "grading_cost", "scrap_value", "salvage_value"),
        *("shortage_penalty", *OUTLETS, "given_effort", "holding_cost", "shipping_cost"),
    ),
    (
        *("supply", "demand_size", "demand_mean", "demand_high", "demand_low", "demand_width", "demand_sd"),
        *("capacity", "given_offered", "opening_stock"),
    ),
    ("base_hours", "reman_hours"),
)
MEMBERS, MOST_MEMBERS = {"sites": "site", "products": "product"}, 2000  # Each key, and its dimension.
PERIOD, MOST_PERIODS = "period", 2000  # The dimension of a horizon.
HOUR_COSTS = {"base_cost": "base_hours", "reman_cost": "reman_hours"}  # What the price of an hour adds to.
GOES_WITH = {
    "reuse_cost": "reuse_price",
    "refurbish_cost": "refurbish_price",
    "given_offered": "given_effort",
}
REQUIRED = ("price", "reman_cost", "supply", "effort_scale")
SYMBOLS = {entry.symbol: name for name, entry in PARAMETERS.items() if entry.symbol} | {"m": "effort_scale"}


class Rule(NamedTuple):
    """Two parameters that can contradict each other. In a sweep, such a cell is marked invalid."""

    names: tuple[str, str]
    is_broken: Callable[[Any, Any], Any]
    words: str
    fix: str = "Change one of them."


ORDERED_ENDS = Rule(("demand_low", "demand_high"), lambda low, high: low > high, "must be at most")
SALVAGE_BELOW_PRICE = Rule(("salvage_value", "price"), lambda value, price: value > price, "must be at most")
NO_SPREAD_AT_ZERO = Rule(
    ("demand_sd", "demand_mean"), lambda sd, mean: (sd > 0) & (mean == 0), "must be 0 with"
)
# Beyond this, nearly all of a gamma distribution lies below the smallest float.
BOUNDED_SPREAD = Rule(
    ("demand_sd", "demand_mean"), lambda sd, mean: sd > 100 * mean, "must be at most 100 times"
)
ENDLESS_STOCK = Rule(  # It holds for a steady state only.
    ("holding_cost", "discount"),
    lambda cost, discount: (cost == 0) & (discount == 1),
    "has no steady state with",
    "Stock would grow for ever. Give a holding cost, a discount below 1, or periods.",
)


class Family(NamedTuple):
    """A distribution or curve. Its kernel module has the same name and takes `parameters` in this order."""

    parameters: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    special_case_of: tuple[str, tuple[float, ...]] | None = None


MOST_OPTIONS = 100  # On an axis.
# The first family of each kind is its default.
FAMILIES = {
    "demand": {
        "fixed": Family(("demand_size",)),
        "uniform": Family(("demand_low", "demand_high"), (ORDERED_ENDS,)),
        "normal": Family(("demand_mean", "demand_sd")),
        "lognormal": Family(("demand_mean", "demand_sd"), (NO_SPREAD_AT_ZERO,)),
        "gamma": Family(("demand_mean", "demand_sd"), (BOUNDED_SPREAD,)),
        "poisson": Family(("demand_mean",)),
        "empirical": Family(("demand_data",)),
    },
    "quality": {
        "uniform": Family(),
        "beta": Family(("quality_alpha", "quality_beta")),
        "kumaraswamy": Family(("quality_alpha", "quality_beta")),
        "empirical": Family(("quality_data",)),
    },
    "acquisition": {
        "linear": Family(),
        "sqrt": Family(special_case_of=("power", (0.5,))),
        "power": Family(("acquisition_exponent",)),
        "exponential": Family(),
    },
}

_DATA_OPTIONS = {
    "data": "values, or a CSV, TSV or xlsx file of them",
    "weights": "a weight for each value, or the file's column of weights",
    "column": "the file's column, by name or by position from 1",
    "sheet": "the workbook's sheet",
    "decimal": "the file's decimal mark, '.' or ',', where its numbers leave doubt",
    "encoding": "the file's code page, such as cp1251, if it is not Unicode or Western European",
    "where": "keep the rows with these values, as in product=washer,site=north",
    "totals": "skip or keep the rows that add up others, where that is in doubt",
}
TABLE_OPTIONS = {  # Of a table of parameters.
    **{key: _DATA_OPTIONS[key] for key in ("sheet", "decimal", "encoding", "totals")},
    "columns": "what a column stands for, by its heading, as in Cores=supply,Size=none,Town=name",
}
NOTES = "skip or keep the rows that have a name and no value"
DATA_KEYS = {
    **{f"{kind}_{key}": meaning for kind in ("demand", "quality") for key, meaning in _DATA_OPTIONS.items()},
    "demand_date": "the file's column of dates, if each row is an order",
    "demand_period": "day, week, month, quarter or year: the orders are summed in each",
    "demand_date_order": "dmy, mdy or ymd, where the dates leave doubt",
    "demand_since": "use the orders from this date on, such as 2025-01-31",
    "demand_until": "use the orders up to this date, and on it",
    "demand_fill": "the columns of demand_where that hold for all lines of an order, or none",
    "offers_tried": "the lowest and highest effort ever paid; a plan outside them gets a warning",
    "quality_grades": "the wear of each grade, as in A=0.1,B=0.4,C=0.9",
    "quality_best": "the reading that counts as wear 0",
    "quality_worst": "the reading that counts as wear 1",
}
HORIZON_KEYS = {
    "periods": "how many to plan, or a table with a row for each",
    **{f"periods_{key}": meaning for key, meaning in TABLE_OPTIONS.items()},
    "periods_order": "rows or reversed, whatever the labels say; or dmy, mdy or ymd, for their dates",
}
MEMBER_KEYS = {
    **{key: f"a table with a row for each {name}" for key, name in MEMBERS.items()},
    **{f"{key}_{option}": meaning for key in MEMBERS for option, meaning in TABLE_OPTIONS.items()},
    **{f"{key}_notes": NOTES for key in MEMBERS},
}
CHOOSING_KEYS = {
    "choose": "parameters whose best values are to be found, each with its bounds",
    "maximise": "the formula over the results that choose makes greatest; the profit by default",
}
SAMPLING_KEYS = {
    "samples": "sample the axes at so many points, in place of crossing them",
    "seed": "a whole number that picks the points; 0 by default",
}
SAMPLE = "sample"  # Their dimension.
MEANINGS = {
    **{name: entry.meaning for name, entry in PARAMETERS.items()},
    **{kind: ", ".join(families).replace(",", " (default),", 1) for kind, families in FAMILIES.items()},
    **HORIZON_KEYS,
    **MEMBER_KEYS,
    **CHOOSING_KEYS,
    **SAMPLING_KEYS,
    **DATA_KEYS,
    "currency": "a code or a sign, such as EUR or $, for a plan in words",
    "define": "names of your own, each a number, an axis or a formula",
}
KEYS = tuple(MEANINGS)
# A program may have used any of these words for its own ends before it became a key, and it keeps working.
SINCE_FORMAT_2 = {
    *WIDER,
    *("demand_encoding", "demand_where", "demand_date", "demand_period", "demand_date_order"),
    *("quality_encoding", "quality_where", "quality_grades", "offers_tried"),
}
SINCE_1_1 = {"demand_since", "demand_until", "demand_scale", *STOCK_KEYS, *HORIZON_KEYS, *CHOOSING_KEYS}
SINCE_1_1 |= {"shipping_cost", *HOUR_KEYS, *MEMBER_KEYS, *SAMPLING_KEYS, "currency"}
SINCE_1_1 |= {"demand_totals", "quality_totals", "demand_fill"}
RESERVED = frozenset(KEYS) - SINCE_1_1  # `define` may take any other name.


def default_family(kind: str) -> str:
    return next(iter(FAMILIES[kind]))


def family_of(kind: str, option: str) -> Family:
    """One of SciPy's has no parameters here."""
    return FAMILIES[kind].get(option) or Family()


def entry_of(name: str, own: Collection[str] = ()) -> Parameter:
    """Of any axis: a parameter, a choice, or a name that the user has defined. Those in `own` are such."""
    if name in FAMILIES:
        return Parameter("", name.capitalize(), f"the family of {name}")
    if name in own or name not in (*PARAMETERS, PERIOD):
        return Parameter("", name, "defined in the study", SIGNED)
    return PARAMETERS.get(name) or Parameter(
        "", "Period", "counted from 1", Domain(1, MOST_PERIODS, "1 or more")
    )


def keys_of(kind: str, family: str) -> set[str]:
    """The keys that a family accepts."""
    keys = set(family_of(kind, family).parameters)
    if "demand_high" in keys:
        keys.add("demand_width")
    if f"{kind}_data" in keys:
        keys |= {key for key in DATA_KEYS if key.startswith(kind)}
    if kind == "demand" and family != "fixed":
        keys.add("salvage_value")
    return keys


def kind_of(key: str) -> str | None:
    """The choice that decides whether a key applies."""
    return _KINDS.get(key)


_KINDS = {key: kind for kind in FAMILIES for family in FAMILIES[kind] for key in keys_of(kind, family)}
