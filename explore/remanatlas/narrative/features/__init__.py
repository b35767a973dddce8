"""One provider of sentences, tables and charts for each feature. Each module ends in its PROVIDER."""

from collections.abc import Iterator

from ..story import Chart, Provider, Story, Table
from . import (
    capacity,
    chance,
    choosing,
    estimates,
    firm,
    hours,
    members,
    offers,
    one_period,
    periods,
    records,
    risk,
    sites,
    sources,
    stock,
    variants,
)

# In the order in which they speak.
MODULES = (
    *(choosing, firm, chance, members, sources, offers, sites, capacity),
    *(hours, stock, periods, risk, records, one_period, variants, estimates),
)


def _providers(story: Story) -> list[Provider]:
    return [module.PROVIDER for module in MODULES if module.PROVIDER.applies(story.both.undecided)]


def sentences(story: Story) -> list[str]:
    return [sentence for provider in _providers(story) for sentence in provider.sentences(story)]


def tables(story: Story, *kinds: str) -> list[Table]:
    """All of them, or those of these kinds."""
    found = [table for provider in _providers(story) for table in provider.tables(story)]
    return [table for table in found if not kinds or table.kind in kinds]


def charts(story: Story) -> Iterator[Chart]:
    """The most telling come first. Each is worked out only when it is asked for."""
    for provider in _providers(story):
        yield from provider.charts(story)
    for provider in _providers(story):
        yield from provider.further_charts(story)
