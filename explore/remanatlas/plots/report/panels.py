"""The small charts of the report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...grid.lazy import lazy_dataset
from ...grid.study import Study
from ...narrative.story import Chart
from ...spec.problem import Problem
from ..captions import as_text, printed_length, wrapped
from ..look import LETTER, Look
from ..maps.planes import read_plane
from ..maps.regions import ScenarioLayer
from ..numbers import Numbers
from ..style import INK, new_figure
from ..ticks import keep_apart, set_axis

LOOK = Look(width=2.4)
TRACED = 150  # Values along each axis of the map, which is small.
HEIGHT = 1.8
NAMES, LINE = 1.05, 0.11  # Inches: the width for the names beside bars, and the height of a line of them.
MARKS = {"best": ("#0072B2", "*", 10), "today": ("#D55E00", "o", 5)}
LINES = ("#0072B2", "-"), (INK, "--"), ("#D55E00", ":")


def _panel(xlabel: str, ylabel: str = "", width: float = 2.4, height: float = HEIGHT) -> tuple[Figure, Axes]:
    figure = new_figure(width, height)
    labels = wrapped(as_text(xlabel), width - 0.3, 7), wrapped(as_text(ylabel), height, 7.5)
    ax = figure.add_subplot(xlabel=labels[0], ylabel=labels[1])
    ax.spines[["top", "right"]].set_visible(False)
    for axis, most in (ax.xaxis, 3), (ax.yaxis, 4):
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(Numbers())
    LOOK.fix_text(ax)
    return figure, ax


def _mark(ax: Axes, points: Mapping[str, tuple[float, float]]) -> None:
    """Mark the points that are named "best" and "today", and add the legend."""
    for name, point in points.items():
        colour, marker, size = MARKS[name]
        ax.plot(*point, marker, color=colour, markersize=size, label=name, clip_on=False, zorder=4)
    _legend_above(ax)


def _legend_above(ax: Axes, handlelength: float = 1.0) -> None:
    handles, labels = ax.get_legend_handles_labels()
    look: Any = dict(frameon=False, fontsize=7, handletextpad=0.4, columnspacing=0.8, borderpad=0)
    inches = ax.figure.get_figwidth()  # type: ignore[union-attr]
    fits_a_line = sum(printed_length(label) + 5 for label in labels) * 7 * LETTER <= 72 * inches
    labels = [wrapped(label, inches - 0.4, 7) for label in labels]
    look |= dict(ncols=len(labels) if fits_a_line else 1, handlelength=handlelength, labelspacing=0.2)
    ax.figure.legend(handles, labels, loc="outside upper right", **look)


def curve_panel(chart: Chart) -> Figure:
    """One curve with its marked plans. Only its top is shown, since deep losses would dwarf their gap."""
    figure, ax = _panel(*chart.labels)
    x = chart.x
    (y,) = chart.series.values()
    ax.plot(x, y, color=INK)
    places, heights = np.transpose([*chart.marks.values()])
    # This is how far below the lowest mark the chart may reach.
    depth = max(0.6 * np.ptp(heights), 0.25 * np.abs(heights).max()) or np.nanmax(np.abs(y), initial=0) / 4
    if depth > 0:
        low = max(heights.min() - depth, np.nanmin([*y, *heights]) - depth / 8)
        shown = [*x[y >= low], *places, *(chart.band or ())]
        ax.set_ylim(low, (top := np.nanmax([*y, *heights])) + 0.06 * (top - low))
        margin = 0.06 * (np.ptp(shown) or np.ptp(x))
        ax.set_xlim(max(min(shown) - margin, x[0]), max(min(max(shown) + margin, x[-1]), *places))
    if chart.band:
        ax.axvspan(*chart.band, color="#E8E8E8", linewidth=0, zorder=0, label="offers tried")
    keep_apart(ax.xaxis, 1.7, 8)
    _mark(ax, chart.marks)
    return figure


def lines_panel(chart: Chart) -> Figure:
    figure, ax = _panel(*chart.labels)
    for (name, y), (colour, dashes) in zip(chart.series.items(), LINES, strict=False):
        ax.plot(chart.x, y, dashes, color=colour, label=as_text(name), marker=_marker(len(y)))
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=chart.x.dtype.kind == "i"))
    ax.set_ylim(min(ax.get_ylim()[0], 0), None)
    if len(chart.series) > 1:
        _legend_above(ax, 1.4)
    return figure


def _marker(points: int) -> str:
    return "." if points < 9 else ""


def bars_panel(chart: Chart) -> Figure:
    figure, _ = _named_bars(chart, ("#0072B2", "#BBBBBB"))
    return figure


def _named_bars(chart: Chart, colours: Sequence[str]) -> tuple[Figure, Axes]:
    """A row of bars for each name, one for each series. The chart grows as tall as its whole names need."""
    names = [wrapped(as_text(name), NAMES, 7) for name in chart.x]
    lines = np.array([max(name.count("\n") + 1, 1.2) for name in names]) + 0.4
    figure, ax = _panel(*chart.labels, height=max(HEIGHT, 0.6 + LINE * lines.sum()))
    rows = lines.cumsum() - lines / 2
    height = 0.8 * lines.min() / len(chart.series)
    for k, ((name, values), colour) in enumerate(zip(chart.series.items(), colours, strict=False)):
        shift = (k + 0.5 - len(chart.series) / 2) * height
        ax.barh(rows + shift, values, height, color=colour, label=as_text(name))
    ax.set_yticks(rows, names, fontsize=7, linespacing=1.05)
    ax.set_ylim(lines.sum(), 0)
    ax.set_xlabel(wrapped(as_text(chart.labels[0]), 2.2, 7), loc="right")  # A long one needs the room.
    keep_apart(ax.xaxis, 1.1, 7)
    if len(chart.series) > 1:
        _legend_above(ax)
    return figure, ax


def history_panel(chart: Chart, width: float = 2.4) -> Figure:
    """Lines over time. Each series is a pandas Series over periods, and each mark a horizontal line."""
    figure, ax = _panel(*chart.labels, width)
    for (name, history), (colour, _) in zip(chart.series.items(), LINES, strict=False):
        days = history.index.start_time
        ax.plot(
            days,
            history.values,
            color=colour,
            linewidth=0.9,
            marker=_marker(len(days)),
            label=as_text(name),
        )
    for name, (_, level) in chart.marks.items():
        ax.axhline(level, color=INK, linestyle="--", linewidth=0.9, label=name)
    dates = AutoDateLocator(minticks=2, maxticks=5)
    ax.xaxis.set_major_locator(dates)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    ax.set_ylim(min(0, *(1.05 * history.min() for history in chart.series.values())), None)
    _legend_above(ax, 1.4)
    return figure


def spread_panel(chart: Chart) -> Figure:
    """A histogram of each series, which has equally likely outcomes in ascending order.

    Half a per cent is left out at either end.
    """
    figure, ax = _panel(*chart.labels)
    low = min(outcomes[len(outcomes) // 200] for outcomes in chart.series.values())
    high = max(outcomes[-1 - len(outcomes) // 200] for outcomes in chart.series.values())
    bins = np.linspace(low, high, 15) if high - low > 1e-9 * abs(high) else low + np.array([-0.5, 0.5])
    for name, outcomes in chart.series.items():
        style: Any = dict(histtype="step", color=MARKS[name][0]) if name == "today" else dict(color="#88BBDD")
        within = outcomes[np.isclose(outcomes, outcomes.clip(low, high), rtol=1e-9, atol=0)].clip(low, high)
        weights = np.full(within.size, 1 / outcomes.size)
        ax.hist(within, bins.tolist(), weights=weights, label=name, **style)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    keep_apart(ax.xaxis, 1.7, 8)
    if len(chart.series) > 1:
        _legend_above(ax)
    return figure


def swings_panel(chart: Chart) -> Figure:
    """A tornado diagram. Its two bars in a row lie one above the other, so that neither hides the other."""
    figure, ax = _named_bars(chart, ("#DDAA33", "#004488"))
    ax.xaxis.set_major_locator(MaxNLocator(2, symmetric=True))
    ax.axvline(0, color=INK, linewidth=0.6)
    return figure


def map_panel(chart: Chart, problem: Problem) -> tuple[Figure, list[str]]:
    """The strategy map along the two series, and the words for each scenario in it."""
    x, y = chart.series
    plane = read_plane(lazy_dataset(Study(problem.at(chart.series)), ["scenario"]), x, y, {})
    figure = new_figure(2.4, HEIGHT)
    ax = figure.add_subplot()
    set_axis(ax, "x", plane.cube[x], LOOK, 2)
    set_axis(ax, "y", plane.cube[y], LOOK, 2)
    LOOK.fix_text(ax)
    layer = ScenarioLayer(ax, replace(plane, usual_resolution=TRACED))
    layer.fill()
    layer.draw_borders(INK, 0.6)
    layer.label(7, margin=0.07)
    ax.plot(*chart.marks["firm"], "*", color="white", markeredgecolor="black", markersize=13, zorder=5)
    return figure, [*map(layer.key.label, layer.present)]


PANELS = dict(
    curve=curve_panel,
    lines=lines_panel,
    bars=bars_panel,
    swings=swings_panel,
    spread=spread_panel,
    history=history_panel,
)
