"""Keep the rows that have given values, in any letter case."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listing


def plain(text: Any) -> str:
    return re.sub(
        r"(?<=\d)\.0+$",
        "",
        " ".join(unicodedata.normalize("NFC", str(text)).replace("_", " ").split()).casefold(),
    )


def as_table(key: str, value: Any, example: str) -> dict[Any, Any]:
    """A mapping, or one written as NAME=VALUE,NAME=VALUE."""
    if isinstance(value, str) and "=" in value:
        pairs = [pair.partition("=") for pair in re.split(r",(?=[^,=]*=)", value)]
        value = {name.strip(): entry.strip() for name, _, entry in pairs}
        value = value if len(value) == len(pairs) else None
    if not isinstance(value, Mapping | pd.Series) or not len(value):
        raise InputError(f"{key} takes names with one value each, as in dict({example}).")
    return dict(value.items())


def matching(cells: pd.DataFrame, wanted: Mapping[int, tuple[Any, Any]], source: str) -> Any:
    """Which rows are kept. `wanted` has each column's name, and its value or a list of values."""
    kept = np.ones(len(cells), bool)
    for column, (name, values) in wanted.items():
        codes, distinct = pd.factorize(cells[column], use_na_sentinel=False)
        present = np.flatnonzero(np.bincount(codes[kept], minlength=len(distinct)))
        known, fits = np.array([*map(plain, distinct[present])], object), np.zeros(len(distinct), bool)
        for value in values if isinstance(values, list | tuple) else [values]:
            if plain(value) not in known:
                there = sorted({str(cell).strip() for cell in distinct[present]} - {""})
                raise InputError(f"{source} has no row with {name} = {value!r}. It has {listing(there, 30)}.")
            fits[present[known == plain(value)]] = True
        kept &= fits[codes]
    return kept
