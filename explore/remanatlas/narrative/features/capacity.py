"""A limit on the units that a firm can remanufacture."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...engine.resolving import ResolvedCase
from ...errors import listing
from ..story import Provider, Story


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    say = story.say
    worths = np.reshape(
        story.by_firm("shadow_capacity"), (len(problem.members) or 1, -1)
    )  # By member and period.
    filled = _shares_filled(story)
    if not worths.any():
        if (filled >= 1 - 1e-9).any():
            yield f"{'A' if problem.members else 'The'} workshop is full, but more room would gain nothing."
        else:
            yield f"{'Each' if problem.members else 'The'} workshop has room to spare."
        return
    worth = f"Room for one more unit is worth {say.money(worths.max())}"
    if problem.periods:
        worth += f" in {say.period} {worths.max(axis=0).argmax() + 1}"
    if problem.members:
        of_members = worths.max(axis=1)
        names = np.array([*problem.members])[np.argsort(-of_members)[: np.count_nonzero(of_members)]].tolist()
        yield f"At full capacity: {listing(names, 5)}. {worth} for {names[0]}."
    elif problem.periods:
        yield (
            f"The workshop is full in {np.count_nonzero(worths):,} of {problem.periods:,} {say.period}s. "
            f"{worth}."
        )
    elif problem.has_stock and filled.item() < 0.999:
        yield f"The workshop is full when stock is low. {worth} a {say.period}, on average."
    else:
        yield f"The workshop is full. {worth}{story.when}."


def _shares_filled(story: Story) -> Any:
    """Of the capacity, by member and period. A capacity of 0 counts as full."""
    firms = [*map(story.problem.member, story.problem.members)] or [story.problem]
    made = np.reshape(story.by_firm("offered"), (len(firms), -1))
    capacities = np.empty(made.shape)
    for member, firm in enumerate(firms):
        capacities[member] = ResolvedCase.of(firm.workshops[0]).numbers.get("capacity", np.inf)
    return np.divide(made, capacities, out=np.ones(made.shape), where=capacities > 0)


PROVIDER = Provider(lambda problem: problem.has("capacity") and not problem.has_chance, sentences)
