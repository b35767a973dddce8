"""The public face of a study."""

import os
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, Self

from remanatlas_kernels.names import HEADLINE

from .grid.blocks import choose_chunks
from .grid.study import Study
from .schema.names import Variables
from .schema.signatures import takes_parameters
from .spec.keys import full_names, override
from .spec.toml_specs import read_spec

if TYPE_CHECKING:
    import xarray as xr


class Sweep:
    """A grid of cases: each parameter given as a list, an array or "start:stop:step" is an axis.

    With `samples` and `seed`, the axes are sampled along one dimension, `sample`, in place of being crossed.

    Parameters
    ----------
    **parameters
        The model, as for `solve`.

    Raises
    ------
    InputError
        A key is unknown, missing or out of range, or none is an axis.

    Examples
    --------
    >>> sweep = Sweep(price=10, reman_cost="1:20:0.05", supply=[10, 30], effort_scale=5, demand_size=20)
    >>> float(sweep.to_xarray().profit.sel(reman_cost=5, supply=10))
    28.125
    """

    @takes_parameters
    def __init__(self, **parameters: Any) -> None:
        """Check the keys and lay out the axes. Nothing is solved yet."""
        self._study = Study.parse(parameters)

    @classmethod
    @takes_parameters
    def from_file(cls, path: str | os.PathLike[str], **overrides: Any) -> Self:
        """Read a TOML spec, or the bundled study of that name. Keywords override its parameters.

        Parameters
        ----------
        path : str or path-like
            A TOML file, or the name of a bundled study.
        **overrides
            Keys that replace those of the spec.

        Returns
        -------
        Sweep
            The study, of which nothing is solved yet.

        Examples
        --------
        >>> dict(Sweep.from_file("paper", effort_scale=5).to_xarray().sizes)
        {'reman_cost': 381, 'supply': 1901, 'demand_low': 2}
        """
        spec = read_spec(path)
        sweep = cls.__new__(cls)
        sweep._study = Study.parse(override(spec.parameters, full_names(overrides)), spec.title)
        return sweep

    def to_xarray(
        self,
        variables: Variables = HEADLINE,
        *,
        chunks: Mapping[str, int] | None = None,
        dtype: Any = "float64",
    ) -> "xr.Dataset":
        """A lazy Dataset, of any size. Only the points that are used get solved.

        Parameters
        ----------
        variables : str or iterable of str
            Names of results, or "all".
        chunks : mapping, optional
            Block lengths by axis, in place of the automatic ones.
        dtype : str
            "float64" or "float32".

        Returns
        -------
        xarray.Dataset
            A variable for each result, on the axes of the study, as Dask arrays.
        """
        from .grid.lazy import lazy_dataset
        from .store.layout import check_dtype

        block = None if chunks is None else choose_chunks(self._study, chunks)
        return lazy_dataset(self._study, self._study.problem.select(variables), block, check_dtype(dtype))

    def to_zarr(
        self,
        path: str | os.PathLike[str],
        variables: Variables = HEADLINE,
        *,
        chunks: Mapping[str, int] | None = None,
        dtype: Any = "float64",
        compression: str = "lz4",
        overwrite: bool = False,
        workers: int | None = None,
        progress: bool = False,
        storage_options: Mapping[str, Any] | None = None,
    ) -> None:
        """Solve the grid into a Zarr cube, or finish the cube that an earlier call began.

        The work runs on the active `distributed.Client`, if there is one and `workers` is not given.

        Parameters
        ----------
        path : str or path-like
            A folder or an fsspec URL.
        variables : str or iterable of str
            Names of results, or "all". The scenario is always stored.
        chunks : mapping, optional
            Block lengths by axis, in place of the automatic ones.
        dtype : str
            "float64" or "float32".
        compression : str
            "lz4", "zstd" or "none".
        overwrite : bool
            Replace a cube that is already there. Nothing else is ever replaced.
        workers : int, optional
            Local threads. The default is one for each core.
        progress : bool
            Show on standard error how far it has come, and the time left.
        storage_options : mapping, optional
            Passed to fsspec.

        Raises
        ------
        InputError
            The path holds something else, or another cube and `overwrite` is not set.
        RunError
            The cube cannot be written.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Sweep.from_file("paper", supply=30).to_zarr(f"{folder}/cube.zarr", dtype="float32")
        """
        from .files.progress import showing_progress
        from .store.folders import folder_at
        from .store.layout import Layout
        from .store.writer import write_cube

        layout = Layout.choose(self._study, variables, chunks, dtype, compression)
        folder = folder_at(path, storage_options)
        with showing_progress() if progress else nullcontext():
            write_cube(folder, layout, overwrite=overwrite, any_chunks=not chunks, workers=workers)
        if progress:
            print(f"{folder} is finished: {self._study.size:,} points.", file=sys.stderr)

    def __repr__(self) -> str:
        lines = (f"\n  {name}: {words}" for name, words in self._study.describe().items())
        return f"Sweep of {self._study.size:,} points{''.join(lines)}"
