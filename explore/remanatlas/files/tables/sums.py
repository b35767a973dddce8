"""Which rows are sums of others, going by their numbers alone.

The values have a row for each row of the table, and a column for each amount. A blank is NaN.
"""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..cells.spans import Bools

ROUNDING = 2e-3  # A total of exact figures differs a little from the sum of those that are shown.
MOST_GROUPED = 5000  # Rows. In a longer table, only the first and the last can be found to be a total.
LONG_ODDS = 10  # Against a sum by chance, as when it is ten times the step of its parts.


class Sums(NamedTuple):
    rows: Bools  # Which rows are totals.
    are_chance: bool  # Whether they may well add up by chance, as 10 + 20 = 30 does.
    parts: int  # How many rows they sum, in all.


def adds_up(values: Any, candidates: Bools) -> Bools:
    """Which candidate rows hold, in any column, the sum of the rows above them or below them.

    The sum may also stop at the next candidate, as a subtotal does.
    """
    found = np.zeros(len(candidates), bool)
    for column in np.nan_to_num(values.T) if candidates.any() else ():
        found |= _sums_what_is_above(column, candidates)
        found |= _sums_what_is_above(column[::-1], candidates[::-1])[::-1]
    return found


def _sums_what_is_above(values: Any, candidates: Bools) -> Bools:
    """Which candidate rows of one column equal the sum of the rows above, or of those since the last one."""
    is_sum = np.zeros(len(candidates), bool)
    rows = np.flatnonzero(candidates)
    claimed = values[rows]
    above = np.add.reduceat(values, np.append(0, rows)).cumsum()[:-1]
    above_without_candidates = above - (claimed.cumsum() - claimed)
    # A grand total counts the rows once, though subtotals have counted them again.
    totals = above, above / 2, above_without_candidates, np.diff(above_without_candidates, prepend=0)
    sums_all, sums_half, sums_the_others, is_subtotal = (
        (claimed > 0) & (rows > 1) & _agree(claimed, x) for x in totals
    )
    is_subtotal &= np.diff(rows, prepend=-1) > 2  # It takes two rows to make a sum.
    sure = sums_all | sums_the_others | (sums_half & (rows == len(values) - 1) & (rows > 4))
    # Among many remarks, a few are bound to follow rows of their own sum.
    is_sum[rows] = sure | (is_subtotal & (2 * (sure | is_subtotal).sum() >= len(rows)))
    return is_sum


def is_the_sum(total: Any, values: Any) -> bool:
    """Whether the row `total` is, in any column, positive and the sum of all the rows of `values`."""
    return bool(((total > 0) & _agree(total, np.nansum(values, axis=0))).any())


def stands_apart(row: Any, values: Any) -> bool:
    """Whether `row` has, in any column, a number that can be neither the sum of `values` nor their mean."""
    is_outside = (row < values.min(axis=0)) | (row > values.max(axis=0))
    return bool((is_outside & (row != 0) & ~_agree(row, values.sum(axis=0))).any())


def _agree(one: Any, other: Any) -> Any:
    """Whether two numbers are equal within the relative tolerance ROUNDING."""
    return abs(one - other) <= ROUNDING * abs(one)


def sums_among(values: Any) -> Sums | None:
    """The totals of a table that falls wholly into groups, each with its total below it, or each above it.

    A total must add up in every column in which it has a number.
    """
    found = []
    for leading in np.nan_to_num(values.T):
        # Reversing the rows finds the totals that stand above their groups.
        for way in slice(None), slice(None, None, -1):
            for groups, grand_total in _ways_to_group(leading[way]):
                if sums := _judged(values[way], groups, grand_total):
                    found.append(sums._replace(rows=sums.rows[way]))
    return min(found, key=lambda sums: sums.are_chance, default=None)


def _ways_to_group(values: Any) -> list[tuple[list[range], int | None]]:
    """The ways to split one column into groups of rows that are each followed by their sum.

    Each way is the rows of every group, and the row of the grand total or None.
    """
    count = len(values)
    whole = values.sum()
    ways: list[tuple[list[range], int | None]] = []
    if count > 2 and values[-1] > 0 and _agree(values[-1], whole - values[-1]):
        ways.append(([range(count - 1)], None))
    if 4 < count <= MOST_GROUPED and (values >= 0).all():
        for grand_total, first, end in (None, 0, count), (count - 1, 0, count - 1), (0, 1, count):
            # The rows, the subtotals and the grand total each make up a third of the column's sum.
            if grand_total is None or _agree(values[grand_total], whole / 3):
                groups = _groups(values, first, end)
                if len(groups) > 1:
                    ways.insert(0, (groups, grand_total))
    return ways


def _groups(values: Any, first: int, end: int) -> list[range]:
    """Split the rows from `first` up to `end` into groups of which each is followed by its sum.

    The list is empty if no such split is found.
    """
    values = values.tolist()  # Single numbers are quicker outside NumPy.
    running = [0.0, *accumulate(values)]
    up_to: dict[int, list[range]] = {first: []}  # The groups that end just before each row.
    for row in range(first + 2, end):
        # Only the latest few starts are tried, which bounds the search.
        for start in [*up_to][-8:]:
            if start < row and values[row] > 0 and _agree(values[row], running[row] - running[start]):
                up_to[row + 1] = [*up_to[start], range(start, row)]
                break
    return up_to.get(end, [])


def _judged(values: Any, groups: list[range], grand_total: int | None) -> Sums | None:
    """The totals of this grouping, and whether they may be chance; None unless all columns add up.

    The odds against chance grow with each sum of several parts.
    """
    rows = np.zeros(len(values), bool)
    odds = 1.0
    most_parts = 0
    shapes = set()
    for group in groups:
        rows[group.stop] = True
        for column in values.T:
            total = column[group.stop]
            parts = np.nan_to_num(column[group.start : group.stop])
            if not (np.isnan(total) or _agree(total, parts.sum())):
                return None
            parts = parts[parts != 0]
            shape = group.start, np.round(parts[:9] / total, 3).tobytes()  # Columns in proportion count once.
            if total > 0 and len(parts) > 1 and shape not in shapes:
                shapes.add(shape)
                most_parts = max(most_parts, len(parts))
                # A sum that is nearly all one part only shows that two rows are alike.
                odds *= min(total / _step_of(parts), 1 / ROUNDING) if parts.max() < 0.95 * total else 1.0
    if grand_total is not None:
        rows[grand_total] = True
    is_telling = (most_parts > 2 or len(shapes) > 1) and odds >= LONG_ODDS
    return Sums(rows, not is_telling, sum(map(len, groups))) if shapes else None


def _step_of(parts: Any) -> float:
    """The greatest common divisor of the first 100 parts, rounded to thousandths, and at least 0.001."""
    # The cap keeps the thousandths within 64 bits.
    thousandths = np.rint(1000 * np.minimum(np.abs(parts[:100]), 1e15)).astype(np.int64)
    return max(int(np.gcd.reduce(thousandths)), 1) / 1000
