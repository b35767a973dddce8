"""remanatlas sweep"""

from argparse import ArgumentParser, Namespace

from ..cubes import add_sweep, write
from ..flags import add_output
from ..parameters import SPEC_HELP, spec_of

SUMMARY = "solve a study into a cube, or resume one"
EXAMPLE = "paper --price 8:12:1 -o cube.zarr"


def add_flags(parser: ArgumentParser) -> None:
    add_output(parser, "CUBE", "a folder or an fsspec URL", kind=str)
    add_sweep(parser, SPEC_HELP)


def run(options: Namespace) -> None:
    from ...grid.study import Study

    spec = spec_of(options)
    write(options, Study.parse(spec.parameters, spec.title), spec.storage, options.output)
