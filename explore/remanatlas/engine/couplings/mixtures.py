"""One plan made of two, both of which are best at the price of an hour."""

from collections.abc import Callable
from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import limits_met, scenario_of
from remanatlas_kernels.names import IDLE, SLACK, UNSOLVED
from remanatlas_kernels.tables.choice import Choice
from remanatlas_kernels.workshop.entry import plan_for

from ..batch import Arrays, Group, MemberBatch

BAND = ("threshold_low", "threshold")
JOINS: dict[str, Callable[[Any, Any], Any]] = {  # The results of a mixture that are no means.
    "routes": np.bitwise_or,
    "threshold": np.maximum,
    "threshold_low": lambda one, other: np.nan_to_num(np.fmin(one, other)),
    "service_level": np.minimum,
}


def mixed(one: Arrays, other: Arrays, weight: Any, is_fixed: Any) -> dict[str, Any]:
    """Where the hours jump, both plans are best at the hour's price, and so is any mixture of them."""
    plan = {}
    for name in one.keys() - {"scenario", *JOINS}:
        gap = other[name] - one[name]
        plan[name] = one[name] + weight * np.where(np.isfinite(gap), gap, 0.0)
    marks = one.keys() - plan.keys()

    def marked(share: Any, own: Arrays, rest: Arrays) -> dict[str, Any]:
        """A plan with hardly any weight leaves no mark."""
        return {name: np.where(share > 1e-9, own[name], rest[name]) for name in marks}

    first, second = marked(1 - weight, one, other), marked(weight, other, one)
    scenario = first["scenario"].copy()
    for fixed in True, False:
        differ = (first["scenario"] != second["scenario"]) & (is_fixed == fixed)
        all_bought, all_used, is_met = np.all(
            [limits_met(x["scenario"][differ], fixed) for x in (first, second)], 0
        )
        scenario[differ] = scenario_of(all_bought, all_used, is_met, fixed)
    if "reman_rate" in plan and "acquired" in plan:
        plan["reman_rate"] = np.where(plan["acquired"] > 0, plan["offered"] / plan["acquired"], 0.0)
    if "threshold_low" in one:  # An idle plan has none.
        for side in first, second:
            side["threshold_low"] = np.where(side["scenario"] == IDLE, np.nan, side["threshold_low"])
    plan |= {name: join(first[name], second[name]) for name, join in JOINS.items() if name in one}
    has_failed = np.maximum(one["scenario"], other["scenario"]) == UNSOLVED
    return plan | dict(scenario=np.where(has_failed, UNSOLVED, scenario))


def in_one_band(team: MemberBatch, plan: Arrays, one: Arrays, other: Arrays) -> dict[str, Any]:
    """Where an outlet earns as much as remanufacturing, the two plans have their bands at its two ends.

    One band between them has as many cores as the mixture, and as much wear. So it earns the same.
    """
    is_apart = (np.minimum(one["offered"], other["offered"]) > 0) & (plan["offered"] < plan["acquired"])
    is_apart &= np.abs(one["threshold_low"] - other["threshold_low"]) > 1e-6 * plan["threshold"]

    def slide(group: Group, shape: tuple[int, ...]) -> Arrays:
        where, ends = team.part(is_apart, group), {name: team.part(plan[name], group).copy() for name in BAND}
        if where.any():
            share, wear = (team.part(plan[x] / plan["acquired"], group)[where] for x in ("offered", "wear"))
            quality = group.choices["quality"].mapped(lambda values: np.broadcast_to(values, shape)[where])
            ends["threshold_low"][where], ends["threshold"][where] = _band(quality, share, wear)
        return ends

    return team.each(slide)


def _band(quality: Choice, share: Any, wear: Any) -> Any:
    """The ends of the band that holds this share of the cores, and this much wear for each core."""

    def least_worn(result: str, *shares: Any) -> Any:
        one_core, bought = dict(reman_cost=1.0, supply=1.0, effort_scale=1.0), Choice("committed")
        return plan_for(one_core, dict(quality=quality, acquisition=bought), np.minimum(shares, 1), [result])[
            result
        ]

    low, high = np.zeros(share.shape), 1 - share
    for _ in range(52):
        start = (low + high) / 2
        is_low = np.diff(least_worn("wear", start, start + share), axis=0)[0] < wear
        low, high = np.where(is_low, start, low), np.where(is_low, high, start)
    inset = SLACK / 10 * share * (quality.name == "empirical")  # A grade that only touches the band is out.
    return least_worn("threshold", high + inset, low + share - inset)
