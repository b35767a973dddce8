"""Several sites or products: what they come to together, and each by itself."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...schema.results import RESULTS
from ..labels import heading_of_a_mean
from ..sorting import worst_grade
from ..story import Chart, Provider, Story, Table

COLUMNS = (
    "effort",
    "acquired",
    "offered",
    "failed",
    "threshold",
    "shipped",
    "hours",
    "stock",
    "sales",
    "shortage",
    "profit",
)
MOST_ROWS = 60
MOST_BARS = 12


def sentences(story: Story) -> Iterator[str]:
    say = story.say
    made = say.count(story.plan.offered.sum())
    subject = f"All {story.problem.member_kind}s together"
    if story.problem.is_from_records:
        subject += " can expect to"
    if story.problem.periods:
        yield f"{subject} remanufacture {made} units over all {story.say.period}s."
        return
    yield (
        f"{subject} remanufacture {made} units, "
        f"for a profit of {say.money(story.first.total_profit)}{story.when}."
    )


def _of_each(story: Story, name: str) -> Any:
    """A result by member. Over a horizon it is summed, without any discount."""
    values = story.by_firm(name)
    return values.sum(axis=1) if story.problem.periods else values


def _by_profit(story: Story) -> Any:
    """The members' places, from the one that earns or loses most."""
    return np.argsort(-np.abs(_of_each(story, "profit")), kind="stable")


def tables(story: Story) -> Iterator[Table]:
    """A row for each member. Of many, those that earn least share a row."""
    problem = story.problem
    names = [*problem.members]
    results = [name for name in problem.names.ours(COLUMNS) if name in problem.select("all")]
    corner = problem.member_kind.capitalize()
    if problem.source_names:  # The price list has the offers and the rules.
        results = [name for name in results if RESULTS[name].is_extensive]
    if problem.periods:
        results = [name for name in results if RESULTS[name].is_extensive and name != "stock"]
        corner += f", over all {story.say.period}s"
        corner += " and not discounted" if problem.has("discount") else ""
    columns = {name: _of_each(story, name) for name in results}
    shown = np.arange(len(names)) if len(names) <= MOST_ROWS else _by_profit(story)[: MOST_ROWS - 1]
    rest = np.setdiff1d(np.arange(len(names)), shown)
    rows = [(corner, *(heading_of_a_mean(problem, name, story.say) for name in columns))]
    for member in shown:
        cells = {name: story.say.figure(columns[name][member], RESULTS[name].unit) for name in columns}
        if "threshold" in cells:
            grade = worst_grade(problem.member(names[member]), columns["threshold"][member])
            cells["threshold"] = (grade or cells["threshold"]) if columns["offered"][member] > 0 else ""
        rows.append((names[member], *cells.values()))
    if rest.size:
        sums = [
            story.say.figure(columns[name][rest].sum(), RESULTS[name].unit)
            if RESULTS[name].is_extensive
            else ""
            for name in columns
        ]
        rows.append((f"{rest.size:,} others", *sums))
    yield Table("", rows, "members")


def charts(story: Story) -> Iterator[Chart]:
    if story.problem.periods:
        return
    bars = {"made": story.by_firm("offered"), "demand": story.by_firm("sales") + story.by_firm("shortage")}
    caption = f"Means{story.when or f' a {story.say.period}'}."
    if len(story.problem.members) > MOST_BARS:
        caption += " The largest profits first."
    yield _bars(story, "Production and demand", caption, "Units", bars)


def further_charts(story: Story) -> Iterator[Chart]:
    if story.problem.periods:
        return
    caption = (
        "Trade is valued at the hub's price."
        if story.problem.has("shipping_cost")
        else "Before any cost of hours."
    )
    label = story.say.in_currency("Profit") + story.when
    yield _bars(
        story, f"Profit by {story.problem.member_kind}", caption, label, {"profit": story.by_firm("profit")}
    )


def _bars(story: Story, heading: str, caption: str, label: str, bars: Mapping[str, Any]) -> Chart:
    shown = _by_profit(story)[:MOST_BARS]
    names = np.array([*story.problem.members])[shown]
    return Chart(
        "bars", heading, caption, (label, ""), {name: values[shown] for name, values in bars.items()}, names
    )


PROVIDER = Provider(
    lambda problem: problem.members and not problem.has_states, sentences, tables, charts, further_charts
)
