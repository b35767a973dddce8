"""Any result of any model. The solvers give the best plan, and the other results follow from it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import driver
from ..model.choice import Choice, wear_range
from ..names import IDLE, OUTLETS, ROUTES, TIE, UNSOLVED
from .given import Arrays, given_plan, without_given_plan

FIRST_UNIT = 1e-250  # In place of no capacity or no demand, it gives the cost of a first unit.
ROUNDING, ACCURACY, TINY = 2e-13, 1e-10, 1e-290
TURNOVER = ("tail_profit", "revenue", "sales", "acquisition_spend", "reman_spend")

ROUTED = ("reused", "refurbished", "scrapped", "threshold_low")  # The solvers find these only with outlets.
# The results that are worked out here, and those that they are made of.
MADE_OF: dict[str, tuple[str, ...]] = {
    "routes": ("acquired", *ROUTES),
    "fill_rate": ("sales", "shortage"),
    "service_level": ("offered",),
    "shadow_capacity": ("offered", "unit_value"),
    "tail_profit": ("offered", "profit"),
    "regret": ("offered", "profit"),
}


def solve(
    parameters: Arrays,
    choices: Mapping[str, Choice],
    results: Sequence[str],
    shape: tuple[int, ...] = (),
    threads: int = 1,
) -> dict[str, Any]:
    """As `driver.solve`."""
    routed, given = not parameters.keys().isdisjoint(OUTLETS), "given_effort" in parameters
    needs = [need for name in results for need in MADE_OF.get(name, [name])]
    if derive_routes := not routed and not set(needs).isdisjoint(ROUTED):
        needs = [*(name for name in needs if name not in ROUTED), "offered", "acquired"]
    lumped = [kind for kind in choices if choices[kind].exact_to < np.inf]
    needs += ["offered", "threshold"] if lumped else []
    plan = (given_plan if given else driver.solve)(parameters, choices, needs, shape, threads)
    shape = plan["scenario"].shape
    if not {"unit_value", "shadow_demand"}.isdisjoint(needs):
        plan |= _prices_of_a_first_unit(parameters, choices, plan, shape, threads)
    for kind in lumped:
        reach = plan["threshold"] if kind == "quality" else _highest_quantile(parameters, plan["offered"])
        np.copyto(plan["scenario"], UNSOLVED, where=reach > choices[kind].exact_to)
    if derive_routes:
        lowest = np.where(plan["offered"] > 0, wear_range(choices["quality"])[0], 0.0)
        plan |= dict(
            reused=0.0, refurbished=0.0, scrapped=plan["acquired"] - plan["offered"], threshold_low=lowest
        )
    if not MADE_OF.keys().isdisjoint(results):
        with np.errstate(all="ignore"):
            plan |= _derived(parameters, choices, plan, results, threads)
    return {name: _whole(plan[name], shape) for name in ("scenario", *results)}


def _prices_of_a_first_unit(
    parameters: Arrays, choices: Mapping[str, Choice], plan: Arrays, shape: tuple[int, ...], threads: int
) -> dict[str, Any]:
    """Where a capacity or a fixed demand is 0, any value up to a unit's cost clears. That cost is meant."""
    demand, capacity = choices["demand"], parameters.get("capacity", np.inf)
    size = demand.parameters[0] if demand.name == "fixed" else np.inf
    closed, unwanted = np.equal(capacity, 0) & ("unit_value" in plan), np.equal(size, 0)
    if (
        "given_offered" in parameters
        or not np.any(closed | unwanted)
        or driver.is_papers_case(parameters, choices)
    ):
        return {}
    opened = {**parameters, "capacity": np.maximum(capacity, FIRST_UNIT)}
    if demand.name == "fixed":
        choices = {**choices, "demand": Choice("fixed", [np.maximum(size, FIRST_UNIT)])}
    solver = given_plan if "given_effort" in parameters else driver.solve
    first = solver(opened, choices, ["unit_value", "shadow_demand"], shape, threads)
    where = dict(unit_value=closed | unwanted, shadow_demand=unwanted & (parameters["supply"] > 0))
    return {name: np.where(where[name], first[name], plan[name]) for name in where if name in plan}


def gain_over(other: Any, best: Arrays, parameters: Arrays) -> Any:
    """What the `best` plan, given by its TURNOVER, gains. A difference within rounding counts as nothing."""
    paid = best["acquisition_spend"] + best["reman_spend"]
    scale = (
        parameters["price"] * best["sales"]
        + paid
        + np.abs(best["revenue"])
        + np.abs(best["tail_profit"])
        + TINY
    )
    gain = best["tail_profit"] - other
    return np.where((-ACCURACY * scale <= gain) & (gain <= ROUNDING * scale), 0.0, gain)


def _highest_quantile(parameters: Arrays, offered: Any) -> Any:
    """The most that a quantile of demand behind this quantity can be."""
    penalty = np.asarray(parameters.get("shortage_penalty", 0.0) if "risk_level" in parameters else 0.0)
    margin = parameters["price"] - parameters.get("salvage_value", 0.0)
    return offered * (1 + margin / np.where(penalty > 0, penalty, np.inf))


def _whole(values: Any, shape: tuple[int, ...]) -> Any:
    is_whole = isinstance(values, np.ndarray) and values.shape == shape
    return values if is_whole else np.array(np.broadcast_to(values, shape))


def _derived(
    parameters: Arrays, choices: Mapping[str, Choice], plan: Arrays, results: Sequence[str], threads: int
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    demand, given = choices["demand"], "given_effort" in parameters
    if "routes" in results:
        in_use = [plan["scenario"] != IDLE, *(plan[name] > TIE * plan["acquired"] for name in ROUTES[1:])]
        found["routes"] = np.packbits(np.broadcast_arrays(*in_use), axis=0, bitorder="little")[0]
    if "fill_rate" in results:
        mean = plan["sales"] + plan["shortage"]
        found["fill_rate"] = np.where(mean > 0, plan["sales"] / mean, 1.0)

    priced = "shadow_capacity" in results and "capacity" in parameters and "given_offered" not in parameters
    needs_risk = "tail_profit" in results or ("regret" in results and given)
    cautious = needs_risk and "risk_level" in parameters and demand.name != "fixed"
    asked = dict(service_level="service_level" in results, next_value=priced, premium=cautious)
    if fields := [name for name in asked if asked[name]]:
        own = parameters if priced or cautious else {**parameters, "risk_level": 1.0}
        offered = np.where(plan["scenario"] == UNSOLVED, 0.0, plan["offered"])
        found |= driver.appraise(own, demand, offered, fields, threads)
    found["shadow_capacity"] = found["regret"] = 0.0
    if priced:
        binds = plan["offered"] >= parameters["capacity"] * (1 - TIE)
        if demand.name == "fixed":  # Where both bind, demand takes the multiplier.
            binds &= parameters["capacity"] < np.asarray(demand.parameters[0]) * (1 - TIE)
        found["shadow_capacity"] = np.where(
            binds, np.maximum(found["next_value"] - plan["unit_value"], 0), 0.0
        )
    if needs_risk:
        found["tail_profit"] = plan["profit"] - found.get("premium", 0.0)
    if given and "regret" in results:
        best = solve(without_given_plan(parameters), choices, TURNOVER, threads=threads)
        gain = gain_over(found["tail_profit"], best, parameters)
        found["regret"] = np.where(best["scenario"] == UNSOLVED, np.nan, gain)
    for name in {"shadow_capacity", "tail_profit", "regret"}.intersection(results):
        np.copyto(plan["scenario"], UNSOLVED, where=np.isnan(found[name]))
    return found
