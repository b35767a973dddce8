"""Several sources for one desk: the price list, with an offer and a grading rule for each."""

from collections.abc import Iterator

import numpy as np

from ...analysis.plans.comparison import NEEDS
from ...analysis.plans.stocking import firms_with_rules, plans_at
from ...engine.plan import Plan
from ...errors import listing
from ...schema.dimensions import SOURCE
from ...spec.problem import Problem
from ..labels import heading
from ..sorting import sorting_rule
from ..story import Chart, Provider, Story, Table
from .firm import outcome

MOST_ROWS = 240
MOST_BARS = 12


def _units_by_source(story: Story) -> dict[str, float]:
    """Over all products, and over all periods."""
    problem = story.problem
    by_source = np.moveaxis(story.plan.offered, [*problem.linked].index(SOURCE), 0)
    return dict(zip(problem.source_names, by_source.reshape(len(by_source), -1).sum(axis=1), strict=True))


def sentences(story: Story) -> Iterator[str]:
    say = story.say
    units = _units_by_source(story)
    in_use = sorted((name for name in units if units[name] > 0), key=lambda name: -units[name])
    span = f" over all {say.period}s" if story.problem.periods else story.when
    if not in_use:
        yield f"Remanufacture nothing{span}."
    else:
        is_a_mean = _follows_a_rule(story.problem) or story.problem.is_from_records
        verb = "On average, take" if is_a_mean else "Take"
        amounts = listing((f"{say.count(units[name])} units from {name}" for name in in_use), 6)
        yield f"{verb} {amounts}{span}."
    if in_use and (unused := [name for name in units if name not in in_use]):
        yield f"No units come from {listing(unused, 5)}."
    if not story.problem.members:
        yield from outcome(story)


def _follows_a_rule(problem: Problem) -> bool:
    return problem.is_steady and problem.is_discretised and not problem.has("opening_stock")


def _plans_to_list(story: Story) -> Iterator[tuple[Problem, Plan]]:
    """Each source with its plan for the first period, or at the mean stock where it follows a rule."""
    problem = story.problem
    workshops = problem.workshops
    results = {
        name: np.reshape(values, (len(workshops), -1))[:, 0].copy() for name, values in story.plan.items()
    }
    with_rules = firms_with_rules(problem, story.plan) if _follows_a_rule(problem) else {}
    names = ["effort", "acquired", "threshold", "reman_rate", *NEEDS[1:]]
    for name, (firm, plan) in with_rules.items():
        first = [*problem.members].index(name) * len(firm.sources) if problem.members else 0
        for result, values in plans_at(firm, np.ravel(plan.stock)[:1], names).items():
            results[result][first : first + len(firm.sources)] = values[0]
    for row, workshop in enumerate(workshops):
        yield workshop.first, Plan({name: values[row].item() for name, values in results.items()}, workshop)


def tables(story: Story) -> Iterator[Table]:
    problem = story.problem
    say = story.say
    columns = [heading(problem, name, say) for name in ("effort", "acquired", "offered")]
    if problem.is_from_records:
        columns[1:] = "Expected cores", "Expected good units"
    rows = []
    for workshop, plan in _plans_to_list(story):
        if not (
            workshop.offers or np.any(workshop.numbers.get("supply", 1))
        ):  # A product need not have every source.
            continue
        rule = sorting_rule(workshop, plan, say) if plan.acquired > 0 else "Buy none."
        offer = say.amount(plan.effort) if plan.acquired > 0 else "-"
        rows.append((workshop.label, offer, say.count(plan.acquired), say.count(plan.offered), rule))
    title = (
        "The price list, at the mean stock" if _follows_a_rule(problem) else f"The price list{_when(story)}"
    )
    note = (
        f"Not shown: {len(rows) - MOST_ROWS:,} more. The command solve -o writes all offers and thresholds."
    )
    corner = " / ".join(problem.workshops[0].called).capitalize()
    header = (corner, *columns, "Grading rule")
    yield Table(title, [header, *rows[:MOST_ROWS]], "prices", note if len(rows) > MOST_ROWS else "")


def _when(story: Story) -> str:
    if story.problem.periods:
        return f" for {story.say.period} 1"
    return f" for this {story.say.period}" if story.problem.has("opening_stock") else ""


def charts(story: Story) -> Iterator[Chart]:
    units = _units_by_source(story)
    shown = sorted(units, key=lambda name: -units[name])[:MOST_BARS]
    caption = (
        f"Over all {story.say.period}s." if story.problem.periods else f"Means{story.when or ' a period'}."
    )
    if len(shown) < len(units):
        caption += f" The {MOST_BARS} largest of {len(units):,}."
    bars = {"made": np.array([units[name] for name in shown])}
    yield Chart("bars", "Units by source", caption, ("Units", ""), bars, np.array(shown))


PROVIDER = Provider(lambda problem: problem.source_names, sentences, tables, charts)
