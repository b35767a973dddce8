"""The small charts of the report."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ...grid.lazy import lazy_dataset
from ...grid.study import Study
from ...narrative.story import Chart
from ...schema.numeric import rounded
from ...spec.problem import Problem
from ..captions import as_text
from ..look import Look
from ..maps.planes import read_plane
from ..maps.regions import ScenarioLayer
from ..style import INK, new_figure
from ..ticks import set_axis

LOOK = Look(width=2.4)
TRACED = 150  # Values along each axis of the map, which is small.
HEIGHT = 1.8
MARKS = {"best": ("#0072B2", "*", 10), "today": ("#D55E00", "o", 5)}
LINES = ("#0072B2", "-"), (INK, "--"), ("#D55E00", ":")


def _panel(xlabel: str, ylabel: str = "", width: float = 2.4) -> tuple[Figure, Axes]:
    figure = new_figure(width, HEIGHT)
    ax = figure.add_subplot(xlabel=as_text(xlabel), ylabel=as_text(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    for axis, most in (ax.xaxis, 3), (ax.yaxis, 4):
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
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
    ax.figure.legend(handles, labels, loc="outside upper right", ncols=3, handlelength=handlelength, **look)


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
    _mark(ax, chart.marks)
    return figure


def lines_panel(chart: Chart) -> Figure:
    figure, ax = _panel(*chart.labels)
    for (name, y), (colour, dashes) in zip(chart.series.items(), LINES, strict=False):
        ax.plot(chart.x, y, dashes, color=colour, label=name, marker=_marker(len(y)))
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=chart.x.dtype.kind == "i"))
    ax.set_ylim(min(ax.get_ylim()[0], 0), None)
    if len(chart.series) > 1:
        _legend_above(ax, 1.4)
    return figure


def _marker(points: int) -> str:
    return "." if points < 9 else ""


def bars_panel(chart: Chart) -> Figure:
    figure, ax = _panel(*chart.labels)
    rows = np.arange(len(chart.x))
    height = 0.8 / len(chart.series)
    for k, ((name, values), colour) in enumerate(
        zip(chart.series.items(), ("#0072B2", "#BBBBBB"), strict=False)
    ):
        ax.barh(rows - 0.4 + (k + 0.5) * height, values, height, color=colour, label=name)
    ax.set_yticks(rows, [as_text(name[:16]) for name in chart.x], fontsize=7)
    ax.invert_yaxis()
    if len(chart.series) > 1:
        _legend_above(ax)
    return figure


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
            label=as_text(name[:12]),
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
    if len(chart.series) > 1:
        _legend_above(ax)
    return figure


def swings_panel(chart: Chart) -> Figure:
    """A tornado diagram. Its two bars in a row lie one above the other, so that neither hides the other."""
    figure, ax = _panel(*chart.labels)
    rows = np.arange(len(chart.x))
    for (name, changes), colour, shift in zip(
        chart.series.items(), ("#DDAA33", "#004488"), (-0.2, 0.2), strict=True
    ):
        ax.barh(rows + shift, changes, 0.4, color=colour, label=name)
    ax.set_yticks(rows, [as_text(name[:24]) for name in chart.x], fontsize=7)
    ax.invert_yaxis()
    ax.xaxis.set_major_locator(MaxNLocator(2, symmetric=True))
    ax.axvline(0, color=INK, linewidth=0.6)
    ax.set_xlabel(as_text(chart.labels[0]), loc="right")  # A long one needs the room.
    _legend_above(ax)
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
