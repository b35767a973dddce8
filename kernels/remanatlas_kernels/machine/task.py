"""Run a solver on arrays: each input feeds a row of its lanes, and each output drains one."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .lanes import Path, Row, address_of, allocate, dtype_of, row_of
from .stages import arguments_of, stage
from .stream import Flow, Route, run_once

TILE_WIDTH = 48  # A tile iterates until its slowest point is done, so a solver that iterates takes few.
POINTS_A_THREAD = 200_000
REUSED_BYTES = 2**25  # The C library hands anything larger back to the system at once.
HUGE_PAGE = 2**21

Arrays = dict[str, NDArray[Any]]


def under(part: Path, inputs: Mapping[Path, ArrayLike]) -> dict[Path, ArrayLike]:
    return {(*part, *path): values for path, values in inputs.items()}


def joint_shape(arrays: Iterable[NDArray[Any]], shape: tuple[int, ...] = ()) -> tuple[int, ...]:
    others = {values.shape for values in arrays} - {(), shape}
    return np.broadcast_shapes(shape, *others) if others else shape


def withhold(outputs: Arrays, where: ArrayLike) -> Arrays:
    """The outputs, with NaN where their question had no answer."""
    for values in outputs.values():
        np.copyto(values, np.nan, where=np.asarray(where))
    return outputs


class Task(NamedTuple):
    inputs: dict[Path, NDArray[np.float64]]
    outputs: Arrays
    shape: tuple[int, ...]
    threads: int

    @classmethod
    def of(
        cls, inputs: Mapping[Path, ArrayLike], results: Sequence[str], shape: tuple[int, ...], threads: int
    ) -> Self:
        """The inputs broadcast together, and against `shape`."""
        arrays = {path: np.asarray(values, float) for path, values in inputs.items()}
        shape = joint_shape(arrays.values(), shape)
        return cls(arrays, _allocate(shape, results), shape, threads)

    def at(self, flat: NDArray[np.intp]) -> "Task":
        """The same for some of its points, as a flat list."""
        index = np.unravel_index(flat, self.shape or (1,))
        inputs = {
            path: values.reshape(()) if values.size == 1 else np.broadcast_to(values, self.shape)[index]
            for path, values in self.inputs.items()
        }
        return Task.of(inputs, list(self.outputs), flat.shape, self.threads)

    def run(
        self,
        solver: Callable[..., None],
        lanes: NDArray[Any],
        holders: Sequence[Path],
        width: int = TILE_WIDTH,
        route: Route | None = None,
        direct: bool = False,
    ) -> list[NDArray[Any]]:
        """Each output is a field of one of the `holders`. Returns the lanes of each thread."""
        if 0 in self.shape:
            return []
        record = arguments_of(solver)[0]
        inputs = {row_of(record, *path): x for path, x in self.inputs.items()}
        places = _places(record, tuple(holders))
        outputs = {places[name]: values for name, values in self.outputs.items()}
        if not (self.shape or direct):
            run_once(solver, lanes, inputs, outputs)
            return [lanes]
        flow = Flow(inputs, outputs, self.shape, route)
        address = stage(solver).address
        threads = min(self.threads, math.prod(self.shape) // POINTS_A_THREAD)
        if threads <= 1:
            flow.run(address, lanes, width, direct)
            return [lanes]

        def run(part: int) -> NDArray[Any]:
            own_lanes = allocate(record)
            own_lanes[:] = lanes
            flow.run(address, own_lanes, width, direct, part, threads)
            return own_lanes

        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(run, range(threads)))


@cache
def _places(record: Any, holders: tuple[Path, ...]) -> dict[str, int]:
    places: dict[str, int] = {}
    for path in holders:
        holder: Any = dtype_of(record)
        for name in path:
            holder = holder[name]
        places |= {
            name: row_of(record, *path, name) for name in holder.names if holder[name] == dtype_of(Row)
        }
    return places


def _allocate(shape: tuple[int, ...], results: Sequence[str]) -> Arrays:
    """Fresh memory costs more than solving. In one piece, a block's results reuse that of the last block."""
    names = [name for name in dict.fromkeys(results) if name != "scenario"]
    is_large = len(names) * math.prod(shape) * 8 >= REUSED_BYTES
    empty: Callable[..., NDArray[Any]] = _on_huge_pages if is_large else np.empty
    if shape and not is_large:
        outputs = dict(zip(names, empty((len(names), *shape)), strict=True))
    else:
        outputs = {name: empty(shape, float) for name in names}
    return outputs | ({"scenario": empty(shape, np.uint8)} if "scenario" in results else {})


def _on_huge_pages(shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """An array's ragged ends would get small pages, whose faults cost as much as all the rest."""
    spare = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + 2 * HUGE_PAGE, np.uint8)
    return np.ndarray(shape, dtype, spare, -address_of(spare) % HUGE_PAGE)
