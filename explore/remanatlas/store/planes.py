"""Sort the bytes of floats by significance, so that the ones that compress lie together."""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from remanatlas_kernels.machine.intrinsics import deal_bytes
from remanatlas_kernels.machine.jit import compile_cached

RUN, SAMPLE = 2048, 32  # Of each run of bytes, this many are compared with their neighbour.


def split_planes(values: NDArray[np.float64], planes: NDArray[np.uint8], skip: int) -> list[float]:
    """Put byte k of every value into row k, after `skip` bytes. Returns how often each row repeats a byte."""
    repeats = np.zeros(8)
    _compiled()(values.view(np.int64), planes, skip, repeats)
    return (repeats / (SAMPLE * -(-values.size // RUN))).tolist()


def _split(words: Any, planes: Any, skip: int, repeats: Any) -> None:
    whole = len(words) // 32 * 32
    for i in range(0, whole, 32):
        deal_bytes(words.ctypes.data + 8 * i, planes.ctypes.data + skip + i, planes.shape[1])
    for k in range(8):
        plane, same = planes[k, skip:], 0
        for i in range(whole, len(words)):
            plane[i] = words[i] >> (8 * k)
        for start in range(0, len(words), RUN):
            for i in range(start, min(start + SAMPLE, len(words) - 1)):
                same += plane[i] == plane[i + 1]
        repeats[k] = same


@cache
def _compiled() -> Any:
    signature = types.void(types.int64[::1], types.uint8[:, ::1], types.int64, types.float64[::1])
    return compile_cached(_split, signature, numba.njit, nogil=True)
