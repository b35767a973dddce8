"""From the keys that a user gives to a checked problem."""

import math
import re
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.reading import collecting_doubts
from ..schema.dimensions import MEMBERS
from ..schema.families import FAMILIES
from ..schema.keys import MEMBER_KEYS, SAMPLING_KEYS
from ..schema.numeric import Floats, as_floats, check_domain
from ..schema.parameters import PARAMETERS
from .captions import CAPTION_KEYS, with_captions
from .checks import check_problem, check_results_in_formulas
from .choosing import AIM, bounds_of, with_stand_ins
from .firms import PartsParser, Reader
from .formulas.syntax import is_formula
from .grades import with_threshold_as_wear
from .horizon import with_schedules
from .keys import (
    check_features,
    full_names,
    with_tables,
)
from .members import MemberKeys
from .offers import with_sources_by_value
from .problem import Problem
from .uncertain import distributions_in, with_distributions
from .variants import with_variants

SINGLE_NUMBERS = {float, int, np.float64, np.int64}


def parse_problem(
    given: Mapping[str, Any],
    read: Callable[[str, Any], Floats] = as_floats,
    most_checked: float = math.inf,
) -> Problem:
    """The checked problem that these keys describe. `read` turns the value of a key into floats.

    An array of more than `most_checked` numbers is left for `checked` or `solve_unchecked`.
    """
    given = full_names(given)
    numbers = {key: x for key, x in given.items() if key in PARAMETERS and type(x) in SINGLE_NUMBERS}
    if not all(key in numbers or _is_plain_text(key, value) for key, value in given.items()):
        return _parse(given, read, most_checked)
    # With only single numbers and plain text, a cached parse serves, and takes this case's numbers.
    form = _form(tuple((key, float(x != 0) if key in numbers else x) for key, x in given.items()))
    checked = {key: check_domain(key, read(key, x), PARAMETERS[key].domain) for key, x in numbers.items()}
    return replace(form, numbers={key: checked.get(key, x) for key, x in form.numbers.items()})


def _is_plain_text(key: str, value: Any) -> bool:
    """Whether the value is text that names no file: a choice, the currency or a parameter's formula."""
    return type(value) is str and (
        key in (*FAMILIES, "currency") or (key in PARAMETERS and is_formula(value))
    )


@lru_cache(64)
def _form(given: tuple[tuple[str, Any], ...]) -> Problem:
    """The cached parse of a case whose numbers are replaced by 0 or 1.

    Cases in a loop differ in their numbers alone, of which parsing asks only whether they are 0.
    """
    return _parse(dict(given), as_floats, math.inf)


def _parse(given: Mapping[str, Any], read: Reader, most_checked: float) -> Problem:
    """Parse the keys, and keep in the problem any warnings that reading them gave."""
    with collecting_doubts() as doubts:
        model = {key: value for key, value in given.items() if key not in CAPTION_KEYS}
        if AIM in given and "choose" not in given and "variants" not in given:
            raise InputError("maximise needs choose. Give that too, or remove maximise.")
        if "variants" in given:
            problem = with_variants(model, partial(_parse_keys, read=read, most_checked=math.inf))
        else:
            problem = _parse_keys(model, read, most_checked)
    check_results_in_formulas(problem)
    problem = with_captions(problem, given)
    return replace(problem, doubts=tuple(doubts))


def _parse_keys(given: Mapping[str, Any], read: Reader, most_checked: float) -> Problem:
    """Parse and check a whole problem.

    Each step takes its own keys out: the members, the periods, the choices, and then the model itself.
    """
    for key in SAMPLING_KEYS.keys() & given:
        raise InputError(f"{key} is for a study with axes. Use Sweep, or remove it.")
    given = with_tables(given)
    linked = [key for key in ("periods", *MEMBERS, "uncertain") if key in given]
    check_features({}, linked)
    members = MemberKeys.read(given)
    sources = MemberKeys.read(given, ("sources",))
    members, sources = with_sources_by_value(given, members, sources)
    sources_by_product = members.of_sources(sources)
    every_source = [sources, *sources_by_product.values()]
    linked += ["sources"] if sources_by_product else []
    given = {key: value for key, value in given.items() if key not in MEMBER_KEYS}
    periods, given, members = with_schedules(given, members.without_sources(), every_source, read)
    if not (members.key or sources.key) or _is_varied("given_threshold", given):
        given = with_threshold_as_wear(given)
    formulas = [text for keys in (members, *every_source) for text in keys.formulas]
    formulas += distributions_in(given).values()
    has_an_aim = AIM in given
    choosing, given = with_stand_ins(given, read, formulas)
    if "uncertain" in given:
        given = with_distributions(given, choosing.names)
    check_features(given, [*linked, members.key])
    own_keys = (keys for group in (members, *every_source) for keys in group.own.values())
    parser = PartsParser(read, periods, any("offers_date" in keys for keys in (given, *own_keys)))
    if members.key:  # A table of periods may have made the products, and they have the shared sources.
        problem = parser.of_members(
            members, given, {name: sources_by_product.get(name, sources) for name in members.own}
        )
    elif sources.key:
        problem = parser.of_sources(sources, given, {})
    else:
        problem = parser.of_a_workshop(given, {}, (), most_checked)
    problem = replace(problem, currency=_currency(given.get("currency", "")))
    check_problem(problem, choosing.bounds, has_an_aim)
    if not (choosing.bounds or has_an_aim):
        return problem
    numbers = {name: value for name, value in problem.numbers.items() if name not in choosing.bounds}
    choosing = replace(choosing, aim=problem.formulas.every.get(AIM))
    return replace(problem, numbers=numbers, formulas=problem.formulas.without(AIM), choosing=choosing)


def _is_varied(key: str, given: Mapping[str, Any]) -> bool:
    """Whether a key has several values, or is chosen."""
    value = given.get(key, 0.0)
    return (
        np.array(value, object).ndim > 0
        or (isinstance(value, str) and "," in value)
        or key in bounds_of(given)
    )


def is_a_currency(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"\D{0,12}", value.strip()))


def _currency(value: Any) -> str:
    if not is_a_currency(value):
        raise InputError(
            f"currency = {reprlib.repr(value)} is not allowed. Give a code or a sign, such as EUR."
        )
    return " ".join(value.split())
