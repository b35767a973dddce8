"""A firm with uncertain numbers. Its cells are solved as states, and it answers with their means."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import IDLE, INVALID

from ..errors import InputError
from ..schema.dimensions import IS_QUADRATURE, WEIGHT
from ..schema.numeric import Floats, show
from ..spec.distributions.uncertain import NEGLIGIBLE
from ..spec.problem import Problem
from .batch import Answers, Arrays, MemberBatch
from .firms import ResolvedFirms
from .quadrature import cells_of
from .resolving import ResolvedCase


def resolved(problem: Problem) -> ResolvedFirms:
    return UncertainFirm.of(problem) if problem.uncertain else ResolvedFirms.of(problem)


def known_numbers(problem: Problem) -> dict[str, Any]:
    """All that the arguments of its distributions may use."""
    known = problem.numbers | problem.words
    used = {name for distribution in problem.uncertain.values() for name in distribution.names}
    return known | problem.formulas.evaluate(used & problem.formulas.ties.keys(), known)


@dataclass(frozen=True, eq=False)
class UncertainFirm(ResolvedFirms):
    """Its one workshop has each uncertain number at its mean."""

    cells: ResolvedCase  # They lie along a first axis.
    weights: Floats
    problem: Problem

    @classmethod
    def of(cls, problem: Problem) -> Self:
        known = known_numbers(problem)
        values, weights = cells_of(problem.uncertain, known, max(len(problem.shape), 1))
        numbers = {}
        for name, own in values.items():
            domain = problem.names.parameter(name).domain
            numbers[name] = np.nan_to_num(own, nan=1.0).clip(domain.low, domain.high)
        cells = ResolvedCase.of(problem.at(numbers))
        return cls([ResolvedCase.of(problem)], 1, True, problem.shape, cells, weights, problem)

    def _faults(self) -> dict[str, Any]:
        """For each name, the chance that it leaves its range. That is NaN where it has no distribution."""
        known = known_numbers(self.problem)
        return {
            name: own.chance_outside(known, self.problem.names.parameter(name).domain) + 0 * own(known)
            for name, own in self.problem.uncertain.items()
        }

    def contradictions(self) -> NDArray[np.bool_]:
        """One invalid cell spoils them all."""
        of_cells: Any = np.broadcast_to(self.cells.contradictions(), self._shape_of_cells)
        invalid: list[Any] = [~(chance <= NEGLIGIBLE) for chance in self._faults().values()]
        return reduce(np.logical_or, [*invalid, of_cells.any(axis=0).reshape(self.shape)])

    def with_stand_ins(self) -> Self:
        return replace(self, cells=self.cells.with_stand_ins())

    def refuse_contradictions(self) -> None:
        for name, chances in self._faults().items():
            subject = f"uncertain: {name} = {self.problem.uncertain[name].text}"
            if np.isnan(chances).any():
                raise InputError(f"{subject} has arguments out of range, or no finite mean.")
            if (chance := np.max(chances)) > NEGLIGIBLE:
                domain = self.problem.names.parameter(name).domain
                raise InputError(
                    f"{subject} leaves the range of {name}, which is {domain.words}, with a "
                    f"chance of {show(chance, 2)}. Take one that stays within, such as lognorm or beta."
                )
        try:
            self.cells.refuse_contradictions()
        except InputError as error:
            cause = re.sub(r" \(at index [^)]*\)", "", str(error))
            raise InputError(f"At some of the values that uncertain allows, {cause}") from None

    @property
    def _shape_of_cells(self) -> tuple[int, ...]:
        return len(self.weights), *(self.shape or (1,))

    def batch(self) -> MemberBatch:
        parameters, choices = self.cells.for_kernels()
        parameters |= {WEIGHT: self.weights, IS_QUADRATURE: np.ones(())}
        return MemberBatch.along_the_first_axis((parameters, choices), self._shape_of_cells)

    def _solve(self, results: Sequence[str], threads: int) -> Answers:
        from .outcomes import solve_batch

        batch = self.batch()
        found = solve_batch(batch, [*dict.fromkeys([*results, *needs_for_means(results)])], threads)
        means = mean_plan(batch, found)
        return {name: np.array(means[name]).reshape(self.shape) for name in ("scenario", *results)}

    def evaluate(self, names: Collection[str], results: Answers, strict: bool = False) -> Answers:
        """A formula that uses an uncertain number is a mean over the cells. Any other is one of the means."""
        from .outcomes import solve_batch

        formulas = self.problem.formulas
        uncertain = self.problem.uncertain.keys()
        by_cell = [name for name in {*names} - uncertain if formulas.behind([name]) & uncertain]
        found = super().evaluate([name for name in names if name not in by_cell], results, strict)
        if by_cell:
            batch = self.with_stand_ins().batch()
            needed = formulas.behind(by_cell).intersection(formulas.names.results)
            plans = solve_batch(batch, sorted(needed)) if needed else {}
            for name, values in self.cells.evaluate(by_cell, plans, strict).items():
                found[name] = _mean(batch, np.broadcast_to(values, self._shape_of_cells)).reshape(self.shape)
        return found


def needs_for_means(results: Sequence[str]) -> list[str]:
    return ["acquired", "shortage", "acquisition_rate", *(["sales"] if "fill_rate" in results else [])]


def mean_plan(batch: MemberBatch, plans: Arrays) -> dict[str, Any]:
    """The weighted means. A limit binds if it does in every outcome; a route is used if it is in any."""
    from remanatlas_kernels.clearing.scenario import limits_met, scenario_of

    may_be = batch.weights > 0
    scenario = plans["scenario"]
    with np.errstate(all="ignore"):
        means = {name: _mean(batch, plans[name]) for name in plans if name not in ("scenario", "routes")}
        if "fill_rate" in plans:
            demand = means["sales"] + means["shortage"]
            means["fill_rate"] = np.where(demand > 0, means["sales"] / demand, 1.0)
    if "routes" in plans:
        means["routes"] = np.bitwise_or.reduce(plans["routes"] * may_be, axis=0).astype(np.uint8)
    is_fixed = batch.groups[0].has_fixed_demand
    is_idle = scenario == IDLE
    if_idle = plans["acquisition_rate"] == 1, plans["acquired"] == 0, plans["shortage"] == 0
    limits = zip(if_idle, limits_met(scenario, is_fixed), strict=True)
    acquires_all, uses_all, meets_demand = (np.all(np.where(is_idle, *x) | ~may_be, axis=0) for x in limits)
    working = scenario_of(acquires_all, uses_all, meets_demand, is_fixed)
    worst = scenario.max(axis=0)
    own = np.where((is_idle | ~may_be).all(axis=0), IDLE, working)
    return means | {"scenario": np.where(worst >= INVALID, worst, own).astype(np.uint8)}


def _mean(batch: MemberBatch, values: Any) -> Any:
    """A value that all cells share keeps its very digits."""
    return np.where(values.min(axis=0) == values.max(axis=0), values[0], batch.total(values))
