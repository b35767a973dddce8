"""Letters that a figure's font lacks, as in a Japanese name, come from another font on the machine."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FIRST_RARE = 0x530  # Matplotlib's own font has the Latin, Greek and Cyrillic letters that come before.


def lend_fonts(figure: Figure) -> None:
    """Give each text with rare letters further fonts, on which Matplotlib falls back letter by letter."""
    for text in figure.findobj(Text):
        rare = {letter for letter in text.get_text() if ord(letter) >= FIRST_RARE}
        if further := sorted({*filter(None, map(_font_with, rare))} - {*text.get_fontfamily()}):
            text.set_fontfamily([*text.get_fontfamily(), *further])


@cache
def _font_with(letter: str) -> str:
    """The name of an installed font that has the letter; empty if the usual one has it, or none."""
    if font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_char_index(ord(letter)):
        return ""
    return next((name for name, font in _fonts() if font.get_char_index(ord(letter))), "")


@cache
def _fonts() -> list[tuple[str, FT2Font]]:
    """The upright fonts of normal weight, those without serifs first."""
    # Matplotlib lists the fonts only once, and a user may well have installed one since, for this very text.
    for path in {*font_manager.findSystemFonts()} - {x.fname for x in font_manager.fontManager.ttflist}:
        with suppress(OSError, RuntimeError):
            font_manager.fontManager.addfont(path)
    entries = [
        x for x in font_manager.fontManager.ttflist if x.style == "normal" and x.weight in (400, "normal")
    ]
    fonts = {}
    for entry in sorted(entries, key=lambda entry: ("Sans" not in entry.name, entry.name)):
        with suppress(OSError, RuntimeError):
            if entry.name not in fonts and not entry.name.startswith("Last Resort"):
                fonts[entry.name] = FT2Font(entry.fname)
    return [*fonts.items()]
