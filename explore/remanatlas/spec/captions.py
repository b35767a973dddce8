"""The keys `labels` and `units`: what pictures call a user's own names."""

import reprlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError, suggest
from ..schema.dimensions import STUDY
from .problem import Problem

CAPTION_KEYS = ("labels", "units")
LONGEST = 100


def with_captions(problem: Problem, given: Mapping[str, Any]) -> Problem:
    own = problem.names.own
    variants = [*problem.variants, STUDY] if problem.variants else []
    names = replace(
        problem.names,
        labels=_checked(given, "labels", {*own, *variants}),
        units=_checked(given, "units", own),
    )
    return replace(problem, formulas=replace(problem.formulas, names=names))


def _checked(given: Mapping[str, Any], key: str, known: Collection[str]) -> tuple[tuple[str, str], ...]:
    table = given.get(key, {})
    if not isinstance(table, Mapping):
        raise InputError(
            f"{key} = {reprlib.repr(table)} is not allowed. Give text by name, as in dict(gain='EUR')."
        )
    for name, text in table.items():
        if name not in known:
            fix = suggest(name, known) if known else "Add it to define."
            raise InputError(f"{key} names {name!r}, which is not defined. {fix}")
        if not (isinstance(text, str) and 0 < len(text.strip()) <= LONGEST):
            raise InputError(
                f"{key}: {name} = {reprlib.repr(text)} is not allowed. Give 1 to {LONGEST} letters."
            )
    return tuple((name, " ".join(text.split())) for name, text in sorted(table.items()))
