"""The ways to write an axis, and to pick a value on one."""

import math
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import InputError, listing, suggest
from ..schema.families import FAMILIES
from ..schema.numeric import Floats, as_floats, holds_names, show
from ..spec.formulas.syntax import is_formula
from ..spec.keys import options_of

MAX_AXIS = 1_000_000


def parse_axis(name: str, value: Any) -> Floats:
    """A fixed number as an array of no dimension, or an axis as an array of one."""
    if isinstance(value, Mapping):
        values = _from_table(name, value)
    elif isinstance(value, str) and ":" in value:
        if value.count(":") != 2:
            raise InputError(f"{name} = {value!r} is no range. Write start:stop:step, such as 1:20:0.5.")
        values = _stepped(name, *value.split(":"))
    else:
        if isinstance(value, str) and re.search(r",0\d", value):
            raise InputError(
                f"{name} = {value!r} would be a list. Write numbers with no thousands separator."
            )
        if isinstance(value, range):
            _check_length(name, (value.stop - value.start) // value.step)
        values = as_floats(
            name, value.split(",") if isinstance(value, str) and "," in value else value
        ).copy()
    if values.ndim > 1:
        raise InputError(f"{name} has shape {values.shape}. An axis is a flat list of values.")
    _check_length(name, values.size)
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if (counts > 1).any():
        raise InputError(f"The axis {name} repeats {show(distinct[counts > 1][0])}. Give each value once.")
    return values


def is_axis(value: Any) -> bool:
    """Whether a parameter, as a spec writes it, is a list or a range, and not one number or a formula."""
    is_range = isinstance(value, str) and not is_formula(value) and bool(re.search("[,:]", value))
    return is_range or isinstance(value, list | Mapping)


def locate(name: str, axis: Any, value: Any) -> int:
    """The position of a value on an axis. It may be rounded, if only one point rounds to it."""
    if name in FAMILIES and not (isinstance(value, str) and value in [*map(str, axis)]):
        labels = [*map(str, axis)]
        option = options_of(name, {name: value})
        if option[1:] or option[0] not in labels:
            raise InputError(f"{name} = {value!r} is not on the axis. {suggest(value, labels)}")
        return labels.index(option[0])
    if holds_names(axis):
        if str(value) not in (labels := [*map(str, axis)]):
            raise InputError(f"{name} = {value!r} is not on the axis. {suggest(value, labels)}")
        return labels.index(str(value))
    number = as_floats(name, value)
    if number.ndim or not np.isfinite(number):
        raise InputError(f"{name} = {value!r} is not one finite number. Pick a single value of the axis.")
    nearest = np.argsort(np.abs(axis - number))[:2]
    rounds_to_value = [_rounds_to(float(near), float(number)) for near in axis[nearest]]
    if not math.isclose(axis[nearest[0]], number, rel_tol=1e-9) and (
        not rounds_to_value[0] or any(rounds_to_value[1:])
    ):
        options = " or ".join(show(near) for near in sorted(axis[nearest]))
        raise InputError(f"{name} = {show(number)} is not on the axis. Use the nearest, {options}.")
    return int(nearest[0])


def _rounds_to(exact: float, number: float) -> bool:
    """Whether a display could show `exact` as `number`: to 4 digits or more, to 6 decimals, or as float32."""
    shown = [float(f"{exact:.{digits}g}") for digits in range(4, 12)]
    return number != 0 and (
        number in (*shown, round(exact, 6), round(exact, 8)) or math.isclose(exact, number, rel_tol=1e-7)
    )


def summarise(axis: Floats, figure: Callable[[Any], str] = show) -> str:
    """An axis in words: its values if they are few, or else their number and the two ends."""
    if axis.size <= 6:
        return listing(map(figure, axis.flat))
    return f"{axis.size:,} values from {figure(axis.flat[0])} to {figure(axis.flat[-1])}"


def is_logarithmic(axis: Floats) -> bool:
    """Whether the values are spaced far more evenly in their logarithms than as they are."""
    if axis.size < 3 or axis.min() <= 0 or axis.max() < 4 * axis.min():
        return False
    ordered = np.sort(axis)
    even = np.linspace(0, 1, axis.size)
    linear_deviation, log_deviation = (
        np.abs((x - x[0]) / np.ptp(x) - even).max() for x in (ordered, np.log(ordered))
    )
    return bool(log_deviation < min(0.1, linear_deviation / 3))


def _check_length(name: str, length: int) -> None:
    if length < 1:
        raise InputError(
            f"The axis {name} is empty. Give it a value, or a step that leads from start to stop."
        )
    if length > MAX_AXIS:
        raise InputError(f"The axis {name} has {length:,} values; the limit is {MAX_AXIS:,}. Use fewer.")


def _decimal(name: str, value: Any) -> Fraction:
    """One finite number as the exact fraction of its decimal form, so that 0.1 is 1/10."""
    number = as_floats(name, value)
    if number.ndim or not np.isfinite(number):
        raise InputError(f"The range of {name} holds {value!r}. Give one finite number there.")
    return Fraction(repr(float(number)))


def _stepped(name: str, *ends: Any) -> Floats:
    """The values of a range, from its start, stop and step. The stop is included if a step lands on it."""
    start, stop, step = (_decimal(name, end) for end in ends)
    if step == 0:
        raise InputError(f"The axis {name} has a step of zero. Give the distance between its values.")
    length = (stop - start) // step + 1
    _check_length(name, length)
    # Whole numbers divide with one rounding, so each value is the decimal that a person would type.
    unit = math.lcm(start.denominator, step.denominator)
    first, stride = int(start * unit), int(step * unit)
    return np.array([(first + k * stride) / unit for k in range(length)])


def _from_table(name: str, table: Mapping[str, Any]) -> Floats:
    """The values of an axis that is given as start, stop and step, or as start, stop, num and perhaps log."""
    if table.keys() == {"start", "stop", "step"}:
        return _stepped(name, table["start"], table["stop"], table["step"])
    if table.keys() - {"log"} != {"start", "stop", "num"}:
        raise InputError(
            f"The axis {name} has the keys {listing(table) or 'none'}. "
            "Give start, stop and step, or start, stop, num and optionally log."
        )
    start, stop, num = (_decimal(name, table[key]) for key in ("start", "stop", "num"))
    log = table.get("log", False)
    if num.denominator != 1 or not isinstance(log, bool):
        raise InputError(f"In the axis {name}, num must be a whole number, and log true or false.")
    _check_length(name, int(num))
    if log and min(start, stop) <= 0:
        raise InputError(f"The log axis {name} reaches {show(min(start, stop))}. Both ends must be above 0.")
    if log:
        values = np.geomspace(float(start), float(stop), int(num))
    else:
        values = np.array([float(start + (stop - start) * k / max(int(num) - 1, 1)) for k in range(int(num))])
    # Inner values are rounded to the digits that are shown, so that a user can type them exactly.
    values[1:-1] = [float(show(value)) for value in values[1:-1]]
    return values
