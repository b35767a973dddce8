"""Tell a sheet's data rows from its title, header, totals and footer."""

import logging
import math
import re
from collections.abc import Iterable

import pandas as pd

from ..errors import InputError
from .notation import PATTERNS, is_reading, read_numbers
from .sheets import Sheet

log = logging.getLogger(__name__)

# A cell like this is a failed reading, not a heading or a footnote.
FAILED_READING = re.compile(
    r"(?i)n/?a|n\.a\.?|nan|-?inf|null|none|missing|[-–?.]+|#[A-Z/0]+[!?]?|=.*"
    r"|(?!(19|20)\d\d\b)(about|approx\.?|ca\.?|[-+<>~$€£])? ?\d\S*( \S+)?"  # 12 units, but not 2024 sales.
)
MISSING = r"(?i)|#?n/?a|n\.a\.?|nan|null|none|[-–]"
TOTAL = re.compile(r"(?i)\b((sub)?totals?|totale|sum|(zwischen|gesamt)?summe|somme|gesamt)\b")
# Such a word alone, or with others that only say of what or when.
QUALIFIER = (
    r"grand|sub|all|the|of|for|per|to|date|overall|units|sold|sales|demand|quantity|qty|hours|year|quarter|month|week"
    r"|ytd|(fy|[qhw])?\d+|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
)
TOTAL_LABEL = re.compile(rf"(?i)\W*(({QUALIFIER})\W+)*{TOTAL.pattern[4:]}(\W+({QUALIFIER}))*\W*")
FOOTNOTE = re.compile(
    r"(?i)(mean|average|avg|median|min|max|count|mittelwert):?|(source|notes?|quelle|stand):.*"
)


def header_line(sheet: Sheet, column: int) -> int:
    """The line of a column's heading, or 0 if it has none."""
    top = sheet.cells.head(1000)
    started = (
        top[column].map(is_reading).astype(bool) | top[column].map(FAILED_READING.fullmatch).notna()
    ).cummax()
    above, filled = top[column][~started], (top != "").sum(axis=1)
    line = max(above.index[above != ""], default=0)
    # A full row right under another is a row of data with text in it.
    while line - 1 in above.index and above[line - 1] and filled[line - 1] >= filled[line] > 1:
        line -= 1
    return int(line)


def data_lines(sheet: Sheet, column: int, header: int, source: str, unseen: float = 0.0) -> pd.Index:
    """`unseen` is the column's sum over the sheet's middle, if it has one."""
    below = sheet.cells[sheet.cells.index > header]
    sums = _Sums(below[column], sheet.middle.lines if sheet.middle else range(0), unseen)
    totals, doubtful = _totals(below, column, sums)
    # A series may start late, and end early.
    late = below.index[below[column].str.fullmatch(MISSING).cummin()]
    below = below if len(late) == len(below) else below.drop(late)
    end = len(below)
    while end and (below.index[end - 1] in totals or _is_footer(below.iloc[end - 1], column)):
        end -= 1
    if not end:
        raise InputError(f"{source} holds no numbers. Check that it is the right column.")
    if len(inside := below.index[:end].intersection(totals)):
        raise InputError(
            f"{source} has a total among its numbers, on {sheet.quote(inside)}. Delete or rename it."
        )
    if end > 3 and sums.adds_up(last := below.index[end - 1], []):
        if any(below.loc[last].drop(column)) or not any(below.iloc[end - 2].drop(column)):
            log.warning("%s: line %s equals the sum of the rest, but is read as data.", source, last)
        else:
            end -= 1  # It lacks the label that the other rows have.
    refuse_spilled(sheet, header or below.index[0], below.index[:end])
    if len(lines := below.index[:end].intersection(doubtful)):
        log.warning("%s: %s is no sum of the rows above, so it is read as data.", source, sheet.quote(lines))
    for place, lines in (
        ("above", sheet.cells.index[sheet.cells.index < header].append(late)),
        ("below", below.index[end:]),
    ):
        if len(lines):
            log.warning("%s: left out %s, %s the numbers.", source, sheet.quote(lines), place)
    empty = below.index[end - 1] - below.index[0] + 1 - end - len(sums.skipped)
    if sheet.cells.shape[1] == 1 and empty > 0:
        log.warning(
            "%s: skipped empty lines among the numbers (%s). Write 0 where that is meant.", source, empty
        )
    return below.index[:end]


class _Sums:
    """The running sums of a column, under either decimal mark."""

    def __init__(self, cells: pd.Series, skipped: range, unseen: float) -> None:
        marks = PATTERNS if cells.str.contains("[.,]").any() else ["."]
        self.readings = [read_numbers(cells, mark, hours=True) for mark in marks]
        self.sums = [
            numbers.fillna(0).cumsum() + unseen * (numbers.index >= skipped.stop) for numbers in self.readings
        ]
        self.skipped = skipped

    def adds_up(self, line: int, totals: list[int]) -> bool:
        """Whether a line holds the sum of those above it, or of those since the last of the `totals`."""
        for numbers, sums in zip(self.readings, self.sums, strict=True):
            above = sums[line] - numbers[line]
            candidates = [above - numbers[totals].sum(), above - sums[totals[-1]]] if totals else [above]
            if numbers[line] > 0 and any(math.isclose(numbers[line], total) for total in candidates):
                return True
        return False


def _totals(below: pd.DataFrame, column: int, sums: _Sums) -> tuple[list[int], list[int]]:
    """The lines that are totals, and those that only begin like one. A word in a remark makes neither."""
    words = below.apply(lambda cells: cells.isin(list(filter(TOTAL.search, cells.unique().tolist()))))
    totals: list[int] = []
    doubtful: list[int] = []
    lines = below.index[words.any(axis=1)]
    for line in lines if 2 * len(lines) <= len(below) else ():  # In most rows, the word is part of the data.
        position = words.loc[line].idxmax()
        text, leads = below.at[line, position], position <= column
        is_label, is_short = bool(TOTAL_LABEL.fullmatch(text)), len(text.split()) <= 4
        if (is_label and leads) or (
            (is_label or (leads and is_short)) and line > below.index[1] and sums.adds_up(line, totals)
        ):
            totals.append(line)
        elif is_label or (leads and TOTAL.match(text)):
            doubtful.append(line)
    return totals, doubtful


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
    holds_data = is_reading(row[column]) or FAILED_READING.fullmatch(row[column])
    return (
        not holds_data
        or bool(re.fullmatch(MISSING, row[column]))
        or bool(FOOTNOTE.fullmatch(next(filter(None, row))))
    )


def fix_for(cells: Iterable[str]) -> str:
    """What to do about cells that are no numbers."""
    if any(text.startswith("=") for text in cells):
        return "A formula there was never calculated: open the workbook in a spreadsheet, and save it."
    return "Correct or delete those rows."
