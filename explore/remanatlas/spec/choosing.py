"""The keys `choose` and `maximise`: which parameters are decisions, within what bounds, and to what end."""

import re
import reprlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..errors import InputError, suggest
from ..schema.names import names_defined
from ..schema.numeric import Floats, as_floats, check_domain, in_full, show
from ..schema.parameters import PARAMETERS, Domain
from .formulas.definitions import flatten
from .formulas.syntax import Formula, is_formula, words_in
from .keys import full_names, is_list

MOST_CHOSEN = 3
AIM = "maximise"  # Among the formulas, while they are parsed and while values are tried.

Bounds = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Decisions:
    """What `choose` and `maximise` say."""

    bounds: Bounds = field(default_factory=dict)  # Of the names that are still to be decided.
    aim: Formula | None = None  # The objective, if it is not the usual one.
    today: dict[str, float] = field(default_factory=dict, compare=False)
    names: frozenset[str] = field(default=frozenset(), compare=False)  # All that are chosen, decided or not.

    def at_bounds(self, chosen: Mapping[str, Any]) -> list[str]:
        """A sentence for each bound that a `chosen` value lies on."""
        sentences = []
        for name in filter(chosen.__contains__, self.bounds):
            for side, end in zip(("lower", "upper"), self.bounds[name], strict=True):
                if (is_there := np.equal(chosen[name], end)).any():
                    share = "" if is_there.all() else f" in {is_there.mean():.1%} of the cases"
                    sentences.append(f"The best {name} ends at its {side} bound of {show(end)}{share}.")
        return sentences

    def settled(self, names: Collection[str]) -> Self:
        """These decisions without the bounds of `names`, which have been given values."""
        if self.bounds.keys().isdisjoint(names):
            return self
        return replace(self, bounds={name: ends for name, ends in self.bounds.items() if name not in names})


def bounds_of(given: Mapping[str, Any]) -> Bounds:
    """The checked lower and upper bound of each name in `choose`.

    `choose` is a table of pairs, or text such as price=5:19,capacity=0:30.
    """
    table = given.get("choose")
    if table is None:
        return {}
    if isinstance(table, str) and re.fullmatch(r"[^=,]+=[^=,]+(,[^=,]+=[^=,]+)*", table):
        entries = (entry.partition("=") for entry in table.split(","))
        table = full_names(((name.strip(), pair.strip()) for name, _, pair in entries), any_name=True)
    if not isinstance(table, Mapping) or not 0 < len(table) <= MOST_CHOSEN:
        raise InputError(
            f"choose = {reprlib.repr(table)} is not allowed. Give 1 to {MOST_CHOSEN} names, each with "
            "its bounds, as in dict(price=(5, 19)), or price=5:19 in a flag."
        )
    names = names_defined(given.get("define"))
    pairs = full_names({str(name): pair for name, pair in table.items()}, any_name=True)
    return {name: _checked_pair(name, pair, names.parameter(name).domain) for name, pair in pairs.items()}


def _checked_pair(name: str, pair: Any, domain: Domain) -> tuple[float, float]:
    ends = pair.split(":") if isinstance(pair, str) else pair
    values = as_floats(f"choose: {name}", ends) if is_list(ends) else np.zeros(0)
    if values.shape != (2,):
        raise InputError(
            f"choose: {name} = {reprlib.repr(pair)} is no pair. Give its lowest and highest value."
        )
    low, high = check_domain(f"choose: {name}", values, domain).tolist()
    if low >= high:
        raise InputError(
            f"choose: the bounds of {name}, {in_full(low)} and {in_full(high)}, "
            "are in the wrong order, or equal. Give the lower one first."
        )
    return low, high


def with_stand_ins(
    given: Mapping[str, Any], read: Callable[[str, Any], Floats], formulas: list[str]
) -> tuple[Decisions, dict[str, Any]]:
    """The decisions, and the other keys in a form that parses like a model without `choose`.

    Each chosen name has a number that stands in for it, and the objective is a defined name.

    `formulas` are those of the members.
    """
    bounds = bounds_of(given)
    aim = given.get(AIM)
    rest = {key: value for key, value in given.items() if key not in ("choose", AIM)}
    if not bounds and aim is None:
        return Decisions(), rest
    flat = flatten(rest)
    defined = dict(rest.get("define") or {})
    today = {}
    if AIM in defined:
        raise InputError(
            "define cannot add maximise beside choose, where that name is taken. Choose another."
        )
    if aim is not None:
        if not is_formula(aim):
            raise InputError(
                f"maximise = {reprlib.repr(aim)} is no formula. Give one, such as 'profit - capacity'."
            )
        defined[AIM] = aim
    used = words_in([*flat.values(), *formulas, aim])
    for name, (low, high) in bounds.items():
        is_own = name in defined or name not in PARAMETERS
        if is_own and name not in used:
            raise InputError(
                f"choose names {name!r}, which is no number of the model, and no formula uses it. "
                + suggest(name, PARAMETERS)
            )
        if name in flat:
            today[name] = _today(name, flat[name], read, defined)
        # The stand-in is never 0, since parsing would take a cost of 0 as absent.
        (defined if is_own else rest)[name] = high or low
    return Decisions(bounds, None, today, frozenset(bounds)), rest | ({"define": defined} if defined else {})


def _today(name: str, value: Any, read: Callable[[str, Any], Floats], defined: Mapping[str, Any]) -> float:
    """The current value that was given for a chosen name, which must be one number in its domain."""
    if is_formula(value) or isinstance(value, Formula) or (number := read(name, value)).size != 1:
        raise InputError(
            f"{name} is chosen, so it cannot have a formula, a column or several values too. "
            "Give today's value alone, or none."
        )
    return check_domain(name, number, names_defined(defined).parameter(name).domain).item()
