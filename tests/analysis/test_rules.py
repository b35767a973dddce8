"""Rules, on conditions whose regions are known from the paper's Table 2."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import remanatlas as ra
from support import BASE, SMALL

RANGES = dict(price=(5, 20), reman_cost=(1, 40), supply=(5, 100), effort_scale=(0.5, 10), demand_size=(5, 60))
STUDY = {name: f"{low}:{high}:0.01" for name, (low, high) in RANGES.items()} | dict(samples=60_000)
TABLE_2 = {
    1: lambda p, c, n, m, d: (n < d) & (p > c) & (p > 2 * m + c / 2),
    3: lambda p, c, n, m, d: (p < c) & (p * n < c * d) & (p**2 > 4 * c * m),
    4: lambda p, c, n, m, d: (p > c) & (2 * p - c < 4 * m) & (n * (2 * p - c) < 4 * m * d),
    5: lambda p, c, n, m, d: (n > d) & (c * n < 4 * m * d) & (n * (2 * p - c) > 4 * m * d),
    6: lambda p, c, n, m, d: (p < c) & (p**2 < 4 * c * m) & (p**3 * n < 4 * c**2 * m * d),
    7: lambda p, c, n, m, d: (c * n > 4 * m * d) & (c * d**2 < 4 * m * n**2) & (p**3 * n > 4 * c**2 * m * d),
}


@pytest.mark.parametrize("unit", [1, 1e-8])
def test_a_region_that_is_a_box_in_ratios_is_found_exactly(unit):
    money = dict(
        price=(5, 20), reman_cost=(1, 40), effort_scale=(0.01, 0.1)
    )  # So cheap that all is acquired.
    axes = {name: dict(start=low * unit, stop=high * unit, num=997) for name, (low, high) in money.items()}
    found = ra.rules(ra.Sweep(**STUDY | axes), "scenario == 1")
    assert found.rule.str.replace("=", "").tolist() == ["reman_cost / price < 1 and demand_size / supply > 1"]
    assert found.coverage[0] > 0.999 and found.density[0] > 0.999


@pytest.mark.parametrize("scenario", TABLE_2)
def test_the_figures_are_those_of_the_true_region(scenario):
    found = ra.rules(ra.Sweep(**STUDY), f"scenario == {scenario}")
    random = np.random.default_rng(1)
    fresh = pd.DataFrame({name: random.uniform(*ends, 400_000) for name, ends in RANGES.items()})
    wanted = TABLE_2[scenario](*fresh.values.T)
    caught = [fresh.eval(rule).values for rule in found.rule]
    union = np.any(caught, axis=0)
    true = [[x[wanted].mean(), wanted[x].mean(), x.mean()] for x in (*caught, union)]
    assert_allclose(
        [*found.values[:, 1:].astype(float), [*found.attrs["together"].values()]], true, atol=0.04
    )
    assert min(true[-1][:2]) > 0.7  # The borders are curved, so boxes can only come near.
    assert len(found) <= 4 and found.rule.str.count("[<>]").max() <= 4
    assert not found.rule.str.contains(r"[1-9]\d*\.?\d\d[1-9]|cost / supply|size / price").any()


def test_noise_is_not_taken_for_a_rule():
    cube = ra.Sweep(**STUDY | dict(samples=400)).to_xarray()
    cube["coin"] = "sample", np.random.default_rng(0).random(400) < 0.3
    assert not ra.rules(cube, "coin").attrs["together"]["density"] > 0.42


def test_each_rule_is_a_formula_also_of_options_and_members():
    study = BASE | dict(reman_cost="1:20:0.5", acquisition=["linear", "sqrt", "exponential"], supply="5:50:5")
    study |= dict(sites=dict(north={}, south=dict(reman_cost=3)))
    condition = "acquisition == 'sqrt' and 4 < c <= 12 or site == 'south' and N > 30"
    found = ra.rules(ra.Sweep(**study), condition)
    assert sorted(found.density) == [1, 1] and "acquisition == 'sqrt'" in " ".join(found.rule)
    cube = ra.Sweep(**study, define=dict(a1=condition, a2=" or ".join(found.rule))).to_xarray("a1,a2")
    assert_array_equal(cube.a1, cube.a2)
    with pytest.raises(ValueError, match="their own acquisition"):
        ra.rules(ra.Sweep(**study | dict(sites=dict(north={}, south=dict(acquisition="sqrt")))), condition)


def test_a_vast_grid_and_a_stored_one(cube, monkeypatch):
    vast = ra.Sweep(p="5:20:0.01", c="1:20:0.01", N="5:100:0.1", D="5:50:0.1", m=5)
    monkeypatch.setattr("remanatlas.analysis.cubes.points.MOST_POINTS", 1000)
    assert ra.rules(vast, "D > 0.5 * N").rule.str.replace("=", "").tolist() == ["demand_size / supply > 0.5"]
    found = ra.rules(ra.open_atlas(cube), "profit > 0 and sales > 0 and m == 2")
    (rule,), scales = found.rule, pd.DataFrame(dict(effort_scale=[1, 2, 5]))
    assert (scales.eval(rule).tolist(), found.attrs["points"]) == ([False, True, False], 1000)


def test_cases_without_a_spec():
    price = np.linspace(1, 20, 200)
    found = ra.rules(ra.solve(**BASE | dict(price=price)).to_xarray(), "profit > 33.75")
    assert found.rule.str.replace("=", "").tolist() == ["price > 10"]


def test_nowhere_everywhere_and_points_that_are_left_out(cli, caplog):
    ra.Sweep(**SMALL | dict(demand_low=[0, 30])).to_zarr("c")
    assert ra.rules(ra.open_atlas("c"), "profit < 0").empty
    assert "holds nowhere" in caplog.text and "1,200 of 2,400 points are left out" in caplog.text
    done = cli("rules", "c", "profit > 0", "--at", "a=0", "--json")
    assert json.loads(done.out) == [dict(rule="1 == 1", coverage=1, density=1, share=1)]
    assert "holds everywhere" in done.err and "left out" not in done.err
    assert "the condition has no value there" in cli("rules", "c", "sqrt(c - 5) > 2").err
    assert "just one of" in cli("rules", "c", "c == 1 and N == 5 and m == 1").err
    assert "100.0 %   100.0 %" in cli("rules", "fixed-demand", "c > 10").out


@pytest.mark.parametrize(
    ("condition", "options", "words"),
    [
        ("profit", {}, "is a number, not a condition"),
        ("proft > 1", {}, "The condition .* Did you mean profit"),
        ("scenario = 1", {}, "Compare with =="),
        ("demand == 'normal'", {}, "never 'normal'"),
        ("sqrt(-profit) > 1", {}, "no value at any"),
        (True, {}, "in quotes"),
        ("profit > 1", dict(max_rules=0), "from 1 to 12"),
    ],
)
def test_refusals(condition, options, words):
    with pytest.raises(ValueError, match=words):
        ra.rules(ra.Sweep(**SMALL), condition, **options)


def test_a_mask_holds_for_results_that_are_not_stored():
    cube = ra.Sweep(**STUDY | dict(samples=500)).to_xarray().compute()
    assert ra.rules(cube.where(cube.price > 10), "sales > 5").attrs["points"] == (cube.price > 10).sum()


def test_axes_that_start_at_zero_keep_their_ratios():
    found = ra.rules(ra.Sweep(p="0:20:1", c="0:20:1", N="0:50:5", D="0:50:5", m=5), "c > 2 * p")
    assert (found.rule.tolist(), found.coverage[0], found.density[0]) == (["reman_cost / price > 2"], 1, 1)


def test_a_rule_may_name_an_own_distribution():
    demands = [stats.Normal(mu=1, sigma=0.1), stats.Normal(mu=20, sigma=4)]
    case = dict(p=10, c=5, N="30:100:5", m=1, demand=demands)
    (rule,) = ra.rules(ra.Sweep(**case), "profit > 10").rule
    assert ra.Sweep(**case, define=dict(y=rule)).to_xarray("y").y.mean("supply").values.tolist() == [0, 1]
