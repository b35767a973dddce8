"""Forecast a series by Bayesian model averaging over the models of structural.py.

Every period is forecast from those before it, with the weights that they alone give. So the errors of the
whole method are known on periods that it had not seen, and they give the spread. docs/model/estimation.md
describes it under "Forecast demand".
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from ..schema.numeric import Floats
from .blocks import Blocks
from .structural import SHAPES, Filtered, Season, filtered

FEWEST_FOR_A_PATTERN = 6  # Periods with any demand, since zeros that line up would pass for an exact one.
MOST_PERIODS = 400  # Only the latest count, since the work grows with their cube.
FEWEST_ERRORS = 12
MOST_DRAWN = 2000  # Errors, in one resample.
WEEKS_A_YEAR = 365.25 / 7
# The lengths of a season, by the period. Rows without one may have any.
CYCLES: dict[str | None, tuple[float, ...]] = {
    "day": (7,),
    "week": (WEEKS_A_YEAR,),
    "month": (12,),
    "quarter": (4,),
    "year": (),
    None: (4, 7, 12, WEEKS_A_YEAR),
}
CYCLES_TO_SHOW = 1.2  # With fewer, a season cannot be told from a level that bends.
PRIOR_ODDS = 0.2  # Of each kind of pattern, against its absence. They keep patterns out of noise.
MOST_GROWTH = 10  # No forecast exceeds the greatest past value by more than this factor.
QUIET = 0.25  # A period whose forecast is below this share of the mean has no telling relative error.
PATTERNS = ("a level that shifts", "a trend", "a season")


@dataclass(frozen=True, eq=False)
class Forecast:
    history: Floats
    expected: Floats  # For each period from those before it, and then for the periods ahead.
    chances: Floats  # For each of those forecasts: that there is any pattern, and then that there is each.
    # For each model, at the end of the whole history:
    weights: Floats
    nexts: Floats  # Its own forecast.
    influences: Floats

    @classmethod
    def plain(cls, history: Floats) -> Self:
        """The mean, for a history that has no order, or is to be pooled."""
        count = len(history)
        mean = history.mean(keepdims=True)
        drawn = min(count, MOST_DRAWN)
        # Fewer errors with a greater influence each make the same variance.
        influences = np.full((1, drawn), (drawn * count) ** -0.5)
        chances = np.broadcast_to(np.zeros(1 + len(PATTERNS)), (count + 1, 1 + len(PATTERNS)))
        return cls(history, np.broadcast_to(mean, count + 1), chances, np.ones(1), mean, influences)

    @property
    def ahead(self) -> Floats:
        return self.expected[len(self.history) :]

    @property
    def is_plain(self) -> bool:
        return bool(self.chances[len(self.history), 0] < 0.5)

    @property
    def patterns(self) -> list[str]:
        """Those that are more likely than not, or else the likeliest, unless the history is plain."""
        chances = self.chances[len(self.history), 1:]
        least = np.inf if self.is_plain else min(0.5, chances.max())
        return [name for name, chance in zip(PATTERNS, chances, strict=True) if chance >= least]

    @property
    def errors(self) -> Floats:
        """Demand over its forecast, in the later periods and with a mean of 1. A plain history is its own."""
        count = len(self.history)
        ratios = self.history
        if not self.is_plain:
            # Early forecasts had seen too little, and would overstate the spread.
            later = slice(min(count // 2, max(count - FEWEST_ERRORS, FEWEST_FOR_A_PATTERN // 2)), count)
            expected = self.expected[later]
            is_telling = expected > QUIET * expected.mean()
            ratios = self.history[later][is_telling] / expected[is_telling]
        return ratios / ratios.mean() if ratios.any() else np.ones(1)

    @property
    def outcomes(self) -> Floats:
        """Equally likely demands, around the mean forecast of the periods ahead."""
        if self.is_plain:
            return self.history
        # The errors of an exact pattern fall together, since no grid of stock could resolve them.
        errors = self.errors.round(5)
        return self.ahead.mean() * errors / errors.mean()

    def after(self, count: int) -> Self:
        """The forecast that was made when only so many periods were known."""
        return replace(self, history=self.history[:count], expected=self.expected[: count + 1])

    def resampled(self, blocks: Blocks, count: int) -> Floats:
        """`count` values for each resample of the errors, around the mean that it gives.

        Which model holds is in doubt too, so the resamples are shared out among them by their weights.
        """
        errors = self.errors
        models = self.weights.cumsum().searchsorted(blocks.levels * self.weights.sum())
        misses = errors[blocks.periods(len(errors), self.influences.shape[1])] - 1
        means = self.nexts[models] * np.maximum(1 + (misses * self.influences[models]).sum(axis=1), 0)
        return means[:, None] * relative(errors[blocks.periods(len(errors), count)])


def relative(rows: Floats) -> Floats:
    """Each row over its mean. A row of zeros becomes one of ones."""
    means = rows.mean(axis=-1, keepdims=True)
    return np.divide(rows, means, out=np.ones(rows.shape), where=means > 0)


def forecast(history: Floats, cycles: tuple[float, ...], ahead: int = 1) -> Forecast:
    """That of the periods after a history, which is in the order of time and may have seasons so long."""
    return _forecast(history[-MOST_PERIODS:].astype(float).tobytes(), cycles, ahead)


@lru_cache(16)  # A loop over cases brings the same history each time.
def _forecast(values: bytes, cycles: tuple[float, ...], ahead: int) -> Forecast:
    history = np.frombuffer(values)
    count = len(history)
    seen = np.arange(count + 1)
    seasons = [Season(cycle, *shape) for cycle in cycles for shape in SHAPES]
    is_too_bare = np.append(0, np.cumsum(history > 0)) < FEWEST_FOR_A_PATTERN
    groups = []
    for season in None, *seasons:
        needed = CYCLES_TO_SHOW * season.cycle if season else 0
        if count >= needed:
            group = filtered(history, ahead, season, len(seasons))
            is_too_early = is_too_bare | (seen < needed)
            group.log_likelihoods[group.patterns.any(axis=1)[:, None] & is_too_early] = -np.inf
            groups.append(group)
    models = Filtered(*map(np.concatenate, zip(*groups, strict=True)))
    scores = models.log_likelihoods / _lumpiness(history) + models.log_priors[:, None]
    weights = _as_weights(scores + np.log(PRIOR_ODDS) * models.patterns.sum(axis=1)[:, None])
    has_a_pattern = models.patterns.any(axis=1)
    chances = weights.T @ np.column_stack([has_a_pattern, models.patterns])
    # As the history grows, each forecast is made from one more period. Those ahead are made from all.
    known = np.minimum(np.arange(count + ahead), count)
    means = np.append(0, history.cumsum() / seen[1:])[known]
    greatest = np.append(0, np.maximum.accumulate(history))[known]
    forecasts = np.where(has_a_pattern[:, None], models.forecasts.clip(0, MOST_GROWTH * greatest), means)
    expected = np.where(chances[known, 0] < 0.5, means, (weights[:, known] * forecasts).sum(axis=0))
    # A pattern that is not proved may still be there, so the odds against it do not lessen the doubt.
    return Forecast(
        history, expected, chances, _as_weights(scores[:, -1]), forecasts[:, count], models.influences
    )


def _as_weights(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max(axis=0))
    return weights / weights.sum(axis=0)


def _lumpiness(history: Floats) -> Floats:
    """By how much the evidence so far is to be cut, since a few large orders would look like a pattern.

    It goes by the kurtosis, once that is well above the 3 of normal noise.
    """
    values = (history - history[0]) / (np.ptp(history) or 1)
    mean, second, third, fourth = (np.cumsum(values**k) / np.arange(1, len(values) + 1) for k in (1, 2, 3, 4))
    variance = second - mean**2
    kurtosis = (fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4) / (variance**2 + 1e-200)
    return np.append(1, np.maximum((kurtosis - 1) / 3, 1))
