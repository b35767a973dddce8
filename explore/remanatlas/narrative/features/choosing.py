"""The names that `choose` decides."""

from collections.abc import Iterator

import numpy as np

from ...analysis.sensitivity.estimates import parts_of
from ...engine.objective import objective
from ...errors import listing
from ..labels import in_its_unit, noun_of, objective_words, trade_label
from ..story import Chart, Provider, Story
from ..voice import capitalised


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    choosing = story.both.undecided.choosing
    for name in choosing.bounds:
        before = (
            f", against {story.figure(name, choosing.today[name])} today" if name in choosing.today else ""
        )
        yield f"The best {noun_of(problem, name)} is {story.figure(name, problem.numbers[name])}{before}."
        if owners := [label for label, part in parts_of(problem).items() if name in part.own]:
            kind = " or ".join(dimension for dimension in problem.linked if dimension in problem.labels)
            yield f"It does not hold where a {kind} has its own: {listing(owners, 5)}."
    yield from choosing.at_bounds(problem.numbers)


def charts(story: Story) -> Iterator[Chart]:
    problem = story.problem
    choosing = story.both.undecided.choosing
    aim = capitalised(objective_words(problem))
    caption = "With the best plan for each value."
    if len(choosing.bounds) > 1:
        caption = "With the best plan for each value, and the other choices held."
    for name, (low, high) in choosing.bounds.items():
        places = {"best": float(problem.numbers[name])}
        if name in choosing.today:
            places["today"] = choosing.today[name]
        values = np.union1d(np.linspace(low, high, 80), [*places.values()])
        heights = objective(problem.at({name: values}))
        marks = {"best": (places["best"], heights[np.searchsorted(values, places["best"])])}
        if "today" in places:  # A given plan lies below the line.
            marks["today"] = places["today"], story.both.earned
        label = trade_label(problem, name)
        labels = label, in_its_unit(problem, aim, story.say)
        yield Chart("curve", f"{aim} against {label.lower()}", caption, labels, {aim: heights}, values, marks)


PROVIDER = Provider(lambda problem: problem.choosing.bounds, sentences, charts=charts)
