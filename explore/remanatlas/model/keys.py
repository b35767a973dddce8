"""Check that a set of keys makes one model, before any value is looked at."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import InputError, listing, suggest
from .vocabulary import FAMILIES, GOES_WITH, KEYS, REQUIRED, SYMBOLS, default_family, keys_of, kind_of


def full_names(given: Mapping[str, Any] | Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The same entries under their full names, in the same order. None counts as not given."""
    named: dict[str, Any] = {}
    for key, value in given.items() if isinstance(given, Mapping) else given:
        name = SYMBOLS.get(key, key)
        if name not in KEYS:
            symbol = next((symbol for symbol in SYMBOLS if symbol.casefold() == key.casefold()), None)
            raise InputError(f"There is no parameter {key!r}. {suggest(key, [symbol] if symbol else KEYS)}")
        if value is None:
            continue
        if name in named:
            raise InputError(f"{name} is given twice, counting its symbol. Give it once.")
        named[name] = value
    return named


def family_of(kind: str, given: Mapping[str, Any]) -> str:
    family = str(given.get(kind, default_family(kind))).strip().lower()
    if family not in FAMILIES[kind]:
        size = " For a known demand, use demand_size." if kind == "demand" and family[:1].isdigit() else ""
        raise InputError(f"{kind} = {given[kind]!r} is not a choice. {suggest(family, FAMILIES[kind])}{size}")
    return family


def choose_families(given: Mapping[str, Any]) -> dict[str, str]:
    """The family of each kind, once every key applies and none is missing."""
    choices = {kind: family_of(kind, given) for kind in FAMILIES}
    for key in given:
        if (kind := kind_of(key)) and key not in keys_of(kind, choices[kind]):
            takers = " or ".join(family for family in FAMILIES[kind] if key in keys_of(kind, family))
            raise InputError(
                f"{key} does not apply to {choices[kind]} {kind}. Remove it, or set {kind} to {takers}."
            )
    if "demand_high" in given and "demand_width" in given:
        raise InputError("demand_high and demand_width say the same thing. Give one of them.")
    for key, partner in GOES_WITH.items():
        if key in given and partner not in given:
            raise InputError(f"{key} needs {partner}. Give that too, or remove {key}.")
    if missing := missing_keys(given):
        model = listing(f"{family} {kind}" for kind, family in choices.items())
        raise InputError(f"Missing {listing(missing)}. Give a value for each (the model has {model}).")
    return choices


def missing_keys(given: Mapping[str, Any]) -> list[str]:
    own = (key for kind in FAMILIES for key in FAMILIES[kind][family_of(kind, given)].parameters)
    present = {*given, "demand_high"} if "demand_width" in given else given
    return [key for key in (*REQUIRED, *own) if key not in present]


def override(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply changes to a spec, and drop the keys that they make pointless."""
    merged = {**base, **changes}
    dropped = {"demand_high", "demand_width"} if changes.keys() & {"demand_high", "demand_width"} else set()
    for kind in FAMILIES:
        if kind in changes:
            dropped |= {key for key in base if kind_of(key) == kind} - keys_of(kind, family_of(kind, changes))
        if f"{kind}_data" in changes:
            dropped |= {
                f"{kind}_{option}" for option in ("weights", "column", "sheet", "decimal", "encoding")
            }
    return {key: value for key, value in merged.items() if key in changes or key not in dropped}
