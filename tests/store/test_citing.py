"""A cube says what made it, and how to make it again."""

import json
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import remanatlas as ra
from remanatlas.cli import main
from remanatlas.spec.toml_specs import bundled_studies
from remanatlas.store import layout
from remanatlas.store.as_toml import as_toml

FIRM = dict(price=10, reman_cost="1:20:0.5", supply=[30, 5], effort_scale=3)
RELEASED = sorted(Path(__file__).parents[1].glob("cubes/*/*.zarr"))
CASES = {
    "storage": (
        dict(D=12, currency="€"),
        dict(variables="all", dtype="float32", compression="zstd", chunks={"c": 7}),
    ),
    "an axis of its own first": (
        dict(define=dict(size="0.1:2:0.1"), D="12 * size", price=np.geomspace(5, 20, 9)),
        {},
    ),
    "odd names": (
        dict(D=12, sites={'Köln "Süd"': {}, "a.b\\c": dict(price=12), "北": {}}, shipping_cost=1),
        {},
    ),
    "one value on an axis": (dict(D=[12], variants=dict(dear=dict(base_cost=2)), samples=50, seed=3), {}),
    "a table of its own": (dict(demand=stats.rv_histogram(([1, 3, 2], [0, 5, 10, 30]), density=True)()), {}),
}


def made_again(cube, folder, capsys):
    capsys.readouterr()
    assert main(["info", str(cube), "--spec"]) == 0
    (folder / "spec.toml").write_text(capsys.readouterr().out, "utf-8")
    assert main(["sweep", str(folder / "spec.toml"), "-o", str(folder / "again.zarr")]) == 0
    return ra.open_atlas(folder / "again.zarr")


@pytest.mark.parametrize("name", CASES)
def test_the_printed_spec_makes_the_same_cube(name, tmp_path, capsys):
    keys, storage = CASES[name]
    ra.Sweep(**keys | {key: FIRM[key] for key in FIRM if key not in keys}).to_zarr(
        tmp_path / "cube", **storage
    )
    first = ra.open_atlas(tmp_path / "cube")
    again = made_again(tmp_path / "cube", tmp_path, capsys)
    xr.testing.assert_identical(again, first)
    assert 'reman_cost = "1:20:0.5"' in (tmp_path / "spec.toml").read_text("utf-8")


@pytest.mark.parametrize("name", bundled_studies())
def test_every_bundled_study_survives_as_toml(name, tmp_path):
    study = ra.Sweep.from_file(name, define=dict(twice=[1, 2]))._study
    (tmp_path / "spec.toml").write_text(
        as_toml(layout.Layout.choose(study, "all", None, "float64", "lz4")), "utf-8"
    )
    assert ra.Sweep.from_file(tmp_path / "spec.toml")._study.attributes == study.attributes


@pytest.mark.parametrize("cube", RELEASED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_cube_prints_its_own_spec(cube, capsys):
    assert main(["info", str(cube), "--spec"]) == 0
    printed = tomllib.loads(capsys.readouterr().out)
    stored = ra.open_atlas(cube).attrs
    assert printed.pop("title") == stored["title"]
    assert printed.pop("currency", None) == stored.get("currency")
    assert printed.pop("cube")["chunks"] == json.loads(stored["storage"])["chunks"]
    assert [*printed] == [*json.loads(stored["spec"])]


def test_flags_override_the_cube_table(tmp_path):
    spec = 'p = 10\nc = "1:9:1"\nN = 30\nm = 3\nD = 9\n[cube]\ndtype = "float32"\nvariables = ["sales"]\n'
    (tmp_path / "spec.toml").write_text(spec + "chunks = { c = 2 }\n")
    command = ["sweep", str(tmp_path / "spec.toml"), "--overwrite", "-o", str(tmp_path / "cube")]
    assert main([*command, "--dtype", "float64", "--c", "5", "--N", "1,2"]) == 0
    cube = ra.open_atlas(tmp_path / "cube")
    assert ([*cube], cube.sales.dtype) == (["scenario", "sales"], np.float64)
    (tmp_path / "spec.toml").write_text(spec + "price = 3\n")
    assert main(command) == 2


def test_a_cube_keeps_its_currency_and_the_libraries_of_each_run(tmp_path, monkeypatch, capsys):
    path = tmp_path / "cube"
    ra.Sweep(**FIRM, D=12, currency="IDR").to_zarr(path)
    attributes = ra.open_atlas(path).attrs
    assert attributes["currency"] == "IDR"
    assert f"numba {numba.__version__}" in attributes["remanatlas_libraries"]

    monkeypatch.setattr(layout, "libraries", lambda: "numba 99")
    assert main(["verify", str(path)]) == 0
    (path / "profit/c/0/0").unlink()
    assert main(["verify", str(path), "--repair"]) == 0
    assert main(["info", str(path)]) == 0
    printed = capsys.readouterr().out
    assert f"{attributes['remanatlas_libraries']}; numba 99\n" in printed
    assert " IDR\n" in printed


def test_the_citation_names_this_release():
    text = (Path(__file__).parents[2] / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {ra.__version__}\n" in text
