"""A table with a row for each member, which its first column names."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells.notation import looks_numeric, read_numbers
from ..cells.sources import open_sheet
from ..tables.marks import decimal_mark, refuse_mixed_currencies
from ..tables.rows import REMARK
from ..tables.table import Table
from .records import below_header, has_records

log = logging.getLogger(__name__)


def read_roster(
    data: Any, options: Mapping[str, Any], key: str, is_wanted: Callable[[str], bool], most: int
) -> tuple[list[tuple[str, list[tuple[str, Any]]]], list[str]]:
    """Each name with its filled cells by heading, as numbers or else as text; and the other headings."""
    if isinstance(data, pd.DataFrame) and (data.index.name or data.index.dtype.kind not in "iu"):
        data = data.reset_index(allow_duplicates=True)
    sheet = open_sheet(data, options, f"{key}_", partial(has_records, is_wanted))
    table = below_header(
        Table(sheet, f"{key}_", options), is_wanted, key, most, lambda x: not REMARK.search(x)
    )
    texts = sheet.texts(table.rows).reindex(columns=sheet.top.columns, fill_value="")
    first = next(k for k in texts if table.heading(k) or texts[k].any())
    if any(looks_numeric(table.heading(k)) for k in texts) and is_wanted(table.heading(first)):
        raise InputError(
            f"{sheet.source} has no column named after a parameter. Check its header, such as name,supply."
        )
    if is_wanted(table.heading(first)):
        raise InputError(
            f"{sheet.source} starts with the column {table.heading(first)}. Put the names first."
        )
    table.refuse((texts[first] == "").to_numpy(), first, "no name", "Give each row one.")
    wanted = [k for k in texts if is_wanted(table.heading(k))]
    written = {k: table.cells(k) for k in wanted if table.typed(k) is None}
    refuse_mixed_currencies(written.values(), sheet.source, map(table.heading, written))
    mark = options.get("decimal") or decimal_mark([*written.values()], table.lines, sheet, f"{key}_decimal")
    numbers = {k: read_numbers(written[k], mark) if k in written else table.figures(k, mark) for k in wanted}
    cells = {
        k: [t if np.isnan(x) else float(x) for t, x in zip(texts[k], numbers[k], strict=True)] for k in wanted
    }
    if not sheet.is_headed:
        log.info("%s", table.account())
    rows = [
        (str(name), [(table.heading(k), cells[k][row]) for k in wanted if cells[k][row] != ""])
        for row, name in enumerate(texts[first])
    ]
    return rows, [
        table.heading(k) for k in texts if k not in (first, *wanted) and texts[k].map(looks_numeric).any()
    ]
