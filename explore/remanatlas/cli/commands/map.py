"""remanatlas map"""

from argparse import ArgumentParser, Namespace

from ...files.outputs import check_output
from ..cubes import add_allow_incomplete, add_cube, reading
from ..flags import add_at, add_output, axis_key, pairs

SUMMARY = "draw one map of a cube"
EXAMPLE = "atlas/cube.zarr --x c --y N --at m=1 --at a=5 -o map.pdf"


def add_flags(parser: ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--x", metavar="AXIS", required=True, help="the horizontal axis")
    parser.add_argument("--y", metavar="AXIS", help="the vertical axis; without it, a chart along x")
    parser.add_argument(
        "--variable", default="scenario", metavar="RESULT", help="the result to show (default: scenario)"
    )
    add_at(parser, "the value of another axis; each needs one")
    add_output(parser, "FILE", "a PNG, SVG or PDF file")
    add_allow_incomplete(parser)


def run(options: Namespace) -> None:
    from ...plots.charts import profile_figure
    from ...plots.maps import map_figure
    from ...plots.style import FORMATS, save

    check_output(options.output, options.overwrite, FORMATS)
    x, at, variable = axis_key(options.x), pairs("--at", options.at), options.variable
    with reading(options.cube, options.allow_incomplete) as cube:
        if options.y:
            figure = map_figure(cube, x, axis_key(options.y), variable, at)
        else:
            figure = profile_figure(cube, {x: at}, [variable])
    save(figure, options.output)
