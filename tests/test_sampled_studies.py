"""Studies that sample their axes: their points, their cubes, their indices and their atlas."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import qmc

import remanatlas as ra
from support import BASE, CORE, cube_files, flags

AXES = dict(
    price=np.arange(5, 21.0),
    reman_cost=np.arange(41.0),
    acquisition=["sqrt", "linear"],
    supply=[80.0, 0.0, 30.0],
)
STUDY = {key: x for key, x in BASE.items() if key not in AXES} | {key: list(x) for key, x in AXES.items()}


def scipys(count, seed, start=0):
    engine = qmc.Sobol(len(AXES), rng=seed)
    shares = (engine.fast_forward(start) if start else engine).random(count).T
    return {
        key: np.take(axis, (u * len(axis)).astype(int))
        for (key, axis), u in zip(AXES.items(), shares, strict=True)
    }


@pytest.mark.parametrize("chunks", [None, dict(sample=37)])
def test_the_points_are_scipys_and_the_plans_those_of_solve(tmp_path, chunks):
    sweep, points = ra.Sweep(**STUDY, samples=256, seed=7), scipys(256, 7)
    sweep.to_zarr(tmp_path / "c", chunks=chunks)
    plans = [ra.solve(**BASE | {key: x[k].item() for key, x in points.items()}) for k in range(256)]
    for cube in (
        sweep.to_xarray("all", chunks=chunks),
        ra.open_atlas(tmp_path / "c", "all"),
        xr.open_zarr(tmp_path / "c"),
    ):
        assert dict(cube.sizes) == dict(sample=256)
        for name, values in points.items():
            assert cube.coords[name].values.tolist() == values.tolist()
        for name in cube.data_vars:
            assert_allclose(cube[name], [plan[name] for plan in plans], rtol=1e-11, atol=1e-11)


def test_any_part_of_a_vast_study_is_solved_alone(solved_points):
    cube = ra.Sweep(**STUDY, samples=10**9).to_xarray()
    part = cube.isel(sample=slice(3_000_001, None)).isel(sample=[0, 5, 63]).compute()
    assert_array_equal(part.reman_cost, scipys(64, 0, 3_000_001)["reman_cost"][[0, 5, 63]])
    assert cube.isel(sample=-1).profit.values == cube.profit[:-3:-1].values[0]
    assert solved_points == [3, 1, 2]
    with pytest.raises(IndexError):
        cube.isel(sample=10**9)


def test_forty_axes(cli):
    axes = {f"x{k}": "0:1:0.01" for k in range(40)}
    ra.Sweep(**BASE | dict(price="5 + " + " + ".join(axes)), define=axes, samples="1e3").to_zarr("c")
    cube = ra.open_atlas("c").compute()
    assert_allclose(cube.profit, ra.solve(**BASE | dict(price=5 + sum(cube[x].values for x in axes))).profit)
    assert cli("verify", "c").status == 0
    assert_allclose(ra.sensitivity(cube).total, 1 / 40, atol=0.005)


@pytest.mark.parametrize(
    "link", [dict(periods=3, holding_cost=0.5), dict(sites=dict(a={}, b=dict(price=12)), shipping_cost=1)]
)
def test_periods_and_members_keep_their_dimension(cli, link):
    case = CORE | dict(demand_size=8) | link
    ra.Sweep(**case | dict(reman_cost="1:20:1", supply="5:50:5"), samples=50).to_zarr(
        "c", chunks=dict(sample=16)
    )
    cube = ra.open_atlas("c", "sales")
    assert (cube.profit.ndim, cube.supply.dims, cli("verify", "c").status) == (2, ("sample",), 0)
    plan = ra.solve(**case | dict(reman_cost=cube.reman_cost.values, supply=cube.supply.values))
    assert_allclose([cube.profit, cube.sales], [plan.profit, plan.sales], rtol=1e-9)
    assert cli("export", "c", "--variables", "revenue", "-o", "t.csv").status == 0
    assert_allclose(pd.read_csv("t.csv").revenue, plan.revenue.ravel(), rtol=1e-9)


def test_resuming_repair_and_another_seed(cli, tmp_path, monkeypatch):
    command = [
        "sweep",
        *flags(STUDY),
        "--samples",
        100,
        "--chunks",
        "sample=30",
        "--dtype",
        "float32",
        "-o",
        "c",
    ]
    assert cli(*command).status == 0
    whole = cube_files(tmp_path / "c")
    monkeypatch.setattr(
        qmc.Sobol, "_scramble", lambda self: setattr(self, "_shift", self._sv[:, 3])
    )  # A later SciPy.
    (tmp_path / "c/acquisition/c/2").unlink()
    with pytest.raises(RuntimeError, match="lost files"):
        ra.open_atlas("c")
    assert "1 of 4 blocks are left" in cli(*command).err
    assert cube_files(tmp_path / "c") == whole
    zarr.open_array("c/supply")[40] = 81
    assert "supply/c/1: other samples" in cli("verify", "c", "--repair").out
    assert cube_files(tmp_path / "c") == whole
    assert "seed is 0 there and 1 here" in cli(*command, "--seed", 1).err


def test_exports_and_maps_of_samples(cli):
    ra.Sweep(**STUDY, samples=64).to_zarr("c")
    points = pd.DataFrame(scipys(64, 0)).query("acquisition == 'linear'")
    assert cli("export", "c", "--at", "acquisition=linear", "--variables", "sales", "-o", "t.csv").status == 0
    table = pd.read_csv("t.csv")
    assert_allclose(table.sales, ra.solve(**BASE | dict(points.drop(columns="acquisition"))).sales)
    assert table.price.tolist() == points.price.tolist() and "sample" not in table
    held = dict(price=12, acquisition="linear")
    borders = ra.boundaries(ra.open_atlas("c"), "c", "N", at=dict(acquisition="linear"))
    assert borders.equals(ra.boundaries(ra.Sweep(**STUDY | held), "c", "N")) and len(borders)
    assert cli("map", "c", "--x", "c", "--y", "p", "--variable", "profit", "-o", "m.png").status == 0
    edited = ra.open_atlas("c").assign_coords(effort_scale=1.0)
    with pytest.raises(ValueError, match="no longer gives"):
        ra.strategy_map(edited, "c", "N")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (dict(samples=0), "whole number from 1"),
        (dict(samples=2.5), "whole number"),
        (dict(samples="1,000"), "thousands separator"),
        (dict(samples=2e9), "to 1,000,000,000"),
        (dict(samples=True), "not numeric"),
        (dict(samples=9, seed=-1), "seed = -1"),
        (dict(seed=1), "seed needs samples"),
        (dict(samples=9, define=dict(sample=1)), "taken"),
        (dict(samples=9, demand_low=[30, 40]), "must be at most"),
        (dict(samples=9, sites=dict(a=dict(seed=1))), "belongs to all"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(ValueError, match=words):
        ra.Sweep(**STUDY | change)


def test_one_case_takes_no_samples():
    with pytest.raises(ValueError, match="Use Sweep"):
        ra.solve(**BASE, samples=10)
    with pytest.raises(ValueError, match="needs an axis"):
        ra.Sweep(**BASE, samples=10, periods=3)


def test_indices_of_the_ishigami_function():
    shares = ((np.arange(1000) + 0.5) / 500 - 1).tolist()
    own = dict(x=shares, y=shares, z=shares, f="sin(pi * x) * (1 + 0.1 * (pi * z)**4) + 7 * sin(pi * y)**2")
    first, second, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    indices = ra.sensitivity(ra.Sweep(**BASE, define=own, samples=10**6), "f")
    assert_allclose(indices.first_order, np.array([first, second, 0]) / (first + second + both), atol=2e-3)
    assert_allclose(
        indices.total, np.array([first + both, second, both]) / (first + second + both), atol=2e-3
    )
    assert (indices.total_high - indices.total_low).max() < 0.005


def test_the_intervals_hold_a_grids_exact_indices():
    exact, inside = ra.sensitivity(ra.Sweep(**STUDY)), []
    for seed in range(25):
        found = ra.sensitivity(ra.Sweep(**STUDY, samples=1000, seed=seed))
        assert (found.total_high - found.total_low).max() < 0.12
        inside += [(found[f"{x}_low"] <= exact[x]) & (exact[x] <= found[f"{x}_high"]) for x in exact]
    assert 0.88 < np.mean(inside) < 0.995


@pytest.mark.parametrize("samples", [None, 500])
def test_a_result_without_a_value_is_not_called_unsolved(tmp_path, samples):
    sweep = ra.Sweep(**STUDY, samples=samples, define=dict(margin="profit / offered"))
    sweep.to_zarr(tmp_path / "c", "margin")
    for source in sweep, ra.open_atlas(tmp_path / "c"):
        with pytest.raises(ValueError, match=r"margin has no value in [\d,]+ of .*where\(") as error:
            ra.sensitivity(source, "margin")
        assert "unsolved" not in str(error.value)
    with pytest.raises(ValueError, match="invalid or unsolved"):
        ra.sensitivity(ra.Sweep(**STUDY | dict(demand_low=[0, 30]), samples=samples))


def test_indices_need_all_samples_and_a_result_of_the_spec():
    cube = ra.Sweep(**STUDY, samples=100).to_xarray()
    for source, name, words in [
        (cube.isel(sample=slice(50)), "profit", "whole study"),
        (cube.where(cube.price > 10), "profit", "no value in"),
        (cube.assign(profit=cube.profit / cube.price), "profit", "no longer gives"),
        (cube.assign(own=cube.profit * 2), "own", "Add it with define"),
    ]:
        with pytest.raises(ValueError, match=words):
            ra.sensitivity(source, name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "plane"), [({}, ["reman_cost", "effort_scale"]), (dict(salvage_value="0:12:1", y="N"), None)]
)
def test_the_atlas_of_samples(cli, tmp_path, page, monkeypatch, change, plane):
    from remanatlas.plots.view import View

    views, real = [], View.completed
    monkeypatch.setattr(View, "completed", lambda *given: views.append(real(*given)) or views[-1])
    done = cli("atlas", "grading", "--samples", 4000, *flags(change))
    assert done.status == 0 and ("no sensitivity chart" in done.err) == (plane is None)
    assert (
        views[0].plane == plane
        if plane
        else views[0].plane in (["reman_cost", "supply"], ["effort_scale", "supply"])
    )
    page.goto((tmp_path / "atlas/index.html").as_uri())
    headings = page.locator("h3").all_inner_texts()
    assert (
        headings[0] == "grading_value > 0.05 * profit"
        and "Scenario 4: acquire all, remanufacture all" in headings
    )
    assert page.locator("img[src*=shares]").count() == 11
    assert "reman_cost / price" in page.inner_text(".rules")
    page.set_viewport_size(dict(width=375, height=700))
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert json.loads(ra.open_atlas("atlas/cube.zarr").spec)["samples"] == 4000


@pytest.mark.slow
@pytest.mark.parametrize("samples", [1, 400])
def test_an_atlas_whose_middle_is_invalid(cli, tmp_path, samples):
    study = CORE | dict(supply="0:100:1", reman_cost="0:20:1", demand="uniform", a="0:30:1", b="5:20:1")
    assert cli("atlas", *flags(study), "--x", "c", "--y", "N", "--samples", samples).status == 0
    low, high = re.search(
        r"demand_low\s=\s(\d+), demand_high\s=\s(\d+)", (tmp_path / "atlas/index.html").read_text("utf-8")
    ).groups()
    assert int(low) <= int(high)


def test_intervals_from_a_few_rare_cases_get_a_warning(caplog):
    own = dict(x="0:1:0.001", z="0:1:0.001", y="x > 0.95 and z > 0.97")
    ra.sensitivity(ra.Sweep(**BASE, define=own, samples=5000), "y")
    assert "cannot be trusted" in caplog.text
