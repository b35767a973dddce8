"""The names that a user adds with `define`, and the formulas that tie any names together."""

import keyword
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from remanatlas_kernels.names import FURTHER_COSTS, SMALLEST

from ...errors import InputError, listing
from ...schema.dimensions import PERIOD
from ...schema.keys import RESERVED, SINCE_FORMAT_3
from ...schema.names import Names, names_defined
from ...schema.parameters import PARAMETERS, SYMBOLS
from ...schema.results import RESULTS
from .operations import FIRST_FUNCTIONS
from .syntax import Formula, in_order, is_formula

MOST_DEFINED = 200
TAKEN = {
    *RESERVED,
    *(name for name, result in RESULTS.items() if result.since < 3),
    *FIRST_FUNCTIONS,
    "all",
    "curve",
    "level",
    "parameter",
    "spec",
    "inf",
    "infinity",
    "nan",
}


def flatten(given: Mapping[str, Any]) -> dict[str, Any]:
    """The keys with the defined names in the place of `define`, once those names are checked.

    Values of None are left out, and so are the keys since format 3 that are no parameters.
    """
    defined = {} if given.get("define") is None else given["define"]
    if not isinstance(defined, Mapping) or len(defined) > MOST_DEFINED:
        raise InputError(f"define takes a table of up to {MOST_DEFINED} names, as in dict(cv=0.3).")
    taken = set(TAKEN)
    for name in defined:
        if (
            not isinstance(name, str)
            or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name)
            or keyword.iskeyword(name)
        ):
            raise InputError(f"define cannot add {name!r}. A name is a letter, then letters, digits or _.")
        # Some disks tell no letter cases apart.
        if name.lower() in taken or name in SYMBOLS or (name in PARAMETERS and given.get(name) is not None):
            raise InputError(f"define cannot add {name}, since that name is taken. Choose another.")
        taken.add(name.lower())
    pairs = (
        defined.items() if key == "define" else [(key, value)]
        for key, value in given.items()
        if key not in SINCE_FORMAT_3 or key in PARAMETERS
    )
    return {name: value for group in pairs for name, value in group if value is not None}


def is_number_key(name: str) -> bool:
    """Whether a key of the flattened model takes numbers: it is a parameter, or a name of the user's."""
    return name in PARAMETERS or name not in RESERVED


def is_borrowed(name: str) -> bool:
    """Whether a name is a variant's result, as bare.profit is."""
    return "." in name


@dataclass(frozen=True)
class Formulas:
    """A model's formulas by name, each placed after those that it uses."""

    ties: dict[str, Formula] = field(default_factory=dict)  # Known before solving.
    outcomes: dict[str, Formula] = field(default_factory=dict)  # They use results.
    names: Names = field(default_factory=Names)

    @classmethod
    def parse(cls, flat: Mapping[str, Any], own: Collection[str], has_horizon: bool) -> Self:
        """Parse the formulas among the keys into ties and outcomes. Only the user's `own` may use results."""
        result_names = [name for name in RESULTS if name not in flat]
        known = [
            *([PERIOD] if has_horizon else []),
            *filter(is_number_key, flat),
            *FURTHER_COSTS,
            *result_names,
        ]
        texts = {name: text for name, text in flat.items() if is_number_key(name) and is_formula(text)}
        formulas = {name: value for name, value in flat.items() if isinstance(value, Formula)}
        formulas |= {name: Formula.parse(name, text, known) for name, text in texts.items()}
        parsed = cls(names=names_defined(own))
        for name, formula in in_order(formulas).items():
            results_used = sorted(formula.names & {*result_names, *parsed.outcomes})
            if results_used and name not in own:
                raise InputError(
                    f"{name} = {formula.text!r} uses the result {listing(results_used)}, which depends on it."
                )
            (parsed.outcomes if results_used else parsed.ties)[name] = formula
        if has_horizon and PERIOD in parsed.behind(["opening_stock"]):
            raise InputError(
                "opening_stock cannot change by period: it is that of the first. Give one value."
            )
        return parsed

    @property
    def every(self) -> dict[str, Formula]:
        return self.ties | self.outcomes

    @property
    def results(self) -> list[str]:
        """The defined names that have a formula, and so can be asked for as results."""
        return sorted(name for name in self.every if name in self.names.own)

    @property
    def tied(self) -> dict[str, Formula]:
        """The formulas that stand for parameters of the model."""
        return {name: self.ties[name] for name in self.names.ours(self.ties)}

    def without(self, name: str) -> Self:
        ties, outcomes = ({key: own[key] for key in own if key != name} for own in (self.ties, self.outcomes))
        return replace(
            self, ties=ties, outcomes=outcomes, names=replace(self.names, own=self.names.own - {name})
        )

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they use."""
        used = set(names)
        for name, formula in reversed(self.every.items()):
            used |= formula.names if name in used else set()
        return used

    def borrowed(self, names: Iterable[str]) -> set[str]:
        """The variants' results behind these names."""
        return set(filter(is_borrowed, self.behind(names)))

    def evaluate(
        self, names: Collection[str], known: Mapping[str, Any], strict: bool = False
    ) -> dict[str, Any]:
        """The values of the formulas in `names`, from the `known` numbers, choices and results.

        If `strict`, overflow is refused.
        """
        if not names:
            return {}
        found = {name: value for name, value in self.in_turn(names, known, strict) if name in names}
        return {name: found[name] for name in names}

    def in_turn(
        self, names: Iterable[str], known: Mapping[str, Any], strict: bool = False
    ) -> Iterator[tuple[str, Any]]:
        """Yield the name and value of each formula that `names` need, and drop each after its last use."""
        values = dict.fromkeys(FURTHER_COSTS, 0.0) | dict(known)
        used = self.behind(names)
        formulas = {name: formula for name, formula in self.every.items() if name in used}
        last_user = {part: name for name in formulas for part in (name, *formulas[name].names)}
        for name, formula in formulas.items():
            try:
                values[name] = formula(values, "raise" if strict else "ignore")
            except FloatingPointError:
                raise InputError(f"{name} = {formula.text!r} overflows. Use other units.") from None
            if name in self.tied and PERIOD in self.names.ours(used):  # A life cycle fades away to nothing.
                values[name] = np.where(np.abs(values[name]) < SMALLEST, 0.0, values[name])
            yield name, values[name]
            for part in (part for part in (name, *formula.names) if last_user[part] == name):
                del values[part]
