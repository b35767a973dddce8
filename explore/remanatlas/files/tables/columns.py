"""Find a sheet's columns and its header: by name, or by a guess where nothing else fits."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ...errors import InputError, likely_meant, listing
from ..cells.notation import DURATION, WITH_UNIT, is_reading, looks_numeric
from ..cells.sheets import Sheet
from .headings import GRADE, UNIT, looks_like_labels, loosely, names_a_measure

HEADER_ROWS = 200
# A cell like this is a failed reading, not a heading or a footnote.
FAILED_READING = re.compile(
    r"(?i)n/?a|n\.a\.?|nan|-?inf|null|none|missing|[-–?.]+|#[A-Z/0]+[!?]?|=.*"
    r"|(?!(19|20)\d\d\b)(about|approx\.?|ca\.?|[-+<>~$€£])? ?\d\S*( \S+)?"  # 12 units, but not 2024 sales.
)
INDEX = re.compile(r"|Unnamed: 0|\.\.\.1|index")


def is_meant_as_a_number(text: str) -> bool:
    return is_reading(text) or bool(FAILED_READING.fullmatch(text))


def named(sheet: Sheet, option: str, name: Any) -> tuple[int, int | None]:
    """The position of a column, and the line of its heading if it was found by that."""
    top = sheet.top.head(1 if sheet.is_headed else HEADER_ROWS)
    if sheet.is_headed and str(name) in top.values:
        return int((top.iloc[0] == str(name)).idxmax()), 1
    if not isinstance(name, str | int):
        raise InputError(f"With a file, {option} names a column. Give its heading, or its position from 1.")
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
    matches = top.isin([text for text in set(top.values.flat) if loosely(text) == loosely(wanted)])
    if not matches.any(axis=None):
        known = [*filter(None, sheet.top.loc[_fullest_text_row(sheet)])]
        advice = "".join(f" Did you mean {close}?" for close in likely_meant(str(name), known)[:1])
        raise InputError(
            f"{sheet.source} has no column {name!r}. Its headings are {listing(known, 100)}.{advice}"
        )
    # A title may repeat the column's name, so the fullest row that has it is the header.
    line = (top != "")[matches.any(axis=1)].sum(axis=1).idxmax()
    found = top.loc[line][matches.loc[line]]
    found = found[found == wanted] if (found == wanted).any() else found
    if len(found) > 1:
        raise InputError(
            f"{sheet.source} has {name!r} in columns {listing(found.index)}. Give {option} as a position."
        )
    return int(found.index[0]), int(line)


def _fullest_text_row(sheet: Sheet) -> int:
    """The line near the top with the most cells of text, which is the likeliest header."""
    top = sheet.top.head(1 if sheet.is_headed else HEADER_ROWS)
    return top.map(lambda text: bool(text) and not is_meant_as_a_number(text)).sum(axis=1).idxmax()


def header_line(sheet: Sheet, column: int, is_entry: Callable[[str], Any] = is_meant_as_a_number) -> int:
    """The line of a column's heading: the text above its first entry. 0 if it has none."""
    top = sheet.top
    above = top[column][~top[column].map(lambda text: bool(is_entry(text))).cummax()]
    if sheet.is_headed or len(above) == len(top):
        return _fullest_text_row(sheet)
    line = max(above.index[above != ""], default=0)
    filled = (top != "").sum(axis=1)
    # A full row right under another is a row of data with text in it, or one of units.
    while line - 1 in above.index and above[line - 1] and filled[line - 1] > 1:
        if not (filled[line - 1] >= filled[line] > 1 or UNIT.fullmatch(above[line])):
            break
        line -= 1
    return int(line)


def header_above_grades(sheet: Sheet, column: int, is_grade: Callable[[str], bool], option: str) -> int:
    """The line of the header over a column of grades, or 0 if there is none.

    Text above the first known grade may be an unknown one, so it takes more to make it a heading.
    """
    cells = sheet.top[column]
    above = cells[~cells.map(is_grade).cummax() & (cells != "")]
    if len(headings := above.index[above.map(lambda text: bool(GRADE.search(text))).astype(bool)]):
        return int((sheet.top.loc[headings] != "").sum(axis=1)[::-1].idxmax())
    for other in numeric_columns(sheet):
        if other != column and (line := header_line(sheet, other)):
            return line
    line = header_line(sheet, column, is_grade)
    if line and (cells == cells[line]).sum() == 1:
        raise InputError(
            f"In {sheet.source}, {cells[line]!r} on line {line} could be a heading or an unknown grade. "
            f"Set {option}column to it if it is a heading, and otherwise add it to {option}grades."
        )
    return 0


def numeric_columns(sheet: Sheet) -> list[int]:
    """The positions of the columns with at least a quarter as many numbers as the one with the most.

    A column of row numbers counts only if there is no other. Cells such as 35% or 1:15 are numbers too, lest
    a column of ids beside them pass for the only numbers.
    """
    counts = (
        sheet.top.map(
            lambda text: is_reading(text) or text.startswith("=") or bool(WITH_UNIT.fullmatch(text))
        )
        .iloc[int(sheet.is_headed) :]
        .sum()
    )
    columns = [
        int(column) for column in counts.index if counts[column] and 4 * counts[column] >= counts.max()
    ]
    return [column for column in columns if not is_index(sheet, column)] or columns


def is_index(sheet: Sheet, position: int) -> bool:
    """Whether this column is the row numbers that pandas or R puts first, under no heading of their own."""
    top = sheet.top
    if position != 1 or top.shape[1] < 2 or 1 not in top:
        return False
    top = top[(top.drop(columns=1) != "").any(axis=1)]  # A title or a footer is a lone cell.
    if top.empty:
        return False
    header, numbers = top.iloc[0], top[1].iloc[1:]
    is_headed = INDEX.fullmatch(header[1]) and not any(map(is_reading, header))
    return bool(is_headed and len(numbers) and numbers.str.fullmatch(r"\d+").all() and numbers.is_unique)


def other_columns(sheet: Sheet, taken: Collection[int]) -> list[int]:
    """The positions of the columns that are not `taken`, and do not just number the rows."""
    return [position for position in sheet.top if position not in taken and not is_index(sheet, position)]


def only_numeric(sheet: Sheet, prefix: str, taken: Collection[int]) -> int:
    """The one column of measurements that is not `taken`. None, several, or mere labels are refused."""
    columns = [column for column in numeric_columns(sheet) if column not in taken]
    top = sheet.top
    if not columns:
        lack = "no rows under its header, and so no" if len(top) == 1 else "no"
        first = sheet.quote(np.arange(min(len(top), 3)))
        raise InputError(f"{sheet.source} has {lack} column of plain numbers; see {first}.")
    lines = {column: header_line(sheet, column) for column in columns}
    headings = {column: top.at[line, column] if line else str(column) for column, line in lines.items()}
    times = [column for column in columns if top[column].map(DURATION.fullmatch).any()]
    if measures := [column for column in columns if names_a_measure(headings[column])]:
        columns = [column for column in columns if column not in times or column in measures]  # Times of day.
    if len(columns) > 1:
        could_be_one = sheet.delimiter == "," and list(top) == [1, 2]
        comma = f", or set {prefix}decimal to ',' if it is one column" if could_be_one else ""
        raise InputError(
            f"{sheet.source} has several numeric columns: {listing(headings[column] for column in columns)}. "
            f"Name one with {prefix}column{comma}."
        )
    cells = top[columns[0]].iloc[int(sheet.is_headed) :]
    heading = headings[columns[0]]
    alone = top.shape[1] == 1 + len(taken)
    if looks_like_labels(heading, cells[cells.map(is_reading).astype(bool)], alone) or (
        times and not measures
    ):
        raise InputError(
            f"In {sheet.source}, the only numeric column, {heading}, looks like identifiers, dates "
            f"or times of day. Name the column to read with {prefix}column."
        )
    return columns[0]


def has_columns(sheet: Sheet, names: Collection[Any], numeric: Any = None) -> bool:
    """Whether a sheet has these headings, and numbers where they are needed.

    `numeric` is the name of a column that must hold numbers, or True if any column will do, or None.
    """
    try:
        found = {name: named(sheet, "column", name) for name in names}
    except InputError:
        return False
    if numeric is None:
        return True
    column, header = (None, None) if numeric is True else found[numeric]
    cells = sheet.top if column is None else sheet.top.loc[sheet.top.index > (header or 0), [column]]
    # A named column needs one number, and any other needs two.
    return bool((cells.map(is_reading).to_numpy(bool).sum(axis=0) > (column is None)).any())
