"""Dask arrays that solve their points on demand."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from ..engine.batch import Answers
from ..engine.solving import solve
from ..schema.dimensions import SAMPLE
from ..schema.numeric import Floats
from ..spec.datasets import as_labels
from ..spec.problem import Problem
from .blocks import chunks_for
from .study import Study

MOST_BLOCKS = 200_000  # Dask spends time on each block of an array, even one that is never computed.


def lazy_dataset(
    study: Study, variables: Sequence[str], chunks: Sequence[int] | None = None, dtype: str = "float64"
) -> xr.Dataset:
    """A study as a Dataset of these results, whose points are solved only when they are used."""
    lengths = dict(zip(study.dimensions, chunks, strict=True)) if chunks else None
    token = tokenize(study.attributes["spec"], study.sampling and study.sampling.sequence, variables, dtype)
    recipe = _Recipe(study, tuple(variables), lengths, dtype, token)
    arrays = {name: recipe.variable(name, study.dimensions, study.attributes_of(name)) for name in variables}
    coordinates: dict[str, Any] = {
        name: recipe.variable(name, {SAMPLE: study.dimensions[SAMPLE]}, study.attributes_of(name))
        for name in study.sampled
    }
    for name, value in study.coordinates.items():
        coordinates[name] = (name,) * value.ndim, value, study.attributes_of(name)
    return xr.Dataset(arrays, coordinates, study.attributes)


@dataclass(frozen=True)
class _Recipe:
    """All that is needed to make a study's lazy variables, on the whole grid or on any slice of it."""

    study: Study
    results: tuple[str, ...]
    chunks: dict[str, int] | None
    dtype: str
    token: str

    def solve(self, held: Mapping[str, Floats], names: Sequence[str], *axes: Floats) -> Answers:
        """The results in one block. `axes` are the values along `names`, and `held` the single values."""
        answers = solve(self.study.on({**held, **dict(zip(names, axes, strict=True))}), self.results)
        # Copies, since the results share one piece of memory and Dask may keep any one of them.
        dtype_of = self.study.problem.names.dtype_of
        return {name: values.astype(dtype_of(name, self.dtype)) for name, values in answers.items()}

    def sampled(self, name: str, held: Mapping[str, Any], *numbers: Any) -> Any:
        """A sampled axis in one block. `numbers` has the sample numbers, or `held` a single one."""
        return as_labels(self.study.problem, name, self.study.values_at(name, *numbers, *held.values()))

    def variable(self, name: str, grid: Mapping[str, Any], attributes: dict[Any, Any]) -> xr.Variable:
        """A result or a sampled axis on part of the grid. The results of one part share their tasks."""
        axes = {key: values for key, values in grid.items() if _is_axis(values)}
        held = {key: values for key, values in grid.items() if key not in axes}
        sizes = {key: len(axis) for key, axis in axes.items()}
        chunks = [*map((self.chunks or chunks_for(self.study, sizes, MOST_BLOCKS)).get, axes)]
        inputs = [
            part
            for (key, axis), chunk in zip(axes.items(), chunks, strict=True)
            for part in (_in_chunks(axis, chunk), (key,))
        ]
        token = tokenize(self.token, [*grid.items()], chunks)
        each_block = partial(da.blockwise, align_arrays=False)
        if name in self.study.sampled:
            meta = np.empty((0,) * len(axes), object if name in self.study.problem.labels else float)
            work = partial(self.sampled, name, held)
            array = each_block(work, tuple(axes), *inputs, name=f"{name}-{token}", meta=meta)
        else:
            meta = np.empty((0,) * len(axes), self.study.problem.names.dtype_of(name, self.dtype))
            work = partial(self.solve, held, tuple(axes))
            blocks = each_block(work, tuple(axes), *inputs, name=f"solve-{token}", meta=meta)
            array = blocks.map_blocks(operator.itemgetter(name), name=f"{name}-{token}", meta=meta)
        # `isel` and `solved_for` read this, and tell by the name whether the array has been changed.
        array.origin = array.name, self, name, grid
        return _SolvedVariable(tuple(axes), array, attributes)


def _is_axis(values: Any) -> bool:
    return isinstance(values, range) or values.ndim > 0


def _in_chunks(axis: Any, chunk: int | None) -> Any:
    if isinstance(axis, range):
        return da.arange(axis.start, axis.stop, axis.step, chunks=chunk, dtype=np.int64)
    return da.from_array(axis, chunk)


def _picked(axis: Any, index: Any) -> Any:
    """The values of an axis at an index. A range of samples is not listed unless a mask needs it."""
    if not isinstance(axis, range):
        return np.asarray(axis[index])
    if isinstance(index, slice):
        return axis[index]
    places = np.arange(len(axis))[index] if np.asarray(index).dtype.kind != "i" else np.asarray(index)
    if ((places < -len(axis)) | (places >= len(axis))).any():
        raise IndexError(f"An index is out of bounds for {len(axis):,} samples.")
    return np.asarray(axis.start + axis.step * (places % len(axis)))


class EvenVariable(xr.Variable):
    """A slice of this variable has chunks of one size again, as `to_zarr` needs them."""

    __slots__ = ()

    @classmethod
    def of(cls, variable: xr.Variable) -> Self:
        """The same data as this kind of variable, without the stored chunk sizes in its encoding."""
        encoding = {key: value for key, value in variable.encoding.items() if "chunks" not in key}
        return cls(variable.dims, variable.data, variable.attrs, encoding)

    def isel(self, indexers: Any = None, missing_dims: Any = "raise", **more: Any) -> Any:
        part = super().isel(indexers, missing_dims, **more)
        uneven = {
            name: max(lengths)
            for name, lengths in part.chunksizes.items()
            if set(lengths[:-1]) - {max(lengths)}
        }
        return part.chunk(uneven) if uneven else part


class _SolvedVariable(EvenVariable):
    """A lazy result that slices its axes, since Dask would solve every block that a slice touches."""

    __slots__ = ()

    def isel(self, indexers: Any = None, missing_dims: Any = "raise", **more: Any) -> Any:
        wanted = {**(indexers or {}), **more}
        origin: Any = getattr(self.data, "origin", (None,) * 4)
        name, recipe, result, grid = origin
        # Anything done to the array, or to its dimensions' names, leaves the slicing to xarray.
        untouched = (
            name and name == self.data.name and self.dims == tuple(x for x in grid if _is_axis(grid[x]))
        )
        if untouched and all(key in self.dims and _is_plain(key, index) for key, index in wanted.items()):
            grid = grid | {
                key: _picked(grid[key], getattr(index, "values", index)) for key, index in wanted.items()
            }
            if all(len(values) for values in grid.values() if _is_axis(values)):
                return recipe.variable(result, grid, self.attrs)
        return super().isel(wanted, missing_dims)


def _is_plain(dimension: str, index: Any) -> bool:
    """Whether an index picks along its own dimension and makes no other."""
    return (
        np.ndim(index) <= 1
        and getattr(index, "dims", ()) in ((), (dimension,))
        and not isinstance(index, tuple)
    )


def is_solved(variable: xr.Variable) -> bool:
    """Whether a variable is solved on demand, and not read."""
    return isinstance(variable, _SolvedVariable) and variable.chunks is not None


def solved_for(variable: xr.Variable) -> Problem | None:
    """The problem behind a lazy variable, with flat axes. None if it is sampled, or more than sliced."""
    if not (variable.chunks and hasattr(variable.data, "origin")):
        return None
    name, recipe, _, grid = variable.data.origin
    in_order = not recipe.study.sampling and list(variable.dims) == [x for x in grid if grid[x].ndim]
    return recipe.study.problem.at(grid) if name == variable.data.name and in_order else None
