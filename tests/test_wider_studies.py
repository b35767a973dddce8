"""The wider model in plans, tables, cubes, maps and words."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import remanatlas as ra
from support import BASE, CORE, OUTLETS, SMALL, flags

PLANE = BASE | OUTLETS | dict(reman_cost="2:20:1", refurbish_price="0:9:0.5")


def test_all_grows_only_with_a_key():
    plain = list(ra.solve(**BASE))
    assert (len(plain), plain[-1]) == (16, "shadow_demand")
    assert list(ra.solve(**BASE, given_effort=1)) == [*plain, "regret"]
    assert list(ra.solve(**BASE, reuse_price=1))[16:] == [
        "reused",
        "refurbished",
        "scrapped",
        "routes",
        "threshold_low",
    ]


def test_a_table_of_cases(cli, tmp_path):
    (tmp_path / "t.csv").write_text("site,capacity,regret\nnorth,6,none\nsouth,,none\n")
    table = pd.read_csv(io.StringIO(cli("solve", "--table", "t.csv", *flags(BASE)).out))
    assert table.offered.tolist() == pytest.approx([6, 9])
    assert table.shadow_capacity.tolist() == pytest.approx([2.3584112, 0])
    assert table.regret.tolist() == ["none", "none"]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_cubes(cli, tmp_path, dtype):
    study = PLANE | dict(capacity=[4, 40], risk_level=0.5, given_effort=1.5, salvage_value=[1, 11])
    ra.Sweep(**study).to_zarr("c.zarr", "all,grading_value", dtype=dtype)
    cube = xr.open_zarr("c.zarr")
    assert (cube.remanatlas_format, cube.routes.dtype) == (2, np.uint8)
    assert (
        dict(zip(cube.routes.flag_values, cube.routes.flag_meanings.split(), strict=True))[11]
        == "remanufacture_reuse_scrap"
    )
    assert (cube.routes.sel(salvage_value=11) == 254).all()
    assert cli("verify", "c.zarr").status == 0
    assert cli("export", "c.zarr", "--variables", "all", "-o", "c.nc").status == 0
    assert xr.open_dataset("c.nc").routes.equals(cube.routes)
    assert ra.sensitivity(ra.open_atlas("c.zarr").sel(salvage_value=1), "regret").total.sum() >= 1
    with pytest.raises(ValueError, match="routes is a label"):
        ra.sensitivity(cube, "routes")


@pytest.mark.parametrize(
    ("change", "variables", "number"),
    [
        ({}, "all", 1),
        ({}, "routes", 2),
        (dict(acquisition="power", acquisition_exponent=[1, 2]), "profit", 2),
    ],
)
def test_a_cube_has_the_oldest_format_that_holds_it(tmp_path, change, variables, number):
    ra.Sweep(**SMALL | change).to_zarr(tmp_path / "c", variables)
    assert json.loads((tmp_path / "c/zarr.json").read_text())["attributes"]["remanatlas_format"] == number


@pytest.mark.slow
def test_routes_have_exact_borders_and_a_legend_in_words():
    sweep = ra.Sweep(**PLANE)
    borders = ra.boundaries(sweep, "reman_cost", "refurbish_price", variable="routes")
    starts = borders[(borders.routes_a ^ borders.routes_b) == 4]
    assert len(starts) > 10
    for point in starts.iloc[2:-2].itertuples():
        near = dict(
            reman_cost=point.reman_cost,
            refurbish_price=point.refurbish_price * np.array([1 - 1e-8, 1 + 1e-8]),
        )
        assert (ra.solve(**PLANE | near).routes & 4).tolist() == [0, 4]
    ax = ra.strategy_map(sweep, "c", "refurbish_price", Figure().add_subplot(), variable="routes")
    assert "15: remanufacture, reuse, refurbish, scrap" in [
        " ".join(text.get_text().split()) for text in ax.get_legend().get_texts()
    ]


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (dict(reuse_price=8, reuse_cost=20), "Reuse those with wear up to 0.153, remanufacture the rest."),
        (
            OUTLETS | dict(reman_cost=10, scrap_value=0.5),
            "up to 0.0262497, remanufacture up to 0.579168, refurbish up to 0.875, scrap the rest.",
        ),
        (
            dict(
                quality="empirical",
                quality_data=[0.1, 0.5, 0.9],
                effort_scale=0.1,
                capacity=4,
                reuse_price=8,
                reuse_cost=20,
            ),
            "Reuse those with wear up to 0.1, remanufacture 40% of those with wear 0.5, scrap the rest.",
        ),
    ],
)
def test_the_sorting_rule(cli, change, rule):
    assert rule in " ".join(cli("solve", *flags(BASE | change)).out.split())


def test_the_range_in_which_a_plan_loses_little(cli):
    case = CORE | dict(demand="normal", demand_mean=10, demand_sd=4, risk_level=0.5)
    best, text = ra.solve(**case), cli("solve", *flags(case), "--explain").out
    rows = re.findall(
        r"^  (\w+) +[\d.]+ +([\d.]+) +([\d.]+)$",
        text.split("Scenario 2 holds")[0].split("Scenario 1 holds")[0],
        re.M,
    )
    assert len(rows) >= 6
    for name, *ends in rows:
        for end in {*map(float, ends)} - {0, 1}:
            kept = ra.solve(**case | {name: end}, given_effort=best.effort, given_offered=best.offered)
            assert kept.regret / (kept.regret + kept.tail_profit) == pytest.approx(0.01, rel=1e-3)


@pytest.mark.slow
def test_the_phone_atlas_shows_routes_and_regret(cli, tmp_path):
    assert cli("atlas", "phones", "--capacity", 700, "--given-effort", 45).status == 0
    page = (tmp_path / "atlas/index.html").read_text("utf-8")
    assert all(words in page for words in ("maps/routes.png", "maps/regret.png", "synthetic"))
    assert 15 in ra.open_atlas("atlas/cube.zarr", "routes").routes.values
