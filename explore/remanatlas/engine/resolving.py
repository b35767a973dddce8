"""One firm of one family each, with a number for every parameter: its formulas are worked out."""

import operator
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import EFFORT_BOUNDS, WIDER

from ..errors import InputError
from ..schema.dimensions import MEMBERS, PERIOD
from ..schema.families import ENDLESS_STOCK, SALVAGE_BELOW_PRICE, Rule, family_of
from ..schema.keys import keys_of, kind_of
from ..schema.numeric import Floats, complaint, first_index, in_full, outside
from ..schema.parameters import REQUIRED, Domain
from ..spec.distributions.samples import Observations
from ..spec.distributions.shapes import Shape
from ..spec.distributions.tabled import Tabled
from ..spec.distributions.tabulating import tabulated
from ..spec.formulas.definitions import Formulas
from ..spec.keys import is_spelling
from ..spec.problem import Problem
from .batch import Answers
from .couplings import COUPLING_KEYS
from .supply.endless import ENDLESS

# These reach the kernels by name if they are given. The parameters of a family reach them within its Choice.
OPTIONAL_KEYS = (*WIDER, *sorted(COUPLING_KEYS), "demand_scale")
ORDER_THE_GRADES = ("grading_accuracy", "given_threshold")  # If each has its own yield.
SCALABLE = ("fixed", "uniform", "normal", "lognormal", "gamma")  # Their parameters grow with demand.


@dataclass(frozen=True, eq=False)
class ResolvedCase:
    """One firm's model, with one option for each choice and with its formulas worked out."""

    choices: dict[str, str]  # The option for each kind: demand, quality and acquisition.
    numbers: dict[str, Floats]
    samples: dict[str, Observations]
    costs: tuple[str, ...]
    tied: dict[str, str]  # The formula of each parameter that has one, and so may have left its domain.
    formulas: Formulas
    words: dict[str, str]  # The choices and the member, as the user names them.
    factors: dict[str, float]  # For a what-if: multipliers on these parameters, after all formulas.
    yields: dict[str, float]  # By grade, if each has its own.

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Work out the formulas of a lone firm, in which each choice has one option."""
        words = problem.words
        choices = {kind: words[kind] for kind in problem.options}
        formulas = problem.formulas.tied
        numbers = problem.numbers | problem.formulas.evaluate(formulas, problem.numbers | words)
        tied = {}
        for name, formula in formulas.items():
            kind = kind_of(name)
            if kind is None or name in keys_of(kind, choices[kind]):
                tied[name] = formula.text
        for shape, arguments, scale in shapes_in_use(problem):
            choices[shape.kind] = shape.spelling(arguments)
            if scale is not None:
                numbers["demand_scale"] = numbers.get("demand_scale", 1.0) * scale
                tied["demand_scale"] = shape.formulas["scale"].text
        for name in problem.names.ours(ORDER_THE_GRADES) if problem.yields and problem.periods else ():
            if PERIOD in problem.formulas.behind([name]):
                raise InputError(
                    f"{name} cannot change by period where repair_yield has a value for each grade."
                )
        return cls(
            choices,
            numbers,
            problem.samples,
            problem.costs,
            tied,
            problem.formulas,
            words,
            problem.factors,
            problem.yields,
        )

    @property
    def place(self) -> dict[str, str]:
        """Its name under each dimension of members or sources."""
        return {dimension: self.words[dimension] for dimension in MEMBERS.values() if dimension in self.words}

    @property
    def has_endless_supply(self) -> bool:
        return self.choices["acquisition"] == "fixed" and bool(
            np.any(self.numbers.get("supply", ENDLESS) >= ENDLESS)
        )

    def _domain(self, name: str) -> Domain:
        return self.formulas.names.parameter(name).domain

    def has(self, key: str) -> bool:
        """Whether this parameter is given. A name that the user has defined for themselves does not count."""
        return key in self.numbers and key not in self.formulas.names.own

    def number(self, key: str, default: float = 0.0) -> float:
        """A parameter of a single case."""
        return float(self.numbers[key]) if self.has(key) else default

    def rules(self) -> Iterator[tuple[Rule, Floats, Floats]]:
        """Each rule between two parameters that applies here, with the values of those two."""
        family_rules = (
            rule for kind, option in self.choices.items() for rule in family_of(kind, option).rules
        )
        for rule in *family_rules, SALVAGE_BELOW_PRICE:
            if all(map(self.has, rule.names)):
                yield rule, self.numbers[rule.names[0]], self.numbers[rule.names[1]]
        if self.has("holding_cost") and not self.has(PERIOD):
            yield ENDLESS_STOCK, self.numbers["holding_cost"], self.numbers.get("discount", np.ones(()))

    @property
    def unfit(self) -> dict[str, InputError]:
        """By kind, the error of each distribution that is unusable with the arguments from its formulas."""
        faults = {}
        for kind in (kind for kind, option in self.choices.items() if option != self.words[kind]):
            try:
                tabulated(kind, self.choices[kind])
            except InputError as error:
                faults[kind] = error
        return faults

    def contradictions(self) -> NDArray[np.bool_]:
        """Where a case is invalid: it breaks a rule, a formula leaves its domain, or a distribution is unfit.

        One invalid period spoils its whole horizon.
        """
        broken = [rule.is_broken(first, second) for rule, first, second in self.rules()]
        broken += [outside(self.numbers[name], self._domain(name)) for name in self.tied]
        invalid: Any = reduce(operator.or_, broken, np.bool_(bool(self.unfit)))
        return invalid.any(axis=-1, keepdims=True) if self.has(PERIOD) and invalid.ndim else invalid

    def with_stand_ins(self) -> Self:
        """A copy with harmless numbers in the invalid cases, so that the kernels can run on all of them."""
        invalid = self.contradictions()
        if not invalid.any():
            return self
        in_rules = [name for rule, _, _ in self.rules() for name in rule.names]
        numbers = self.numbers | {
            name: np.where(invalid, 1.0, self.numbers[name]) for name in self.numbers.keys() & in_rules
        }
        for name in self.tied:
            numbers[name] = np.where(outside(numbers[name], self._domain(name)), 1.0, numbers[name])
        return replace(
            self, numbers=numbers, choices=self.choices | dict.fromkeys(self.unfit, "uniform(0, 1)")
        )

    def refuse_contradictions(self) -> None:
        """Raise an InputError that explains the first of the `contradictions`, if there is any."""

        def place(wrong: NDArray[np.bool_]) -> str:
            if self.has(PERIOD):
                return f" in period {np.nonzero(wrong)[-1][0] + 1}" if wrong.shape[-1:] > (1,) else ""
            return f" (at index {first_index(wrong)})" if wrong.size > 1 else ""

        for error in self.unfit.values():
            raise error
        for name, text in self.tied.items():
            if (wrong := outside(self.numbers[name], self._domain(name))).any():
                value = self.numbers[name][wrong][0]
                fault = f"gives {in_full(value)}, which {complaint(value, self._domain(name))}"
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
        """The kernels' inputs: the parameters, without the user's own names, and a Choice for each family."""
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
            elif kind == "acquisition" and name == "fixed":
                choices[kind] = Choice(name)
            else:
                choices[kind] = Choice(
                    *family.special_case_of or (name, [numbers[key] for key in family.parameters])
                )
        known = (*REQUIRED, *self.costs, *OPTIONAL_KEYS)
        parameters = {name: numbers[name] for name in known if self.has(name)}
        if self.choices["acquisition"] == "fixed":  # The kernels take its price for the scale of the offer.
            parameters = {name: parameters[name] for name in parameters if name not in EFFORT_BOUNDS}
            parameters["effort_scale"] = numbers["core_price"]
            parameters.setdefault("supply", np.asarray(ENDLESS))
        if self.yields and self.choices["quality"] == "empirical":
            grades = self.samples["quality"].with_yields(self.yields)
            choices["quality"] = choices["quality"]._replace(grades=grades)
            parameters["repair_yield"] = np.asarray(min(grades.shares @ grades.yields, 1.0))
        if self.choices["demand"] == "empirical" and (path := self.samples["demand"].path) is not None:
            forecast = path[np.rint(numbers[PERIOD]).astype(int) - 1]
            parameters["demand_scale"] = np.asarray(forecast * parameters.get("demand_scale", 1.0))
        for name, factor in self.factors.items():
            if name in parameters or name == "demand_scale":
                parameters[name] = np.asarray(factor * parameters.get(name, 1.0))
        if self.choices["demand"] in SCALABLE and (scale := parameters.pop("demand_scale", None)) is not None:
            choices["demand"] = choices["demand"].mapped(lambda values: values * scale)
        return parameters, choices

    def evaluate(self, names: Collection[str], results: Answers, strict: bool = False) -> Answers:
        """The values of these names, which may be parameters, `results`, or formulas over both."""
        known: dict[str, Any] = self.numbers | self.words | results
        known |= self.formulas.evaluate(self.formulas.every.keys() & names, known, strict)
        return {name: known[name] for name in names}


def table_arguments(problem: Problem) -> list[Floats]:
    """The numbers of one workshop for which each value needs a table of its own."""
    arguments = [values for _, own, _ in shapes_in_use(problem) for values in own.values()]
    if problem.yields:
        names = [name for name in ORDER_THE_GRADES if problem.has(name)]
        known = problem.numbers | problem.words
        known |= problem.formulas.evaluate(problem.formulas.ties.keys() & names, known)
        arguments += [np.asarray(known[name]) for name in names]
    return arguments


def shapes_in_use(problem: Problem) -> Iterator[tuple[Shape, dict[str, Floats], Floats | None]]:
    """Each chosen distribution that has formulas, with the values of its arguments and of its scale."""
    for (kind, option), shape in problem.shapes.items():
        known = problem.numbers | problem.words
        if option == known[kind]:
            known |= problem.formulas.evaluate(shape.names & problem.formulas.ties.keys(), known)
            yield shape, *shape.arguments(known)
