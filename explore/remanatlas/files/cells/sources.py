"""Open a CSV, TSV or xlsx file, or a DataFrame, as a sheet."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, listing, suggest
from ..reading import opened_once, warn
from .delimited import TextSheet
from .sheets import FrameSheet, Sheet
from .text import decode, read_bytes
from .workbooks import Workbook

GLANCE = 200  # The rows by which a workbook's sheets are told apart.

Fits = Callable[[Sheet], bool]


def open_sheet(data: Any, options: Mapping[str, Any], prefix: str, *tests: Fits) -> Sheet:
    """The sheet of cells in `data`, which is a file or a DataFrame.

    `options` may hold a sheet, a decimal mark and an encoding, which the user types after `prefix`.

    Unless a sheet is named, it is the one that is filled, or else the one whose top rows pass a test. A later
    test counts only if no sheet passes the earlier ones.
    """
    decimal, encoding, title = (options.get(option) for option in ("decimal", "encoding", "sheet"))
    if decimal not in (None, ".", ","):
        raise InputError(f"{prefix}decimal = {decimal!r} is no decimal mark. Give '.' or ','.")
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, options, prefix)
    sheet = opened_once(data, (decimal, str(encoding)), partial(_from_file, data, decimal, encoding, prefix))
    if isinstance(sheet, Workbook):
        title = _fitting_title(sheet, data, prefix, tests) if title is None else _named_title(sheet, title)
        sheet = opened_once(data, title, partial(_from_workbook, sheet, title))
    elif title is not None:
        raise InputError(f"{data} is not a workbook, so it has no sheet {title!r}. Leave the sheet out.")
    if sheet.top.empty:
        raise InputError(f"{sheet.source} is empty. Check that it is the right file.")
    return sheet


def _from_file(file: Any, decimal: str | None, encoding: str | None, prefix: str) -> Sheet | Workbook:
    """A workbook or a sheet of text, going by the file's first bytes."""
    raw = read_bytes(file)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file} is an old or password-protected workbook. Save it as plain xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        return Workbook(str(file), raw)
    text = decode(raw, file, encoding, f"set {prefix}encoding, as to cp1250 or cp1251")
    del raw  # A long file would be in memory three times.
    return TextSheet(file, text, decimal)


def _from_frame(data: pd.DataFrame, options: Mapping[str, Any], prefix: str) -> Sheet:
    """A sheet with the headings as line 1. An index that is named, or is not numeric, joins the columns."""
    key = (
        f"{prefix}data"
        if prefix in ("demand_", "quality_", "offers_", "--", "")
        else prefix.removesuffix("_")
    )
    for option in options.keys() & {"sheet", "encoding"}:
        raise InputError(f"{prefix}{option} applies only when {key} names a file. Remove it.")
    if data.index.names == [None] and data.index.dtype.kind not in "iuf":
        is_dated = data.index.dtype.kind == "M" or isinstance(data.index, pd.PeriodIndex)
        data = data.rename_axis(options.get("date", "date") if is_dated else "index")
    if names := [name for name in data.index.names if name is not None and name not in data.columns]:
        data = pd.concat([data.reset_index(drop=True), data.index.to_frame(index=False)[names]], axis=1)
    frame = data.set_axis(pd.RangeIndex(2, len(data) + 2)).set_axis(range(1, data.shape[1] + 1), axis=1)
    return FrameSheet(f"{key} (with its headings as line 1)", frame, [*map(str, data.columns)])


def _named_title(book: Workbook, name: Any) -> str:
    for title in book.states:
        if title.strip().casefold() == str(name).strip().casefold():
            return title
    raise InputError(f"{book.name} has no sheet {name!r}. {suggest(name, book.states)}")


def _fitting_title(book: Workbook, file: Any, prefix: str, tests: tuple[Fits, ...]) -> str:
    """The title of the one sheet that is filled, or else that passes the tests. Any doubt is refused.

    A very hidden sheet is a program's own, and its user cannot even list it. A hidden one comes last.
    """

    def glance() -> dict[str, Sheet]:
        titles = (title for title, state in book.states.items() if state != "veryHidden")
        return {title: FrameSheet(title, book.glance(title, GLANCE)) for title in titles}

    tops = opened_once(file, None, glance)
    used = [title for title, top in tops.items() if len(top.lines)] or [*tops][:1]
    fitting = used
    for test in tests if len(used) > 1 else ():
        if fitting := [title for title in used if test(tops[title])]:
            break
    titles = [title for title in fitting if book.states[title] == "visible"] or fitting
    if len(titles) != 1:
        raise InputError(
            f"{book.name} has the sheets {listing(titles or used)}. Name one with {prefix}sheet."
        )
    if book.states[titles[0]] != "visible":
        warn(f"{book.name}: read the hidden sheet {titles[0]}. To read another, name it with {prefix}sheet.")
    return titles[0]


def _from_workbook(book: Workbook, title: str) -> Sheet:
    """The sheet with this title, with a warning of any hidden rows or merged numbers."""
    cells, hidden, merged, scaled = book.read(title)
    sheet = FrameSheet(f"{book.name}, sheet {title}", cells)
    sheet.epoch = book.epoch
    sheet.scaled = scaled
    if len(rows := np.flatnonzero(np.isin(sheet.lines, hidden))):
        count = f"{len(rows):,} hidden or filtered-out {'row is' if len(rows) == 1 else 'rows are'}"
        warn(f"{sheet.source}: {count} read too ({sheet.quote(rows)}). Delete what should not count.")
    if merged:
        warn(f"{sheet.source}: a merged number counts in each row that it spans, {merged} more times in all.")
    return sheet
