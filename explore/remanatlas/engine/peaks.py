"""Global maximisation within bounds, for many functions at once: a grid search with local refinement.

    maximise  height(x)   with   low ≤ x ≤ high

Scan the bounds, then climb every peak that the scan shows. docs/model/choosing.md has this under "What it
finds".
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..schema.numeric import Floats

Heights = Callable[[Any, list[Floats]], Floats]  # Of these cases, at these values; NaN where there is none.
Line = Callable[[Any, Floats], Floats]  # Of these rows, along one variable; -inf where there is no height.

PARTS = 16  # The steps of the first scan.
# The steps of a second scan where the first is flat, since all may be idle but a narrow stretch.
PARTS_IF_FLAT = 256, 48  # For the first variable and for the others.
USUAL_CLIMB = 7  # Trials beyond those of the scan.
BATCH = 2**17  # The most trials in one call.
MANY = 2**12  # With more cases than this, each point of the scan gets a call of its own.


class Precision(NamedTuple):
    noise: float  # Of a height, relative to it.
    # The others are shares of the bounds' width.
    finest: float  # The narrowest bracket.
    sharp: float  # A bracket this narrow shows a kink if it is still steep.
    margin: float  # How far inside a bound the scan looks whether the height rises from it.


EXACT = Precision(1e-14, 4e-15, 1e-10, 1e-6)
FAIR = Precision(1e-10, 1e-9, 1e-7, 1e-4)
ROUGH = Precision(1e-6, 4e-4, 0, 4e-3)


def usual_trials(variables: int) -> int:
    """About how many heights a case takes. Each variable is searched anew once those before it are fixed."""
    return sum((PARTS + USUAL_CLIMB) ** (k + 1) for k in range(variables))


def highest(
    heights: Heights, count: int, bounds: Sequence[tuple[float, float]], precision: Precision
) -> list[Floats]:
    """For each case, the best value of each variable within its bounds.

    The searches are nested: every trial of one variable searches all the later ones. That costs more than
    moving them together, but does not stall on a ridge.

    >>> def bowl(cases, at):
    ...     return 5 - (at[0] - cases) ** 2 - abs(at[1] - at[0])
    >>> np.round(highest(bowl, 3, [(0.5, 4), (0, 9)], EXACT), 5).tolist()
    [[0.5, 1.0, 2.0], [0.5, 1.0, 2.0]]
    """

    def search(cases: Any, held: list[Floats]) -> tuple[Floats, Floats]:
        """The best value of the next variable and its height, with the earlier variables at `held`."""
        later_variables = len(bounds) - len(held) - 1

        def line(rows: Any, x: Floats) -> Floats:
            found = np.empty(x.size)
            for start in range(0, x.size, BATCH):
                part = slice(start, start + BATCH)
                trial_cases = cases[rows[part]]
                at = [*(values[rows[part]] for values in held), x[part]]
                found[part] = (
                    search(trial_cases, at)[1]
                    if later_variables
                    else np.fmax(heights(trial_cases, at), -np.inf)
                )
            return found

        # The height that an inner search finds is noisier than a single reading.
        looser = precision._replace(noise=precision.noise * 4**later_variables)
        with np.errstate(all="ignore"):
            rows = np.arange(cases.size)
            parts = (PARTS, PARTS_IF_FLAT[bool(held)])
            return _on_a_line(line, rows, bounds[len(held)], looser, parts)

    # In each batch of cases, fix the variables one by one at their best values.
    found: list[list[Floats]] = []
    for cases in np.array_split(np.arange(count), max(-(-count // BATCH), 1)):
        found.append([])
        for _ in bounds:
            found[-1].append(search(cases, found[-1])[0])
    return [*np.hstack(found)]


def _on_a_line(
    line: Line, rows: Any, bounds: tuple[float, float], precision: Precision, parts: Sequence[int]
) -> tuple[Floats, Floats]:
    """For each row, the best place along one variable, and its height. Of several that tie, the lowest wins.

    `parts` has the number of steps of this scan, and then of any finer scan for the rows that look flat.
    """
    from remanatlas_kernels.roots.climb import climb

    low, high = bounds
    inside = precision.margin * PARTS / parts[0] * (bounds[1] - bounds[0])
    grid = np.union1d(np.linspace(low, high, parts[0] + 1), [low + inside, high - inside])
    groups = np.array_split(grid, grid.size if rows.size > MANY else 1)
    scan = np.vstack(
        [line(np.tile(rows, x.size), x.repeat(rows.size)).reshape(x.size, rows.size) for x in groups]
    )
    # Climb each local maximum of the scan, from the five points around it.
    peak_rows, k = np.nonzero(((scan[1:-1] > scan[:-2]) & (scan[1:-1] >= scan[2:])).T)
    around = (k + np.arange(-1, 4)[:, None]).clip(0, grid.size - 1)
    places, peaks = climb(
        lambda some, x: line(rows[peak_rows[some]], x),
        grid[around],
        scan[around, peak_rows],
        precision.noise,
        precision.finest * (high - low),
        precision.sharp * (high - low),
    )

    # Take the lowest place, scanned or climbed, whose height is within noise of the best.
    best_height = scan.max(axis=0)
    is_flat = ((scan == best_height) | (scan == -np.inf)).all(axis=0)
    np.maximum.at(best_height, peak_rows, peaks)
    tie_level = np.where(
        np.isfinite(best_height), best_height - 10 * precision.noise * np.abs(best_height), best_height
    )
    best_place = np.full(rows.size, np.inf)
    for place, heights in zip(grid[::-1], scan[::-1], strict=True):
        best_place[heights >= tie_level] = place
    np.minimum.at(best_place, peak_rows, np.where(peaks >= tie_level[peak_rows], places, np.inf))
    if parts[1:]:
        flat_rows = np.flatnonzero(is_flat)
        for some in np.array_split(flat_rows, -(-flat_rows.size * PARTS // BATCH)) if flat_rows.size else ():
            best_place[some], best_height[some] = _on_a_line(line, rows[some], bounds, precision, parts[1:])
    return best_place, best_height
