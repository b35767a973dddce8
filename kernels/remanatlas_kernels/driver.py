"""Choose a solver, compile what it needs, and run it on arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from itertools import chain
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .machine.lanes import WIDTH, allocate, arguments_of, dtype_of, row_of, stage
from .machine.stream import Flow, compiled_stream
from .names import FURTHER_COSTS, HEADLINE
from .solvers import paper

SEARCH_WIDTH = 64  # A tile iterates until its slowest point is done, so the root search takes few.
POINTS_A_THREAD = 200_000
REUSED_BYTES = 2**25  # The C library hands anything larger back to the system at once.

_compiling = Lock()


class Choice(NamedTuple):
    """A distribution or curve: its module's name, its parameters, and its table if it is empirical."""

    name: str
    parameters: Sequence[ArrayLike] = ()
    table: Mapping[str, NDArray[np.float64]] | None = None


def solve(
    parameters: Mapping[str, ArrayLike],
    choices: Mapping[str, Choice],
    results: Sequence[str],
    shape: tuple[int, ...] = (),
    threads: int = 1,
) -> dict[str, NDArray[Any]]:
    """Solve the valid parameters, broadcast together and against `shape`. The GIL is free meanwhile."""
    given = {name: np.asarray(value, float) for name, value in parameters.items()}
    own = {
        kind: [np.asarray(value, float) for value in choice.parameters] for kind, choice in choices.items()
    }
    shape = np.broadcast_shapes(shape, *(value.shape for value in chain(given.values(), *own.values())))
    outputs = _allocate(shape, results)
    if 0 in shape:
        return outputs

    with _compiling:
        compiled_stream()
        if is_papers_case(parameters, choices):
            direct = set(results) <= set(HEADLINE)
            solver, width = paper.SOLVERS[choices["demand"].name, direct], WIDTH
            lanes = allocate(paper.Paper)
        else:
            (solver, lanes), width, direct = _wire_general(choices), SEARCH_WIDTH, False
        address = stage(solver).address
    record = arguments_of(solver)[0]
    inputs = {row_of(record, "case", name): value for name, value in given.items()}
    inputs |= {row_of(record, kind) + k: value for kind in own for k, value in enumerate(own[kind])}
    flow = Flow(inputs, {row_of(record, "plan", name): values for name, values in outputs.items()}, shape)
    threads = min(threads, math.prod(shape) // POINTS_A_THREAD)
    if threads <= 1:
        flow.run(address, lanes, width, direct)
        return outputs

    def run(part: int) -> None:
        own_lanes = allocate(record)
        own_lanes[:] = lanes
        flow.run(address, own_lanes, width, direct, part, threads)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(run, range(threads)))
    return outputs


def family(kind: str, name: str) -> Any:
    """The module of one distribution or curve."""
    return import_module(f".model.{kind}.{name}", __package__)


def is_papers_case(parameters: Mapping[str, ArrayLike], choices: Mapping[str, Choice]) -> bool:
    """Whether the closed form applies. No value is looked at, so all blocks of a sweep go the same way."""
    return (
        choices["demand"].name in ("fixed", "uniform")
        and (choices["quality"].name, choices["acquisition"].name) == ("uniform", "linear")
        and parameters.keys().isdisjoint(FURTHER_COSTS)
    )


def _wire_general(choices: Mapping[str, Choice]) -> tuple[Callable[..., None], NDArray[Any]]:
    from .solvers import market, workspace

    lanes, modules = allocate(workspace.Market), {kind: family(kind, choices[kind].name) for kind in choices}
    for field in workspace.Stages.__annotations__:
        step, kind = field.split("_")
        if hasattr(modules[kind], step):
            lanes["stages"][field] = stage(getattr(modules[kind], step)).address
    lanes["fixed_demand"] = choices["demand"].name == "fixed"
    lanes["smooth"] = hasattr(modules["demand"], "chance") and choices["quality"].table is None
    for kind, choice in choices.items():
        room = lanes[kind]["rows"][0]  # NumPy refuses a record that is too large for its room.
        own: Any = np.ndarray(1, dtype_of(getattr(modules[kind], choice.name.title())), room)
        for name, column in (choice.table or {}).items():
            own[name] = column.ctypes.data, column.size
    return market.solve, lanes


def _allocate(shape: tuple[int, ...], results: Sequence[str]) -> dict[str, NDArray[Any]]:
    """Fresh memory costs more than solving. In one piece, a block's results reuse that of the last block."""
    names = [name for name in dict.fromkeys(results) if name != "scenario"]
    if len(names) * math.prod(shape) * 8 < REUSED_BYTES:
        together = np.empty((len(names), *shape))
        outputs = {name: together[k, ...] for k, name in enumerate(names)}
    else:
        outputs = {name: np.empty(shape) for name in names}
    return outputs | ({"scenario": np.empty(shape, np.uint8)} if "scenario" in results else {})
