"""A table with a row for each member, which one of its columns names."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ..cells.notation import MISSING, looks_numeric
from ..tables.records import NAMES, Records, Vocabulary

OF_NAMES = re.compile(r"(?i)((site|product)s?[\W_]?)?(name)?|location|plant|model|standort|produkt")

Member = tuple[str, list[tuple[str, Any]]]  # Its name, and (parameter, value) for each filled cell.


def read_roster(
    data: Any, options: Mapping[str, Any], key: str, vocabulary: Vocabulary, most: int
) -> tuple[list[Member], list[str]]:
    """Read up to `most` sites or products. Returns them, and the headings of any unused numeric columns.

    A member's values are numbers where they can be, and otherwise text.
    """
    records = Records(data, options, f"{key}_", vocabulary)
    table = records.table
    label = _column_of_names(records)
    records.keep_rows(key, most, label)
    table.refuse(~table.holds(label, bool), label, "no name", "Give each row one.")
    numbers = records.numbers().values
    cells = {}
    for position in records.names:
        texts = table.cells(position).texts()
        values = numbers.get(position, np.full(len(texts), np.nan))
        cells[position] = [text if np.isnan(x) else float(x) for text, x in zip(texts, values, strict=True)]
    members = [
        (str(name), [(records.names[k], own[row]) for k, own in cells.items() if own[row] != ""])
        for row, name in enumerate(table.cells(label).texts())
    ]
    table.tell(f"{len(members):,} {key}, named in column {table.heading(label)}, with {records.in_words()}")
    return members, records.unused(label)


def _column_of_names(records: Records) -> int:
    """The position of the members' names: the column that the user gave, or else the best that can be one.

    A column of distinct names goes before one of row numbers or of groups.
    """
    table = records.table
    first = min(records.headings)
    for position, told in records.told.items():
        if told.lower() == NAMES:
            return position
    if first in records.names and any(map(looks_numeric, records.headings.values())):
        raise InputError(
            f"{table.sheet.source} has no column named after a parameter. "
            "Check its header, such as name,supply."
        )
    body = table.sheet.top[table.sheet.top.index > table.header]
    body = body[body[[*records.names]].map(looks_numeric).any(axis=1)] if len(body) > 1 else body
    columns = {k: [*filter(None, body[k])] for k in records.headings if k not in records.names}

    def rank(position: int) -> tuple[bool, ...]:
        """A key for sorting, whose first entry says whether the column can hold the names at all."""
        texts, heading = columns[position], records.headings[position]
        counts_rows = texts[:2] in (["0", "1"], ["1", "2"], ["0"], ["1"]) or position not in records.others
        is_a_measure = position != first and any(map(looks_numeric, texts))
        is_headed = bool(heading) and bool(OF_NAMES.fullmatch(heading))
        is_fit = len({*texts}) == len(texts) > len(body) / 2 and not all(map(MISSING.fullmatch, texts))
        is_fit = is_fit or (position == first and is_headed)  # So that a name that is given twice is told.
        is_first = position == first and (is_headed or not counts_rows)
        return (
            is_fit and (is_headed or position == first or not is_a_measure),
            is_first,
            is_headed,
            not counts_rows,
        )

    best = max(columns, key=rank, default=None)
    if best is None or not (rank(best)[0] or best == first):
        raise InputError(
            f"{table.sheet.source} has no column of names. Put the names first, "
            f"or set {records.key} to 'HEADING={NAMES}'."
        )
    return best
