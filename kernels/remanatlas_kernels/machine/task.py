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
    """The inputs with `part` put before each path, for a record that is nested in another."""
    return {(*part, *path): values for path, values in inputs.items()}


def joint_shape(arrays: Iterable[NDArray[Any]], shape: tuple[int, ...] = ()) -> tuple[int, ...]:
    """The shape to which the arrays and `shape` broadcast together."""
    others = {values.shape for values in arrays} - {(), shape}
    return np.broadcast_shapes(shape, *others) if others else shape


def withhold(outputs: Arrays, where: ArrayLike) -> Arrays:
    """Overwrite the outputs with NaN `where` their question had no answer, and return them."""
    for values in outputs.values():
        np.copyto(values, np.nan, where=np.asarray(where))
    return outputs


class Task(NamedTuple):
    """A solver's input arrays, by the path of the row that each feeds, and its output arrays, by name."""

    inputs: dict[Path, NDArray[np.float64]]
    outputs: Arrays
    shape: tuple[int, ...]
    threads: int

    @classmethod
    def of(
        cls, inputs: Mapping[Path, ArrayLike], results: Sequence[str], shape: tuple[int, ...], threads: int
    ) -> Self:
        """A task with an empty output for each result. The inputs broadcast together, and against `shape`."""
        arrays = {path: np.asarray(values, float) for path, values in inputs.items()}
        shape = joint_shape(arrays.values(), shape)
        return cls(arrays, _allocate(shape, results), shape, threads)

    def at(self, flat: NDArray[np.intp]) -> "Task":
        """A one-dimensional task of the points with these flat indices, with new outputs."""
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
        """Fill the outputs by running `solver` on tiles of up to `width` points. Returns each thread's lanes.

        Each output is the row of its name in one of the `holders`, which are paths to records within `lanes`.
        A `direct` solver is given the arrays' addresses, and no copies.
        """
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
    """The number of each row of the `holders` within `record`, by the name of its field."""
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
    """An empty array for each result: of bytes for the scenario, and otherwise of floats.

    Fresh memory costs more than solving. In one piece, a block's results reuse that of the last block.
    """
    names = [name for name in dict.fromkeys(results) if name != "scenario"]
    is_large = len(names) * math.prod(shape) * 8 >= REUSED_BYTES
    empty: Callable[..., NDArray[Any]] = _on_huge_pages if is_large else np.empty
    if shape and not is_large:
        outputs = dict(zip(names, empty((len(names), *shape)), strict=True))
    else:
        outputs = {name: empty(shape, float) for name in names}
    return outputs | ({"scenario": empty(shape, np.uint8)} if "scenario" in results else {})


def _on_huge_pages(shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """An empty array that starts on a huge page, and has room to end within a whole one.

    Ragged ends would get small pages, whose faults cost as much as all the rest.
    """
    spare = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + 2 * HUGE_PAGE, np.uint8)
    return np.ndarray(shape, dtype, spare, -address_of(spare) % HUGE_PAGE)
