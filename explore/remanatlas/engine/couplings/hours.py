"""Members that share the hours of a workshop. An hour's price adds to the costs until the hours suffice."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.names import LARGEST, OUTLETS, SLACK, TIE, UNSOLVED

from ...schema.parameters import HOUR_COSTS
from ..batch import Group, MemberBatch, Model
from .crossing import Crossing, where_tangents_meet
from .mixtures import BAND, in_one_band, mixed

Solver = Callable[[MemberBatch, Sequence[str]], dict[str, Any]]

PRECISION = {False: 1e-11, True: 1e-4}  # Of an hour's price, by whether the plans come from a lattice.


def is_discretised(team: MemberBatch) -> bool:
    return any("holding_cost" in x.parameters and x.choices["demand"].name != "fixed" for x in team.groups)


def rough_members(team: MemberBatch) -> Any:
    """By member and case, whose plan hangs on a lattice: its own, or through the price of an hour."""

    def is_on_a_lattice(group: Group, _: tuple[int, ...]) -> dict[str, bool]:
        has_stock = not group.parameters.keys().isdisjoint(["holding_cost", "opening_stock"])
        return {"is_discretised": has_stock and group.choices["demand"].name != "fixed"}

    return team.each(is_on_a_lattice)["is_discretised"] | (
        team.has("workshop_hours") and is_discretised(team)
    )


def priced(team: MemberBatch, price: Any) -> MemberBatch:
    """Every member gets a base cost, since the closed form does not add up the wear."""
    finite = np.minimum(price, LARGEST)

    def change(group: Group) -> Model:
        own, nothing = group.parameters, np.zeros((1,) * group.parameters["price"].ndim)
        costs = {
            cost: own.get(cost, 0.0) + (own[hours] * finite if hours in own else nothing)
            for cost, hours in HOUR_COSTS.items()
        }
        # At any finite price, a few cores are so little worn that they pay. Only a grade can be of no wear.
        if "reman_hours" in own and group.choices["quality"].name != "empirical" and np.isinf(price).any():
            costs["base_cost"] = costs["base_cost"] + own["reman_hours"] * finite * np.isinf(price)
        return {**own, **costs}, group.choices

    return team.changed(change)


def blur(team: MemberBatch, price: Any) -> Any:
    """Two prices of an hour that differ by less count as one."""
    return PRECISION[False] * (np.minimum(price, LARGEST) + _worth_of_an_hour(team, "price", "scrap_value"))


def at_a_price(solve: Solver, team: MemberBatch, results: Sequence[str], price: Any) -> dict[str, Any]:
    """The plans with their hours. The price steers them, but is no money."""
    plan = solve(priced(team, price), [*results, "offered", "wear"])
    plan["hours"] = team.number("base_hours") * plan["offered"] + team.number("reman_hours") * plan["wear"]
    charged = np.minimum(price, LARGEST) * plan["hours"]
    for name, sign in ("profit", 1), ("tail_profit", 1), ("reman_spend", -1):
        plan |= {name: plan[name] + sign * charged} if name in plan else {}
    return plan | dict(shadow_hours=np.broadcast_to(price, plan["hours"].shape))


def shared(solve: Solver, team: MemberBatch, results: Sequence[str]) -> dict[str, Any]:
    """With stock, the limit holds for the long-run means."""
    if not team.has("workshop_hours"):
        return at_a_price(solve, team, results, 0.0)
    has_band = any(map(team.has, OUTLETS)) and not {*BAND}.isdisjoint(results) and not is_discretised(team)
    results = [*results, *(*BAND, "acquired") * has_band]
    long_run = team.without("opening_stock") if team.has("holding_cost") else team

    def spare(some: MemberBatch, _: Any, price: Any) -> tuple[Any, Any]:
        """With its integral: the profit, were hours bought and sold at that price."""
        plan = at_a_price(solve, some, ["profit"], price)
        left = some.number("workshop_hours")[0] * (1 + TIE / 10) - plan["hours"].sum(axis=0)
        left = np.where((plan["scenario"] == UNSOLVED).any(axis=0), np.nan, left)
        return left, plan["profit"].sum(axis=0) + price * left + (np.nan if is_discretised(team) else 0.0)

    share, floor = PRECISION[is_discretised(team)], blur(team, 0.0).ravel()
    ample = _worth_of_an_hour(team, "price", "shortage_penalty", "scrap_value").ravel()
    prices = Crossing(long_run, spare, where_tangents_meet, np.zeros(ample.size), ample, share, floor).solve()
    limit, (low, high) = team.number("workshop_hours")[0], np.nan_to_num(prices, posinf=np.inf)
    has_failed = np.isnan(prices[0]) | (np.isinf(high) & (limit > 0))
    # Right at a tie, rounding picks the plan. A little further off, each side has its own.
    margin = (low < high) * blur(team, high)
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
        has_failed |= (low < high) & (fewer > limit + (1e-3 if is_discretised(team) else SLACK) * more)
        dearer, plan = plan, mixed(plan, cheaper, np.where(more > fewer, weight, 0.0), team.is_fixed)
        plan |= in_one_band(team, plan, dearer, cheaper) if has_band else {}
    return plan | dict(scenario=np.where(has_failed, UNSOLVED, plan["scenario"]).astype(np.uint8))


def _worth_of_an_hour(team: MemberBatch, *gains: str) -> Any:
    """The most that it brings to any member, in units of middling wear that each earn these gains."""
    each = team.number("base_hours") + team.number("reman_hours") / 2
    worth = sum((np.abs(team.number(gain)) for gain in gains), np.float64(1e-20))
    worth = worth.max(axis=0) if team.has("shipping_cost") else worth  # A site may sell anywhere.
    return np.where(each > 0, worth / each, 1e-20).max(axis=0) + np.zeros(team.shape)
