"""Find the best values of the names that `choose` lists, and then the plan at those values."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.machine.jobs import Job
from remanatlas_kernels.names import INVALID, UNSOLVED

from ..errors import listing
from ..schema.numeric import Floats
from ..spec.problem import Problem
from .batch import Answers
from .cost import points_at_once
from .evaluation import evaluate
from .firms import withhold
from .objective import objective
from .peaks import EXACT, FAIR, ROUGH, highest, usual_trials


def solve_chosen(
    problem: Problem, variables: Sequence[str], threads: int = 1, strict: bool = False
) -> Answers:
    """The results are NaN where a point is unsolved or invalid. If `strict`, an invalid one is refused."""
    if not problem.choosing.bounds:
        return evaluate(problem, variables, threads, strict)
    problem = chosen(problem, threads)
    answers = evaluate(problem, variables, threads, strict)
    withhold(answers, lacks_an_aim(problem) & (answers["scenario"] != INVALID), UNSOLVED)
    return answers


def chosen(problem: Problem, threads: int = 1) -> Problem:
    """The same model with the best values for the names that are chosen, where any value is valid."""
    bounds = problem.choosing.bounds
    if not bounds:
        return problem
    estimates = problem.estimates
    shape = np.broadcast_shapes((1,) * len(problem.shape), *(values.shape for values in estimates.values()))
    count = math.prod(shape)
    held = {name: values.item() for name, values in estimates.items() if values.size == 1}
    flat = {name: np.broadcast_to(x, shape).ravel() for name, x in estimates.items() if name not in held}
    latest_trials = np.repeat([[high] for _, high in bounds.values()], count, axis=1)

    def named(values: Any) -> dict[str, Floats]:
        return dict(zip(bounds, values, strict=True))

    def heights(cases: Any, trials: list[Floats]) -> Floats:
        if 2 * cases.size > count and (np.diff(cases) > 0).all():  # A whole grid is quicker than most of it.
            latest_trials[:, cases] = trials
            return objective(problem.at(named(latest_trials.reshape(-1, *shape))), threads).ravel()[cases]
        numbers = held | {name: values[cases] for name, values in flat.items()}
        return objective(problem.at(numbers | named(trials)), threads)

    def counted(cases: Any, trials: list[Floats]) -> Floats:
        found = np.empty(cases.size)
        for start in range(0, cases.size, at_once):
            part = slice(start, start + at_once)
            found[part] = heights(cases[part], [values[part] for values in trials])
            job.advance(found[part].size)
        return found

    one_trial = problem.at({name: high for name, (_, high) in bounds.items()})
    at_once = max(points_at_once(one_trial) // problem.points_per_case, 1)
    precision = EXACT
    if not problem.is_exact:
        precision = ROUGH if problem.is_discretised else FAIR
    with Job(f"Choosing {listing(bounds)}", count * usual_trials(len(bounds)), is_a_guess=True) as job:
        best = highest(counted, count, [*bounds.values()], precision)
    return problem.at(named(values.reshape(shape) for values in best))


def lacks_an_aim(problem: Problem) -> Any:
    """Where the formula in `maximise` has no value, once the chosen names have theirs."""
    return np.isnan(objective(problem)) if problem.choosing.aim else np.False_
