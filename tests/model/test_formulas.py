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
from remanatlas.model.definitions import Formulas
from remanatlas.model.formulas import Formula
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
        (dict(price="sin(c)"), "calls 'sin'"),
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
