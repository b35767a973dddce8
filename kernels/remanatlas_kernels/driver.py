"""Feed broadcast arrays through a solver, a tile of lanes at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib import import_module
from threading import Lock
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import ArrayLike, NDArray

from . import paper
from .intrinsics import call
from .jit import compile_cached
from .lanes import LAYOUT, PARAMETERS, RESULTS, STAGES, WIDTH, Lanes, row

HEADLINE = {"scenario", "effort", "offered", "profit"}
FURTHER_COSTS = PARAMETERS[4:]
MAX_INPUTS = 16
SEARCH_WIDTH = 64  # A tile iterates until its slowest point is done, so the root search takes few.
MIN_RUN = 800  # Points in a row of the flattened problem; shorter rows would leave tiles part empty.
FIRST_RESULT = row(RESULTS[0])
ROWS = LAYOUT.itemsize // (8 * WIDTH)

_compiling = Lock()


class Choice(NamedTuple):
    """A distribution or curve: its module's name, its parameters, and its table if it is empirical."""

    name: str
    parameters: Sequence[ArrayLike] = ()
    table: NDArray[np.float64] | None = None


def solve(
    parameters: Mapping[str, ArrayLike],
    choices: Mapping[str, Choice],
    results: Sequence[str],
    shape: tuple[int, ...] = (),
) -> dict[str, NDArray[Any]]:
    """Solve the valid parameters, broadcast together and against `shape`. The GIL is free meanwhile."""
    inputs = {row(name): np.asarray(value, float) for name, value in parameters.items()}
    for kind, choice in choices.items():
        inputs |= {row(kind) + k: np.asarray(value, float) for k, value in enumerate(choice.parameters)}
    shape = np.broadcast_shapes(shape, *(value.shape for value in inputs.values()))
    outputs = {name: np.empty(shape, np.uint8 if name == "scenario" else float) for name in results}
    if 0 in shape:
        return outputs

    memory = _aligned_zeros()
    lanes, rows = memory.view(LAYOUT), memory[: ROWS * WIDTH * 8].view(float).reshape(ROWS, WIDTH)
    lanes["fixed_demand"] = choices["demand"].name == "fixed"
    with _compiling:
        stream = _compiled_stream()
        if is_papers_case(parameters, choices):
            solver = paper.SOLVERS[choices["demand"].name, set(results) <= HEADLINE]
            address, width = stage(solver).address, WIDTH
        else:
            address, width = _wire_general(lanes, choices), SEARCH_WIDTH

    for index, value in inputs.items():
        if value.size == 1:
            rows[index] = value.flat[0]
    varying = {index: value for index, value in inputs.items() if value.size > 1}
    split = next((k for k in reversed(range(len(shape))) if math.prod(shape[k:]) >= MIN_RUN), 0)
    sources = [_as_matrix(value, shape, split) for value in varying.values()]
    sources += [_as_matrix(np.zeros(()), (), 0)] * (MAX_INPUTS - len(sources))
    unwanted = np.empty(0)
    stream(
        address,
        lanes,
        rows,
        tuple(sources),
        np.array(list(varying), np.int64),
        outputs.get("scenario", unwanted.view(np.uint8)).reshape(-1),
        tuple(outputs.get(name, unwanted).reshape(-1) for name in RESULTS[1:]),
        math.prod(shape[:split]),
        math.prod(shape[split:]),
        width,
    )
    return outputs


def family(kind: str, name: str) -> Any:
    """The module of one distribution or curve."""
    return import_module(f".{kind}.{name}", __package__)


@cache
def stage(function: Callable[[Lanes, int], None]) -> Any:
    return compile_cached(function, types.void(numba.from_dtype(LAYOUT), types.int64))


def is_papers_case(parameters: Mapping[str, ArrayLike], choices: Mapping[str, Choice]) -> bool:
    """Whether the closed form applies. No value is looked at, so all blocks of a sweep go the same way."""
    return (
        choices["demand"].name in ("fixed", "uniform")
        and (choices["quality"].name, choices["acquisition"].name) == ("uniform", "linear")
        and parameters.keys().isdisjoint(FURTHER_COSTS)
    )


def _wire_general(lanes: NDArray[Any], choices: Mapping[str, Choice]) -> int:
    from . import market

    for field in STAGES:
        step, kind = field.split("_")
        lanes[field] = stage(getattr(family(kind, choices[kind].name), step, _skip)).address
    for kind, choice in choices.items():
        if choice.table is not None:
            lanes[f"{kind}_table"] = (choice.table.ctypes.data, *choice.table.shape)
    return stage(market.solve).address


def _skip(lanes: Lanes, count: int) -> None:
    """Stand in for a stage that a family does not need."""


def _aligned_zeros() -> NDArray[np.uint8]:
    """One record on a cache line's edge, so that no vector straddles two lines."""
    memory = np.zeros(LAYOUT.itemsize + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][: LAYOUT.itemsize]


def _as_matrix(value: NDArray[np.float64], shape: tuple[int, ...], split: int) -> NDArray[np.float64]:
    """Flatten to (axes before `split`, axes after), with length 1 on a side where nothing varies."""
    own = (1,) * (len(shape) - value.ndim) + value.shape
    outer = shape[:split] if math.prod(own[:split]) > 1 else own[:split]
    inner = shape[split:] if math.prod(own[split:]) > 1 else own[split:]
    matrix = np.ascontiguousarray(np.broadcast_to(value, outer + inner)).reshape(math.prod(outer), -1)
    matrix.flags.writeable = False
    return matrix


def _stream(
    solver: int,
    lanes: Any,
    rows: Any,
    sources: Any,
    source_rows: Any,
    scenario: Any,
    outputs: Any,
    outer: int,
    inner: int,
    width: int,
) -> None:
    for line in range(outer):
        for start in range(0, inner, width):
            count = min(width, inner - start)
            for k in range(len(source_rows)):
                source, lane = sources[k], rows[source_rows[k]]
                values = source[line if len(source) > 1 else 0]
                if len(values) > 1:
                    values = values[start:]
                    for i in range(count):
                        lane[i] = values[i]
                elif start == 0:
                    for i in range(count):
                        lane[i] = values[0]
            call(solver, lanes[0], count)
            done = line * inner + start
            if len(scenario):
                codes, lane = scenario[done:], rows[FIRST_RESULT]
                for i in range(count):
                    codes[i] = np.int32(lane[i])
            for k in range(len(outputs)):
                if len(outputs[k]):
                    output, lane = outputs[k][done:], rows[FIRST_RESULT + 1 + k]
                    for i in range(count):
                        output[i] = lane[i]


@cache
def _compiled_stream() -> Any:
    signature = types.void(
        types.int64,
        numba.from_dtype(LAYOUT)[::1],
        types.float64[:, ::1],
        types.UniTuple(types.Array(types.float64, 2, "C", readonly=True), MAX_INPUTS),
        types.int64[::1],
        types.uint8[::1],
        types.UniTuple(types.float64[::1], len(RESULTS) - 1),
        *[types.int64] * 3,
    )
    return compile_cached(_stream, signature, numba.njit, nogil=True)
