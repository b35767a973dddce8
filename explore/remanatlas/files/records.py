"""A table with named columns, from a file or a DataFrame."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import InputError, listing
from .columns import named, only_numeric, strictly
from .filters import plain
from .marks import decimal_mark, refuse_mixed_currencies
from .rows import MISSING, TOTAL, header_line, refuse_spilled
from .sheets import Sheet, read_sheet
from .workbooks import as_text

log = logging.getLogger(__name__)


@dataclass
class Records:
    sheet: Sheet  # Of a DataFrame, only its top.
    frame: pd.DataFrame | None
    prefix: str
    options: Mapping[str, Any]
    header: int | None = None

    @classmethod
    def open(cls, data: Any, prefix: str, options: Mapping[str, Any], headings: Iterable[Any]) -> Self:
        """In a workbook, the sheet is the one with these `headings`."""
        if options.get("decimal") not in (None, ".", ","):
            raise InputError(f"{prefix}decimal = {options['decimal']!r} is no decimal mark. Give '.' or ','.")
        if not isinstance(data, pd.DataFrame):
            wanted = {plain(heading) for heading in headings}
            sheet = read_sheet(
                Path(data).expanduser(),
                options,
                prefix,
                lambda top: wanted <= {*map(plain, top.cells.values.flat)},
            )
            return cls(sheet, None, prefix, options)
        for option in options.keys() & {"sheet", "encoding"}:
            raise InputError(f"{prefix}{option} applies only when {prefix}data names a file. Remove it.")
        if isinstance(data.index, pd.DatetimeIndex | pd.PeriodIndex) and data.index.name is None:
            data = data.rename_axis(options.get("date", "date"))
        if names := [name for name in data.index.names if name is not None and name not in data.columns]:
            data = pd.concat([data.reset_index(drop=True), data.index.to_frame(index=False)[names]], axis=1)
        frame = data.set_axis(pd.RangeIndex(2, len(data) + 2)).set_axis(range(1, data.shape[1] + 1), axis=1)
        top = frame.head(1000).astype(object).map(lambda cell: "" if pd.isna(cell) is True else as_text(cell))
        cells = pd.concat([pd.DataFrame([[*map(str, data.columns)]], [1], frame.columns), top]).astype(str)
        return cls(Sheet(f"{prefix}data (with its headings as line 1)", cells), frame, prefix, options, 1)

    def find(self, option: str, name: Any) -> int:
        """The position of a column that is given by heading or by position."""
        if self.frame is not None and str(name) in self.sheet.cells.loc[1].values:
            return int((self.sheet.cells.loc[1] == str(name)).idxmax())
        position, line = named(self.sheet, f"{self.prefix}{option}", name)
        self.header = self.header or line
        return position

    def find_numeric(self, *taken: int) -> int:
        rest = Sheet(self.sheet.source, self.sheet.cells.drop(columns=list(taken)), self.sheet.delimiter)
        column = only_numeric(rest, self.prefix, None)
        self.header = self.header or header_line(self.sheet, column)
        return column

    def heading(self, column: int) -> str:
        return self.sheet.cells.at[self.header, column] if self.header else str(column)

    def read(self, columns: Iterable[int], key: int, is_entry: Callable[[str], Any]) -> pd.DataFrame:
        """These columns by line. A row at either end is left out unless its cell in `key` `is_entry`."""
        columns = list(dict.fromkeys(columns))
        if self.frame is not None:
            return self.frame[columns]
        middle = (
            self.sheet.middle.texts(columns)
            if self.sheet.middle and max(columns) <= self.sheet.middle.width
            else None
        )
        sheet = self.sheet.in_full() if middle is None else self.sheet
        if self.header is None:
            entries = sheet.cells[key].head(200).map(is_entry).astype(bool)
            self.header = (
                max(entries.index[~entries.cummax()], default=0) if entries.any() else int(entries.index[0])
            )
        rows = sheet.cells[sheet.cells.index > self.header]
        end = len(rows)
        while end and _is_footer(rows.iloc[end - 1], key, is_entry):
            end -= 1
        if not end:
            raise InputError(
                f"{sheet.source} has no rows under {self.heading(key)}. Check that it is the right column."
            )
        if len(outside := sheet.cells.index[sheet.cells.index < self.header].append(rows.index[end:])):
            log.warning("%s: left out %s, outside the table.", sheet.source, sheet.quote(outside))
        refuse_spilled(sheet, self.header or rows.index[0], rows.index[:end])
        cells = rows.iloc[:end][columns].astype(object)
        if middle is None:
            return cells
        suspects = middle[middle[key].to_numpy() == ""]
        middle = middle.drop(suspects.index[(suspects == "").all(axis=1)]) if len(suspects) else middle
        return pd.concat([cells[cells.index < middle.index[0]], middle, cells[cells.index > middle.index[0]]])

    def numbers(self, cells: pd.Series, column: int) -> pd.Series:
        """NaN where a cell is blank or NA. Accounts may write a return as (2) or 2-."""
        if cells.dtype.kind in "iuf":
            return cells.astype(float)
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
        texts = pd.Series(
            ["" if pd.isna(cell) else as_text(cell).strip() for cell in distinct], cells.index[firsts], str
        )
        texts = texts.str.replace(
            r"^\((\d.*)\)$|^(\d.*)-$", lambda found: f"-{found[1] or found[2]}", regex=True
        )
        filled, source = texts[~texts.str.fullmatch(MISSING)], self.source(column)
        refuse_mixed_currencies(filled.to_frame(), source)
        decimal = self.options.get("decimal") or decimal_mark(
            filled.to_frame(), self.sheet, f"{self.prefix}decimal"
        )
        return pd.Series(
            strictly(filled, decimal, source).reindex(texts.index).to_numpy()[codes], cells.index
        )

    def source(self, column: int) -> str:
        return f"{self.sheet.source}, column {self.heading(column)}"


def _is_footer(row: pd.Series, key: int, is_entry: Callable[[str], Any]) -> bool:
    """A row of totals, or a lone remark."""
    filled = [*filter(None, row)]
    is_remark = len(filled) == 1 and (len(row) > 1 or " " in filled[0]) and filled[0] == row.iloc[0]
    return not is_entry(row[key]) and (is_remark or any(map(TOTAL.search, filled)))


def refuse_lines(source: str, cells: pd.Series, fault: str, fix: str) -> None:
    if len(cells):
        shown = (
            f"line {line} ({'blank' if pd.isna(text) or text == '' else repr(str(text)[:30])})"
            for line, text in cells.head(5).items()
        )
        raise InputError(f"{source} has {fault} on {listing([*shown, *cells.index[5:]], 5)}. {fix}")
