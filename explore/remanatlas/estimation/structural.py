"""Structural time series models (Harvey), each as a covariance over time:

    y(t) = level(t) + trend(t) + season(t) + noise      or the same for log y(t)

The inverse of its Cholesky factor gives what a Kalman filter would: the forecast of every period from those
before it, and the likelihood. docs/model/estimation.md describes them under "Forecast demand".
"""

from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..schema.numeric import Floats

# All variances are in units of the noise's. The greatest ones let a series without noise be met exactly.
UNKNOWN_LEVEL = 1e6
LEVEL_STEPS = (0.005, 0.05, 0.5, 5)
# The variance of the first slope, and of its steps.
TRENDS = ((2e-4, 0), (0.05, 0), (1e4, 0), (0.01, 4e-4))
# The variance of a season, the width of its features in radians, and the cycles over which it changes.
SHAPES = (
    (0.3, 1.0, np.inf),
    (2, 1.2, np.inf),
    (15, 1.2, np.inf),
    (1.5, 0.3, 50),
    (15, 0.3, 50),
    (1e4, 0.3, np.inf),
)


class Season(NamedTuple):
    cycle: float  # In periods.
    size: float
    width: float
    life: float


class Filtered(NamedTuple):
    """A row for each model."""

    forecasts: Floats  # Of each period from those before it, and then of the periods ahead.
    log_likelihoods: Floats  # Of no period, of the first one, and so on to all.
    log_priors: Floats  # With each kind of pattern as likely as its absence.
    patterns: Any  # Whether it has a level that shifts, a trend and a season.
    influences: (
        Floats  # How each past period's error moves the next one's true mean, as far as it is unknown.
    )


def filtered(history: Floats, ahead: int, season: Season | None, seasons: int) -> Filtered:
    """All models with this season, which is one of so many: first for the history, then for its logarithm."""
    count = len(history)
    inverses, reaches, influences, patterns = _factors(count, ahead, season)
    spreads = 1 / inverses.diagonal(axis1=1, axis2=2)
    logs = np.log(np.where(history > 0, history, 1))
    values = np.array([history, logs])[:, None]
    start = values[..., :1]
    innovations = (inverses @ (values - start)[:, 0].T).transpose(2, 0, 1)
    later = start + (innovations[:, :, None] @ reaches)[:, :, 0]
    forecasts = np.concatenate([values - innovations * spreads, later], axis=-1)

    def so_far(terms: Floats) -> Floats:
        """The first period only sets the level."""
        return np.concatenate([np.zeros((*terms.shape[:-1], 2)), terms[..., 1:].cumsum(axis=-1)], axis=-1)

    # The noise's variance is integrated out.
    freedom = so_far(np.ones(count))
    squares = so_far(innovations**2)
    log_likelihoods = -freedom / 2 * np.log(squares + 1e-200) - so_far(np.log(spreads))
    log_likelihoods[1] -= so_far(logs)
    log_likelihoods[1, :, 1:][:, np.logical_or.accumulate(history <= 0)] = -np.inf
    # The mean of a lognormal lies above its median.
    variances = (squares[1] / np.maximum(freedom, 1))[:, np.minimum(np.arange(count + ahead), count)]
    forecasts[1] = np.exp(np.minimum(forecasts[1] + variances / 2, 700))
    log_priors = -(patterns @ np.log([len(LEVEL_STEPS), len(TRENDS), max(seasons, 1)]))
    twice = (np.concatenate([rows, rows]) for rows in (log_priors, patterns, influences))
    return Filtered(np.concatenate(forecasts), np.concatenate(log_likelihoods), *twice)


@lru_cache(1)  # The sources of one firm have series of one length.
def _factors(count: int, ahead: int, season: Season | None) -> tuple[Floats, Floats, Floats, Any]:
    """For each level and trend: what turns a series into innovations, and those into the periods ahead."""
    from scipy.linalg import lapack

    times = np.arange(count + ahead, dtype=float)
    past = times[: count + 1, None]  # With the next period.
    earlier = np.minimum(past, times)
    apart = np.abs(past - times)
    shared = UNKNOWN_LEVEL + (apart == 0)
    if season:
        likeness = -2 * (np.sin(np.pi * apart / season.cycle) / season.width) ** 2
        shared += season.size * np.exp(likeness - apart / (season.life * season.cycle))
    bends = earlier**2 * (earlier / 3 + apart / 2)  # The covariance of an integrated random walk.
    inverses = []
    reaches = []
    influences = []
    patterns = []
    for step, (slope, bend) in product((0, *LEVEL_STEPS), ((0, 0), *TRENDS)):
        covariance = shared + step * earlier + slope * past * times + bend * bends
        inverse = lapack.dtrtri(np.linalg.cholesky(covariance[:, : count + 1]), lower=True)[0]
        weights = -inverse[count, :count] / inverse[count, count]
        # The next period's mean is in doubt through the noise in the past, and through its own steps.
        doubt = max(inverse[count, count] ** -2 - 1, 0)
        inverses.append(inverse[:count, :count])
        reaches.append(inverse[:count, :count] @ covariance[:count, count:])
        influences.append(weights * np.sqrt(doubt / (weights @ weights)))
        patterns.append((step > 0, slope > 0, season is not None))
    return np.array(inverses), np.array(reaches), np.array(influences), np.array(patterns)
