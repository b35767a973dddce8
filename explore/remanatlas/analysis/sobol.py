"""Sobol indices, exact for the grid."""

import dask
import numpy as np
import xarray as xr

from ..errors import InputError
from .slices import Source, as_dataset, with_results

IN_MEMORY_POINTS = 20_000_000  # Up to here the values are read once, not once for each axis.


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
    if variable == "scenario":
        raise InputError("A scenario is a label, so it has no variance. Choose a result such as profit.")
    data = with_results(as_dataset(cube), variable)[variable]
    names = sorted(data.dims, key=data.sizes.__getitem__)  # Sums are slow where the last axis is short.
    values = (data if data.chunks else data.chunk("auto")).transpose(*names).data.astype(float, copy=True)
    if values.size <= IN_MEMORY_POINTS:
        values = np.array(values)  # The rest is the same for NumPy and for Dask.
    mean, low, high = dask.compute(values.mean(), values.min(), values.max())
    if not np.isfinite(mean):
        bad = int((~np.isfinite(values)).sum())
        raise InputError(
            f"{variable} has {bad:,} invalid or unsolved cells, and Sobol indices need the full grid. "
            "Select a part without them, with cube.sel."
        )
    if high - low <= 1e-12 * abs(mean):
        raise InputError(f"{variable} is the same everywhere, so there is no variance to share out.")
    values -= mean  # They are our own copy.
    axes = range(values.ndim)
    others = [tuple(other for other in axes if other != axis) for axis in axes]
    variance, *alone = dask.compute((values**2).mean(), *((values.mean(rest) ** 2).mean() for rest in others))
    # One pass for each axis: in a shared graph, the partial sums of the others would fill the memory.
    without = [float((values.mean(axis) ** 2).mean()) for axis in axes]
    indices = {"first_order": np.array(alone) / variance, "total": 1 - np.array(without) / variance}
    return xr.Dataset(
        {name: ("parameter", index.clip(0, 1)) for name, index in indices.items()},
        {"parameter": names},
        {"variable": variable},
    ).sel(parameter=list(data.dims))
