"""The key `periods`: how many there are, and the numbers that a table gives for each."""

import re
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, listing
from ..files.reading import tell, warn
from ..schema.dimensions import MOST_PERIODS, PERIOD
from ..schema.families import FAMILIES
from ..schema.keys import HORIZON_KEYS
from ..schema.numeric import Floats, as_floats
from ..schema.parameters import PARAMETERS, SYMBOLS
from .formulas.definitions import flatten
from .formulas.syntax import Schedule, is_formula
from .headings import about_unused, key_of_heading, own_names, vocabulary_of
from .keys import names_a_file
from .labels import align

# Their length, each by its name, and the unused headings.
Columns = tuple[int, list[tuple[str, Floats]], list[str]]


def with_schedules(
    given: Mapping[str, Any], read: Callable[[str, Any], Floats]
) -> tuple[int, dict[str, Any]]:
    """The number of periods, which is 0 without a horizon, and the keys with a Schedule for each column."""
    options = {key.removeprefix("periods_"): given[key] for key in HORIZON_KEYS if key in given}
    data, rest = options.pop("periods", None), {key: given[key] for key in given if key not in HORIZON_KEYS}
    is_sheet = hasattr(data, "columns") or names_a_file(data)
    if options and not (is_sheet or isinstance(data, Mapping)):
        raise InputError(
            f"periods_{next(iter(options))} applies only when periods names a file, or is a table. Remove it."
        )
    if not (is_sheet or isinstance(data, Mapping)):
        return 0 if data is None else _count(data), rest
    flat, defined = flatten(rest), dict(rest.get("define") or {})
    own = own_names(rest, PERIOD)
    if is_sheet:
        count, columns, unused = _from_table(data, options, rest, own)
    else:
        count, columns, unused = _from_lists(data, options, rest, own)
    for heading in unused:
        doubt, is_mistyped = about_unused(heading, "periods")
        if is_mistyped and not is_sheet:
            raise InputError(doubt)
        warn(doubt)
    names = [name for name, _ in columns]
    for name, values in columns:
        _check_column(name, names, flat, read)
        (defined if name in defined or name not in PARAMETERS else rest)[name] = Schedule.of(values)
    if replaced := [name for name in names if name in flat]:
        tell(f"The table of periods gives {listing(replaced, 100)}, in place of the value beside it.")
    return count, rest | ({"define": defined} if defined else {})


def _count(value: Any) -> int:
    is_axis = np.ndim(value) or (isinstance(value, str) and re.search("[,:]", value))
    count = np.nan if is_axis else as_floats("periods", value)
    if not (1 <= count <= MOST_PERIODS and count == int(count)):
        raise InputError(
            f"periods = {reprlib.repr(value)} is not allowed. "
            f"Give one whole number from 1 to {MOST_PERIODS:,}, or a table with a row for each period."
        )
    return int(count)


def _from_table(data: Any, options: Mapping[str, Any], given: Mapping[str, Any], own: set[str]) -> Columns:
    from ..files.readers.forecasts import read_forecast

    return read_forecast(data, options, vocabulary_of(given, own), MOST_PERIODS)


def _from_lists(
    table: Mapping[Any, Any], options: Mapping[str, Any], given: Mapping[str, Any], own: set[str]
) -> Columns:
    """Plain names over numbers, as a cube stores them, need no reader. Labels and units do."""
    lists = {str(heading): values for heading, values in (dict(table) | align(table)[0]).items()}
    lengths = {
        heading: len(x) if hasattr(x, "__len__") and not isinstance(x, str) else 0
        for heading, x in lists.items()
    }
    if not lists or len(set(lengths.values())) > 1 or not all(lengths.values()):
        found = (
            listing(f"{heading} has {length:,}" for heading, length in lengths.items()) or "it has no column"
        )
        raise InputError(f"The table of periods takes a list in each column, all of one length, but {found}.")
    count = _count(next(iter(lengths.values())))
    is_plain = {heading: heading in own or heading in (*PARAMETERS, *SYMBOLS, PERIOD) for heading in lists}
    columns = {x: as_floats(f"The column {x} of periods", lists[x]) for x in lists if is_plain[x]}
    for heading, values in columns.items():
        if values.ndim > 1:
            raise InputError(f"The column {heading} of periods has shape {values.shape}. Give one flat list.")
        gaps = (
            np.append(False, np.diff(values) != 1) if heading == PERIOD and not options else np.isnan(values)
        )
        if gaps.any():
            raise InputError(
                f"The column {heading} of periods has a gap in row {gaps.argmax() + 1}. Fill it."
            )
    if not any(is_plain.values()) and not any(map(vocabulary_of(given, own).name_of, lists)):
        return count, [], [heading for heading, x in lists.items() if np.asarray(x).dtype.kind in "iuf"]
    if options or not all(is_plain.values()):
        import pandas as pd

        frame = pd.DataFrame({heading: columns.get(heading, [*values]) for heading, values in lists.items()})
        return _from_table(frame, {"totals": "keep", **options}, given, own)
    return count, [(SYMBOLS.get(x, x), values) for x, values in columns.items() if x != PERIOD], []


def _check_column(
    name: str, names: list[str], flat: Mapping[str, Any], read: Callable[[str, Any], Floats]
) -> None:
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
