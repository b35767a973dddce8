"""Bounds on the offer: where one of them holds the plan back."""

from collections.abc import Iterator

import numpy as np

from remanatlas_kernels.names import EFFORT_BOUNDS

from ...engine.resolving import ResolvedCase
from ...errors import listing
from ..story import Provider, Story


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    workshops = problem.workshops
    efforts = np.reshape(story.plan.effort, (len(workshops), -1))[:, 0]
    when = story.when if problem.periods or problem.has("opening_stock") else ""
    is_told = np.zeros(efforts.shape, bool)  # The two bounds may be the same.
    for key, side in zip(EFFORT_BOUNDS, ("lowest", "highest"), strict=True):
        bounds = [ResolvedCase.of(workshop.first).for_kernels()[0].get(key, np.nan) for workshop in workshops]
        is_held = (efforts == np.array(bounds)) & ((efforts > 0) | (key == "effort_high"))
        # The bounds that come from records have their own words.
        is_held &= [not (workshop.offers and key in workshop.offers.keys) for workshop in workshops]
        is_held &= ~is_told
        is_told |= is_held
        if not is_held.any():
            continue
        subject = "For the mean quantity, the" if problem.is_discretised and not when else "The"
        owners = listing(
            (workshop.label for workshop, held in zip(workshops, is_held, strict=True) if held), 5
        )
        owners = "" if problem.has_states else owners
        yield f"{subject} offer{when} is the {side} that is allowed{f' for {owners}' if owners else ''}."


PROVIDER = Provider(lambda problem: any(map(problem.has, EFFORT_BOUNDS)), sentences)
