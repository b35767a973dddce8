"""Cubes that are damaged, and their repair."""

import re

import numpy as np
import pytest
import zarr

import remanatlas as ra
from support import BASE, OF_ANY_MODEL, SMALL, contents, cube_files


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
@pytest.mark.parametrize("name", [name for name in OF_ANY_MODEL if name != "scenario"])
def test_verify_checks_every_result(cli, name, alone):
    sweep = ra.Sweep(p=10, c=[1, 5], N=[5, 30], m=1, D=20, quality="beta", quality_alpha=2, quality_beta=3)
    sweep.to_zarr("cube", [name] if alone else OF_ANY_MODEL)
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


LINES = dict(washer=dict(reman_hours=2), dryer=dict(price=16, reman_cost=14, reman_hours=4))
WITH_STOCK = {
    "alone": {},
    "products": dict(products=LINES),
    "products in one workshop": dict(products=LINES, workshop_hours=20),
}


def scaled_cube(more, name, factor):
    """A cube whose chunks are whole, but hold a result that is off by a factor."""
    case = dict(p=10, c=[4, 5], N=30, m=5, demand="uniform", a=0, b=20, holding_cost=0.5)
    ra.Sweep(**case, **more).to_zarr("cube")
    array = zarr.open_array(f"cube/{name}", mode="r+")
    array[...] = array[...] * factor


@pytest.mark.parametrize("kind", WITH_STOCK)
@pytest.mark.parametrize(("name", "factor"), [("profit", 1.02), ("profit", 1.001), ("offered", 1.02)])
def test_with_stock_a_result_beyond_the_stated_accuracy_is_a_fault(cli, kind, name, factor):
    scaled_cube(WITH_STOCK[kind], name, factor)
    done = cli("verify", "cube")
    assert done.status == 1 and float(re.search(r"gap: (\S+)", done.out)[1]) > (factor - 1) / 20


@pytest.mark.parametrize("kind", WITH_STOCK)
def test_with_stock_the_true_gap_is_printed_beside_its_allowance(cli, kind):
    scaled_cube(WITH_STOCK[kind], "profit", 1.0002)
    cube, done = ra.open_atlas("cube", "revenue"), cli("verify", "cube")
    totals = cube.sum("product") if "product" in cube.dims else cube
    printed = float(re.search(r"(\S+) of revenue, in profit \(up to 0.0002 passes\)", done.out)[1])
    assert done.status == 0
    assert printed == pytest.approx(float((2e-4 * totals.profit / totals.revenue).max()), rel=0.06)


def test_either_side_of_a_tie_between_keeping_and_salvaging_passes(cli):
    """A second unit waits two periods for a sale of 10, at 5 a period."""
    case = dict(p=10, c=5, N=0, m=5, demand="empirical", demand_data=[1], opening_stock=[5, 6])
    ra.Sweep(**case, holding_cost=5).to_zarr("cube", ["profit", "carried"])
    assert ra.open_atlas("cube").carried.values == pytest.approx([1, 1])
    for carried, status in (2, 0), (3, 1):
        zarr.open_array("cube/carried", mode="r+")[...] = carried
        zarr.open_array("cube/profit", mode="r+")[...] = 10 - 5 * carried
        assert cli("verify", "cube").status == status
