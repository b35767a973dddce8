"""Every result and scenario, declared once."""

from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from remanatlas_kernels.names import (
    CATEGORIES,
    HOUR_KEYS,
    IDLE,
    INVALID,
    OUTLETS,
    STOCK_KEYS,
    UNSOLVED,
    VALUES,
)

from ..errors import InputError, suggest
from .parameters import MEMBERS, PERIOD

Variables = str | Iterable[str]


class Result(NamedTuple):
    label: str
    meaning: str


RESULTS = {
    "scenario": Result("Scenario", "which limits bind"),
    "effort": Result("Effort per core", "paid for each acquired core"),
    "offered": Result("Quantity offered", "units remanufactured"),
    "profit": Result("Profit", "expected profit"),
    "acquired": Result("Cores acquired", "cores acquired"),
    "threshold": Result("Wear threshold", "worst wear that is remanufactured"),
    "acquisition_rate": Result("Acquisition rate", "share of the supply acquired"),
    "reman_rate": Result("Remanufacturing rate", "share of acquired cores remanufactured"),
    "sales": Result("Sales", "expected units sold"),
    "shortage": Result("Shortage", "expected unmet demand"),
    "revenue": Result("Revenue", "from sales, salvage, scrap and outlets"),
    "acquisition_spend": Result("Acquisition spend", "on effort and grading"),
    "reman_spend": Result("Remanufacturing spend", "on remanufacturing, base cost included"),
    "shadow_supply": Result("Shadow price of supply", "multiplier of the limit on the acquisition rate"),
    "shadow_acquired": Result("Shadow price of acquired cores", "multiplier of offered ≤ acquired"),
    "shadow_demand": Result("Shadow price of demand", "multiplier of offered ≤ fixed demand"),
    "reused": Result("Cores reused", "cores sold as they are"),
    "refurbished": Result("Cores refurbished", "cores sold after light work"),
    "scrapped": Result("Cores scrapped", "cores scrapped"),
    "routes": Result("Routes", "which ways to use a core pay"),
    "threshold_low": Result("Lower wear threshold", "least wear that is remanufactured"),
    "fill_rate": Result("Fill rate", "share of expected demand that is sold"),
    "service_level": Result("Service level", "chance that all demand is met"),
    "shadow_capacity": Result("Shadow price of capacity", "what one more unit of capacity would add"),
    "tail_profit": Result("Tail profit", "mean profit in the worst outcomes, as the risk level sets them"),
    "regret": Result("Regret", "what the given plan loses against the best one"),
    "unit_value": Result("Value of a unit", "the internal price at which the workshop supplies the order"),
    "stock": Result("Opening stock", "units in hand at the start of a period"),
    "carried": Result("Closing stock", "units kept until the next period"),
    "salvaged": Result("Units salvaged", "units that are neither sold nor kept"),
    "holding_spend": Result("Holding spend", "on keeping units"),
    "total_profit": Result("Total profit", "profit of all members, or over all periods and discounted"),
    "stock_value": Result("Value of stock", "total profit, less that when nothing is kept"),
    "shipped": Result("Units shipped", "sent to the hub, less those received"),
    "hours": Result("Hours", "of the workshop, that are used"),
    "shadow_hours": Result("Shadow price of hours", "what one more hour would add"),
    "pooling_value": Result("Value of pooling", "total profit, less that when no site trades"),
    "grading_value": Result("Value of grading", "profit, less the best profit without grading"),
    "integration_value": Result("Value of integration", "profit, less that when effort is fixed first"),
}
OF_MEMBERS = ("shipped", "hours", "shadow_hours", "pooling_value")
OF_STOCK = ("unit_value", "stock", "carried", "salvaged", "holding_spend", "total_profit")
COMPARED = ("stock_value", "pooling_value", "regret", *VALUES)  # Each sets the plan beside another.
# These are the same in each period, and for each member.
TOTALS = ("total_profit", "shadow_hours", *COMPARED)
NEWER_RESULTS = {*OF_STOCK, "stock_value", *OF_MEMBERS}  # `define` may take their names.
# These are part of "all" only in a model with one of their keys.
BROUGHT_BY: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("reused", "refurbished", "scrapped", "routes", "threshold_low"), OUTLETS),
    **dict.fromkeys(("fill_rate", "service_level"), ("capacity", "risk_level")),
    "shadow_capacity": ("capacity",),
    "tail_profit": ("risk_level",),
    "regret": ("given_effort",),
    **dict.fromkeys(OF_STOCK, (*STOCK_KEYS, PERIOD)),
    "total_profit": (*STOCK_KEYS, PERIOD, *MEMBERS.values()),
    "shipped": ("site",),
    "hours": HOUR_KEYS,
    "shadow_hours": ("workshop_hours",),
    "stock_value": (),
    "pooling_value": (),
}


def dtype_of(result: str, floats: str) -> str:
    return "uint8" if result in CATEGORIES else floats


def built_in(defined: Collection[str]) -> list[str]:
    """The results whose names a model has not taken for its own."""
    return [name for name in RESULTS if name not in defined]


def select(
    variables: Variables, keys: Collection[str] = (), defined: Collection[str] = (), own: Collection[str] = ()
) -> tuple[str, ...]:
    """The results that a user's `variables` stands for in a model with these keys, in the order asked.

    `own` are the names in its `define`, and `defined` those of them that are results.
    """
    if not isinstance(variables, Iterable):
        raise InputError(f"variables = {variables!r} is not a list of results. Give names, or 'all'.")
    asked = variables.split(",") if isinstance(variables, str) else map(str, variables)
    return _selected(tuple(asked), frozenset(keys).difference(own), tuple(defined), tuple(own))


@lru_cache(64)
def _selected(
    asked: tuple[str, ...], keys: frozenset[str], defined: tuple[str, ...], own: tuple[str, ...]
) -> tuple[str, ...]:
    known = [*built_in([*own, *defined]), *defined]
    absent = {*VALUES, *(name for name, its in BROUGHT_BY.items() if keys.isdisjoint(its))} - {*defined}
    names: list[str] = []
    for name in map(str.strip, asked):
        if name != "all" and name not in known:
            raise InputError(f"There is no result {name!r}. {suggest(name, known)}")
        names += [other for other in known if other not in absent] if name == "all" else [name]
    if not names:
        raise InputError("variables is empty. Name at least one result, or give 'all'.")
    return tuple(dict.fromkeys(names))


_FIXED_DEMAND = {
    1: "acquire all, remanufacture all, shortage",
    2: "acquire all, remanufacture all, demand met",
    3: "acquire all, remanufacture some, shortage",
    4: "acquire some, remanufacture all, shortage",
    5: "acquire some, remanufacture all, demand met",
    6: "acquire some, remanufacture some, shortage",
    7: "acquire some, remanufacture some, demand met",
    8: "acquire all, remanufacture some, demand met",
}
_RANDOM_DEMAND = {
    1: "acquire some, remanufacture some",
    2: "acquire some, remanufacture all",
    3: "acquire all, remanufacture some",
    4: "acquire all, remanufacture all",
}


def scenarios(demand: str) -> dict[int, str]:
    """What each scenario number means under a kind of demand."""
    numbered = _FIXED_DEMAND if demand == "fixed" else _RANDOM_DEMAND
    return {IDLE: "remanufacture nothing", **numbered, INVALID: "invalid", UNSOLVED: "unsolved"}


ROUTE_WORDS = ("remanufacture", "reuse", "refurbish", "scrap")  # By bit.


def meanings(variable: str, demand: str) -> dict[int, str]:
    """What each code of the scenario, or of the routes, means."""
    if variable == "scenario":
        return scenarios(demand)
    in_use = {code: [word for bit, word in enumerate(ROUTE_WORDS) if code >> bit & 1] for code in range(16)}
    routes = {code: ", ".join(words) or "no cores" for code, words in in_use.items()}
    return routes | {INVALID: "invalid", UNSOLVED: "unsolved"}
