"""Borders between scenarios."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import remanatlas as ra
from reference import table_2
from support import BASE, FIXED, GENERAL, SMALL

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


@pytest.mark.slow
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


def test_any_fixed_demand_business_is_on_the_universal_map():
    place = ra.Sweep.from_file("universal").to_xarray().sel(reman_cost=1, demand_size=0.1, effort_scale=0.05)
    plan = ra.solve(p=250, c=250, m=12.5, N=4000, D=400)
    assert (plan.scenario, plan.profit) == pytest.approx(
        (int(place.scenario), float(place.profit) * 250 * 4000)
    )
