"""The hours that the work takes, and their limit."""

import math
from collections.abc import Iterator

import numpy as np

from remanatlas_kernels.names import HOUR_KEYS

from ...analysis.plans.stocking import hours_without_stock
from ...engine.objective import differs_in_the_long_run
from ..story import Provider, Story


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    say = story.say
    is_a_mean = problem.is_steady and problem.is_discretised and not problem.has("opening_stock")
    subject = "On average, the work" if is_a_mean else "The work"
    used = f"{subject} takes {say.count(story.summed('hours'))} hours{story.when}"
    worth = story.first.get("shadow_hours")
    if not problem.has("workshop_hours"):
        yield f"{used}."
    elif worth == math.inf:
        yield f"{used}. The workshop has none, though even a few would pay."
    elif differs_in_the_long_run(problem):
        state = f"is full, and one more hour is worth {say.money(worth)}" if worth else "has hours to spare"
        yield f"{used}. In the long run, the workshop {state}."
    elif worth:
        yield f"{used}. The workshop is full, and one more hour is worth {say.money(worth)}."
    else:
        yield f"{used}, which leaves some to spare."
    if problem.has("workshop_hours") and problem.is_steady and problem.is_discretised:
        most = hours_without_stock(problem)
        if most > 1.001 * np.sum(story.both.long_run.best.hours):
            yield (
                "The limit holds for the mean. "
                f"A {say.period} that opens with no stock takes {say.count(most)} hours."
            )


PROVIDER = Provider(lambda problem: any(map(problem.has, HOUR_KEYS)), sentences)
