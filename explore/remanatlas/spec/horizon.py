"""The key `periods`: how many there are, and the numbers that a table gives for each."""

import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, listing
from ..files.reading import tell, warn
from ..schema.dimensions import MOST_PERIODS, MOST_PRODUCT_PERIODS, PERIOD
from ..schema.families import FAMILIES
from ..schema.keys import HORIZON_KEYS
from ..schema.numeric import Floats, as_floats
from ..schema.parameters import PARAMETERS, SYMBOLS
from .formulas.definitions import flatten
from .formulas.syntax import Schedule, is_formula
from .headings import about_unused, key_of_heading, own_names, vocabulary_of
from .keys import names_a_file
from .labels import align
from .members import SHARED_ONLY, MemberKeys, about

Columns = list[tuple[str, Floats]]  # Each by its name.
# The number of periods; the columns by product, where those of all have no name; and the unused headings.
Reading = tuple[int, dict[str, Columns], list[str]]
Reader = Callable[[str, Any], Floats]


def with_schedules(
    given: Mapping[str, Any], members: MemberKeys, sources: Iterable[MemberKeys], read: Reader
) -> tuple[int, dict[str, Any], MemberKeys]:
    """Take `periods` and its options out of the keys, and turn each column of its table into a Schedule.

    Returns the number of periods, or 0; the shared keys; and the members' own keys.
    """
    options = {key.removeprefix("periods_"): given[key] for key in HORIZON_KEYS if key in given}
    data = options.pop("periods", None)
    shared = {key: given[key] for key in given if key not in HORIZON_KEYS}
    own_names_in_use = _own_names(shared, members, *sources) if data is not None else set()
    products = [*members.own] if members.key == "products" else []
    is_sheet = hasattr(data, "columns") or names_a_file(data)
    if is_sheet or isinstance(data, Mapping):
        reader = _from_table if is_sheet else _from_lists
        count, by_product, unused = reader(data, options, shared, own_names_in_use, products)
    elif options:
        raise InputError(
            f"periods_{next(iter(options))} applies only when periods names a file, or is a table. Remove it."
        )
    else:
        count = 0 if data is None else _count(data)
        by_product = {}
        unused = []
    for heading in unused:
        doubt, is_mistyped = about_unused(heading, "periods")
        if is_mistyped and not is_sheet:
            raise InputError(doubt)
        warn(doubt)
    # The name "" holds the columns of all products. Other names make products, if none were given.
    if by_product.keys() - {""} and not members.key:
        members = MemberKeys.read({"products": {name: {} for name in by_product}})
    shared_columns = by_product.pop("", None) or _take_out_the_shared(by_product, members)
    own = {}
    for name, keys in members.own.items():
        with about(members.dimension, name):
            columns = [*_own_columns(keys, count, shared, own_names_in_use), *by_product.get(name, [])]
            own[name] = _with_columns(
                {key: keys[key] for key in keys if key != "periods"}, columns, read, shared
            )
    shared_with_columns = _with_columns(shared, shared_columns, read, shared)
    names = {name: None for columns in (shared_columns, *by_product.values()) for name, _ in columns}
    given_beside = {*flatten(shared), *(key for name in by_product for key in flatten(members.own[name]))}
    if replaced := [name for name in names if name in given_beside]:
        tell(f"The table of periods gives {listing(replaced, 100)}, in place of the value beside it.")
    return count, shared_with_columns, replace(members, own=own)


def with_own_schedules(
    sources: MemberKeys, count: int, shared: Mapping[str, Any], read: Reader
) -> MemberKeys:
    """The sources' keys, with a Schedule for each list in their own `periods`."""
    own = {}
    for name, keys in sources.own.items():
        with about(sources.dimension, name):
            columns = _own_columns(keys, count, shared, _own_names(shared, sources))
            own[name] = _with_columns(
                {key: keys[key] for key in keys if key != "periods"}, columns, read, shared
            )
    return replace(sources, own=own)


def _with_columns(
    keys: Mapping[str, Any], columns: Columns, read: Reader, shared: Mapping[str, Any]
) -> dict[str, Any]:
    """The same keys, with a Schedule for each column."""
    keys = dict(keys)
    if not columns:
        return keys
    defined = dict(keys.get("define") or {})
    for name, values in columns:
        _check_column(name, [name for name, _ in columns], flatten(shared), read)
        if name in (*defined, *(shared.get("define") or ())) or name not in PARAMETERS:
            defined[name] = Schedule.of(values)
        else:
            keys[name] = Schedule.of(values)
    return keys | ({"define": defined} if defined else {})


def _take_out_the_shared(by_product: dict[str, Columns], members: MemberKeys) -> Columns:
    """Remove from `by_product`, and return, the columns that are the same for all products.

    The hours of the workshop must be among them. A column stays if some member has that key for itself.
    """
    first = next(iter(by_product.values()), [])
    shared = []
    for place, (name, values) in enumerate(first):
        differs = np.any([columns[place][1] != values for columns in by_product.values()], axis=0)
        if not differs.any() and name not in members.keys:
            shared.append((name, values))
        elif name == "workshop_hours":
            raise InputError(
                f"The table of periods has different workshop_hours for the products in period "
                f"{differs.argmax() + 1}. They share those hours, so give the whole number in each row."
            )
    for product, columns in by_product.items():
        by_product[product] = [column for column in columns if column[0] not in dict(shared)]
    return shared


def _own_columns(keys: Mapping[str, Any], count: int, shared: Mapping[str, Any], usable: set[str]) -> Columns:
    """The columns of a member's own `periods`, which has a list for each of its numbers that change."""
    if "periods" not in keys:
        return []
    length, by_product, unused = _from_lists(keys["periods"], {}, shared, usable, [])
    if length != count:
        raise InputError(
            f"Its own table has {length:,} periods. Give periods = {length} beside the members too."
        )
    if by_product.keys() - {""}:
        raise InputError("Its own table of periods cannot have a column product.")
    for name in *unused, *SHARED_ONLY.intersection(dict(by_product.get("", []))):
        raise InputError(f"Its own table of periods cannot have a column {name}.")
    return by_product.get("", [])


def _count(value: Any) -> int:
    """The number of periods, which must be one whole number within the limit."""
    is_axis = np.ndim(value) or (isinstance(value, str) and re.search("[,:]", value))
    count = np.nan if is_axis else as_floats("periods", value)
    if not (1 <= count <= MOST_PERIODS and count == int(count)):
        raise InputError(
            f"periods = {reprlib.repr(value)} is not allowed. "
            f"Give one whole number from 1 to {MOST_PERIODS:,}, or a table with a row for each period."
        )
    return int(count)


def _own_names(given: Mapping[str, Any], *groups: MemberKeys) -> set[str]:
    """The user's own names that a column may give values for, in the shared keys and in the members'."""
    of_members = (own_names(keys, PERIOD) for members in groups for keys in members.own.values())
    return own_names(given, PERIOD).union(*of_members) - {members.dimension for members in groups}


def _from_table(
    data: Any, options: Mapping[str, Any], given: Mapping[str, Any], own: set[str], products: list[str]
) -> Reading:
    """Read a file or DataFrame of periods: their number, the columns by product, and unused headings."""
    from ..files.readers.forecasts import read_forecast

    vocabulary = vocabulary_of(given, own)
    return read_forecast(data, options, vocabulary, products, MOST_PERIODS, MOST_PRODUCT_PERIODS)


def _from_lists(
    table: Mapping[Any, Any],
    options: Mapping[str, Any],
    given: Mapping[str, Any],
    own: set[str],
    products: list[str],
) -> Reading:
    """Read a mapping of lists: the number of periods, the columns by product, and unused headings.

    Plain names over numbers, as a cube stores them, need no reader. Labels and units go to `_from_table`.
    """
    lists = {str(heading): values for heading, values in (dict(table) | align(table)[0]).items()}
    lengths = {
        heading: len(x) if hasattr(x, "__len__") and not isinstance(x, str) else 0
        for heading, x in lists.items()
    }
    if not lists or len(set(lengths.values())) > 1 or not all(lengths.values()):
        lengths_in_words = (
            listing(f"{heading} has {length:,}" for heading, length in lengths.items()) or "it has no column"
        )
        raise InputError(
            f"The table of periods takes a list in each column, all of one length, but {lengths_in_words}."
        )
    rows = next(iter(lengths.values()))
    has_products = "product" in lists.keys() - own
    count = rows if has_products or options else _count(rows)
    is_plain = {heading: heading in own or heading in (*PARAMETERS, *SYMBOLS, PERIOD) for heading in lists}
    columns = {x: as_floats(f"The column {x} of periods", lists[x]) for x in lists if is_plain[x]}
    for heading, values in columns.items():
        if values.ndim > 1:
            raise InputError(f"The column {heading} of periods has shape {values.shape}. Give one flat list.")
        gaps = np.isnan(values)
        if heading == PERIOD and not (options or has_products):
            gaps = np.append(False, np.diff(values) != 1)
        if gaps.any():
            raise InputError(
                f"The column {heading} of periods has a gap in row {gaps.argmax() + 1}. Fill it."
            )
    # No heading means anything to the model, so the table gives only the number of periods.
    if not any(is_plain.values()) and not any(map(vocabulary_of(given, own).name_of, lists)):
        return (
            _count(count),
            {},
            [heading for heading, x in lists.items() if np.asarray(x).dtype.kind in "iuf"],
        )
    if options or not all(is_plain.values()):
        import pandas as pd

        frame = pd.DataFrame({heading: columns.get(heading, [*values]) for heading, values in lists.items()})
        return _from_table(frame, {"totals": "keep", **options}, given, own, products)
    return count, {"": [(SYMBOLS.get(x, x), values) for x, values in columns.items() if x != PERIOD]}, []


def _check_column(
    name: str, names: list[str], flat: Mapping[str, Any], read: Callable[[str, Any], Floats]
) -> None:
    """Refuse a column that is repeated among `names`, is no number of the model, or is an axis too."""
    if names.count(name) > 1:
        raise InputError(f"The table of periods has two columns for {name}. Keep one.")
    if name in FAMILIES or (key_of_heading(name) and name not in PARAMETERS):
        fix = (
            "Call it demand_size, demand_mean or demand_scale."
            if name == "demand"
            else "Give it beside the table."
        )
        raise InputError(
            f"The table of periods has a column {name}, but only numbers can change by period. {fix}"
        )
    if name in flat and not is_formula(flat[name]) and read(name, flat[name]).size > 1:
        raise InputError(
            f"{name} has several values, and also a column in the table of periods. "
            "Rename the column, and join the two in a formula."
        )
