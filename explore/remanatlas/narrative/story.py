"""A plan with all that is needed to tell it, and the forms in which a feature has its say."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from ..analysis.plans.comparison import Comparison
from ..analysis.plans.foresight import chances_of
from ..engine.objective import differs_in_the_long_run
from ..engine.plan import Plan, first_of
from ..schema.dimensions import SOURCE
from ..schema.parameters import MONEY
from ..spec.problem import Problem
from .voice import Voice

Rows = list[tuple[str, ...]]  # A header, and then the rows.


@dataclass(frozen=True)
class Story:
    """About the best plan of one case."""

    both: Comparison
    say: Voice

    @classmethod
    def of(cls, both: Comparison, is_rounded: bool = False) -> Self:
        return cls(both, Voice.of(both.undecided, is_rounded))

    @property
    def problem(self) -> Problem:
        """With the best values for the names that are chosen."""
        return self.both.decided

    @property
    def plan(self) -> Plan:
        return self.both.best

    @cached_property
    def first(self) -> Plan:
        """The first member's first period. A result that belongs to all can be read there."""
        return first_of(self.plan, self.problem)

    def summed(self, name: str) -> Any:
        """A result over all members and sources, by period if there is a horizon. States give their mean."""
        return summed(self.problem, self.plan, name)

    def of_all(self, name: str) -> Any:
        """A result that is the same for all members, by period if there is a horizon."""
        values = self.by_firm(name)
        return values[0] if self.problem.members else values

    def by_firm(self, name: str) -> Any:
        return by_firm(self.problem, self.plan, name)

    def figure(self, name: str, value: Any) -> str:
        """The value of a parameter, within a sentence."""
        return self.say.money(value) if self.problem.names.parameter(name).unit == MONEY else self.say(value)

    @property
    def heading(self) -> str:
        if self.problem.periods:
            return f"The best plan, starting with {self.say.period} 1"
        return (
            "The best plan, with stock"
            if self.problem.has_stock
            else f"The best plan, for one {self.say.period}"
        )

    @property
    def when(self) -> str:
        """To follow a figure of one period: whether it is this one's, the first one's, or any one's."""
        if self.problem.periods:
            return f" in {self.say.period} 1"
        if self.problem.has("opening_stock"):
            return f" this {self.say.period}"
        return self.say.each

    @property
    def span(self) -> str:
        """To follow a figure of the whole case, as its objective is."""
        if self.problem.periods:
            return " in all, discounted" if self.problem.has("discount") else " in all"
        if differs_in_the_long_run(self.problem):
            return f" a {self.say.period}, in the long run"
        return self.when or f" a {self.say.period}"


def summed(problem: Problem, plan: Plan, name: str) -> Any:
    values = by_firm(problem, plan, name)
    if problem.has_states:
        chances = chances_of(problem)
        return chances[chances > 0] @ values[chances > 0]
    return np.sum(values, axis=0) if problem.members else values


def by_firm(problem: Problem, plan: Plan, name: str) -> Any:
    """A result without its axis of sources: their sum, unless it belongs to all of them."""
    if not problem.source_names:
        return plan[name]
    axis = 1 if problem.members else 0
    return plan[name].take(0, axis) if SOURCE in problem.same_along(name) else plan[name].sum(axis)


class Table(NamedTuple):
    heading: str
    rows: Rows
    kind: Literal["prices", "rule", "members", "periods", "curves"]
    note: str = ""


@dataclass(frozen=True)
class Chart:
    """All that a chart of the report says. The plots only draw it."""

    kind: Literal["curve", "lines", "bars", "swings", "spread", "history", "map"]
    heading: str
    caption: str
    labels: tuple[str, str]  # Of its two axes.
    series: Mapping[str, Any]
    x: Any = None  # Numbers, or the names of bars.
    marks: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    band: tuple[float, float] | None = None  # Along x: the offers that were tried.


def _nothing(story: Story) -> Iterable[Any]:
    return ()


class Provider(NamedTuple):
    """What one feature has to say. Each part is asked for only if it `applies`, and only when it is shown."""

    applies: Callable[[Problem], Any]
    sentences: Callable[[Story], Iterable[str]] = _nothing
    tables: Callable[[Story], Iterable[Table]] = _nothing
    charts: Callable[[Story], Iterable[Chart]] = _nothing
    further_charts: Callable[[Story], Iterable[Chart]] = _nothing  # If the page has room left.
