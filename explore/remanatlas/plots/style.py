"""Colours, labels and captions that all pictures share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from PIL import Image

from ..files.outputs import replacing
from ..grid.axes import is_logarithmic
from ..model.numeric import show
from ..model.results import RESULTS
from ..model.vocabulary import FAMILIES, PARAMETERS, default_family

FORMATS = (".png", ".svg", ".pdf")
DPI = 130  # On a page.
INK = "#222222"


def symbol(name: str) -> str:
    """The paper's symbol in Matplotlib's mathematics, or else the name."""
    letter, _, index = PARAMETERS[name].symbol.partition("_")
    return (rf"${letter}_\mathrm{{{index}}}$" if index else f"${letter}$") if letter else name


def axis_label(name: str) -> str:
    entry = PARAMETERS[name]
    return f"{entry.label}, {symbol(name)}" if entry.symbol else entry.label


def result_label(name: str) -> str:
    return RESULTS[name].label if name in RESULTS else name.replace("$", r"\$")


def printed_length(text: str) -> int:
    return len(re.sub(r"\\mathrm|[${}]", "", text))


def caption(cube: xr.Dataset, width: int = 70) -> str:
    """The parameters that are held fixed, and the model where it is not the paper's."""
    held = (name for name in PARAMETERS if name in cube.coords and not cube[name].ndim)
    facts = [f"{symbol(name)} = {show(cube[name], 6)}" for name in held]
    for kind, families in FAMILIES.items():
        family = cube.attrs.get(kind)
        if family in families and (kind == "demand" or family != default_family(kind)):
            facts.append(f"{family} {kind}")
    lines: list[list[str]] = [[]]
    for fact in facts:
        if lines[-1] and printed_length(", ".join([*lines[-1], fact])) > width:
            lines.append([])
        lines[-1].append(fact)
    return ",\n".join(", ".join(line) for line in lines)


def set_caption(ax: Axes, cube: xr.Dataset) -> None:
    is_long = caption(cube, width=64).count("\n") > 2
    ax.set_title(caption(cube, width=90 if is_long else 64), fontsize=7 if is_long else 9, loc="left", y=1)


def set_axis(ax: Axes, which: str, values: xr.DataArray) -> None:
    """Label an axis, and give it the scale and the limits of its values."""
    low, high, log = float(values.min()), float(values.max()), is_logarithmic(values.values)
    scale = "log" if log else "linear"
    ax.set(
        **{f"{which}scale": scale, f"{which}lim": (low, high), f"{which}label": axis_label(str(values.name))}
    )
    if log:
        axis = ax.xaxis if which == "x" else ax.yaxis
        steps = (1, 1.5, 2, 3, 4, 6) if high < 10 * low else (1, 2, 5) if high < 100 * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no screen and leaves pyplot's state alone."""
    figure = Figure(figsize=(width, height), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)  # With one canvas, layout and drawing share the measures of their texts.
    return figure


def save(figure: Figure, path: Path, dpi: int = 200) -> None:
    figure.set_dpi(dpi)
    _settle_layout(figure)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=dpi)


def png_writer(figure: Figure) -> Callable[[Path], None]:
    """Draw the figure now. What is returned compresses and stores it, and may run in another thread."""
    _settle_layout(figure)
    canvas: Any = figure.canvas
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def write(path: Path) -> None:
        with replacing(path) as scratch:
            picture.save(scratch, dpi=(DPI, DPI), compress_level=3)

    return write


def _settle_layout(figure: Figure) -> None:
    if engine := figure.get_layout_engine():  # Left to savefig, this would cost a second drawing.
        engine.execute(figure)
        figure.set_layout_engine(None)
