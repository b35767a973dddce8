"""Products over periods, as a planner uses them: tables in, and tables, maps and cubes out."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose

import remanatlas as ra
from remanatlas.engine.couplings.bundle import Accuracy
from support import CORE, FIXED, flags

SHARED = CORE | dict(holding_cost=0.3, base_hours=1)
LINES = dict(washer=dict(reman_hours=2), dryer=dict(price=16, reman_cost=14, reman_hours=4))
DEMAND = dict(washer=[2, 6, 14], dryer=[3, 3, 8])
TOTAL = 243.0628122
PAIRS = pd.DataFrame(
    [(name, week + 1, x, 20) for name in DEMAND for week, x in enumerate(DEMAND[name])],
    columns=["product", "week", "demand_size", "workshop_hours"],
)
FIRM = SHARED | dict(products=LINES, periods=PAIRS)


@pytest.mark.parametrize(
    "keys",
    [
        dict(periods=PAIRS),
        dict(periods=PAIRS.sort_values(["week", "product"])),
        dict(periods=PAIRS.set_index(["product", "week"])),
        dict(periods=PAIRS.rename(columns=dict(week="period")).to_dict("list")),
        dict(periods=PAIRS.rename(columns=dict(product="Line", week="Week no"))),
        dict(periods=PAIRS.assign(product=PAIRS["product"].str.upper() + " ")),
        dict(periods=PAIRS.drop(columns="week")),
        dict(periods=PAIRS.rename(columns=dict(product="Model")), periods_columns="Model=product"),
        dict(periods=PAIRS[::-1], periods_order="reversed"),
        dict(
            periods=pd.concat([PAIRS.assign(plan="base"), PAIRS.assign(plan="high", demand_size=50)]),
            periods_where="plan=base",
        ),
        dict(periods=DEMAND, workshop_hours=20, products={x: LINES[x] | dict(demand_size=x) for x in LINES}),
        dict(
            periods=3,
            workshop_hours=20,
            products={x: LINES[x] | dict(periods=dict(D=DEMAND[x])) for x in LINES},
        ),
        dict(
            periods=PAIRS.rename(columns=dict(workshop_hours="staff")).assign(staff=2),
            workshop_hours="10 * staff",
        ),
    ],
)
def test_every_way_to_give_the_periods(keys):
    plan = ra.solve(**FIRM | keys).to_xarray()
    assert plan.offered.dims == ("product", "period")
    assert_allclose(plan.total_profit, TOTAL, 1e-8)
    assert_allclose((plan.sales + plan.shortage).sel(product="dryer"), DEMAND["dryer"])


def test_a_table_alone_lists_its_products(tmp_path):
    rows = [
        f"{name},2026,{month},{size + month}" for name, size in (("x", 0), ("y", 5)) for month in range(1, 13)
    ]
    (path := tmp_path / "year.csv").write_text("\n".join(["product,year,month,demand_size", *rows]))
    plan = ra.solve(**CORE, periods=path)
    assert_allclose(plan.sales + plan.shortage, np.arange(1, 13) + np.array([[0], [5]]))
    assert_allclose(ra.solve(**CORE, periods=path, periods_where="product=y").profit, plan.profit[1])


@pytest.mark.parametrize("names", [["a"] * 4, ["old", "old", "new", "new"]])
def test_a_column_that_only_remarks_on_the_product_leaves_one_horizon(names):
    table = pd.DataFrame(dict(product=names, week=[1, 2, 3, 4], demand_size=[1, 2, 3, 4]))
    assert ra.solve(**CORE, periods=table).sales.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (dict(periods=PAIRS[1:]), "3 rows for 'dryer', and 2 for 'washer'"),
        (dict(periods=PAIRS[:3]), "and 0 for 'dryer'"),
        (dict(periods=PAIRS.replace("dryer", "drier")), "no known product.*'drier'"),
        (dict(periods=PAIRS.assign(week=[1, 2, 3, 2, 3, 4])), "out of step.*periods of 'washer'"),
        (dict(periods=PAIRS.assign(week=[1, 2, 4, 1, 2, 4])), "a gap or a step out of order"),
        (
            dict(periods=PAIRS.assign(workshop_hours=[20, 20, 20, 20, 9, 20])),
            "different workshop_hours.*period 2",
        ),
        (dict(periods=PAIRS.assign(discount=[1, 1, 1, 0.9, 0.9, 0.9])), "has its own discount"),
        (dict(discount="where(product == 'dryer', 0.9, 1)"), "has its own discount"),
        (dict(periods=PAIRS.assign(opening_stock=[0, 1, 2] * 2)), "opening_stock cannot change by period"),
        (dict(periods=dict(reman_hours=[1, 2]), demand_size=5), "Every product has its own reman_hours"),
        (dict(periods=201, demand_size=5, workshop_hours=9), "up to 200 periods"),
        (dict(periods=2000, demand_size=5, products={k: {} for k in range(51)}), "limit is 100,000 pairs"),
        (
            dict(periods=2, products=dict(a=dict(periods=dict(D=[1, 2, 3])))),
            "product 'a': Its own table has 3",
        ),
        (
            dict(periods=1, D=1, products=dict(a=dict(periods=dict(workshop_hours=[1])))),
            "cannot have a column",
        ),
        (
            dict(periods=3, products=dict(a=dict(demand_size=[1, 2, 3]))),
            "table of periods, with a column product",
        ),
        (dict(periods_where="week=9"), "no row with week"),
    ],
)
def test_bad_periods(keys, words):
    with pytest.raises(ValueError, match=words):
        ra.solve(**FIRM | keys)


@pytest.fixture
def firm_in_files(cli):
    PAIRS.to_csv("weeks.csv", index=False)
    Path("lines.csv").write_text("product,price,reman_cost,reman_hours\nwasher,,,2\ndryer,16,14,4\n")
    return [*flags(SHARED), "--products", "lines.csv", "--periods", "weeks.csv"]


def test_solve_prints_and_writes_a_row_for_each_pair(cli, firm_in_files):
    done, plan = cli("solve", *firm_in_files, "-o", "plan.csv"), ra.solve(**FIRM)
    assert len(re.findall(r"(?m)^  (washer|dryer) +[123] ", done.out)) == 6
    table = pd.read_csv("plan.csv")
    assert table[["product", "period"]].values.tolist() == PAIRS[["product", "week"]].values.tolist()
    assert_allclose(table[[*plan]].T, [np.ravel(values) for values in plan.values()], 1e-12)
    assert cli("solve", *firm_in_files, "-o", "plan.csv").status == 2
    assert_allclose(json.loads(cli("solve", *firm_in_files, "--json").out)["offered"], plan.offered)


@pytest.mark.parametrize(("more", "rows"), [({}, 1), (dict(periods=4), 4), (dict(given_effort=1), 1)])
def test_solve_writes_any_plan(cli, more, rows):
    done = cli("solve", *flags(FIXED | more), "-o", "plan.csv", "--variables", "effort,profit")
    table = pd.read_csv("plan.csv")
    assert (len(table), [*table.columns[-2:]]) == (rows, ["effort", "profit"])
    assert_allclose(table.profit, ra.solve(**FIXED | more).profit)
    assert f"Wrote the {'given' if 'given_effort' in more else 'best'} plan" in done.err


def test_a_table_of_cases_has_a_row_for_each_pair(cli, firm_in_files):
    Path("cases.csv").write_text("supply\n30\n10\n")
    assert cli("solve", "--table", "cases.csv", *firm_in_files, "-o", "plans.csv").status == 0
    assert_allclose(
        pd.read_csv("plans.csv").offered, ra.solve(**FIRM | dict(supply=[30, 10])).offered.ravel()
    )


@pytest.mark.parametrize(
    "more",
    [
        {},
        dict(periods=PAIRS.assign(workshop_hours=[20, 0, 5] * 2), discount=0.9, opening_stock=2),
        dict(quality="empirical", quality_data=[0.2, 0.5, 0.9], reuse_price=5, reuse_cost=9),
        dict(periods=PAIRS.rename(columns=dict(demand_size="demand_mean")), demand="poisson"),
        dict(holding_cost=None, given_effort=1, given_offered=5),
        dict(
            periods=PAIRS.rename(columns=dict(demand_size="x")),
            demand_size="x",
            define=dict(each="profit / x"),
        ),
    ],
)
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_cube_makes_itself_again_and_is_sound(cli, more, dtype):
    sweep, names = (
        ra.Sweep(**FIRM | dict(supply=[0, 10, 30]) | more),
        ["all", "stock_value", "regret", "routes"],
    )
    sweep.to_zarr("cube", names, dtype=dtype)
    cube = ra.open_atlas("cube").compute()
    assert cube.remanatlas_format == 4 and cube.offered.dims == ("supply", "product", "period")
    xr.testing.assert_equal(cube, ra.Sweep(**json.loads(cube.spec)).to_xarray(names, dtype=dtype))
    one = sweep.to_xarray(dtype=dtype).sel(product="dryer", period=2)
    assert_allclose(one.offered, cube.offered.sel(product="dryer", period=2))
    assert cli("verify", "cube").status == 0


@pytest.mark.parametrize("name", ["offered", "effort", "profit", "total_profit", "hours", "shadow_hours"])
def test_verify_finds_a_wrong_result(cli, name):
    ra.Sweep(**FIRM | dict(supply=[10, 30])).to_zarr("cube", "all")
    zarr.open_array(f"cube/{name}")[1, 1, 2] *= 1.000001 if "profit" in name else 1.01
    assert "not optimal" in cli("verify", "cube").out


def test_verify_does_not_believe_the_search(cli, monkeypatch):
    monkeypatch.setattr(
        "remanatlas.engine.couplings.hours_by_period.EXACT", Accuracy(1e-3, 1e-3, 1e-11, 1e-3)
    )
    ra.Sweep(**FIRM | dict(supply=[10, 30])).to_zarr("cube", "all")
    assert "not optimal" in cli("verify", "cube").out


def test_maps_and_samples():
    sweep = ra.Sweep(**FIRM | dict(supply="5:40:5"))
    ax = ra.strategy_map(sweep, x="period", y="supply", at=dict(product="dryer"))
    assert (ax.get_xlabel(), ax.get_xlim()) == ("Period", (1, 3))
    ax = ra.strategy_map(sweep, x="period", y="supply", at=dict(product="dryer"), variable="shadow_hours")
    assert "dryer" not in ax.get_title("left")
    cube = ra.Sweep(**FIRM | dict(supply="5:40:5"), samples=4).to_xarray("all").compute()
    assert_allclose(cube.total_profit, ra.solve(**FIRM | dict(supply=cube.supply.values)).total_profit, 1e-8)


def test_the_best_size_of_the_workshop():
    keys = FIRM | dict(periods=PAIRS.drop(columns="workshop_hours"))
    plan = ra.solve(**keys, choose=dict(workshop_hours=(1, 60)), maximise="total_profit - 6 * workshop_hours")
    assert_allclose(plan.shadow_hours[0].sum(), 6, 1e-3)


def test_todays_quantities_are_told_with_their_hours(cli):
    given = FIXED | dict(base_hours=1, reman_hours=2, given_effort=2, given_offered=9)
    taken = 9 + 2 * 9**2 / (2 * 12)
    told = " ".join(cli("solve", *flags(given), "--workshop-hours", 5).out.split())
    assert f"It takes {taken:g} hours, and {taken - 5:g} more than the workshop has." in told
    assert "but only with more hours than the workshop has" in told
    assert f"It takes {taken:g} hours. It earns" in " ".join(
        cli("solve", *flags(given), "--workshop-hours", 50).out.split()
    )


@pytest.mark.slow
def test_an_atlas_and_a_page_that_fits_a_phone(cli, firm_in_files, page):
    assert cli("atlas", *firm_in_files, "--base-cost", "0:3:1").status == 0
    index = Path("atlas/index.html").read_text("utf-8")
    assert "Over all products and periods" in index and "Over all products<" in index
    assert cli("solve", *firm_in_files, "--report", "plan.html").status == 0
    page.goto(Path("plan.html").resolve().as_uri())
    page.set_viewport_size(dict(width=375, height=700))
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.locator(".periods table").first.locator("tr").count() == 4


def test_a_total_of_the_products_is_no_product():
    total = PAIRS[:3].assign(product="All", demand_size=[5, 9, 22])
    keys = SHARED | dict(periods=pd.concat([PAIRS, total]))
    with pytest.raises(ValueError, match="rows of 'All' add up those of the other products"):
        ra.solve(**keys)
    assert_allclose(ra.solve(**keys, periods_totals="skip").profit, ra.solve(**SHARED, periods=PAIRS).profit)
    assert ra.solve(**keys, periods_totals="keep").profit.shape == (3, 3)


def test_a_products_letter_case_makes_no_other_product():
    table = PAIRS.assign(product=["washer", "Washer ", "washer", "dryer", "dryer", "DRYER"])
    assert ra.solve(**SHARED, periods=table).to_xarray()["product"].values.tolist() == [*DEMAND]


@pytest.mark.parametrize(
    "table",
    [PAIRS.rename(columns=dict(product="Model")), PAIRS.assign(product=["washer", "", "", "dryer", "", ""])],
)
def test_periods_that_repeat_are_told_how_to_name_their_products(table):
    with pytest.raises(ValueError, match="name one in every row of a column called product"):
        ra.solve(**SHARED, periods=table)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        # A first unit has no wear, and its core costs next to nothing: it earns 10 in 2 hours.
        (dict(workshop_hours=0, base_hours=2), "The workshop has none, and a first hour is worth 5."),
        (dict(workshop_hours=0, reman_hours=2), "The workshop has none, though even a few would pay."),
        (dict(workshop_hours=99, base_hours=1, periods=2), "In no period that has hours would one more gain"),
        (dict(base_hours=1, periods=dict(workshop_hours=[0, 4, 0])), "has no hours in periods 1, 3."),
        (
            dict(base_hours=1, given_effort=2, given_offered=6, periods=dict(workshop_hours=[9, 4, 5])),
            "and in 2 of 3 periods more than the workshop has, by up to 2.",
        ),
    ],
)
def test_what_is_said_of_hours(keys, words):
    assert words in " ".join(ra.solve(**FIXED | keys).explain().split())


def test_a_report_says_which_periods_and_products_it_leaves_out(tmp_path):
    products = {f"line {k}": dict(price=10 + k) for k in range(62)}
    ra.solve(**FIXED, periods=55, products=products).report(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text()
    assert "Not shown: 2 later periods and 2 more products." in page
    assert page.count("Units remanufactured, continued") == 7
    assert ">53</th>" in page
    assert ">54<" not in page


def test_a_products_own_periods_cannot_name_products():
    own = dict(periods=dict(product=["a", "a", "b", "b"], period=[1, 2, 1, 2], demand_size=[1, 2, 3, 4]))
    with pytest.raises(ra.InputError, match="cannot have a column product"):
        ra.solve(**CORE, periods=2, products=dict(washer=own))
