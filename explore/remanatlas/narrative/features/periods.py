"""A horizon of periods."""

from collections.abc import Iterator

import numpy as np

from ..labels import heading
from ..story import Chart, Provider, Story


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    say = story.say
    discounted = ", discounted," if problem.has("discount") else ""
    yield (
        f"The profit over all {problem.periods:,} {say.period}s{discounted} is "
        f"{say.money(story.first.total_profit)}."
    )
    if problem.has("holding_cost"):
        yield (
            f"The plan ends with {say.period} {problem.periods:,} and keeps nothing for later, so the last "
            f"{say.period}s may wind down for that reason alone."
        )


def charts(story: Story) -> Iterator[Chart]:
    say = story.say
    periods = np.arange(1, story.problem.periods + 1)
    time = say.period.capitalize()
    lines = {
        "made": story.summed("offered"),
        "demand": story.summed("sales") + story.summed("shortage"),
        "stock": story.summed("stock"),
    }
    caption = f"Means for each {say.period}. The stock is that at its start."
    yield Chart("lines", "Stock, demand and production", caption, (time, "Units"), lines, periods)
    labels = time, heading(story.problem, "effort", say)
    caption = f"For the mean quantity of each {say.period}."
    yield Chart("lines", "The offer over time", caption, labels, {"offer": story.plan.effort}, periods)
    labels = time, say.in_currency("Profit")
    caption = "A unit costs when it is made, and earns when it is sold."
    yield Chart("lines", "Profit over time", caption, labels, {"profit": story.summed("profit")}, periods)


PROVIDER = Provider(lambda problem: problem.periods, sentences, charts=charts)
