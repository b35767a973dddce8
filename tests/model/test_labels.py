"""Inputs that carry labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import remanatlas as ra
from support import BASE, CORE

PRICE, SUPPLY = pd.Series(dict(north=20, south=6)), pd.Series(dict(south=80, north=4))


def as_array(series, dimension="site"):
    return series.rename_axis(dimension).to_xarray()


@pytest.mark.parametrize("price", [PRICE, as_array(PRICE)])
@pytest.mark.parametrize("supply", [SUPPLY, SUPPLY.rename_axis("site"), as_array(SUPPLY)])
def test_labels_pair_the_values(price, supply):
    assert_allclose(ra.solve(**BASE | dict(price=price, supply=supply)).profit, [42, 16.3036], atol=5e-5)


def test_data_arrays_broadcast_by_name():
    cost = xr.DataArray([[1, 2], [3, 4]], dims=("year", "site"), coords=dict(site=["south", "north"]))
    plan = ra.solve(
        **BASE | dict(price=as_array(PRICE), reman_cost=cost, supply=xr.DataArray([5, 50], dims="year"))
    )
    expected = ra.solve(**BASE | dict(price=[20, 6], reman_cost=[[2, 1], [4, 3]], supply=[[5], [50]]))
    assert_array_equal(plan.profit, expected.profit)


def test_frames_are_aligned_on_both_axes():
    cost = pd.DataFrame([[1, 2], [3, 4]], ["south", "north"], [2024, 2025])
    plan = ra.solve(**BASE | dict(price=PRICE, reman_cost=cost, supply=10 * cost.iloc[::-1, ::-1]))
    by_hand = dict(price=[[20], [6]], reman_cost=[[3, 4], [1, 2]], supply=[[30, 40], [10, 20]])
    assert_array_equal(plan.profit, ra.solve(**BASE | by_hand).profit)


def test_columns_of_one_frame_may_repeat_labels():
    frame = pd.DataFrame(dict(price=[8, 12], supply=[10, 30]), ["a", "a"])
    assert_array_equal(ra.solve(**BASE | dict(frame)).profit, ra.solve(**BASE | frame.to_dict("list")).profit)


@pytest.mark.parametrize(
    ("supply", "message"),
    [
        (pd.Series([80, 4]), "labels of price and supply differ"),
        (SUPPLY[:1], "only one has 'north'"),
        (pd.Series([1, 2, 3], ["south", "north", "south"]), "repeat a label"),
    ],
)
def test_labels_that_do_not_pair_are_named(supply, message):
    with pytest.raises(ValueError, match=message):
        ra.solve(**BASE | dict(price=PRICE, supply=supply))


def test_weights_follow_the_labels_of_their_samples():
    case = CORE | dict(demand="empirical", demand_data=PRICE)
    assert ra.solve(**case, demand_weights=SUPPLY) == ra.solve(**case, demand_weights=[4, 80])


def test_solve_heeds_the_quota_of_cores(monkeypatch):
    monkeypatch.setattr("dask.system.CPU_COUNT", 1)
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 64)
    monkeypatch.delattr("remanatlas_kernels.machine.task.ThreadPoolExecutor")
    assert ra.solve(**BASE | dict(supply=np.full(10**6, 30)), variables="offered").offered[
        -1
    ] == pytest.approx(9)


def test_a_plan_as_a_dataset():
    price = xr.DataArray([8.0, 10.0], {"site": ["north", "south"]})
    supply = xr.DataArray([10.0, 20.0, 30.0], {"year": [2024, 2025, 2026]})
    plan = ra.solve(**BASE | dict(price=price, supply=supply))
    assert type(plan.profit) is np.ndarray
    point = plan.to_xarray().sel(site="south", year=2026)
    assert (point.profit, point.price, point.supply, point.reman_cost) == (pytest.approx(33.75), 10, 30, 5)
    by_site = ra.solve(**BASE | dict(price=pd.Series(dict(b=8, a=10)), supply=pd.Series(dict(a=30, b=5))))
    assert by_site.to_xarray().profit.to_series().to_dict() == dict(
        b=by_site.profit[0], a=pytest.approx(33.75)
    )
    grid = ra.solve(**BASE | dict(price=[[8], [10]], acquisition=["linear", "sqrt"])).to_xarray()
    assert grid.profit.sel(price=10, acquisition="linear") == pytest.approx(33.75)
    assert ra.solve(**BASE).to_xarray().profit == pytest.approx(33.75)
