"""A family of lines along one axis."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...analysis.cubes.provenance import names_in
from ...analysis.cubes.slices import Source, as_dataset, cut, is_choice, listed, read_thinned, thin
from ...errors import InputError
from ...spec.keys import full_names
from ..captions import label_in, value_words
from ..frames import Frame, NewFigure
from ..look import Look, inches
from ..numbers import Numbers
from ..style import INK, pyplot_figure
from ..ticks import set_axis

MOST_POINTS, MOST_LINES, USUAL_LINES, MOST_MARKS = 1000, 12, 6, 15
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#AA4499", "#E69F00", "#222222", "#56B4E9")
DASHES = ("-", "--", ":", "-.", (0, (7, 2, 1, 2, 1, 2)), (0, (9, 3)))


def curves(
    cube: Source,
    x: str,
    variable: str | Sequence[str] = "profit",
    hue: str | None = None,
    ax: Axes | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    width: str | None = None,
    greyscale: bool = False,
    legend: bool = True,
    title: str | bool | None = None,
) -> Axes:
    """Draw a result along one axis, with a line for each value of another.

    Parameters
    ----------
    cube : Sweep or xarray.Dataset
        A Dataset from `open_atlas` or `to_xarray`, or a Sweep. Only the lines are read.
    x : str
        The axis to draw along.
    variable : str or sequence of str
        The result. Without `hue`, it may be a list, with a line for each.
    hue : str, optional
        An axis, or a choice. Of more than 12 numbers, 6 evenly spread ones are drawn.
    at : mapping, optional
        A value for each other axis. For `hue`, a list of those to draw.
    ax, width, greyscale, legend, title : optional
        As for `strategy_map`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from remanatlas import Sweep
    >>> at = dict(supply=30, demand_low=0, effort_scale=[1, 5])
    >>> len(curves(Sweep.from_file("paper"), "reman_cost", "profit", hue="effort_scale", at=at).lines)
    2
    """
    look = Look(inches(width), greyscale, legend=legend, title=title)
    return draw_curves(as_dataset(cube), x, variable, hue, at, look, pyplot_figure if ax is None else ax)


def draw_curves(
    cube: xr.Dataset,
    x: str,
    variable: str | Sequence[str],
    hue: str | None,
    at: Mapping[str, Any] | None,
    look: Look,
    where: NewFigure | Axes,
) -> Axes:
    """Do the work of `curves`. `where` is the Axes to draw on, or a function that makes a figure."""
    names = [variable] if isinstance(variable, str) else [*variable]
    if not 0 < len(names) <= (1 if hue else MOST_LINES):
        raise InputError(f"Give one variable with hue, and up to {MOST_LINES} without.")
    for name in {*names_in(cube).categories} & {*names}:
        raise InputError(
            f"{name} is a label, so it makes no line. Choose a result such as profit, or draw a map."
        )
    # There is a line for each value of `hue`, or else one for each variable.
    if hue:
        hue, hues, at = _hues(cube, hue, at)
        places = [{**(at or {}), hue: value} for value in hues]
        labels = value_words(hue, hues, look, names_in(cube))
    else:
        hues = []
        places = [dict(at or {})]
        labels = [label_in(cube, name) for name in names]
    slices = []
    for place in places:
        along_x, (x,) = cut(cube, [x], place, needs_scales=False)
        slices.append(read_thinned(along_x, [x], MOST_POINTS, *names))
    lines = [part[name].values for part in slices for name in names]
    first = slices[0]
    is_named = is_choice(first, x)
    positions = np.arange(first.sizes[x]) if is_named else first[x].values
    is_ordered = bool(hues) and not isinstance(hues[0], str)
    with look.applied():
        frame = Frame.new(look, where) if callable(where) else Frame.given(where, look)
        styles = _styles(len(lines), positions.size, look, is_ordered, is_named)
        drawn = [
            frame.ax.plot(positions, line, label=label, **style)[0]
            for line, label, style in zip(lines, labels, styles, strict=True)
        ]
        set_axis(frame.ax, "x", first[x], look, frame.inches)
        frame.ax.set_ylabel(label_in(cube, names[0]) if len(names) == 1 else "")
        frame.ax.yaxis.set_major_formatter(Numbers())
        look.fix_text(frame.ax)
        held = first.drop_vars(hue).assign_coords({hue: hues}) if hue else first
        in_the_legend: list[Any] = []
        if hue or len(names) > 1:
            in_the_legend = [line for line in drawn if np.isfinite(line.get_ydata()).any()]
        return frame.finish(held, in_the_legend, beside=True, is_common=False)


def _styles(
    count: int, points: int, look: Look, is_ordered: bool, is_named: bool
) -> Iterator[dict[str, Any]]:
    """Matplotlib's style for each of `count` lines.

    Ordered lines run through a colour map, and along an axis of names there are only marks.
    """
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.85, count))
    for k in range(count):
        colour = shades[k] if is_ordered else COLOURS[k % len(COLOURS)]
        dashes = DASHES[0] if is_ordered and not look.greyscale else DASHES[k % len(DASHES)]
        yield dict(
            color=(INK, "#888888")[k // len(DASHES)] if look.greyscale else colour,
            linestyle="" if is_named else dashes,
            marker="osD^vPX<>*hp"[k] if is_named or points <= MOST_MARKS else "",
            markersize=6 if is_named else 3,
        )


def _hues(cube: xr.Dataset, hue: str, at: Mapping[str, Any] | None) -> tuple[str, list[Any], dict[str, Any]]:
    """The name of the axis `hue`, those of its values that get a line, and the rest of `at`."""
    name, values, rest = listed(cube, hue, at)
    if len(values) > MOST_LINES and (
        name in full_names(at or {}, any_name=True) or isinstance(values[0], str)
    ):
        raise InputError(f"That makes {len(values):,} lines; the limit is {MOST_LINES}. List fewer in `at`.")
    return (
        name,
        values if len(values) <= MOST_LINES else [values[k] for k in thin(len(values), USUAL_LINES)],
        rest,
    )
