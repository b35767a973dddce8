"""The small charts of the report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from ..analysis.outlook import ERROR
from ..grid.lazy import lazy_dataset
from ..grid.study import Study
from ..model.numeric import Floats, rounded
from ..model.problem import Problem
from .keys import Key
from .look import Look
from .maps import read_plane
from .regions import Plane, ScenarioLayer
from .style import INK, as_text, new_figure, set_axis

LOOK, HEIGHT = Look(width=2.4), 1.8
MARKS = {"best": ("#0072B2", "*", 10), "today": ("#D55E00", "o", 5)}
LINES = ("#0072B2", "-"), (INK, "--"), ("#D55E00", ":")
MOST_BARS = 7


def _panel(xlabel: str, ylabel: str = "") -> tuple[Figure, Axes]:
    figure = new_figure(2.4, HEIGHT)
    ax = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
    LOOK.fix_text(ax)
    return figure, ax


def _mark(ax: Axes, points: Mapping[str, tuple[float, float]]) -> None:
    for name, point in points.items():
        colour, marker, size = MARKS[name]
        ax.plot(*point, marker, color=colour, markersize=size, label=name, clip_on=False, zorder=4)
    ax.legend(frameon=False, fontsize=7, handletextpad=0.1)


def curve_panel(
    x: Floats, y: Floats, labels: tuple[str, str], points: Mapping[str, tuple[float, float]]
) -> Figure:
    figure, ax = _panel(*labels)
    ax.plot(x, y, color=INK)
    _mark(ax, points)
    ax.set_xlim(x[0], None)
    return figure


def lines_panel(x: NDArray[Any], lines: Mapping[str, Floats], labels: tuple[str, str]) -> Figure:
    figure, ax = _panel(*labels)
    for (name, y), (colour, dashes) in zip(lines.items(), LINES, strict=False):
        ax.plot(x, y, dashes, color=colour, label=name, marker="." if len(x) < 9 else "")
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=x.dtype.kind == "i"))
    ax.set_ylim(min(ax.get_ylim()[0], 0), None)
    if len(lines) > 1:
        look: Any = dict(
            frameon=False, fontsize=7, handlelength=1.4, handletextpad=0.4, columnspacing=0.8, borderpad=0
        )
        figure.legend(loc="outside upper right", ncols=len(lines), **look)
    return figure


def bars_panel(names: NDArray[Any], bars: Mapping[str, Floats], label: str) -> Figure:
    figure, ax = _panel(label)
    height = 0.8 / len(bars)
    for k, ((name, values), colour) in enumerate(zip(bars.items(), ("#0072B2", "#BBBBBB"), strict=False)):
        ax.barh(np.arange(names.size) - 0.4 + (k + 0.5) * height, values, height, color=colour, label=name)
    ax.set_yticks(range(names.size), [as_text(name[:16]) for name in names], fontsize=7)
    ax.invert_yaxis()
    if len(bars) > 1:
        figure.legend(
            loc="outside upper right", ncols=2, frameon=False, fontsize=7, handlelength=1, borderpad=0
        )
    return figure


def spread_panel(outcomes: Mapping[str, Floats], label: str) -> Figure:
    """Of equally likely outcomes."""
    figure, ax = _panel(label, "Share of periods")
    low, high = (
        min(x[len(x) // 200] for x in outcomes.values()),
        max(x[-1 - len(x) // 200] for x in outcomes.values()),
    )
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
        ax.legend(frameon=False, fontsize=7)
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
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=7, handlelength=1, borderpad=0)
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
            (problem.numbers[name] * np.linspace(0.05, 2.5, 50)).clip(*problem.entry(name).domain[:2])
        )
        for name in names
    }
    plane = Plane(
        read_plane(lazy_dataset(Study(problem.at(axes)), ["scenario"]), names[0], names[1], {})[0],
        names[0],
        names[1],
    )
    figure = new_figure(2.4, HEIGHT)
    ax = figure.add_subplot()
    for which, name in zip("xy", names, strict=True):
        set_axis(ax, which, plane.cube[name], LOOK)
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
