"""How firm a plan is, and what its shadow prices mean."""

import math
import textwrap

from ..analysis.plans.comparison import Comparison
from ..analysis.sensitivity.margins import TOLERATED, End, elasticities, leeway, margins
from ..engine.plan import Plan, first_of
from ..engine.resolving import ResolvedCase
from ..errors import listing
from ..schema.scenarios import scenarios
from ..spec.problem import Problem
from .advice import WIDTH, six_digits, table
from .doubts import doubts_about


def explanation(both: Comparison) -> str:
    """What is in doubt about the inputs, and then how firm the plan is."""
    doubts = [f"  - {doubt}" for doubt in doubts_about(both)]  # Unwrapped, as they quote the user's files.
    warnings = ["Warnings about the inputs:", *doubts, ""] if doubts else []
    return "\n".join([*warnings, _firmness(both)])


def _firmness(both: Comparison) -> str:
    """Of the best plan, and with periods of the first. Leeway needs one fixed plan, so stock has none."""
    problem, plan = both.open, both.best
    held = [f"All that follows holds {listing(problem.choosing.bounds)} as chosen.", ""] * bool(
        problem.choosing.bounds
    )
    held = ["All that follows is about the best plan.", ""] * (bool(both.today) and not held) + held
    problem, plan = both.decided.first, first_of(plan, problem)
    if problem.members:
        slopes = [
            (name, six_digits(problem.numbers[name]), f"{slope + 0.0:+.2f}")
            for name, slope in elasticities(problem).items()
        ]
        heading = "The percentage by which total profit changes when a shared parameter grows by 1 %:"
        return "\n".join([*held, heading, *table([("parameter", "value", "elasticity"), *slopes])])
    shadows = (
        textwrap.fill(line, WIDTH, initial_indent="  ", subsequent_indent="    ")
        for line in _shadows(problem, plan)
    )
    return "\n".join(
        [
            *held,
            *(
                []
                if problem.has_stock or problem.periods or problem.has("workshop_hours")
                else [*_leeway(problem, plan), ""]
            ),
            *_stability(problem, plan),
            "",
            "What the limits cost (shadow prices):",
            *shadows,
        ]
    )


def _leeway(problem: Problem, plan: Plan) -> list[str]:
    kept = f"effort {six_digits(plan.effort)} and quantity {six_digits(plan.offered)}"
    loss = f"{100 * TOLERATED:g} % of the best result"
    if not (ends := leeway(problem, plan.effort, plan.offered)):
        return [f"Keeping {kept} already loses over {loss}."]
    rows = [
        (name, *map(six_digits, (problem.numbers[name], low.value, high.value)))
        for name, (low, high) in ends.items()
    ]
    return [
        f"Keeping {kept} loses under {loss} within:",
        *table([("parameter", "value", "from", "to"), *rows]),
    ]


def _stability(problem: Problem, plan: Plan) -> list[str]:
    meanings, slopes, ends = scenarios(problem.choices["demand"]), elasticities(problem), margins(problem)
    rows = [("parameter", "value", "from", "(below)", "to", "(above)", "elasticity")]
    for name, (low, high) in ends.items():
        digits = 2 if problem.is_discretised else 3
        slope = "n/a" if math.isnan(slopes[name]) else f"{round(slopes[name], digits) + 0.0:+.{digits}f}"
        rows.append((name, six_digits(problem.numbers[name]), *_cells(low), *_cells(high), slope))
    neighbours = sorted({end.beyond for pair in ends.values() for end in pair if end.beyond is not None})
    return [
        f"Scenario {plan.scenario} holds, though the plan changes, while one parameter moves within:",
        *table(rows),
        "In brackets is the scenario beyond each end:" if neighbours else "No other scenario is in reach.",
        *(f"  {number}: {meanings[number]}" for number in neighbours),
        *["An end without one is as far as the parameter can go."]
        * (bool(neighbours) and not problem.has_stock),
        *["With stock, the search ends at a factor of ten."] * problem.has_stock,
        f"The elasticity is the percentage by which {'total ' * bool(problem.periods)}profit changes "
        "when the parameter grows by 1 %.",
    ]


def _cells(end: End) -> tuple[str, str]:
    return six_digits(end.value), "" if end.beyond is None else f"({end.beyond})"


def _shadows(problem: Problem, plan: Plan) -> list[str]:
    per_core = six_digits(plan.shadow_supply / (float(ResolvedCase.of(problem).numbers["supply"]) or 1))
    lines = [
        f"shadow_supply {six_digits(plan.shadow_supply)}: "
        + (
            f"every core is acquired; one more, at the last one's marginal cost, would add {per_core}."
            if plan.shadow_supply > 0
            else "running out of cores costs nothing here."
        ),
        f"shadow_acquired {six_digits(plan.shadow_acquired)}: "
        + (
            "every core gains at least this much by being remanufactured."
            if plan.shadow_acquired > 0
            else "some cores would gain nothing by being remanufactured."
        ),
    ]
    if problem.choices["demand"] == "fixed":
        lines.append(
            f"shadow_demand {six_digits(plan.shadow_demand)}: "
            + (
                "demand is met, and serving one more unit would be worth this much."
                if plan.shadow_demand > 0
                else "demand does not hold the plan back."
            )
        )
    if "capacity" in problem.keys:
        lines.append(
            f"shadow_capacity {six_digits(plan.shadow_capacity)}: "
            + (
                "the workshop is full, and room for one more unit would be worth this much."
                if plan.shadow_capacity > 0
                else "the capacity does not hold the plan back."
            )
        )
    return lines
