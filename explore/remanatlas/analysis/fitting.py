"""Fit the acquisition curve to past offers, and to the cores that they brought in."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.keys import full_names, override
from ..model.labels import align
from ..model.numeric import Floats, as_floats, check_domain, show
from ..model.plan import solve
from ..model.vocabulary import EXPONENT, NON_NEGATIVE, POSITIVE

log = logging.getLogger(__name__)

FEWEST_OFFERS, MOST_OFFERS = 3, 1_000_000
SEEN_SHARE = 0.3  # Of a fitted market. Below this the curve has hardly begun to level off.


class Fit(NamedTuple):
    family: str
    supply: float
    scale: float
    exponent: float = 1.0
    error: float = np.inf  # The standard error of its cores.

    def cores(self, offers: Floats) -> Floats:
        x = offers / self.scale
        return self.supply * (np.minimum(x, 1) ** self.exponent if self.family == "power" else -np.expm1(-x))

    @property
    def parameters(self) -> dict[str, Any]:
        own = {"acquisition_exponent": self.exponent} if self.family == "power" else {}
        return {"acquisition": self.family, "effort_scale": self.scale, **own, "supply": self.supply}


def fit_acquisition(offers: Any, acquired: Any, supply: float | None = None, **case: Any) -> dict[str, Any]:
    """The power curve or the exponential one, whichever fits better, as parameters for `solve`.

    Args:
        offers: The effort that was paid for a core, in each of several periods.
        acquired: The cores that came in, in each.
        supply: The cores on the market in one period. Only a response that levels off can do without it.
        **case: The rest of the model, if you want a warning when its best effort lies outside the offers.

    Raises:
        ValueError: The data cannot tell the curve. The message says why.

    >>> fit = fit_acquisition([4, 9, 16], [100, 150, 200], supply=500)
    >>> fit["acquisition"], round(fit["acquisition_exponent"], 6), round(fit["effort_scale"], 6)
    ('power', 0.5, 100.0)
    """
    offers, acquired = check_records(offers, acquired)
    best = fit_both(offers, acquired, supply)[0]
    if case:
        best_effort(best, offers, full_names(case))
    return best.parameters


def best_effort(fit: Fit, offers: Floats, case: Mapping[str, Any]) -> Any:
    """With a warning if it lies outside the offers."""
    changes = fit.parameters | dict(offers_tried=offers, given_effort=None, given_offered=None)
    return solve(**override(case, changes), variables="effort").effort


def check_records(offers: Any, acquired: Any) -> tuple[Floats, Floats]:
    given = dict(offers=offers, acquired=acquired)
    offers, acquired = (
        check_domain(name, np.squeeze(as_floats(name, values)), NON_NEGATIVE)
        for name, values in (given | align(given)[0]).items()
    )
    if offers.shape != acquired.shape or offers.ndim > 1 or offers.size > MOST_OFFERS:
        raise InputError(
            f"Give offers and acquired as two flat lists of one length, at most {MOST_OFFERS:,}."
        )
    if (distinct := np.unique(offers[offers > 0]).size) < FEWEST_OFFERS:
        fault = "The offers are all equal" if distinct == 1 < offers.size else "There are too few offers"
        raise InputError(
            f"{fault}, so they cannot tell the curve. It takes {FEWEST_OFFERS} different ones above 0."
        )
    if np.ptp(acquired) == 0 or np.cov(offers, acquired)[0, 1] <= 0:
        raise InputError(
            "The cores acquired fall, or stay level, as the offer rises, and no acquisition curve does that. "
            "Look for another cause, such as the season."
        )
    if acquired[offers == 0].any():
        log.warning("Some cores came in without an offer. Both curves start from none, so they miss those.")
    return offers, acquired


def fit_both(offers: Floats, acquired: Floats, supply: Any) -> list[Fit]:
    """The better one first."""
    if supply is not None:
        market = check_domain("supply", as_floats("supply", supply), POSITIVE)
        if market.ndim or market < acquired.max():
            raise InputError(
                f"supply must be one number, and at least the {show(acquired.max())} cores once acquired."
            )
    fits = sorted(
        (_fit(family, offers, acquired, supply) for family in ("power", "exponential")),
        key=lambda fit: fit.error,
    )
    if supply is None:
        if fits[0].family == "power" or acquired.max() < SEEN_SHARE * fits[0].supply:
            raise InputError(
                "The response does not level off, so the data cannot tell the market size. "
                "Give supply: the cores on the market in one period."
            )
        log.warning(
            "No market size was given. The supply, %s, is only where the curve seems to level off.",
            show(fits[0].supply, 4),
        )
    elif fits[1].error < 1.2 * fits[0].error:
        log.warning(
            "The two curves fit about equally well, so the data cannot tell which holds beyond the offers."
        )
    return fits


def _fit(family: str, offers: Floats, acquired: Floats, supply: Any) -> Fit:
    """Least squares in the logarithms of what is free, from a few starts."""
    from scipy.optimize import least_squares

    top, most, is_power = offers.max(), acquired.max(), family == "power"
    # A power curve cannot tell its supply from its scale, so any large market serves to judge it.
    market = float(supply) if supply is not None else 1e3 * most if is_power else None

    def curve(x: Floats) -> Fit:
        if is_power:  # By its height at the top offer, which hardly depends on the exponent.
            height, exponent = np.exp(x)
            return Fit(family, market or 0, top * height ** (-1 / exponent), exponent)
        return Fit(family, market or most * np.exp(x[1]), top * np.exp(x[0]))

    def misses(x: Floats) -> Floats:
        return (curve(x).cores(offers) - acquired) / most

    if is_power:
        starts, bounds = (
            [[np.log(most / (market or 1)), k] for k in (-1, 0, 1)],
            ([-60, -3], [60, np.log(EXPONENT.high)]),
        )
    else:
        starts, bounds = (
            [[k] if market else [k, 0.5] for k in (-2, 0, 3)],
            ([-30] * (1 if market else 2), [30] * (1 if market else 2)),
        )
    with np.errstate(all="ignore"):
        runs = [
            least_squares(misses, start, bounds=bounds, xtol=1e-15, ftol=1e-15, gtol=1e-15)
            for start in starts
        ]
    best = min(runs, key=lambda run: run.cost)
    fit, error = curve(best.x), most * np.sqrt(2 * best.cost / (offers.size - best.x.size))
    usable = POSITIVE.low <= fit.scale <= POSITIVE.high or supply is None
    return Fit(
        family, float(fit.supply), float(fit.scale), float(fit.exponent), float(error) if usable else np.inf
    )
