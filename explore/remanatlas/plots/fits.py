"""Past offers, and the curves that were fitted to them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..analysis.fitting import Fit
from ..model.numeric import Floats, show
from .style import INK, new_figure


def fit_figure(offers: Floats, acquired: Floats, fits: Sequence[Fit], best_effort: float | None) -> Figure:
    figure = new_figure(7, 4.4)
    ax, efforts = figure.add_subplot(), np.linspace(0, 1.4 * max(offers.max(), best_effort or 0), 400)
    ax.axvspan(offers.min(), offers.max(), color="#F0F0F0", label="offers tried")
    for fit, colour, dashes in zip(fits, ("#0072B2", "#D55E00"), ("-", "--"), strict=True):
        ax.plot(
            efforts,
            fit.cores(efforts),
            dashes,
            color=colour,
            label=f"{fit.family}, error {show(fit.error, 3)}",
        )
    ax.plot(offers, acquired, "o", color=INK, markersize=4, label="records")
    if best_effort is not None:
        ax.axvline(best_effort, color=INK, linestyle=":", label=f"best effort, {show(best_effort, 3)}")
    ax.set(xlabel="Offer per core", ylabel="Cores acquired", xlim=efforts[[0, -1]], ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return figure
