"""Read a CSV, TSV or xlsx file as a grid of text that remembers its line numbers."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, listing, suggest
from .delimited import NO_DELIMITER, Middle, split
from .text import decode, read_bytes
from .workbooks import Workbook

log = logging.getLogger(__name__)

TOP = 200  # The rows among which a header is looked for.


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank. The index is the line in the file, and columns count from 1."""

    source: str
    cells: pd.DataFrame
    delimiter: str = NO_DELIMITER
    widths: pd.Series | None = None  # In a text file, the number of cells on each line.
    middle: Middle | None = None  # The lines of a long file that `cells` leaves out.
    whole: Callable[[], "Sheet"] | None = None  # With a middle: the same sheet, with every line in `cells`.

    def quote(self, lines: pd.Index) -> str:
        """Name some rows in a message."""
        rows = (" ".join(filter(None, self.cells.loc[line])) for line in lines[:3])
        quoted = [f"line {line} ({text[:50]!r})" for line, text in zip(lines, rows, strict=False)]
        return listing([*quoted, *lines[3:]], limit=3)

    def in_full(self) -> "Sheet":
        return self.whole() if self.whole else self


def read_sheet(path: Path, options: Mapping[str, Any], prefix: str, fits: Callable[[Sheet], bool]) -> Sheet:
    """`options` may hold a sheet, a decimal mark and an encoding, which the user types after `prefix`.

    Unless a sheet is named, it is the one that is filled, or else the one whose top rows `fits` accepts.
    """
    raw, name = read_bytes(path), options.get("sheet")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected workbook. Save it as plain xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        sheet = _from_workbook(Workbook(path, raw), name, prefix, fits)
    elif name is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet {name!r}. Leave the sheet out.")
    else:
        text = decode(raw, path, options.get("encoding"), f"set {prefix}encoding, as to cp1250 or cp1251")
        sheet = _from_text(path, text, options.get("decimal"), abridge=True)
    if sheet.cells.empty and not (sheet := sheet.in_full()).cells.size:
        raise InputError(f"{sheet.source} is empty. Check that it is the right file.")
    return sheet


def _from_text(path: Path, text: str, decimal: str | None, abridge: bool) -> Sheet:
    cells, delimiter, widths, middle = split(path, text, decimal, abridge)
    whole = (lambda: _from_text(path, text, decimal, abridge=False)) if middle else None
    return Sheet(str(path), _trimmed(cells), delimiter, widths, middle, whole)


def _from_workbook(book: Workbook, name: Any, prefix: str, fits: Callable[[Sheet], bool]) -> Sheet:
    if name is None:
        tops = {title: Sheet(title, _trimmed(book.read(title, TOP)[0])) for title in book.names}
        used = [title for title, top in tops.items() if top.cells.size] or book.names[:1]
        names = used if len(used) < 2 else [title for title in used if fits(tops[title])]
        if len(names) != 1:
            raise InputError(
                f"{book.path} has the sheets {listing(names or used)}. Name one with {prefix}sheet."
            )
    else:
        names = [title for title in book.names if title.strip().casefold() == str(name).strip().casefold()]
        if not names:
            raise InputError(f"{book.path} has no sheet {name!r}. {suggest(name, book.names)}")
    cells, hidden = book.read(names[0])
    sheet = Sheet(f"{book.path}, sheet {names[0]}", _trimmed(cells))
    if len(lines := sheet.cells.index.intersection(hidden)):
        log.warning(
            "%s: %s hidden or filtered-out %s read too (%s). Delete what should not count.",
            *(
                sheet.source,
                f"{len(lines):,}",
                "row is" if len(lines) == 1 else "rows are",
                sheet.quote(lines),
            ),
        )
    return sheet


def _trimmed(cells: pd.DataFrame) -> pd.DataFrame:
    cells = cells.apply(lambda column: column.str.strip()) if cells.size else cells
    filled = cells != ""
    return cells.loc[filled.any(axis=1), filled.any(axis=0)]
