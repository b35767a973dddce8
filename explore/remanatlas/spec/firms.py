"""The problem of one workshop, and that of a firm with members or sources."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from remanatlas_kernels.machine.jobs import Job
from remanatlas_kernels.names import FURTHER_COSTS

from ..errors import InputError
from ..files.reading import for_member, warn
from ..schema.dimensions import PERIOD, SOURCE
from ..schema.families import FAMILIES
from ..schema.keys import DATA_KEYS, is_table_of_yields
from ..schema.numeric import Floats, as_floats
from ..schema.parameters import PARAMETERS
from .distributions.samples import Observations, load_samples
from .distributions.shapes import Shape
from .distributions.spellings import Spelling
from .distributions.tabulating import tabulated
from .formulas.definitions import Formulas, flatten, is_number_key
from .grades import with_schedule_as_wear, with_threshold_as_wear, yields_by_grade
from .horizon import with_own_schedules
from .keys import (
    check_features,
    choose_families,
    is_list,
    is_spelling,
    options_of,
    override,
)
from .members import MemberKeys, about
from .offers import warn_if_stale, with_fitted_curve
from .problem import Member, Problem, checked_numbers

Reader = Callable[[str, Any], Floats]
Loader = Callable[[str, Mapping[str, Any]], Observations]


def _parse_workshop(
    given: Mapping[str, Any], read: Reader, periods: int, most_checked: float, load: Loader
) -> Problem:
    """The problem of one firm, whose periods are schedules already, and whose decisions have stand-ins."""
    if re.fullmatch(r"0\.?0*", str(given.get("salvage_value"))):  # Its default suits fixed demand too.
        given = {key: value for key, value in given.items() if key != "salvage_value"}
    has_yields_by_grade = is_table_of_yields(given.get("repair_yield"))
    flat = flatten(with_schedule_as_wear(with_threshold_as_wear(given)))
    if has_yields_by_grade:
        del flat["repair_yield"]
    options = choose_families(given)
    formulas = Formulas.parse(flat, [name for name in given.get("define") or () if name in flat], periods > 0)
    numbers = _numbers(flat, formulas, read, most_checked) | (
        {PERIOD: np.arange(1.0, periods + 1)} if periods else {}
    )
    samples = {kind: load(kind, given) for kind in FAMILIES if f"{kind}_data" in given}
    shapes = {}
    for kind in options:
        for option in filter(is_spelling, options[kind]):
            if Spelling.read(kind, option).formulas:
                shapes[kind, option] = Shape.parse(
                    kind, option, [*numbers.keys() - FAMILIES, *formulas.ties], formulas.names.own
                )
            else:
                tabulated(kind, option)  # Which refuses one that cannot be used.
    costs = tuple(name for name in FURTHER_COSTS if name in formulas.ties or np.any(numbers.get(name, 0)))
    offers_tried = _offers_tried(given.get("offers_tried"))
    yields = yields_by_grade(given, samples.get("quality")) if has_yields_by_grade else {}
    if yields and options["quality"] != ["empirical"]:
        raise InputError("repair_yield has a value for each grade, so quality must be empirical alone.")
    if yields and len(grades := samples["quality"].grade_weights) == 1:  # One grade has one yield.
        numbers["repair_yield"] = np.asarray(yields[next(iter(grades))])
        yields = {}
    return Problem(
        options, numbers, samples, formulas, costs, offers_tried, periods, shapes=shapes, yields=yields
    )


@dataclass(frozen=True)
class PartsParser:
    """Parses a workshop, or a firm of several: the shared numbers and formulas, and a problem for each."""

    read: Reader
    periods: int
    has_dated_offers: bool
    loaded: dict[Any, Observations] = field(default_factory=dict)

    def of_members(
        self, keys: MemberKeys, shared: Mapping[str, Any], sources: Mapping[str, MemberKeys]
    ) -> Problem:
        keys, shared = keys.with_keys_by_grade(shared)
        of_sources = {key for own in sources.values() for key in own.own_keys}
        whole, single = self._shared(shared, [*keys.own_keys, *of_sources])

        def member(name: str, own: Mapping[str, Any]) -> Member:
            with about(keys.dimension, name):
                model = keys.model_of(name, single, self.read)
                place = {keys.dimension: name}
                if sources[name].key:
                    check_features(model, [keys.key, "sources", *self._horizon])
                    firm = self.of_sources(sources[name], model, place, own)
                else:
                    check_features(model, [keys.key, *self._horizon])
                    firm = self.of_a_workshop(model, place, own)
                return Member(firm, frozenset({*flatten(own), *_fitted_keys(firm)}))

        with Job(f"Reading the {keys.key}", len(keys.own)) as job:
            members = {name: member(name, own) for name, own in job.each(keys.own.items())}
        return self._joined(replace(whole, member_kind=keys.dimension, members=members), shared)

    def of_sources(
        self,
        keys: MemberKeys,
        shared: Mapping[str, Any],
        place: dict[str, str],
        of_product: Collection[str] = (),
    ) -> Problem:
        """A lone firm, or the product in this `place` whose own keys are `of_product`."""
        _warn_of_supply_in_vain(keys, shared, place)
        left_out = keys.without_a_given_plan(shared)
        keys, shared = with_own_schedules(keys, self.periods, shared, self.read).with_keys_by_grade(shared)
        whole, single = self._shared(shared, keys.own_keys)
        sources = {}
        for name, own in keys.own.items():
            with about(SOURCE, name):
                dropped = left_out.get(name, set())
                model = keys.model_of(name, single, self.read)
                model = {key: value for key, value in model.items() if key not in dropped}
                check_features(model, ["sources", *self._horizon])
                workshop = self.of_a_workshop(model, place | {SOURCE: name}, {*own, *of_product})
                sources[name] = Member(
                    workshop, frozenset({*flatten(own), *dropped, *_fitted_keys(workshop)})
                )
        return self._joined(replace(whole, sources=sources, called=place), shared)

    @property
    def _horizon(self) -> list[str]:
        return ["periods"] if self.periods else []

    def _shared(self, shared: Mapping[str, Any], own_keys: list[str]) -> tuple[Problem, dict[str, Any]]:
        """A problem of the shared numbers and formulas, and the shared keys with one value for each."""
        flat = flatten(shared)
        defined = [name for name in shared.get("define") or () if name in flat]
        # A shared formula may use any name, since each member may have that for itself.
        usable = [*PARAMETERS, *own_keys]
        formulas = Formulas.parse(dict.fromkeys(usable, 0.0) | flat, defined, self.periods > 0)
        numbers = _numbers(flat, formulas, self.read, math.inf)
        whole = Problem({}, numbers, {}, formulas, (), None, self.periods)
        return whole, _with_single_values(shared, numbers)

    def of_a_workshop(
        self,
        model: Mapping[str, Any],
        place: dict[str, str],
        own: Collection[str],
        most_checked: float = math.inf,
    ) -> Problem:
        """The whole model of a lone firm, or of the member or source in this `place`, with its `own` keys."""

        def load(kind: str, given: Mapping[str, Any]) -> Observations:
            """Members with the same data share its reading, and so are solved together."""
            data_keys = [key for key in given if key.startswith(kind) and key in DATA_KEYS]
            identity = tuple((key, id(given[key])) for key in data_keys)
            if identity not in self.loaded:
                # A source has no demand of its own, so that is its product's.
                owners = [x for x in place.items() if kind != "demand" or x[0] != SOURCE] or [("", "")]
                dimension = owners[-1][0]
                name = " / ".join(name for _, name in owners)
                with for_member(dimension, None if set(own).isdisjoint(data_keys) else name):
                    self.loaded[identity] = load_samples(kind, given, self.periods)
            return self.loaded[identity]

        owner = [*place][-1] if place else "", " / ".join(place.values()) or None
        with for_member(*owner):
            model, offers = with_fitted_curve(model)
        if self.has_dated_offers and "demand_date" not in model:  # It served only to sum the offers.
            model.pop("demand_period", None)
        problem = _parse_workshop(model, self.read, self.periods, most_checked, load)
        if offers:
            with for_member(*owner):
                warn_if_stale(offers, problem.samples.get("demand"))
        tried = offers.tried if offers else problem.offers_tried
        return replace(problem, called=place, offers=offers, offers_tried=tried)

    @staticmethod
    def _joined(whole: Problem, shared: Mapping[str, Any]) -> Problem:
        """The same with the options of all its parts, and with the positions along each linked dimension."""
        options = {}
        for kind in FAMILIES:
            of_parts = [option for part in whole.parts.values() for option in part.problem.options[kind]]
            options[kind] = options_of(kind, shared) if kind in whole.numbers else [*dict.fromkeys(of_parts)]
        return replace(whole, options=options, numbers=whole.numbers | whole.linked)


def _warn_of_supply_in_vain(sources: MemberKeys, shared: Mapping[str, Any], place: dict[str, str]) -> None:
    """Whoever adds a broker to a firm may well expect its own supply to stay."""
    for key in filter(shared.__contains__, ("offers_data", "effort_scale", "core_price")):
        takers = [own for own in sources.own.values() if key in override(shared, own)]
        # Several sources with their own values have only overridden a default.
        if not takers or (len(sources.own) == 1 and key in takers[0]):
            whose = "".join(f" of {name!r}" for name in place.values())
            warn(
                f"No source{whose} uses {key}, and only the sources that are listed supply cores. To keep "
                "its cores, add a source without keys of its own, such as [sources.trade_in]."
            )


def _fitted_keys(firm: Problem) -> frozenset[str]:
    return firm.offers.keys if firm.offers else frozenset()


def _with_single_values(shared: Mapping[str, Any], numbers: Mapping[str, Floats]) -> dict[str, Any]:
    """The shared keys with each axis replaced by its value of largest size, for parsing a member.

    With that value no cost seems to be 0.
    """
    largest = {
        name: x.flat[np.abs(x).argmax()] for name, x in numbers.items() if name not in FAMILIES and x.size
    }
    single = {key: largest.get(key, value) for key, value in shared.items()}
    if shared.get("define"):
        single["define"] = {name: largest.get(name, value) for name, value in shared["define"].items()}
    return single


def _numbers(
    flat: Mapping[str, Any], formulas: Formulas, read: Reader, most_checked: float
) -> dict[str, Floats]:
    """The floats of each key that is a number, and the positions along each axis of options.

    Arrays of up to `most_checked` values are checked against their domains.
    """
    numbers = {}
    for name, value in flat.items():
        if name in FAMILIES and (len(options := options_of(name, flat)) > 1 or is_list(value)):
            numbers[name] = np.arange(len(options), dtype=float)
        elif is_number_key(name) and name not in formulas.every:
            numbers[name] = read(name, value)
    return numbers | checked_numbers(
        {name: x for name, x in numbers.items() if x.size <= most_checked}, formulas.names
    )


def _offers_tried(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    offers = as_floats("offers_tried", value.split(",") if isinstance(value, str) else value)
    if offers.size < 2 or not np.isfinite(offers).all():
        raise InputError("offers_tried takes the lowest offer and the highest, as in [5, 30].")
    return float(offers.min()), float(offers.max())
