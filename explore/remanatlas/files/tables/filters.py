"""Keep the rows that have given values, in any letter case."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, listing
from ..cells.notation import as_text
from .headings import loosely, plain
from .table import Table
from .totals import HINT, TOTAL


def as_table(key: str, value: Any, example: str) -> dict[Any, Any]:
    """The option `key` as a dict, from a mapping or from text such as NAME=VALUE,NAME=VALUE."""
    if isinstance(value, str) and "=" in value:
        pairs = [pair.partition("=") for pair in re.split(r",(?=[^,=]*=)", value)]
        value = {name.strip(): entry.strip() for name, _, entry in pairs}
        value = value if len(value) == len(pairs) else None
    if not isinstance(value, Mapping | pd.Series) or not len(value):
        raise InputError(f"{key} takes names with one value each, as in dict({example}).")
    return dict(value.items())


def wanted_values(prefix: str, options: Mapping[str, Any]) -> dict[Any, Any]:
    """The option `where` as a dict from column to value, which is empty if it is not given."""
    given = options.get("where")
    return {} if given is None else as_table(f"{prefix}where", given, 'product="washer"')


class Filter:
    """The option `where`: for some columns, a value or a list of values."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.wanted = wanted_values(table.prefix, table.options)
        self.columns = {name: table.find("where", name) for name in self.wanted}
        if len(set(self.columns.values())) < len(self.columns):
            raise InputError(f"{table.prefix}where names one column twice. Give it a list of values.")

    def __str__(self) -> str:
        """The conditions as a clause to follow a source's name, such as ", where product = washer"."""
        words = " and ".join(f"{name} = {value}" for name, value in self.wanted.items())
        return f", where {words}" if words else ""

    @property
    def asks_for_totals(self) -> list[int]:
        """The columns in which the wanted value is itself a word for a total, such as All."""
        values = {self.columns[name]: str(value) for name, value in self.wanted.items()}
        return [position for position, text in values.items() if TOTAL.search(text) or HINT.search(text)]

    def apply(self) -> None:
        """Leave out the table's rows that lack a wanted value, with a warning for those that are blank."""
        for name, position in self.columns.items():
            codes, texts = self.table.cells(position).distinct()
            values = self.wanted[name] if isinstance(self.wanted[name], list | tuple) else [self.wanted[name]]
            fits = np.zeros(len(texts), bool)
            for value in values:
                fits |= self._spellings(name, value, texts)
            kept, blank = fits[codes], (np.array(texts, object) == "")[codes]
            heading = self.table.heading(position)
            self.table.leave_out(blank & ~kept, f"with a blank {heading}")
            # The blank rows are gone, so the mask is cut to the rows that remain.
            self.table.leave_out(~kept[kept | ~blank], f"with another {heading}", warns=False)

    def _spellings(self, name: Any, value: Any, texts: list[str]) -> np.ndarray:
        """Which texts are this value. A looser match counts only where nothing else fits."""
        for form in plain, loosely:
            forms = np.array([*map(form, texts)], object)
            fits = (forms == form(as_text(value))) | (forms == form(value))
            if len({plain(text) for text in np.array(texts, object)[fits]}) == 1:
                return fits
        there = listing(sorted(set(texts) - {""}), 30) or "only blanks"
        raise InputError(f"{self.table.sheet.source} has no row with {name} = {value!r}. It has {there}.")
