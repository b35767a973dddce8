"""Every result and scenario, declared once."""

from collections.abc import Iterable
from typing import NamedTuple

from remanatlas_kernels.names import IDLE, INVALID, UNSOLVED, VALUES

from ..errors import InputError, suggest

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
    "revenue": Result("Revenue", "from sales, salvage and scrap"),
    "acquisition_spend": Result("Acquisition spend", "on effort and grading"),
    "reman_spend": Result("Remanufacturing spend", "on remanufacturing, base cost included"),
    "shadow_supply": Result("Shadow price of supply", "multiplier of the limit on the acquisition rate"),
    "shadow_acquired": Result("Shadow price of acquired cores", "multiplier of offered ≤ acquired"),
    "shadow_demand": Result("Shadow price of demand", "multiplier of offered ≤ fixed demand"),
    "grading_value": Result("Value of grading", "profit, less the best profit without grading"),
    "integration_value": Result("Value of integration", "profit, less that when effort is fixed first"),
}


def select(variables: Variables) -> tuple[str, ...]:
    """The results that a user's `variables` stands for, in the order asked."""
    if not isinstance(variables, Iterable):
        raise InputError(f"variables = {variables!r} is not a list of results. Give names, or 'all'.")
    names: list[str] = []
    for name in map(str.strip, variables.split(",") if isinstance(variables, str) else map(str, variables)):
        if name != "all" and name not in RESULTS:
            raise InputError(f"There is no result {name!r}. {suggest(name, RESULTS)}")
        names += [other for other in RESULTS if other not in VALUES] if name == "all" else [name]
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
    return {IDLE: "idle", **numbered, INVALID: "invalid", UNSOLVED: "unsolved"}
