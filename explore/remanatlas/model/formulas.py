"""Arithmetic over names. A formula is parsed into a tree that only this module walks; it is never run."""

import ast
import graphlib
import re
import reprlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NoReturn, Self

import numpy as np

from ..errors import InputError, listing, quietly, suggest
from .vocabulary import PERIOD, SYMBOLS

MAX_LENGTH, MAX_DEPTH = 1000, 50
OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
FUNCTIONS: dict[str, Any] = dict(
    min=np.minimum,
    max=np.maximum,
    abs=np.abs,
    sqrt=np.sqrt,
    exp=np.exp,
    log=np.log,
    floor=np.floor,
    ceil=np.ceil,
)

Tree = float | str | tuple[Any, ...]  # A number, a name, or a function and its arguments.


def is_formula(value: Any) -> bool:
    """Whether this is text, but no number, list or range."""
    if not isinstance(value, str):
        return False
    if "(" in value:
        return True
    try:
        float(value)
    except ValueError:
        return not re.search(r"[,:]|^\s*$|^[\d. ]+-[\d. ]+$", value)  # 5-100 is a mistyped range.
    return False


def words_in(values: Iterable[Any]) -> set[str]:
    """All that may be a name in the formulas among these values, before any is parsed."""
    return {word for text in values if is_formula(text) for word in re.findall(r"[A-Za-z]\w*", text)}


def parse_expression(text: str) -> ast.expr | None:
    try:
        with quietly():
            return None if "#" in text else ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


@dataclass(frozen=True)
class Formula:
    text: str
    tree: Tree
    names: frozenset[str]

    @classmethod
    def parse(cls, owner: str, text: str, known: Collection[str]) -> Self:
        """
        >>> Formula.parse("cost", "2 * max(p, 3)", ["price"])({"price": 4})
        array(8.)
        """
        names = set()

        def refuse(cause: str) -> NoReturn:
            raise InputError(f"{owner} = {reprlib.repr(text)} is not numeric, and as a formula it {cause}")

        def read(node: ast.expr, depth: int) -> Tree:
            if depth > MAX_DEPTH:
                refuse(f"is more than {MAX_DEPTH} operations deep. Give its parts names, with define.")
            match node:
                case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                    return float(number) if abs(number) < 1e308 else refuse("overflows.")
                case ast.Name(id=word):
                    if (name := SYMBOLS.get(word, word)) == PERIOD and name not in known:
                        refuse("names period, which needs a horizon. Give periods too.")
                    if name not in known:
                        refuse(f"names {word}, which is unknown or not given. {suggest(word, known)}")
                    names.add(name)
                    return name
                case ast.BinOp(op=ast.BitXor()):
                    refuse("has ^. Write a power with **.")
                case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
                    return folded(OPERATORS[type(operator)], read(left, depth + 1), read(right, depth + 1))
                case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
                    return folded(OPERATORS[type(sign)], read(operand, depth + 1))
                case ast.Call(ast.Name(id=word), arguments, []) if word in FUNCTIONS:
                    if min(len(arguments), 2) != FUNCTIONS[word].nin:
                        refuse(f"gives {word} the wrong number of arguments.")
                    return folded(FUNCTIONS[word], *(read(argument, depth + 1) for argument in arguments))
                case ast.Call():
                    refuse(f"calls {part(node.func)}. The functions are {listing(FUNCTIONS)}.")
                case ast.Attribute():
                    refuse(f"asks for the attribute {node.attr}. Only arithmetic is allowed.")
            refuse(f"holds {part(node)}. Use numbers, names, + - * / **, and {listing(FUNCTIONS)}.")

        def part(node: ast.expr) -> str:
            return reprlib.repr(ast.get_source_segment(" ".join(text.split()), node))

        def folded(function: Any, *arguments: Tree) -> Tree:
            if not all(isinstance(argument, float) for argument in arguments):
                return function, *arguments
            with np.errstate(all="ignore"):
                value = float(_value((function, *arguments), {}))
            return value if np.isfinite(value) else refuse("overflows, or has a part with no value.")

        if len(text) > MAX_LENGTH:
            refuse(f"is longer than {MAX_LENGTH:,} characters. Give its parts names, with define.")
        root = parse_expression(text) or refuse("cannot be read. Give a number such as 2.5, or arithmetic.")
        tree = read(root, 1)
        return cls(" ".join(text.split()), tree, frozenset(names))

    def __call__(self, values: Mapping[str, Any], overflow: Any = "ignore") -> Any:
        """NaN where it has no finite value."""
        with np.errstate(all="ignore", over=overflow):
            value = _value(self.tree, values)
        return np.where(np.isfinite(value), value + 0.0, np.nan)


class Schedule(Formula):
    """A column of the table of periods. Its tree is its numbers."""

    @classmethod
    def of(cls, values: Any) -> Self:
        ends = " to ".join(f"{end:.6g}" for end in sorted({values.min(), values.max()}))
        return cls(f"{ends}, by period", tuple(values.tolist()), frozenset([PERIOD]))

    def __call__(self, values: Mapping[str, Any], overflow: Any = "ignore") -> Any:
        return np.asarray(np.take(self.tree, np.rint(values[PERIOD]).astype(int) - 1) + 0.0)


def _value(tree: Tree, values: Mapping[str, Any]) -> Any:
    if not isinstance(tree, tuple):
        return np.asarray(values[tree] if isinstance(tree, str) else tree, float)
    function, *parts = tree
    arguments = (_value(part, values) for part in parts)
    return function(*arguments) if function.nin == 1 else reduce(function, arguments)


def in_order(formulas: Mapping[str, Formula]) -> dict[str, Formula]:
    """Each after those that it uses."""
    uses = {name: sorted(formula.names) for name, formula in formulas.items()}
    try:
        return {
            name: formulas[name]
            for name in graphlib.TopologicalSorter(uses).static_order()
            if name in formulas
        }
    except graphlib.CycleError as error:
        raise InputError(
            f"These formulas go in a circle: {' -> '.join(error.args[1])}. Give one a number."
        ) from None
