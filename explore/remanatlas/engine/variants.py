"""Solve a study's variants, each once and only if it is needed, and work out what hangs on their results."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.names import FURTHER_COSTS, INVALID, UNSOLVED

from ..errors import RunError
from ..schema.results import BEST_VARIANT
from ..spec.formulas.definitions import Formulas, is_borrowed
from ..spec.members import about
from ..spec.problem import Problem
from .batch import Answers
from .choosing import chosen, solve_chosen
from .firms import withhold
from .objective import differs_in_the_long_run, objective, objective_name

OBJECTIVE = "the objective"
# A variant must be better by more than this share of the objective, or it ties with an earlier one.
EXACT_TIE = 1e-11
LATTICE_TIE = 1e-4


class Variants:
    """Those of one study, at its points."""

    def __init__(self, study: Problem, threads: int = 1, strict: bool = False) -> None:
        self.study = study
        self.threads = threads
        self.strict = strict
        self.is_unsolved: Any = np.False_

    def supplied(self, problem: Problem) -> Problem:
        """The study or a variant, with the borrowed results on which its plan hangs."""
        awaited = problem.awaited - problem.numbers.keys()
        return problem.at(self._borrowed(awaited, is_by_point=False)) if awaited else problem

    def problem_of(self, name: str) -> Problem:
        return self.supplied(self.study.variant(name))

    def _borrowed(self, words: Collection[str], is_by_point: bool) -> dict[str, Any]:
        """The values of such names as bare.profit. They are NaN where their variant has no plan."""
        values = {}
        for name in self.study.variants:
            results = [word.partition(".")[2] for word in words if word.partition(".")[0] == name]
            if not results:
                continue
            with about("variant", name):
                variant = self.problem_of(name)
                answers = self._answers(variant if is_by_point else variant.first, results)
            is_unsolved = answers["scenario"] == UNSOLVED
            if self.strict and is_unsolved.any():
                raise RunError(f"The solver could not prove an answer for the variant {name!r}.")
            self.is_unsolved = self.is_unsolved | is_unsolved
            for result in results:
                values[f"{name}.{result}"] = np.where(answers["scenario"] < INVALID, answers[result], np.nan)
        return values

    def _answers(self, problem: Problem, results: Sequence[str]) -> Answers:
        """The results may include OBJECTIVE, which seldom takes a solve of its own."""
        own = [name for name in results if name != OBJECTIVE]
        if OBJECTIVE not in results:
            return solve_chosen(problem, own, self.threads, self.strict)
        if problem.choosing.aim or differs_in_the_long_run(problem):
            problem = chosen(problem, self.threads)
            answers = solve_chosen(problem, own, self.threads, self.strict)
            return answers | {OBJECTIVE: objective(problem, self.threads)}
        name = objective_name(problem)
        answers = solve_chosen(problem, [*own, name], self.threads, self.strict)
        return answers | {OBJECTIVE: answers[name]}

    def comparisons(self, variables: Collection[str]) -> set[str]:
        """The names behind these variables that only the variants' results can give."""
        formulas = self.study.formulas
        used = formulas.behind(variables) - self.study.numbers.keys()
        roots = {name for name in used if is_borrowed(name) or name in self.study.names.ours([BEST_VARIANT])}
        return {name for name in used if not roots.isdisjoint(formulas.behind([name]))}

    def ingredients(self, variables: Collection[str]) -> Answers:
        """The study's own answers, and all that the comparisons among these variables are made of."""
        study = self.study
        compared = self.comparisons(variables)
        formulas = [study.formulas.every[name] for name in compared & study.formulas.every.keys()]
        own = {*variables}.union(*(formula.names for formula in formulas)) - compared
        own -= {*FURTHER_COSTS} - {*study.keys}
        words = {name for name in compared if is_borrowed(name)}
        if compared & {*study.names.ours([BEST_VARIANT])}:
            own.add(OBJECTIVE)
            words |= {f"{name}.{OBJECTIVE}" for name in study.variants}
        return self._answers(study, sorted(own)) | self._borrowed(words, is_by_point=True)

    def worked_out(self, names: Collection[str], ingredients: Mapping[str, Any]) -> Answers:
        """These comparisons, from their ingredients."""
        study = self.study
        known = study.words | study.member_words | dict(ingredients)
        if OBJECTIVE in known:
            known[BEST_VARIANT] = self.ranking(known).argmax(axis=0).astype(np.uint8)
        compared = self.comparisons(names)
        own = Formulas({name: x for name, x in study.formulas.every.items() if name in compared})
        known |= own.evaluate(own.ties.keys() & names, known, self.strict)
        return {name: known[name] for name in names}

    def ranking(self, ingredients: Mapping[str, Any], slack: float = 1.0) -> Any:
        """Whether the study, and then each variant, is as good as any. One without a plan never is."""
        problems = [self.study, *(member.problem for member in self.study.variants.values())]
        names = [OBJECTIVE, *(f"{name}.{OBJECTIVE}" for name in self.study.variants)]
        heights = np.fmax(np.broadcast_arrays(*(ingredients[name] for name in names)), -np.inf)
        tie = EXACT_TIE if all(problem.is_exact for problem in problems) else LATTICE_TIE
        best = heights.max(axis=0)
        return heights >= best - slack * tie * np.abs(best)

    def standings(self) -> tuple[Any, Any]:
        """The objective of the study and of each variant, and whether it is as good as any."""
        words = [f"{name}.{OBJECTIVE}" for name in self.study.variants]
        found = self._answers(self.study, [OBJECTIVE]) | self._borrowed(words, is_by_point=True)
        return np.array([found[name] for name in (OBJECTIVE, *words)]), self.ranking(found)

    def solve(self, variables: Sequence[str]) -> Answers:
        """The study's answers. A point at which a variant is unsolved is so too."""
        compared = self.comparisons(variables).intersection(variables)
        found = self.ingredients(variables)
        scenario = found["scenario"]
        for name, values in self.worked_out(compared, found).items():
            is_a_code = name in self.study.names.categories
            found[name] = np.where(scenario < INVALID, values, scenario if is_a_code else np.nan)
        answers = {name: found[name] for name in ("scenario", *variables)}
        withhold(answers, self.is_unsolved & (scenario != INVALID), UNSOLVED)
        return answers
