"""Convex combinations of plans that are all best at the price of an hour, to recover the primal optimum.

Profit is concave and hours are linear in the cores of each wear that are remanufactured. So a mixture earns
the mean of its plans, in the mean of their hours:

    mixture = (1 - weight)·one + weight·other

docs/model/members.md has this under "The price of an hour".
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import limits_met, scenario_of
from remanatlas_kernels.names import IDLE, OUTLETS, SLACK, TIE, UNSOLVED
from remanatlas_kernels.tables.choice import Choice
from remanatlas_kernels.workshop.entry import plan_for

from ..batch import Arrays, Group, MemberBatch

TELL_THE_LIMITS = ("acquisition_rate", "acquired", "shortage")  # Of an idle plan, whose scenario does not.
SLIGHT = 1e-9  # A weight that counts as none.
BAND = ("threshold_low", "threshold")
JOINS: dict[str, Callable[[Any, Any], Any]] = {  # The results of a mixture that are not means.
    "routes": np.bitwise_or,
    "threshold": np.maximum,
    "threshold_low": lambda one, other: np.nan_to_num(np.fmin(one, other)),
    "service_level": np.minimum,
}


def needed_to_mix(batch: MemberBatch, results: Sequence[str]) -> list[str]:
    """The further results that each plan must have, so that `mixed` can work out `results`."""
    needed = [*TELL_THE_LIMITS]
    if _has_a_band(batch, results):
        needed += BAND
    return needed


def _has_a_band(batch: MemberBatch, results: Collection[str]) -> bool:
    """Whether the thresholds are asked for, and outlets can put them anywhere in the range of wear."""
    return batch.has(*OUTLETS) and not batch.has_discretised_hours and not set(BAND).isdisjoint(results)


def mixed(batch: MemberBatch, one: Arrays, other: Arrays, weight: Any) -> dict[str, Any]:
    """The mixture of two plans that gives `weight` to `other`. Most of its results are weighted means."""
    plan: dict[str, Any] = {}
    for name in one.keys() - {"scenario", *JOINS}:
        gap = other[name] - one[name]
        plan[name] = one[name] + weight * np.where(np.isfinite(gap), gap, 0.0)
    if "reman_rate" in plan:
        plan["reman_rate"] = np.where(plan["acquired"] > 0, plan["offered"] / plan["acquired"], 0.0)

    # For the results that are not means, a plan with hardly any weight counts as being like the other.
    not_means = one.keys() - plan.keys()
    own = {*not_means, *TELL_THE_LIMITS}
    first: dict[str, Any] = {name: np.where(1 - weight > SLIGHT, one[name], other[name]) for name in own}
    second: dict[str, Any] = {name: np.where(weight > SLIGHT, other[name], one[name]) for name in own}
    if "threshold_low" in not_means:  # An idle plan has none.
        for side in first, second:
            side["threshold_low"] = np.where(side["scenario"] == IDLE, np.nan, side["threshold_low"])
    plan |= {name: join(first[name], second[name]) for name, join in JOINS.items() if name in not_means}
    scenario = _common_scenario(batch, first, second)
    has_failed = np.maximum(one["scenario"], other["scenario"]) == UNSOLVED
    plan["scenario"] = np.where(has_failed, UNSOLVED, scenario)
    if _has_a_band(batch, not_means):
        plan |= _in_one_band(batch, plan, one, other)
    return plan


def _common_scenario(batch: MemberBatch, first: Arrays, second: Arrays) -> Any:
    """The scenario of a mixture of two plans. A limit binds in it if it binds in both."""
    scenario = first["scenario"].copy()
    for is_fixed in True, False:
        differ = (first["scenario"] != second["scenario"]) & (batch.has_fixed_demand == is_fixed)
        binding = _binding_limits(first, differ, is_fixed) & _binding_limits(second, differ, is_fixed)
        scenario[differ] = scenario_of(binding[0], binding[1], binding[2], is_fixed)
    return scenario


def _binding_limits(plan: Arrays, where: Any, is_fixed: bool) -> Any:
    """At these points: whether all is acquired, whether all that is remanufactured, and if demand is met."""
    scenario = plan["scenario"][where]
    rate, acquired, shortage = (plan[name][where] for name in TELL_THE_LIMITS)
    if_idle = rate >= 1 - TIE, acquired == 0, shortage == 0
    return np.where(scenario == IDLE, if_idle, limits_met(scenario, is_fixed))


def _in_one_band(batch: MemberBatch, plan: Arrays, one: Arrays, other: Arrays) -> dict[str, Any]:
    """The two thresholds of one band of wear that stands for the mixture of two separate bands.

    Where an outlet earns as much as remanufacturing, the two plans have their bands at the two ends of that
    range. One band between them has as many cores as the mixture, and as much wear. So it earns the same.
    """
    is_apart = (np.minimum(one["offered"], other["offered"]) > 0) & (plan["offered"] < plan["acquired"])
    is_apart &= np.abs(one["threshold_low"] - other["threshold_low"]) > 1e-6 * plan["threshold"]

    def slide(group: Group, shape: tuple[int, ...]) -> Arrays:
        where = batch.part(is_apart, group)
        ends = {name: batch.part(plan[name], group).copy() for name in BAND}
        if where.any():
            share, wear = (batch.part(plan[x] / plan["acquired"], group)[where] for x in ("offered", "wear"))
            quality = group.choices["quality"].mapped(lambda values: np.broadcast_to(values, shape)[where])
            ends["threshold_low"][where], ends["threshold"][where] = _band(quality, share, wear)
        return ends

    return batch.each(slide)


def _band(quality: Choice, share: Any, wear: Any) -> Any:
    """The ends of the band that holds this share of the cores, and this much wear per core acquired."""

    def least_worn(result: str, *shares: Any) -> Any:
        """The `wear` or the `threshold` of taking each of these shares of one core, the least worn first."""
        one_core = dict(reman_cost=1.0, supply=1.0, effort_scale=1.0)
        bought = Choice("committed")
        return plan_for(one_core, dict(quality=quality, acquisition=bought), np.minimum(shares, 1), [result])[
            result
        ]

    # Bisect on the share of the cores that lie below the band, to the 52 bits of a float.
    low = np.zeros(share.shape)
    high = 1 - share
    for _ in range(52):
        start = (low + high) / 2
        is_low = np.diff(least_worn("wear", start, start + share), axis=0)[0] < wear
        low, high = np.where(is_low, start, low), np.where(is_low, high, start)
    inset = SLACK / 10 * share * (quality.name == "empirical")  # A grade that only touches the band is out.
    return least_worn("threshold", high + inset, low + share - inset)
