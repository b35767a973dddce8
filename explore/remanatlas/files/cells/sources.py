"""Open a CSV, TSV or xlsx file, or a DataFrame, as a sheet."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, listing, suggest
from .delimited import TextSheet
from .sheets import FrameSheet, Sheet
from .text import decode, read_bytes
from .workbooks import Workbook

log = logging.getLogger(__name__)

GLANCE = 200  # The rows by which a workbook's sheets are told apart.


def open_sheet(data: Any, options: Mapping[str, Any], prefix: str, fits: Callable[[Sheet], bool]) -> Sheet:
    """`options` may hold a sheet, a decimal mark and an encoding, which the user types after `prefix`.

    Unless a sheet is named, it is the one that is filled, or else the one whose top rows `fits` accepts.
    """
    if options.get("decimal") not in (None, ".", ","):
        raise InputError(f"{prefix}decimal = {options['decimal']!r} is no decimal mark. Give '.' or ','.")
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, options, prefix)
    path, name = Path(data).expanduser(), options.get("sheet")
    raw = read_bytes(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected workbook. Save it as plain xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        sheet = _from_workbook(Workbook(path, raw), name, prefix, fits)
    elif name is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet {name!r}. Leave the sheet out.")
    else:
        text = decode(raw, path, options.get("encoding"), f"set {prefix}encoding, as to cp1250 or cp1251")
        del raw  # A long file would be in memory three times.
        sheet = TextSheet(path, text, options.get("decimal"))
    if sheet.top.empty:
        raise InputError(f"{sheet.source} is empty. Check that it is the right file.")
    return sheet


def _from_frame(data: pd.DataFrame, options: Mapping[str, Any], prefix: str) -> Sheet:
    key = f"{prefix}data" if prefix in ("demand_", "quality_", "--", "") else prefix.removesuffix("_")
    for option in options.keys() & {"sheet", "encoding"}:
        raise InputError(f"{prefix}{option} applies only when {key} names a file. Remove it.")
    if data.index.name is None and (data.index.dtype.kind == "M" or isinstance(data.index, pd.PeriodIndex)):
        data = data.rename_axis(options.get("date", "date"))
    if names := [name for name in data.index.names if name is not None and name not in data.columns]:
        data = pd.concat([data.reset_index(drop=True), data.index.to_frame(index=False)[names]], axis=1)
    frame = data.set_axis(pd.RangeIndex(2, len(data) + 2)).set_axis(range(1, data.shape[1] + 1), axis=1)
    return FrameSheet(f"{key} (with its headings as line 1)", frame, [*map(str, data.columns)])


def _from_workbook(book: Workbook, name: Any, prefix: str, fits: Callable[[Sheet], bool]) -> Sheet:
    if name is None:
        tops = {title: FrameSheet(title, book.read(title, GLANCE).cells) for title in book.names}
        used = [title for title, top in tops.items() if len(top.lines)] or book.names[:1]
        names = used if len(used) < 2 else [title for title in used if fits(tops[title])]
        if len(names) != 1:
            raise InputError(
                f"{book.path} has the sheets {listing(names or used)}. Name one with {prefix}sheet."
            )
    else:
        names = [title for title in book.names if title.strip().casefold() == str(name).strip().casefold()]
        if not names:
            raise InputError(f"{book.path} has no sheet {name!r}. {suggest(name, book.names)}")
    cells, hidden, merged = book.read(names[0])
    sheet = FrameSheet(f"{book.path}, sheet {names[0]}", cells)
    if len(rows := np.flatnonzero(np.isin(sheet.lines, hidden))):
        count = f"{len(rows):,} hidden or filtered-out {'row is' if len(rows) == 1 else 'rows are'}"
        log.warning(
            "%s: %s read too (%s). Delete what should not count.", sheet.source, count, sheet.quote(rows)
        )
    if merged:
        log.warning(
            "%s: a merged number counts in each row that it spans, %s more times in all.",
            sheet.source,
            merged,
        )
    return sheet
