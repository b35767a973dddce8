"""Every result of a plan whose quantities and price a link has found."""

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
AT_THE_MEAN = (
    *(*SPENDS, *ROUTES[1:], "effort", "acquired", "acquisition_rate", "rejected", "mean_wear", "threshold"),
    *("threshold_low", "wear", "shadow_supply", "shadow_acquired", "marginal_cost"),
)


def for_the_link(parameters: Arrays, choices: Choices) -> tuple[Arrays, Choices, Any]:
    """A given effort has bought its cores already. The last is the share of the market that it brought."""
    if "given_effort" not in parameters:
        return parameters, choices, None
    bought, committed, rate = with_cores_bought(parameters, choices)
    return {**parameters, **bought}, committed, rate


def plan_of(
    parameters: Arrays, choices: Choices, flows: Arrays, shape: tuple[int, ...], threads: int
) -> dict[str, Any]:
    """`flows` has the fields of `Flows`, and where the quantity varies those of the lattice's `Means`."""
    is_fixed = choices["demand"].name == "fixed"
    own, own_choices, rate = for_the_link(parameters, choices)
    made = plan_for(own, own_choices, flows["offered"], AT_THE_MEAN, shape, threads, near=flows["value"])
    made["acquisition_rate"] = made["acquisition_rate"] if rate is None else rate
    if parameters.keys().isdisjoint(OUTLETS):
        made |= one_period.routes_without_outlets(choices, flows["offered"], made["acquired"])
    with np.errstate(all="ignore"):
        plan = one_period.ZERO_WITHOUT_COUPLINGS | made | dict(flows) | _means(parameters, flows, made)
        acquires_all = (made["acquisition_rate"] >= 1 - TIE) & (choices["acquisition"].name != "exponential")
        uses_all = made["rejected"] <= TIE
        plan |= _prices(parameters, plan, is_fixed, acquires_all, uses_all)
    number = np.where(
        flows["offered"] > 0, scenario_of(acquires_all, uses_all, plan["shortage"] == 0, is_fixed), IDLE
    )
    plan["scenario"] = np.where(np.isnan(plan["profit"] + made["effort"]), UNSOLVED, number)
    plan["routes"] = one_period.routes_of(made | {"scenario": number})
    return plan


def _means(parameters: Arrays, flows: Arrays, made: Arrays) -> dict[str, Any]:
    """Quantities and money. Where the quantity never varies, those of its plan are exact."""
    offered, sales = flows["offered"], flows["sales"]
    found = {name: made[name] for name in (*SPENDS, *ROUTES[1:], "wear", "acquired", "acquisition_rate")}
    found |= dict(cost=_net(made), is_constant=True)
    if "variance" in flows:
        varies = flows["variance"] > (TIE * offered) ** 2
        means = _varying(parameters, flows, made) | dict(is_constant=False)
        found = {name: np.where(varies, means[name], exact) for name, exact in found.items()}
    acquired = found["acquired"]
    shortage, holding = flows["mean"] - sales, parameters.get("holding_cost", 0.0) * flows["carried"]
    takings = parameters["price"] * sales + parameters.get("salvage_value", 0.0) * flows["salvaged"]
    profit = takings - found["cost"] - holding - parameters.get("shortage_penalty", 0.0) * shortage
    return found | dict(
        reman_rate=np.where(acquired > 0, offered / acquired, 0.0),
        shortage=shortage,
        fill_rate=np.where(flows["mean"] > 0, sales / flows["mean"], 1.0),
        service_level=np.minimum(flows.get("service_level", shortage == 0), 1.0),
        revenue=takings + found["recovered"],
        holding_spend=holding,
        profit=profit,
        tail_profit=profit,
    )


def _net(spends: Arrays) -> Any:
    return spends["acquisition_spend"] + spends["reman_spend"] - spends["recovered"]


def _varying(parameters: Arrays, flows: Arrays, made: Arrays) -> dict[str, Any]:
    """The spends come from the workshop's plans, and their sum from its curve. They share the slight gap."""
    found = {name: flows.get(name, 0.0) for name in (*SPENDS, *ROUTES[1:], "wear", "cost")}
    gap = (found["cost"] - _net(found)) / sum(np.abs(found[name]) for name in SPENDS)
    for name, sign in zip(SPENDS, (1, 1, -1), strict=True):
        found[name] = found[name] + sign * np.nan_to_num(gap, posinf=0, neginf=0) * np.abs(found[name])
    if "given_effort" in parameters:
        return found | {name: made[name] for name in ("acquired", "acquisition_rate")}
    acquired = flows["offered"] + sum(found[name] for name in ROUTES[1:])
    return found | dict(acquired=acquired, acquisition_rate=acquired / parameters["supply"])


def _with_first_units(parameters: Arrays, plan: Arrays, top: Any) -> Any:
    """A unit's value. In a period without demand or work, any lower price clears too.

    There it is the least that a first sale would cost: to make a unit, or to save one that is written off.
    """
    is_still = (plan["mean"] + plan["offered"] + plan["carried"]) == 0
    first = np.minimum(np.minimum(top, plan["marginal_cost"]), np.where(plan["stock"] > 0, 0.0, np.inf))
    return np.where(is_still, first, plan["value"])


def _prices(
    parameters: Arrays, plan: Arrays, is_fixed: bool, acquires_all: Any, uses_all: Any
) -> dict[str, Any]:
    """The link knows what a unit in hand is worth. The workshop gets that, less the price of its capacity."""
    offered, cost, value = plan["offered"], plan["marginal_cost"], plan["value"]
    if "given_offered" in parameters:
        shadows = dict.fromkeys(("shadow_supply", "shadow_acquired", "shadow_demand", "shadow_capacity"), 0.0)
        return shadows | dict(unit_value=cost, clearing_price=value)
    top = parameters["price"] + parameters.get("shortage_penalty", 0.0)
    capacity = parameters.get("capacity", np.inf)
    # Where nothing happens, meant is the worth of a first unit, as in one period. A hub would buy that.
    if is_fixed and "has_hub" not in plan:
        value = _with_first_units(parameters, plan, top)
    scarcity = plan.get("scarcity", np.maximum(value - cost, 0.0) * (offered >= capacity * (1 - TIE)))
    scarcity = np.where(plan["most"] == capacity, scarcity, 0.0)
    # At a kink of its cost the workshop is paid more than the last unit costs, and its limits take the rest.
    beyond = np.where(plan["is_constant"] & (offered > 0), np.maximum(value - scarcity - cost, 0.0), 0.0)
    for_cores = plan["shadow_supply"] + acquires_all * offered * beyond
    return dict(
        clearing_price=plan["value"],
        unit_value=value - scarcity,
        shadow_capacity=scarcity,
        shadow_demand=np.maximum(top - value, 0.0) * is_fixed,
        shadow_supply=0.0 if "given_effort" in parameters else for_cores,
        shadow_acquired=plan["shadow_acquired"] + uses_all * beyond,
    )
