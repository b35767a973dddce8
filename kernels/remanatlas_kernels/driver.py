"""Choose a solver, compile what it needs, and run it on arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from threading import Lock
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import ArrayLike, NDArray

from .machine.jit import compile_cached
from .machine.lanes import HEADLINE, LAYOUT, PARAMETERS, STAGES, WIDTH, Lanes, new_lanes, row
from .machine.stream import Flow, compiled_stream
from .solvers import paper

FURTHER_COSTS = PARAMETERS[4:]
SEARCH_WIDTH = 64  # A tile iterates until its slowest point is done, so the root search takes few.
POINTS_A_THREAD = 200_000
REUSED_BYTES = 2**25  # The C library hands anything larger back to the system at once.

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
    threads: int = 1,
) -> dict[str, NDArray[Any]]:
    """Solve the valid parameters, broadcast together and against `shape`. The GIL is free meanwhile."""
    inputs = {row(name): np.asarray(value, float) for name, value in parameters.items()}
    for kind, choice in choices.items():
        inputs |= {row(kind) + k: np.asarray(value, float) for k, value in enumerate(choice.parameters)}
    shape = np.broadcast_shapes(shape, *(value.shape for value in inputs.values()))
    outputs = _allocate(shape, results)
    if 0 in shape:
        return outputs

    lanes, rows = new_lanes()
    with _compiling:
        stream = compiled_stream()
        if is_papers_case(parameters, choices):
            direct = set(results) <= set(HEADLINE)
            address, width = stage(paper.SOLVERS[choices["demand"].name, direct]).address, WIDTH
        else:
            address, width, direct = _wire_general(lanes, choices), SEARCH_WIDTH, False
    for index, value in inputs.items():
        if value.size == 1:
            rows[index] = value.flat[0]
    flow = Flow.of({index: value for index, value in inputs.items() if value.size > 1}, outputs, shape)
    threads = min(threads, math.prod(shape) // POINTS_A_THREAD)
    if threads <= 1:
        stream(address, lanes, rows, *flow, width, direct, 0, 1)
        return outputs

    def run(part: int) -> None:
        own_lanes, own_rows = new_lanes()
        own_lanes[:] = lanes
        stream(address, own_lanes, own_rows, *flow, width, direct, part, threads)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(run, range(threads)))
    return outputs


def family(kind: str, name: str) -> Any:
    """The module of one distribution or curve."""
    return import_module(f".model.{kind}.{name}", __package__)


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
    from .solvers import market

    lanes["fixed_demand"] = choices["demand"].name == "fixed"
    for field in STAGES:
        step, kind = field.split("_")
        lanes[field] = stage(getattr(family(kind, choices[kind].name), step, _skip)).address
    lanes["smooth"] = (
        hasattr(family("demand", choices["demand"].name), "chance") and choices["quality"].table is None
    )
    for kind, choice in choices.items():
        if choice.table is not None:
            lanes[f"{kind}_table"] = (choice.table.ctypes.data, *choice.table.shape)
    return stage(market.solve).address


def _skip(lanes: Lanes, count: int) -> None:
    """Stand in for a stage that a family does not need."""


def _allocate(shape: tuple[int, ...], results: Sequence[str]) -> dict[str, NDArray[Any]]:
    """Fresh memory costs more than solving. In one piece, a block's results reuse that of the last block."""
    names = [name for name in dict.fromkeys(results) if name != "scenario"]
    if len(names) * math.prod(shape) * 8 < REUSED_BYTES:
        together = np.empty((len(names), *shape))
        outputs = {name: together[k, ...] for k, name in enumerate(names)}
    else:
        outputs = {name: np.empty(shape) for name in names}
    return outputs | ({"scenario": np.empty(shape, np.uint8)} if "scenario" in results else {})
