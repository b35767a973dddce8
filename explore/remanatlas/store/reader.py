"""Open a cube for analysis."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from ..grid.lazy import EvenVariable, lazy_dataset
from ..schema.names import Variables
from .cube import Cube
from .folders import folder_at
from .guard import GuardedStore


def open_atlas(
    path: str | os.PathLike[str],
    variables: Variables | None = None,
    *,
    allow_incomplete: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Open a cube lazily, after checking its format and that it is whole.

    Parameters
    ----------
    path : str or path-like
        A folder or an fsspec URL.
    variables : str or iterable of str
        Results to add to the stored ones, or "all". They are solved when used.
    allow_incomplete : bool
        Open an unfinished cube. Its missing blocks have scenario 255.
    storage_options : mapping, optional
        Passed to fsspec.

    Returns
    -------
    xarray.Dataset
        The results on the axes of the study. Its chunks are read when they are used.

    Raises
    ------
    InputError
        The path is no cube.
    RunError
        The cube is unfinished, damaged or of a newer format. Reading from it raises the same if it has
        lost a chunk or been replaced since.

    Examples
    --------
    >>> import tempfile
    >>> from remanatlas import Sweep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Sweep.from_file("paper", effort_scale=5, demand_low=0).to_zarr(f"{folder}/cube.zarr")
    ...     cube = open_atlas(f"{folder}/cube.zarr", variables=["acquired"])
    ...     print(cube.acquired.sel(reman_cost=5, supply=30).values.round(9))
    9.0
    """
    cube = Cube.open(folder_at(path, storage_options))
    cube.refuse_unsound(allow_incomplete)
    layout = cube.layout
    store = GuardedStore(cube, allow_incomplete)
    names = () if variables is None else layout.study.problem.select(variables)
    try:
        stored = xr.open_zarr(store, consolidated=True, zarr_format=3)
    except (ValueError, KeyError, TypeError) as error:
        raise cube.damage(f"is damaged ({error})") from None
    stored = stored.assign({name: EvenVariable.of(stored[name].variable) for name in stored.data_vars})
    stored = stored.assign_coords(
        {name: EvenVariable.of(stored[name].variable) for name in layout.study.sampled}
    )
    stored = stored[[*dict.fromkeys([*layout.variables, *stored.data_vars])]]
    if added := [name for name in names if name not in stored]:
        solved = lazy_dataset(layout.study, added, layout.chunks, layout.dtype)
        stored = stored.assign({name: solved[name].variable for name in added})
    return stored
