"""Follow a rule through one period in which the cores, their mix and demand come as they will.

A rule gives the offer and the part of each grade to repair, by the stock in hand. It sets no quota. The
capacity, the hours and a fixed demand are hard limits, at which the dearest repairs are dropped.
docs/how-to/every-week.md describes it under "Following the rule".
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from remanatlas_kernels.names import GIVEN_QUANTITY, INVALID, LARGEST

from ...engine.resolving import ResolvedCase
from ...engine.solving import solve
from ...errors import RunError
from ...schema.numeric import Floats
from ...spec.problem import Problem
from ..plans.stocking import on_its_own, plans_at
from .cores import Classes, Repairs, records_of_wear

DECISIONS = ("effort", "acquired", "reman_rate")


class Buying(NamedTuple):
    """The rule for one source. The first three have a value for each of the rule's levels of stock."""

    offers: Floats
    acquired: Floats  # As the plan expects.
    depths: Floats  # How many of the classes to repair, in this `order`. The last may be taken in part.
    order: Any  # The cheapest first.
    allowed: Floats  # The part of each class that may be repaired.
    quota: float  # A given quantity.
    repairs: Repairs
    grading_cost: float
    supply: float


class Rule(NamedTuple):
    """That of one desk."""

    stocks: Floats
    sources: list[Buying]
    order: Any  # Of all its sources' classes.
    ceiling: Any  # The stock beyond which all is salvaged.
    desk: dict[str, float]
    has_fixed_demand: bool

    @property
    def keeps(self) -> bool:
        return bool(np.any(self.ceiling))


class Returns(NamedTuple):
    """What one source has for the firm in one period, on each path."""

    mix: Floats
    cores: Any = None  # At the `usual` offer. Without records of them, they come as the plan expects.
    usual: float = 1.0
    exponent: Any = 1.0


class Outcome(NamedTuple):
    """Of one desk in one period, on each path."""

    profit: Floats
    paid: Floats
    acquired: Floats
    offered: Floats
    sales: Floats
    carried: Floats


def desks_of(problem: Problem) -> list[Problem]:
    """Each product as a whole model, or the lone firm."""
    return [problem.member(name) for name in problem.members] or [problem]


def hours_of(problem: Problem) -> float:
    """Those that the workshop has in a period."""
    return ResolvedCase.of(problem.workshops[0]).number("workshop_hours", np.inf)


def rules_of(problem: Problem, classes: Sequence[Classes], stocks: Sequence[Floats]) -> list[Rule]:
    """The rule of each desk at these levels of its stock. There are `classes` for each workshop."""
    desks = desks_of(problem)
    open_desks = [desk for desk in desks if not _is_all_given(desk)]
    needs_the_whole = any(not desk.is_steady for desk in open_desks)
    hour_price = 0.0
    whole = {}
    if needs_the_whole or (open_desks and problem.has("workshop_hours")):
        whole = _proved(
            solve(problem.with_linked_last(), ["shadow_hours", *(DECISIONS if needs_the_whole else ())])
        )
        hour_price = min(np.max(whole["shadow_hours"]), LARGEST / 1e6)
    rules = []
    count = len(classes) // len(desks)
    for k, desk in enumerate(desks):
        cases = [*map(ResolvedCase.of, desk.workshops)]
        levels = np.zeros(1)
        if desk not in open_desks:
            plans = _as_given(cases)
        elif desk.is_steady:
            levels = stocks[k]
            alone = on_its_own(desk, hour_price) if problem.has("workshop_hours") else desk
            plans = _proved(plans_at(alone, levels, DECISIONS))
        else:
            plans = {name: whole[name].reshape(len(desks), -1)[k] for name in DECISIONS}
        decisions = np.array([plans[name].reshape(len(levels), count) for name in DECISIONS])
        sources = [
            _buying(case, classes[k * count + j], hour_price, *decisions[..., j])
            for j, case in enumerate(cases)
        ]
        order = np.concatenate([x.repairs.unit_costs(hour_price) for x in sources]).argsort(kind="stable")
        ceiling = np.inf if desk.is_steady else 0.0
        rules.append(
            Rule(levels, sources, order, ceiling, _desk(cases[0]), desk.choices["demand"] == "fixed")
        )
    return rules


def _is_all_given(desk: Problem) -> bool:
    """Whether today's offers and repairs are all given, and records tell the cores. That needs no solve."""
    return all(firm.offers and any(map(firm.has, GIVEN_QUANTITY)) for firm in desk.firms.values())


def _as_given(cases: Sequence[ResolvedCase]) -> dict[str, Any]:
    """Such a desk takes all cores that come."""
    effort, supply = np.array([(case.number("given_effort"), case.number("supply")) for case in cases]).T
    return dict(effort=effort, acquired=supply, reman_rate=np.ones(len(cases)))


def _proved(plans: dict[str, Any]) -> dict[str, Any]:
    if plans["scenario"].max() >= INVALID:
        raise RunError(
            "The solver could not prove a rule to follow. The manual lists its limits under Accuracy."
        )
    return plans


def _desk(case: ResolvedCase) -> dict[str, float]:
    names = ("price", "salvage_value", "shortage_penalty", "holding_cost")
    return {name: case.number(name) for name in names} | dict(capacity=case.number("capacity", np.inf))


def _buying(
    case: ResolvedCase, classes: Classes, hour_price: float, offers: Floats, acquired: Floats, rates: Floats
) -> Buying:
    """The plan's share of repairs becomes a rule for grades, by the mix that the plan expects."""
    repairs = Repairs.of(case, classes)
    order = np.lexsort([classes.wear, repairs.unit_costs(hour_price)])
    data = records_of_wear(case)
    shares = classes.shares_in(data) if data and data.rows.days is not None else classes.shares
    # A class that the plan has not seen gets a sliver, so that it is repaired where a dearer one is.
    ends = np.append(0, np.maximum(shares[order], 1e-12).cumsum())
    depths = np.interp(rates, ends, np.arange(len(ends))).round(6)
    if case.choices["demand"] == "fixed" and not case.has("holding_cost"):  # Demand itself ends the repairs.
        worth = case.number("price") + case.number("shortage_penalty")
        depths = np.maximum(depths, np.count_nonzero(repairs.unit_costs(hour_price) < worth))
    if case.has("given_threshold") or case.has("given_offered"):
        depths = np.full(len(rates), len(order))
    quota = case.number("given_offered", np.inf)
    grading_cost = case.number("grading_cost")
    supply = case.number("supply")
    return Buying(offers, acquired, depths, order, classes.allowed, quota, repairs, grading_cost, supply)


def with_a_ceiling(rule: Rule, surpluses: Floats) -> Rule:
    """The rule with the best ceiling on its stock, if what it makes less demand is like these, by period.

    A plan's own ceiling takes its cores for certain, and would throw away a rich period's. This is the
    barrier b of Brownian storage (Harrison and Taylor), with the drift μ, the variance σ² and θ = 2μ/σ²:

        (p + ℓ − h)/k = (exp(θ·b) − 1 − θ·b) / (θ·μ)
    """
    desk = rule.desk
    if not rule.keeps or not desk["holding_cost"]:
        return rule
    periods = (desk["price"] + desk["shortage_penalty"] - desk["salvage_value"]) / desk["holding_cost"]
    drift = surpluses.mean(axis=0)
    variance = surpluses.var(axis=0) + 1e-12 * drift**2 + 1e-100
    low = np.zeros(drift.shape)
    high = np.sqrt(periods * variance) + 2 * periods * np.abs(drift)
    for _ in range(30):
        middle = (low + high) / 2
        x = np.minimum(2 * drift * middle / variance, 500)
        x = np.where(np.abs(x) < 1e-4, 1e-4, x)
        is_too_high = 2 * middle**2 / variance * (np.expm1(x) - x) / x**2 > periods
        low, high = np.where(is_too_high, (low, middle), (middle, high))
    return rule._replace(ceiling=low)


def follow(
    rules: Sequence[Rule],
    hours: float,
    stocks: Sequence[Floats],
    returns: Sequence[Returns],
    demands: Any,
) -> list[Outcome]:
    """One period of each desk, from these opening stocks. There are `returns` for each workshop."""
    count = len(returns) // len(rules)
    intakes = [
        _take_in(rule, stocks[k], returns[k * count : (k + 1) * count], demands[k])
        for k, rule in enumerate(rules)
    ]
    if hours < np.inf:
        intakes = _within_the_hours(rules, intakes, hours)
    return [*map(_sell, rules, intakes, stocks, demands)]


class _Intake(NamedTuple):
    """A desk's cores by path and class, over all its sources."""

    came: Floats
    tried: Floats
    repairs: Repairs
    paid: Floats
    grading: Floats


def _take_in(rule: Rule, stock: Floats, returns: Sequence[Returns], demand: Floats) -> _Intake:
    came = []
    tried = []
    paid = grading = np.zeros(stock.shape)
    for source, luck in zip(rule.sources, returns, strict=True):
        offer = np.interp(stock, rule.stocks, source.offers)
        cores = np.interp(stock, rule.stocks, source.acquired)
        if luck.cores is not None and luck.usual:
            cores = luck.cores * (offer / luck.usual) ** luck.exponent * (offer > 0)
        elif luck.cores is not None:  # Of the cores that come unasked, the plan may take a share.
            cores = luck.cores * (cores / source.supply if source.supply else 1.0)
        depth = np.interp(stock, rule.stocks, source.depths)
        came.append(cores[:, None] * luck.mix)
        repaired = came[-1] * source.allowed * np.clip(depth[:, None] - source.order.argsort(), 0, 1)
        tried.append(_cut(repaired, source.repairs.good, source.order, source.quota))
        paid = paid + offer * cores
        grading = grading + source.grading_cost * cores
    repairs = Repairs(*map(np.concatenate, zip(*(source.repairs for source in rule.sources), strict=True)))
    most: Any = rule.desk["capacity"]
    if rule.has_fixed_demand:
        most = np.clip(demand - stock, 0, most)
    return _Intake(
        np.hstack(came), _cut(np.hstack(tried), repairs.good, rule.order, most), repairs, paid, grading
    )


def _within_the_hours(rules: Sequence[Rule], intakes: Sequence[_Intake], hours: float) -> list[_Intake]:
    """The repairs of all desks are taken in the order of their margin for an hour."""
    usage = np.concatenate([intake.repairs.hours for intake in intakes])
    margins = [
        intake.repairs.good * (rule.desk["price"] - intake.repairs.unit_costs(0))
        for rule, intake in zip(rules, intakes, strict=True)
    ]
    order = np.argsort(-np.concatenate(margins) / np.maximum(usage, 1e-100), kind="stable")
    tried = _cut(np.hstack([intake.tried for intake in intakes]), usage, order, hours)
    by_desk = np.split(tried, np.cumsum([*map(len, margins)])[:-1], axis=1)
    return [intake._replace(tried=own) for intake, own in zip(intakes, by_desk, strict=True)]


def _cut(tried: Floats, usage: Floats, order: Any, limit: Any) -> Floats:
    """The repairs that fit within the limit on each path, taken in this order. Each has this `usage`."""
    if np.all(limit == np.inf):
        return tried
    used = (tried * usage)[:, order]
    room = np.reshape(limit, (-1, 1)) - (used.cumsum(axis=1) - used)
    parts = np.divide(room, used, out=np.ones(used.shape), where=used > 0).clip(0, 1)
    return tried * parts[:, order.argsort()]


def _sell(rule: Rule, intake: _Intake, stock: Floats, demand: Floats) -> Outcome:
    desk = rule.desk
    repairs = intake.repairs
    made = intake.tried @ repairs.good
    sales = np.minimum(stock + made, demand)
    left = stock + made - sales
    carried = np.minimum(left, rule.ceiling)
    income = desk["price"] * sales + desk["salvage_value"] * (left - carried)
    income += (intake.came - intake.tried) @ repairs.other
    costs = intake.paid + intake.grading + intake.tried @ repairs.cost
    costs += desk["holding_cost"] * carried + desk["shortage_penalty"] * (demand - sales)
    return Outcome(income - costs, intake.paid, intake.came.sum(axis=1), made, sales, carried)


def why_no_rule(problem: Problem) -> str:
    """Why a plan cannot be followed period by period, and what to do about it. It is empty if it can."""
    if problem.periods:
        return "a plan over periods is no rule for each of them. Remove periods"
    if problem.has_chance:
        return "a rule is followed through records, and not through states or uncertain numbers. Remove those"
    if problem.member_kind == "site":
        return "sites ship before their cores are known, which is no rule to follow. Take one site at a time"
    return ""
