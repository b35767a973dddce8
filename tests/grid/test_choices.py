"""Choices as axes."""

import json

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import remanatlas as ra
from support import CORE, cube_files, flags

PLANE = CORE | dict(reman_cost="2:20:2", supply="5:100:5")
DEMANDS = {
    "normal": dict(demand_mean=10, demand_sd=4),
    "poisson": dict(demand_mean=10),
    "empirical": dict(demand_data=[4, 9, 20]),
    "triang(0.3, scale=20)": {},
}
STUDY = (
    dict(demand=list(DEMANDS))
    | PLANE
    | dict(acquisition=["sqrt", "linear"], demand_mean=10, demand_sd=4, demand_data=[4, 9, 20])
)


def test_each_slice_is_the_plain_sweep():
    cube = ra.Sweep(**STUDY | dict(demand=[*list(DEMANDS)[:3], stats.triang(0.3, scale=20)])).to_xarray("all")
    assert cube.profit.dims == ("demand", "reman_cost", "supply", "acquisition")
    for demand, own in DEMANDS.items():
        for acquisition in STUDY["acquisition"]:
            plain = ra.Sweep(**PLANE, demand=demand, acquisition=acquisition, **own).to_xarray("all")
            for source in cube, cube.compute():
                for name, values in source.sel(demand=demand, acquisition=acquisition).items():
                    assert_array_equal(values, plain[name])
    assert 0 < ra.sensitivity(cube).total.sel(parameter="demand") < 0.1


@pytest.mark.filterwarnings("error")
def test_plain_xarray_reads_the_labels(tmp_path):
    ra.Sweep(**STUDY).to_zarr(tmp_path / "c")
    cube = xr.open_zarr(tmp_path / "c")
    assert cube.demand.values.tolist() == list(DEMANDS)
    expected = ra.solve(**CORE | dict(reman_cost=12), demand="poisson", demand_mean=10).profit
    assert (
        cube.profit.sel(demand="poisson", acquisition="linear", reman_cost=12, supply=30).values == expected
    )
    assert ra.Sweep(**json.loads(cube.spec)).to_xarray().profit.dims == cube.profit.dims


def test_commands(cli, tmp_path):
    command = "sweep", *flags(STUDY), "--chunks", "demand=3", "-o", "c.zarr"
    assert cli(*command).status == 0
    whole = cube_files(tmp_path / "c.zarr")
    (tmp_path / "c.zarr/profit/c/1/0/0/0").unlink()
    (tmp_path / "c.zarr/demand/c/0").write_bytes(b"")
    assert cli("verify", "c.zarr").status == 1
    assert (cli(*command).status, cli("verify", "c.zarr").status) == (0, 0)
    assert cube_files(tmp_path / "c.zarr") == whole
    for name in ("t.csv", "t.parquet", "t.nc"):
        assert (
            cli("export", "c.zarr", "--at", "acquisition=sqrt", "--variables", "sales", "-o", name).status
            == 0
        )
    assert (
        pd.read_csv("t.csv").demand.unique().tolist()
        == xr.open_dataset("t.nc").demand.values.tolist()
        == list(DEMANDS)
    )
    at = "--at", "acquisition=sqrt", "demand=triang(.3,scale=20)"
    assert cli("map", "c.zarr", "--x", "c", "--y", "N", *at, "-o", "m.png").status == 0
    assert "--at demand=normal" in cli("map", "c.zarr", "--x", "c", "--y", "N", "-o", "n.png").err
    assert "is a choice" in cli("map", "c.zarr", "--x", "demand", "-o", "n.png").err
    found = ra.boundaries(ra.open_atlas("c.zarr"), "c", "N", at=dict(demand="poisson", acquisition="sqrt"))
    assert_allclose(
        found,
        ra.boundaries(ra.Sweep(**PLANE, demand="poisson", demand_mean=10, acquisition="sqrt"), "c", "N"),
    )


def test_a_rule_holds_only_for_its_own_option():
    cube = ra.Sweep(**CORE, demand=["normal", "gamma"], demand_mean=[0, 5], demand_sd=2).to_xarray()
    assert (cube.scenario == 254).values.tolist() == [[False, False], [True, False]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (dict(demand=["fixed", "poisson"], demand_size=3, demand_mean=3), "mixes fixed with random"),
        (dict(demand=["poisson", "Poisson"], demand_mean=3), "repeats an option"),
        (dict(demand=["poisson", "normal"], demand_mean=3), "Missing demand_sd"),
        (dict(demand=["poisson", "geom(0.1)"], demand_mean=3, demand_sd=1), "demand_sd does not apply"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(ValueError, match=words):
        ra.Sweep(**CORE | change)
