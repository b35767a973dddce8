"""Choose a solver, compile what it needs, and run it on arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .machine.lanes import WIDTH, allocate, arguments_of, row_of, stage
from .machine.stream import Flow, Route, along_neighbours, straight
from .model.choice import Choice
from .names import FURTHER_COSTS, HEADLINE, LARGEST, OUTLETS, UNSOLVED, WIDER
from .solvers import paper

TILE_WIDTH = 48  # A tile iterates until its slowest point is done, so the general solvers take few.
POINTS_A_THREAD = 200_000
GRID_POINTS = 20_000  # Below this, neighbours and tables would save no time that anyone could notice.
LEFT_OVER = 2**18  # Points that are gathered for the search at once.
REUSED_BYTES = 2**25  # The C library hands anything larger back to the system at once.

Arrays = dict[str, NDArray[Any]]


class _Task(NamedTuple):
    inputs: dict[tuple[str, Any], NDArray[np.float64]]  # By part of the lanes, and name or position in it.
    outputs: Arrays
    shape: tuple[int, ...]
    threads: int

    @classmethod
    def of(
        cls,
        parameters: Mapping[str, ArrayLike],
        choices: Mapping[str, Choice],
        results: Sequence[str],
        shape: tuple[int, ...],
        threads: int,
    ) -> "_Task":
        given: dict[tuple[str, Any], Any] = {("case", name): value for name, value in parameters.items()}
        given |= {(kind, k): value for kind in choices for k, value in enumerate(choices[kind].parameters)}
        for kind, keys in ("demand", ["risk_level"]), ("quality", OUTLETS):
            if not parameters.keys().isdisjoint(keys):
                given |= {(f"second_{kind}", k): value for k, value in enumerate(choices[kind].parameters)}
        inputs = {key: np.asarray(value, float) for key, value in given.items()}
        shape = np.broadcast_shapes(shape, *(value.shape for value in inputs.values()))
        return cls(inputs, _allocate(shape, results), shape, threads)

    @property
    def parameters(self) -> list[str]:
        return [name for part, name in self.inputs if part == "case"]


def solve(
    parameters: Mapping[str, ArrayLike],
    choices: Mapping[str, Choice],
    results: Sequence[str],
    shape: tuple[int, ...] = (),
    threads: int = 1,
    search_only: bool = False,
) -> Arrays:
    """Solve the valid parameters, broadcast together and against `shape`. The GIL is free meanwhile."""
    task = _Task.of(parameters, choices, results, shape, threads)
    if 0 in task.shape:
        return task.outputs
    if search_only or any(choice.has_gaps for choice in choices.values()):
        _search(task, choices)
    elif is_papers_case(parameters, choices):
        direct = set(results) <= set(HEADLINE)
        _run(paper.SOLVERS[choices["demand"].name, direct], allocate(paper.Paper), task, WIDTH, direct=direct)
    else:
        _try_newton(task, choices)
        _search_the_rest(task, choices)
    return task.outputs


def solve_unchecked(
    parameters: Mapping[str, ArrayLike], choices: Mapping[str, Choice], results: Sequence[str], threads: int
) -> Arrays | None:
    """The paper's case, checked on the way, which spares a pass over the inputs. None if one is in doubt."""
    task, lanes = _Task.of(parameters, choices, results, (), threads), allocate(paper.Paper)
    task.inputs.setdefault(("demand", 1), np.asarray(LARGEST))
    direct = set(results) <= set(HEADLINE)
    lanes["solver"] = stage(paper.SOLVERS[choices["demand"].name, direct]).address
    used = _run(paper.screened, lanes, task, WIDTH, direct=direct)
    return None if any(own["doubts"][0] for own in used) else task.outputs


def appraise(
    parameters: Mapping[str, ArrayLike],
    demand: Choice,
    offered: ArrayLike,
    results: Sequence[str],
    threads: int = 1,
) -> Arrays:
    """These fields of `desk.Outlook`, for any quantity."""
    from .solvers import desk, wiring

    own = {name: parameters[name] for name in desk.PARAMETERS if name in parameters}
    inputs: dict[tuple[str, Any], Any] = {("case", name): value for name, value in own.items()}
    inputs |= {("demand", k): value for k, value in enumerate(demand.parameters)} | {
        ("plan", "offered"): offered
    }
    shape = np.broadcast_shapes(*map(np.shape, inputs.values()))
    task = _Task(inputs, {name: np.empty(shape) for name in results}, shape, threads)
    if 0 not in shape:
        _run(desk.appraise, wiring.wire_desk(demand, own), task, TILE_WIDTH)
    return task.outputs


def is_papers_case(parameters: Mapping[str, ArrayLike], choices: Mapping[str, Choice]) -> bool:
    """Whether the closed form applies. No value is looked at, so all blocks of a sweep go the same way."""
    return (
        choices["demand"].name in ("fixed", "uniform")
        and (choices["quality"].name, choices["acquisition"].name) == ("uniform", "linear")
        and parameters.keys().isdisjoint(FURTHER_COSTS + WIDER)
    )


def _try_newton(task: _Task, choices: Mapping[str, Choice]) -> None:
    from .solvers import newton, wiring

    route = (along_neighbours if math.prod(task.shape) >= GRID_POINTS else straight)(task.shape)
    lanes = wiring.wire(choices, task.parameters)
    tables = [] if route.axis is None else wiring.fit_tables(lanes, choices)
    if route.axis is not None:
        back = route.axis - len(task.shape)
        wiring.follow(lanes, [key for key, x in task.inputs.items() if x.ndim >= -back and x.shape[back] > 1])
    _run(newton.solve, lanes, task, TILE_WIDTH, route)
    del tables  # The lanes hold only their addresses.


def _search(task: _Task, choices: Mapping[str, Choice]) -> None:
    from .solvers import market, wiring

    lanes = wiring.wire(choices, task.parameters)
    _run(market.solve, lanes, task, TILE_WIDTH)


def _search_the_rest(task: _Task, choices: Mapping[str, Choice]) -> None:
    """Gather the unsolved points, so that the search has full tiles."""
    left = np.flatnonzero(task.outputs["scenario"] == UNSOLVED)
    for start in range(0, left.size, LEFT_OVER):
        flat = left[start : start + LEFT_OVER]
        index = np.unravel_index(flat, task.shape or (1,))
        inputs = {
            key: value if value.size == 1 else np.broadcast_to(value, task.shape)[index]
            for key, value in task.inputs.items()
        }
        rest = _Task(inputs, _allocate(flat.shape, list(task.outputs)), flat.shape, task.threads)
        _search(rest, choices)
        for name, values in task.outputs.items():
            values.reshape(-1)[flat] = rest.outputs[name]


def _run(
    solver: Callable[..., None],
    lanes: NDArray[Any],
    task: _Task,
    width: int,
    route: Route | None = None,
    direct: bool = False,
) -> list[NDArray[Any]]:
    """Returns the lanes of each thread."""
    address, record = stage(solver).address, arguments_of(solver)[0]
    inputs = {
        row_of(record, part, key) if isinstance(key, str) else row_of(record, part) + key: value
        for (part, key), value in task.inputs.items()
    }
    outputs = {row_of(record, "plan", name): values for name, values in task.outputs.items()}
    flow = Flow(inputs, outputs, task.shape, route)
    threads = min(task.threads, math.prod(task.shape) // POINTS_A_THREAD)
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


def _allocate(shape: tuple[int, ...], results: Sequence[str]) -> Arrays:
    """Fresh memory costs more than solving. In one piece, a block's results reuse that of the last block."""
    names = [name for name in dict.fromkeys(results) if name != "scenario"]
    if len(names) * math.prod(shape) * 8 < REUSED_BYTES:
        together = np.empty((len(names), *shape))
        outputs = {name: together[k, ...] for k, name in enumerate(names)}
    else:
        outputs = {name: np.empty(shape) for name in names}
    return outputs | {"scenario": np.empty(shape, np.uint8)}
