"""A plan that is given: its effort e, and perhaps its quantity q.

The cores Q = γ(e)·N are then a sunk cost, and only their use is left to decide: a newsvendor problem with
a fixed supply. Without further costs, and unless q is given too,

    maximise  p·S(q) - c·Q·∫₀ᵗ x dF(x)   with   0 ≤ q ≤ Q  and  t = F⁻¹(q/Q)

docs/model/one-period.md has this under "The wider model".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels import driver
from remanatlas_kernels.catalogue import family
from remanatlas_kernels.clearing.scenario import limits_met, scenario_of
from remanatlas_kernels.names import EFFORT_BOUNDS, GIVEN_PLAN, IDLE, TIE, UNSOLVED
from remanatlas_kernels.tables.choice import Choice

from ..batch import Arrays, Choices, Model, without

COSTED = ("acquisition_spend", "reman_spend", "recovered", "rejected", "marginal_cost")


def without_given_plan(parameters: Arrays) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name not in GIVEN_PLAN}


def committed_to(parameters: Arrays, choices: Choices, cores: Any, effort: Any) -> Model:
    """The model once these cores are bought. Its curve takes all of `supply`, at `effort_scale` a core."""
    kept, _ = without((parameters, choices), *GIVEN_PLAN, *EFFORT_BOUNDS)
    return {**kept, "supply": cores, "effort_scale": effort}, {**choices, "acquisition": Choice("committed")}


def with_cores_bought(parameters: Arrays, choices: Choices) -> tuple[Arrays, Choices, Any]:
    """The parameters and choices once the given effort is paid, and the acquisition rate γ(e) it brought."""
    effort = np.asarray(parameters["given_effort"])
    curve = choices["acquisition"]
    response = family("acquisition", curve.name).audit
    with np.errstate(over="ignore"):
        rate = response(effort, parameters["effort_scale"], *curve.parameters)[0]
    rate = np.minimum(rate, 1.0)
    return *committed_to(parameters, choices, rate * parameters["supply"], effort), rate


def given_plan(
    parameters: Arrays,
    choices: Choices,
    results: Sequence[str],
    shape: tuple[int, ...],
    threads: int,
) -> dict[str, Any]:
    """The best use of the cores that the given effort brings in."""
    bought, committed, rate = with_cores_bought(parameters, choices)
    fixed = choices["demand"].name == "fixed"
    if "given_offered" in parameters:
        plan = _given_quantity(bought, committed, parameters["given_offered"], results, shape, threads)
        uses_all, meets_demand = plan["rejected"] <= TIE, plan["shortage"] == 0
        has_failed = np.isnan(plan["profit"])
        is_idle = plan["offered"] == 0
    else:
        plan = driver.solve(bought, committed, results, shape, threads)
        _, uses_all, meets_demand = limits_met(plan["scenario"], fixed)
        has_failed = plan["scenario"] == UNSOLVED
        is_idle = plan["scenario"] == IDLE
    acquires_all = (rate >= 1 - TIE) & (choices["acquisition"].name != "exponential")
    active_scenario = scenario_of(acquires_all, uses_all, meets_demand, fixed)
    scenario = np.where(has_failed, UNSOLVED, np.where(is_idle, IDLE, active_scenario)).astype(np.uint8)
    return plan | dict(scenario=scenario, acquisition_rate=rate, shadow_supply=0.0)


def _given_quantity(
    bought: Arrays,
    choices: Choices,
    wanted: Any,
    results: Sequence[str],
    shape: tuple[int, ...],
    threads: int,
) -> dict[str, Any]:
    """The results of making the quantity `wanted`, as far as cores, capacity and a fixed demand allow."""
    from remanatlas_kernels.desk.entry import takings_of
    from remanatlas_kernels.workshop.entry import plan_for
    from remanatlas_kernels.workshop.record import Made

    demand = choices["demand"]
    offered = np.minimum(np.minimum(wanted, bought["supply"]), bought.get("capacity", np.inf))
    offered = np.minimum(offered, demand.parameters[0]) if demand.name == "fixed" else offered
    workshop_results = [name for name in results if name in Made.__annotations__]
    made = plan_for(bought, choices, offered, [*workshop_results, *COSTED], shape, threads)
    sold = takings_of(
        risk_neutral(bought), demand, offered, ["sales", "shortage", "takings", "penalty"], threads
    )
    revenue = sold["takings"] + made["recovered"]
    profit = revenue - made["acquisition_spend"] - made["reman_spend"] - sold["penalty"]
    return (
        made
        | sold
        | dict(offered=offered, revenue=revenue, profit=profit, shadow_acquired=0.0, shadow_demand=0.0)
    )


def risk_neutral(parameters: Arrays) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name != "risk_level"}
