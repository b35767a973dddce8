"""Answer a problem in which every name has its value, so that only the plan is left to find."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import INVALID

from ..schema.results import RESULTS
from ..spec.problem import Problem
from .batch import Answers
from .firms import ResolvedFirms, withhold
from .parts import in_parts


def evaluate(problem: Problem, variables: Sequence[str], threads: int = 1, strict: bool = False) -> Answers:
    """The results are NaN where a point is unsolved or invalid. If `strict`, an invalid one is refused."""
    defined = [name for name in variables if not problem.names.is_result(name)]
    used = problem.formulas.behind(variables)
    needed = problem.names.ours(name for name in RESULTS if name in used)

    def solve_part(firms: ResolvedFirms, _: Answers) -> Answers:
        invalid = firms.contradictions()
        if np.count_nonzero(invalid):
            if strict:
                firms.refuse_contradictions()
            answers = firms.with_stand_ins().solve(needed, threads)
            withhold(answers, invalid, INVALID)
        else:
            answers = firms.solve(needed, threads)
        if strict and firms.may_have_no_bound and (has_no_bound := answers["scenario"] == INVALID).any():
            firms.refuse_profit_without_bound(has_no_bound)
        if defined:
            for name, values in firms.evaluate(defined, answers, strict).items():
                answers[name] = np.where(answers["scenario"] < INVALID, values, np.nan)
        return {name: answers[name] for name in ("scenario", *variables)}

    return in_parts(problem, solve_part)


def contradictions(problem: Problem) -> NDArray[np.bool_]:
    """Where its numbers contradict each other, or a formula leaves its parameter's domain."""
    if problem.is_waiting:  # Only solving the variants would tell.
        return np.zeros(problem.shape, bool)
    return in_parts(problem, lambda firms, _: {"invalid": firms.contradictions()})["invalid"]


def refuse_contradictions(problem: Problem) -> None:
    def refuse(firms: ResolvedFirms, _: Answers) -> Answers:
        firms.refuse_contradictions()
        return {}

    if not problem.is_waiting:
        in_parts(problem, refuse)
