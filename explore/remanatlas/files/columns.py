"""Find one column of numbers in a sheet, and read it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, listing, suggest
from .marks import decimal_mark
from .notation import PATTERNS, WITH_UNIT, looks_numeric, numeric_cells, read_numbers
from .rows import data_lines, header_line
from .sheets import Sheet, read_sheet

YEARS = range(1950, 2101)


def read_columns(
    prefix: str, path: Path, options: Mapping[str, Any]
) -> tuple[str, pd.Series, pd.Series | None]:
    """A description of the source, its values and its weights, both indexed by line.

    Messages name the `options` with the `prefix` that the user types before them.
    """
    decimal = options.get("decimal")
    if decimal not in (None, *PATTERNS):
        raise InputError(f"{prefix}_decimal = {decimal!r} is no decimal mark. Give '.' or ','.")
    sheet = read_sheet(path, options.get("sheet"), decimal)
    weights = _named(sheet, f"{prefix}_weights", options["weights"])[0] if "weights" in options else None
    if "column" in options:
        column, header = _named(sheet, f"{prefix}_column", options["column"])
    else:
        column, header = _only_numeric(sheet, prefix, weights), None
    if column == weights:
        raise InputError(
            f"{prefix}_column and {prefix}_weights are the same column. Name two different ones."
        )
    header = header_line(sheet, column) if header is None else header
    source = f"{sheet.source}, column {sheet.cells.at[header, column] if header else column}"
    lines = data_lines(sheet, column, header, source)
    cells = sheet.cells.loc[lines, [column, *filter(None, [weights])]]
    decimal = decimal or decimal_mark(cells, sheet, f"{prefix}_decimal")
    values, *others = (_strictly(cells[position], decimal, source) for position in cells)
    if not header and "column" not in options and _starts_with_a_year(values):
        raise InputError(
            f"In {source}, {values.iloc[0]:.0f} on line {lines[0]} could be a heading or a value. Set "
            f"{prefix}_column to it if it is a heading, and otherwise to the column's position, {column}."
        )
    return source, values, others[0] if others else None


def _named(sheet: Sheet, option: str, name: Any) -> tuple[int, int | None]:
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
    matches = top.map(lambda text: " ".join(text.split()).casefold() == wanted.casefold())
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
    lines = {column: header_line(sheet, column) for column in _numeric_columns(sheet) or sheet.cells}
    return {column: sheet.cells.at[line, column] if line else str(column) for column, line in lines.items()}


def _numeric_columns(sheet: Sheet) -> list[int]:
    """Cells such as 35% count too, lest a column of ids beside them pass for the only numbers."""
    top = sheet.cells.head(1000)
    counts = (top.apply(numeric_cells) | top.map(lambda text: bool(WITH_UNIT.fullmatch(text)))).sum()
    return [int(column) for column in top if counts[column] and 4 * counts[column] >= counts.max()]


def _only_numeric(sheet: Sheet, prefix: str, weights: int | None) -> int:
    columns = [column for column in _numeric_columns(sheet) if column != weights]
    if not columns:
        raise InputError(
            f"{sheet.source} has no column of plain numbers; see {sheet.quote(sheet.cells.index[:3])}."
        )
    if len(columns) > 1:
        headings = _headings(sheet)
        could_be_one = sheet.delimiter == "," and list(sheet.cells) == [1, 2]
        comma = f", or set {prefix}_decimal to ',' if it is one column" if could_be_one else ""
        raise InputError(
            f"{sheet.source} has several numeric columns: {listing(headings[column] for column in columns)}. "
            f"Name one with {prefix}_column{comma}."
        )
    return columns[0]


def _starts_with_a_year(values: pd.Series) -> bool:
    first, rest = values.iloc[0], values.iloc[1:]
    return first in YEARS and (first > 2 * rest.max() or first < rest.min() / 2)


def _strictly(cells: pd.Series, decimal: str, source: str) -> pd.Series:
    numbers = read_numbers(cells, decimal)
    if len(wrong := cells[numbers.isna()]):
        places = (f"line {line} ({repr(text[:30]) if text else 'blank'})" for line, text in wrong.items())
        raise InputError(
            f"{source} has no plain number on {listing(places, 5)}. Correct or delete those rows."
        )
    return numbers
