"""The objective of a case: the one number by which plans, chosen values and estimates are judged.

It is the profit, or with a risk level the conditional value at risk (CVaR) of profit, or the formula in
`maximise`. It is summed over members and discounted over periods. In a steady state it is the long-run mean.
docs/model/choosing.md defines it under "The objective".
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..schema.dimensions import WEIGHT
from ..schema.names import Names
from ..schema.numeric import Floats
from ..schema.results import RESULTS, Scope
from ..spec.choosing import AIM
from ..spec.problem import Problem
from .batch import discounting
from .counterfactuals import objective_result
from .evaluation import evaluate


def objective_name(problem: Problem) -> str:
    """The result that it is, or AIM for a formula of the user's."""
    if problem.choosing.aim:
        return AIM
    if problem.members or problem.periods:
        return "total_profit"
    return objective_result(problem.has("risk_level"))


def differs_in_the_long_run(problem: Problem) -> bool:
    """Whether the results are those of one period with its opening stock, and not the long-run means."""
    return problem.is_steady and problem.has("opening_stock")


def objective(problem: Problem, threads: int = 1) -> Floats:
    """For each case of a problem in which every name has its value."""
    name = objective_name(problem)
    if aim := problem.choosing.aim:
        outcomes = problem.formulas.outcomes | {AIM: aim}
        formulas = replace(problem.formulas, outcomes=outcomes, names=Names(problem.names.own | {AIM}))
        problem = replace(problem, formulas=formulas)
    used = problem.formulas.behind([name])
    if differs_in_the_long_run(problem) and "opening_stock" not in used:
        problem = in_the_long_run(problem, keep=name)
    scopes = {RESULTS[part].scope for part in used if problem.names.is_result(part)}
    if not problem.linked or not aim:
        first = problem.first
        return np.broadcast_to(evaluate(first, [name], threads)[name], first.shape)

    if problem.has_states:
        found = evaluate(problem.with_linked_last(), [name, WEIGHT], threads)
        chances = found[WEIGHT] / found[WEIGHT].sum(axis=-1, keepdims=True)
        return np.sum(chances * found[name], axis=-1, where=chances != 0)
    is_discounted = problem.periods and problem.has("discount")
    found = evaluate(problem.with_linked_last(), [name, "discount"] if is_discounted else [name], threads)
    weights = np.ones(found[name].shape)
    if is_discounted:
        weights = discounting(found["discount"], problem.periods)
    axes = tuple(range(-len(problem.linked), 0))
    total = (weights * found[name]).sum(axis=axes)
    # A formula over totals has the same value at every point of a case, and must count only once.
    if scopes.isdisjoint([Scope.EACH, Scope.DESK]):
        return total / weights.sum(axis=axes)
    return total / (len(problem.source_names) or 1) if Scope.DESK in scopes else total


def in_the_long_run(problem: Problem, keep: str = "") -> Problem:
    """Without its opening stock, and without any defined result but `keep`."""
    shorn = without_keys(problem, ["opening_stock"])
    used = problem.formulas.behind([keep])
    outcomes = {name: formula for name, formula in problem.formulas.outcomes.items() if name in used}
    return replace(shorn, formulas=replace(shorn.formulas, outcomes=outcomes))


def without_keys(problem: Problem, keys: Sequence[str]) -> Problem:
    """Whatever is tied to one of these keys keeps the value that it has with them."""
    formulas = problem.formulas
    keys = problem.names.ours(keys)
    tied = [name for name, formula in formulas.ties.items() if name not in keys and formula.names & {*keys}]
    return problem.at(formulas.evaluate(tied, problem.first.numbers | problem.words)).without(keys)
