"""Sweeps as stored cubes."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numcodecs import blosc
from numpy.testing import assert_allclose, assert_array_equal

import remanatlas as ra
from remanatlas.store.codecs import encode
from support import BASE, CHUNKS, SMALL, run_python

GRID = BASE | dict(zip(CHUNKS, np.ix_(np.arange(1, 21), np.arange(5, 101, 5), [1, 2, 5]), strict=True))


@pytest.mark.slow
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


@pytest.mark.slow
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


def test_a_map_reads_only_its_plane(cube):
    for chunk in (cube / "scenario" / "c").glob("*/*/[01]"):
        chunk.write_bytes(b"unreadable")
    assert ra.strategy_map(ra.open_atlas(cube), "c", "N", at=dict(m=5)).get_legend()


def test_a_cube_of_format_1_still_opens(cli):
    path = Path(__file__).parents[1] / "cubes" / "format-1.zarr"
    cube = ra.open_atlas(path, "all")
    plan = cube.sel(reman_cost=12, supply=30)
    assert_allclose(
        [plan.effort, plan.offered, plan.profit], [1.464406780, 6.589830508, 23.723389831], atol=1e-9
    )
    assert_allclose(cube.revenue - cube.acquisition_spend - cube.reman_spend, cube.profit)
    assert cli("verify", path).status == 0


def test_a_cube_of_format_2_still_opens(cli):
    path = Path(__file__).parents[1] / "cubes" / "format-2.zarr"
    plan = ra.open_atlas(path, "all").sel(reman_cost=5, demand="uniform")
    assert_allclose(
        [plan.effort, plan.profit, plan.reused, plan.routes], [1.6902818, 35.5893799, 1.5516818, 3], atol=1e-7
    )
    assert_allclose(plan.co2, 45 * plan.sales)
    assert cli("verify", path).status == 0


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[1] / "cubes").glob("idle-*")), ids=lambda p: p.name
)
def test_every_release_has_a_sound_cube_with_idle_points_and_all_variables(cli, path):
    cube = ra.open_atlas(path)
    assert (cube.scenario == 0).any() and {"shadow_acquired", "grading_value"} <= set(cube)
    assert_allclose(cube.profit, ra.Sweep(**json.loads(cube.spec)).to_xarray().profit, rtol=1e-10, atol=1e-12)
    assert cli("verify", path).status == 0


def test_a_cube_of_format_3_still_opens(cli):
    path = Path(__file__).parents[1] / "cubes" / "format-3.zarr"
    cube = ra.open_atlas(path)
    assert (cube.remanatlas_format, cli("verify", path).status) == (3, 0)
    assert_allclose(cube.unit_value.sel(reman_cost=5), [10, 5.5], rtol=1e-12)


@pytest.mark.parametrize(("name", "total"), [("horizon", 178.263), ("steady", 51.529)])
def test_a_cube_with_stock_still_opens(cli, name, total):
    path = Path(__file__).parents[1] / "cubes" / f"stock-{name}.zarr"
    cube = ra.open_atlas(path)
    assert (cube.scenario == 0).any() and "stock_value" in cube
    assert_allclose(cube.total_profit.sel(price=10), total, rtol=2e-4)
    assert cli("verify", path).status == 0


@pytest.mark.parametrize(
    ("name", "result", "value"),
    [
        ("sites", "total_profit", 82.9667494),
        ("products", "shadow_hours", 1.33626),
        ("choose", "price", 13.72983),
    ],
)
def test_a_cube_with_members_or_decisions_still_opens(cli, name, result, value):
    path = Path(__file__).parents[1] / "cubes" / f"{name}.zarr"
    cube = ra.open_atlas(path)
    assert (cube.scenario == 0).any() and cli("verify", path).status == 0
    assert_allclose(cube[result].sel(base_cost=0), value, rtol=5e-6)


def test_a_sampled_cube_with_own_distributions_still_opens(cli):
    path = Path(__file__).parents[1] / "cubes" / "sampled.zarr"
    cube = ra.open_atlas(path, "sales").compute()
    assert (cube.scenario == 0).any() and len(set(cube.demand.values)) == 2
    assert_allclose(cube.revenue, cube.price * cube.sales, atol=1e-12)
    assert cli("verify", path).status == 0


THIRD_RELEASE = {  # The sum of each sample's profits, as that release gave it.
    "all-results": 25.1107438,
    "chosen-opening-stock": 23.7035795,
    "closed-form-float32-zstd": 83.3333359,
    "horizon-fixed-demand": 139.2790724,
    "hours": 28.6952889,
    "maximise": 33.15,
    "opening-stock": 54.6146966,
    "own-density": 37.2066327,
    "products-with-stock": 58.9811878,
    "sampled-products": 242.2741286,
    "scaled-history-uncompressed": 67.5,
    "shapes-and-conditions": 74.0885215,
    "sites-with-hours": 60.2867538,
}
FOURTH_RELEASE = {
    "products-over-periods": 493.1354089,
    "records": 53035.04932,
    "sources-with-stock": 274.28666,
    "states": 111.0068105,
    "supply-side": 51.11541228,
    "uncertain-with-variants": 63.75880712,
}
PROFITS = {"third-release": THIRD_RELEASE, "fourth-release": FOURTH_RELEASE}


@pytest.mark.parametrize(
    "release, name", [(release, name) for release in PROFITS for name in PROFITS[release]]
)
def test_each_kind_of_cube_of_a_release_still_opens(cli, release, name):
    path = Path(__file__).parents[1] / "cubes" / release / f"{name}.zarr"
    cube = ra.open_atlas(path, "all").compute()
    assert (cube.scenario == 0).any() and cube.revenue.notnull().all()
    assert_allclose(cube.profit.sum(), PROFITS[release][name], rtol=1e-8)
    assert cli("verify", path).status == 0


@pytest.mark.parametrize("meaning", ["profit / offered", "2 * price", [1, 2]])
def test_a_defined_name_keeps_its_meaning_beside_a_newer_result(cli, meaning):
    sweep = ra.Sweep(**SMALL, define=dict(unit_value=meaning, twice="2 * unit_value + 0 * profit"))
    twin = ra.Sweep(**SMALL, define=dict(own=meaning, twice="2 * own + 0 * profit"))
    sweep.to_zarr("cube", "all")
    cube = ra.open_atlas("cube")
    assert (cube.remanatlas_format, cli("verify", "cube").status) == (2, 0)
    assert_allclose(cube.unit_value, twin.to_xarray("all").own)
    assert_allclose(cube.twice, twin.to_xarray("all").twice)


def test_a_threshold_without_an_end_in_single_precision(cli):
    case = dict(p=10, c="0:10:1", N="10:100:10", m=5, D=20, capacity=15, quality="lognorm(0.7, scale=0.4)")
    ra.Sweep(**case).to_zarr("cube", "all", dtype="float32")
    assert cli("verify", "cube").status == 0


def test_a_newer_format_is_refused(cube, cli):
    root = json.loads((cube / "zarr.json").read_text())
    root["attributes"]["remanatlas_format"] = 5
    (cube / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(RuntimeError, match=r"format 5.*Upgrade"):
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
