"""Check that a set of keys makes one model, before any value is looked at."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from remanatlas_kernels.names import HOUR_KEYS, STOCK_KEYS

from ..errors import InputError, listing, suggest
from ..files.reading import NamedPath
from ..schema.dimensions import FEATURES, MEMBERS, PERIOD, REFUSALS, WEIGHT
from ..schema.families import FAMILIES, MOST_OPTIONS, default_family, family_of
from ..schema.keys import CURVE_KEYS, DATA_KEYS, HORIZON_KEYS, KEYS, MEMBER_KEYS, OFFER_KEYS, keys_of, kind_of
from ..schema.parameters import GOES_WITH, REQUIRED, SYMBOLS
from ..schema.results import RESULTS

_KEYS = frozenset(KEYS)
MERGED_TO_DEPTH = dict(define=1, labels=1, units=1, variants=2)  # A change adds to these tables.
ABOUT_ANY_DATA = {"quality_best", "quality_worst", "demand_forecast"}  # They outlast a change of the data.


def full_names(
    given: Mapping[str, Any] | Iterable[tuple[str, Any]], any_name: bool = False
) -> dict[str, Any]:
    """The same entries under their full names, in the same order. None counts as not given."""
    named: dict[str, Any] = {}
    for key, value in given.items() if isinstance(given, Mapping) else given:
        name = SYMBOLS.get(key, key)
        if name not in _KEYS and not any_name:
            symbol = next((symbol for symbol in SYMBOLS if symbol.casefold() == key.casefold()), None)
            raise InputError(f"There is no parameter {key!r}. {suggest(key, [symbol] if symbol else KEYS)}")
        if value is None:
            continue
        if name in named:
            raise InputError(f"{name} is given twice, by its name or by its symbol. Give it once.")
        named[name] = value
    return named


def with_paths(parameters: Mapping[str, Any], folder: Path, is_ours: bool = False) -> dict[str, Any]:
    """The same keys, with every name of a file taken from this folder. Ours go by their bare names."""

    def placed(key: str, value: Any) -> Any:
        if key in (*MEMBERS, "variants") and isinstance(value, Mapping):
            return {
                name: with_paths(x, folder, is_ours) if isinstance(x, Mapping) else x
                for name, x in value.items()
            }
        is_file = key.endswith("_data") or key in MEMBERS or (key == "periods" and names_a_file(value))
        if not (is_file and isinstance(value, str)):
            return value
        path = (folder / Path(value.replace("\\", "/")).expanduser()).resolve()
        return NamedPath(path, path.name if is_ours else value)

    return {key: placed(key, value) for key, value in parameters.items()}


def options_of(kind: str, given: Mapping[str, Any]) -> list[str]:
    """The options given for demand, quality or acquisition: one family, or several along an axis.

    A distribution of SciPy's is given by its spelling.
    """
    value = given.get(kind, default_family(kind))
    if isinstance(value, str) and not _is_tabled(value):
        value = split_at_commas(value) if len(value) < 2000 else [value]
    options = [_option(kind, item) for item in (value if is_list(value) else [value])]
    if not 0 < len(options) == len(set(options)) <= MOST_OPTIONS:
        raise InputError(
            f"The axis {kind} is empty, repeats an option, or has over {MOST_OPTIONS}. Give each once."
        )
    if kind == "demand" and "fixed" in options and len(options) > 1:
        raise InputError(
            "The axis demand mixes fixed with random demand, whose scenario numbers differ. "
            "For a certain demand among the others, take normal with a demand_sd of 0."
        )
    return options


def split_at_commas(text: str) -> list[str]:
    """Split text at the commas that no round brackets enclose."""
    depths = accumulate((letter == "(") - (letter == ")") for letter in text)
    cuts = [k for k, depth in enumerate(depths) if text[k] == "," and depth <= 0]
    return [text[start + 1 : end] for start, end in pairwise([-1, *cuts, len(text)])]


def is_spelling(option: str) -> bool:
    """Whether an option spells out one of SciPy's named distributions, as weibull_min(0.8) does."""
    return "(" in option and not _is_tabled(option)


def _is_tabled(option: str) -> bool:
    """Whether an option is a `Tabled` label, which carries the table of a user's own distribution."""
    return hasattr(option, "table")


def names_a_file(periods: Any) -> bool:
    """Whether the value of `periods` is a path, and not a number, list or range."""
    is_number = isinstance(periods, str) and re.fullmatch(r"[-+\d.,:e\s]*", periods)
    return isinstance(periods, str | os.PathLike) and not is_number


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1


def _option(kind: str, value: Any) -> str:
    """One checked option: a family's name, a SciPy spelling, or the label of a tabulated distribution."""
    if kind != "acquisition" and (option := _distribution(kind, value)):
        return option
    family = str(value).strip().lower()
    if family not in FAMILIES[kind]:
        fix = suggest(family, FAMILIES[kind])
        if kind == "demand" and family[:1].isdigit():
            fix += " For a known demand, use demand_size."
        elif kind != "acquisition":
            fix += " One of SciPy's is written as weibull_min(0.8, scale=40)."
        raise InputError(f"{kind} = {value!r} is not a choice. {fix}")
    return family


def _distribution(kind: str, value: Any) -> str | None:
    """The option for a distribution: its spelling if SciPy names it, or else a label with its table.

    Returns None for anything else, such as the name of one of our families.
    """
    if isinstance(value, str) and not is_spelling(value):
        return value if _is_tabled(value) else None
    from .distributions.spellings import Spelling
    from .distributions.tabled import Tabled

    if isinstance(value, str):
        return str(Spelling.read(kind, value))
    if isinstance(value, Mapping):
        return Tabled.from_record(kind, value)
    if any(
        base.__module__.startswith("scipy.stats") for base in getattr(value, "__mro__", type(value).__mro__)
    ):
        if isinstance(value, type):
            raise InputError(f"{kind} = {value.__name__} is a class. Give one of its objects, by calling it.")
        return str(named) if (named := Spelling.of(kind, value)) else Tabled.of(kind, value)
    return None


def with_tables(given: Mapping[str, Any]) -> dict[str, Any]:
    """The same keys, with text for each object among the choices, so that none is tabulated twice."""
    objects = (kind for kind in FAMILIES if not isinstance(given.get(kind, ""), str))
    return dict(given) | {
        kind: options_of(kind, given)[slice(None) if is_list(given[kind]) else 0] for kind in objects
    }


def accepted_keys(kind: str, given: Mapping[str, Any]) -> set[str]:
    """The keys that apply to any of the given options of this kind."""
    return {key for option in options_of(kind, given) for key in keys_of(kind, option)}


def choose_families(given: Mapping[str, Any]) -> dict[str, list[str]]:
    """The options of each kind. Keys that are missing, or apply to no option, are refused."""
    options, accepted = (
        {kind: find(kind, given) for kind in FAMILIES} for find in (options_of, accepted_keys)
    )
    for key in given:
        if (kind := kind_of(key)) and key not in accepted[kind]:
            takers = " or ".join(family for family in FAMILIES[kind] if key in keys_of(kind, family))
            raise InputError(
                f"{key} does not apply to {' or '.join(options[kind])} {kind}. "
                f"Remove it, or set {kind} to {takers}."
            )
    if "demand_high" in given and "demand_width" in given:
        raise InputError("demand_high and demand_width say the same thing. Give one of them.")
    for key, partner in GOES_WITH.items():
        if key in given and partner not in given:
            raise InputError(f"{key} needs {partner}. Give that too, or remove {key}.")
    if missing := missing_keys(given):
        model = listing(f"{' or '.join(options[kind])} {kind}" for kind in options)
        raise InputError(f"Missing {listing(missing)}. Give a value for each (the model has {model}).")
    if "given_effort" in given and "supply" not in given:
        raise InputError(
            "At a fixed price, given_effort buys all of supply. Give as supply the cores bought today."
        )
    return {kind: list(names) for kind, names in options.items()}


def check_features(given: Mapping[str, Any], linked: Sequence[str]) -> None:
    """Refuse features that do not go together, and defined names that a feature in use takes.

    `linked` has those of the keys periods, sites and products that are in use.
    """
    present = {*given, *linked}
    switches = {feature: [key for key in keys if key in present] for feature, keys in FEATURES.items()}
    for feature, others, reason in REFUSALS:
        for other in others:
            if switches[feature] and switches[other]:
                raise InputError(
                    f"{switches[feature][0]} does not go with {switches[other][0]}: {reason}. Remove one."
                )
    if switches["stock"] == ["discount"] and not switches["periods"]:
        raise InputError("discount needs holding_cost or periods. Give one of them too, or remove discount.")
    if "shipping_cost" in given and not switches["sites"]:
        raise InputError("shipping_cost needs sites. Give those too, or remove shipping_cost.")
    for feature, keys in switches.items():
        for name in _taken_by(feature).intersection(given.get("define") or ()) if keys else ():
            raise InputError(
                f"define cannot add {name} beside {keys[0]}, where that name is taken. Choose another."
            )


def _taken_by(feature: str) -> set[str]:
    """The names that came with a feature. A model without it may still define them for itself."""
    of_stock = {name for name, result in RESULTS.items() if PERIOD in (result.brought_by or ())} | {
        "stock_value"
    }
    of_members = {name for name, result in RESULTS.items() if result.since == 3} | {
        *HOUR_KEYS,
        "shipping_cost",
    }
    taken = {
        "stock": {*of_stock, *STOCK_KEYS},
        "periods": {*of_stock, *STOCK_KEYS, PERIOD},
        "hours": of_members,
        "a yield": {"failed"},
    }
    taken |= {key: {*of_members, dimension} for key, dimension in MEMBERS.items()}
    taken["uncertain"] = {"reman_all_chance", "foresight_value"}
    taken["states"] |= {*taken["uncertain"], WEIGHT}
    return taken.get(feature, set())


def missing_keys(given: Mapping[str, Any]) -> list[str]:
    """The keys that every model or the given families require, and that are not given."""
    of_families = (
        key
        for kind in FAMILIES
        for option in options_of(kind, given)
        for key in family_of(kind, option).parameters
    )
    present = {*given, "demand_high"} if "demand_width" in given else {*given}
    if isinstance(given.get("uncertain"), Mapping):
        present |= {SYMBOLS.get(name, name) for name in given["uncertain"]}
    if "offers_data" in given:
        present = {*present, *CURVE_KEYS}
    has_a_curve = options_of("acquisition", given) != ["fixed"]
    required = REQUIRED if has_a_curve else REQUIRED[:2]
    return [key for key in dict.fromkeys([*required, *of_families]) if key not in present]


def override(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply changes to a spec, and drop the keys that they make pointless."""
    merged = {**base, **changes}
    for key in MERGED_TO_DEPTH.keys() & base.keys() & changes.keys():
        merged[key] = _merged(base[key], changes[key], MERGED_TO_DEPTH[key])
    dropped = {"demand_high", "demand_width"} if changes.keys() & {"demand_high", "demand_width"} else set()
    if isinstance(base.get("uncertain"), Mapping) and "uncertain" not in changes:  # A value makes it certain.
        certain = {*changes, *(changes.get("define") or ())}
        merged["uncertain"] = {x: y for x, y in base["uncertain"].items() if SYMBOLS.get(x, x) not in certain}
        dropped |= set() if merged["uncertain"] else {"uncertain"}
    dropped |= HORIZON_KEYS.keys() if "periods" in changes else set()
    for replaced in ("sites", "products"), ("sources",), ("states",):
        if not changes.keys().isdisjoint(replaced):
            dropped |= {key for key in MEMBER_KEYS if key.startswith(replaced)}
    for kind in FAMILIES:
        if kind in changes:
            dropped |= {key for key in base if kind_of(key) == kind} - accepted_keys(kind, changes)
        if f"{kind}_data" in changes:
            dropped |= {key for key in DATA_KEYS if key.startswith(kind)} - ABOUT_ANY_DATA
    if "offers_data" in changes:
        dropped |= {*CURVE_KEYS, *(OFFER_KEYS if "offers_data" in base else ())}
    if not changes.keys().isdisjoint(["acquisition", "effort_scale"]):
        dropped |= OFFER_KEYS.keys()
    if _lists_grades(changes.get("quality_data")):
        dropped.discard("quality_grades")
    return {key: value for key, value in merged.items() if key in changes or key not in dropped}


def _merged(base: Any, changes: Any, depth: int) -> Any:
    """Two tables as one, and likewise the tables within them, down to this depth."""
    if not (depth and isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: _merged(base.get(key), value, depth - 1) for key, value in changes.items()}}


def _lists_grades(data: Any) -> bool:
    """Whether the data is a list of names, which only the grades that were given before can explain."""
    return isinstance(data, list | tuple) and any(isinstance(x, str) and x[:1].isalpha() for x in data[:100])
