"""Any continuous distribution as cells, in each of which its density is a polynomial.

The cells are halved until the polynomial fits. Their integrals are exact, so the table is a distribution in
its own right. Only the density is relied on, where there is one, except in slivers at a pole or a step.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..machine.intrinsics import TERMS
from .fitted import NODES
from .lookup import running_sum

Floats = NDArray[np.float64]

NEAREST, FARTHEST, PARTS = -200, 330, 4  # The octaves about 0 that are covered, and the cells in each.
MOST_CELLS, SLIVER = 200_000, 2.0**-44  # In a sliver, the nodes are adjacent floats.
ACCURACY, NOISE, AGREEMENT = 1e-12, 1e-8, 1e-7
SCANNED_OCTAVES, SCANS, PEAKS_AN_OCTAVE = range(-30, 50), (2**10, 2**14, 2**17), 20  # Points in each octave.
GAP = 1e-12  # The least chance on each side of a stretch without density, if it is to be a gap.
POWERS = np.vander(NODES, TERMS, increasing=True)
FIT, ORDERS = np.linalg.pinv(POWERS), np.arange(TERMS)


class Unfit(ValueError):
    """Why a distribution cannot be used."""


class Standard(NamedTuple):
    """A distribution by SciPy's methods."""

    support: tuple[float, float]
    pdf: Any  # None where SciPy would take differences, which are too rough.
    cdf: Any
    sf: Any
    ppf: Any
    has_own_cdf: bool = True  # Or else SciPy integrates, and can miss a peak.


class Cells(NamedTuple):
    edges: Floats
    density: Floats  # Of each cell, by the share of its width, lowest power first.
    at_zero: float  # The chance of 0.
    beyond: float  # The part of the mean that lies past the last edge.
    is_endless: bool


def fit_cells(standard: Standard, loc: float, scale: float) -> Cells:
    """All below 0 counts as 0."""
    lowest = standard.support[0]
    zero = lowest if loc + scale * lowest == 0 else -loc / scale  # The division could leave a sliver below 0.
    with np.errstate(all="ignore"):
        edges, density = (_cells if standard.pdf else _cells_without_density)(standard, [zero])
        posts, searches = [zero], _places_of_hidden_peaks(standard)
        while (
            standard.pdf and not _is_whole(standard, density) and (more := next(searches, None)) is not None
        ):
            posts += [*more]
            edges, density = _cells(standard, posts)
        _compare(standard, edges, _mass(density))
        density /= _mass(density).sum()
        beyond = scale * _far_moment(edges, density)
    kept = edges[:-1] >= zero
    places = np.maximum(loc + scale * np.append(edges[:-1][kept], edges[-1]), 0)
    below, density = _mass(density[~kept]).sum(), density[kept]
    if below:
        places[0] = 0
    return Cells(places, density, float(below), float(beyond), bool(standard.support[1] == np.inf))


def _is_whole(standard: Standard, density: Floats) -> bool:
    """Without a distribution function, nothing else would tell of a small peak that was missed."""
    return abs(_mass(density).sum() - 1) < (AGREEMENT if standard.has_own_cdf else 1e-10)


def _places_of_hidden_peaks(standard: Standard) -> Iterator[Floats]:
    """A narrow peak can lie between all nodes of a cell. Each search for such peaks looks more closely."""
    if standard.has_own_cdf:
        yield standard.ppf(np.linspace(0, 1, 41)[1:-1] ** 3)
    low, high = standard.support
    for points in SCANS:
        peaks, steps = [], np.linspace(1, 2, points + 1)
        for sign, octave in itertools.product((1, -1), SCANNED_OCTAVES):
            start, end = np.clip(sorted([sign * 2.0**octave, sign * 2.0 ** (octave + 1)]), low, high)
            if start < end:
                places = start + (end - start) * (steps - 1)
                values = np.nan_to_num(standard.pdf(places), posinf=0)
                rise = values[1:-1] - (values[:-2] + values[2:]) / 2
                highest = np.argpartition(rise, -PEAKS_AN_OCTAVE)[-PEAKS_AN_OCTAVE:]
                peaks += [*places[1:-1][highest[rise[highest] > 1e-6 * values[1:-1][highest] + 1e-200]]]
        yield np.array(peaks)


def tabulate(cells: Cells, farthest: float) -> dict[str, Floats]:
    """The table ends at `farthest`. An empty cell at each end spares the kernels their special cases."""
    edges = np.concatenate([[0], cells.edges, [max(farthest * cells.is_endless, cells.edges[-1])]])
    density, length = np.pad(cells.density, [(1, 1), (0, 0)]), np.searchsorted(edges, farthest) + 1
    return _columns(edges, density, cells.at_zero, cells.beyond, length)


def is_sound(cells: Cells) -> bool:
    """Whether cells from outside make a distribution, so that the kernels can trust them."""
    edges, density = cells.edges, cells.density
    return bool(
        edges.ndim == 1
        and density.shape == (edges.size - 1, TERMS)
        and edges.size <= MOST_CELLS + 1
        and (np.diff(edges, prepend=0) >= 0).all()
        and np.isfinite([edges[-1], cells.beyond]).all()
        and min(cells.at_zero, cells.beyond, _mass(density).min(initial=0)) >= 0
        and abs(_mass(density).sum() + cells.at_zero - 1) < AGREEMENT
    )


def has_empty_bins(table: Mapping[str, Floats]) -> bool:
    """Whether a stretch without density lies between two with some, as an empty bin of a histogram does."""
    head, tail = table["head"][1:], -table["minus_tail"][1:]
    return bool(((table["terms"].reshape(-1, TERMS, 4)[:, -1, 0] == 0) & (head > GAP) & (tail > GAP)).any())


def _mass(density: Floats) -> Floats:
    return density @ (1 / (ORDERS + 1))


def _first_edges(standard: Standard, posts: list[float]) -> Floats:
    low, high = np.clip(standard.support, -(2.0**FARTHEST), 2.0**FARTHEST)
    steps = np.ldexp(1 + np.arange(PARTS) / PARTS, np.arange(NEAREST, FARTHEST)[:, None]).ravel()
    edges: list[Any] = [[low, high, 0, *posts], steps, -steps]
    for end in {low, high} - {0, 2.0**FARTHEST, -(2.0**FARTHEST)}:  # Tails must keep their digits there too.
        near = steps[(steps >= abs(end) * SLIVER) & (steps < abs(end))]
        edges += [end - near, end + near]
    return np.unique(np.clip(np.concatenate(edges), low, high))


def _cells(standard: Standard, posts: list[float]) -> tuple[Floats, Floats]:
    """The edges, and each cell's density."""
    every = _first_edges(standard, posts)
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
            # SciPy's integrals help at a pole, but would put a missed peak anywhere.
            if not standard.has_own_cdf:
                mass = np.where(is_sliver[rough] & (np.abs(mass) < 1e3 * peak[rough]), mass, own)
            terms[rough] *= np.where(np.abs(mass - own) > 1e-15, np.maximum(mass, 0) / own, 1)[:, None]
        done.append((left[fits], terms[fits]))
        middle = left[~fits] + width[~fits] / 2
        left = np.append(left[~fits], middle)
        right = np.append(middle, right[~fits])
        before = np.tile(error[~fits], 2)
    return _joined(done, every[0], every[-1])


def _cells_without_density(standard: Standard, posts: list[float]) -> tuple[Floats, Floats]:
    """The same from the distribution function, which tells nothing of a tail below its last digit."""
    every, shares = _first_edges(standard, posts), np.array([0, *NODES, 1])
    integrals = shares[:, None] ** (ORDERS + 1) / (ORDERS + 1)
    left, right, done = every[:-1], every[1:], []
    while left.size:
        if left.size > MOST_CELLS / 10:
            raise Unfit("its distribution function is too rough to tabulate")
        width, size = right - left, np.maximum(np.abs(left), np.abs(right))
        heads = standard.cdf(np.column_stack([left[:, None] + width[:, None] * shares[:-1], right]))
        gains = np.nan_to_num(heads - heads[:, :1])
        terms, mass = np.linalg.lstsq(integrals, gains.T)[0].T, np.maximum(gains[:, -1], 0)
        terms[((terms @ POWERS.T).min(axis=1) <= 0) | (terms[:, 0] <= 0)] = 0  # Noise, or a step.
        terms[:, 0] += mass - _mass(terms)
        error, is_sliver = np.abs(terms @ integrals.T - gains).max(axis=1), width <= SLIVER * size
        terms[is_sliver] = mass[is_sliver, None] * (ORDERS == 0)
        fits = (error < 1e-14 + 1e-15 * mass * size / width) | is_sliver | (size <= 2.0**NEAREST)
        done.append((left[fits], terms[fits]))
        middle = left[~fits] + width[~fits] / 2
        left, right = np.append(left[~fits], middle), np.append(middle, right[~fits])
    edges, density = _joined(done, every[0], every[-1])
    if standard.support[1] == np.inf and 1e-16 * edges[-1] > 1e-10 * np.abs(edges[1:]) @ _mass(density):
        raise Unfit("its tail is too heavy to read off its distribution function; give it a _pdf")
    return edges, density


def _joined(done: list[tuple[Floats, Floats]], low: float, high: float) -> tuple[Floats, Floats]:
    """In order, and without the empty cells at either end."""
    starts, density = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(starts)
    edges_in_order, density = np.append(starts[order], high), density[order]
    if not (used := np.flatnonzero(density[:, 0] > 0)).size:
        return np.array([low, high]), np.zeros((1, TERMS))
    return edges_in_order[used[0] : used[-1] + 2], density[used[0] : used[-1] + 1]


def _compare(standard: Standard, edges: Floats, mass: Floats) -> None:
    heads = np.append(0, np.cumsum(mass))
    probes = np.searchsorted(heads, [0.01, 0.2, 0.5, 0.8, 0.99]).clip(0, len(mass))
    if not standard.has_own_cdf:
        if not abs(heads[-1] - 1) < AGREEMENT:
            raise Unfit(
                f"its density adds up to {heads[-1]:.9g}, not to 1; if it has a pole, or a peak narrower "
                "than a millionth of its place, give it a _cdf too"
            )
    elif not np.abs(np.append(heads[probes] - standard.cdf(edges[probes]), heads[-1] - 1)).max() < AGREEMENT:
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
