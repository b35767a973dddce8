"""One-step forecasts beside statsmodels' exponential smoothing (ETS), over the later half of each series.

Each argument is FILE:COLUMN:SEASON, with the season in periods. Without any, the bundled orders serve.
"""

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from remanatlas.estimation.forecast import CYCLES, MOST_PERIODS, forecast
from remanatlas.spec.distributions.samples import load_samples
from remanatlas.spec.toml_specs import DATA

REFITS = 6  # How often the rival chooses its model and parameters anew. Its state follows every period.


def best_ets(history, season):
    """The model with the least AICc, as automatic ETS chooses it."""
    kinds = ["add", "mul"] if history.min() > 0 else ["add"]
    fits = []
    for error, (trend, damped), seasonal in product(
        kinds, [(None, False), ("add", False), ("add", True)], [None, *kinds]
    ):
        if seasonal is None or 1 < season <= len(history) / 2:
            form = dict(
                error=error, trend=trend, damped_trend=damped, seasonal=seasonal, seasonal_periods=season
            )
            fits.append((ETSModel(history, **form).fit(disp=False), form))
    return min(fits, key=lambda fit: np.nan_to_num(fit[0].aicc, nan=np.inf))


def by_ets(history, season, start):
    forecasts = []
    for part in np.array_split(np.arange(start, len(history)), REFITS):
        fit, form = best_ets(history[: part[0]], season)
        forecasts.append(ETSModel(history[: part[-1] + 1], **form).smooth(fit.params).fittedvalues[part])
    return np.concatenate(forecasts)


def series():
    for argument in sys.argv[1:]:
        file, column, season = argument.rsplit(":", 2)
        keys = dict(demand_data=file, demand_column=int(column) if column.isdigit() else column)
        yield (
            f"{file.rpartition('/')[2]} {column}",
            load_samples("demand", keys).rows.values,
            int(season),
            None,
        )
    if not sys.argv[1:]:
        orders = pd.read_csv(DATA / "phone-refurbisher/orders.csv", parse_dates=["date"])
        for model, own in orders.groupby("model"):
            yield model, own.resample("W", on="date").units.sum().to_numpy(float), 52, "week"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(
        f"{'Root mean square error':<36}{'ours':>8}{'ETS':>8}{'mean':>8}{'ours/ETS':>10}{'its time/ours':>15}"
    )
    for name, history, season, period in series():
        history = history[-MOST_PERIODS:]
        start = len(history) // 2
        began = time.perf_counter()
        ours = forecast(history, CYCLES[period])  # Unlike the rival, it is not told the season of plain rows.
        between = time.perf_counter()
        rival = by_ets(history, season, start)
        ratio = (time.perf_counter() - between) / (between - began)
        means = (history.cumsum() / np.arange(1, len(history) + 1))[start - 1 : -1]
        errors = [
            np.sqrt(np.mean((x - history[start:]) ** 2)) for x in (ours.expected[start:-1], rival, means)
        ]
        cells = "".join(f"{error:8.3g}" for error in errors)
        print(f"{name:<36}{cells}{errors[0] / errors[1]:10.2f}{ratio:15.1f}  {', '.join(ours.patterns)}")
