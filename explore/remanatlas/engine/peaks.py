"""The highest point of many functions at once: scan the bounds, then climb every peak that the scan shows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..schema.numeric import Floats

Heights = Callable[[Any, list[Floats]], Floats]  # Of these cases, at these values; NaN where there is none.
Line = Callable[[Any, Floats], Floats]

PARTS = 16
PARTS_IF_FLAT = 256, 48  # For the first variable and for the others. All may be idle but a narrow stretch.
BATCH, MANY = 2**17, 2**12  # Trials in one call. So many cases are worth a call of their own.


class Precision(NamedTuple):
    noise: float  # Of a height, relative to it.
    # As shares of the bounds' width: the narrowest bracket, that which shows a kink if it is still steep,
    # and how far inside a bound the scan looks whether the height rises from it.
    finest: float
    sharp: float
    margin: float


EXACT = Precision(1e-14, 4e-15, 1e-10, 1e-6)
FAIR = Precision(1e-10, 1e-9, 1e-7, 1e-4)
ROUGH = Precision(1e-6, 4e-4, 0, 4e-3)


def highest(
    heights: Heights, count: int, bounds: Sequence[tuple[float, float]], precision: Precision
) -> list[Floats]:
    """For each case, the best value of each variable. Every trial of one searches all the later ones.

    That costs more than moving them together, but does not stall on a ridge.

    >>> def bowl(cases, at):
    ...     return 5 - (at[0] - cases) ** 2 - abs(at[1] - at[0])
    >>> np.round(highest(bowl, 3, [(0.5, 4), (0, 9)], EXACT), 5).tolist()
    [[0.5, 1.0, 2.0], [0.5, 1.0, 2.0]]
    """

    def search(cases: Any, held: list[Floats]) -> tuple[Floats, Floats]:
        later = len(bounds) - len(held) - 1

        def line(rows: Any, x: Floats) -> Floats:
            found = np.empty(x.size)
            for start in range(0, x.size, BATCH):
                part = slice(start, start + BATCH)
                own = cases[rows[part]]
                at = [*(values[rows[part]] for values in held), x[part]]
                found[part] = search(own, at)[1] if later else np.fmax(heights(own, at), -np.inf)
            return found

        looser = precision._replace(noise=precision.noise * 4**later)
        with np.errstate(all="ignore"):
            rows = np.arange(cases.size)
            parts = (PARTS, PARTS_IF_FLAT[bool(held)])
            return _on_a_line(line, rows, bounds[len(held)], looser, parts)

    found: list[list[Floats]] = []
    for cases in np.array_split(np.arange(count), max(-(-count // BATCH), 1)):
        found.append([])
        for _ in bounds:
            found[-1].append(search(cases, found[-1])[0])
    return [*np.hstack(found)]


def _on_a_line(
    line: Line, rows: Any, bounds: tuple[float, float], precision: Precision, parts: Sequence[int]
) -> tuple[Floats, Floats]:
    """The best place and its height. Of several that tie, the lowest place wins."""
    from remanatlas_kernels.roots.climb import climb

    low, high = bounds
    inside = precision.margin * PARTS / parts[0] * (bounds[1] - bounds[0])
    posts = np.union1d(np.linspace(low, high, parts[0] + 1), [low + inside, high - inside])
    groups = np.array_split(posts, posts.size if rows.size > MANY else 1)
    scan = np.vstack(
        [line(np.tile(rows, x.size), x.repeat(rows.size)).reshape(x.size, rows.size) for x in groups]
    )
    own, k = np.nonzero(((scan[1:-1] > scan[:-2]) & (scan[1:-1] >= scan[2:])).T)
    around = (k + np.arange(-1, 4)[:, None]).clip(0, posts.size - 1)
    places, peaks = climb(
        lambda some, x: line(rows[own[some]], x),
        posts[around],
        scan[around, own],
        precision.noise,
        precision.finest * (high - low),
        precision.sharp * (high - low),
    )

    top = scan.max(axis=0)
    is_flat = ((scan == top) | (scan == -np.inf)).all(axis=0)
    np.maximum.at(top, own, peaks)
    ties = np.where(np.isfinite(top), top - 10 * precision.noise * np.abs(top), top)
    best = np.full(rows.size, np.inf)
    for post, heights in zip(posts[::-1], scan[::-1], strict=True):
        best[heights >= ties] = post
    np.minimum.at(best, own, np.where(peaks >= ties[own], places, np.inf))
    if parts[1:]:
        flat = np.flatnonzero(is_flat)
        for some in np.array_split(flat, -(-flat.size * PARTS // BATCH)) if flat.size else ():
            best[some], top[some] = _on_a_line(line, rows[some], bounds, precision, parts[1:])
    return best, top
