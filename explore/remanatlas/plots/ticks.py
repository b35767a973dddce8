"""The scale, the ticks and the label of an axis."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..analysis.cubes.slices import thin
from ..grid.axes import is_logarithmic
from ..schema.dimensions import PERIOD
from ..schema.names import DEFINED
from ..schema.numeric import holds_names
from ..spec.distributions.phrases import NOUNS, labels_in_words
from .captions import as_text, axis_label, short, told_apart, wrapped
from .look import LETTER, PLAIN, Look
from .numbers import Numbers, compact

MOST_NAMES = 24
DIGIT = 0.6  # Its width, as a share of its size.


def set_axis(ax: Axes, which: str, values: xr.DataArray, look: Look = PLAIN, inches: float = 4.0) -> None:
    """Label the axis "x" or "y", and give it the scale and the limits of its values. It is `inches` long."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    name = str(values.name)
    if holds_names(values):
        _tick_names(axis, values, look, inches)
        ax.set(**{f"{which}lim": (-0.5, values.size - 0.5)})
        axis.set_label_text(as_text(NOUNS.get(name, name).capitalize()))
        return
    low = float(values.min())
    high = float(values.max())
    is_log = is_logarithmic(values.values)
    ax.set(**{f"{which}scale": "log" if is_log else "linear", f"{which}lim": (low, high)})
    is_defined = values.attrs.get("description") == DEFINED
    label = axis_label(name, look, unit=values.attrs.get("units", ""))
    if is_defined:
        label = as_text(values.attrs.get("long_name", name))
    # A plot is about three quarters as high as it is wide, and a label may reach a little beyond it.
    is_short = inches < 3
    length = (inches + 0.6) * 0.75 if which == "y" else inches + (0.2 if inches < 2 else 0.6)
    axis.set_label_text(wrapped(label, length, look.size(9)))
    if is_log:
        _tick_logarithms(axis, high / low, is_short)
        return
    axis.set_major_formatter(Numbers())
    if name == PERIOD or is_short:
        axis.set_major_locator(
            MaxNLocator(5 if is_short else "auto", integer=name == PERIOD, steps=[1, 2, 5, 10])
        )
    if which == "x":
        keep_apart(axis, inches, look.size(10))


def keep_apart(axis: Axis, inches: float, points: float) -> None:
    """Take fewer ticks along x while their numbers would run together."""
    low, high = sorted(axis.get_view_interval())
    for most in 6, 4, 3, 2, 1:
        ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
        letters = max(map(len, axis.get_major_formatter().format_ticks(ticks)), default=0)
        if len(ticks) < 2 or (ticks[1] - ticks[0]) / (high - low) * inches * 72 >= DIGIT * points * (
            letters + 1
        ):
            return
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=1))


def _tick_names(axis: Axis, values: xr.DataArray, look: Look, inches: float) -> None:
    """Tick an axis of names, each wrapped to its strip. Along x they slant if a word is wider than that."""
    shown = thin(values.size, MOST_NAMES)
    names = np.array(told_apart(labels_in_words(str(values.name), values.values.tolist()), 32), object)[shown]
    letters = 16
    slant: dict[str, Any] = {}
    if isinstance(axis, XAxis):
        letters = max(int(72 * inches / (LETTER * look.size(9) * values.size)) - 1, 1)
        if max(len(word) for name in names for word in name.split()) > letters:
            letters = 18
            slant = dict(rotation=40, ha="right", rotation_mode="anchor")
    axis.set_ticks(shown, [textwrap.fill(short(name, 60), letters) for name in names], **slant)


def _tick_logarithms(axis: Axis, ratio: float, is_short: bool) -> None:
    """Tick a log axis with plain numbers. The smaller the `ratio` of its ends, the more to a decade."""
    steps: tuple[float, ...] = (1,)
    if ratio < 100:
        steps = (1, 1.5, 2, 3, 4, 6) if ratio < 10 else (1, 2, 5)
    most = 4 if is_short and ratio >= 100 else None
    axis.set_major_locator(LogLocator(subs=steps[::2] if is_short else steps, numticks=most))
    axis.set_major_formatter(FuncFormatter(lambda value, _: compact(value, value)))
    axis.set_minor_formatter(NullFormatter())
