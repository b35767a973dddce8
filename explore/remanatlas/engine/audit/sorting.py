"""How cores are sorted when a finished unit has a given value, read with SciPy's wear distributions."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..batch import Arrays, Choices
from .readings import curve_of

Line = tuple[Any, Any]  # It earns price - cost·wear.


class Band(NamedTuple):
    """The cores between two wears. Each end has the running share and the running sum of wear."""

    start: Any
    start_wear: Any
    end: Any
    end_wear: Any
    beyond: Any  # 1 - end, with its own digits.

    @property
    def share(self) -> Any:
        return np.maximum(self.end - self.start, 0)

    @property
    def wear(self) -> Any:
        return np.maximum(self.end_wear - self.start_wear, 0)


class Sorting:
    def __init__(self, case: Arrays, choices: Choices) -> None:
        self.case = case
        self.within = curve_of("quality", choices, "audit_within")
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
        low, high = np.asarray(-1.0), np.asarray(np.inf)
        for price, cost, wins_ties in others:
            lead, slope = np.subtract(line[0], price), np.subtract(line[1], cost)
            behind = (lead <= 0) if wins_ties else (lead < 0)
            edge = np.where(lead == 0, np.where((slope > 0) == wins_ties, -1.0, 0.0), lead / slope)
            high = np.minimum(high, np.where(slope > 0, edge, np.where((slope == 0) & behind, -1, np.inf)))
            low = np.maximum(low, np.where(slope < 0, edge, -1))
        (start, _, start_wear), (end, beyond, end_wear) = self.within(low), self.within(high)
        return Band(start, start_wear, end, end_wear, beyond)

    def remanufactured(self, value: Any) -> Band:
        return self._on_top((value, self.case["reman_cost"]), [(*line, True) for line in self.lines.values()])

    def leftovers(self, band: Band) -> tuple[dict[str, Any], Any, Any]:
        """The share on each other route, what they earn, and the size of the sums in that."""
        shares = {}
        income = 0.0
        size = 0.0
        for name, own in self.bands.items():
            both = Band._make([*map(np.maximum, own[:2], band[:2]), *map(np.minimum, own[2:], band[2:])])
            share, wear = own.share - both.share, own.wear - both.wear
            if name == "scrapped":  # A huge fee multiplies it, so it needs its own digits.
                outlets = (np.where(b.share > 0, b.beyond, 1) for key, b in self.bands.items() if key != name)
                share = reduce(np.minimum, outlets, band.beyond)
            price, cost = self.lines[name]
            shares[name] = share
            income = income + price * share - cost * wear
            size = size + (
                np.abs(price) * share
                if name == "scrapped"
                else price * own.end + cost * own.end_wear * (share > 0)
            )
        return shares, income, size

    def core_value(self, value: Any, band: Band) -> tuple[Any, Any]:
        """Of an ungraded core, and the size of the sums in it."""
        _, income, size = self.leftovers(band)
        earned, spent = value * band.share, self.case["reman_cost"] * band.wear + self.case["grading_cost"]
        return earned + income - spent, np.abs(earned) + size + spent

    def greatest_cost(self, lowest: Any, highest: Any) -> Any:
        """Of remanufacturing any core, with what that forgoes."""
        costs = (
            price + (self.case["reman_cost"] - cost) * wear
            for price, cost in self.lines.values()
            for wear in (lowest, highest)
        )
        return reduce(np.maximum, costs)
