"""Numbers as people write them: with a decimal point or comma, and with thousands set apart."""

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import InputError

if TYPE_CHECKING:
    from .sheets import Sheet


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    gap = f"[{grouping} '’\u00a0\u202f\u2009]"
    whole = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}|\d+"
    return re.compile(rf"[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
WITH_UNIT = re.compile(r"[$€£] ?\d[\d.,]*|\d[\d.,]* ?([%$€£]|[^\W\d]{1,8}\.?)")


def _marks(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(text)]


def looks_numeric(text: str) -> bool:
    return bool(_marks(text.strip()))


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


def decimal_mark(cells: pd.DataFrame, sheet: "Sheet", option: str) -> str:
    """The mark that these cells of a sheet show themselves to use. `option` is how a user settles a doubt."""
    source, proofs, doubt = sheet.source, dict[str, str](), None
    commas_nearby = sheet.delimiter == ";" or any(
        _marks(text) == [","] for text in sheet.cells.head(200).values.flat
    )
    for _, column in cells.items():
        # 1.234 is what it seems, unless it stands beside 987 or near decimal commas.
        points_are_suspect = commas_nearby or column.str.fullmatch(r"\d{3}").any()
        for line, text in column[column.str.contains("[.,]")].drop_duplicates().items():
            if len(fits := _marks(text)) == 1:
                proofs.setdefault(fits[0], f"{text!r} on line {line}")
            elif fits and ("," in text or points_are_suspect):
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
