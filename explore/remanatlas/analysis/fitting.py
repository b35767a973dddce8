"""Fit the acquisition curve to past offers e, and the cores Q that they brought, by nonlinear least squares.

    minimise   Σ (Q − N·γ(e))²      with   γ = min(e/m, 1)^k   or   γ = 1 − exp(−e/m)

These are the power curve and the exponential one, with the supply N, the scale m and the exponent k. One
parameter is searched for, and the rest follows in closed form (variable projection). With dates, drift.py
first allows for a drift. docs/how-to/fit-a-curve.md describes it under "Fit the curve".
"""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine.plan import solve_keys
from ..errors import InputError
from ..estimation.drift import LEVEL, Drift, Inseparable, fit_drift
from ..estimation.level import level_of_offers
from ..schema.numeric import Floats, as_floats, check_domain, in_full, show
from ..schema.parameters import EXPONENT, NON_NEGATIVE, POSITIVE, SIGNED
from ..spec.keys import full_names, override
from ..spec.labels import align

log = logging.getLogger(__name__)

FEWEST_OFFERS, MOST_OFFERS = 3, 1_000_000
SEEN_SHARE = 0.3  # Of a fitted market. Below this the curve has hardly begun to level off.
LOG_EXPONENTS = np.log([0.05, EXPONENT.high])
LOG_SCALES = np.array([-30.0, 30.0])  # A scale by the top offer.
SCANNED, MOST_DIPS = 2e7, 8  # Shapes times offers.
CLEARLY = 1.2  # A curve fits clearly better if the other's error is so many times its own.
MOSTLY = 0.8  # Of the variance of the offers.
DATED_INDEXES = ("datetime64", "date", "period")
FALLS = "The cores acquired fall, or stay level, as the offer rises, and no acquisition curve does that."
TRY_OFFERS = "Try offers above and below the going one, in turn."


class Fit(NamedTuple):
    """One fitted acquisition curve, of the family "power" or "exponential"."""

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


class Fitting(NamedTuple):
    """Both fitted curves, and their records. With a drift, all is for the period that follows the records."""

    fits: list[Fit]  # The better one first.
    offers: Floats
    cores: Floats
    tried: tuple[float, float]  # The lowest offer and the highest.
    interval: tuple[float, float] | None = None  # Of the power curve's exponent.
    levels: Floats | None = None  # The going offer at each date and in that period, if there is a drift.
    about_time: str = "No dates are used, so a drift in the going offer or in the market is not allowed for."

    def band(self, efforts: Floats) -> tuple[Floats, Floats]:
        """The power curve's cores at these efforts, with its exponent at either end of the interval.

        Both curves pivot about the geometric mean of the offers.
        """
        assert self.interval
        power = next(fit for fit in self.fits if fit.family == "power")
        pivot = np.exp(np.log(self.offers[self.offers > 0]).mean())
        low, high = (power.cores(pivot) * (efforts / pivot) ** max(end, 0) for end in self.interval)
        return np.minimum(low, power.supply), np.minimum(high, power.supply)


class Curve(dict[str, Any]):
    """Parameters for `solve`. Further facts are attributes and not keys, so that ** can unpack it."""

    offers_tried: tuple[float, float]
    exponent_interval: tuple[float, float] | None


def fit_acquisition(
    offers: Any, acquired: Any, supply: float | None = None, *, dates: Any = None, **case: Any
) -> dict[str, Any]:
    """The power curve or the exponential one, whichever fits better, as parameters for `solve`.

    Parameters
    ----------
    offers : array_like
        The effort that was paid for a core, in each of several periods.
    acquired : array_like
        The cores that came in, in each.
    supply : float, optional
        The cores on the market in one period. Only a response that levels off can do without it.
    dates : array_like, optional
        Of each period, as dates, labels or numbers. The fit then allows for a drift in the going offer
        and in the market, and gives the curve of the next period.
    **case
        The rest of the model, if you want a warning when its best effort lies outside the offers.

    Returns
    -------
    dict
        The parameters. Its attribute `offers_tried` has the lowest offer and the highest, and
        `exponent_interval` the 90 % interval of the power curve's exponent, or None where no dates tell
        it.

    Raises
    ------
    InputError
        The data cannot tell the curve. The message says why.

    Examples
    --------
    >>> fit = fit_acquisition([4, 9, 16], [100, 150, 200], supply=500)
    >>> fit["acquisition"], round(fit["acquisition_exponent"], 6), round(fit["effort_scale"], 6)
    ('power', 0.5, 100.0)
    """
    times = None if dates is None else _times(dates, offers)
    if dates is None and getattr(getattr(offers, "index", None), "inferred_type", "") in DATED_INDEXES:
        log.warning("The offers' index has dates, which go unused. To allow for a drift, pass them as dates.")
    if times is not None and len(np.unique(times)) < len(times):
        log.warning("Some dates repeat, yet each record counts as the whole market at that time.")
    fitting = fit_records(*check_records(offers, acquired), supply, times)
    if fitting.interval:
        log.info("%s", fitting.about_time)
    if case:
        best_effort(fitting, full_names(case))
    curve = Curve(fitting.fits[0].parameters)
    curve.offers_tried = fitting.tried
    curve.exponent_interval = fitting.interval
    return curve


def _times(dates: Any, offers: Any) -> Floats:
    """The dates as numbers, in the order of the offers. A Series is paired with them by its labels."""
    if isinstance(dates, str) or np.ndim(dates) != 1 or len(dates) != np.size(offers):
        raise InputError("dates takes a flat list with a date, a label or a number for each offer.")
    if hasattr(dates, "iloc") and hasattr(offers, "iloc"):
        places = dates.to_frame().assign(place=np.arange(len(dates)))["place"]
        dates = dates.iloc[align(dict(offers=offers, dates=places))[0]["dates"].astype(int).ravel()]
    # Larger numbers, such as 202501, are read as dates.
    if np.asarray(dates).dtype.kind in "iuf" and np.max(dates) < 190001:
        return _counted_on(check_domain("dates", np.asarray(dates, float), SIGNED))
    from ..files.readers.offers import times_of

    return times_of(dates)


def _counted_on(numbers: Floats) -> Floats:
    """Number weeks, months or quarters consecutively, where they are in order and restart with each year."""
    steps = np.diff(numbers)
    starts_again = (numbers[1:] == 1) & np.isin(numbers[:-1], (4, 12, 13, 52, 53))
    if ((steps >= 0) | starts_again).all():
        return numbers[0] + np.append(0, np.cumsum(np.where(starts_again, 1, steps)))
    return numbers


def best_effort(fitting: Fitting, case: Mapping[str, Any]) -> Any:
    """The optimal effort for this case under the better curve, with a warning if it is outside the offers."""
    changes = dict(offers_tried=fitting.tried, given_effort=None, given_offered=None)
    return solve_keys(**override(case, fitting.fits[0].parameters | changes), variables="effort").effort


def check_records(offers: Any, acquired: Any) -> tuple[Floats, Floats]:
    """The offers and the cores as two flat arrays. Refuses records that are too few to fit a curve."""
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
    if acquired[offers == 0].any():
        log.warning("Some cores came in without an offer. Both curves start from none, so they miss those.")
    return offers, acquired


def fit_records(offers: Floats, acquired: Floats, supply: Any, times: Floats | None) -> Fitting:
    """Fit both curves to checked records, allowing for a drift if there are `times`, and warn of doubts."""
    if supply is not None:
        market = check_domain("supply", as_floats("supply", supply), POSITIVE)
        if market.ndim or market < acquired.max():
            raise InputError(
                f"supply must be one number, and at least the {in_full(acquired.max())} cores once acquired."
            )
    fitting = (
        _as_they_are(offers, acquired, supply) if times is None else _in_time(offers, acquired, supply, times)
    )
    _check_fits(fitting.fits, fitting.cores, supply)
    return fitting


def _rises(offers: Floats, acquired: Floats) -> bool:
    return bool(np.ptp(acquired) > 0 and np.cov(offers, acquired)[0, 1] > 0)


def _as_they_are(offers: Floats, acquired: Floats, supply: Any, more: str = "") -> Fitting:
    """Fit both curves without a drift. If the cores do not rise, `more` is the advice in the refusal."""
    if not _rises(offers, acquired):
        raise InputError(f"{FALLS} {more or 'Look for another cause, such as the season.'}")
    fits = (_fit(family, offers, acquired, supply) for family in ("power", "exponential"))
    return Fitting(
        sorted(fits, key=lambda fit: fit.error), offers, acquired, (float(offers.min()), float(offers.max()))
    )


def _tried(offers: Floats, times: Floats, drift: Drift) -> tuple[float, float]:
    """The lowest offer and the highest, carried along the going one to the next period."""
    order = np.argsort(times, kind="stable")
    in_order = drift._replace(basis=drift.basis[[*order, -1]])
    restated = level_of_offers(offers[order], times[order], in_order).restated
    return float(restated.min()), float(restated.max())


def _in_time(offers: Floats, acquired: Floats, supply: Any, times: Floats) -> Fitting:
    """Fit both curves to dated records, moved to the next period by the drift.

    The records count as they are where that fits as well as a drift does, or a drift cannot be told.
    """
    try:
        drift = _clear_drift(offers, acquired, times)
    except Inseparable as reason:
        words = f"The offers cannot be told apart from the dates: {reason}. {TRY_OFFERS}"
        pooled = _as_they_are(offers, acquired, supply, words)
        log.warning(
            "%s The curve takes all change in the cores to come from the offers, and may be far off.", words
        )
        return pooled._replace(
            about_time="The offers cannot be told apart from the dates, so no drift is allowed for."
        )
    interval = drift.exponent - drift.margin, drift.exponent + drift.margin
    low, high = (show(end, 3) for end in interval)
    words = f"The exponent lies from {low} to {high} ({100 * LEVEL:g} % interval)."
    if interval[0] <= 0:
        log.warning(
            "%s So the records do not show that a higher offer brings more cores. %s", words, TRY_OFFERS
        )
    if _rises(offers, acquired):
        pooled = _as_they_are(offers, acquired, supply)
        if pooled.fits[0].error <= drift.error + 1e-9 * acquired.max():
            return pooled._replace(interval=interval, about_time=f"The dates show no drift. {words}")
    cause = "That is so with a drift over time allowed for."
    # An exponent this small is a level response, and the scale would divide by it.
    if drift.exponent < 1e-6:
        raise InputError(f"{FALLS} {cause}")
    moved = _as_they_are(drift.offers, drift.cores, supply, cause)
    change = 100 * (drift.levels[-1] / drift.levels[np.argmin(times)] - 1)
    words = (
        "This is the next period's curve, with the drift allowed for. "
        f"The offers' level has moved by {round(change):+} %. {words}"
    )
    return moved._replace(
        fits=_with_the_regression(moved, drift),
        tried=_tried(offers, times, drift),
        interval=interval,
        levels=drift.levels,
        about_time=words,
    )


def _clear_drift(offers: Floats, acquired: Floats, times: Floats) -> Drift:
    """Fit the drift, and raise Inseparable if the offers move too little to tell the exponent."""
    if not acquired[offers > 0].any():
        raise Inseparable("no offer brought any cores")
    drift = fit_drift(offers, acquired, times)
    if drift.margin > abs(drift.exponent) and drift.share_of_the_level > MOSTLY:
        raise Inseparable("the offers move too little around their level")
    return drift


def _with_the_regression(moved: Fitting, drift: Drift) -> list[Fit]:
    """Both fits, with the Poisson regression's power curve first and in place of that of least squares.

    The interval belongs to that curve, so it leads unless it is out of range or least squares does clearly
    better.
    """
    power, exponential = sorted(moved.fits, key=lambda fit: fit.family != "power")
    log_scale = (np.log(power.supply) - drift.log_cores) / drift.exponent
    if abs(log_scale) > np.log(POSITIVE.high) or drift.exponent > EXPONENT.high:
        return moved.fits
    regressed = Fit("power", power.supply, float(np.exp(log_scale)), drift.exponent)
    regressed = regressed._replace(
        error=float(
            np.sqrt(np.sum((regressed.cores(moved.offers) - moved.cores) ** 2) / (moved.cores.size - 2))
        )
    )
    return (
        [regressed, exponential]
        if regressed.error <= CLEARLY * moved.fits[0].error + 1e-9 * moved.cores.max()
        else moved.fits
    )


def _check_fits(fits: list[Fit], acquired: Floats, supply: Any) -> None:
    """Refuse fits that cannot tell a missing supply, and warn of what else the data leave unsettled."""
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
    elif fits[1].error < CLEARLY * fits[0].error:
        log.warning(
            "The two curves fit about equally well, so the data cannot tell which holds beyond the offers."
        )
    if (best := fits[0]).at_bound:
        name = "acquisition_exponent" if best.family == "power" else "effort_scale"
        log.warning(
            "The fit stops at a bound of %s, or does as well there: it is %s, and the data do not settle it.",
            *(name, show(best.parameters[name], 4)),
        )


def _fit(family: str, offers: Floats, acquired: Floats, supply: Any) -> Fit:
    """The least-squares curve of one family.

    Its shape is the power curve's exponent or the exponential's scale, and given that, the rest follows
    exactly. The shape's logarithm is scanned, and the lowest local minima are refined.
    """
    from scipy.optimize import least_squares

    distinct, position, counts = np.unique(offers, return_inverse=True, return_counts=True)
    data = _Means(distinct, np.bincount(position, acquired) / counts, counts)
    most_acquired = acquired.max()
    market = None if supply is None else float(supply)
    if family == "power":
        # A power curve cannot tell its supply from its scale, so any large market serves to judge it.
        curve = partial(_power, data, market or 1e3 * most_acquired)
        log_bounds = LOG_EXPONENTS
    else:
        curve = partial(_exponential, data, market)
        log_bounds = LOG_SCALES + np.log(distinct[-1])

    def residuals(shape: Any) -> Floats:
        return (curve(np.exp(shape).item()).cores(distinct) - data.cores) * np.sqrt(counts) / most_acquired

    with np.errstate(all="ignore"):
        shapes = np.linspace(log_bounds[0], log_bounds[1], int(np.clip(SCANNED / distinct.size, 60, 1000)))
        errors = np.nan_to_num([np.sum(residuals(shape) ** 2) for shape in shapes], nan=np.inf)
        padded = np.pad(errors, 1, constant_values=np.inf)
        minima = np.flatnonzero((errors <= padded[:-2]) & (errors <= padded[2:]))
        minima = minima[np.argsort(errors[minima], kind="stable")]
        brackets = [(shapes[k], (shapes[max(k - 1, 0)], shapes[: k + 2][-1])) for k in minima[:MOST_DIPS]]
        runs = [
            least_squares(residuals, x, bounds=span, xtol=1e-15, ftol=1e-15, gtol=1e-15)
            for x, span in brackets
        ]
        shape = min([shapes[minima[0]], *(run.x[0] for run in runs)], key=lambda x: np.sum(residuals(x) ** 2))
        fit = curve(float(np.exp(shape)))
        squares = np.sum((fit.cores(offers) - acquired) ** 2)
    fitted_count = 2 if family == "power" or supply is None else 1
    usable = POSITIVE.low <= fit.scale <= POSITIVE.high or supply is None
    error = float(np.sqrt(squares / (offers.size - fitted_count))) if usable else np.inf
    # A bound counts if it fits as well as the best scanned shape, to within rounding.
    return fit._replace(error=error, at_bound=bool(min(errors[[0, -1]]) <= errors.min() * (1 + 1e-9) + 1e-25))


class _Means(NamedTuple):
    """The distinct offers in ascending order, the mean cores for each, and how often it was made."""

    offers: Floats
    cores: Floats
    counts: Any


def _power(data: _Means, supply: float, exponent: float) -> Fit:
    """The least-squares power curve with this supply and exponent, whose scale has a closed form.

    While the scale lies between two neighbouring offers, those above it acquire all, and the others' shares
    are linear in the factor (top/scale)^exponent. Each such interval is solved, and the best is taken.
    """
    top = data.offers[-1]
    shares = data.cores / supply
    counts = data.counts
    curve = (data.offers / top) ** exponent
    squares, products = np.cumsum(counts * curve**2), np.cumsum(counts * curve * shares)
    factors = np.clip(products / squares, np.append(1 / curve[1:], 0), 1 / curve)
    gains = counts * (1 - 2 * shares)  # What an offer adds to the squared error once it gets all.
    errors = factors * (factors * squares - 2 * products) + (gains.sum() - np.cumsum(gains))
    best = factors[np.argmin(np.where(np.isfinite(errors), errors, np.inf))]
    return Fit("power", float(supply), float(top * best ** (-1 / exponent)), min(exponent, EXPONENT.high))


def _exponential(data: _Means, supply: float | None, scale: float) -> Fit:
    """The exponential curve with this scale. If no supply is given, it takes that of least squares."""
    curve = -np.expm1(-data.offers / scale)
    weights = data.counts * curve
    return Fit("exponential", supply or float(weights @ data.cores / (weights @ curve)), scale)
