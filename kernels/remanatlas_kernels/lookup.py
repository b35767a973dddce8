"""Sorted tables of samples: running sums built once, and a binary search for each point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import inline


def running_sum(terms: NDArray[Any]) -> NDArray[Any]:
    """0 and then the cumulative sums, in extended precision so that a million terms keep their digits."""
    return np.concatenate([[0], np.cumsum(terms, dtype=np.longdouble)])


@inline
def count_up_to(ascending: Any, x: float) -> int:
    """How many entries are <= x. It has no branch to mispredict."""
    start, size = 0, len(ascending)
    while size > 1:
        half = size >> 1
        start += half if ascending[start + half - 1] <= x else 0
        size -= half
    return start + (ascending[start] <= x)
