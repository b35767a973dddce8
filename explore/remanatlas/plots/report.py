"""One page that tells a plan to a manager."""

import base64
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from remanatlas_kernels.names import GIVEN_PLAN

from ..analysis import outlook
from ..analysis.advice import (
    advice,
    as_decided,
    choice,
    linked_rows,
    needs,
    rule_tables,
    verdict,
)
from ..analysis.stocking import levels, plans_at
from ..files.outputs import replacing
from ..grid.study import Study
from ..model.choosing import Choosing
from ..model.numeric import rounded
from ..model.plan import Plan, beyond_offers, first_of, solve_problem
from ..model.problem import Problem
from ..model.results import RESULTS
from ..version import __version__
from . import panels
from .style import render

OF_EACH = (
    "effort",
    "acquired",
    "offered",
    "threshold",
    "shipped",
    "hours",
    "stock",
    "sales",
    "shortage",
    "profit",
)
MOST_PICTURES = 6  # On one sheet.
COMPARED = ("effort", "acquired", "offered", "sales", "profit")

Picture = tuple[str, str, Figure]  # With its heading and its caption.


def write_report(problem: Problem, title: str, path: Path) -> None:
    choosing, undecided = problem.choosing, problem.without(GIVEN_PLAN)
    wanted = [*needs(undecided), "tail_profit", "fill_rate"]
    best = solve_problem(replace(undecided, offers_tried=None), undecided.select(wanted))
    free, plans, today, gain = as_decided(undecided, best), {"best": best}, None, 0.0
    if "given_effort" in problem.keys or choosing.today:
        now = problem.at(choosing.today).decided()
        today = solve_problem(now, problem.select([*wanted, "regret"]))
        gain = np.ravel(free.objective() - now.objective() if choosing.bounds else today.regret)[0]
        plans |= {} if choosing.bounds else {"today": today}  # The curves hold at the best values only.
    rows = [
        *choosing.bounds,
        *COMPARED,
        *["tail_profit"] * ("risk_level" in problem.keys),
        *["stock"] * problem.has_stock,
    ]
    span = "in all" if problem.periods else "a period" + " in the worst outcomes" * ("tail_profit" in rows)
    span += f", in {choosing.aim.text}" if choosing.aim else ""
    rows = [name for name in rows if not (problem.members and name == "effort")]
    means = {name: [_over_all(problem, name)(plan[name]) for plan in (today, best)] for name in rows if today}
    columns = [name for name in OF_EACH if name in best and name in problem.built_in]
    each = linked_rows(problem, best, columns, rounded)[1:] if problem.members else []
    wholes = {f" of {name}": x.problem for name, x in problem.members.items()} or {"": problem}
    origins = {name[0].upper() + name[1:]: words for name, words in Study(problem).describe_members().items()}
    for owner, own in wholes.items():
        for kind, data in own.samples.items():
            heading = f"{'Demand' if kind == 'demand' else 'Wear'}{owner}"
            # A page that is passed on should not show the writer's folders.
            origin = re.sub(r"(?<=from )(/|[A-Z]:\\)[^,]*[/\\]", "", data.origin)
            grades = ", ".join(f"{name} {rounded(wear)}" for name, wear in data.grades.items())
            origins[heading] = origin + f" By grade: {grades}." * bool(grades)
    with panels.LOOK.applied():
        drawn = islice(
            chain(_of_the_choice(free, choosing), _pictures(free, plans, [*choosing.bounds])), MOST_PICTURES
        )
        pictures = [(heading, words, _embedded(figure)) for heading, words, figure in drawn]
    described = Study(problem).describe()
    page = render(
        "report.html",
        title=title or "Remanufacturing plan",
        version=__version__,
        advice=[
            *choice(undecided, best, rounded),
            *choosing.at_bounds(free.numbers),
            *advice(free, best, rounded),
        ],
        each=[(problem.dimension.capitalize(), *(RESULTS[name].label for name in columns)), *each]
        if each
        else [],
        doubt=beyond_offers(best.effort, problem.offers_tried) if problem.offers_tried else "",
        periods=problem.periods,
        has_stock=problem.has_stock,
        rules=rule_tables(free, best, rounded),
        verdict=today and _verdict(choosing, gain, span),
        rows=[
            ((RESULTS.get(name) or problem.entry(name)).label, rounded(a), rounded(b), _signed(b - a))
            for name, (a, b) in means.items()
        ],
        pictures=pictures,
        origins=origins,
        estimates=[
            (problem.entry(name).label, words)
            for name, words in described.items()
            if not name.endswith("_data")
        ],
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _verdict(choosing: Choosing, gain: float, span: str) -> str:
    ends = choosing.bounds
    if gain < 0 and any(not ends[name][0] <= x <= ends[name][1] for name, x in choosing.today.items()):
        return f"Today's values lie outside the bounds, and earn {rounded(-gain)} more {span}."
    return verdict(gain, rounded, span)


def _pictures(problem: Problem, plans: Mapping[str, Plan], chosen: list[str]) -> Iterator[Picture]:
    best = plans["best"]
    aim = "Tail profit" if "risk_level" in problem.keys else "Total profit" if problem.linked else "Profit"
    if problem.members:
        yield from _of_the_members(problem, best)
    elif problem.has_stock:
        yield from _of_the_rule(problem, best)
    if problem.periods:
        yield from _of_the_horizon(best)
    elif not (problem.has_stock or problem.members):
        yield from _of_one_period(problem, plans, aim)
    if swings := outlook.swings(problem, chosen):
        words = f"{next(iter(swings))} matters most. Each is moved alone, and the plan adapts."
        figure = panels.swing_panel(swings, outlook.objective_of(problem), f"Change in {aim.lower()}")
        yield "Which estimates matter", words, figure
    if problem.linked:
        return
    if found := panels.map_panel(problem):
        figure, key, present = found
        yield "Where the firm lies", f"The star is the firm. {'; '.join(map(key.label, present))}.", figure
    mean = rounded(best.sales + best.shortage)
    words = f"Mean {mean}. The best plan serves {rounded(100 * best.fill_rate)} % of it."
    yield (
        "Demand",
        words,
        panels.spread_panel({"best": outlook.demand_outcomes(problem, best)}, "Units a period"),
    )


def _of_the_choice(decided: Problem, choosing: Choosing) -> Iterator[Picture]:
    aim = "Objective" if choosing.aim else "Total profit" if decided.linked else "Profit"
    for name, ends in choosing.bounds.items():
        places = {"best": float(decided.numbers[name])} | (
            {"today": choosing.today[name]} if name in choosing.today else {}
        )
        values, label = np.union1d(np.linspace(*ends, 80), [*places.values()]), decided.entry(name).label
        heights = decided.at({name: values}).objective()
        marks = {mark: (x, heights[np.searchsorted(values, x)]) for mark, x in places.items()}
        words = "With the best plan for each value" + ", and the other choices held" * (
            len(choosing.bounds) > 1
        )
        yield (
            f"{aim} against {label.lower()}",
            f"{words}.",
            panels.curve_panel(values, heights, (label, aim), marks),
        )


def _of_the_members(problem: Problem, best: Plan) -> Iterator[Picture]:
    order = np.argsort(-np.abs(best.profit), kind="stable")[: panels.MOST_BARS]
    names, words = (
        np.array([*problem.members])[order],
        "The largest profits first." if problem.count > panels.MOST_BARS else "",
    )
    bars = {"made": best.offered[order], "demand": (best.sales + best.shortage)[order]}
    yield "Production and demand", f"Means for a period. {words}", panels.bars_panel(names, bars, "Units")
    words = (
        "Trade is valued at the hub's price." if problem.has("shipping_cost") else "Before any cost of hours."
    )
    yield (
        f"Profit by {problem.dimension}",
        words,
        panels.bars_panel(names, {"profit": best.profit[order]}, "Profit"),
    )


def _over_all(problem: Problem, name: str) -> Any:
    if name in problem.choosing.bounds:
        return partial(problem.shared, name)
    return np.sum if problem.members else np.mean


def _of_the_rule(problem: Problem, best: Plan) -> Iterator[Picture]:
    stocks = np.linspace(0, levels(first_of(best, problem))[-1], 41)
    rule = plans_at(problem, stocks, ["effort", "acquired", "offered"])
    when = "period 1" if problem.periods else "a period"
    lines = {"remanufacture": rule["offered"], "acquire": rule["acquired"]}
    words = f"Count the finished units as {when} begins, and read off the line."
    yield "How many to remanufacture", words, panels.lines_panel(stocks, lines, ("Units in stock", "Cores"))
    figure = panels.lines_panel(stocks, {"offer": rule["effort"]}, ("Units in stock", "Offer for a core"))
    yield "What to offer", "The offer that brings in those cores.", figure


def _of_the_horizon(best: Plan) -> Iterator[Picture]:
    periods = np.arange(1, len(best.profit) + 1)
    lines = {"made": best.offered, "demand": best.sales + best.shortage, "stock": best.stock}
    words = "Means for each period. The stock is that at its start."
    yield "Stock, demand and production", words, panels.lines_panel(periods, lines, ("Period", "Units"))
    figure = panels.lines_panel(periods, {"offer": best.effort}, ("Period", "Offer for a core"))
    yield "The offer over time", "For the mean quantity of each period.", figure
    figure = panels.lines_panel(periods, {"profit": best.profit}, ("Period", "Profit"))
    yield "Profit over time", "A unit costs when it is made, and earns when it is sold.", figure


def _of_one_period(problem: Problem, plans: Mapping[str, Plan], aim: str) -> Iterator[Picture]:
    best, numbers = plans["best"], problem.plain().numbers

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


def _signed(difference: float) -> str:
    return f"+{rounded(difference)}" if difference > 0 else rounded(difference)


def _embedded(figure: Figure) -> str:
    figure.savefig(buffer := io.BytesIO(), format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
