"""The hours that the work takes, and their limit."""

import math
from collections.abc import Iterator

import numpy as np

from remanatlas_kernels.names import HOUR_KEYS

from ...analysis.plans.stocking import hours_without_stock
from ...engine.objective import differs_in_the_long_run
from ...engine.resolving import ResolvedCase
from ...errors import listing
from ...schema.numeric import Floats
from ...spec.problem import Problem
from ..story import Chart, Provider, Story


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    say = story.say
    if problem.periods:
        yield from _over_periods(story)
        return
    is_a_mean = problem.is_steady and problem.is_discretised and not problem.has("opening_stock")
    subject = "On average, the work" if is_a_mean else "The work"
    used = f"{subject} takes {say(story.summed('hours'))} hours{story.when}"
    worth = story.first.get("shadow_hours")
    if not problem.has("workshop_hours"):
        yield f"{used}."
    elif worth == math.inf:
        yield f"{used}. The workshop has none, though even a few would pay."
    elif not limit_on_hours(problem).any():
        yield f"{used}. The workshop has none, and a first hour is worth {say.money(worth)}."
    elif differs_in_the_long_run(problem):
        state = f"is full, and one more hour is worth {say.money(worth)}" if worth else "has hours to spare"
        yield f"{used}. In the long run, the workshop {state}."
    elif worth:
        yield f"{used}. The workshop is full, and one more hour is worth {say.money(worth)}."
    else:
        yield f"{used}, which leaves some to spare."
    if problem.has("workshop_hours") and problem.is_steady and problem.is_discretised:
        most = hours_without_stock(problem)
        if most > 1.01 * np.sum(story.both.long_run.best.hours):
            yield (
                "The limit holds for the mean. "
                f"A {say.period} that opens with no stock takes {say(most)} hours."
            )


def _over_periods(story: Story) -> Iterator[str]:
    say = story.say
    hours = story.summed("hours")
    yield (
        f"The work takes {say(hours.sum())} hours in all, and at most {say(hours.max())} in one {say.period}."
    )
    if not story.problem.has("workshop_hours"):
        return
    worths = story.of_all("shadow_hours")
    limits = limit_on_hours(story.problem)
    if (is_full := (worths > 0) & (limits > 0)).any():
        dearest = np.where(is_full, worths, 0).argmax()
        yield (
            f"The workshop is full in {np.count_nonzero(is_full):,} of {hours.size:,} {say.period}s. "
            f"Of those, {say.period} {dearest + 1} gains most from one more hour: "
            f"{say.money(worths[dearest])}."
        )
    elif limits.any():
        yield f"In no {say.period} that has hours would one more gain anything."
    if closed := (np.flatnonzero(limits == 0) + 1).tolist():
        yield f"The workshop has no hours in {say.period}{'s' if closed[1:] else ''} {listing(closed)}."
    if story.problem.is_discretised and story.problem.has("holding_cost"):
        yield (
            f"The limit holds for each {say.period}'s mean hours. "
            "One that opens with little stock may need more."
        )


def limit_on_hours(problem: Problem) -> Floats:
    """In each period of one case."""
    firm = problem.workshops[0] if problem.parts else problem.with_linked_last()
    return np.broadcast_to(ResolvedCase.of(firm).numbers["workshop_hours"], problem.periods or 1)


def charts(story: Story) -> Iterator[Chart]:
    if not story.problem.periods:
        return
    say = story.say
    periods = np.arange(1, story.problem.periods + 1)
    time = say.period.capitalize()
    lines = {"used": story.summed("hours")}
    if story.problem.has("workshop_hours"):
        lines["limit"] = limit_on_hours(story.problem)
    yield Chart(
        "lines", "Hours over time", f"The mean hours of each {say.period}.", (time, "Hours"), lines, periods
    )


PROVIDER = Provider(
    lambda problem: any(map(problem.has, HOUR_KEYS)) and not problem.has_chance, sentences, charts=charts
)
