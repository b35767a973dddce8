"""Poisson regression of the cores Q on the offer e, with a drift over time t:

    log E[Q] = a + k·log e + drift(t)

Where the going offer drifts, only the offers' moves around it tell the exponent k. The drift is a line with
a few bends and jumps. The standard errors are Newey and West's, so the counts need be neither Poisson nor
independent. docs/model/estimation.md describes it under "The curve".
"""

from typing import Any, NamedTuple

import numpy as np

from ..schema.numeric import Floats

LEVEL = 0.9  # Of the interval.
STRETCHES, DATES_A_STRETCH = (1, 2, 4, 8, 13), 6  # The numbers of straight stretches that a drift may have.
MOST_FOR_THE_OFFERS = 4  # With more, the level of the offers would follow the trials themselves.
MOST_JUMPS, MOST_WITH_JUMPS = 4, 20_000  # The second is of records.
FEWEST_DATES, FEWEST_UNDATED = 5, 3
LEAST_MOVE = 0.002  # A standard deviation of the offers' logarithms.
RIDGE = 1e-13


class Drift(NamedTuple):
    """The fitted regression, with the curve and the records carried to the period that follows them."""

    exponent: float
    margin: float  # Half the width of the exponent's interval.
    log_cores: float  # At an offer of 1.
    offers: Floats  # Each record's move, applied to that period's level.
    cores: Floats  # What they would have brought then.
    levels: Floats  # The going offer at each record's date, and last in that period.
    error: float  # The standard error of a record's cores.
    design: Floats  # A row for each record with an offer, in the order of time.
    counts: Floats  # Their cores.
    means: Floats  # As fitted.
    basis: Floats  # Of the drift: a row for each record, and last for the next period.

    @property
    def share_of_the_level(self) -> float:
        """The share of the variance of the log offers that is due to their level, not to moves around it."""
        made = self.offers > 0
        level, moves = np.log(self.levels[:-1][made]).var(), np.log(self.offers[made]).var()
        return float(level / (level + moves))


class Inseparable(Exception):
    """The records cannot tell the offers from the dates. The message says why."""


class _Regression(NamedTuple):
    """A Poisson regression's coefficients (`terms`), its fitted mean for each record, and its deviance.

    Several regressions lie along a first axis, and their deviances are summed.
    """

    terms: Floats
    means: Floats
    deviance: float


def fit_drift(offers: Floats, cores: Floats, times: Floats | None) -> Drift:
    """Regress the cores on the offers and a drift. Raises Inseparable if the two cannot be told apart.

    Offers of 0 say nothing of the exponent, and are left out. Without `times`, there is no drift.
    """
    made = offers > 0
    if times is not None:
        order = np.argsort(times[made], kind="stable")
        _check_moves(offers[made][order], times[made][order])
    elif made.sum() < FEWEST_UNDATED:
        raise Inseparable(f"there are fewer than {FEWEST_UNDATED} offers")
    drift = _regress(offers, cores, times)
    if np.log(drift.offers[made]).std() < LEAST_MOVE:
        raise Inseparable("the offers hardly move" if times is None else "the offers follow a smooth path")
    return drift


def scaled(times: Floats) -> Floats:
    """The records' times from 0 to 1, and then that of the next period."""
    dates = np.unique(times)
    upcoming = dates[-1] + np.median(np.diff(dates))
    return (np.append(times, upcoming) - dates[0]) / np.ptp(dates)


def schwarz(curves: Floats, values: Floats) -> float:
    """The Bayesian information criterion of a least-squares fit."""
    residuals = values - curves @ np.linalg.lstsq(curves, values)[0]
    # The 1e-12 keeps the logarithm finite for a perfect fit.
    return len(values) * np.log(residuals.var() + 1e-12) + np.log(len(values)) * curves.shape[1]


def _regress(offers: Floats, cores: Floats, times: Floats | None) -> Drift:
    made = np.flatnonzero(offers > 0)
    basis = np.ones((len(offers) + 1, 1))
    if times is not None:
        made = made[np.argsort(times[made], kind="stable")]
        basis = _best_curves(scaled(times), made, np.log(offers[made]), cores[made], len(np.unique(times)))
    log_offers = np.log(offers[made])
    log_levels = basis @ np.linalg.lstsq(basis[made], log_offers)[0]
    design = np.column_stack([log_offers - log_offers.mean(), basis[made]])
    fit = poisson_regression(design, cores[made])
    freedom = max(len(made) - design.shape[1], 1)
    exponent = float(fit.terms[0])
    drift = basis @ fit.terms[1:]
    log_level_change = log_levels[-1] - log_levels[:-1]
    return Drift(
        exponent=exponent,
        margin=_margin(design, cores[made], fit.means),
        log_cores=float(drift[-1] - exponent * log_offers.mean()),
        offers=offers * np.exp(log_level_change),
        # The clip keeps a wild drift from overflowing.
        cores=cores * np.exp(np.clip(drift[-1] - drift[:-1] + exponent * log_level_change, -50, 50)),
        levels=np.exp(log_levels),
        error=float(np.sqrt(np.sum((cores[made] - fit.means) ** 2) / freedom)),
        design=design,
        counts=cores[made],
        means=fit.means,
        basis=basis,
    )


def _check_moves(offers: Floats, times: Floats) -> None:
    """Raise Inseparable if dates are too few, or offers only rise or only fall. Records are in time order."""
    if len(np.unique(times)) < FEWEST_DATES:
        raise Inseparable(f"there are fewer than {FEWEST_DATES} dates")
    steps = np.diff(offers)
    if (steps[np.diff(times) == 0] != 0).any():  # Different offers on one date tell the exponent best of all.
        return
    if not steps.any():
        raise Inseparable("the offer never changed")
    if (steps >= 0).all() or (steps <= 0).all():
        raise Inseparable(f"the offers only ever {'rise' if steps.sum() > 0 else 'fall'}")


def hats(places: Floats, stretches: int) -> Floats:
    """The hat functions (linear B-splines) at these places, for even stretches of 0 to 1: a column a knot.

    The last stretch runs on beyond 1.
    """
    position = places * stretches
    below = np.minimum(position.astype(int), stretches - 1)
    values = np.zeros((len(places), stretches + 1))
    rows = np.arange(len(places))
    values[rows, below] = below + 1 - position
    values[rows, below + 1] = position - below
    return values


def _best_curves(places: Floats, made: Any, logs: Floats, cores: Floats, dates: int) -> Floats:
    """Choose the basis of the drift: hat functions and jumps as columns, with a row for each of `places`.

    The cores choose the jumps, and the bends by Akaike's criterion. If the log offers (`logs`) ask for more
    bends by Schwarz's, they get them. `places` are scaled times, and `made` indexes those with an offer.
    """
    splines = [hats(places, count) for count in STRETCHES if count == 1 or count * DATES_A_STRETCH <= dates]
    # Every knot needs two records near it, except in the straight line.
    splines = [x for x in splines if x is splines[0] or (x[made] > 0.25).sum(axis=0).min() > 1]
    price = 3 * np.log(len(made)) + 2  # Of a jump, whose date is searched for. A bend costs 2, as for Akaike.
    trials = [_with_jumps(spline, places, made, logs, cores, price) for spline in splines]
    dispersion = _dispersion(trials[-1][1], cores)
    costs = [
        fit.deviance / dispersion + 2 * spline.shape[1] + price * jumps.shape[1]
        for spline, (jumps, fit) in zip(splines, trials, strict=True)
    ]
    for_cores = int(np.argmin(costs))
    candidates = [np.column_stack([spline, trials[for_cores][0]]) for spline in splines]
    allowed_for_offers = sum(spline.shape[1] <= MOST_FOR_THE_OFFERS + 1 for spline in splines)
    for_offers = int(np.argmin([schwarz(curves[made], logs) for curves in candidates[:allowed_for_offers]]))
    return candidates[max(for_cores, for_offers)]


def _with_jumps(
    line: Floats, places: Floats, made: Any, logs: Floats, cores: Floats, price: float
) -> tuple[Floats, _Regression]:
    """Add jumps to the basis `line`, one by one, while each cuts the scaled deviance by at least `price`.

    Returns a column for each jump, and the regression with them.
    """
    jumps = line[:, :0]
    design = np.column_stack([logs - logs.mean(), line[made]])
    fit = poisson_regression(design, cores)
    while jumps.shape[1] < MOST_JUMPS and DATES_A_STRETCH + design.shape[1] < len(made) <= MOST_WITH_JUMPS:
        jump = places >= _likeliest_jump(design, cores, fit.means, places[made])
        wider = np.column_stack([design, jump[made]])
        better = poisson_regression(wider, cores)
        if fit.deviance - better.deviance < price * _dispersion(better, cores):
            break
        jumps = np.column_stack([jumps, jump])
        design = wider
        fit = better
    return jumps, fit


def _likeliest_jump(design: Floats, counts: Floats, means: Floats, places: Floats) -> float:
    """The time at which a jump has the greatest score statistic, with two records on either side."""

    def from_each_on(values: Floats) -> Floats:
        return np.cumsum(values[::-1], axis=0)[::-1]

    weighted = design * means[:, None]
    covariances = from_each_on(weighted)
    variances = from_each_on(means) - np.sum(
        covariances @ np.linalg.pinv(design.T @ weighted) * covariances, axis=1
    )
    scores = from_each_on(counts - means) ** 2 / np.maximum(variances, 1e-9 * means.sum())
    # No jump can part records of the same date.
    scores[1:][np.diff(places) == 0] = 0
    return float(places[2 + np.argmax(scores[2:-1])])


def _dispersion(fit: _Regression, counts: Floats) -> float:
    """The quasi-Poisson dispersion: deviance per degree of freedom, kept above 0 for a perfect fit.

    Counts of 0 have a deviance far below their variance, and would let any run of them pass for a jump.
    """
    least = 1e-9 * counts.mean() if counts.all() else min(counts[counts > 0].min(initial=1), 1)
    return float(max(fit.deviance / (len(counts) - len(fit.terms)), least))


def poisson_regression(design: Floats, counts: Floats) -> _Regression:
    """Fit log E[counts] = design @ terms by Newton's method, for one series of counts or for each row."""
    means = (counts + counts.mean()) / 2 + 1e-40
    terms = np.zeros((*counts.shape[:-1], design.shape[1]))
    # It shortens a step that the counts do not settle, and leaves the root where it is.
    ridge = RIDGE * means.sum(axis=-1).max() * np.eye(design.shape[1])
    slopes = means * np.log(means) + counts - means  # The first step is from these means, and not from terms.
    for _ in range(50):
        curvature = (design.T * means[..., None, :]) @ design + ridge
        step = np.linalg.solve(curvature, (slopes @ design)[..., None])[..., 0]
        terms += step
        previous_means = means
        means = np.exp(np.minimum(np.maximum(terms @ design.T, -100), 100))  # Finite, and above 0.
        slopes = counts - means
        # The error after a step is about the square of that step.
        if np.abs(means - previous_means).max() <= 1e-7 * counts.max():
            break
    deviance = 2 * np.sum(counts * np.log(np.where(counts > 0, counts / means, 1)) - (counts - means))
    return _Regression(terms, means, max(float(deviance), 0.0))


def _margin(design: Floats, counts: Floats, means: Floats) -> float:
    """Half the width of the first coefficient's confidence interval, by Newey and West's standard error.

    Each residual is enlarged for its leverage, as in HC3, since short records would understate the error.
    """
    from scipy.special import stdtrit

    weights = design @ np.linalg.pinv(design.T @ (design * means[:, None]))
    leverage = np.minimum(means * np.sum(weights * design, axis=1), 0.99)
    influences = weights[:, 0] * (counts - means) / (1 - leverage)
    # This is Newey and West's rule of thumb for the lags, which get Bartlett's weights.
    lags = int(4 * (len(counts) / 100) ** (2 / 9))
    autocovariance = sum(
        2 * (1 - lag / (lags + 1)) * influences[lag:] @ influences[:-lag] for lag in range(1, lags + 1)
    )
    variance = influences @ influences + max(autocovariance, 0.0)
    return float(stdtrit(len(counts) - design.shape[1], (1 + LEVEL) / 2) * np.sqrt(variance))
