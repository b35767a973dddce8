"""The one price that a batch shares: the least root of a rising residual, which may jump there.

It keeps a bracket, and narrows that by Chandrupatla's method of inverse quadratic interpolation.
docs/architecture.md describes it under "Couplings".
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..batch import MemberBatch

MOST_STEPS, HINTED_STEPS = 300, 30
GROWTH, MOST_RISES = 8.0, 17
# On a larger grid, cases this far apart go first, and the rest start from them.
GRID_POINTS = 10_000
STRIDE = 8
PRICE, EXCESS, NOTE = range(3)  # The rows of a reading.


class Crossing(NamedTuple):
    """Its arrays are flat, with an entry for each case."""

    batch: MemberBatch
    # The function and a note, for some cases and their positions, at a price for each.
    excess: Callable[[MemberBatch, Any, Any], tuple[Any, Any]]
    # From two readings: at what share of the way between them the function may jump, or else NaN.
    locate_jump: Callable[[Any, Any], Any]
    least: Any  # No lower price is allowed.
    ample: Any  # A price that is likely to be high enough.
    share: float  # The search ends when two prices differ by this share, plus the floor.
    floor: Any

    def solve(self) -> Any:
        """A price on each side of the least root, or NaN. Both are infinite if none is high enough."""
        return self._on_grid(np.arange(self.least.size).reshape(self.batch.shape))

    def _on_grid(self, cases: Any) -> Any:
        axis = int(np.argmax(cases.shape))
        flat = cases.ravel()
        start = np.stack([self.least[flat], self.ample[flat]])
        if cases.size * self.batch.size > GRID_POINTS and cases.shape[axis] > 4 * STRIDE:
            known = self._on_grid(cases.take(range(0, cases.shape[axis], STRIDE), axis))
            guesses = _between(np.moveaxis(known, axis + 1, -1), cases.shape[axis])
            guesses = np.moveaxis(guesses, -1, axis + 1).reshape(2, -1)
            start = np.where(np.isfinite(guesses).all(axis=0), np.maximum(guesses, start[0]), start)
        return self._narrow(flat, *self._enclose(flat, *start)).reshape(2, *cases.shape)

    def _read(self, cases: Any, prices: Any) -> Any:
        if 4 * cases.size > 3 * self.least.size > 3 * cases.size:  # A whole grid is quicker than most of it.
            whole = self.least.copy()
            whole[cases] = prices
            return self._read(np.arange(whole.size), whole).take(cases, -1)
        some = self.batch.at(cases)
        return np.stack([prices, *map(np.ravel, self.excess(some, cases, prices.reshape(some.shape)))])

    def _enclose(self, cases: Any, first: Any, second: Any) -> tuple[Any, Any]:
        """A reading on each side of the root, or the same one twice where that lies at an end."""
        low = self._read(cases, first)
        is_over = low[EXCESS] >= 0
        other = low.copy()
        second = np.where(is_over, self.least[cases], second)
        if (left := np.flatnonzero(second != first)).size:
            other[:, left] = self._read(cases[left], second[left])
        low, high = np.where(is_over, other, low), np.where(is_over, low, other)
        for _ in range(MOST_RISES):
            if not (left := np.flatnonzero(high[EXCESS] < 0)).size:
                break
            low[:, left], ample, last = high[:, left], self.ample[cases[left]], high[PRICE, left]
            high[:, left] = self._read(cases[left], np.where(last < ample, ample, last + GROWTH * abs(last)))
        high[PRICE, high[EXCESS] < 0] = np.inf
        return np.where(high[EXCESS] < 0, high, low), np.where(low[EXCESS] >= 0, low, high)

    def _narrow(self, cases: Any, a: Any, b: Any) -> Any:
        """Chandrupatla's method. `a` is the newest reading, and `b` the other end of the bracket."""
        found = np.empty((2, cases.size))
        left = np.arange(cases.size)
        step = a[EXCESS] / (a[EXCESS] - b[EXCESS])
        for count in range(MOST_STEPS):
            least = (self.share * np.abs(a[PRICE]) + self.floor[cases]) / np.abs(b[PRICE] - a[PRICE])
            has_failed = np.isnan(a[EXCESS] + b[EXCESS])
            if (is_done := ~(least < 1) | has_failed).any():
                ends = np.minimum(a[PRICE], b[PRICE]), np.maximum(a[PRICE], b[PRICE])
                found[:, left] = np.where(has_failed, np.nan, ends)
                kept = np.flatnonzero(~is_done)
                cases, left, a, b, step, least = (x.take(kept, -1) for x in (cases, left, a, b, step, least))
            if not left.size:
                break
            jump = self.locate_jump(a, b) if count < HINTED_STEPS else np.nan
            step = np.where(np.isnan(step), np.where(np.abs(jump - 0.5) < 0.5 + least / 4, jump, 0.5), step)
            trial = self._read(cases, a[PRICE] + step.clip(least / 2, 1 - least / 2) * (b[PRICE] - a[PRICE]))
            stays = (trial[EXCESS] < 0) == (a[EXCESS] < 0)
            a, b, c = trial, np.where(stays, b, a), np.where(stays, a, b)
            step = _by_parabola(a, b, c)
        found[:, left] = np.nan
        return found


def where_notes_agree(a: Any, b: Any) -> Any:
    """If each note is the nearest price at which the function may jump."""
    width = b[PRICE] - a[PRICE]
    return np.where(np.abs(a[NOTE] - b[NOTE]) < 0.1 * np.abs(width), (a[NOTE] - a[PRICE]) / width, np.nan)


def where_tangents_meet(a: Any, b: Any) -> Any:
    """If each note is the function's integral, which has a kink at a jump."""
    mean = (b[NOTE] - a[NOTE]) / (b[PRICE] - a[PRICE])
    meeting = (b[EXCESS] - mean) / (b[EXCESS] - a[EXCESS])
    return np.where(np.abs(meeting - 0.5) < 0.51, np.clip(meeting, 0.003, 0.997), np.nan)


def _by_parabola(a: Any, b: Any, c: Any) -> Any:
    """The root as a share of the way from `a` to `b`, or NaN if unsafe. `c` is the end given up."""
    (x, at_a, _), (y, at_b, _), (z, at_c, _) = a, b, c
    place, rise = (x - y) / (z - y), (at_a - at_b) / (at_c - at_b)
    smooth = at_a / (at_b - at_c) * (at_c / (at_b - at_a) - (z - x) / (y - x) * at_b / (at_c - at_a))
    return np.where((rise**2 < place) & ((1 - rise) ** 2 < 1 - place), smooth, np.nan)


def _between(known: Any, length: int) -> Any:
    """Likely brackets for all cases along the last axis, from those at every STRIDE-th, by cubics."""
    place = np.arange(length) / STRIDE
    before = np.minimum(place.astype(int), known.shape[-1] - 2)
    first = np.clip(before - 1, 0, known.shape[-1] - 4)
    t = place - first
    y, d1, d2, d3 = (np.diff(known, n)[..., first] for n in range(4))
    cubic = y + t * (d1 + (t - 1) / 2 * (d2 + (t - 2) / 3 * d3))
    spread = np.abs(d3) / 4 * (place != before)
    guesses = np.stack([cubic[0] - spread[0], cubic[1] + spread[1]])
    # Neighbours whose brackets touch lie on one jump.
    on_a_jump = (known[0, ..., :-1] <= known[1, ..., 1:]) & (known[0, ..., 1:] <= known[1, ..., :-1])
    return np.where(on_a_jump[..., before], known[..., before], guesses)
