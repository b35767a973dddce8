"""The one way from a sheet's cells to its rows of data, for every kind of table.

The title, the header and a row of units go first; then notes; then totals. A row is left out only for a
reason, and where that is in doubt, an option settles it.
"""

import re
from collections.abc import Callable, Collection, Sequence
from copy import copy
from typing import Self

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells.notation import MISSING, is_reading
from ..cells.spans import Bools, Ints
from ..reading import warn
from .columns import is_meant_as_a_number
from .headings import UNIT
from .labels import Labels
from .sums import stands_apart
from .table import Table
from .totals import Totals, amounts_of
from .units import is_a_unit

LONGEST_FOOTER, MOST_NOTES = 200, 5000
REMARK = re.compile(r"[:.] |(\S+ ){4}|(?i:\bend\b)")  # In a lone column, a few words may be a grade.
FOOTNOTE = re.compile(
    r"(?i)(mean|average|avg|median|min|max|count|mittelwert):?|(source|notes?|quelle|stand):.*"
)


class Body:
    """The rows of a series or a log: each has an entry in the column `key`, and numbers in the `amounts`.

    Making one leaves out all that stands round them. A filter may follow, and then `finish` must.
    A word in an `ignored` column makes no total.
    """

    a_total = "a total among its numbers,"

    def __init__(
        self,
        table: Table,
        key: int,
        find_entries: Callable[[], Bools],
        amounts: Sequence[int],
        ignored: Collection[int] = (),
    ) -> None:
        self.table = table
        self.key = key
        self.amounts = amounts
        self._leave_out_head()
        self._is_entry = np.zeros(len(table.sheet.lines), bool)
        self._is_entry[table.rows] = find_entries()
        self._leave_out_repeated_headers()
        self.labels = self._find_labels()
        self._totals = Totals(table, amounts, self.labels, ignored)
        self._leave_out_notes_and_ends()
        self._refuse_spilled()
        self._checked = len(table.rows)

    def copy(self) -> Self:
        """The same over a copy of its table, for a filter of its own."""
        twin = copy(self)
        twin.table = self.table.copy()
        twin.labels = copy(self.labels)
        twin.labels.table = twin.table
        twin._totals = self._totals.over(twin.table, twin.labels)
        return twin

    @property
    def is_entry(self) -> Bools:
        """Which rows in use have an entry, such as a number, a date or a grade, by `find_entries`."""
        return self._is_entry[self.table.rows]

    @property
    def is_log(self) -> bool:
        """Whether its entries are dates or grades, beside any amounts."""
        return self.key not in self.amounts

    @property
    def used(self) -> list[int]:
        return [self.key, *self.amounts]

    def finish(self, may_refuse: bool = True) -> None:
        """Deal with the totals that remain after any filter, since what it kept may have its own.

        Unless the option `totals` settles it, a sure or likely total within the table is refused. One that is
        only possible gets a warning, as do all without `may_refuse`.
        """
        table = self.table
        if len(table.rows) < self._checked:
            self._leave_out_notes_and_ends()
        self._warn_of_short_rows()
        found = self._totals.find(self.is_entry, self.is_log)
        key = f"{table.prefix}totals"
        source = table.sheet.source
        choice = table.choice("totals", "skip", "keep")
        totals = found.sure | found.likely
        possible = found.possible & (not self._has_values_of_its_own(found.possible))
        if choice == "skip":
            table.leave_out(totals | possible, "as a total")
        if choice:
            return
        if totals.any() and may_refuse:
            verb = "has" if found.sure.any() else "seems to have"
            raise InputError(
                f"{source} {verb} {self.a_total} on {table.sheet.quote(table.rows[totals])}. "
                f"Set {key} to skip to leave such rows out, or to keep if they are data."
            )
        if (sums := totals | possible).any():
            rows = table.sheet.quote(table.rows[sums])
            warn(f"{source}: {rows} may be a total, but is read as data. Set {key} to skip, or to keep.")
        if found.named.any():
            rows = table.sheet.quote(table.rows[found.named])
            warn(f"{source}: a total is named on {rows}, but is no sum of other rows, so it is read as data.")

    def _has_values_of_its_own(self, which: Bools) -> bool:
        """Whether the mask is a single row with a number that no total could have.

        Outside the columns of amounts, a total can only have a sum or a mean of the other rows.
        """
        beside = [position for position in self.used if position not in self.amounts]
        if self.is_log or which.sum() != 1:
            return False
        return any(
            stands_apart(values[which][0], values[~which]) for values in amounts_of(self.table, beside)
        )

    def _find_labels(self) -> Labels:
        return Labels(self.table, self.amounts)

    def _leave_out_head(self) -> None:
        """Leave out any title, the header and any row of units, whose texts go to `table.units`."""
        table = self.table
        table.leave_out(table.lines < (table.header or 0), "above the table")
        table.leave_out(table.lines == table.header, "as the header", warns=False)
        if table.header and len(table.rows) > 1:
            first = table.sheet.texts(table.rows[:1]).iloc[0]
            if self._names_units(first):
                table.units = first.to_dict()
                table.leave_out(table.rows == table.rows[0], "as a row of units")
        if not len(table.rows):
            source = table.sheet.source
            raise InputError(f"{source} has no rows under its header. Check that it is the right file.")

    def _names_units(self, row: pd.Series) -> bool:
        """Whether this row, the first under the header, holds units and not data."""
        units = row[row.index.isin(self.used)].tolist()
        # A log's row could not be data without a digit in it, so there any words will do.
        is_wordy = self.is_log and bool(self.amounts) and not re.search(r"\d", "".join(row))
        are_units = all(UNIT.fullmatch(text) or (bool(self.amounts) and is_a_unit(text)) for text in units)
        return bool(units) and (is_wordy or are_units) and not any(map(is_reading, units))

    def _leave_out_repeated_headers(self) -> None:
        """Leave out the rows that repeat the header, as in files that were joined."""
        table = self.table
        lacks_an_entry = ~self.is_entry
        if table.header and lacks_an_entry.any():
            repeats = np.zeros(len(lacks_an_entry), bool)
            header = table.sheet.top.loc[table.header]
            repeats[lacks_an_entry] = table.cells(self.key)[lacks_an_entry].matching(
                lambda text: _bare(text) == header.get(self.key)
            )
            rows = table.sheet.texts(table.rows[repeats]).reindex(columns=header.index, fill_value="")
            repeats[repeats] = (rows.map(_bare).to_numpy() == header.to_numpy()).all(axis=1)
            table.leave_out(repeats, "as a repeated header")

    def _leave_out_notes_and_ends(self) -> None:
        self._leave_out_footer()
        self._leave_out_notes()
        self._leave_out_totals_at_the_ends()

    def _leave_out_footer(self) -> None:
        footer = self._closing_rows(np.zeros(len(self.table.rows), bool))
        self._leave_out_foot(footer, self._totals.words.any[self.table.rows])

    def _leave_out_totals_at_the_ends(self) -> None:
        """Leave out the sure totals at the foot, with any footer, and a lone total in the first row."""
        table = self.table
        totals = self._totals.find(self.is_entry, self.is_log, at_ends=True).sure
        foot = self._closing_rows(totals)
        is_opening = totals[0] and not totals[1:][~foot[1:]].any()  # Or else it is the first of several.
        self._leave_out_foot(foot, totals)
        table.leave_out(is_opening & (table.rows == table.rows[0]), "as a total")

    def _leave_out_foot(self, foot: Bools, totals: Bools) -> None:
        """Leave out the rows in `foot`, counting those among `totals` as totals and the rest as a footer."""
        table = self.table
        if foot.all():
            raise InputError(f"{table.source(self.key)} holds no values. Check that it is the right column.")
        table.leave_out(foot & totals, "as a total")
        # The totals are gone, so the mask is cut to the rows that remain.
        table.leave_out(foot[~(foot & totals)], "below the table")

    def _closing_rows(self, totals: Bools) -> Bools:
        """A mask of the unbroken run of `totals` and footer rows at the end, up to LONGEST_FOOTER rows."""
        table, is_entry = self.table, self.is_entry
        end = len(table.rows)
        if end and not totals[-1] and self._is_plainly_an_order(table.rows[-1:]):
            return np.zeros(end, bool)
        tail = table.sheet.texts(table.rows[-LONGEST_FOOTER:])
        tail = tail.reindex(columns=tail.columns.union(table.sheet.top.columns), fill_value="")
        for back in range(1, len(tail) + 1):
            if not (totals[end - 1] or self._is_footer(tail.iloc[-back], is_entry[end - 1])):
                break
            end -= 1
        return np.arange(len(table.rows)) >= end

    def _is_plainly_an_order(self, row: Ints) -> bool:
        """A quick test, which spares each product of a log a closer look at its last rows."""
        if not self.is_log:
            return False
        filled = [text for found in self.table.sheet.filled(row) for text in found.cells.texts() if text]
        return len(filled) > 1 and not any(map(FOOTNOTE.fullmatch, filled))

    def _is_footer(self, row: pd.Series, is_entry: bool) -> bool:
        """Whether a row at the end is a footnote, a series' missing value, or a log's lone remark."""
        if not (filled := [*filter(None, row)]):
            return False
        if FOOTNOTE.fullmatch(filled[0]):
            return True
        if not self.is_log:
            return bool(not is_entry or MISSING.fullmatch(row.get(self.key, "")))
        is_lone = len(filled) == 1 and filled[0] == row.iloc[0] and (len(row) > 1 or REMARK.search(filled[0]))
        if is_lone and is_entry and self.amounts and self.labels.series:  # As in Printed 2025-03-02.
            return not self.labels.continues_the_series(filled[0])
        return bool(is_lone and not is_entry)

    def _leave_out_notes(self) -> None:
        """Leave out the rows that hold one lone text, such as the heading of a group.

        That needs a series of labels, or a log with amounts, to tell such a row from data.
        """
        table = self.table
        lacks_a_value = ~self.is_entry
        for position in self.amounts:
            lacks_a_value |= ~table.holds(position, bool)
        if not (0 < lacks_a_value.sum() <= MOST_NOTES):
            return
        if not ((self.is_log and self.amounts) or self.labels.series):
            return
        rows = table.sheet.texts(table.rows[lacks_a_value])
        is_lone = (rows.to_numpy() != "").sum(axis=1) == 1
        if not is_lone.any():
            return
        if (table.sheet.top != "").sum(axis=1).median() < 2:  # Where most rows are lone, that tells nothing.
            return
        notes = np.zeros(len(table.rows), bool)
        for place, (_, row) in zip(
            np.flatnonzero(lacks_a_value)[is_lone], rows[is_lone].iterrows(), strict=True
        ):
            filled = row[row != ""]
            if not self.labels.continues_the_series(filled.iloc[0]):
                is_a_value = filled.index[0] in self.used and filled.index[0] != self.labels.column
                is_faulty_data = is_a_value and (self.is_entry[place] or is_meant_as_a_number(filled.iloc[0]))
                notes[place] = not is_faulty_data and (self.labels.series or not self.is_entry[place])
        table.leave_out(notes, "as a note")

    def _refuse_spilled(self) -> None:
        """Refuse rows with filled cells beyond the width of the header, or else of the first row.

        An unquoted 1,200 makes such a row, and shifts its cells.
        """
        table, sheet = self.table, self.table.sheet
        if sheet.widths is None:
            return
        first = np.searchsorted(sheet.lines, table.header) if table.header else table.rows[0]
        for rows, positions, cells in sheet.filled(
            table.rows[sheet.widths[table.rows] > sheet.widths[first]]
        ):
            beyond = positions > sheet.widths[first]
            if len(spilled := np.unique(rows[beyond][cells[beyond].shaped(bool)])):
                raise InputError(
                    f"In {sheet.source}, {sheet.quote(spilled)} has more cells than line "
                    f"{sheet.lines[first]}. Put quotes round any cell with {sheet.delimiter!r} in it."
                )

    def _warn_of_short_rows(self) -> None:
        """Warn of rows that lack cells, if under a tenth do, since their other cells may have shifted."""
        table, sheet = self.table, self.table.sheet
        if sheet.widths is not None:
            widths = sheet.widths[table.rows]
            if (short := widths < widths.max()).any() and 10 * short.sum() < len(widths):
                rows = sheet.quote(table.rows[short])
                warn(f"{sheet.source} has fewer cells than usual on {rows}. Check for shifted ones.")


def _bare(text: str) -> str:
    """The text without a byte order mark or quotes, which a joined file's header may keep."""
    return text.lstrip("\ufeff").strip('"')


def leave_out_blank_ends(table: Table, position: int, blank: Bools, order: np.ndarray) -> None:
    """Leave out the `blank` rows before a series starts or after it ends, and refuse any within it.

    `order` has each row's place in the series, such as its date.
    """
    if blank.all():
        raise InputError(f"{table.source(position)} holds no values. Check that it is the right column.")
    if blank.any():
        inside = (order >= order[~blank].min()) & (order <= order[~blank].max())
        table.refuse(
            blank & inside, position, "no value", "Write 0 where that is meant, or delete those rows."
        )
        table.leave_out(blank, "blank before the series starts or after it ends")
