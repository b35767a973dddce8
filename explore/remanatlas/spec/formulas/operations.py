"""What a formula can do. A condition is 1 or 0, and NaN stands for no value."""

import ast
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np


@dataclass(frozen=True)
class Comparison:
    test: Any

    def __call__(self, left: Any, right: Any) -> Any:
        return np.where(np.isnan(left) | np.isnan(right), np.nan, self.test(left, right))


def negated(condition: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, condition == 0)


def all_of(*conditions: Any) -> Any:
    """Logical and. A false one settles it, even if another has no value, as in `x > 0 and log(x) > 1`."""
    fails = reduce(np.logical_or, (condition == 0 for condition in conditions))
    return np.where(fails, 0.0, np.where(reduce(np.logical_or, map(np.isnan, conditions)), np.nan, 1.0))


def any_of(*conditions: Any) -> Any:
    return negated(all_of(*map(negated, conditions)))


def where(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition == 0, no, yes))


def least(*values: Any) -> Any:
    return reduce(np.minimum, values)


def greatest(*values: Any) -> Any:
    return reduce(np.maximum, values)


class Function(NamedTuple):
    work: Callable[..., Any]
    arguments: range = range(1, 2)


ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
OPERATORS = ARITHMETIC | {ast.Not: negated, ast.And: all_of, ast.Or: any_of}
COMPARISONS: dict[type, Comparison] = {
    ast.Lt: Comparison(np.less),
    ast.LtE: Comparison(np.less_equal),
    ast.Gt: Comparison(np.greater),
    ast.GtE: Comparison(np.greater_equal),
    ast.Eq: Comparison(np.equal),
    ast.NotEq: Comparison(np.not_equal),
}
FIRST_FUNCTIONS = dict(  # Those of cube format 2, whose names `define` cannot take.
    min=Function(least, range(2, 1000)),
    max=Function(greatest, range(2, 1000)),
    abs=Function(np.abs),
    sqrt=Function(np.sqrt),
    exp=Function(np.exp),
    log=Function(np.log),
    floor=Function(np.floor),
    ceil=Function(np.ceil),
)
FUNCTIONS = FIRST_FUNCTIONS | dict(
    sin=Function(np.sin), cos=Function(np.cos), where=Function(where, range(3, 4))
)
