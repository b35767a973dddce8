"""Spec files, and the bundled studies."""

import numpy as np
import pytest

import remanatlas as ra
from remanatlas.spec.toml_specs import bundled_studies
from support import CORE

SPEC = 'title = "Größe"\np = 10\nc = "1:3:1"\nN = 30\nm_acq = 5\nD = 20\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_spec_files_saved_on_windows(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(SPEC, encoding, newline="\r\n")
    cube = ra.Sweep.from_file(tmp_path / "s.toml").to_xarray()
    assert (cube.title, cube.reman_cost.values.tolist()) == ("Größe", [1, 2, 3])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("base_cost = 1:2:1", "not valid TOML.*line 7"),
        ("base_cost ＝ 1", "fullwidth equals sign"),
        pytest.param("a." * 20_000 + "a = 1", "dotted parts", id="a long key"),
        pytest.param('"a".' * 20_000 + "a = 1", "dotted parts", id="a long quoted key"),
        ("p = 3", "each key once"),
        ("price = 3", "given twice"),
        ('demand_data = "C:\\data\\x.csv"', "single quotes"),
        ("[atlas]\nbase_cost = 1", "Parameters go above"),
    ],
)
def test_bad_specs_are_named(tmp_path, extra, message):
    (tmp_path / "s.toml").write_text(SPEC + extra, "utf-8")
    with pytest.raises(ValueError, match=message):
        ra.Sweep.from_file(tmp_path / "s.toml")


def test_paths_in_a_spec_are_relative_to_it_and_the_cube_embeds_the_data(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "sales.csv").write_text("units\n4\n8\n")
    (tmp_path / "s.toml").write_text(
        SPEC.replace("D = 20", "demand = 'empirical'\ndemand_data = 'own\\sales.csv'"), "utf-8"
    )
    ra.Sweep.from_file(tmp_path / "s.toml").to_zarr(tmp_path / "cube")
    (tmp_path / "own" / "sales.csv").unlink()
    expected = ra.solve(**CORE | dict(demand="empirical", reman_cost=[1, 2, 3], demand_data=[4, 8])).sales
    assert ra.open_atlas(tmp_path / "cube", "all").sales.values.tolist() == expected.tolist()


def test_an_override_drops_the_keys_that_it_makes_pointless():
    assert "demand_width" not in ra.Sweep.from_file("paper", b=30).to_xarray().coords
    assert "demand_low" not in ra.Sweep.from_file("paper", demand="poisson", demand_mean=9).to_xarray().coords


def test_bundled_studies(cli, capsys):
    sizes = {
        name: ra.Sweep.from_file(name).to_xarray().scenario.size
        for name in bundled_studies()
        if not name.endswith(("-today", "-stock"))
    }
    assert sizes["paper"] == 14_485_620
    assert np.unique(ra.Sweep.from_file("fixed-demand").to_xarray().scenario).tolist() == [*range(1, 9)]
    with pytest.raises(SystemExit):
        cli("sweep", "--help")
    shown = "".join(capsys.readouterr().out.split())
    assert all(name in shown for name in sizes)


def test_a_spec_pasted_from_a_web_page(tmp_path):
    pasted = SPEC.replace("p = 10", "p\u00a0=\u202f10\u200b\nscrap_value = −1").replace('"1:3:1"', "“1:3:1”")
    (tmp_path / "s.toml").write_text(pasted.replace("Größe", "a\u00a0“b”"), "utf-8")
    cube = ra.Sweep.from_file(tmp_path / "s.toml").to_xarray()
    assert (cube.title, cube.price, cube.scrap_value, cube.reman_cost.size) == ("a\u00a0“b”", 10, -1, 3)
