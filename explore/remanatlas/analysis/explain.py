"""A plan in plain words."""

import math
import textwrap

import numpy as np

from remanatlas_kernels.names import IDLE

from ..model.numeric import show
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.results import scenarios
from .margins import End, elasticities, margins

WIDTH = 100


def summary(problem: Problem, plan: Plan) -> str:
    meaning = scenarios(problem.choices["demand"])[plan.scenario]
    sentences = [f"Scenario {plan.scenario}: {meaning}."]
    if plan.acquired > 0:
        sentences.append(
            f"Pay {_figure(plan.effort)} a core to acquire {_figure(plan.acquired)} cores, "
            f"{plan.acquisition_rate:.1%} of the supply."
        )
    if plan.scenario == IDLE:
        sentences.append("Remanufacture nothing.")
    elif plan.reman_rate > 1 - 1e-12:
        sentences.append("Remanufacture all of them.")
    else:
        best = f"{_figure(plan.offered)} ({plan.reman_rate:.1%})"
        sentences.append(f"Remanufacture the best {best}: {_sorting_rule(problem, plan)}.")
    sentences.append(f"Expect to sell {_figure(plan.sales)} units, for a profit of {_figure(plan.profit)}.")
    return textwrap.fill(" ".join(sentences), WIDTH)


def explanation(problem: Problem, plan: Plan) -> str:
    meanings, slopes, ends = scenarios(problem.choices["demand"]), elasticities(problem), margins(problem)
    rows = [("parameter", "value", "from", "(below)", "to", "(above)", "elasticity")]
    for name, (low, high) in ends.items():
        slope = "n/a" if math.isnan(slopes[name]) else f"{round(slopes[name], 3) + 0.0:+.3f}"
        rows.append((name, _figure(problem.numbers[name]), *_cells(low), *_cells(high), slope))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    neighbours = sorted({end.beyond for pair in ends.values() for end in pair if end.beyond is not None})
    return "\n".join(
        [
            f"Scenario {plan.scenario} holds while one parameter moves within its interval:",
            *table,
            "In brackets is the scenario beyond each end:"
            if neighbours
            else "No other scenario is in reach.",
            *(f"  {number}: {meanings[number]}" for number in neighbours),
            "The elasticity is the percentage by which profit changes when the parameter grows by 1 %.",
            "",
            "What the limits cost (shadow prices):",
            *(
                textwrap.fill(line, WIDTH, initial_indent="  ", subsequent_indent="    ")
                for line in _shadows(problem, plan)
            ),
        ]
    )


def _sorting_rule(problem: Problem, plan: Plan) -> str:
    wear = f"{_figure(plan.threshold)}{_reading(problem, plan.threshold)}"
    if cores := problem.samples.get("quality"):
        shares, grade = cores.weights / cores.weights.sum(), np.abs(cores.values - plan.threshold).argmin()
        part = (plan.reman_rate - shares[:grade].sum()) / shares[grade]
        if part < 1 - 1e-9:
            return f"{show(100 * part, 3)}% of those with wear {wear}" + ", and all with less" * bool(grade)
    return f"those with wear up to {wear}"


def _reading(problem: Problem, wear: float) -> str:
    best, worst = problem.samples["quality"].scale if "quality" in problem.samples else (0, 1)
    return "" if (best, worst) == (0, 1) else f" (a reading of {_figure(best + wear * (worst - best))})"


def _figure(value: object) -> str:
    return show(value, 6)


def _cells(end: End) -> tuple[str, str]:
    return _figure(end.value), "" if end.beyond is None else f"({end.beyond})"


def _shadows(problem: Problem, plan: Plan) -> list[str]:
    per_core = _figure(plan.shadow_supply / (float(problem.numbers["supply"]) or 1))
    lines = [
        f"shadow_supply {_figure(plan.shadow_supply)}: "
        + (
            f"every core is acquired; one more, at the last one's marginal cost, would add {per_core}."
            if plan.shadow_supply > 0
            else "running out of cores costs nothing here."
        ),
        f"shadow_acquired {_figure(plan.shadow_acquired)}: "
        + (
            "even the most worn core gains this much by being remanufactured."
            if plan.shadow_acquired > 0
            else "one more core of the worst wear would gain nothing by being remanufactured."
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
    return lines
