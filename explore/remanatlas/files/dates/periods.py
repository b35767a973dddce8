"""Sum dated rows by day, week, month, quarter or year."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ...errors import InputError
from ..reading import warn
from .days import EARLIEST, LATEST, Dates

PERIODS = {"day": "D", "week": "W-SUN", "month": "M", "quarter": "Q", "year": "Y"}
DAYS_IN = dict(day=1, week=7, month=30, quarter=91, year=365)
UNLIKELY = 12  # Orders that come at random leave a gap of this many mean gaps once in e¹² gaps.


class Span(NamedTuple):
    """The days from `first` to `last`, both included."""

    first: Any
    last: Any

    @classmethod
    def wanted(cls, prefix: str, options: Mapping[str, Any]) -> Self:
        """The span that the options `since` and `until` give, from EARLIEST to LATEST by default."""
        first, last = (
            _days_of(prefix + option, options[option])[end] if option in options else default
            for option, end, default in (("since", 0, EARLIEST), ("until", 1, LATEST))
        )
        if first > last:
            raise InputError(f"{prefix}since, {first}, is after {prefix}until, {last}. Change one of them.")
        return cls(first, last)

    def cut_to(self, other: "Span") -> "Span":
        return Span(max(self.first, other.first), min(self.last, other.last))

    def holds(self, days: Any) -> Any:
        return (days >= self.first) & (days <= self.last)


def _days_of(key: str, value: Any) -> Span:
    """The span of days that the option `key` names: a day, a month, a quarter or a year."""
    text = str(value).strip()
    is_stamp = isinstance(value, datetime.date | np.datetime64) and re.match(r"\d{4}-\d\d-\d\d", text)
    if is_stamp or re.fullmatch(r"\d{4}(-\d\d(-\d\d)?|-?[Qq][1-4])?", text):
        with suppress(ValueError):
            return _span_of(pd.Period(text[:10]))
    raise InputError(f"{key} = {value!r} is not a date. Write one as 2025-12-31, 2025-12, 2025-Q4 or 2025.")


def _span_of(periods: Any) -> Span:
    """The first and last day of a period, or arrays of them for an index of periods."""
    return Span(*(np.asarray(periods.asfreq("D", end).to_timestamp(), "M8[D]")[()] for end in "SE"))


def whole_periods(
    dates: Dates, limits: Span, period: str, source: str, prefix: str
) -> tuple[pd.PeriodIndex, Span]:
    """The periods that the dates cover in full, within the limits, and their days."""
    days = dates.days[~np.isnat(dates.days)]
    offsets = (days - (first := days.min())).astype(int)
    used = first + np.flatnonzero(np.bincount(offsets)).astype("m8[D]")
    span = limits.cut_to(Span(used[0], used[-1]))
    used = used[limits.holds(used)]
    longest_gap = _longest_likely_gap(
        used, period
    )  # A limit that cuts off a stray date cuts off its gap too.
    # An end of the span that is too far from the nearest date moves in to that date.
    span = Span(
        *(
            end if abs(end - day).astype(int) <= longest_gap else day
            for end, day in zip(span, used[[0, -1]], strict=True)
        )
    )
    _warn_of_a_gap(used, longest_gap, source, prefix)
    used = pd.DatetimeIndex(used.astype("M8[s]"))
    grain = dates.grain if dates.grain != "day" else _grain_of(used)
    _check_grain(grain, dates.grain != "day", period, source)

    def around(unit: str) -> Any:
        return pd.period_range(*(pd.Timestamp(day) for day in span), freq=PERIODS[unit])

    # A date that stands for a whole week or month covers all of its days.
    stamped = _span_of(around(grain))
    periods = around(period)
    covered = Span(stamped.first[0], stamped.last[-1]).cut_to(limits)
    period_days = _span_of(periods)
    is_whole = covered.holds(period_days.first) & covered.holds(period_days.last)
    if not is_whole.any():
        raise InputError(
            f"{source} covers no whole {period}: it runs from {span.first} to {span.last}. "
            "Take a shorter period."
        )
    if partial := " and ".join(f"the {period} {part}" for part in periods[~is_whole]):
        warn(f"{source}: left out {partial}, which the dates cover only in part.")
    return periods[is_whole], Span(period_days.first[is_whole][0], period_days.last[is_whole][-1])


def _longest_likely_gap(days: Any, period: str) -> float:
    """The longest gap, in days, that chance may leave among these sorted dates; infinite if they are few."""
    gaps = np.sort(np.diff(days).astype(int))
    if len(gaps) < 4:
        return np.inf
    # The longest gaps are left out of the mean, since they are the suspects.
    mean_gap = gaps[: len(gaps) - 1 - len(gaps) // 20].mean()
    # The longest of n exponential gaps is about log(n) mean gaps.
    by_chance = max(mean_gap * (UNLIKELY + np.log(len(gaps))), 2 * DAYS_IN[period], 21)
    return min(by_chance, gaps.sum() / 2) if len(gaps) > 8 else by_chance


def _warn_of_a_gap(days: Any, longest: float, source: str, prefix: str) -> None:
    """Warn if the widest gap between the days exceeds `longest`.

    One mistyped year makes a long run of periods without demand.
    """
    if (gaps := np.diff(days).astype(int)).max(initial=0) > longest:
        before, after = days[gaps.argmax() :][:2]
        warn(
            f"{source} has a gap: no dates between {before} and {after}, so all that counts as 0. "
            f"If a date is mistyped, correct it, or give {prefix}since or {prefix}until."
        )


def totals_by_period(days: Any, amounts: Any, periods: pd.PeriodIndex, period: str, source: str) -> pd.Series:
    """The sum of the amounts in each period, or the count of rows if `amounts` is None.

    All the days must lie in the periods. A negative sum counts as 0, with a warning.
    """
    # A day's ordinal counts from 1970, as NumPy's days do.
    starts = periods.asfreq("D", "start").asi8
    daily = np.bincount(days.astype(int) - starts[0], amounts, starts[-1] - starts[0] + 1)
    totals = np.add.reduceat(daily, starts - starts[0]).astype(float)
    # The tolerance keeps rounding from causing a warning.
    if (is_negative := totals < -1e-9).any():
        negative = periods[is_negative]
        count = f"{len(negative)} of the {period}s"
        warn(f"{source}: returns exceed orders in {count}, first in {negative[0]}; they count as 0.")
    return pd.Series(totals.clip(min=0), periods)


def _grain_of(days: pd.DatetimeIndex) -> str:
    """The longest period in which the data is stamped once, with few periods left out."""
    for grain in reversed(PERIODS):
        periods = days.to_period(PERIODS[grain])
        if len(days) > 1 and periods.is_unique and 2 * len(periods) > (periods[-1] - periods[0]).n + 1:
            return grain
    return "day"


def _check_grain(grain: str, is_stated: bool, period: str, source: str) -> None:
    """Warn where the dates' spacing, `grain`, is coarser than the `period`, or is weeks that straddle it.

    A coarser grain is refused if it `is_stated` by the dates' form, as in 2025-01, and not just inferred.
    """
    ranks = list(PERIODS)
    if ranks.index(grain) > ranks.index(period):
        if is_stated:
            raise InputError(f"{source} has one date a {grain}, so it cannot be summed by {period}.")
        warn(f"{source} has at most one date a {grain}, so most {period}s count as 0.")
    elif grain == "week" != period:
        warn(f"{source} has one date a week, and each week counts in the {period} of its date.")
