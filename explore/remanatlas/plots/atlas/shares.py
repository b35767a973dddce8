"""Each scenario's share of the samples, along each parameter."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...analysis.cubes.slices import spoken
from ...analysis.rules.survey import Survey
from ...grid.axes import is_logarithmic
from ...schema.numeric import holds_names
from ...schema.parameters import MONEY
from ...spec.distributions.phrases import labels_in_words
from ..captions import axis_label, short, told_apart, wrapped
from ..keys import Key
from ..numbers import Numbers, compact
from ..ticks import keep_apart
from .series import Drawing, new_tile

MOST_BINS, MOST_BARS, LEAST_IN_A_BIN = 40, 8, 200
VISIBLE = 0.003


def shares_along(survey: Survey, name: str, key: Key, currency: str) -> Drawing:
    """A tile with each scenario's share of the samples along the parameter `name`."""
    scenarios = survey.columns["scenario"]
    ax = new_tile()
    colours = {code: key.colours[code] for code in np.flatnonzero(np.bincount(scenarios)).tolist()}
    peak_shares = _draw_shares(ax, name, survey.columns[name], scenarios, colours)
    unit = currency if survey.names.parameter(name).unit == MONEY else ""
    ax.set(
        xlabel=wrapped(axis_label(name, names=survey.names, unit=unit), 1.8, 9),
        ylim=(0, 1),
        yticks=[0, 0.5, 1],
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return Drawing(
        ax.figure,
        "scenario",
        [code for code, share in zip(colours, peak_shares, strict=True) if share > VISIBLE],
    )


def _draw_shares(ax: Axes, name: str, values: Any, scenarios: Any, colours: dict[int, str]) -> Any:
    """Stack the scenarios' shares: as bars for names or few values, or else as areas over bins.

    Returns the greatest share of each scenario.
    """
    places, axis = pd.factorize(
        values.astype(object) if holds_names(values) else values, sort=not holds_names(values)
    )
    has_bars = holds_names(values) or axis.size <= MOST_BARS
    bins = axis.size if has_bars else min(axis.size, MOST_BINS, max(values.size // LEAST_IN_A_BIN, 4))
    # A scenario's code is below 256, so one count covers every pair of a bin and a scenario.
    counts = np.bincount(places * bins // axis.size * 256 + scenarios, minlength=256 * bins).reshape(
        bins, 256
    )
    shares = (counts[:, [*colours]] / counts.sum(axis=1, keepdims=True)).T
    if has_bars:
        for share, top, colour in zip(shares, shares.cumsum(axis=0), colours.values(), strict=True):
            ax.bar(range(bins), share, 0.9, top - share, color=colour)
        if holds_names(values):
            labels = [short(x, 14) for x in told_apart(labels_in_words(name, [*axis]), 14)]
        else:
            labels = [compact(float(spoken(x)), abs(x)) for x in axis]
        slant: Any = dict(rotation=30, ha="right") if sum(map(len, labels)) > 18 else {}
        ax.set_xticks(range(bins), labels, **slant)
        return shares.max(axis=1)
    middles = axis[((np.arange(bins) + 0.5) * axis.size / bins).astype(int)]
    ax.stackplot(
        [axis[0], *middles, axis[-1]], np.pad(shares, [(0, 0), (1, 1)], "edge"), colors=[*colours.values()]
    )
    ax.set_xlim(axis[0], axis[-1])
    if is_logarithmic(axis):
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(Numbers())
        keep_apart(ax.xaxis, 1.5, 9)
    return shares.max(axis=1)
