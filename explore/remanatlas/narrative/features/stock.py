"""Stock: what to keep, what that gains, and the rule for each level of it."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from remanatlas_kernels.names import INVALID

from ...analysis.evidence.gain import ceilings_of
from ...analysis.plans.stocking import firms_with_rules, levels, limits_on_closing_stock, plans_at
from ...engine.objective import differs_in_the_long_run
from ...engine.plan import Plan
from ...errors import listing
from ...schema.numeric import show
from ...spec.problem import Problem
from ..labels import heading
from ..sorting import grades_of, repairs_in_brief
from ..story import Chart, Provider, Rows, Story, Table, summed
from ..voice import Voice

MOST_SOURCES = 8
MOST_LINES = 3


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    say = story.say
    ceilings = ceilings_of(story.both)
    if ceilings:
        yield _ceilings(story, ceilings)
    elif not problem.members:
        yield from _keeping(story)
    if problem.members and problem.is_steady and problem.is_discretised:
        yield f"For each {problem.member_kind}, pay the offer that its rule gives for the stock in hand."
    if differs_in_the_long_run(problem):
        profit = summed(problem, story.both.long_run.best, "profit")
        yield f"In the long run, the mean profit is {say.money(profit)} a {say.period}."
    if problem.has("holding_cost") and story.first.stock_value > 0:
        span = story.span if problem.periods else f" a {say.period}, in the long run"
        yield f"Keeping stock gains {say.money(story.first.stock_value)}{span}."


def _ceilings(story: Story, ceilings: list[float]) -> str:
    """Those that allow for rich and poor periods, which the solver's own do not."""
    if not story.problem.members:
        if math.isinf(ceilings[0]):
            return "Keep all that is left."
        return f"Keep what is left up to {story.say.count(ceilings[0])} units, and salvage the rest."
    limits = [
        f"{story.say.count(ceiling)} units of {name}"
        for name, ceiling in zip(story.problem.members, ceilings, strict=True)
        if ceiling < math.inf
    ]
    if not limits:
        return "Keep all that is left."
    return f"Keep what is left up to {listing(limits, MOST_SOURCES)}, and salvage the rest."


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
        yield Table(f"The rule for {name or when}", _rule(firm, plan, story.say), "rule")


def _rule(firm: Problem, plan: Plan, say: Voice) -> Rows:
    """What to offer at a few levels of stock and what to repair, with the quantities to expect of that."""
    workshops = firm.workshops
    stocks = levels(firm, plan)
    plans = plans_at(
        firm, stocks, ["effort", "acquired", "offered", "threshold", "threshold_low", "reman_rate"]
    )
    rows = []
    for place, stock in enumerate(stocks):
        own = [
            Plan({name: np.ravel(values[place])[j].item() for name, values in plans.items()}, workshop)
            for j, workshop in enumerate(workshops)
        ]
        if own[0].scenario < INVALID:
            cells = _by_source(firm, own, say) if firm.sources else _of_one_source(firm, own[0], say)
            cells["expected units"] = say.count(sum(plan.offered for plan in own))
            rows.append({"At a stock of": show(stock)} | cells)
    if not rows:
        return [("At a stock of",)]
    table = [(*row.values(),) for row in rows]
    if len(table) > 1 and len({row[1:] for row in table}) == 1:
        table = [(f"{table[0][0]} to {table[-1][0]}", *table[0][1:])]
    return [(*rows[0],), *table]


def _of_one_source(firm: Problem, plan: Plan, say: Voice) -> dict[str, str]:
    return {
        "offer a core": say.amount(plan.effort),
        "repair": repairs_in_brief(firm.first, plan, say) or "none",
        "expected cores": say.count(plan.acquired),
    }


def _by_source(firm: Problem, plans: list[Plan], say: Voice) -> dict[str, str]:
    """The offer for each source, or at a fixed price how many cores to buy; and the repairs of all."""
    cells = {}
    repairs = []
    for name, workshop, plan in islice(zip(firm.sources, firm.workshops, plans, strict=True), MOST_SOURCES):
        if workshop.choices["acquisition"] == "fixed":
            cells[f"buy from {name}"] = say.count(plan.acquired)
        else:
            cells[f"offer for {name}"] = say.amount(plan.effort)
        if words := repairs_in_brief(workshop.first, plan, say):
            is_a_grade = [*grades_of(workshop)] == [name]
            repairs.append(words if is_a_grade else f"{name}: {words}")
    are_grades = not any(":" in words for words in repairs)
    return cells | {"repair": (", " if are_grades else "; ").join(repairs) or "none"}


def charts(story: Story) -> Iterator[Chart]:
    problem = story.problem
    if problem.members:
        return
    stocks = np.linspace(0, levels(problem, story.plan)[-1], 41)
    rule = plans_at(problem, stocks, ["effort", "acquired", "offered"])
    when = f"{story.say.period} 1" if problem.periods else f"a {story.say.period}"
    caption = f"Count the finished units as {when} begins, and read off what to expect."
    made, bought = (rule[name].reshape(stocks.size, -1).sum(axis=1) for name in ("offered", "acquired"))
    lines = {"good units" if problem.has("repair_yield") else "remanufacture": made, "buy": bought}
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
