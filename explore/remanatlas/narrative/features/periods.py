"""A horizon of periods."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...schema.dimensions import SOURCE
from ...schema.parameters import HOURS, Unit
from ...schema.results import RESULTS
from ..labels import heading, heading_of_a_mean
from ..story import Chart, Provider, Story, Table
from ..voice import joined
from .hours import limit_on_hours

COLUMNS = ("stock", "effort", "acquired", "offered", "sales", "shortage", "hours", "shadow_hours", "profit")
OF_A_LONE_FIRM = ("effort",)
MOST_PERIODS_SHOWN = 53
MOST_COLUMNS = 8  # Of products. More go on in a further table.
MOST_PRODUCTS = 60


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


def tables(story: Story) -> Iterator[Table]:
    """One of the whole workshop, and with products or sources one of what each is to do."""
    problem = story.problem
    say = story.say
    columns = {}
    for name in problem.names.ours(COLUMNS):
        if name in problem.select("all") and (not problem.parts or name not in OF_A_LONE_FIRM):
            values = story.of_all(name) if name == "shadow_hours" else story.summed(name)
            columns[heading_of_a_mean(problem, name, say)] = values, RESULTS[name].unit
            if name == "hours" and problem.has("workshop_hours"):
                columns[heading(problem, "workshop_hours", say)] = limit_on_hours(problem), HOURS
    yield _table(story, f"{say.period.capitalize()} by {say.period}", columns)
    labels = [workshop.label for workshop in problem.firms.values()] if problem.parts else []
    shown = labels[:MOST_PRODUCTS]
    for name in ("offered", "effort") if shown else ():
        by_workshop = story.plan[name].reshape(-1, problem.periods)
        for first in range(0, len(shown), MOST_COLUMNS):
            places = range(first, min(first + MOST_COLUMNS, len(shown)))
            columns = {shown[place]: (by_workshop[place], RESULTS[name].unit) for place in places}
            title = heading_of_a_mean(problem, name, say) + (", continued" if first else "")
            left_out = len(labels) - len(shown) if places.stop == len(shown) else 0
            yield _table(story, title, columns, left_out)


def _table(
    story: Story, title: str, columns: Mapping[str, tuple[Any, Unit]], more_products: int = 0
) -> Table:
    say = story.say
    rows = [(say.period.capitalize(), *columns)]
    for period in range(min(story.problem.periods, MOST_PERIODS_SHOWN)):
        rows.append(
            (str(period + 1), *(say.figure(values[period], unit) for values, unit in columns.values()))
        )
    left_out = []
    if (later := story.problem.periods - MOST_PERIODS_SHOWN) > 0:
        left_out.append(f"{later:,} later {say.period}s")
    if more_products:
        left_out.append(f"{more_products:,} more {SOURCE if story.problem.source_names else 'product'}s")
    note = f"Not shown: {joined(left_out)}. The command solve -o writes them all." if left_out else ""
    return Table(title, rows, "periods", note)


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
    if not story.problem.parts:
        labels = time, heading(story.problem, "effort", say)
        caption = f"For the mean quantity of each {say.period}."
        yield Chart("lines", "The offer over time", caption, labels, {"offer": story.plan.effort}, periods)
    labels = time, say.in_currency("Profit")
    caption = "A unit costs when it is made, and earns when it is sold."
    yield Chart("lines", "Profit over time", caption, labels, {"profit": story.summed("profit")}, periods)


PROVIDER = Provider(lambda problem: problem.periods, sentences, tables, charts)
