"""The small charts of the report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from ...analysis.sensitivity.outlook import ERROR
from ...grid.lazy import lazy_dataset
from ...grid.study import Study
from ...schema.numeric import Floats, rounded
from ...spec.problem import Problem
from ..keys import Key
from ..look import Look
from ..maps.planes import read_plane
from ..maps.regions import ScenarioLayer
from ..style import INK, as_text, new_figure, set_axis

LOOK, HEIGHT = Look(width=2.4), 1.8
MARKS = {"best": ("#0072B2", "*", 10), "today": ("#D55E00", "o", 5)}
LINES = ("#0072B2", "-"), (INK, "--"), ("#D55E00", ":")
MOST_BARS = 7


def _panel(xlabel: str, ylabel: str = "") -> tuple[Figure, Axes]:
    figure = new_figure(2.4, HEIGHT)
    ax = figure.add_subplot(xlabel=as_text(xlabel), ylabel=as_text(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    for axis, most in (ax.xaxis, 3), (ax.yaxis, 4):
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
    LOOK.fix_text(ax)
    return figure, ax


def _mark(ax: Axes, points: Mapping[str, tuple[float, float]]) -> None:
    for name, point in points.items():
        colour, marker, size = MARKS[name]
        ax.plot(*point, marker, color=colour, markersize=size, label=name, clip_on=False, zorder=4)
    _legend_above(ax)


def _legend_above(ax: Axes, handlelength: float = 1.0) -> None:
    handles, labels = ax.get_legend_handles_labels()
    look: Any = dict(frameon=False, fontsize=7, handletextpad=0.4, columnspacing=0.8, borderpad=0)
    ax.figure.legend(handles, labels, loc="outside upper right", ncols=3, handlelength=handlelength, **look)


def curve_panel(
    x: Floats,
    y: Floats,
    labels: tuple[str, str],
    points: Mapping[str, tuple[float, float]],
    tried: tuple[float, float] | None = None,
) -> Figure:
    """Only the top of the curve is shown, since deep losses would dwarf the gap between the points."""
    figure, ax = _panel(*labels)
    ax.plot(x, y, color=INK)
    places, heights = np.transpose([*points.values()])
    depth = max(0.6 * np.ptp(heights), 0.25 * np.abs(heights).max()) or np.nanmax(np.abs(y), initial=0) / 4
    if depth > 0:
        low = max(heights.min() - depth, np.nanmin([*y, *heights]) - depth / 8)
        shown = [*x[y >= low], *places, *(tried or ())]
        ax.set_ylim(low, (top := np.nanmax([*y, *heights])) + 0.06 * (top - low))
        margin = 0.06 * (np.ptp(shown) or np.ptp(x))
        ax.set_xlim(max(min(shown) - margin, x[0]), max(min(max(shown) + margin, x[-1]), *places))
    if tried:
        ax.axvspan(*tried, color="#E8E8E8", linewidth=0, zorder=0, label="offers tried")
    _mark(ax, points)
    return figure


def lines_panel(x: NDArray[Any], lines: Mapping[str, Floats], labels: tuple[str, str]) -> Figure:
    figure, ax = _panel(*labels)
    for (name, y), (colour, dashes) in zip(lines.items(), LINES, strict=False):
        ax.plot(x, y, dashes, color=colour, label=name, marker="." if len(x) < 9 else "")
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=x.dtype.kind == "i"))
    ax.set_ylim(min(ax.get_ylim()[0], 0), None)
    if len(lines) > 1:
        _legend_above(ax, 1.4)
    return figure


def bars_panel(names: NDArray[Any], bars: Mapping[str, Floats], label: str) -> Figure:
    figure, ax = _panel(label)
    height = 0.8 / len(bars)
    for k, ((name, values), colour) in enumerate(zip(bars.items(), ("#0072B2", "#BBBBBB"), strict=False)):
        ax.barh(np.arange(names.size) - 0.4 + (k + 0.5) * height, values, height, color=colour, label=name)
    ax.set_yticks(range(names.size), [as_text(name[:16]) for name in names], fontsize=7)
    ax.invert_yaxis()
    if len(bars) > 1:
        _legend_above(ax)
    return figure


def history_panel(histories: Mapping[str, Any], planned: float | None, label: str) -> Figure:
    """Each is a Series over periods."""
    figure, ax = _panel("", label)
    for (name, history), (colour, _) in zip(histories.items(), LINES, strict=False):
        marker = "." * (len(history) < 9)
        ax.plot(
            history.index.start_time,
            history.values,
            color=colour,
            linewidth=0.9,
            marker=marker,
            label=as_text(name[:12]),
        )
    if planned is not None:
        ax.axhline(planned, color=INK, linestyle="--", linewidth=0.9, label="best plan")
    ax.xaxis.set_major_locator(dates := AutoDateLocator(minticks=2, maxticks=5))
    ax.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    ax.set_ylim(0, None)
    _legend_above(ax, 1.4)
    return figure


def spread_panel(outcomes: Mapping[str, Floats], labels: tuple[str, str]) -> Figure:
    """Of equally likely outcomes."""
    figure, ax = _panel(*labels)
    low = min(x[len(x) // 200] for x in outcomes.values())
    high = max(x[-1 - len(x) // 200] for x in outcomes.values())
    bins = np.linspace(low, high, 15) if high - low > 1e-9 * abs(high) else low + np.array([-0.5, 0.5])
    for name, values in outcomes.items():
        style: Any = dict(histtype="step", color=MARKS[name][0]) if name == "today" else dict(color="#88BBDD")
        ax.hist(
            values.clip(low, high),
            bins.tolist(),
            weights=np.full(values.size, 1 / values.size),
            label=name,
            **style,
        )
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if len(outcomes) > 1:
        _legend_above(ax)
    return figure


def swing_panel(swings: Mapping[str, Floats], objective: float, label: str) -> Figure:
    figure, ax = _panel(label)
    names = list(swings)[:MOST_BARS][::-1]
    for k, (words, colour) in enumerate((("lower", "#DDAA33"), ("higher", "#004488"))):
        ax.barh(
            range(len(names)),
            [swings[name][k] - objective for name in names],
            color=colour,
            label=f"{100 * ERROR:g} % {words}",
        )
    ax.set_yticks(range(len(names)), [as_text(name[:24]) for name in names], fontsize=7)
    ax.xaxis.set_major_locator(MaxNLocator(2, symmetric=True))
    ax.axvline(0, color=INK, linewidth=0.6)
    _legend_above(ax)
    return figure


def map_panel(problem: Problem) -> tuple[Figure, Key, list[int]] | None:
    """The strategy map about the firm's own place, with its key and the scenarios in it."""
    names = [
        name
        for name in dict.fromkeys(["reman_cost", "supply", "price", *problem.numbers])
        if problem.numbers.get(name, 0) > 0
    ][:2]
    if len(names) < 2:
        return None
    axes = {
        name: np.unique(
            (problem.numbers[name] * np.linspace(0.05, 2.5, 50)).clip(
                *problem.names.parameter(name).domain[:2]
            )
        )
        for name in names
    }
    plane = read_plane(lazy_dataset(Study(problem.at(axes)), ["scenario"]), names[0], names[1], {})
    figure = new_figure(2.4, HEIGHT)
    ax = figure.add_subplot()
    for which, name in zip("xy", names, strict=True):
        set_axis(ax, which, plane.cube[name], LOOK, 2)
    LOOK.fix_text(ax)
    layer = ScenarioLayer(ax, plane)
    layer.fill()
    layer.draw_borders(INK, 0.6)
    layer.label(7, margin=0.07)
    ax.plot(
        *(problem.numbers[name] for name in names),
        "*",
        color="white",
        markeredgecolor="black",
        markersize=13,
        zorder=5,
    )
    return figure, layer.key, layer.present
