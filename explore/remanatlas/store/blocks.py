"""A finished cube as a Dataset that decodes its own chunks. Zarr would slow an atlas."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..grid.lazy import lazy_dataset
from .cube import Cube
from .layout import Block


def as_dataset(cube: Cube) -> xr.Dataset:
    """The cube's stored results as Dask arrays, with one task to read each chunk."""
    layout = cube.layout
    frame = lazy_dataset(layout.study, [], layout.chunks)
    chunks = da.core.normalize_chunks(layout.chunks, layout.study.shape)
    for name in layout.variables:
        meta = np.empty((0,) * len(chunks), layout.dtype_of(name))
        label = f"{name}-{cube.folder.address}-{cube.attributes['checksum']}"
        values = da.map_blocks(partial(_read, cube, name), chunks=chunks, meta=meta, name=label)
        frame[name] = tuple(layout.study.dimensions), values
    return frame


def _read(cube: Cube, name: str, block_id: Block = ()) -> NDArray[Any]:
    try:
        return cube.read(name, block_id)
    except ValueError as error:
        raise cube.damage(f"has a chunk that is {error}") from None
