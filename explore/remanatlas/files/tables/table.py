"""The rows under a sheet's header. Each is used, or is left out for a reason, and the reasons are counted."""

from collections import Counter
from collections.abc import Callable, Mapping
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError, listing
from ..cells.notation import MISSING, read_numbers
from ..cells.sheets import Sheet
from ..cells.spans import Bools, Cells, Ints
from ..reading import tell, warn
from .columns import named


class Table:
    """A sheet's rows that are still in use, with a count of the others by reason.

    A mask, and whatever a method returns for each row, goes with the `rows` that are still in use. A column
    is given by its position, from 1. An unknown `header` is None.
    """

    def __init__(self, sheet: Sheet, prefix: str, options: Mapping[str, Any]) -> None:
        """Messages name the `options` with the `prefix` that the user types before them."""
        self.sheet = sheet
        self.prefix = prefix
        self.options = options
        self.header: int | None = 1 if sheet.is_headed else None  # Its line, or 0 if there is none.
        self._rows = np.arange(len(sheet.lines))
        self._left_out = Counter[str]()
        self.units: dict[int, str] = {}  # By position, from a row of units under the header.
        self.told: set[int] = set()  # The columns of which the user has said what they are.
        self.as_they_stand: set[int] = set()  # Those mapped to their own name: their unit is ignored.
        self._figures: dict[tuple[int, str], NDArray[np.float64]] = {}
        self._taken_from: dict[int, Ints] = {}
        self._headings: dict[int | None, dict[Any, str]] = {}  # By the header's line.

    @property
    def rows(self) -> Ints:
        return self._rows

    @property
    def lines(self) -> Ints:
        return self.sheet.lines[self._rows_for(None)]

    def find(self, option: str, name: Any) -> int:
        """The position of a column given by heading or by position. A heading also settles the header."""
        position, line = named(self.sheet, f"{self.prefix}{option}", name)
        self.header = self.header or line
        return position

    def choice(self, option: str, *choices: str) -> str | None:
        """The value of an option that takes one of a few words."""
        given = self.options.get(option)
        if given is not None and str(given).strip().lower() not in choices:
            raise InputError(
                f"{self.prefix}{option} = {given!r} is not a choice. Choose from {listing(choices)}."
            )
        return None if given is None else str(given).strip().lower()

    def heading(self, position: int) -> str:
        """A column's heading, or its position as text if it has none."""
        if self.header not in self._headings:
            is_known = self.header and self.header in self.sheet.top.index
            self._headings[self.header] = self.sheet.top.loc[self.header].to_dict() if is_known else {}
        return self._headings[self.header].get(position) or str(position)

    def source(self, position: int) -> str:
        return f"{self.sheet.source}, column {self.heading(position)}"

    def leave_out(self, which: Bools, reason: str, warns: bool = True, fix: str = "") -> None:
        """Drop the rows in the mask, count them under `reason`, and by default warn of them.

        The `reason` reads on from a count of rows, as in "above the table". `fix` is added to the warning.
        """
        self._left_out[reason] += int(which.sum())
        if which.any():
            if warns:
                warn(f"{self.sheet.source}: left out {self.sheet.quote(self.rows[which])}, {reason}{fix}.")
            self._rows = self.rows[~which]

    def copy(self) -> "Table":
        """A table from which other rows can be left out."""
        twin = copy(self)
        twin._left_out = self._left_out.copy()
        twin._taken_from = self._taken_from.copy()
        return twin

    def part(self, which: Bools) -> "Table":
        """A view of some of the rows in use, which leaves this table as it is."""
        part = copy(self)
        part._rows = self.rows[which]
        return part

    def tell(self, what: str) -> None:
        """Say in one line `what` was read, and what became of any other rows."""
        counts = self._left_out + Counter(empty=self.sheet.empty)
        account = ""
        if counts.keys() - {"as the header"}:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in counts.items())
            account = (
                f"used {len(self.rows):,} of {len(self.rows) + counts.total():,} rows; left out {reasons}. "
            )
        tell(f"{self.sheet.source}: {account}Read {what}.")

    def refuse(self, which: Bools, position: int, fault: str, fix: str) -> None:
        """If the mask has any row, raise an InputError that quotes the first few cells of this column."""
        if which.any():
            first = np.flatnonzero(which)[:5]
            shown = zip(self.lines[first], self.cells(position)[first].texts(), strict=True)
            places = (f"line {line} ({repr(text[:30]) if text else 'blank'})" for line, text in shown)
            where = listing(places, 5, int(which.sum()))
            raise InputError(f"{self.source(position)} has {fault} on {where}. {fix}")

    def read_from(self, position: int, others: Ints) -> None:
        """Let the k-th row in use take its cell in this column from row `others[k]` of those in use."""
        self._taken_from[position] = np.arange(len(self.sheet.lines))
        self._taken_from[position][self.rows] = self.rows[others]

    def _rows_for(self, position: int | None) -> Ints | slice:
        """The sheet's rows that supply this column for the rows in use, after any `read_from`."""
        if position in self._taken_from:
            return self._taken_from[position][self.rows]
        is_unbroken = len(self.rows) and self.rows[-1] - self.rows[0] < len(self.rows)
        return slice(self.rows[0], self.rows[-1] + 1) if is_unbroken else self.rows  # A slice copies nothing.

    def cells(self, position: int) -> Cells:
        return self.sheet.column(position)[self._rows_for(position)]

    def whole_column(self, position: int) -> Cells:
        """The cell that each row of the sheet has or takes, whether it is in use or not."""
        return self.sheet.column(position)[self._taken_from.get(position, slice(None))]

    def typed(self, position: int) -> pd.Series | None:
        """The column's rows in use, if it holds numbers or dates as such and not as text. Otherwise None."""
        values = self.sheet.typed(position)
        return None if values is None else values.iloc[self._rows_for(position)]

    def holds(self, position: int, test: Callable[[str], Any]) -> Bools:
        """Which cells of a column pass the test, which sees their shape: the text with its digits masked.

        In a column of numbers or dates as such, all filled cells pass.
        """
        if (values := self.typed(position)) is not None:
            return values.notna().to_numpy()
        return self.sheet.column(position).shaped(test, self._rows_for(position))

    def blank(self, position: int) -> Bools:
        """Which cells are empty, or say NA or the like."""
        return ~self.holds(position, lambda shape: not MISSING.fullmatch(shape))

    def figures(self, position: int, decimal: str) -> NDArray[np.float64]:
        """A column's numbers under this decimal mark, with NaN where a cell holds none."""
        if (values := self.typed(position)) is not None and values.dtype.kind in "iuf":
            return values.to_numpy(float, na_value=np.nan)
        if (position, decimal) not in self._figures:
            self._figures[position, decimal] = read_numbers(self.sheet.column(position), decimal)
        return self._figures[position, decimal][self._rows_for(position)]
