"""Stock: what to keep, what that gains, and the rule for each level of it."""

import math
from collections.abc import Iterator

import numpy as np

from remanatlas_kernels.names import INVALID

from ...analysis.plans.lots import repaired_by_grade
from ...analysis.plans.stocking import firms_with_rules, levels, limits_on_closing_stock, plans_at
from ...engine.objective import differs_in_the_long_run
from ...engine.plan import Plan
from ...engine.resolving import ResolvedCase
from ...schema.numeric import show
from ...spec.problem import Problem
from ..labels import heading
from ..sorting import grades_of
from ..story import Chart, Provider, Rows, Story, Table, summed
from ..voice import Voice

MOST_SOURCES = 8
MOST_LINES = 3


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    say = story.say
    if not problem.members:
        yield from _keeping(story)
    elif problem.is_steady and problem.is_discretised:
        yield f"For each {problem.member_kind}, pay the offer that its rule gives for the stock in hand."
    if differs_in_the_long_run(problem):
        profit = summed(problem, story.both.long_run.best, "profit")
        yield f"In the long run, the mean profit is {say.money(profit)} a {say.period}."
    if problem.has("holding_cost") and story.first.stock_value > 0:
        span = story.span if problem.periods else f" a {say.period}, in the long run"
        yield f"Keeping stock gains {say.money(story.first.stock_value)}{span}."


def _keeping(story: Story) -> Iterator[str]:
    """What becomes of a lone firm's units that are not sold in the first period."""
    plan = story.first
    say = story.say
    if plan.carried == 0:
        yield f"Keep nothing for the next {say.period}."
    elif not story.problem.is_discretised:
        yield f"Keep {say.count(plan.carried)} units for later {say.period}s."
        if plan.salvaged > 0:
            yield f"Write off {say.count(plan.salvaged)}."
    elif story.problem.has("workshop_hours"):
        yield f"Expect to keep {say.count(plan.carried)} units, and to salvage {say.count(plan.salvaged)}."
    else:
        reserve, ceiling = limits_on_closing_stock(story.problem)
        if reserve > 0:
            on_offer = plan.stock + np.ravel(story.summed("offered"))[0]
            yield f"Refuse any sale that would leave under {say.count(min(reserve, on_offer))} units."
        if ceiling < math.inf and plan.salvaged > 1e-3 * (plan.sales + plan.carried):
            yield f"Keep what is left up to {say.count(ceiling)} units, and salvage the rest."
        else:
            yield "Keep all that is left."


def tables(story: Story) -> Iterator[Table]:
    when = f"{story.say.period} 1" if story.problem.periods else f"each {story.say.period}"
    for name, (firm, plan) in firms_with_rules(story.problem, story.plan).items():
        rule = _rule_for_sources if firm.sources else _rule
        yield Table(f"The rule for {name or when}", rule(firm, plan, story.say), "rule")


def _made(firm: Problem) -> str:
    """What the units that are made are called. With a yield, more cores than that go to repair."""
    return "good units" if firm.has("repair_yield") else "remanufacture"


def _rule_for_sources(firm: Problem, plan: Plan, say: Voice) -> Rows:
    """What to offer each source at a few levels of stock, or at a fixed price how many cores to buy."""
    stocks = levels(firm, plan)
    plans = plans_at(firm, stocks, ["effort", "acquired", "offered"])
    columns = {_made(firm): [*map(say.count, plans["offered"].sum(axis=1))]}
    for j, (name, source) in enumerate([*firm.sources.items()][:MOST_SOURCES]):
        if source.problem.choices["acquisition"] == "fixed":
            columns[f"buy from {name}"] = [*map(say.count, plans["acquired"][:, j])]
        else:
            columns[f"offer for {name}"] = [*map(say.amount, plans["effort"][:, j])]
    rows = zip(map(show, stocks), *columns.values(), strict=True)
    is_solved = plans["scenario"][:, 0] < INVALID
    return [
        ("At a stock of", *columns),
        *(row for row, solved in zip(rows, is_solved, strict=True) if solved),
    ]


def _rule(firm: Problem, plan: Plan, say: Voice) -> Rows:
    """What to do at a few levels of stock."""
    stocks = levels(firm, plan)
    plans = plans_at(firm, stocks, ["effort", "acquired", "offered", "threshold", "reman_rate"])
    limit_words = "of grades" if firm.yields else "up to grade" if grades_of(firm) else "up to wear"
    rows = []
    for place, stock in enumerate(stocks):
        row = Plan({name: values[place].item() for name, values in plans.items()}, firm)
        if row.scenario < INVALID:
            amounts = say.amount(row.effort), say.count(row.acquired), say.count(row.offered)
            rows.append((show(stock), *amounts, _cores_taken(firm, row, say) if row.offered else "-"))
    if len(rows) > 1 and len({row[1:] for row in rows}) == 1:
        rows = [(f"{rows[0][0]} to {rows[-1][0]}", *rows[0][1:])]
    return [
        (
            "At a stock of",
            "offer a core",
            "acquire",
            _made(firm),
            limit_words,
        ),
        *rows,
    ]


def _cores_taken(firm: Problem, plan: Plan, say: Voice) -> str:
    """The worst wear or grade. Yields by grade may pass over a less worn one, so those name all."""
    if firm.yields:
        repaired = repaired_by_grade(ResolvedCase.of(firm.first), plan)
        return ", ".join(name if part == 1 else f"some {name}" for name, part in repaired.items() if part)
    return {wear: name for name, wear in grades_of(firm).items()}.get(plan.threshold, say(plan.threshold))


def charts(story: Story) -> Iterator[Chart]:
    problem = story.problem
    if problem.members:
        return
    stocks = np.linspace(0, levels(problem, story.plan)[-1], 41)
    rule = plans_at(problem, stocks, ["effort", "acquired", "offered"])
    when = f"{story.say.period} 1" if problem.periods else f"a {story.say.period}"
    caption = f"Count the finished units as {when} begins, and read off the line."
    made, bought = (rule[name].reshape(stocks.size, -1).sum(axis=1) for name in ("offered", "acquired"))
    lines = {_made(problem): made, "buy": bought}
    yield Chart("lines", "How many to remanufacture", caption, ("Units in stock", "Cores"), lines, stocks)
    offers = {
        workshop.label or "offer": effort
        for workshop, effort in zip(problem.workshops, rule["effort"].reshape(stocks.size, -1).T, strict=True)
        if workshop.choices["acquisition"] != "fixed"
    }
    if 0 < len(offers) <= MOST_LINES:
        labels = "Units in stock", heading(problem, "effort", story.say)
        yield Chart("lines", "What to offer", "The offer that brings in those cores.", labels, offers, stocks)


PROVIDER = Provider(lambda problem: problem.has_stock, sentences, tables, charts)
