"""A finished cube as a Dataset that decodes its own chunks. Zarr would slow an atlas."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..errors import library_fault
from ..grid.lazy import lazy_dataset
from .codecs import codec_works, decode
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


def read_block(cube: Cube, name: str, block: Block) -> NDArray[Any]:
    """One column's values in a block, without the padding beyond the grid's edge.

    Raises ValueError, which says whether the chunk is missing or damaged.
    """
    layout = cube.layout
    if (data := cube.folder.read(layout.key(name, block))) is None:
        raise ValueError("missing")
    try:
        padded = decode(data, layout.compression, layout.dtype_of(name), layout.own(name, layout.chunks))
    except ValueError as error:
        if not codec_works(layout.compression, layout.dtype_of(name)):
            raise library_fault(cube.folder, error) from error
        raise ValueError("truncated or corrupted") from None
    return padded[layout.own(name, layout.extent(block))]


def _read(cube: Cube, name: str, block_id: Block = ()) -> NDArray[Any]:
    try:
        return read_block(cube, name, block_id)
    except ValueError as error:
        raise cube.damage(f"has a chunk that is {error}") from None
