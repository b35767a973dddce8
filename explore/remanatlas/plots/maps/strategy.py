"""Strategy maps and heat maps of a plane, alone or in panels."""

import math
import string
import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from remanatlas_kernels.machine.jobs import Job

from ...analysis.borders.boundaries import check_levels
from ...analysis.cubes.formulas import with_formula
from ...analysis.cubes.provenance import is_category, names_in, same_along
from ...analysis.cubes.slices import Source, as_dataset, is_choice, listed
from ...errors import InputError
from ..captions import caption, legend_columns, printed_length, value_words
from ..fonts import lend_fonts
from ..frames import SIZE, Frame, NewFigure
from ..look import LETTER, PLAIN, Look, inches
from ..style import new_figure, pyplot_figure
from .painting import Painter
from .planes import checked_resolution, read_plane

MOST_PANELS = 26  # One for each letter.
USUAL_PANEL, LEAST_PANEL = 1.5, 0.85  # Inches.

Levels = Mapping[str, float | Sequence[float]]


def strategy_map(
    cube: Source,
    x: str,
    y: str,
    ax: Axes | None = None,
    *,
    variable: str = "scenario",
    at: Mapping[str, Any] | None = None,
    levels: Levels | None = None,
    width: str | None = None,
    greyscale: bool = False,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    col: str | None = None,
    row: str | None = None,
    legend: bool = True,
    title: str | bool | None = None,
    resolution: int | None = None,
    borders: bool = True,
) -> Axes:
    """Draw the scenarios or the routes of a plane, or a heat map with the scenarios' borders on top.

    Parameters
    ----------
    cube : Sweep or xarray.Dataset
        A Dataset from `open_atlas` or `to_xarray`, or a Sweep. Only the plane is read.
    x, y : str
        The two axes of the plane. Along a choice, each option fills a strip.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure, whose PDFs have no Type 3 fonts.
    variable : str
        The result to show, or a formula such as "profit - bare.profit". What is not stored is solved.
    at : mapping, optional
        A value for each other axis, unless `cube.sel` has picked one. For `col` or `row`, a list.
    levels : mapping, optional
        Level lines by result, such as `dict(profit=0, fill_rate=[0.9, 0.95])`.
    width : str, optional
        Of the whole figure, such as "85mm". No text is then smaller than 7 pt.
    greyscale : bool
        Tell regions apart by greys and hatching.
    cmap, vmin, vmax : optional
        The colours and the range of a heat map. By default a result that changes sign gets a diverging
        scale, and any other the colour map of Matplotlib's rcParams.
    col, row : str, optional
        Axes for whose values the figure gets panels, with one legend and one scale. The first panel is
        returned, and its `figure` has them all.
    legend : bool
        Whether to draw one.
    title : str or False, optional
        Text in place of the parameters that are held, or False for none.
    resolution : int, optional
        The most values to use along each axis, from 2 to 2,500. By default a heat map has up to 500, and
        borders are traced on 240, or on fewer where a model is very slow.
    borders : bool
        Whether a heat map shows the scenarios' borders. Leaving them out spares their solves.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the map, or of its first panel. Save it with `ax.figure.savefig`.

    Examples
    --------
    >>> from remanatlas import Sweep
    >>> at = dict(effort_scale=1, demand_low=5)
    >>> ax = strategy_map(Sweep.from_file("paper"), x="reman_cost", y="supply", at=at)
    >>> ax.get_legend().get_texts()[0].get_text().split()
    ['1:', 'acquire', 'some,', 'remanufacture', 'some']
    """
    look = Look(inches(width), greyscale, cmap, vmin, vmax, legend, title, borders)
    where = pyplot_figure if ax is None else ax
    return draw_map(as_dataset(cube), x, y, variable, at, look, levels, col, row, where, resolution)


def draw_map(
    cube: xr.Dataset,
    x: str,
    y: str,
    variable: str = "scenario",
    at: Mapping[str, Any] | None = None,
    look: Look = PLAIN,
    levels: Levels | None = None,
    col: str | None = None,
    row: str | None = None,
    where: NewFigure | Axes = new_figure,
    resolution: int | None = None,
) -> Axes:
    """Do the work of `strategy_map`. `where` is the Axes to draw on, or a function that makes a figure."""
    cube, variable = with_formula(cube, variable)
    if is_category(cube, variable) and (look.cmap, look.vmin, look.vmax) != (None, None, None):
        raise InputError("cmap, vmin and vmax are for heat maps. Name a variable such as profit.")
    if is_category(cube, variable) and not look.borders:
        raise InputError("Only a heat map can do without borders. Name a variable such as profit.")
    resolution = checked_resolution(resolution)
    if not isinstance(levels := levels or {}, Mapping):
        raise InputError("levels takes a level for each result, as in dict(profit=0).")
    lines = [(name, level) for name in levels for level in check_levels(cube, name, levels[name])]
    facets: dict[str, list[Any]] = {}
    for key in (key for key in (row, col) if key is not None):
        name, values, at = listed(cube, key, at)
        if name in facets:
            raise InputError(f"col and row are both {name}. Give each another axis.")
        facets[name] = values
    if (count := math.prod(map(len, facets.values()))) > MOST_PANELS:
        raise InputError(
            f"That makes {count:,} panels; the limit is {MOST_PANELS}. List the values to show, "
            f"as in --col {name}=1,2,3 (at=dict({name}=[1, 2, 3]))."
        )
    if facets and not callable(where):
        raise InputError("col and row make a new figure, so they do not go with ax. Give one of them.")
    at = _shared_members(cube, [variable, *levels], taken=[x, y, *facets]) | dict(at or {})
    places = [at | dict(zip(facets, values, strict=True)) for values in product(*facets.values())]
    read = partial(read_plane, lines=[*levels], resolution=resolution, limits=(look.vmin, look.vmax))
    with Job("Reading the planes", len(places)) as job:
        planes = [read(cube, x, y, place, variable) for place in job.each(places)]
    painter = Painter(planes, variable, look, lines)
    with look.applied():
        if facets and callable(where):
            return _in_panels(painter, facets, col is not None, where)
        return paint_alone(painter, Frame.new(look, where) if callable(where) else Frame.given(where, look))


def _shared_members(cube: xr.Dataset, results: Sequence[str], taken: Sequence[str]) -> dict[str, Any]:
    """The first member or period, where all have the same results, so that nobody has to name one."""
    shared = set.intersection(*({*same_along(cube, name)} for name in results))
    return {name: cube[name].values[:1].tolist()[0] for name in shared - {*taken} if name in cube.dims}


def paint_alone(painter: Painter, frame: Frame) -> Axes:
    """Paint a single map in its frame, with its colour bar, caption and legend."""
    (plane,) = painter.planes
    beside = not painter.is_heat
    # A colour bar, and names along y, take some of the width.
    inches = (
        frame.inches - 0.6 * (painter.is_heat and not frame.is_wide) - 0.7 * is_choice(plane.cube, plane.y)
    )
    painter.frame(frame.ax, inches)
    painter.paint(frame.ax, plane, inches)
    painter.add_scale([frame.ax], 0.75 * (inches + 0.6))
    return frame.finish(painter.held(plane), painter.handles(frame.wraps(beside)), beside)


def _in_panels(painter: Painter, facets: dict[str, list[Any]], has_columns: bool, new: NewFigure) -> Axes:
    """Paint a lettered panel for each plane, with one legend and one scale, and return the first panel.

    `facets` has the values of the axis of the rows and then of that of the columns; either may be absent.
    """
    look = painter.look
    planes = painter.planes
    counts = [*map(len, facets.values())]
    columns = counts[-1] if has_columns else 1
    width = look.width or max(min(2.8 * columns + 1.2, 1.6 * SIZE[0]), 4.6)
    usable_width = width - 0.6 - 0.7 * painter.is_heat
    if not counts[1:]:  # A long row wraps.
        columns = math.ceil(columns / math.ceil(columns / max(int(usable_width / USUAL_PANEL), 1)))
    if (inches := usable_width / columns - 0.12) < LEAST_PANEL:
        raise InputError(f"{columns} panels do not fit side by side. Give a greater width, or fewer values.")
    rows = math.ceil(len(planes) / columns)
    font_size = look.size(9)
    figure = new(width, rows * inches + 1)
    axes = [*figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat]
    names = names_in(planes[0].cube)
    titles = product(*(value_words(name, values, look, names) for name, values in facets.items()))
    letters = int(72 * inches / (LETTER * font_size))
    with Job("Drawing", len(planes)) as job:
        for ax, plane in job.each(zip(axes, planes, strict=False)):
            painter.frame(ax, inches)
            painter.paint(ax, plane, inches)
    for k, (ax, words) in enumerate(zip(axes, titles, strict=False)):
        title = f"({string.ascii_lowercase[k]}) {', '.join(words)}"
        title = (
            title
            if printed_length(title) <= letters
            else "\n".join(
                textwrap.wrap(title, letters + len(title) - printed_length(title), break_long_words=False)
            )
        )
        ax.set_title(title, fontsize=font_size, loc="left", y=1)
        is_lowest, is_first = k + columns >= len(planes), k % columns == 0
        ax.tick_params(labelbottom=is_lowest, labelleft=is_first)
        ax.xaxis.label.set_visible(is_lowest)
        ax.yaxis.label.set_visible(is_first)
    for ax in axes[len(planes) :]:
        ax.remove()
    painter.add_scale(axes[: len(planes)], rows * inches + 0.5, 14 * rows)
    held = painter.held(planes[0]).drop_vars([*facets], errors="ignore").assign_coords(facets)
    extras: list[Any] = []
    if heading := caption(held, int(72 * (width - 0.3) / (LETTER * font_size)), look):
        extras.append(figure.suptitle(heading, fontsize=font_size))
    if (handles := painter.handles(wrap=width < 2.9)) and look.legend:
        legend_count = legend_columns(handles, width, small := look.size(8))
        extras.append(
            figure.legend(
                handles=handles,
                loc="outside lower center",
                ncols=legend_count,
                frameon=False,
                fontsize=small,
                columnspacing=1,
            )
        )
    # The figure's height is set last, once its texts can be measured.
    lend_fonts(figure)
    title_height = (
        max(ax.get_title("left").count("\n") + 1 for ax in axes[: len(planes)]) * 1.3 * font_size / 72 + 0.1
    )
    labels = axes[len(planes) - 1].xaxis.get_tightbbox()
    text_height = sum(x.get_window_extent().height for x in extras) + (labels.height if labels else 0)
    figure.set_figheight(rows * (0.88 * inches + title_height) + text_height / figure.dpi + 0.25)
    return axes[0]
