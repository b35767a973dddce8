"""Solve a problem: borrow what it needs of its variants, decide what is chosen, and find the plan."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schema.parameters import REQUIRED
from ..schema.results import RESULTS
from ..spec.problem import Problem
from .batch import Answers
from .choosing import chosen, solve_chosen
from .resolving import ResolvedCase
from .variants import Variants


def solve(problem: Problem, variables: Sequence[str], threads: int = 1, strict: bool = False) -> Answers:
    """The results are NaN where a point is unsolved or invalid. If `strict`, an invalid one is refused."""
    if problem.variants:
        return Variants(supplied(problem, threads, strict), threads, strict).solve(variables)
    return solve_chosen(problem, variables, threads, strict)


def supplied(problem: Problem, threads: int = 1, strict: bool = False) -> Problem:
    """The same model with the results of its variants on which its plan hangs."""
    return Variants(problem, threads, strict).supplied(problem)


def decided(problem: Problem, threads: int = 1, strict: bool = False) -> Problem:
    """The same model with a value for every name that its plan needs."""
    return chosen(supplied(problem, threads, strict), threads)


def decided_once(problem: Problem) -> Problem:
    """The same for a single case, in which each chosen name then has a plain number."""
    problem = supplied(problem)
    values = decided(problem.with_linked_last()).numbers if problem.choosing.bounds else {}
    return problem.at({name: values[name].item() for name in problem.choosing.bounds})


def categories(problem: Problem, changes: Mapping[str, Any], variable: str = "scenario") -> NDArray[np.uint8]:
    """The scenario or the routes, with these numbers in place of its own."""
    return solve(problem.at(changes), [variable])[variable]


def solve_unchecked(problem: Problem, variables: Sequence[str], threads: int) -> Answers | None:
    """The answers for large arrays of the paper's case, if its closed form finds nothing amiss as it goes."""
    from remanatlas_kernels import driver

    plain_keys = {*REQUIRED, "demand_size", "demand_low", "demand_high"}
    has_more = problem.formulas.every or problem.names.own or problem.choosing.bounds or problem.offers_tried
    if has_more or problem.shapes or not problem.numbers.keys() <= plain_keys:
        return None
    if any(RESULTS[name].brought_by is not None for name in variables):
        return None
    model = ResolvedCase.of(problem).for_kernels()
    return driver.solve_unchecked(*model, variables, threads) if driver.is_papers_case(*model) else None
