"""Numbers as people write them: with a decimal point or comma, thousands set apart, or a currency."""

import datetime
import io
import re
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .spans import PADDING, Cells

CURRENCY = re.compile(r"(?:[$€£¥₹]|zł|Kč|kr|EUR|USD|GBP|CHF|JPY|PLN|CZK|SEK|NOK|DKK|CAD|AUD|INR|CNY)")
DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)  # Hours, minutes and seconds.
NIL = re.compile(
    rf"{CURRENCY.pattern}[ \u00a0]*[-–]|[-–][ \u00a0]*{CURRENCY.pattern}"
)  # How accounts write 0.


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark and thousands separator, and any currency or %."""
    gap = f"[{grouping} '’\u00a0\u202f\u2009]"
    # Digits are grouped in threes, or the Indian way as in 12,34,567, or not at all.
    whole = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}|\d+"
    number = rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    money, space = CURRENCY.pattern, "[ \u00a0\u202f]*"
    after, before = rf"{space}(?:{money}|%)", rf"[-+−]?{money}{space}|{money}{space}[-−]"
    return re.compile(rf"[-+−]?{number}(?:{after})?|(?:{before}){number}|{NIL.pattern}", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
WITH_UNIT = re.compile(r"[$€£] ?\d[\d.,]*|\d[\d.,]* ?([%$€£]|[^\W\d]{1,8}\.?)")
MISSING = re.compile(r"(?i)|#?n/?a|n\.a\.?|nan|null|none|[-–]")
RETURN = re.compile(r"(\D{0,12})\((\D{0,4}\d.*)\)(\D{0,4})|(\d.*)-")  # Accounts write -2 as $(2), or as 2-.
NO_CENTS = re.compile(r"(?<=\d[.,])[-–]+")  # As in 250,-
# Before pandas 3.1, the default parser dropped digits.
EXACT_FLOATS = (
    {} if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1) else {"float_precision": "round_trip"}
)


@lru_cache(8192)
def possible_marks(text: str) -> tuple[str, ...]:
    """The decimal marks under which this is a number."""
    return tuple(mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(_signed(text)))


def looks_numeric(text: str) -> bool:
    return bool(possible_marks(text.strip()))


def is_reading(text: str) -> bool:
    """Whether the text is a number, or a duration such as 1:15."""
    return looks_numeric(text) or bool(DURATION.fullmatch(text))


def _signed(text: str) -> str:
    """The text without the notation of accounts: (2) and 2- become -2, and 250,- loses its dash."""
    text = NO_CENTS.sub("", text, count=1) if not text[-1:].isdigit() else text
    found = RETURN.fullmatch(text)
    return "-" + "".join(filter(None, found.groups())) if found else text


def is_percentage(text: str) -> bool:
    return "%" in text and looks_numeric(text)


def read_numbers(cells: Cells, decimal: str) -> NDArray[np.float64]:
    """The number in each cell, under this decimal mark.

    NaN where a cell holds no number. 1:15 is 1.25 hours, and 80% is 0.8.
    """
    plainly = cache(partial(_plainly, decimal))

    def read(piece: Cells) -> NDArray[np.float64]:
        numbers = np.full(len(piece), np.nan)
        rows, plain = piece.rewrite(plainly)
        if len(rows):
            lines = io.BytesIO(plain.data.removesuffix(PADDING))
            numbers[rows] = pd.read_csv(lines, header=None, dtype=float, na_filter=False, **EXACT_FLOATS)[0]
        return numbers

    numbers = np.concatenate(cells.in_pieces(read))
    shapes = cells.shapes()
    if any(map(NIL.fullmatch, shapes)):
        numbers[cells.shaped(NIL.fullmatch)] = 0.0
    if any(map(is_percentage, shapes)):
        numbers[cells.shaped(is_percentage)] /= 100
    if any(map(DURATION.fullmatch, shapes)):
        timed = cells.shaped(DURATION.fullmatch)
        codes, texts = cells[timed].distinct()
        numbers[timed] = np.array([*map(_hours, texts)])[codes]
    return numbers


def _plainly(decimal: str, text: str) -> str | None:
    """A number's shape as pandas reads it: sign, digits, point and exponent.

    None if it is no number under this decimal mark, or is a dash that stands for 0.
    """
    if decimal not in possible_marks(text) or NIL.fullmatch(text):
        return None
    bare = CURRENCY.sub("", _signed(text)).replace("−", "-")
    return re.sub(rf"[^-+\deE{decimal}]", "", bare).replace(",", ".")


def _hours(text: str) -> float:
    time = DURATION.fullmatch(text)
    return int(time[1]) + (int(time[2]) + float(time[3] or 0) / 60) / 60 if time else np.nan


def as_text(value: Any) -> str:
    """A spreadsheet's or a DataFrame's cell, as a text file would have it."""
    if isinstance(value, datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if not isinstance(value, float):
        return str(value)
    # A further zero keeps a number such as 1.234 from being taken for thousands.
    text = str(value).removesuffix(".0")
    return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def as_cell(cell: str) -> str:
    """The text as it is safe to export: a leading quote stops a spreadsheet from running it as a formula."""
    is_a_number = looks_numeric(cell) and not NIL.fullmatch(cell)
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) and not is_a_number else cell
