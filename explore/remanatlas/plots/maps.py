"""Strategy maps and heat maps of a plane, alone or as small multiples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.image import PcolorImage

from remanatlas_kernels.names import CATEGORIES, INVALID

from ..analysis.slices import Source, as_dataset, cut, read_thinned
from ..errors import InputError
from ..model.vocabulary import PARAMETERS
from .keys import Key
from .regions import Plane, ScenarioLayer, cell_edges
from .style import (
    INK,
    new_figure,
    result_label,
    set_axis,
    set_caption,
)

SIZE = (7.6, 4.8)
MOST_CELLS = 500  # Along each axis; a printed map shows no more.


def strategy_map(
    cube: Source,
    x: str,
    y: str,
    ax: Axes | None = None,
    *,
    variable: str = "scenario",
    at: Mapping[str, float] | None = None,
) -> Axes:
    """Draw the scenarios or the routes of a plane, or a heat map with the scenarios' borders on top.

    Args:
        cube: A Dataset from `open_atlas` or `to_xarray`, or a Sweep. Only the plane is read.
        x, y: The two axes of the plane.
        ax: Where to draw. The default is a new pyplot figure.
        variable: The result to show. One that is not stored is solved.
        at: A value for each other axis, unless `cube.sel` has picked one.

    >>> from remanatlas import Sweep
    >>> at = dict(effort_scale=1, demand_low=5)
    >>> ax = strategy_map(Sweep.from_file("paper"), x="reman_cost", y="supply", at=at)
    >>> ax.get_legend().get_texts()[0].get_text().split()
    ['1:', 'acquire', 'some,', 'remanufacture', 'some']
    """
    plane, names = read_plane(as_dataset(cube), x, y, at, variable)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE).add_subplot()
    figure = ax.get_figure(root=True)
    if (
        figure
        and figure.get_layout_engine() is None
        and all(other.get_label() != "<colorbar>" for other in figure.axes)
    ):
        figure.set_layout_engine(
            "constrained"
        )  # Makes room for the legend; too late once a colour bar is in.
    return draw_map(ax, Plane(plane, names[0], names[1]), variable)


def draw_map(ax: Axes, whole: Plane, variable: str, as_image: bool = False) -> Axes:
    plane, x, y = whole.cube, whole.x, whole.y
    whole = replace(whole, variable=variable) if variable == "routes" else whole
    set_axis(ax, "x", plane[x])
    set_axis(ax, "y", plane[y])
    set_caption(ax, plane)
    is_heat, key = variable not in CATEGORIES, Key.of(plane, whole.variable)
    ink = _heat(ax, plane[variable].transpose(y, x), as_image) if is_heat else INK
    if not plane[whole.variable].fillna(INVALID).isin(list(key.colours)).all():
        if not is_heat:
            raise InputError(f"These are not {variable} numbers, as after a mean. Map another result.")
        return ax
    layer = ScenarioLayer(ax, whole)
    place: dict[str, Any] = {"bbox_to_anchor": (-0.02, -0.13), "ncols": 2, "fontsize": 7, "columnspacing": 1}
    if not is_heat:
        layer.fill()
        place = {"bbox_to_anchor": (1.01, 1), "fontsize": 9, "labelspacing": 0.8}
    layer.draw_borders(ink, 0.8)
    layer.label(size=10)
    handles = key.handles(layer.present, layer.lines, wrap=not is_heat)
    ax.legend(handles=handles, loc="upper left", frameon=False, **place)
    return ax


def map_figure(cube: xr.Dataset, x: str, y: str, variable: str, at: Mapping[str, float]) -> Figure:
    figure = new_figure(*SIZE)
    plane, names = read_plane(cube, x, y, at, variable)
    draw_map(figure.add_subplot(), Plane(plane, names[0], names[1]), variable, as_image=True)
    return figure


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
    cube: xr.Dataset, x: str, y: str, at: Mapping[str, float] | None, *variables: str, most: int = MOST_CELLS
) -> tuple[xr.Dataset, list[str]]:
    plane, names = cut(cube, (x, y), at)
    if unknown := [name for name in names if name not in PARAMETERS]:
        raise InputError(
            f"{unknown[0]} is not a parameter, so it cannot be an axis of a map. Choose another."
        )
    return read_thinned(plane, names, most, "scenario", *variables), names


def _heat(ax: Axes, values: xr.DataArray, as_image: bool) -> str:
    """Returns a colour in which borders stand out. An image is far quicker, but needs linear axes."""
    y, x = (cell_edges(values[name].values) for name in values.dims)
    finite = values.values[np.isfinite(values.values)]
    signed = finite.size > 0 and finite.min() < 0 < finite.max()
    cmap, norm = ("coolwarm_r", CenteredNorm()) if signed else ("viridis", None)
    mesh: Any
    if as_image and ax.get_xscale() == ax.get_yscale() == "linear":
        mesh = ax.add_image(
            PcolorImage(ax, x, y, values.values, cmap=cmap, norm=norm, extent=(*x[[0, -1]], *y[[0, -1]]))
        )
        mesh.autoscale_None()
    else:
        mesh = ax.pcolormesh(x, y, values.values, cmap=cmap, norm=norm, rasterized=True)
    if not finite.any():
        mesh.set_clim(0, 1)
    ax.figure.colorbar(mesh, ax=ax, label=result_label(str(values.name)))
    return INK if signed else "white"
