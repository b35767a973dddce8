"""SciPy's distributions. Each is known by its spelling, such as weibull_min(0.8, scale=40)."""

import ast
import re
import reprlib
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError, quietly, suggest
from .formulas import Formula, parse_expression
from .vocabulary import MOST_OPTIONS

MAX_SPELLING = 100_000
ROUNDING = 1e-14
MOST_ATOMS, LONG_TAIL = 2**21, 2**18
# SciPy integrates or sums for each value of these, which would take minutes.
TOO_SLOW = ("levy_stable", "studentized_range", "kstwo", "ksone")


def spell(kind: str, value: Any) -> str:
    """The one spelling of a frozen distribution, or of a spelling as it was typed."""
    name, args, keywords = _read(kind, value) if isinstance(value, str) else _describe(kind, value)

    def text(number: Any) -> str:
        return (
            f"[{', '.join(map(text, number))}]" if np.ndim(number) else repr(float(number)).removesuffix(".0")
        )

    words = [*map(text, args), *(f"{key}={text(keywords[key])}" for key in sorted(keywords))]
    return f"{name}({', '.join(words)})"


def _describe(kind: str, frozen: Any) -> tuple[str, list[Any], dict[str, Any]]:
    from scipy import stats

    family = getattr(frozen, "dist", frozen)
    args, keywords = list(getattr(frozen, "args", ())), getattr(frozen, "kwds", {})
    keywords_only = dict(zip(("loc", "scale"), args, strict=False)) | keywords
    if isinstance(family, stats.rv_histogram):
        edges = family._hbins
        return "rv_histogram", [family.pdf((edges[:-1] + edges[1:]) / 2), edges], keywords_only
    if isinstance(family, stats.rv_discrete) and hasattr(family, "xk"):
        return "rv_discrete", [family.xk, family.pk], keywords_only
    name = str(getattr(family, "name", ""))
    if family is frozen or type(getattr(stats, name, None)) is not type(family):
        raise InputError(
            f"{kind} = {reprlib.repr(frozen)} is not a frozen distribution that SciPy knows by name, "
            "so it could not be stored. Give one such as stats.weibull_min(0.8, scale=40), or samples."
        )
    if any(
        np.ndim(number) > 1 or np.asarray(number).dtype.kind not in "iuf"
        for number in (*args, *keywords.values())
    ):
        raise InputError(
            f"The arguments of {name} must be single numbers. To compare several, give {kind} a list."
        )
    return name, args, keywords


def _read(kind: str, text: str) -> tuple[str, list[Any], dict[str, Any]]:
    def numbers(node: ast.expr) -> Any:
        if isinstance(node, ast.List):
            return [float(numbers(item)) for item in node.elts]
        if isinstance(node, ast.BinOp):
            return float(Formula.parse(kind, ast.unparse(node), ())({}))
        return float(ast.unparse(node).replace("1e309", "inf"))

    bare = re.sub(r"^(scipy\.)?(stats\.)?", "", text.strip())
    call = parse_expression(bare) if len(text) <= MAX_SPELLING else None
    try:
        if (
            isinstance(call, ast.Call)
            and isinstance(call.func, ast.Name)
            and all(key.arg for key in call.keywords)
        ):
            return (
                call.func.id,
                [*map(numbers, call.args)],
                {str(key.arg): numbers(key.value) for key in call.keywords},
            )
    except (ValueError, TypeError, RecursionError):
        pass
    raise InputError(
        f"{kind} = {reprlib.repr(text)} is not a choice. Write SciPy's name with plain numbers, "
        "as in weibull_min(0.8, scale=40)."
    )


def _freeze(kind: str, spelling: str) -> tuple[Any, float, float]:
    """The distribution at loc 0 and scale 1, and its own loc and scale."""
    from scipy import stats

    name, args, keywords = _read(kind, spelling)
    known = [
        key
        for key, value in vars(stats).items()
        if isinstance(value, stats.rv_continuous | stats.rv_discrete)
    ]
    if name == "rv_histogram":
        family, args = stats.rv_histogram(args[:2], density=True), args[2:]
    elif name == "rv_discrete":
        family, args = stats.rv_discrete(values=args[:2]), args[2:]
    elif name not in known:
        raise InputError(f"{kind}: SciPy has no distribution {name!r}. {suggest(name, known)}")
    elif name in TOO_SLOW:
        raise ValueError("SciPy computes its density too slowly; give samples of it")
    else:
        family = getattr(stats, name)
    if any(map(np.ndim, family(*args, **keywords).support())):
        raise ValueError(f"its arguments must be single numbers; to compare several, give {kind} a list")
    if np.isnan(family(*args, **keywords).support()).any():
        raise ValueError("its arguments are out of range")
    shapes = (family.shapes or "").replace(",", " ").split()
    named = dict(zip([*shapes, "loc", "scale"], args, strict=False)) | keywords
    return family(*(named[shape] for shape in shapes)), named.get("loc", 0.0), named.get("scale", 1.0)


@lru_cache(2 * MOST_OPTIONS)  # A sweep may go through the options of demand and wear for each block.
def tabulated(kind: str, spelling: str) -> Any:
    """The kernels' Choice for it."""
    from remanatlas_kernels.catalogue import of_density, of_samples

    try:
        with quietly(), np.errstate(all="ignore"):
            standard, loc, scale = _freeze(kind, spelling)
            if abs(loc + scale * (lowest := standard.support()[0])) < ROUNDING * abs(loc):
                loc = (
                    -scale * lowest
                )  # As in truncnorm(-0.7 / 0.3, 1, 0.7, 0.3), which is meant to start at 0.
            if kind == "quality" and loc + scale * lowest < 0:
                raise ValueError("it allows negative wear")
            if hasattr(standard.dist, "pmf"):
                return of_samples(kind, *_atoms(standard, loc))
            return of_density(kind, standard, loc, scale)
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError) as error:
        cause = re.sub(r"^\w*_parse_args\w*\(\)", "it", str(error)).rstrip(".")
        raise InputError(f"{kind} = {spelling[:80]} cannot be used: {cause}.") from None


def _atoms(standard: Any, loc: float) -> tuple[Any, Any, float]:
    """The values, their chances, and how far they are exact. A tail too long to list is put at its mean."""
    (low, high), exact_to = standard.support(), np.inf
    if hasattr(standard.dist, "xk"):
        values, weights = standard.dist.xk.astype(float), standard.dist.pk
    else:
        if not np.isfinite(mean := standard.mean()):
            raise ValueError("it has no finite mean")
        for reach in 2 ** np.arange(7, int(np.log2(MOST_ATOMS))):
            values = np.arange(max(low, np.floor(mean) - reach), min(high, np.floor(mean) + reach) + 1)
            weights = standard.pmf(values)
            starts, ends = values[0] == low or weights[0] < 1e-280, values[-1] == high or weights[-1] < 1e-280
            rest = 1 - weights.sum()
            if starts and abs(rest) < 1e-3 and (ends or (reach >= LONG_TAIL and rest < 1e-4)):
                break
        else:
            raise ValueError(f"it spreads over more than {MOST_ATOMS:,} values; take a continuous one")
        if not ends and (moment := mean - weights @ values) > 1e-13 * abs(mean):
            exact_to, rest = values[-1] + loc, max(rest, weights[-1])
            values, weights = np.append(values, max(moment / rest, values[-1] + 1)), np.append(weights, rest)
    distinct, position = np.unique(np.maximum(values + loc, 0)[weights > 1e-290], return_inverse=True)
    return distinct, np.bincount(position, weights[weights > 1e-290]), exact_to
