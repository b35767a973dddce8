"""Sorted tables of samples: running sums built once, and a guided binary search for each point."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.intrinsics import floats_at
from ..machine.jit import inline
from ..machine.lanes import Column, Given, Memo, Record, Row
from ..names import SMALLEST
from ..special.elementary import clip

FEW_BUCKETS = 1024  # So many stay in the cache. A small table gets more than it has entries.
PAST = 1.5e-15  # A relative distance that rounding cannot undo.


def running_sum(terms: NDArray[Any]) -> NDArray[Any]:
    """0 and then the cumulative sums. What each addition rounds off is added back, by Knuth's two-sum."""
    sums = np.append(0.0, np.cumsum(terms, dtype=float))
    added = np.diff(sums)
    sums[1:] += np.cumsum((sums[:-1] - (sums[1:] - added)) + (terms - added))
    return sums


def guide_to(ascending: NDArray[Any]) -> NDArray[np.float64]:
    """Return a guide for `guided_count`: equal buckets from 0 to the last entry, and the entries before each.

    Its first number is the buckets per unit of value, and the counts follow. The last bucket is never empty.
    """
    last_bucket = max(len(ascending), min(16 * len(ascending), FEW_BUCKETS)) - 1
    per_unit = last_bucket / max(float(ascending[-1]), SMALLEST)
    buckets = np.clip(ascending * per_unit, 0, last_bucket).astype(int)
    return np.append([per_unit, 0], np.cumsum(np.bincount(buckets)))


@inline
def numbers_in(column: Column) -> Given:
    """Return a column's floats. Unlike `entries`, it spends no instructions on negative indices."""
    return floats_at(column.address)


@inline
def count_up_to(ascending: Any, x: float, start: int, stop: int) -> int:
    """Return how many entries are <= x, by bisection. The count is known to be from `start` to `stop`."""
    while start < stop:
        middle = (start + stop) >> 1
        start, stop = (middle + 1, stop) if ascending[middle] <= x else (start, middle)
    return start


@inline
def guided_count(ascending: Given, guide: Column, x: float) -> int:
    """Return how many entries are <= x, searching only x's bucket of the guide that `guide_to` made.

    That spares a large table most of its cache misses.
    """
    counts = numbers_in(guide)
    bucket = int(clip(x * counts[0], 0.0, float(guide.size - 3)))
    start, stop = int(counts[bucket + 1]), int(counts[bucket + 2])
    if stop - start > 1:
        return count_up_to(ascending, x, start, stop)
    # No branch, which the CPU would guess wrong. An empty bucket points to a later entry, beyond x.
    return start + (ascending[start] <= x)


class Place(Memo):
    entry: Row  # The table's entry at which the next search starts.


class Line(Record):
    """The other side of the market, as a straight line that leans towards a staircase."""

    level: Row  # At the trial.
    slope: Row  # Never negative.
    meets_at: Row  # NaN if that is on the step of the trial.


@inline
def passes_over(edges: Given, levels: Given, j: int, x: float, level: float, slope: float) -> bool:
    """Whether the line that falls through (x, level) is still above step j at that step's right end."""
    return not levels[j] >= level - slope * (edges[j + 1] - x)


@inline
def crossing(starts: Column, steps: Column, k: int, x: float, level: float, slope: float) -> float:
    """Return where a line that falls through (x, level) meets rising steps, or just past the riser it hits.

    x lies on step k, and the result is NaN if they meet on that step. The search gallops away from there,
    then bisects.
    """
    edges, levels = numbers_in(starts), numbers_in(steps)
    low = high = k
    stride = 1
    last = starts.size - 1
    while high < last and passes_over(edges, levels, high, x, level, slope):
        low, high, stride = high + 1, min(high + stride, last), 2 * stride
    if high == k:
        while low > 0 and not passes_over(edges, levels, low - 1, x, level, slope):
            low, high, stride = max(low - stride, 0), low - 1, 2 * stride
    while low < high:
        j = (low + high) >> 1
        low, high = (j + 1, high) if passes_over(edges, levels, j, x, level, slope) else (low, j)
    if levels[low] < level - slope * (edges[low] - x):
        return math.nan if low == k else x + (level - levels[low]) / slope
    return edges[low] * (1 + PAST if low > k else 1 - PAST)
