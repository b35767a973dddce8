"""A table with a row for each period, in order and without a gap."""

import calendar
import logging
import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..cells.notation import looks_numeric
from ..cells.sources import open_sheet
from ..dates.days import LOOKS_LIKE_A_DAY, NO_DATE, PERIOD, column_of_periods, read_dates
from ..tables.rows import FOOTNOTE
from ..tables.table import Table
from ..tables.totals import TOTAL_LABEL
from .records import below_header, has_records

log = logging.getLogger(__name__)

CYCLES = (4, 7, 12, 52, 53)  # After which a count of periods starts again.
MONTHS = {name[:length].lower(): k for k, name in enumerate(calendar.month_name) for length in (3, 4, 9) if k}
COUNT = re.compile(r"(?i)([a-z]*)[ #]*(\d{1,9})(\.0)?")  # As in 7, Q3 and Week 12.
YEAR = re.compile(r"(?i)(fiscal )?year|jahr|fy")


def read_forecast(
    data: Any, options: Mapping[str, Any], prefix: str, is_wanted: Callable[[str], bool], most: int
) -> tuple[int, list[tuple[str, NDArray[np.float64]]], list[str]]:
    """The number of periods, the wanted columns with their headings, and the other headings over numbers."""

    def is_known(heading: str) -> bool:
        return is_wanted(heading) or heading.lower() == "period"

    sheet = open_sheet(data, options, prefix, partial(has_records, is_known))
    table = below_header(Table(sheet, prefix, options), is_known, "periods", most, _names_a_period)
    headings = {k: text for k, text in sheet.top.loc[table.header].items() if text}
    wanted = [k for k in headings if is_wanted(headings[k])]
    if is_known(headings[first := min(headings)]) and any(map(is_wanted, _texts(table, first))):
        raise InputError(f"{sheet.source} has its periods side by side. Transpose it, to give each a row.")
    columns = table.numbers(*wanted)
    for position, values in zip(wanted, columns, strict=True):
        table.refuse(np.isnan(values), position, "a gap", "Give every period a number.")
    _refuse_odd_rows(table, wanted, [k for k in sheet.top.columns if k not in wanted])
    if not sheet.is_headed:
        log.info("%s", table.account())
    others = [
        k
        for k in headings
        if k not in wanted and not (PERIOD.search(headings[k]) or YEAR.fullmatch(headings[k]))
    ]
    return (
        len(table.rows),
        [(headings[k], values) for k, values in zip(wanted, columns, strict=True)],
        [headings[k] for k in others if table.holds(k, looks_numeric).any()],
    )


def _texts(table: Table, position: int) -> list[str]:
    return [str(text) for text in table.cells(position).texts()]


def _names_a_period(text: str) -> bool:
    return bool(LOOKS_LIKE_A_DAY.fullmatch(text) or COUNT.fullmatch(text) or _month_of(text))


def _month_of(text: str) -> int | None:
    return MONTHS.get(text.lower().rstrip("."))


def _refuse_odd_rows(table: Table, wanted: list[int], others: list[int]) -> None:
    if others and others[0] < min(wanted, default=0):
        is_summary = [
            bool(FOOTNOTE.fullmatch(x) or TOTAL_LABEL.fullmatch(x)) for x in _texts(table, others[0])
        ]
        table.refuse(np.array(is_summary), others[0], "a summary among its periods", "Delete such rows.")
    position = _column_of_labels(table, wanted, others)
    steps = _steps(table, position) if position is not None and len(table.rows) > 1 else None
    if position is not None and steps is not None:
        fix = "Give each period one row, from the earliest on."
        table.refuse(np.append(False, steps != 1), position, "a gap or a step out of order", fix)
    elif table.sheet.empty:  # Some programs put an empty line after every row, the header too.
        steps = np.diff(table.lines, prepend=table.header or 0)
        if (wide := steps[1:] > steps.min()).any():
            line = table.lines[wide.argmax()] + 1
            raise InputError(f"{table.sheet.source} has a gap on line {line}. Fill it, or delete that row.")


def _column_of_labels(table: Table, wanted: list[int], others: list[int]) -> int | None:
    if found := column_of_periods(table, wanted):
        return found[0]
    for position in others:
        texts = _texts(table, position)
        are_years = YEAR.fullmatch(table.heading(position)) and len({*texts}) == len(texts)
        if are_years or 2 * sum(bool(_month_of(text)) for text in texts) > len(texts):
            return position
    return None


def _steps(table: Table, position: int) -> Any:
    """From each row to the next, in periods. None if the column does not tell."""

    def tells(is_read: Any) -> bool:
        if is_usual := 2 * np.count_nonzero(is_read) > len(is_read):
            fix = "Name it like the others, or delete the row if it sums them up."
            table.refuse(~np.array(is_read, bool), position, "no period", fix)
        return bool(is_usual)

    texts = _texts(table, position)
    months = np.array([_month_of(text) or 0 for text in texts])
    if tells(months):
        return np.diff(months) % 12
    days = np.array([NO_DATE])
    with suppress(InputError):  # Nobody has asked for these dates.
        days = read_dates(table, position).days
    if not YEAR.fullmatch(table.heading(position)) and tells(~np.isnat(days)):
        return _steps_between(days)
    counts = [COUNT.fullmatch(text) for text in texts]
    words = [count[1].lower() if count else None for count in counts]
    usual = Counter(words).most_common(1)[0][0]
    if usual is None or not tells([word == usual for word in words]):
        return None
    numbers = np.array([int(count[2]) for count in counts if count])
    return np.where(np.isin(numbers[:-1], CYCLES) & (numbers[1:] == 1), 1, np.diff(numbers))


def _steps_between(days: Any) -> Any:
    """Months differ in length, and working days leave out the weekends."""
    steps = np.diff(days).astype(int)
    if steps.min() >= 28 and np.ptp(steps) > 0:
        steps = np.diff(days.astype("M8[M]")).astype(int)
    elif steps.min() == 1 and np.is_busday(days).all():
        steps = np.busday_count(days[:-1], days[1:])
    return steps / max(steps.min(), 1)
