"""A plan from records: what they show of the curve and of demand, and that its quantities are no quotas."""

from collections.abc import Iterator

from ...engine.plan import offers_held_back
from ...errors import listing
from ...estimation.drift import LEVEL
from ...schema.numeric import show
from ..inputs import data_by_owner
from ..story import Provider, Story, Table
from ..voice import joined
from . import sources

MOST_ROWS = 24


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    say = story.say
    yield from _forecasts(story)
    if not any(firm.offers for firm in problem.firms.values()):
        return
    yield from offers_held_back(problem.with_linked_last(), story.plan)
    words = (
        f"Quantities are expectations, and no quotas. When a {say.period} brings more cores or fewer, keep "
        "to the offer and the grading rule"
    )
    if problem.has("capacity") or problem.has("workshop_hours") or "fixed" in problem.options["demand"]:
        words += ", and at a limit drop the dearest repairs"
    yield f"{words}."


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
    if problem.members and not problem.source_names and (problem.periods or not problem.has_stock):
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
        note = "With an exponent of 2, an offer that is 1 % higher brings 2 % more cores."
        if len(rows) > MOST_ROWS:
            note += f" Not shown: {len(rows) - MOST_ROWS:,} more."
        yield Table(f"The curve for the next {say.period}", [header, *rows[:MOST_ROWS]], "curves", note)


PROVIDER = Provider(lambda problem: problem.is_from_records, sentences, tables)
