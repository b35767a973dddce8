"""Fit the acquisition curve to past offers, and to the cores that they brought in."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.keys import full_names, override
from ..model.labels import align
from ..model.numeric import Floats, as_floats, check_domain, in_full, show
from ..model.plan import solve
from ..model.vocabulary import EXPONENT, NON_NEGATIVE, POSITIVE

log = logging.getLogger(__name__)

FEWEST_OFFERS, MOST_OFFERS = 3, 1_000_000
SEEN_SHARE = 0.3  # Of a fitted market. Below this the curve has hardly begun to level off.
LOG_EXPONENTS = np.log([0.05, EXPONENT.high])
LOG_SCALES = np.array([-30.0, 30.0])  # A scale by the top offer.
SCANNED, MOST_DIPS = 2e7, 8  # Shapes times offers.


class Fit(NamedTuple):
    family: str
    supply: float
    scale: float
    exponent: float = 1.0
    error: float = np.inf  # The standard error of its cores.
    at_bound: bool = False  # Whether it would fit as well, or better, beyond the shapes that are tried.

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
                f"supply must be one number, and at least the {in_full(acquired.max())} cores once acquired."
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
    if (best := fits[0]).at_bound:
        name = "acquisition_exponent" if best.family == "power" else "effort_scale"
        log.warning(
            "The fit stops at a bound of %s, or does as well there: it is %s, and the data do not settle it.",
            *(name, show(best.parameters[name], 4)),
        )
    return fits


def _fit(family: str, offers: Floats, acquired: Floats, supply: Any) -> Fit:
    """Given its shape, the rest of a curve follows exactly. The shape is scanned, and each dip refined."""
    from scipy.optimize import least_squares

    distinct, position, counts = np.unique(offers, return_inverse=True, return_counts=True)
    data, most = _Means(distinct, np.bincount(position, acquired) / counts, counts), acquired.max()
    market = None if supply is None else float(supply)
    if family == "power":
        # It cannot tell its supply from its scale, so any large market serves to judge it.
        curve, ends = partial(_power, data, market or 1e3 * most), LOG_EXPONENTS
    else:
        curve, ends = partial(_exponential, data, market), LOG_SCALES + np.log(distinct[-1])

    def misses(shape: Any) -> Floats:
        return (curve(np.exp(shape).item()).cores(distinct) - data.cores) * np.sqrt(counts) / most

    with np.errstate(all="ignore"):
        shapes = np.linspace(ends[0], ends[1], int(np.clip(SCANNED / distinct.size, 60, 1000)))
        errors = np.nan_to_num([np.sum(misses(shape) ** 2) for shape in shapes], nan=np.inf)
        beside = np.pad(errors, 1, constant_values=np.inf)
        dips = np.flatnonzero((errors <= beside[:-2]) & (errors <= beside[2:]))
        dips = dips[np.argsort(errors[dips], kind="stable")]
        brackets = [(shapes[k], (shapes[max(k - 1, 0)], shapes[: k + 2][-1])) for k in dips[:MOST_DIPS]]
        runs = [
            least_squares(misses, x, bounds=span, xtol=1e-15, ftol=1e-15, gtol=1e-15) for x, span in brackets
        ]
        shape = min([shapes[dips[0]], *(run.x[0] for run in runs)], key=lambda x: np.sum(misses(x) ** 2))
        fit = curve(float(np.exp(shape)))
        squares = np.sum((fit.cores(offers) - acquired) ** 2)
    free = 2 if family == "power" or supply is None else 1
    usable = POSITIVE.low <= fit.scale <= POSITIVE.high or supply is None
    error = float(np.sqrt(squares / (offers.size - free))) if usable else np.inf
    return fit._replace(error=error, at_bound=bool(min(errors[[0, -1]]) <= errors.min() * (1 + 1e-9) + 1e-25))


class _Means(NamedTuple):
    """The distinct offers in ascending order, the mean cores for each, and how often it was made."""

    offers: Floats
    cores: Floats
    counts: Any


def _power(data: _Means, supply: float, exponent: float) -> Fit:
    """The best scale. Between two offers the same ones get all, and the rest is linear in one factor."""
    top, shares, counts = data.offers[-1], data.cores / supply, data.counts
    curve = (data.offers / top) ** exponent
    squares, products = np.cumsum(counts * curve**2), np.cumsum(counts * curve * shares)
    factors = np.clip(products / squares, np.append(1 / curve[1:], 0), 1 / curve)
    gains = counts * (1 - 2 * shares)  # What an offer adds to the squared error once it gets all.
    errors = factors * (factors * squares - 2 * products) + (gains.sum() - np.cumsum(gains))
    best = factors[np.argmin(np.where(np.isfinite(errors), errors, np.inf))]
    return Fit("power", float(supply), float(top * best ** (-1 / exponent)), min(exponent, EXPONENT.high))


def _exponential(data: _Means, supply: float | None, scale: float) -> Fit:
    curve = -np.expm1(-data.offers / scale)
    weights = data.counts * curve
    return Fit("exponential", supply or float(weights @ data.cores / (weights @ curve)), scale)
