"""Lazy Datasets and their blocks."""

import pickle

import numpy as np
import pytest
import xarray as xr

import remanatlas as ra
from remanatlas.grid.blocks import automatic_chunks
from support import BASE, SMALL

TRILLION = BASE | dict.fromkeys(["price", "reman_cost", "supply", "effort_scale"], "1:1000:1")


def test_a_block_without_further_costs_takes_the_same_solver_as_the_rest():
    sweep = ra.Sweep(**SMALL, base_cost=[0, 1])
    xr.testing.assert_equal(sweep.to_xarray(chunks=dict(base_cost=1)), sweep.to_xarray())


def test_a_slice_of_a_trillion_points_solves_only_itself(solved_points):
    cube = ra.Sweep(**TRILLION).to_xarray()
    assert cube.profit.size == 10**12
    part = cube.sel(price=10, effort_scale=5).sel(reman_cost=[5, 900], supply=slice(21, 30)).compute()
    assert sum(solved_points) == 20
    assert part.profit.sel(reman_cost=5, supply=30) == pytest.approx(33.75)
    assert cube.profit[9, 4, 29, 4].values == pytest.approx(33.75)
    assert sum(solved_points) == 21


@pytest.mark.parametrize(
    "use",
    [
        lambda cube: cube.isel(supply=slice(None, None, -3), reman_cost=-1),
        lambda cube: cube.isel(supply=[3, 3, 1], effort_scale=[True, False, True]),
        lambda cube: cube.isel(supply=slice(0, 0)),
        lambda cube: cube.isel(supply=xr.DataArray([1, 2]), reman_cost=xr.DataArray([3, 4])),
        lambda cube: cube.transpose().isel(supply=2),
        lambda cube: cube.rename(supply="reman_cost", reman_cost="supply").isel(supply=2),
        lambda cube: (cube * 2).isel(supply=2),
        lambda cube: cube.where(cube.scenario == 2).mean("supply"),
        lambda cube: xr.concat([cube, cube], "run").isel(supply=0),
        lambda cube: pickle.loads(pickle.dumps(cube)).isel(supply=0),
    ],
)
def test_a_lazy_dataset_behaves_like_any_other(use, cube):
    xr.testing.assert_allclose(use(ra.Sweep(**SMALL).to_xarray()), use(xr.open_zarr(cube).load()), rtol=1e-14)


def test_an_assignment_to_a_lazy_dataset_is_kept():
    profit = ra.Sweep(**SMALL).to_xarray().profit
    profit[0, 0, 0] = -1
    assert profit[0, 0, 0] == -1


@pytest.mark.parametrize("shape", [(381, 1901, 10, 2), (1000,) * 3, (10,) * 9, (10**6,), (32,) * 6])
def test_a_map_of_any_two_axes_touches_few_blocks(shape):
    chunks = automatic_chunks(shape)
    cuts = sorted(-(-size // chunk) for size, chunk in zip(shape, chunks, strict=True))
    assert 2**16 <= np.prod(chunks) <= 2**19
    assert np.prod(cuts[-2:]) < 300


@pytest.mark.parametrize(
    ("chunks", "words"),
    [
        (5, "chunks = 5 is no mapping"),
        (dict(suply=5), "'suply', which is not an axis. Did you mean supply"),
        (dict(supply=0), "The chunk length of supply is 0"),
        (dict(supply=2.5), "The chunk length of supply is 2.5"),
        (dict(supply=1, price=1), "16,000,000 blocks of 1 points"),
    ],
)
def test_chunks_that_cannot_be_had(chunks, words):
    with pytest.raises(ra.InputError, match=words):
        ra.Sweep(**BASE | dict(supply="1:4000:1", price="1:4000:1")).to_xarray(chunks=chunks)
