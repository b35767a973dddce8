"""Sweeps as lazy Datasets and as stored cubes."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numcodecs import blosc
from numpy.testing import assert_allclose, assert_array_equal

import remanatlas as ra
from remanatlas.grid.blocks import automatic_chunks
from remanatlas.model.problem import Problem
from remanatlas.store.codecs import encode
from support import BASE, CHUNKS, SMALL, run_python

GRID = BASE | dict(zip(CHUNKS, np.ix_(np.arange(1, 21), np.arange(5, 101, 5), [1, 2, 5]), strict=True))
TRILLION = BASE | dict.fromkeys(["price", "reman_cost", "supply", "effort_scale"], "1:1000:1")


@pytest.fixture
def solved_points(monkeypatch):
    counts, real = [], Problem.solve

    def counting(self, variables):
        answers = real(self, variables)
        counts.append(answers["scenario"].size)
        return answers

    monkeypatch.setattr(Problem, "solve", counting)
    return counts


@pytest.mark.parametrize("chunks", [None, CHUNKS, dict(c=3, N=-1), dict(reman_cost=1, supply=19)])
@pytest.mark.parametrize("compression", ["lz4", "zstd", "none"])
def test_chunks_and_compression_change_no_answer(tmp_path, chunks, compression):
    sweep = ra.Sweep(**SMALL)
    sweep.to_zarr(tmp_path / "cube", "all", chunks=chunks, compression=compression)
    stored, lazy = ra.open_atlas(tmp_path / "cube").compute(), sweep.to_xarray("all", chunks=chunks).compute()
    for name, expected in ra.solve(**GRID).items():
        assert_array_equal(stored[name], expected, strict=True)
        assert_array_equal(lazy[name], expected, strict=True)


@pytest.mark.parametrize("size", [4096, 4097, 70_001])
def test_blosc_itself_reads_the_frames_that_we_make(size):
    random = np.random.default_rng(0)
    noise = random.integers(-(2**63), 2**63, size).view(float)
    misleading = np.where(np.arange(size) % 2048 < 40, 0, noise)
    for values in (noise, misleading, np.zeros(size), np.linspace(1, 2, size), np.arange(size) // 7.0):
        assert blosc.decompress(bytes(encode(values, "lz4")[0])) == values.tobytes()
    assert len(encode(np.zeros(size), "lz4")[0]) < size / 10


def test_a_block_without_further_costs_takes_the_same_solver_as_the_rest():
    sweep = ra.Sweep(**SMALL, base_cost=[0, 1])
    xr.testing.assert_equal(sweep.to_xarray(chunks=dict(base_cost=1)), sweep.to_xarray())


def test_plain_xarray_reads_the_cube_without_us_or_a_warning(cube):
    code = f"""
import sys, warnings, xarray
warnings.simplefilter("error")
cube = xarray.open_zarr({str(cube)!r}).load()
point = cube.sel(reman_cost=5, supply=30, effort_scale=5)
print(point.scenario.dtype, point.profit.dims, round(float(point.profit), 9), float(point.price))
print("remanatlas" in sys.modules)
"""
    assert run_python(code) == "uint8 () 33.75 10.0\nFalse"
    with warnings.catch_warnings(action="error"):
        xr.testing.assert_equal(xr.open_zarr(cube, consolidated=False), ra.open_atlas(cube))


def test_the_cube_describes_itself(cube):
    opened = ra.open_atlas(cube)
    flags = dict(zip(opened.scenario.flag_values, opened.scenario.flag_meanings.split(), strict=True))
    assert (flags[2], flags[255]) == ("acquire_some_remanufacture_all", "unsolved")
    assert opened.profit.dims == ("reman_cost", "supply", "effort_scale")
    xr.testing.assert_equal(ra.Sweep(**json.loads(opened.spec)).to_xarray(), opened)


def test_results_that_are_not_stored_are_added_lazily(cube, solved_points):
    opened = ra.open_atlas(cube, ["all", "grading_value"])
    assert not solved_points
    assert_array_equal(opened.revenue, ra.solve(**GRID).revenue)
    assert "integration_value" not in opened


def test_float32_and_a_choice_of_variables(tmp_path):
    ra.Sweep(**SMALL).to_zarr(tmp_path / "cube", ["profit"], dtype=np.float32)
    opened = ra.open_atlas(tmp_path / "cube")
    assert list(opened) == ["scenario", "profit"]
    assert_array_equal(opened.profit, ra.solve(**GRID).profit.astype("float32"), strict=True)
    with pytest.raises(ValueError, match="too large for float32"):
        ra.Sweep(p=1e25, c=1, N=[1e25], m=1, D=1e25).to_zarr(tmp_path / "huge", dtype="float32")


def test_contradictory_cells_are_marked_invalid(tmp_path):
    ra.Sweep(**BASE | dict(demand_low=[0, 10], demand_high=[5, 10, 20])).to_zarr(tmp_path / "cube")
    opened = ra.open_atlas(tmp_path / "cube")
    assert (opened.scenario == 254).values.tolist() == [[False] * 3, [True, False, False]]
    assert_array_equal(opened.profit.isnull(), opened.scenario == 254)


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


def test_a_map_reads_only_its_plane(cube):
    for chunk in (cube / "scenario" / "c").glob("*/*/[01]"):
        chunk.write_bytes(b"unreadable")
    assert ra.strategy_map(ra.open_atlas(cube), "c", "N", at=dict(m=5)).get_legend()


def test_a_cube_of_format_1_still_opens(cli):
    path = Path(__file__).parent / "cubes" / "format-1.zarr"
    cube = ra.open_atlas(path, "all")
    plan = cube.sel(reman_cost=12, supply=30)
    assert_allclose(
        [plan.effort, plan.offered, plan.profit], [1.464406780, 6.589830508, 23.723389831], atol=1e-9
    )
    assert_allclose(cube.revenue - cube.acquisition_spend - cube.reman_spend, cube.profit)
    assert cli("verify", path).status == 0


def test_a_newer_format_is_refused(cube, cli):
    root = json.loads((cube / "zarr.json").read_text())
    root["attributes"]["remanatlas_format"] = 2
    (cube / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(RuntimeError, match=r"format 2.*Upgrade"):
        ra.open_atlas(cube)
    assert cli("info", cube).status == 1


def test_a_stored_spec_cannot_name_a_file(cube, tmp_path):
    (tmp_path / "private.csv").write_text("1\n2\n")
    root = json.loads((cube / "zarr.json").read_text())
    spec = json.loads(root["attributes"]["spec"]) | dict(
        quality="empirical", quality_data=str(tmp_path / "private.csv")
    )
    root["attributes"]["spec"] = json.dumps(spec)
    (cube / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(RuntimeError, match="never names a file"):
        ra.open_atlas(cube)
