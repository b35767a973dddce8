"""Each scenario's share of the samples, along each parameter."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..analysis.rules import Survey
from ..analysis.slices import spoken
from ..grid.axes import is_logarithmic
from ..model.numeric import holds_names
from .keys import Key
from .style import axis_label, new_figure, short

MOST_BINS, MOST_BARS, LEAST_IN_A_BIN = 40, 8, 200


def shares_figure(survey: Survey, key: Key, columns: int) -> Figure:
    scenarios, names = survey.columns["scenario"], survey.alone
    present = np.flatnonzero(np.bincount(scenarios)).tolist()
    is_wide, columns = columns > 2, min(columns, len(names))
    rows, across = math.ceil(len(names) / columns), 2 if is_wide else 1
    width = max(2.5 * columns, 7.6) if is_wide else 3.6
    figure = new_figure(width, (2 if is_wide else 1.5) * rows + 0.3 + 0.22 * math.ceil(len(present) / across))
    axes = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for ax, name in zip(axes.flat, names, strict=False):
        _draw_shares(ax, survey.columns[name], scenarios, {code: key.colours[code] for code in present})
        ax.set_xlabel(axis_label(name), fontsize=10 if is_wide else 8)
        ax.tick_params(labelsize=9 if is_wide else 8)
    for ax in axes.flat[len(names) :]:
        ax.remove()
    axes[0, 0].set(ylim=(0, 1), yticks=[0, 0.5, 1])
    axes[0, 0].yaxis.set_major_formatter(PercentFormatter(1))
    handles, size = key.handles(present, wrap=False), 10 if is_wide else 8
    figure.legend(handles=handles, loc="outside lower center", ncols=across, frameon=False, fontsize=size)
    return figure


def _draw_shares(ax: Axes, values: Any, scenarios: Any, colours: dict[int, str]) -> None:
    places, axis = pd.factorize(
        values.astype(object) if holds_names(values) else values, sort=not holds_names(values)
    )
    has_bars = holds_names(values) or axis.size <= MOST_BARS
    bins = axis.size if has_bars else min(axis.size, MOST_BINS, max(values.size // LEAST_IN_A_BIN, 4))
    counts = np.bincount(places * bins // axis.size * 256 + scenarios, minlength=256 * bins).reshape(
        bins, 256
    )
    shares = (counts[:, [*colours]] / counts.sum(axis=1, keepdims=True)).T
    if has_bars:
        for share, top, colour in zip(shares, shares.cumsum(axis=0), colours.values(), strict=True):
            ax.bar(range(bins), share, 0.9, top - share, color=colour)
        labels = [short(spoken(value), 14) for value in axis]
        slant: Any = dict(rotation=30, ha="right") if sum(map(len, labels)) > 18 else {}
        ax.set_xticks(range(bins), labels, **slant)
        return
    middles = axis[((np.arange(bins) + 0.5) * axis.size / bins).astype(int)]
    ax.stackplot(
        [axis[0], *middles, axis[-1]], np.pad(shares, [(0, 0), (1, 1)], "edge"), colors=[*colours.values()]
    )
    if is_logarithmic(axis):
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.set_xlim(axis[0], axis[-1])
