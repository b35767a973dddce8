"""Charts along one axis, and the bars of a sensitivity analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from remanatlas_kernels.names import CATEGORIES, INVALID

from ...analysis.borders.crossings import Search, find_changes
from ...analysis.cubes.provenance import keeps_stock, keys_of, problem_of
from ...analysis.cubes.slices import cut, read_thinned
from ...engine.solving import categories
from ...schema.dimensions import PERIOD
from ..captions import axis_label, label_in
from ..frames import Frame
from ..keys import Key
from ..look import PLAIN, Look
from ..maps.regions import cell_edges
from ..style import INK, new_figure
from ..ticks import set_axis

MONEY = {
    "revenue": ("#0072B2", "--"),
    "acquisition_spend": ("#D55E00", "-."),
    "reman_spend": ("#009E73", ":"),
    "holding_spend": ("#E69F00", (0, (5, 1, 1, 1, 1, 1))),
    "profit": (INK, "-"),
}
PENALTY = "#AA4499", (0, (1, 1, 1, 4))
MOST_POINTS = 1000


def profile_figure(
    cube: xr.Dataset,
    axis: str,
    at: Mapping[str, Any],
    variables: Sequence[str] = (),
    look: Look = PLAIN,
    tells_codes: bool = True,
) -> tuple[Figure, set[int]]:
    """The paper's Figure 2 along an axis, and the scenarios or routes in it."""
    key = Key.of(cube, "routes" if "routes" in variables else "scenario", look.greyscale)
    variables = [name for name in variables if name not in CATEGORIES]
    line, (axis,) = cut(cube, [axis], at)
    line = read_thinned(line, [axis], MOST_POINTS, key.variable, *variables or _money(line))
    with look.applied():
        frame = Frame.new(look, new_figure)
        _draw_lines(frame.ax, line, axis, variables, look)
        set_axis(frame.ax, "x", line[axis], look, frame.inches)
        look.fix_text(frame.ax)
        present = _shade(frame.ax, line, axis, key, look)
        patches = key.handles(sorted(present), wrap=frame.wraps(beside=True)) if tells_codes else []
        for patch in patches:
            patch.set_alpha(0.4)
        figure: Any = frame.finish(
            line, [*(() if variables else frame.ax.lines), *patches], beside=True
        ).figure
    return figure, present


def _money(line: xr.Dataset) -> list[str]:
    return [name for name in MONEY if name != "holding_spend" or keeps_stock(line)]


def _draw_lines(ax: Axes, line: xr.Dataset, axis: str, variables: Sequence[str], look: Look) -> None:
    curves: dict[str, Any] = {
        label_in(line, name): (line[name], MONEY.get(name, MONEY["profit"]))
        for name in variables or _money(line)
    }
    if not variables and "shortage_penalty" in keys_of(line):
        penalty = line["revenue"] - sum(line[name] for name in _money(line)[1:])
        profit = curves.popitem()
        curves |= dict([("Shortage penalty", (penalty, PENALTY)), profit])
    for label, (values, (colour, dashes)) in curves.items():
        marker = "o" if line.sizes[axis] <= 30 else None
        colour = INK if look.greyscale else colour
        ax.plot(line[axis], values, linestyle=dashes, color=colour, marker=marker, markersize=3, label=label)
    ax.set_ylabel(label_in(line, variables[0]) if variables else "Money")


def _shade(ax: Axes, line: xr.Dataset, axis: str, key: Key, look: Look) -> set[int]:
    values = line[axis].values
    seen = line[key.variable].values
    problem = problem_of(line)
    if problem is None or (seen > INVALID).any() or (problem.periods and axis == PERIOD):
        changes = [
            (cell_edges(values)[k + 1], int(seen[k + 1])) for k in np.flatnonzero(seen[:-1] != seen[1:])
        ]
    else:
        steps = find_changes(
            lambda _, at: categories(problem, {axis: at}, key.variable),
            values[:-1],
            values[1:],
            seen[:-1],
            seen[1:],
            Search.of(problem, depth=5),
        )
        changes = [change for step in steps for change in step]
    posts = [values[0], *(at for at, _ in changes), values[-1]]
    scenarios = [int(seen[0]), *(after for _, after in changes)]
    shares = (ax.transScale + ax.transLimits).transform([(post, 1) for post in posts])[:, 0]
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.08 * (high - low))  # Room for the numbers.
    for k, scenario in enumerate(scenarios):
        pattern: dict[str, Any] = {"edgecolor": key.colours[scenario]} | key.pattern(scenario)
        ax.axvspan(
            posts[k],
            posts[k + 1],
            **pattern,
            facecolor=key.colours[scenario],
            alpha=0.4,
            linewidth=1.5 * (shares[k + 1] - shares[k] < 0.003),
        )
        if shares[k + 1] - shares[k] > 0.03 and scenario < INVALID:
            middle = (shares[k] + shares[k + 1]) / 2
            ax.text(
                middle,
                0.98,
                str(scenario),
                transform=ax.transAxes,
                ha="center",
                va="top",
                fontweight="bold",
                fontsize=look.size(10),
            )
    return set(scenarios)


def sensitivity_figure(indices: xr.Dataset) -> Figure:
    indices = indices.sortby("total")
    figure = new_figure(4.4, 1.2 + 0.36 * indices.sizes["parameter"])
    ax = figure.add_subplot()
    rows = np.arange(indices.sizes["parameter"])
    for name, label, colour, shift in (
        ("first_order", "on its own", "#88CCEE", 0.2),
        ("total", "with interactions", "#332288", -0.2),
    ):
        ends = [f"{name}_low", f"{name}_high"]
        reach = np.abs(indices[ends].to_dataarray() - indices[name]) if ends[0] in indices else None
        bars = ax.barh(
            rows + shift, indices[name], 0.38, color=colour, label=label, xerr=reach, ecolor="#D55E00"
        )
        ax.bar_label(bars, [f"{index:.3f}" for index in indices[name].values], padding=3, fontsize=9)
    ax.set_yticks(rows, [axis_label(name) for name in indices["parameter"].values], fontsize=9)
    ax.set_ylim(-0.6, rows.size - 0.4)
    ax.set_xlim(0, 1.25 * float(indices.to_dataarray().max()))
    ax.set_xlabel("Share of the variance")
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return figure
