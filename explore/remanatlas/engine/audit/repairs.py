"""What becomes of a firm's real cores, whose repairs may fail and whose grades may err.

The solver turns such a workshop into a plain one. This does not: it counts attempts, and reads the wear that
the cores of each grade really have. With the yield y, an attempt on a core of wear X earns

    y·(w - c₀) + (1 - y)·r - c·X

docs/model/supply.md has this under "Repairs that fail" and "Grading that errs".
"""

from functools import reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from remanatlas_kernels.names import TIE
from remanatlas_kernels.tables.choice import wear_range

from ..batch import Arrays, Choices
from .readings import curve_of
from .sorting import Band, Sorting

BLUR = 1e-9  # Of a share of the cores.


class Use(NamedTuple):
    """For each core that is acquired."""

    tried: Any
    wear: Any  # Summed over those that are tried.
    income: Any  # From those that are not.
    routes: dict[str, Any]  # Their shares.
    threshold: tuple[Any, Any]  # A lower and an upper bound.
    doubt: Any  # The share of cores whose route hangs on a tie.


class OneYield:
    """All repairs succeed at the same rate. A `value` is w - c₀, and `good` the good units for a core."""

    def __init__(self, case: Arrays, choices: Choices) -> None:
        self.case = case
        self.success = case.get("repair_yield", 1.0)
        self.accuracy = case.get("grading_accuracy", 1.0)
        self.best_graded = curve_of("quality", choices, "audit_best")
        self.graded_within = curve_of("quality", choices, "audit_within")
        self.mean = self.best_graded(np.ones(()))[1]
        self.ends = [self._real_wear(1.0, grade) for grade in wear_range(choices["quality"])]
        self.sorting = Sorting(case, choices, self._within)

    def _real_wear(self, share: Any, summed_grades: Any) -> Any:
        return self.accuracy * summed_grades + (1 - self.accuracy) * self.mean * share

    def _within(self, wear: Any) -> tuple[Any, Any, Any]:
        """The cores whose grades let one expect at most this wear: their share, the rest, and their wear."""
        beyond_chance = wear - (1 - self.accuracy) * self.mean
        grade = np.where(
            self.accuracy > 0, beyond_chance / self.accuracy, np.where(beyond_chance >= 0, np.inf, -1)
        )
        share, rest, summed_grades = self.graded_within(grade)
        return share, rest, self._real_wear(share, summed_grades)

    def _of_an_attempt(self, value: Any) -> Any:
        return self.success * value + (1 - self.success) * self.case["scrap_value"]

    def at(self, value: Any) -> tuple[Any, Any, Any]:
        """The good units for a core, a core's worth, and the size of the terms in that worth."""
        band = self.sorting.remanufactured(self._of_an_attempt(value))
        return self.success * band.share, *self.sorting.core_value(self._of_an_attempt(value), band)

    def good_by_the_rule(self) -> Any:
        return self.success * self.graded_within(self.case["given_threshold"] * (1 + TIE))[0]

    def least_gain(self, value: Any) -> Any:
        """What a good unit gains on the dearest core."""
        return (self._of_an_attempt(value) - self.sorting.greatest_cost(*self.ends)) / self.success

    def _are_ungraded_routes_tied(self) -> Any:
        """Whether grades tell nothing, and only rounding decides between two routes for all cores."""
        earnings = [(price - cost * self.mean, np.abs(price)) for price, cost in self.sorting.lines.values()]
        ties = (np.abs(a - b) <= TIE * (size + other) for (a, size), (b, other) in combinations(earnings, 2))
        return reduce(np.logical_or, ties, np.False_) & (self.accuracy == 0)

    def use(self, good: Any, values: tuple[Any, Any]) -> Use:
        """The best use that makes these good units, if their value lies between the two `values`."""
        tried = np.minimum(good / self.success, 1)
        start: Any = np.zeros(())
        doubt: Any = 0.0
        if "given_threshold" not in self.case and len(self.sorting.lines) > 1:
            # Of the cores that only break even, the least worn are taken.
            inner, outer = (self.sorting.remanufactured(self._of_an_attempt(value)) for value in values)
            start = np.minimum(np.clip(inner.end - tried, outer.start, inner.start), 1 - tried)
            start = np.where((tried > 0) & (self.accuracy > 0), start, 0.0)
            doubt = np.clip(np.minimum(inner.start - outer.start, outer.end - inner.end), 0, 1)
        doubt = np.maximum(doubt, self._are_ungraded_routes_tied())
        end = np.minimum(start + tried, 1)
        start_wear, end_wear = (self._real_wear(x, self.best_graded(x)[1]) for x in (start, end))
        beyond = np.where(end < 1 - 10 * TIE, 1 - end, 0.0)
        routes, income, _ = self.sorting.leftovers(Band(start, start_wear, end, end_wear, beyond))
        least, most = (self.best_graded(np.clip(end + side * (doubt + BLUR), 0, 1))[0] for side in (-1, 1))
        return Use(tried, end_wear - start_wear, income, routes, (least, most), doubt)


class YieldsByGrade:
    """Each grade has its own yield. The methods are those of `OneYield`."""

    def __init__(self, case: Arrays, choices: Choices) -> None:
        grades = choices["quality"].grades
        assert grades is not None
        self.case = case
        accuracy = np.ravel(case.get("grading_accuracy", 1.0))[0]
        # By true grade and by given grade: the share of all cores.
        mix = np.outer(grades.shares, grades.shares) * (1 - accuracy) + np.diag(grades.shares) * accuracy
        self.grades = grades.wear
        self.shares = grades.shares
        self.good = grades.yields @ mix
        self.wear = grades.wear @ mix
        self.is_allowed = grades.wear <= np.ravel(case.get("given_threshold", np.inf))[0] * (1 + TIE)

    def _gains(self, value: Any) -> list[Any]:
        """For each core acquired, what trying each grade gains over scrapping it."""
        surplus = value - self.case["scrap_value"]
        return [
            good * surplus - self.case["reman_cost"] * wear
            for good, wear in zip(self.good, self.wear, strict=True)
        ]

    def at(self, value: Any) -> tuple[Any, Any, Any]:
        gains = self._gains(value)
        good = sum(own * (gain > 0) for own, gain in zip(self.good, gains, strict=True))
        gain = sum(np.maximum(gain, 0) for gain in gains)
        scrap, grading = self.case["scrap_value"], self.case["grading_cost"]
        return good, gain + scrap - grading, gain + np.abs(value) + np.abs(scrap) + grading

    def good_by_the_rule(self) -> Any:
        return self.good[self.is_allowed].sum()

    def least_gain(self, value: Any) -> Any:
        return value - self.case["scrap_value"] - self.case["reman_cost"] * (self.wear / self.good).max()

    def use(self, good: Any, values: tuple[Any, Any]) -> Use:
        costs = np.where(self.is_allowed, self.wear / self.good, np.inf)
        tried = wear = doubt = surely = perhaps = np.zeros(np.shape(good))
        for k in np.flatnonzero(self.is_allowed):
            # Grades whose good units cost the same may be taken in any order.
            ties = np.isclose(costs, costs[k], rtol=TIE, atol=0)
            part = (good - self.good[(costs < costs[k]) & ~ties].sum()) / self.good[ties].sum()
            tried = tried + self.shares[k] * part.clip(0, 1)
            wear = wear + self.wear[k] * part.clip(0, 1)
            doubt = doubt + self.shares[k] * (ties.sum() > 1) * ((part > 0) & (part < 1))
            surely = np.maximum(surely, self.grades[k] * (part > (BLUR if ties.sum() == 1 else 1 - BLUR)))
            perhaps = np.maximum(perhaps, self.grades[k] * (part > -BLUR))
        rest = np.where(tried < 1 - 10 * TIE, 1 - tried, 0.0)
        return Use(tried, wear, self.case["scrap_value"] * rest, {"scrapped": rest}, (surely, perhaps), doubt)


def repairs_of(case: Arrays, choices: Choices) -> OneYield | YieldsByGrade:
    return OneYield(case, choices) if choices["quality"].grades is None else YieldsByGrade(case, choices)
