"""The audit of states, and of uncertain numbers.

The solver proposes every plan again, and the stored results must agree with it. Each state's plan must pass
the audit of a firm whose offer is given, and no other offer or order may earn more in the mean. That search
goes by profits alone, and shares nothing with the solver's slopes.
"""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from remanatlas_kernels.names import CATEGORIES, EFFORT_BOUNDS, HEADLINE, INVALID

from ...schema.dimensions import IS_QUADRATURE, WEIGHT
from ...schema.parameters import Unit
from ..batch import Answers, Group, MemberBatch, Model
from ..couplings.states import orders_cores
from ..firms import ResolvedFirms
from ..outcomes import solve_batch
from . import members, one_period
from .accuracy import MONEY, distance

SCAN = 24
NUDGES = (1e-2, 1e-4)  # As shares of the decision.
MOST_KINKS = 64
RIPPLE = 1e-5  # The cells of a distribution make slight peaks, which the solver passes over.
CHECKED = (*HEADLINE, *MONEY[:3], "acquired", "sales", "shortage", "total_profit")


def audit(firms: ResolvedFirms, stored: Answers) -> Answers:
    """The gap at each point."""
    batch = firms.batch()
    plans = solve_batch(batch, CHECKED[1:])
    with np.errstate(all="ignore"):
        turnover = batch.total(sum(np.abs(plans[name]) for name in (*MONEY[:3], "profit"))) + 1e-30
        decision = plans["acquired" if orders_cores(batch) else "effort"].max(axis=0)
        faults = [
            _of_each_state(batch, plans, decision),
            _of_other_decisions(batch, plans, decision, turnover) - RIPPLE * batch.has(IS_QUADRATURE),
            np.abs((batch.weights * plans["profit"]).sum(axis=0) - plans["total_profit"][0]) / turnover,
        ]
        gap = np.nan_to_num(reduce(np.maximum, faults), nan=np.inf).reshape(firms.shape)
        units = batch.total(plans["acquired"] + plans["sales"] + plans["shortage"])
        misses = _differences(firms, stored, turnover.reshape(firms.shape), units.reshape(firms.shape))
        return {"gap": reduce(np.maximum, misses, gap)}


def _differences(firms: ResolvedFirms, stored: Answers, turnover: Any, units: Any) -> Iterator[Any]:
    """How far each stored result is from the proposal, for its size."""
    proposal = firms.solve([name for name in stored if name != "scenario"])
    price = firms.workshops[0].numbers["price"]
    for name, values in stored.items():
        if name in CATEGORIES:
            yield np.where(values == proposal[name], 0.0, np.inf)
            continue
        result = firms.workshops[0].formulas.names.result(name)
        is_money = result.unit == Unit.MONEY
        usual = (turnover if is_money else units) if result.is_extensive else 1e-3 * (1 + price * is_money)
        size = np.minimum(np.abs(proposal[name]), 1e300) + usual + 1e-30
        yield np.nan_to_num(distance(values, proposal[name]) / size, nan=np.inf)


def _given(batch: MemberBatch, decision: Any) -> MemberBatch:
    """The states with this decision as today's plan. A given price buys all of `supply`."""

    def change(group: Group) -> Model:
        own, choices = group.without(*EFFORT_BOUNDS)
        if not orders_cores(batch):
            return {**own, "given_effort": decision[None]}, choices
        bought = np.minimum(decision[None], own["supply"])
        return {**own, "given_effort": own["effort_scale"], "supply": bought}, choices

    return batch if batch.has("given_effort") else batch.changed(change)


def _of_each_state(batch: MemberBatch, plans: Answers, decision: Any) -> Any:
    """The worst gap of any state, as a firm by itself."""
    given = _given(batch, decision)

    def check(group: Group, shape: tuple[int, ...]) -> Answers:
        alone = MemberBatch.of([group.without(WEIGHT, IS_QUADRATURE)], shape)
        own = {name: given.part(plans[name], group)[None] for name in ("profit", "offered", "acquired")}
        own["scenario"] = solve_batch(alone, [])["scenario"]  # An order counts as all that there is.
        return {"gap": members.audit(alone, own, one_period.kkt_residuals)["gap"][0]}

    return given.each(check)["gap"].max(axis=0)


def _of_other_decisions(batch: MemberBatch, plans: Answers, decision: Any, turnover: Any) -> Any:
    """The most that another gains for its size: of a scan, the states' limits, and some that lie close."""
    if batch.has("given_effort"):
        return np.zeros(batch.shape)
    low = batch.number("effort_low").max(axis=0)
    high = batch.number("effort_high", np.inf).min(axis=0)
    if orders_cores(batch):
        limits = batch.number("supply")
        reach = 3 * (plans["sales"] + plans["shortage"]).max(axis=0)
    else:
        limits = batch.number("effort_scale")
        earnings = ("price", "shortage_penalty", "reuse_price", "refurbish_price", "scrap_value")
        reach = sum(np.abs(batch.number(name)).max(axis=0) for name in earnings)
    reach = np.maximum(reach, 2 * decision)
    rivals = [decision * (1 + sign * nudge) for nudge in NUDGES for sign in (-1, 1)]
    rivals += [reach * (step / SCAN) ** 2 for step in range(SCAN + 1)]
    if not batch.has(IS_QUADRATURE) and np.ptp(limits, axis=0).any():
        rivals += [np.minimum(limit, 100 * reach) for limit in limits[:MOST_KINKS]]
    gain = np.where((low <= decision) & (decision <= high), 0.0, np.inf)
    for rival in rivals:
        found = solve_batch(
            _given(batch, np.broadcast_to(rival.clip(low, high), batch.shape)), ["profit", "revenue"]
        )
        profit = np.where(found["scenario"] < INVALID, found["profit"], -np.inf)
        size = turnover + batch.total(np.abs(found["revenue"]))
        gain = np.fmax(gain, (batch.total(profit) - plans["total_profit"][0]) / size)
    return gain
