"""Any result of a model with members or hours."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import limits_met, scenario_of
from remanatlas_kernels.names import GIVEN_PLAN, HOUR_KEYS, IDLE, STOCK_KEYS, UNSOLVED, VALUES
from remanatlas_kernels.workshop.entry import plan_for

from .batch import Arrays, Group, MemberBatch, Model
from .couplings import hours, sites
from .couplings import periods as stock
from .single import one_period
from .worth import without_grading

COMPARED = ("pooling_value", *stock.COMPARED)
OWN = ("total_profit", "shipped", "hub_price", "hours", "shadow_hours")  # No member knows them by itself.


def solve(team: MemberBatch, results: Sequence[str], threads: int = 1) -> dict[str, Any]:
    """By member and case. If one member is unsolved, all are."""
    with np.errstate(all="ignore"):
        compared = [name for name in results if name in COMPARED]
        plan = _plan(
            team, [name for name in results if name not in COMPARED] + ["revenue"] * bool(compared), threads
        )
        plan |= _gains(team, plan, compared, threads) if compared else {}
    has_failed = np.isnan(sum(plan[name] for name in ("total_profit", *compared)))
    scenario = plan["scenario"]
    if not (is_fixed := team.is_fixed).all():
        scenario = np.where(
            is_fixed & (scenario != IDLE), scenario_of(*limits_met(scenario, True), False), scenario
        )
    plan["scenario"] = np.where(has_failed, UNSOLVED, scenario).astype(np.uint8)
    return {name: np.broadcast_to(plan[name], scenario.shape) for name in ("scenario", *results)}


def alone(group: Group, shape: tuple[int, ...], results: Sequence[str], threads: int = 1) -> Arrays:
    own = {key: x for key, x in group.parameters.items() if key not in (*HOUR_KEYS, "shipping_cost")}
    solver = one_period if own.keys().isdisjoint(STOCK_KEYS) else stock
    return solver.solve(own, group.choices, results, shape, threads)


def _plan(team: MemberBatch, results: Sequence[str], threads: int) -> dict[str, Any]:
    def at_their_costs(team: MemberBatch, names: Sequence[str]) -> dict[str, Any]:
        names = [*dict.fromkeys(names)]
        if team.has("shipping_cost"):
            return sites.solve(team.without(*HOUR_KEYS), names, threads)
        return team.each(partial(alone, results=names, threads=threads))

    names = [
        *(name for name in results if name not in OWN),
        "profit",
        *["acquired"] * ("reman_rate" in results),
    ]
    takes_time = any(map(team.has, HOUR_KEYS))
    plan = hours.shared(at_their_costs, team, names) if takes_time else at_their_costs(team, names)
    total = np.where((plan["scenario"] == UNSOLVED).any(axis=0), np.nan, plan["profit"].sum(axis=0))
    return dict.fromkeys(OWN, 0.0) | plan | dict(total_profit=total)


def _gains(team: MemberBatch, plan: Arrays, names: Sequence[str], threads: int) -> dict[str, Any]:
    """Differences in total profit, in the long run. Each simpler firm has the same hours."""

    def total(team: MemberBatch, *results: str) -> Arrays:
        return _plan(team, ["revenue", *results], threads)

    def gain(better: Arrays, other: Arrays, may_lose: Any = False) -> Any:
        turnovers = np.abs(better["revenue"]) + np.abs(better["profit"])
        errors = np.where(hours.rough_members(team), stock.PROFIT_ERROR[False], stock.PROFIT_ERROR[True])
        error = np.where(may_lose, 0.0, (errors * turnovers).sum(axis=0))
        return stock.gain_between(better, other, turnovers.sum(axis=0), error)

    if team.has("opening_stock"):
        plan = total(team := team.without("opening_stock"))
    found, free = {}, team.without(*GIVEN_PLAN)
    for name, keys in ("pooling_value", ["shipping_cost"]), ("stock_value", STOCK_KEYS):
        found[name] = (
            gain(plan, total(team.without(*keys))) if name in names and any(map(team.has, keys)) else 0.0
        )
    if {"regret", *VALUES}.isdisjoint(names):
        return found
    best = total(free) if team.has("given_effort") else plan
    found["regret"] = gain(best, plan)
    if not set(names).isdisjoint(VALUES):
        ungraded = total(free.changed(_without_grading), "effort")
        found["grading_value"] = gain(best, ungraded, may_lose=team.number("grading_cost").any(axis=0))
        effort = np.nan_to_num(ungraded["effort"])
        if "integration_value" in names:
            in_steps = total(
                free.changed(lambda x: ({**x.parameters, "given_effort": effort[x.members]}, x.choices))
            )
            found["integration_value"] = gain(best, in_steps) + 0 * ungraded["total_profit"]
    return found


def _without_grading(group: Group) -> Model:
    mean_wear = plan_for(group.parameters, group.choices, 0.0, ["mean_wear"])["mean_wear"]
    own, choices = without_grading(group.parameters, group.choices, mean_wear)
    return {
        **own,
        **({"reman_hours": own["reman_hours"] * mean_wear} if "reman_hours" in own else {}),
    }, choices
