"""Dates as people save them. pandas reads each form; this module chooses among the forms."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, listing
from ..cells.names import ENGLISH, numberings
from ..cells.spans import DROPPED, Cells, nearest_above
from ..tables.headings import PERIOD, WEEK
from ..tables.table import Table

NO_DATE = np.datetime64("NaT", "D")
ORDERS = {"dmy": "%d-%m-%y", "mdy": "%m-%d-%y", "ymd": "%y-%m-%d"}
# Where the time of day stands. An order belongs to the day that is written, in whichever zone.
TIME = re.compile(
    r"(?i)((?<=[a-z] [ \d]\d)|(?<=[a-z] \d)) \d\d?:\d\d.*(?= \d{4}$)"  # With the year after it.
    r"|^\d\d?:\d\d(:\d\d)?(\s?[ap]m)?,?\s+"
    r"|((?<=\d)T|(?<=\d{4}):|,?\s+(at\s+|[-@]\s*)?)(\d\d?:\d\d|\d\d?(\.\d\d)?\s?[ap]\.?m\b).*|(?<=\d)T\d{4,}.*"
    r"|(?<=^\d{8})[-_ ]?\d{4}(\d\d(\.\d+)?)?Z?$"
    r"|(?<=^\d{5})[.,]\d*$"  # The fraction of a spreadsheet's serial number.
)
MONTHS = ENGLISH["months"].split()
NAME = r"[^\W\d_]{3,}"
WEEKDAY = r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
MAY_BE_A_DATE = re.compile(r"(?i)(?!.*(total|sum|source|:\s))(?=.*\d).{4,80}$")
LOOKS_LIKE_A_DAY = re.compile(
    r"(?i)\d{1,4}([-./ ])(\d\d?|[a-z]{3,9})\1\d{1,4}|[a-z]{3,9} \d\d?,? \d{4}|\d{4}[-/ ](W?\d\d|[a-z]{3,9})"
)
# The forms that leave no doubt, with their parts joined by -, by the span of time that they name.
FORMS = {
    "day": {
        r"\d{4}-\d\d?-\d\d?": ["%Y-%m-%d"],
        r"\d{8}": ["%Y%m%d"],
        r"\d\d?-[a-z]+-\d+": ["%d-%b-%y", "%d-%b-%Y", "%d-%B-%y", "%d-%B-%Y"],
        r"[a-z]+-\d\d?-\d\d": ["%b-%d-%y", "%B-%d-%y"],
        r"[a-z]+-\d\d?-\d{4}|\d{4}-[a-z]+-\d\d?": ["%b-%d-%Y", "%B-%d-%Y", "%Y-%b-%d", "%Y-%B-%d"],
        r"\d{4}-w\d\d?-\d": ["%G-w%V-%u"],
    },
    "week": {r"\d{4}-?w\d\d?": ["%G-w%V-%u", "%Gw%V-%u"]},
    "month": {
        r"\d{4}-(\d\d?|[a-z]+)|\d{4}m\d\d": ["%Y-%m", "%Y-%b", "%Y-%B", "%Ym%m"],
        r"(\d\d?|[a-z]+)-\d{4}|[a-z]+-\d\d": ["%m-%Y", "%b-%y", "%b-%Y", "%B-%y", "%B-%Y"],
    },
    "year": {r"\d{4}": ["%Y"]},
}
LONGEST_SPAN = 25  # Years. Short years that span more are more likely days of the month.
EARLIEST, LATEST = np.datetime64("1900-01-01"), np.datetime64("2200-01-01")


class Dates(NamedTuple):
    days: Any  # As datetime64[D], for each row; NaT where there is no date.
    grain: str  # The span of time that each names.


def _without_time(shape: str) -> str | None:
    """A date's shape with its time of day cut out, whose digits become DROPPED. None if it is no date."""
    if not MAY_BE_A_DATE.match(shape):
        return None
    day = TIME.sub(lambda time: DROPPED * len(re.findall("[0-9]", time[0])), shape, count=1)
    lacks_a_year = day != shape and re.fullmatch(r"(?i)([a-z]+\W+){1,2}\d\d?\W*", day)  # Jan 06 09:30
    return None if lacks_a_year else day


def _days_as_written(cells: Cells) -> tuple[Any, pd.Series]:
    """For each cell a code, and for each code its text without the time. It is blank if there is no date."""
    rows, days = cells.rewrite(_without_time)
    own, texts = days.distinct()
    codes = np.full(len(cells), len(texts))
    codes[rows] = own
    return codes, pd.Series([*texts, ""], dtype=object)


def column_of_periods(table: Table, ignored: Collection[int]) -> tuple[int, pd.Series, bool] | None:
    """The first column of dates or periods, if any.

    Returns its position, its first 5,000 texts without the time of day, and whether they look like dates.
    """
    rows = table.sheet.texts(table.rows[:5000]).drop(columns=list(ignored), errors="ignore")
    for position, column in rows.items():
        first = [TIME.sub("", text) for text in column.head(20) if text]
        is_dated = 2 * sum(bool(LOOKS_LIKE_A_DAY.fullmatch(text)) for text in first) > len(first)
        if is_dated or PERIOD.search(table.heading(position)):
            return position, column.map(lambda text: TIME.sub("", text)), is_dated
    return None


def repeated_date(table: Table, ignored: Collection[int]) -> tuple[str, str] | None:
    """The heading of the column of dates, and a date that rows share, if any.

    A blank repeats the one above.
    """
    if not (found := column_of_periods(table, ignored)):
        return None
    position, written, is_dated = found
    days = written.iloc[nearest_above(written.to_numpy() != "")]
    # Weeks 1 to 52 come again each year, which makes no two rows the same period.
    is_cycle = not is_dated and days.nunique() in (4, 7, 12, 52, 53)
    repeats = days[((days == days.shift()) if is_cycle else days.duplicated()) & (days != "")]
    return (table.heading(position), repeats.iloc[0]) if len(repeats) else None


def order_in_time(table: Table, ignored: Collection[int]) -> Any:
    """The rows from the earliest on, if a column gives each a date of its own."""
    if len(table.rows) <= 5000 and (found := column_of_periods(table, ignored)):
        with suppress(InputError):  # Nobody has asked for these dates.
            days = read_dates(table, found[0]).days
            return np.argsort(days) if len(np.unique(days[~np.isnat(days)])) == len(days) else None
    return None


def read_dates(table: Table, position: int, order: str | None = None, period: str = "") -> Dates:
    """The day that each cell of a column names, or the first day of its week, month, quarter or year.

    The `order` of day and month, and the `period` that is wanted, are those of the options by default.
    """
    order = order or table.choice("date_order", *ORDERS)
    order_key = f"{table.prefix}date_order"
    period = period or str(table.options.get("period")).strip().lower()
    if (stamps := table.typed(position)) is not None and stamps.dtype.kind not in "iuf":
        index = pd.PeriodIndex(stamps).start_time if stamps.dtype.kind == "O" else pd.DatetimeIndex(stamps)
        return Dates(index.tz_localize(None).to_numpy().astype("M8[D]"), "day")
    codes, written = _days_as_written(table.cells(position))
    written = written.str.replace(WEEKDAY, "", regex=True).str.lower()
    source = table.source(position)
    texts = (
        written.str.replace(r"(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b", "", regex=True)
        .str.replace(r"^(\d\d?)([a-z]{3})(\d+)$", r"\1-\2-\3", regex=True)
        .str.replace(r"[-./,\s]+", "-", regex=True)
        .str.strip("-")
    )
    texts = _with_weeks_or_months(_in_english(texts), table.heading(position), period)
    days = pd.Series(pd.NaT, texts.index, "M8[s]")
    grains = set()

    def take(found: pd.Series, grain: str) -> None:
        """Record the dates that one form has read, and the span of time that they name."""
        days.update(found := found.dropna().astype("M8[s]"))
        if len(found):
            grains.update([grain])

    take(
        _with_the_year_first(texts[texts.str.fullmatch(r"\d\d-[a-z]{3}-\d\d")], order, source, order_key),
        "day",
    )
    for grain, forms in FORMS.items():
        for shape, formats in forms.items():
            fitting = texts[texts.str.fullmatch(shape)] + ("-1" if grain == "week" else "")
            for form in formats if len(fitting) else ():
                take(pd.to_datetime(fitting[days[fitting.index].isna()], format=form, errors="coerce"), grain)
    _refuse_days_without_years(days[texts.str.fullmatch(r"[a-z]+-\d\d")].dropna(), written, source)
    quarters = texts[texts.str.fullmatch(r"(19|20)\d\d-?q[1-4]|q[1-4]-(19|20)\d\d")].str.replace(
        r"(q\d)-(.*)", r"\2\1", regex=True
    )
    take(pd.Series(pd.PeriodIndex(quarters.str.upper(), freq="Q").start_time, quarters.index), "quarter")
    serials = written[written.str.fullmatch(r"[2-7]\d{4}")].astype(int)  # A spreadsheet's serial days.
    take(pd.to_datetime(serials, unit="D", origin=table.sheet.epoch), "day")
    numeric = texts.str.fullmatch(r"\d\d?-\d\d?-(\d\d|\d{4})")
    if numeric.any():
        _refuse_half_converted(days.dropna(), written, written[numeric].iloc[0], source)
    if numeric.any() and order is None:
        _refuse_two_styles(written[numeric], source, order_key)
    take(_in_one_order(texts[numeric], written[numeric], order, period, source, order_key), "day")
    if len(grains) > 1:
        raise InputError(f"{source} mixes dates that name a {' and a '.join(sorted(grains))}. Use one kind.")
    found = days.to_numpy().astype("M8[D]")
    found[(found < EARLIEST) | (found > LATEST)] = NO_DATE
    return Dates(found[codes], next(iter(grains), "day"))


def _in_english(texts: pd.Series) -> pd.Series:
    """The texts with the months' names in English, if all the languages that fit them best agree."""
    texts = texts.str.replace(r"(?<=-)de-", "", regex=True)  # As in 3 de marzo de 2025.
    words = set(re.findall(NAME, "\n".join(texts)))
    if words <= {*MONTHS, *(month[:3] for month in MONTHS)} or len(found := numberings(words)) != 1:
        return texts
    english = {word: MONTHS[number - 1][:3] for word, number in found[0].items()}
    return texts.str.replace(NAME, lambda word: english.get(word[0], word[0]), regex=True)


def _with_weeks_or_months(texts: pd.Series, heading: str, period: str) -> pd.Series:
    """The texts with 202501 and 2025-01 spelt as a month, 2025-01, or as a week, 2025-w01.

    They name months, unless the other numbers, the heading or the period rule that out.
    """
    parts = texts.str.extract(r"^((?:19|20|21)\d\d)(?:-|(?=\d\d$))(\d\d?)$").dropna()
    if parts.empty:
        return texts
    numbers = parts[1].astype(int)
    # Weeks would not stop at 12 to go on in the next year. One month 13 among many is a slip.
    could_be_weeks = parts[0].nunique() == 1 and not re.search("(?i)mon", heading)
    is_wanted = could_be_weeks and period == "week"
    are_weeks = (numbers > 12).sum() > 1 or is_wanted or WEEK.search(heading)
    return (parts[0] + ("-w" if are_weeks else "-") + parts[1]).reindex(texts.index).fillna(texts)


def _with_the_year_first(texts: pd.Series, order: Any, source: str, key: str) -> pd.Series:
    """Dates such as 25-Jan-06 with the year first, if the `order` is ymd; otherwise an empty series.

    The day comes first by default. That is refused if it spreads the dates over twice as widely.
    """
    day_first, year_first = (
        pd.to_datetime(texts, format=form, errors="coerce") for form in ("%d-%b-%y", "%y-%b-%d")
    )
    if (
        order is None
        and len(texts) > 1
        and year_first.notna().all()
        and 2 * year_first.std() < day_first.std()
    ):
        raise InputError(f"In {source}, {texts.iloc[0]!r} may have its year first. Set {key} to dmy or ymd.")
    return year_first if str(order).lower() == "ymd" else year_first[:0]


def _refuse_two_styles(written: pd.Series, source: str, key: str) -> None:
    """Refuse dates that are in one style where day and month could be swapped, and in another elsewhere.

    A column that a spreadsheet has half converted looks so once it is saved as text.
    """
    parts = written.str.extract(r"^(\d+)(\D+)(\d+)\D+(\d+)$").dropna()
    numbers = parts[[0, 2]].astype(int)
    can_swap = (numbers <= 12).all(axis=1)
    has_small = (numbers < 10).any(axis=1)
    is_padded = (parts[0] + parts[2]).str.len() == 4
    # A style is the separator, the length of the year, or the padding with zeros.
    for style in parts[1], parts[3].str.len(), is_padded[has_small]:
        swappable_styles, other_styles = (set(style[can_swap[style.index] == side]) for side in (True, False))
        if swappable_styles and other_styles and swappable_styles.isdisjoint(other_styles):
            one, other = (written[can_swap.index[can_swap == side][0]] for side in (True, False))
            raise InputError(
                f"{source} mixes two forms of date, as in {one!r} and {other!r}. A spreadsheet may have "
                f"swapped day and month in the first kind. If one order holds for all, set {key}."
            )


def _refuse_days_without_years(months: pd.Series, written: pd.Series, source: str) -> None:
    """Refuse dates such as Jan 06 where they may be days without a year.

    Jan 06 names a month of 2006 only if the months so read make a series.
    """
    if len(months) > 1 and months.dt.year.between(2001, 2031).all():
        span = np.ptp((12 * months.dt.year + months.dt.month).to_numpy()) + 1
        if (
            span > 12 * LONGEST_SPAN
            or (span > 24 and 2 * len(months) < span)
            or months.dt.month.nunique() < 2
        ):
            raise InputError(
                f"In {source}, {written[months.index[0]]!r} could name a month, or a day without its year. "
                "Write the year in full."
            )


def _refuse_half_converted(converted: pd.Series, written: pd.Series, unconverted: str, source: str) -> None:
    """Refuse a column whose converted dates all have days up to 12, beside dates that are still text.

    A spreadsheet of another country swaps day and month where it can, and leaves the rest as text.
    """
    converted = converted[~written[converted.index].str.contains("[a-z]")]
    if (converted.dt.day <= 12).all() and len(swapped := converted[converted.dt.day != converted.dt.month]):
        raise InputError(
            f"{source} mixes two forms of date, as in {written[swapped.index[0]]!r} and {unconverted!r}. "
            "A spreadsheet may have swapped day and month in the first kind. Export them again, in one form."
        )


def _may_have_the_year_first(readings: dict[str, pd.Series], period: str) -> bool:
    """Whether ymd reads every date, and spreads them under half as widely as any other order that does.

    Few put a short year first, except with dashes, so it takes this evidence.
    """
    year_first = readings["ymd"]
    if year_first.isna().any() or (period == "year" and readings["dmy"].dt.day_of_year.nunique() < 3):
        return False
    others = (days for name, days in readings.items() if name != "ymd" and days.notna().all())
    return all(2 * year_first.std() < days.std() for days in others)


def _in_one_order(
    texts: pd.Series, written: pd.Series, order: Any, period: str, source: str, key: str
) -> pd.Series:
    """Read dates such as 3-4-25 in the given `order`, or else in the one that fits them all.

    They are refused if no order fits, or if two fit and disagree. `written` has their spelling for messages.
    """

    def read(form: str) -> pd.Series:
        short, long = (
            pd.to_datetime(texts, format=f, errors="coerce") for f in (form, form.replace("y", "Y"))
        )
        return short.fillna(long) if form.endswith("y") else short

    if order is not None or texts.empty:
        return read(ORDERS[str(order or "dmy").lower()])
    readings = {name: read(form) for name, form in ORDERS.items()}
    if "-" not in written.iloc[0] and not _may_have_the_year_first(readings, period):
        del readings["ymd"]
    possible = pd.concat(readings, axis=1).notna().any(axis=1)
    fitting = {name: days for name, days in readings.items() if days[possible].notna().all()}
    if not fitting:
        culprits = dict.fromkeys(written[possible & readings[name].isna()].iloc[0] for name in ("dmy", "mdy"))
        raise InputError(f"{source} mixes orders of day and month: {listing(map(repr, culprits))}. Use one.")
    first, *others = fitting.values()
    for other in others:
        if (differ := possible & (first != other)).any():
            raise InputError(
                f"In {source}, {written[differ].iloc[0]!r} leaves the order of day and month in doubt. "
                f"Set {key} to {' or '.join(fitting)}."
            )
    return first
