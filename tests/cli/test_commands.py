"""The command line: its output, its messages and its exit statuses."""

import json
import sys

import pandas as pd
import pytest
import xarray as xr

import remanatlas as ra
from remanatlas.cli.commands import COMMANDS
from support import BASE, SMALL, flags, run_python

PLANE = ["cube.zarr", "--x", "c", "--y", "N"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        cli(command, "--help")
    assert f"Example: remanatlas {command}" in capsys.readouterr().out


def test_help_imports_no_heavy_library():
    assert run_python("import sys, remanatlas.cli; print('numpy' in sys.modules)") == "False"


def test_solve_as_json(cli):
    done = cli("solve", *flags(BASE), "--scrap-value", "-1e-1", "--json")
    assert json.loads(done.out) == dict(ra.solve(**BASE, scrap_value=-0.1))


def test_flags_override_a_spec(cli):
    done = cli(
        "solve", "paper", "--c", 5, "--N", 30, "--m_acq", 5, "--a", 0, "--variables", "offered", "--json"
    )
    assert json.loads(done.out) == {"offered": pytest.approx(9)}


def test_explain(cli):
    words = " ".join(cli("solve", *flags(BASE), "--explain").out.split())
    assert "Pay 1.5 a core to acquire 9 cores" in words
    # By the envelope theorem, the elasticity to a price or cost is its share of profit: 22.5 / 33.75.
    assert "reman_cost 5 0 5.71429 (1) -0.667" in words
    assert "shadow_acquired 0.5" in words


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", *flags(BASE), "--prize", 1], "Did you mean --price"),
        (["solve", *flags(BASE), "--p", 1], "price is given twice"),
        (["solve", *flags(SMALL)], "several values for reman_cost"),
        (["solve", *flags(BASE | dict(price="nan"))], "price = nan"),
        (["solve", *flags(BASE), "--notes", "skip"], "go with --table"),
        (["atlas", "papr"], "no spec file 'papr'"),
        (["atlas", "--c", "1,2", "--N", 5, "--m", 5, "--D", 20], "Missing price"),
        (["atlas", "--x", "price"], "not an axis"),
        (["atlas", "-o", "s3://bucket/atlas"], "local folder"),
        (["sweep", "paper"], "required: -o"),
        (["sweep", "paper", "-o", "x", "--chunks", "N=0"], "chunk length"),
        (["sweep", "paper", "-o", "nonsense://x"], "Cannot use the URL"),
        (["info", "."], "is not a remanatlas cube"),
        (["verify", "nowhere"], "is not a remanatlas cube"),
        (["map", *PLANE, "-o", "m.png"], "Give a value for effort_scale"),
        (["map", *PLANE, "--at", "m=3", "-o", "m.png"], "Use the nearest, 1 or 2"),
        (["map", *PLANE, "--at", "m", "-o", "m.png"], "Cannot read --at"),
        (["map", *PLANE, "--at", "m=1", "c=5", "-o", "m.png"], "one role"),
        (["map", *PLANE, "--at", "m=1", "--variable", "all", "-o", "m.png"], "Name one result"),
        (["map", *PLANE, "-o", "m.gif"], ".png, .svg, .pdf"),
        (["export", "cube.zarr", "-o", "taken.csv"], "--overwrite"),
        (["view", "cube.zarr", "--port", "70000"], "--port"),
        (["plot"], "invalid choice"),
    ],
)
def test_bad_input_gets_one_line_and_no_work(cli, cube, tmp_path, arguments, message):
    (tmp_path / "taken.csv").write_text("mine")
    refused = cli(*arguments)
    assert (refused.status, refused.out, refused.err.count("\n")) == (2, "", 1)
    assert message in refused.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cube.zarr", "taken.csv"]


def test_paper(cli, tmp_path):
    done = cli("paper")
    assert (done.status, "1.17801 (1.17801)" in done.out) == (0, True)
    assert len(list((tmp_path / "paper").iterdir())) == 6
    assert cli("paper").status == 2


def test_paper_fails_on_a_mismatch(cli, monkeypatch):
    from remanatlas.plots import paper

    monkeypatch.setitem(paper.TABLE_CASES, 7, paper.TABLE_CASES[7] | dict(price=10.01))
    monkeypatch.setattr(paper, "FIGURES", {})
    assert cli("paper").status == 1


@pytest.mark.parametrize("at", [{}, dict(supply=30), dict(supply=30, reman_cost=5, effort_scale=5)])
@pytest.mark.parametrize("name", ["x.csv", "x.parquet", "x.nc"])
def test_export(cli, cube, monkeypatch, name, at):
    monkeypatch.setattr("remanatlas.store.export.SLAB_POINTS", 200)
    held = [part for axis, value in at.items() for part in ("--at", f"{axis}={value}")]
    assert cli("export", *held, cube, "--variables", "scenario,profit,sales", "-o", name).status == 0
    expected = ra.open_atlas(cube, "sales")[["scenario", "profit", "sales"]].sel(at).compute()
    if name.endswith(".nc"):
        xr.testing.assert_equal(xr.load_dataset(name, engine="h5netcdf"), expected)
        return
    table = pd.read_csv(name, dtype=str).map(float) if name.endswith(".csv") else pd.read_parquet(name)
    for column in ("scenario", "profit", "sales", "supply", "reman_cost", "price"):
        assert (
            table[column].tolist() == expected[column].broadcast_like(expected.profit).values.ravel().tolist()
        )


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("pyarrow.parquet", ["export", "cube.zarr", "-o", "x.parquet"], "parquet"),
        ("h5netcdf", ["export", "cube.zarr", "-o", "x.nc"], "netcdf"),
        ("s3fs", ["info", "s3://bucket/cube"], "s3"),
        ("distributed", ["verify", "cube.zarr", "--scheduler", "tcp://127.0.0.1:1"], "cluster"),
    ],
)
def test_a_missing_extra_is_named(cli, cube, monkeypatch, module, arguments, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"remanatlas[{extra}]" in cli(*arguments).err


@pytest.mark.parametrize("flag", ["--quantity", "--holding-cost", "--demand-min", "--q", "--shipping_cost"])
def test_only_a_likely_misspelling_gets_a_suggestion(cli, flag):
    assert "Did you mean" not in cli("solve", *flags(BASE), flag, 1).err


def test_a_grade_that_is_taken_in_part_is_said_so(cli):
    case = dict(p=10, c=8, N=10, m=0.1, quality="empirical", quality_data=[0.25, 0.75])
    assert "up to 0.25, remanufacture 40% of those with wear 0.75, scrap the rest" in " ".join(
        cli("solve", *flags(case), "--D", 7).out.split()
    )
    assert "those with wear up to 0.25" in " ".join(cli("solve", *flags(case), "--D", 5).out.split())
