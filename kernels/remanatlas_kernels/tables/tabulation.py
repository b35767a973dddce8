"""Any continuous distribution as cells, in each of which its density is a polynomial.

The cells are halved until the polynomial fits. Their integrals are exact, so the table is a distribution in
its own right. Only the density is relied on, except in slivers at a pole or a step.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.intrinsics import TERMS
from .fitted import NODES
from .lookup import running_sum

Floats = NDArray[np.float64]

NEAREST, FARTHEST, PARTS = -200, 330, 4  # The octaves about 0 that are covered, and the cells in each.
MOST_CELLS, SLIVER = 200_000, 2.0**-44  # In a sliver, the nodes are adjacent floats.
ACCURACY, NOISE, AGREEMENT = 1e-12, 1e-8, 1e-7
GAP = 1e-12  # The least chance on each side of a stretch without density, if it is to be a gap.
POWERS = np.vander(NODES, TERMS, increasing=True)
FIT, ORDERS = np.linalg.pinv(POWERS), np.arange(TERMS)


class Unfit(ValueError):
    """Why a distribution cannot be used."""


def tabulate(standard: Any, loc: float, scale: float, farthest: float) -> dict[str, Floats]:
    """`standard` has SciPy's methods. All below 0 counts as 0, and the table ends at `farthest`."""
    lowest = standard.support()[0]
    zero = lowest if loc + scale * lowest == 0 else -loc / scale  # The division could leave a sliver below 0.
    with np.errstate(all="ignore"):
        edges, density = _cells(standard, [zero])
        if not abs(_mass(density).sum() - 1) < AGREEMENT:  # The bulk may be too narrow to have been seen.
            edges, density = _cells(standard, [zero, *standard.ppf(np.linspace(0, 1, 41)[1:-1] ** 3)])
        _compare(standard, edges, _mass(density))
        density /= _mass(density).sum()
        beyond = scale * _far_moment(edges, density)
    kept = edges[:-1] >= zero
    places = np.maximum(loc + scale * np.append(edges[:-1][kept], edges[-1]), 0)
    below, density = _mass(density[~kept]).sum(), density[kept]
    if below:
        places[0] = 0
    last = farthest if standard.support()[1] == np.inf else places[-1]
    # An empty cell at each end spares the kernels their special cases.
    places, density = (
        np.concatenate([[0], places, [max(last, places[-1])]]),
        np.pad(density, [(1, 1), (0, 0)]),
    )
    return _columns(places, density, below, beyond, np.searchsorted(places, farthest) + 1)


def has_gaps(table: Mapping[str, Floats]) -> bool:
    """Whether a stretch without density lies between two with some, as an empty bin of a histogram does."""
    head, tail = table["head"][1:], -table["minus_tail"][1:]
    return bool(((table["terms"].reshape(-1, TERMS, 4)[:, -1, 0] == 0) & (head > GAP) & (tail > GAP)).any())


def _mass(density: Floats) -> Floats:
    return density @ (1 / (ORDERS + 1))


def _cells(standard: Any, posts: list[float]) -> tuple[Floats, Floats]:
    """The edges, and each cell's density by the share t of its width, lowest power first."""
    low, high = np.clip(standard.support(), -(2.0**FARTHEST), 2.0**FARTHEST)
    steps = np.ldexp(1 + np.arange(PARTS) / PARTS, np.arange(NEAREST, FARTHEST)[:, None]).ravel()
    edges: list[Any] = [[low, high, 0, *posts], steps, -steps]
    for end in {low, high} - {0, 2.0**FARTHEST, -(2.0**FARTHEST)}:  # Tails must keep their digits there too.
        near = steps[(steps >= abs(end) * SLIVER) & (steps < abs(end))]
        edges += [end - near, end + near]
    every = np.unique(np.clip(np.concatenate(edges), low, high))
    left, right, before = every[:-1], every[1:], np.full(every.size - 1, np.inf)
    done: list[tuple[Floats, Floats]] = []
    while left.size:
        if left.size + sum(len(starts) for starts, _ in done) > MOST_CELLS:
            raise Unfit("its density is too rough to tabulate")
        width, size = right - left, np.maximum(np.abs(left), np.abs(right))
        values = (
            np.nan_to_num(standard.pdf(left[:, None] + width[:, None] * NODES), posinf=0) * width[:, None]
        )
        level = values[:, :1]
        terms = (values - level) @ FIT.T
        terms[:, :1] += level
        peak = values.max(axis=1)
        error = np.abs(terms @ POWERS.T - values).max(axis=1) / np.maximum(peak, 1e-280)
        inside = np.stack([np.nextafter(left + 1e-100, right), np.nextafter(right - 1e-100, left)], axis=1)
        # A step between the outer nodes and an edge would go unseen.
        rims = standard.pdf(inside) * width[:, None]
        at_rims = np.abs(np.stack([terms[:, 0], terms.sum(axis=1)], axis=1) - rims).max(axis=1)
        error = np.fmax(error, at_rims / np.maximum(peak, 1e-280) / 30)
        rounding = 1e-15 * size / width * np.ptp(values, axis=1) / np.maximum(peak, 1e-280)
        allowed = np.clip(ACCURACY * (1e-9 / (peak * np.maximum(size, 1))) ** 0.2, ACCURACY, 1e-8)
        is_sliver = (width <= SLIVER * size) | (size <= 2.0**NEAREST)
        fits = (error < allowed + np.minimum(rounding, 0.01)) | ((error < NOISE) & (error > before / 4))
        fits |= is_sliver | ((peak < 1e-250) & (at_rims < 1e-250))
        if left.size > MOST_CELLS / 20:  # Noise in a far tail would be halved for ever.
            negligible = ~fits & (error * peak * np.maximum(size, 1) < 1e-16)
            fits, terms[negligible] = fits | negligible, 0
        rough = fits & (is_sliver | (rounding > 100 * ACCURACY)) & (peak > 1e-16)
        terms[is_sliver | (terms[:, 0] <= 0) | (peak < 1e-250)] = 0
        terms[:, 0] = np.where(terms[:, 0] > 0, terms[:, 0], np.where(peak < 1e-250, 0, values.mean(axis=1)))
        if rough.any():
            a, b = left[rough], right[rough]
            heads = standard.cdf(b)
            mass = np.where(heads < 0.5, heads - standard.cdf(a), standard.sf(a) - standard.sf(b))
            own = _mass(terms[rough])
            terms[rough] *= np.where(np.abs(mass - own) > 1e-15, np.maximum(mass, 0) / own, 1)[:, None]
        done.append((left[fits], terms[fits]))
        middle = left[~fits] + width[~fits] / 2
        left, right, before = (
            np.append(left[~fits], middle),
            np.append(middle, right[~fits]),
            np.tile(error[~fits], 2),
        )
    starts, density = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(starts)
    edges_in_order, density = np.append(starts[order], high), density[order]
    if not (used := np.flatnonzero(density[:, 0] > 0)).size:
        return np.array([low, high]), np.zeros((1, TERMS))
    return edges_in_order[used[0] : used[-1] + 2], density[used[0] : used[-1] + 1]


def _compare(standard: Any, edges: Floats, mass: Floats) -> None:
    heads = np.append(0, np.cumsum(mass))
    probes = np.searchsorted(heads, [0.01, 0.2, 0.5, 0.8, 0.99]).clip(0, len(mass))
    if not np.abs(np.append(heads[probes] - standard.cdf(edges[probes]), heads[-1] - 1)).max() < AGREEMENT:
        raise Unfit("SciPy's density for it does not add up to its distribution function")


def _far_moment(edges: Floats, density: Floats) -> float:
    """The part of the mean beyond the table. Only a power law has one: a geometric series of octaves."""
    moments = edges[:-1] * _mass(density) + np.diff(edges) * (density @ (1 / (ORDERS + 2)))
    if edges[-1] < 1e15:
        return 0.0
    top = 2.0 ** np.floor(np.log2(edges[-1]) - 16)  # Clear of any underflow at the very end.
    before, last = (moments[(edges[:-1] >= top / k) & (edges[:-1] < 2 * top / k)].sum() for k in (4, 2))
    if not last < before * (1 - 1e-5):
        raise Unfit("it has no finite mean, or too heavy a tail to tell")
    rest = last * last / (before - last) - moments[edges[:-1] >= top].sum()
    return float(rest) if rest > 1e-15 * moments[edges[:-1] >= 0].sum() else 0.0


def _columns(edges: Floats, density: Floats, at_zero: float, beyond: float, length: Any) -> dict[str, Floats]:
    def from_the_end(terms: Any) -> Any:
        return running_sum(terms[::-1])[::-1]

    mass, widths = _mass(density), np.diff(edges)
    area = density @ (1 / ((ORDERS + 1) * (ORDERS + 2)))  # Under the cell's own distribution function.
    head, tail = at_zero + running_sum(mass), from_the_end(mass)
    sold = widths * (tail[1:] + (mass - area))
    columns = dict(
        edge=edges, head=head, minus_tail=-tail, sold=running_sum(sold), short=beyond + from_the_end(sold)
    )
    columns |= dict(
        unsold=running_sum(widths * (head[:-1] + area)),
        wear_sum=running_sum(edges[1:] * mass - widths * area),
    )
    mean = columns["wear_sum"][-1] + beyond
    columns = {name: np.array(column[:length], float) for name, column in columns.items()}
    columns["wear_sum"][-1], columns["head"][-1], columns["minus_tail"][-1] = mean, 1.0, 0.0
    slope = np.pad(density[:, 1:] * ORDERS[1:], [(0, 0), (0, 1)])
    terms = np.stack(
        [density, density / (ORDERS + 1), density / ((ORDERS + 1) * (ORDERS + 2)), slope], axis=2
    )
    return columns | dict(terms=np.ascontiguousarray(terms[: length - 1, ::-1]).ravel())
