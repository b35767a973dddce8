"""Numbers as people write them: with a decimal point or comma, and with thousands set apart."""

import re

import numpy as np
import pandas as pd


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    gap = f"[{grouping} '’\u00a0\u202f\u2009]"
    whole = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}|\d+"
    return re.compile(rf"[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
WITH_UNIT = re.compile(r"[$€£] ?\d[\d.,]*|\d[\d.,]* ?([%$€£]|[^\W\d]{1,8}\.?)")


def possible_marks(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(text)]


def looks_numeric(text: str) -> bool:
    return bool(possible_marks(text.strip()))


def numeric_cells(column: pd.Series) -> pd.Series:
    return column.isin([text for text in column.unique().tolist() if looks_numeric(text)])


def read_numbers(column: pd.Series, decimal: str) -> pd.Series:
    """The column's numbers, and NaN where a cell holds none."""

    def read(text: str) -> float:
        if not PATTERNS[decimal].fullmatch(text):
            return np.nan
        if text.replace(decimal, "").isdigit():
            return float(text.replace(",", "."))
        return float(re.sub(rf"[^-+\deE{decimal}]", "", text.replace("−", "-")).replace(",", "."))

    return column.map({text: read(text) for text in column.unique().tolist()}).astype(float)
