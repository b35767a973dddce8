"""Sorted tables of samples: running sums built once, and a guided binary search for each point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.jit import inline
from ..special.elementary import clip


def running_sum(terms: NDArray[Any]) -> NDArray[Any]:
    """0 and then the cumulative sums, in extended precision so that a million terms keep their digits."""
    return np.concatenate([[0], np.cumsum(terms, dtype=np.longdouble)])


def guide_to(ascending: NDArray[Any]) -> NDArray[np.intp]:
    """Cut the range from 0 to the last entry into a bucket for each entry, and count those before each."""
    keys, last = ascending.astype(float), len(ascending) - 1
    buckets = np.clip(keys / (keys[-1] or 1) * last, 0, last).astype(int)
    return np.searchsorted(buckets, np.arange(last + 2))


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
