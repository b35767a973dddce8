"""How a figure is to look: its width on the page, its colours and the size of its text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Colormap, ListedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from ..errors import InputError, suggest
from .fonts import lend_fonts

INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0, "pt": 1 / 72}
NARROWEST, WIDEST, NARROW = 55 / 25.4, 1000 / 25.4, 6.0  # Inches. A narrow map has its legend beneath.
SMALLEST_TEXT, PRINTED_TEXT = 7, 8
LETTER = 0.58  # The mean width of a letter, as a share of its size.


class Printable(Figure):
    """A figure that embeds TrueType fonts, since journals refuse Matplotlib's default Type 3."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        lend_fonts(self)
        with mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **kwargs)


def inches(width: str | None) -> float | None:
    """A width such as "85mm" in inches. None stays None."""
    if width is None:
        return None
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(mm|cm|in|pt)\s*", str(width).lower())
    if not match or not NARROWEST * 0.999 < (size := float(match[1]) * INCHES[match[2]]) < WIDEST * 1.001:
        raise InputError(f"width = {width!r} is no width. Give 55mm to 1000mm, in mm, cm, in or pt.")
    return size


def is_default(setting: Any) -> bool:
    return bool(np.array_equal(mpl.rcParams[setting], mpl.rcParamsDefault[setting]))


@dataclass(frozen=True)
class Look:
    width: float | None = None  # Inches.
    greyscale: bool = False
    cmap: str | Colormap | None = None
    vmin: float | None = None
    vmax: float | None = None
    legend: bool = True
    title: str | bool | None = None  # In place of the parameters that are held. False is none.
    borders: bool = True  # On a heat map.

    def __post_init__(self) -> None:
        if not (self.cmap is None or isinstance(self.cmap, Colormap) or str(self.cmap) in mpl.colormaps):
            raise InputError(f"There is no colour map {self.cmap!r}. {suggest(self.cmap, mpl.colormaps)}")
        if not isinstance(self.legend, bool | np.bool_) or not isinstance(self.title, str | bool | None):
            raise InputError("legend is True or False, and title is text, or False for none.")
        if not isinstance(self.borders, bool | np.bool_):
            raise InputError("borders is True or False.")
        ends = [end for end in (self.vmin, self.vmax) if end is not None]
        if not np.isfinite(ends).all() or (len(ends) == 2 and ends[0] >= ends[1]):
            raise InputError("vmin and vmax must be finite, and vmin the lower.")

    @property
    def is_narrow(self) -> bool:
        return self.width is not None and self.width < NARROW

    def size(self, usual: float) -> float:
        """The font size for text of `usual` points, times font.size / 10, and at least SMALLEST_TEXT."""
        return max(usual / 10 * mpl.rcParams["font.size"], SMALLEST_TEXT)

    def letters(self, share: float, usual: float) -> int:
        """How many letters of `usual` points fit into this share of the figure's width."""
        return int(72 * (self.width or 7.6) * share / (LETTER * self.size(usual)))

    @contextmanager
    def applied(self) -> Iterator[None]:
        """A context with the font size for print, if the figure has a given width."""
        size = PRINTED_TEXT if is_default("font.size") else max(mpl.rcParams["font.size"], SMALLEST_TEXT)
        with mpl.rc_context({"font.size": size} if self.width else {}):
            yield

    def fix_text(self, ax: Axes) -> None:
        """Pin the font sizes of ticks and labels, if the figure has a given width.

        Ticks are made when a figure is drawn, by which time `applied` has ended.
        """
        for axis in (ax.xaxis, ax.yaxis) if self.width else ():
            size = max(float(axis.get_major_ticks(1)[0].label1.get_fontsize()), SMALLEST_TEXT)
            axis.set_tick_params(labelsize=size)
            axis.get_offset_text().set_fontsize(size)
            axis.label.set_fontsize(max(float(axis.label.get_fontsize()), SMALLEST_TEXT))

    def scale(self, values: Any) -> tuple[Any, Normalize, bool]:
        """The colour map and the norm of a heat map, and whether its range has both signs."""
        finite = values[np.isfinite(values)]
        low, high = (finite.min(), finite.max()) if finite.any() else (0.0, 1.0)
        low, high = (own if end is None else end for own, end in ((low, self.vmin), (high, self.vmax)))
        if low > high:
            if not finite.size:
                raise InputError(
                    "This plane has no value to draw. Choose another, or leave out vmin and vmax."
                )
            raise InputError(
                f"The values lie from {finite.min():g} to {finite.max():g}, all beyond that range."
            )
        # A difference of two profits that are the same may round to either side of 0.
        signed = bool(min(-low, high) > 1e-9 * max(-low, high))
        default_cmap: Any = "coolwarm_r" if signed else mpl.rcParams["image.cmap"]
        if self.greyscale:  # Light enough for black lines to show on it.
            default_cmap = ListedColormap(mpl.colormaps["gray"](np.linspace(0.35, 1, 256)))
        if not signed or self.greyscale:
            return self.cmap or default_cmap, Normalize(low, high), signed
        has_no_limits = self.vmin is None and self.vmax is None
        return (
            self.cmap or default_cmap,
            CenteredNorm() if has_no_limits else TwoSlopeNorm(0, low, high),
            signed,
        )


PLAIN = Look()
