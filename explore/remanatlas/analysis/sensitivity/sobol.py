"""Variance-based sensitivity analysis: Sobol indices, exact for a grid and estimated for samples.

For a result Y of independent parameters X, each uniform over the values of its axis:

    first_order[i] = Var(E[Y | Xᵢ]) / Var(Y)
    total[i]       = 1 − Var(E[Y | all X but Xᵢ]) / Var(Y)

On a grid the conditional means are sums along axes. For samples, saltelli.py estimates the indices.
docs/model/sensitivity.md describes both under "Sobol indices".
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import dask
import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from remanatlas_kernels.names import INVALID

from ...errors import InputError, listing
from ...grid.lazy import is_solved
from ...grid.study import Study
from ...schema.dimensions import SAMPLE
from ...schema.names import DEFINED
from ...schema.parameters import PARAMETERS
from ..cubes.formulas import with_formula
from ..cubes.provenance import MISFIT, defined_results, is_category, is_sampled, model_of, sampling_of
from ..cubes.slices import Source, as_dataset, with_results
from .saltelli import Gaps, Indices, estimated

MOST_OPEN = 2**22  # Sums along one axis that may wait for further blocks. Beyond this it gets another pass.
WINDOW = 4 * CPU_COUNT  # Blocks that are read at once.


def sensitivity(cube: Source, variable: str = "profit") -> xr.Dataset:
    """The share of a result's variance that each axis accounts for.

    `first_order` counts an axis on its own, and `total` adds its interactions with the others. Every value
    of an axis has the same weight, so its spacing sets its distribution. A cube in which the result lacks a
    value anywhere is refused.

    For a grid the indices are exact. For samples they are estimated from further cases of the same study,
    and `first_order_low`, `first_order_high`, `total_low` and `total_high` give 95 % confidence intervals.

    Parameters
    ----------
    cube : Sweep or xarray.Dataset
        A grid or a sampled study, or a Dataset of one.
    variable : str
        The result whose variance is to be explained, or a formula such as "profit - bare.profit".

    Returns
    -------
    xarray.Dataset
        The Sobol indices `first_order` and `total`, along the dimension `parameter`.

    Examples
    --------
    >>> from remanatlas import Sweep
    >>> sweep = Sweep.from_file("paper", reman_cost="1:20:1", supply="5:100:5", effort_scale=5, demand_low=0)
    >>> sensitivity(sweep).total.idxmax().item()
    'reman_cost'
    """
    cube, name = with_formula(as_dataset(cube), variable)
    if is_category(cube, name):
        raise InputError(f"{variable} is a label, so it has no variance. Choose a result such as profit.")
    data = with_results(cube, name)[name]
    indices, names = _of_samples(cube, data) if is_sampled(cube) else (_of_grid(cube, data), data.dims)
    if indices is None:
        where = "in all cases that were drawn" if is_sampled(cube) else "everywhere"
        raise InputError(f"{variable} is the same {where}, so there is no variance to share out.")
    return xr.Dataset(
        {name: ("parameter", index.clip(0, 1)) for name, index in indices.items()},
        {"parameter": list(names)},
        {"variable": variable},
    )


def _of_samples(cube: xr.Dataset, data: xr.DataArray) -> tuple[Indices | None, Any]:
    """The estimated indices of a sampled study, or None if the result is constant; and the study's axes."""
    sampling = sampling_of(cube)
    problem = model_of(cube, variable := str(data.name))
    if problem is None or variable not in (*problem.names.results, *problem.added_results):
        cause = f"{variable} is no result of the spec. Add it with define." if problem else MISFIT
        raise InputError(f"The indices of samples come from solving further cases, but {cause}")
    assert sampling
    if cube.sizes[SAMPLE] != sampling.count:
        raise InputError(
            f"This Dataset has {cube.sizes[SAMPLE]:,} samples, and its study {sampling.count:,}. "
            "Sobol indices need the whole study. For a part of it, make one with shorter axes."
        )
    if variable in cube.data_vars and not is_solved(data.variable) and data.isnull().any():
        _refuse_gaps(cube, data)
    try:
        return estimated(problem, variable, sampling), Study(problem).axes
    except Gaps as gaps:
        _refuse_gaps(gaps.cases, gaps.cases[variable], "further cases that were drawn")


def _refuse_gaps(cube: xr.Dataset, data: xr.DataArray, cells: str = "cells") -> NoReturn:
    """Raise an InputError that says how many points lack a value, and why. `cells` is the word for them."""
    lacking = ~np.isfinite(data)
    failed = lacking & (cube["scenario"] >= INVALID) if "scenario" in cube else xr.DataArray(False)
    lacking_count, failed_count = map(int, dask.compute(lacking.sum(), failed.sum()))
    requirement = "Sobol indices need a value everywhere"
    if failed_count:
        fix = (
            "Choose axes that do not contradict each other."
            if SAMPLE in cube.dims
            else "Select a part without them, with cube.sel."
        )
        raise InputError(
            f"{data.name} has {failed_count:,} invalid or unsolved {cells}, and {requirement}. {fix}"
        )
    fix = ""
    if data.name in defined_results(cube) or cells != "cells":
        fix = " Give it one there, with where(...) in its formula."
    raise InputError(
        f"{data.name} has no value in {lacking_count:,} of {data.size:,} {cells}, and {requirement}.{fix}"
    )


def _of_grid(cube: xr.Dataset, data: xr.DataArray) -> Indices | None:
    """The exact indices along each axis of a grid; None if the result is constant."""
    _refuse_scattered(data)
    values = (data if data.chunks else data.chunk("auto")).data
    sums = _Sums(values)
    if sums.bad:
        _refuse_gaps(cube, data)
    mean = sums.across[0].sum() / values.size if values.ndim else 0.0
    variance = sums.squares / values.size - mean**2
    sizes = np.array(values.shape)
    # A standard deviation this small beside the mean is rounding error.
    if not variance > (3e-13 * (sums.shift + mean)) ** 2:
        return None
    explained_by_axis = np.array([np.var(across * (across.size / values.size)) for across in sums.across])
    explained_by_others = sums.squares_along / (values.size * sizes) - mean**2
    return {"first_order": explained_by_axis / variance, "total": 1 - explained_by_others / variance}


def _refuse_scattered(data: xr.DataArray) -> None:
    """Refuse a dimension along which several parameters change, since its index would belong to none."""
    for axis in (axis for axis in data.dims if data.sizes[axis] > 1):
        along = [name for name, values in data.coords.items() if axis in values.dims and name != axis]
        moving = [name for name in along if _is_parameter(data[name]) and len(np.unique(data[name])) > 1]
        # One parameter alone may go under another label, such as the name of a site.
        if len(moving) + _is_parameter(data[axis]) > 1 or any(data[name].ndim > 1 for name in moving):
            names = listing([axis, *moving] if _is_parameter(data[axis]) else moving)
            raise InputError(
                f"{names} change along {axis}, so these are scattered cases. "
                "Sobol indices need a grid or samples, with an axis for each parameter: use Sweep."
            )


def _is_parameter(coordinate: xr.DataArray) -> bool:
    return coordinate.name in PARAMETERS or coordinate.attrs.get("description") == DEFINED


class _Sums:
    """The sums over a Dask array that the indices need, mostly from one pass over its blocks.

    All are of the values less `shift`, which is near the mean and so keeps the variance's digits. `squares`
    is their sum of squares, and `bad` counts those that are not finite.
    """

    def __init__(self, values: Any) -> None:
        self.values = values
        self.blocks = values.to_delayed()
        self.shift = float(np.nan_to_num(self.blocks.flat[0].compute().mean(dtype=float)))
        self.squares = 0.0
        self.bad = 0
        # For each axis: the sum over all other axes, at each of its values.
        self.across = [np.zeros(size) for size in values.shape]
        # For each axis: the sum of the squares of the sums along it.
        self.squares_along = np.zeros(values.ndim)
        pending = sorted(range(values.ndim), key=values.shape.__getitem__)
        # A pass takes the shortest pending axis, and any other whose partial sums fit within MOST_OPEN.
        while pending and not self.bad:
            order = [*(axis for axis in range(values.ndim) if axis not in pending), *reversed(pending)]
            in_this_pass = [
                axis for axis in pending if axis == pending[0] or self._open_sums(order, axis) <= MOST_OPEN
            ]
            self._read(order, in_this_pass, first=len(pending) == values.ndim)
            pending = [axis for axis in pending if axis not in in_this_pass]

    def _open_sums(self, order: list[int], axis: int) -> int:
        """How many partial sums along `axis` wait in memory at once, if blocks are read in this order."""
        k = order.index(axis)
        values = self.values
        if values.numblocks[axis] == 1:
            return 0
        return math.prod(
            [*(values.chunksize[a] for a in order[:k]), *(values.shape[a] for a in order[k + 1 :])]
        )

    def _read(self, order: list[int], axes: list[int], first: bool) -> None:
        """Read all blocks to find `squares_along` for these axes. The `first` pass fills the other sums."""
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
                self.squares = self.squares + squares
                self.bad = self.bad + bad
                for total, start, k, sums in zip(self.across, starts, block, across, strict=True):
                    total[start[k] : start[k + 1]] += sums

    def _summaries(self, order: list[int], axes: list[int]) -> Iterator[tuple[tuple[int, ...], Any]]:
        """Each block's index and summary, with the last axis of `order` running fastest."""
        counts = itertools.product(*(range(self.values.numblocks[axis]) for axis in order))
        blocks = (tuple(count[order.index(axis)] for axis in range(len(order))) for count in counts)
        while window := list(itertools.islice(blocks, WINDOW)):
            tasks = [dask.delayed(_summarise)(self.blocks[block], self.shift, axes) for block in window]
            yield from zip(window, dask.compute(*tasks), strict=True)


def _summarise(block: Any, shift: float, axes: Sequence[int]) -> tuple[float, int, list[Any], list[Any]]:
    """Sum one block, less `shift`.

    Returns its sum of squares, its count of values that are not finite, the flattened sums along each of
    `axes`, and for every axis the sums over all the others.
    """
    values = np.subtract(block, shift, dtype=float)
    every = list(range(block.ndim))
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
