"""The key `variants`: other models that are solved beside the study, and whose results formulas borrow."""

import graphlib
import re
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..schema.dimensions import MOST_VARIANTS, STUDY
from ..schema.keys import SAMPLING_KEYS
from ..schema.names import refuse_if_lacking
from ..schema.parameters import SYMBOLS
from .choosing import bounds_of
from .formulas.definitions import flatten
from .formulas.syntax import is_formula, words_in
from .keys import full_names, override
from .members import about
from .problem import Member, Problem

KEY = "variants"
LONGEST_NAME = 40
OF_THE_STUDY = {KEY, "labels", "units", "currency", *SAMPLING_KEYS}
DOTTED = re.compile(r"\b([A-Za-z]\w*)\s*\.\s*([A-Za-z]\w*)")

Parser = Callable[[Mapping[str, Any]], Problem]


def with_variants(given: Mapping[str, Any], parse: Parser) -> Problem:
    """The study with each of its variants as a whole problem. `parse` takes keys without any."""
    changes = _changes_in(given[KEY])
    shared = {key: value for key, value in given.items() if key != KEY}
    wanted = _dotted_in([shared, changes], changes)
    study = _borrowing(shared, changes, parse)
    variants = {}
    for name, own in changes.items():
        with about("variant", name):
            asked = {word.partition(".")[2] for word in wanted if word.startswith(f"{name}.")}
            variant = _borrowing(_with_needed_names(changed(shared, own), own, asked), changes, parse)
            variant = replace(variant, awaited=_borrowed_by(variant))
            variants[name] = Member(variant, _own_keys(study, variant, own))
    study = replace(study, variants=variants, awaited=_needed_to_solve(study))
    _check_what_is_borrowed(study)
    return study


def _changes_in(table: Any) -> dict[str, dict[str, Any]]:
    """The keys of each variant under their full names, with None for one that it removes."""
    if not isinstance(table, Mapping) or not 0 < len(table) <= MOST_VARIANTS:
        raise InputError(
            f"{KEY} = {reprlib.repr(table)} is not allowed. Give 1 to {MOST_VARIANTS} names, each with "
            "its keys, as in dict(bare=dict(holding_cost=None))."
        )
    changes = {}
    for name, keys in table.items():
        if not (isinstance(name, str) and name.isprintable() and 0 < len(name.strip()) <= LONGEST_NAME):
            raise InputError(f"{KEY} cannot have the name {reprlib.repr(name)}. Give a short word.")
        if name == STUDY:
            raise InputError(f"{KEY} cannot have the name {STUDY}, which is that of the study itself.")
        with about("variant", name):
            if not isinstance(keys, Mapping):
                raise InputError(
                    f"{reprlib.repr(keys)} is no table of keys. Give one, as in dict(supply=80)."
                )
            own = full_names({key: False if value is None else value for key, value in keys.items()})
            for key in own.keys() & OF_THE_STUDY:
                raise InputError(f"{key} belongs to the whole study. Give it beside the variants.")
        changes[name] = {key: None if value is False else value for key, value in own.items()}
    return changes


def changed(study: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A variant's keys. None removes one, and so does False among the defined names."""
    removed = {key for key, value in changes.items() if value is None or value is False}
    own = {key: value for key, value in changes.items() if key not in removed}
    keys = override({key: value for key, value in study.items() if key not in removed}, own)
    if isinstance(keys.get("define"), Mapping):
        keys["define"] = {name: x for name, x in keys["define"].items() if x is not None and x is not False}
    if "choose" in keys and "choose" not in own:  # A value of the variant's own is not chosen anew.
        settled = flatten(own)
        keys["choose"] = {name: ends for name, ends in bounds_of(keys).items() if name not in settled}
    if not keys.get("choose"):
        keys.pop("choose", None)
    return keys


def _with_needed_names(
    keys: Mapping[str, Any], own: Mapping[str, Any], asked: Collection[str]
) -> dict[str, Any]:
    """Without the study's formulas that the variant has no use for, since they may need what it removes."""
    defined = keys.get("define")
    if not isinstance(defined, Mapping):
        return dict(keys)
    needed = {*asked, *(own.get("define") or ())}
    needed |= _words_in({key: value for key, value in keys.items() if key != "define"})
    while more := _words_in([defined[name] for name in needed & defined.keys()]) - needed:
        needed |= more
    return {**keys, "define": {name: x for name, x in defined.items() if name in needed or not is_formula(x)}}


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for part in value.values() if isinstance(value, Mapping) else value[:100]:
            yield from _texts_in(part)


def _words_in(value: Any) -> set[str]:
    return {SYMBOLS.get(word, word) for word in words_in(DOTTED.sub("0", text) for text in _texts_in(value))}


def _dotted_in(value: Any, variants: Collection[str]) -> set[str]:
    """All that may be a variant's result in the text of these keys."""
    pairs = (pair for text in _texts_in(value) for pair in DOTTED.findall(text))
    return {f"{name}.{SYMBOLS.get(result, result)}" for name, result in pairs if name in variants}


def _borrowing(keys: Mapping[str, Any], variants: Collection[str], parse: Parser) -> Problem:
    """Parse keys whose formulas may borrow results. A number stands in for each while they are parsed."""
    stand_ins = dict.fromkeys(sorted(_dotted_in(keys, variants)), 1.0)
    problem = parse({**keys, **stand_ins})
    return replace(problem, numbers={name: x for name, x in problem.numbers.items() if name not in stand_ins})


def _own_keys(study: Problem, variant: Problem, changes: Mapping[str, Any]) -> frozenset[str]:
    """The names for which a variant does not take the study's numbers. None of them may be an axis."""
    own = {*changes, *(changes.get("define") or ())} - {"define"}
    for name, values in variant.estimates.items():
        if name not in study.numbers or not np.array_equal(values, study.numbers[name], equal_nan=True):
            own.add(name)
        if name in own and values.ndim:
            raise InputError(
                f"{name} has several values. Define that axis beside the variants, and use it here."
            )
    return frozenset(own)


def _borrowed_by(problem: Problem) -> frozenset[str]:
    return _needed_to_solve(problem) | problem.formulas.borrowed(problem.formulas.every)


def _needed_to_solve(problem: Problem) -> frozenset[str]:
    """The borrowed results on which its plan hangs, or a formula of some member's own."""
    aim = problem.choosing.aim
    found = problem.formulas.borrowed([*problem.own_keys, *(aim.names if aim else ())])
    firms = [member.problem for member in problem.parts.values()]
    for firm in problem, *firms, *problem.firms.values():
        of_shapes = (name for shape in firm.shapes.values() for name in shape.names)
        found |= firm.formulas.borrowed([*firm.formulas.tied, *firm.uncertain, *of_shapes, *problem.own_keys])
    return frozenset(found)


def _check_what_is_borrowed(study: Problem) -> None:
    """Refuse a result that the variant lacks or that does not fit its place, and a circle of variants."""
    variants = {name: member.problem for name, member in study.variants.items()}
    awaited = study.awaited.union(*(variant.awaited for variant in variants.values()))
    for word in sorted(awaited | _borrowed_by(study)):
        check_borrowed(study, word, is_awaited=word in awaited)
    uses = {name: {word.partition(".")[0] for word in variant.awaited} for name, variant in variants.items()}
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        raise InputError(
            f"These variants need their own results: {' -> '.join(error.args[1])}. "
            "In one of them, remove or replace the key whose formula uses those."
        ) from None


def check_borrowed(study: Problem, word: str, is_awaited: bool = False) -> None:
    """One that `is_awaited` must have one value for a whole case. Another may follow the study's members."""
    name, _, result = word.partition(".")
    variant = study.variants[name].problem
    known = study.borrowable(name)
    with about("variant", name):
        if result not in known:
            raise InputError(f"It has no result {result!r}. {suggest(result, known)}")
        refuse_if_lacking(variant.names, result, [*variant.keys, *variant.features])
    is_shared = result in (*variant.estimates, *variant.choosing.bounds) and result not in variant.own_keys
    if is_shared:
        return
    for dimension in (name for name in variant.linked if name not in variant.same_along(result)):
        if is_awaited or not study.shares(dimension, variant):
            cause = (
                "a parameter takes one value" if is_awaited else f"the study has not the same {dimension}s"
            )
            raise InputError(
                f"{word} differs by {dimension}, but {cause}. Use a total, such as total_profit."
            )
