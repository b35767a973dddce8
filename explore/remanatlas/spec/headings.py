"""What the headings of a table of members, periods or cases mean in the model."""

import re
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from ..errors import likely_meant
from ..schema.dimensions import MEMBERS, STATE, WEIGHT
from ..schema.families import FAMILIES
from ..schema.keys import COMPARING_KEYS, KEYS, MEMBER_KEYS, OF_RECORDS, SAMPLING_KEYS
from ..schema.parameters import PARAMETERS, SYMBOLS
from .formulas.definitions import TAKEN, flatten, is_number_key
from .formulas.syntax import words_in

if TYPE_CHECKING:
    from ..files.tables.records import Vocabulary
    from ..files.tables.units import Measure

MEASURES: "dict[str, Measure]" = {name: parameter.unit.value for name, parameter in PARAMETERS.items()}
MEASURES["capacity"] = "capacity"
# Programs have their own uses for such headings as Demand forecast, and those are kept.
NO_COLUMNS = {"define", "currency", *SAMPLING_KEYS, *COMPARING_KEYS, *OF_RECORDS}
NO_COLUMNS |= {key for key in MEMBER_KEYS if key.startswith("states")}
NO_COLUMNS -= {"offers_data", "offers_where"}


def as_a_name(heading: str) -> str:
    """A heading without its unit, as in Price (EUR), and with _ between its words."""
    return re.sub(r"[\s-]+", "_", re.sub(r"\s*[(\[].*[)\]]$", "", heading))


def key_of_heading(heading: str) -> str | None:
    """The key that a heading spells, by name or symbol; None if it is no key that a column can give."""
    key = SYMBOLS.get(as_a_name(heading)) or as_a_name(heading).lower()
    return key if key in KEYS and key not in NO_COLUMNS else None


def own_names(given: Mapping[str, Any], dimension: str) -> set[str]:
    """The user's own names, for which a column may give values: those defined, or only used in a formula."""
    flat = flatten(given)
    texts = [value for key, value in flat.items() if is_number_key(key)] + [given.get("maximise")]
    texts += [flat[kind] for kind in FAMILIES if "(" in str(flat.get(kind))]
    used = {word for word in words_in(texts) if not key_of_heading(word) and word.lower() not in TAKEN}
    return {*(given.get("define") or ()), *used} - {dimension, *([WEIGHT] if dimension == STATE else [])}


def vocabulary_of(given: Mapping[str, Any], own: Collection[str]) -> "Vocabulary":
    """How a table's reader is to turn headings into names, and what each name measures.

    A name of the user's `own` keeps its meaning in any spelling, unless a key has that very spelling.
    """
    from ..files.tables.records import Vocabulary

    def name_of(heading: str) -> str | None:
        name = as_a_name(heading)
        key = key_of_heading(heading)
        if name in own:
            return name
        if key:
            return None if key in MEMBERS and key not in own else key
        return min((other for other in own if other.lower() == name.lower()), default=None)

    def measure_of(name: str) -> "Measure | None":
        return "own" if name in own else MEASURES.get(name)

    return Vocabulary(name_of, measure_of, str(given.get("demand_period") or "").strip().lower())


def about_unused(heading: str, table: str) -> tuple[str, bool]:
    """Words for a column that has no effect, and whether its heading looks like a mistyped key."""
    meant = likely_meant(heading.lower(), [*PARAMETERS])
    fix = f"Did you mean {meant[0]}?" if meant else "It has no effect."
    return f"The column {heading!r} of {table} is no parameter, and no formula uses it. {fix}", bool(meant)
