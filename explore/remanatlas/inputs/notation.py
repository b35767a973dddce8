"""Numbers as people write them: with a decimal point or comma, and with thousands set apart."""

import re

import numpy as np
import pandas as pd

from ..errors import InputError


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    gap = f"[{grouping} '’\u00a0\u202f\u2009]"
    whole = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}|\d+"
    return re.compile(rf"[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def looks_numeric(text: str) -> bool:
    return any(pattern.fullmatch(text.strip()) for pattern in PATTERNS.values())


def numeric_cells(column: pd.Series) -> pd.Series:
    return column.isin([text for text in column.unique() if looks_numeric(text)])


def read_numbers(column: pd.Series, decimal: str) -> pd.Series:
    """The column's numbers, and NaN where a cell holds none."""

    def read(text: str) -> float:
        if not PATTERNS[decimal].fullmatch(text):
            return np.nan
        return float(re.sub(rf"[^-+\deE{decimal}]", "", text.replace("−", "-")).replace(",", "."))

    return column.map({text: read(text) for text in column.unique()}).astype(float)


def decimal_mark(cells: pd.DataFrame, source: str, delimiter: str, option: str) -> str:
    """The mark that these cells show themselves to use. `option` is how a user would settle a doubt."""
    proofs: dict[str, str] = {}
    doubt = None
    for _, column in cells.items():
        for line, text in column[column.str.contains("[.,]")].drop_duplicates().items():
            fits = [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(text)]
            if len(fits) == 1:
                proofs.setdefault(fits[0], f"{text!r} on line {line}")
            elif fits and ("," in text or delimiter == ";"):  # Elsewhere 1.234 is what it seems.
                doubt = doubt or f"{text!r} on line {line}"
    if len(proofs) == 2:
        raise InputError(
            f"{source} mixes decimal marks: {' and '.join(proofs.values())}. Use one throughout."
        )
    if doubt and not proofs:
        raise InputError(
            f"In {source}, {doubt} could hold a decimal mark or a thousands separator. "
            f"Set {option} to the file's decimal mark, '.' or ','."
        )
    return next(iter(proofs), ".")
