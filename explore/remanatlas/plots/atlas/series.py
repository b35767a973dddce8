"""Many pictures from one figure, which is laid out once. The page has their titles and their key."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from ...analysis.cubes.refining import dear_results
from ...analysis.cubes.slices import read_thinned
from ..captions import label_in, wrapped
from ..fonts import lend_fonts
from ..look import PLAIN
from ..maps.painting import Painter
from ..maps.planes import Plane, read_plane
from ..maps.regions import cell_edges
from ..style import new_figure

# Inches. Their text can be read where a phone shows one, or two, in a row.
HALF = (4.4, 3.2)
TILE = (2.2, 1.9)
SCALE = 2.5  # The length of a colour bar.
MOST_CELLS, TRACED = 200, 90


class Drawing(NamedTuple):
    """A drawn figure, with the codes of `variable` that the page's key must explain."""

    figure: Figure
    variable: str = "scenario"
    codes: Sequence[int] = ()


def new_tile() -> Any:
    ax = new_figure(*TILE).add_subplot()
    ax.tick_params(labelsize=9)
    for axis in ax.xaxis, ax.yaxis:
        axis.label.set_fontsize(9)
    return ax


class Tiles:
    """A small strategy map for each of the `places`, which give values to the axes that `cube` has left."""

    def __init__(
        self, cube: xr.Dataset, x: str, y: str, places: Sequence[Mapping[str, Any]], variable: str
    ) -> None:
        self.cube = cube
        self.x = x
        self.y = y
        self.places = places
        self.variable = variable
        self.ax: Any = None

    @cached_property
    def shown(self) -> xr.Dataset:
        """The part of the cube that all tiles need, read once."""
        values = {name: [*dict.fromkeys(at[name] for at in self.places)] for name in self.places[0]}
        part = self.cube.sel(values)
        names = "scenario", self.variable
        return read_thinned(part, [self.x, self.y], MOST_CELLS, *names, lazy=dear_results(part, names))

    def draw(self, at: Mapping[str, Any]) -> Drawing:
        """Draw the tile at one place. All tiles share one figure, so each drawing replaces the last."""
        plane = replace(read_plane(self.shown, self.x, self.y, at, self.variable), usual_resolution=TRACED)
        painter = Painter([plane], self.variable, PLAIN)
        if self.ax is None:
            self.ax = new_tile()
            painter.frame(self.ax, TILE[0] - 0.6)
            self.ax.minorticks_off()
        for artist in *self.ax.patches, *self.ax.collections, *self.ax.texts, *self.ax.lines:
            artist.remove()
        painter.paint(self.ax, plane, TILE[0] - 0.6)
        return Drawing(self.ax.figure, self.variable, sorted(painter.codes))


class HeatMaps:
    """Heat maps of one plane, on one figure. Each only recolours the last, if it can."""

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self.last = Drawing(new_figure(*HALF))

    def draw(self, variable: str) -> Drawing:
        if not self._recolour(self.plane.cube[variable].transpose(self.plane.y, self.plane.x)):
            (figure := self.last.figure).clear()
            figure.set_layout_engine("constrained")
            painter = Painter([self.plane], variable, PLAIN, as_image=True)
            ax = figure.add_subplot()
            painter.frame(ax, HALF[0] - 1.5)
            painter.paint(ax, self.plane, HALF[0] - 1.5)
            painter.add_scale([ax], SCALE)
            self.last = Drawing(figure, "scenario", sorted(painter.codes))
        return self.last

    def _recolour(self, values: xr.DataArray) -> bool:
        """Put these values into the last image. Returns False if the map must be drawn afresh instead.

        That is so without an image, for a diverging scale, for negative or constant values, and where the
        colour bar's labels would not fit.
        """
        figure = self.last.figure
        image: Any = next((image for ax in figure.axes for image in ax.images), None)
        if not image or isinstance(image.norm, CenteredNorm) or not 0 <= values.min() < values.max():
            return False
        image.set_data(*(cell_edges(values[name].values) for name in reversed(values.dims)), values.values)
        image.autoscale()
        image.colorbar.set_label(wrapped(label_in(self.plane.cube, str(values.name)), SCALE, 10))
        lend_fonts(figure)
        return image.colorbar.ax.get_tightbbox().x1 < figure.bbox.x1
