"""Primal recovery: every result of a plan whose quantities and price a coupling has found.

The workshop's cheapest plan for the quantity q gives the costs C(q), and then

    profit = p·sales + h·salvaged - C(q) - k·carried - ℓ·shortage

docs/model/stock.md defines the results under "What the results mean", and docs/model/one-period.md the
multipliers under "Shadow prices".
"""

from collections.abc import Collection, Sequence
from functools import reduce
from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import scenario_of
from remanatlas_kernels.desk.entry import takings_of
from remanatlas_kernels.names import EFFORT_BOUNDS, IDLE, LARGEST, OUTLETS, ROUTES, TIE, UNSOLVED
from remanatlas_kernels.tables.choice import wear_range
from remanatlas_kernels.workshop.entry import plan_for

from ..batch import Arrays, Choices, Model, without
from ..single import one_period
from ..single.given import with_cores_bought

SPENDS = ("acquisition_spend", "reman_spend", "recovered")
# Where the quantity varies, these means take another pass over the lattice.
DETAILED = {
    *SPENDS,
    *ROUTES[1:],
    *("wear", "failed", "revenue", "acquired", "acquisition_rate", "reman_rate", "service_level"),
}
# The workshop's results that are read from its plan for the mean quantity. Every plan needs the first.
ESSENTIAL = (*SPENDS, "acquired", "acquisition_rate", "rejected", "marginal_cost")
AT_THE_MEAN = (
    *ESSENTIAL,
    *(
        *ROUTES[1:],
        "effort",
        "mean_wear",
        "threshold",
        "threshold_low",
        "wear",
        "shadow_supply",
        "shadow_acquired",
    ),
)
PRICES = {
    "clearing_price",
    "unit_value",
    "shadow_capacity",
    "shadow_demand",
    "shadow_supply",
    "shadow_acquired",
}


def for_the_link(parameters: Arrays, choices: Choices) -> Model:
    """The model that a coupling solves with. A given effort has bought its cores already."""
    if "given_effort" not in parameters:
        return parameters, choices
    bought, committed, _ = with_cores_bought(parameters, choices)
    return without(({**parameters, **bought}, committed), *EFFORT_BOUNDS)


def flows_of_one_period(
    model: Model, on_offer: Any, further: Collection[str], threads: int
) -> dict[str, Any]:
    """The flows of a desk with these units on offer, and no stock.

    It adds any of the `further` fields service_level, next_value and premium.
    """
    parameters, choices = model
    scale = parameters.get("demand_scale", 1.0)
    fields = ["sales", "shortage", *{"service_level", "next_value", "premium"}.intersection(further)]
    sold = takings_of(
        parameters, choices["demand"], on_offer / np.where(scale > 0, scale, 1.0), fields, threads
    )
    sales = scale * sold["sales"]
    flows = dict(sales=sales, mean=scale * (sold["sales"] + sold["shortage"]), stock=0.0, carried=0.0)
    flows["salvaged"] = np.maximum(on_offer - sales, 0.0)
    if "service_level" in sold:
        flows["service_level"] = np.where(scale > 0, sold["service_level"], 1.0)
    if "next_value" in sold:
        flows["next_value"] = np.where(scale > 0, sold["next_value"], parameters.get("salvage_value", 0.0))
    if "premium" in sold:
        flows["premium"] = scale * sold["premium"]
    return flows


def plans_of(
    sources: Sequence[Model],
    flows: Arrays,
    shares: Sequence[Arrays],
    results: Collection[str],
    shape: tuple[int, ...],
    threads: int,
) -> list[dict[str, Any]]:
    """The scenario and the `results` of each source of a firm with these flows.

    `flows` has the quantities (stock, offered, sales, salvaged, carried), the `value` of a unit in hand, the
    `mean` demand and the `most` that may be made. Each of the `shares` has what a source has `offered`. Where
    that varies, it also has the lattice's means, with their net `cost` and their `variance`. It may also have
    the price that the source is `paid`, and where that `is_paid`.
    """
    parameters, choices = sources[0]
    is_fixed = choices["demand"].name == "fixed"
    with np.errstate(all="ignore"):
        desk = _of_the_desk(parameters, flows, results)
        plans = [
            _of_a_workshop(source, share, flows["value"], results, shape, threads)
            for source, share in zip(sources, shares, strict=True)
        ]
        if not PRICES.isdisjoint(results):
            desk |= _prices_of_the_desk(sources, plans, desk, is_fixed)
        for place, (source, plan) in enumerate(zip(sources, plans, strict=True)):
            plan |= desk
            plan |= _money(plan, has_the_desk=place == 0)
            if not PRICES.isdisjoint(results):
                plan |= _prices_of_a_workshop(source, plan, results)
            scenario = scenario_of(plan["acquires_all"], plan["uses_all"], desk["shortage"] == 0, is_fixed)
            plan["scenario"] = np.where(plan["offered"] > 0, scenario, np.uint8(IDLE))
            if "routes" in results:
                plan["routes"] = one_period.routes_of({**plan["at_the_mean"], "scenario": plan["scenario"]})
            np.copyto(plan["scenario"], UNSOLVED, where=np.isnan(plan["profit"] + plan["rejected"]))
    return [{name: plan[name] for name in ("scenario", *results)} for plan in plans]


def _of_the_desk(parameters: Arrays, flows: Arrays, results: Collection[str]) -> dict[str, Any]:
    """What belongs to all sources together. `in_all` is their quantity."""
    desk = one_period.ZERO_WITHOUT_COUPLINGS | {
        name: flows[name] for name in flows if name not in ("offered", "cost")
    }
    desk["in_all"] = flows["offered"]
    sales = flows["sales"]
    shortage = desk["shortage"] = flows["mean"] - sales
    desk["holding_spend"] = parameters.get("holding_cost", 0.0) * flows["carried"]
    desk["takings"] = parameters["price"] * sales + parameters.get("salvage_value", 0.0) * flows["salvaged"]
    desk["penalty"] = parameters.get("shortage_penalty", 0.0) * shortage
    if "fill_rate" in results:
        desk["fill_rate"] = np.where(flows["mean"] > 0, sales / flows["mean"], 1.0)
    if "service_level" in results:
        desk["service_level"] = np.minimum(flows.get("service_level", shortage == 0), 1.0)
    return desk


def _of_a_workshop(
    source: Model, share: Arrays, near: Any, results: Collection[str], shape: tuple[int, ...], threads: int
) -> dict[str, Any]:
    """One source's mean results. Where its quantity never varies, those of its plan for that are exact."""
    parameters, choices = source
    offered = share["offered"]
    asked = {*ESSENTIAL, *results, *(ROUTES[1:] if "routes" in results else ())}
    fields = [name for name in AT_THE_MEAN if name in asked]
    # A given quantity follows no price.
    hints = (
        {}
        if "given_offered" in parameters
        else dict(near=share.get("paid", near), is_paid=share.get("is_paid"))
    )
    made = plan_for(*for_the_link(*source), offered, fields, shape, threads, **hints)
    if "given_effort" in parameters:
        made["acquisition_rate"] = with_cores_bought(*source)[2]
    if parameters.keys().isdisjoint(OUTLETS) and not asked.isdisjoint(one_period.ROUTED):
        made |= one_period.routes_without_outlets(choices, offered, made["acquired"])
    if "failed" in results:
        made["failed"] = one_period.failures(choices, offered, made["acquired"])
    plan: dict[str, Any] = {
        **made,
        "offered": offered,
        "cost": _net(made),
        "is_constant": True,
        "at_the_mean": made,
    }
    if "variance" in share:
        varies = share["variance"] > (TIE * offered) ** 2
        means = _varying(parameters, share, made) | dict(is_constant=False)
        plan |= {name: np.where(varies, means[name], plan[name]) for name in means.keys() & plan.keys()}
    if "reman_rate" in results:
        plan["reman_rate"] = np.where(plan["acquired"] > 0, offered / plan["acquired"], 0.0)
    plan["acquires_all"] = (made["acquisition_rate"] >= 1 - TIE) & (
        choices["acquisition"].name != "exponential"
    )
    plan["uses_all"] = made["rejected"] <= TIE
    return plan


def _money(plan: Arrays, has_the_desk: bool) -> dict[str, Any]:
    """A source's part of the firm's revenue and profit. One of them has all that the desk takes and pays."""
    if not has_the_desk:
        profit = -plan["cost"]
        return dict(revenue=plan["recovered"], profit=profit, tail_profit=profit)
    profit = plan["takings"] - plan["cost"] - plan["holding_spend"] - plan["penalty"]
    tail_profit = profit - plan["premium"] if "premium" in plan else profit
    return dict(revenue=plan["takings"] + plan["recovered"], profit=profit, tail_profit=tail_profit)


def _net(spends: Arrays) -> Any:
    return spends["acquisition_spend"] + spends["reman_spend"] - spends["recovered"]


def _varying(parameters: Arrays, share: Arrays, made: Arrays) -> dict[str, Any]:
    """A workshop's mean results, where its quantity varies with the stock.

    The spends come from the workshop's plans, and the net cost from its cost curve. The slight gap between
    them is spread over the spends, in proportion to their sizes.
    """
    means = {name: share[name] for name in (*SPENDS, *ROUTES[1:], "wear", "failed", "cost")}
    gap = (means["cost"] - _net(means)) / sum(np.abs(means[name]) for name in SPENDS)
    for name, sign in zip(SPENDS, (1, 1, -1), strict=True):
        means[name] = means[name] + sign * np.nan_to_num(gap, posinf=0, neginf=0) * np.abs(means[name])
    if "given_effort" in parameters:
        return means
    acquired = share["offered"] + sum(means[name] for name in ROUTES[1:])
    return means | dict(acquired=acquired, acquisition_rate=acquired / parameters["supply"])


def _marginal_cost(sources: Sequence[Model], plans: Sequence[Arrays]) -> Any:
    """The cost of the dearest unit that is made, or else of the cheapest that could be. None is given."""
    free = [plan for (own, _), plan in zip(sources, plans, strict=True) if "given_offered" not in own]
    if len(free) == 1:
        return free[0]["marginal_cost"]
    made = (np.where(plan["offered"] > 0, plan["marginal_cost"], -np.inf) for plan in free)
    dearest = reduce(np.maximum, made, np.array(-np.inf))
    cheapest = reduce(np.minimum, (plan["marginal_cost"] for plan in free), np.array(np.inf))
    return np.where(dearest > -np.inf, dearest, cheapest)


def _with_first_units(desk: Arrays, marginal_cost: Any, top: Any) -> Any:
    """The value of a unit, made unique in periods without demand or work, where any lower price clears too.

    There it is the least that a first sale would cost: to make a unit, or to save one that is written off. It
    is at most `top`, the price plus the shortage penalty.
    """
    is_inactive = (desk["mean"] + desk["in_all"] + desk["carried"]) == 0
    first_unit_cost = np.minimum(np.minimum(top, marginal_cost), np.where(desk["stock"] > 0, 0.0, np.inf))
    return np.where(is_inactive, first_unit_cost, desk["value"])


def _prices_of_the_desk(
    sources: Sequence[Model], plans: Sequence[Arrays], desk: Arrays, is_fixed: bool
) -> dict[str, Any]:
    """The unit value and the desk's shadow prices, from what the coupling finds a unit in hand to be worth.

    The workshops get that worth, less the shadow price of their capacity.
    """
    parameters = sources[0][0]
    value = desk["value"]
    if len(sources) == 1 and "given_offered" in parameters:
        return dict(
            clearing_price=value, unit_value=plans[0]["marginal_cost"], shadow_demand=0.0, shadow_capacity=0.0
        )
    marginal_cost = _marginal_cost(sources, plans)
    sale_value = parameters["price"] + parameters.get("shortage_penalty", 0.0)
    # Where nothing happens, report the worth of a first unit, as in one period. A hub would buy that unit.
    if is_fixed and "has_hub" not in desk:
        value = _with_first_units(desk, marginal_cost, sale_value)
    scarcity: Any = 0.0
    if "capacity" in parameters and not all("given_offered" in own for own, _ in sources):
        is_full = desk["in_all"] >= parameters["capacity"] * (1 - TIE)
        scarcity = desk.get("scarcity", np.maximum(value - marginal_cost, 0.0) * is_full)
        scarcity = np.where(desk["most"] == parameters["capacity"], scarcity, 0.0)
    return dict(
        clearing_price=desk["value"],
        unit_value=value - scarcity,
        shadow_capacity=scarcity,
        shadow_demand=np.maximum(sale_value - value, 0.0) if is_fixed else 0.0,
    )


def _prices_of_a_workshop(source: Model, plan: Arrays, results: Collection[str]) -> dict[str, Any]:
    """Its two shadow prices. At a kink of its cost it is paid more than the last unit costs.

    Its limits take that rent.
    """
    parameters, choices = source
    if "given_offered" in parameters:
        return dict(shadow_supply=0.0, shadow_acquired=0.0)
    offered = plan["offered"]
    has_a_rent = plan["is_constant"] & (offered > 0)
    rent = np.where(has_a_rent, np.maximum(plan["unit_value"] - plan["marginal_cost"], 0.0), 0.0)
    prices: dict[str, Any] = {}
    if "shadow_acquired" in results:
        # Where wear has no end, some core never pays, though too few to count.
        has_a_worst = (wear_range(choices["quality"])[1] < LARGEST) | (parameters["reman_cost"] == 0)
        prices["shadow_acquired"] = plan["shadow_acquired"] + (plan["uses_all"] & has_a_worst) * rent
    if "shadow_supply" in results:
        is_forced = (
            "given_effort" in parameters or parameters.get("effort_low", -1) >= parameters["effort_scale"]
        )
        for_cores = plan["shadow_supply"] + plan["acquires_all"] * offered * rent
        prices["shadow_supply"] = np.where(is_forced, 0.0, for_cores)
    return prices
