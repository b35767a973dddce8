"""Find the rows of a table that are sums of others."""

import re
from typing import NamedTuple

import numpy as np

from ..cells.spans import Bools
from .marks import likely_marks
from .table import Table

STEMS = ("total", "sum", "somme", "gesamt")
TOTAL = re.compile(r"(?i)\b((sub)?totals?|totale|sum|(zwischen|gesamt)?summe|somme|gesamt(ergebnis)?)\b")
# Such a word alone, or with others that only say of what or when.
QUALIFIER = (
    r"grand|sub|all|the|of|for|per|to|date|overall|units|sold|sales|demand|quantity|qty|hours|year|quarter|month|week"
    r"|orders|ytd|(fy|[qhw])?\d+|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
)
TOTAL_LABEL = re.compile(rf"(?i)\W*(({QUALIFIER})\W+)*{TOTAL.pattern[4:]}(\W+({QUALIFIER}))*\W*")


class Words(NamedTuple):
    """For each row of the sheet, how it uses a word such as total. One leads if it is left of the amounts."""

    any: Bools
    label: Bools  # A cell has nothing else.
    leading_label: Bools
    leading_phrase: Bools  # As in North total.
    leading_start: Bools  # As in Total loss of a van.


def find_words(table: Table, amounts: int | None, ignored: set[int]) -> Words:
    words = Words(*np.zeros((len(Words._fields), len(table.sheet.lines)), bool))
    for rows, positions, cells in table.sheet.mentioning(STEMS):
        has_word = cells.shaped(TOTAL.search) & ~np.isin(positions, [*ignored])
        leads = has_word & (positions <= (amounts or np.inf))
        label = cells.shaped(TOTAL_LABEL.fullmatch)
        is_short = cells.shaped(lambda text: len(text.split()) < 5)
        kinds = has_word, has_word & label, leads & label, leads & is_short, leads & cells.shaped(TOTAL.match)
        for found, kind in zip(words, kinds, strict=True):
            found[rows[kind]] = True
    return words


def adds_up(table: Table, amounts: int | None, candidates: Bools) -> Bools:
    """Which candidates hold the sum of the rows above, or of those since the last candidate."""
    found, rows = np.zeros(len(candidates), bool), np.flatnonzero(candidates)
    if amounts is None or not len(rows):
        return found
    marks = [table.options.get("decimal") or "."]
    if not table.options.get("decimal") and table.sheet.typed(amounts) is None:
        marks = likely_marks(table.cells(amounts))
    for mark in marks:
        values = table.figures(amounts, mark)
        values = np.where(np.isfinite(values), values, 0)
        own = values[rows]
        above = np.add.reduceat(values, np.append(0, rows)).cumsum()[:-1]
        of_others = above - (own.cumsum() - own)
        whole, among, part = (
            (own > 0) & (rows > 1) & np.isclose(own, total, 1e-9, 0)
            for total in (above, of_others, np.diff(of_others, prepend=0))
        )
        part &= np.diff(rows, prepend=-1) > 2  # It takes two rows to make a sum.
        # Among many remarks, a few are bound to follow rows of their own sum.
        found[rows] |= whole | among | (part & (2 * (whole | among | part).sum() >= len(rows)))
    return found
