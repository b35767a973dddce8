"""The keys that may speak of grades by name: `repair_yield` as a table, and `given_threshold`."""

import re
from collections.abc import Mapping
from typing import Any

from remanatlas_kernels.names import OUTLETS

from ..errors import InputError, listing, suggest
from ..schema.keys import is_table_of_yields
from ..schema.numeric import as_floats, check_domain
from ..schema.parameters import SHARE
from .distributions.samples import Observations, wear_by_grade


def keys_by_grade(given: Mapping[str, Any], all_keys: Mapping[str, Any]) -> list[str]:
    """Those of the `given` keys whose values name grades, in a model with `all_keys`."""
    keys = ["repair_yield"] if is_table_of_yields(given.get("repair_yield")) else []
    if "given_threshold" in given and _wears_named(given["given_threshold"], all_keys) is not None:
        keys.append("given_threshold")
    return keys


def with_threshold_as_wear(given: Mapping[str, Any]) -> dict[str, Any]:
    """The same keys, with the wear of any grade that `given_threshold` names."""
    value = given.get("given_threshold")
    if value is None or "quality_grades" not in given:
        return dict(given)
    if (wears := _wears_named(value, given)) is not None:
        return {**given, "given_threshold": wears}
    is_unknown_word = isinstance(value, str) and re.fullmatch(r"[^\W\d]\w*", value.strip())
    if is_unknown_word and value.strip() not in (*given, *(given.get("define") or ())):
        grades = [*wear_by_grade(given)]
        raise InputError(
            f"given_threshold = {value!r} is no grade. quality_grades has {listing(grades, 20)}."
        )
    return dict(given)


def _wears_named(value: Any, given: Mapping[str, Any]) -> float | list[float] | None:
    """The wear of the grade, or of each, that a value names. None if it is anything else.

    A whole number may be a grade's name, but one with a decimal point is always a wear.
    """
    if "quality_grades" not in given:
        return None
    from ..files.tables.headings import plain

    is_several = isinstance(value, list | tuple) or (isinstance(value, str) and "," in value)
    names = (value.split(",") if isinstance(value, str) else value) if is_several else [value]
    wears = {plain(name): wear for name, wear in wear_by_grade(given).items()}
    defined = given.get("define") or ()
    if not names or not all(type(name) in (str, int) and plain(str(name)) in wears for name in names):
        return None
    if clashes := [name for name in names if name in defined]:
        raise InputError(f"given_threshold = {clashes[0]!r} is both a grade and a defined name. Rename one.")
    found = [wears[plain(str(name))] for name in names]
    return found if is_several else found[0]


def yields_by_grade(given: Mapping[str, Any], cores: Observations | None) -> dict[str, float]:
    """The checked yield of each grade, under its name in `quality_grades`."""
    from ..files.tables.filters import as_table
    from ..files.tables.headings import plain

    if cores is None or not cores.grades:
        raise InputError(
            "repair_yield has a value for each grade, which needs quality_grades. Give those, or one number."
        )
    for outlet in filter(given.__contains__, OUTLETS):
        raise InputError(
            f"repair_yield with a value for each grade does not go with {outlet}. "
            "Give one number, or make each grade a source."
        )
    grades = {plain(name): name for name in cores.grades}
    yields = {}
    for name, value in as_table("repair_yield", given["repair_yield"], "A=0.98, B=0.9").items():
        if (grade := grades.get(plain(str(name)))) is None:
            raise InputError(
                f"repair_yield names {name!r}, which is not in quality_grades. "
                f"{suggest(str(name), cores.grades)}"
            )
        key = f"repair_yield of grade {grade}"
        share = check_domain(key, as_floats(key, value), SHARE)
        if share.ndim or grade in yields:
            raise InputError(
                f"repair_yield takes one number for grade {grade}. For an axis, make each grade a source."
            )
        yields[grade] = float(share)
    if missing := [grade for grade in cores.grade_weights if grade not in yields]:
        raise InputError(
            f"repair_yield has no value for grade {listing(missing)}. Give one for each grade that has cores."
        )
    return yields
