"""The keys that may speak of grades by name: `repair_yield` as a table, and `given_threshold`."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from remanatlas_kernels.names import OUTLETS

from ..errors import InputError, listing, suggest
from ..schema.keys import is_table_of_yields
from ..schema.numeric import as_floats, check_domain
from ..schema.parameters import SHARE
from .distributions.samples import Observations, wear_by_grade
from .formulas.syntax import Schedule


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


def with_schedule_as_wear(given: Mapping[str, Any]) -> dict[str, Any]:
    """The same for a threshold by period, whose whole numbers may all be names of grades."""
    value = given.get("given_threshold")
    if not isinstance(value, Schedule):
        return dict(given)
    wears = _wears_named([as_whole(cell) for cell in np.array(value.tree).tolist()], given)
    return dict(given) if wears is None else {**given, "given_threshold": Schedule.of(np.array(wears))}


def as_whole(cell: Any) -> Any:
    """A number of a table as a whole one, if it is. A table cannot tell 2 from 2.0."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _wears_named(value: Any, given: Mapping[str, Any]) -> Any:
    """The wear of the grade that a value names, or an array of them. None if it is anything else.

    A whole number may be a grade's name, but one with a decimal point is always a wear.
    """
    if "quality_grades" not in given:
        return None
    from ..files.tables.headings import plain

    names = np.array(value.split(",") if isinstance(value, str) and "," in value else value, object)
    wears = {plain(name): wear for name, wear in wear_by_grade(given).items()}
    found = []
    for name in names.flat:
        if not isinstance(name, str | int | np.integer) or plain(str(name)) not in wears:
            return None
        if name in (given.get("define") or ()):
            raise InputError(f"given_threshold = {name!r} is both a grade and a defined name. Rename one.")
        found.append(wears[plain(str(name))])
    return np.reshape(found, names.shape).tolist() if found else None


def yields_by_grade(given: Mapping[str, Any], cores: Observations | None) -> dict[str, float]:
    """The checked yield of each grade, under its name in `quality_grades`."""
    from ..files.tables.filters import as_table
    from ..files.tables.headings import plain

    if cores is None or not cores.grades:
        raise InputError(
            "repair_yield has a value for each grade, which needs quality_grades. Give those, or one number."
        )
    for outlet in filter(given.__contains__, OUTLETS if len(cores.grade_weights) > 1 else ()):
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
