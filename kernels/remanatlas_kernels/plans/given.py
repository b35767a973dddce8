"""A plan that is given: its effort, and perhaps its quantity."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import driver
from ..model.choice import Choice, family, wear_range
from ..model.scenario import limits_met, scenario_of
from ..names import GIVEN_PLAN, IDLE, TIE, UNSOLVED

Arrays = Mapping[str, Any]


def without_given_plan(parameters: Arrays) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name not in GIVEN_PLAN}


def given_plan(
    parameters: Arrays,
    choices: Mapping[str, Choice],
    results: Sequence[str],
    shape: tuple[int, ...],
    threads: int,
) -> dict[str, Any]:
    """The best use of the cores that the given effort brings in."""
    effort, curve = np.asarray(parameters["given_effort"]), choices["acquisition"]
    with np.errstate(over="ignore"):
        rate = family("acquisition", curve.name).audit(effort, parameters["effort_scale"], *curve.parameters)[
            0
        ]
    rate = np.minimum(rate, 1.0)
    bought = without_given_plan(parameters) | dict(supply=rate * parameters["supply"], effort_scale=effort)
    committed, fixed = {**choices, "acquisition": Choice("committed")}, choices["demand"].name == "fixed"
    if "given_offered" in parameters:
        plan = _given_quantity(bought, committed, parameters["given_offered"], results, shape, threads)
    else:
        plan = driver.solve(bought, committed, results, shape, threads)
    _, uses_all, meets_demand = limits_met(plan["scenario"], fixed or "given_offered" in parameters)
    if "given_offered" in parameters:
        meets_demand = plan["shortage"] == 0
    acquires_all = (rate >= 1 - TIE) & (curve.name != "exponential")
    number = scenario_of(acquires_all, uses_all, meets_demand, fixed)
    plan["scenario"] = np.where(np.isin(plan["scenario"], (IDLE, UNSOLVED)), plan["scenario"], number)
    return plan | dict(acquisition_rate=rate, shadow_supply=0.0)


def _given_quantity(
    bought: Arrays,
    choices: Mapping[str, Choice],
    wanted: Any,
    results: Sequence[str],
    shape: tuple[int, ...],
    threads: int,
) -> dict[str, Any]:
    """The cores are routed as for a fixed demand that pays any cost. The true demand then takes the units."""
    demand, value = choices["demand"], lambda name: np.asarray(bought.get(name, 0.0))
    offered = np.minimum(np.minimum(wanted, bought["supply"]), bought.get("capacity", np.inf))
    offered = np.minimum(offered, demand.parameters[0]) if demand.name == "fixed" else offered
    forgone = np.abs(value("scrap_value")) + value("reuse_price") + value("refurbish_price")
    price = 2 * (value("base_cost") + bought["reman_cost"] * wear_range(choices["quality"])[1] + forgone)
    sales_terms = ("salvage_value", "shortage_penalty", "capacity", "risk_level")
    workshop = {name: bought[name] for name in bought if name not in sales_terms} | dict(
        price=np.where(price > 0, price, 1)
    )
    shape = np.broadcast_shapes(shape, *map(np.shape, [*bought.values(), *demand.parameters]))
    taken = np.where(offered < bought["supply"], offered, 2 * offered)  # All includes the rarest wear.
    needs = [*results, "recovered", "acquisition_spend", "reman_spend"]
    plan = driver.solve(workshop, {**choices, "demand": Choice("fixed", [taken])}, needs, shape, threads)
    sold = driver.appraise(
        {**bought, "risk_level": 1.0}, demand, offered, ["sales", "unsold", "shortage"], threads
    )
    revenue = (
        bought["price"] * sold["sales"] + value("salvage_value") * sold.pop("unsold") + plan["recovered"]
    )
    profit = (
        revenue
        - plan["acquisition_spend"]
        - plan["reman_spend"]
        - value("shortage_penalty") * sold["shortage"]
    )
    return (
        plan
        | sold
        | dict(offered=offered, revenue=revenue, profit=profit, shadow_acquired=0.0, shadow_demand=0.0)
    )
