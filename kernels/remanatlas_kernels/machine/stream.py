"""Feed broadcast arrays through a solver, a tile of lanes at a time."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from .intrinsics import bytes_at, call, floats_at
from .jit import compile_cached, inline
from .lanes import ROW_BYTES, Stream, dtype_of, rows_of

MIN_RUN = 800  # Points in a line of the flattened problem; shorter lines would leave tiles part empty.
MIN_WALK, FEW_LANES, ENOUGH_LANES = 4, 12, 48
VECTOR = 8  # The widest, in floats.
# An array, the row of the lanes that it feeds or drains, its size in lines and points, and that of an item.
CHANNEL = np.dtype([(name, np.int64) for name in ("address", "row", "lines", "length", "item")])


class Route(NamedTuple):
    """The axes from `split` on are flattened into lines. A tile stays in its lanes all along `axis`."""

    split: int
    axis: int | None = None


def straight(shape: tuple[int, ...]) -> Route:
    """In the order of memory."""
    return Route(next((k for k in reversed(range(len(shape))) if math.prod(shape[k:]) >= MIN_RUN), 0))


def along_neighbours(shape: tuple[int, ...]) -> Route:
    """Along the longest axis that leaves lines to fill a tile, if there is one."""
    for lanes in (ENOUGH_LANES, FEW_LANES):
        split = next((k for k in reversed(range(len(shape))) if math.prod(shape[k:]) >= lanes), 0)
        if max(shape[:split], default=0) >= MIN_WALK:
            return Route(split, max(range(split), key=shape.__getitem__))
    return straight(shape)


class Flow:
    """Inputs and outputs by row, flattened to lines. One compilation serves any number of them."""

    def __init__(
        self,
        inputs: Mapping[int, Any],
        outputs: Mapping[int, Any],
        shape: tuple[int, ...],
        route: Route | None = None,
    ) -> None:
        split, axis = route or straight(shape)
        self.size = math.prod(shape[:split]), math.prod(shape[split:])
        self.walk = (1, 1) if axis is None else (shape[axis], math.prod(shape[axis + 1 : split]))
        arrays = {row: np.asarray(value, float) for row, value in inputs.items()}
        self.constants = {row: value.flat[0] for row, value in arrays.items() if value.size == 1}
        # Kept here, since the channels hold only their addresses.
        self.inputs = {
            row: _as_matrix(value, shape, split) for row, value in arrays.items() if value.size > 1
        }
        self.outputs = {row: value.reshape(self.size) for row, value in outputs.items()}

    def run(
        self,
        solver: int,
        lanes: NDArray[Any],
        most_lanes: int,
        direct: bool = False,
        part: int = 0,
        parts: int = 1,
    ) -> None:
        """Solve one of `parts` equal runs of tiles. A `direct` solver is given addresses, and no copies."""
        rows = rows_of(lanes)
        for row, value in self.constants.items():
            rows[row] = value
        tiles = -(-self.size[1] // most_lanes)
        width = VECTOR * -(-self.size[1] // (tiles * VECTOR))
        channels = _channels(self.inputs), _channels(self.outputs)
        tiling = *self.size, width, *self.walk
        compiled_stream()(solver, lanes.ctypes.data, lanes["stream"], *channels, tiling, direct, part, parts)


def _as_matrix(value: NDArray[np.float64], shape: tuple[int, ...], split: int) -> NDArray[np.float64]:
    """Flatten to (axes before `split`, axes after), with length 1 on a side where nothing varies."""
    own = (1,) * (len(shape) - value.ndim) + value.shape
    outer = shape[:split] if math.prod(own[:split]) > 1 else own[:split]
    inner = shape[split:] if math.prod(own[split:]) > 1 else own[split:]
    return np.ascontiguousarray(np.broadcast_to(value, outer + inner)).reshape(math.prod(outer), -1)


def _channels(matrices: Mapping[int, NDArray[Any]]) -> NDArray[Any]:
    return np.array([(m.ctypes.data, row, *m.shape, m.itemsize) for row, m in matrices.items()], CHANNEL)


def _stream(
    solver: int,
    lanes: int,
    streams: Any,
    inputs: Any,
    outputs: Any,
    tiling: tuple[int, int, int, int, int],
    direct: bool,
    part: int,
    parts: int,
) -> None:
    (lines, length, width, steps, stride), stream = tiling, streams[0]
    for row in range(len(stream.addresses)):
        stream.addresses[row] = lanes + row * ROW_BYTES
    across = (length + width - 1) // width
    walks = lines // steps * across
    for walk in range(walks * part // parts, walks * (part + 1) // parts):
        band, start = walk // across, walk % across * width
        first_line, count = band // stride * stride * steps + band % stride, min(width, length - start)
        for age in range(steps):
            line, stream.age = first_line + age * stride, age
            for source in inputs:
                address, lane = _locate(source, line, start), floats_at(lanes + source.row * ROW_BYTES)
                if source.length == 1:
                    value = floats_at(address)[0]
                    for i in range(width if lane[0] != value else 0):
                        lane[i] = value
                elif direct:
                    stream.addresses[source.row] = address
                elif age == 0 or source.lines > 1:
                    _copy(floats_at(address), lane, count)
            for k in range(len(outputs) if direct else 0):
                stream.addresses[outputs[k].row] = _locate(outputs[k], line, start)
            call(solver, bytes_at(lanes), count)
            for k in range(0 if direct else len(outputs)):
                _drain(floats_at(lanes + outputs[k].row * ROW_BYTES), outputs[k], line, start, count)


@inline
def _drain(lane: Any, channel: Any, line: int, start: int, count: int) -> None:
    address = _locate(channel, line, start)
    if channel.item == 1:
        for i in range(count):
            bytes_at(address)[i] = np.int32(lane[i])
    else:
        _copy(lane, floats_at(address), count)


@inline
def _locate(channel: Any, line: int, start: int) -> int:
    offset = (line * channel.length if channel.lines > 1 else 0) + (start if channel.length > 1 else 0)
    return channel.address + offset * channel.item


@inline
def _copy(source: Any, target: Any, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@cache
def compiled_stream() -> Any:
    number, channels = types.int64, numba.from_dtype(CHANNEL)[::1]
    streams, tiling = numba.from_dtype(dtype_of(Stream))[::1], types.UniTuple(number, 5)
    signature = types.void(number, number, streams, channels, channels, tiling, types.boolean, number, number)
    return compile_cached(_stream, signature, numba.njit, nogil=True)
