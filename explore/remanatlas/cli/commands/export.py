"""remanatlas export"""

import logging
from argparse import ArgumentParser, Namespace

from ...files.outputs import check_output
from ..cubes import add_allow_incomplete, add_cube, reading
from ..flags import add_at, add_output, add_variables, pairs

log = logging.getLogger(__name__)

SUMMARY = "write a cube or a slice as CSV, Parquet or netCDF"
EXAMPLE = "atlas/cube.zarr --at N=30 -o slice.csv"


def add_flags(parser: ArgumentParser) -> None:
    add_cube(parser)
    add_at(parser, "hold an axis at this value")
    add_variables(parser, None)
    add_output(parser, "FILE", "a .csv, .parquet or .nc file")
    add_allow_incomplete(parser)


def run(options: Namespace) -> None:
    from ...analysis.cubes.provenance import select_in, with_own_values
    from ...analysis.cubes.slices import pick, with_results
    from ...store import export as formats

    check_output(options.output, options.overwrite, formats.WRITERS)
    with reading(options.cube, options.allow_incomplete) as cube:
        part = pick(cube, pairs("--at", options.at))
        results = with_results(part, *select_in(part, options.variables or map(str, part)))
        if options.output.suffix.lower() != ".nc":  # That is a Dataset, whose coordinates are the spec's.
            results = with_own_values(results)
        formats.export(results, options.output)
    log.info("Wrote %s points to %s.", f"{part['scenario'].size:,}", options.output)
