"""Charts along one axis, and the bars of a sensitivity analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from remanatlas_kernels.names import INVALID

from ...analysis.borders.crossings import Search, find_changes
from ...analysis.cubes.provenance import (
    currency_of,
    is_category,
    keeps_stock,
    keys_of,
    problem_of,
    same_along,
)
from ...analysis.cubes.slices import cut, read_thinned
from ...engine.solving import categories
from ...schema.dimensions import PERIOD, SOURCE
from ...schema.names import Names
from ..captions import as_text, axis_label, label_in, wrapped
from ..frames import Frame
from ..keys import Key
from ..look import PLAIN, Look
from ..maps.regions import cell_edges
from ..numbers import Numbers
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
    """A chart like the paper's Figure 2 along an axis, and the scenarios or routes that shade it.

    Without `variables` it draws revenue, spends and profit. `tells_codes` puts the shades in the legend.
    """
    key = Key.of(cube, shading(cube, variables), look.greyscale)
    variables = [name for name in variables if not is_category(cube, name)]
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
    """The results that a profile draws by default: revenue first, then the spends, and profit last."""
    if SOURCE in same_along(line, "revenue"):  # One source's spends would not add up with these.
        return ["revenue", "profit"]
    return [name for name in MONEY if name != "holding_spend" or keeps_stock(line)]


def _draw_lines(ax: Axes, line: xr.Dataset, axis: str, variables: Sequence[str], look: Look) -> None:
    """Draw these results, or else revenue, spends and profit, with the shortage penalty if there is one."""
    curves: dict[str, Any] = {
        label_in(line, name): (line[name], MONEY.get(name, MONEY["profit"]))
        for name in variables or _money(line)
    }
    has_sources = SOURCE in same_along(line, "revenue")
    if not variables and (has_sources or "shortage_penalty" in keys_of(line)):
        # This is what revenue leaves unexplained after the other lines.
        rest = line["revenue"] - sum(line[name] for name in _money(line)[1:])
        profit = curves.popitem()
        curves |= dict(
            [("Costs of all sources" if has_sources else "Shortage penalty", (rest, PENALTY)), profit]
        )
    for label, (values, (colour, dashes)) in curves.items():
        marker = "o" if line.sizes[axis] <= 30 else None
        colour = INK if look.greyscale else colour
        ax.plot(line[axis], values, linestyle=dashes, color=colour, marker=marker, markersize=3, label=label)
    money = f"Money ({as_text(currency)})" if (currency := currency_of(line)) else "Money"
    ax.set_ylabel(wrapped(label_in(line, variables[0]) if variables else money, 0.7 * (look.width or 4), 9))
    ax.yaxis.set_major_formatter(Numbers())


def shading(cube: xr.Dataset, variables: Sequence[str]) -> str:
    """The code that shades a line of these variables."""
    return next((name for name in variables if name != "scenario" and is_category(cube, name)), "scenario")


def _shade(ax: Axes, line: xr.Dataset, axis: str, key: Key, look: Look) -> set[int]:
    """Shade and number the stretch of each scenario, and return the codes that occur.

    The borders are solved for where the model allows, and otherwise lie halfway between the stored points.
    """
    values = line[axis].values
    codes = line[key.variable].values
    problem = problem_of(line)
    if problem is None or (codes > INVALID).any() or (problem.periods and axis == PERIOD):
        changes = [
            (cell_edges(values)[k + 1], int(codes[k + 1])) for k in np.flatnonzero(codes[:-1] != codes[1:])
        ]
    else:
        steps = find_changes(
            lambda _, at: categories(problem, {axis: at}, key.variable),
            values[:-1],
            values[1:],
            codes[:-1],
            codes[1:],
            Search.of(problem, depth=5),
        )
        changes = [change for step in steps for change in step]
    edges = [values[0], *(at for at, _ in changes), values[-1]]
    scenarios = [int(codes[0]), *(after for _, after in changes)]
    fractions = (ax.transScale + ax.transLimits).transform([(post, 1) for post in edges])[:, 0]
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.08 * (high - low))  # Room for the numbers.
    for k, scenario in enumerate(scenarios):
        pattern: dict[str, Any] = {"edgecolor": key.colours[scenario]} | key.pattern(scenario)
        ax.axvspan(
            edges[k],
            edges[k + 1],
            **pattern,
            facecolor=key.colours[scenario],
            alpha=0.4,
            linewidth=1.5 * (fractions[k + 1] - fractions[k] < 0.003),
        )
        if fractions[k + 1] - fractions[k] > 0.03 and scenario < INVALID:
            middle = (fractions[k] + fractions[k + 1]) / 2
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


def sensitivity_figure(indices: xr.Dataset, names: Names) -> Figure:
    """Bars of each parameter's two Sobol indices, with error bars where they are estimated."""
    indices = indices.sortby("total")
    figure = new_figure(4.4, 1.2 + 0.36 * indices.sizes["parameter"])
    ax = figure.add_subplot()
    rows = np.arange(indices.sizes["parameter"])
    for name, label, colour, shift in (
        ("first_order", "on its own", "#88CCEE", 0.2),
        ("total", "with interactions", "#332288", -0.2),
    ):
        ends = [f"{name}_low", f"{name}_high"]
        error_bars = np.abs(indices[ends].to_dataarray() - indices[name]) if ends[0] in indices else None
        bars = ax.barh(
            rows + shift, indices[name], 0.38, color=colour, label=label, xerr=error_bars, ecolor="#D55E00"
        )
        ax.bar_label(bars, [f"{index:.3f}" for index in indices[name].values], padding=3, fontsize=9)
    ax.set_yticks(
        rows, [wrapped(axis_label(x, names=names), 1.9, 9) for x in indices["parameter"].values], fontsize=9
    )
    ax.set_ylim(-0.6, rows.size - 0.4)
    ax.set_xlim(0, 1.25 * float(indices.to_dataarray().max()))
    ax.set_xlabel("Share of the variance")
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return figure
