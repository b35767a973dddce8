"""Plain models that share a hub or a workshop. They answer as one, with a last axis for the members."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import UNSOLVED

from ..spec.members import about
from .plain import Answers, ResolvedCase, withhold


@dataclass(frozen=True, eq=False)
class CoupledCases:
    dimension: str  # Blank for one case with hours.
    plains: dict[str, ResolvedCase]
    shape: tuple[int, ...]  # Of the cases.

    def contradictions(self) -> NDArray[np.bool_]:
        """One invalid member spoils them all."""
        return np.asarray(reduce(np.logical_or, (plain.contradictions() for plain in self.plains.values())))[
            ..., None
        ]

    def with_stand_ins(self) -> Self:
        return replace(self, plains={name: plain.with_stand_ins() for name, plain in self.plains.items()})

    def refuse_contradictions(self) -> None:
        for name, plain in self.plains.items():
            with about(self.dimension, name):
                plain.refuse_contradictions()

    def solve(self, variables: Sequence[str], threads: int = 1) -> Answers:
        from . import members

        found = members.solve(self._team(), [name for name in variables if name != "scenario"], threads)
        answers = {name: self._by_case(values).copy() for name, values in found.items()}
        withhold(answers, answers["scenario"] == UNSOLVED, UNSOLVED)
        return answers

    def evaluate(self, names: Collection[str], results: Answers, strict: bool = False) -> Answers:
        own = [
            plain.evaluate(names, {name: values[..., k] for name, values in results.items()}, strict)
            for k, plain in enumerate(self.plains.values() if names else ())
        ]
        return {
            name: np.stack([np.broadcast_to(x[name], self.shape) for x in own], axis=-1) for name in names
        }

    def audit(self, stored: Answers, dtype: str = "float64") -> Answers:
        from .audit import members
        from .audit.one_period import kkt_residuals

        team = self._team()
        by_member = {name: np.moveaxis(x, -1, 0).reshape(-1, *team.shape) for name, x in stored.items()}
        return {name: self._by_case(x) for name, x in members.audit(team, by_member, kkt_residuals).items()}

    def _team(self) -> Any:
        from .batch import MemberBatch

        return MemberBatch.of([plain.for_kernels() for plain in self.plains.values()], self.shape or (1,))

    def _by_case(self, values: Any) -> Any:
        return np.moveaxis(values, 0, -1).reshape(*self.shape, len(self.plains))
