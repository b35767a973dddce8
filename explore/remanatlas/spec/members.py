"""The keys `sites` and `products`: who the members are, and the whole model of each."""

import os
import re
import reprlib
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ..errors import InputError
from ..files.reading import tell, warn
from ..schema.dimensions import MEMBERS, MOST_MEMBERS
from ..schema.families import FAMILIES
from ..schema.keys import CHOOSING_KEYS, HORIZON_KEYS, MEMBER_KEYS, SAMPLING_KEYS
from ..schema.numeric import Floats
from .formulas.definitions import flatten, is_number_key
from .formulas.syntax import Formula, is_formula
from .headings import about_unused, own_names, vocabulary_of
from .keys import full_names, is_list, options_of, override, with_paths, with_tables

SHARED_ONLY = {"workshop_hours", *HORIZON_KEYS, *MEMBER_KEYS, *CHOOSING_KEYS, *SAMPLING_KEYS, "currency"}
LONGEST_NAME = 100


@contextmanager
def about(dimension: str, name: str) -> Iterator[None]:
    """Name the member in any error."""
    try:
        yield
    except InputError as error:
        raise (InputError(f"The {dimension} {name!r}: {error}") if dimension else error) from None


@dataclass(frozen=True)
class MemberKeys:
    key: str = ""  # Sites or products.
    own: dict[str, dict[str, Any]] = field(default_factory=dict)  # The keys of each, by its name.

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        """Each member's name and own keys, from a mapping or a table; empty without sites or products."""
        key = next((key for key in MEMBERS if key in given), "")
        data = given.get(key)
        is_table = isinstance(data, str | os.PathLike) or hasattr(data, "columns")
        for option in (x for x in MEMBER_KEYS if x in given and x not in MEMBERS):
            if not (is_table and option.startswith(key)):
                raise InputError(
                    f"{option} applies only when {option.partition('_')[0]} names a file. Remove it."
                )
        if not key:
            return cls()
        if not is_table and not (isinstance(data, Mapping) and 0 < len(data) <= MOST_MEMBERS):
            raise InputError(
                f"{key} = {reprlib.repr(data)} is not allowed. Give 1 to {MOST_MEMBERS:,} names, "
                "each with its keys, as in dict(north=dict(supply=80)), or a table with a row for each."
            )
        own: dict[str, dict[str, Any]] = {}
        for label, keys in _from_table(key, given) if is_table else given[key].items():
            name = unicodedata.normalize("NFC", " ".join(str(label).split()))
            if not 0 < len(name) <= LONGEST_NAME or name in own:
                fault = "repeats the name" if name in own else "has an empty or very long name,"
                raise InputError(f"{key} {fault} {reprlib.repr(name)}. Give each a short name of its own.")
            with about(MEMBERS[key], name):
                if not isinstance(keys, Mapping):
                    raise InputError(
                        f"{reprlib.repr(keys)} is no table of keys. Give one, as in dict(supply=80)."
                    )
                own[name] = with_tables(full_names(keys))
                for shared in SHARED_ONLY & own[name].keys():
                    if shared == "periods" and isinstance(keys[shared], Mapping):
                        continue  # It has that member's own numbers by period.
                    raise InputError(f"{shared} belongs to all {key} together. Give it beside them.")
        return cls(key, own)

    @property
    def dimension(self) -> str:
        return MEMBERS.get(self.key, "")

    @property
    def keys(self) -> list[str]:
        """The members' dimension, and every key or defined name that some member has for itself."""
        return [*filter(None, [self.dimension]), *{key for own in self.own.values() for key in flatten(own)}]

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
            if isinstance(value, Formula):
                is_axis = False
            elif key in FAMILIES:
                is_axis = is_list(value) or len(options_of(key, own)) > 1
            elif isinstance(value, str) and is_number_key(key) and not is_formula(value):
                is_axis = bool(re.search("[,:]", value))
            else:
                is_axis = is_number_key(key) and not is_formula(value) and read(key, value).ndim > 0
            if is_axis:
                raise InputError(
                    f"{key} has several values. Share that axis, or define it and use it in a formula. "
                    "Values by period go in the table of periods, with a column product."
                )
        model = override(shared, own)
        if self.key == "sites" and not any(key.startswith("demand") for key in model):
            model = {"price": 0.0, "demand_size": 0.0} | {x: model[x] for x in model if x != "salvage_value"}
            tell(f"The site {name!r} has no demand, so it is a source.")
        if self.key == "sites" and "supply" not in model:
            tell(f"The site {name!r} has no supply, so it is a market.")
            model = {"supply": 0.0, "reman_cost": 0.0, "effort_scale": 1.0} | model
        return model


def _from_table(key: str, given: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row of a table of members, as its name and its keys.

    A column is a key, or a name that a shared formula uses.
    """
    from ..files.readers.rosters import read_roster

    data = given[key]
    defined = own_names(given, MEMBERS[key])
    options = {x.removeprefix(f"{key}_"): given[x] for x in MEMBER_KEYS if x in given and x not in MEMBERS}
    rows, unused = read_roster(data, options, key, vocabulary_of(given, defined), MOST_MEMBERS)
    for heading in unused:
        warn(about_unused(heading, key)[0])
    for name, cells in rows:
        with about(MEMBERS[key], name):
            own = full_names(cells, any_name=True)
        names = {word: own.pop(word) for word in [*own] if word in defined}
        own |= {"define": names} if names else {}
        yield name, own if hasattr(data, "columns") else with_paths(own, Path(data).expanduser().parent)
