"""How cores are sorted when a finished unit has a given value, read with SciPy's wear distributions.

Each route earns a line in the wear X, and a core takes their upper envelope. With o(X) the best route other
than remanufacturing, an ungraded core is worth

    v = E[max(w - c₀ - c·X, o(X))] - g

docs/model/one-period.md has this under "The wider model".
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..batch import Arrays, Choices
from .readings import curve_of

Line = tuple[Any, Any]  # A route's price and cost: a core on it earns price - cost·wear.


class Band(NamedTuple):
    """The cores between two wears. At each end t it holds the share F(t), and the sum of wear ∫₀ᵗ x dF."""

    start: Any
    start_wear: Any
    end: Any
    end_wear: Any
    beyond: Any  # 1 - end, computed directly so that it keeps its digits near 0.

    @property
    def share(self) -> Any:
        return np.maximum(self.end - self.start, 0)

    @property
    def wear(self) -> Any:
        return np.maximum(self.end_wear - self.start_wear, 0)


class Sorting:
    """The routes other than remanufacturing: each one's line, and the band where it beats the rest."""

    def __init__(self, case: Arrays, choices: Choices, within: Callable[[Any], Any] | None = None) -> None:
        """From a wear t, `within` gives F(t), 1 - F(t) and ∫₀ᵗ x dF. By default it is the family's own."""
        self.case = case
        self.within = within or curve_of("quality", choices, "audit_within")
        self.lines: dict[str, Line] = {"scrapped": (case["scrap_value"], 0.0)}
        for name, word in ("reused", "reuse"), ("refurbished", "refurbish"):
            if f"{word}_price" in case:
                self.lines[name] = case[f"{word}_price"], case.get(f"{word}_cost", 0.0)
        # Between grades, a slight favour settles a tie: for scrap, and then for reuse.
        favour = 1e-14 if choices["quality"].name == "empirical" else 0
        self.bands = {}
        for rank, (name, (price, cost)) in enumerate(self.lines.items()):
            others = [
                (other + favour * (rank - k) * (np.abs(other) + np.abs(price)), other_cost, k < rank)
                for k, (other, other_cost) in enumerate(self.lines.values())
                if k != rank
            ]
            self.bands[name] = self._on_top((price, cost), others)

    def _on_top(self, line: Line, others: list[tuple[Any, Any, bool]]) -> Band:
        """The band of wear in which `line` beats the `others`, each as (price, cost, wins ties)."""
        low, high = np.asarray(-1.0), np.asarray(np.inf)  # -1 lies below any wear.
        for price, cost, wins_ties in others:
            # The line is ahead by lead - slope·wear, so the two cross at the wear lead/slope.
            lead, slope = np.subtract(line[0], price), np.subtract(line[1], cost)
            behind = (lead <= 0) if wins_ties else (lead < 0)
            crossing = np.where(lead == 0, np.where((slope > 0) == wins_ties, -1.0, 0.0), lead / slope)
            high = np.minimum(
                high, np.where(slope > 0, crossing, np.where((slope == 0) & behind, -1, np.inf))
            )
            low = np.maximum(low, np.where(slope < 0, crossing, -1))
        (start, _, start_wear), (end, beyond, end_wear) = self.within(low), self.within(high)
        return Band(start, start_wear, end, end_wear, beyond)

    def remanufactured(self, value: Any) -> Band:
        """The band in which remanufacturing beats every other route, if a unit is worth `value` = w - c₀."""
        return self._on_top((value, self.case["reman_cost"]), [(*line, True) for line in self.lines.values()])

    def leftovers(self, band: Band) -> tuple[dict[str, Any], Any, Any]:
        """What becomes of the cores outside the remanufactured `band`, per core acquired.

        Return the share on each other route, their income, and the size of the terms in that, for judging
        rounding.
        """
        shares = {}
        income = 0.0
        size = 0.0
        for name, route_band in self.bands.items():
            overlap = Band._make(
                [*map(np.maximum, route_band[:2], band[:2]), *map(np.minimum, route_band[2:], band[2:])]
            )
            share, wear = route_band.share - overlap.share, route_band.wear - overlap.wear
            if name == "scrapped":  # A huge fee multiplies this share, so avoid cancellation in it.
                outlets = (np.where(b.share > 0, b.beyond, 1) for key, b in self.bands.items() if key != name)
                share = reduce(np.minimum, outlets, band.beyond)
            price, cost = self.lines[name]
            shares[name] = share
            income = income + price * share - cost * wear
            size = size + (
                np.abs(price) * share
                if name == "scrapped"
                else price * route_band.end + cost * route_band.end_wear * (share > 0)
            )
        return shares, income, size

    def core_value(self, value: Any, band: Band) -> tuple[Any, Any]:
        """The worth v of an ungraded core if `band` is remanufactured, and the size of the terms in it."""
        _, income, size = self.leftovers(band)
        earned, spent = value * band.share, self.case["reman_cost"] * band.wear + self.case["grading_cost"]
        return earned + income - spent, np.abs(earned) + size + spent

    def greatest_cost(self, lowest: Any, highest: Any) -> Any:
        """The most that remanufacturing any core costs, with the income that it forgoes on another route.

        That is convex in the wear, so it is greatest at the `lowest` or the `highest`.
        """
        costs = (
            price + (self.case["reman_cost"] - cost) * wear
            for price, cost in self.lines.values()
            for wear in (lowest, highest)
        )
        return reduce(np.maximum, costs)
