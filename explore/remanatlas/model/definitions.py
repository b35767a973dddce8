"""The names that a user adds with `define`, and the formulas that tie any names together."""

import keyword
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from remanatlas_kernels.names import CATEGORIES, FURTHER_COSTS

from ..errors import InputError, listing
from .formulas import FUNCTIONS, Formula, in_order, is_formula
from .results import NEWER_RESULTS, RESULTS, built_in
from .vocabulary import PARAMETERS, RESERVED, SINCE_1_1, SYMBOLS

MOST_DEFINED = 200
TAKEN = {
    *RESERVED,
    *(RESULTS.keys() - NEWER_RESULTS),
    *FUNCTIONS,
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
    """The defined names among the other keys, where `define` stood. Keys that it may shadow are left out."""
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
        if name.lower() in taken or name in SYMBOLS:  # Some disks tell no letter cases apart.
            raise InputError(f"define cannot add {name}, since that name is taken. Choose another.")
        taken.add(name.lower())
    pairs = (
        defined.items() if key == "define" else [(key, value)]
        for key, value in given.items()
        if key not in SINCE_1_1
    )
    return {name: value for group in pairs for name, value in group if value is not None}


def is_number_key(name: str) -> bool:
    return name in PARAMETERS or name not in RESERVED


@dataclass(frozen=True)
class Formulas:
    """Each after those that it uses."""

    ties: dict[str, Formula] = field(default_factory=dict)  # Known before solving.
    outcomes: dict[str, Formula] = field(default_factory=dict)  # They use results.

    @classmethod
    def parse(cls, flat: Mapping[str, Any]) -> Self:
        known = [
            *filter(is_number_key, flat),
            *FURTHER_COSTS,
            *(name for name in built_in(flat) if name not in CATEGORIES),
        ]
        texts = {name: text for name, text in flat.items() if is_number_key(name) and is_formula(text)}
        found = cls()
        for name, formula in in_order(
            {name: Formula.parse(name, texts[name], known) for name in texts}
        ).items():
            results = sorted(formula.names & {*built_in(flat), *found.outcomes})
            if results and name in PARAMETERS:
                raise InputError(
                    f"{name} = {formula.text!r} uses the result {listing(results)}, which depends on it."
                )
            (found.outcomes if results else found.ties)[name] = formula
        return found

    @property
    def every(self) -> dict[str, Formula]:
        return self.ties | self.outcomes

    @property
    def results(self) -> list[str]:
        """What they add to the results."""
        return sorted(name for name in self.every if name not in PARAMETERS)

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they use."""
        used = set(names)
        for name, formula in reversed(self.every.items()):
            used |= formula.names if name in used else set()
        return used

    def tied(self, numbers: Mapping[str, Any]) -> dict[str, Any]:
        """The numbers, and the parameters that follow from them."""
        return dict(numbers) | self.evaluate([name for name in self.ties if name in PARAMETERS], numbers)

    def evaluate(
        self, names: Collection[str], known: Mapping[str, Any], strict: bool = False
    ) -> dict[str, Any]:
        """From the numbers and the results behind the `names`. If `strict`, an overflow is refused."""
        found = {name: value for name, value in self.in_turn(names, known, strict) if name in names}
        return {name: found[name] for name in names}

    def in_turn(
        self, names: Iterable[str], known: Mapping[str, Any], strict: bool = False
    ) -> Iterator[tuple[str, Any]]:
        """Each formula behind the `names`, with its value. None is kept longer than another needs it."""
        values, used = dict.fromkeys(FURTHER_COSTS, 0.0) | dict(known), self.behind(names)
        formulas = {name: formula for name, formula in self.every.items() if name in used}
        last_user = {part: name for name in formulas for part in (name, *formulas[name].names)}
        for name, formula in formulas.items():
            try:
                values[name] = formula(values, "raise" if strict else "ignore")
            except FloatingPointError:
                raise InputError(f"{name} = {formula.text!r} overflows. Use other units.") from None
            yield name, values[name]
            for part in (part for part in (name, *formula.names) if last_user[part] == name):
                del values[part]
