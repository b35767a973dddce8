"""Parameters, axes and spec files: what is accepted, and what is said about the rest."""

import pickle

import numpy as np
import pandas as pd
import pytest

import remanatlas as ra
from remanatlas.model.spec import bundled_studies
from support import BASE, CORE

EMPIRICAL = CORE | dict(demand="empirical")
SPEC = 'title = "Größe"\np = 10\nc = "1:3:1"\nN = 30\nm_acq = 5\nD = 20\n'


def axis(value):
    return ra.Sweep(**BASE | dict(supply=value)).to_xarray().supply.values.tolist()


def test_public_names():
    names = {"solve", "Sweep", "open_atlas", "strategy_map", "boundaries", "stability", "sensitivity"}
    assert set(ra.__all__) == names
    assert all(getattr(ra, name).__doc__ for name in names)


def test_symbols_stand_for_names():
    assert ra.solve(p=10, c=5, N=30, m_acq=5, demand="uniform", a=0, b=20) == ra.solve(**BASE)


def test_arrays_broadcast():
    plan = ra.solve(
        **BASE | dict(reman_cost=[[5], [10]], supply=pd.Series([10, 30, 50]), base_cost=np.zeros((4, 1, 1)))
    )
    assert plan.profit.shape == (4, 2, 3)
    assert plan.profit[3, 1, 1] == ra.solve(**BASE | dict(reman_cost=10)).profit
    assert ra.solve(**BASE | dict(supply=[])).profit.shape == (0,)


@pytest.mark.parametrize("change", [{}, dict(base_cost=1)])
def test_threads_change_no_answer(monkeypatch, change):
    case = BASE | change | dict(reman_cost=np.linspace(1, 20, 701)[:, None], supply=np.linspace(5, 100, 1003))
    profits = []
    for threads in (1, 3):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        profits.append(ra.solve(**case, variables="profit").profit)
    assert np.array_equal(*profits)


def test_a_plan_is_a_mapping_that_survives_pickling():
    plan = ra.solve(**BASE, variables="offered")
    assert dict(pickle.loads(pickle.dumps(plan))) == {"offered": pytest.approx(9)}
    with pytest.raises(AttributeError, match="variables="):
        _ = plan.profit


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (BASE | dict(prize=1), "Did you mean price"),
        (BASE | dict(n=1), "Did you mean N"),
        (BASE | dict(p=10), "price is given twice"),
        (CORE, "Missing demand_size"),
        (BASE | dict(demand_size=3), "demand_size does not apply to uniform demand"),
        (CORE | dict(D=3, salvage_value=1), "salvage_value does not apply to fixed demand"),
        (BASE | dict(demand_width=3), "demand_high and demand_width"),
        (BASE | dict(demand="unifrom"), "Did you mean uniform"),
        (BASE | dict(price=-1), "price = -1 is out of range"),
        (BASE | dict(price=[1, np.nan]), r"price = nan \(at index 1\)"),
        (BASE | dict(supply=np.inf), "supply = inf"),
        (BASE | dict(supply=np.r_[np.ones(100_000), -1]), r"at index 100000"),
        (BASE | dict(supply=1e40), "supported magnitudes"),
        (BASE | dict(supply=[0, 1e-40]), "supported magnitudes"),
        (BASE | dict(effort_scale=0), "more than 0"),
        (BASE | dict(price=True), "not numeric"),
        (BASE | dict(price="ten"), "not numeric"),
        (BASE | dict(price=1j), "not numeric"),
        (BASE | dict(price=[1, 2], supply=[1, 2, 3]), "do not broadcast"),
        (BASE | dict(demand_low=30), "demand_low = 30 must be at most demand_high = 20"),
        (BASE | dict(salvage_value=11), "must be at most price"),
        (BASE | dict(acquisition="power", acquisition_exponent=2), "at most 1"),
        (CORE | dict(demand="gamma", demand_mean=0, demand_sd=1), "100 times demand_mean"),
        (BASE | dict(variables=["proft"]), "Did you mean profit"),
        (EMPIRICAL | dict(demand_data=[]), "has 0 values"),
        (EMPIRICAL | dict(demand_data=[1, np.nan]), "nan at index 1"),
        (EMPIRICAL | dict(demand_data=[1, 2], demand_weights=[1]), "Give one each"),
        (EMPIRICAL | dict(demand_data=[1, 2], demand_weights=[0, 0]), "all zero"),
        (EMPIRICAL | dict(demand_data=[1], demand_column="x"), "only when demand_data names a file"),
        (BASE | dict(quality="empirical", quality_data=[1], quality_best=1), "go together"),
    ],
)
def test_bad_cases_are_named(case, message):
    with pytest.raises(ValueError, match=message):
        ra.solve(**case)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("0,5", [0, 5]),
        ("0.1:0.7:0.2", [0.1, 0.3, 0.5, 0.7]),
        ("1:2.1:0.5", [1, 1.5, 2]),
        ("3:1:-1", [3, 2, 1]),
        ("1e-9:3e-9:1e-9", [1e-9, 2e-9, 3e-9]),
        (dict(start=0, stop=0.3, num=4), [0, 0.1, 0.2, 0.3]),
        (dict(start=0.001, stop=10, num=5, log=True), [0.001, 0.01, 0.1, 1, 10]),
        (range(2, 5), [2, 3, 4]),
        ([7], [7]),
    ],
)
def test_axes(value, expected):
    assert axis(value) == expected


def test_generated_coordinates_are_the_decimals_people_type():
    assert axis("5:100:0.05") == [float(f"{k // 100}.{k % 100:02}") for k in range(500, 10_001, 5)]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([], "is empty"),
        ("5:1:1", "is empty"),
        ("1:5:0", "step of zero"),
        ("10,000", "thousands separator"),
        ("1:5", "start:stop:step"),
        ("1:inf:1", "finite"),
        ([1, 2, 1], "repeats 1"),
        ([[1, 2]], "flat list"),
        ("0:1:1e-15", "the limit is"),
        (range(10**12), "the limit is"),
        (dict(start=0, stop=1, num=3, log=True), "above 0"),
        (dict(start=0, stop=1, points=3), "Give start, stop"),
        (30, "needs an axis"),
    ],
)
def test_bad_axes_are_named(value, message):
    with pytest.raises(ValueError, match=message):
        axis(value)


def test_grids_that_are_too_large_or_wholly_invalid_are_refused():
    with pytest.raises(ValueError, match="1,000,000,000,000,000 points"):
        ra.Sweep(
            **BASE
            | dict.fromkeys(["price", "supply", "reman_cost", "effort_scale", "demand_high"], "1:1000:1")
        )
    with pytest.raises(ValueError, match="must be at most demand_high"):
        ra.Sweep(**BASE | dict(demand_low=[30, 40]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_spec_files_saved_on_windows(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(SPEC, encoding, newline="\r\n")
    cube = ra.Sweep.from_file(tmp_path / "s.toml").to_xarray()
    assert (cube.title, cube.reman_cost.values.tolist()) == ("Größe", [1, 2, 3])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("base_cost = 1:2:1", "not valid TOML.*line 7"),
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
    expected = ra.solve(**EMPIRICAL | dict(reman_cost=[1, 2, 3], demand_data=[4, 8])).sales
    assert ra.open_atlas(tmp_path / "cube", "all").sales.values.tolist() == expected.tolist()


def test_an_override_drops_the_keys_that_it_makes_pointless():
    assert "demand_width" not in ra.Sweep.from_file("paper", b=30).to_xarray().coords
    assert "demand_low" not in ra.Sweep.from_file("paper", demand="poisson", demand_mean=9).to_xarray().coords


def test_bundled_studies(cli, capsys):
    sizes = {name: ra.Sweep.from_file(name).to_xarray().scenario.size for name in bundled_studies()}
    assert sizes["paper"] == 14_485_620
    assert np.unique(ra.Sweep.from_file("fixed-demand").to_xarray().scenario).tolist() == [*range(1, 9)]
    with pytest.raises(SystemExit):
        cli("sweep", "--help")
    shown = "".join(capsys.readouterr().out.split())
    assert all(name in shown for name in sizes)
