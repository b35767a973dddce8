"""The newsvendor's side of the audit: what a quantity brings in, and at what risk, read with SciPy.

One more unit adds h·P(D ≤ q) + (p + ℓ)·P(D > q). With a risk level α, the loss L from leftovers and shortage
counts by its conditional value at risk (CVaR), in the form of Rockafellar and Uryasev:

    CVaR = edge + E[(L - edge)⁺]/α,   where the edge is the value at risk

docs/model/one-period.md has the orders that follow under "One equation" and "The wider model".
"""

from typing import Any

import numpy as np

from remanatlas_kernels.desk.entry import takings_of

from ..batch import Arrays, Choices
from .readings import curve_of


class Selling:
    """The expected sales, loss and marginal values at the quantity q.

    `heads` and `tails` are P(D ≤ q) and P(D > q), each read a little below q and a little above. `last_unit`
    and `next_unit` each hold a lower and an upper bound. `premium` is expected profit less tail profit.
    """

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
        # A quantity below 1e-240 may have come out as 0.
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
        """P(D ≤ x) and P(D > x), for any x, even a negative or an infinite one."""
        head, tail = self._chances(np.clip(x, 0, 1e200))
        return np.where(x < 0, 0.0, head), np.where(x < 0, 1.0, np.where(x < np.inf, tail, 0.0))

    def value(self, head: Any, tail: Any) -> Any:
        """What one more unit brings, if it is left over with the chance `head` and sold with `tail`."""
        return self.case["salvage_value"] * head + (self.case["price"] + self.penalty) * tail

    def _worst(self, q: Any) -> tuple[Any, tuple[Any, Any], tuple[Any, Any], tuple[Any, Any]]:
        """The worst outcomes at q, from the value at risk that the solver proposes.

        Return that edge; the low and the high demand at which the loss equals it; P(D ≤ low); and P(D >
        high). Each chance is a pair, read a little below that demand and a little above.
        """
        edge = takings_of(self.case, self.demand, q, ["edge"])["edge"]
        # Where leftovers or shortages cost nothing, no demand on that side reaches the edge.
        low = np.where(self.margin > 0, q - edge / self.margin, -np.inf)
        high = np.where(self.penalty > 0, q + edge / self.penalty, np.inf)
        low_reach, high_reach = (
            self.rounding * (q + np.where(rate > 0, (edge + self.loss) / rate, 0)) + 1e-240
            for rate in (self.margin, self.penalty)
        )
        below_low = self.chances(low - low_reach)[0], self.chances(low + low_reach)[0]
        return (
            edge,
            (low, high),
            below_low,
            (self.chances(high - high_reach)[1], self.chances(high + high_reach)[1]),
        )

    def _premium(self, q: Any) -> Any:
        """Expected profit less tail profit; NaN if the proposed edge is wrong."""
        level = self.case["risk_level"]
        (edge, (low, high), below_low, above_high) = self._worst(q)
        # The edge is the value at risk if the chance of a greater loss passes α there.
        is_edge = below_low[0] + above_high[1] <= level * (1 + 1e-9)
        is_edge &= (edge == 0) | (below_low[1] + above_high[0] >= level * (1 - 1e-9))
        excess = self.margin * self._sales(np.maximum(low, 0))[1]
        excess = excess + np.where(
            self.penalty > 0, self.penalty * self._sales(np.minimum(high, 1e200))[2], 0
        )
        return np.where(is_edge, edge + excess / level - self.loss, np.nan)

    def _slope(self, q: Any, side: int) -> tuple[Any, Any]:
        """A lower and an upper bound on the slope of tail profit at q. `side` is 0 from below, 1 from above.

        Whatever the edge, the share of leftovers among the worst outcomes lies between two readings: one from
        the low demands, and one from the high.
        """
        level = self.case["risk_level"]
        _, _, below_low, above_high = self._worst(q)
        leftover_share = np.minimum(np.where(self.penalty > 0, below_low[side], self.heads[side]) / level, 1)
        shortage_share = np.minimum(np.where(self.margin > 0, above_high[side], self.tails[side]) / level, 1)
        by_leftovers, by_shortage = (
            self.value(leftover_share, 1 - leftover_share),
            self.value(1 - shortage_share, shortage_share),
        )
        by_leftovers = np.where(self.margin > 0, by_leftovers, by_shortage)
        by_shortage = np.where(self.penalty > 0, by_shortage, by_leftovers)
        return np.minimum(by_leftovers, by_shortage), np.maximum(by_leftovers, by_shortage)
