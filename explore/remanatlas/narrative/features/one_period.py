"""One firm in one period: the decisions around its plan, and what chance does to its profit."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...analysis.sensitivity import outlook
from ...engine.counterfactuals import objective_result
from ...engine.plan import Plan
from ...engine.resolving import ResolvedCase
from ...engine.single.demand import profits_at
from ...schema.numeric import Floats
from ..labels import heading
from ..story import Chart, Provider, Story


def charts(story: Story) -> Iterator[Chart]:
    problem = story.problem
    plans = {"best": story.plan}
    # The curves hold only at the best values of the chosen names.
    if story.both.today and not story.both.undecided.choosing.bounds:
        plans["today"] = story.both.today
    if problem.choices["acquisition"] != "fixed":  # That leaves no offer to decide.
        numbers = ResolvedCase.of(problem).for_kernels()[0]
        effort = max(plan.effort for plan in plans.values()) or float(numbers["effort_scale"]) / 2
        bounds = float(numbers.get("effort_low", 0)), float(numbers.get("effort_high", np.inf))
        yield _over_effort(story, plans, effort, bounds)
        if not problem.has("workshop_hours"):  # A given quantity would pass over that limit.
            yield from _over_quantity(story, plans, (bounds[0], min(8 * effort, bounds[1])))
    demands = outlook.demand_outcomes(problem, story.plan)
    parameters = ResolvedCase.of(problem).for_kernels()[0]
    profits = {name: np.sort(profits_at(parameters, plan, demands)) for name, plan in plans.items()}
    yield from spread_of_profit(story, profits)


def _curve(
    story: Story, plans: Mapping[str, Plan], decision: str, x: Floats, y: Floats, **words: Any
) -> Chart:
    aim = heading(story.problem, objective_result(story.problem.has("risk_level")), story.say)
    marks = {name: (plan[decision], plan.tail_profit) for name, plan in plans.items()}
    labels = heading(story.problem, decision, story.say), aim
    return Chart("curve", labels=labels, series={aim: y}, x=x, marks=marks, **words)


def _over_effort(
    story: Story, plans: Mapping[str, Plan], effort: float, bounds: tuple[float, float]
) -> Chart:
    tried = story.problem.offers_tried
    highest = max(2 * effort, 1.1 * tried[1]) if tried else 2 * effort
    efforts = np.union1d(np.linspace(0, highest, 160), story.plan.effort)
    heights = outlook.over_effort(story.problem, efforts)
    caption = f"The line has the best quantity for each offer.{offers_allowed(story, *bounds)}"
    return _curve(
        story,
        plans,
        "effort",
        efforts,
        heights,
        heading="What to offer for a core",
        caption=caption,
        band=tried,
    )


def offers_allowed(story: Story, low: float, high: float) -> str:
    """To follow another sentence, if the offer has bounds."""
    if high < np.inf:
        return f" Allowed are {story.say.money(low)} to {story.say.money(high)}."
    return f" Allowed are {story.say.money(low)} or more." if low > 0 else ""


def _over_quantity(story: Story, plans: Mapping[str, Plan], efforts: tuple[float, float]) -> Iterator[Chart]:
    most = 1.6 * max(plan.offered for plan in plans.values()) or story.plan.shortage or 1.0
    quantities = np.union1d(np.linspace(0, most, 80), story.plan.offered)
    heights = outlook.over_quantity(story.problem, quantities, efforts)
    if np.isfinite(heights).sum() > 1:
        caption = "The line has the best offer for each quantity."
        yield _curve(
            story, plans, "offered", quantities, heights, heading="How many to remanufacture", caption=caption
        )


def spread_of_profit(story: Story, profits: Mapping[str, Floats]) -> Iterator[Chart]:
    """From each plan's equally likely profits."""
    say = story.say
    if all(np.ptp(outcomes) <= 1e-9 * np.abs(outcomes).max() for outcomes in profits.values()):
        return
    low, high = map(say.money, np.quantile(profits["best"], [0.05, 0.95]))
    caption = f"Nine {say.period}s in ten, the best plan earns {low} to {high}."
    if low == high:
        caption = f"The best plan earns {low} in nearly every {say.period}."
    yield Chart(
        "spread",
        "The spread of profit",
        caption,
        (say.in_currency("Profit"), f"Share of {say.period}s"),
        profits,
    )


PROVIDER = Provider(
    lambda problem: not (problem.linked or problem.has_stock or problem.uncertain), charts=charts
)
