"""Members that share the hours of a workshop. An hour's price adds to the costs until the hours suffice."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..clearing.scenario import limits_met, scenario_of
from ..links.crossing import crossing
from ..links.team import Arrays, Group, Model, Team
from ..names import IDLE, SLACK, TIE, UNSOLVED

Solver = Callable[[Team, Sequence[str]], dict[str, Any]]

COSTS = {"base_cost": "base_hours", "reman_cost": "reman_hours"}
PRECISION = {False: 1e-11, True: 1e-4}  # Of an hour's price, by whether the plans come from a lattice.
GROWTH, MOST_RISES = 8.0, 16  # Of the first bracket.


def is_rough(team: Team) -> bool:
    return any("holding_cost" in x.parameters and x.choices["demand"].name != "fixed" for x in team.groups)


def priced(team: Team, price: Any) -> Team:
    """Every member gets a base cost, since the closed form does not add up the wear."""

    def change(group: Group) -> Model:
        own = group.parameters
        costs = {
            cost: own.get(cost, 0.0)
            + (own[hours] * price if hours in own else np.zeros((1,) * own["price"].ndim))
            for cost, hours in COSTS.items()
        }
        return {**own, **costs}, group.choices

    return team.changed(change)


def at_a_price(solve: Solver, team: Team, results: Sequence[str], price: Any) -> dict[str, Any]:
    """The plans with their hours. The price steers them, but is no money."""
    plan = solve(priced(team, price), [*results, "offered", "wear"])
    plan["hours"] = team.number("base_hours") * plan["offered"] + team.number("reman_hours") * plan["wear"]
    for name, sign in ("profit", 1), ("tail_profit", 1), ("reman_spend", -1):
        plan |= {name: plan[name] + sign * price * plan["hours"]} if name in plan else {}
    return plan | dict(shadow_hours=np.broadcast_to(price, plan["hours"].shape))


def shared(solve: Solver, team: Team, results: Sequence[str]) -> dict[str, Any]:
    """With stock, the limit holds for the long-run means."""
    if not team.has("workshop_hours"):
        return at_a_price(solve, team, results, 0.0)
    long_run = team.without("opening_stock") if team.has("holding_cost") else team

    def spare(some: Team, _: Any, price: Any) -> Any:
        plan = at_a_price(solve, some, [], price)
        left = some.number("workshop_hours")[0] * (1 + TIE / 10) - plan["hours"].sum(axis=0)
        return np.where((plan["scenario"] == UNSOLVED).any(axis=0), np.nan, left)

    share, limit = PRECISION[is_rough(team)], team.number("workshop_hours")[0]
    floor = PRECISION[False] * _worth_of_an_hour(team, "price", "scrap_value")
    prices = crossing(long_run, spare, _bracket(long_run, spare), share, floor.ravel(), any_root=False)
    has_failed, (low, high) = np.isnan(prices[0]), np.nan_to_num(prices)
    # Right at a tie, rounding picks the plan. A little further off, each side has its own.
    margin = (low < high) * (PRECISION[False] * high + floor)
    low, high = np.maximum(low - margin, 0.0), high + margin
    plan = at_a_price(solve, team, results, high)
    if (low < high).any():
        cheaper = at_a_price(solve, team, results, low)
        sides = (
            [cheaper, plan]
            if not team.has("opening_stock")
            else [at_a_price(solve, long_run, [], x) for x in (low, high)]
        )
        more, fewer = (side["hours"].sum(axis=0) for side in sides)
        weight = np.nan_to_num((limit - fewer) / (more - fewer)).clip(0, 1)
        has_failed |= (low < high) & (fewer > limit + (1e-3 if is_rough(team) else SLACK) * more)
        plan = _mixed(plan, cheaper, np.where(more > fewer, weight, 0.0), team.is_fixed)
    return plan | dict(scenario=np.where(has_failed, UNSOLVED, plan["scenario"]).astype(np.uint8))


def _worth_of_an_hour(team: Team, *gains: str) -> Any:
    """The most that it brings to any member, in units of middling wear that each earn these gains."""
    each = team.number("base_hours") + team.number("reman_hours") / 2
    worth = np.abs([*map(team.number, gains)]).sum(axis=0) + 1e-20
    worth = worth.max(axis=0) if team.has("shipping_cost") else worth  # A site may sell anywhere.
    return np.where(each > 0, worth / each, 1e-20).max(axis=0)


def _bracket(team: Team, spare: Callable[[Team, Any, Any], Any]) -> tuple[Any, ...]:
    """From a free hour, to one that costs all that it can bring; or dearer, if need be."""
    high = _worth_of_an_hour(team, "price", "shortage_penalty", "scrap_value").ravel()
    at_low = spare(team, None, np.zeros(team.shape)).ravel()
    low, at_high, at_no_cost = np.zeros(high.size), np.minimum(at_low, -1.0), at_low.copy()
    left = np.flatnonzero(at_low < 0)
    for _ in range(MOST_RISES):
        if not left.size:
            break
        some = team.at(left)
        at_high[left] = spare(some, left, high[left].reshape(some.shape)).ravel()
        left = left[at_high[left] < 0]
        low[left], at_low[left], high[left] = high[left], at_high[left], GROWTH * high[left]
    # Where cores of no wear take no time, no price brings the hours to 0 exactly.
    at_low[left] = np.where(at_low[left] > TIE * at_no_cost[left], 0.0, np.nan)
    return low, high, at_low, at_high


def _mixed(one: Arrays, other: Arrays, weight: Any, is_fixed: Any) -> dict[str, Any]:
    """Where the hours jump, both plans are best at the hour's price, and so is any mixture of them."""
    plan = {
        name: one[name] + weight * np.nan_to_num(other[name] - one[name], posinf=0, neginf=0) for name in one
    }
    # A plan with hardly any weight leaves no mark.
    first, second = (
        {name: np.where(share > 1e-9, own[name], rest[name]) for name in one}
        for share, own, rest in ((1 - weight, one, other), (weight, other, one))
    )
    works, numbers = [side["scenario"] != IDLE for side in (first, second)], []
    for fixed in True, False:
        (all_1, used_1, met_1), (all_2, used_2, met_2) = (
            limits_met(x["scenario"], fixed) for x in (first, second)
        )
        numbers.append(scenario_of(all_1 & all_2, used_1 & used_2, met_1 & met_2, fixed))
    scenario = np.where(
        first["scenario"] == second["scenario"], first["scenario"], np.where(is_fixed, *numbers)
    )
    if "reman_rate" in plan and "acquired" in plan:
        plan["reman_rate"] = np.where(plan["acquired"] > 0, plan["offered"] / plan["acquired"], 0.0)
    joins = dict(routes=np.bitwise_or, threshold=np.maximum, service_level=np.minimum)
    plan |= {name: joins[name](first[name], second[name]) for name in joins if name in plan}
    if "threshold_low" in plan:
        lowest = [
            np.where(work, x["threshold_low"], np.inf) for work, x in zip(works, (first, second), strict=True)
        ]
        plan["threshold_low"] = np.nan_to_num(np.minimum(*lowest), posinf=0)
    has_failed = np.maximum(one["scenario"], other["scenario"]) == UNSOLVED
    return plan | dict(scenario=np.where(has_failed, UNSOLVED, scenario))
