"""Cubes that are damaged, and their repair."""

import numpy as np
import pytest
import zarr

import remanatlas as ra
from remanatlas.model.results import RESULTS
from support import BASE, SMALL, contents, cube_files


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_repair_keeps_what_a_user_added(cli, cube):
    opened = ra.open_atlas(cube)
    opened.assign(tax=opened.profit.compute() / 4)[["tax"]].assign_attrs(note="mine").to_zarr(cube, mode="a")
    (cube / "profit/c/0/0/0").unlink()
    assert cli("verify", cube, "--repair").status == 0
    assert ("tax" in ra.open_atlas(cube), ra.open_atlas(cube).note) == (True, "mine")


def test_a_changed_spec_is_not_believed(cli, cube):
    root = cube / "zarr.json"
    root.write_text(root.read_text().replace(r"price\":10.0", r"price\":18.0"))
    before, refused = contents(cube), cli("verify", cube, "--repair")
    assert (refused.status, "checksum" in refused.err) == (1, True)
    assert contents(cube) == before


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("key", ["profit/c/1/0/2", "scenario/c/0/0/0", "supply/c/0", "price/c"])
@pytest.mark.parametrize(
    "damage", [flip_a_bit, lambda path: path.unlink(), lambda path: path.write_bytes(path.read_bytes()[:9])]
)
def test_verify_finds_and_repairs_damage(cli, cube, key, damage):
    sound = cube_files(cube)
    damage(cube / key)
    found = cli("verify", cube)
    assert (found.status, key in found.out) == (1, True)
    assert cli("verify", cube, "--repair").status == 0
    assert cube_files(cube) == sound


@pytest.mark.parametrize("damage", [flip_a_bit, lambda path: path.unlink()])
def test_commands_name_the_cure_for_a_damaged_cube(cli, cube, damage):
    damage(cube / "scenario/c/0/0/0")
    for command in (
        ["export", cube, "-o", "x.csv"],
        ["map", cube, "--x", "c", "--y", "N", "--at", "m=1", "-o", "x.png"],
    ):
        failed = cli(*command)
        assert (failed.status, "verify --repair" in failed.err) == (1, True)


@pytest.mark.parametrize(
    ("name", "factor"),
    [("effort", 1.00001), ("offered", 0.99999), ("profit", 1.00001), ("scenario", 2), ("profit", np.nan)],
)
def test_verify_finds_wrong_answers_under_a_right_checksum(cli, cube, name, factor):
    zarr.open_array(cube / name)[10, 10, 1] *= factor
    found = cli("verify", cube)
    assert (found.status, "block (1, 1, 1): not optimal" in found.out) == (1, True)


def test_verify_finds_a_consistent_plan_that_is_not_the_best(cli, cube):
    ra.Sweep(**SMALL | dict(price=10.001)).to_zarr("other", "effort,offered")
    ra.Sweep(**SMALL).to_zarr("mine", "effort,offered")
    for name in ("scenario", "effort", "offered"):
        zarr.open_array(f"mine/{name}")[...] = zarr.open_array(f"other/{name}")[...]
    assert "not optimal" in cli("verify", "mine").out


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    "study",
    [
        dict(p=2, c=5, N=[10, 999], m=1, D=5, grading_cost=1, scrap_value=1, acquisition="sqrt")
        | dict(quality="beta", quality_alpha=100, quality_beta=0.1),
        dict(p="0:20:1", c="0:30:1", N="0:40:5", m=[1, 5], D=[0, 20]),
        BASE | dict(price="0:20:1", demand_low=[0, 20, 30], salvage_value=[0, 5], scrap_value=[-1, 3]),
    ],
)
def test_verify_passes_a_sound_cube_without_the_solver(cli, monkeypatch, study, dtype):
    ra.Sweep(**study).to_zarr("cube", "all", dtype=dtype)
    monkeypatch.delattr("remanatlas_kernels.driver.solve")
    done = cli("verify", "cube")
    assert (done.status, "Worst optimality gap" in done.out) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("name", [name for name in RESULTS if name != "scenario"])
def test_verify_checks_every_result(cli, name, alone):
    sweep = ra.Sweep(p=10, c=[1, 5], N=[5, 30], m=1, D=20, quality="beta", quality_alpha=2, quality_beta=3)
    sweep.to_zarr("cube", [name] if alone else RESULTS)
    assert cli("verify", "cube").status == 0
    values = zarr.open_array(f"cube/{name}")
    for point in np.ndindex(2, 2):
        values[point] += 2 if name == "routes" else 1e-4
        assert cli("verify", "cube").status == 1
        assert cli("verify", "cube", "--repair").status == 0


@pytest.mark.parametrize("wrong", [0, 1, 2, 3])
def test_verify_finds_a_limit_that_is_said_not_to_bind(cli, cube, wrong):
    scenario = zarr.open_array(cube / "scenario")
    assert scenario[0, 0, 0] == 4
    scenario[0, 0, 0] = wrong
    assert cli("verify", cube).status == 1
