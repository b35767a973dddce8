"""Charts along one axis, and the bars of a sensitivity analysis."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from remanatlas_kernels.names import CATEGORIES, INVALID

from ..analysis.crossings import find_changes
from ..analysis.provenance import problem_of
from ..analysis.slices import cut, read_thinned
from .keys import Key
from .regions import cell_edges
from .style import INK, axis_label, new_figure, result_label, set_axis, set_caption

MONEY = {
    "revenue": ("#0072B2", "--"),
    "acquisition_spend": ("#D55E00", "-."),
    "reman_spend": ("#009E73", ":"),
    "profit": (INK, "-"),
}
MOST_POINTS = 1000


def profile_figure(
    cube: xr.Dataset, lines: Mapping[str, Mapping[str, float]], variables: Sequence[str] = ()
) -> Figure:
    """The paper's Figure 2 along each axis in `lines`, with the other axes at the values given there."""
    columns = min(len(lines), 2)
    rows = math.ceil(len(lines) / columns)
    figure = new_figure(7.6 if columns == 1 else 10.5, 3.3 * rows + 1.3)
    present: set[int] = set()
    shaded = "routes" if "routes" in variables else "scenario"
    variables = [name for name in variables if name not in CATEGORIES]
    for number, (axis, at) in enumerate(lines.items(), 1):
        ax = figure.add_subplot(rows, columns, number)
        line, (axis,) = cut(cube, [axis], at)
        line = read_thinned(line, [axis], MOST_POINTS, shaded, *variables or MONEY)
        for name in variables or MONEY:
            colour, dashes = MONEY.get(name, MONEY["profit"])
            marker = "o" if line.sizes[axis] <= 30 else None
            ax.plot(
                line[axis],
                line[name],
                dashes,
                color=colour,
                marker=marker,
                markersize=3,
                label=result_label(name),
            )
        set_axis(ax, "x", line[axis])
        present |= _shade(ax, line, axis, shaded)
        ax.set_ylabel(result_label(variables[0]) if variables else "Money")
        set_caption(ax, line)
    patches = Key.of(cube, shaded).handles(sorted(present), wrap=False)
    for patch in patches:
        patch.set_alpha(0.4)
    handles = [*ax.get_legend_handles_labels()[0], *patches]
    figure.legend(handles=handles, loc="outside lower center", ncols=columns + 1, frameon=False, fontsize=9)
    return figure


def _shade(ax: Axes, line: xr.Dataset, axis: str, shaded: str) -> set[int]:
    values, seen, problem = line[axis].values, line[shaded].values, problem_of(line)
    if problem is None or (seen > INVALID).any():
        changes = [
            (cell_edges(values)[k + 1], int(seen[k + 1])) for k in np.flatnonzero(seen[:-1] != seen[1:])
        ]
    else:
        steps = find_changes(
            lambda _, at: problem.categories({axis: at}, shaded), values[:-1], values[1:], seen[:-1], seen[1:]
        )
        changes = [change for step in steps for change in step]
    posts, scenarios = (
        [values[0], *(at for at, _ in changes), values[-1]],
        [int(seen[0]), *(after for _, after in changes)],
    )
    shares = (ax.transScale + ax.transLimits).transform([(post, 1) for post in posts])[:, 0]
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.08 * (high - low))  # Room for the numbers.
    for k, scenario in enumerate(scenarios):
        ax.axvspan(
            posts[k],
            posts[k + 1],
            color=Key.of(line, shaded).colours[scenario],
            alpha=0.4,
            linewidth=1.5 * (shares[k + 1] - shares[k] < 0.003),
        )
        if shares[k + 1] - shares[k] > 0.03 and scenario < INVALID:
            middle = (shares[k] + shares[k + 1]) / 2
            ax.text(
                middle, 0.98, str(scenario), transform=ax.transAxes, ha="center", va="top", fontweight="bold"
            )
    return set(scenarios)


def sensitivity_figure(indices: xr.Dataset) -> Figure:
    indices = indices.sortby("total")
    figure = new_figure(7.6, 1.4 + 0.55 * indices.sizes["parameter"])
    ax, rows = figure.add_subplot(), np.arange(indices.sizes["parameter"])
    for name, label, colour, shift in (
        ("first_order", "on its own", "#88CCEE", 0.2),
        ("total", "with interactions", "#332288", -0.2),
    ):
        ax.bar_label(
            ax.barh(rows + shift, indices[name], 0.38, color=colour, label=label),
            fmt="%.3f",
            padding=3,
            fontsize=9,
        )
    ax.set_yticks(rows, [axis_label(name) for name in indices["parameter"].values])
    ax.set_xlim(0, 1.12 * float(indices["total"].max()))
    ax.set_xlabel(f"Share of the variance of {result_label(indices.attrs['variable']).lower()} (Sobol index)")
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure
