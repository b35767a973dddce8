"""The response of sellers to the offer, as a spec's records show it for the period that follows them:

    E[Q] = cores·(e / usual offer)^k

The exponent is that of drift.py, on the offers or on their ratios to a going price. With it, each period's
cores are moved to the usual offer, and forecast. The curve holds within the offers that were tried, where
the size of the market plays no part. docs/model/estimation.md has it under "The curve".
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..schema.numeric import Floats, show
from .blocks import Blocks
from .drift import LEVEL, Drift, Inseparable, fit_drift, poisson_regression
from .forecast import Forecast, forecast, relative
from .level import level_of_offers

STEEPEST = 20  # No market answers an offer with a greater exponent, so the records are at fault.
NEAR = 0.05  # An offer this close to one that was paid brings about the same cores.


class Offers(NamedTuple):
    """One offer for each period, in the order of time."""

    offers: Floats
    cores: Floats
    times: Floats | None  # In periods, if the records have dates.
    going: Floats | None  # The price against which the offers are measured.

    def first(self, count: int) -> "Offers":
        return Offers(*(None if values is None else values[:count] for values in self))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Response:
    usual: float  # The offer that continues the firm's practice.
    tried: tuple[float, float]
    restated: Floats  # Each period's offer, at the next period's going one.
    market: Forecast  # Of the cores at the usual offer.
    fit: Drift | None = None  # None if the records cannot tell the exponent.
    doubt: str = ""  # Why they cannot.
    ignores_drift: bool = False

    @property
    def cores(self) -> float:
        """At the usual offer. A trace that is left of a dwindling supply is none."""
        cores = float(self.market.ahead[0])
        return cores if cores > 1e-6 * self.market.history.max() else 0.0

    @property
    def exponent(self) -> float:
        """Where the records cannot tell it, the offer is kept, and any serves."""
        return self.fit.exponent if self.fit else 1.0

    def resampled(self, blocks: Blocks, count: int) -> tuple[Floats, Floats]:
        """For each resample of the errors: the refitted exponent, and `count` periods' usual cores."""
        cores = self.market.resampled(blocks, count)
        if self.fit is None:
            return np.ones(blocks.resamples), cores
        design, means, counts = self.fit.design, self.fit.means, self.fit.counts
        periods = len(counts)
        # Residuals are smaller than the errors, by the share of the freedom that the fit has used up.
        widening = np.sqrt(periods / max(periods - design.shape[1], 1))
        errors = relative(np.maximum(1 + widening * (counts / np.maximum(means, 1e-9) - 1), 0))
        refits = poisson_regression(design, means * errors[blocks.periods(periods, periods)])
        return refits.terms[:, 0].clip(0, STEEPEST), cores


def fit_response(records: Offers) -> Response:
    """The curve of the next period. Where the records cannot tell it, only the cores at the usual offer."""
    offers = records.offers if records.going is None else records.offers * (records.going[-1] / records.going)
    times = records.times
    try:
        if not records.cores[offers > 0].any():
            raise Inseparable("no offer brought any cores")
        try:
            fit = fit_drift(offers, records.cores, times)
        except Inseparable:
            if records.going is None or times is None:
                raise
            # The going price explains the drift of the offers, so their slow moves against it can tell.
            times = None
            fit = fit_drift(offers, records.cores, times)
    except Inseparable as reason:
        level = level_of_offers(offers, times, None)
        last = float(offers[-1])
        market = _market(records.cores[level.since :], times)
        return Response(last, (last, last), level.restated, market, doubt=str(reason))
    made = offers > 0
    level = level_of_offers(offers, times, fit)
    # A level that is carried too far must not pass off as tried an offer unlike any that was paid.
    paid = (1 - NEAR) * offers[made].min(), (1 + NEAR) * offers.max()
    moved = np.append(level.restated[made], level.usual).clip(*paid)
    tried = float(moved.min()), float(moved.max())
    if doubt := _doubt_about(fit):
        market = _market(records.cores[level.since :][made[level.since :]], times)
        return Response(level.usual, tried, level.restated, market, doubt=doubt)
    market = _market(records.cores[made] * (level.usual / offers[made]) ** fit.exponent, times)
    return Response(level.usual, tried, level.restated, market, fit, ignores_drift=times is not records.times)


def _doubt_about(fit: Drift) -> str:
    """Why the exponent cannot be used. It is empty if it can."""
    if fit.exponent < -fit.margin - 1e-9:
        return "higher offers brought fewer cores"
    if fit.exponent <= fit.margin + 1e-9:
        low, high = (show(round(fit.exponent + side * fit.margin, 9), 2) for side in (-1, 1))
        return f"its exponent may lie anywhere from {low} to {high} ({100 * LEVEL:g} % interval)"
    if fit.exponent >= STEEPEST:
        return f"its exponent comes out as {show(fit.exponent, 2)}, which is steeper than any market"
    return ""


def _market(cores: Floats, times: Floats | None) -> Forecast:
    """A level that shifts follows a season of returns well enough. Undated rows have only a mean."""
    return forecast(cores, ()) if times is not None else Forecast.plain(cores)
