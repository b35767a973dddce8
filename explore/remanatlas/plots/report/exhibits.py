"""Which charts the report has, the most telling first. Each is drawn only when it is asked for."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from ...analysis.plans.comparison import Comparison
from ...analysis.plans.stocking import levels, plans_at
from ...analysis.sensitivity import outlook
from ...engine.objective import objective
from ...engine.plan import Plan, first_of
from ...engine.resolving import ResolvedCase
from ...narrative.voice import Voice
from ...spec.choosing import Decisions
from ...spec.problem import Problem
from . import panels

# Those who make buy-back offers would take the paper's "effort" and "quantity offered" for each other.
TRADE_WORDS = dict(
    effort="Buy-back offer",
    acquired="Cores bought",
    offered="Units remanufactured",
    sales="Units sold",
    threshold="Worst wear used",
    tail_profit="Profit in bad times",
    effort_scale="Offer to get all cores",
    acquisition="Response to offers",
    acquisition_exponent="Response exponent",
    quality="Wear",
    capacity="Workshop capacity",
)

Exhibit = tuple[str, str, Figure]  # With its heading and its caption.


def label_of(problem: Problem, name: str) -> str:
    if name == "effort_scale" and problem.choices["acquisition"] == "exponential":
        return "Offer to get 63 % of cores"
    return TRADE_WORDS.get(name) or problem.names.result(name).label


def exhibits(both: Comparison, say: Voice) -> Iterator[Exhibit]:
    problem, best, choosing = both.decided, both.best, both.open.choosing
    aim = label_of(
        problem,
        "tail_profit" if problem.has("risk_level") else "total_profit" if problem.linked else "profit",
    )
    yield from _of_the_choice(problem, choosing, say)
    if problem.members:
        yield next(of_the_members := _of_the_members(problem, best, say))
    elif problem.has_stock:
        yield from _of_the_rule(problem, best, say)
    if problem.periods:
        yield from _of_the_horizon(best, say)
    elif not (problem.has_stock or problem.members):
        # The curves hold at the best values only.
        plans = {"best": best} | ({"today": both.today} if both.today and not choosing.bounds else {})
        yield from _of_one_period(problem, plans, aim, say)
    yield from _of_the_history(problem, best, say)
    if swings := {label_of(problem, x): pair for x, pair in outlook.swings(problem, choosing.bounds).items()}:
        words = f"{next(iter(swings))} matters most. Each is moved alone, and the plan adapts."
        label = say.in_currency("Change in profit")
        yield (
            "Which estimates matter",
            words,
            panels.swing_panel(swings, outlook.objective_of(problem), label),
        )
    if problem.members:
        yield from of_the_members
    if problem.linked:
        return
    if found := panels.map_panel(problem):
        figure, key, present = found
        yield "Where the firm lies", f"The star is the firm. {'; '.join(map(key.label, present))}.", figure
    is_dated = "demand" in problem.samples and problem.samples["demand"].period
    if problem.choices["demand"] != "fixed" and not is_dated:
        mean = say.count(best.sales + best.shortage)
        outcomes = {"best": outlook.demand_outcomes(problem, best)}
        words = f"Mean {mean}. The best plan serves {say.share(best.fill_rate)} of it."
        yield (
            "Demand",
            words,
            panels.spread_panel(outcomes, (f"Units a {say.period}", f"Share of {say.period}s")),
        )


def _of_the_history(problem: Problem, best: Plan, say: Voice) -> Iterator[Exhibit]:
    wholes = {name: x.problem for name, x in problem.members.items()} or {"demand": problem}
    dated = {name: x.samples["demand"] for name, x in wholes.items() if "demand" in x.samples}
    histories = dict(islice(((name, x.history) for name, x in dated.items() if x.period), len(panels.LINES)))
    if not histories:
        return
    is_unscaled = not (problem.linked or problem.has("demand_scale"))
    words = f"Orders in each past {say.period}."
    words += (
        f" The best plan serves {say.share(best.fill_rate)} of such demand." if not problem.linked else ""
    )
    figure = panels.history_panel(histories, best.offered if is_unscaled else None, f"Units a {say.period}")
    yield "Demand over time", words, figure


def _of_the_choice(decided: Problem, choosing: Decisions, say: Voice) -> Iterator[Exhibit]:
    aim = "Objective" if choosing.aim else "Total profit" if decided.linked else "Profit"
    for name, ends in choosing.bounds.items():
        places = {"best": float(decided.numbers[name])} | (
            {"today": choosing.today[name]} if name in choosing.today else {}
        )
        values, label = np.union1d(np.linspace(*ends, 80), [*places.values()]), label_of(decided, name)
        heights = objective(decided.at({name: values}))
        marks = {mark: (x, heights[np.searchsorted(values, x)]) for mark, x in places.items()}
        words = "With the best plan for each value" + ", and the other choices held" * (
            len(choosing.bounds) > 1
        )
        figure = panels.curve_panel(values, heights, (label, say.in_currency(aim)), marks)
        yield f"{aim} against {label.lower()}", f"{words}.", figure


def _of_the_members(problem: Problem, best: Plan, say: Voice) -> Iterator[Exhibit]:
    order = np.argsort(-np.abs(best.profit), kind="stable")[: panels.MOST_BARS]
    names = np.array([*problem.members])[order]
    words = f"Means for a {say.period}." + " The largest profits first." * (
        problem.points_per_case > panels.MOST_BARS
    )
    bars = {"made": best.offered[order], "demand": (best.sales + best.shortage)[order]}
    yield "Production and demand", words, panels.bars_panel(names, bars, "Units")
    words = (
        "Trade is valued at the hub's price." if problem.has("shipping_cost") else "Before any cost of hours."
    )
    figure = panels.bars_panel(names, {"profit": best.profit[order]}, say.in_currency("Profit"))
    yield f"Profit by {problem.member_kind}", words, figure


def _of_the_rule(problem: Problem, best: Plan, say: Voice) -> Iterator[Exhibit]:
    stocks = np.linspace(0, levels(first_of(best, problem))[-1], 41)
    rule = plans_at(problem, stocks, ["effort", "acquired", "offered"])
    when = f"{say.period} 1" if problem.periods else f"a {say.period}"
    lines = {"remanufacture": rule["offered"], "buy": rule["acquired"]}
    words = f"Count the finished units as {when} begins, and read off the line."
    yield "How many to remanufacture", words, panels.lines_panel(stocks, lines, ("Units in stock", "Cores"))
    labels = "Units in stock", say.in_currency(TRADE_WORDS["effort"])
    figure = panels.lines_panel(stocks, {"offer": rule["effort"]}, labels)
    yield "What to offer", "The offer that brings in those cores.", figure


def _of_the_horizon(best: Plan, say: Voice) -> Iterator[Exhibit]:
    periods, time = np.arange(1, len(best.profit) + 1), say.period.capitalize()
    lines = {"made": best.offered, "demand": best.sales + best.shortage, "stock": best.stock}
    words = f"Means for each {say.period}. The stock is that at its start."
    yield "Stock, demand and production", words, panels.lines_panel(periods, lines, (time, "Units"))
    figure = panels.lines_panel(
        periods, {"offer": best.effort}, (time, say.in_currency(TRADE_WORDS["effort"]))
    )
    yield "The offer over time", f"For the mean quantity of each {say.period}.", figure
    figure = panels.lines_panel(periods, {"profit": best.profit}, (time, say.in_currency("Profit")))
    yield "Profit over time", "A unit costs when it is made, and earns when it is sold.", figure


def _of_one_period(problem: Problem, plans: Mapping[str, Plan], aim: str, say: Voice) -> Iterator[Exhibit]:
    best, tried, height = plans["best"], problem.offers_tried, say.in_currency(aim)

    def marks(decision: str) -> dict[str, tuple[float, float]]:
        return {name: (plan[decision], plan.tail_profit) for name, plan in plans.items()}

    effort = (
        max(plan.effort for plan in plans.values())
        or float(ResolvedCase.of(problem).numbers["effort_scale"]) / 2
    )
    efforts = np.union1d(np.linspace(0, max(2 * effort, 1.1 * (tried or [0])[-1]), 160), best.effort)
    labels = say.in_currency(TRADE_WORDS["effort"]), height
    curve = panels.curve_panel(efforts, outlook.over_effort(problem, efforts), labels, marks("effort"), tried)
    yield "What to offer for a core", "The line has the best quantity for each offer.", curve

    most = 1.6 * max(plan.offered for plan in plans.values()) or best.shortage or 1.0
    quantities = np.union1d(np.linspace(0, most, 80), best.offered)
    values = outlook.over_quantity(problem, quantities, np.array([8 * effort]))
    curve = panels.curve_panel(quantities, values, (TRADE_WORDS["offered"], height), marks("offered"))
    if np.isfinite(values).sum() > 1:
        yield "How many to remanufacture", "The line has the best offer for each quantity.", curve

    demands = outlook.demand_outcomes(problem, best)
    profits = {name: np.sort(outlook.profits_at(problem, plan, demands)) for name, plan in plans.items()}
    if all(np.ptp(outcomes) <= 1e-9 * np.abs(outcomes).max() for outcomes in profits.values()):
        return
    low, high = map(say.money, np.quantile(profits["best"], [0.05, 0.95]))
    words = (
        f"Nine {say.period}s in ten, the best plan earns {low} to {high}."
        if low != high
        else f"The best plan earns {low} in nearly every {say.period}."
    )
    labels = say.in_currency("Profit"), f"Share of {say.period}s"
    yield "The spread of profit", words, panels.spread_panel(profits, labels)
