"""How the rows of a table are labelled. A total or a heading breaks the pattern, in any language."""

import re
from collections import Counter
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ..cells.names import numberings
from ..cells.notation import is_reading
from ..cells.spans import Bools, Ints
from .columns import is_index
from .table import Table

WORD = re.compile(r"[^\W\d_]+")
SAMPLE = 1000  # Rows, from which the commonest pattern is told.


class Labels:
    """The rows' labels: in `column`, or else in the first that labels most rows and is none of `amounts`."""

    def __init__(self, table: Table, amounts: Collection[int], column: int | None = None) -> None:
        self.table, self.amounts, self._column = table, amounts, column

    @cached_property
    def column(self) -> int | None:
        """The position of the labels, if any. Numbers to the right of an amount are not taken for labels."""
        if self._column:
            return self._column
        sample = self.table.sheet.texts(self.table.rows[:SAMPLE])
        for position, texts in sample.drop(columns=[*self.amounts], errors="ignore").items():
            is_a_measure = position > min(self.amounts, default=np.inf) and texts.map(is_reading).mean() > 0.5
            if (texts != "").mean() > 0.5 and not is_a_measure and not is_index(self.table.sheet, position):
                return int(position)
        return None

    def texts(self, rows: Ints) -> list[str]:
        """The labels of these rows of the sheet, which are blank if no column has labels."""
        return [*self.table.sheet.column(self.column)[rows].texts()] if self.column else [""] * len(rows)

    def are_lacking(self) -> Bools:
        """Which rows in use have a blank label. If half or more are blank, none counts."""
        blank = ~self.table.holds(self.column, bool) if self.column else np.zeros(len(self.table.rows), bool)
        return blank & (2 * blank.sum() < len(blank))

    def continues_the_series(self, text: str) -> bool:
        """Whether the text has the pattern of dates, months or numbers that most labels have."""
        return self._pattern(text) == self.series

    @cached_property
    def series(self) -> str | None:
        """The pattern that most labels share, if it has a number, a month or a weekday. Otherwise None."""
        patterns = Counter(map(self._pattern, self._sample))
        pattern, count = patterns.most_common(1)[0]
        return pattern if 2 * count > len(self._sample) and re.search("[#@]", pattern) else None

    @cached_property
    def _sample(self) -> list[str]:
        return self.texts(self.table.rows[:SAMPLE])

    @cached_property
    def _names_in_time(self) -> set[str]:
        """The words in the labels that name months or weekdays."""
        words = {word for text in self._sample for word in WORD.findall(text)}
        return {word for kind in ("months", "days") for found in numberings(words, kind) for word in found}

    def _pattern(self, text: str) -> str:
        """A label's pattern, with # for a number and @ for a month or weekday: Week 12 gives week#."""
        marked = WORD.sub(lambda word: "@" if word[0] in self._names_in_time else word[0].casefold(), text)
        return re.sub(r"[\s.]", "", re.sub(r"\d+", "#", marked))
