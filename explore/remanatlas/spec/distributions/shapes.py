"""A named distribution whose arguments are formulas. Each set of their values makes a table of its own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from remanatlas_kernels.names import SMALLEST

from ...errors import InputError
from ...schema.numeric import Floats
from ..formulas.syntax import Formula
from .spellings import Spelling
from .tabulating import by_keyword, refusing

MOST_TABLES = 10_000  # In one call. Each takes about 20 ms.
DIGITS = 14  # Of a ratio, so that rounding makes no new table.


@dataclass(frozen=True)
class Shape:
    kind: str
    fixed: Spelling
    formulas: dict[str, Formula]
    is_scalable: bool  # Whether its scale can pass for `demand_scale`, which needs no new table.

    @classmethod
    def parse(cls, kind: str, option: str, known: Collection[str], own: Collection[str]) -> Self:
        """Parse the formulas in a spelling's arguments. They may use `known` names; `own` are the user's."""
        with refusing(kind, option):
            written = by_keyword(kind, Spelling.read(kind, option))[1]
            if written._replace(keywords={}).formulas:
                raise ValueError("its data must be numbers")
        formulas = {
            key: Formula.parse(f"{kind}: the argument {key}", text, known)
            for key, text in written.keywords.items()
            if isinstance(text, str)
        }
        return cls(
            kind, written, formulas, kind == "demand" and "scale" in formulas and "demand_scale" not in own
        )

    @property
    def names(self) -> set[str]:
        return {name for formula in self.formulas.values() for name in formula.names}

    def arguments(self, known: Mapping[str, Any]) -> tuple[dict[str, Floats], Floats | None]:
        """Evaluate the formulas: the arguments that decide the table, and any scale that is factored out.

        With the scale out, the location is in units of it.
        """
        values = {key: formula(known) for key, formula in self.formulas.items()}
        if not self.is_scalable:
            return values, None
        scale, loc = values.pop("scale"), values.pop("loc", self.fixed.keywords.get("loc", 0.0))
        has_no_scale = np.abs(scale) < SMALLEST  # Demand is then 0, or invalid if it has a location.
        with np.errstate(all="ignore"):
            values["loc"] = np.where(
                has_no_scale & (np.abs(loc) >= SMALLEST), np.nan, np.where(loc == 0, 0.0, loc / scale)
            )
        return {key: _rounded(x) for key, x in values.items()}, np.where(has_no_scale, 0.0, scale)

    def spelling(self, arguments: Mapping[str, Floats]) -> str:
        """The spelling with these values in place of its formulas. Each argument must have just one value."""
        if not all(
            np.allclose(x, x.flat[0], rtol=1e-12, atol=0, equal_nan=True)
            for x in arguments.values()
            if x.size
        ):
            fix = "Let only its scale do so, or give demand_scale." if self.kind == "demand" else ""
            raise InputError(
                f"The shape of {self.kind} = {self.fixed} cannot change by period. {fix}".strip()
            )
        keywords = self.fixed.keywords | {
            key: x.flat[0] if x.size else np.nan for key, x in arguments.items()
        }
        return str(self.fixed._replace(keywords=keywords | ({"scale": 1.0} if self.is_scalable else {})))


def _rounded(values: Floats) -> Floats:
    """Round to about DIGITS significant digits, in binary."""
    fraction, exponent = np.frexp(values)
    bits = int(DIGITS * np.log2(10))
    return np.asarray(np.ldexp(np.rint(np.ldexp(fraction, bits)), exponent - bits))


def grouped(arguments: Collection[Floats]) -> Any:
    """Codes by which to split the points into groups with equal arguments, or None if all are equal.

    The codes lie along the first axis on which the arguments differ, and equal slices share a code.
    """
    # NaN becomes infinity, so that all points without a value compare equal.
    varying = [np.nan_to_num(x, nan=np.inf) for x in arguments if x.size > 1]
    if not varying:
        return None
    codes: Any = np.zeros((), np.intp)
    for values in varying:
        distinct, places = np.unique(values, return_inverse=True)
        codes = np.unique(codes * distinct.size + places, return_inverse=True)[1]
    if (count := codes.max(initial=0) + 1) > MOST_TABLES:
        raise InputError(
            f"The arguments of the distributions take {count:,} sets of values at once, and each needs a "
            f"table. The limit is {MOST_TABLES:,}. Give their axes fewer values."
        )
    for axis, size in enumerate(codes.shape):
        if (rows := np.moveaxis(codes, axis, 0).reshape(size, -1)).size and (rows != rows[0]).any():
            slices = np.unique(rows, axis=0, return_inverse=True)[1] if rows.shape[1] > 1 else rows
            return slices.reshape(size, *[1] * (codes.ndim - axis - 1))
    return None
