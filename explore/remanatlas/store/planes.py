"""Sort the bytes of floats by significance, so that the ones that compress lie together."""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from remanatlas_kernels.machine.jit import compile_cached

RUN = 2048  # Floats that stay in the nearest cache through all eight passes.
SAMPLE = 32  # Bytes of each run that are compared with their neighbour.


def split_planes(values: NDArray[np.float64], planes: NDArray[np.uint8], skip: int) -> list[float]:
    """Put byte k of every value into row k, after `skip` bytes. Returns how often each row repeats a byte."""
    repeats = np.zeros(8)
    _compiled()(values.view(np.int64), planes, skip, repeats)
    return (repeats / (SAMPLE * -(-values.size // RUN))).tolist()


def _split(words: Any, planes: Any, skip: int, repeats: Any) -> None:
    for start in range(0, len(words), RUN):
        run = words[start : start + RUN]
        for k in range(8):
            plane = planes[k, skip + start :]
            for i in range(len(run)):
                plane[i] = run[i] >> (8 * k)
            same = 0
            for i in range(min(SAMPLE, len(run) - 1)):
                same += plane[i] == plane[i + 1]
            repeats[k] += same


@cache
def _compiled() -> Any:
    signature = types.void(types.int64[::1], types.uint8[:, ::1], types.int64, types.float64[::1])
    return compile_cached(_split, signature, numba.njit, nogil=True)
