"""A checked model as the user gave it: its numbers, its choices and its formulas. It is only data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from remanatlas_kernels.names import FURTHER_COSTS, GIVEN_PLAN

from ..errors import InputError, listing
from ..schema.dimensions import PERIOD, SOURCE, STATE, STUDY
from ..schema.keys import kind_of
from ..schema.names import Names, Variables
from ..schema.numeric import Floats, check_domain
from ..schema.results import BEST_VARIANT, Scope
from ..schema.scenarios import meanings
from .choosing import Decisions
from .distributions.samples import Observations
from .distributions.shapes import Shape
from .distributions.uncertain import Distribution, bundles_of
from .formulas.definitions import Formulas
from .offers import FittedOffers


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
    sources: dict[str, Member] = field(default_factory=dict)  # Of a lone firm. A product has its own.
    variants: dict[str, Member] = field(default_factory=dict)
    awaited: frozenset[str] = frozenset()  # The variants' results on which its plan hangs.
    yields: dict[str, float] = field(default_factory=dict)  # By grade, if each has its own.
    choosing: Decisions = field(
        default_factory=Decisions
    )  # Its names are no `numbers` until they are decided.
    called: dict[str, str] = field(default_factory=dict)  # Its name as a member or a source, by dimension.
    shapes: dict[tuple[str, str], Shape] = field(default_factory=dict)  # By kind and option.
    offers: FittedOffers | None = None  # The records from which its curve comes.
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
        by_grade = ["repair_yield"] if self.yields else []
        return [*self.numbers, *self.formulas.ties, *self.choosing.bounds, *by_grade, *sorted(self.own_keys)]

    @property
    def uncertain(self) -> dict[str, Distribution]:
        return {name: own for name, own in self.formulas.ties.items() if isinstance(own, Distribution)}

    @property
    def has_states(self) -> bool:
        return self.member_kind == STATE

    @property
    def has_chance(self) -> bool:
        """Whether some numbers turn out only after the offer is set."""
        return self.has_states or bool(self.uncertain)

    @property
    def states_per_point(self) -> int:
        """The cells of its distributions, of which a point shows only the mean."""
        return math.prod(count for _, count in bundles_of(self.uncertain))

    @property
    def features(self) -> list[str]:
        """Its keys that are no numbers, and yet bring results."""
        return [key for key in ("uncertain", "variants") if getattr(self, key)]

    @property
    def parts(self) -> dict[str, Member]:
        """Its members, or else its sources."""
        return self.members or self.sources

    @property
    def own_keys(self) -> set[str]:
        """The keys and names that some member or source has for itself."""
        return {key for problem, own in self.parts.values() for key in (*own, *problem.own_keys)}

    def uses_shared(self, name: str) -> bool:
        """Whether some workshop takes the shared value of this name."""
        return not self.parts or any(
            name not in own and firm.uses_shared(name) for firm, own in self.parts.values()
        )

    @property
    def label(self) -> str:
        """Its name as a member or a source, or as both."""
        return " / ".join(self.called.values())

    @property
    def source_names(self) -> list[str]:
        """All products have the same."""
        firm = next(iter(self.members.values())).problem if self.members else self
        return [*firm.sources]

    def has(self, key: str) -> bool:
        """Whether the model has this key: with a number or a formula, as a decision, or for some member."""
        if key in self.names.own:
            return False
        if key in self.numbers or key in self.formulas.ties or key in self.choosing.bounds:
            return True
        if key == "repair_yield" and self.yields:
            return True
        return any(key in own or (firm.sources and firm.has(key)) for firm, own in self.parts.values())

    @property
    def firms(self) -> dict[str, "Problem"]:
        """Each member, or each source of each, as it was parsed and by its name. A lone firm has no name."""
        if not self.parts:
            return {"": self}
        leaves = (firm for member in self.parts.values() for firm in member.problem.firms.values())
        return {firm.label: firm for firm in leaves}

    @property
    def workshops(self) -> list["Problem"]:
        """The same at this problem's shared numbers, in the order of the results."""
        return [workshop for name in self.parts for workshop in self.member(name).workshops] or [self]

    @property
    def has_given_plan(self) -> bool:
        """Whether an effort or a quantity is today's, and not one that `choose` finds."""
        return self._has_plan_apart_from(self.choosing.names)

    def _has_plan_apart_from(self, chosen: frozenset[str]) -> bool:
        if self.parts:
            return any(firm._has_plan_apart_from(chosen - own) for firm, own in self.parts.values())
        return any(self.has(key) and chosen.isdisjoint(self.formulas.behind([key])) for key in GIVEN_PLAN)

    @property
    def is_from_records(self) -> bool:
        """Whether some curve is fitted to past offers, or some demand is forecast."""
        return any(
            firm.offers or any(data.forecast for data in firm.samples.values())
            for firm in self.firms.values()
        )

    @property
    def record_period(self) -> str | None:
        """The period by which orders or offers are summed, if there is just one."""
        firms = self.firms.values()
        periods = {data.period for firm in firms for data in firm.samples.values()}
        periods |= {firm.offers.period for firm in firms if firm.offers}
        periods.discard(None)
        return periods.pop() if len(periods) == 1 else None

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
        """Whether a new point may need a new table: for a distribution's formulas, or the grades' order."""
        if self.parts:
            return any(firm.has_shapes for firm in self.firms.values())
        return bool(
            self.shapes or (self.yields and (self.has("grading_accuracy") or self.has("given_threshold")))
        )

    @property
    def linked(self) -> dict[str, Floats]:
        """The dimensions along which a case is solved as one, each with all of its positions."""
        dimensions: dict[str, Floats] = {}
        if self.members:
            dimensions[self.member_kind] = np.arange(float(len(self.members)))
        if sources := self.source_names:
            dimensions[SOURCE] = np.arange(float(len(sources)))
        if self.periods:
            dimensions[PERIOD] = np.arange(1.0, self.periods + 1)
        return dimensions

    @property
    def points_per_case(self) -> int:
        return (len(self.members) or 1) * (len(self.source_names) or 1) * (self.periods or 1)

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
        names = {self.member_kind: [*self.members], SOURCE: self.source_names}
        return self.options | {dimension: labels for dimension, labels in names.items() if labels}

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
    def member_words(self) -> dict[str, Any]:
        """The name of the member and of the source that each point shows."""
        named = self.linked.keys() & self.labels.keys()
        return {name: np.array(self.labels[name], object)[self.numbers[name].astype(int)] for name in named}

    @property
    def rivals(self) -> list[str]:
        """The labels of the study and of its variants, in the order of their codes."""
        return [*map(self.names.label, [STUDY, *self.variants])]

    def meanings(self, category: str) -> dict[int, str]:
        return meanings(category, self.choices["demand"], self.rivals)

    @property
    def added_results(self) -> list[str]:
        """The chosen and the defined names, which can be asked for like results."""
        return [*self.choosing.bounds, *self.formulas.results]

    def select(self, variables: Variables) -> tuple[str, ...]:
        """The results that a user's `variables` stands for."""
        return self.names.select(variables, [*self.keys, *self.features], self.added_results)

    def shared(self, name: str, values: Any) -> Any:
        """Of `values` by member and period, the shared value of `name` in each case.

        That is the first period's, for the first member that has no `name` of its own.
        """
        index: Any = [0] * len(self.linked)
        firm = self
        for axis in range(len(index) - bool(self.periods)):
            parts = [*firm.parts.values()]
            index[axis] = next((k for k, part in enumerate(parts) if name not in part.own), 0)
            firm = parts[index[axis]].problem
        return np.asarray(values)[(..., *index)]

    def same_along(self, result: str) -> list[str]:
        """The linked dimensions along which this result does not change."""
        scope = self.names.result(result).scope
        if result == "effort" and self.has_states and "fixed" not in self.options["acquisition"]:
            return [STATE]
        if scope == Scope.EACH:
            return []
        if scope == Scope.DESK:
            return [name for name in self.linked if name == SOURCE]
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
        parts = {
            name: Member(problem.without(names), own - {*names})
            for name, (problem, own) in self.parts.items()
        }
        formulas = replace(self.formulas, ties=ties, outcomes=outcomes)
        return replace(self, numbers=numbers, formulas=formulas).with_parts(parts)

    def with_parts(self, parts: dict[str, Member]) -> Self:
        """The same model with these in place of its members, or of its sources."""
        return replace(self, members=parts) if self.members else replace(self, sources=parts)

    def member(self, name: str) -> "Problem":
        """The whole model of one of its `parts`, at this problem's shared numbers."""
        problem, own = self.parts[name]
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

    @property
    def is_waiting(self) -> bool:
        """Whether it still lacks a variant's result on which its plan hangs."""
        return not self.awaited <= self.numbers.keys()

    def shares(self, dimension: str, other: "Problem") -> bool:
        """Whether both have the same members, or the same periods."""
        if dimension == PERIOD:
            return self.periods == other.periods
        return self.labels.get(dimension) == other.labels.get(dimension)

    def borrowable(self, variant: str) -> list[str]:
        """What a formula may take from a variant: its results, and its numbers."""
        problem = self.variants[variant].problem
        numbers = [name for name in problem.estimates if name not in problem.labels]
        results = [name for name in problem.names.results if name != BEST_VARIANT]
        return [*results, *problem.added_results, *numbers, *problem.formulas.tied]

    def variant(self, name: str) -> "Problem":
        """One of its `variants` at its own numbers, showing the same members and periods if it has those."""
        problem, own = self.variants[name]
        has_none = {*FURTHER_COSTS} - {*problem.keys}
        shared = {
            key: values
            for key, values in self.estimates.items()
            if key not in own and (key in problem.estimates or key in has_none)
        }
        shown = {key: self.numbers[key] for key in problem.linked if self.shares(key, problem)}
        return problem.first.at(shared | shown)


def checked_numbers(numbers: Mapping[str, Floats], names: Names) -> dict[str, Floats]:
    return {name: check_domain(name, value, names.parameter(name).domain) for name, value in numbers.items()}
