"""A firm's records as values: a column of numbers, a log of orders, or a list of grades."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, listing, suggest
from ..cells.notation import is_reading
from ..cells.sources import open_sheet
from ..dates.days import MAY_BE_A_DATE, NO_DATE, Dates, order_in_time, read_dates, repeated_date
from ..dates.periods import PERIODS, Span, totals_by_period, whole_periods
from ..tables.columns import (
    has_columns,
    header_above_grades,
    header_line,
    is_meant_as_a_number,
    numeric_columns,
    only_numeric,
)
from ..tables.filters import Filter, wanted_values
from ..tables.headings import loosely, plain
from ..tables.rows import Body, leave_out_blank_ends
from ..tables.table import Table
from .orders import fill_in_orders

log = logging.getLogger(__name__)

YEARS = range(1950, 2101)
DATED = {"date", "period", "date_order", "since", "until"}


class Reading(NamedTuple):
    source: str
    values: pd.Series  # By line, or by period.
    weights: Any
    account: str  # What became of every row.
    by_date: Any = None  # The order of the values in time, where their rows have dates.


def _open(
    prefix: str, options: Mapping[str, Any], numeric: Any = None
) -> tuple[Table, dict[str, int], Filter]:
    """The table, the columns that the options name, and their filter."""
    names = {option: options[option] for option in ("column", "date", "weights") if option in options}
    wanted = [
        name for name in (*names.values(), *wanted_values(prefix, options)) if isinstance(name, str | int)
    ]
    sheet = open_sheet(options["data"], options, prefix, lambda top: has_columns(top, wanted, numeric))
    table = Table(sheet, prefix, options)
    columns = {option: table.find(option, name) for option, name in names.items()}
    if len(set(columns.values())) < len(columns):
        raise InputError(f"{listing(prefix + option for option in names)} must be different columns.")
    return table, columns, Filter(table)


def read_values(prefix: str, options: Mapping[str, Any]) -> Reading:
    name = options.get("column", True)
    table, columns, where = _open(prefix, options, name if isinstance(name, str | int) else None)
    taken = [*columns.values(), *where.columns.values()]
    column = columns.get("column") or only_numeric(table.sheet, prefix, taken)
    taken.append(column)
    if table.header is None:
        table.header = header_line(table.sheet, column)
    body = Body(
        table, column, lambda: table.holds(column, is_meant_as_a_number), column, where.asks_for_totals
    )
    where.apply()
    body.finish()
    leave_out_blank_ends(table, column, table.blank(column), table.rows)
    values, weights = _with_weights(table, columns, column)
    source = f"{table.source(column)}{where}"
    if not table.header and "column" not in options and _starts_with_a_year(values):
        raise InputError(
            f"In {source}, {values[0]:.0f} on line {table.lines[0]} could be a heading or a value. Set "
            f"{prefix}column to it if it is a heading, and otherwise to the column's position, {column}."
        )
    if table.sheet.top.shape[1] == 1 and (empty := np.ptp(table.lines) + 1 - _rows_spanned(table)):
        log.warning(
            "%s: skipped empty lines among the numbers (%s). Write 0 where that is meant.", source, empty
        )
    if prefix == "demand_" and (repeat := repeated_date(table, taken)):
        log.warning(
            "%s: dates such as %s repeat, yet each row counts as one period. If the rows are orders, "
            "give demand_date and demand_period; to pick one product or site, demand_where.",
            *(source, repeat[1]),
        )
    return Reading(
        source, pd.Series(values, table.lines), weights, table.account(), order_in_time(table, taken)
    )


def _rows_spanned(table: Table) -> int:
    return table.rows[-1] - table.rows[0] + 1


def _with_weights(table: Table, columns: Mapping[str, int], *others: int) -> list[Any]:
    """The numbers in the `others`, and then the weights or None."""
    if "weights" not in columns:
        return [*table.numbers(*others), None]
    table.refuse(table.blank(columns["weights"]), columns["weights"], "no weight", "Give each row one.")
    return table.numbers(*others, columns["weights"])


def _starts_with_a_year(values: Any) -> bool:
    first, rest = values[0], values[1:]
    return len(rest) > 0 and first in YEARS and (first > 2 * rest.max() or first < rest.min() / 2)


def read_grades(prefix: str, options: Mapping[str, Any], grades: Mapping[str, float]) -> Reading:
    table, columns, where = _open(prefix, options)
    wear = {form(name): value for form in (loosely, plain) for name, value in grades.items()}

    def wear_of(text: str) -> float:
        return wear.get(plain(text), wear.get(loosely(text), np.nan))

    def is_grade(text: str) -> bool:
        return not np.isnan(wear_of(text))

    if not (column := columns.get("column")):
        top = table.sheet.top.head(200).drop(columns=[*columns.values(), *where.columns.values()])
        counts = top.map(is_grade).sum()
        if len(top) == 1 and not counts.any():
            raise InputError(
                f"{table.sheet.source} has no rows with a known grade. Check that it is the right file."
            )
        if len(found := counts.index[2 * counts >= counts.max()]) != 1:
            raise InputError(f"In {table.sheet.source}, name the column of grades with {prefix}column.")
        column = int(found[0])
    if table.header is None:
        table.header = header_above_grades(table.sheet, column, is_grade, prefix)
    body = Body(table, column, lambda: table.cells(column).matching(is_grade), None, where.asks_for_totals)
    where.apply()
    body.finish()
    fix = f"{prefix}grades has {listing(grades, 20)}; add it there, or correct those rows."
    table.refuse(~body.is_entry & ~table.blank(column), column, "an unknown grade", fix)
    leave_out_blank_ends(table, column, ~body.is_entry, table.rows)
    codes, texts = table.cells(column).distinct()
    values = pd.Series(np.array([*map(wear_of, texts)])[codes], table.lines)
    return Reading(
        f"{table.source(column)}{where}", values, _with_weights(table, columns)[0], table.account()
    )


def read_orders(prefix: str, options: Mapping[str, Any]) -> Reading:
    period, limits = _period_of(prefix, options), Span.wanted(prefix, options)
    table, columns, where = _open(prefix, options)
    date, column = columns["date"], columns.get("column")
    if table.header is None:
        table.header = header_line(table.sheet, date, MAY_BE_A_DATE.match)
    body = Body(table, date, lambda: table.holds(date, MAY_BE_A_DATE.match), column, where.asks_for_totals)
    fill_in_orders(table, date, column, where.columns.values())
    dates, days = read_dates(table, date), np.full(len(table.sheet.lines), NO_DATE)
    days[table.rows] = dates.days
    where.apply()
    body.finish()
    table.refuse(np.isnat(days[table.rows]), date, "no date", "Write dates such as 2025-12-31.")

    if not limits.holds(days[table.rows]).any():
        raise InputError(
            f"{table.sheet.source}{where} has no order from {prefix}since to {prefix}until. "
            f"Its dates run from {days[table.rows].min()} to {days[table.rows].max()}."
        )
    table.leave_out(days[table.rows] < limits.first, f"before {prefix}since", warn=False)
    table.leave_out(days[table.rows] > limits.last, f"after {prefix}until", warn=False)
    if column:
        dates = _without_blank_ends(table, column, days[table.rows], dates)
    else:
        _warn_of_unused_numbers(table, [date, *where.columns.values()])
    periods, span = whole_periods(dates, limits, period, table.sheet.source)
    table.leave_out(~span.holds(days[table.rows]), f"in a {period} that is not whole", warn=False)

    amounts = table.numbers(column)[0] if column else None
    totals = totals_by_period(days[table.rows], amounts, periods, period, table.sheet.source)
    source = f"{table.source(column or date)}{where}{'' if column else ', counting rows'}"
    return Reading(source, totals, None, table.account())


def _without_blank_ends(table: Table, column: int, days: Any, dates: Dates) -> Dates:
    """Blank quantities before a series starts, or after it ends, shorten the span of the file's dates."""
    blank = table.blank(column)
    leave_out_blank_ends(table, column, blank, days)
    first, last = days[~blank].min(), days[~blank].max()
    outside = ((dates.days < first) & (days.min() < first)) | ((dates.days > last) & (days.max() > last))
    return dates._replace(days=dates.days[~outside])


def _period_of(prefix: str, options: Mapping[str, Any]) -> str:
    period = str(options.get("period")).strip().lower()
    if "date" not in options or "period" not in options:
        needy = [option for option in ("since", "until") if option in options and "date" not in options]
        raise InputError(
            "".join(f"{prefix}{option} needs {prefix}date. " for option in needy[:1])
            + f"{prefix}date and {prefix}period go together. The periods are {listing(PERIODS)}."
        )
    if period not in PERIODS:
        raise InputError(
            f"{prefix}period = {options['period']!r} is not a choice. {suggest(period, PERIODS)}"
        )
    if "weights" in options:
        raise InputError(
            f"{prefix}weights does not go with {prefix}date. Name the quantities with {prefix}column."
        )
    return period


def _warn_of_unused_numbers(table: Table, used: list[int]) -> None:
    top = table.sheet.top
    unused = {*numeric_columns(table.sheet), *(k for k in top if top[k].map(is_reading).sum() > 1)} - {*used}
    if unused:
        log.warning(
            "Each row counts as one unit, and the numbers in %s go unused. To sum a column, name it with %s.",
            listing(map(table.heading, sorted(unused)), 30),
            f"{table.prefix}column",
        )
