"""remanatlas map"""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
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
    parser.add_argument(
        "--level", action="append", default=[], metavar="RESULT=VALUE", help="add a level line"
    )
    parser.add_argument("--width", help="of the whole figure, such as 85mm; no text is then under 7 pt")
    parser.add_argument("--greyscale", "--grayscale", action="store_true", help="do without colour")
    parser.add_argument("--cmap", metavar="NAME", help="a heat map's colours, by Matplotlib's name")
    parser.add_argument("--vmin", type=float, metavar="X", help="the low end of a heat map's scale")
    parser.add_argument("--vmax", type=float, metavar="X", help="its high end")
    add_output(parser, "FILE", "a PNG, SVG or PDF file")
    add_allow_incomplete(parser)


def run(options: Namespace) -> None:
    from ...plots.charts import profile_figure
    from ...plots.look import Look, inches
    from ...plots.maps import map_figure
    from ...plots.style import FORMATS, save

    check_output(options.output, options.overwrite, FORMATS)
    x, at, variable, levels = (
        axis_key(options.x),
        pairs("--at", options.at),
        options.variable,
        _levels(options.level),
    )
    look = Look(inches(options.width), options.greyscale, options.cmap, options.vmin, options.vmax)
    if not options.y and (levels or (look.cmap, look.vmin, look.vmax) != (None, None, None)):
        raise InputError("--level, --cmap, --vmin and --vmax are for a plane. Give --y too.")
    with reading(options.cube, options.allow_incomplete) as cube:
        if options.y:
            figure = map_figure(cube, x, axis_key(options.y), variable, at, look, levels)
        else:
            figure = profile_figure(cube, {x: at}, [variable], look)
    save(figure, options.output, dpi=600 if look.width and look.width < 8 else 200)


def _levels(items: list[str]) -> dict[str, list[float]]:
    """RESULT=VALUE, where further values may follow after commas."""
    levels: dict[str, list[float]] = {}
    name = ""
    for item in ",".join(items).split(",") if items else ():
        given, _, value = item.rpartition("=")
        try:
            levels.setdefault(name := given.strip() or name, []).append(float(value))
        except ValueError:
            name = ""
        if not name:
            raise InputError(f"Cannot read --level {item!r}. Write a result and a number, as in profit=0.")
    return levels
