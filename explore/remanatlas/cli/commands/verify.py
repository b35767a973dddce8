"""remanatlas verify"""

from argparse import ArgumentParser, Namespace

from ...errors import RunError
from ...files.progress import print_out
from ..cubes import add_compute, add_cube, cluster, find_cube

SUMMARY = "check every chunk of a cube, and that its plans are optimal"
EXAMPLE = "atlas/cube.zarr"
MOST_FAULTS = 20
ERRORS = dict(profit_error="of revenue, in profit", quantity_error="of mean demand, in a quantity")


def add_flags(parser: ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--repair", action="store_true", help="solve damaged and missing blocks again")
    add_compute(parser)


def run(options: Namespace) -> None:
    from ...engine.audit.accuracy import ALLOWED
    from ...store import verify as checks

    cube = find_cube(options)
    with cluster(options.scheduler):
        found = checks.verify(cube, options.workers)
        for fault in found.faults[:MOST_FAULTS]:
            print_out(fault)
        if found.faults and options.repair:
            checks.repair(cube, found, options.workers)
            print_out(f"Repaired {cube.folder}; blocks solved again: {len(found.damaged_blocks):,}.")
            found = checks.verify(cube := find_cube(options), options.workers)
    limit = checks.TOLERANCE[cube.layout.dtype]
    print_out(f"Worst optimality gap: {found.worst_gap:.1e} (relative; up to {limit:g} passes).")
    if found.errors:
        print_out(
            "With stock and random demand, a gap within the stated accuracy counts as none. The worst are:",
            *(
                f"  {found.errors[name]:.1e} {words} (up to {ALLOWED[name]:g} passes)"
                for name, words in ERRORS.items()
            ),
            sep="\n",
        )
    if found.faults:
        raise RunError(
            f"{cube.folder} is damaged or unfinished (faults: {len(found.faults):,}). Mend it with --repair."
        )
    if found.unsolved:
        raise RunError(
            f"{cube.folder} is intact, but {found.unsolved:,} of its points are marked as unsolved."
        )
    print_out(f"{cube.folder} is sound: {cube.progress()}.")
