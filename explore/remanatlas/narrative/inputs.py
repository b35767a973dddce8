"""What a plan rests on: where its data come from, and its numbers."""

import re
import textwrap
from collections.abc import Iterator
from functools import partial

from ..errors import listing
from ..grid.study import Study
from ..schema.dimensions import PERIOD, SOURCE
from ..schema.families import FAMILIES
from ..schema.numeric import rounded
from ..schema.parameters import MONEY
from ..spec.distributions.phrases import NOUNS, option_words
from ..spec.distributions.samples import Observations
from ..spec.problem import Problem
from .labels import heading, in_words
from .voice import Voice, capitalised

MOST_MEMBERS_TOLD = 24
LONGEST_ORIGIN = 600
FOLDERS = re.compile(r"(?<=from )([/~]|\.\.|[A-Z]:\\)[^,]*[/\\]")


def data_by_owner(problem: Problem, kind: str) -> dict[str, Observations]:
    """The records of demand or wear. A source has no demand of its own, so that is told once for its firm."""
    firms = [firm for firm in problem.firms.values() if kind in firm.samples]
    if kind == "demand":
        return {firm.called.get(problem.member_kind, ""): firm.samples[kind] for firm in firms}
    if problem.source_names and len({id(firm.samples[kind]) for firm in firms}) == 1 and len(firms) > 1:
        return {"": firms[0].samples[kind]}
    return {firm.label: firm.samples[kind] for firm in firms}


def _grades_as_sources(problem: Problem) -> dict[str, float]:
    cores = data_by_owner(problem, "quality").values()
    return {name: data.grades[name] for data in cores for name in data.grade_weights}


def origins(problem: Problem) -> Iterator[tuple[str, str]]:
    """Headings and words: the data behind demand and wear, and what the members have for themselves."""
    for kind in "demand", "quality":
        data = data_by_owner(problem, kind)
        # A source that is one grade has no records of wear.
        data = {
            owner: own
            for owner, own in data.items()
            if len(own.grade_weights) != 1 or len(own.rows.values) > 1
        }
        if not data:
            continue
        (owner, first), *others = data.items()
        # A page that is passed on should not show the writer's folders.
        words = FOLDERS.sub("", f"{first.origin} {rounded(first.mean)}.")
        if first.grades:
            words += (
                f" By grade: {listing(f'{name} {rounded(wear)}' for name, wear in first.grades.items())}."
            )
        if others:
            means = (f"{name} {rounded(own.mean)}" for name, own in others)
            words += f" The other means: {listing(means, MOST_MEMBERS_TOLD)}."
        noun = NOUNS[kind].capitalize()
        yield f"{noun} of {owner}" if owner else noun, words
    if (grades := _grades_as_sources(problem)) and not data:
        yield "Wear", f"By grade: {listing(f'{name} {rounded(wear)}' for name, wear in grades.items())}."
    if offers := {label: firm.offers for label, firm in problem.firms.items() if firm.offers}:
        (owner, first_offers), *other_offers = offers.items()
        more_offers = f" Likewise for {len(other_offers):,} more." if other_offers else ""
        yield (
            f"Offers for {owner}" if owner else "Offers",
            FOLDERS.sub("", f"{first_offers.origin}.{more_offers}"),
        )
    members = Study(problem).describe_members(rounded, MOST_MEMBERS_TOLD, partial(in_words, problem))
    for name, words in members.items():
        yield capitalised(name), textwrap.shorten(words, LONGEST_ORIGIN, placeholder=" …")
    if more := len(problem.parts) - len(members):
        yield f"{more:,} more {problem.member_kind or SOURCE}s", "see the spec."


def shared_inputs(problem: Problem, say: Voice) -> Iterator[tuple[str, str]]:
    """A label and a value for each number, family and formula."""
    fitted = problem.offers.keys - {"given_effort"} if problem.offers else ()  # The curve has its own table.
    for name, words in Study(problem).describe(rounded).items():
        is_overridden = name in problem.estimates and not problem.uses_shared(name)
        if name in fitted or is_overridden or name == "variants":  # Those have their table too.
            continue
        if name in FAMILIES:
            words = listing((option_words(name, option) for option in problem.options[name]), 3)
        elif name in problem.estimates and problem.names.parameter(name).unit == MONEY:
            words = say.amount(float(problem.numbers[name]))
        if not name.endswith("_data") and name not in problem.linked.keys() - {PERIOD}:
            yield heading(problem, name, say), words
