"""Distributions as a few weighted values: cells, each at its conditional mean.

    value = E[X | u₀ < F(X) ≤ u₁]      weight = u₁ − u₀

Profit has kinks in most parameters, so these do better than Gauss's nodes. The cells are finer in the tails.
Those of several distributions are paired by a rank-1 lattice, and their weights multiplied.
docs/model/chance.md has this under "How it is solved".
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError, quietly
from ..schema.numeric import Floats
from ..spec.distributions.uncertain import TAIL, Distribution, bundles_of

MOST_ATOMS = 200_000
# By the number of cells: Korobov's multiplier with the least P₂ in four dimensions.
MULTIPLIERS = {512: 115, 1024: 131, 2048: 137, 4096: 791}
SHIFTS = (1, 3, 5, 7)  # Each lattice starts at such a fraction, so that no point lies in all the tails.


def cells_of(
    distributions: Mapping[str, Distribution], values: Mapping[str, Any], axes: int
) -> tuple[dict[str, Floats], Floats]:
    """The values of each name, and the weights. The cells lie along an axis before `axes` others."""
    bundles = bundles_of(distributions)
    crossed = np.indices([count for _, count in bundles]).reshape(len(bundles), -1)
    found = {}
    weights: Any = 1.0
    for (names, count), places in zip(bundles, crossed, strict=True):
        for k, name in enumerate(names):
            own = places
            if len(names) > 1:
                own = (places * pow(MULTIPLIERS[count], k, count) + count // SHIFTS[k]) % count
            nodes, shares = cells_of_one(distributions[name], values, axes, count, is_alone=len(names) == 1)
            found[name] = nodes[own]
            weights = weights * shares[own]
    return found, weights / weights.sum(axis=0)


def cells_of_one(
    distribution: Distribution, values: Mapping[str, Any], axes: int, count: int, is_alone: bool = True
) -> tuple[Floats, Floats]:
    """Cases with the same shapes share the work, whatever their location and scale."""
    shapes, loc, scale = distribution.standard(values)
    sets = np.stack(np.broadcast_arrays(np.zeros((1,) * axes), *shapes), axis=-1)
    rows = np.where(np.isnan(sets), -np.inf, sets).reshape(-1, sets.shape[-1])
    distinct, places = np.unique(rows, return_inverse=True, axis=0)
    nodes, weights = (
        np.moveaxis(x[places].reshape(*sets.shape[:-1], count), -1, 0)
        for x in _standard_cells(distribution.family, distinct.tobytes(), sets.shape[-1], count, is_alone)
    )
    return loc + scale * nodes, weights


@lru_cache(16)  # A search asks again at every trial.
def _standard_cells(family: Any, sets: bytes, width: int, count: int, keeps_atoms: bool) -> Any:
    """The values and the weights, without location or scale, in a row for each set of shapes."""
    from scipy.special import ndtr, ndtri

    shapes = np.frombuffer(sets).reshape(-1, width)[:, 1:]
    # Cells that go by the cube root of a normal density leave the least variance within them.
    edges = ndtr(np.sqrt(3) * ndtri(np.linspace(0, 1, count + 1)))
    with quietly(), np.errstate(all="ignore"):
        if hasattr(family, "pmf"):
            return np.stack([_of_atoms(family, own, edges, keeps_atoms) for own in shapes], axis=1)
        return _of_a_density(family, shapes.T[..., None], edges), np.tile(np.diff(edges), (len(shapes), 1))


def _of_a_density(family: Any, shapes: Floats, edges: Floats) -> Floats:
    """Each cell's mean by Gauss's rule on the quantiles. A tail without end takes up the rest of the mean."""
    weights = np.diff(edges)
    places, shares = np.polynomial.legendre.leggauss(3)
    means = sum(
        share / 2 * family.ppf(edges[:-1] + weights * (1 + place) / 2, *shapes)
        for place, share in zip(places, shares, strict=True)
    )
    means = np.atleast_2d(means)
    low, high = family.support(*shapes)
    rest = np.ravel(family.mean(*shapes)) - means @ weights
    is_endless = np.ravel(np.isinf(high) & np.isfinite(low))
    means[:, -1] += np.where(is_endless, np.maximum(rest, 0) / weights[-1], 0)
    return means


def _of_atoms(family: Any, shapes: Floats, edges: Floats, keeps_atoms: bool) -> Floats:
    """The values and weights of a discrete distribution. A few atoms serve as they are."""
    count = len(edges) - 1
    first, last = family.ppf([TAIL, 1 - TAIL], *shapes)
    if np.isnan(first + last):
        return np.stack([np.full(count, np.nan), np.diff(edges)])
    if not hasattr(family, "xk") and last - first > MOST_ATOMS:
        raise InputError(f"uncertain: {family.name} takes over {MOST_ATOMS:,} values. Give a continuous one.")
    atoms = family.xk.astype(float) if hasattr(family, "xk") else np.arange(first, last + 1)
    chances = family.pmf(atoms, *shapes)
    chances /= chances.sum()
    if keeps_atoms and len(atoms) <= count:
        spare = (0, count - len(atoms))
        return np.stack([np.pad(atoms, spare, "edge"), np.pad(chances, spare)])
    sums = np.interp(edges, np.append(0, chances.cumsum()), np.append(0, (chances * atoms).cumsum()))
    return np.stack([(np.diff(sums) / np.diff(edges)).clip(atoms[0], atoms[-1]), np.diff(edges)])
