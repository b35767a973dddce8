"""Any result of one firm in one period: a newsvendor with its own supply of cores.

The kernels find the best plan, where supply(w) = order(w). The other results follow from it here.
docs/model/one-period.md derives them under "One equation" and "Shadow prices".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels import driver
from remanatlas_kernels.names import IDLE, OUTLETS, ROUTES, TIE, UNSOLVED
from remanatlas_kernels.tables.choice import wear_range

from ...schema.results import ALL_RESULTS
from ..batch import Arrays, Choices
from .given import given_plan, risk_neutral, with_cores_bought
from .scaling import unscaled

ROUTED = ("reused", "refurbished", "scrapped", "threshold_low")  # The solvers find these only with outlets.
MADE_OF = {name: result.made_of for name, result in ALL_RESULTS.items() if result.made_of is not None}
ZERO_WITHOUT_COUPLINGS = {name: 0.0 for name, parts in MADE_OF.items() if not parts}


def solve(
    parameters: Arrays,
    choices: Choices,
    results: Sequence[str],
    shape: tuple[int, ...] = (),
    threads: int = 1,
) -> dict[str, Any]:
    """The scenario and these results, for valid parameters that broadcast together and against `shape`."""
    if "demand_scale" in parameters:
        return _solve_scaled(parameters, choices, results, shape, threads)
    plan = _solved_results(
        parameters, choices, [part for name in results for part in MADE_OF.get(name, [name])], shape, threads
    )
    if not MADE_OF.keys().isdisjoint(results):
        with np.errstate(all="ignore"):
            plan |= _derived_results(parameters, choices, plan, results, threads)
    if "unit_value" in results and not driver.is_papers_case(parameters, choices):
        plan["unit_value"] = _unit_value(parameters, choices, plan, threads)
    shape = plan["scenario"].shape
    answers = {}
    for name in "scenario", *results:
        is_whole = isinstance(plan[name], np.ndarray) and plan[name].shape == shape
        answers[name] = plan[name] if is_whole else np.full(shape, plan[name])
    return answers


def _solve_scaled(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...], threads: int
) -> dict[str, Any]:
    """Solve a model with `demand_scale` in units of that scale, and scale the quantities and money back."""
    plan: dict[str, Any] = {}
    shape = np.broadcast_shapes(shape, *map(np.shape, choices["demand"].parameters))
    for part in unscaled(parameters, choices):
        for name, values in solve(part.parameters, part.choices, results, shape, threads).items():
            scaled = np.asarray(values * part.unit) if ALL_RESULTS[name].is_extensive else values
            plan[name] = np.where(part.where, scaled, plan[name]) if name in plan else scaled
    return plan


def _solved_results(
    parameters: Arrays, choices: Choices, names: list[str], shape: tuple[int, ...], threads: int
) -> dict[str, Any]:
    """The results that the kernels find, amended where a multiplier is not unique or a table is inexact."""
    lacks_routes = parameters.keys().isdisjoint(OUTLETS) and not set(names).isdisjoint(ROUTED)
    if lacks_routes:
        names = [*(name for name in names if name not in ROUTED), "offered", "acquired"]
    # The table of a long tail is exact only up to some value, and a plan beyond that is unsolved.
    cut_short = [kind for kind in choices if choices[kind].exact_to < np.inf]
    if cut_short:
        names = [*names, "offered", "threshold"]
    solver = given_plan if "given_effort" in parameters else driver.solve
    plan = solver(parameters, choices, names, shape, threads)
    has_prices = "unit_value" in names or "shadow_demand" in names
    if has_prices and not (driver.is_papers_case(parameters, choices) or "given_offered" in parameters):
        plan |= _prices_of_a_first_unit(parameters, choices, plan, threads)
    for kind in cut_short:
        reach = plan["threshold"] if kind == "quality" else highest_quantile(parameters, plan["offered"])
        np.copyto(plan["scenario"], UNSOLVED, where=reach > choices[kind].exact_to)
    if lacks_routes:
        plan |= routes_without_outlets(choices, plan["offered"], plan["acquired"])
    return plan


def routes_without_outlets(choices: Choices, offered: Any, acquired: Any) -> dict[str, Any]:
    """The routes without outlets: the least worn cores are remanufactured, and all others are scrapped."""
    least_wear = np.where(offered > 0, wear_range(choices["quality"])[0], 0.0)
    return dict(reused=0.0, refurbished=0.0, scrapped=acquired - offered, threshold_low=least_wear)


def failures(choices: Choices, offered: Any, acquired: Any) -> Any:
    """The repairs that fail, where each grade has its own yield. Any other model has none here."""
    repairs = choices["quality"].repairs
    if repairs is None:
        return 0.0
    share = np.interp(offered / acquired, repairs.shares, repairs.failures)
    return np.where(share > TIE * offered / acquired, acquired * share, 0.0)  # Less is only rounding.


def routes_of(plan: Arrays) -> Any:
    """A code with one bit for each route that is in use."""
    in_use = [plan["scenario"] != IDLE, *(plan[name] > TIE * plan["acquired"] for name in ROUTES[1:])]
    return sum(np.uint8(1 << bit) * is_used for bit, is_used in enumerate(in_use))


def _prices_of_a_first_unit(
    parameters: Arrays, choices: Choices, plan: Arrays, threads: int
) -> dict[str, Any]:
    """`unit_value` and `shadow_demand`, amended where the capacity or a fixed demand is 0.

    The multiplier is not unique there, so take its limit from the right. Empty if no case needs that.
    """
    demand = choices["demand"]
    if demand.name != "fixed" and "capacity" not in parameters:
        return {}
    has_no_demand = np.equal(demand.parameters[0] if demand.name == "fixed" else np.inf, 0)
    has_no_capacity = np.equal(parameters.get("capacity", np.inf), 0)
    is_closed = has_no_demand | (has_no_capacity & ("unit_value" in plan))
    if not np.any(is_closed):
        return {}
    from remanatlas_kernels.workshop.entry import plan_for

    model = (parameters, choices)
    if "given_effort" in parameters:
        model = with_cores_bought(parameters, choices)[:2]
    first_cost = plan_for(*model, 0.0, ["marginal_cost"], threads=threads)["marginal_cost"]
    worth_of_a_sale = parameters["price"] + parameters.get("shortage_penalty", 0.0)
    prices = {}
    if "unit_value" in plan:  # Without any cores there is no cost to go by, and a unit is worth a sale.
        price = np.where(first_cost == np.inf, np.maximum(worth_of_a_sale, plan["unit_value"]), first_cost)
        prices["unit_value"] = np.where(is_closed, price, plan["unit_value"])
    if "shadow_demand" in plan:
        could_serve = has_no_demand & (parameters["supply"] > 0)
        gain = np.maximum(worth_of_a_sale - first_cost, 0.0)
        prices["shadow_demand"] = np.where(could_serve, gain, plan["shadow_demand"])
    return prices


def _unit_value(parameters: Arrays, choices: Choices, plan: Arrays, threads: int) -> Any:
    """The result `unit_value`, which for a given quantity is the marginal cost.

    At q = 0 the multiplier is not unique. Return what a first unit would bring, or its cost if that is less.
    """
    if "given_offered" in parameters:
        return plan["marginal_cost"]
    is_idle = plan["scenario"] == IDLE
    if not is_idle.any():
        return plan["unit_value"]
    from remanatlas_kernels.desk.entry import takings_of

    first_unit_worth = takings_of(parameters, choices["demand"], 0.0, ["next_value"], threads)["next_value"]
    if choices["demand"].name == "fixed":  # Its shadow price is that of serving a first unit.
        worth_of_a_sale = parameters["price"] + parameters.get("shortage_penalty", 0)
        first_unit_worth = np.where(parameters["supply"] > 0, worth_of_a_sale, first_unit_worth)
    return np.where(is_idle, np.minimum(first_unit_worth, plan["unit_value"]), plan["unit_value"])


def highest_quantile(parameters: Arrays, offered: Any) -> Any:
    """The highest demand that the quantity can depend on. A risk level with a penalty looks beyond it."""
    penalty = np.asarray(parameters.get("shortage_penalty", 0.0) if "risk_level" in parameters else 0.0)
    margin = parameters["price"] - parameters.get("salvage_value", 0.0)
    # The order is a mean of two quantiles, weighted p - h and ℓ. The upper is greatest if the lower is 0.
    return offered * (1 + margin / np.where(penalty > 0, penalty, np.inf))


def _derived_results(
    parameters: Arrays, choices: Choices, plan: Arrays, results: Sequence[str], threads: int
) -> dict[str, Any]:
    """The results that follow from the kernels' own. Where one of them fails, mark `plan` as unsolved."""
    derived: dict[str, Any] = ZERO_WITHOUT_COUPLINGS | {"shadow_capacity": 0.0}
    derived |= _ask_the_desk(parameters, choices, plan, results, threads)
    if "clearing_price" in results:
        derived["clearing_price"] = plan["unit_value"]
    if "routes" in results:
        derived["routes"] = routes_of(plan)
    if "failed" in results:
        derived["failed"] = failures(choices, plan["offered"], plan["acquired"])
    if "total_profit" in results:
        derived["total_profit"] = plan["profit"].copy()
    if "fill_rate" in results:
        mean_demand = plan["sales"] + plan["shortage"]
        derived["fill_rate"] = np.where(mean_demand > 0, plan["sales"] / mean_demand, 1.0)
    if "salvaged" in results:
        derived["salvaged"] = derived["unsold"]
    if "tail_profit" in results:
        derived["tail_profit"] = plan["profit"] - derived.get("premium", 0.0)
    if "next_value" in derived:
        capacity = parameters["capacity"]
        binds = plan["offered"] >= capacity * (1 - TIE)
        if choices["demand"].name == "fixed":  # Where both bind, demand takes the multiplier.
            binds &= capacity < np.asarray(choices["demand"].parameters[0]) * (1 - TIE)
        derived["shadow_capacity"] = np.where(
            binds, np.maximum(derived["next_value"] - plan["unit_value"], 0), 0.0
        )
    for name in {"shadow_capacity", "tail_profit"}.intersection(results):
        np.copyto(plan["scenario"], UNSOLVED, where=np.isnan(derived[name]))
    return derived


def _ask_the_desk(
    parameters: Arrays, choices: Choices, plan: Arrays, results: Sequence[str], threads: int
) -> Arrays:
    """The desk's figures at the plan's quantity, as far as these results need them.

    `next_value` is the worth of one more unit, and `premium` is the expected profit less the tail profit.
    """
    fields = []
    if "shadow_capacity" in results and "capacity" in parameters and "given_offered" not in parameters:
        fields.append("next_value")
    if "tail_profit" in results and "risk_level" in parameters and choices["demand"].name != "fixed":
        fields.append("premium")
    if not fields:  # The others are the same at any risk level, and quicker to find without one.
        parameters = risk_neutral(parameters)
    if "service_level" in results:
        fields.append("service_level")
    if "salvaged" in results:
        fields.append("unsold")
    if not fields:
        return {}
    from remanatlas_kernels.desk.entry import takings_of

    offered = np.where(plan["scenario"] == UNSOLVED, 0.0, plan["offered"])
    return takings_of(parameters, choices["demand"], offered, fields, threads)
