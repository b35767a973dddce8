"""From SciPy's distributions to the kernels' tables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, quietly, suggest
from ...schema.numeric import Floats
from .spellings import Spelling

ROUNDING = 1e-14
MOST_ATOMS, LONG_TAIL = 2**21, 2**18
KEPT_TABLES = 400  # Of half a megabyte each. A sweep may go through all of its own for each block.
# SciPy integrates or sums for each value of these, which would take minutes.
TOO_SLOW = ("levy_stable", "studentized_range", "kstwo", "ksone")


class Atoms(NamedTuple):
    values: Floats
    weights: Floats
    exact_to: float  # A tail that is too long to list is put at its mean, beyond this.


@lru_cache(KEPT_TABLES)
def tabulated(kind: str, spelling: str) -> Any:
    """The table of a distribution that is spelt by its SciPy name, in the form that the kernels take."""
    with refusing(kind, spelling):
        family, written = by_keyword(kind, Spelling.read(kind, spelling))
        family = family or family_of_data(written)
        return as_choice(kind, table_of_family(kind, family, (), written.keywords))


@contextmanager
def refusing(kind: str, name: str) -> Iterator[None]:
    """Silence warnings, and turn an error in using this distribution into an InputError that names it."""
    try:
        with quietly(), np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError, NotImplementedError, RecursionError) as error:
        cause = re.sub(r"^\w*_parse_args\w*\(\)", "it", str(error)).rstrip(".")
        cause = cause.replace("it missing", "it is missing")
        if re.search("scalars|is ambiguous", cause):
            cause += "; its methods get arrays, so write them with NumPy"
        raise InputError(f"{kind} = {name[:80]} cannot be used: {cause}.") from None


def by_keyword(kind: str, written: Spelling) -> tuple[Any, Spelling]:
    """SciPy's family for a spelling, and the spelling with each argument given by keyword.

    rv_histogram and rv_discrete have None for a family, and their two lists of data stay positional.
    """
    from scipy import stats

    known = {
        key: x for key, x in vars(stats).items() if isinstance(x, stats.rv_continuous | stats.rv_discrete)
    }
    if written.name in TOO_SLOW:
        raise ValueError("SciPy computes its density too slowly; give samples of it")
    if (family := known.get(written.name)) is None and written.name not in ("rv_histogram", "rv_discrete"):
        raise InputError(
            f"{kind}: SciPy has no distribution {written.name!r}. {suggest(written.name, known)}"
        )
    data = written.arguments[: 0 if family else 2]
    rest = written.arguments[len(data) :]
    if family:  # SciPy raises an error here if an argument is missing, or one too many.
        family.support(*[1.0] * len(rest), **dict.fromkeys(written.keywords, 1.0))
    keywords = dict(zip([*shapes_of(family), "loc", "scale"], rest, strict=False)) | written.keywords
    return family, Spelling(written.name, data, keywords)


def family_of_data(written: Spelling) -> Any:
    """The rv_histogram or the rv_discrete that a spelling's two lists make."""
    from scipy import stats

    if written.name == "rv_histogram":
        return stats.rv_histogram(written.arguments, density=True)
    return stats.rv_discrete(values=written.arguments)


def shapes_of(family: Any) -> list[str]:
    return (getattr(family, "shapes", None) or "").replace(",", " ").split()


def table_of_family(kind: str, family: Any, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """Tabulate a SciPy family at these arguments: Atoms if it is discrete, and otherwise Cells.

    It is not frozen, since that would build the family again, and lose whatever was set on it since.
    """
    from scipy.stats import rv_continuous

    from remanatlas_kernels.tables.tabulation import Standard, fit_cells

    check_support(kind, family.support(*arguments, **keywords))
    named = dict(zip([*shapes_of(family), "loc", "scale"], arguments, strict=False)) | dict(keywords)
    shapes = [named[x] for x in shapes_of(family)]
    loc = named.get("loc", 0.0)
    scale = named.get("scale", 1.0)
    support = family.support(*shapes)
    if abs(loc + scale * support[0]) < ROUNDING * abs(loc):
        loc = -scale * support[0]  # As in truncnorm(-0.7 / 0.3, 1, 0.7, 0.3), which is meant to start at 0.
    check_wear(kind, loc + scale * support[0])
    if hasattr(family, "xk"):
        return _merged(family.xk.astype(float) + loc, family.pk)
    if hasattr(family, "pmf"):
        return atoms_of(support, partial(_at, family.pmf, shapes), family.mean(*shapes), loc)
    pdf, cdf, sf, ppf = (partial(_at, getattr(family, x), shapes) for x in ("pdf", "cdf", "sf", "ppf"))
    has_pdf, has_cdf = (getattr(type(family), x) is not getattr(rv_continuous, x) for x in ("_pdf", "_cdf"))
    if not (has_pdf or has_cdf):
        raise ValueError("it has neither _pdf nor _cdf")
    return fit_cells(Standard(support, pdf if has_pdf else None, cdf, sf, ppf, has_cdf), loc, scale)


def _at(method: Any, shapes: Sequence[Any], values: Any) -> Any:
    return method(values, *shapes)


def check_support(kind: str, support: Any) -> None:
    if any(map(np.ndim, support)):
        raise ValueError(f"its arguments must be single numbers; to compare several, give {kind} a list")
    if np.isnan(support).any():
        raise ValueError("its arguments are out of range")


def check_wear(kind: str, lowest: float) -> None:
    if kind == "quality" and lowest < 0:
        raise ValueError("it allows negative wear")


def as_choice(kind: str, table: Any) -> Any:
    """A table of Atoms or Cells in the form that the kernels take."""
    from remanatlas_kernels.catalogue import of_cells, of_samples

    return of_samples(kind, *table) if isinstance(table, Atoms) else of_cells(kind, table)


def atoms_of(support: Any, pmf: Any, mean: float, loc: float) -> Atoms:
    """List the values and chances of a distribution on whole numbers, shifted by `loc`.

    A window around the mean is doubled until it holds nearly all the mass. Any tail beyond it becomes one
    atom, placed so that the mean is kept.
    """
    low, high = support
    exact_to = np.inf
    if not np.isfinite(mean):
        raise ValueError("it has no finite mean")
    for reach in 2 ** np.arange(7, int(np.log2(MOST_ATOMS))):
        values = np.arange(max(low, np.floor(mean) - reach), min(high, np.floor(mean) + reach) + 1)
        weights = pmf(values)
        # An end is covered at the edge of the support, or where the chances all but underflow.
        covers_low_end = values[0] == low or weights[0] < 1e-280
        covers_high_end = values[-1] == high or weights[-1] < 1e-280
        missing_mass = 1 - weights.sum()
        if not abs(missing_mass) < 1e-7 and (values[0], values[-1]) == (low, high):
            raise ValueError(f"its chances add up to {1 - missing_mass:.9g}, not to 1")
        if (
            covers_low_end
            and abs(missing_mass) < 1e-3
            and (covers_high_end or (reach >= LONG_TAIL and missing_mass < 1e-4))
        ):
            break
    else:
        raise ValueError(
            f"its chances do not add up to 1 within {MOST_ATOMS:,} values; take a continuous one"
        )
    if not covers_high_end and (tail_moment := mean - weights @ values) > 1e-13 * abs(mean):
        exact_to = values[-1] + loc
        missing_mass = max(missing_mass, weights[-1])
        values, weights = (
            np.append(values, max(tail_moment / missing_mass, values[-1] + 1)),
            np.append(weights, missing_mass),
        )
    return _merged(values + loc, weights, exact_to)


def _merged(values: Floats, weights: Floats, exact_to: float = np.inf) -> Atoms:
    """Atoms with negative values moved to 0, equal values merged, and vanishing weights dropped."""
    distinct, position = np.unique(np.maximum(values, 0)[weights > 1e-290], return_inverse=True)
    chances: Any = np.bincount(position, weights[weights > 1e-290])
    return Atoms(distinct, chances, float(exact_to))
