"""A problem as it would have been in a past period: fitted to the records before that period alone."""

from collections.abc import Callable

import numpy as np

from remanatlas_kernels.names import EFFORT_BOUNDS

from ...engine.resolving import ResolvedCase
from ...estimation.response import Offers
from ...spec.distributions.samples import Observations
from ...spec.offers import FittedOffers
from ...spec.problem import Member, Problem
from .cores import ordinals


def restated(offers: FittedOffers) -> Offers:
    """The offers at the next period's level, since a spec's prices and costs are those of that period."""
    records = offers.records
    if records.going is None:
        return records._replace(offers=offers.response.restated)
    going = np.full(len(records.going), records.going[-1])
    return records._replace(offers=records.offers * (going / records.going), going=going)


def with_workshops(problem: Problem, change: Callable[[Problem], tuple[Problem, set[str]]]) -> Problem:
    """The problem with each workshop changed. The change also names the keys that are now its own."""
    if not problem.parts:
        return change(problem)[0]
    parts = {}
    for name, (firm, own) in problem.parts.items():
        changed, keys = (with_workshops(firm, change), set()) if firm.parts else change(firm)
        parts[name] = Member(changed, own | keys)
    return problem.with_parts(parts)


class Past:
    """One workshop's records, from which it is fitted anew for each period."""

    def __init__(self, workshop: Problem) -> None:
        self.offers = workshop.offers
        self.records = restated(workshop.offers) if workshop.offers else None
        self.samples = workshop.samples
        self.is_free = workshop.choices["acquisition"] == "fixed"
        numbers = ResolvedCase.of(workshop).numbers
        fitted = workshop.offers.keys if workshop.offers else EFFORT_BOUNDS
        self.bounds = {key: float(numbers[key]) for key in EFFORT_BOUNDS if key in numbers.keys() - {*fitted}}
        days = workshop.samples["quality"].rows.days if "quality" in workshop.samples else None
        self.graded_in = None if days is None else ordinals(days, workshop.record_period or "")

    def recorded(self, period: int) -> tuple[float, float] | None:
        """The offer of a period and its cores, if that period has a record."""
        if self.records is None or not (found := np.flatnonzero(self.records.times == period)).size:
            return None
        return float(self.records.offers[found[0]]), float(self.records.cores[found[0]])

    def offers_before(self, period: int) -> FittedOffers | None:
        """The fit to earlier records. If they cannot tell the curve, it keeps the offer that was paid."""
        if self.offers is None or self.records is None or self.records.times is None:
            return None
        count = int(self.records.times.searchsorted(period))
        earlier = self.records.first(count) if count else self.records.first(1)._replace(cores=np.zeros(1))
        recorded = self.recorded(period)
        return self.offers.refitted(earlier, recorded[0] if recorded else None)

    def numbers(self, offers: FittedOffers) -> dict[str, float]:
        """The curve and the bounds of that fit, and the usual offer as `given_effort`."""
        numbers = offers.numbers
        if self.is_free:
            return dict(supply=offers.response.cores, given_effort=0.0)
        if "core_price" in numbers:  # Nothing was paid so far, and the curve has no cores for that.
            return dict(supply=0.0, effort_low=0.0, effort_high=0.0, given_effort=0.0)
        if offers.response.doubt:
            return numbers
        low = self.bounds.get(
            "effort_low", min(numbers["effort_low"], self.bounds.get("effort_high", np.inf))
        )
        high = self.bounds.get("effort_high", max(numbers["effort_high"], low))
        return numbers | dict(effort_low=low, effort_high=high)

    def todays_offer(self, workshop: Problem, period: int) -> dict[str, float]:
        """What to give the `workshop` of today's path, unless it has its offer.

        Past trials are no part of today's rule. But without a curve, only the recorded offer has returns.
        """
        assert self.offers
        recorded = self.recorded(period)
        if self.offers.response.doubt and recorded:
            return dict(given_effort=recorded[0])
        return {} if workshop.has("given_effort") else dict(given_effort=self.offers.numbers["given_effort"])

    def wear_before(self, period: int) -> dict[str, Observations]:
        """Its samples, with only the earlier grades. Without dates, or any earlier one, all stay."""
        if self.graded_in is None:
            return self.samples
        wear = self.samples["quality"]
        rows = wear.rows.where(self.graded_in < period)
        if len(rows.values) and (rows.weights is None or rows.weights.any()):
            return self.samples | {"quality": wear.of_rows(rows)}
        return self.samples

    def demand_before(self, period: int) -> Observations:
        demand = self.samples["demand"]
        later = int(demand.history.index.asi8[-1] - period + 1)
        if demand.forecast:
            return demand.of_forecast(demand.forecast.after(len(demand.forecast.history) - later))
        return demand.of_rows(demand.rows.where(slice(-later)))
