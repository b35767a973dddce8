"""Numbers as people write them: with a decimal point or comma, thousands set apart, or a currency."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

CURRENCY = re.compile(r"(?:[$€£¥₹]|zł|Kč|kr|EUR|USD|GBP|CHF|JPY|PLN|CZK|SEK|NOK|DKK|CAD|AUD|INR|CNY)")
DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)  # Hours, minutes and seconds.


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    gap = f"[{grouping} '’\u00a0\u202f\u2009]"
    whole = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}|\d+"
    number = rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    money, space = CURRENCY.pattern, "[ \u00a0\u202f]?"
    return re.compile(
        rf"[-+−]?{number}(?:{space}{money})?|(?:[-+−]?{money}{space}|{money}{space}[-−]){number}", re.ASCII
    )


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
WITH_UNIT = re.compile(r"[$€£] ?\d[\d.,]*|\d[\d.,]* ?([%$€£]|[^\W\d]{1,8}\.?)")


@lru_cache(8192)
def possible_marks(text: str) -> tuple[str, ...]:
    """The decimal marks under which this is a number."""
    return tuple(mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(text))


def looks_numeric(text: str) -> bool:
    return bool(possible_marks(text.strip()))


def is_reading(text: str) -> bool:
    return looks_numeric(text) or bool(DURATION.fullmatch(text))


def read_numbers(column: pd.Series, decimal: str, hours: bool = False) -> pd.Series:
    """The column's numbers, and NaN where a cell holds none. With `hours`, 1:15 is 1.25."""

    def read(text: str) -> float:
        if not PATTERNS[decimal].fullmatch(text):
            time = DURATION.fullmatch(text) if hours else None
            return int(time[1]) + (int(time[2]) + float(time[3] or 0) / 60) / 60 if time else np.nan
        if text.replace(decimal, "").isdigit():
            return float(text.replace(",", "."))
        return float(
            re.sub(rf"[^-+\deE{decimal}]", "", CURRENCY.sub("", text).replace("−", "-")).replace(",", ".")
        )

    return column.map({text: read(text) for text in column.unique().tolist()}).astype(float)
