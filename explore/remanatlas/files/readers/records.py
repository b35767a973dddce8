"""A table whose columns are known by their headings, with one record in each row."""

from collections.abc import Callable

import pandas as pd

from ...errors import InputError
from ..cells.notation import looks_numeric
from ..cells.sheets import Sheet
from ..cells.text import MAX_CELLS
from ..tables.rows import closing_rows, leave_out_head, leave_out_repeated_headers, refuse_spilled
from ..tables.table import Table
from ..tables.totals import TOTAL_LABEL

IsKnown = Callable[[str], bool]


def has_records(is_known: IsKnown, sheet: Sheet) -> bool:
    names = sheet.top.map(is_known)
    return bool((names.cummax().to_numpy(bool) & sheet.top.map(looks_numeric).to_numpy(bool)).any())


def below_header(
    table: Table, is_known: IsKnown, records: str, most: int, is_label: IsKnown = lambda _: False
) -> Table:
    """Leave out all that stands round the `records`, which is a word such as cases.

    A last row with nothing but a text for which `is_label` holds is a record, and no footer.
    """
    sheet, top = table.sheet, table.sheet.top.head(200)
    keys = top.map(is_known)
    known = keys.sum(axis=1)
    known[top.map(looks_numeric).any(axis=1) & (known.cumsum() > known)] = 0  # A later such row is data.
    if not known.any():
        raise InputError(
            f"{sheet.source} has no column named after a parameter. Add a header, such as price,supply."
        )
    table.header = int(known.idxmax())
    parameters = top.columns[keys.loc[table.header]].tolist()
    leave_out_head(table, parameters)
    leave_out_repeated_headers(table, parameters[0], ~table.holds(parameters[0], looks_numeric))
    footer = closing_rows(table, lambda _, row: _is_footer(row, top.loc[table.header], is_label))
    table.leave_out(footer, "below the table")
    if not 0 < len(table.rows) <= most:
        raise InputError(f"{sheet.source} has {len(table.rows):,} {records}. Give from 1 to {most:,}.")
    if len(table.rows) * top.shape[1] > MAX_CELLS:
        raise InputError(f"{sheet.source} has more than {MAX_CELLS:,} cells. Keep the columns that you need.")
    refuse_spilled(table)
    return table


def _is_footer(row: pd.Series, headings: pd.Series, is_label: IsKnown) -> bool:
    """A row of totals, or a lone piece of text in the first of several columns or in one with no heading."""
    filled = row[row != ""]
    is_lone = (
        len(row) > 1 and len(filled) == 1 and not (looks_numeric(filled.iloc[0]) or is_label(filled.iloc[0]))
    )
    return bool(TOTAL_LABEL.fullmatch(row.iloc[0])) or (
        is_lone and (filled.index[0] == row.index[0] or not headings.get(filled.index[0]))
    )
