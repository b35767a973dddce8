"""A family of lines along one axis."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from remanatlas_kernels.names import CATEGORIES

from ...analysis.cubes.slices import Source, as_dataset, cut, is_choice, listed, read_thinned, thin
from ...errors import InputError
from ...spec.keys import full_names
from ..frames import Frame, NewFigure
from ..look import Look, inches
from ..style import INK, label_in, pyplot_figure, set_axis, value_words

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
    names = [variable] if isinstance(variable, str) else [*variable]
    if not 0 < len(names) <= (1 if hue else MOST_LINES):
        raise InputError(f"Give one variable with hue, and up to {MOST_LINES} without.")
    for name in {*CATEGORIES} & {*names}:
        raise InputError(
            f"{name} is a label, so it makes no line. Choose a result such as profit, or draw a map."
        )
    facet, values, at = _hues(cube, hue, at) if hue else ("", [None], at)
    slices = [
        cut(cube, [x], dict(at or {}) | ({facet: y} if hue else {}), needs_scales=False) for y in values
    ]
    (x,) = slices[0][1]
    parts = [read_thinned(part, [x], MOST_POINTS, *names) for part, _ in slices]
    lines = [part[name].values for part in parts for name in names]
    labels = value_words(facet, values, look) if hue else [label_in(cube, name) for name in names]
    is_ordered = bool(hue) and not isinstance(values[0], str)
    is_named = is_choice(parts[0], x)
    colours: Any = (
        mpl.colormaps["viridis"](np.linspace(0, 0.85, len(lines))) if is_ordered else cycle(COLOURS)
    )
    with look.applied():
        frame = Frame.new(look, where) if callable(where) else Frame.given(where, look)
        places = np.arange(len(lines[0])) if is_named else parts[0][x].values
        for k, (line, label, colour) in enumerate(zip(lines, labels, colours, strict=False)):
            has_dashes = look.greyscale or not is_ordered
            frame.ax.plot(
                places,
                line,
                color=(INK, "#888888")[k // len(DASHES)] if look.greyscale else colour,
                linestyle="" if is_named else DASHES[k % len(DASHES) * has_dashes],
                marker="osD^vPX<>*hp"[k] if is_named or len(line) <= MOST_MARKS else "",
                markersize=6 if is_named else 3,
                label=label,
            )
        set_axis(frame.ax, "x", parts[0][x], look, frame.inches)
        frame.ax.set_ylabel("" if names[1:] else label_in(cube, names[0]))
        look.fix_text(frame.ax)
        held = parts[0].drop_vars(facet).assign_coords({facet: values}) if hue else parts[0]
        drawn = frame.ax.lines[-len(lines) :] if hue or names[1:] else []
        return frame.finish(
            held, [x for x in drawn if np.isfinite(x.get_ydata()).any()], beside=True, is_common=False
        )


def _hues(cube: xr.Dataset, hue: str, at: Mapping[str, Any] | None) -> tuple[str, list[Any], dict[str, Any]]:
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
