"""Sobol indices, exact for the grid."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from remanatlas_kernels.names import CATEGORIES

from ..errors import InputError, listing
from ..model.vocabulary import PARAMETERS, entry_of
from .slices import Source, as_dataset, with_results

MOST_OPEN = 2**22  # Sums along one axis that may wait for further blocks. Beyond this it gets another pass.
WINDOW = 4 * CPU_COUNT  # Blocks that are read at once.


def sensitivity(cube: Source, variable: str = "profit") -> xr.Dataset:
    """The share of a result's variance over the grid that each axis accounts for.

    `first_order` counts an axis on its own, and `total` adds its interactions with the others. Every grid
    point has the same weight, so the spacing of an axis sets its distribution. The cube is read block by
    block. One with invalid or unsolved cells is refused.

    >>> from remanatlas import Sweep
    >>> sweep = Sweep.from_file("paper", reman_cost="1:20:1", supply="5:100:5", effort_scale=5, demand_low=0)
    >>> sensitivity(sweep).total.idxmax().item()
    'reman_cost'
    """
    if variable in CATEGORIES:
        raise InputError(f"{variable} is a label, so it has no variance. Choose a result such as profit.")
    data = with_results(as_dataset(cube), variable)[variable]
    _refuse_scattered(data)
    values = (data if data.chunks else data.chunk("auto")).data
    sums = _Sums(values)
    if sums.bad:
        raise InputError(
            f"{variable} has {sums.bad:,} invalid or unsolved cells, and Sobol indices need the full grid. "
            "Select a part without them, with cube.sel."
        )
    mean = sums.across[0].sum() / values.size if values.ndim else 0.0
    variance, sizes = sums.squares / values.size - mean**2, np.array(values.shape)
    if not variance > (3e-13 * (sums.shift + mean)) ** 2:
        raise InputError(f"{variable} is the same everywhere, so there is no variance to share out.")
    alone = np.array([np.var(across * (across.size / values.size)) for across in sums.across])
    without = sums.squares_along / (values.size * sizes) - mean**2
    indices = {"first_order": alone / variance, "total": 1 - without / variance}
    return xr.Dataset(
        {name: ("parameter", index.clip(0, 1)) for name, index in indices.items()},
        {"parameter": list(data.dims)},
        {"variable": variable},
    )


def _refuse_scattered(data: xr.DataArray) -> None:
    """Along a list of cases several parameters change at once, and no index could be any one's."""
    for axis in (axis for axis in data.dims if data.sizes[axis] > 1):
        along = [name for name, values in data.coords.items() if axis in values.dims and name != axis]
        moving = [name for name in along if _is_parameter(data[name]) and len(np.unique(data[name])) > 1]
        # One parameter alone may go under another label, such as the name of a site.
        if len(moving) + _is_parameter(data[axis]) > 1 or any(data[name].ndim > 1 for name in moving):
            names = listing([axis] * _is_parameter(data[axis]) + moving)
            raise InputError(
                f"{names} change along {axis}, so these are scattered cases. "
                "Sobol indices need a grid, with an axis for each parameter: use Sweep."
            )


def _is_parameter(coordinate: xr.DataArray) -> bool:
    return coordinate.name in PARAMETERS or coordinate.attrs.get("description") == entry_of("").meaning


class _Sums:
    """All that the indices need, mostly from one pass. A shift near the mean keeps the variance's digits."""

    def __init__(self, values: Any) -> None:
        self.values, self.blocks = values, values.to_delayed()
        self.shift = float(np.nan_to_num(self.blocks.flat[0].compute().mean(dtype=float)))
        self.squares, self.bad = 0.0, 0
        self.across = [np.zeros(size) for size in values.shape]  # For each value of an axis, over the others.
        self.squares_along = np.zeros(values.ndim)  # Of the sums along each axis.
        left = sorted(range(values.ndim), key=values.shape.__getitem__)
        while left and not self.bad:
            order = [*(axis for axis in range(values.ndim) if axis not in left), *reversed(left)]
            taken = [axis for axis in left if axis == left[0] or self._open_sums(order, axis) <= MOST_OPEN]
            self._read(order, taken, first=len(left) == values.ndim)
            left = [axis for axis in left if axis not in taken]

    def _open_sums(self, order: list[int], axis: int) -> int:
        k, values = order.index(axis), self.values
        if values.numblocks[axis] == 1:
            return 0
        return math.prod(
            [*(values.chunksize[a] for a in order[:k]), *(values.shape[a] for a in order[k + 1 :])]
        )

    def _read(self, order: list[int], axes: list[int], first: bool) -> None:
        starts = [np.cumsum([0, *lengths]) for lengths in self.values.chunks]
        waiting: dict[tuple[int, ...], Any] = {}
        for block, (squares, bad, along, across) in self._summaries(order, axes):
            for axis, sums in zip(axes, along, strict=True):
                key = (axis, *block[:axis], *block[axis + 1 :])
                sums = waiting.pop(key) + sums if block[axis] else sums
                if block[axis] + 1 < self.values.numblocks[axis]:
                    waiting[key] = sums
                else:
                    self.squares_along[axis] += _sum_of_squares(sums)
            if first:
                self.squares, self.bad = self.squares + squares, self.bad + bad
                for total, start, k, sums in zip(self.across, starts, block, across, strict=True):
                    total[start[k] : start[k + 1]] += sums

    def _summaries(self, order: list[int], axes: list[int]) -> Iterator[tuple[tuple[int, ...], Any]]:
        """Of each block, with the last axis of `order` running fastest."""
        counts = itertools.product(*(range(self.values.numblocks[axis]) for axis in order))
        blocks = (tuple(count[order.index(axis)] for axis in range(len(order))) for count in counts)
        while window := list(itertools.islice(blocks, WINDOW)):
            tasks = [dask.delayed(_summarise)(self.blocks[block], self.shift, axes) for block in window]
            yield from zip(window, dask.compute(*tasks), strict=True)


def _summarise(block: Any, shift: float, axes: Sequence[int]) -> tuple[float, int, list[Any], list[Any]]:
    values, every = np.subtract(block, shift, dtype=float), list(range(block.ndim))
    squares = _sum_of_squares(values)
    bad = 0 if np.isfinite(squares) else int((~np.isfinite(values)).sum())
    # Unlike `sum`, einsum is as fast where the last axis is short.
    along = [
        np.einsum(values, every, every[:axis] + every[axis + 1 :]) if values.shape[axis] > 1 else values
        for axis in axes
    ]
    return (
        squares,
        bad,
        [sums.ravel() for sums in along],
        [np.einsum(values, every, [axis]) for axis in every],
    )


def _sum_of_squares(values: Any) -> float:
    return float(np.einsum("i,i", values.ravel(), values.ravel()))
