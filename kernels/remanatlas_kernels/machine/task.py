"""Run a solver on arrays: each input feeds a row of its lanes, and each output drains one."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .lanes import Path, Row, allocate, arguments_of, dtype_of, row_of, stage
from .stream import Flow, Route

TILE_WIDTH = 48  # A tile iterates until its slowest point is done, so a solver that iterates takes few.
POINTS_A_THREAD = 200_000
REUSED_BYTES = 2**25  # The C library hands anything larger back to the system at once.

Arrays = dict[str, NDArray[Any]]


def under(part: Path, inputs: Mapping[Path, ArrayLike]) -> dict[Path, ArrayLike]:
    return {(*part, *path): values for path, values in inputs.items()}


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
        shape = np.broadcast_shapes(shape, *(values.shape for values in arrays.values()))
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
        address, record = stage(solver).address, arguments_of(solver)[0]
        inputs = {row_of(record, *path): values for path, values in self.inputs.items()}
        places = _places(record, tuple(holders))
        flow = Flow(
            inputs, {places[name]: values for name, values in self.outputs.items()}, self.shape, route
        )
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
    if len(names) * math.prod(shape) * 8 < REUSED_BYTES:
        together = np.empty((len(names), *shape))
        outputs = {name: together[k, ...] for k, name in enumerate(names)}
    else:
        outputs = {name: np.empty(shape) for name in names}
    return outputs | ({"scenario": np.empty(shape, np.uint8)} if "scenario" in results else {})
