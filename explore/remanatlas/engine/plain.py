"""A model of one family each, with a number for every parameter: the one place that calls the kernels."""

import operator
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import CATEGORIES, FURTHER_COSTS, HOUR_KEYS, STOCK_KEYS, UNSOLVED, VALUES, WIDER

from ..errors import InputError
from ..schema.dimensions import PERIOD
from ..schema.families import ENDLESS_STOCK, SALVAGE_BELOW_PRICE, Rule, family_of
from ..schema.numeric import Floats, complaint, first_index, in_full, outside
from ..schema.parameters import PARAMETERS, REQUIRED
from ..schema.results import RESULTS
from ..spec.distributions.samples import Observations
from ..spec.distributions.tabled import Tabled
from ..spec.distributions.tabulating import tabulated
from ..spec.formulas.definitions import Formulas
from ..spec.keys import is_spelling

Answers = dict[str, NDArray[Any]]

NEWER = (*STOCK_KEYS, *HOUR_KEYS, PERIOD, "demand_scale", "shipping_cost")
SCALABLE = ("fixed", "uniform", "normal", "lognormal", "gamma")  # Their parameters grow with demand.


@dataclass(frozen=True, eq=False)
class ResolvedCase:
    choices: dict[str, str]
    numbers: dict[str, Floats]
    samples: dict[str, Observations]
    costs: tuple[str, ...]
    tied: dict[str, str]  # The formula of each parameter that has one, and so may have left its domain.
    formulas: Formulas
    words: dict[str, str]  # The choices and the member, as the user names them.

    def has(self, key: str) -> bool:
        return key in self.numbers and key not in self.formulas.names.own

    def rules(self) -> Iterator[tuple[Rule, Floats, Floats]]:
        """Each that applies, with its two numbers."""
        own = (rule for kind, option in self.choices.items() for rule in family_of(kind, option).rules)
        for rule in *own, SALVAGE_BELOW_PRICE:
            if self.numbers.keys() >= set(rule.names):
                yield rule, self.numbers[rule.names[0]], self.numbers[rule.names[1]]
        if self.has("holding_cost") and not self.has(PERIOD):
            yield ENDLESS_STOCK, self.numbers["holding_cost"], self.numbers.get("discount", np.ones(()))

    @property
    def unfit(self) -> dict[str, InputError]:
        """Why a distribution cannot be used with the arguments that its formulas give."""
        faults = {}
        for kind in (kind for kind, option in self.choices.items() if option != self.words[kind]):
            try:
                tabulated(kind, self.choices[kind])
            except InputError as error:
                faults[kind] = error
        return faults

    def contradictions(self) -> NDArray[np.bool_]:
        """One invalid period spoils its whole horizon."""
        broken = [rule.is_broken(first, second) for rule, first, second in self.rules()]
        broken += [outside(self.numbers[name], PARAMETERS[name].domain) for name in self.tied]
        invalid: Any = reduce(operator.or_, broken, np.bool_(bool(self.unfit)))
        return invalid.any(axis=-1, keepdims=True) if self.has(PERIOD) and invalid.ndim else invalid

    def with_stand_ins(self) -> Self:
        """The same, with harmless numbers where they contradict each other."""
        if not (invalid := self.contradictions()).any():
            return self
        names = self.numbers.keys() & [
            *self.tied,
            *(name for rule, _, _ in self.rules() for name in rule.names),
        ]
        numbers = self.numbers | {name: np.where(invalid, 1.0, self.numbers[name]) for name in names}
        return replace(
            self, numbers=numbers, choices=self.choices | dict.fromkeys(self.unfit, "uniform(0, 1)")
        )

    def refuse_contradictions(self) -> None:
        def place(wrong: NDArray[np.bool_]) -> str:
            if self.has(PERIOD):
                return f" in period {np.nonzero(wrong)[-1][0] + 1}" if wrong.shape[-1:] > (1,) else ""
            return f" (at index {first_index(wrong)})" if wrong.size > 1 else ""

        for error in self.unfit.values():
            raise error
        for name, text in self.tied.items():
            if (wrong := outside(self.numbers[name], PARAMETERS[name].domain)).any():
                value = self.numbers[name][wrong][0]
                fault = f"gives {in_full(value)}, which {complaint(value, PARAMETERS[name].domain)}"
                fault = "overflows, or has no value." if np.isnan(value) else fault
                raise InputError(f"{name} = {text!r}{place(wrong)} {fault}")
        for rule, *pair in self.rules():
            first, second = np.broadcast_arrays(*pair)
            if (broken := rule.is_broken(first, second)).any():
                raise InputError(
                    f"{rule.names[0]} = {in_full(first[broken][0])} {rule.words} "
                    f"{rule.names[1]} = {in_full(second[broken][0])}{place(broken)}. {rule.fix}"
                )

    def for_kernels(self) -> tuple[dict[str, Floats], dict[str, Any]]:
        from remanatlas_kernels.tables.choice import Choice

        numbers = dict(self.numbers)
        if "demand_width" in numbers:
            numbers["demand_high"] = numbers["demand_low"] + numbers["demand_width"]
        choices = {}
        for kind, name in self.choices.items():
            family = family_of(kind, name)
            if isinstance(name, Tabled):
                choices[kind] = name.choice
            elif is_spelling(name):
                choices[kind] = tabulated(kind, name)
            elif name == "empirical":
                choices[kind] = self.samples[kind].choice
            else:
                choices[kind] = Choice(
                    *family.special_case_of or (name, [numbers[key] for key in family.parameters])
                )
        known = (*REQUIRED, *self.costs, *WIDER, *NEWER)
        parameters = {
            name: numbers[name] for name in known if name in numbers and name not in self.formulas.names.own
        }
        if self.choices["demand"] in SCALABLE and (scale := parameters.pop("demand_scale", None)) is not None:
            choices["demand"] = choices["demand"].mapped(lambda values: values * scale)
        return parameters, choices

    def solve(self, variables: Sequence[str], threads: int = 1) -> Answers:
        """For numbers that do not contradict each other. An unsolved point has NaN results."""
        from remanatlas_kernels.machine.task import joint_shape

        from .single import one_period as results

        parameters, choices = self.for_kernels()
        # A cost that is zero throughout never reaches the kernels, but its shape still counts.
        shape = joint_shape(self.numbers.values())
        names = ["scenario", *(name for name in variables if name not in VALUES)]
        if not parameters.keys().isdisjoint([*STOCK_KEYS, PERIOD]):
            from .couplings import periods as stock

            answers = stock.solve(parameters, choices, variables, shape, threads)
        elif set(variables).isdisjoint(VALUES):
            answers = results.solve(parameters, choices, names, shape, threads)
        else:
            from . import worth

            answers = results.solve(parameters, choices, [*names, *worth.NEEDS], shape, threads)
            values = worth.worth(parameters, choices, answers)
            answers |= {name: np.array(np.broadcast_to(values[name], shape)) for name in values}
            answers["scenario"][np.isnan(answers["integration_value"])] = UNSOLVED
        answers = {name: answers[name] for name in ("scenario", *variables)}
        if worst_of(answers) == UNSOLVED:
            withhold(answers, answers["scenario"] == UNSOLVED, UNSOLVED)
        return answers

    def evaluate(self, names: Collection[str], results: Answers, strict: bool = False) -> Answers:
        """Defined names, or any of the numbers."""
        known: dict[str, Any] = self.numbers | self.words | results
        known |= self.formulas.evaluate(self.formulas.every.keys() & names, known, strict)
        return {name: known[name] for name in names}

    def audit(self, stored: Answers, dtype: str = "float64") -> Answers:
        from .audit.one_period import audit

        return dict(audit(*self.for_kernels(), stored, dtype))

    def solve_unchecked(self, variables: Sequence[str], threads: int) -> Answers | None:
        """The answers, if the closed form applies and finds nothing amiss in the numbers as it goes."""
        from remanatlas_kernels import driver

        if not {
            "demand_width",
            *FURTHER_COSTS,
            *VALUES,
            *(x for x in RESULTS if RESULTS[x].since > 1),
            *NEWER,
        }.isdisjoint([*self.numbers, *variables]):
            return None
        model = self.for_kernels()
        return driver.solve_unchecked(*model, variables, threads) if driver.is_papers_case(*model) else None


def worst_of(answers: Answers) -> int:
    """The highest scenario, which tells of any that is invalid or unsolved."""
    return int(scenario.max(initial=0) if (scenario := answers["scenario"]).ndim else scenario)


def withhold(answers: Answers, where: NDArray[np.bool_], code: int) -> None:
    for name, values in answers.items():
        np.copyto(values, code if name in CATEGORIES else np.nan, where=where)
