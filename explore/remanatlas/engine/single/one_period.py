"""Any result of any model. The solvers give the best plan, and the other results follow from it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from remanatlas_kernels import driver
from remanatlas_kernels.names import IDLE, OUTLETS, ROUTES, TIE, UNSOLVED
from remanatlas_kernels.tables.choice import Choice, wear_range

from ...schema.results import ALL_RESULTS
from .given import Arrays, given_plan, risk_neutral, with_cores_bought, without_given_plan
from .scaling import unscaled

ROUNDING, ACCURACY, TINY = 2e-13, 1e-10, 1e-290
TURNOVER = ("tail_profit", "revenue", "sales", "acquisition_spend", "reman_spend")

ROUTED = ("reused", "refurbished", "scrapped", "threshold_low")  # The solvers find these only with outlets.
MADE_OF = {name: result.made_of for name, result in ALL_RESULTS.items() if result.made_of is not None}
MADE_OF |= dict(regret=("offered", "profit"), stock_value=(), pooling_value=())
WITHOUT_LINKS = {name: 0.0 for name, parts in MADE_OF.items() if not parts}


def solve(
    parameters: Arrays,
    choices: Mapping[str, Choice],
    results: Sequence[str],
    shape: tuple[int, ...] = (),
    threads: int = 1,
) -> dict[str, Any]:
    """As `driver.solve`."""
    if "demand_scale" in parameters:
        return _scaled(parameters, choices, results, shape, threads)
    routed, given = not parameters.keys().isdisjoint(OUTLETS), "given_effort" in parameters
    needs = [need for name in results for need in MADE_OF.get(name, [name])]
    if derive_routes := not routed and not set(needs).isdisjoint(ROUTED):
        needs = [*(name for name in needs if name not in ROUTED), "offered", "acquired"]
    lumped = [kind for kind in choices if choices[kind].exact_to < np.inf]
    needs += ["offered", "threshold"] if lumped else []
    plan = (given_plan if given else driver.solve)(parameters, choices, needs, shape, threads)
    shape = plan["scenario"].shape
    is_closed_form = driver.is_papers_case(parameters, choices)
    if {"unit_value", "shadow_demand"} & set(needs) and not (is_closed_form or "given_offered" in parameters):
        plan |= _prices_of_a_first_unit(parameters, choices, plan, threads)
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
    if "unit_value" in results and not is_closed_form:
        plan["unit_value"] = _unit_value(parameters, choices, plan, threads)
    return {
        name: x if isinstance(x := plan[name], np.ndarray) and x.shape == shape else np.full(shape, x)
        for name in ("scenario", *results)
    }


def _scaled(
    parameters: Arrays,
    choices: Mapping[str, Choice],
    results: Sequence[str],
    shape: tuple[int, ...],
    threads: int,
) -> dict[str, Any]:
    plan: dict[str, Any] = {}
    shape = np.broadcast_shapes(shape, *map(np.shape, choices["demand"].parameters))
    for part in unscaled(parameters, choices):
        for name, values in solve(part.parameters, part.choices, results, shape, threads).items():
            scaled = np.asarray(values * part.unit) if ALL_RESULTS[name].is_extensive else values
            plan[name] = np.where(part.where, scaled, plan[name]) if name in plan else scaled
    return plan


def routes_of(plan: Arrays) -> Any:
    in_use = [plan["scenario"] != IDLE, *(plan[name] > TIE * plan["acquired"] for name in ROUTES[1:])]
    return sum(np.uint8(1 << bit) * is_used for bit, is_used in enumerate(in_use))


def _prices_of_a_first_unit(
    parameters: Arrays, choices: Mapping[str, Choice], plan: Arrays, threads: int
) -> dict[str, Any]:
    """Where a capacity or a fixed demand is 0, any price up to a unit's cost clears. That cost is meant."""
    demand = choices["demand"]
    if demand.name != "fixed" and "capacity" not in parameters:
        return {}
    unwanted = np.equal(demand.parameters[0] if demand.name == "fixed" else np.inf, 0)
    closed = unwanted | (np.equal(parameters.get("capacity", np.inf), 0) & ("unit_value" in plan))
    if not np.any(closed):
        return {}
    from remanatlas_kernels.workshop.entry import plan_for

    model = (
        with_cores_bought(parameters, choices)[:2] if "given_effort" in parameters else (parameters, choices)
    )
    cost = plan_for(*model, 0.0, ["marginal_cost"], threads=threads)["marginal_cost"]
    top = parameters["price"] + parameters.get("shortage_penalty", 0.0)
    found = {}
    if "unit_value" in plan:  # Without any cores there is no cost to go by, and a unit is worth a sale.
        price = np.where(cost == np.inf, np.maximum(top, plan["unit_value"]), cost)
        found["unit_value"] = np.where(closed, price, plan["unit_value"])
    if "shadow_demand" in plan:
        has_cores = unwanted & (parameters["supply"] > 0)
        found["shadow_demand"] = np.where(has_cores, np.maximum(top - cost, 0.0), plan["shadow_demand"])
    return found


def _unit_value(parameters: Arrays, choices: Mapping[str, Choice], plan: Arrays, threads: int) -> Any:
    """Where nothing is made, many prices clear. Meant is what a first unit would bring, up to its cost."""
    if "given_offered" in parameters:
        return plan["marginal_cost"]
    if not (is_idle := plan["scenario"] == IDLE).any():
        return plan["unit_value"]
    from remanatlas_kernels.desk.entry import takings_of

    first = takings_of(parameters, choices["demand"], 0.0, ["next_value"], threads)["next_value"]
    if choices["demand"].name == "fixed":  # Its shadow price is that of serving a first unit.
        first = np.where(
            parameters["supply"] > 0, parameters["price"] + parameters.get("shortage_penalty", 0), first
        )
    return np.where(is_idle, np.minimum(first, plan["unit_value"]), plan["unit_value"])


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


def _derived(
    parameters: Arrays, choices: Mapping[str, Choice], plan: Arrays, results: Sequence[str], threads: int
) -> dict[str, Any]:
    found: dict[str, Any] = dict(WITHOUT_LINKS)
    demand, given = choices["demand"], "given_effort" in parameters
    if "clearing_price" in results:
        found["clearing_price"] = plan["unit_value"]
    if "routes" in results:
        found["routes"] = routes_of(plan)
    if "total_profit" in results:
        found["total_profit"] = plan["profit"].copy()
    if "fill_rate" in results:
        mean = plan["sales"] + plan["shortage"]
        found["fill_rate"] = np.where(mean > 0, plan["sales"] / mean, 1.0)

    priced = "shadow_capacity" in results and "capacity" in parameters and "given_offered" not in parameters
    needs_risk = "tail_profit" in results or ("regret" in results and given)
    cautious = needs_risk and "risk_level" in parameters and demand.name != "fixed"
    asked = dict(service_level="service_level" in results, next_value=priced, premium=cautious)
    asked["unsold"] = "salvaged" in results
    if fields := [name for name in asked if asked[name]]:
        own = parameters if priced or cautious else risk_neutral(parameters)
        offered = np.where(plan["scenario"] == UNSOLVED, 0.0, plan["offered"])
        from remanatlas_kernels.desk.entry import takings_of

        found |= takings_of(own, demand, offered, fields, threads)
    found["shadow_capacity"] = found["regret"] = 0.0
    found["salvaged"] = found.get("unsold")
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
