"""What one plan depends on: the decisions around it, the demand that comes, and each estimate."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from remanatlas_kernels.names import GIVEN_PLAN

from ...engine.plan import Plan
from ...engine.resolving import ResolvedCase
from ...engine.single.demand import demand_quantiles
from ...engine.solving import solve
from ...schema.dimensions import PERIOD
from ...schema.numeric import Floats, outside
from ...spec.formulas.syntax import Schedule
from ...spec.problem import Problem

OUTCOMES, ERROR = 2000, 0.1


def over_effort(problem: Problem, efforts: Floats) -> Floats:
    """The objective, with the best quantity for each."""
    return solve(problem.at({"given_effort": efforts}), ["tail_profit"])["tail_profit"]


def over_quantity(problem: Problem, quantities: Floats, efforts: Floats) -> Floats:
    """The objective, with the best effort for each; NaN where even the highest of `efforts` falls short."""
    low, high, best = np.zeros(quantities.size), np.full(quantities.size, efforts.max()), np.zeros(0)
    for _ in range(4):  # It has one peak among the efforts that bring enough cores.
        trials = np.linspace(low, high, 21)
        plans = solve(
            problem.at(dict(given_effort=trials, given_offered=quantities)), ["offered", "tail_profit"]
        )
        values = np.where(plans["offered"] >= quantities * (1 - 1e-9), plans["tail_profit"], -np.inf)
        peak, best = values.argmax(axis=0), values.max(axis=0)
        low, high = (np.take_along_axis(trials, np.clip(peak + k, 0, 20)[None], 0)[0] for k in (-1, 1))
    return np.where(np.isfinite(best), best, np.nan)


def demand_outcomes(problem: Problem, plan: Plan) -> Floats:
    """Equally likely demands, in ascending order."""
    levels = (np.arange(OUTCOMES) + 0.5) / OUTCOMES
    return demand_quantiles(*ResolvedCase.of(problem).for_kernels(), plan.sales + plan.shortage, levels)


def profits_at(problem: Problem, plan: Plan, demands: Floats) -> Floats:
    numbers = ResolvedCase.of(problem).numbers
    margin, penalty = numbers["price"] - numbers.get("salvage_value", 0), numbers.get("shortage_penalty", 0)
    sold, short = np.minimum(plan.offered, demands), np.maximum(demands - plan.offered, 0)
    return plan.profit + margin * (sold - plan.sales) - penalty * (short - plan.shortage)


def objective_of(problem: Problem) -> Any:
    name = "total_profit" if problem.linked else "tail_profit"
    return solve(problem.first, [name])[name]


def _with_path(problem: Problem, name: str, values: Floats) -> Problem:
    ties = problem.formulas.ties | {name: Schedule.of(values)}
    return replace(problem, formulas=replace(problem.formulas, ties=ties))


def _scaled_in_all(problem: Problem, name: str, factor: float) -> Problem:
    def scaled(whole: Problem) -> Problem:
        value = whole.numbers.get(name)
        return (
            whole
            if value is None
            else whole.at({name: np.clip(value * factor, *whole.names.parameter(name).domain[:2])})
        )

    members = {key: x._replace(problem=scaled(x.problem)) for key, x in problem.members.items()}
    return replace(scaled(problem), members=members)


def swings(problem: Problem, held: Collection[str] = ()) -> dict[str, Floats]:
    """The best objective with each estimate ERROR lower and higher, the widest swing first."""
    factors, found = np.array([1 - ERROR, 1 + ERROR]), {}
    for name, value in problem.estimates.items():
        if name not in (*GIVEN_PLAN, "risk_level", "discount", *problem.options, *held):
            moved = np.where(
                outside(value * factors, problem.names.parameter(name).domain), value, value * factors
            )
            found[name] = objective_of(problem.at({name: moved}))
    for name in sorted(
        {key for x in problem.members.values() for key in x.own & x.problem.numbers.keys()}
        - {*GIVEN_PLAN, *held}
    ):
        found[name] = np.array([objective_of(_scaled_in_all(problem, name, x)) for x in factors])
    for kind, data in problem.samples.items():
        scaled = (problem.samples | {kind: replace(data, values=data.values * factor)} for factor in factors)
        found[kind] = np.array([objective_of(replace(problem, samples=x)) for x in scaled])
    for name, formula in problem.formulas.ties.items():
        if problem.periods and PERIOD in formula.names:  # It moves in all periods alike.
            paths = (
                _with_path(problem, name, factor * ResolvedCase.of(problem).numbers[name])
                for factor in factors
            )
            found[name] = np.array([*map(objective_of, paths)])
    base = objective_of(problem)
    widths = {name: np.nansum(np.abs(pair - base)) for name, pair in found.items()}
    return {name: found[name] for name in sorted(widths, key=lambda name: -widths[name]) if widths[name] > 0}
