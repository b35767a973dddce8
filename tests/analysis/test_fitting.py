"""Fitting the acquisition curve."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import remanatlas as ra
from remanatlas.analysis import fitting

OFFERS = np.linspace(2, 30, 15)
CURVES = [
    (
        dict(acquisition="power", effort_scale=scale, acquisition_exponent=k),
        500 * np.minimum(OFFERS / scale, 1) ** k,
    )
    for scale, k in ((40, 0.5), (50, 1), (35, 2.2), (21, 0.7))
] + [(dict(acquisition="exponential", effort_scale=12), 500 * (1 - np.exp(-OFFERS / 12)))]


def near(curve, rel):
    return {
        key: value if key == "acquisition" else pytest.approx(value, rel=rel)
        for key, value in (curve | dict(supply=500)).items()
    }


@pytest.mark.parametrize(("curve", "cores"), CURVES)
def test_known_curves_are_recovered(curve, cores):
    assert ra.fit_acquisition(OFFERS, cores, supply=500) == near(curve, 1e-8)
    noisy = np.minimum(np.tile(cores, 4) * np.random.default_rng(0).normal(1, 0.02, 60), 500)
    fit = ra.fit_acquisition(np.tile(OFFERS, 4), noisy, supply=500)
    assert fit == near(curve, 0.06)
    assert ra.solve(price=60, reman_cost=20, demand_size=100, **fit).profit > 0


def test_without_a_market_size(caplog):
    assert ra.fit_acquisition(OFFERS, CURVES[-1][1]) == near(CURVES[-1][0], 1e-8)
    assert "No market size" in caplog.text
    with pytest.raises(ValueError, match=r"cannot tell the market size\. Give supply"):
        ra.fit_acquisition(OFFERS, CURVES[0][1])


@pytest.mark.parametrize(
    ("offers", "cores", "words"),
    [
        ([1, 2], [3, 4], "too few offers"),
        ([5, 5, 5], [3, 4, 5], "all equal"),
        ([1, 2, 3], [9, 7, 4], "fall"),
        ([1, 2, 3], [9, 70, 400], "at least the 400 cores"),
        ([1, 2, 3], [9, 10], "one length"),
        ([1, 2, np.nan], [9, 10, 11], "offers = nan"),
    ],
)
def test_what_the_data_cannot_tell(offers, cores, words):
    with pytest.raises(ValueError, match=words):
        ra.fit_acquisition(offers, cores, supply=100)


def test_series_are_paired_by_their_labels():
    offers, cores = pd.Series(OFFERS), pd.Series(CURVES[0][1])[::-1]
    assert ra.fit_acquisition(offers, cores, 500)["effort_scale"] == pytest.approx(40)


@pytest.mark.parametrize(("price", "warns"), [(40, False), (400, True)])
def test_the_command(cli, tmp_path, price, warns, caplog):
    table = pd.DataFrame({"year": 2010 + np.arange(15), "Cores": CURVES[0][1], "Offer (EUR)": OFFERS})
    table.to_csv("offers.csv", index=False)
    done = cli("fit", "offers.csv", "--supply", 500, "--p", price, "--c", 5, "--D", 1000)
    assert ("outside the offers" in done.err) == warns
    assert "exponential" in done.out and (tmp_path / "fit.png").stat().st_size
    pasted = tomllib.loads(done.out[done.out.index("#") :])
    assert pasted == CURVES[0][0] | dict(supply=500, offers_tried=[2, 30])
    caplog.clear()
    ra.solve(p=price, c=5, D=1000, **pasted)
    assert ("outside the offers" in caplog.text) == warns


def squared_error(fit, offers, cores):
    x = offers / fit["effort_scale"]
    share = (
        np.minimum(x, 1) ** fit["acquisition_exponent"] if fit["acquisition"] == "power" else 1 - np.exp(-x)
    )
    return ((fit["supply"] * share - cores) ** 2).sum(axis=-1)


@pytest.mark.parametrize("seed", range(40))
def test_no_curve_on_a_fine_grid_fits_better(seed):
    random = np.random.default_rng(seed)
    offers = (
        np.sort(random.choice(np.arange(1.0, 40), 5, replace=False)) if seed else np.array([4, 9, 13, 20, 38])
    )
    cores = np.sort(random.integers(-40, 240, 5)).clip(0, 200) if seed else np.array([0, 0, 40, 71, 196])
    scale, exponent = np.geomspace(0.5, 3000, 900)[:, None, None], np.geomspace(0.05, 100, 500)[:, None]
    grid = dict(acquisition="power", effort_scale=scale, acquisition_exponent=exponent, supply=200)
    best = fitting._fit("power", offers, cores, 200).parameters
    assert squared_error(best, offers, cores) <= squared_error(grid, offers, cores).min() + 1e-9
    assert seed or best == ra.fit_acquisition(offers, cores, supply=200)


def test_a_fit_that_stops_at_a_bound_says_so(caplog):
    ra.fit_acquisition(OFFERS, CURVES[0][1], supply=500)
    assert "bound" not in caplog.text
    ra.fit_acquisition([1, 2, 4, 8], [100, 100, 101, 101], supply=500)
    assert "stops at a bound of acquisition_exponent" in caplog.text
