"""Where in time each row of a table lies, going by any of its columns: dates, months, weeks or plain counts.

A label such as Q3 FY26 has *fields*, which work like the wheels of an odometer, also across columns. The one
that changes most often counts the periods, and the others must agree with it.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells.names import numberings
from ..cells.spans import nearest_above
from ..tables.table import Table
from .days import ORDERS, read_dates
from .periods import DAYS_IN

UNITS = {  # From the finest on, with the words for each in a label or a heading.
    "day": r"d|day|tag|jour|d[ií]a|giorno|日",
    "week": r"w|wk|cw|kw|week|woche|kalenderwoche|semaine|semana|settimana|vecka|uke|uge|周|週",
    "month": r"m|mo|mth|month|monat|mois|mes|mês|mese|maand|月|월",
    "period": r"p|per|period|periode|période|periodo",
    "quarter": r"q|qtr|quarter|quartal|trimestre|kvartal|kwartaal",
    "half": r"h|half|halbjahr|semester",
    "year": r"y|yr|fy|gj|year|jahr|année|annee|año|anno|ano|jaar|år|rok|年|년",
}
DATE = r"date|datum|fecha|data"
FILLER = (
    r"no|nr|num|number|id|index|name|label|of|the|in|iso|fiscal|calendar|plan|planning|forecast|start|end"
)
FILLER += r"|starting|ending|beginning|commencing|from"
FISCAL = re.compile(r"(?i)fy|gj|fiscal|financial|geschäfts")
# After which a count may start again: in a year first, and then in a shorter span.
CYCLES = dict(day=(7, 5, 6, 28, 29, 30, 31, 365, 366), week=(52, 53, 4, 5, 13), month=(12, 3), quarter=(4,))
CYCLES |= {"half": (2,), "year": (), "period": (12, 13, 4, 7, 52, 53), "": (12, 4, 7, 52, 53)}
LONGEST_HOLIDAY = 4  # Working days.
AGO = re.compile(r"(?i)(\b|_)(ago|back|before|prior|vor)(\b|_)")
MINUS_OR_HYPHEN = re.compile(r"(?i)t|t ?[-−] ?\d+")  # Nobody can tell which way T-1, T-2 runs.
TOKEN = re.compile(r"\d+|[^\W\d_]+")


class Calendar(NamedTuple):
    """One reading of where the rows lie in time."""

    position: int  # Of the column that counts the periods.
    times: Any  # Of each row, in any unit. NaN where a row is not labelled like the others.
    steps: Any  # From each row to the next, in periods.
    unit: str = ""
    doubt: str = ""  # What had to be assumed to read it so, for a warning.
    columns: tuple[int, ...] = ()  # All that it was read from.
    are_days: bool = False  # Whether its times are days since 1970.
    has_rivals: bool = False  # Whether day and month could as well be the other way round.
    labels: Any = None  # Of each row, as a tuple of its fields.

    @property
    def is_in_order(self) -> bool:
        return bool((self.steps == 1).all())


class Field(NamedTuple):
    """One number or name within a column's labels, such as the 3 of Q3 FY26, with its value in each row."""

    position: int
    values: Any
    unit: str
    is_firm: bool  # Whether it is surely about time.
    is_named: bool = False  # Whether it holds the names of months or of weekdays.

    @property
    def changes(self) -> int:
        """How often the value differs from that of the row before."""
        return int(np.count_nonzero(np.nan_to_num(np.diff(self.values))))


def calendar_of(
    table: Table, columns: Sequence[int], order: str | None = None, way: int = 1, is_asked_for: bool = False
) -> Calendar | None:
    """The calendar that fits these columns best, from dates or else from counts; None if none tells the time.

    `order` is that of day and month, and a `way` of -1 reverses the rows.
    If it `is_asked_for`, a column is about time whatever its heading.
    """
    unit_of = {position: _unit_of_heading(table.heading(position)) for position in columns}
    unit_of = {position: unit or "" for position, unit in unit_of.items()} if is_asked_for else unit_of
    dated = []
    fields = []
    for position in sorted(columns, key=lambda position: unit_of[position] is None):
        texts = [*table.cells(position).texts()][::way]
        if readings := [days[::way] for days in _as_dates(table, position, texts, unit_of[position], order)]:
            dated.append((position, readings))
        else:
            fields += _fields(position, texts, table.heading(position), unit_of[position])
    counted = [*_by_counting(fields, table)]
    for position, readings in dated:
        changes = np.count_nonzero(readings[0][1:] != readings[0][:-1])
        has_a_rival = bool(counted) and (unit_of[position] is None or changes < len(table.rows) - 1)
        if changes and not (has_a_rival and any(calendar.is_in_order for calendar in counted)):
            return _best([_by_dates(position, days) for days in readings])
    return _best(counted) if counted else None


def _best(readings: list[Calendar]) -> Calendar:
    """The best of several readings: one in order without a doubt, or else with the most single steps.

    Where readings of dates disagree, the one that is evenly spaced wins. Failing that, the result
    `has_rivals`.
    """
    if len(readings) == 1:
        return readings[0]
    for calendar in readings:
        if calendar.is_in_order and not calendar.doubt:
            return calendar
    best = max(readings, key=lambda calendar: np.count_nonzero(calendar.steps == 1))
    if not best.are_days or all(np.array_equal(x.times, best.times, equal_nan=True) for x in readings):
        return best
    # Rows in any order are still evenly spaced, if they are read rightly.
    even = [x for x in readings if (_in_periods(np.diff(np.unique(x.times))) == 1).all()]
    if len(even) == 1:
        return even[0]
    return best._replace(steps=np.diff(best.times) if best.doubt else best.steps, has_rivals=True)


def _unit_of_word(word: str) -> str:
    """The unit of time that a word names, such as week for KW; blank if it names none."""
    return next((unit for unit, words in UNITS.items() if re.fullmatch(words, word.casefold())), "")


def _words_of(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def _unit_of_heading(heading: str) -> str | None:
    """The finest unit of time in a heading, which is blank for Date.

    None unless the heading speaks of time alone, like Week no and unlike Sales last month.
    """
    words = [word for word in _words_of(heading) if not re.fullmatch(FILLER, word)]
    units = [_unit_of_word(word) if len(word) > 1 or not word.isascii() else "" for word in words]
    if not words or not all(
        unit or re.fullmatch(DATE, word) for unit, word in zip(units, words, strict=True)
    ):
        return None
    return next((unit for unit in UNITS if unit in units), "")


def _as_dates(
    table: Table, position: int, texts: list[str], headed: str | None, order: str | None
) -> list[Any]:
    """An array of the rows' days for each order of day and month that fits; an empty list if none does.

    `headed` is the heading's unit, or None if it is not about time. Bare numbers need such a heading.
    """
    filled = [*filter(None, texts)]
    if not filled or all(re.fullmatch(r"\d{1,4}(\.0)?", text) for text in filled):
        return []
    is_typed = (typed := table.typed(position)) is not None and typed.dtype.kind not in "iuf"
    if headed is None and not is_typed and any(re.fullmatch(r"\d{1,5}([.,]\d+)?", text) for text in filled):
        return []
    readings = []
    for trial_order in [order] if order else [None, *ORDERS]:
        with suppress(InputError):
            days = read_dates(table, position, trial_order, headed or "").days
            if 2 * np.count_nonzero(~np.isnat(days)) > len(filled):
                readings.append(days)
            if trial_order is None:
                break
    most = max((np.count_nonzero(~np.isnat(days)) for days in readings), default=0)
    readings = [days for days in readings if np.count_nonzero(~np.isnat(days)) == most]
    # The first of each month is far more likely than the first days of January.
    return [days for days in readings if (days.astype("M8[M]") == days).all()][:1] or readings


def _by_dates(position: int, days: Any) -> Calendar:
    """The calendar of these days. Daily rows step by working days, and any others by their median gap."""
    times = np.where(np.isnat(days), np.nan, days.astype(float))
    gaps = np.diff(times)
    median_gap = _usual(gaps)
    if median_gap > 1 or np.isnan(times).any():
        return Calendar(position, times, _in_periods(gaps), _unit_of_days(median_gap), "", (position,), True)
    # Day 0 is a Thursday, so adding 3 makes Monday 0.
    weekdays = (days.astype(int) + 3) % 7
    is_open = np.isin(range(7), weekdays)
    if np.ptp(times) < 14:  # Too short to tell which days are always closed.
        is_open[:5] = True
    steps = np.busday_count(days[:-1], days[1:], is_open.tolist())
    return _with_holidays(Calendar(position, times, steps, "day", "", (position,), True))


def _with_holidays(calendar: Calendar) -> Calendar:
    """The calendar with gaps of up to LONGEST_HOLIDAY working days as single steps, and a doubt to say so."""
    is_holiday = (calendar.steps > 1) & (calendar.steps <= 1 + LONGEST_HOLIDAY)
    if not is_holiday.any():
        return calendar
    doubt = (
        f"lacks {int((calendar.steps[is_holiday] - 1).sum())} of its working days, which count as holidays"
    )
    return calendar._replace(steps=np.where(is_holiday, 1, calendar.steps), doubt=doubt)


def _usual(gaps: Any) -> float:
    """The lower median of the positive gaps; infinite if there are none."""
    forward = np.sort(gaps[gaps > 0])
    return float(forward[(len(forward) - 1) // 2]) if len(forward) else np.inf


def _in_periods(gaps: Any) -> Any:
    """The gaps as multiples of their median, where 0.5 to 1.5 counts as exactly 1, and NaN as 0.

    Months differ in length, also as four weeks and five, and a holiday may move a date.
    """
    shares = gaps / _usual(gaps)
    return np.where((shares >= 0.5) & (shares <= 1.5), 1.0, np.nan_to_num(shares))


def _unit_of_days(days: float) -> str:
    """The unit of time that is about this many days long, within a fifth; blank if none is."""
    return next((unit for unit, length in DAYS_IN.items() if 0.8 <= days / length <= 1.2), "")


def _fields(position: int, texts: list[str], heading: str, headed: str | None) -> list[Field]:
    """The fields of a column's labels, for each language in which they may name months or weekdays.

    Only the commonest form of label counts. A blank repeats the label above in a column of years, as in a
    pivot, or in one that is half blank or more. Elsewhere it is NaN.
    """
    texts = [re.sub(r"^(\d+)\.0$", r"\1", text) for text in texts]
    if all(MINUS_OR_HYPHEN.fullmatch(text) for text in texts):
        return []
    texts = _counted_up(texts, heading)
    is_filled = np.array([*map(bool, texts)])
    tokens = [TOKEN.findall(texts[row]) for row in nearest_above(is_filled)]
    words = {token for own in tokens for token in own if not token.isdecimal()}
    found = []
    for kind in ("months", "days") if max(map(len, tokens)) == 1 else ("months",):
        for names in numberings(words, kind):
            if 2 * sum(any(token in names for token in own) for own in tokens) > len(tokens):
                found += _fields_with(position, tokens, heading, headed, names, kind.removesuffix("s"))
    found = found or _fields_with(position, tokens, heading, headed, {}, "")
    is_sparse = 2 * is_filled.sum() <= len(texts) or headed == "year"
    return [x if is_sparse else x._replace(values=np.where(is_filled, x.values, np.nan)) for x in found]


def _counted_up(texts: list[str], heading: str) -> list[str]:
    """The labels renumbered from 1 if they count periods before now, as -2 or as 2 weeks ago do."""
    if not all(re.fullmatch(r"[-−+]?\d{1,9}", text) for text in texts):
        return texts
    numbers = np.array([int(text.replace("−", "-")) for text in texts])
    if AGO.search(heading):
        numbers = -np.abs(numbers)
    return [*map(str, numbers - numbers.min() + 1)] if numbers.min() < 0 else texts


def _fields_with(
    position: int,
    tokens: list[list[str]],
    heading: str,
    headed: str | None,
    names: dict[str, int],
    named_unit: str,
) -> list[Field]:
    """A field for each number or name in the commonest form of label, with NaN in rows of another form.

    `tokens` has each row's words and numbers. `names` numbers the months or weekdays, whose unit is
    `named_unit`. `headed` is the heading's unit. There are no fields unless most rows share one form.
    """

    def form_of(own: list[str]) -> tuple[str, ...]:
        """The tokens with # for a number, and @ for a month or weekday."""
        return tuple("#" if x.isdecimal() else "@" if x in names else x.casefold() for x in own)

    forms = [*map(form_of, tokens)]
    form, count = Counter(forms).most_common(1)[0]
    if 2 * count <= len(forms):
        return []
    fields = []
    for place in (place for place, part in enumerate(form) if part in "#@"):
        values = np.array(
            [
                names.get(own[place]) or float(own[place][:15]) if row_form == form else np.nan
                for own, row_form in zip(tokens, forms, strict=True)
            ]
        )
        # The unit is the word before the number. In other scripts it may follow, as in 3月.
        beside = [*form[place + 1 : place + 2]] if not "".join(form).isascii() else []
        unit = next(filter(None, map(_unit_of_word, [*beside, *form[max(place - 1, 0) : place]])), "")
        if len(form) > 1 and 1900 < np.nanmin(values) <= np.nanmax(values) < 2200:
            unit = "year"
        is_named = form[place] == "@"
        is_firm = (
            is_named
            or bool(headed)
            or (bool(unit) and (len(form) > 2 or len(form[0]) > 1 or unit != "period"))
        )
        fields.append(Field(position, values, named_unit if is_named else unit, is_firm, is_named))
    if not fields:
        return []
    # The heading is about the finest field, and a bare number beside that is its year.
    finest = max(fields, key=lambda field: (field.changes, field.is_named))
    unit = finest.unit or headed or ""
    beside_unit = "year" if unit not in ("", "day") else ""
    is_a_count = len(form) > 1 or position == 1 or any(map(_unit_of_word, _words_of(heading)))
    units = [unit if field is finest else field.unit or beside_unit for field in fields]
    fields = [field._replace(unit=own) for field, own in zip(fields, units, strict=True)]
    return [field for field in fields if field.is_firm or is_a_count]


def _by_counting(fields: list[Field], table: Table) -> Iterator[Calendar]:
    """A calendar for each field that may count the periods, checked against any coarser fields.

    A field that is not surely about time gives one only if it steps by 1 throughout, or by -1.
    """
    rank = {unit: place for place, unit in enumerate([*UNITS, ""])}
    by_unit = {field.unit: field for field in fields if field.is_firm or field.unit == "year"}
    firm = [field for field in fields if field.is_firm and field.changes and field.unit != "year"]
    columns = tuple({field.position: None for field in fields if field.is_firm})
    if days := _days_of_months(fields, by_unit):
        yield days._replace(columns=columns)
        return
    year = by_unit.get("year")
    if not firm and year and year.changes == len(year.values) - 1:
        firm = [year]
    if firm:
        finest = max(firm, key=lambda field: (field.changes, -rank[field.unit]))
        coarser = [x for x in fields if x.is_firm and x.position != finest.position]
        if year:
            coarser.append(year)
        is_fiscal = bool(year) and any(
            FISCAL.search(f"{table.heading(k)} {table.cells(k)[:1].texts()[0]}") for k in columns
        )
        # A slice [::2] is a field's position, unit and is_named.
        for field in (x for x in firm if x[::2] == finest[::2]):  # Each language has its own numbers.
            calendar = _by_one_field(field, year if year is not field else None, is_fiscal)
            if not _runs_one_way(calendar, year):
                between = sorted((x for x in coarser if x and x is not year), key=lambda x: rank[x.unit])
                calendar = calendar._replace(times=_unsorted_times(field, between, year, is_fiscal))
            labels = [*zip(field.values, *(other.values for other in coarser if other), strict=True)]
            yield calendar._replace(columns=columns, labels=labels)
        return
    for field in fields:
        calendar = _by_one_field(field, None, False)._replace(columns=(*columns, field.position))
        if calendar.is_in_order or (len(field.values) > 2 and (calendar.steps == -1).all()):
            yield (
                calendar
                if year is None
                else calendar._replace(steps=calendar.steps * (np.diff(year.values) >= 0))
            )


def _runs_one_way(calendar: Calendar, year: Field | None) -> bool:
    """Whether the rows are sorted by time, from either end."""
    steps = np.append(np.diff(calendar.times), np.diff(year.values) if year else [])
    return not ((steps < 0).any() and (steps > 0).any())


def _unsorted_times(finest: Field, between: list[Field], year: Field | None, is_fiscal: bool) -> Any:
    """Times for rows in any order, from each row's own fields, taken like the digits of one number.

    The fields `between` the finest and the year come with the finer first.
    """
    if is_fiscal and finest.is_named:  # Nothing tells the month in which that year starts.
        return np.full(len(finest.values), np.nan)
    if year is not None and np.nanmax(finest.values) > max(CYCLES[finest.unit], default=0):
        return finest.values  # They count on across the years.
    times, span = 0.0, 1.0
    for field in finest, *between, *([year] if year else []):
        times += span * field.values
        span *= np.nanmax(field.values)
        if field is finest and span > 13:  # Weeks of the year, which need no month or quarter.
            return times + (span * year.values if year else 0)
    return times


def _days_of_months(fields: list[Field], by_unit: dict[str, Field]) -> Calendar | None:
    """The calendar of dates whose parts have a column each, or that lack their year, as 8-Mar does.

    None unless the fields hold a month and a day of the month.
    """
    month = by_unit.get("month")
    if month is None:
        return None
    day_fields = [
        x
        for x in fields
        if not x.is_named and x is not month and (x.unit == "day" or x.position == month.position)
    ]
    day = max(day_fields, key=lambda field: field.changes, default=None)
    if day is None or 2 * day.changes <= len(day.values) or not np.max(day.values) <= 31:
        return None
    year = by_unit.get("year")
    if has_year := year is not None and year is not day and np.min(year.values) > 1900:
        years = year.values
    else:
        # A fall of more than six months starts a new year.
        years = 2024 + np.append(0, np.cumsum(np.diff(month.values) < -6))  # A leap year has every date.
    if np.isnan(months := 12 * (years - 1970) + month.values - 1).any():
        return None
    days = months.astype(int).astype("M8[M]").astype("M8[D]") + (day.values - 1).astype(int)
    if has_year:
        return _by_dates(day.position, days)
    gaps = np.diff(days).astype(float)
    if _usual(gaps) > 1:
        return Calendar(day.position, days.astype(float), _in_periods(gaps), _unit_of_days(_usual(gaps)))
    # Without the year the weekdays are unknown, so any gap of up to five days is one step.
    return Calendar(day.position, days.astype(float), np.where((gaps > 0) & (gaps < 6), 1, gaps), "day")


def _by_one_field(field: Field, year: Field | None, is_fiscal: bool) -> Calendar:
    """The calendar in which one field counts the periods, and may start again, as week 1 follows week 52.

    Unless the field names weekdays, the `year` must agree with it. A fiscal year may begin at any count.
    """
    if field.is_named and field.unit == "day":
        return _by_weekdays(field)
    # Named months always number twelve. A bare count may start again after any of its usual cycles.
    cycles = CYCLES[field.unit][:1] if field.is_named else CYCLES[field.unit]
    steps = _steps_across_restarts(field, cycles)
    times = np.where(np.isnan(field.values), np.nan, _from_step_to_step(field.values, steps))
    unit = field.unit if field.unit in DAYS_IN else ""
    if field.is_named and len(steps) > 1 and (steps == 3).all():  # Jan, Apr, Jul stand for quarters.
        steps = steps / 3
        unit = "quarter"
    if year is None:
        return Calendar(field.position, times, steps, unit)
    year_steps = np.diff(year.values)
    doubt = ""
    # The first two cycles are those of a whole year, such as 52 and 53 weeks.
    if cycles and np.nanmax(field.values) <= max(cycles[:2]) and not is_fiscal:
        year_turns = year_steps == 1
        count_restarts = np.diff(field.values) < 0
        if (year_turns != count_restarts)[steps == 1].any():
            doubt = "changes its year where no year begins, so its years count as fiscal ones"
    # Where the year falls or skips one, a step of 0 marks the rows as out of order.
    steps = np.where(np.isin(year_steps, (0, 1)) | np.isnan(year_steps), steps, 0)
    return Calendar(field.position, times, steps, unit, doubt)


def _by_weekdays(field: Field) -> Calendar:
    """A weekday that never comes is one on which the firm is closed, so it makes no gap."""
    open_days = np.unique(field.values)
    steps = np.diff(np.searchsorted(open_days, field.values)) % len(open_days)
    times = np.where(np.isnan(field.values), np.nan, np.append(0, np.cumsum(steps)))
    doubt = "may run backwards" if len(field.values) == 2 and field.values[0] > field.values[1] else ""
    return Calendar(field.position, times, steps, "day", doubt)


def _steps_across_restarts(field: Field, cycles: tuple[int, ...]) -> Any:
    """From each row to the next, in periods. They are negative where the rows run backwards."""
    values = field.values
    steps = np.diff(values)
    # Halves alternate, so their order tells no direction.
    runs_backwards = np.count_nonzero(steps == -1) > np.count_nonzero(steps == 1) and field.unit != "half"
    way = -1 if runs_backwards else 1
    # From the end of any cycle to its start is one step, as from week 52 or 53 to week 1.
    low = np.minimum(values[:-1], values[1:])
    high = np.maximum(values[:-1], values[1:])
    starts_again = (way * steps < 0) & (low <= 1) & np.isin(high, cycles)
    # A fall by over half a cycle has passed its end too: from week 51 to week 2 is three steps.
    if cycles and field.unit and np.nanmax(values) <= max(cycles):
        steps = np.where(way * steps < -cycles[0] / 2, steps + way * cycles[0], steps)
    return np.where(starts_again, way, steps)


def _from_step_to_step(values: Any, steps: Any) -> Any:
    """The times that these steps lead to. Across a row without a label, the labels on either side count."""
    known = pd.Series(values).ffill().bfill().to_numpy()
    return known[0] + np.append(0, np.cumsum(np.where(np.isnan(steps), np.diff(known), steps)))
