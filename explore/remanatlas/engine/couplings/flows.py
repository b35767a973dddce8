"""Primal recovery: every result of a plan whose quantities and price a coupling has found.

The workshop's cheapest plan for the quantity q gives the costs C(q), and then

    profit = p·sales + h·salvaged - C(q) - k·carried - ℓ·shortage

docs/stock.md defines the results under "The model", and docs/model.md the multipliers under "Shadow prices".
"""

from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import scenario_of
from remanatlas_kernels.names import IDLE, OUTLETS, ROUTES, TIE, UNSOLVED
from remanatlas_kernels.workshop.entry import plan_for

from ..batch import Arrays, Choices
from ..single import one_period
from ..single.given import with_cores_bought

SPENDS = ("acquisition_spend", "reman_spend", "recovered")
DETAILED = {
    *SPENDS,
    *ROUTES[1:],
    "wear",
    "revenue",
    "acquired",
    "acquisition_rate",
    "reman_rate",
    "service_level",
}
# The workshop's results that are read from its plan for the mean quantity.
AT_THE_MEAN = (
    *(*SPENDS, *ROUTES[1:], "effort", "acquired", "acquisition_rate", "rejected", "mean_wear", "threshold"),
    *("threshold_low", "wear", "shadow_supply", "shadow_acquired", "marginal_cost"),
)


def for_the_link(parameters: Arrays, choices: Choices) -> tuple[Arrays, Choices, Any]:
    """The parameters and choices that a coupling solves with, and the acquisition rate of a given effort.

    A given effort has bought its cores already. Without one the model is unchanged, and the rate is None.
    """
    if "given_effort" not in parameters:
        return parameters, choices, None
    bought, committed, rate = with_cores_bought(parameters, choices)
    return {**parameters, **bought}, committed, rate


def plan_of(
    parameters: Arrays, choices: Choices, flows: Arrays, shape: tuple[int, ...], threads: int
) -> dict[str, Any]:
    """All results of the plan with these flows.

    `flows` has the quantities (stock, offered, sales, salvaged, carried), the `value` of a unit in hand, the
    `mean` demand and the `most` that may be made. Where the quantity varies, it also has the lattice's
    `Means`.
    """
    is_fixed = choices["demand"].name == "fixed"
    link_parameters, link_choices, rate = for_the_link(parameters, choices)
    made = plan_for(
        link_parameters, link_choices, flows["offered"], AT_THE_MEAN, shape, threads, near=flows["value"]
    )
    made["acquisition_rate"] = made["acquisition_rate"] if rate is None else rate
    if parameters.keys().isdisjoint(OUTLETS):
        made |= one_period.routes_without_outlets(choices, flows["offered"], made["acquired"])
    with np.errstate(all="ignore"):
        plan = one_period.ZERO_WITHOUT_COUPLINGS | made | dict(flows) | _means(parameters, flows, made)
        acquires_all = (made["acquisition_rate"] >= 1 - TIE) & (choices["acquisition"].name != "exponential")
        uses_all = made["rejected"] <= TIE
        plan |= _prices(parameters, plan, is_fixed, acquires_all, uses_all)
    scenario = np.where(
        flows["offered"] > 0, scenario_of(acquires_all, uses_all, plan["shortage"] == 0, is_fixed), IDLE
    )
    plan["scenario"] = np.where(np.isnan(plan["profit"] + made["effort"]), UNSOLVED, scenario)
    plan["routes"] = one_period.routes_of(made | {"scenario": scenario})
    return plan


def _means(parameters: Arrays, flows: Arrays, made: Arrays) -> dict[str, Any]:
    """The mean quantities and money. Where the quantity never varies, those of its plan `made` are exact."""
    offered, sales = flows["offered"], flows["sales"]
    results = {name: made[name] for name in (*SPENDS, *ROUTES[1:], "wear", "acquired", "acquisition_rate")}
    results |= dict(cost=_net(made), is_constant=True)
    if "variance" in flows:
        varies = flows["variance"] > (TIE * offered) ** 2
        means = _varying(parameters, flows, made) | dict(is_constant=False)
        results = {name: np.where(varies, means[name], exact) for name, exact in results.items()}
    acquired = results["acquired"]
    shortage = flows["mean"] - sales
    holding = parameters.get("holding_cost", 0.0) * flows["carried"]
    takings = parameters["price"] * sales + parameters.get("salvage_value", 0.0) * flows["salvaged"]
    profit = takings - results["cost"] - holding - parameters.get("shortage_penalty", 0.0) * shortage
    return results | dict(
        reman_rate=np.where(acquired > 0, offered / acquired, 0.0),
        shortage=shortage,
        fill_rate=np.where(flows["mean"] > 0, sales / flows["mean"], 1.0),
        service_level=np.minimum(flows.get("service_level", shortage == 0), 1.0),
        revenue=takings + results["recovered"],
        holding_spend=holding,
        profit=profit,
        tail_profit=profit,
    )


def _net(spends: Arrays) -> Any:
    return spends["acquisition_spend"] + spends["reman_spend"] - spends["recovered"]


def _varying(parameters: Arrays, flows: Arrays, made: Arrays) -> dict[str, Any]:
    """The workshop's mean results, where the quantity varies with the stock.

    The spends come from the workshop's plans, and the net cost from its cost curve. The slight gap between
    them is spread over the spends, in proportion to their sizes.
    """
    means = {name: flows.get(name, 0.0) for name in (*SPENDS, *ROUTES[1:], "wear", "cost")}
    gap = (means["cost"] - _net(means)) / sum(np.abs(means[name]) for name in SPENDS)
    for name, sign in zip(SPENDS, (1, 1, -1), strict=True):
        means[name] = means[name] + sign * np.nan_to_num(gap, posinf=0, neginf=0) * np.abs(means[name])
    if "given_effort" in parameters:
        return means | {name: made[name] for name in ("acquired", "acquisition_rate")}
    acquired = flows["offered"] + sum(means[name] for name in ROUTES[1:])
    return means | dict(acquired=acquired, acquisition_rate=acquired / parameters["supply"])


def _with_first_units(parameters: Arrays, plan: Arrays, top: Any) -> Any:
    """The value of a unit, made unique in periods without demand or work, where any lower price clears too.

    There it is the least that a first sale would cost: to make a unit, or to save one that is written off. It
    is at most `top`, the price plus the shortage penalty.
    """
    is_inactive = (plan["mean"] + plan["offered"] + plan["carried"]) == 0
    first_unit_cost = np.minimum(
        np.minimum(top, plan["marginal_cost"]), np.where(plan["stock"] > 0, 0.0, np.inf)
    )
    return np.where(is_inactive, first_unit_cost, plan["value"])


def _prices(
    parameters: Arrays, plan: Arrays, is_fixed: bool, acquires_all: Any, uses_all: Any
) -> dict[str, Any]:
    """The unit value and the shadow prices, from what the coupling finds a unit in hand to be worth.

    The workshop gets that worth, less the shadow price of its capacity.
    """
    offered, marginal_cost, value = plan["offered"], plan["marginal_cost"], plan["value"]
    if "given_offered" in parameters:
        shadows = dict.fromkeys(("shadow_supply", "shadow_acquired", "shadow_demand", "shadow_capacity"), 0.0)
        return shadows | dict(unit_value=marginal_cost, clearing_price=value)
    sale_value = parameters["price"] + parameters.get("shortage_penalty", 0.0)
    capacity = parameters.get("capacity", np.inf)
    # Where nothing happens, report the worth of a first unit, as in one period. A hub would buy that unit.
    if is_fixed and "has_hub" not in plan:
        value = _with_first_units(parameters, plan, sale_value)
    scarcity = plan.get(
        "scarcity", np.maximum(value - marginal_cost, 0.0) * (offered >= capacity * (1 - TIE))
    )
    scarcity = np.where(plan["most"] == capacity, scarcity, 0.0)
    # At a kink of its cost the workshop is paid more than the last unit costs, and its limits take the rest.
    rent = np.where(
        plan["is_constant"] & (offered > 0), np.maximum(value - scarcity - marginal_cost, 0.0), 0.0
    )
    for_cores = plan["shadow_supply"] + acquires_all * offered * rent
    return dict(
        clearing_price=plan["value"],
        unit_value=value - scarcity,
        shadow_capacity=scarcity,
        shadow_demand=np.maximum(sale_value - value, 0.0) * is_fixed,
        shadow_supply=0.0 if "given_effort" in parameters else for_cores,
        shadow_acquired=plan["shadow_acquired"] + uses_all * rent,
    )
