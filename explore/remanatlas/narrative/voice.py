"""How a plan's numbers are said: to how many digits, in which currency, and for what period."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from ..schema.numeric import rounded, show
from ..schema.parameters import MONEY, NUMBER, Unit
from ..spec.problem import Problem

WHOLE_FROM, CENTS_BELOW = 20, 100


@dataclass(frozen=True)
class Voice:
    is_rounded: bool = False
    currency: str = ""
    period: str = "period"

    @classmethod
    def of(cls, problem: Problem, is_rounded: bool = False) -> Self:
        return cls(is_rounded or problem.is_discretised, problem.currency, problem.record_period or "period")

    def __call__(self, value: Any) -> str:
        return rounded(value) if self.is_rounded else show(value, 6)

    def count(self, value: Any) -> str:
        """A firm that names its currency counts real things, of which a few digits are enough."""
        if (self.is_rounded or self.currency) and WHOLE_FROM <= abs(value) < 1e15:
            return f"{value:,.0f}"
        return show(value, 2) if self.currency else self(value)

    def amount(self, value: Any) -> str:
        """Money, where a heading has the currency."""
        has_cents = self.currency and 1 <= abs(value) < (CENTS_BELOW if self.is_rounded else 1e13)
        return f"{value:,.2f}".removesuffix(".00") if has_cents else self(value)

    def money(self, value: Any) -> str:
        if len(self.currency) == 1 and not self.currency.isalpha():
            return f"{'-' if value < 0 else ''}{self.currency}{self.amount(abs(value))}"
        return f"{self.amount(value)} {self.currency}".strip()

    def share(self, value: Any) -> str:
        digits = 3 if 0.99 < value < 1 else 2  # So that only all is 100 %.
        return f"{100 * value:,.0f} %" if value >= 1 else f"{min(float(show(100 * value, digits)), 99.9):g} %"

    def figure(self, value: Any, unit: Unit) -> str:
        """For a cell of a table, whose heading has the currency."""
        if value == math.inf:
            return "∞"
        if unit == MONEY:
            return self.amount(value)
        return self(value) if unit == NUMBER else self.count(value)

    def in_currency(self, label: str) -> str:
        return f"{label} ({self.currency})" if self.currency else label

    @property
    def each(self) -> str:
        """To follow a flow, where the period has a name."""
        return "" if self.period == "period" else f" a {self.period}"


def joined(words: Sequence[str]) -> str:
    """
    >>> joined(["A"]), joined(["A", "B", "C"])
    ('A', 'A, B and C')
    """
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def width_of(text: str) -> int:
    """The letters that a text takes up, where an East Asian one counts as two.

    >>> width_of("Oven"), width_of("冷蔵庫")
    (4, 6)
    """
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


def capitalised(words: str) -> str:
    """The other letters stay as they are, since they may be a user's."""
    return words[:1].upper() + words[1:]
