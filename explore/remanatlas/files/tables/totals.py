"""Find a table's totals: by their sums first, and by their labels and words where the sums leave doubt."""

import re
from collections.abc import Collection, Sequence
from copy import copy
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..cells.spans import Bools
from .labels import Labels
from .marks import likely_marks
from .sums import MOST_GROUPED, adds_up, is_the_sum, sums_among
from .table import Table

STEMS = ("total", "sum", "somme", "gesamt")
TOTAL = re.compile(r"(?i)\b((sub)?totals?|totale|sum|(zwischen|gesamt)?summe|somme|gesamt(ergebnis)?)\b")
# Such a word alone, or with others that only say of what or when.
QUALIFIER = (
    r"grand|sub|all|the|of|for|per|to|date|overall|units|sold|sales|demand|quantity|qty|hours|year|quarter|month|week"
    r"|orders|ytd|(fy|[qhw])?\d+|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
)
TOTAL_LABEL = re.compile(rf"(?i)\W*(({QUALIFIER})\W+)*{TOTAL.pattern[4:]}(\W+({QUALIFIER}))*\W*")
# These may be names too, so they count only in a row that adds up.
HINT = re.compile(
    r"(?i)\b(all|alle|overall|combined|company|ttl|tot|insgesamt|ergebnis|ensemble|tous|totaux|tod[oa]s|totales"
    r"|tutti|complessivo|(eind|sub)?totaal|totalt|(del|slut)?summa|i alt|suma|soma|razem|łącznie|ogółem"
    r"|celkem|součet|spolu|skupaj|ukupno|összesen|végösszeg|yhteensä|kokku|kopā|iš viso|toplam|σύνολο"
    r"|итого?|всего|разом|всього|общо|укупно|jumlah|tổng|סה\"כ|المجموع|الإجمالي|योग|कुल)\b"
    r"|[合総总總小][計计]|합계|총계|소계|รวม|Σ|∑"
)
MEAN = re.compile(r"(?i)\W*(mean|average|avg|mittelwert|durchschnitt|moyenne|media|promedio|ø)\W*")
FEWEST_UNLABELLED = 6  # Rows that a total sums, if bare numbers are all that there is to go by.
ENDS = 200  # Of a long file, the rows at each end that are searched for hints.


class Words(NamedTuple):
    """For each row of the sheet, how it uses a word such as total.

    A cell leads if it is in the column of labels, or no further right than the first column of amounts.
    """

    any: Bools  # Some cell has the word.
    label: Bools  # A cell has only the word and qualifiers, as in Grand total.
    leading_label: Bools
    leading_phrase: Bools  # As in North total.
    leading_start: Bools  # As in Total loss of a van.
    hint: Bools  # A short leading cell has a weaker word, such as All or Overall.
    mean: Bools  # A leading cell says Average, or the like.


class Found(NamedTuple):
    """Masks over the rows in use."""

    sure: Bools
    likely: Bools  # They add up, and nothing else shows whether that is by chance.
    possible: Bools  # They add up, but that may well be by chance.
    named: Bools  # They are called a total, and do not add up.


class Totals:
    def __init__(
        self, table: Table, amounts: Sequence[int], labels: Labels, ignored: Collection[int]
    ) -> None:
        """A word in an `ignored` column makes no total."""
        self.table = table
        self.amounts = amounts
        self.labels = labels
        self.words = self._find_words(ignored)
        self._seen: list[Any] = []  # The amounts of the last totals, which may have been left out since.

    def over(self, table: Table, labels: Labels) -> "Totals":
        """The same for a copy of its table."""
        twin = copy(self)
        twin.table, twin.labels, twin._seen = table, labels, [*self._seen]
        return twin

    def _find_words(self, ignored: Collection[int]) -> Words:
        """Mark the sheet's rows that use a word for a total or a mean.

        In a long table, only the rows at its ends and the cells that mention one of the STEMS need a look.
        """
        sheet, rows = self.table.sheet, self.table.rows
        if len(rows) > MOST_GROUPED:
            places: Any = chain(sheet.mentioning(STEMS), sheet.filled(np.append(rows[:ENDS], rows[-ENDS:])))
        else:
            places = sheet.filled(rows)
        words = Words(*np.zeros((len(Words._fields), len(sheet.lines)), bool))
        for found_rows, positions, cells in places:
            is_searched = ~np.isin(positions, [*ignored])
            leads = is_searched & (
                (positions <= min(self.amounts, default=np.inf)) | (positions == self.labels.column)
            )
            has_word = is_searched & cells.shaped(TOTAL.search)
            label = cells.shaped(TOTAL_LABEL.fullmatch)
            is_short = leads & cells.shaped(lambda text: len(text.split()) < 5)
            kinds = Words(
                any=has_word,
                label=has_word & label,
                leading_label=leads & label,
                leading_phrase=has_word & is_short,
                leading_start=leads & cells.shaped(TOTAL.match),
                hint=is_short & cells.shaped(HINT.search),
                mean=leads & cells.shaped(MEAN.fullmatch),
            )
            for marks, kind in zip(words, kinds, strict=True):
                marks[found_rows[kind]] = True
        return words

    def find(self, is_entry: Bools, is_log: bool, at_ends: bool = False) -> Found:
        """The rows in use that may be totals, by how sure that is.

        A log's entries are dates or grades, and not its amounts. With `at_ends`, the caller asks only for the
        totals at the table's ends, where a word alone counts for more.
        """
        rows = self.table.rows
        readings = amounts_of(self.table, self.amounts)
        sure, named = self._by_their_words(readings, is_entry, is_log, at_ends)
        likely, possible = np.zeros((2, len(rows)), bool)
        for values in readings:
            likely |= self._are_means(values)
            others = np.flatnonzero(~(sure | likely))
            rest = values[others] if len(others) < len(rows) else values
            self._seen += [*values[sure][:1], *values[sure][-1:]]
            if any(is_the_sum(total, rest) for total in self._seen) or not (sums := sums_among(rest)):
                continue  # A total of all the others shows that none of them is one.
            sum_rows = others[sums.rows]
            has_a_word = (self.words.hint | self.words.leading_phrase & ~self.words.leading_start)[
                rows[sum_rows]
            ]
            is_marked = has_a_word | self.labels.are_lacking()[sum_rows]
            own_labels, labels_above = (
                self.labels.texts(rows[places]) for places in (sum_rows, sum_rows - 1)
            )
            is_in_series = own_labels != labels_above and any(
                map(self.labels.continues_the_series, own_labels)
            )
            if is_marked.all():
                sure[sum_rows] = True
            elif is_in_series:
                possible[sum_rows] = not sums.are_chance
            elif self.labels.column is None and sums.parts < FEWEST_UNLABELLED:
                possible[sum_rows] = sums.parts > 2
            elif (
                (self.labels.series and own_labels != labels_above) or is_marked.any() or not sums.are_chance
            ):
                likely[sum_rows] = True
            else:
                possible[sum_rows] = True
        return Found(sure, likely, possible, named & ~(sure | likely | possible))

    def _by_their_words(
        self, readings: list[Any], is_entry: Bools, is_log: bool, at_ends: bool
    ) -> tuple[Bools, Bools]:
        """Two masks: the rows that their labels or sums show to be totals, and those that are called one.

        A word in a remark makes neither. `readings` has the amounts under each possible decimal mark.
        """
        rows = self.table.rows
        words = Words(*(found[rows] for found in self.words))
        nowhere = np.zeros(len(rows), bool)
        if 3 * words.any.sum() > 2 * len(rows):  # In most rows, the word is part of the data.
            words = Words(nowhere, nowhere, nowhere, nowhere, nowhere, words.hint, words.mean)
        hint = words.hint if 3 * words.hint.sum() <= 2 * len(rows) else nowhere

        def add_up(candidates: Bools) -> Bools:
            return np.any([nowhere, *(adds_up(values, candidates) for values in readings)], axis=0)

        if not is_log:
            candidates = words.label | words.leading_phrase | hint | self.labels.are_lacking()
            totals = add_up(candidates) | words.leading_label
            return totals, words.label | words.leading_start
        # Within a log, an entry speaks for a customer or a product with Total in its name.
        is_an_end = at_ends & ((rows == rows[0]) | (rows == rows[-1]))
        totals = add_up(words.label | hint | (words.leading_phrase & (is_an_end | ~words.leading_start)))
        totals |= words.leading_label & at_ends & (rows > rows[0])
        totals |= ~is_entry & (words.label | words.leading_phrase | hint | at_ends & words.any)
        return totals, words.label

    def _are_means(self, values: Any) -> Bools:
        """Which rows are called a mean, and are within 1 % of the other rows' mean in some column."""
        is_called = self.words.mean[self.table.rows]
        if not 0 < is_called.sum() < len(values) - 1:
            return np.zeros(len(values), bool)
        others = values[~is_called & ~self.words.any[self.table.rows]]
        means = np.nansum(others, axis=0) / np.maximum(np.isfinite(others).sum(axis=0), 1)
        return is_called & np.isclose(values, means, rtol=0.01, atol=0).any(axis=1)


def amounts_of(table: Table, amounts: Sequence[int]) -> list[Any]:
    """The numbers in these columns, as one array of rows by columns for each possible decimal mark.

    A cell that holds no number is NaN.
    """
    written = [table.cells(position) for position in amounts if table.sheet.typed(position) is None]
    marks = [table.options["decimal"]] if table.options.get("decimal") else likely_marks(written)
    readings = [np.column_stack([table.figures(k, mark) for k in amounts]) for mark in marks if amounts]
    return [np.where(np.isfinite(values), values, np.nan) for values in readings]
