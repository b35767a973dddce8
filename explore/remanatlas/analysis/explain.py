"""A plan in plain words."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from remanatlas_kernels.names import IDLE, ROUTES

from ..model.numeric import show
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.results import ROUTE_WORDS, scenarios
from .lots import Lot, lots
from .margins import TOLERATED, End, elasticities, leeway, margins

WIDTH = 100
NEEDS = ("all", "threshold_low", *ROUTES)


def summary(problem: Problem, plan: Plan) -> str:
    """Of a plan with the NEEDS."""
    meaning = scenarios(problem.choices["demand"])[plan.scenario]
    return textwrap.fill(
        " ".join([f"Scenario {plan.scenario}: {meaning}.", *advice(problem, plan, _figure)]), WIDTH
    )


def advice(problem: Problem, plan: Plan, figure: Callable[[Any], str]) -> list[str]:
    numbers, sentences = problem.plain().numbers, []
    if "given_effort" in numbers:
        sentences.append(f"The {'plan' if 'given_offered' in numbers else 'effort'} is the given one.")
    if plan.acquired > 0:
        sentences.append(
            f"Pay {figure(plan.effort)} a core to acquire {figure(plan.acquired)} cores, "
            f"{plan.acquisition_rate:.1%} of the supply."
        )
        amounts = [
            f"{word} {figure(plan[name])}"
            for word, name in zip(ROUTE_WORDS, ROUTES, strict=True)
            if plan[name] > 1e-12 * plan.acquired
        ]
        sentences += [
            _sorting_rule(problem, plan, figure),
            *[f"In cores: {', '.join(amounts)}."] * (len(amounts) > 1),
        ]
    if plan.scenario == IDLE:
        sentences.append("Remanufacture nothing.")
    sentences.append(f"Expect to sell {figure(plan.sales)} units, for a profit of {figure(plan.profit)}.")
    if "risk_level" in numbers:
        worst = show(100 * numbers["risk_level"], 4)
        sentences.append(f"In the worst {worst}% of outcomes, the mean profit is {figure(plan.tail_profit)}.")
    if "given_effort" in numbers:
        sentences.append(f"The best plan gains {figure(plan.regret)} on this one.")
    return sentences


def _sorting_rule(problem: Problem, plan: Plan, figure: Callable[[Any], str]) -> str:
    def wear(value: float) -> str:
        return f"{figure(value)}{_reading(problem, value)}"

    def words(lot: Lot, before: Lot | None, is_last: bool) -> str:
        if is_last:
            return f"{lot.route} {'the rest' if before else 'all of them'}"
        if lot.part == 1:
            return f"{lot.route} {'' if before else 'those with wear '}up to {wear(lot.high)}"
        if before and before.high == lot.high:
            return f"{lot.route} the other {show(100 * lot.part, 3)}%"
        return f"{lot.route} {show(100 * lot.part, 3)}% of those with wear {wear(lot.high)}"

    found = lots(problem.plain(), plan)
    if (
        (cores := problem.samples.get("quality"))
        and cores.grades
        and problem.choices["quality"] == "empirical"
    ):
        return _rule_in_grades(
            found, {name: wear for name, wear in cores.grades.items() if wear in cores.values}
        )
    if len(found) > 2 and found[-2].route == found[-1].route:
        del found[-2]
    rule = ", ".join(
        words(lot, found[k - 1] if k else None, k == len(found) - 1) for k, lot in enumerate(found)
    )
    return f"{rule[0].upper()}{rule[1:]}."


def _rule_in_grades(found: Sequence[Lot], grades: Mapping[str, float]) -> str:
    by_route: dict[str, list[str]] = {}
    for lot in found:
        names = [
            name for name in sorted(grades, key=grades.__getitem__) if lot.low <= grades[name] <= lot.high
        ]
        share = "all" if lot.part == 1 else f"{show(100 * lot.part, 3)} %"
        by_route.setdefault(lot.route, []).append(f"{share} of {_and(names)}")
    rule = "; ".join(f"{route} {_and(parts)}" for route, parts in by_route.items())
    return f"{rule[0].upper()}{rule[1:]}."


def _and(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def explanation(problem: Problem, plan: Plan) -> str:
    shadows = (
        textwrap.fill(line, WIDTH, initial_indent="  ", subsequent_indent="    ")
        for line in _shadows(problem, plan)
    )
    return "\n".join(
        [
            *_leeway(problem, plan),
            "",
            *_stability(problem, plan),
            "",
            "What the limits cost (shadow prices):",
            *shadows,
        ]
    )


def _leeway(problem: Problem, plan: Plan) -> list[str]:
    kept, loss = (
        f"effort {_figure(plan.effort)} and quantity {_figure(plan.offered)}",
        f"{100 * TOLERATED:g} % of the best result",
    )
    if not (ends := leeway(problem, plan.effort, plan.offered)):
        return [f"Keeping {kept} already loses over {loss}."]
    rows = [
        (name, *map(_figure, (problem.numbers[name], low.value, high.value)))
        for name, (low, high) in ends.items()
    ]
    return [
        f"Keeping {kept} loses under {loss} within:",
        *_table([("parameter", "value", "from", "to"), *rows]),
    ]


def _stability(problem: Problem, plan: Plan) -> list[str]:
    meanings, slopes, ends = scenarios(problem.choices["demand"]), elasticities(problem), margins(problem)
    rows = [("parameter", "value", "from", "(below)", "to", "(above)", "elasticity")]
    for name, (low, high) in ends.items():
        slope = "n/a" if math.isnan(slopes[name]) else f"{round(slopes[name], 3) + 0.0:+.3f}"
        rows.append((name, _figure(problem.numbers[name]), *_cells(low), *_cells(high), slope))
    neighbours = sorted({end.beyond for pair in ends.values() for end in pair if end.beyond is not None})
    return [
        f"Scenario {plan.scenario} holds, though the plan changes, while one parameter moves within:",
        *_table(rows),
        "In brackets is the scenario beyond each end:" if neighbours else "No other scenario is in reach.",
        *(f"  {number}: {meanings[number]}" for number in neighbours),
        "The elasticity is the percentage by which profit changes when the parameter grows by 1 %.",
    ]


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _reading(problem: Problem, wear: float) -> str:
    best, worst = problem.samples["quality"].scale if "quality" in problem.samples else (0, 1)
    return "" if (best, worst) == (0, 1) else f" (a reading of {_figure(best + wear * (worst - best))})"


def _figure(value: object) -> str:
    return show(value, 6)


def _cells(end: End) -> tuple[str, str]:
    return _figure(end.value), "" if end.beyond is None else f"({end.beyond})"


def _shadows(problem: Problem, plan: Plan) -> list[str]:
    if "given_offered" in problem.keys:
        return ["None has a price, since the plan is given."]
    per_core = _figure(plan.shadow_supply / (float(problem.plain().numbers["supply"]) or 1))
    lines = [
        f"shadow_supply {_figure(plan.shadow_supply)}: "
        + (
            f"every core is acquired; one more, at the last one's marginal cost, would add {per_core}."
            if plan.shadow_supply > 0
            else "running out of cores costs nothing here."
        ),
        f"shadow_acquired {_figure(plan.shadow_acquired)}: "
        + (
            "every core gains at least this much by being remanufactured."
            if plan.shadow_acquired > 0
            else "some cores would gain nothing by being remanufactured."
        ),
    ]
    if problem.choices["demand"] == "fixed":
        lines.append(
            f"shadow_demand {_figure(plan.shadow_demand)}: "
            + (
                "demand is met, and serving one more unit would be worth this much."
                if plan.shadow_demand > 0
                else "demand does not hold the plan back."
            )
        )
    if "capacity" in problem.keys:
        lines.append(
            f"shadow_capacity {_figure(plan.shadow_capacity)}: "
            + (
                "the workshop is full, and room for one more unit would be worth this much."
                if plan.shadow_capacity > 0
                else "the capacity does not hold the plan back."
            )
        )
    return lines["given_effort" in problem.keys :]
