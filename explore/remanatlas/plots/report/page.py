"""One page that tells a plan to a manager."""

import base64
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...analysis.plans.comparison import Comparison
from ...errors import listing
from ...files.outputs import replacing
from ...grid.study import Study
from ...narrative.advice import advice, choice, rule_tables
from ...narrative.doubts import doubts_about
from ...narrative.voice import Voice
from ...schema.families import FAMILIES
from ...schema.names import Names
from ...schema.numeric import rounded
from ...schema.parameters import MONEY, NUMBER
from ...spec.distributions.phrases import NOUNS, option_words
from ...spec.problem import Problem
from ...version import __version__
from ..style import render
from . import panels
from .exhibits import exhibits, label_of

OF_EACH = (
    "effort",
    "acquired",
    "offered",
    "threshold",
    "shipped",
    "hours",
    "stock",
    "sales",
    "shortage",
    "profit",
)
COMPARED = ("effort", "acquired", "offered", "sales", "profit")
MARK = '<meta name="generator" content="remanatlas report'
# What one sheet has room for.
MOST_PICTURES, MOST_ROWS, MOST_RULES, MOST_ORIGINS, LONGEST_ORIGIN = 6, 8, 3, 4, 240


def is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return MARK.encode() in file.read(1000)


def write_report(both: Comparison, title: str, path: Path) -> None:
    problem, best, say = both.decided, both.best, Voice.of(both.open, is_rounded=True)
    each, rules = _of_each(both, say), rule_tables(problem, best, say)
    room = MOST_PICTURES // 2 if each and (rules or both.today) else MOST_PICTURES
    with panels.LOOK.applied():
        pictures = [(heading, words, _embedded(x)) for heading, words, x in islice(exhibits(both, say), room)]
    span = f"starting with {say.period} 1" if problem.periods else f"for one {say.period}"
    page = render(
        "report/report.html",
        title=title or "Remanufacturing plan",
        version=__version__,
        span="with stock" if problem.has_stock and not problem.periods else span,
        advice=[
            *choice(both.open, best, say),
            *both.open.choosing.at_bounds(problem.numbers),
            *advice(problem, best, say),
        ],
        doubts=doubts_about(both),
        each=each,
        rules=dict(islice(rules.items(), MOST_RULES)),
        more_rules=max(len(rules) - MOST_RULES, 0),
        today="practice" if both.today_is_given else "values, with the best plan for them",
        corner=f"Mean a {say.period}"
        if problem.periods or problem.has_stock
        else say.each.strip().capitalize(),
        rows=[*_beside_today(both, say)],
        verdict=both.today and both.verdict(say),
        pictures=pictures,
        origins=_origins(both.open),
        estimates=[*_estimates(both, say)],
    )
    head, body = page.split("</h1>", 1)
    page = head + "</h1>" + re.sub(r"(\d[\d.,]* %)(?=[^<>]*<)", r'<span class="whole">\1</span>', body)
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _written(name: str, value: Any, say: Voice) -> str:
    unit = Names().result(name).unit
    return (say.amount if unit == MONEY else say if unit == NUMBER else say.count)(value)


def _heading(problem: Problem, name: str, say: Voice) -> str:
    is_money = problem.names.result(name).unit == MONEY
    return say.in_currency(label_of(problem, name)) if is_money else label_of(problem, name)


def _beside_today(both: Comparison, say: Voice) -> Iterator[tuple[str, ...]]:
    problem = both.open
    names = [*problem.choosing.bounds, *COMPARED[bool(problem.members) :]]
    names += ["tail_profit"] * problem.has("risk_level") + ["stock"] * problem.has_stock
    for name in names if both.now and both.today else ():
        assert both.now and both.today
        if name in problem.choosing.bounds:
            today, best = (float(np.ravel(x.numbers[name])[0]) for x in (both.now, both.decided))
        else:
            today, best = ((np.sum if problem.members else np.mean)(x[name]) for x in (both.today, both.best))
        shown = _written(name, today, say), _written(name, best, say)
        before, after = (float(figure.replace(",", "")) for figure in shown)
        # A row should add up, but the profit must agree with the verdict.
        change = float(best - today if "profit" in name and before != after else f"{after - before:.9g}")
        difference = _written(name, change, say)
        yield _heading(problem, name, say), *shown, "+" * (change > 0) + difference


def _of_each(both: Comparison, say: Voice) -> list[tuple[str, ...]]:
    """A header, and a row for each member. Of many, those that earn least share a row."""
    problem, best = both.open, both.best
    if not problem.members:
        return []
    names = [*problem.members]
    columns = [name for name in OF_EACH if name in best and name in problem.names.results]
    order = (
        np.argsort(-np.abs(best.profit), kind="stable") if len(names) > MOST_ROWS else np.arange(len(names))
    )
    shown, rest = np.split(order, [MOST_ROWS - (len(names) > MOST_ROWS)])
    rows = [(names[k], *(_written(name, best[name][k], say) for name in columns)) for k in shown]
    if rest.size:
        sums = (
            "" if x in ("effort", "threshold") else _written(x, best[x][rest].sum(), say) for x in columns
        )
        rows.append((f"{rest.size:,} others", *sums))
    return [(problem.member_kind.capitalize(), *(_heading(problem, name, say) for name in columns)), *rows]


def _origins(problem: Problem) -> list[tuple[str, str]]:
    """Where the data come from, and what the members have for themselves."""
    data = (
        {"": problem} if not problem.members else {x: member.problem for x, member in problem.members.items()}
    )
    origins = []
    for kind in "demand", "quality":
        told = {owner: whole.samples[kind] for owner, whole in data.items() if kind in whole.samples}
        for owner, samples in islice(told.items(), 1):
            # A page that is passed on should not show the writer's folders.
            words = re.sub(
                r"(?<=from )([/~]|\.\.|[A-Z]:\\)[^,]*[/\\]", "", f"{samples.origin} {rounded(samples.mean)}."
            )
            grades = listing(f"{name} {rounded(wear)}" for name, wear in samples.grades.items())
            others = listing((f"{name} {rounded(x.mean)}" for name, x in told.items() if name != owner), 5)
            words += f" By grade: {grades}." * bool(grades) + f" The other means: {others}." * bool(others)
            origins.append((NOUNS[kind].capitalize() + f" of {owner}" * bool(owner), words))
    own = Study(problem).describe_members(rounded, MOST_ORIGINS)
    origins += [(name[0].upper() + name[1:], words[:LONGEST_ORIGIN]) for name, words in own.items()]
    if (more := len(problem.members) - len(own)) > 0:
        origins.append((f"{more:,} more {problem.member_kind}s", "see the spec."))
    return origins


def _estimates(both: Comparison, say: Voice) -> Iterator[tuple[str, str]]:
    problem = both.open
    for name, words in Study(problem).describe(rounded).items():
        if name in FAMILIES:
            words = listing((option_words(name, option) for option in problem.options[name]), 3)
        elif name in problem.estimates:
            words = (
                _written(name, float(problem.numbers[name]), say)
                if problem.names.result(name).unit == MONEY
                else words
            )
        if not name.endswith("_data") and name != problem.member_kind:
            yield _heading(problem, name, say), words


def _embedded(figure: Figure) -> str:
    figure.savefig(buffer := io.BytesIO(), format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
