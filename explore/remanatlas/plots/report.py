"""One page that tells a plan to a manager."""

import base64
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from remanatlas_kernels.names import GIVEN_PLAN

from ..analysis import outlook
from ..analysis.explain import NEEDS, advice
from ..files.outputs import replacing
from ..grid.study import Study
from ..model.numeric import rounded
from ..model.plan import Plan, beyond_offers, solve_problem
from ..model.problem import Problem
from ..model.results import RESULTS
from ..model.vocabulary import entry_of
from ..version import __version__
from . import panels
from .style import render

COMPARED = ("effort", "acquired", "offered", "sales", "profit")


def write_report(problem: Problem, title: str, path: Path) -> None:
    free = problem.without(GIVEN_PLAN)
    needs = [*NEEDS, "tail_profit", "fill_rate"]
    plans = {"best": solve_problem(replace(free, offers_tried=None), free.select(needs))}
    if "given_effort" in problem.keys:
        plans["today"] = solve_problem(problem, problem.select(needs))
    best, today = plans["best"], plans.get("today")
    rows = [*COMPARED, *["tail_profit"] * ("risk_level" in problem.keys)]
    with panels.LOOK.applied():
        pictures = [(heading, words, _embedded(figure)) for heading, words, figure in _pictures(free, plans)]
    described = Study(problem).describe()
    page = render(
        "report.html",
        title=title or "Remanufacturing plan",
        version=__version__,
        advice=advice(free, best, rounded),
        doubt=beyond_offers(best.effort, problem.offers_tried) if problem.offers_tried else "",
        gain=today and rounded(today.regret),
        is_cautious="risk_level" in problem.keys,
        rows=[
            (RESULTS[name].label, *map(rounded, (today[name], best[name])), _signed(best[name] - today[name]))
            for name in rows
            if today
        ],
        pictures=pictures,
        # A page that is passed on should not show the writer's folders.
        origins={
            kind: re.sub(r"(?<=from )(/|[A-Z]:\\)[^,]*[/\\]", "", data.origin)
            for kind, data in problem.samples.items()
        },
        grades={
            name: rounded(wear) for data in problem.samples.values() for name, wear in data.grades.items()
        },
        estimates=[
            (entry_of(name).label, words) for name, words in described.items() if not name.endswith("_data")
        ],
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _pictures(problem: Problem, plans: Mapping[str, Plan]) -> Iterator[tuple[str, str, Figure]]:
    best, numbers = plans["best"], problem.plain().numbers
    aim = "Tail profit" if "risk_level" in problem.keys else "Profit"

    def marks(decision: str) -> dict[str, tuple[float, float]]:
        return {name: (plan[decision], plan.tail_profit) for name, plan in plans.items()}

    effort = max(plan.effort for plan in plans.values()) or float(numbers["effort_scale"]) / 2
    efforts = np.union1d(np.linspace(0, 2 * effort, 120), best.effort)
    curve = panels.curve_panel(
        efforts, outlook.over_effort(problem, efforts), ("Effort per core", aim), marks("effort")
    )
    yield f"{aim} against effort", "With the best quantity for each effort.", curve

    most = 1.6 * max(plan.offered for plan in plans.values()) or best.shortage or 1.0
    quantities = np.union1d(np.linspace(0, most, 80), best.offered)
    values = outlook.over_quantity(problem, quantities, 4 * efforts)
    curve = panels.curve_panel(quantities, values, ("Quantity offered", aim), marks("offered"))
    yield f"{aim} against quantity", "With the best effort for each quantity.", curve

    demands = outlook.demand_outcomes(problem, best)
    profits = {name: np.sort(outlook.profits_at(problem, plan, demands)) for name, plan in plans.items()}
    low, high = map(rounded, np.quantile(profits["best"], [0.05, 0.95]))
    words = (
        f"Nine periods in ten, the best plan earns {low} to {high}."
        if low != high
        else f"The best plan earns {low} in nearly every period."
    )
    yield "The spread of profit", words, panels.spread_panel(profits, "Profit")

    if swings := outlook.swings(problem):
        words = f"{next(iter(swings))} matters most. Each is moved alone, and the plan adapts."
        yield (
            "Which estimates matter",
            words,
            panels.swing_panel(swings, best.tail_profit, f"Change in {aim.lower()}"),
        )
    if found := panels.map_panel(problem):
        figure, key, present = found
        yield "Where the firm lies", f"The star is the firm. {'; '.join(map(key.label, present))}.", figure
    mean = rounded(best.sales + best.shortage)
    words = f"Mean {mean}. The best plan serves {100 * best.fill_rate:.0f} % of it."
    yield "Demand", words, panels.spread_panel({"best": demands}, "Units a period")


def _signed(difference: float) -> str:
    return f"+{rounded(difference)}" if difference > 0 else rounded(difference)


def _embedded(figure: Figure) -> str:
    figure.savefig(buffer := io.BytesIO(), format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
