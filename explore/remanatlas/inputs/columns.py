"""Find one column of numbers in a sheet, between whatever stands above and below it."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, listing, suggest
from .notation import PATTERNS, decimal_mark, numeric_cells, read_numbers
from .sheets import Sheet, read_sheet

log = logging.getLogger(__name__)

# A cell like this is a failed reading, not a heading or a footnote.
FAILED_READING = re.compile(
    r"(?i)n/?a|n\.a\.?|nan|-?inf|null|none|missing|[-–?.]+|#[A-Z/0]+[!?]?"
    r"|(?!(19|20)\d\d\b)(about|approx\.?|ca\.?|[-+<>~$€£])? ?\d\S*( \S+)?"  # 12 units, but not 2024 sales.
)
SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|totale|sum|summe|somme|gesamt|mean|average|mittelwert)\b:?")


def read_columns(
    kind: str, path: Path, options: Mapping[str, Any]
) -> tuple[str, pd.Series, pd.Series | None]:
    """A description of the source, its values and its weights, both indexed by line."""
    decimal = options.get("decimal")
    if decimal not in (None, *PATTERNS):
        raise InputError(f"{kind}_decimal = {decimal!r} is no decimal mark. Give '.' or ','.")
    sheet = read_sheet(path, options.get("sheet"), decimal)
    weights = _named(sheet, f"{kind}_weights", options["weights"])[0] if "weights" in options else None
    if "column" in options:
        column, header = _named(sheet, f"{kind}_column", options["column"])
    else:
        column, header = _only_numeric(sheet, kind, weights), None
    if column == weights:
        raise InputError(f"{kind}_column and {kind}_weights are the same column. Name two different ones.")
    header = _header_line(sheet, column) if header is None else header
    source = f"{sheet.source}, column {sheet.cells.at[header, column] if header else column}"
    cells = sheet.cells.loc[_data_lines(sheet, column, header, source), [column, *filter(None, [weights])]]
    decimal = decimal or decimal_mark(cells, source, sheet.delimiter, f"{kind}_decimal")
    numbers = [_strictly(cells[position], decimal, source) for position in cells]
    return source, numbers[0], numbers[1] if weights else None


def _named(sheet: Sheet, option: str, name: Any) -> tuple[int, int | None]:
    """The position of a column, and the line of its heading if it was found by that."""
    if not isinstance(name, str | int):
        raise InputError(f"With a file, {option} names a column. Give its heading, or its position from 1.")
    top = sheet.cells.head(200)
    wanted = " ".join(str(name).split())
    if wanted.isdigit() and int(wanted) in top.columns:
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
    lines = {column: _header_line(sheet, column) for column in _numeric_columns(sheet) or sheet.cells}
    return {column: sheet.cells.at[line, column] if line else str(column) for column, line in lines.items()}


def _numeric_columns(sheet: Sheet) -> list[int]:
    top = sheet.cells.head(1000)
    counts = top.apply(numeric_cells).sum()
    return [int(column) for column in top if counts[column] and 4 * counts[column] >= counts.max()]


def _only_numeric(sheet: Sheet, kind: str, weights: int | None) -> int:
    columns = [column for column in _numeric_columns(sheet) if column != weights]
    if not columns:
        raise InputError(
            f"{sheet.source} has no column of plain numbers; see {sheet.quote(sheet.cells.index[:3])}."
        )
    if len(columns) > 1:
        headings = _headings(sheet)
        comma = f", or set {kind}_decimal to ',' if it is one column" if headings == {1: "1", 2: "2"} else ""
        raise InputError(
            f"{sheet.source} has several numeric columns: {listing(headings[column] for column in columns)}. "
            f"Name one with {kind}_column{comma}."
        )
    return columns[0]


def _header_line(sheet: Sheet, column: int) -> int:
    """The last line with a heading above the column's first number, or 0."""
    top = sheet.cells[column].head(1000)
    above = top[~numeric_cells(top).cummax()]
    return max(
        (line for line, text in above.items() if text and not FAILED_READING.fullmatch(text)), default=0
    )


def _data_lines(sheet: Sheet, column: int, header: int, source: str) -> pd.Index:
    below = sheet.cells[sheet.cells.index > header]
    end = len(below)
    while end and _is_footer(below.iloc[end - 1], column):
        end -= 1
    if not end:
        raise InputError(f"{source} holds no numbers. Check that it is the right column.")
    for place, lines in (
        ("above", sheet.cells.index[sheet.cells.index < header]),
        ("below", below.index[end:]),
    ):
        if len(lines):
            log.warning("%s: left out %s, %s the numbers.", source, sheet.quote(lines), place)
    return below.index[:end]


def _is_footer(row: pd.Series, column: int) -> bool:
    is_reading = any(pattern.fullmatch(row[column]) for pattern in (FAILED_READING, *PATTERNS.values()))
    return not is_reading or any(SUMMARY.fullmatch(text) for text in row)


def _strictly(cells: pd.Series, decimal: str, source: str) -> pd.Series:
    numbers = read_numbers(cells, decimal)
    if len(wrong := cells[numbers.isna()]):
        places = (f"line {line} ({repr(text[:30]) if text else 'blank'})" for line, text in wrong.items())
        raise InputError(f"{source} has no number on {listing(places, 5)}. Correct or delete those rows.")
    return numbers
