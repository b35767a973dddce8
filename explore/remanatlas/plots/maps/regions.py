"""Draw the scenarios of a plane: their areas, their borders and their numbers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from remanatlas_kernels.names import INVALID

from ...analysis.cubes.slices import nearest
from ...grid.axes import is_logarithmic
from ...schema.numeric import Floats, holds_names
from ..keys import Key
from ..style import INK
from .planes import Plane

RASTER = 90
NO_AREA = 1e-6  # As a share of the plot.


class ScenarioLayer:
    """The scenarios of a plane, on axes whose scales and limits are set.

    `present` lists the scenarios that show, `lines` has the outlines of those without area, and `badges`
    lists those whose number has been placed.
    """

    def __init__(self, ax: Axes, plane: Plane, greyscale: bool = False) -> None:
        self.ax = ax
        self.key = Key.of(plane.cube, plane.variable, greyscale)
        self.colours = self.key.colours
        self.x = plane.places(plane.x)
        self.y = plane.places(plane.y)
        self.edges = [cell_edges(plane.cube[name].values) for name in (plane.x, plane.y)]
        self.badges: list[int] = []
        self.regions = plane.regions
        self.lines = {}
        if not self.regions:
            self.nodes = plane.nodes
            self.present = [int(scenario) for scenario in np.flatnonzero(np.bincount(self.nodes.ravel()))]
        else:
            self.x, self.y, self.nodes = self.regions.x, self.regions.y, self.regions.nodes
            self.outlines = {
                k: [np.array(ring) for ring in rings] for k, rings in self.regions.outlines().items()
            }
            self.lines = {k: rings for k, rings in self.outlines.items() if self._area(rings) < NO_AREA}
            self.present = list(self.outlines)
            for scenario in [k for k, rings in self.lines.items() if self._length(rings) < 0.01]:
                self.present.remove(scenario)  # A mere point, where ties meet.
                del self.lines[scenario]

    def _on_plot(self, points: Floats) -> Floats:
        """From data to shares of the plot's width and height."""
        return (self.ax.transScale + self.ax.transLimits).transform(points)

    def _area(self, rings: list[Floats]) -> float:
        """The area within closed rings, less holes, as a share of the plot (the shoelace formula)."""
        return sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in (self._on_plot(ring).T for ring in rings)) / 2

    def _length(self, rings: list[Floats]) -> float:
        """The taxicab length of the rings, in shares of the plot's sides."""
        return sum(np.abs(np.diff(self._on_plot(ring), axis=0)).sum() for ring in rings)

    def fill(self) -> None:
        if not self.regions:
            table = np.array([to_rgb(self.colours.get(code, "white")) for code in range(256)])
            self.ax.pcolormesh(*self.edges, table[self.nodes.T], rasterized=True)
            return
        for scenario, rings in self.outlines.items():
            path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            hatch = self.key.pattern(scenario)
            self.ax.add_artist(PathPatch(path, facecolor=self.colours[scenario], linewidth=0, **hatch))

    def draw_borders(self, colour: str, width: float) -> None:
        if not self.regions:
            x, y = self.edges
            curves = [
                [(x[i + 1], y[j]), (x[i + 1], y[j + 1])] for i, j in np.argwhere(np.diff(self.nodes, axis=0))
            ]
            curves += [
                [(x[i], y[j + 1]), (x[i + 1], y[j + 1])] for i, j in np.argwhere(np.diff(self.nodes, axis=1))
            ]
        else:
            curves = [curve for curves in self.regions.borders().values() for curve in curves]
        self.ax.add_collection(
            LineCollection(curves, colors=colour, linewidths=width, capstyle="round"), autolim=False
        )
        for scenario, rings in self.lines.items():  # Such as N = D, which has no area to fill.
            for ring in rings:
                self.ax.plot(
                    *ring.T,
                    color="black" if self.key.greyscale else self.colours[scenario],
                    linewidth=4 * width,
                    clip_on=False,
                    zorder=2.6,
                    solid_capstyle="butt",
                    solid_joinstyle="bevel",
                )

    def label(self, size: float, margin: float = 0.04) -> None:
        """Put each scenario's number where it has most room, the most cramped first."""
        shares = (np.arange(RASTER) + 0.5) / RASTER
        i = nearest(self._on_plot(np.column_stack([self.x, np.full(self.x.size, self.y[0])]))[:, 0], shares)
        j = nearest(self._on_plot(np.column_stack([np.full(self.y.size, self.x[0]), self.y]))[:, 1], shares)
        raster = self.nodes[np.ix_(i, j)]
        spots = {
            scenario: self._spots(scenario, raster, shares) for scenario in self.present if scenario < INVALID
        }
        placed: list[Floats] = []
        for scenario, (points, room) in sorted(spots.items(), key=lambda item: item[1][1].max(initial=0)):
            inset = margin / 2 if scenario in self.lines else margin  # So as to touch a line on the frame.
            points = points.clip(inset, 1 - inset)
            free = np.ones(len(points), bool)
            for other in placed:
                free &= np.hypot(*(points - other).T) > 2.2 * margin
            if free.any():  # Otherwise the legend alone tells of it.
                self.badges.append(scenario)
                placed.append(points[free][np.argmax(room[free])])
                _badge(
                    self.ax,
                    placed[-1],
                    scenario,
                    "white" if self.key.greyscale else self.colours[scenario],
                    size,
                )

    def _spots(self, scenario: int, raster: NDArray[Any], shares: Floats) -> tuple[Floats, Floats]:
        """Candidate places for a scenario's label, in shares of the plot, and a score for each.

        The score is the distance to the region's border, less a little for the distance from its centroid. A
        region too thin for the raster offers the points of its outline, scored by the latter alone.
        """
        inside = raster == scenario
        if self.regions and (scenario in self.lines or not inside.any()):
            points = self._on_plot(np.concatenate(self.outlines[scenario]))
            return points, -0.01 * np.hypot(*(points - points.mean(axis=0)).T)
        points = shares[np.argwhere(inside)]
        room = distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1][inside] / RASTER
        return points, room - 0.02 * np.hypot(*(points - points.sum(axis=0) / max(len(points), 1)).T)


def cell_edges(axis: Floats) -> Floats:
    """The edges of cells that meet halfway between the values, on the axis's own scale."""
    if holds_names(axis):
        return np.arange(-0.5, axis.size, dtype=np.float64)
    halfway = np.sqrt(axis[:-1] * axis[1:]) if is_logarithmic(axis) else (axis[:-1] + axis[1:]) / 2
    return np.concatenate([axis[:1], halfway, axis[-1:]])


def _badge(ax: Axes, place: Floats, scenario: int, colour: str, size: float) -> None:
    """Draw a scenario's number on a disc, at a place given in shares of the plot."""
    # These are the weights of red, green and blue in perceived brightness (luma).
    is_light = np.dot(to_rgb(colour), (0.299, 0.587, 0.114)) > 0.5
    disc = {
        "boxstyle": "circle,pad=0.3",
        "facecolor": colour,
        "edgecolor": INK if colour == "white" else "white",
        "linewidth": 1,
    }
    ax.text(
        *(place[0], place[1], str(scenario)),
        transform=ax.transAxes,
        color=INK if is_light else "white",
        fontsize=size,
        fontweight="bold",
        ha="center",
        va="center_baseline",
        bbox=disc,
        in_layout=False,
    )
