"""All firms of some cases, resolved. They answer as one: by member if any, then by case and period."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import CATEGORIES, UNSOLVED

from ..schema.dimensions import PERIOD
from ..schema.results import COMPARISON_RESULTS
from ..spec.members import about
from ..spec.problem import Problem
from .batch import Answers, MemberBatch
from .couplings import COUPLING_KEYS
from .resolving import ResolvedCase


@dataclass(frozen=True, eq=False)
class ResolvedFirms:
    member_kind: str  # Blank for a lone firm.
    firms: dict[str, ResolvedCase]
    shape: tuple[int, ...]  # Of the cases, and then of the periods if there is a horizon.

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """From a problem in which each choice has one option, and the periods lie along the last axis."""
        firms = {name: problem.member(name) for name in problem.members} or {"": problem}
        resolved = {name: ResolvedCase.of(firm) for name, firm in firms.items()}
        return cls(problem.member_kind, resolved, problem.shape)

    @property
    def shape_of_answers(self) -> tuple[int, ...]:
        return (len(self.firms), *self.shape) if self.member_kind else self.shape

    def contradictions(self) -> NDArray[np.bool_]:
        """One invalid member spoils them all."""
        return reduce(np.logical_or, [firm.contradictions() for firm in self.firms.values()])

    def with_stand_ins(self) -> Self:
        return replace(self, firms={name: firm.with_stand_ins() for name, firm in self.firms.items()})

    def refuse_contradictions(self) -> None:
        for name, firm in self.firms.items():
            with about(self.member_kind, name):
                firm.refuse_contradictions()

    def batch(self) -> MemberBatch:
        """It has at least one axis of cases, on which a search can pick those that are left."""
        has_horizon = any(firm.has(PERIOD) for firm in self.firms.values())
        shape = self.shape if len(self.shape) > has_horizon else (1, *self.shape)
        return MemberBatch.of([firm.for_kernels() for firm in self.firms.values()], shape)

    def solve(self, results: Sequence[str], threads: int = 1) -> Answers:
        """For numbers that do not contradict each other. An unsolved point has NaN results."""
        lone = self.firms.get("")
        if lone and COUPLING_KEYS.isdisjoint(lone.numbers) and set(results).isdisjoint(COMPARISON_RESULTS):
            # A batch would give the same answers, but a loop of single cases would feel its overhead.
            from .single import one_period

            answers = one_period.solve(*lone.for_kernels(), results, self.shape, threads)
        else:
            from .outcomes import solve_batch

            found = solve_batch(self.batch(), results, threads)
            answers = {name: values.reshape(self.shape_of_answers).copy() for name, values in found.items()}
        if worst_of(answers) == UNSOLVED:
            withhold(answers, answers["scenario"] == UNSOLVED, UNSOLVED)
        return answers

    def evaluate(self, names: Collection[str], results: Answers, strict: bool = False) -> Answers:
        """Defined names, or any of the numbers. If `strict`, a formula that overflows is refused."""
        if not self.member_kind:
            return self.firms[""].evaluate(names, results, strict)
        by_member = []
        for member, firm in enumerate(self.firms.values()):
            own_results = {name: values[member] for name, values in results.items()}
            by_member.append(firm.evaluate(names, own_results, strict))
        return {
            name: np.stack([np.broadcast_to(own[name], self.shape) for own in by_member]) for name in names
        }


def worst_of(answers: Answers) -> int:
    """The highest scenario, which tells of any that is invalid or unsolved."""
    return int(scenario.max(initial=0) if (scenario := answers["scenario"]).ndim else scenario)


def withhold(answers: Answers, where: NDArray[np.bool_], code: int) -> None:
    """Mark these points with the code, and leave no number standing there."""
    for name, values in answers.items():
        np.copyto(values, code if name in CATEGORIES else np.nan, where=where)
