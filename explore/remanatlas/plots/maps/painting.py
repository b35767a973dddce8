"""Paint a plane on axes: its regions or its heat, and its level lines."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import PcolorImage
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from remanatlas_kernels.names import INVALID

from ...analysis.cubes.provenance import is_category, same_along
from ...analysis.cubes.slices import is_choice
from ...errors import InputError
from ...schema.numeric import show
from ..captions import label_in, wrapped
from ..keys import Key
from ..look import Look
from ..numbers import Numbers
from ..style import INK
from ..ticks import set_axis
from .planes import Plane
from .regions import ScenarioLayer, cell_edges

log = logging.getLogger(__name__)

DASHES: Any = ("--", ":", "-.", (0, (7, 2, 1, 2, 1, 2)))

Level = tuple[str, float]


@dataclass
class Painter:
    """Paints one result on any number of axes with one scale, and notes what their legend must tell."""

    planes: Sequence[Plane]
    variable: str
    look: Look
    levels: Sequence[Level] = ()
    as_image: bool = False  # Which is far quicker for a heat map, but no good in a PDF.
    codes: set[int] = field(default_factory=set)
    areas: set[int] = field(default_factory=set)  # The codes that are more than a line.
    drawn: set[Level] = field(default_factory=set)
    mesh: Any = None

    def __post_init__(self) -> None:
        self.is_heat = not is_category(self.planes[0].cube, self.variable)
        self.asked = self.levels
        self.key = Key.of(
            self.planes[0].cube, "scenario" if self.is_heat else self.variable, self.look.greyscale
        )
        if self.is_heat:
            self.values = np.array([plane.cube[self.variable].values.ravel() for plane in self.planes], float)
            self.cmap, self.norm, signed = self.look.scale(self.values)
            self.norm.autoscale_None(np.ma.masked_invalid(self.values))
            if signed and self.look.greyscale:  # Greys cannot show where the sign changes.
                self.levels = [*dict.fromkeys([*self.levels, (self.variable, 0.0)])]

    def held(self, plane: Plane) -> xr.Dataset:
        """The plane's Dataset for a caption, without a member or period that makes no difference."""
        return plane.cube.drop_vars(self._held_in_vain(plane), errors="ignore")

    def _held_in_vain(self, plane: Plane) -> list[str]:
        """The linked dimensions beside the plane that make no difference to this result."""
        return [name for name in same_along(plane.cube, self.variable) if name not in (plane.x, plane.y)]

    def frame(self, ax: Axes, inches: float) -> None:
        """Set the scales, limits and labels of axes that are `inches` wide."""
        plane = self.planes[0]
        set_axis(ax, "x", plane.cube[plane.x], self.look, inches)
        set_axis(ax, "y", plane.cube[plane.y], self.look, inches)
        self.look.fix_text(ax)

    def paint(self, ax: Axes, plane: Plane, inches: float) -> None:
        """Paint a plane's regions or heat, its borders and its level lines, on framed axes `inches` wide."""
        plane = plane if self.is_heat else replace(plane, variable=self.variable)
        look = self.look
        ink = self._heat(ax, plane) if self.is_heat else INK
        has_borders = not self.is_heat or (look.borders and not self._held_in_vain(plane))
        if has_borders and self._has_codes(plane):
            layer = ScenarioLayer(ax, plane, look.greyscale)
            if not self.is_heat:
                layer.fill()
            layer.draw_borders(ink, 0.8 if inches > 2.2 else 0.6)
            size = look.size(10 if inches > 4 else 9 if inches > 2.2 else 7)
            layer.label(size, 0.04 if inches > 4 else 0.055 if inches > 2.2 else 0.075)
            self.codes.update(layer.badges if self.is_heat else layer.present)
            self.areas.update({*layer.present} - {*layer.lines})
        elif not self.is_heat:
            raise InputError(f"These are not {self.variable} numbers, as after a mean. Map another result.")
        for name, draw in (plane.x, ax.axvline), (plane.y, ax.axhline):
            for edge in cell_edges(plane.cube[name].values)[1:-1] if is_choice(plane.cube, name) else ():
                draw(edge, color="white", linewidth=min(2, 30 / plane.cube.sizes[name]), zorder=2.7)
        halo = [withStroke(linewidth=2.6, foreground="white")]
        for level, dashes in zip(self.levels, cycle(DASHES)):
            if curves := plane.level_lines(*level):
                lines = LineCollection(
                    curves, colors="black", linewidths=1.2, linestyles=[dashes], path_effects=halo
                )
                ax.add_collection(lines, autolim=False)
                self.drawn.add(level)

    def _has_codes(self, plane: Plane) -> bool:
        if plane.is_lazy:
            return True
        return bool(plane.cube[plane.variable].fillna(INVALID).isin(list(self.key.colours)).all())

    def _heat(self, ax: Axes, plane: Plane) -> str:
        """Draw the heat map, and return a colour in which borders stand out on it."""
        values = plane.cube[self.variable].transpose(plane.y, plane.x).values
        x, y = (cell_edges(plane.cube[name].values) for name in (plane.x, plane.y))
        if self.as_image and ax.get_xscale() == ax.get_yscale() == "linear":
            extent = (*x[[0, -1]], *y[[0, -1]])
            self.mesh = ax.add_image(
                PcolorImage(ax, x, y, values, cmap=self.cmap, norm=self.norm, extent=extent)
            )
        else:
            self.mesh = ax.pcolormesh(x, y, values, cmap=self.cmap, norm=self.norm, rasterized=True)
        return INK if np.mean(self.mesh.cmap(0.5)[:3]) > 0.6 else "white"

    def add_scale(self, axes: Sequence[Axes], inches: float, aspect: float = 20) -> None:
        """Add one colour bar, about `inches` long, with an arrow where values pass its ends."""
        if not self.is_heat:
            return
        beyond = int((self.values < self.norm.vmin).any()) + 2 * int((self.values > self.norm.vmax).any())
        ends = ("neither", "min", "max", "both")[beyond]
        label = label_in(self.planes[0].cube, self.variable)
        if self.values.min() == self.values.max():  # A map of one colour would look like a fault.
            label = f"{label}: {show(self.values.min(), 6)} throughout"
        pad: Any = {"pad": 0.02} if axes[1:] else {}
        bar = axes[0].figure.colorbar(
            self.mesh, ax=axes if axes[1:] else axes[0], extend=ends, aspect=aspect, format=Numbers(), **pad
        )
        size = float(axes[0].yaxis.label.get_fontsize())
        bar.set_label(wrapped(label, inches, size), fontsize=size)
        bar.ax.tick_params(labelsize=size)

    def handles(self, wrap: bool) -> list[Artist]:
        """The legend's entries for just what was painted. Warns of a requested level that has no line."""
        codes = sorted(self.codes)
        handles = (
            self.key.badges(codes, wrap)
            if self.is_heat
            else self.key.handles(codes, self.codes - self.areas, wrap)
        )
        for (name, level), dashes in zip(self.levels, cycle(DASHES)):
            if (name, level) in self.drawn:
                label = f"{label_in(self.planes[0].cube, name)} = {show(level, 6)}"
                handles.append(Line2D([], [], color="black", linewidth=1.2, linestyle=dashes, label=label))
            elif (name, level) in self.asked:
                log.warning("%s = %s is nowhere in this picture, so it has no line.", name, show(level, 6))
        return handles
