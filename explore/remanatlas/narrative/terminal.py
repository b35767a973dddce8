"""A plan as plain text, for the terminal and for `explain()`."""

import textwrap
from collections.abc import Sequence
from itertools import product

import numpy as np

from ..analysis.plans.comparison import Comparison
from ..engine.plan import Plan
from ..errors import listing
from ..schema.dimensions import SOURCE
from ..schema.numeric import show
from ..schema.results import TOPICS, topic_of
from ..spec.problem import Problem
from . import features
from .evidence import how_sure
from .features import firm
from .labels import heading_of_a_mean
from .story import Rows, Story
from .today import about_today, verdict
from .voice import Voice, width_of

WIDTH = 100
COLUMNS = (
    "scenario",
    "stock",
    "effort",
    "acquired",
    "offered",
    "failed",
    "shipped",
    "hours",
    "sales",
    "shortage",
    "salvaged",
    "profit",
)


def summary(both: Comparison) -> str:
    """The best plan, and then today's."""
    story = Story.of(both)
    problem = story.problem
    words = features.sentences(story)
    if not problem.parts:
        words.insert(0, firm.scenario(story))
    if both.today:
        words.insert(0, "The best plan.")
    paragraphs = [
        textwrap.fill(" ".join(sentences), WIDTH) for sentences in (how_sure(story), words) if sentences
    ]
    for table in features.tables(story, "prices", "rule", "curves"):
        paragraphs.append(f"{table.heading}:\n{as_text_table(table.rows)}\n{table.note}".strip())
    if both.today:
        paragraphs.append(textwrap.fill(f"{about_today(story)} {verdict(story)}", WIDTH))
    if problem.is_discretised and (problem.periods or not problem.has("opening_stock")):
        paragraphs.append(
            "Results are means. The effort and the threshold are those of making the mean quantity."
        )
    return "\n\n".join(paragraphs)


def results_in_text(both: Comparison, problem: Problem, plan: Plan, are_named: bool) -> str:
    """The results of the problem as it was given. Unless they `are_named`, a table has only the main ones."""
    heading = "The results of the given plan:"
    if problem.choosing.bounds:
        heading = (
            f"The results of the given plan, with {listing(problem.choosing.bounds)} chosen anew for it:"
        )
    if not problem.linked:
        text = _with_labels(problem, plan, in_groups=not are_named)
        return f"{heading}\n{text}" if problem.has_given_plan else text
    columns = [*plan] if are_named else [name for name in problem.names.ours(COLUMNS) if name in plan]
    text = as_text_table(_by_member_and_period(problem, plan, columns))
    if shared := [name for name in columns if SOURCE in problem.same_along(name)]:
        text += f"\nEach row repeats what belongs to all sources together: {listing(shared, 20)}."
    if not problem.has_given_plan:
        return text
    text = f"{heading}\n{text}"
    if of_the_best := [name for name in columns if name in both.best]:
        best = as_text_table(_by_member_and_period(both.decided, both.best, of_the_best))
        text = f"The results of the best plan:\n{best}\n\n{text}"
    return text


def _with_labels(problem: Problem, plan: Plan, in_groups: bool) -> str:
    """A line for each result. It starts with the name and the value, which scripts may read."""
    say = Voice.of(problem)
    lines = dict(zip(plan, repr(plan).splitlines(), strict=True))
    numbers = [name for name in plan if name not in problem.names.categories]  # The others say their meaning.
    width = max((len(lines[name]) for name in numbers), default=0)
    for name in numbers:
        if (label := heading_of_a_mean(problem, name, say)) != name:
            lines[name] = f"{lines[name]:<{width}}  {label}"
    if not in_groups:
        return "\n".join(lines.values())
    groups: dict[str, list[str]] = {topic: [] for topic in TOPICS}
    for name, line in lines.items():
        groups[topic_of(name) if problem.names.is_result(name) else TOPICS[-1]].append(line)
    return "\n\n".join("\n".join([f"{topic}:", *own]) for topic, own in groups.items() if own)


def _by_member_and_period(problem: Problem, plan: Plan, names: Sequence[str]) -> Rows:
    say = Voice.of(problem)
    labels = [
        problem.labels.get(name) or [*map(show, positions)] for name, positions in problem.linked.items()
    ]
    columns = [
        [*map(str if name in problem.names.categories else say, np.ravel(plan[name]))] for name in names
    ]
    rows = [(*place, *cells) for place, *cells in zip(product(*labels), *columns, strict=True)]
    return [(*problem.linked, *names), *rows]


def as_text_table(rows: Sequence[Sequence[str]]) -> str:
    """
    >>> print(as_text_table([("冷蔵庫", "1"), ("Oven", "2")]))
      冷蔵庫  1
      Oven    2
    """
    widths = [max(map(width_of, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = (cell + " " * (width - width_of(cell)) for cell, width in zip(row, widths, strict=True))
        lines.append("  " + "  ".join(cells).rstrip())
    return "\n".join(lines)
