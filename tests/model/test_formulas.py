"""Formulas, and the names that `define` adds."""

import json
import weakref

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import remanatlas as ra
from remanatlas.errors import InputError
from remanatlas.spec.formulas.definitions import Formulas
from remanatlas.spec.formulas.syntax import Formula
from support import BASE, CORE, flags

TIED = CORE | dict(demand="normal", demand_mean=[10, 20], demand_sd="cv * demand_mean")
TIED |= dict(define=dict(cv="0.1:0.5:0.1", co2="45 * sales - 0.8 * acquired", margin="p - c / 2"))


def test_formulas_against_numpy():
    cube = ra.Sweep(**TIED).to_xarray("all").compute()
    mean, cv = np.array([[10], [20]]), np.arange(1, 6) / 10
    plan = ra.solve(**CORE, demand="normal", demand_mean=mean, demand_sd=cv * mean)
    assert cube.profit.dims == ("demand_mean", "cv")
    assert_array_equal(cube.profit, plan.profit)
    assert_array_equal(cube.co2, 45 * plan.sales - 0.8 * plan.acquired)
    assert (cube.margin == 7.5).all()
    x = np.array([0.3, 2.5, 9])
    text = "-x ** 2 + min(x, 2, 1.5) / sqrt(x) - max(floor(x), abs(-1)) * exp(log(x) / ceil(x)) + base_cost"
    expected = (
        -(x**2)
        + np.minimum(x, 1.5) / np.sqrt(x)
        - np.maximum(np.floor(x), 1) * np.exp(np.log(x) / np.ceil(x))
    )
    assert_array_equal(ra.solve(**BASE, define=dict(x=x, y=text)).y, expected)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (dict(price="c.real"), "attribute real"),
        (dict(price="__import__('os').getcwd()"), "price = .* calls"),
        (dict(price="tan(c)"), "calls 'tan'.*where"),
        (dict(price="where(c > 1, 2)"), "wrong number of arguments"),
        (dict(price="(c > 1) & (N > 2)"), "Write and"),
        (dict(price="c = 5"), "Compare with =="),
        (dict(price="c in N"), "holds"),
        (dict(price="10 * (demand == 'unifrom')"), "never 'unifrom'. Did you mean uniform"),
        (dict(price="10 * (supply == 'high')"), "supply is no choice"),
        (dict(price="10 * demand"), "names the choice demand"),
        (dict(price="2 * reman_cots"), "names reman_cots.*Did you mean reman_cost"),
        (dict(price="capacity"), "names capacity, which is unknown or not given"),
        (dict(price="2 * c", reman_cost="p / 2"), "circle: .*price"),
        (dict(price="profit / 2"), "uses the result profit"),
        (dict(price="c" + " + 1" * 300), "longer than 1,000"),
        (dict(price="-" * 60 + "c"), "50 operations deep"),
        (dict(price="9 ** 9 ** 9"), "price = .* overflows"),
        (dict(price="exp(1000 * c)"), "price = .* overflows"),
        (dict(define=dict(x="exp(1000 * c)")), "x = .* overflows"),
        (dict(price="c ^ 2"), r"Write a power with \*\*"),
        (dict(price="c if N else 1"), "holds"),
        (dict(price="5-100"), "not numeric"),
        (dict(price="c - 6"), "gives -1, which is out of range"),
        (dict(define=dict(Profit=1)), "Profit, since that name is taken"),
        (dict(define={"a/b": 1}), "cannot add 'a/b'"),
        (dict(define="cv"), "takes a table"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(ValueError, match=words):
        ra.solve(**BASE | change)
    with pytest.raises(ValueError, match=words):
        ra.Sweep(**BASE | change | dict(supply=[10, 20]))


PIECES = [
    *"+-*/()., ^[]<=:'\\\n\0éx9",
    "**",
    "p",
    "min(",
    "exp(",
    "where(",
    "==",
    " and ",
    "not ",
    "1e308",
    "0",
    "lambda",
    "if",
    "1j",
    "True",
    "...",
]


@settings(max_examples=1500)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_gives_a_value_or_a_clear_refusal(text):
    try:
        value = Formula.parse("y", text, ["price", "x"])(dict(price=np.array([0.0, 2.0]), x=-1.0))
    except InputError as error:
        assert str(error).startswith("y = ")
    else:
        assert value.dtype == float and not np.isinf(value).any()


X = [-2.0, 0.0, 0.5, 3.0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x < 0.5", [1, 1, 0, 0]),
        ("x <= 0.5", [1, 1, 1, 0]),
        ("(x > 0) + (x >= 0) + 4 * (x == 3) + 8 * (x != 0)", [8, 1, 10, 14]),
        ("0 <= x < 3", [0, 1, 1, 0]),
        ("not x", [0, 1, 0, 0]),
        ("x < 0 or x > 1 and not x > 5", [1, 0, 0, 1]),
        ("sqrt(x) > 1", [np.nan, 0, 0, 1]),
        ("not sqrt(x) > 1", [np.nan, 1, 1, 0]),
        ("x > 0 and sqrt(x) > 1", [0, 0, 0, 1]),
        ("x < 0 or sqrt(x) > 1", [1, 0, 0, 1]),
        ("x < 1 and sqrt(x) < 1", [np.nan, 1, 1, 0]),
        ("where(x == 0, 7, 3 / x)", [-1.5, 7, 6, 1]),
        ("where(sqrt(x), 1, 2)", [np.nan, 2, 1, 1]),
        ("sin(pi * x) + 2 * cos(pi * x)", [2, 2, 1, -2]),
        ("x * (demand == 'uniform') + (quality != 'uniform') + (scenario == 2)", [-1, 1, 1.5, 4]),
    ],
)
def test_logic_and_waves(text, expected):
    assert_allclose(ra.solve(**BASE, define=dict(x=X, y=text)).y, expected, atol=1e-14)


def test_a_program_keeps_its_own_pi_and_where(tmp_path):
    own = dict(pi=[2, 3], where=5, sin="pi * where", seed=1, samples="sin + seed")
    ra.Sweep(**BASE, define=own).to_zarr(tmp_path / "c", "samples")
    cube = ra.open_atlas(tmp_path / "c")
    assert (cube["samples"].values.tolist(), cube.remanatlas_format) == ([11, 16], 2)


def test_formulas_tell_options_and_members_apart(cli):
    study = BASE | dict(acquisition=["linear", "sqrt"], price="where(acquisition == 'sqrt', 12, 10)")
    ra.Sweep(**study, define=dict(full="scenario == 2 and offered >= 9")).to_zarr("c", "profit,full")
    cube = ra.open_atlas("c")
    assert_allclose(cube.profit, [33.75, ra.solve(**BASE | dict(acquisition="sqrt", price=12)).profit])
    assert (cube.remanatlas_format, cli("verify", "c").status) == (3, 0)
    zarr.open_array("c/full")[1] = 1 - cube.full.values[1]
    assert cli("verify", "c").status == 1
    sites = dict(sites=dict(north={}, south={}), price="10 + 2 * (site == 'south')")
    assert_allclose(ra.solve(**BASE | sites).profit, ra.solve(**BASE | dict(price=[10, 12])).profit)


def test_cells_outside_the_domain_are_invalid(cli):
    study = BASE | dict(supply="10:50:10", reman_cost="abs(N - 30) - 5", define=dict(gain="profit / c"))
    ra.Sweep(**study).to_zarr("c.zarr", "profit,gain")
    cube = ra.open_atlas("c.zarr")
    assert (cube.scenario == 254).values.tolist() == cube.gain.isnull().values.tolist() == [0, 0, 1, 0, 0]
    assert cli("verify", "c.zarr").status == 0
    zarr.open_array("c.zarr/gain")[0] *= 1 + 1e-6
    assert cli("verify", "c.zarr").status == 1


def test_cubes_specs_and_flags(cli, tmp_path):
    defined = [word for name, text in TIED["define"].items() for word in ("--define", f"{name}={text}")]
    assert (
        cli(
            "sweep", *flags({k: v for k, v in TIED.items() if k != "define"}), *defined, "-o", "c.zarr"
        ).status
        == 0
    )
    cube = ra.open_atlas("c.zarr", ["co2"])
    assert cube.remanatlas_format == 2
    xr.testing.assert_equal(cube.co2, ra.Sweep(**TIED).to_xarray("co2").co2)
    assert ra.Sweep(**json.loads(cube.spec)).to_xarray().spec == cube.spec
    assert cli("export", "c.zarr", "--at", "cv=0.3", "--variables", "co2", "-o", "t.csv").status == 0
    assert_allclose(pd.read_csv("t.csv").co2, cube.co2.sel(cv=0.3))
    assert (
        cli("map", "c.zarr", "--x", "cv", "--y", "demand_mean", "--variable", "co2", "-o", "m.png").status
        == 0
    )

    (tmp_path / "s.toml").write_text(
        'p = 10\nc = "k * p"\nN = 30\nm = 5\nD = 20\n[define]\nk = 0.5\ntax = "profit / 4"'
    )
    (tmp_path / "cases.csv").write_text("supply,k\n10,0.5\n10,1\n")
    assert cli("solve", "s.toml", "--table", "cases.csv", "-o", "plans.csv").status == 0
    assert_allclose(pd.read_csv("plans.csv").tax, ra.solve(p=10, c=[5, 10], N=10, m=5, D=20).profit / 4)
    assert json.loads(cli("solve", "s.toml", "--define", "k=1", "--N", 10, "--json").out)[
        "tax"
    ] == pytest.approx(3.125)


def test_stability_follows_the_ties(cli):
    case = BASE | dict(reman_cost="k * price", define=dict(k=0.5))
    intervals = ra.stability(**case)
    assert "reman_cost" not in intervals
    assert intervals["k"] == (0, pytest.approx(4 / 7, rel=1e-10))
    assert ra.solve(
        **case | dict(price=intervals["price"][1] * np.array([1 - 1e-9, 1 + 1e-9]))
    ).scenario.tolist() == [2, 1]
    assert (
        "\n  k " in cli("solve", *flags(BASE | dict(reman_cost="k*p")), "--define", "k=0.5", "--explain").out
    )


def test_a_long_chain_keeps_only_what_is_still_needed():
    chain = {f"x{k}": f"x{k - 1} + 1" for k in range(1, 150)} | dict(x0="price * supply")
    formulas, alive = Formulas.parse(dict(price=1, supply=1) | chain, chain, False), []
    for _, value in formulas.in_turn(["x149"], dict(price=np.ones((3, 1)), supply=np.ones(4))):
        alive = [reference for reference in alive if reference() is not None] + [weakref.ref(value)]
        assert len(alive) <= 2
    assert (value == 150).all()
