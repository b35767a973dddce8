"""A checked model as the user gave it: its numbers, its choices and its formulas."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import FURTHER_COSTS, INVALID

from ..errors import InputError, listing
from .definitions import Formulas, flatten, is_number_key
from .distributions import tabulated
from .horizon import with_schedules
from .keys import check_stock, choose_families, full_names, is_list, is_spelling
from .linking import over_members
from .numeric import Floats, as_floats, check_domain
from .plain import Answers, Plain, withhold
from .results import Variables, built_in, select
from .samples import Samples, load_samples
from .vocabulary import FAMILIES, PERIOD, Parameter, entry_of, keys_of, kind_of


@dataclass(frozen=True, eq=False)
class Problem:
    options: dict[str, list[str]]
    # In the order given. They broadcast against each other. An axis of choices holds positions in `options`.
    numbers: dict[str, Floats]
    samples: dict[str, Samples]
    formulas: Formulas
    # The further costs that are not zero throughout. Fixed here, so that every part takes the same solver.
    costs: tuple[str, ...]
    offers_tried: tuple[float, float] | None
    periods: int  # Of the horizon, or 0. All are solved, and the number `period` picks those that are shown.

    @classmethod
    def parse(
        cls,
        given: Mapping[str, Any],
        read: Callable[[str, Any], Floats] = as_floats,
        most_checked: float = math.inf,
    ) -> Self:
        """An array of more than `most_checked` numbers is left for `checked` or `solve_unchecked`."""
        periods, given = with_schedules(full_names(given), read)
        if re.fullmatch(r"0\.?0*", str(given.get("salvage_value"))):
            del given["salvage_value"]  # Its default, which suits fixed demand too.
        flat = flatten(given)
        check_stock(given, periods > 0)
        own = [name for name in given.get("define") or () if name in flat]
        options, formulas, numbers = choose_families(given), Formulas.parse(flat, own, periods > 0), {}
        for name, value in flat.items():
            if name in FAMILIES and (is_list(value) or len(options[name]) > 1):
                numbers[name] = np.arange(len(options[name]), dtype=float)
            elif is_number_key(name) and name not in formulas.every:
                numbers[name] = read(name, value)
        numbers |= _checked(
            {name: value for name, value in numbers.items() if value.size <= most_checked}, own
        )
        numbers |= {PERIOD: np.arange(1.0, periods + 1)} if periods else {}
        samples = {kind: load_samples(kind, given) for kind in FAMILIES if f"{kind}_data" in given}
        for kind in options:
            for option in filter(is_spelling, options[kind]):
                tabulated(kind, option)  # Which refuses one that cannot be used.
        costs = tuple(name for name in FURTHER_COSTS if name in formulas.ties or np.any(numbers.get(name, 0)))
        return cls(
            options, numbers, samples, formulas, costs, _offers_tried(given.get("offers_tried")), periods
        )

    @property
    def choices(self) -> dict[str, str]:
        return {kind: ", ".join(options) for kind, options in self.options.items()}

    @property
    def keys(self) -> list[str]:
        return [*self.numbers, *self.formulas.ties]

    @property
    def has_stock(self) -> bool:
        """Whether units may be in hand at the start of a period, which makes a case far slower to solve."""
        return any(
            key in self.keys and key not in self.formulas.own for key in ("holding_cost", "opening_stock")
        )

    @property
    def is_rough(self) -> bool:
        """Whether its answers come from a lattice, and so have a few digits only."""
        return self.has_stock and self.choices["demand"] != "fixed"

    @property
    def slowness(self) -> int:
        """By how much a picture or a search should cut the number of points that it solves."""
        return (16 if self.has_stock else 1) * (self.periods or 1)

    @property
    def estimates(self) -> dict[str, Floats]:
        """The numbers that the user gave."""
        return {name: x for name, x in self.numbers.items() if not (self.periods and name == PERIOD)}

    @property
    def first_period(self) -> Self:
        return self.at({PERIOD: 1}) if self.periods else self

    def entry(self, name: str) -> Parameter:
        return entry_of(name, self.formulas.own)

    @cached_property
    def built_in(self) -> list[str]:
        """The results that the solver gives, and no name of the user's own shadows."""
        return built_in(self.formulas.own)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(value.shape for value in self.numbers.values()))

    def checked(self) -> Self:
        return replace(self, numbers=_checked(self.numbers, self.formulas.own))

    def with_period_last(self) -> Self:
        """For numbers that broadcast against each other: the periods get an axis of their own."""
        if not self.periods:
            return self
        return replace(
            self, numbers={k: x[..., None] if x.ndim and k != PERIOD else x for k, x in self.numbers.items()}
        )

    def at(self, changes: Mapping[str, Any]) -> Self:
        """The same model with other numbers, which must lie in their domains. They replace any formula."""
        moved = {name: np.asarray(value, float) for name, value in changes.items()}
        costs = tuple(name for name in FURTHER_COSTS if name in self.costs or np.any(moved.get(name, 0)))
        ties = {name: formula for name, formula in self.formulas.ties.items() if name not in moved}
        return replace(
            self, numbers=self.numbers | moved, costs=costs, formulas=replace(self.formulas, ties=ties)
        )

    def without(self, names: Sequence[str]) -> Self:
        if used := self.formulas.behind(self.formulas.ties.keys() - set(names)) & set(names):
            raise InputError(f"Other parameters are tied to {listing(used)}, so there is no plan without it.")
        ties = {name: formula for name, formula in self.formulas.ties.items() if name not in names}
        numbers = {name: value for name, value in self.numbers.items() if name not in names}
        return replace(self, numbers=numbers, formulas=replace(self.formulas, ties=ties, outcomes={}))

    def select(self, variables: Variables) -> tuple[str, ...]:
        return select(variables, self.keys, self.formulas.results, self.formulas.own)

    def plain(self) -> Plain:
        """Where each choice has one value."""
        choices = {
            kind: options[int(np.ravel(self.numbers.get(kind, 0))[0])]
            for kind, options in self.options.items()
        }
        tied = {
            name: formula.text
            for name, formula in self.formulas.ties.items()
            if name not in self.formulas.own
            and (not (kind := kind_of(name)) or name in keys_of(kind, choices[kind]))
        }
        return Plain(
            choices, self.formulas.tied(self.numbers), self.samples, self.costs, tied, self.formulas.own
        )

    def by_option(self, work: Callable[[Plain, Answers], Answers], arrays: Answers | None = None) -> Answers:
        """Do the work on each plain part, with its part of the `arrays`, and join what comes back."""
        arrays = arrays or {}
        kind = next((kind for kind in FAMILIES if np.size(self.numbers.get(kind, 0)) > 1), None)
        if kind is None and self.periods:

            def work_on(numbers: dict[str, Floats], own: Answers) -> Answers:
                return work(replace(self, numbers=numbers).plain(), own)

            return over_members(work_on, self.numbers, PERIOD, self.periods, arrays)
        if kind is None:
            return work(self.plain(), arrays)
        positions, joined = self.numbers[kind], {}
        behind = positions.ndim - 1 - int(np.argmax(positions.shape))  # It varies along one axis.
        for option in np.unique(positions):
            index: Any = (..., np.flatnonzero(positions == option), *[slice(None)] * behind)

            def cut(values: Mapping[str, Any], index: Any = index) -> Answers:
                return {
                    name: x[index] if x.ndim > behind and x.shape[-1 - behind] > 1 else x
                    for name, x in values.items()
                }

            part = replace(self, numbers=cut(self.numbers) | {kind: np.asarray(option)})
            for name, values in part.by_option(work, cut(arrays)).items():
                if name not in joined:
                    joined[name] = np.empty(self.shape, values.dtype)
                joined[name][index] = values
        return joined

    def contradictions(self) -> NDArray[np.bool_]:
        return self.by_option(lambda plain, _: {"invalid": plain.contradictions()})["invalid"]

    def refuse_contradictions(self) -> None:
        def refuse(plain: Plain, _: Answers) -> Answers:
            plain.refuse_contradictions()
            return {}

        self.by_option(refuse)

    def solve(self, variables: Sequence[str], threads: int = 1, strict: bool = False) -> Answers:
        """The scenario and the results asked for, which are NaN where a point is invalid or unsolved."""
        defined = [name for name in variables if name not in self.built_in]
        needed = [*filter(self.formulas.behind(variables).__contains__, self.built_in)]

        def solve_part(plain: Plain, _: Answers) -> Answers:
            answers = plain.with_stand_ins().solve(needed, threads)
            if (invalid := plain.contradictions()).any():
                withhold(answers, invalid, INVALID)
            for name, values in self.formulas.evaluate(defined, plain.numbers | answers, strict).items():
                answers[name] = np.where(answers["scenario"] < INVALID, values, np.nan)
            return {name: answers[name] for name in ("scenario", *variables)}

        return self.by_option(solve_part)

    def solve_unchecked(self, variables: Sequence[str], threads: int) -> Answers | None:
        is_plain = not (
            self.formulas.every
            or self.offers_tried
            or self.formulas.own
            or self.numbers.keys() & FAMILIES.keys()
        )
        return self.plain().solve_unchecked(variables, threads) if is_plain else None

    def categories(self, changes: Mapping[str, Any], variable: str = "scenario") -> NDArray[np.uint8]:
        return self.at(changes).solve([variable])[variable]


def _checked(numbers: Mapping[str, Floats], own: Collection[str]) -> dict[str, Floats]:
    return {name: check_domain(name, value, entry_of(name, own).domain) for name, value in numbers.items()}


def _offers_tried(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    offers = as_floats("offers_tried", value.split(",") if isinstance(value, str) else value)
    if offers.size < 2 or not np.isfinite(offers).all():
        raise InputError("offers_tried takes the lowest offer and the highest, as in [5, 30].")
    return float(offers.min()), float(offers.max())
