"""Tell a sheet's data rows from its title, header, totals and footer."""

import logging
import math
import re

import pandas as pd

from ..errors import InputError
from .notation import PATTERNS, looks_numeric, numeric_cells, read_numbers
from .sheets import Sheet

log = logging.getLogger(__name__)

# A cell like this is a failed reading, not a heading or a footnote.
FAILED_READING = re.compile(
    r"(?i)n/?a|n\.a\.?|nan|-?inf|null|none|missing|[-–?.]+|#[A-Z/0]+[!?]?"
    r"|(?!(19|20)\d\d\b)(about|approx\.?|ca\.?|[-+<>~$€£])? ?\d\S*( \S+)?"  # 12 units, but not 2024 sales.
)
TOTAL = re.compile(r"(?i)\b((sub)?totals?|totale|sum|(zwischen|gesamt)?summe|somme|gesamt)\b")
FOOTNOTE = re.compile(
    r"(?i)(mean|average|avg|median|min|max|count|mittelwert):?|(source|notes?|quelle|stand):.*"
)


def header_line(sheet: Sheet, column: int) -> int:
    """The line of a column's heading, or 0 if it has none."""
    top = sheet.cells.head(1000)
    started = (numeric_cells(top[column]) | top[column].map(FAILED_READING.fullmatch).notna()).cummax()
    above, filled = top[column][~started], (top != "").sum(axis=1)
    line = max(above.index[above != ""], default=0)
    # A full row right under another is a row of data with text in it.
    while line - 1 in above.index and above[line - 1] and filled[line - 1] >= filled[line] > 1:
        line -= 1
    return int(line)


def data_lines(sheet: Sheet, column: int, header: int, source: str) -> pd.Index:
    below = sheet.cells[sheet.cells.index > header]
    # Where most rows have such a word, it is part of the data.
    totals = below.apply(lambda cells: cells.isin(list(filter(TOTAL.search, cells.unique().tolist())))).any(
        axis=1
    )
    totals &= 2 * totals.sum() <= len(below)
    end = len(below)
    while end and (totals.iloc[end - 1] or _is_footer(below.iloc[end - 1], column)):
        end -= 1
    if not end:
        raise InputError(f"{source} holds no numbers. Check that it is the right column.")
    if len(inside := below.index[:end][totals.iloc[:end]]):
        raise InputError(
            f"{source} has a total among its numbers, on {sheet.quote(inside)}. Delete or rename it."
        )
    if _ends_with_its_sum(below[column].iloc[:end]):
        if any(below.iloc[end - 1].drop(column)) or not any(below.iloc[end - 2].drop(column)):
            log.warning(
                "%s: line %s equals the sum of the rest, but is read as data.", source, below.index[end - 1]
            )
        else:
            end -= 1  # It lacks the label that the other rows have.
    refuse_spilled(sheet, header or below.index[0], below.index[:end])
    for place, lines in (
        ("above", sheet.cells.index[sheet.cells.index < header]),
        ("below", below.index[end:]),
    ):
        if len(lines):
            log.warning("%s: left out %s, %s the numbers.", source, sheet.quote(lines), place)
    if sheet.cells.shape[1] == 1 and (empty := below.index[end - 1] - below.index[0] + 1 - end):
        log.warning(
            "%s: skipped empty lines among the numbers (%s). Write 0 where that is meant.", source, empty
        )
    return below.index[:end]


def refuse_spilled(sheet: Sheet, first: int, lines: pd.Index) -> None:
    """An unquoted 1,200 makes a row longer than the first one, and shifts its cells."""
    if sheet.widths is not None:
        beyond = sheet.cells.loc[lines, sheet.cells.columns > sheet.widths[first]]
        if len(spilled := lines[(beyond != "").any(axis=1)]):
            raise InputError(
                f"In {sheet.source}, {sheet.quote(spilled)} has more cells than line {first}. "
                f"Put quotes round any cell with {sheet.delimiter!r} in it."
            )


def _is_footer(row: pd.Series, column: int) -> bool:
    is_reading = looks_numeric(row[column]) or FAILED_READING.fullmatch(row[column])
    return not is_reading or bool(FOOTNOTE.fullmatch(next(filter(None, row))))


def _ends_with_its_sum(cells: pd.Series) -> bool:
    for mark in PATTERNS:
        *others, last = read_numbers(cells.tail(30), mark)  # Enough to rule out most long files.
        if (
            len(others) > 2
            and last > 0.99 * sum(others) > 0
            and math.isclose(last, read_numbers(cells, mark).sum() / 2)
        ):
            return True
    return False
