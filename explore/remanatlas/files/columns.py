"""Find one column of numbers in a sheet, and read it."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listing, suggest
from .dates import LOOKS_LIKE_A_DAY, without_times
from .filters import as_table, matching, plain
from .headings import looks_like_labels, names_a_measure
from .marks import decimal_mark, refuse_mixed_currencies
from .notation import DURATION, PATTERNS, WITH_UNIT, is_reading, looks_numeric, possible_marks, read_numbers
from .rows import TOTAL, data_lines, fix_for, header_line
from .sheets import Sheet, read_sheet
from .text import MAX_VALUES

log = logging.getLogger(__name__)

YEARS = range(1950, 2101)


def read_columns(
    prefix: str, path: Path, options: Mapping[str, Any]
) -> tuple[str, pd.Series, pd.Series | None]:
    """A description of the source, its values and its weights, both indexed by line.

    Messages name the `options` with the `prefix` that the user types before them.
    """
    decimal = options.get("decimal")
    if decimal not in (None, *PATTERNS):
        raise InputError(f"{prefix}decimal = {decimal!r} is no decimal mark. Give '.' or ','.")
    sheet = read_sheet(path, options, prefix, lambda top: _has_numbers(top, options.get("column")))
    picked = ""
    if "where" in options:
        sheet, picked = _filtered(sheet.in_full(), f"{prefix}where", options["where"])
    weights = named(sheet, f"{prefix}weights", options["weights"])[0] if "weights" in options else None
    if "column" in options:
        column, header = named(sheet, f"{prefix}column", options["column"])
    else:
        column, header = only_numeric(sheet, prefix, weights), None
    if column == weights:
        raise InputError(f"{prefix}column and {prefix}weights are the same column. Name two different ones.")
    header = header_line(sheet, column) if header is None else header
    source = f"{sheet.source}, column {sheet.cells.at[header, column] if header else column}{picked}"
    wanted = [column, *filter(None, [weights])]

    middle = _read_middle(sheet, wanted, header, decimal)
    if middle is None:
        sheet = sheet.in_full()
    lines = data_lines(sheet, column, header, source, 0.0 if middle is None else middle[column].sum())
    warn_if_dates_repeat(prefix, sheet.cells.loc[lines], source)
    cells = sheet.cells.loc[lines, wanted]
    refuse_mixed_currencies(cells[[column]], source)
    decimal = decimal or decimal_mark(cells, sheet, f"{prefix}decimal")
    numbers = pd.DataFrame({position: strictly(cells[position], decimal, source) for position in cells})
    if middle is not None:
        numbers = pd.concat([numbers[lines < middle.index[0]], middle, numbers[lines > middle.index[0]]])
    values = numbers[column]
    if not header and "column" not in options and _starts_with_a_year(values):
        raise InputError(
            f"In {source}, {values.iloc[0]:.0f} on line {lines[0]} could be a heading or a value. Set "
            f"{prefix}column to it if it is a heading, and otherwise to the column's position, {column}."
        )
    return source, values, numbers[weights] if weights else None


def _filtered(sheet: Sheet, key: str, value: Any) -> tuple[Sheet, str]:
    """The heading and the rows that match. The cells that chose them no longer pass for numbers."""
    where = as_table(key, value, 'product="washer"')
    found = {name: named(sheet, key, name) for name in where}
    header = max(line or 0 for _, line in found.values())
    rows = sheet.cells[sheet.cells.index > header]
    kept = matching(rows, {found[name][0]: (name, where[name]) for name in where}, sheet.source)
    cells = pd.concat([sheet.cells[sheet.cells.index == header], rows[kept]])
    cells.loc[cells.index > header, [column for column, _ in found.values()]] = "chosen"
    return replace(sheet, cells=cells), ", where " + " and ".join(f"{name} = {where[name]}" for name in where)


def warn_if_dates_repeat(prefix: str, rows: pd.DataFrame, source: str) -> None:
    for _, column in rows.head(5000).items() if prefix == "demand_" else ():
        days = without_times(column)
        if 2 * days.head(20).map(LOOKS_LIKE_A_DAY.fullmatch).notna().sum() > min(len(days), 20):
            if len(repeated := days[days.duplicated() & (days != "")]):
                log.warning(
                    "%s: dates such as %s repeat, yet each row counts as one period. If the rows are orders, "
                    "give demand_date and demand_period; to pick one product or site, demand_where.",
                    *(source, repeated.iloc[0]),
                )
            return


def _read_middle(sheet: Sheet, wanted: list[int], header: int, decimal: str | None) -> pd.DataFrame | None:
    """The numbers in the bulk of a long file; None if it needs reading cell by cell."""
    if not (middle := sheet.middle):
        return None
    seen = sheet.cells.loc[sheet.cells.index > header, wanted]
    readings = seen[wanted[0]].map(is_reading).astype(bool)
    if len(middle.lines) + len(seen) > MAX_VALUES < middle.filled_lines() + readings.sum():
        raise InputError(f"{sheet.source} has more than {MAX_VALUES:,} values, which is the limit.")
    proofs = {marks[0] for text in seen.values.flat if len(marks := possible_marks(text)) == 1}
    mark = decimal or (proofs.pop() if len(proofs) == 1 else None)
    if not readings[readings.index >= middle.lines.stop].any() or max(wanted) > middle.width:
        return None
    cells = middle.read(mark or ".")
    if cells is None or any(cells[k].dtype.kind not in "if" for k in wanted) or _mentions_totals(cells):
        return None
    numbers = cells[wanted].astype(float)
    if not mark and any(cells[k].dtype.kind == "f" for k in wanted):
        # As in `decimal_mark`: 1.234 is what it seems, unless it stands beside 987 or near commas.
        hundreds = (numbers % 1 == 0) & (numbers >= 100) & (numbers < 1000)
        if (
            hundreds.any(axis=None)
            or sheet.delimiter == ";"
            or seen.map(lambda text: len(text) == 3 or "," in text).any(axis=None)
        ):
            return None
    return numbers if np.isfinite(numbers).all(axis=None) else None


def _mentions_totals(cells: pd.DataFrame) -> bool:
    texts = (
        str(text)
        for _, column in cells.select_dtypes(exclude="number").items()
        for text in column.unique().tolist()
    )
    lowered = "\n".join(texts).lower()
    return any(word in lowered for word in ("total", "sum", "somme", "gesamt")) and bool(
        TOTAL.search(lowered)
    )


def _has_numbers(top: Sheet, name: Any) -> bool:
    """Whether the named column is there and holds numbers; without a name, whether any column does."""
    try:
        column, header = named(top, "column", name) if name is not None else (None, None)
    except InputError:
        return False
    cells = top.cells if column is None else top.cells.loc[top.cells.index > (header or 0), [column]]
    return bool((cells.map(is_reading).to_numpy(bool).sum(axis=0) > (column is None)).any())


def named(sheet: Sheet, option: str, name: Any) -> tuple[int, int | None]:
    """The position of a column, and the line of its heading if it was found by that."""
    if not isinstance(name, str | int):
        raise InputError(f"With a file, {option} names a column. Give its heading, or its position from 1.")
    top = sheet.cells.head(200)
    wanted = " ".join(str(name).split())
    if wanted.isdecimal() and int(wanted) in top.columns:
        first = top.iloc[0]
        if (
            isinstance(name, str)
            and wanted in first.drop(int(wanted)).values
            and not all(map(looks_numeric, first))
        ):
            raise InputError(
                f"In {sheet.source}, {name} is a heading and a position. Give the heading a word."
            )
        return int(wanted), None
    matches = top.map(lambda text: plain(text) == plain(wanted))
    if not matches.any(axis=None):
        raise InputError(f"{sheet.source} has no column {name!r}. {suggest(name, _headings(sheet).values())}")
    # A title may repeat the column's name, so the fullest row that has it is the header.
    line = (top != "")[matches.any(axis=1)].sum(axis=1).idxmax()
    found = top.loc[line][matches.loc[line]]
    found = found[found == wanted] if (found == wanted).any() else found
    if len(found) > 1:
        raise InputError(
            f"{sheet.source} has {name!r} in columns {listing(found.index)}. Give {option} as a position."
        )
    return int(found.index[0]), int(line)


def _headings(sheet: Sheet) -> dict[int, str]:
    lines = {column: header_line(sheet, column) for column in numeric_columns(sheet) or sheet.cells}
    return {column: sheet.cells.at[line, column] if line else str(column) for column, line in lines.items()}


def numeric_columns(sheet: Sheet) -> list[int]:
    """Cells such as 35% or 1:15 count too, lest a column of ids beside them pass for the only numbers."""
    top = sheet.cells.head(1000)
    counts = top.map(
        lambda text: is_reading(text) or text.startswith("=") or bool(WITH_UNIT.fullmatch(text))
    ).sum()
    return [int(column) for column in top if counts[column] and 4 * counts[column] >= counts.max()]


def only_numeric(sheet: Sheet, prefix: str, weights: int | None) -> int:
    columns, top = [column for column in numeric_columns(sheet) if column != weights], sheet.cells.head(1000)
    if not columns:
        raise InputError(
            f"{sheet.source} has no column of plain numbers; see {sheet.quote(sheet.cells.index[:3])}."
        )
    headings = _headings(sheet)
    times = [column for column in columns if top[column].str.fullmatch(DURATION).any()]
    if measures := [column for column in columns if names_a_measure(headings[column])]:
        columns = [column for column in columns if column not in times or column in measures]  # Times of day.
    if len(columns) > 1:
        could_be_one = sheet.delimiter == "," and list(sheet.cells) == [1, 2]
        comma = f", or set {prefix}decimal to ',' if it is one column" if could_be_one else ""
        raise InputError(
            f"{sheet.source} has several numeric columns: {listing(headings[column] for column in columns)}. "
            f"Name one with {prefix}column{comma}."
        )
    cells = top[columns[0]]
    heading, alone = headings[columns[0]], top.shape[1] == 1 or weights is not None
    if looks_like_labels(heading, cells[cells.map(is_reading).astype(bool)], alone) or (
        times and not measures
    ):
        raise InputError(
            f"In {sheet.source}, the only numeric column, {heading}, looks like identifiers, dates "
            f"or times of day. Name the column to read with {prefix}column."
        )
    return columns[0]


def _starts_with_a_year(values: pd.Series) -> bool:
    first, rest = values.iloc[0], values.iloc[1:]
    return first in YEARS and (first > 2 * rest.max() or first < rest.min() / 2)


def strictly(cells: pd.Series, decimal: str, source: str) -> pd.Series:
    numbers = read_numbers(cells, decimal, hours=True)
    if len(wrong := cells[numbers.isna()]):
        places = (f"line {line} ({repr(text[:30]) if text else 'blank'})" for line, text in wrong.items())
        raise InputError(f"{source} has no plain number on {listing(places, 5)}. {fix_for(wrong)}")
    return numbers
