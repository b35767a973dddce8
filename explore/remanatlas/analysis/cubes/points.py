"""A fair choice of a Dataset's points, as flat columns."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from remanatlas_kernels.names import FURTHER_COSTS

from ...engine.cost import cores, thinning
from ...engine.solving import solve
from ...errors import InputError, listing
from ...grid.lazy import is_solved
from ...schema.dimensions import SAMPLE
from ...schema.families import FAMILIES
from ...spec.problem import Problem
from .provenance import MISFIT, model_of, placed, spread_out

MOST_POINTS = 2**20
RUNS = 8


class Points:
    """Reads a Dataset's points as flat columns: all, or an unbiased subset of about MOST_POINTS."""

    def __init__(self, cube: xr.Dataset) -> None:
        self.cube = cube
        self.sizes = dict(max(cube.variables.values(), key=lambda variable: variable.ndim).sizes)

    @cached_property
    def model(self) -> Problem | None:
        return model_of(self.cube)

    @cached_property
    def varying(self) -> list[str]:
        """The coordinates that tell the points apart. A dimension's mere labels do not count."""
        coordinates = {
            str(name): x for name, x in self.cube.coords.items() if x.size > 1 and x.dtype.kind in "iufOUT"
        }
        labelled = {x.dims[0] for name, x in coordinates.items() if x.dims != (name,)}
        keys = self.model.numbers if self.model else ()
        return [
            name
            for name in dict.fromkeys([*keys, *coordinates])
            if name in coordinates and name not in labelled
        ]

    def read(self, names: Collection[str]) -> dict[str, Any]:
        """A flat column for each coordinate, result or formula. One that is not stored is solved."""
        cube = self.cube
        lazy = set()
        own_numbers = set()  # Each member has its own value for these, in place of the shared coordinate.
        if self.model:
            lazy = {name for name in cube.data_vars if is_solved(cube.variables[name])}
            own_numbers = self.model.own_keys - {*FAMILIES}
        to_solve = [name for name in names if name not in cube.variables or name in lazy | own_numbers]
        unread = cube.data_vars.keys() - ({*names} - lazy)
        part = self._thinned(cube.drop_vars(unread), is_slow=bool(to_solve)).compute()
        dimensions = [*part.sizes]
        columns = {
            name: part.variables[name].set_dims(dimensions).values for name in names if name not in to_solve
        }
        if to_solve:
            columns = self._solved(part, to_solve) | columns
        return {name: np.broadcast_to(columns[name], [*part.sizes.values()]).ravel() for name in names}

    def _solved(self, part: xr.Dataset, names: list[str]) -> dict[str, Any]:
        """Solve these results at the coordinates of `part`. A further cost that is not given is 0."""
        problem = self.model and placed(self.model, spread_out(part, [*part.sizes]))
        if not problem:
            raise InputError(f"This Dataset has no {listing(names)}, and that cannot be solved: {MISFIT}")
        not_given = dict.fromkeys({*FURTHER_COSTS} - {*problem.keys}, np.zeros(()))
        return not_given | solve(problem, [name for name in names if name not in not_given], cores())

    def _thinned(self, cube: xr.Dataset, is_slow: bool) -> xr.Dataset:
        """The Dataset cut to about MOST_POINTS, or to fewer if a dear model must be solved (`is_slow`).

        Of samples it keeps RUNS evenly spaced runs, and of a grid a random subset.
        """
        most = MOST_POINTS // (
            thinning(self.model) // self.model.points_per_case if is_slow and self.model else 1
        )
        if (size := math.prod(self.sizes.values())) <= most:
            return cube
        if count := self.sizes.get(SAMPLE):  # A run of samples is fair. Every n-th one would not be.
            length = max(most * count // size // RUNS, 1)
            starts = np.linspace(0, count - length, RUNS).astype(int)
            return cube.isel({SAMPLE: np.unique(starts[:, None] + np.arange(length))})
        most //= self.model.points_per_case if is_slow and self.model else 1
        drawn = np.sort(np.random.default_rng(0).choice(size, most, replace=False))
        places = zip(self.sizes, np.unravel_index(drawn, [*self.sizes.values()]), strict=True)
        return cube.isel({name: xr.Variable("point ", k) for name, k in places if name in cube.dims})
