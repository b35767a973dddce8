"""Stream a cube, or a slice of one, to CSV, Parquet or netCDF."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from remanatlas_kernels.machine.jobs import Job

from ..errors import quietly, require
from ..files.cells.notation import as_cell
from ..files.outputs import replacing
from ..schema.numeric import holds_names

SLAB_POINTS = 2**21
CSV_ROWS = 2**16  # Text is slow to write, and progress shows between its pieces.


def export(cube: xr.Dataset, path: Path) -> None:
    """Write the cube in the format that the path's suffix names."""
    with replacing(path) as scratch:
        WRITERS[path.suffix.lower()](cube, scratch)


def _slabs(cube: xr.Dataset, job: Job, most_rows: int = SLAB_POINTS) -> Iterator[pd.DataFrame]:
    """The points as rows in grid order, a bounded number at a time, with every parameter as a column."""
    dimensions = next(iter(cube.data_vars.values())).dims
    shape = [cube.sizes[name] for name in dimensions]
    # A slab spans the last dimensions whole, as far as they fit, so its rows follow on in grid order.
    steps = [max(1, min(size, SLAB_POINTS // math.prod(shape[k + 1 :]))) for k, size in enumerate(shape)]
    names = [*dict.fromkeys([*filter(cube.coords.__contains__, dimensions), *cube.coords, *cube.data_vars])]
    counts = [-(-size // step) for size, step in zip(shape, steps, strict=True)]
    job.total = math.prod(shape)
    for corner in np.ndindex(*counts):
        spans = (slice(k * step, (k + 1) * step) for k, step in zip(corner, steps, strict=True))
        slab = cube.isel(dict(zip(dimensions, spans, strict=True))).compute()
        sizes = {name: slab.sizes[name] for name in dimensions}
        columns = {name: slab[name].variable.set_dims(sizes).values.ravel() for name in names}
        for start in range(0, math.prod(sizes.values()), most_rows):
            rows = pd.DataFrame(
                {name: x[start : start + most_rows] for name, x in columns.items()}, copy=False
            )
            yield rows
            job.advance(len(rows))


def _to_csv(cube: xr.Dataset, path: Path) -> None:
    texts = [name for name, labels in cube.coords.items() if holds_names(labels)]
    with path.open("w", newline="", encoding="utf-8") as file, Job("Exporting", 1) as job:
        for number, rows in enumerate(_slabs(cube, job, CSV_ROWS)):
            for name in texts:
                rows[name] = rows[name].map({label: as_cell(label) for label in rows[name].unique()})
            rows.to_csv(file, index=False, header=number == 0)


def _to_parquet(cube: xr.Dataset, path: Path) -> None:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    with Job("Exporting", 1) as job:
        tables = (arrow.Table.from_pandas(rows, preserve_index=False) for rows in _slabs(cube, job))
        first = next(tables)
        with parquet.ParquetWriter(path, first.schema.with_metadata({"spec": cube.attrs["spec"]})) as writer:
            writer.write_table(first)
            del first
            for table in tables:
                writer.write_table(table)


def _to_netcdf(cube: xr.Dataset, path: Path) -> None:
    require("h5netcdf", "netcdf")
    require("h5py", "netcdf")
    cube = cube.drop_encoding()
    cube = cube.assign_coords(
        {name: x.astype(object) for name, x in cube.coords.items() if x.dtype.kind == "T"}
    )
    # CF wants the flags in the variable's own type.
    for name in cube.filter_by_attrs(flag_values=lambda flags: flags is not None).data_vars:
        cube[name] = cube[name].assign_attrs(flag_values=np.uint8(cube[name].flag_values))
    with quietly():  # xarray warns that it loads sampled labels.
        cube.to_netcdf(path, engine="h5netcdf")


WRITERS = {".csv": _to_csv, ".parquet": _to_parquet, ".nc": _to_netcdf}
