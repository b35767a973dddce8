"""The key demand_forecast. All histories are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.holtwinters import ExponentialSmoothing

import remanatlas as ra
from books import demand

FIRM = dict(price=10, reman_cost=1, supply=1e4, effort_scale=1, demand="empirical", demand_forecast=True)


def mean_demand(history, **keys):
    plan = ra.solve(**FIRM | (history if isinstance(history, dict) else dict(demand_data=history)), **keys)
    return plan.sales + plan.shortage


@pytest.mark.parametrize(
    "truth",
    [
        lambda t: 100 + 2 * t,
        lambda t: 300 - 3 * t,
        lambda t: 50 * 1.03**t,
        lambda t: 100 + np.array([0, 30, -20, 10])[t % 4],
        lambda t: 100 + t + np.array([0, 5, 9, 4, 30, -40, -50])[t % 7],
        lambda t: 100 + 0 * t,
    ],
)
def test_an_exact_pattern_goes_on_through_the_periods(truth):
    times = np.arange(48)
    assert_allclose(mean_demand(truth(times[:42]), periods=6), truth(times[42:]), 1e-3)


def test_the_season_of_weeks_is_a_year():
    units = 100 + 40 * np.sin(2 * np.pi * np.arange(117) * 7 / 365.25)
    assert_allclose(mean_demand(demand(units[:104]), periods=13), units[104:], 2e-3)


def test_a_level_that_has_shifted_is_the_new_one():
    history = np.repeat([100, 200], [40, 12]) + np.random.default_rng(0).normal(0, 5, 52)
    assert mean_demand(history) == pytest.approx(200, abs=8)


def test_a_falling_demand_stops_at_none():
    assert_allclose(mean_demand(np.arange(60, 0, -3), periods=4), 0, atol=1e-3)


@pytest.mark.parametrize("count", [10, 40, 104])
@pytest.mark.parametrize("kind", ["normal", "counts", "intermittent"])
def test_noise_is_seldom_taken_for_a_pattern(kind, count):
    random = np.random.default_rng(count)
    shape = 40, count
    histories = dict(
        normal=random.normal(100, 15, shape),
        counts=random.poisson(4, shape),
        intermittent=random.poisson(6, shape) * (random.random(shape) < 0.25),
    )[kind]
    is_pooled = [mean_demand(history) == pytest.approx(history.mean()) for history in histories]
    assert np.mean(is_pooled) >= 0.9


@pytest.mark.parametrize("history", [[7], [0], [3, 9], [1, 2, 3, 4, 5], [0] * 30, [0] * 15 + [8] + [0] * 15])
def test_a_short_or_bare_history_is_pooled(history):
    pooled = ra.solve(**FIRM | dict(demand_forecast=False), demand_data=history)
    assert ra.solve(**FIRM, demand_data=history).profit == pytest.approx(pooled.profit)


def test_the_spread_is_that_of_the_errors_and_not_of_the_trend():
    """At a critical ratio of 0.84, the quantity lies one deviation above the mean."""
    history = (100 + 3 * np.arange(300)) * np.random.default_rng(0).normal(1, 0.1, 300)
    keys = dict(acquisition="fixed", core_price=1.6, effort_scale=None, reman_cost=0, demand_data=history)
    plan = ra.solve(**{key: value for key, value in (FIRM | keys).items() if value is not None})
    assert plan.offered == pytest.approx(1100, abs=25)


def test_it_errs_no_more_than_holt_winters_that_is_told_the_form():
    times = np.arange(60)
    truth = 100 + 1.5 * times + 25 * np.sin(2 * np.pi * times / 12)
    errors = []
    for seed in range(10):
        history = truth[:48] + np.random.default_rng(seed).normal(0, 8, 48)
        theirs = ExponentialSmoothing(history, trend="add", seasonal="add", seasonal_periods=12).fit()
        months = pd.DataFrame(dict(date=pd.date_range("2020", periods=48, freq="MS"), units=history))
        ours = mean_demand(demand(0) | dict(demand_data=months, demand_period="month"), periods=12)
        errors.append([ours - truth[48:], theirs.forecast(12) - truth[48:]])
    ours, theirs = np.square(errors).mean(axis=(0, 2))
    assert ours < theirs


def test_the_plan_tells_the_forecast_and_no_warning_tells_of_the_trend(caplog):
    words = ra.solve(**FIRM | demand(100 + 5 * np.arange(30))).explain()
    assert "Demand in the next week is forecast at 250 (a trend)." in " ".join(words.split())
    assert "WARNING" not in caplog.text


def test_a_cube_over_periods_keeps_the_path(cli):
    ra.Sweep(**FIRM | dict(price=[10, 20]), demand_data=100 + 2 * np.arange(30), periods=3).to_zarr(
        "cube", "all"
    )
    cube = ra.open_atlas("cube").sel(price=20)
    assert_allclose(cube.sales + cube.shortage, [160, 162, 164], 1e-4)
    assert cli("verify", "cube").status == 0


@pytest.mark.parametrize(
    "keys",
    [
        dict(demand_data=[1, 2], demand_forecast="soon"),
        dict(demand_data=[1, 2], demand_weights=[1, 3]),
        dict(demand="fixed", demand_size=5),
    ],
)
def test_a_forecast_without_a_history_is_refused(keys):
    with pytest.raises(ra.InputError, match="demand_forecast"):
        ra.solve(**FIRM | keys)
