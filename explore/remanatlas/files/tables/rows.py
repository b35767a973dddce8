"""Tell a table's data rows from its title, header, units, totals and footer."""

import logging
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells.notation import MISSING, is_reading
from ..cells.spans import Bools
from .headings import UNIT
from .table import Table
from .totals import adds_up, find_words

log = logging.getLogger(__name__)

LONGEST_FOOTER = 200
REMARK = re.compile(r"[:.] |(\S+ ){4}|(?i:\bend\b)")  # In a lone column, a few words may be a grade.
FOOTNOTE = re.compile(
    r"(?i)(mean|average|avg|median|min|max|count|mittelwert):?|(source|notes?|quelle|stand):.*"
)


def leave_out_head(table: Table, needed: Sequence[int], any_unit: bool = False) -> None:
    """The title, the header, and a row that names the units of the `needed` columns.

    With `any_unit`, that row may use any words: it could not be data without a digit in it.
    """
    sheet = table.sheet
    table.leave_out(table.lines < (table.header or 0), "above the table")
    table.leave_out(table.lines == table.header, "as the header", warn=False)
    if table.header and len(table.rows) > 1:
        first = sheet.texts(table.rows[:1]).iloc[0]
        units = first[first.index.isin(needed)].tolist()
        is_wordy = any_unit and not re.search(r"\d", "".join(first))
        if units and (is_wordy or all(map(UNIT.fullmatch, units))) and not any(map(is_reading, units)):
            table.leave_out(table.rows == table.rows[0], "as a row of units")
    if not len(table.rows):
        raise InputError(f"{sheet.source} has no rows under its header. Check that it is the right file.")


def leave_out_repeated_headers(table: Table, position: int, odd: Bools) -> None:
    """Files that were joined keep theirs. Only the `odd` rows are looked at."""
    if table.header and odd.any():
        repeats, header = np.zeros(len(odd), bool), table.sheet.top.loc[table.header]
        repeats[odd] = table.cells(position)[odd].matching(lambda text: _bare(text) == header.get(position))
        rows = table.sheet.texts(table.rows[repeats]).reindex(columns=header.index, fill_value="")
        repeats[repeats] = (rows.map(_bare).to_numpy() == header.to_numpy()).all(axis=1)
        table.leave_out(repeats, "as a repeated header")


def _bare(text: str) -> str:
    return text.lstrip("\ufeff").strip('"')


def closing_rows(table: Table, belongs: Callable[[int, pd.Series], object]) -> Bools:
    """The last rows, as long as each `belongs` with them. It is given the row's place and its cells."""
    tail, end = table.sheet.texts(table.rows[-LONGEST_FOOTER:]), len(table.rows)
    tail = tail.reindex(columns=tail.columns.union(table.sheet.top.columns), fill_value="")
    for back in range(1, len(tail) + 1):
        if not belongs(end - 1, tail.iloc[-back]):
            break
        end -= 1
    return np.arange(len(table.rows)) >= end


def refuse_spilled(table: Table) -> None:
    """An unquoted 1,200 makes a row longer than the first one, and shifts its cells."""
    sheet = table.sheet
    if sheet.widths is not None:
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


def warn_of_short_rows(table: Table) -> None:
    """Where most rows are written in full, one that lacks a cell may have had the others shifted."""
    if table.sheet.widths is not None:
        widths = table.sheet.widths[table.rows]
        if (short := widths < widths.max()).any() and 10 * short.sum() < len(widths):
            rows = table.sheet.quote(table.rows[short])
            log.warning(
                "%s has fewer cells than usual on %s. Check for shifted ones.", table.sheet.source, rows
            )


def leave_out_blank_ends(table: Table, position: int, blank: Bools, order: np.ndarray) -> None:
    """Cells may be blank before a series starts, or after it ends, in this `order` of the rows."""
    if blank.all():
        raise InputError(f"{table.source(position)} holds no values. Check that it is the right column.")
    if blank.any():
        inside = (order >= order[~blank].min()) & (order <= order[~blank].max())
        table.refuse(
            blank & inside, position, "no value", "Write 0 where that is meant, or delete those rows."
        )
        table.leave_out(blank, "blank before the series starts or after it ends")


class Body:
    """The rows that have an entry in the column `key`, and perhaps a number in the column `amounts`.

    Making one leaves out all that stands round them. A word in an `ignored` column makes no total.
    """

    def __init__(
        self,
        table: Table,
        key: int,
        find_entries: Callable[[], Bools],
        amounts: int | None,
        ignored: Iterable[int] = (),
    ) -> None:
        self.table, self.key, self.amounts = table, key, amounts
        leave_out_head(table, [key, *filter(None, [amounts])], any_unit=amounts not in (None, key))
        self._is_entry = np.zeros(len(table.sheet.lines), bool)
        self._is_entry[table.rows] = find_entries()
        leave_out_repeated_headers(table, key, ~self.is_entry)
        self.words = find_words(table, amounts, set(ignored))
        self._leave_out_foot()
        self._leave_out_opening_total()
        refuse_spilled(table)
        self._checked = len(table.rows)

    @property
    def is_entry(self) -> Bools:
        return self._is_entry[self.table.rows]

    def finish(self) -> None:
        """Once any filter has been applied: what it kept may have a total of its own, but none within."""
        table = self.table
        if len(table.rows) < self._checked:
            self._leave_out_foot()
        warn_of_short_rows(table)
        totals, doubtful = self._totals()
        source = table.source(self.amounts or self.key)
        if totals.any():
            raise InputError(
                f"{source} has a total among its numbers, on {table.sheet.quote(table.rows[totals])}. "
                "Delete or rename it."
            )
        if doubtful.any():
            rows = table.sheet.quote(table.rows[doubtful])
            log.warning(
                "%s: a total is named on %s, but it is no sum of the rows above, so it is read as data.",
                source,
                rows,
            )
        if self._ends_in_its_sum():
            log.warning(
                "%s: line %s equals the sum of the rest, but is read as data.", source, table.lines[-1]
            )

    def _totals(self, closing: bool = False) -> tuple[Bools, Bools]:
        """The rows that are totals, and those that only look like one. A word in a remark makes neither."""
        rows = self.table.rows
        has_word = self.words.any[rows]
        if not 0 < 2 * has_word.sum() <= len(rows):  # In most rows, the word is part of the data.
            return has_word & False, has_word & False
        _, label, leading_label, leading_phrase, leading_start = (found[rows] for found in self.words)
        if self.key == self.amounts:
            totals = adds_up(self.table, self.amounts, label | leading_phrase) | leading_label
            return totals, ~totals & (label | leading_start)
        # Within a log, an entry speaks for a customer or a product with Total in its name.
        is_last = closing & (rows == rows[-1])
        totals = adds_up(self.table, self.amounts, label | (leading_phrase & (is_last | ~leading_start)))
        totals |= (leading_label & closing) | (~self.is_entry & (label | leading_phrase | closing & has_word))
        return totals, ~totals & label

    def _leave_out_foot(self) -> None:
        table, totals, is_entry = self.table, self._totals(closing=True)[0], self.is_entry
        foot = closing_rows(table, lambda k, row: totals[k] or self._is_note(row, is_entry[k]))
        if foot.all():
            raise InputError(f"{table.source(self.key)} holds no values. Check that it is the right column.")
        table.leave_out(foot & totals, "as a total")
        table.leave_out(foot[~(foot & totals)], "below the table")
        if self._ends_in_its_sum():
            before, last = table.sheet.texts(table.rows[-2:]).drop(columns=self.amounts).to_numpy()
            if any(before) and not any(last):  # It lacks the label that the other rows have.
                table.leave_out(table.rows == table.rows[-1], "as a total")

    def _leave_out_opening_total(self) -> None:
        table = self.table
        if self.amounts and len(table.rows) > 2 and self.words.label[table.rows[0]]:
            first, *others = np.nan_to_num(table.figures(self.amounts, table.options.get("decimal") or "."))
            table.leave_out((table.rows == table.rows[0]) & np.isclose(first, sum(others)), "as a total")

    def _ends_in_its_sum(self) -> bool:
        rows = self.table.rows
        return len(rows) > 3 and bool(adds_up(self.table, self.amounts, rows == rows[-1])[-1])

    def _is_note(self, row: pd.Series, is_entry: bool) -> bool:
        if not (filled := [*filter(None, row)]):
            return False
        if self.key == self.amounts:
            is_missing = MISSING.fullmatch(row.get(self.key, ""))
            return bool(not is_entry or is_missing or FOOTNOTE.fullmatch(filled[0]))
        is_remark = (
            len(filled) == 1 and (len(row) > 1 or REMARK.search(filled[0])) and filled[0] == row.iloc[0]
        )
        return bool(FOOTNOTE.fullmatch(filled[0]) or (is_remark and not is_entry))
