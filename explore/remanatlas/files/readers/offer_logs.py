"""Read the offers of a spec: a log with a row for each core, or a table with a row for each period."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, listing
from ..cells.notation import is_reading
from ..dates.days import MAY_BE_A_DATE, NO_DATE, column_of_periods, read_dates
from ..dates.periods import PERIODS, Span, whole_periods
from ..reading import warn
from ..tables.columns import header_line, numeric_columns
from ..tables.filters import Filter, wanted_values
from ..tables.headings import plain
from ..tables.rows import Body
from ..tables.table import Table
from ..tables.units import Measure, Numbers
from .histories import period_named
from .offers import AGAINST, SIGNS, Offers, in_words, open_offers, with_times

PREFIX = "offers_"
ROLES = ("column", "acquired", "date", "reference", "by")
MEASURES: dict[str, Measure] = dict(column="money", acquired="count", reference="money")
UNEVEN = 0.1  # Offers whose deviation within a period exceeds this share of their mean are not one offer.
MANY_EMPTY = 0.1  # Of the periods.


class OfferLog(NamedTuple):
    """A row for each period, in the order of time."""

    offers: Any
    cores: Any
    times: Any  # Any count of time, or None. With a `period`, these are pandas' ordinals.
    going: Any  # Or None.
    period: str | None  # By which dated rows are summed.
    origin: str  # What was read, in words.


def values_by(options: Mapping[str, Any]) -> list[str]:
    """The values in the column `by` among the rows that are kept, each in its first spelling."""
    table, columns, where, body = _open(options)
    where.apply()
    body.finish()
    spellings: dict[str, str] = {}
    for text in table.cells(columns["by"])[~table.blank(columns["by"])].distinct()[1]:
        spellings.setdefault(plain(text), text)
    if not spellings:
        raise InputError(f"{table.source(columns['by'])}{where} is blank. Name another with offers_by.")
    return sorted(spellings.values())


def read_offer_log(options: Mapping[str, Any], period: Any) -> OfferLog:
    """The offer and the cores of each period. The options are the keys offers_*, without that prefix."""
    options = {key: value for key, value in options.items() if key != "by"}  # The filter has its value.
    table, columns, where, body = _open({**options, "period": period})
    source = f"{table.source(columns['column'])}{where}"
    dates = read_dates(table, columns["date"]) if _is_dated(table, columns) else None
    days = np.full(len(table.sheet.lines), NO_DATE)
    days[table.rows] = NO_DATE if dates is None else dates.days
    where.apply()
    body.finish()
    _warn_of_unused_columns(table, columns, where)
    if dates is None:
        log = _as_they_stand(table, columns)
        span = f"{len(log.offers):,} periods"
    else:
        table.refuse(
            np.isnat(days[table.rows]), columns["date"], "no date", "Write dates such as 2025-12-31."
        )
        if period is None:
            raise InputError(f"offers_date needs demand_period, by which it is summed: {listing(PERIODS)}.")
        period = period_named(period)
        limits = Span.wanted(PREFIX, options)
        if not limits.holds(days[table.rows]).any():
            raise InputError(f"{source} has no offer from offers_since to offers_until. Widen them.")
        periods, whole = whole_periods(dates, limits, period, table.sheet.source, PREFIX)
        table.leave_out(~whole.holds(days[table.rows]), f"outside the whole {period}s in use", warns=False)
        if not len(table.rows):
            raise InputError(f"{source} has no offer in a whole {period}. Take a shorter period.")
        log = _by_period(table, columns, days[table.rows], periods)._replace(period=period)
        span = f"{len(log.offers):,} {period}s, {whole.first} to {whole.last},"
    cores = f"{log.cores.sum():,.0f} cores in {span} from"
    table.tell(f"{cores} column {table.heading(columns['column'])}{where}")
    return log._replace(origin=f"{cores} {source}")


def _open(options: Mapping[str, Any]) -> tuple[Table, dict[str, int], Filter, Body]:
    """The table, its columns by role, their filter, and its body, which is still to be finished."""
    names = {role: options[role] for role in ROLES if role in options}
    wanted = [
        name for name in (*names.values(), *wanted_values(PREFIX, options)) if isinstance(name, str | int)
    ]
    table = open_offers(options["data"], options, PREFIX, wanted)
    columns = {role: table.find(role, name) for role, name in names.items()}
    if len(set(columns.values())) < len(columns):
        raise InputError(f"{listing(PREFIX + role for role in names)} must be different columns.")
    where = Filter(table)
    if "column" not in columns:
        columns["column"] = _column_of_offers(table, [*columns.values(), *where.columns.values()])
    offer = columns["column"]
    if table.header is None:
        table.header = header_line(table.sheet, offer)
    if columns.keys().isdisjoint(["date", "acquired"]):
        raise InputError(
            f"Each row of {table.sheet.source} counts as one core, and has no date to sum it by. "
            "Name the dates with offers_date, or the cores of each period with offers_acquired."
        )
    amounts = [columns["acquired"]] if "acquired" in columns else []
    key, is_entry = (
        (columns["date"], MAY_BE_A_DATE.match) if _is_dated(table, columns) else (offer, is_reading)
    )
    return (
        table,
        columns,
        where,
        Body(table, key, lambda: table.holds(key, is_entry), amounts, where.asks_for_totals),
    )


def _is_dated(table: Table, columns: Mapping[str, int]) -> bool:
    """Whether the rows are summed by date. Those of whole periods may have mere numbers or labels instead."""
    if "date" not in columns or "acquired" not in columns:
        return "date" in columns
    typed = table.typed(columns["date"])
    if typed is not None and typed.dtype.kind in "iuf":
        return bool(typed.median() >= 1000)  # As in text, a date has at least four digits.
    return bool(table.holds(columns["date"], MAY_BE_A_DATE.match).mean() > 0.5)


def _speaking_for(table: Table, role: str, taken: list[int]) -> list[int]:
    """The other columns of numbers whose headings speak for this role."""
    words = {k: in_words(table.heading(k)) for k in numeric_columns(table.sheet) if k not in taken}
    return [k for k in words if SIGNS[role].search(words[k]) and not AGAINST[role].search(words[k])]


def _column_of_offers(table: Table, taken: list[int]) -> int:
    numeric = numeric_columns(table.sheet)
    if table.header is None:
        table.header = max((header_line(table.sheet, k) for k in numeric), default=0)
    found = _speaking_for(table, "offers", taken)
    if len(found) != 1:
        raise InputError(
            f"In {table.sheet.source}, name what was paid for one core with offers_column. "
            f"The numeric columns are: {listing(map(table.heading, numeric)) or 'none'}."
        )
    return found[0]


def _warn_of_unused_columns(table: Table, columns: Mapping[str, int], where: Filter) -> None:
    taken = [*columns.values(), *where.columns.values()]
    source = table.sheet.source
    if "acquired" not in columns and (counts := _speaking_for(table, "acquired", taken)):
        warn(
            f"{source}: each row counts as one core, and {listing(map(table.heading, counts))} goes unused. "
            "To sum a column, name it with offers_acquired."
        )
    if "date" not in columns:
        found = column_of_periods(table, taken)
        warn(
            f"{source}: without dates no drift is allowed for, and the curve may be far off. Name them with "
            f"offers_date{f', such as {table.heading(found[0])}' if found else ''}."
        )


def _numbers(table: Table, columns: Mapping[str, int]) -> dict[str, Any]:
    """The offers, and any cores and going prices, of the rows in use."""
    roles = [role for role in MEASURES if role in columns]
    found = Numbers(table, {columns[role]: MEASURES[role] for role in roles}).all_of_them()
    numbers = dict(zip(roles, found, strict=True))
    for role, values in numbers.items():
        is_wrong = ~(values > 0) if role == "reference" else ~(values >= 0)
        fault = "no price above 0" if role == "reference" else "no number from 0 up"
        table.refuse(is_wrong, columns[role], fault, "Correct those rows.")
    return numbers


def _as_they_stand(table: Table, columns: Mapping[str, int]) -> OfferLog:
    """Each row is a period. Any labels or numbers of periods put them in order."""
    for option in table.options.keys() & {"since", "until"}:
        raise InputError(f"offers_{option} needs a column of dates such as 2025-12-31, in offers_date.")
    numbers = _numbers(table, columns)
    times = None
    order = np.arange(len(table.rows))
    if "date" in columns:
        table.options = {**table.options, "dates": table.options["date"]}
        times = with_times(Offers(None, None, None), table, []).times.astype(float)
        order = np.argsort(times, kind="stable")
        fix = "Pick one row for each with offers_where, or write dates, by which rows are summed."
        table.refuse(pd.Index(times).duplicated(), columns["date"], "a period again", fix)
        times = times[order]
    going = numbers["reference"][order] if "reference" in numbers else None
    return OfferLog(numbers["column"][order], numbers["acquired"][order], times, going, None, "")


def _by_period(table: Table, columns: Mapping[str, int], days: Any, periods: pd.PeriodIndex) -> OfferLog:
    """The cores of each period, and the mean that was paid for one."""
    numbers = _numbers(table, columns)
    offers = numbers["column"]
    starts = np.asarray(periods.start_time, "M8[D]")
    places = starts.searchsorted(days, "right") - 1
    rows = np.bincount(places, minlength=len(periods))
    cores = np.bincount(places, numbers.get("acquired"), len(periods)).astype(float)
    # An offer that brought nothing counts only where no other did.
    weights = np.where(cores[places] > 0, numbers.get("acquired", 1.0), 1.0)

    def mean(values: Any) -> Any:
        """In each period that has a row. The others take it from the one before, or else the one after."""
        sums = pd.Series(np.bincount(places, weights * values, len(periods)))
        return (sums / pd.Series(np.bincount(places, weights, len(periods)))).ffill().bfill().to_numpy()

    # Rounding in the sums must not pass for a move of the offer.
    means = np.array([float(f"{value:.12g}") for value in mean(offers)])
    source = table.source(columns["column"])
    if np.median(np.sqrt(mean((offers - means[places]) ** 2)) - UNEVEN * means) > 0:
        warn(
            f"{source} differs much within a period, and its mean is taken. "
            "If it goes by grade or product, give offers_by or offers_where."
        )
    # Where each row is a whole period, one without a row is unknown. In a log, it brought no cores.
    is_known = (
        rows > 0
        if "acquired" in columns and rows.max() == 1
        else np.arange(len(rows)) >= rows.nonzero()[0][0]
    )
    if (empty := np.count_nonzero(is_known & (rows == 0))) > MANY_EMPTY * is_known.sum():
        warn(
            f"{source}: {empty:,} periods have no row. They count as no cores, at the offer before. "
            "A longer demand_period would tell the curve better."
        )
    going = mean(numbers["reference"])[is_known] if "reference" in numbers else None
    return OfferLog(means[is_known], cores[is_known], periods.asi8[is_known].astype(float), going, None, "")
