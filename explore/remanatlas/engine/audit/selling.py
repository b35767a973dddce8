"""What a quantity brings in, and at what risk, read with SciPy's demand distributions."""

from typing import Any

import numpy as np

from remanatlas_kernels.desk.entry import takings_of

from ..batch import Arrays, Choices
from .readings import curve_of


class Selling:
    """Each pair is read a little below the quantity, and a little above."""

    def __init__(self, case: Arrays, choices: Choices, q: Any, rounding: float) -> None:
        self.case = case
        self.demand = choices["demand"]
        self.rounding = rounding
        self._chances, self._sales = (
            curve_of("demand", choices, name) for name in ("audit_chances", "audit_sales")
        )
        self.margin = case["price"] - case["salvage_value"]
        self.penalty = case["shortage_penalty"]
        self.sold, self.unsold, self.short = self._sales(q)
        self.loss = self.margin * self.unsold + self.penalty * self.short
        less = np.maximum(q * (1 - rounding) - 1e-240, 0)
        more = q * (1 + rounding) + 1e-240
        self.heads, self.tails = zip(self.chances(less), self.chances(more), strict=True)
        before, after = map(self.value, self.heads, self.tails)
        before = np.array([before] * 2)
        after = np.array([after] * 2)
        self.premium = np.zeros(())
        if "risk_level" in case and self.demand.name != "fixed":
            cautious = case["risk_level"] < 1
            before = np.where(cautious, self._slope(less, 0), before)
            after = np.where(cautious, self._slope(more, 1), after)
            self.premium = np.where(cautious, self._premium(q), 0.0)
        self.last_unit, self.next_unit = before, after  # Bounds on what each adds to the objective.

    def chances(self, x: Any) -> tuple[Any, Any]:
        head, tail = self._chances(np.clip(x, 0, 1e200))
        return np.where(x < 0, 0.0, head), np.where(x < 0, 1.0, np.where(x < np.inf, tail, 0.0))

    def value(self, head: Any, tail: Any) -> Any:
        return self.case["salvage_value"] * head + (self.case["price"] + self.penalty) * tail

    def _worst(self, q: Any) -> tuple[Any, tuple[Any, Any], tuple[Any, Any], tuple[Any, Any]]:
        """The proposed edge of the worst losses, the two demands with it, and the chances beyond each."""
        edge = takings_of(self.case, self.demand, q, ["edge"])["edge"]
        low = np.where(self.margin > 0, q - edge / self.margin, -np.inf)
        high = np.where(self.penalty > 0, q + edge / self.penalty, np.inf)
        low_reach, high_reach = (
            self.rounding * (q + np.where(rate > 0, (edge + self.loss) / rate, 0)) + 1e-240
            for rate in (self.margin, self.penalty)
        )
        lefts = self.chances(low - low_reach)[0], self.chances(low + low_reach)[0]
        return (
            edge,
            (low, high),
            lefts,
            (self.chances(high - high_reach)[1], self.chances(high + high_reach)[1]),
        )

    def _premium(self, q: Any) -> Any:
        """Expected profit less tail profit; NaN if the proposed edge is wrong."""
        level = self.case["risk_level"]
        (edge, (low, high), lefts, shorts) = self._worst(q)
        is_edge = lefts[0] + shorts[1] <= level * (1 + 1e-9)
        is_edge &= (edge == 0) | (lefts[1] + shorts[0] >= level * (1 - 1e-9))
        excess = self.margin * self._sales(np.maximum(low, 0))[1]
        excess = excess + np.where(
            self.penalty > 0, self.penalty * self._sales(np.minimum(high, 1e200))[2], 0
        )
        return np.where(is_edge, edge + excess / level - self.loss, np.nan)

    def _slope(self, q: Any, side: int) -> tuple[Any, Any]:
        """Whatever the edge, the share of leftovers among the worst lies between its two readings."""
        level = self.case["risk_level"]
        _, _, lefts, shorts = self._worst(q)
        left = np.minimum(np.where(self.penalty > 0, lefts[side], self.heads[side]) / level, 1)
        short = np.minimum(np.where(self.margin > 0, shorts[side], self.tails[side]) / level, 1)
        by_left, by_short = self.value(left, 1 - left), self.value(1 - short, short)
        by_left = np.where(self.margin > 0, by_left, by_short)
        by_short = np.where(self.penalty > 0, by_short, by_left)
        return np.minimum(by_left, by_short), np.maximum(by_left, by_short)
