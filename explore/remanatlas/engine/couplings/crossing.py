"""The one price that a batch shares: root finding in a bracket, for a rising residual that may jump.

    find the least price x with  excess(x) ≥ 0

The bracket is narrowed by Chandrupatla's method of inverse quadratic interpolation.
docs/architecture.md describes it under "Couplings".
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..batch import MemberBatch

MOST_STEPS = 300
HINTED_STEPS = 30  # Only so many steps may aim at a jump.
GROWTH = 8.0  # An upper end that is too low rises by this multiple of its size.
MOST_RISES = 17
# On a larger grid, cases this far apart go first, and the rest start from them.
GRID_POINTS = 10_000
STRIDE = 8
# The rows of a reading: a trial price, the residual there, and a hint from which to locate a jump.
PRICE, EXCESS, NOTE = range(3)


class Crossing(NamedTuple):
    """The search for the root in every case of a batch. Its arrays are flat, with an entry for each case."""

    batch: MemberBatch
    # From some cases, their positions and a price for each: the residual, and the hint for `locate_jump`.
    excess: Callable[[MemberBatch, Any, Any], tuple[Any, Any]]
    # From two readings: at what share of the way between them the residual may jump, or else NaN.
    locate_jump: Callable[[Any, Any], Any]
    least: Any  # The lower bound on the price.
    ample: Any  # A guess at an upper bound, which the search raises if it must.
    share: float  # The relative tolerance of the price.
    floor: Any  # The absolute tolerance. The search ends when the bracket is within the sum of the two.

    def solve(self) -> Any:
        """A price just below the least root and one just above, stacked along a first axis.

        Both are NaN where the search fails, and infinite where no price is high enough.
        """
        return self._on_grid(np.arange(self.least.size).reshape(self.batch.shape))

    def _on_grid(self, cases: Any) -> Any:
        """Solve a grid of case numbers. A large one starts from the roots of a coarser grid."""
        axis = int(np.argmax(cases.shape))
        flat_cases = cases.ravel()
        start = np.stack([self.least[flat_cases], self.ample[flat_cases]])
        if cases.size * self.batch.size > GRID_POINTS and cases.shape[axis] > 4 * STRIDE:
            coarse_roots = self._on_grid(cases.take(range(0, cases.shape[axis], STRIDE), axis))
            guesses = _between(np.moveaxis(coarse_roots, axis + 1, -1), cases.shape[axis])
            guesses = np.moveaxis(guesses, -1, axis + 1).reshape(2, -1)
            start = np.where(np.isfinite(guesses).all(axis=0), np.maximum(guesses, start[0]), start)
        return self._narrow(flat_cases, *self._enclose(flat_cases, *start)).reshape(2, *cases.shape)

    def _read(self, cases: Any, prices: Any) -> Any:
        """The reading of these cases at these prices: an array with the rows PRICE, EXCESS and NOTE."""
        if 4 * cases.size > 3 * self.least.size > 3 * cases.size:  # A whole grid is quicker than most of it.
            whole = self.least.copy()
            whole[cases] = prices
            return self._read(np.arange(whole.size), whole).take(cases, -1)
        some = self.batch.at(cases)
        return np.stack([prices, *map(np.ravel, self.excess(some, cases, prices.reshape(some.shape)))])

    def _enclose(self, cases: Any, first: Any, second: Any) -> tuple[Any, Any]:
        """A reading below the root and one above, starting from the guesses `first` and `second`.

        Both are the same where the root is the lower bound, or where no price is high enough.
        """
        low = self._read(cases, first)
        is_over = low[EXCESS] >= 0
        other = low.copy()
        # Where the first guess is too high already, the lower bound is the other end.
        second = np.where(is_over, self.least[cases], second)
        if (pending := np.flatnonzero(second != first)).size:
            other[:, pending] = self._read(cases[pending], second[pending])
        low, high = np.where(is_over, other, low), np.where(is_over, low, other)
        for _ in range(MOST_RISES):
            if not (pending := np.flatnonzero(high[EXCESS] < 0)).size:
                break
            low[:, pending] = high[:, pending]
            upper_guess = self.ample[cases[pending]]
            last_price = high[PRICE, pending]
            high[:, pending] = self._read(
                cases[pending],
                np.where(last_price < upper_guess, upper_guess, last_price + GROWTH * abs(last_price)),
            )
        high[PRICE, high[EXCESS] < 0] = np.inf
        return np.where(high[EXCESS] < 0, high, low), np.where(low[EXCESS] >= 0, low, high)

    def _narrow(self, cases: Any, a: Any, b: Any) -> Any:
        """Narrow each bracket by Chandrupatla's method, and return its lower and upper price.

        `a` is the newest reading, and `b` the other end. Steps and tolerances are shares of the way from `a`
        to `b`.
        """
        brackets = np.empty((2, cases.size))
        pending = np.arange(cases.size)
        # The first step is that of the secant.
        step = a[EXCESS] / (a[EXCESS] - b[EXCESS])
        for count in range(MOST_STEPS):
            tolerance = (self.share * np.abs(a[PRICE]) + self.floor[cases]) / np.abs(b[PRICE] - a[PRICE])
            has_failed = np.isnan(a[EXCESS] + b[EXCESS])
            if (is_done := ~(tolerance < 1) | has_failed).any():
                ends = np.minimum(a[PRICE], b[PRICE]), np.maximum(a[PRICE], b[PRICE])
                brackets[:, pending] = np.where(has_failed, np.nan, ends)
                kept = np.flatnonzero(~is_done)
                cases, pending, a, b, step, tolerance = (
                    x.take(kept, -1) for x in (cases, pending, a, b, step, tolerance)
                )
            if not pending.size:
                break
            jump = self.locate_jump(a, b) if count < HINTED_STEPS else np.nan
            # Where interpolation is unsafe, aim at a jump within the bracket, or else bisect.
            step = np.where(
                np.isnan(step), np.where(np.abs(jump - 0.5) < 0.5 + tolerance / 4, jump, 0.5), step
            )
            trial = self._read(
                cases, a[PRICE] + step.clip(tolerance / 2, 1 - tolerance / 2) * (b[PRICE] - a[PRICE])
            )
            keeps_b = (trial[EXCESS] < 0) == (a[EXCESS] < 0)
            a, b, c = trial, np.where(keeps_b, b, a), np.where(keeps_b, a, b)
            step = _by_parabola(a, b, c)
        brackets[:, pending] = np.nan
        return brackets


def where_notes_agree(a: Any, b: Any) -> Any:
    """A `locate_jump` for hints that are the nearest price at which the residual may jump.

    Where both readings name nearly the same price, return its share of the way from `a` to `b`; else NaN.
    """
    width = b[PRICE] - a[PRICE]
    return np.where(np.abs(a[NOTE] - b[NOTE]) < 0.1 * np.abs(width), (a[NOTE] - a[PRICE]) / width, np.nan)


def where_tangents_meet(a: Any, b: Any) -> Any:
    """A `locate_jump` for hints that are the residual's integral, which has a kink at a jump.

    Return the share of the way from `a` to `b` at which its two tangents meet, or NaN if that is outside.
    """
    secant_slope = (b[NOTE] - a[NOTE]) / (b[PRICE] - a[PRICE])
    meeting = (b[EXCESS] - secant_slope) / (b[EXCESS] - a[EXCESS])
    return np.where(np.abs(meeting - 0.5) < 0.51, np.clip(meeting, 0.003, 0.997), np.nan)


def _by_parabola(a: Any, b: Any, c: Any) -> Any:
    """The root by inverse quadratic interpolation, as a share of the way from `a` to `b`.

    It is NaN where Chandrupatla's test finds that unsafe. `c` is the end that the bracket has just given up.
    """
    (x, at_a, _), (y, at_b, _), (z, at_c, _) = a, b, c
    place, rise = (x - y) / (z - y), (at_a - at_b) / (at_c - at_b)
    root = at_a / (at_b - at_c) * (at_c / (at_b - at_a) - (z - x) / (y - x) * at_b / (at_c - at_a))
    return np.where((rise**2 < place) & ((1 - rise) ** 2 < 1 - place), root, np.nan)


def _between(known: Any, length: int) -> Any:
    """Likely brackets for all cases along the last axis, from those at every STRIDE-th, by cubics."""
    place = np.arange(length) / STRIDE
    before = np.minimum(place.astype(int), known.shape[-1] - 2)
    first_node = np.clip(before - 1, 0, known.shape[-1] - 4)
    t = place - first_node
    y, d1, d2, d3 = (np.diff(known, n)[..., first_node] for n in range(4))
    # Newton's forward-difference formula. The third difference also serves to estimate its error.
    cubic = y + t * (d1 + (t - 1) / 2 * (d2 + (t - 2) / 3 * d3))
    spread = np.abs(d3) / 4 * (place != before)
    guesses = np.stack([cubic[0] - spread[0], cubic[1] + spread[1]])
    # Neighbours whose brackets touch lie on one jump.
    on_a_jump = (known[0, ..., :-1] <= known[1, ..., 1:]) & (known[0, ..., 1:] <= known[1, ..., :-1])
    return np.where(on_a_jump[..., before], known[..., before], guesses)
