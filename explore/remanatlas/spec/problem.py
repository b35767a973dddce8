"""A checked model as the user gave it: its numbers, its choices and its formulas."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import FURTHER_COSTS, HOUR_KEYS, INVALID, UNSOLVED

from ..engine.linking import over_members
from ..engine.plain import Answers, ResolvedCase, withhold
from ..engine.together import CoupledCases
from ..errors import InputError, listing
from ..schema.dimensions import PERIOD
from ..schema.families import FAMILIES
from ..schema.keys import keys_of, kind_of
from ..schema.names import Names, Variables
from ..schema.numeric import Floats, check_domain
from ..schema.results import RESULTS, Scope
from .choosing import AIM, Decisions
from .distributions.samples import Observations
from .distributions.shapes import Shape, grouped
from .formulas.definitions import Formulas

PERIODS_A_BATCH, MEMBERS_A_BATCH = 2**16, 2**19  # Of all the cases that are worked on at once.


class Member(NamedTuple):
    problem: "Problem"
    own: frozenset[str]  # The keys and names that it does not share.


@dataclass(frozen=True, eq=False)
class Problem:
    options: dict[str, list[str]]
    # In the order given. They broadcast against each other. An axis of choices holds positions in `options`.
    numbers: dict[str, Floats]
    samples: dict[str, Observations]
    formulas: Formulas
    # The further costs that are not zero throughout. Fixed here, so that every part takes the same solver.
    costs: tuple[str, ...]
    offers_tried: tuple[float, float] | None
    periods: int  # Of the horizon, or 0. All are solved, and the number `period` picks those that are shown.
    dimension: str = ""  # Of the members, if any. The number of that name picks those that are shown.
    members: dict[str, "Member"] = field(default_factory=dict)
    choosing: Decisions = field(
        default_factory=Decisions
    )  # Its names are no `numbers` until they are decided.
    called: dict[str, str] = field(default_factory=dict)  # A member's name, under its dimension.
    shapes: dict[tuple[str, str], Shape] = field(default_factory=dict)  # By kind and option.
    currency: str = ""
    doubts: tuple[str, ...] = ()  # What reading the inputs warned of.

    @property
    def choices(self) -> dict[str, str]:
        return {kind: ", ".join(options) for kind, options in self.options.items()}

    @property
    def keys(self) -> list[str]:
        of_members = sorted({key for member in self.members.values() for key in member.own})
        return [*self.numbers, *self.formulas.ties, *self.choosing.bounds, *of_members]

    def has(self, key: str) -> bool:
        return key not in self.names.own and (
            key in self.numbers
            or key in self.formulas.ties
            or key in self.choosing.bounds
            or (bool(self.members) and any(key in member.own for member in self.members.values()))
        )

    @property
    def linked(self) -> str:
        """The dimension along which all is solved together, if any."""
        return PERIOD if self.periods else self.dimension

    @property
    def count(self) -> int:
        """Its length."""
        return self.periods or len(self.members) or 1

    @property
    def labels(self) -> dict[str, list[str]]:
        """Of each number that holds positions."""
        return self.options | ({self.dimension: [*self.members]} if self.members else {})

    @property
    def words(self) -> dict[str, Any]:
        """The choices as formulas see them: text, which may vary along an axis."""
        words: dict[str, Any] = {kind: options[0] for kind, options in self.options.items()}
        for kind in words.keys() & self.numbers.keys():
            options, places = self.options[kind], self.numbers[kind].astype(int)
            words[kind] = np.array(options, object)[places] if places.size != 1 else options[places.item()]
        return words | self.called

    @property
    def added_results(self) -> list[str]:
        return [*self.choosing.bounds, *self.formulas.results]

    @property
    def has_stock(self) -> bool:
        """Whether units may be in hand at the start of a period, which makes a case far slower to solve."""
        return self.has("holding_cost") or self.has("opening_stock")

    @property
    def is_steady(self) -> bool:
        """Whether units are kept from period to period, without an end."""
        return self.has("holding_cost") and not self.periods

    @property
    def has_offers_tried(self) -> bool:
        return bool(self.offers_tried) or any(member.problem.offers_tried for member in self.members.values())

    @property
    def has_shapes(self) -> bool:
        """Whether a new point may need a new table."""
        return bool(self.shapes) or any(member.problem.shapes for member in self.members.values())

    @property
    def is_discretised(self) -> bool:
        """Whether its answers come from a lattice, and so have a few digits only."""
        return self.has_stock and self.choices["demand"] != "fixed"

    @property
    def slowness(self) -> int:
        """By how much a picture or a search should cut the number of points that it solves."""
        return (
            (16 if self.has_stock or self.has_shapes else 1)
            * (4 if self.has("workshop_hours") else 1)
            * self.count
            * (1, 4, 64, 1024)[len(self.choosing.bounds)]
        )

    @property
    def estimates(self) -> dict[str, Floats]:
        """The numbers that the user gave."""
        return {name: x for name, x in self.numbers.items() if name != self.linked}

    @property
    def first(self) -> Self:
        """The first period, or member."""
        return self.at({self.linked: float(self.periods > 0)}) if self.linked else self

    @property
    def names(self) -> Names:
        return self.formulas.names

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(value.shape for value in self.numbers.values()))

    def checked(self) -> Self:
        return replace(self, numbers=checked_numbers(self.numbers, self.names))

    def with_linked_last(self) -> Self:
        """For numbers that broadcast against each other: periods or members get an axis of their own."""
        if not self.linked:
            return self
        return replace(
            self,
            numbers={k: x[..., None] if x.ndim and k != self.linked else x for k, x in self.numbers.items()},
        )

    def at(self, changes: Mapping[str, Any]) -> Self:
        """The same model with other numbers, within their domains. They replace a formula or a choice."""
        moved = {name: np.asarray(value, float) for name, value in changes.items()}
        costs = tuple(name for name in FURTHER_COSTS if name in self.costs or np.any(moved.get(name, 0)))
        ties = {name: formula for name, formula in self.formulas.ties.items() if name not in moved}
        bounds = {name: ends for name, ends in self.choosing.bounds.items() if name not in moved}
        return replace(
            self,
            numbers=self.numbers | moved,
            costs=costs,
            formulas=replace(self.formulas, ties=ties),
            choosing=replace(self.choosing, bounds=bounds) if self.choosing.bounds else self.choosing,
        )

    def without(self, names: Sequence[str]) -> Self:
        needed = (self.formulas.ties.keys() - set(names)).union(*(x.names for x in self.shapes.values()))
        if used := self.formulas.behind(needed) & set(names):
            raise InputError(f"Other parameters are tied to {listing(used)}, so there is no plan without it.")
        ties = {name: formula for name, formula in self.formulas.ties.items() if name not in names}
        numbers = {name: value for name, value in self.numbers.items() if name not in names}
        used = self.formulas.behind(self.choosing.aim.names if self.choosing.aim else ())
        outcomes = {name: formula for name, formula in self.formulas.outcomes.items() if name in used}
        members = {
            name: Member(x.problem.without(names), x.own - {*names}) for name, x in self.members.items()
        }
        return replace(
            self,
            numbers=numbers,
            formulas=replace(self.formulas, ties=ties, outcomes=outcomes),
            members=members,
        )

    def member(self, name: str) -> "Problem":
        """Its whole model, at the shared numbers as they are now."""
        problem, own = self.members[name]
        shared = {
            key: values
            for key, values in self.estimates.items()
            if key not in own and (key in problem.numbers or not kind_of(key))
        }
        outcomes = problem.formulas.outcomes | {
            key: x for key, x in self.formulas.outcomes.items() if key not in own
        }
        formulas = replace(
            problem.formulas, outcomes=outcomes, names=Names(problem.names.own | self.names.own)
        )
        return replace(problem, formulas=formulas).at(shared)

    def shared(self, name: str, values: Any) -> Any:
        """Of a number by period or member, the value that does not belong to one member alone."""
        place = next((k for k, member in enumerate(self.members.values()) if name not in member.own), 0)
        return values[..., place] if self.linked else values

    def select(self, variables: Variables) -> tuple[str, ...]:
        return self.names.select(variables, self.keys, self.added_results)

    def plain(self) -> ResolvedCase:
        """Where each choice has one value."""
        words = self.words
        choices = {kind: words[kind] for kind in self.options}
        tied = {
            name: formula.text
            for name, formula in self.formulas.tied.items()
            if (not (kind := kind_of(name)) or name in keys_of(kind, choices[kind]))
        }
        followers = self.formulas.tied
        numbers = self.numbers | self.formulas.evaluate(followers, self.numbers | words)
        for shape, arguments, scale in self._shaped():
            choices[shape.kind] = shape.spelling(arguments)
            if scale is not None:
                numbers["demand_scale"] = numbers.get("demand_scale", 1.0) * scale
                tied["demand_scale"] = shape.formulas["scale"].text
        return ResolvedCase(choices, numbers, self.samples, self.costs, tied, self.formulas, words)

    def _shaped(self) -> Iterator[tuple[Shape, dict[str, Floats], Floats | None]]:
        """Of the options at hand, those with formulas: each with its arguments and its scale."""
        for (kind, option), shape in self.shapes.items():
            if option == (known := self.numbers | self.words)[kind]:
                known |= self.formulas.evaluate(shape.names & self.formulas.ties.keys(), known)
                yield shape, *shape.arguments(known)

    def _parts(self) -> tuple[str, Floats | None]:
        """Codes along one axis for what needs a solver of its own. If they are options, also their kind."""
        for kind in FAMILIES:
            if kind in self.numbers and self.numbers[kind].size > 1:
                return kind, self.numbers[kind]
        if not self.has_shapes:
            return "", None
        wholes = [self.member(name) for name, x in self.members.items() if x.problem.shapes] or [self.first]
        return "", grouped([x for whole in wholes for _, found, _ in whole._shaped() for x in found.values()])

    def by_option(
        self, work: Callable[[ResolvedCase | CoupledCases, Answers], Answers], arrays: Answers | None = None
    ) -> Answers:
        """Do the work on each plain part, with its part of the `arrays`, and join what comes back."""
        arrays = arrays or {}
        (kind, positions), joined = self._parts(), {}
        if positions is None:
            return self._whole(work, arrays)
        behind = positions.ndim - 1 - int(np.argmax(positions.shape))  # It varies along one axis.
        for option in np.unique(positions):
            index: Any = (..., np.flatnonzero(positions == option), *[slice(None)] * behind)

            def cut(values: Mapping[str, Any], index: Any = index) -> Answers:
                return {
                    name: x[index] if x.ndim > behind and x.shape[-1 - behind] > 1 else x
                    for name, x in values.items()
                }

            part = replace(self, numbers=cut(self.numbers) | ({kind: np.asarray(option)} if kind else {}))
            for name, values in part.by_option(work, cut(arrays)).items():
                if name not in joined:
                    joined[name] = np.empty(self.shape, values.dtype)
                joined[name][index] = values
        return joined

    def _whole(
        self, work: Callable[[ResolvedCase | CoupledCases, Answers], Answers], arrays: Answers
    ) -> Answers:
        """Where each choice has one value. All periods or members are worked on, whichever are shown."""
        if not self.linked and not any(map(self.has, HOUR_KEYS)):
            return work(self.plain(), arrays)

        def work_on(numbers: dict[str, Floats], own: Answers) -> Answers:
            if self.periods:
                numbers = {name: x[..., None] if x.ndim else x for name, x in numbers.items()}
                return work(
                    replace(self, numbers=numbers | {PERIOD: np.arange(1.0, self.periods + 1)}).plain(), own
                )
            cases = replace(self, numbers=numbers)
            plains = {name: cases.member(name).plain() for name in self.members} or {"": cases.plain()}
            return work(CoupledCases(self.dimension, plains, cases.shape), own)

        picks = self.numbers.get(self.linked, np.zeros(())) - (self.periods > 0)
        batch = max((PERIODS_A_BATCH if self.periods else MEMBERS_A_BATCH) // self.count, 1)
        return over_members(work_on, self.estimates, np.asarray(picks), self.count, batch, arrays)

    def contradictions(self) -> NDArray[np.bool_]:
        return self.by_option(lambda plain, _: {"invalid": plain.contradictions()})["invalid"]

    def refuse_contradictions(self) -> None:
        def refuse(plain: ResolvedCase | CoupledCases, _: Answers) -> Answers:
            plain.refuse_contradictions()
            return {}

        self.by_option(refuse)

    def solve(self, variables: Sequence[str], threads: int = 1, strict: bool = False) -> Answers:
        """The results are NaN where a point is unsolved or invalid. If `strict`, the latter is refused."""
        if self.choosing.bounds:
            decided = self.decided(threads)
            answers = decided.solve(variables, threads, strict)
            withhold(answers, decided.lacks_an_aim() & (answers["scenario"] != INVALID), UNSOLVED)
            return answers
        defined = [name for name in variables if not self.names.is_result(name)]
        needed = [*filter((self.formulas.behind(variables) - self.names.own).__contains__, RESULTS)]

        def solve_part(plain: ResolvedCase | CoupledCases, _: Answers) -> Answers:
            if np.count_nonzero(invalid := plain.contradictions()):
                if strict:
                    plain.refuse_contradictions()
                withhold(answers := plain.with_stand_ins().solve(needed, threads), invalid, INVALID)
            else:
                answers = plain.solve(needed, threads)
            for name, values in plain.evaluate(defined, answers, strict).items() if defined else ():
                answers[name] = np.where(answers["scenario"] < INVALID, values, np.nan)
            return {name: answers[name] for name in ("scenario", *variables)}

        return self.by_option(solve_part)

    def decided(self, threads: int = 1) -> Self:
        """The same model with the best values for those that are chosen, where any is valid."""
        if not self.choosing.bounds:
            return self
        shape = np.broadcast_shapes((1,) * len(self.shape), *(x.shape for x in self.estimates.values()))
        best = self.choosing.best(
            lambda x: self.at(x).objective(threads), self.estimates, shape, self.is_discretised
        )
        return self.at(best)

    def lacks_an_aim(self) -> Any:
        """Where the formula to maximise has no value."""
        return np.isnan(self.objective()) if self.choosing.aim else np.False_

    def objective(self, threads: int = 1) -> Floats:
        """What `choose` makes greatest, for each case: over all periods or members, and in the long run."""
        aim, formulas = self.choosing.aim, self.formulas
        name = AIM if aim else "tail_profit" if "risk_level" in self.keys else "profit"
        if aim:
            formulas = replace(
                formulas, outcomes=formulas.outcomes | {AIM: aim}, names=Names(self.names.own | {AIM})
            )
        whole = replace(self, formulas=formulas)
        if self.is_steady and self.has("opening_stock") and "opening_stock" not in formulas.behind([name]):
            whole = whole._in_the_long_run(name)
        if not self.linked:
            return np.broadcast_to(whole.solve([name], threads)[name], self.shape)
        whole = whole.at({self.linked: np.arange(self.count) + (self.periods > 0)}).with_linked_last()
        found = whole.solve([name, *["discount"] * (self.has("discount") and self.periods > 0)], threads)
        discount = found.get("discount", np.ones(self.count))
        weights = np.cumprod(discount, axis=-1) / discount
        is_total = all(
            RESULTS[x].scope != Scope.EACH for x in formulas.behind([name]) & {*self.names.results}
        )
        return np.sum(weights * found[name], axis=-1) / (weights.sum(axis=-1) if is_total else 1)

    def _in_the_long_run(self, result: str) -> Self:
        """Without its opening stock, and all results but this. What is tied to that stock keeps its value."""
        formulas = self.formulas
        tied = [name for name, formula in formulas.ties.items() if "opening_stock" in formula.names]
        settled = self.at(formulas.evaluate(tied, self.numbers | self.words)).without(["opening_stock"])
        outcomes = {name: x for name, x in formulas.outcomes.items() if name in formulas.behind([result])}
        return replace(settled, formulas=replace(settled.formulas, outcomes=outcomes))

    def refuse_a_chosen_opening_stock(self) -> None:
        """This is no part of parsing, since a stored cube may have one, and must still open."""
        for whole in self, *(member.problem for member in self.members.values()):
            if not (self.choosing.bounds and whole.is_steady and "opening_stock" not in whole.names.own):
                continue
            for name in whole.formulas.behind(["opening_stock"]) & self.choosing.bounds.keys():
                raise InputError(
                    f"choose cannot name {name} in a steady state: the long run is the same from any opening "
                    "stock, and one period's profit ignores what is left over. Give periods."
                )

    def solve_unchecked(self, variables: Sequence[str], threads: int) -> Answers | None:
        is_plain = not (
            self.formulas.every
            or self.choosing.bounds
            or self.members
            or self.shapes
            or self.offers_tried
            or self.names.own
            or self.numbers.keys() & FAMILIES.keys()
        )
        return self.plain().solve_unchecked(variables, threads) if is_plain else None

    def categories(self, changes: Mapping[str, Any], variable: str = "scenario") -> NDArray[np.uint8]:
        return self.at(changes).solve([variable])[variable]


def checked_numbers(numbers: Mapping[str, Floats], names: Names) -> dict[str, Floats]:
    return {name: check_domain(name, value, names.parameter(name).domain) for name, value in numbers.items()}
