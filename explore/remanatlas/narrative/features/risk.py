"""A risk level, under which the conditional value at risk (CVaR) is the objective."""

from collections.abc import Iterator

from ...engine.resolving import ResolvedCase
from ...schema.numeric import show
from ..story import Provider, Story


def sentences(story: Story) -> Iterator[str]:
    worst = show(100 * ResolvedCase.of(story.problem.workshops[0]).numbers["risk_level"], 4)
    profit = story.say.money(story.first.tail_profit)
    yield f"In the worst {worst} % of outcomes, the mean profit is {profit}."


PROVIDER = Provider(lambda problem: problem.has("risk_level"), sentences)
