"""What all pictures and pages share: their ink, a new figure, and the ways to save one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from ..files.outputs import replacing
from .fonts import lend_fonts
from .look import Printable

FORMATS = (".png", ".svg", ".pdf")
DPI = 130  # On a page.
INK = "#222222"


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
    """Fill a Jinja template of this package. Values are escaped, so that users' text stays text."""
    import jinja2

    pages = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    return pages.get_template(template).render(**values)


def _settle_layout(figure: Figure) -> None:
    """Lay the figure out once, and freeze that layout."""
    lend_fonts(figure)
    if engine := figure.get_layout_engine():  # Left to savefig, this would cost a second drawing.
        engine.execute(figure)
        figure.set_layout_engine(None)
