"""Sort the bytes of floats by significance, so that the ones that compress lie together."""

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.machine.intrinsics import bytes_at, deal_bytes, floats_at, prefetch
from remanatlas_kernels.machine.lanes import Row
from remanatlas_kernels.machine.stages import run_stage

RUN, SAMPLE = 2048, 32  # Of each run of bytes, this many are compared with their neighbour.
AHEAD = 256  # How many floats ahead to prefetch.


def split_planes(values: NDArray[np.float64], planes: NDArray[np.uint8], skip: int) -> list[float]:
    """Put byte k of every value into row k of `planes`, after `skip` bytes.

    Returns for each row the share of sampled bytes that equal the next one: a sign that it will compress.
    """
    repeats = np.zeros(8)
    run_stage(_split, values, planes[:, skip:], planes.shape[1], repeats, values.size)
    return (repeats / (SAMPLE * -(-values.size // RUN))).tolist()


def _split(values: int, planes: int, stride: int, repeats: Row, count: int) -> None:
    """The compiled loop of `split_planes`, which counts each plane's equal neighbours into `repeats`.

    `values` and `planes` are addresses, and the planes lie `stride` bytes apart.
    """
    vectorised = count // 32 * 32  # `deal_bytes` takes 32 floats at a time.
    for i in range(0, vectorised, 32):
        for line in range(4):  # 32 floats are 4 cache lines. The CPU alone does not look far enough ahead.
            prefetch(floats_at(values), i + AHEAD + 8 * line)
        deal_bytes(values + 8 * i, planes + i, stride)
    for k in range(8):
        plane = bytes_at(planes + k * stride)
        equal_pairs = 0
        for i in range(vectorised, count):
            plane[i] = bytes_at(values)[8 * i + k]
        for start in range(0, count, RUN):
            for i in range(start, min(start + SAMPLE, count - 1)):
                equal_pairs += plane[i] == plane[i + 1]
        repeats[k] = equal_pairs
