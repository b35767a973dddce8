"""How one of SciPy's named distributions is written, such as weibull_min(0.8, scale=40)."""

import ast
import re
import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ...errors import InputError
from ..formulas.syntax import Formula, parse_expression

MAX_SPELLING = 100_000


class Spelling(NamedTuple):
    """Each argument is a number, a list of them, or the text of a formula."""

    name: str
    arguments: Sequence[Any]
    keywords: dict[str, Any]

    @classmethod
    def read(cls, kind: str, text: str) -> Self:
        """Parse text such as weibull_min(0.8, scale=40), without checking the name against SciPy."""
        bare = re.sub(r"^(scipy\.)?(stats\.)?", "", text.strip())
        try:
            match parse_expression(bare) if len(text) <= MAX_SPELLING else None:
                case ast.Call(ast.Name(name), arguments, keywords) if all(key.arg for key in keywords):
                    return cls(
                        name,
                        [_argument(kind, node) for node in arguments],
                        {str(key.arg): _argument(kind, key.value) for key in keywords},
                    )
        except (ValueError, TypeError, RecursionError):
            pass
        raise InputError(
            f"{kind} = {reprlib.repr(text)} is not a choice. Write SciPy's name with plain numbers "
            "or formulas, as in weibull_min(0.8, scale=40)."
        )

    @classmethod
    def of(cls, kind: str, frozen: Any) -> Self | None:
        """The spelling of a frozen SciPy distribution, or None if SciPy does not know it by name."""
        from scipy import stats

        family = getattr(frozen, "dist", frozen)
        arguments = list(getattr(frozen, "args", ()))
        keywords = getattr(frozen, "kwds", {})
        if any(
            np.ndim(x) > 1 or np.asarray(x).dtype.kind not in "iuf" for x in (*arguments, *keywords.values())
        ):
            raise InputError(f"The arguments must be single numbers. To compare several, give {kind} a list.")
        keywords_only = dict(zip(("loc", "scale"), arguments, strict=False)) | keywords
        if isinstance(family, stats.rv_histogram) and type(family)._pdf is stats.rv_histogram._pdf:
            if (edges := _edges_of(family)) is None:
                return None
            return cls("rv_histogram", [family.pdf((edges[:-1] + edges[1:]) / 2), edges], keywords_only)
        if isinstance(family, stats.rv_discrete) and hasattr(family, "xk"):
            return cls("rv_discrete", [family.xk, family.pk], keywords_only)
        name = str(getattr(family, "name", ""))
        if type(getattr(stats, name, None)) is not type(family):
            return None
        if family is frozen:
            raise InputError(
                f"{kind} = stats.{name} is not a frozen distribution. Give it its arguments, "
                "as in stats.weibull_min(0.8, scale=40)."
            )
        return cls(name, arguments, keywords)

    @property
    def formulas(self) -> list[str]:
        return [x for x in (*self.arguments, *self.keywords.values()) if isinstance(x, str)]

    def __str__(self) -> str:
        """The canonical text, with the keywords sorted."""

        def text(value: Any) -> str:
            if np.ndim(value):
                return f"[{', '.join(map(text, value))}]"
            return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")

        keywords = (f"{key}={text(self.keywords[key])}" for key in sorted(self.keywords))
        return f"{self.name}({', '.join([*map(text, self.arguments), *keywords])})"


def _edges_of(histogram: Any) -> Any:
    """The bin edges of an rv_histogram, or None if they cannot be had.

    SciPy has no public name for them. Without them, a histogram is tabulated like any other density.
    """
    edges = np.asarray(getattr(histogram, "_hbins", []))
    are_edges = edges.ndim == 1 and edges.size > 1 and (edges[0], edges[-1]) == histogram.support()
    return edges if are_edges else None


def _argument(kind: str, node: ast.expr) -> Any:
    """One argument: a list of numbers, the text of a formula that uses names, or else a number."""
    if isinstance(node, ast.List):
        return [float(_argument(kind, item)) for item in node.elts]
    text = ast.unparse(node)
    parts = [*ast.walk(node)]
    called = [part.func for part in parts if isinstance(part, ast.Call)]
    if any(
        isinstance(part, ast.Name) and part not in called and part.id not in ("inf", "nan") for part in parts
    ):
        return text
    if called or isinstance(node, ast.BinOp):
        return float(Formula.parse(kind, text, ())({}))
    # `ast.unparse` writes an infinite number as 1e309.
    return float(text.replace("1e309", "inf"))
