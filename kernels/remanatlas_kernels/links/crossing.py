"""The one price that a team shares: where a rising function of it passes 0, though it may jump there."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .team import Team

Excess = Callable[[Team, Any, Any], Any]  # Of some cases, given by their positions, at a price for each.

MOST_STEPS = 300
POINTS_A_CALL, PARTS = 2048, (4, 64)  # Fewer points cost no less, given the overhead of a call.


def crossing(
    team: Team, excess: Excess, ends: tuple[Any, ...], share: float, floor: Any, any_root: bool
) -> tuple[Any, Any]:
    """Narrow two prices by Chandrupatla's method, until they differ by their `share` plus the `floor`.

    `ends` are the lower and the higher price, and the excess at each, all flat. Where the excess is 0 over a
    range, its start is meant, unless `any_root` will do. Both prices are NaN where the search fails.
    """
    low, high, at_low, at_high = ends
    found = np.array([low, np.where(at_low < 0, high, low)])
    found[:, np.isnan(at_low + at_high)] = np.nan
    left = np.flatnonzero((at_low < 0) & (at_high >= 0))
    # `a` is the newest trial, `b` the other end of the bracket, and `c` the end that was given up.
    a, b, at_a, at_b, floor = (np.broadcast_to(x, low.shape)[left] for x in (*ends, floor))
    step, latest, every = np.clip(at_a / (at_a - at_b), 0.1, 0.9), np.nan_to_num(low), np.arange(low.size)
    for _ in range(MOST_STEPS):
        if PARTS[0] * left.size * team.size <= POINTS_A_CALL:
            found[:, left] = _in_parts(team, excess, left, np.sort([a, b], axis=0), share, floor, any_root)
            break
        latest[left] = trial = a + step * (b - a)
        if 2 * left.size > low.size:  # A whole grid is quicker than most of its points.
            at_trial = excess(team, every, latest.reshape(team.shape)).ravel()[left]
        else:
            at_trial = excess(team.at(left), left, trial).ravel()
        stays = (at_trial < 0) == (at_a < 0)
        c, at_c = np.where(stays, a, b), np.where(stays, at_a, at_b)
        a, b, at_a, at_b = trial, np.where(stays, b, a), at_trial, np.where(stays, at_b, at_a)
        b = np.where(np.isnan(at_a), np.nan, np.where(any_root & (at_a == 0), a, b))
        least = (share * np.abs(a) + floor) / np.abs(b - a)
        place, rise = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
        guess = at_a / (at_b - at_c) * (at_c / (at_b - at_a) - (c - a) / (b - a) * at_b / (at_c - at_a))
        is_smooth = (rise**2 < place) & ((1 - rise) ** 2 < 1 - place)
        step = np.clip(np.where(is_smooth, guess, 0.5), least / 2, 1 - least / 2)
        if not (goes_on := least < 1).all():
            found[:, left] = np.minimum(a, b), np.maximum(a, b)
            left, a, b, at_a, at_b, floor, step = (x[goes_on] for x in (left, a, b, at_a, at_b, floor, step))
    else:
        found[:, left] = np.nan
    return found[0].reshape(team.shape), found[1].reshape(team.shape)


def _in_parts(
    team: Team, excess: Excess, cases: Any, ends: Any, share: float, floor: Any, any_root: bool
) -> Any:
    """For a few cases, many prices are tried in one call. That is as quick at a jump as elsewhere."""
    while (left := np.flatnonzero(ends[1] - ends[0] > share * np.abs(ends[1]) + floor)).size:
        parts = int(np.clip(POINTS_A_CALL // (left.size * team.size), *PARTS))
        posts, own = np.linspace(ends[0, left], ends[1, left], parts + 1), np.tile(cases[left], parts - 1)
        some = team.at(own)
        inside = excess(some, own, posts[1:-1].reshape(some.shape)).reshape(parts - 1, -1)
        values, rows = np.pad(inside, [(1, 1), (0, 0)], constant_values=(-1, 1)), np.arange(left.size)
        k = (values >= 0).argmax(axis=0)
        below = np.where(any_root & (values[k, rows] == 0), k, k - 1)
        ends[:, left] = np.where(np.isnan(inside).any(axis=0), np.nan, [posts[below, rows], posts[k, rows]])
    return ends
