"""Tell when a history has a trend or a season, which pooling it into one distribution would hide.

A pattern is a few curves over time. It is clear if they fit a large swing, and more than chance allows. An F
test decides that, and trusts the periods less where neighbours move together. Demand is often too lumpy for
that test, so unless it leaves no doubt, the history must also beat many shuffles of itself.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from ...schema.numeric import Floats, rounded

FEWEST, MOST = 12, 20_000  # Periods. More than that is no series in time.
CHANCE = 2e-5
SWING, EXPLAINED = 0.2, 0.15  # The least range of a pattern over the mean, and its least share of variance.
EVEN = 0.2  # Noise below this share of the median is no lumpy demand.
STAGES = 4  # The last of them is the recent one.
SHUFFLED = 400_000  # Values in all the shuffles together.
SEASONS: dict[str | None, tuple[float, ...]] = {
    "day": (7, 365.25),
    "week": (365.25 / 7,),
    "month": (12,),
    "quarter": (4,),
    "year": (),
    **dict.fromkeys(("row", None), (4, 7, 12, 52)),  # Rows with dates, and rows without.
}


def pattern_in(values: Floats, period: str | None) -> str:
    """A sentence on the pattern, or none. Without a `period`, the values are in the order of their rows."""
    return _describe(values.tobytes(), period) if FEWEST <= len(values) <= MOST else ""


@lru_cache(16)  # A loop over cases brings the same history each time.
def _describe(history: bytes, period: str | None) -> str:
    """The sentence on a trend or season in a history, or "". Its floats come as bytes, for the cache."""
    values = np.frombuffer(history)
    steps = np.diff(values)
    time = np.arange(len(values))
    if period is None and ((steps >= 0).all() or (steps <= 0).all()):  # Sorted, and so not by time.
        return ""
    winsorised = np.clip(values, *np.quantile(values, [0.05, 0.95]))
    stage = time * STAGES // len(values)
    # A trend is a straight line, or a level for each stage.
    trends = [time[:, None] / len(values), _levels(stage)]
    seasons = []
    # A season is a sine wave, or a level for each part of its cycle. It needs nearly two cycles to show.
    for length in (length for length in SEASONS[period] if len(values) > 1.7 * length):
        angle = 2 * np.pi * time / length
        parts = int(min(length, 13))
        seasons += [np.stack([np.sin(angle), np.cos(angle)], 1), _levels(time * parts // length % parts)]
    has_season = any(_is_clear(winsorised, curves, trends[:1]) for curves in seasons)
    # A season can pass for a trend, so one that is there is always allowed for.
    has_trend = any(_is_clear(winsorised, curves, seasons[::2], alone=not has_season) for curves in trends)
    if not (has_trend or has_season):
        return ""
    means = np.bincount(stage, values) / np.bincount(stage)
    recent = values[stage == STAGES - 1]
    # It counts as a trend if the change from first stage to last is over half the range of the stages.
    trend = "a trend" if np.ptp(means) < 2 * abs(means[-1] - means[0]) else "a level that shifts"
    shown = [words for words, is_there in ((trend, has_trend), ("a season", has_season)) if is_there]
    return (
        f"shows {' and '.join(shown)}, but is pooled into one "
        f"distribution. The mean of its last {len(recent):,} {period or 'row'}s is {rounded(recent.mean())}, "
        f"and of all {len(values):,} it is {rounded(values.mean())}."
    )


def _levels(groups: Any) -> Floats:
    """An indicator column for each group but the first."""
    return (groups[:, None] == np.arange(1, groups.max() + 1)).astype(float)


def _is_clear(values: Floats, curves: Floats, others: list[Floats], alone: bool = True) -> bool:
    """Whether the regressors `curves` explain a large and significant part of the values.

    It is enough that they do so beside any one set of `others`, or, if `alone`, beside just a constant.
    """
    for other in [curves[:, :0]] * alone + others:
        basis = np.linalg.qr(np.column_stack([np.ones(len(values)), other, curves]))[0]
        controls, tested = np.split(basis, [1 + other.shape[1]], axis=1)
        residuals = values - controls @ (values @ controls)
        fit = tested @ (residuals @ tested)
        noise = residuals - fit
        freedom = (tested.shape[1], len(values) - basis.shape[1])
        explained = fit @ fit
        # The small term keeps a perfect fit from dividing by zero.
        unexplained = noise @ noise + 1e-12 * (values @ values)
        is_large = np.ptp(fit) > SWING * abs(values.mean()) and fit.var() > EXPLAINED * values.var()
        if (
            is_large
            and freedom[1] >= FEWEST - 3
            and (f_ratio := explained / freedom[0] / (unexplained / freedom[1])) > 2
        ):
            from scipy.special import fdtrc

            autocorrelation = np.clip(noise[1:] @ noise[:-1] / unexplained, 0, 0.99)
            # Autocorrelation r leaves a share (1 - r) / (1 + r) of the periods as independent evidence.
            p_value = fdtrc(*freedom, f_ratio * (1 - autocorrelation) / (1 + autocorrelation))
            # Two Decembers can fall together in a shuffle, but not in demand that is otherwise so even.
            is_beyond_doubt = p_value < CHANCE**2 and noise.std() < EVEN * np.median(values)
            if is_beyond_doubt or (p_value < CHANCE and _beats_its_shuffles(values, controls, tested)):
                return True
    return False


def _beats_its_shuffles(values: Floats, known: Floats, own: Floats) -> bool:
    """A permutation test: whether hardly any shuffle of the values is fitted as well as they are.

    The statistic is the share that the `own` curves explain of what the `known` ones leave. Both have
    orthonormal columns.
    """
    # The first row keeps the true order.
    orders = np.tile(values, (SHUFFLED // len(values), 1))
    orders[1:] = np.random.default_rng(0).permuted(orders[1:], axis=1)
    explained, before = (((orders @ curves) ** 2).sum(axis=1) for curves in (own, known))
    shares = explained / (values @ values * (1 + 1e-12) - before)
    return bool((shares[1:] > shares[0] * (1 - 1e-9)).mean() < CHANCE)
