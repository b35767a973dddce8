"""Every result, declared once."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, NamedTuple

from remanatlas_kernels.names import HOUR_KEYS, OUTLETS, ROUTES, STOCK_KEYS

from .dimensions import MEMBERS, PERIOD, SOURCE, STATE
from .parameters import COUNT, HOURS, MONEY, NUMBER, Unit


class Scope(Enum):
    """Whom a value belongs to, in a model with members or periods."""

    EACH = auto()  # One member in one period.
    DESK = auto()  # It is the same for all sources of a firm, but may change by product and by period.
    ALL_MEMBERS = auto()  # It is the same for all members, but may change by period.
    WHOLE = auto()  # It is the same for all members and in all periods.


class Result(NamedTuple):
    label: str
    meaning: str
    unit: Unit = NUMBER
    is_extensive: bool = False  # Whether it doubles with the size of the firm, as a price or a rate does not.
    scope: Scope = Scope.EACH
    is_comparison: bool = (
        False  # Whether it sets the plan beside a counterfactual, which takes another solve.
    )
    brought_by: tuple[str, ...] | None = (
        None  # If given, "all" has it only in a model with one of these keys.
    )
    made_of: tuple[str, ...] | None = None  # If given, the engine works it out from these in one period.
    trade_label: str = ""  # For a manager, who would take "effort" and "quantity offered" for each other.
    needs: tuple[str, ...] = ()  # If given, only a model with one of these keys has it at all.
    since: int = 1  # The cube format that came with it.
    is_decision: bool = False  # Whether it says what to do.

    def exists_with(self, keys: Iterable[str]) -> bool:
        """Whether a model with these keys has it at all."""
        return not self.needs or not set(self.needs).isdisjoint(keys)


def _amount(label: str, meaning: str, unit: Unit, **more: Any) -> Result:
    """A result that grows in proportion to the size of the firm."""
    return Result(label, meaning, unit, is_extensive=True, **more)


def _comparison(label: str, meaning: str, since: int, brought_by: tuple[str, ...] = ()) -> Result:
    """A sum of money that sets the whole plan beside a counterfactual."""
    return _amount(
        label, meaning, MONEY, scope=Scope.WHOLE, is_comparison=True, brought_by=brought_by, since=since
    )


_WITH_OUTLETS: dict[str, Any] = dict(brought_by=OUTLETS, since=2)
_WITH_LIMITS: dict[str, Any] = dict(brought_by=("capacity", "risk_level"), since=2)
_WITH_STOCK: dict[str, Any] = dict(scope=Scope.DESK, brought_by=(*STOCK_KEYS, PERIOD), since=3)
BEST_VARIANT = "best_variant"
ALWAYS_ZERO = ()  # In one period, a result of a coupling is made of nothing.

RESULTS = {
    "scenario": Result("Scenario", "which limits bind", is_decision=True),
    "effort": Result(
        "Effort per core",
        "the buy-back offer, which is paid for each acquired core",
        MONEY,
        trade_label="Buy-back offer",
        is_decision=True,
    ),
    "offered": _amount(
        "Quantity offered",
        "units remanufactured",
        COUNT,
        trade_label="Units remanufactured",
        is_decision=True,
    ),
    "profit": _amount("Profit", "expected profit", MONEY, scope=Scope.DESK),
    "acquired": _amount("Cores acquired", "used products that are bought", COUNT, trade_label="Cores bought"),
    "threshold": Result(
        "Wear threshold", "worst wear that is remanufactured", trade_label="Worst wear used", is_decision=True
    ),
    "acquisition_rate": Result("Acquisition rate", "share of the supply acquired"),
    "reman_rate": Result("Remanufacturing rate", "share of acquired cores remanufactured"),
    "sales": _amount("Sales", "expected units sold", COUNT, scope=Scope.DESK, trade_label="Units sold"),
    "shortage": _amount("Shortage", "expected unmet demand", COUNT, scope=Scope.DESK),
    "revenue": _amount("Revenue", "from sales, salvage, scrap and outlets", MONEY, scope=Scope.DESK),
    "acquisition_spend": _amount("Acquisition spend", "on effort and grading", MONEY),
    "reman_spend": _amount("Remanufacturing spend", "on remanufacturing, base cost included", MONEY),
    "shadow_supply": _amount(
        "Shadow price of supply", "multiplier of the limit that at most all cores are acquired", MONEY
    ),
    "shadow_acquired": Result(
        "Shadow price of acquired cores",
        "the least that any core gains by being remanufactured, where all are",
        MONEY,
    ),
    "shadow_demand": Result(
        "Shadow price of demand",
        "the worth of serving one more unit of a fixed demand",
        MONEY,
        scope=Scope.DESK,
    ),
    "reused": _amount("Cores reused", "cores sold as they are", COUNT, **_WITH_OUTLETS),
    "refurbished": _amount("Cores refurbished", "cores sold after light work", COUNT, **_WITH_OUTLETS),
    "scrapped": _amount("Cores scrapped", "cores that find no other use", COUNT, **_WITH_OUTLETS),
    "routes": Result(
        "Routes",
        "which ways to use a core pay",
        made_of=("acquired", *ROUTES),
        is_decision=True,
        **_WITH_OUTLETS,
    ),
    "threshold_low": Result(
        "Lower wear threshold", "least wear that is remanufactured", is_decision=True, **_WITH_OUTLETS
    ),
    "fill_rate": Result(
        "Fill rate",
        "share of expected demand that is sold",
        scope=Scope.DESK,
        made_of=("sales", "shortage"),
        **_WITH_LIMITS,
    ),
    "service_level": Result(
        "Service level",
        "chance that all demand is met",
        scope=Scope.DESK,
        made_of=("offered",),
        **_WITH_LIMITS,
    ),
    "shadow_capacity": Result(
        "Shadow price of capacity",
        "what one more unit of capacity would add",
        MONEY,
        scope=Scope.DESK,
        brought_by=("capacity",),
        made_of=("offered", "unit_value"),
        since=2,
    ),
    "tail_profit": _amount(
        "Tail profit",
        "mean profit in the worst outcomes, as the risk level sets them",
        MONEY,
        scope=Scope.DESK,
        brought_by=("risk_level",),
        made_of=("offered", "profit"),
        trade_label="Profit in bad times",
        since=2,
    ),
    "regret": _comparison("Regret", "what the given plan loses against the best one", 2, ("given_effort",)),
    "unit_value": Result(
        "Value of a unit",
        "the internal price at which the workshop supplies the order",
        MONEY,
        scope=Scope.DESK,
        brought_by=(*STOCK_KEYS, PERIOD, SOURCE),
        since=3,
    ),
    "stock": _amount(
        "Opening stock", "units in hand at the start of a period", COUNT, made_of=ALWAYS_ZERO, **_WITH_STOCK
    ),
    "carried": _amount(
        "Closing stock", "units kept until the next period", COUNT, made_of=ALWAYS_ZERO, **_WITH_STOCK
    ),
    "salvaged": _amount(
        "Units salvaged", "units that are neither sold nor kept", COUNT, made_of=("offered",), **_WITH_STOCK
    ),
    "holding_spend": _amount("Holding spend", "on keeping units", MONEY, made_of=ALWAYS_ZERO, **_WITH_STOCK),
    "total_profit": _amount(
        "Total profit",
        "profit of all members, or over all periods and discounted",
        MONEY,
        scope=Scope.WHOLE,
        brought_by=(*STOCK_KEYS, PERIOD, *MEMBERS.values()),
        made_of=("profit",),
        since=3,
    ),
    "stock_value": _comparison("Value of stock", "total profit, less that when nothing is kept", 3),
    "shipped": _amount(
        "Units shipped",
        "sent to the hub, less those received",
        COUNT,
        brought_by=("site",),
        made_of=ALWAYS_ZERO,
        since=3,
    ),
    "hours": _amount(
        "Hours", "of the workshop, that are used", HOURS, brought_by=HOUR_KEYS, made_of=ALWAYS_ZERO, since=3
    ),
    "shadow_hours": Result(
        "Shadow price of hours",
        "what one more hour would add",
        MONEY,
        scope=Scope.ALL_MEMBERS,
        brought_by=("workshop_hours",),
        trade_label="Worth of an hour",
        made_of=ALWAYS_ZERO,
        since=3,
    ),
    "failed": _amount(
        "Failed repairs",
        "cores whose repair fails; they are scrapped, and not counted in scrapped",
        COUNT,
        brought_by=("repair_yield",),
        made_of=("offered", "acquired"),
        since=4,
    ),
    "reman_all_chance": Result(
        "Chance of remanufacturing all",
        "chance that every core that comes is remanufactured",
        scope=Scope.WHOLE,
        brought_by=(STATE, "uncertain"),
        needs=(STATE, "uncertain"),
        since=4,
    ),
    "foresight_value": _comparison(
        "Value of foresight", "what knowing the outcome before the offer would add to the mean profit", 4
    ),
    BEST_VARIANT: Result(
        "Best variant",
        "which has the greatest objective: 0 for the study itself, and then the variants in their order",
        scope=Scope.WHOLE,
        brought_by=(),
        needs=("variants",),
        since=4,
    ),
    "pooling_value": _comparison("Value of pooling", "total profit, less that when no site trades", 3),
    "grading_value": _comparison("Value of grading", "profit, less the best profit without grading", 1),
    "integration_value": _comparison(
        "Value of integration", "profit, less that when effort is fixed first", 1
    ),
}
TOPICS = (
    "Decisions",
    "Quantities",
    "Money",
    "Shares and chances",
    "Shadow prices",
    "Comparisons",
    "Your own",
)


def topic_of(name: str) -> str:
    """Under which of the TOPICS one of our results is listed."""
    result = RESULTS[name]
    if result.is_decision:
        return "Decisions"
    if result.is_comparison or name == BEST_VARIANT:
        return "Comparisons"
    if name.startswith("shadow_") or name == "unit_value":
        return "Shadow prices"
    return {MONEY: "Money", COUNT: "Quantities", HOURS: "Quantities", NUMBER: "Shares and chances"}[
        result.unit
    ]


# The engine and the audit pass these on among themselves. No user can ask for them.
INNER_RESULTS = {
    "wear": _amount("Wear", "summed over the cores that are remanufactured", NUMBER),
    "mean_wear": Result("Mean wear", "of all cores"),
    "clearing_price": Result(
        "Clearing price", "the finite price at which the plan was read", MONEY, made_of=("unit_value",)
    ),
    "hub_price": Result("Hub price", "at which sites trade", MONEY, made_of=ALWAYS_ZERO),
}
ALL_RESULTS = RESULTS | INNER_RESULTS
# Within the engine each source has its own part of these, so that they add up. The first has the desk's.
SPLIT_AMONG_SOURCES = ("profit", "tail_profit", "revenue")
COMPARISON_RESULTS = tuple(name for name, result in RESULTS.items() if result.is_comparison)
