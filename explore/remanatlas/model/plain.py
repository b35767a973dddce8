"""A model of one family each, with a number for every parameter: the one place that calls the kernels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import CATEGORIES, FURTHER_COSTS, UNSOLVED, VALUES, WIDER

from ..errors import InputError
from .distributions import tabulated
from .keys import is_spelling
from .numeric import Floats, complaint, first_index, outside, show
from .results import BROUGHT_BY
from .samples import Samples
from .vocabulary import PARAMETERS, REQUIRED, SALVAGE_BELOW_PRICE, Rule, family_of

Answers = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Plain:
    choices: dict[str, str]
    numbers: dict[str, Floats]
    samples: dict[str, Samples]
    costs: tuple[str, ...]
    tied: dict[str, str]  # The formula of each parameter that has one, and so may have left its domain.

    def rules(self) -> Iterator[Rule]:
        own = (rule for kind, option in self.choices.items() for rule in family_of(kind, option).rules)
        return (rule for rule in (*own, SALVAGE_BELOW_PRICE) if self.numbers.keys() >= set(rule.names))

    def contradictions(self) -> NDArray[np.bool_]:
        broken = [rule.is_broken(*(self.numbers[name] for name in rule.names)) for rule in self.rules()]
        broken += [outside(self.numbers[name], PARAMETERS[name].domain) for name in self.tied]
        return reduce(np.logical_or, broken, np.zeros((), bool))

    def with_stand_ins(self) -> Self:
        """The same, with harmless numbers where they contradict each other."""
        if not (invalid := self.contradictions()).any():
            return self
        names = [*self.tied, *(name for rule in self.rules() for name in rule.names)]
        return replace(
            self, numbers=self.numbers | {name: np.where(invalid, 1.0, self.numbers[name]) for name in names}
        )

    def refuse_contradictions(self) -> None:
        def place(wrong: NDArray[np.bool_]) -> str:
            return f" (at index {first_index(wrong)})" if wrong.size > 1 else ""

        for name, text in self.tied.items():
            if (wrong := outside(self.numbers[name], PARAMETERS[name].domain)).any():
                value = self.numbers[name][wrong][0]
                fault = f"gives {show(value)}, which {complaint(value, PARAMETERS[name].domain)}"
                fault = "overflows, or has no value." if np.isnan(value) else fault
                raise InputError(f"{name} = {text!r}{place(wrong)} {fault}")
        for rule in self.rules():
            first, second = np.broadcast_arrays(*(self.numbers[name] for name in rule.names))
            if (broken := rule.is_broken(first, second)).any():
                raise InputError(
                    f"{rule.names[0]} = {show(first[broken][0])} {rule.words} "
                    f"{rule.names[1]} = {show(second[broken][0])}{place(broken)}. Change one of them."
                )

    def for_kernels(self) -> tuple[dict[str, Floats], dict[str, Any]]:
        from remanatlas_kernels.tables.choice import Choice

        numbers = dict(self.numbers)
        if "demand_width" in numbers:
            numbers["demand_high"] = numbers["demand_low"] + numbers["demand_width"]
        choices = {}
        for kind, name in self.choices.items():
            family = family_of(kind, name)
            if is_spelling(name):
                choices[kind] = tabulated(kind, name)
            elif name == "empirical":
                choices[kind] = self.samples[kind].choice
            else:
                choices[kind] = Choice(
                    *family.special_case_of or (name, [numbers[key] for key in family.parameters])
                )
        return {name: numbers[name] for name in (*REQUIRED, *self.costs, *WIDER) if name in numbers}, choices

    def solve(self, variables: Sequence[str], threads: int = 1) -> Answers:
        """For numbers that do not contradict each other. An unsolved point has NaN results."""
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
            withhold(answers, answers["scenario"] == UNSOLVED, UNSOLVED)
        return answers

    def solve_unchecked(self, variables: Sequence[str], threads: int) -> Answers | None:
        """The answers, if the closed form applies and finds nothing amiss in the numbers as it goes."""
        from remanatlas_kernels import driver

        if not {"demand_width", *FURTHER_COSTS, *VALUES, *BROUGHT_BY}.isdisjoint([*self.numbers, *variables]):
            return None
        model = self.for_kernels()
        return driver.solve_unchecked(*model, variables, threads) if driver.is_papers_case(*model) else None


def withhold(answers: Answers, where: NDArray[np.bool_], code: int) -> None:
    for name, values in answers.items():
        np.copyto(values, code if name in CATEGORIES else np.nan, where=where)
