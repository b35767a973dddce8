"""Small multiples: a strategy map for each of several planes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..analysis.slices import read_thinned
from ..grid.axes import is_logarithmic
from ..model.numeric import show
from .keys import Key
from .maps import read_plane
from .regions import Plane, ScenarioLayer
from .style import INK, axis_label, caption, new_figure, printed_length, set_axis, short, symbol

MOST_CELLS = 200
GAP = 0.08  # Inches.


def small_multiples(
    cube: xr.Dataset, x: str, y: str, panels: Sequence[Mapping[str, Any]], columns: int, variable: str
) -> Figure:
    """The `panels` give values to the axes that `cube` has left."""
    rows = math.ceil(len(panels) / columns)
    height = 2.2 * rows + 1.4 + 0.15 * rows * len(panels[0])
    figure = new_figure(max(2.3 * columns, 7.6), height)
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for which, name in ("x", x), ("y", y):  # Once serves all, since the panels share their axes.
        set_axis(axes[0, 0], which, cube[name])
        if not is_logarithmic(cube[name].values):
            getattr(axes[0, 0], f"{which}axis").set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes[0, 0].minorticks_off()
    shown = cube.sel({name: sorted({at[name] for at in panels}) for name in panels[0]})
    shown = read_thinned(shown, [x, y], MOST_CELLS, "scenario", variable)
    present: set[int] = set()
    for ax, at in zip(axes.flat, panels, strict=False):
        layer = ScenarioLayer(
            ax, Plane(read_plane(shown, x, y, at, variable)[0], x, y, variable, resolution=90)
        )
        layer.fill()
        layer.draw_borders(INK, 0.6)
        layer.label(size=7)
        present.update(layer.present)
        facts = [
            short(value, 28) if isinstance(value, str) else f"{symbol(name)} = {show(value, 6)}"
            for name, value in at.items()
        ]
        ax.set_title(("\n" if printed_length("".join(facts)) > 24 else ", ").join(facts), fontsize=9, y=1)
        ax.set(xlabel=axis_label(x), ylabel=axis_label(y))
        ax.tick_params(labelsize=8, labelbottom=True)
        place: Any = ax.get_subplotspec()  # Ticks are slow to draw, and the outer ones serve all.
        ax.xaxis.set_visible(place.rowspan.start * columns + place.colspan.start + columns >= len(panels))
        ax.yaxis.set_visible(place.is_first_col())
    heading = figure.suptitle(caption(cube, width=110), fontsize=10, y=1 - GAP / height)
    handles = Key.of(cube, variable).handles(sorted(present), wrap=False)
    legend = figure.legend(handles=handles, loc="lower center", ncols=2, frameon=False, fontsize=9)
    _lay_out(figure, axes, heading.get_window_extent().y0, legend.get_window_extent().y1)
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    return figure


def _lay_out(figure: Figure, axes: Any, top: float, bottom: float) -> None:
    """The panels are alike, so measuring one does for all. Constrained layout would measure each, twice."""
    figure.set_layout_engine(None)
    corner, gap, (rows, columns), (width, height) = (
        axes[-1, 0],
        GAP * figure.dpi,
        axes.shape,
        figure.bbox.size,
    )
    inner, outer = corner.bbox, corner.get_tightbbox()
    title = max(ax.title.get_window_extent().y1 - ax.bbox.y1 for ax in axes.flat) + gap
    beside = 2 * max(outer.x1 - inner.x1, gap) + gap / 2  # A tick's label may jut out on either side.
    left, right = inner.x0 - outer.x0 + gap, width - beside
    bottom, top = bottom + inner.y0 - outer.y0, top - title
    across, up = (right - left + beside) / columns - beside, (top - bottom + title) / rows - title
    figure.subplots_adjust(
        left / width, bottom / height, right / width, top / height, beside / across, title / up
    )
