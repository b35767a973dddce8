"""Sobol indices."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import remanatlas as ra
from support import SMALL


@pytest.mark.parametrize("most_open", [0, 10**9])
def test_sobol_indices_of_the_ishigami_function(monkeypatch, most_open):
    monkeypatch.setattr("remanatlas.analysis.sensitivity.sobol.MOST_OPEN", most_open)
    x, y, z = (
        xr.DataArray(np.pi * ((np.arange(n) + 0.5) / n * 2 - 1), dims=d)
        for n, d in ((16, "x"), (16, "y"), (4000, "z"))
    )
    values = 1e6 + np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    first, second, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    indices = ra.sensitivity(values.chunk(x=5, y=1, z=1500).to_dataset(name="f"), "f")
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


def test_scattered_cases_are_refused():
    case = dict(reman_cost=5, effort_scale=5, demand_size=20)
    for price, supply in ([8, 10, 12], [30, 10, 20]), (pd.Series([8, 10, 12]), pd.Series([30, 10, 20])):
        with pytest.raises(ValueError, match="scattered cases"):
            ra.sensitivity(ra.solve(price=price, supply=supply, **case).to_xarray())
    grid = ra.solve(price=[[8], [10], [12]], supply=[30, 10], **case).to_xarray()
    assert ra.sensitivity(grid).parameter.values.tolist() == ["price", "supply"]
