"""Choose a solver for one case, compile what it needs, and run it on arrays."""

import math
from collections.abc import Collection, Mapping, Sequence

from numpy.typing import ArrayLike

from .clearing import paper
from .machine.lanes import WIDTH, Path, allocate
from .machine.stages import connect, expect
from .machine.stream import along_neighbours
from .machine.task import Arrays, Task
from .names import FURTHER_COSTS, HEADLINE, LARGEST, UNSOLVED, WIDER
from .tables.choice import Choice

GRID_POINTS = 20_000  # Below this, neighbours and tables would save no time that anyone could notice.
LEFT_OVER = 2**18  # Points that are gathered for the search at once.

Parameters = Mapping[str, ArrayLike]


def solve(
    parameters: Parameters,
    choices: Mapping[str, Choice],
    results: Sequence[str],
    shape: tuple[int, ...] = (),
    threads: int = 1,
    search_only: bool = False,
) -> Arrays:
    """Solve the valid parameters, broadcast together and against `shape`. The GIL is free meanwhile.

    The paper's case has a closed form. Any other goes to the quick solver, and what that leaves unsolved goes
    to the search. With `search_only`, or a histogram with an empty bin, the search takes every point.
    """
    results = [*results, "scenario"]
    if is_papers_case(parameters, choices) and not search_only:
        task = Task.of(_papers_inputs(parameters, choices), results, shape, threads)
        # The headline results can go straight into their arrays.
        direct = set(results) <= set(HEADLINE) and bool(task.shape)
        solver = paper.SOLVERS[choices["demand"].name, direct]
        task.run(solver, allocate(paper.Paper), [("plan",)], WIDTH, direct=direct)
        return task.outputs
    from .clearing import wiring
    from .clearing.quick import solver as quick

    task = Task.of(wiring.inputs(parameters, choices), results, shape, threads)
    if search_only or any(choice.has_empty_bins for choice in choices.values()):
        _search(task, parameters, choices)
        return task.outputs
    route = along_neighbours(task.shape) if math.prod(task.shape) >= GRID_POINTS else None
    if math.prod(task.shape) > quick.FEW_POINTS:
        from .clearing.sure import solver as sure

        # So many points may well need the search, which can be compiled alongside.
        expect(*sure.STAGES)
    quick.run(task, parameters, choices, route)
    # The unsolved points are gathered, so that the search has full tiles.
    (unsolved,) = (task.outputs["scenario"].ravel() == UNSOLVED).nonzero()
    for flat in (unsolved[start : start + LEFT_OVER] for start in range(0, unsolved.size, LEFT_OVER)):
        _search(rest := task.at(flat), parameters, choices)
        for name, values in task.outputs.items():
            values.reshape(-1)[flat] = rest.outputs[name]
    return task.outputs


def solve_unchecked(
    parameters: Parameters, choices: Mapping[str, Choice], results: Sequence[str], threads: int
) -> Arrays | None:
    """Solve the paper's case from inputs that are not yet validated. Returns None if one is in doubt.

    They are checked on the way, which spares a pass over them.
    """
    # Fixed demand has no upper end, so it gets one that passes the check.
    inputs: dict[Path, ArrayLike] = {("demand", 1): LARGEST, **_papers_inputs(parameters, choices)}
    task = Task.of(inputs, [*results, "scenario"], (), threads)
    lanes = allocate(paper.Paper)
    direct = set(results) <= set(HEADLINE)
    connect(lanes, solver=paper.SOLVERS[choices["demand"].name, direct])
    lanes_by_thread = task.run(paper.screened, lanes, [("plan",)], WIDTH, direct=direct)
    return None if any(thread_lanes["doubts"][0] for thread_lanes in lanes_by_thread) else task.outputs


def is_papers_case(parameters: Parameters, choices: Mapping[str, Choice]) -> bool:
    """Whether the closed form applies. No value is looked at, so all blocks of a sweep go the same way."""
    return (
        choices["demand"].name in ("fixed", "uniform")
        and (choices["quality"].name, choices["acquisition"].name) == ("uniform", "linear")
        and parameters.keys().isdisjoint(FURTHER_COSTS + WIDER)
    )


def _papers_inputs(parameters: Parameters, choices: Mapping[str, Choice]) -> dict[Path, ArrayLike]:
    inputs: dict[Path, ArrayLike] = {("case", name): values for name, values in parameters.items()}
    return inputs | {("demand", k): values for k, values in enumerate(choices["demand"].parameters)}


def _search(task: Task, given: Collection[str], choices: Mapping[str, Choice]) -> None:
    from .clearing.sure import solver as sure  # A few smooth points never need it.

    sure.run(task, given, choices)
