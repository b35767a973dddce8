"""Dates as people save them. pandas reads each form; this module chooses among the forms."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, listing

ORDERS = {"dmy": "%d-%m-%y", "mdy": "%m-%d-%y", "ymd": "%y-%m-%d"}
# An order belongs to the day that is written, in whichever zone.
TIME = r"(?:T|,? +)\d\d?:\d\d.*$|T\d{4,}.*$"
WEEKDAY = r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
LOOKS_LIKE_A_DAY = re.compile(
    r"(?i)\d{1,4}([-./ ])(\d\d?|[a-z]{3,9})\1\d{1,4}|[a-z]{3,9} \d\d?,? \d{4}|\d{4}[-/ ](W?\d\d|[a-z]{3,9})"
)
# The forms that leave no doubt, with their parts joined by -, by the span of time that they name.
FORMS = {
    "day": {
        r"\d{4}-\d\d?-\d\d?": ["%Y-%m-%d"],
        r"\d{8}": ["%Y%m%d"],
        r"\d\d?-[a-z]+-\d+": ["%d-%b-%y", "%d-%b-%Y", "%d-%B-%y", "%d-%B-%Y"],
        r"[a-z]+-\d\d?-\d{4}|\d{4}-[a-z]+-\d\d?": ["%b-%d-%Y", "%B-%d-%Y", "%Y-%b-%d", "%Y-%B-%d"],
        r"\d{4}-w\d\d?-\d": ["%G-w%V-%u"],
    },
    "week": {r"\d{4}-?w\d\d?": ["%G-w%V-%u", "%Gw%V-%u"]},
    "month": {
        r"\d{4}-(\d\d?|[a-z]+)|\d{6}|\d{4}m\d\d": ["%Y-%m", "%Y-%b", "%Y-%B", "%Y%m", "%Ym%m"],
        r"(\d\d?|[a-z]+)-\d{4}|[a-z]+-\d\d": ["%m-%Y", "%b-%y", "%b-%Y", "%B-%y", "%B-%Y"],
    },
    "year": {r"\d{4}": ["%Y"]},
}
EARLIEST, LATEST = np.datetime64("1900-01-01"), np.datetime64("2200-01-01")


class Dates(NamedTuple):
    days: Any  # As datetime64[D], for each row; NaT where there is no date.
    grain: str  # The span of time that each names.


def without_times(texts: pd.Series) -> pd.Series:
    return texts.astype(str).str.replace(TIME, "", regex=True)


def read_dates(column: pd.Series, order: Any, source: str, order_key: str) -> Dates:
    if order is not None and str(order).lower() not in ORDERS:
        raise InputError(
            f"{order_key} = {order!r} is no order of day and month. Choose from {listing(ORDERS)}."
        )
    if column.dtype.kind == "M":
        return Dates(column.dt.tz_localize(None).to_numpy().astype("M8[D]"), "day")
    if isinstance(column.dtype, pd.PeriodDtype):
        return Dates(column.dt.start_time.to_numpy().astype("M8[D]"), "day")
    rows, distinct = pd.factorize(column, use_na_sentinel=False)
    stamps, distinct = pd.factorize(without_times(pd.Series(distinct)).fillna(""))
    written = pd.Series(distinct).str.strip().str.replace(WEEKDAY, "", regex=True).str.lower()
    texts = (
        written.str.replace(r"(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b", "", regex=True)
        .str.replace(r"[-./, ]+", "-", regex=True)
        .str.strip("-")
    )
    days, grains = pd.Series(pd.NaT, texts.index, "M8[s]"), set()

    def take(found: pd.Series, grain: str) -> None:
        days.update(found := found.dropna().astype("M8[s]"))
        grains.update([grain] * bool(len(found)))

    for grain, forms in FORMS.items():
        for shape, formats in forms.items():
            for form in formats:
                left = texts[days.isna() & texts.str.fullmatch(shape)] + ("-1" if grain == "week" else "")
                take(pd.to_datetime(left, format=form, errors="coerce"), grain)
    quarters = texts[texts.str.fullmatch(r"(19|20)\d\d-?q[1-4]|q[1-4]-(19|20)\d\d")].str.replace(
        r"(q\d)-(.*)", r"\2\1", regex=True
    )
    take(pd.Series(pd.PeriodIndex(quarters.str.upper(), freq="Q").start_time, quarters.index), "quarter")
    serials = written[written.str.fullmatch(r"[2-7]\d{4}([.,]\d*)?")].str[:5].astype(int)  # A spreadsheet's.
    take(pd.to_datetime(serials, unit="D", origin="1899-12-30"), "day")
    numeric = texts.str.fullmatch(r"\d\d?-\d\d?-(\d\d|\d{4})")
    take(_in_one_order(texts[numeric], written[numeric], order, source, order_key), "day")
    if len(grains) > 1:
        raise InputError(f"{source} mixes dates that name a {' and a '.join(sorted(grains))}. Use one kind.")
    found = days.to_numpy().astype("M8[D]")
    found[(found < EARLIEST) | (found > LATEST)] = np.datetime64("NaT")
    return Dates(found[stamps][rows], next(iter(grains), "day"))


def _in_one_order(texts: pd.Series, written: pd.Series, order: Any, source: str, key: str) -> pd.Series:
    def read(form: str) -> pd.Series:
        short, long = (
            pd.to_datetime(texts, format=f, errors="coerce") for f in (form, form.replace("y", "Y"))
        )
        return short.fillna(long) if form.endswith("y") else short

    if order is not None or texts.empty:
        return read(ORDERS[str(order or "dmy").lower()])
    # Hardly anyone puts a short year first, except with dashes.
    readings = {name: read(form) for name, form in ORDERS.items() if name != "ymd" or "-" in written.iloc[0]}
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
