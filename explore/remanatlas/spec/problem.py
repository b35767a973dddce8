"""A checked model as the user gave it: its numbers, its choices and its formulas. It is only data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from remanatlas_kernels.names import FURTHER_COSTS, GIVEN_PLAN

from ..errors import InputError, listing
from ..schema.dimensions import PERIOD
from ..schema.keys import kind_of
from ..schema.names import Names, Variables
from ..schema.numeric import Floats, check_domain
from ..schema.results import Scope
from .choosing import Decisions
from .distributions.samples import Observations
from .distributions.shapes import Shape
from .formulas.definitions import Formulas


class Member(NamedTuple):
    problem: "Problem"
    own: frozenset[str]  # The keys and names that it does not share.


@dataclass(frozen=True, eq=False)
class Problem:
    """One case or many. The engine solves it.

    All periods and members of a case are solved together. The numbers that are named after their dimensions
    only pick those that are shown, so to a grid or a map they are axes like any other.
    """

    options: dict[str, list[str]]  # The families of demand, wear and acquisition.
    # In the order given. They broadcast against each other. An axis of options or members holds positions.
    numbers: dict[str, Floats]
    samples: dict[str, Observations]
    formulas: Formulas
    # The further costs that are not zero throughout. Fixed here, so that every part takes the same solver.
    costs: tuple[str, ...]
    offers_tried: tuple[float, float] | None
    periods: int  # Of the horizon, or 0 if there is none.
    member_kind: str = ""  # The dimension of the members, if there are any.
    members: dict[str, Member] = field(default_factory=dict)
    choosing: Decisions = field(
        default_factory=Decisions
    )  # Its names are no `numbers` until they are decided.
    called: dict[str, str] = field(default_factory=dict)  # A member's name, under its dimension.
    shapes: dict[tuple[str, str], Shape] = field(default_factory=dict)  # By kind and option.
    currency: str = ""
    doubts: tuple[str, ...] = ()  # What reading the inputs warned of.
    factors: dict[str, float] = field(
        default_factory=dict
    )  # For a what-if: on these parameters, after all formulas.

    @property
    def names(self) -> Names:
        return self.formulas.names

    @property
    def keys(self) -> list[str]:
        """The names that have a number or a formula, are chosen, or belong to some member."""
        of_members = sorted({key for member in self.members.values() for key in member.own})
        return [*self.numbers, *self.formulas.ties, *self.choosing.bounds, *of_members]

    def has(self, key: str) -> bool:
        """Whether the model has this key: with a number or a formula, as a decision, or for some member."""
        if key in self.names.own:
            return False
        if key in self.numbers or key in self.formulas.ties or key in self.choosing.bounds:
            return True
        return any(key in member.own for member in self.members.values())

    @property
    def firms(self) -> dict[str, "Problem"]:
        """Each member as it was parsed, by its name. A lone firm has no name."""
        return {name: member.problem for name, member in self.members.items()} or {"": self}

    @property
    def has_given_plan(self) -> bool:
        """Whether an effort or a quantity is today's, and not one that `choose` finds."""
        for firm, own in self.members.values() or [Member(self, frozenset())]:
            chosen = self.choosing.names - own
            if any(firm.has(key) and chosen.isdisjoint(firm.formulas.behind([key])) for key in GIVEN_PLAN):
                return True
        return False

    @property
    def has_stock(self) -> bool:
        """Whether units may be in hand at the start of a period."""
        return self.has("holding_cost") or self.has("opening_stock")

    @property
    def is_steady(self) -> bool:
        """Whether units are kept from period to period, without an end."""
        return self.has("holding_cost") and not self.periods

    @property
    def is_discretised(self) -> bool:
        """Whether some answers come from a lattice, and so have a few digits only."""
        return any(firm.has_stock and firm.choices["demand"] != "fixed" for firm in self.firms.values())

    @property
    def has_hours_over_time(self) -> bool:
        """Whether stock links periods that each limit the hours. Its plan is then a mixture of many."""
        return bool(self.periods) and self.has_stock and self.has("workshop_hours")

    @property
    def is_exact(self) -> bool:
        """Whether its answers hold to nearly all their digits."""
        return not (self.is_discretised or self.has_hours_over_time)

    @property
    def has_shapes(self) -> bool:
        """Whether a distribution has formulas, so that a new point may need a new table."""
        return any(firm.shapes for firm in self.firms.values())

    @property
    def linked(self) -> dict[str, Floats]:
        """The dimensions along which a case is solved as one, each with all of its positions."""
        dimensions: dict[str, Floats] = {}
        if self.members:
            dimensions[self.member_kind] = np.arange(float(len(self.members)))
        if self.periods:
            dimensions[PERIOD] = np.arange(1.0, self.periods + 1)
        return dimensions

    @property
    def points_per_case(self) -> int:
        return (len(self.members) or 1) * (self.periods or 1)

    @property
    def estimates(self) -> dict[str, Floats]:
        """The numbers that the user gave."""
        linked = self.linked
        return {name: values for name, values in self.numbers.items() if name not in linked}

    @property
    def shape(self) -> tuple[int, ...]:
        shapes = {values.shape for values in self.numbers.values()}
        return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)

    @property
    def choices(self) -> dict[str, str]:
        """The options of each kind as one text, with commas."""
        return {kind: ", ".join(options) for kind, options in self.options.items()}

    @property
    def labels(self) -> dict[str, list[str]]:
        """The labels that positions stand for: the options of each kind, and the names of the members."""
        return self.options | ({self.member_kind: [*self.members]} if self.members else {})

    @property
    def words(self) -> dict[str, Any]:
        """The choices as formulas see them: text, which may vary along an axis."""
        words: dict[str, Any] = {kind: options[0] for kind, options in self.options.items()}
        for kind in words.keys() & self.numbers.keys():
            options = self.options[kind]
            places = self.numbers[kind].astype(int)
            words[kind] = np.array(options, object)[places] if places.size != 1 else options[places.item()]
        return words | self.called

    @property
    def added_results(self) -> list[str]:
        """The chosen and the defined names, which can be asked for like results."""
        return [*self.choosing.bounds, *self.formulas.results]

    def select(self, variables: Variables) -> tuple[str, ...]:
        """The results that a user's `variables` stands for."""
        return self.names.select(variables, self.keys, self.added_results)

    def shared(self, name: str, values: Any) -> Any:
        """Of `values` by member and period, the shared value of `name` in each case.

        That is the first period's, for the first member that has no `name` of its own.
        """
        index: Any = [0] * len(self.linked)
        if self.members:
            index[0] = next(
                (k for k, member in enumerate(self.members.values()) if name not in member.own), 0
            )
        return np.asarray(values)[(..., *index)]

    def same_along(self, result: str) -> list[str]:
        """The linked dimensions along which this result does not change."""
        scope = self.names.result(result).scope
        if scope == Scope.EACH:
            return []
        return [name for name in self.linked if scope == Scope.WHOLE or name != PERIOD]

    @property
    def first(self) -> Self:
        """The same model, showing only its first member in its first period."""
        return self.at({name: positions[0] for name, positions in self.linked.items()})

    def with_linked_last(self) -> Self:
        """The same model showing all members and periods, each on an axis behind those of the cases."""
        linked = self.linked
        if not linked:
            return self
        behind = (..., *[None] * len(linked))
        numbers = {name: values[behind] if values.ndim else values for name, values in self.numbers.items()}
        return replace(self, numbers=numbers | dict(zip(linked, np.ix_(*linked.values()), strict=True)))

    def at(self, changes: Mapping[str, Any]) -> Self:
        """The same model with other numbers, within their domains. They replace a formula or a choice."""
        moved = {name: np.asarray(value, float) for name, value in changes.items()}
        costs = tuple(name for name in FURTHER_COSTS if name in self.costs or np.any(moved.get(name, 0)))
        ties = {name: formula for name, formula in self.formulas.ties.items() if name not in moved}
        formulas = replace(self.formulas, ties=ties)
        return replace(
            self,
            numbers=self.numbers | moved,
            costs=costs,
            formulas=formulas,
            choosing=self.choosing.settled(moved),
        )

    def without(self, names: Sequence[str]) -> Self:
        """The same model without these keys, and without the defined results that no decision needs."""
        needed = (self.formulas.ties.keys() - set(names)).union(*(x.names for x in self.shapes.values()))
        if used := self.formulas.behind(needed) & set(names):
            raise InputError(f"Other parameters are tied to {listing(used)}, so there is no plan without it.")
        ties = {name: formula for name, formula in self.formulas.ties.items() if name not in names}
        numbers = {name: value for name, value in self.numbers.items() if name not in names}
        used = self.formulas.behind(self.choosing.aim.names if self.choosing.aim else ())
        outcomes = {name: formula for name, formula in self.formulas.outcomes.items() if name in used}
        members = {
            name: Member(problem.without(names), own - {*names})
            for name, (problem, own) in self.members.items()
        }
        formulas = replace(self.formulas, ties=ties, outcomes=outcomes)
        return replace(self, numbers=numbers, formulas=formulas, members=members)

    def member(self, name: str) -> "Problem":
        """One member's whole model, at this problem's shared numbers."""
        problem, own = self.members[name]
        shared_numbers = {
            key: values
            for key, values in self.estimates.items()
            if key not in own and (key in problem.numbers or not kind_of(key))
        }
        shared_outcomes = {key: formula for key, formula in self.formulas.outcomes.items() if key not in own}
        outcomes = problem.formulas.outcomes | shared_outcomes
        formulas = replace(
            problem.formulas, outcomes=outcomes, names=Names(problem.names.own | self.names.own)
        )
        return replace(problem, formulas=formulas, factors=self.factors).at(shared_numbers)


def checked_numbers(numbers: Mapping[str, Floats], names: Names) -> dict[str, Floats]:
    return {name: check_domain(name, value, names.parameter(name).domain) for name, value in numbers.items()}
