"""A plan from records: what they show of the curve and of demand, and that its quantities are no quotas."""

from collections.abc import Iterator

import numpy as np

from remanatlas_kernels.names import TIE

from ...engine.plan import offers_held_back
from ...engine.resolving import ResolvedCase
from ...errors import listing
from ...estimation.drift import LEVEL
from ...schema.numeric import show
from ..inputs import data_by_owner
from ..story import Provider, Story, Table
from ..voice import joined
from . import sources

MOST_ROWS = 240


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    say = story.say
    yield from _forecasts(story)
    if not any(firm.offers for firm in problem.firms.values()):
        return
    yield from offers_held_back(problem.with_linked_last(), story.plan)
    yield from _bought_to_be_scrapped(story)
    words = (
        f"Quantities are expectations, and no quotas. When a {say.period} brings more cores or fewer, keep "
        "to the offer and the grading rule"
    )
    if problem.has("capacity") or problem.has("workshop_hours") or "fixed" in problem.options["demand"]:
        words += ", and at a limit drop the dearest repairs"
    yield f"{words}."
    if problem.options["demand"] == ["fixed"] and not problem.has("holding_cost"):
        yield "If the cores fall short of demand, go on to any worse ones whose repair pays."


def _bought_to_be_scrapped(story: Story) -> Iterator[str]:
    """An offer of 0 needs no curve, but only the firm knows whether it may turn sellers away."""
    workshops = story.problem.workshops
    effort, acquired, scrapped = (
        np.reshape(story.plan[name], (len(workshops), -1))[:, 0]
        for name in ("effort", "acquired", "scrapped")
    )
    owners = []
    for k, workshop in enumerate(workshops):
        if workshop.offers and "effort_low" in workshop.offers.keys and workshop.offers.tried:
            numbers = ResolvedCase.of(workshop.first)
            loses = effort[k] + numbers.number("grading_cost") > numbers.number("scrap_value")
            if loses and 0 < acquired[k] <= scrapped[k] * (1 + TIE):
                owners.append(workshop.label)
    if owners:
        yield (
            f"All cores{f' of {listing(owners, 6)}' if any(owners) else ''} are scrapped, at a loss. "
            f"If you may turn them away, give effort_low = 0{' for just those' if any(owners) else ''}."
        )


def _forecasts(story: Story) -> Iterator[str]:
    say = story.say
    told = []
    for owner, demand in data_by_owner(story.problem, "demand").items():
        if forecast := demand.forecast:
            patterns = joined(forecast.patterns) if forecast.patterns else "no trend or season"
            told.append(f"{say.count(forecast.ahead[0])}{f' for {owner}' if owner else ''} ({patterns})")
    if told:
        scaled = ", before demand_scale," if story.problem.has("demand_scale") else ""
        yield f"Demand{scaled} in the next {say.period} is forecast at {listing(told, 4)}."


def tables(story: Story) -> Iterator[Table]:
    problem = story.problem
    say = story.say
    # These products have no other table with their grading rules.
    if (
        problem.members
        and not (problem.source_names or problem.has_states)
        and (problem.periods or not problem.has_stock)
    ):
        yield from sources.tables(story)
    rows = []
    for label, firm in problem.firms.items():
        if not firm.offers:
            continue
        response = firm.offers.response
        exponent = tried = "not known"
        if fit := response.fit:
            low, high = (show(fit.exponent + side * fit.margin, 3) for side in (-1, 1))
            exponent = f"{show(fit.exponent, 3)} ({low} to {high})"
            tried = " to ".join(map(say.amount, response.tried))
        rows.append((label or "All", say.amount(response.usual), say.count(response.cores), exponent, tried))
    if rows:
        header = (
            "Cores",
            "Usual offer",
            "Expected cores",
            f"Exponent ({100 * LEVEL:g} % interval)",
            "Offers tried",
        )
        note = ""
        if any(firm.offers and firm.offers.response.fit for firm in problem.firms.values()):
            note = "With an exponent of 2, an offer that is 1 % higher brings 2 % more cores."
        if len(rows) > MOST_ROWS:
            note += f" Not shown: {len(rows) - MOST_ROWS:,} more."
        yield Table(
            f"The curve for the next {say.period}", [header, *rows[:MOST_ROWS]], "curves", note.strip()
        )


PROVIDER = Provider(lambda problem: problem.is_from_records, sentences, tables)
