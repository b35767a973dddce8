"""A table with a row for each period, in order and without a gap."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError
from ..dates.calendars import Calendar, calendar_of
from ..dates.days import ORDERS
from ..reading import warn
from ..tables.records import Records, Vocabulary
from ..tables.rows import FOOTNOTE
from ..tables.table import Table

AS_THEY_STAND = "or set periods_order to rows to take them as they stand"


def read_forecast(
    data: Any, options: Mapping[str, Any], vocabulary: Vocabulary, most: int
) -> tuple[int, list[tuple[str, NDArray[np.float64]]], list[str]]:
    """The number of periods, the columns by their names, and the other headings over numbers."""
    if isinstance(data, pd.DataFrame) and not data.index.name and _are_years(data.index):
        data = data.rename_axis("year")
    records = Records(data, options, "periods_", vocabulary, bare="period")
    table = records.table
    order = table.choice("order", "rows", "reversed", *ORDERS)
    way = -1 if order == "reversed" else 1
    records.keep_rows("periods", most, None)
    labels = records.others
    if 1 not in (*labels, *records.names, *records.told) and _are_years(table.cells(1).texts()):
        labels = [1, *labels]  # They stand under no heading, like the numbers of rows.
    calendar = calendar_of(table, labels, order if order in ORDERS else None, way)
    numbers = records.numbers(calendar.unit if calendar and calendar.is_in_order else "")
    columns = dict(zip(numbers.values, numbers.all_of_them(), strict=True))
    for position, values in columns.items():
        table.refuse(np.isnan(values), position, "a gap", "Give every period a number.")
    how = "in the order of the rows" if order == "rows" else _check_order(records, calendar, way)
    table.tell(f"{len(table.rows):,} periods of {records.in_words() or 'no parameter'}, {how}")
    nothing = np.full(len(table.rows), np.nan)  # For a key that takes no number, which the model refuses.
    found = [(name, columns.get(position, nothing)[::way]) for position, name in records.names.items()]
    return len(table.rows), found, records.unused(*(calendar.columns if calendar else ()))


def _are_years(labels: Iterable[Any]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d", str(label)) for label in labels)


def _check_order(records: Records, calendar: Calendar | None, way: int) -> str:
    """Returns in words how the order is known."""
    table = records.table
    if len(table.rows) == 1:
        return "which needs no order"
    if calendar is None:
        return _without_a_calendar(records, way)
    fix = f"Name it like the others, or delete the row, {AS_THEY_STAND}."
    table.refuse(np.isnan(calendar.times)[::way], calendar.position, "no period", fix)
    fix = f"Give each period one row, from the earliest on, {AS_THEY_STAND}."
    if np.nanmax(np.diff(calendar.times)) < 0:
        fix = f"The rows seem to run backwards. Set periods_order to reversed, {AS_THEY_STAND}."
    elif table.holds(calendar.position, lambda shape: shape[:1].isdigit() and shape.count("1") > 3).any():
        fix += " To settle the order of day and month, set it to dmy, mdy or ymd."
    table.refuse(
        np.append(False, calendar.steps != 1)[::way], calendar.position, "a gap or a step out of order", fix
    )
    _refuse_several_series(records, calendar, way)
    if calendar.doubt:
        warn(f"{table.source(calendar.position)} {calendar.doubt}.")
    return f"in the order of {table.heading(calendar.position)}"


def _refuse_several_series(records: Records, calendar: Calendar, way: int) -> None:
    """The same labels may come again in a later year, but not in the same year, or for another product."""
    table, labels = records.table, calendar.labels or []
    firsts: dict[Any, int] = {}
    earlier = np.array([firsts.setdefault(label, row) for row, label in enumerate(labels)], int)
    if not (repeats := earlier < np.arange(len(labels))).any():
        return
    is_dated = any(1900 < field < 2200 for field in labels[0])
    for position in (position for position in records.others if position not in calendar.columns):
        texts = table.cells(position).texts()[::way]
        changes = np.flatnonzero(texts[1:] != texts[:-1]) + 1
        is_dated |= len(changes) > 0 and bool((earlier[changes] == 0).all())
    if is_dated:
        fix = f"If the table has several products or sites, keep one, {AS_THEY_STAND}."
        table.refuse(repeats[::way], calendar.position, "a period that came before", fix)


def _without_a_calendar(records: Records, way: int) -> str:
    table = records.table
    labels = [k for k in records.others if table.holds(k, lambda shape: shape.strip("01.,- ")).any()]
    for position in labels[:1]:
        is_summary = table.cells(position).matching(FOOTNOTE.fullmatch)
        table.refuse(
            is_summary, position, "a summary among its periods", f"Delete such rows, {AS_THEY_STAND}."
        )
    _refuse_empty_lines(table)
    taken = "in the order of the rows" if way == 1 else "from the last row up"
    if labels and way == 1:
        warn(
            f"{table.sheet.source}: the order of the periods cannot be told from {table.heading(labels[0])}, "
            f"so they are taken {taken}. Set periods_order to rows if that is right."
        )
    return f"{taken}, as no column tells their order"


def _refuse_empty_lines(table: Table) -> None:
    """Some programs put an empty line after every row, the header too."""
    if not table.sheet.empty:
        return
    lines = table.sheet.lines
    steps = np.diff(lines)[np.maximum(table.rows[0] - 1, 0) : table.rows[-1]]
    if (wide := steps[1:] > steps.min()).any():
        line = lines[table.rows[0] + wide.argmax()] + 1
        raise InputError(
            f"{table.sheet.source} has a gap on line {line}. Fill it, or delete that row, {AS_THEY_STAND}."
        )
