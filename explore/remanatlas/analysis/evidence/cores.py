"""A workshop's cores in a few classes of wear, and what a repair of each costs, yields and takes."""

from typing import Any, NamedTuple, Self

import numpy as np

from remanatlas_kernels.names import OUTLETS, TIE

from ...engine.resolving import ResolvedCase
from ...engine.supply.wear import wear_in_equal_shares
from ...schema.numeric import Floats
from ...spec.distributions.samples import Observations, Rows
from ...spec.problem import Problem

MOST_CLASSES = 50
FINE_SHARES = 2000  # In which a continuous wear is read, before it is classed.


class Classes(NamedTuple):
    """Each named grade is a class. Other wear is cut into classes of about equal shares."""

    wear: Floats  # The mean of each.
    shares: Floats
    allowed: Floats  # The part of each that a given threshold takes in.
    worst: Floats
    grades: list[str]  # Their names, if they have any.

    @classmethod
    def of(cls, workshop: Problem) -> Self:
        case = ResolvedCase.of(workshop)
        threshold = case.number("given_threshold", np.inf) * (1 + TIE)
        data = records_of_wear(workshop)
        if data and data.grades:
            grades = [*data.grade_weights]
            wear, weights = np.array([(data.grades[name], data.grade_weights[name]) for name in grades]).T
            return cls(wear, weights / weights.sum(), 1.0 * (wear <= threshold), wear, grades)
        if data:
            wear, weights = data.values, data.weights
        else:
            wear = wear_in_equal_shares(case.for_kernels()[1]["quality"], FINE_SHARES)
            weights = np.ones(FINE_SHARES)
        places: Any = np.arange(len(wear))
        if len(wear) > MOST_CLASSES:
            middles = (weights.cumsum() - weights / 2) / weights.sum()
            places = np.unique((MOST_CLASSES * middles).astype(int), return_inverse=True)[1]
        totals = np.bincount(places, weights)
        return cls(
            np.bincount(places, weights * wear) / totals,
            totals / totals.sum(),
            np.bincount(places, weights * (wear <= threshold)) / totals,
            wear[np.cumsum(np.bincount(places)) - 1],
            [],
        )

    def places(self, data: Observations, rows: Rows) -> Any:
        """The class of each of these records."""
        if not self.grades:
            return self.worst.searchsorted(rows.values)
        # A grade that no core has can only be on rows without weight.
        return np.array([self.grades.index(x) if x in self.grades else 0 for x in data.grades])[rows.grades]

    def shares_in(self, data: Observations) -> Floats:
        """The mix in other records of the same cores."""
        weights = np.bincount(self.places(data, data.rows), data.rows.weights, len(self.wear))
        return weights / weights.sum()


class Repairs(NamedTuple):
    """For one core of each class."""

    good: Floats  # The units that a repair gives.
    cost: Floats  # Of a repair, less the scrap of a failure.
    hours: Floats
    other: Floats  # What the core brings if it is not repaired.

    @classmethod
    def of(cls, case: ResolvedCase, classes: Classes) -> Self:
        number = case.number

        def as_graded(values: Floats) -> Floats:
            accuracy = number("grading_accuracy", 1.0)
            return accuracy * values + (1 - accuracy) * (classes.shares @ values)

        wear = as_graded(classes.wear)
        good = np.full(len(wear), number("repair_yield", 1.0))
        if case.yields:
            good = as_graded(np.array([case.yields[name] for name in classes.grades]))
        other = np.full(len(wear), number("scrap_value"))
        for price, cost in OUTLETS[:2], OUTLETS[2:]:
            if case.has(price):
                other = np.maximum(other, number(price) - number(cost) * wear)
        return cls(
            good,
            number("reman_cost") * wear + number("base_cost") * good - number("scrap_value") * (1 - good),
            number("reman_hours") * wear + number("base_hours") * good,
            other,
        )

    def unit_costs(self, hour_price: float) -> Floats:
        """What a good unit from each class costs, with the income that it gives up."""
        return (self.cost + self.other + hour_price * self.hours) / self.good


def records_of_wear(workshop: Problem | ResolvedCase) -> Observations | None:
    return workshop.samples["quality"] if workshop.choices["quality"] == "empirical" else None


def mix_by_period(classes: Classes, data: Observations, period: str) -> tuple[Any, Floats]:
    """The periods in which dated cores were graded, as pandas' ordinals, and the shares in each."""
    rows = data.rows
    periods, row_periods = np.unique(ordinals(rows.days, period), return_inverse=True)
    weights = np.zeros((len(periods), len(classes.wear)))
    np.add.at(
        weights, (row_periods, classes.places(data, rows)), 1.0 if rows.weights is None else rows.weights
    )
    has_cores = weights.any(axis=1)
    return periods[has_cores], weights[has_cores] / weights[has_cores].sum(axis=1, keepdims=True)


def ordinals(days: Any, period: str) -> Any:
    import pandas as pd

    from ...files.dates.periods import PERIODS

    return pd.DatetimeIndex(days.astype("M8[s]")).to_period(PERIODS[period]).asi8
