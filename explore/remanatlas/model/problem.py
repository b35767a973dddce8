"""A checked model with its numbers, and the one place that hands it to the kernels."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import CATEGORIES, FURTHER_COSTS, INVALID, UNSOLVED, VALUES, WIDER

from ..errors import InputError
from .keys import choose_families, full_names
from .numeric import Floats, as_floats, check_domain, first_index, show
from .results import BROUGHT_BY, Variables, select
from .samples import Samples, load_samples
from .vocabulary import FAMILIES, PARAMETERS, REQUIRED, SALVAGE_BELOW_PRICE, Rule

Answers = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Problem:
    choices: dict[str, str]
    numbers: dict[str, Floats]  # In the order given. They broadcast against each other.
    samples: dict[str, Samples]
    # The further costs that are not zero throughout. Fixed here, so that every part takes the same solver.
    costs: tuple[str, ...]

    @classmethod
    def parse(
        cls,
        given: Mapping[str, Any],
        read: Callable[[str, Any], Floats] = as_floats,
        most_checked: float = math.inf,
    ) -> Self:
        """An array of more than `most_checked` numbers is left for `checked` or `solve_unchecked`."""
        given = full_names(given)
        if re.fullmatch(r"0\.?0*", str(given.get("salvage_value"))):
            del given["salvage_value"]  # Its default, which suits fixed demand too.
        choices = choose_families(given)
        numbers = {name: read(name, value) for name, value in given.items() if name in PARAMETERS}
        numbers |= _checked({name: value for name, value in numbers.items() if value.size <= most_checked})
        samples = {kind: load_samples(kind, given) for kind in FAMILIES if f"{kind}_data" in given}
        costs = tuple(name for name in FURTHER_COSTS if name in numbers and numbers[name].any())
        return cls(choices, numbers, samples, costs)

    def checked(self) -> Self:
        return replace(self, numbers=_checked(self.numbers))

    def at(self, changes: Mapping[str, Any]) -> Self:
        """The same model with other numbers, which must lie in their domains."""
        moved = {name: np.asarray(value, float) for name, value in changes.items()}
        costs = tuple(name for name in FURTHER_COSTS if name in self.costs or np.any(moved.get(name, 0)))
        return replace(self, numbers=self.numbers | moved, costs=costs)

    def rules(self) -> Iterator[Rule]:
        own = (rule for kind, family in self.choices.items() for rule in FAMILIES[kind][family].rules)
        return (rule for rule in (*own, SALVAGE_BELOW_PRICE) if self.numbers.keys() >= set(rule.names))

    def contradictions(self) -> NDArray[np.bool_]:
        broken = (rule.is_broken(*(self.numbers[name] for name in rule.names)) for rule in self.rules())
        return reduce(np.logical_or, broken, np.zeros((), bool))

    def with_stand_ins(self) -> Self:
        """The same, with harmless numbers where they contradict each other."""
        if not (invalid := self.contradictions()).any():
            return self
        return self.at(
            {name: np.where(invalid, 1.0, self.numbers[name]) for rule in self.rules() for name in rule.names}
        )

    def refuse_contradictions(self) -> None:
        for rule in self.rules():
            first, second = np.broadcast_arrays(*(self.numbers[name] for name in rule.names))
            if (broken := rule.is_broken(first, second)).any():
                where = f" (at index {first_index(broken)})" if broken.size > 1 else ""
                raise InputError(
                    f"{rule.names[0]} = {show(first[broken][0])} {rule.words} "
                    f"{rule.names[1]} = {show(second[broken][0])}{where}. Change one of them."
                )

    def wear_range(self) -> tuple[float, float]:
        from remanatlas_kernels.model.choice import wear_range

        return wear_range(self.for_kernels()[1]["quality"])

    def for_kernels(self) -> tuple[dict[str, Floats], dict[str, Any]]:
        from remanatlas_kernels.model.choice import Choice

        numbers = dict(self.numbers)
        if "demand_width" in numbers:
            numbers["demand_high"] = numbers["demand_low"] + numbers["demand_width"]
        choices = {}
        for kind, name in self.choices.items():
            family = FAMILIES[kind][name]
            if kind in self.samples:
                choices[kind] = Choice(name, table=self.samples[kind].table)
            else:
                choices[kind] = Choice(
                    *family.special_case_of or (name, [numbers[key] for key in family.parameters])
                )
        return {name: numbers[name] for name in (*REQUIRED, *self.costs, *WIDER) if name in numbers}, choices

    def solve(self, variables: Sequence[str]) -> Answers:
        """The scenario and the results asked for, which are NaN where a point is invalid or unsolved."""
        if not (invalid := self.contradictions()).any():
            return self.solve_valid(variables)
        answers = self.with_stand_ins().solve_valid(variables)
        _withhold(answers, invalid, INVALID)
        return answers

    def categories(self, changes: Mapping[str, Any], variable: str = "scenario") -> NDArray[np.uint8]:
        return self.at(changes).solve([variable])[variable]

    def select(self, variables: Variables) -> tuple[str, ...]:
        return select(variables, self.numbers)

    def solve_valid(self, variables: Sequence[str], threads: int = 1) -> Answers:
        """As `solve`, for numbers that are known not to contradict each other."""
        from remanatlas_kernels.plans import results

        parameters, choices = self.for_kernels()
        # A cost that is zero throughout never reaches the kernels, but its shape still counts.
        shape = np.broadcast_shapes(*(value.shape for value in self.numbers.values()))
        names = ["scenario", *(name for name in variables if name not in VALUES)]
        if set(variables).isdisjoint(VALUES):
            answers = results.solve(parameters, choices, names, shape, threads)
        else:
            from remanatlas_kernels.plans import worth

            answers = results.solve(parameters, choices, [*names, *worth.NEEDS], shape, threads)
            values = worth.worth(parameters, choices, answers)
            answers |= {name: np.array(np.broadcast_to(values[name], shape)) for name in values}
            answers["scenario"][np.isnan(answers["integration_value"])] = UNSOLVED
        answers = {name: answers[name] for name in ("scenario", *variables)}
        if answers["scenario"].max(initial=0) == UNSOLVED:
            _withhold(answers, answers["scenario"] == UNSOLVED, UNSOLVED)
        return answers

    def solve_unchecked(self, variables: Sequence[str], threads: int) -> Answers | None:
        """The answers, if the closed form applies and finds nothing amiss in the numbers as it goes."""
        from remanatlas_kernels import driver

        if not {"demand_width", *FURTHER_COSTS, *VALUES, *BROUGHT_BY}.isdisjoint([*self.numbers, *variables]):
            return None
        model = self.for_kernels()
        return driver.solve_unchecked(*model, variables, threads) if driver.is_papers_case(*model) else None


def _checked(numbers: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: check_domain(name, value, PARAMETERS[name].domain) for name, value in numbers.items()}


def _withhold(answers: Answers, where: NDArray[np.bool_], code: int) -> None:
    for name, values in answers.items():
        np.copyto(values, code if name in CATEGORIES else np.nan, where=where)
