"""Strategy maps and heat maps of a plane, alone or as small multiples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, Colormap
from matplotlib.figure import Figure
from matplotlib.image import PcolorImage
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import offset_copy

from remanatlas_kernels.names import CATEGORIES, INVALID

from ..analysis.borders import check_levels
from ..analysis.provenance import linked_in, numbers_of
from ..analysis.slices import Source, as_dataset, cut, read_thinned
from ..errors import InputError
from ..model.numeric import show
from ..model.results import TOTALS
from .keys import Key
from .look import PLAIN, Look, Printable, inches, is_default
from .regions import Plane, ScenarioLayer, cell_edges
from .style import INK, new_figure, result_label, set_axis, set_caption

SIZE = (7.6, 4.8)
MOST_CELLS = 500  # Along each axis; a printed map shows no more.
DASHES = ("--", ":", "-.", (0, (7, 2, 1, 2, 1, 2)))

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
) -> Axes:
    """Draw the scenarios or the routes of a plane, or a heat map with the scenarios' borders on top.

    Args:
        cube: A Dataset from `open_atlas` or `to_xarray`, or a Sweep. Only the plane is read.
        x, y: The two axes of the plane.
        ax: Where to draw. The default is a new pyplot figure, whose PDFs have no Type 3 fonts.
        variable: The result to show. One that is not stored is solved.
        at: A value for each other axis, unless `cube.sel` has picked one.
        levels: Level lines by result, such as `dict(profit=0, fill_rate=[0.9, 0.95])`.
        width: Of the whole figure, such as "85mm". No text is then smaller than 7 pt.
        greyscale: Tell regions apart by greys and hatching.
        cmap, vmin, vmax: The colours and the range of a heat map. By default a result that changes sign
            gets a diverging scale, and any other the colour map of Matplotlib's rcParams.

    >>> from remanatlas import Sweep
    >>> at = dict(effort_scale=1, demand_low=5)
    >>> ax = strategy_map(Sweep.from_file("paper"), x="reman_cost", y="supply", at=at)
    >>> ax.get_legend().get_texts()[0].get_text().split()
    ['1:', 'acquire', 'some,', 'remanufacture', 'some']
    """
    look = Look(inches(width), greyscale, cmap, vmin, vmax)
    if ax is not None and width is not None:
        raise InputError("width sizes a new figure, so it does not go with ax. Give one of them.")
    plane, lines = _read(as_dataset(cube), x, y, at, variable, levels or {}, look)
    with look.applied():
        if ax is None:
            from matplotlib import pyplot

            size = _size(look) if width or is_default("figure.figsize") else None
            ax = pyplot.figure(figsize=size, FigureClass=Printable).add_subplot()
        figure = ax.get_figure(root=True)
        has_bar = figure and any(other.get_label() == "<colorbar>" for other in figure.axes)
        if figure and figure.get_layout_engine() is None and not has_bar:
            figure.set_layout_engine("constrained")  # Makes room for the legend; too late after a colour bar.
        return draw_map(ax, plane, variable, look, lines)


def map_figure(
    cube: xr.Dataset,
    x: str,
    y: str,
    variable: str,
    at: Mapping[str, Any],
    look: Look = PLAIN,
    levels: Levels | None = None,
) -> Figure:
    plane, lines = _read(cube, x, y, at, variable, levels or {}, look)
    return plane_figure(plane, variable, look, lines)


def plane_figure(plane: Plane, variable: str, look: Look, lines: Sequence[tuple[str, float]] = ()) -> Figure:
    with look.applied():
        figure = new_figure(*_size(look))
        draw_map(figure.add_subplot(), plane, variable, look, lines, as_image=True)
    return figure


def _read(
    cube: xr.Dataset, x: str, y: str, at: Mapping[str, Any] | None, variable: str, levels: Levels, look: Look
) -> tuple[Plane, list[tuple[str, float]]]:
    if variable in CATEGORIES and (look.cmap, look.vmin, look.vmax) != (None, None, None):
        raise InputError("cmap, vmin and vmax are for heat maps. Name a variable such as profit.")
    if not isinstance(levels, Mapping):
        raise InputError("levels takes a level for each result, as in dict(profit=0).")
    lines = [(name, level) for name in levels for level in check_levels(cube, name, levels[name])]
    plane, names = read_plane(cube, x, y, at, variable, *levels)
    return Plane(plane, names[0], names[1]), lines


def _size(look: Look) -> tuple[float, float]:
    """A narrow map grows by its caption and its legend."""
    width = look.width or SIZE[0]
    return width, 0.68 * width + 0.35 if look.is_narrow else width * SIZE[1] / SIZE[0]


def draw_map(
    ax: Axes,
    whole: Plane,
    variable: str,
    look: Look = PLAIN,
    lines: Sequence[tuple[str, float]] = (),
    as_image: bool = False,
) -> Axes:
    plane, x, y = whole.cube, whole.x, whole.y
    whole = replace(whole, variable=variable) if variable == "routes" else whole
    is_total = variable in TOTALS and linked_in(plane) not in ("", x, y)
    plane = plane.drop_vars(linked_in(plane)) if is_total else plane  # It is no member's own.
    set_axis(ax, "x", plane[x], look)
    set_axis(ax, "y", plane[y], look)
    set_caption(ax, plane, look)
    look.fix_text(ax)
    is_heat, ink = variable not in CATEGORIES, INK
    if is_heat:
        ink, signed = _heat(ax, plane[variable].transpose(y, x), look, as_image)
        if signed and look.greyscale:  # Greys cannot show where the sign changes.
            lines = [*dict.fromkeys([*lines, (variable, 0.0)])]
    handles = []
    if (
        not is_total
        and plane[whole.variable].fillna(INVALID).isin(list(Key.of(plane, whole.variable).colours)).all()
    ):
        layer = ScenarioLayer(ax, whole, look.greyscale)
        if not is_heat:
            layer.fill()
        layer.draw_borders(ink, 0.8)
        layer.label(look.size(9 if look.is_narrow else 10), 0.055 if look.is_narrow else 0.04)
        handles = layer.key.handles(
            layer.present, layer.lines, wrap=look.letters(0.85, 9) < 46 if look.is_narrow else not is_heat
        )
    elif not is_heat:
        raise InputError(f"These are not {variable} numbers, as after a mean. Map another result.")
    handles += [_draw_level(ax, whole, *line, dashes) for line, dashes in zip(lines, cycle(DASHES))]
    if handles:
        _legend(ax, handles, look, beside=not (is_heat or look.is_narrow))
    return ax


def _draw_level(ax: Axes, plane: Plane, variable: str, level: float, dashes: Any) -> Artist:
    curves, halo = plane.level_lines(variable, level), [withStroke(linewidth=2.6, foreground="white")]
    ax.add_collection(
        LineCollection(curves, colors="black", linewidths=1.2, linestyles=[dashes], path_effects=halo),
        autolim=False,
    )
    label = f"{result_label(variable)} = {show(level, 6)}{'' if curves else ' (not in this plane)'}"
    return Line2D([], [], color="black", linewidth=1.2, linestyle=dashes, label=label)


def _legend(ax: Axes, handles: list[Artist], look: Look, beside: bool) -> None:
    options: dict[str, Any] = dict(handles=handles, loc="upper left", frameon=False)
    if beside:
        ax.legend(bbox_to_anchor=(1.01, 1), fontsize=look.size(9), labelspacing=0.8, **options)
        return
    figure: Any = ax.get_figure(root=True)
    size, labels = look.size(7), [str(handle.get_label()).split("\n") for handle in handles]
    columns = (
        2 if 2 * (8 + max(len(line) for label in labels for line in label)) < look.letters(0.9, 7) else 1
    )
    options |= dict(ncols=columns, fontsize=size, columnspacing=1)
    if not look.is_narrow:
        below = offset_copy(ax.transAxes, figure, 0, -3.1 * mpl.rcParams["font.size"] - 6, "points")
        ax.legend(bbox_to_anchor=(0, 0), bbox_transform=below, borderaxespad=0, **options)
        return
    # It may be wider than the map, so it gets a strip of its own.
    options |= dict(loc="lower center", bbox_to_anchor=(0.5, 0), bbox_transform=figure.transFigure)
    legend = ax.legend(borderaxespad=0.1, borderpad=0.2, handlelength=1.8, handletextpad=0.5, **options)
    legend.set_in_layout(False)
    strip = legend.get_window_extent().height / figure.dpi
    height = figure.get_figheight() + strip + 1.25 * size / 72 * (1 + ax.get_title("left").count("\n"))
    figure.set_figheight(height)
    figure.get_layout_engine().set(rect=(0, strip / height, 1, 1 - strip / height))


class MapSeries:
    """Maps of one plane, in one figure. A heat map that follows another only changes its colours."""

    def __init__(self, plane: Plane) -> None:
        self.plane, self.figure = plane, new_figure(*SIZE)

    def figure_of(self, variable: str) -> Figure:
        if variable in CATEGORIES or not self._recolour(
            self.plane.cube[variable].transpose(self.plane.y, self.plane.x)
        ):
            self.figure.clear()
            self.figure.set_layout_engine("constrained")
            draw_map(self.figure.add_subplot(), self.plane, variable, as_image=True)
        return self.figure

    def _recolour(self, values: xr.DataArray) -> bool:
        image: Any = next((image for ax in self.figure.axes for image in ax.images), None)
        if not image or isinstance(image.norm, CenteredNorm) or not 0 <= values.min() < values.max():
            return False
        image.set_data(*(cell_edges(values[name].values) for name in reversed(values.dims)), values.values)
        image.autoscale()
        image.colorbar.set_label(result_label(str(values.name)))
        return image.colorbar.ax.get_tightbbox().x1 < self.figure.bbox.x1


def read_plane(
    cube: xr.Dataset, x: str, y: str, at: Mapping[str, Any] | None, *variables: str, most: int = MOST_CELLS
) -> tuple[xr.Dataset, list[str]]:
    plane, names = cut(cube, (x, y), at)
    if unknown := [name for name in names if name not in numbers_of(plane)]:
        raise InputError(
            f"{unknown[0]} is not a parameter, so it cannot be an axis of a map. Choose another."
        )
    return read_thinned(plane, names, most, "scenario", *variables), names


def _heat(ax: Axes, values: xr.DataArray, look: Look, as_image: bool) -> tuple[str, bool]:
    """Returns a colour in which borders stand out, and whether the values change sign."""
    y, x = (cell_edges(values[name].values) for name in values.dims)
    cmap, norm, signed = look.scale(values.values)
    mesh: Any
    if as_image and ax.get_xscale() == ax.get_yscale() == "linear":  # An image is far quicker.
        mesh = ax.add_image(
            PcolorImage(ax, x, y, values.values, cmap=cmap, norm=norm, extent=(*x[[0, -1]], *y[[0, -1]]))
        )
        mesh.autoscale_None()
    else:
        mesh = ax.pcolormesh(x, y, values.values, cmap=cmap, norm=norm, rasterized=True)
    beyond = int((values < mesh.norm.vmin).any()) + 2 * int((values > mesh.norm.vmax).any())
    bar = ax.figure.colorbar(
        mesh, ax=ax, label=result_label(str(values.name)), extend=("neither", "min", "max", "both")[beyond]
    )
    look.fix_text(bar.ax)
    return INK if np.mean(mesh.cmap(0.5)[:3]) > 0.6 else "white", signed
