"""States and uncertain numbers: one offer for all outcomes, what to expect, and what knowing is worth."""

import math
from collections.abc import Iterator

import numpy as np

from ...analysis.plans.foresight import chances_of, foresight_of
from ...engine.objective import objective
from ...engine.plan import Plan
from ...engine.recourse import decision_of, profit_outcomes
from ...engine.resolving import ResolvedCase
from ...spec.problem import Problem
from ..labels import heading, noun_of, objective_words
from ..sorting import sorting_rule
from ..story import Chart, Provider, Story, Table
from ..voice import capitalised, joined
from .one_period import offers_allowed, spread_of_profit

MOST_ROWS = 60
OFFERS = 60


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    say = story.say
    cores = story.summed("acquired")
    if cores > 0:
        unknown = [_noun(problem, name) for name in problem.uncertain] or ["the state"]
        decision = f"offer {say.money(story.first.effort)} a core"
        if _orders_cores(story):
            decision = f"order {say.count(decision_of(problem))} cores"
        yield f"Without knowing {joined(unknown)}, {decision}, and expect {say.count(cores)} cores to come."
        made = say.count(story.summed("offered"))
        yield (
            f"Choose the quantity once the cores are in. It is {made} units in the mean, and the chance "
            f"that every core is remanufactured is {say.share(story.first.reman_all_chance)}."
        )
    else:
        yield "Acquire no cores."
    yield f"Expect a profit of {say.money(story.summed('profit'))}{story.when}."
    for key, result, noun in (
        ("capacity", "shadow_capacity", "unit of capacity"),
        ("workshop_hours", "shadow_hours", "hour"),
    ):
        if problem.has(key) and 0 < (worth := story.summed(result)) < math.inf:
            yield f"One more {noun} would add {say.money(worth)} in the mean."
    if (worth := foresight_of(problem)) > 0:
        yield f"Knowing the outcome beforehand would add {say.money(worth)}."


def _noun(problem: Problem, name: str) -> str:
    noun = noun_of(problem, name)
    return noun if name in problem.names.own else f"the {noun}"


def _orders_cores(story: Story) -> bool:
    return story.problem.options["acquisition"] == ["fixed"]


def tables(story: Story) -> Iterator[Table]:
    """A row for each state, or for the likeliest of many."""
    problem = story.problem
    say = story.say
    if not problem.has_states:
        return
    chances = chances_of(problem)
    workshops = problem.workshops
    results = "acquired", "offered", "sales", "profit"
    rows = [("State", "Chance", *(heading(problem, name, say) for name in results), "Grading rule")]
    for k in sorted(np.argsort(-chances, kind="stable")[:MOST_ROWS]):
        plan = Plan({name: values[k].item() for name, values in story.plan.items()}, workshops[k])
        figures = (say.figure(plan[name], problem.names.result(name).unit) for name in results)
        rule = sorting_rule(workshops[k], plan, say) if plan.acquired > 0 else "No cores come."
        rows.append((workshops[k].label, say.share(chances[k]), *figures, rule))
    more = len(workshops) - MOST_ROWS
    yield Table("The plan in each state", rows, "prices", f"Not shown: {more:,} more." if more > 0 else "")


def charts(story: Story) -> Iterator[Chart]:
    problems = {"best": story.problem}
    if story.both.now and not story.both.undecided.choosing.bounds:
        problems["today"] = story.both.now
    if not (_orders_cores(story) or story.problem.choosing.aim):
        yield _over_the_offer(story, has_today="today" in problems)
    profits = {name: profit_outcomes(problem) for name, problem in problems.items()}
    yield from spread_of_profit(story, profits)


def _over_the_offer(story: Story, has_today: bool) -> Chart:
    problem = story.problem
    marks = {"best": (story.first.effort, objective(problem).item())}
    if has_today and story.both.today:
        marks["today"] = float(np.ravel(story.both.today.effort)[0]), story.both.earned
    highest = 2 * max(effort for effort, _ in marks.values())
    highest = highest or ResolvedCase.of(problem.workshops[0]).number("effort_scale")
    offers = np.union1d(np.linspace(0, highest, OFFERS), story.first.effort)
    heights = objective(problem.at({"given_effort": offers}))
    aim = story.say.in_currency(capitalised(objective_words(problem)))
    cases = [*map(ResolvedCase.of, problem.workshops)]
    low = max(case.number("effort_low") for case in cases)
    high = min(case.number("effort_high", np.inf) for case in cases)
    caption = f"The line has the best quantity in each outcome.{offers_allowed(story, low, high)}"
    labels = heading(problem, "effort", story.say), aim
    return Chart("curve", "What to offer for a core", caption, labels, {aim: heights}, offers, marks)


PROVIDER = Provider(lambda problem: problem.has_chance, sentences, tables, charts)
