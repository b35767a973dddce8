"""Turn what a user gives into float arrays within a domain, and numbers back into text."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import LARGEST, SMALLEST

from ..errors import InputError
from .parameters import Domain

Floats = NDArray[np.float64]


def show(number: Any, digits: int = 12) -> str:
    """A number as short text. Adding 0.0 removes the sign of a negative zero."""
    return f"{float(number) + 0.0:.{digits}g}"


def in_full(number: Any) -> str:
    """A number as text that loses no digit.

    It suits a number that is refused, since its last digit may be the cause.

    >>> in_full(20), in_full(0.1 + 0.2), in_full(1e31)
    ('20', '0.30000000000000004', '1e+31')
    """
    return show(number) if float(show(number)) == number else repr(float(number))


def rounded(number: Any) -> str:
    """A number as text with three digits, or in whole units from 100 up.

    >>> rounded(7309.66), rounded(0.123456), rounded(-12.04)
    ('7,310', '0.123', '-12')
    """
    return f"{float(number):,.0f}" if 100 <= abs(number) < 1e15 else show(number, 3)


def percent(share: float) -> str:
    """A share as a percentage. Only none is 0 %, and only all is 100 %.

    >>> percent(0.1234), percent(1e-5), percent(0.99999), percent(1)
    ('12.3 %', '< 0.1 %', '> 99.9 %', '100.0 %')
    """
    if np.isnan(share):
        return "-"
    return "< 0.1 %" if 0 < share < 0.001 else "> 99.9 %" if 0.999 < share < 1 else f"{100 * share:.1f} %"


def as_floats(name: str, value: Any) -> Floats:
    """A value as a float array, with NaN where it is masked. Truth values and non-numbers are refused."""
    try:
        if type(value) in (float, int):
            return np.array(float(value))
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "iufOUT" or _holds_truth_values(value):
            raise TypeError
        return (
            np.ma.filled(value.astype(float), np.nan) if np.ma.is_masked(value) else np.asarray(array, float)
        )
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} = {reprlib.repr(value)} is not numeric. Give numbers, such as 2.5."
        ) from None


def _holds_truth_values(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(item, bool) for item in value)


def outside(values: Floats, domain: Domain) -> NDArray[np.bool_]:
    """Which values are NaN, beyond the domain, or too close to 0 to be supported without being 0."""
    tiny = (np.abs(values) < SMALLEST) & (values != 0)
    return ~((values >= domain.low) & (values <= domain.high)) | tiny


def check_domain(name: str, values: Floats, domain: Domain) -> Floats:
    """The values, without negative zeros. The first that lies outside the domain is refused."""
    if (
        not values.ndim
        and domain.low <= (x := float(values)) <= domain.high
        and (abs(x) >= SMALLEST or not x)
    ):
        return values if x else np.zeros(())
    # In pieces, so that the second pass finds them in the CPU's cache.
    pieces: Any = np.nditer(values, ["external_loop", "buffered", "zerosize_ok"], buffersize=2**16)
    if all(piece.min() >= max(domain.low, SMALLEST) and piece.max() <= domain.high for piece in pieces):
        return values
    wrong = outside(values, domain)
    if wrong.any():
        value = values[wrong][0]
        where = f" (at index {first_index(wrong)})" if values.ndim else ""
        raise InputError(f"{name} = {in_full(value)}{where} {complaint(value, domain)}")
    return np.asarray(values + 0.0)  # No negative zero.


def complaint(value: float, domain: Domain) -> str:
    """The end of a message that says why a value is outside its domain."""
    if not np.isfinite(value):
        return "is not allowed. Give a finite number."
    if (value > 0 or domain.low < 0) and value != 0 and not SMALLEST <= abs(value) <= LARGEST:
        return f"is beyond the supported magnitudes, {SMALLEST:g} to {LARGEST:g}. Use another unit."
    return f"is out of range. It must be {domain.words}."


def holds_names(axis: Any) -> bool:
    """Whether an axis holds the names of families or members, which have no scale."""
    return bool(axis.dtype.kind in "OUT")


def first_index(mask: NDArray[np.bool_]) -> str:
    return ", ".join(map(str, np.unravel_index(mask.argmax(), mask.shape)))
