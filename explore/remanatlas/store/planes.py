"""Sort the bytes of floats by significance, so that the ones that compress lie together."""

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.machine.intrinsics import bytes_at, deal_bytes, floats_at, prefetch
from remanatlas_kernels.machine.lanes import Row
from remanatlas_kernels.machine.stages import run_stage

RUN, SAMPLE = 2048, 32  # Of each run of bytes, this many are compared with their neighbour.
AHEAD = 256


def split_planes(values: NDArray[np.float64], planes: NDArray[np.uint8], skip: int) -> list[float]:
    """Put byte k of every value into row k, after `skip` bytes. Returns how often each row repeats a byte."""
    repeats = np.zeros(8)
    run_stage(_split, values, planes[:, skip:], planes.shape[1], repeats, values.size)
    return (repeats / (SAMPLE * -(-values.size // RUN))).tolist()


def _split(values: int, planes: int, stride: int, repeats: Row, count: int) -> None:
    whole = count // 32 * 32
    for i in range(0, whole, 32):
        for line in range(4):  # Of the cache. The CPU alone does not look far enough ahead.
            prefetch(floats_at(values), i + AHEAD + 8 * line)
        deal_bytes(values + 8 * i, planes + i, stride)
    for k in range(8):
        plane = bytes_at(planes + k * stride)
        same = 0
        for i in range(whole, count):
            plane[i] = bytes_at(values)[8 * i + k]
        for start in range(0, count, RUN):
            for i in range(start, min(start + SAMPLE, count - 1)):
                same += plane[i] == plane[i + 1]
        repeats[k] = same
