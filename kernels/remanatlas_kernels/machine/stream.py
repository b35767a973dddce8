"""Feed broadcast arrays through a solver, a tile of lanes at a time."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple, Self

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from .intrinsics import call
from .jit import compile_cached, inline
from .lanes import HEADLINE, LAYOUT, RESULTS, row

MAX_INPUTS = 16
MIN_RUN = 800  # Points in a line of the flattened problem; shorter lines would leave tiles part empty.
FIRST_RESULT = row(RESULTS[0])


class Flow(NamedTuple):
    """A problem flattened to lines. Its tuples are padded, so that one compilation serves every model."""

    sources: tuple[NDArray[np.float64], ...]
    source_rows: NDArray[np.int64]
    scenario: NDArray[np.uint8]
    outputs: tuple[NDArray[np.float64], ...]
    lines: int
    length: int

    @classmethod
    def of(cls, inputs: Mapping[int, Any], outputs: Mapping[str, Any], shape: tuple[int, ...]) -> Self:
        split = next((k for k in reversed(range(len(shape))) if math.prod(shape[k:]) >= MIN_RUN), 0)
        sources = [_as_matrix(value, shape, split) for value in inputs.values()]
        unwanted = np.empty(0)
        return cls(
            (*sources, *[_NO_SOURCE] * (MAX_INPUTS - len(sources))),
            np.array(list(inputs), np.int64),
            outputs.get("scenario", unwanted.view(np.uint8)).reshape(-1),
            tuple(outputs.get(name, unwanted).reshape(-1) for name in RESULTS[1:]),
            math.prod(shape[:split]),
            math.prod(shape[split:]),
        )


def _as_matrix(value: NDArray[np.float64], shape: tuple[int, ...], split: int) -> NDArray[np.float64]:
    """Flatten to (axes before `split`, axes after), with length 1 on a side where nothing varies."""
    own = (1,) * (len(shape) - value.ndim) + value.shape
    outer = shape[:split] if math.prod(own[:split]) > 1 else own[:split]
    inner = shape[split:] if math.prod(own[split:]) > 1 else own[split:]
    matrix = np.ascontiguousarray(np.broadcast_to(value, outer + inner)).reshape(math.prod(outer), -1)
    matrix.flags.writeable = False
    return matrix


_NO_SOURCE = _as_matrix(np.zeros(()), (), 0)


def _stream(
    solver: int,
    lanes: Any,
    rows: Any,
    sources: Any,
    source_rows: Any,
    scenario: Any,
    outputs: Any,
    lines: int,
    length: int,
    width: int,
    direct: bool,
    part: int,
    parts: int,
) -> None:
    """Solve one of `parts` equal runs of tiles. A `direct` solver is given addresses in place of copies."""
    addresses = lanes[0].addresses
    for k in range(len(addresses)):
        addresses[k] = rows[k].ctypes.data
    across = (length + width - 1) // width
    first, last = lines * across * part // parts, lines * across * (part + 1) // parts
    for tile in range(first, last):
        line, start = tile // across, tile % across * width
        count, done = min(width, length - start), line * length + start
        for k in range(len(source_rows)):
            source, lane = sources[k], rows[source_rows[k]]
            values = source[line if len(source) > 1 else 0]
            if len(values) == 1:
                if start == 0 or tile == first:
                    lane[:] = values[0]
            elif direct:
                addresses[source_rows[k]] = values[start:].ctypes.data
            else:
                _copy(values[start:], lane, count)
        if direct:
            if len(scenario):
                addresses[FIRST_RESULT] = scenario[done:].ctypes.data
            for k in range(len(HEADLINE) - 1):
                if len(outputs[k]):
                    addresses[FIRST_RESULT + 1 + k] = outputs[k][done:].ctypes.data
        call(solver, lanes[0], count)
        if not direct:
            codes, lane = scenario[done:], rows[FIRST_RESULT]
            for i in range(min(count, len(codes))):
                codes[i] = np.int32(lane[i])
            for k in range(len(outputs)):
                if len(outputs[k]):
                    _copy(rows[FIRST_RESULT + 1 + k], outputs[k][done:], count)


@inline
def _copy(source: Any, target: Any, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@cache
def compiled_stream() -> Any:
    signature = types.void(
        types.int64,
        numba.from_dtype(LAYOUT)[::1],
        types.float64[:, ::1],
        types.UniTuple(types.Array(types.float64, 2, "C", readonly=True), MAX_INPUTS),
        types.int64[::1],
        types.uint8[::1],
        types.UniTuple(types.float64[::1], len(RESULTS) - 1),
        *(types.int64, types.int64, types.int64, types.boolean, types.int64, types.int64),
    )
    return compile_cached(_stream, signature, numba.njit, nogil=True)
