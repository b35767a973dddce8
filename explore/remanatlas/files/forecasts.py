"""A table with a row for each period, in order and without a gap."""

import calendar
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .dates import PERIOD, column_of_periods, read_dates
from .notation import looks_numeric
from .records import below_header, has_records
from .sources import open_sheet
from .table import Table

log = logging.getLogger(__name__)

CYCLES = (4, 7, 12, 52, 53)  # After which a count of periods starts again.
MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}


def read_forecast(
    data: Any, options: Mapping[str, Any], prefix: str, is_wanted: Callable[[str], bool], most: int
) -> tuple[int, list[tuple[str, NDArray[np.float64]]], list[str]]:
    """The number of periods, the wanted columns with their headings, and the other headings over numbers."""

    def is_known(heading: str) -> bool:
        return is_wanted(heading) or heading.lower() == "period"

    sheet = open_sheet(data, options, prefix, partial(has_records, is_known))
    table = below_header(Table(sheet, prefix, options), is_known, "periods", most)
    headings = {k: text for k, text in sheet.top.loc[table.header].items() if text}
    wanted = [k for k in headings if is_wanted(headings[k])]
    columns = table.numbers(*wanted)
    for position, values in zip(wanted, columns, strict=True):
        table.refuse(np.isnan(values), position, "a gap", "Give every period a number.")
    _refuse_missing_rows(table, wanted)
    if not sheet.is_headed:
        log.info("%s", table.account())
    others = [k for k in headings if k not in wanted and not PERIOD.search(headings[k])]
    return (
        len(table.rows),
        [(headings[k], values) for k, values in zip(wanted, columns, strict=True)],
        [headings[k] for k in others if table.holds(k, looks_numeric).any()],
    )


def _refuse_missing_rows(table: Table, wanted: list[int]) -> None:
    found = column_of_periods(table, wanted)
    steps = _steps(table, found[0]) if found and len(table.rows) > 1 else None
    if found and steps is not None:
        fix = "Give each period one row, from the earliest on."
        table.refuse(np.append(False, steps != 1), found[0], "a gap or a step out of order", fix)
    elif table.sheet.empty and (steps := np.diff(table.lines)).size and (steps > steps.min()).any():
        line = table.lines[np.argmax(steps > steps.min())] + 1
        raise InputError(f"{table.sheet.source} has a gap on line {line}. Fill it, or delete the empty row.")


def _steps(table: Table, position: int) -> Any:
    """From each row to the next, in periods. None if the column does not tell."""
    texts = [str(text).lower() for text in table.cells(position).texts()]
    if all(text[:3] in MONTHS and text.isalpha() for text in texts):
        return np.diff([MONTHS[text[:3]] for text in texts]) % 12
    with suppress(InputError):  # Nobody has asked for these dates.
        if not np.isnat(days := read_dates(table, position).days).any():
            return _steps_between(days)
    counts = [text.lstrip("abcdefghijklmnopqrstuvwxyz #").removesuffix(".0") for text in texts]
    if not all(count.isdecimal() and len(count) < 10 for count in counts):
        return None
    numbers = np.array(counts, int)
    return np.where(np.isin(numbers[:-1], CYCLES) & (numbers[1:] == 1), 1, np.diff(numbers))


def _steps_between(days: Any) -> Any:
    """Months differ in length, and working days leave out the weekends."""
    steps = np.diff(days).astype(int)
    if steps.min() >= 28 and np.ptp(steps) > 0:
        steps = np.diff(days.astype("M8[M]")).astype(int)
    elif steps.min() == 1 and np.is_busday(days).all():
        steps = np.busday_count(days[:-1], days[1:])
    return steps / max(steps.min(), 1)
