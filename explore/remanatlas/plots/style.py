"""Colours, labels and captions that all pictures share."""

import math
import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from ..analysis.cubes.provenance import keys_of, names_in, overridden_in, stated_problem, ties_of
from ..analysis.cubes.slices import spoken, thin
from ..files.outputs import replacing
from ..grid.axes import is_logarithmic
from ..narrative.labels import result_label
from ..schema.dimensions import PERIOD
from ..schema.families import FAMILIES, default_family
from ..schema.keys import keys_of as keys_of_family
from ..schema.keys import kind_of
from ..schema.names import DEFINED, Names, names_defined
from ..schema.numeric import holds_names
from ..schema.parameters import PARAMETERS
from ..spec.distributions.phrases import NOUNS, family_words, labels_in_words
from ..spec.keys import split_at_commas
from .look import LETTER, PLAIN, Look, Printable

FORMATS = (".png", ".svg", ".pdf")
DPI = 130  # On a page.
INK = "#222222"
MOST_NAMES = 24
USUAL_NAMES = Names()


def symbol(name: str, look: Look = PLAIN, names: Names = USUAL_NAMES) -> str:
    """The paper's symbol in Matplotlib's mathematics, or else words."""
    parameter = names.parameter(name)
    letter, _, index = parameter.symbol.partition("_")
    if index and not look.width:  # In print, an index would be too small.
        return rf"${letter}_\mathrm{{{index}}}$"
    if letter:
        return f"${letter}$"
    if parameter.label == name:
        return as_text(name)
    return parameter.label[0].lower() + parameter.label[1:]


def as_text(words: str) -> str:
    return words.replace("$", r"\$")


def axis_label(name: str, look: Look = PLAIN, names: Names = USUAL_NAMES) -> str:
    parameter = names.parameter(name)
    return f"{parameter.label}, {symbol(name, look)}" if parameter.symbol else as_text(parameter.label)


def label_in(cube: xr.Dataset, name: str) -> str:
    """Of a result, for Matplotlib."""
    problem = stated_problem(cube)
    return as_text(result_label(problem, name) if problem else Names().result(name).label)


def result_words(cube: xr.Dataset, name: str) -> str:
    """The same within a sentence, and outside Matplotlib."""
    if not names_in(cube).is_result(name):
        return name
    return label_in(cube, name).lower().replace("value of", "the value of")


def printed_length(text: str) -> int:
    return len(re.sub(r"\\mathrm|[${}]", "", text))


def short(words: str, most: int = 44) -> str:
    return as_text(words if len(words) <= most else f"{words[: most - 1]}…")


def value_words(name: str, values: Sequence[Any], look: Look = PLAIN) -> list[str]:
    """For titles and legends, such as m = 5."""
    if not isinstance(values[0], str):
        return [f"{symbol(name, look)} = {spoken(value)}" for value in values]
    words = [family_words(name, x) for x in values] if name in FAMILIES else values
    return [short(x if words.count(x) == 1 else label, 60) for x, label in zip(words, values, strict=True)]


def caption(cube: xr.Dataset, width: int = 70, look: Look = PLAIN) -> str:
    """The parameters that are held fixed, and the model where it is not the paper's."""
    if look.title not in (None, True):
        return as_text("\n".join(textwrap.fill(line, width) for line in str(look.title or "").splitlines()))
    own = {*overridden_in(cube)}
    for kind in FAMILIES.keys() & cube.coords.keys():  # The keys of other options play no part.
        used = {key for option in cube[kind].values.flat for key in keys_of_family(kind, option)}
        own |= {name for name in PARAMETERS if kind_of(name) == kind and name not in used}
    names = dict.fromkeys(name for name in (*PARAMETERS, *keys_of(cube)) if name not in own)
    held = (name for name in names if name in cube.coords and name not in FAMILIES and not cube[name].ndim)
    facts = [f"{symbol(name, look, names_in(cube))} = {short(spoken(cube[name]))}" for name in held]
    facts += [
        f"{symbol(name, look, names_in(cube))} = {short(text)}"
        for name, text in ties_of(cube).items()
        if name not in own
    ]
    for kind in (kind for kind in FAMILIES if kind not in cube.dims):
        family = str(spoken(cube[kind]) if kind in cube.coords else cube.attrs.get(kind, ""))
        if family and (kind == "demand" or kind in cube.coords or family != default_family(kind)):
            options = [family] if kind in cube.coords or "#" in family else split_at_commas(family)
            facts.append(short(" or ".join(family_words(kind, option.strip()) for option in options), 70))
    rows: list[list[str]] = [[]]
    for fact in facts:
        if rows[-1] and printed_length(", ".join([*rows[-1], fact])) > width:
            rows.append([])
        rows[-1].append(textwrap.fill(fact, width) if printed_length(fact) > width else fact)
    return ",\n".join(", ".join(row) for row in rows)


def set_caption(ax: Axes, cube: xr.Dataset, look: Look, inches: float) -> None:
    """`inches` is the width that it may take."""

    def at(size: float) -> str:
        return caption(cube, max(int(72 * inches / (LETTER * look.size(size))), 16), look)

    size = 7 if at(9).count("\n") > (2 if inches > 4 else 0) and not isinstance(look.title, str) else 9
    ax.set_title(at(size), fontsize=look.size(size), loc="left", y=1)


def set_axis(ax: Axes, which: str, values: xr.DataArray, look: Look = PLAIN, inches: float = 4.0) -> None:
    """Label an axis, and give it the scale and the limits of its values. `inches` is its length."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    name = str(values.name)
    if holds_names(values):
        letters = max(int(72 * inches / (LETTER * look.size(9) * values.size)) - 1, 1) if which == "x" else 16
        shown = thin(values.size, MOST_NAMES)
        words = np.array(labels_in_words(name, values.values.tolist()), object)[shown]
        is_tight = which == "x" and max(len(word) for x in words for word in x.split()) > letters
        words = [textwrap.fill(short(x, 60), 18 if is_tight else letters) for x in words]
        slant: Any = dict(rotation=40, ha="right", rotation_mode="anchor") if is_tight else {}
        axis.set_ticks(shown, words, **slant)
        label = NOUNS.get(name, name).capitalize()
        ax.set(**{f"{which}lim": (-0.5, values.size - 0.5), f"{which}label": as_text(label)})
        return
    low = float(values.min())
    high = float(values.max())
    log = is_logarithmic(values.values)
    scale = "log" if log else "linear"
    names = names_defined([name] if values.attrs.get("description") == DEFINED else [])
    ax.set(
        **{f"{which}scale": scale, f"{which}lim": (low, high), f"{which}label": axis_label(name, look, names)}
    )
    if not log and (name == PERIOD or inches < 3):
        axis.set_major_locator(
            MaxNLocator("auto" if inches >= 3 else 5, integer=name == PERIOD, steps=[1, 2, 5, 10])
        )
    if log:
        steps = (1, 1.5, 2, 3, 4, 6) if high < 10 * low else (1, 2, 5) if high < 100 * low else (1,)
        axis.set_major_locator(
            LogLocator(
                subs=steps[::2] if inches < 3 else steps,
                numticks=4 if inches < 3 and high >= 100 * low else None,
            )
        )
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def legend_columns(handles: Sequence[Artist], inches: float, size: float) -> int:
    longest = max(printed_length(line) for handle in handles for line in str(handle.get_label()).split("\n"))
    most = max(int(72 * inches / (LETTER * size * (longest + 6))), 1)
    return math.ceil(len(handles) / math.ceil(len(handles) / most))


def pyplot_figure(width: float, height: float) -> Figure:
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), FigureClass=Printable, layout="constrained")


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no screen and leaves pyplot's state alone."""
    figure = Printable(figsize=(width, height), dpi=np.clip(900 // width, DPI, 220), layout="constrained")
    FigureCanvasAgg(figure)  # With one canvas, layout and drawing share the measures of their texts.
    return figure


def save(figure: Figure, path: Path, dpi: float = 200) -> None:
    dpi = (round(dpi * figure.get_figwidth()) + 1e-6) / figure.get_figwidth()  # Whole pixels keep the width.
    figure.set_dpi(dpi)
    _settle_layout(figure)
    with replacing(path) as scratch, mpl.rc_context({"savefig.bbox": "standard"}):
        figure.savefig(scratch, dpi=dpi)


def png_writer(figure: Figure, note: str) -> Callable[[Path], None]:
    """Draw the figure now. What is returned compresses and stores it, and may run in another thread.

    The file keeps the `note`.
    """
    _settle_layout(figure)
    canvas: Any = figure.canvas
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    (notes := PngInfo()).add_text("Comment", note)
    options: Any = dict(dpi=(figure.dpi, figure.dpi), compress_level=3, pnginfo=notes)

    def write(path: Path) -> None:
        with replacing(path) as scratch:
            picture.save(scratch, **options)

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
