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

from ..model.numeric import Floats
from ..model.plain import Answers
from ..model.problem import Problem
from ..model.results import dtype_of
from .blocks import chunks_for
from .study import Study

MOST_BLOCKS = 200_000  # Dask spends time on each block of an array, even one that is never computed.


def lazy_dataset(
    study: Study, variables: Sequence[str], chunks: Sequence[int] | None = None, dtype: str = "float64"
) -> xr.Dataset:
    lengths = dict(zip(study.axes, chunks, strict=True)) if chunks else None
    recipe = _Recipe(
        study, tuple(variables), lengths, dtype, tokenize(study.attributes["spec"], variables, dtype)
    )
    arrays = {name: recipe.variable(name, study.axes, study.attributes_of(name)) for name in variables}
    coordinates = {
        name: ((name,) * value.ndim, value, study.attributes_of(name))
        for name, value in study.coordinates.items()
    }
    return xr.Dataset(arrays, coordinates, study.attributes)


@dataclass(frozen=True)
class _Recipe:
    study: Study
    results: tuple[str, ...]
    chunks: dict[str, int] | None
    dtype: str
    token: str

    def solve(self, held: Mapping[str, Floats], names: Sequence[str], *axes: Floats) -> Answers:
        answers = self.study.on({**held, **dict(zip(names, axes, strict=True))}).solve(self.results)
        # Copies, since the results share one piece of memory and Dask may keep any one of them.
        return {name: values.astype(dtype_of(name, self.dtype)) for name, values in answers.items()}

    def variable(self, result: str, grid: Mapping[str, Floats], attributes: dict[Any, Any]) -> xr.Variable:
        """One result on part of the grid. The results of one part share their tasks."""
        axes = {name: values for name, values in grid.items() if values.ndim}
        held = {name: values for name, values in grid.items() if not values.ndim}
        sizes = {name: axis.size for name, axis in axes.items()}
        chunks = [*map((self.chunks or chunks_for(self.study.problem, sizes, MOST_BLOCKS)).get, axes)]
        inputs = [
            part
            for (name, axis), chunk in zip(axes.items(), chunks, strict=True)
            for part in (da.from_array(axis, chunk), (name,))
        ]
        meta, token = (
            np.empty((0,) * len(axes), dtype_of(result, self.dtype)),
            tokenize(self.token, [*grid.items()], chunks),
        )
        solve = partial(self.solve, held, tuple(axes))
        blocks = da.blockwise(
            solve, tuple(axes), *inputs, name=f"solve-{token}", meta=meta, align_arrays=False
        )
        array = blocks.map_blocks(operator.itemgetter(result), name=f"{result}-{token}", meta=meta)
        array.origin = array.name, self, result, grid
        return _SolvedVariable(tuple(axes), array, attributes)


class EvenVariable(xr.Variable):
    """A slice of this variable has chunks of one size again, as `to_zarr` needs them."""

    __slots__ = ()

    @classmethod
    def of(cls, variable: xr.Variable) -> Self:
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
    """Dask would solve every block that a slice touches. This variable slices the axes instead."""

    __slots__ = ()

    def isel(self, indexers: Any = None, missing_dims: Any = "raise", **more: Any) -> Any:
        wanted = {**(indexers or {}), **more}
        origin: Any = getattr(self.data, "origin", (None,) * 4)
        name, recipe, result, grid = origin
        # Anything done to the array, or to its dimensions' names, leaves the slicing to xarray.
        untouched = (
            name and name == self.data.name and self.dims == tuple(key for key in grid if grid[key].ndim)
        )
        if untouched and all(key in self.dims and _is_plain(key, index) for key, index in wanted.items()):
            grid = grid | {
                key: np.asarray(grid[key][getattr(index, "values", index)]) for key, index in wanted.items()
            }
            if all(values.size for values in grid.values()):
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
    """The model of a lazy variable that has only been sliced, with flat axes."""
    if not (variable.chunks and hasattr(variable.data, "origin")):
        return None
    name, recipe, _, grid = variable.data.origin
    in_order = list(variable.dims) == [axis for axis in grid if grid[axis].ndim]
    return recipe.study.problem.at(grid) if name == variable.data.name and in_order else None
