"""remanatlas map"""

from argparse import ArgumentParser, Namespace
from typing import Any

from ...errors import InputError
from ...files.outputs import check_output
from ...spec.keys import split_at_commas
from ..cubes import add_allow_incomplete, add_cube, reading
from ..flags import add_at, add_output, axis_key, pairs

SUMMARY = "draw a map of a cube, several side by side, or lines"
EXAMPLE = "atlas/cube.zarr --x c --y N --at m=1 --at a=5 -o map.pdf"


def add_flags(parser: ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--x", metavar="AXIS", required=True, help="the horizontal axis")
    parser.add_argument("--y", metavar="AXIS", help="the vertical axis; without it, a chart along x")
    parser.add_argument(
        "--variable", metavar="RESULT", help="the result to show (default: scenario, or with --hue profit)"
    )
    add_at(parser, "the value of another axis; each needs one")
    for flag, words in (
        ("col", "a column of panels"),
        ("row", "a row of panels"),
        ("hue", "a line, without --y,"),
    ):
        parser.add_argument(f"--{flag}", metavar="AXIS[=VALUES]", help=f"{words} for each of these values")
    parser.add_argument(
        "--title", metavar="TEXT", help="in place of the parameters that are held; '' for none"
    )
    parser.add_argument("--no-legend", dest="legend", action="store_false", help="leave the legend out")
    parser.add_argument(
        "--level", action="append", default=[], metavar="RESULT=VALUE", help="add a level line"
    )
    parser.add_argument("--width", help="of the whole figure, such as 85mm; no text is then under 7 pt")
    parser.add_argument("--greyscale", "--grayscale", action="store_true", help="do without colour")
    parser.add_argument("--cmap", metavar="NAME", help="a heat map's colours, by Matplotlib's name")
    parser.add_argument("--vmin", type=float, metavar="X", help="the low end of a heat map's scale")
    parser.add_argument("--vmax", type=float, metavar="X", help="its high end")
    parser.add_argument(
        "--no-borders", dest="borders", action="store_false", help="leave the borders out of a heat map"
    )
    parser.add_argument("--resolution", type=int, metavar="N", help="the most values to use along each axis")
    add_output(parser, "FILE", "a PNG, SVG or PDF file")
    add_allow_incomplete(parser)


def run(options: Namespace) -> None:
    from ...plots.lines.charts import profile_figure
    from ...plots.lines.curves import draw_curves
    from ...plots.look import Look, inches
    from ...plots.maps.strategy import draw_map
    from ...plots.style import FORMATS, new_figure, save

    check_output(options.output, options.overwrite, FORMATS)
    x = axis_key(options.x)
    at = pairs("--at", options.at)
    levels = _levels(options.level)
    col, row, hue = (_axis_with_values(text, at) for text in (options.col, options.row, options.hue))
    variable = options.variable or ("profit" if hue else "scenario")
    scale = (options.cmap, options.vmin, options.vmax)
    look = Look(
        inches(options.width),
        options.greyscale,
        options.cmap,
        options.vmin,
        options.vmax,
        options.legend,
        options.title,
        options.borders,
    )
    if not options.y and (levels or col or row or scale != (None, None, None)):
        raise InputError("--level, --col, --row, --cmap, --vmin and --vmax are for a plane. Give --y too.")
    if not options.y and (options.resolution is not None or not options.borders):
        raise InputError("--resolution and --no-borders are for a plane. Give --y too.")
    if options.y and hue:
        raise InputError("--hue draws lines, so it does not go with --y. For panels, give --col.")
    figure: Any
    with reading(options.cube, options.allow_incomplete) as cube:
        if options.y:
            y = axis_key(options.y)
            ax = draw_map(cube, x, y, variable, at, look, levels, col, row, resolution=options.resolution)
            figure = ax.figure
        elif hue:
            figure = draw_curves(cube, x, variable, hue, at, look, new_figure).figure
        else:
            figure = profile_figure(cube, x, at, [variable], look)[0]
    save(figure, options.output, dpi=600 if look.width and look.width < 8 else 200)


def _axis_with_values(text: str | None, at: dict[str, Any]) -> str | None:
    """The name of the axis in AXIS or AXIS=VALUES. Any values are added to `at`."""
    if text is None:
        return None
    name, _, values = text.partition("=")
    if values and axis_key(name) in at:
        raise InputError(f"{name} has values in --at and in {text}. Give them once.")
    at |= {axis_key(name): [*map(str.strip, split_at_commas(values))]} if values else {}
    return axis_key(name)


def _levels(items: list[str]) -> dict[str, list[float]]:
    """The levels for each result, from items RESULT=VALUE, where further values may follow after commas."""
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
