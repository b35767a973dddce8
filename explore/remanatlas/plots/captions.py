"""Labels and captions, as Matplotlib sets them."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..analysis.cubes.provenance import currency_of, keys_of, names_in, overridden_in, stated_problem, ties_of
from ..analysis.cubes.slices import spoken
from ..narrative.labels import result_label, with_currency
from ..narrative.voice import width_of
from ..schema.families import FAMILIES, default_family
from ..schema.keys import keys_of as keys_of_family
from ..schema.keys import kind_of
from ..schema.names import DEFINED, Names
from ..schema.parameters import PARAMETERS
from ..spec.distributions.phrases import family_words
from ..spec.keys import split_at_commas
from .look import LETTER, PLAIN, Look

USUAL_NAMES = Names()


def symbol(name: str, look: Look = PLAIN, names: Names = USUAL_NAMES) -> str:
    """The paper's symbol in Matplotlib's mathematics, or else words."""
    parameter = names.parameter(name)
    letter, _, index = parameter.symbol.partition("_")
    if index and not look.width:  # In print, an index would be too small.
        return rf"${letter}_\mathrm{{{index}}}$"
    if letter:
        return f"${letter}$"
    if parameter.meaning == DEFINED:  # Formulas beside it have its name, and not its label.
        return as_text(name)
    return parameter.label[0].lower() + parameter.label[1:]


def as_text(words: str) -> str:
    """Escape dollar signs, which Matplotlib would take for mathematics."""
    return words.replace("$", r"\$")


def axis_label(name: str, look: Look = PLAIN, names: Names = USUAL_NAMES, unit: str = "") -> str:
    parameter = names.parameter(name)
    label = f"{parameter.label}, {symbol(name, look)}" if parameter.symbol else as_text(parameter.label)
    return f"{label} ({as_text(unit)})" if unit else label


def wrapped(text: str, inches: float, points: float) -> str:
    """The text in lines that are at most so long. A long name breaks after an underscore."""
    letters = max(int(72 * inches / (LETTER * points)), 8)
    lines = [""]
    for word in (
        re.findall(r"\$[^$]*\$\s*|[^\s_]*_|[^\s_]+\s*|\s+", text)
        if printed_length(text) > letters
        else [text]
    ):
        if lines[-1] and printed_length((lines[-1] + word).rstrip()) > letters:
            lines.append("")
        for letter in word if "$" not in word else [word]:
            if printed_length(lines[-1]) >= letters and not letter.isspace():
                lines.append("")
            lines[-1] += letter
    return "\n".join(line.rstrip() for line in lines)


def label_in(cube: xr.Dataset, name: str) -> str:
    """A result's label in this Dataset's model, with any currency, and escaped for Matplotlib."""
    problem = stated_problem(cube)
    if problem is None:
        return as_text(Names().result(name).label)
    if currency := currency_of(cube):
        problem = replace(problem, currency=currency)
    return as_text(with_currency(problem, name, result_label(problem, name)))


def result_words(cube: xr.Dataset, name: str) -> str:
    """A result's label for use within a sentence, outside Matplotlib. A user's own result keeps its name."""
    if not names_in(cube).is_result(name):
        return names_in(cube).label(name)
    problem = stated_problem(cube)
    label = result_label(problem, name) if problem else Names().result(name).label
    return label.lower().replace("value of", "the value of")


def printed_length(text: str) -> int:
    """About how many letters a text prints as, without the markup of its mathematics."""
    return width_of(re.sub(r"\\mathrm|[${}]", "", text))


def short(words: str, most: int = 44) -> str:
    """The words cut to at most `most` letters, and escaped for Matplotlib."""
    return as_text(words if len(words) <= most else f"{words[: most - 1]}…")


def told_apart(names: Sequence[str], most: int) -> list[str]:
    """The names without the start and the end that all share, if any has over `most` letters.

    >>> told_apart(["Washing machine 7 kg, white", "Washing machine 12 kg, white"], 20)
    ['…7 kg…', '…12 kg…']
    """
    if len({*names}) < 2 or max(map(len, names)) <= most:
        return [*names]
    # A word stays whole, and so does a number with its unit. Scripts without spaces go by their letters.
    pieces = [re.findall(r"[\d.]+ [A-Za-z]{1,2}\b|[0-9A-Za-zÀ-ž.]+|.", name) for name in names]
    spare = min(map(len, pieces)) - 1
    start = next((k for k in range(spare) if len({own[k] for own in pieces}) > 1), spare)
    end = next((k for k in range(spare - start) if len({own[-1 - k] for own in pieces}) > 1), spare - start)
    before = "…" if start else ""
    after = "…" if end else ""
    return [before + "".join(own[start : len(own) - end]).strip() + after for own in pieces]


def readable(value: Any) -> str:
    """A value on an axis, with millions written out."""
    value = np.asarray(value).item()
    is_large = not isinstance(value, str) and 1e6 <= abs(value) < 1e13
    return f"{value:,.0f}" if is_large else spoken(value)


def value_words(name: str, values: Sequence[Any], look: Look, names: Names) -> list[str]:
    """A label for each of an axis's values, such as m = 5, for titles and legends."""
    if not isinstance(values[0], str):
        is_defined = names.parameter(name).meaning == DEFINED
        label = as_text(names.label(name)) if is_defined else symbol(name, look, names)
        return [f"{label} = {readable(value)}" for value in values]
    words = [family_words(name, x) for x in values] if name in FAMILIES else told_apart(values, 60)
    return [short(x if words.count(x) == 1 else label, 60) for x, label in zip(words, values, strict=True)]


def caption(cube: xr.Dataset, width: int = 70, look: Look = PLAIN) -> str:
    """The parameters that are held fixed, and the model where it is not the paper's, in lines of `width`."""
    if look.title not in (None, True):
        return as_text("\n".join(textwrap.fill(line, width) for line in str(look.title or "").splitlines()))
    lines: list[list[str]] = [[]]
    for fact in *_held_numbers(cube, look), *_held_families(cube):
        if lines[-1] and printed_length(", ".join([*lines[-1], fact])) > width:
            lines.append([])
        lines[-1].append(textwrap.fill(fact, width) if printed_length(fact) > width else fact)
    return ",\n".join(", ".join(line) for line in lines)


def _held_numbers(cube: xr.Dataset, look: Look) -> list[str]:
    """The held numbers, then the tied formulas, as name = value. One without effect here is left out."""
    unused = {*overridden_in(cube)}
    for kind in FAMILIES.keys() & cube.coords.keys():
        used = {key for option in cube[kind].values.flat for key in keys_of_family(kind, option)}
        unused |= {name for name in PARAMETERS if kind_of(name) == kind and name not in used}
    problem = stated_problem(cube)
    values = {}
    for name in *PARAMETERS, *keys_of(cube):
        if name in cube.coords and name not in FAMILIES and not cube[name].ndim:
            values[name] = readable(cube[name])
            if values[name] in (members := problem.labels.get(name, []) if problem else []):
                values[name] = told_apart(members, 44)[members.index(values[name])]
    values |= ties_of(cube)
    return [
        f"{symbol(name, look, names_in(cube))} = {short(text)}"
        for name, text in values.items()
        if name not in unused
    ]


def _held_families(cube: xr.Dataset) -> Iterator[str]:
    """Words for each held family: that of demand, and any picked from an axis or not the default."""
    for kind in FAMILIES:
        if kind in cube.dims:
            continue
        if kind in cube.coords:
            options = [spoken(cube[kind])]
        else:
            stated = str(cube.attrs.get(kind, ""))
            if not stated or (kind != "demand" and stated == default_family(kind)):
                continue
            # Members may differ in it. The label of a user's own distribution has a #, and may hold commas.
            options = [stated] if "#" in stated else split_at_commas(stated)
        yield short(" or ".join(family_words(kind, option.strip()) for option in options), 70)


def set_caption(ax: Axes, cube: xr.Dataset, look: Look, inches: float) -> None:
    """Put the caption above the axes, within this width. One of many lines gets smaller letters."""

    def in_size(points: float) -> str:
        letters = int(72 * inches / (LETTER * look.size(points)))
        return caption(cube, max(letters, 16), look)

    most_lines = 3 if inches > 4 else 1
    is_long = len(in_size(9).split("\n")) > most_lines and not isinstance(look.title, str)
    points = 7 if is_long else 9
    ax.set_title(in_size(points), fontsize=look.size(points), loc="left", y=1)


def legend_columns(handles: Sequence[Artist], inches: float, size: float) -> int:
    """How many columns a legend takes in this width, at this font size, with its rows evenly filled."""
    longest = max(printed_length(line) for handle in handles for line in str(handle.get_label()).split("\n"))
    most = max(int(72 * inches / (LETTER * size * (longest + 6))), 1)
    return math.ceil(len(handles) / math.ceil(len(handles) / most))
