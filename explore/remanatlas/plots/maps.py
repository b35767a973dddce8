"""Strategy maps and heat maps of a plane, alone or as small multiples."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from remanatlas_kernels.names import INVALID

from ..analysis.slices import Source, as_dataset, cut, thin, with_results
from ..errors import InputError
from ..grid.axes import is_logarithmic
from ..model.numeric import show
from ..model.vocabulary import PARAMETERS
from .regions import ScenarioLayer, cell_edges
from .style import (
    INK,
    axis_label,
    caption,
    colours,
    demand_of,
    new_figure,
    result_label,
    scenario_label,
    set_axis,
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
    """Draw the scenarios of a plane, or a heat map of another result with their borders on top.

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
    plane, (x, y) = read_plane(as_dataset(cube), x, y, at, variable)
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
    set_axis(ax, "x", plane[x])
    set_axis(ax, "y", plane[y])
    ax.set_title(caption(plane, width=64), fontsize=9, loc="left", y=1)
    ink = INK if variable == "scenario" else _heat(ax, plane[variable].transpose(y, x))
    if not plane["scenario"].fillna(INVALID).isin(list(colours(demand_of(plane)))).all():
        if variable == "scenario":
            raise InputError("These scenarios are not scenario numbers, as after a mean. Map another result.")
        return ax
    layer = ScenarioLayer(ax, plane, x, y, resolution=240)
    place: dict[str, Any] = {"bbox_to_anchor": (-0.02, -0.13), "ncols": 2, "fontsize": 7, "columnspacing": 1}
    if variable == "scenario":
        layer.fill()
        place = {"bbox_to_anchor": (1.01, 1), "fontsize": 9, "labelspacing": 0.8}
    layer.draw_borders(ink, 0.8)
    layer.label(size=10)
    handles = legend_handles(demand_of(plane), layer.present, layer.lines, wrap=variable == "scenario")
    ax.legend(handles=handles, loc="upper left", frameon=False, **place)
    return ax


def map_figure(cube: xr.Dataset, x: str, y: str, variable: str, at: Mapping[str, float]) -> Figure:
    figure = new_figure(*SIZE)
    strategy_map(cube, x, y, figure.add_subplot(), variable=variable, at=at)
    return figure


def small_multiples(
    cube: xr.Dataset, x: str, y: str, panels: Sequence[Mapping[str, float]], columns: int
) -> Figure:
    """A strategy map for each of the `panels`, which give values to the axes that `cube` has left."""
    rows = math.ceil(len(panels) / columns)
    height = 2.2 * rows + 1.4 + 0.15 * rows * len(panels[0])
    figure = new_figure(max(2.3 * columns, 7.6), height)
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for which, name in ("x", x), ("y", y):  # Once serves all, since the panels share their axes.
        set_axis(axes[0, 0], which, cube[name])
        if not is_logarithmic(cube[name].values):
            getattr(axes[0, 0], f"{which}axis").set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes[0, 0].minorticks_off()
    present: set[int] = set()
    for ax, at in zip(axes.flat, panels, strict=False):
        layer = ScenarioLayer(ax, read_plane(cube, x, y, at, "scenario", most=200)[0], x, y, resolution=90)
        layer.fill()
        layer.draw_borders(INK, 0.6)
        layer.label(size=7)
        present.update(layer.present)
        facts = [f"{PARAMETERS[name].symbol or name} = {show(value, 6)}" for name, value in at.items()]
        ax.set_title(("\n" if len("".join(facts)) > 24 else ", ").join(facts), fontsize=9, y=1)
        ax.set(xlabel=axis_label(x), ylabel=axis_label(y))
        ax.tick_params(labelsize=8)
        ax.label_outer()
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    figure.suptitle(caption(cube, width=110), fontsize=10)
    handles = legend_handles(demand_of(cube), sorted(present), wrap=False)
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def read_plane(
    cube: xr.Dataset, x: str, y: str, at: Mapping[str, float] | None, variable: str, most: int = MOST_CELLS
) -> tuple[xr.Dataset, list[str]]:
    plane, names = cut(cube, (x, y), at)
    if unknown := [name for name in names if name not in PARAMETERS]:
        raise InputError(
            f"{unknown[0]} is not a parameter, so it cannot be an axis of a map. Choose another."
        )
    for name in names:
        if plane.sizes[name] > most:
            plane = plane.isel({name: thin(plane.sizes[name], most)})
    return with_results(plane, "scenario", variable).compute(), names


def legend_handles(
    demand: str, present: Iterable[int], lines: Collection[int] = (), wrap: bool = True
) -> list[Artist]:
    handles: list[Artist] = []
    for scenario in present:
        label, colour = scenario_label(demand, scenario), colours(demand)[scenario]
        label = label.replace(", ", ",\n    ", 1) if wrap else label
        if scenario in lines:
            handles.append(Line2D([], [], color=colour, linewidth=3.2, label=label))
        else:
            hatch = "///" if scenario == INVALID else None
            handles.append(
                Patch(facecolor=colour, edgecolor="#999999", linewidth=0.5, hatch=hatch, label=label)
            )
    return handles


def _heat(ax: Axes, values: xr.DataArray) -> str:
    """Returns a colour in which borders stand out."""
    y, x = (cell_edges(values[name].values) for name in values.dims)
    finite = values.values[np.isfinite(values.values)]
    signed = finite.size > 0 and finite.min() < 0 < finite.max()
    cmap, norm = ("coolwarm_r", CenteredNorm()) if signed else ("viridis", None)
    mesh = ax.pcolormesh(x, y, values.values, cmap=cmap, norm=norm, rasterized=True)
    if not finite.any():
        mesh.set_clim(0, 1)
    ax.figure.colorbar(mesh, ax=ax, label=result_label(str(values.name)))
    return INK if signed else "white"
