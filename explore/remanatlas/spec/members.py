"""The keys `sites`, `products`, `sources` and `states`: who the members are, and the whole model of each."""

import os
import re
import reprlib
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from remanatlas_kernels.names import GIVEN_PLAN

from ..errors import InputError
from ..files.reading import tell, warn
from ..schema.dimensions import MEMBERS, MOST_MEMBERS, MOST_SOURCES, MOST_STATES, WEIGHT
from ..schema.families import FAMILIES
from ..schema.keys import (
    CHOOSING_KEYS,
    COMPARING_KEYS,
    HORIZON_KEYS,
    KEYS,
    MEMBER_KEYS,
    SAMPLING_KEYS,
    is_table_of_yields,
)
from ..schema.numeric import Floats
from ..schema.parameters import OF_THE_DESK
from .formulas.definitions import flatten, is_number_key
from .formulas.syntax import Formula, is_formula
from .grades import as_whole, keys_by_grade
from .headings import about_unused, own_names, vocabulary_of
from .keys import check_features, full_names, is_list, options_of, override, with_paths, with_tables

SHARED_ONLY = {"workshop_hours", *HORIZON_KEYS, *MEMBER_KEYS, *CHOOSING_KEYS, *SAMPLING_KEYS, "currency"}
SHARED_ONLY |= COMPARING_KEYS.keys()
LONGEST_NAME = 100
NO_SOURCE = dict(
    acquisition="fixed", core_price=0.0, supply=0.0, reman_cost=0.0
)  # For a product that lacks one.


@contextmanager
def about(dimension: str, name: str) -> Iterator[None]:
    """Name the member in any error."""
    try:
        yield
    except InputError as error:
        raise (InputError(f"The {dimension} {name!r}: {error}") if dimension else error) from None


@contextmanager
def about_all(place: Mapping[str, str]) -> Iterator[None]:
    """The same for a name under each of several dimensions."""
    with ExitStack() as stack:
        for dimension, name in place.items():
            stack.enter_context(about(dimension, name))
        yield


def is_of_the_desk(key: str) -> bool:
    return key in OF_THE_DESK or key == "demand" or (key.startswith("demand_") and key in KEYS)


@dataclass(frozen=True)
class MemberKeys:
    key: str = ""  # Sites, products, sources or states.
    own: dict[str, dict[str, Any]] = field(default_factory=dict)  # The keys of each, by its name.

    @classmethod
    def read(cls, given: Mapping[str, Any], kinds: tuple[str, ...] = ("sites", "products", "states")) -> Self:
        """Each member's name and own keys, from a mapping or a table; empty without any of these `kinds`."""
        key = next((key for key in kinds if key in given), "")
        most = dict(sources=MOST_SOURCES, states=MOST_STATES).get(key, MOST_MEMBERS)
        data = given.get(key)
        is_table = isinstance(data, str | os.PathLike) or hasattr(data, "columns")
        for option in (x for x in MEMBER_KEYS if x in given and x not in MEMBERS and x.startswith(kinds)):
            if not (is_table and option.startswith(key)):
                raise InputError(
                    f"{option} applies only when {option.partition('_')[0]} names a file. Remove it."
                )
        if not key:
            return cls()
        if not is_table and not (isinstance(data, Mapping) and 0 < len(data) <= most):
            raise InputError(
                f"{key} = {reprlib.repr(data)} is not allowed. Give 1 to {most:,} names, "
                "each with its keys, as in dict(north=dict(supply=80)), or a table with a row for each."
            )
        own: dict[str, dict[str, Any]] = {}
        for label, keys in _from_table(key, given, most) if is_table else given[key].items():
            name = unicodedata.normalize("NFC", " ".join(str(label).split()))
            if not 0 < len(name) <= LONGEST_NAME or name in own:
                fault = "repeats the name" if name in own else "has an empty or very long name,"
                raise InputError(f"{key} {fault} {reprlib.repr(name)}. Give each a short name of its own.")
            with about(MEMBERS[key], name):
                if not isinstance(keys, Mapping):
                    raise InputError(
                        f"{reprlib.repr(keys)} is no table of keys. Give one, as in dict(supply=80)."
                    )
                own[name] = _of_a_state(keys) if key == "states" else with_tables(full_names(keys))
                _refuse_shared_keys(key, own[name])
        if key == "states":
            own = _with_weights(own)
        return cls(key, own)

    def of_sources(self, shared: "MemberKeys") -> dict[str, "MemberKeys"]:
        """The sources of each product: the `shared` ones, changed by its own. All get every name."""
        own = {}
        for name, keys in self.own.items():
            with about(self.dimension, name):
                own[name] = MemberKeys.read(keys, ("sources",)).own
        names = [*dict.fromkeys([*shared.own, *(source for sources in own.values() for source in sources)])]
        if not names:
            return {}
        if len(names) > MOST_SOURCES:
            raise InputError(f"The products have {len(names):,} sources. The limit is {MOST_SOURCES}.")
        found = {}
        for name, sources in own.items():
            if not (sources or shared.own):
                raise InputError(
                    f"The product {name!r} has no sources, though another has. Give it at least one."
                )
            merged = {x: override(shared.own.get(x, {}), sources.get(x, {})) for x in {*shared.own, *sources}}
            found[name] = MemberKeys("sources", {x: merged.get(x, NO_SOURCE) for x in names})
        return found

    def without_sources(self) -> Self:
        own = {
            name: {x: keys[x] for x in keys if not x.startswith("sources")} for name, keys in self.own.items()
        }
        return replace(self, own=own)

    def with_keys_by_grade(self, shared: Mapping[str, Any]) -> tuple[Self, dict[str, Any]]:
        """Move each shared key that names grades to the members, since their grades may differ.

        A member whose own wear has no grades does without it. Also returns the keys that are left.
        """
        own = {}
        moved = set(keys_by_grade(shared, shared))
        for keys in self.own.values():
            moved |= set(keys_by_grade(shared, override(shared, keys)))
        for name, keys in self.own.items():
            has_lost_grades = "quality_grades" in shared and "quality_grades" not in override(shared, keys)
            own[name] = (
                keys if has_lost_grades else {key: shared[key] for key in shared if key in moved} | keys
            )
        return replace(self, own=own), {key: shared[key] for key in shared if key not in moved}

    def without_a_given_plan(self, shared: Mapping[str, Any]) -> dict[str, set[str]]:
        """The shared keys of today's plan that each source at a fixed price leaves to those with a curve."""
        at_a_price = [
            name
            for name, keys in self.own.items()
            if options_of("acquisition", {**shared, **keys}) == ["fixed"]
        ]
        if self.key != "sources" or len(at_a_price) == len(self.own):
            return {}
        keys = shared.keys() & GIVEN_PLAN
        return {
            name: keys - self.own[name].keys() for name in at_a_price if "given_effort" not in self.own[name]
        }

    @property
    def dimension(self) -> str:
        return MEMBERS.get(self.key, "")

    @property
    def own_keys(self) -> list[str]:
        """Every key or defined name that some member has for itself."""
        return [*{key for own in self.own.values() for key in flatten(own)}]

    @property
    def keys(self) -> list[str]:
        """The same, and the members' dimension."""
        return [*filter(None, [self.dimension]), *self.own_keys]

    @property
    def formulas(self) -> list[str]:
        return [text for own in self.own.values() for text in flatten(own).values() if is_formula(text)]

    def model_of(
        self, name: str, shared: Mapping[str, Any], read: Callable[[str, Any], Floats]
    ) -> dict[str, Any]:
        """All keys of one member: the shared ones, overridden by its own, none of which may be an axis.

        A site that is given no supply, or no key of demand, gets 0 for it.
        """
        own = self.own[name]
        for key, value in flatten(own).items():
            if isinstance(value, Formula) or (key == "repair_yield" and is_table_of_yields(value)):
                is_axis = False
            elif key in FAMILIES:
                is_axis = is_list(value) or len(options_of(key, own)) > 1
            elif isinstance(value, str) and is_number_key(key) and not is_formula(value):
                is_axis = bool(re.search("[,:]", value))
            else:
                is_axis = is_number_key(key) and not is_formula(value) and read(key, value).ndim > 0
            if is_axis:
                place = (
                    "its own periods"
                    if self.key == "sources"
                    else "the table of periods, with a column product"
                )
                raise InputError(
                    f"{key} has several values. Share that axis, or define it and use it in a formula. "
                    f"Values by period go in {place}."
                )
        model = override(shared, own)
        if self.key == "sites" and not any(key.startswith("demand") for key in model):
            model = {"price": 0.0, "demand_size": 0.0} | {x: model[x] for x in model if x != "salvage_value"}
            tell(f"The site {name!r} has no demand, so it only supplies.")
        if (
            self.key == "sites"
            and model.keys().isdisjoint(["supply", "offers_data"])
            and options_of("acquisition", model) != ["fixed"]
        ):
            tell(f"The site {name!r} has no supply, so it is a market.")
            model = {"supply": 0.0, "reman_cost": 0.0, "effort_scale": 1.0} | model
        return model


def _of_a_state(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Its checked keys. The weight is one that no other member has."""
    own = with_tables(full_names({key: value for key, value in keys.items() if key != WEIGHT}))
    check_features({}, ["states", *own])
    if keys.get(WEIGHT) is not None:
        own[WEIGHT] = keys[WEIGHT]
    return own


def _with_weights(states: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """They are equal if none is given. A default of 1 beside weights such as 0.2 would be a guess."""
    lacking = [name for name, keys in states.items() if WEIGHT not in keys]
    has_shares = any(isinstance(x := keys.get(WEIGHT), float) and 0 < x < 1 for keys in states.values())
    if lacking and has_shares:
        raise InputError(f"The state {lacking[0]!r} has no weight, though others have shares. Give it one.")
    return {name: {WEIGHT: 1.0} | keys for name, keys in states.items()}


def _refuse_shared_keys(key: str, own: Mapping[str, Any]) -> None:
    """Refuse a key of one member's that only all of them together can have."""
    for name, value in own.items():
        has_own_numbers_by_period = name == "periods" and isinstance(value, Mapping)
        has_own_sources = key != "sources" and name.startswith("sources")
        if has_own_numbers_by_period or has_own_sources or (key, name) == ("states", "workshop_hours"):
            continue
        if name in SHARED_ONLY or (key == "sources" and is_of_the_desk(name)):
            raise InputError(f"{name} belongs to all {key} together. Give it beside them.")


def _from_table(key: str, given: Mapping[str, Any], most: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row of a table of members, as its name and its keys.

    A column is a key, or a name that a shared formula uses.
    """
    from ..files.readers.rosters import read_roster

    data = given[key]
    defined = own_names(given, MEMBERS[key])
    options = {
        x.removeprefix(f"{key}_"): given[x] for x in MEMBER_KEYS if x in given and x.startswith(f"{key}_")
    }
    columns = {*defined, WEIGHT} if key == "states" else defined
    rows, unused = read_roster(data, options, key, vocabulary_of(given, columns), most)
    for heading in unused:
        warn(about_unused(heading, key)[0])
    for name, cells in rows:
        with about(MEMBERS[key], name):
            own = full_names(cells, any_name=True)
        if "given_threshold" in own:
            own["given_threshold"] = as_whole(own["given_threshold"])
        names = {word: own.pop(word) for word in [*own] if word in defined}
        own |= {"define": names} if names else {}
        yield name, own if hasattr(data, "columns") else with_paths(own, Path(data).expanduser().parent)
