"""Where a single chart goes: in a figure of its own, or in the user's axes. Its legend follows the room."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import matplotlib as mpl
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import offset_copy

from ..errors import InputError
from .captions import legend_columns, set_caption
from .fonts import lend_fonts
from .look import LETTER, Look, is_default

SIZE = (7.6, 4.8)
MARGIN, BESIDE = 0.75, 4.5  # Inches: for an axis's labels, and of axes that can spare room for a legend.

SHARED = "remanatlas legend"

NewFigure = Callable[[float, float], Figure]


@dataclass(frozen=True)
class Frame:
    """The axes of one chart, and the room that they have. It `is_alone` if its figure holds no other axes."""

    ax: Axes
    look: Look
    inches: float  # About the width of the axes.
    is_alone: bool = True

    @classmethod
    def new(cls, look: Look, new_figure: NewFigure) -> Self:
        """A frame in a new figure. A narrow figure grows later, by its caption and its legend."""
        width = look.width or SIZE[0]
        size: Any = width, 0.68 * width + 0.35 if look.is_narrow else width * SIZE[1] / SIZE[0]
        size = size if look.width or is_default("figure.figsize") else mpl.rcParams["figure.figsize"]
        return cls(
            new_figure(*size).add_subplot(), look, size[0] - MARGIN if look.is_narrow else 0.64 * size[0]
        )

    @classmethod
    def given(cls, ax: Any, look: Look) -> Self:
        """A frame round the user's axes. A figure without a layout gets a constrained one, if it can."""
        if not isinstance(ax, Axes):
            raise InputError(
                f"ax takes one Axes, not {type(ax).__name__}. For several panels, give col or row."
            )
        if look.width:
            raise InputError("width sizes a new figure, so it does not go with ax. Give one of them.")
        figure: Any = ax.get_figure(root=True)
        others = [other for other in figure.axes if other is not ax]
        if figure.get_layout_engine() is None and all(other.get_label() != "<colorbar>" for other in others):
            figure.set_layout_engine("constrained")  # Makes room for the legend; too late after a colour bar.
        inches = ax.bbox.width / figure.dpi
        cell = ax.get_subplotspec()
        is_alone = not others and (cell is None or cell.get_geometry()[:2] == (1, 1))
        if inches < 2.6 and is_default("font.size"):
            ax.tick_params(labelsize=8)
            for axis in ax.xaxis, ax.yaxis:
                axis.label.set_fontsize(8)
        return cls(ax, look, 0.82 * inches if is_alone and inches > BESIDE else inches, is_alone)

    @property
    def is_wide(self) -> bool:
        """Whether there is room for a legend beside the axes."""
        return not self.look.is_narrow and self.is_alone and self.inches > BESIDE * 0.82

    @property
    def _shares_a_legend(self) -> bool:
        figure: Any = self.ax.get_figure(root=True)
        return not self.is_alone and isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine)

    def wraps(self, beside: bool) -> bool:
        """Whether the legend's labels take two lines."""
        if self._shares_a_legend:
            return False
        return (beside and self.is_wide) or 72 * self.inches < 42 * LETTER * self.look.size(7)

    def finish(self, cube: xr.Dataset, handles: list[Artist], beside: bool, is_common: bool = True) -> Axes:
        """Add the caption, and the legend: `beside` the axes if there is room, or else below.

        Charts side by side share one legend if `is_common`, that is if a colour means the same in all.
        """
        ax, look = self.ax, self.look
        figure: Any = ax.get_figure(root=True)
        lend_fonts(figure)  # Texts are measured here.
        names_box = isinstance(ax.yaxis.get_major_locator(), FixedLocator) and ax.yaxis.get_tightbbox()
        # Long names along y take width from the caption.
        inches = self.inches - (max(names_box.width / figure.dpi - 0.5, 0) if names_box else 0)
        set_caption(ax, cube, look, inches * (1 if beside or look.is_narrow else 0.85))
        size = look.size(7)
        legend_height = 0.0
        options: dict[str, Any] = dict(handles=handles, frameon=False)
        handles = handles if look.legend else []
        if handles and not (self.is_alone or is_common):
            ax.legend(loc="best", fontsize=look.size(9 if self.inches > 3 else 7), **options)
        elif handles and self._shares_a_legend:
            _join_legend(ax, handles, look)
        elif handles and beside and self.is_wide:
            ax.legend(
                loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=look.size(9), labelspacing=0.8, **options
            )
        elif handles:
            options |= dict(
                ncols=legend_columns(handles, self.inches + MARGIN * self.is_alone, size), fontsize=size
            )
            options |= dict(columnspacing=1, borderpad=0.2, handlelength=1.8, handletextpad=0.5)
            if look.is_narrow:  # It may be wider than the chart, so it gets a strip of its own.
                place: Any = dict(
                    loc="lower center", bbox_to_anchor=(0.5, 0), bbox_transform=figure.transFigure
                )
                (legend := ax.legend(borderaxespad=0.1, **place, **options)).set_in_layout(False)
                lend_fonts(figure)
                legend_height = legend.get_window_extent().height / figure.dpi
            else:
                labels = ax.xaxis.get_tightbbox() or ax.bbox
                depth = (ax.bbox.y0 - labels.y0) * 72 / figure.dpi
                below = offset_copy(ax.transAxes, figure, 0, -depth - 3, "points")
                ax.legend(
                    loc="upper left", bbox_to_anchor=(0, 0), bbox_transform=below, borderaxespad=0, **options
                )
        if look.is_narrow:
            height = (
                figure.get_figheight()
                + legend_height
                + 1.25 * size / 72 * len(ax.get_title("left").splitlines())
            )
            figure.set_figheight(height)
            figure.get_layout_engine().set(rect=(0, legend_height / height, 1, 1 - legend_height / height))
        return ax


def _join_legend(ax: Axes, handles: list[Artist], look: Look) -> None:
    """Rebuild the one legend beneath charts that lie side by side, adding these entries.

    Each chart keeps its own entries in a hidden legend.
    """
    figure: Any = ax.figure
    (own := ax.legend(handles=handles)).set(visible=False, in_layout=False, gid=SHARED)
    vars(own)["entries"] = handles
    for legend in [legend for legend in figure.legends if legend.get_gid() == SHARED]:
        legend.remove()
    legends = (x for other in figure.axes if (x := other.get_legend()) and x.get_gid() == SHARED)
    entries = {str(handle.get_label()): handle for legend in legends for handle in vars(legend)["entries"]}
    # Labels such as "3: ..." come first, in numeric order: a shorter number has an earlier colon.
    codes = sorted(
        (label for label in entries if label[0].isdigit()), key=lambda label: (label.find(":"), label)
    )
    joined = [entries[x] for x in dict.fromkeys([*codes, *entries])]
    width = figure.bbox.width / figure.dpi
    size = look.size(9 if width > SIZE[0] else 7)
    columns = legend_columns(joined, width, size)
    options: Any = dict(loc="outside lower center", frameon=False, fontsize=size, columnspacing=1)
    figure.legend(handles=joined, ncols=columns, **options).set_gid(SHARED)
