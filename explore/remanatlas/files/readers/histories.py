"""A firm's records as values: a column of numbers, a log of orders, or a list of grades."""

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, listing, suggest
from ..cells.names import numberings
from ..cells.notation import is_percentage, is_reading
from ..cells.sheets import Sheet
from ..cells.sources import open_sheet
from ..dates.calendars import calendar_of
from ..dates.days import MAY_BE_A_DATE, NO_DATE, Dates, order_in_time, read_dates, repeated_date
from ..dates.periods import PERIODS, Span, totals_by_period, whole_periods
from ..reading import once, warn
from ..tables.columns import (
    has_columns,
    header_above_grades,
    header_line,
    is_index,
    is_meant_as_a_number,
    numeric_columns,
    only_numeric,
    other_columns,
)
from ..tables.filters import Filter, names_a_total, wanted_values
from ..tables.headings import loosely, plain
from ..tables.labels import WORD
from ..tables.rows import Body, leave_out_blank_ends
from ..tables.sides import on_its_side, turned
from ..tables.table import Table
from ..tables.units import Measure, Numbers
from .orders import fill_in_orders

YEARS = range(1950, 2101)
DATED = {"date", "period", "date_order", "since", "until", "fill"}
NAMES_A_GRADE = re.compile(r"(?i)quali|condition|zustand|rating")

MOST_LABELLED = 20_000  # Rows, whose labels are searched for an order in time.


class Reading(NamedTuple):
    source: str
    values: pd.Series  # By line, or by period.
    weights: Any  # One for each value, or None.
    tell: Callable[[str], None]  # Says in one line what was read, and what became of the other rows.
    by_date: Any = None  # The order of the values in time, where their rows have dates.
    days: Any = None  # Of each graded core, where a column of dates is named.


def _open(
    prefix: str, options: Mapping[str, Any], numeric: Any = None
) -> tuple[Table, dict[str, int], Filter]:
    """The table, the columns that the options name, and their filter."""
    names = {option: options[option] for option in ("column", "date", "weights") if option in options}
    wanted = [
        name for name in (*names.values(), *wanted_values(prefix, options)) if isinstance(name, str | int)
    ]
    sheet = open_sheet(options["data"], options, prefix, lambda top: has_columns(top, wanted, numeric))
    if (side := _as_if_upright(sheet, prefix, options)) is not None:
        sheet, options = side
        names = {option: options[option] for option in ("column", "date", "weights") if option in options}
    table = Table(sheet, prefix, options)
    columns = {option: table.find(option, name) for option, name in names.items()}
    if len(set(columns.values())) < len(columns):
        raise InputError(f"{listing(prefix + option for option in names)} must be different columns.")
    return table, columns, Filter(table)


def _as_if_upright(
    sheet: Sheet, prefix: str, options: Mapping[str, Any]
) -> tuple[Sheet, Mapping[str, Any]] | None:
    """The sheet turned and the options to read it with, if periods or grades are its columns. Else None."""
    names = [options[option] for option in ("column", "weights") if isinstance(options.get(option), str)]
    if names and on_its_side(sheet, is_heading := partial(_is_among, names)):
        return turned(sheet, is_heading), options
    if names or "column" in options or "grades" in options or len(sheet.lines) > len(sheet.top):
        return None
    rows = [row for row in sheet.top.values.tolist() if sum(map(bool, row)) > 1]
    if not (rows and _are_periods(rows[0][1:]) and all(_is_a_series(row[1:]) for row in rows[1:])):
        return None
    # With a row for each product, the filter names the one to read.
    wanted = wanted_values(prefix, options)
    if len(rows) == 2 and not wanted:
        return turned(sheet, partial(_is_among, [])), {**options, "column": 2}
    if len(wanted) == 1 and _is_among([*wanted], rows[0][0]):
        kept = {option: value for option, value in options.items() if option != "where"}
        return turned(sheet, partial(_is_among, [])), kept | {"column": str(*wanted.values())}
    return None


def _is_among(names: list[Any], text: str) -> bool:
    return loosely(text) in map(loosely, names)


def _are_periods(texts: list[str]) -> bool:
    """Whether these are three or more labels of periods: mostly months, or alike but for their numbers.

    Bare numbers must mostly count up by 1.
    """
    forms = Counter(re.sub(r"\d+", "#", text) for text in texts if re.search(r"\d", text))
    if len(texts) < 3 or all(map(is_reading, texts)):
        return (
            len(texts) > 2 and all(map(str.isdecimal, texts)) and np.median(np.diff([*map(int, texts)])) == 1
        )
    if 2 * max(forms.values(), default=0) > len(texts):
        return True
    words = {word for text in texts for word in WORD.findall(text)}
    return any(2 * len(months) > min(len(texts), 12) for months in numberings(words))


def _is_a_series(texts: list[str]) -> bool:
    """Whether most of these cells are numbers."""
    return 2 * sum(map(is_reading, texts)) > len(texts)


def read_values(prefix: str, options: Mapping[str, Any]) -> Reading:
    """Read a column of numbers, of which each row is one observation, with any weights."""
    name = options.get("column", True)
    table, columns, where = _open(prefix, options, name if isinstance(name, str | int) else None)
    taken = [*columns.values(), *where.columns.values()]
    column = columns.get("column") or only_numeric(table.sheet, prefix, taken)
    taken.append(column)
    if table.header is None:
        table.header = header_line(table.sheet, column)
    body = Body(
        table, column, lambda: table.holds(column, is_meant_as_a_number), [column], where.asks_for_totals
    )
    where.apply()
    body.finish()
    leave_out_blank_ends(table, column, table.blank(column), table.rows)
    values, weights = _with_weights(table, columns, {column: "count" if prefix == "demand_" else "reading"})
    if max(float(options.get(end, 0)) for end in ("best", "worst")) > 1:  # The scale is in per cent.
        values = np.where(
            table.holds(column, is_percentage) & (table.typed(column) is None), 100 * values, values
        )
    source = f"{table.source(column)}{where}"
    if not table.header and "column" not in options and _starts_with_a_year(values):
        raise InputError(
            f"In {source}, {values[0]:.0f} on line {table.lines[0]} could be a heading or a value. Set "
            f"{prefix}column to it if it is a heading, and otherwise to the column's position, {column}."
        )
    if table.sheet.top.shape[1] == 1 and (empty := np.ptp(table.lines) + 1 - _rows_spanned(table)):
        warn(f"{source}: skipped empty lines among the numbers ({empty}). Write 0 where that is meant.")
    if prefix == "demand_" and (repeat := repeated_date(table, taken)):
        warn(
            f"{source}: dates such as {repeat[1]} repeat, yet each row counts as one period. If the rows are "
            "orders, give demand_date and demand_period; to pick one product or site, demand_where."
        )
    tell = _teller(table, column, where)
    return Reading(
        source,
        pd.Series(values, table.lines),
        weights,
        tell,
        _in_time(table, taken, values),
        _days(table, columns),
    )


def _days(table: Table, columns: Mapping[str, int]) -> Any:
    """The date of each row in use, if a column of them is named."""
    if "date" not in columns:
        return None
    days = read_dates(table, columns["date"]).days
    table.refuse(np.isnat(days), columns["date"], "no date", "Write dates such as 2025-12-31.")
    return days


def _in_time(table: Table, taken: list[int], values: Any) -> Any:
    """The rows' indices from the earliest on, if dates tell that, and otherwise None.

    Values that only rise or fall may have been sorted. If they are labelled with consecutive periods, they
    were not, and the rows' own order is returned.
    """
    order = order_in_time(table, taken)
    steps = np.diff(values)
    if order is None and 1 < len(values) <= MOST_LABELLED and ((steps >= 0).all() or (steps <= 0).all()):
        calendar = calendar_of(table, other_columns(table.sheet, taken))
        if calendar and calendar.unit and calendar.is_in_order:
            return np.arange(len(values))
    return order


def _teller(table: Table, column: int, where: Filter) -> Callable[[str], None]:
    """A function that logs what was read. In its text, {} stands for the column and any filter."""
    return lambda what: table.tell(what.replace("{}", f"column {table.heading(column)}{where}"))


def _rows_spanned(table: Table) -> int:
    return table.rows[-1] - table.rows[0] + 1


def _with_weights(table: Table, columns: Mapping[str, int], others: dict[int, Measure]) -> list[Any]:
    """An array of numbers for each column in `others`, and last the weights or None."""
    if "weights" not in columns:
        return [*Numbers(table, others).all_of_them(), None]
    table.refuse(table.blank(columns["weights"]), columns["weights"], "no weight", "Give each row one.")
    return Numbers(table, others | {columns["weights"]: "reading"}).all_of_them()


def _starts_with_a_year(values: Any) -> bool:
    """Whether the first value could be a heading: a year, and over twice or under half all the others."""
    first, rest = values[0], values[1:]
    return len(rest) > 0 and first in YEARS and (first > 2 * rest.max() or first < rest.min() / 2)


def read_grades(prefix: str, options: Mapping[str, Any], grades: Mapping[str, float]) -> Reading:
    """Read a column of grades as the wear that `grades` gives each, with any weights.

    Unless it is named, the column is the one with by far the most known grades.
    """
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
    if "column" not in columns:
        _warn_of_other_grades(table, column, [*columns.values(), *where.columns.values()])
    amounts = [columns["weights"]] if "weights" in columns else []
    body = Body(table, column, lambda: table.cells(column).matching(is_grade), amounts, where.asks_for_totals)
    where.apply()
    body.finish()
    fix = f"{prefix}grades has {listing(grades, 20)}; add it there, or correct those rows."
    table.refuse(~body.is_entry & ~table.blank(column), column, "an unknown grade", fix)
    leave_out_blank_ends(table, column, ~body.is_entry, table.rows)
    codes, texts = table.cells(column).distinct()
    values = pd.Series(np.array([*map(wear_of, texts)])[codes], table.lines)
    source = f"{table.source(column)}{where}"
    weights = _with_weights(table, columns, {})[0]
    return Reading(source, values, weights, _teller(table, column, where), days=_days(table, columns))


def _warn_of_other_grades(table: Table, column: int, taken: list[int]) -> None:
    """Warn if another column's heading suggests grades more strongly than that of the `column` in use."""

    def strength(position: int) -> int:
        heading = table.heading(position)
        return 2 if re.search(r"(?i)grad(e|ing)", heading) else int(bool(NAMES_A_GRADE.search(heading)))

    others = [position for position in table.sheet.top if position not in (column, *taken)]
    if others and strength(rival := max(others, key=strength)) > strength(column):
        warn(
            f"{table.sheet.source}: the grades are read from {table.heading(column)}, which has those of "
            f"{table.prefix}grades, and not from {table.heading(rival)}. Name one with {table.prefix}column."
        )


class _Log:
    """A log of orders, as far as it can be read before its filter. So one serves every product."""

    def __init__(self, prefix: str, options: Mapping[str, Any]) -> None:
        table, columns, self.where = _open(prefix, options)
        self.date = date = columns["date"]
        self.column = column = columns.get("column")
        if table.header is None:
            table.header = header_line(table.sheet, date, MAY_BE_A_DATE.match)
        self.body = Body(
            table,
            date,
            lambda: table.holds(date, MAY_BE_A_DATE.match),
            [column] if column else [],
            self.where.asks_for_totals,
        )
        fill_in_orders(table, date, column, self.where.columns.values())
        self.dates = read_dates(table, date)
        self.days = np.full(len(table.sheet.lines), NO_DATE)
        self.days[table.rows] = self.dates.days

    @classmethod
    def of(cls, prefix: str, options: Mapping[str, Any]) -> "_Log":
        """The one that this reading has for these options, whichever values they ask for."""
        wanted = wanted_values(prefix, options)
        filter_by = tuple((name, names_a_total(value)) for name, value in wanted.items())
        data = options["data"]
        source = os.fspath(data) if isinstance(data, str | os.PathLike) else id(data)
        others = repr([(option, options[option]) for option in sorted(options.keys() - {"data", "where"})])
        # The data is kept beside its log, so that nothing else can get its id.
        return once(("log", source, prefix, filter_by, others), lambda: (cls(prefix, options), data))[0]

    @cached_property
    def unused_numbers(self) -> list[int]:
        """The numeric columns beside the dates and the filter."""
        sheet = self.body.table.sheet
        top = sheet.top
        numeric = {*numeric_columns(sheet), *(k for k in top if top[k].map(is_reading).sum() > 1)}
        unused = numeric - {self.date, *self.where.columns.values()}
        return sorted(position for position in unused if not is_index(sheet, position))


def read_orders(prefix: str, options: Mapping[str, Any]) -> Reading:
    """Read a log of dated orders, and sum it over each whole period. Without quantities, rows are counted."""
    period = _period_of(prefix, options)
    limits = Span.wanted(prefix, options)
    log = _Log.of(prefix, options)
    date, column, days = log.date, log.column, log.days
    body = log.body.copy()
    table = body.table
    where = log.where.for_values(table, wanted_values(prefix, options))
    where.apply()
    body.finish()
    table.refuse(np.isnat(days[table.rows]), date, "no date", "Write dates such as 2025-12-31.")

    if not limits.holds(days[table.rows]).any():
        raise InputError(
            f"{table.sheet.source}{where} has no order from {prefix}since to {prefix}until. "
            f"Its dates run from {days[table.rows].min()} to {days[table.rows].max()}."
        )
    table.leave_out(days[table.rows] < limits.first, f"before {prefix}since", warns=False)
    table.leave_out(days[table.rows] > limits.last, f"after {prefix}until", warns=False)
    dates = _without_blank_ends(table, column, days[table.rows], log.dates) if column else log.dates
    if not column and log.unused_numbers:
        warn(
            f"{table.sheet.source}: each row counts as one unit, and the numbers in "
            f"{listing(map(table.heading, log.unused_numbers), 30)} go unused. "
            f"To sum a column, name it with {prefix}column."
        )
    find_periods = partial(whole_periods, dates, limits, period, table.sheet.source, prefix)
    periods, span = once((log, "periods"), find_periods) if dates is log.dates else find_periods()
    table.leave_out(~span.holds(days[table.rows]), f"in a {period} that is not whole", warns=False)

    amounts = Numbers(table, {column: "count"}).all_of_them()[0] if column else None
    totals = totals_by_period(days[table.rows], amounts, periods, period, table.sheet.source)
    source = f"{table.source(column or date)}{where}{'' if column else ', counting rows'}"
    return Reading(source, totals, None, _teller(table, column or date, where))


def _without_blank_ends(table: Table, column: int, days: Any, dates: Dates) -> Dates:
    """Leave out the blank quantities before a series starts or after it ends, and cut `dates` to match.

    `days` are those of the rows in use, and `dates` those of the whole file.
    """
    blank = table.blank(column)
    leave_out_blank_ends(table, column, blank, days)
    if not blank.any():
        return dates
    first = days[~blank].min()
    last = days[~blank].max()
    outside = ((dates.days < first) & (days.min() < first)) | ((dates.days > last) & (days.max() > last))
    return dates._replace(days=dates.days[~outside])


def _period_of(prefix: str, options: Mapping[str, Any]) -> str:
    """The period by which orders are summed. Options that do not go together are refused."""
    if "date" not in options or "period" not in options:
        needy = [
            option for option in ("since", "until", "fill") if option in options and "date" not in options
        ]
        raise InputError(
            "".join(f"{prefix}{option} needs {prefix}date. " for option in needy[:1])
            + f"{prefix}date and {prefix}period go together. The periods are {listing(PERIODS)}."
        )
    period = period_named(options["period"])
    if "weights" in options:
        raise InputError(
            f"{prefix}weights does not go with {prefix}date. Name the quantities with {prefix}column."
        )
    return period


def period_named(value: Any) -> str:
    """The checked value of `demand_period`."""
    period = str(value).strip().lower()
    if period not in PERIODS:
        raise InputError(f"demand_period = {value!r} is not a choice. {suggest(period, PERIODS)}")
    return period
