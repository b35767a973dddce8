"""Fitting the curve where the going offer, or the market, drifts. All records are synthetic."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import remanatlas as ra
from remanatlas.estimation.drift import fit_drift

WEEKS = np.arange(104)
MONDAYS = pd.date_range("2024-01-01", periods=104, freq="7D")
MOVES = np.tile([0.9, 1, 1.1, 1], 26)
# The going offer falls to 130 in the next week, and always brings 130 cores.
OFFERS, CORES = 130 * np.exp(-0.005 * (WEEKS - 104)) * MOVES, 130 * MOVES**2
SCALE = 130 * np.sqrt(400 / 130)


def fitted(cli, table, *flags):
    pd.DataFrame(table).to_csv("offers.csv", index=False)
    status, out, err = cli("fit", "offers.csv", "--supply", 400, *flags)
    assert status == 0, err
    return tomllib.loads(out.split("# For a spec:")[1]), " ".join(out.split()), err


@pytest.mark.parametrize(
    "dates",
    [MONDAYS, WEEKS, [*MONDAYS.date], [*MONDAYS.strftime("%d.%m.%Y")], [*MONDAYS.strftime("%G-W%V")]],
)
@pytest.mark.parametrize("order", [WEEKS, WEEKS[::-1], np.random.default_rng(0).permutation(104)])
def test_the_curve_is_that_of_the_next_period(dates, order):
    curve = ra.fit_acquisition(OFFERS[order], CORES[order], 400, dates=[dates[k] for k in order])
    assert (curve["acquisition_exponent"], curve["effort_scale"]) == pytest.approx((2, SCALE), rel=1e-9)
    assert curve.offers_tried == pytest.approx((117, 143), rel=0.01)


def test_a_late_raise_of_the_firms_own_is_no_trend():
    offers = np.where(WEEKS < 96, 20, 30) * MOVES
    curve = ra.fit_acquisition(offers, offers**1.5 * np.exp(0.002 * WEEKS), 400, dates=WEEKS)
    assert curve.offers_tried == pytest.approx((18, 33))


def test_weeks_may_start_again():
    curve = ra.fit_acquisition(OFFERS, CORES, 400, dates=WEEKS % 52 + 1)
    assert curve["effort_scale"] == pytest.approx(SCALE)


def test_a_series_of_dates_goes_by_its_labels():
    dates = pd.Series(MONDAYS).sample(frac=1, random_state=0)
    curve = ra.fit_acquisition(pd.Series(OFFERS), pd.Series(CORES), 400, dates=dates)
    assert curve["acquisition_exponent"] == pytest.approx(2)


@pytest.mark.parametrize("growth", [-0.01, 0.01])
def test_a_market_that_drifts_is_that_of_the_next_period(growth):
    curve = ra.fit_acquisition(130 * MOVES, CORES * np.exp(growth * (WEEKS - 104)), 1000, dates=WEEKS)
    assert 1000 * (130 / curve["effort_scale"]) ** curve["acquisition_exponent"] == pytest.approx(130)


@pytest.mark.parametrize(
    "calendar",
    [
        dict(week=MONDAYS),
        dict(when=MONDAYS.strftime("%m/%d/%Y")),
        dict(week=WEEKS + 1),
        dict(year=2024 + WEEKS // 52, week=WEEKS % 52 + 1),
        dict(year=2024 + WEEKS // 52, week=(WEEKS + 26) % 52 + 1),
        dict(year=2024 + WEEKS // 52, quarter=WEEKS // 13 % 4 + 1, week=WEEKS % 13 + 1),
        dict(year=MONDAYS.year, month=MONDAYS.month, week=(MONDAYS.day + 6) // 7),
        dict(year=MONDAYS.year, month=MONDAYS.month, day=MONDAYS.day),
        dict(week=WEEKS % 52 + 1),
        dict(exported_on="2026-01-05", week=WEEKS + 1),
        {"weeks ago": 104 - WEEKS},
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_the_command_finds_the_dates_itself(cli, calendar, way):
    spec, words, err = fitted(cli, pd.DataFrame(calendar | dict(offer=OFFERS, cores=CORES))[::way])
    assert "repeat" not in err
    assert (spec["acquisition_exponent"], spec["effort_scale"]) == pytest.approx((2, SCALE), rel=1e-5)
    assert "The offers' level has moved by -40 %. The exponent lies from 2 to 2 (90 % interval)." in words


@pytest.mark.parametrize(
    "calendar",
    [
        dict(week=WEEKS + 1),
        dict(year=2024 + WEEKS // 52, week=WEEKS % 52 + 1),
        dict(year=2024 + WEEKS // 52, quarter=WEEKS // 13 % 4 + 1, week=WEEKS % 13 + 1),
    ],
)
def test_rows_in_any_order(cli, calendar):
    table = pd.DataFrame(calendar | dict(offer=OFFERS, cores=CORES)).sample(frac=1, random_state=0)
    spec, _, err = fitted(cli, table)
    assert (spec["acquisition_exponent"], spec["effort_scale"]) == pytest.approx((2, SCALE), rel=1e-5)
    assert "repeat" not in err


@pytest.mark.parametrize("dates", [MONDAYS.strftime("%F"), (WEEKS + 1).astype(str)])
@pytest.mark.parametrize("slip", ["", "tbc"])
def test_a_row_without_a_date_costs_only_that_row(cli, dates, slip):
    spec, _, err = fitted(cli, dict(week=np.where(WEEKS == 50, slip, dates), offer=OFFERS, cores=CORES))
    assert (spec["acquisition_exponent"], spec["effort_scale"]) == pytest.approx((2, SCALE), rel=1e-5)
    assert "1 without a date" in err


def test_any_count_will_do_if_it_is_named(cli):
    table = dict(stamp=1_672_617_600 + 604_800 * WEEKS, offer=OFFERS, cores=CORES)
    assert fitted(cli, table, "--dates", "stamp")[0]["effort_scale"] == pytest.approx(SCALE, rel=1e-5)


@pytest.mark.parametrize("week", [10, 52, 98, 101])
def test_a_jump_in_the_going_offer_does_not_go_on(week):
    curve = ra.fit_acquisition(np.where(week > WEEKS, 150, 100) * MOVES, CORES, 400, dates=WEEKS)
    assert (curve["acquisition_exponent"], curve["effort_scale"]) == pytest.approx((2, SCALE / 1.3))
    assert curve.offers_tried == pytest.approx((90, 110), rel=0.04)


def test_dates_can_be_ignored(cli):
    spec, words, _ = fitted(cli, dict(week=MONDAYS, offer=OFFERS, cores=CORES), "--dates", "none")
    assert spec["acquisition_exponent"] < 0.5
    assert "a drift in the going offer or in the market is not allowed for" in words


@pytest.mark.parametrize("calendar", [dict(week=MONDAYS), dict(year=2024 + WEEKS // 52, week=WEEKS % 52 + 1)])
def test_regions_that_are_added_up_keep_their_dates(cli, calendar):
    regions = [pd.DataFrame(calendar | dict(offer=OFFERS, cores=share * CORES)) for share in (0.3, 0.7)]
    for table in pd.concat(regions), pd.concat(regions).sort_index():
        spec = fitted(cli, table, "--sum-by", "week", "--overwrite")[0]
        assert (spec["acquisition_exponent"], spec["effort_scale"]) == pytest.approx((2, SCALE), rel=1e-5)


@pytest.mark.parametrize(
    ("offers", "dates", "reason"),
    [
        (np.linspace(50, 150, 20), range(20), "the offers only ever rise"),
        (np.repeat([150, 100, 50], 7), range(21), "the offers only ever fall"),
        ([50, 150, 100, 75], range(4), "there are fewer than 5 dates"),
    ],
)
def test_offers_that_cannot_be_told_from_the_dates(offers, dates, reason, caplog):
    curve = ra.fit_acquisition(offers, np.multiply(offers, 2), 400, dates=dates)
    assert f"The offers cannot be told apart from the dates: {reason}." in caplog.text
    assert curve == ra.fit_acquisition(offers, np.multiply(offers, 2), 400)
    assert curve.exponent_interval is None


def test_records_without_a_drift_count_as_they_are():
    curve = ra.fit_acquisition(130 * MOVES, CORES, 400, dates=MONDAYS)
    assert curve == ra.fit_acquisition(130 * MOVES, CORES, 400)


@pytest.mark.parametrize("dates", ["2025-01-01", WEEKS[1:], ["x"] * 104, [*MONDAYS[1:], pd.NaT]])
def test_bad_dates_are_refused(dates):
    with pytest.raises(ValueError, match="date"):
        ra.fit_acquisition(OFFERS, CORES, 400, dates=dates)


def test_the_regression_agrees_with_statsmodels():
    """Eleven dates allow no bend, so the drift is a line."""
    offers, cores = OFFERS[:11], np.random.default_rng(1).poisson(CORES[:11]).astype(float)
    design = np.column_stack([np.log(offers), WEEKS[:11], np.ones(11)])
    exponent, slope, constant = sm.GLM(cores, design, sm.families.Poisson()).fit(tol=1e-13).params
    drift = fit_drift(offers, cores, WEEKS[:11].astype(float))
    assert (drift.exponent, drift.log_cores) == pytest.approx((exponent, constant + 11 * slope), rel=1e-8)


@pytest.mark.parametrize("scatter", [0, 0.15])
def test_the_interval_holds_the_truth_nine_times_in_ten(scatter):
    random = np.random.default_rng(2)
    means = CORES * random.lognormal(0, scatter, (400, 104))
    drifts = [fit_drift(OFFERS, cores, WEEKS.astype(float)) for cores in random.poisson(means).astype(float)]
    assert 0.85 < np.mean([abs(drift.exponent - 2) < drift.margin for drift in drifts]) < 0.95
    assert np.mean([drift.exponent for drift in drifts]) == pytest.approx(2, abs=0.04)
