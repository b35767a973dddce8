"""A checked model as the user gave it: its numbers, its choices and its formulas."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import FURTHER_COSTS, INVALID, UNSOLVED

from ..errors import InputError, listing
from .choosing import AIM, Choosing, with_stand_ins
from .definitions import Formulas, flatten, is_number_key
from .distributions import tabulated
from .horizon import with_schedules
from .keys import check_stock, choose_families, full_names, is_list, is_spelling
from .linking import over_members
from .numeric import Floats, as_floats, check_domain
from .peaks import EXACT, ROUGH, highest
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
    choosing: Choosing  # Its names are no `numbers` until they are decided.

    @classmethod
    def parse(
        cls,
        given: Mapping[str, Any],
        read: Callable[[str, Any], Floats] = as_floats,
        most_checked: float = math.inf,
    ) -> Self:
        """An array of more than `most_checked` numbers is left for `checked` or `solve_unchecked`."""
        periods, given = with_schedules(full_names(given), read)
        choosing, given = with_stand_ins(given, read)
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
        if choosing.bounds:
            numbers = {name: value for name, value in numbers.items() if name not in choosing.bounds}
            choosing, formulas = replace(choosing, aim=formulas.every.get(AIM)), formulas.without(AIM)
        tried = _offers_tried(given.get("offers_tried"))
        return cls(options, numbers, samples, formulas, costs, tried, periods, choosing)

    @property
    def choices(self) -> dict[str, str]:
        return {kind: ", ".join(options) for kind, options in self.options.items()}

    @property
    def keys(self) -> list[str]:
        return [*self.numbers, *self.formulas.ties, *self.choosing.bounds]

    @property
    def added_results(self) -> list[str]:
        return [*self.choosing.bounds, *self.formulas.results]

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
        return (
            (16 if self.has_stock else 1) * (self.periods or 1) * (1, 4, 64, 1024)[len(self.choosing.bounds)]
        )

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
        if used := self.formulas.behind(self.formulas.ties.keys() - set(names)) & set(names):
            raise InputError(f"Other parameters are tied to {listing(used)}, so there is no plan without it.")
        ties = {name: formula for name, formula in self.formulas.ties.items() if name not in names}
        numbers = {name: value for name, value in self.numbers.items() if name not in names}
        return replace(self, numbers=numbers, formulas=replace(self.formulas, ties=ties, outcomes={}))

    def select(self, variables: Variables) -> tuple[str, ...]:
        return select(variables, self.keys, self.added_results, self.formulas.own)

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
        if self.choosing.bounds:
            decided = self.decided(threads)
            answers = decided.solve(variables, threads, strict)
            withhold(answers, decided.lacks_an_aim() & (answers["scenario"] != INVALID), UNSOLVED)
            return answers
        defined = [name for name in variables if name not in self.built_in]
        needed = [*filter(self.formulas.behind(variables).__contains__, self.built_in)]

        def solve_part(plain: Plain, _: Answers) -> Answers:
            answers = plain.with_stand_ins().solve(needed, threads)
            if (invalid := plain.contradictions()).any():
                withhold(answers, invalid, INVALID)
            known = plain.numbers | answers
            known |= self.formulas.evaluate(self.formulas.every.keys() & defined, known, strict)
            for name in defined:
                answers[name] = np.where(answers["scenario"] < INVALID, known[name], np.nan)
            return {name: answers[name] for name in ("scenario", *variables)}

        return self.by_option(solve_part)

    def decided(self, threads: int = 1) -> Self:
        """The same model with the best values for those that are chosen, where any is valid."""
        if not (bounds := self.choosing.bounds):
            return self
        shape = np.broadcast_shapes((1,) * len(self.shape), *(x.shape for x in self.estimates.values()))
        flat = {name: np.broadcast_to(x, shape).ravel() for name, x in self.estimates.items() if x.size != 1}
        held = self.at({name: x.item() for name, x in self.estimates.items() if x.size == 1})
        latest = np.repeat([[high] for _, high in bounds.values()], math.prod(shape), axis=1)

        def heights(cases: Any, values: list[Floats]) -> Floats:
            if 2 * cases.size > latest.shape[1] and (np.diff(cases) > 0).all():  # A whole grid is quicker.
                latest[:, cases] = values
                whole = self.at(dict(zip(bounds, latest.reshape(-1, *shape), strict=True)))
                return whole.objective(threads).ravel()[cases]
            own = {name: x[cases] for name, x in flat.items()}
            return held.at(own | dict(zip(bounds, values, strict=True))).objective(threads)

        best = highest(heights, math.prod(shape), [*bounds.values()], ROUGH if self.is_rough else EXACT)
        return self.at({name: values.reshape(shape) for name, values in zip(bounds, best, strict=True)})

    def lacks_an_aim(self) -> Any:
        """Where the formula to maximise has no value."""
        return np.isnan(self.objective()) if self.choosing.aim else np.False_

    def objective(self, threads: int = 1) -> Floats:
        """What `choose` makes greatest, for each case: over all periods, or in the long run."""
        aim, formulas = self.choosing.aim, self.formulas
        name = AIM if aim else "tail_profit" if "risk_level" in self.keys else "profit"
        if aim:
            formulas = replace(formulas, outcomes=formulas.outcomes | {AIM: aim}, own=formulas.own | {AIM})
        if self.periods:
            whole = replace(self.at({PERIOD: np.arange(1.0, self.periods + 1)}), formulas=formulas)
            found = whole.with_period_last().solve([name, *{"discount"} & {*self.keys}], threads)
            weights = np.cumprod(found.get("discount", np.ones(1)), axis=-1) / found.get("discount", 1)
            return np.sum(weights * found[name], axis=-1)
        is_idle = (
            self.has_stock
            and "holding_cost" in self.keys
            and "opening_stock" not in formulas.behind(formulas.every)
        )
        numbers = {key: x for key, x in self.numbers.items() if not (is_idle and key == "opening_stock")}
        return np.broadcast_to(
            replace(self, numbers=numbers, formulas=formulas).solve([name], threads)[name], self.shape
        )

    def solve_unchecked(self, variables: Sequence[str], threads: int) -> Answers | None:
        is_plain = not (
            self.formulas.every
            or self.choosing.bounds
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
