"""Sorted tables of samples: running sums built once, and a guided binary search for each point."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.jit import inline
from ..machine.lanes import Memo, Record, Row
from ..special.elementary import clip

PAST = 1.5e-15  # A relative distance that rounding cannot undo.


def running_sum(terms: NDArray[Any]) -> NDArray[Any]:
    """0 and then the cumulative sums. What each addition rounds off is added back, by Knuth's two-sum."""
    sums = np.append(0.0, np.cumsum(terms, dtype=float))
    added = np.diff(sums)
    sums[1:] += np.cumsum((sums[:-1] - (sums[1:] - added)) + (terms - added))
    return sums


def guide_to(ascending: NDArray[Any]) -> NDArray[np.intp]:
    """Cut the range from 0 to the last entry into a bucket for each entry, and count those before each."""
    keys, last = ascending.astype(float), len(ascending) - 1
    buckets = np.clip(keys / (keys[-1] or 1) * last, 0, last).astype(int)
    return np.append(0, np.cumsum(np.bincount(buckets, minlength=last + 1)))


@inline
def count_up_to(ascending: Any, x: float, start: int, stop: int) -> int:
    """How many entries are <= x, which is known to be from `start` to `stop`."""
    while start < stop:
        middle = (start + stop) >> 1
        start, stop = (middle + 1, stop) if ascending[middle] <= x else (start, middle)
    return start


@inline
def guided_count(ascending: Any, guide: Any, x: float) -> int:
    """The same within x's bucket alone, which spares a large table most of its cache misses."""
    last = len(ascending) - 1
    bucket = int(clip(x / (ascending[last] or 1.0) * last, 0.0, float(last)))
    return count_up_to(ascending, x, int(guide[bucket]), int(guide[bucket + 1]))


class Place(Memo):
    entry: Row  # Of a table, at which the next search starts.


class Line(Record):
    """The other side of the market, as a straight line that leans towards a staircase."""

    level: Row  # At the trial.
    slope: Row  # Never negative.
    meets_at: Row  # NaN if that is on the step of the trial.


@inline
def crossing(edges: Any, levels: Any, k: int, x: float, level: float, slope: float) -> float:
    """Where a line that falls through (x, level) meets rising steps, or just past the riser that it hits.

    Step j starts at edges[j], and x lies on step k. The search gallops away from there, then bisects.
    """
    low, high, j, stride = 0, len(edges) - 1, k, 1
    while low < high:
        j = min(max(j, low), high - 1)
        if levels[j] >= level - slope * (edges[j + 1] - x):
            high, j = j, max(j - stride, (low + j) >> 1)
        else:
            low, j = j + 1, min(j + stride, (j + 1 + high) >> 1)
        stride *= 2
    if levels[low] < level - slope * (edges[low] - x):
        return math.nan if low == k else x + (level - levels[low]) / slope
    return edges[low] * (1 + PAST if low > k else 1 - PAST)
