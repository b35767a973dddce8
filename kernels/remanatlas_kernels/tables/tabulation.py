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
    """A distribution before its shift and scale, as SciPy's methods."""

    support: tuple[float, float]
    pdf: Any  # None where SciPy would take differences, which are too rough.
    cdf: Any
    sf: Any
    ppf: Any
    has_own_cdf: bool = True  # Or else SciPy integrates, and can miss a peak.


class Cells(NamedTuple):
    edges: Floats
    density: Floats  # Each cell's polynomial in the fraction of its width, lowest power first.
    at_zero: float  # The chance of 0.
    beyond: float  # The part of the mean that lies past the last edge.
    is_endless: bool  # Whether the support has no upper bound.


def fit_cells(standard: Standard, loc: float, scale: float) -> Cells:
    """Fit cells to the distribution of loc + scale·X, or raise Unfit. All mass below 0 is put at 0."""
    lowest = standard.support[0]
    zero = lowest if loc + scale * lowest == 0 else -loc / scale  # The division could leave a sliver below 0.
    with np.errstate(all="ignore"):
        edges, density = (_cells if standard.pdf else _cells_without_density)(standard, [zero])
        forced_edges = [zero]
        searches = _places_of_hidden_peaks(standard)
        # Missing mass may be a narrow peak, so the fit is repeated with edges wherever one may hide.
        while (
            standard.pdf and not _is_whole(standard, density) and (peaks := next(searches, None)) is not None
        ):
            forced_edges += [*peaks]
            edges, density = _cells(standard, forced_edges)
        _compare(standard, edges, _mass(density))
        density /= _mass(density).sum()
        beyond = scale * _far_moment(edges, density)
    kept = edges[:-1] >= zero
    scaled_edges = np.maximum(loc + scale * np.append(edges[:-1][kept], edges[-1]), 0)
    mass_below_zero = _mass(density[~kept]).sum()
    density = density[kept]
    if mass_below_zero:
        scaled_edges[0] = 0
    return Cells(
        scaled_edges, density, float(mass_below_zero), float(beyond), bool(standard.support[1] == np.inf)
    )


def _is_whole(standard: Standard, density: Floats) -> bool:
    """Whether the cells' mass adds up to 1.

    Without a distribution function the tolerance is tighter, as nothing else would tell of a missed peak.
    """
    return abs(_mass(density).sum() - 1) < (AGREEMENT if standard.has_own_cdf else 1e-10)


def _places_of_hidden_peaks(standard: Standard) -> Iterator[Floats]:
    """Yield arrays of places where a narrow peak may lie between all nodes of a cell.

    First come quantiles, if they can be trusted, and then ever finer scans of the density.
    """
    if standard.has_own_cdf:
        yield standard.ppf(np.linspace(0, 1, 41)[1:-1] ** 3)
    low, high = standard.support
    for points in SCANS:
        peaks = []
        steps = np.linspace(1, 2, points + 1)
        for sign, octave in itertools.product((1, -1), SCANNED_OCTAVES):
            start, end = np.clip(sorted([sign * 2.0**octave, sign * 2.0 ** (octave + 1)]), low, high)
            if start < end:
                places = start + (end - start) * (steps - 1)
                values = np.nan_to_num(standard.pdf(places), posinf=0)
                # A peak stands above the mean of its two neighbours by more than noise.
                rise = values[1:-1] - (values[:-2] + values[2:]) / 2
                highest = np.argpartition(rise, -PEAKS_AN_OCTAVE)[-PEAKS_AN_OCTAVE:]
                peaks += [*places[1:-1][highest[rise[highest] > 1e-6 * values[1:-1][highest] + 1e-200]]]
        yield np.array(peaks)


def tabulate(cells: Cells, farthest: float) -> dict[str, Floats]:
    """Return the columns of a `Tabulated` record for these cells, ending at `farthest`.

    An empty cell at each end spares the kernels their special cases.
    """
    edges = np.concatenate([[0], cells.edges, [max(farthest * cells.is_endless, cells.edges[-1])]])
    density = np.pad(cells.density, [(1, 1), (0, 0)])
    length = np.searchsorted(edges, farthest) + 1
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
    # A cell counts as empty if the constant term of its density is 0.
    return bool(((table["terms"].reshape(-1, TERMS, 4)[:, -1, 0] == 0) & (head > GAP) & (tail > GAP)).any())


def _mass(density: Floats) -> Floats:
    """Return each cell's probability: the integral of its polynomial from 0 to 1."""
    return density @ (1 / (ORDERS + 1))


def _first_edges(standard: Standard, posts: list[float]) -> Floats:
    """Return the edges to start from: the support's ends, 0, the `posts`, and PARTS cells in each octave.

    The octaves count from 0, and from each finite end of the support.
    """
    low, high = np.clip(standard.support, -(2.0**FARTHEST), 2.0**FARTHEST)
    steps = np.ldexp(1 + np.arange(PARTS) / PARTS, np.arange(NEAREST, FARTHEST)[:, None]).ravel()
    edges: list[Any] = [[low, high, 0, *posts], steps, -steps]
    for end in {low, high} - {0, 2.0**FARTHEST, -(2.0**FARTHEST)}:  # Tails must keep their digits there too.
        near = steps[(steps >= abs(end) * SLIVER) & (steps < abs(end))]
        edges += [end - near, end + near]
    return np.unique(np.clip(np.concatenate(edges), low, high))


def _cells(standard: Standard, posts: list[float]) -> tuple[Floats, Floats]:
    """Fit polynomials to the density, halving cells until they fit. Returns the edges and the polynomials.

    `posts` are places that must be edges. Raises Unfit if it takes too many cells.
    """
    first_edges = _first_edges(standard, posts)
    left = first_edges[:-1]
    right = first_edges[1:]
    parent_error = np.full(first_edges.size - 1, np.inf)
    done: list[tuple[Floats, Floats]] = []
    while left.size:
        if left.size + sum(len(starts) for starts, _ in done) > MOST_CELLS:
            raise Unfit("its density is too rough to tabulate")
        width = right - left
        magnitude = np.maximum(np.abs(left), np.abs(right))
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
        at_edges = standard.pdf(inside) * width[:, None]
        edge_error = np.abs(np.stack([terms[:, 0], terms.sum(axis=1)], axis=1) - at_edges).max(axis=1)
        error = np.fmax(error, edge_error / np.maximum(peak, 1e-280) / 30)
        # This much error comes from rounding the nodes to floats.
        rounding = 1e-15 * magnitude / width * np.ptp(values, axis=1) / np.maximum(peak, 1e-280)
        # A cell that adds little to the mass and to the mean may fit less closely.
        tolerance = np.clip(ACCURACY * (1e-9 / (peak * np.maximum(magnitude, 1))) ** 0.2, ACCURACY, 1e-8)
        is_sliver = (width <= SLIVER * magnitude) | (magnitude <= 2.0**NEAREST)
        # A small error that halving has not cut to a quarter is noise in the density.
        fits = (error < tolerance + np.minimum(rounding, 0.01)) | (
            (error < NOISE) & (error > parent_error / 4)
        )
        fits |= is_sliver | ((peak < 1e-250) & (edge_error < 1e-250))
        if left.size > MOST_CELLS / 20:  # Noise in a far tail would be halved for ever.
            negligible = ~fits & (error * peak * np.maximum(magnitude, 1) < 1e-16)
            fits, terms[negligible] = fits | negligible, 0
        needs_cdf = fits & (is_sliver | (rounding > 100 * ACCURACY)) & (peak > 1e-16)
        # Slivers and fits that do not start above 0 become constant, and cells near underflow become empty.
        terms[is_sliver | (terms[:, 0] <= 0) | (peak < 1e-250)] = 0
        terms[:, 0] = np.where(terms[:, 0] > 0, terms[:, 0], np.where(peak < 1e-250, 0, values.mean(axis=1)))
        # Where floats cannot resolve the density, the distribution function gives the cell's mass.
        if needs_cdf.any():
            a, b = left[needs_cdf], right[needs_cdf]
            heads = standard.cdf(b)
            mass = np.where(heads < 0.5, heads - standard.cdf(a), standard.sf(a) - standard.sf(b))
            fitted_mass = _mass(terms[needs_cdf])
            # SciPy's integrals help at a pole, but would put a missed peak anywhere.
            if not standard.has_own_cdf:
                mass = np.where(
                    is_sliver[needs_cdf] & (np.abs(mass) < 1e3 * peak[needs_cdf]), mass, fitted_mass
                )
            terms[needs_cdf] *= np.where(
                np.abs(mass - fitted_mass) > 1e-15, np.maximum(mass, 0) / fitted_mass, 1
            )[:, None]
        done.append((left[fits], terms[fits]))
        middle = left[~fits] + width[~fits] / 2
        left = np.append(left[~fits], middle)
        right = np.append(middle, right[~fits])
        parent_error = np.tile(error[~fits], 2)
    return _joined(done, first_edges[0], first_edges[-1])


def _cells_without_density(standard: Standard, posts: list[float]) -> tuple[Floats, Floats]:
    """Fit polynomial densities to the distribution function. Returns the edges and the polynomials.

    `posts` are places that must be edges. The function tells nothing of a tail below its last digit.
    """
    first_edges = _first_edges(standard, posts)
    shares = np.array([0, *NODES, 1])
    integrals = shares[:, None] ** (ORDERS + 1) / (ORDERS + 1)
    left = first_edges[:-1]
    right = first_edges[1:]
    done = []
    while left.size:
        if left.size > MOST_CELLS / 10:
            raise Unfit("its distribution function is too rough to tabulate")
        width = right - left
        magnitude = np.maximum(np.abs(left), np.abs(right))
        heads = standard.cdf(np.column_stack([left[:, None] + width[:, None] * shares[:-1], right]))
        mass_up_to = np.nan_to_num(heads - heads[:, :1])
        terms = np.linalg.lstsq(integrals, mass_up_to.T)[0].T
        mass = np.maximum(mass_up_to[:, -1], 0)
        terms[((terms @ POWERS.T).min(axis=1) <= 0) | (terms[:, 0] <= 0)] = 0  # Noise, or a step.
        terms[:, 0] += mass - _mass(terms)
        error = np.abs(terms @ integrals.T - mass_up_to).max(axis=1)
        is_sliver = width <= SLIVER * magnitude
        terms[is_sliver] = mass[is_sliver, None] * (ORDERS == 0)
        fits = (error < 1e-14 + 1e-15 * mass * magnitude / width) | is_sliver | (magnitude <= 2.0**NEAREST)
        done.append((left[fits], terms[fits]))
        middle = left[~fits] + width[~fits] / 2
        left, right = np.append(left[~fits], middle), np.append(middle, right[~fits])
    edges, density = _joined(done, first_edges[0], first_edges[-1])
    # A tail of 1e-16 goes unseen, and must not be able to carry more than 1e-10 of the mean.
    if standard.support[1] == np.inf and 1e-16 * edges[-1] > 1e-10 * np.abs(edges[1:]) @ _mass(density):
        raise Unfit("its tail is too heavy to read off its distribution function; give it a _pdf")
    return edges, density


def _joined(done: list[tuple[Floats, Floats]], low: float, high: float) -> tuple[Floats, Floats]:
    """Join batches of (left edges, polynomials) into ordered edges and polynomials, from `low` to `high`.

    The empty cells at either end are dropped. If all are empty, one such cell is returned.
    """
    starts, density = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(starts)
    edges_in_order, density = np.append(starts[order], high), density[order]
    if not (used := np.flatnonzero(density[:, 0] > 0)).size:
        return np.array([low, high]), np.zeros((1, TERMS))
    return edges_in_order[used[0] : used[-1] + 2], density[used[0] : used[-1] + 1]


def _compare(standard: Standard, edges: Floats, mass: Floats) -> None:
    """Raise Unfit unless the mass adds up to 1, and agrees with the distribution's own cdf if it has one."""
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
    """Return the part of the mean that lies beyond the last edge, or raise Unfit if the mean diverges.

    Only a power law has such a part. The moments of its octaves form a geometric series.
    """
    moments = edges[:-1] * _mass(density) + np.diff(edges) * (density @ (1 / (ORDERS + 2)))
    if edges[-1] < 1e15:
        return 0.0
    top = 2.0 ** np.floor(np.log2(edges[-1]) - 16)  # Clear of any underflow at the very end.
    previous_octave, last_octave = (
        moments[(edges[:-1] >= top / k) & (edges[:-1] < 2 * top / k)].sum() for k in (4, 2)
    )
    if not last_octave < previous_octave * (1 - 1e-5):
        raise Unfit("it has no finite mean, or too heavy a tail to tell")
    # This is the sum of the series from `top` on, less what the cells hold of it.
    beyond = last_octave * last_octave / (previous_octave - last_octave) - moments[edges[:-1] >= top].sum()
    return float(beyond) if beyond > 1e-15 * moments[edges[:-1] >= 0].sum() else 0.0


def _columns(edges: Floats, density: Floats, at_zero: float, beyond: float, length: Any) -> dict[str, Floats]:
    """Return the columns of a `Tabulated` record, for the first `length` edges.

    At each edge they hold the chances on both sides, the expected sales, leftovers and shortage, and the
    partial mean. `terms` holds each cell's density, its two integrals and its slope, highest power first.
    """

    def from_the_end(terms: Any) -> Any:
        return running_sum(terms[::-1])[::-1]

    mass = _mass(density)
    widths = np.diff(edges)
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
