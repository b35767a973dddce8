"""The flags and steps of the commands that write or read a cube."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from remanatlas_kernels.names import HEADLINE

from ..errors import InputError, RunError, require
from .flags import add_variables, pairs
from .parameters import add_parameters

if TYPE_CHECKING:
    import xarray as xr

    from ..grid.study import Study
    from ..store.cube import Cube

AXES_HELP = "A number is fixed. A list (0,5 or normal,gamma) or a range (start:stop:step) makes an axis."
CONNECT_SECONDS = 10


def add_sweep(parser: ArgumentParser, spec_help: str) -> None:
    add_variables(parser, ",".join(HEADLINE))
    parser.set_defaults(variables=None)  # The spec may name them.
    parser.add_argument("--dtype", help="float64 (default) or float32")
    parser.add_argument("--compression", help="lz4 (default), zstd or none")
    parser.add_argument(
        "--chunks",
        action="append",
        default=[],
        metavar="AXIS=LENGTH",
        help="block lengths, in place of the automatic ones",
    )
    add_compute(parser)
    add_parameters(parser, spec_help, AXES_HELP)


def write(
    options: Namespace,
    study: "Study",
    storage: dict[str, Any],
    address: str,
    before: Callable[[], None] = lambda: None,
) -> None:
    """Solve a study into the cube at `address`, as the flags say, or else the spec's `storage`.

    `before` runs ahead of replacing a cube.
    """
    from ..store.folders import folder_at
    from ..store.layout import Layout
    from ..store.writer import write_cube

    chunks = pairs("--chunks", options.chunks, int)
    flags = dict(variables=options.variables, dtype=options.dtype, compression=options.compression)
    settings: dict[str, Any] = dict(variables=HEADLINE, chunks=None, dtype="float64", compression="lz4")
    settings |= storage | {name: value for name, value in flags.items() if value is not None}
    if chunks or options.parameters:  # Flags may have changed the axes to which the spec's chunks belong.
        settings["chunks"] = chunks
    layout = Layout.choose(study, **settings)
    with cluster(options.scheduler):
        write_cube(
            folder_at(address),
            layout,
            overwrite=options.overwrite,
            any_chunks=not chunks,
            workers=options.workers,
            before=before,
        )


def add_compute(parser: ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local threads (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask distributed cluster")


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Make the cluster at this address, if any, the active one."""
    if address is None:
        yield
        return
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except ValueError as error:
        raise InputError(f"--scheduler {address} is no address ({error}). Write tcp://HOST:PORT.") from None
    except OSError:
        raise RunError(f"No Dask scheduler answers at {address}. Check that it is running.") from None
    with client:
        yield


def add_cube(parser: ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE", help="a cube's folder or URL")


def find_cube(options: Namespace) -> "Cube":
    from ..store.cube import Cube
    from ..store.folders import folder_at

    return Cube.open(folder_at(options.cube))


def add_allow_incomplete(parser: ArgumentParser) -> None:
    parser.add_argument("--allow-incomplete", action="store_true", help="read an unfinished cube as it is")


@contextmanager
def reading(address: str | Path, allow_incomplete: bool = False) -> Iterator["xr.Dataset"]:
    """Open a cube as a Dataset on local threads, and turn a failed checksum into advice to repair it."""
    from ..store.reader import open_atlas
    from ..store.schedulers import counting_tasks

    try:
        with counting_tasks():
            yield open_atlas(address, allow_incomplete=allow_incomplete)
    except ValueError as error:
        if "checksum" not in str(error):  # Zarr has no error of its own for a damaged chunk.
            raise
        raise RunError(f"{address} has a damaged chunk. Run: remanatlas verify --repair {address}") from None
