"""The paper's study written to a cube, warm."""

import os
import shutil
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from zarr.codecs import BloscCodec, Crc32cCodec

import remanatlas as ra
import rivals
from measure import agree, race, report
from remanatlas.grid.blocks import automatic_chunks
from remanatlas.store.codecs import codec_metadata
from remanatlas_kernels.names import HEADLINE

CORES = 2
STUDY = ra.Sweep.from_file("paper")
GRID = STUDY.to_xarray()
CHUNKS = dict(zip(GRID.profit.dims, automatic_chunks(GRID.profit.shape), strict=True))


def with_xarray(path, our_codec):
    c, n, m, a = (xr.DataArray(GRID[name].values, dims=name).chunk(length) for name, length in CHUNKS.items())
    results = xr.apply_ufunc(
        partial(rivals.closed_form, np),
        *(10.0, c, n, m, a, a + 20),
        output_core_dims=[[]] * 4,
        output_dtypes=["u1", "f8", "f8", "f8"],
        dask="parallelized",
    )
    cube = xr.Dataset(dict(zip(HEADLINE, results, strict=True)), {name: GRID[name] for name in CHUNKS})
    for values in cube.values() if our_codec else ():
        blosc = BloscCodec.from_dict(codec_metadata("lz4", values.dtype.name)[1])
        values.encoding["compressors"] = [blosc, Crc32cCodec()]
    with dask.config.set(num_workers=CORES), warnings.catch_warnings(action="ignore"):
        cube.to_zarr(path)


def raw_bytes(path, block):
    """As many files and bytes as the uncompressed cube, from values that are already in memory."""
    path.mkdir()

    def write(number):
        for name, values in block.items():
            (path / f"{name}.{number}").write_bytes(values)

    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(write, range(GRID.profit.data.npartitions)))


def against_xarray(folder):
    path = folder / "cube"
    block = {name: np.ascontiguousarray(GRID[name].data.blocks[0, 0, 0, 0]) for name in HEADLINE}
    contestants = {
        "remanatlas": lambda: STUDY.to_zarr(path, workers=CORES),
        "remanatlas, one core": lambda: STUDY.to_zarr(path, workers=1),
        "remanatlas, no compression": lambda: STUDY.to_zarr(path, workers=CORES, compression="none"),
        "NumPy with xarray": lambda: with_xarray(path, our_codec=False),
        "NumPy with xarray and our codec": lambda: with_xarray(path, our_codec=True),
        "only writing the raw bytes": lambda: raw_bytes(path, block),
    }

    def clear():
        shutil.rmtree(path, ignore_errors=True)
        os.sync()

    for name in list(contestants)[:-1]:
        clear()
        contestants[name]()
        agree(name, xr.open_zarr(path), GRID, 1e-10)
    report(
        "The paper's 14.5 million points to a cube, on two cores", race(contestants, 7, between=clear), "s"
    )


def main():
    with tempfile.TemporaryDirectory() as scratch:
        against_xarray(Path(scratch))


if __name__ == "__main__":
    main()
