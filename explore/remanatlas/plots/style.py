"""Colours, labels and captions that all pictures share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from PIL import Image

from ..analysis.provenance import keys_of, overridden_in, ties_of
from ..analysis.slices import spoken
from ..files.outputs import replacing
from ..grid.axes import is_logarithmic
from ..model.results import RESULTS
from ..model.vocabulary import FAMILIES, PARAMETERS, PERIOD, default_family, entry_of
from .look import PLAIN, Look, Printable

FORMATS = (".png", ".svg", ".pdf")
DPI = 130  # On a page.
INK = "#222222"


def symbol(name: str, look: Look = PLAIN) -> str:
    """The paper's symbol in Matplotlib's mathematics, or else the name."""
    letter, _, index = entry_of(name).symbol.partition("_")
    has_index = index and not look.width  # In print it would be too small.
    return (rf"${letter}_\mathrm{{{index}}}$" if has_index else f"${letter}$") if letter else as_text(name)


def as_text(words: str) -> str:
    return words.replace("$", r"\$")


def axis_label(name: str, look: Look = PLAIN) -> str:
    entry = entry_of(name)
    return f"{entry.label}, {symbol(name, look)}" if entry.symbol else as_text(entry.label)


def result_label(name: str) -> str:
    return RESULTS[name].label if name in RESULTS else as_text(entry_of(name).label)


def result_words(name: str) -> str:
    """Within a sentence, and outside Matplotlib."""
    return RESULTS[name].label.lower().replace("value of", "the value of") if name in RESULTS else name


def printed_length(text: str) -> int:
    return len(re.sub(r"\\mathrm|[${}]", "", text))


def short(words: str, most: int = 44) -> str:
    return as_text(words if len(words) <= most else f"{words[: most - 1]}…")


def caption(cube: xr.Dataset, width: int = 70, look: Look = PLAIN) -> str:
    """The parameters that are held fixed, and the model where it is not the paper's."""
    own = overridden_in(cube)
    names = dict.fromkeys(name for name in (*PARAMETERS, *keys_of(cube)) if name not in own)
    held = (name for name in names if name in cube.coords and name not in FAMILIES and not cube[name].ndim)
    facts = [f"{symbol(name, look)} = {short(spoken(cube[name]))}" for name in held]
    facts += [
        f"{symbol(name, look)} = {short(text)}" for name, text in ties_of(cube).items() if name not in own
    ]
    for kind in (kind for kind in FAMILIES if kind not in cube.dims):
        family = spoken(cube[kind]) if kind in cube.coords else cube.attrs.get(kind)
        if family and (kind == "demand" or kind in cube.coords or family != default_family(kind)):
            facts.append(f"{short(str(family))} {kind}")
    lines: list[list[str]] = [[]]
    for fact in facts:
        if lines[-1] and printed_length(", ".join([*lines[-1], fact])) > width:
            lines.append([])
        lines[-1].append(fact)
    return ",\n".join(", ".join(line) for line in lines)


def set_caption(ax: Axes, cube: xr.Dataset, look: Look = PLAIN) -> None:
    size = 7 if caption(cube, 64).count("\n") > 2 else 9
    letters = look.letters(1 - 0.75 / look.width, size) if look.width else 64 if size == 9 else 90
    ax.set_title(caption(cube, letters, look), fontsize=look.size(size), loc="left", y=1)


def set_axis(ax: Axes, which: str, values: xr.DataArray, look: Look = PLAIN) -> None:
    """Label an axis, and give it the scale and the limits of its values."""
    low, high, log = float(values.min()), float(values.max()), is_logarithmic(values.values)
    scale = "log" if log else "linear"
    ax.set(
        **{
            f"{which}scale": scale,
            f"{which}lim": (low, high),
            f"{which}label": axis_label(str(values.name), look),
        }
    )
    if values.name == PERIOD and not log:
        (ax.xaxis if which == "x" else ax.yaxis).set_major_locator(MaxNLocator("auto", integer=True))
    if log:
        axis = ax.xaxis if which == "x" else ax.yaxis
        steps = (1, 1.5, 2, 3, 4, 6) if high < 10 * low else (1, 2, 5) if high < 100 * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no screen and leaves pyplot's state alone."""
    figure = Printable(figsize=(width, height), dpi=DPI if width > 4 else 2 * DPI, layout="constrained")
    FigureCanvasAgg(figure)  # With one canvas, layout and drawing share the measures of their texts.
    return figure


def save(figure: Figure, path: Path, dpi: float = 200) -> None:
    dpi = (round(dpi * figure.get_figwidth()) + 1e-6) / figure.get_figwidth()  # Whole pixels keep the width.
    figure.set_dpi(dpi)
    _settle_layout(figure)
    with replacing(path) as scratch, mpl.rc_context({"savefig.bbox": "standard"}):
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


def render(template: str, **values: Any) -> str:
    """A page, in which users' text stays text."""
    import jinja2

    pages = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    return pages.get_template(template).render(**values)


def _settle_layout(figure: Figure) -> None:
    if engine := figure.get_layout_engine():  # Left to savefig, this would cost a second drawing.
        engine.execute(figure)
        figure.set_layout_engine(None)
