"""Borders, stability intervals and Sobol indices."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import remanatlas as ra
from reference import table_2
from support import BASE, CORE, SMALL

FIXED = dict(price=10, reman_cost=5, supply=30, effort_scale=5, demand_size=20)
GENERAL = CORE | dict(demand="normal", demand_mean=10, demand_sd=4, base_cost=1, scrap_value=-0.5)
GENERAL |= dict(quality="beta", quality_alpha=2, quality_beta=3, acquisition="sqrt", effort_scale=1)
FIGURE_1A = FIXED | dict(price="0.5:20:0.5", supply="1:120:3.3")
FIGURE_1B = FIXED | dict(reman_cost="1:40:1", supply="1:60:1", effort_scale=1)


@pytest.mark.parametrize(
    ("plane", "x", "pairs"),
    [
        (FIGURE_1A, "price", {(1, 2), (2, 5), (1, 4), (4, 5), (4, 6), (5, 7), (6, 7)}),
        (FIGURE_1B, "reman_cost", {(1, 2), (2, 5), (2, 8), (1, 3), (3, 6), (3, 8), (5, 7), (6, 7), (7, 8)}),
    ],
)
def test_borders_lie_on_the_edges_of_table_2(plane, x, pairs):
    borders = ra.boundaries(ra.Sweep(**plane), x=x, y="supply")
    assert list(borders) == [x, "supply", "scenario_a", "scenario_b", "curve"]
    spans = borders.groupby("curve").agg(np.ptp)[[x, "supply"]].max(axis=1)
    long = borders[borders["curve"].isin(spans[spans > 1e-6].index)].drop_duplicates("curve")
    assert sorted(zip(long["scenario_a"], long["scenario_b"], strict=True)) == sorted(pairs)
    for _, point in borders.iterrows():
        p, c, n, m, d = (point.get(name, plane[name]) for name in FIXED)
        for scenario in point["scenario_a"], point["scenario_b"]:
            if scenario == 2:
                assert n == pytest.approx(d, rel=1e-9)
            else:  # No condition is broken, and one is tight.
                assert abs(min(more / less - 1 for more, less in table_2(p, c, n, m, d)[scenario][0])) < 1e-9


def test_curves_are_ordered_and_end_at_junctions():
    borders = ra.boundaries(ra.Sweep(**FIGURE_1B), x="c", y="N")
    for _, curve in borders.groupby("curve"):
        assert (curve[["reman_cost", "supply"]].diff().dropna().abs() <= 1 + 1e-9).all(axis=None)
    ends = borders.query("scenario_a == 7 and scenario_b == 8").iloc[[0, -1], :2]
    assert_allclose(sorted(ends.values.tolist()), [[4, 20], [25, 50]], rtol=1e-9)


def test_borders_of_the_general_model():
    borders = ra.boundaries(ra.Sweep(**GENERAL | dict(reman_cost="1:20:1", supply="2:40:2")), "c", "N")
    assert borders["curve"].nunique() >= 4
    turns = np.exp(2j * np.pi * np.arange(64) / 64)
    for c, n, a, b, _ in borders.values[::3]:
        around = dict(reman_cost=c * (1 + 1e-9 * turns.real), supply=n * (1 + 1e-9 * turns.imag))
        assert {a, b} <= set(ra.solve(**GENERAL | around).scenario)


def test_a_plane_without_borders_and_one_that_is_not_pinned_down():
    assert ra.boundaries(ra.Sweep(**BASE | dict(reman_cost=[1, 2], supply=[5, 6])), "c", "N").empty
    with pytest.raises(ValueError, match="Give a value for effort_scale"):
        ra.boundaries(ra.Sweep(**SMALL), "c", "N")


def test_stability_of_the_base_case():
    intervals = ra.stability(**BASE)
    assert intervals["reman_cost"] == (0, pytest.approx(40 / 7, rel=1e-10))
    assert intervals["supply"] == (0, 40)
    assert intervals["price"] == (8, np.inf)
    assert ra.stability(**FIXED | dict(price=20, supply=20))["supply"] == (20, 20)
    assert ra.stability(**FIXED | dict(demand_size=0))["demand_size"] == (0, 0)


@pytest.mark.parametrize(
    "case",
    [
        BASE,
        FIXED,
        FIXED | dict(reman_cost=12, effort_scale=1),
        GENERAL,
        CORE | dict(demand="poisson", demand_mean=9),
    ],
)
def test_intervals_hold_inside_and_end_outside(case):
    scenario, intervals, checked = ra.solve(**case).scenario, ra.stability(**case), 0
    assert intervals.keys() == {name for name, value in case.items() if not isinstance(value, str)}
    for name, ends in intervals.items():
        for end, outwards in zip(ends, (-1e-8, 1e-8), strict=True):
            inside = np.clip(end, -1e6, 1e6) - outwards * max(abs(np.clip(end, -1e6, 1e6)), 1)
            assert (
                ra.solve(**case | {name: np.linspace(case[name], inside, 200)}).scenario == scenario
            ).all()
            try:
                beyond = ra.solve(**case | {name: end + outwards * max(abs(end), 1)}).scenario
            except ValueError:  # The parameter's own range ends here.
                continue
            assert beyond != scenario
            checked += 1
    assert checked >= 4


@pytest.mark.parametrize("in_memory", [0, 10**9])
def test_sobol_indices_of_the_ishigami_function(monkeypatch, in_memory):
    monkeypatch.setattr("remanatlas.analysis.sobol.IN_MEMORY_POINTS", in_memory)
    x, y, z = (
        xr.DataArray(np.pi * ((np.arange(n) + 0.5) / n * 2 - 1), dims=d)
        for n, d in ((16, "x"), (16, "y"), (4000, "z"))
    )
    values = 1e6 + np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    first, second, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    indices = ra.sensitivity(values.chunk(x=5, z=1500).to_dataset(name="f"), "f")
    assert indices["parameter"].values.tolist() == ["x", "y", "z"]
    assert_allclose(indices.first_order, np.array([first, second, 0]) / (first + second + both), atol=1e-6)
    assert_allclose(
        indices.total, np.array([first + both, second, both]) / (first + second + both), atol=1e-6
    )


@pytest.mark.parametrize(
    ("change", "variable", "message"),
    [
        (dict(demand_low=[0, 30]), "profit", "1,200 invalid"),
        (dict(price=0), "profit", "same everywhere"),
        ({}, "scenario", "label"),
        ({}, "proft", "Did you mean profit"),
    ],
)
def test_sensitivity_refuses_what_it_cannot_average(change, variable, message):
    with pytest.raises(ValueError, match=message):
        ra.sensitivity(ra.Sweep(**SMALL | change), variable)


def test_any_fixed_demand_business_is_on_the_universal_map():
    place = ra.Sweep.from_file("universal").to_xarray().sel(reman_cost=1, demand_size=0.1, effort_scale=0.05)
    plan = ra.solve(p=250, c=250, m=12.5, N=4000, D=400)
    assert (plan.scenario, plan.profit) == pytest.approx(
        (int(place.scenario), float(place.profit) * 250 * 4000)
    )
