"""All firms of some cases, resolved. They answer as one: by member if any, then by case and period."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import INVALID, UNSOLVED

from ..errors import InputError, listing
from ..schema.dimensions import PERIOD, WEIGHT
from ..schema.numeric import first_index
from ..schema.results import COMPARISON_RESULTS
from ..spec.members import about_all
from ..spec.problem import Problem
from .batch import Answers, MemberBatch
from .couplings import COUPLING_KEYS
from .resolving import ResolvedCase
from .supply import solve_alone
from .supply.endless import NO_BOUND


@dataclass(frozen=True, eq=False)
class ResolvedFirms:
    workshops: list[ResolvedCase]  # For each member, each of its sources.
    sources: int  # Of each firm.
    is_alone: bool  # Whether it has neither members nor sources, and so its answers no axis for them.
    shape: tuple[int, ...]  # Of the cases, and then of the periods if there is a horizon.

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """From a problem in which each choice has one option, and the periods lie along the last axis."""
        workshops = [*map(ResolvedCase.of, problem.workshops)]
        sources = len(problem.source_names)
        return cls(workshops, sources or 1, not (problem.members or sources), problem.shape)

    @property
    def shape_of_answers(self) -> tuple[int, ...]:
        return self.shape if self.is_alone else (len(self.workshops), *self.shape)

    def contradictions(self) -> NDArray[np.bool_]:
        """One invalid member spoils them all."""
        invalid = [workshop.contradictions() for workshop in self.workshops]
        return reduce(np.logical_or, [*invalid, *self._faults_of_states().values()])

    def _faults_of_states(self) -> dict[str, Any]:
        """Where each of these messages is true."""
        if not self.workshops[0].has(WEIGHT):
            return {}

        def of_all(join: Any, name: str, default: float) -> Any:
            return reduce(join, (x.numbers[name] if x.has(name) else default for x in self.workshops))

        lowest = of_all(np.maximum, "effort_low", 0.0)
        highest = of_all(np.minimum, "effort_high", np.inf)
        has_no_offer = lowest > highest
        return {
            "Every state has a weight of 0. Give some a weight above 0.": of_all(np.add, WEIGHT, 0.0) == 0,
            "No offer lies within the bounds of all states. Give effort_low and effort_high.": has_no_offer,
        }

    def with_stand_ins(self) -> Self:
        return replace(self, workshops=[workshop.with_stand_ins() for workshop in self.workshops])

    def refuse_contradictions(self) -> None:
        for workshop in self.workshops:
            with about_all(workshop.place):
                workshop.refuse_contradictions()
        for message, is_true in self._faults_of_states().items():
            if np.any(is_true):
                raise InputError(message)

    @property
    def may_have_no_bound(self) -> bool:
        return any(workshop.has_endless_supply for workshop in self.workshops)

    def refuse_profit_without_bound(self, where: NDArray[np.bool_]) -> None:
        """Raise the error for these points, and name the workshops whose supply has no limit."""
        places = [workshop.place for workshop in self.workshops if workshop.has_endless_supply]
        cases = where if self.is_alone else where[0]
        cases = cases[..., 0] if self.workshops[0].has(PERIOD) else cases
        message = f"At index {first_index(cases)}: {NO_BOUND}" if cases.size > 1 else NO_BOUND
        if len(places) > 1:
            message += f" These have none: {listing((', '.join(place.values()) for place in places), 5)}."
        with about_all(places[0] if len(places) == 1 else {}):
            raise InputError(message)

    def batch(self) -> MemberBatch:
        """It has at least one axis of cases, on which a search can pick those that are left."""
        has_horizon = self.workshops[0].has(PERIOD)
        shape = self.shape if len(self.shape) > has_horizon else (1, *self.shape)
        return MemberBatch.of([workshop.for_kernels() for workshop in self.workshops], shape, self.sources)

    def solve(self, results: Sequence[str], threads: int = 1) -> Answers:
        """For numbers that do not contradict each other. A point without a plan has NaN results."""
        answers = self._solve(results, threads)
        if worst_of(answers) >= INVALID:
            for code in INVALID, UNSOLVED:
                withhold(answers, answers["scenario"] == code, code)
        return answers

    def _solve(self, results: Sequence[str], threads: int) -> Answers:
        lone = self.workshops[0]
        if (
            self.is_alone
            and COUPLING_KEYS.isdisjoint(lone.numbers)
            and set(results).isdisjoint(COMPARISON_RESULTS)
        ):
            # A batch would give the same answers, but a loop of single cases would feel its overhead.
            return solve_alone(*lone.for_kernels(), results, self.shape, threads)
        from .outcomes import solve_batch

        found = solve_batch(self.batch(), results, threads)
        return {name: values.reshape(self.shape_of_answers).copy() for name, values in found.items()}

    def evaluate(self, names: Collection[str], results: Answers, strict: bool = False) -> Answers:
        """Defined names, or any of the numbers. If `strict`, a formula that overflows is refused."""
        if self.is_alone:
            return self.workshops[0].evaluate(names, results, strict)
        by_member = []
        for member, firm in enumerate(self.workshops):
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
    for values in answers.values():
        np.copyto(values, code if values.dtype == np.uint8 else np.nan, where=where)
