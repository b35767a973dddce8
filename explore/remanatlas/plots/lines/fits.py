"""Past offers, and the curves that were fitted to them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ...analysis.fitting import Fitting
from ...estimation.drift import LEVEL
from ...schema.numeric import Floats, show
from ..style import INK, new_figure

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#B0B0B0"


def fit_figure(
    offers: Floats, acquired: Floats, fitting: Fitting, best_effort: float | None, dates: Any = None
) -> Figure:
    """The records and both fitted curves, with the exponent's interval and the best effort if known.

    With a drift, a second panel has the offers at their `dates`, which are days or plain numbers.
    """
    figure = new_figure(11 if fitting.levels is not None else 7, 4.4)
    axes = figure.subplots(1, 1 if fitting.levels is None else 2, squeeze=False)[0]
    ax = axes[0]
    tried = fitting.offers
    efforts = np.linspace(0, 1.4 * max(tried.max(), offers.max() / 1.3, best_effort or 0), 400)
    ax.axvspan(*fitting.tried, color="#F0F0F0", label="offers tried")
    for fit, colour, dashes in zip(fitting.fits, (BLUE, ORANGE), ("-", "--"), strict=True):
        ax.plot(
            efforts,
            fit.cores(efforts),
            dashes,
            color=colour,
            label=f"{fit.family}, error {show(fit.error, 3)}",
        )
    if fitting.interval:
        low, high = fitting.band(efforts)
        words = " to ".join(show(end, 3) for end in fitting.interval)
        ax.fill_between(
            efforts, low, high, color=BLUE, alpha=0.18, lw=0, label=f"exponent {words} ({100 * LEVEL:g} %)"
        )
    if fitting.levels is not None:
        ax.plot(offers, acquired, "o", color=GREY, markersize=3, label="records, as they were")
        ax.set_title("The curve of the next period", loc="left")
        _draw_levels(axes[1], dates, offers, fitting.levels)
    words = "records" if fitting.levels is None else "records, moved to the next period"
    ax.plot(tried, fitting.cores, "o", color=INK, markersize=4, label=words)
    if best_effort is not None:
        ax.axvline(best_effort, color=INK, linestyle=":", label=f"best effort, {show(best_effort, 3)}")
    ax.set(xlabel="Offer per core", ylabel="Cores acquired", xlim=efforts[[0, -1]], ylim=(0, None))
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.legend(frameon=False)
    return figure


def _draw_levels(ax: Axes, dates: Any, offers: Floats, levels: Floats) -> None:
    """Draw the offers over time, and their fitted level. The last of `levels` is the next period's."""
    order = np.argsort(dates)
    ax.plot(dates, offers, "o", color=GREY, markersize=3, label="offers")
    ax.plot(dates[order], levels[:-1][order], color=BLUE, label=f"their level; next, {show(levels[-1], 4)}")
    ax.set(xlabel="Date" if dates.dtype.kind == "M" else "Period", ylabel="Offer per core", ylim=(0, None))
    ax.set_title("The offers over time", loc="left")
    if dates.dtype.kind == "M":
        ax.xaxis.set_major_locator(locator := AutoDateLocator(maxticks=7))
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
