"""Sum dated rows by day, week, month, quarter or year."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .dates import Dates

log = logging.getLogger(__name__)

PERIODS = {"day": "D", "week": "W-SUN", "month": "M", "quarter": "Q", "year": "Y"}


def totals_by_period(dates: Dates, kept: Any, amounts: Any, period: str, source: str) -> pd.Series:
    """The `amounts` of the rows that are `kept`, over the whole periods that all the dates span.

    An amount may be NaN before the series starts and after it ends.
    """
    first_day = dates.days.min()
    offsets = (dates.days - first_day).astype(int)
    calendar = pd.date_range(first_day, periods=offsets.max() + 1, unit="s")
    used = calendar[np.bincount(offsets) > 0]
    grain = dates.grain if dates.grain != "day" else _grain_of(used)
    _check_grain(grain, dates.grain != "day", period, source)
    if len(used) > 9 and (gaps := used[1:] - used[:-1]).max() > (used[-1] - used[0]) / 2:
        before, after = used[gaps.argmax() :][:2]
        log.warning(
            "%s has no dates between %s and %s, so all that counts as 0.", source, before.date(), after.date()
        )

    blank, own = np.isnan(amounts), offsets[kept]
    start = calendar[own[~blank].min() if blank[own < own[~blank].min()].any() else 0]
    end = calendar[own[~blank].max() if blank[own > own[~blank].max()].any() else -1]
    daily = pd.Series(np.bincount(own[~blank], amounts[~blank], len(calendar)), calendar)[start:end]
    totals = daily.groupby(daily.index.to_period(PERIODS[period])).sum()

    covered = pd.Period(start, PERIODS[grain]).start_time, pd.Period(end, PERIODS[grain]).end_time
    is_whole = (totals.index.start_time >= covered[0]) & (totals.index.end_time <= covered[1])
    if not is_whole.any():
        raise InputError(
            f"{source} covers no whole {period}: it runs from {start.date()} to {end.date()}. "
            "Take a shorter period."
        )
    for partial in totals.index[~is_whole]:
        log.warning("%s: left out the %s %s, which the dates cover only in part.", source, period, partial)
    totals = totals[is_whole]
    if len(negative := totals.index[totals < -1e-9]):
        log.warning(
            "%s: returns exceed orders in %s of the %ss, first in %s; they count as 0.",
            source,
            len(negative),
            period,
            negative[0],
        )
    return totals.clip(lower=0)


def _grain_of(days: pd.DatetimeIndex) -> str:
    """The longest period in which the data is stamped once, with few periods left out."""
    for grain in reversed(PERIODS):
        periods = days.to_period(PERIODS[grain])
        if len(days) > 1 and periods.is_unique and 2 * len(periods) > (periods[-1] - periods[0]).n + 1:
            return grain
    return "day"


def _check_grain(grain: str, is_stated: bool, period: str, source: str) -> None:
    ranks = list(PERIODS)
    if ranks.index(grain) > ranks.index(period):
        if is_stated:
            raise InputError(f"{source} has one date a {grain}, so it cannot be summed by {period}.")
        log.warning("%s has at most one date a %s, so most %ss count as 0.", source, grain, period)
    elif grain == "week" != period:
        log.warning("%s has one date a week, and each week counts in the %s of its date.", source, period)
