"""A grid of text that remembers its line numbers, whatever it was read from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import listing
from .notation import as_text
from .spans import Cells, Ints

# The delimiter of a single column is a control character that text is not expected to hold.
NO_DELIMITER = "\x1f"
TOP = 1000  # The rows from which columns and the header are told.


class Found(NamedTuple):
    """Some cells, each with its place."""

    rows: Ints
    positions: Ints
    cells: Cells


class Sheet(ABC):
    """The rows that are not blank, counted from 0. A column has a position, counted from 1."""

    source: str
    lines: Ints  # Of each row, in the file.
    empty: int = 0  # How many blank rows lie among them.
    is_headed: bool = False  # Whether the first row is known to be the header.
    delimiter: str = NO_DELIMITER
    widths: Ints | None = None  # In a text file, the number of cells in each row.
    scaled: Sequence[tuple[int, int]] = ()  # Lines and positions, where a workbook shows 12000 as 12.
    epoch = pd.Timestamp("1899-12-30")  # The day whose serial number is 0.

    def column(self, position: int) -> Cells:
        """The cells of a column, one for each row. They are cached, and so are their shapes."""
        if position not in self._columns:
            self._columns[position] = self._column(position)
        return self._columns[position]

    @cached_property
    def _columns(self) -> dict[int, Cells]:
        return {}

    @abstractmethod
    def _column(self, position: int) -> Cells: ...

    @abstractmethod
    def filled(self, rows: Ints) -> Iterator[Found]:
        """The cells of these rows that hold anything, in batches. Blank ones may come too."""

    @abstractmethod
    def mentioning(self, words: Sequence[str]) -> Iterator[Found]:
        """The cells with one of these words, in any letter case, in batches. Others may come too."""

    def typed(self, position: int) -> pd.Series | None:
        """The column, if it holds numbers or dates as such, and so needs no parsing. Otherwise None."""
        return None

    def texts(self, rows: Ints) -> pd.DataFrame:
        """The texts of these ascending rows, indexed by line and position, without the blank columns."""
        parts = [(*found[:2], found.cells.texts()) for found in self.filled(rows)]
        places, positions, texts = map(np.concatenate, zip(*parts, strict=True))
        held = texts != ""
        used, columns = np.unique(positions[held], return_inverse=True)
        grid = np.full((len(rows), len(used)), "", object)
        grid[np.searchsorted(rows, places[held]), columns] = texts[held]
        return pd.DataFrame(grid, self.lines[rows], used, dtype=object)

    @cached_property
    def top(self) -> pd.DataFrame:
        """The texts of the first TOP rows, indexed by line and position."""
        return self.texts(np.arange(min(len(self.lines), TOP)))

    def quote(self, rows: Ints) -> str:
        """The line and text of up to three of these rows, for a message."""
        shown = self.texts(rows[:3]).iterrows()
        quoted = (f"line {line} ({' '.join(filter(None, row))[:50]!r})" for line, row in shown)
        return listing(quoted, 3, len(rows))


class FrameSheet(Sheet):
    """From a DataFrame whose index is the line, and whose labels are the positions."""

    def __init__(self, source: str, frame: pd.DataFrame, headings: Sequence[str] = ()) -> None:
        """Any `headings` make a first row."""
        self.source = source
        self.frame = frame
        self.headings = dict(enumerate(headings, 1))
        self.lines = np.append([1] if headings else [], frame.index).astype(int)
        self.is_headed = bool(headings)
        self.empty = self.lines.max(initial=0) - len(self.lines)

    def _column(self, position: int) -> Cells:
        return self._cells(position, np.arange(len(self.lines)))

    def filled(self, rows: Ints) -> Iterator[Found]:
        yield Found(rows[:0], rows[:0], Cells.of([]))  # There may be no column at all.
        for position in self.frame:
            yield Found(rows, np.full(len(rows), position), self._cells(position, rows))

    def mentioning(self, words: Sequence[str]) -> Iterator[Found]:
        rows = np.arange(len(self.lines))
        for position in self.frame:
            if self.typed(position) is None:
                yield Found(rows, np.full(len(rows), position), self.column(position))

    def typed(self, position: int) -> pd.Series | None:
        values = self.frame[position]
        if not (values.dtype.kind in "iufM" or isinstance(values.dtype, pd.PeriodDtype)) or values.empty:
            return None
        return values.iloc[np.arange(-1, len(values)).clip(0)]  # The row of headings takes any value.

    def _cells(self, position: int, rows: Ints) -> Cells:
        """A column's cells in these rows, as text. Row 0 is the heading, if there is one."""
        below = rows - self.is_headed
        values: Any = self.frame[position].iloc[below[below >= 0]]
        try:
            codes, distinct = pd.factorize(values)
        except (TypeError, NotImplementedError):  # Its cells are lists, or the like.
            codes, distinct = pd.factorize(values.astype(object).map(str))
        # The heading comes second to last, so its code is -2.
        texts = Cells.of([*map(as_text, distinct), self.headings.get(position, ""), ""])
        return texts[np.append(np.full((below < 0).sum(), -2), codes)]  # A missing value has the code -1.
