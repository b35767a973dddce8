"""What any plan rests on: the demand that was seen, and how much each estimate matters."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ...analysis.sensitivity import outlook
from ...analysis.sensitivity.estimates import FACTORS, SWING, swings
from ...engine.objective import objective
from ...spec.distributions.samples import Observations
from ...spec.formulas.definitions import is_borrowed
from ...spec.problem import Problem
from ..inputs import data_by_owner
from ..labels import in_its_unit, objective_words, trade_label
from ..story import Chart, Provider, Story

MOST_HISTORIES = 3
MOST_BARS = 7


def charts(story: Story) -> Iterator[Chart]:
    yield from _history(story)
    yield from _swings(story)


def further_charts(story: Story) -> Iterator[Chart]:
    if not (story.problem.linked or story.problem.uncertain):
        yield from _map(story.problem)
        yield from _demand(story)


def _dated_demands(problem: Problem) -> dict[str, Any]:
    """The orders of each firm that has them by date, as a Series."""
    demands = data_by_owner(problem, "demand")
    return {name or "demand": demand.history for name, demand in demands.items() if demand.period}


def _history(story: Story) -> Iterator[Chart]:
    problem = story.problem
    say = story.say
    histories = dict(islice(_dated_demands(problem).items(), MOST_HISTORIES))
    if not histories:
        return
    caption = f"Orders in each past {say.period}."
    if (more := len(_dated_demands(problem)) - len(histories)) > 0:
        caption += f" Not shown: {more:,} more."
    marks = {}
    demand, *others = data_by_owner(problem, "demand").values()
    if demand.forecast and not others:
        histories["forecast"] = _past_forecasts(demand)
        caption += " Each forecast is from earlier ones alone."
    elif not (problem.linked or problem.uncertain or problem.has("demand_scale")):
        caption += (
            f" The best plan serves {say.share(story.plan.fill_rate)} of such demand{_if_opening(story)}."
        )
        marks["best plan"] = 0.0, story.plan.offered
    yield Chart("history", "Demand over time", caption, ("", f"Units a {say.period}"), histories, marks=marks)


def _past_forecasts(demand: Observations) -> Any:
    """Those of the later half, as a Series that runs on into the next period."""
    import pandas as pd

    assert demand.forecast
    count = len(demand.forecast.history)
    expected = demand.forecast.expected[(count + 1) // 2 : count + 1]
    return pd.Series(expected, pd.period_range(end=demand.history.index[-1] + 1, periods=len(expected)))


def _if_opening(story: Story) -> str:
    return story.when if story.problem.has("opening_stock") else ""


def _swings(story: Story) -> Iterator[Chart]:
    problem = story.problem
    every = swings(problem)
    # Demand and wear are the least certain estimates, so they always have a bar.
    shown = sorted(every, key=lambda name: name not in FACTORS)[:MOST_BARS]
    found = {trade_label(problem, name): sides for name, sides in every.items() if name in shown}
    if not found:
        return
    caption = f"{next(iter(found))} matters most. Each is moved alone, and the plan adapts."
    for label, sides in found.items():
        for verb, side in zip(("fall", "rise"), sides, strict=True):
            if not side.step:
                caption += f" {label} cannot {verb}."
            elif abs(side.step) < SWING:
                caption += f" {label} is made to {verb} by only {100 * abs(side.step):g} %."
    if more := len(every) - len(shown):
        caption += f" Not shown: {more:,} more."
    base = objective(problem).item()
    changes = np.array([[side.objective - base for side in sides] for sides in found.values()])
    bars = {f"{100 * SWING:g} % lower": changes[:, 0], f"{100 * SWING:g} % higher": changes[:, 1]}
    label = in_its_unit(problem, f"Change in {objective_words(problem)}", story.say)
    yield Chart("swings", "Which estimates matter", caption, (label, ""), bars, [*found])


def _map(problem: Problem) -> Iterator[Chart]:
    """Its series are the two axes of a strategy map around the firm's own place."""
    candidates = dict.fromkeys(["reman_cost", "supply", "price", *problem.numbers])
    fitted = problem.offers.keys if problem.offers else ()
    names = [
        name
        for name in candidates
        if name not in fitted and not is_borrowed(name) and problem.numbers.get(name, 0) > 0
    ][:2]
    if len(names) < 2:
        return
    axes = {}
    for name in names:
        domain = problem.names.parameter(name).domain
        axes[name] = np.unique(
            (problem.numbers[name] * np.linspace(0.05, 2.5, 50)).clip(domain.low, domain.high)
        )
    place = float(problem.numbers[names[0]]), float(problem.numbers[names[1]])
    yield Chart("map", "Where the firm lies", "The star is the firm.", ("", ""), axes, marks={"firm": place})


def _demand(story: Story) -> Iterator[Chart]:
    say = story.say
    plan = story.plan
    if story.problem.choices["demand"] == "fixed" or _dated_demands(story.problem):
        return
    caption = (
        f"Mean {say.count(plan.sales + plan.shortage)}. "
        f"The best plan serves {say.share(plan.fill_rate)} of it{_if_opening(story)}."
    )
    labels = f"Units a {say.period}", f"Share of {say.period}s"
    yield Chart("spread", "Demand", caption, labels, {"best": outlook.demand_outcomes(story.problem, plan)})


PROVIDER = Provider(lambda problem: True, charts=charts, further_charts=further_charts)
