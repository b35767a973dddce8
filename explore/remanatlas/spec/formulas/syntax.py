"""Arithmetic and logic. A formula is parsed into a tree that only this module walks; it is never run."""

import ast
import graphlib
import math
import re
import reprlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn, Self

import numpy as np

from ...errors import InputError, listing, quietly, suggest
from ...schema.dimensions import PERIOD
from ...schema.families import FAMILIES
from ...schema.parameters import SYMBOLS
from .operations import ARITHMETIC, COMPARISONS, FIRST_FUNCTIONS, FUNCTIONS, OPERATORS, all_of, negated

MAX_LENGTH, MAX_DEPTH = 1000, 50
QUOTED = r"'[^']*'|\"[^\"]*\""
SPELT_OTHERWISE = {
    ast.BitXor: "has ^. Write a power with **.",
    ast.BitAnd: "has &. Write and.",
    ast.BitOr: "has |. Write or.",
    ast.Invert: "has ~. Write not.",
}


@dataclass(frozen=True)
class Option:
    """The condition that a choice has this option, or a member this name."""

    choice: str
    label: str


Tree = float | str | Option | tuple[Any, ...]  # A number, a name, or a function and its arguments.


def is_formula(value: Any) -> bool:
    """Whether this is text, but no number, list or range."""
    if not isinstance(value, str):
        return False
    if "(" in value or re.search(rf"[=!]=\s*({QUOTED})", value):
        return True
    try:
        float(value)
    except ValueError:
        return not re.search(r"[,:]|^\s*$|^[\d. ]+-[\d. ]+$", value)  # 5-100 is a mistyped range.
    return False


def words_in(values: Iterable[Any]) -> set[str]:
    """All that may be a name in the formulas among these values, before any is parsed."""
    texts = (text for value in values for text in (value if isinstance(value, list) else [value])[:100])
    unquoted = (re.sub(QUOTED, "", text) for text in texts if is_formula(text))
    return {word for text in unquoted for word in re.findall(r"\b[A-Za-z]\w*+(?!\s*(?:\(|=[^=]))", text)}


def parse_expression(text: str) -> ast.expr | None:
    """Python's syntax tree of an expression, or None if it cannot be parsed or has a comment."""
    try:
        with quietly():
            return (
                None
                if "#" in re.sub(QUOTED, "", text)
                else ast.parse(" ".join(text.split()), mode="eval").body
            )
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


@dataclass(frozen=True)
class Formula:
    text: str
    tree: Tree
    names: frozenset[str]  # Of numbers.
    options: frozenset[Option] = frozenset()
    is_newer: bool = False  # Than cube format 2.

    @classmethod
    def parse(cls, owner: str, text: str, known: Collection[str]) -> Self:
        """Parse the formula of the key `owner`, which may use the `known` names.

        A condition on its own has no `owner`.

        >>> Formula.parse("cost", "2 * max(p, 3)", ["price"])({"price": 4})
        array(8.)
        """
        reader = _Reader(owner, text, known)
        if len(text) > MAX_LENGTH:
            reader.refuse(f"is longer than {MAX_LENGTH:,} characters. Give its parts names, with define.")
        hint = "Compare with ==." if re.search(r"[^<>=!]=[^=]", text) else "Give a number, or arithmetic."
        tree = reader.read(parse_expression(text) or reader.refuse(f"cannot be read. {hint}"), 1)
        return cls(reader.line, tree, frozenset(reader.names), frozenset(reader.options), reader.is_newer)

    def check_options(self, owner: str, labels: Mapping[str, Collection[str]]) -> None:
        """Refuse a comparison with text that is not among the `labels` of that choice."""
        for option in self.options:
            if option.choice not in labels:
                cause = f"{option.choice} is no choice. {suggest(option.choice, labels)}"
            elif option.label not in (known := labels[option.choice]):
                cause = f"{option.choice} is never {option.label!r}. {suggest(option.label, known)}"
            else:
                continue
            subject = f"{owner} =" if owner else "The condition"
            raise InputError(f"{subject} {reprlib.repr(self.text)} compares with text, but {cause}")

    def __call__(self, values: Mapping[str, Any], overflow: Any = "ignore") -> Any:
        """Evaluate the formula, with NaN where it has no finite value. A choice is given as text."""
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
        return np.asarray(np.take(np.array(self.tree), np.rint(values[PERIOD]).astype(int) - 1) + 0.0)


class _Reader:
    """From Python's tree to ours, with a note of all that is used."""

    def __init__(self, owner: str, text: str, known: Collection[str]) -> None:
        self.owner = owner
        self.line = " ".join(text.split())
        self.known = known
        self.names: set[str] = set()
        self.options: set[Option] = set()
        self.is_newer = False

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(
            f"{self.owner} = {reprlib.repr(self.line)} is not numeric, and as a formula it {cause}"
            if self.owner
            else f"The condition {reprlib.repr(self.line)} {cause}"
        )

    def read(self, node: ast.expr, depth: int) -> Tree:
        """Our tree for a node of Python's. Anything that a formula may not hold is refused."""

        def each(*parts: ast.expr) -> list[Tree]:
            return [self.read(part, depth + 1) for part in parts]

        if depth > MAX_DEPTH:
            self.refuse(f"is more than {MAX_DEPTH} operations deep. Give its parts names, with define.")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return float(number) if abs(number) < 1e308 else self.refuse("overflows.")
            case ast.Name(id=word):
                return self._name(word)
            case ast.BinOp(op=sign) | ast.UnaryOp(op=sign) if type(sign) in SPELT_OTHERWISE:
                self.refuse(SPELT_OTHERWISE[type(sign)])
            case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
                return self._folded(OPERATORS[type(operator)], *each(left, right))
            case ast.UnaryOp(sign, operand):
                return self._folded(OPERATORS[type(sign)], *each(operand))
            case ast.BoolOp(link, conditions):
                return self._folded(OPERATORS[type(link)], *each(*conditions))
            case ast.Compare(ast.Name(word), [ast.Eq() | ast.NotEq() as test], [ast.Constant(str(label))]):
                self.options.add(option := Option(word, label))
                return self._folded(all_of if isinstance(test, ast.Eq) else negated, option)
            case ast.Compare(first, tests, others) if COMPARISONS.keys() >= {*map(type, tests)}:
                pairs = zip(tests, pairwise(each(first, *others)), strict=True)
                steps = [self._folded(COMPARISONS[type(test)], *pair) for test, pair in pairs]
                return self._folded(all_of, *steps) if steps[1:] else steps[0]
            case ast.Call(ast.Name(id=word), arguments, []) if word in FUNCTIONS:
                if len(arguments) not in FUNCTIONS[word].arguments:
                    self.refuse(f"gives {word} the wrong number of arguments.")
                return self._folded(FUNCTIONS[word].work, *each(*arguments))
            case ast.Call():
                self.refuse(f"calls {self._part(node.func)}. The functions are {listing(FUNCTIONS, 20)}.")
            case ast.Attribute(ast.Name(variant), result) if (
                f"{variant}.{SYMBOLS.get(result, result)}" in self.known
            ):
                return self._name(f"{variant}.{SYMBOLS.get(result, result)}")
            case ast.Attribute():
                self.refuse(f"asks for the attribute {node.attr}, which is no result of a variant.")
        self.refuse(
            f"holds {self._part(node)}. Use numbers, names, + - * / **, comparisons, and, or, not, "
            f"and {listing(FUNCTIONS, 20)}."
        )

    def _name(self, word: str) -> Tree:
        """The full name for a word, noted as used, or the value of pi. An unknown word is refused."""
        if (name := SYMBOLS.get(word, word)) in self.known:
            self.names.add(name)
            return name
        if name == "pi":
            self.is_newer = True
            return math.pi
        if name == PERIOD:
            self.refuse("names period, which needs a horizon. Give periods too.")
        if name in FAMILIES:
            self.refuse(f"names the choice {name}. Compare it with an option in quotes.")
        self.refuse(f"names {word}, which is unknown or not given. {suggest(word, self.known)}")

    def _part(self, node: ast.expr) -> str:
        return reprlib.repr(ast.get_source_segment(self.line, node))

    def _folded(self, function: Any, *arguments: Tree) -> Tree:
        """The tree that applies a function to its arguments, or its value if they are all constants."""
        self.is_newer |= function not in (*ARITHMETIC.values(), *(x.work for x in FIRST_FUNCTIONS.values()))
        if not all(isinstance(argument, float) for argument in arguments):
            return function, *arguments
        with np.errstate(all="ignore"):
            value = float(_value((function, *arguments), {}))
        return value if np.isfinite(value) else self.refuse("overflows, or has a part with no value.")


def _value(tree: Tree, values: Mapping[str, Any]) -> Any:
    if isinstance(tree, Option):
        return np.asarray(values[tree.choice] == tree.label, float)
    if not isinstance(tree, tuple):
        return np.asarray(values[tree] if isinstance(tree, str) else tree, float)
    function, *parts = tree
    return function(*(_value(part, values) for part in parts))


def in_order(formulas: Mapping[str, Formula]) -> dict[str, Formula]:
    """The formulas sorted so that each follows those that it uses. A cycle is refused."""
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
