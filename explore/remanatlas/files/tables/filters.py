"""Keep the rows that have given values, in any letter case."""

import re
from collections.abc import Callable, Mapping
from copy import copy
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, listing
from ..cells.notation import as_text
from ..cells.spans import Bools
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


def names_a_total(value: Any) -> bool:
    return bool(TOTAL.search(str(value)) or HINT.search(str(value)))


class _Values:
    """The distinct `texts` of a column, and the code of each row of the sheet."""

    def __init__(self, table: Table, position: int) -> None:
        self.codes, self.texts = table.whole_column(position).distinct()
        self.is_blank = np.array(self.texts, object) == ""
        self._by_form: dict[Any, dict[str, list[int]]] = {}

    def codes_of(self, form: Callable[[Any], str], wanted: str) -> list[int]:
        """The codes of the texts that have this form."""
        if form not in self._by_form:
            codes = self._by_form[form] = {}
            for code, text in enumerate(self.texts):
                codes.setdefault(form(text), []).append(code)
        return self._by_form[form].get(wanted, [])


class Filter:
    """The option `where`: for some columns, a value or a list of values."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.wanted = wanted_values(table.prefix, table.options)
        self.columns = {name: table.find("where", name) for name in self.wanted}
        if len(set(self.columns.values())) < len(self.columns):
            raise InputError(f"{table.prefix}where names one column twice. Give it a list of values.")
        self._values: dict[int, _Values] = {}

    def for_values(self, table: Table, wanted: dict[Any, Any]) -> "Filter":
        """A filter by the same columns, for a copy of its table. Both look through a column only once."""
        twin = copy(self)
        twin.table, twin.wanted = table, wanted
        return twin

    def __str__(self) -> str:
        """The conditions as a clause to follow a source's name, such as ", where product = washer"."""
        words = " and ".join(f"{name} = {value}" for name, value in self.wanted.items())
        return f", where {words}" if words else ""

    @property
    def asks_for_totals(self) -> list[int]:
        """The columns in which the wanted value is itself a word for a total, such as All."""
        return [self.columns[name] for name, value in self.wanted.items() if names_a_total(value)]

    def apply(self) -> None:
        """Leave out the table's rows that lack a wanted value, with a warning for those that are blank."""
        table = self.table
        for name, position in self.columns.items():
            if position not in self._values:
                self._values[position] = _Values(table, position)
            column = self._values[position]
            codes = column.codes[table.rows]
            occurs = np.zeros(len(column.texts), bool)
            occurs[codes] = True
            values = self.wanted[name] if isinstance(self.wanted[name], list | tuple) else [self.wanted[name]]
            fits = np.zeros(len(column.texts), bool)
            for value in values:
                fits[self._spellings(name, value, column, occurs)] = True
            kept, blank = fits[codes], column.is_blank[codes]
            heading = table.heading(position)
            table.leave_out(blank & ~kept, f"with a blank {heading}")
            # The blank rows are gone, so the mask is cut to the rows that remain.
            table.leave_out(~kept[kept | ~blank], f"with another {heading}", warns=False)

    def _spellings(self, name: Any, value: Any, column: _Values, occurs: Bools) -> list[int]:
        """Which of the texts that occur are this value. A looser match counts only if no other fits."""
        for form in plain, loosely:
            fitting = [k for own in {form(as_text(value)), form(value)} for k in column.codes_of(form, own)]
            fitting = [k for k in fitting if occurs[k]]
            if len({plain(column.texts[k]) for k in fitting}) == 1:
                return fitting
        there = listing(sorted(set(compress(column.texts, occurs)) - {""}), 30) or "only blanks"
        raise InputError(f"{self.table.sheet.source} has no row with {name} = {value!r}. It has {there}.")
