"""Stability intervals."""

import math

import numpy as np
import pytest

import remanatlas as ra
from support import BASE, CORE, FIXED, GENERAL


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


def test_the_limits_of_floats_are_no_borders():
    wear = dict(quality="beta", quality_alpha=100, quality_beta=2)
    intervals = ra.stability(**BASE | wear | dict(reman_cost=11))
    assert (intervals["reman_cost"][1], intervals["price"][0]) == (np.inf, 0)
    thin = dict(
        quality="beta", quality_alpha=0.01, quality_beta=1, acquisition="power", acquisition_exponent=0.01
    )
    assert ra.stability(p=100, c=1000, m=5, N=1e3, D=10, **thin)["supply"][1] == np.inf
    assert ra.stability(**BASE | dict(reman_cost=1, scrap_value=-1e6))["scrap_value"][0] == -np.inf


@pytest.mark.parametrize("supply", [1e3, 1e9, 1e15, 1e25])
def test_a_vast_value_has_its_border_among_the_usual_numbers(supply):
    case = dict(p=10, c=12, m=1, D=20, base_cost=1, scrap_value=-1)
    assert ra.stability(**case, N=supply)["supply"] == (pytest.approx(20 * 2**0.5), math.inf)


@pytest.mark.parametrize(("name", "vast"), [("scrap_value", -1e15), ("shortage_penalty", 1e15)])
def test_a_vast_value_has_the_borders_of_a_large_one(name, vast):
    case, side = dict(p=10, c=12, m=5, D=20, N=30), int(vast < 0)
    border = ra.stability(**case, **{name: vast / 1e13})[name][side]
    assert 0 < abs(border) < 100
    assert ra.stability(**case, **{name: vast})[name][side] == pytest.approx(border, rel=1e-9)
