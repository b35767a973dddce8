"""Stream broadcast arrays through a solver, a tile of lanes at a time."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .intrinsics import bytes_at, call, floats_at, to_bits
from .jit import inline
from .lanes import MOST_ROWS, ROW_BYTES, Addresses, Given, Record, Row, Stream, address_of, rows_of
from .stages import Stage, expect, run_stage

MIN_RUN = 800  # Points in a line of the flattened problem; shorter lines would leave tiles part empty.
MIN_WALK, FEW_LANES, ENOUGH_LANES = 4, 12, 48
VECTOR = 8  # The widest, in floats.


class Channels(Record):
    """Arrays, each with the row of the lanes that it feeds or drains, and its size in lines and points."""

    count: int
    address: Addresses
    row: Addresses
    lines: Addresses
    length: Addresses
    item: Addresses  # Bytes.


class Tiling(Record):
    """How a problem of `lines` lines, each of `length` points, is cut into tiles and shared among threads."""

    lines: int
    length: int
    width: int  # Of a tile.
    steps: int  # Lines that a tile walks along, and how far they lie apart.
    stride: int
    direct: int  # Whether the solver is given addresses, and no copies.
    part: int  # Which of `parts` equal shares of the tiles to solve.
    parts: int


class Route(NamedTuple):
    """The axes from `split` on are flattened into lines. A tile stays in its lanes all along `axis`."""

    split: int
    axis: int | None = None


def straight(shape: tuple[int, ...]) -> Route:
    """The route in the order of memory, with the fewest last axes that make a line of MIN_RUN points."""
    return Route(next((k for k in reversed(range(len(shape))) if math.prod(shape[k:]) >= MIN_RUN), 0))


def along_neighbours(shape: tuple[int, ...]) -> Route:
    """A route on which each tile follows its neighbour on the grid, so that it can start from those roots.

    It runs along the longest axis that leaves lines to fill a tile. If there is none, it is `straight`.
    """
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
        expect(_stream)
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
        """Solve one of `parts` equal shares of the tiles, by the stage at the address `solver`.

        A `direct` solver is given addresses, and no copies.
        """
        rows = rows_of(lanes)
        for row, value in self.constants.items():
            rows[row] = value
        # Cut a line into the fewest tiles, of equal width, rounded up to whole vectors.
        tiles = -(-self.size[1] // most_lanes)
        width = VECTOR * -(-self.size[1] // (tiles * VECTOR))
        tiling = np.array([*self.size, width, *self.walk, direct, part, parts], np.int64)
        channels = _channels(self.inputs), _channels(self.outputs)
        run_stage(_stream, solver, lanes, lanes["stream"], *channels, tiling)


def run_once(
    solver: Stage, lanes: NDArray[Any], inputs: Mapping[int, Any], outputs: Mapping[int, Any]
) -> None:
    """Solve a single point in the first lane, without a stream. Inputs and outputs are keyed by row."""
    first_lane = rows_of(lanes)[:, 0]
    start = address_of(lanes)
    for row, value in inputs.items():
        first_lane[row] = value
    lanes["stream"]["addresses"] = np.arange(start, start + MOST_ROWS * ROW_BYTES, ROW_BYTES)
    run_stage(solver, start, 1)
    for row, value in outputs.items():
        value[()] = first_lane[row]


def _as_matrix(value: NDArray[np.float64], shape: tuple[int, ...], split: int) -> NDArray[np.float64]:
    """Flatten to (axes before `split`, axes after), with length 1 on a side where nothing varies."""
    padded = (1,) * (len(shape) - value.ndim) + value.shape
    outer = shape[:split] if math.prod(padded[:split]) > 1 else padded[:split]
    inner = shape[split:] if math.prod(padded[split:]) > 1 else padded[split:]
    return np.ascontiguousarray(np.broadcast_to(value, outer + inner)).reshape(math.prod(outer), -1)


def _channels(matrices: Mapping[int, NDArray[Any]]) -> NDArray[np.int64]:
    """Describe the matrices, keyed by row, in integers that are laid out as a `Channels` record."""
    table = np.zeros(1 + 5 * MOST_ROWS, np.int64)
    columns = [(m.ctypes.data, row, *m.shape, m.itemsize) for row, m in matrices.items()]
    table[0] = len(columns)
    table[1:].reshape(5, -1).T[: len(columns)] = np.reshape(columns, (-1, 5))
    return table


def _stream(
    solver: int, lanes: int, stream: Stream, inputs: Channels, outputs: Channels, tiling: Tiling
) -> None:
    """For each tile, feed the inputs to the lanes, call the solver, and drain the outputs.

    `solver` and `lanes` are addresses. A walk is one tile's way through `steps` lines, `stride` apart.
    """
    width, steps, stride = tiling.width, tiling.steps, tiling.stride
    for row in range(MOST_ROWS):
        stream.addresses[row] = lanes + row * ROW_BYTES
    tiles_a_line = (tiling.length + width - 1) // width
    walks = tiling.lines // steps * tiles_a_line
    for walk in range(walks * tiling.part // tiling.parts, walks * (tiling.part + 1) // tiling.parts):
        band = walk // tiles_a_line
        start = walk % tiles_a_line * width
        first_line = band // stride * stride * steps + band % stride
        count = min(width, tiling.length - start)
        for age in range(steps):
            line = first_line + age * stride
            stream.age = age
            for k in range(inputs.count):
                address = _locate(inputs, k, line, start)
                lane = floats_at(lanes + inputs.row[k] * ROW_BYTES)
                if inputs.length[k] == 1:
                    # One value serves the whole line, so the row is filled only when that changes.
                    value = floats_at(address)[0]
                    if to_bits(lane[0]) != to_bits(value):
                        for i in range(width):
                            lane[i] = value
                elif tiling.direct:
                    stream.addresses[inputs.row[k]] = address
                elif age == 0 or inputs.lines[k] > 1:
                    _copy(floats_at(address), lane, count)
            if tiling.direct:
                for k in range(outputs.count):
                    stream.addresses[outputs.row[k]] = _locate(outputs, k, line, start)
            call(solver, bytes_at(lanes), count)
            if not tiling.direct:
                for k in range(outputs.count):
                    _drain(
                        floats_at(lanes + outputs.row[k] * ROW_BYTES),
                        outputs.item[k],
                        _locate(outputs, k, line, start),
                        count,
                    )


@inline
def _drain(lane: Given, item_bytes: int, address: int, count: int) -> None:
    """Copy a row to the output at `address`, whose items are single bytes or else floats."""
    if item_bytes == 1:
        for i in range(count):
            bytes_at(address)[i] = np.int32(lane[i])
    else:
        _copy(lane, floats_at(address), count)


@inline
def _locate(channels: Channels, k: int, line: int, start: int) -> int:
    """The address of point `start` of `line` in array k. A side of length 1 is broadcast."""
    length = channels.length[k]
    offset = (line * length if channels.lines[k] > 1 else 0) + (start if length > 1 else 0)
    return channels.address[k] + offset * channels.item[k]


@inline
def _copy(source: Given, target: Row, count: int) -> None:
    for i in range(count):
        target[i] = source[i]
