"""Members wherever a case works: their input, grids, cubes, maps, words and pages."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import remanatlas as ra
from remanatlas.engine.couplings.crossing import Crossing
from support import BASE, CORE, OF_FORMAT_3, cube_files, flags

OWN = dict(north=dict(supply=80), south=dict(supply=5, price=12.5))
SITES = BASE | dict(shipping_cost=0.5, sites=OWN)
LINES = dict(washer=dict(reman_hours=2, scrap_value=0), dryer=dict(price="1.6 * list_price", reman_hours=4))
PRODUCTS = BASE | dict(
    workshop_hours=20, base_hours=1, scrap_value=0.5, products=LINES, define=dict(list_price=10)
)
HISTORY = dict(demand="empirical", demand_data=[3, 8, 8, 20])
FILES = {
    "plain": "site,supply,price\nnorth,80,\nsouth,5,12.5\n",
    "a German sheet": "\ufeffStandorte;;;\n\nName;N;Price (EUR);Notiz\n"
    "north;80;;neu\nsouth;5;12,5;\nSumme;85;;\n",
    "formulas": "site,supply,p\n north ,16 * effort_scale,10\nsouth,5,2.5 * m\n",
}


def test_one_selected_member_gets_its_linked_answer():
    lazy, plan = ra.Sweep(**SITES | dict(reman_cost=[5, 9])).to_xarray("all"), ra.solve(**SITES)
    assert lazy.profit.dims == ("reman_cost", "site") and lazy.site.values.tolist() == [*OWN]
    point = lazy.sel(site="south", reman_cost=5)
    assert_allclose([float(point[name]) for name in plan], [plan[name][1] for name in plan], 1e-11)
    assert plan.to_xarray().shipped.sel(site="south") < 0


@pytest.mark.parametrize("name", FILES)
def test_a_file_reads_as_its_keys(tmp_path, name):
    (tmp_path / "sites.csv").write_bytes(FILES[name].encode())
    xr.testing.assert_identical(
        ra.solve(**SITES | dict(sites=tmp_path / "sites.csv")).to_xarray(), ra.solve(**SITES).to_xarray()
    )


def test_a_frame_a_workbook_and_a_spec(cli):
    frame = pd.DataFrame(OWN).T
    frame.to_excel("sites.xlsx", index_label="site")
    spec = "".join(f"{key} = {value!r}\n" for key, value in SITES.items() if key != "sites")
    Path("a.toml").write_text(f"{spec}[sites.north]\nN = 80\n[sites.south]\nsupply = 5\np = 12.5\n")
    Path("b.toml").write_text(f"{spec}sites = 'sites.xlsx'")
    found = [json.loads(cli("solve", name, "--json").out)["profit"] for name in ("a.toml", "b.toml")]
    found += [ra.solve(**SITES | dict(sites=own)).profit for own in (frame, frame.reset_index())]
    assert_array_equal(found, [ra.solve(**SITES).profit] * 4)


def test_a_column_may_feed_a_formula_and_a_bare_name_takes_the_shared_keys(cli):
    Path("sites.csv").write_text("site,size\nnorth,8\nsouth,0.5\neast,\n")
    plan = ra.solve(**SITES | dict(sites="sites.csv", supply="10 * size"), define=dict(size=3))
    same = ra.solve(**SITES | dict(sites=dict(north=dict(supply=80), south=dict(supply=5), east={})))
    assert_allclose(plan.profit, same.profit, 1e-12)
    Path("sites.csv").write_text("site,size\nnorth,8\nsouth,0.5\neast,3\n")
    cube = ra.Sweep(**SITES | dict(sites="sites.csv", supply="10 * size", reman_cost=[5])).to_xarray()
    assert_allclose(cube.profit[0], same.profit, 1e-12)


@pytest.mark.parametrize(
    "case",
    [
        SITES | dict(shipping_cost=[0, 1, 9], demand_low=[0, 25], define=dict(each="profit / supply")),
        SITES | dict(quality=["uniform", "beta"], quality_alpha=2, quality_beta=3, capacity=9),
        SITES | dict(sites=dict(a=HISTORY, b=dict(demand="fixed", D=9, N=2)), workshop_hours=8, base_hours=1),
        SITES | dict(demand_high="40 - 2 * price", choose=dict(price=(5, 19))),
        PRODUCTS | dict(workshop_hours=[0, 20, 500], given_effort=2),
        PRODUCTS | dict(holding_cost=[0, 1]),
        PRODUCTS | dict(holding_cost=1, opening_stock=[0, 9]),
        CORE | HISTORY | dict(workshop_hours=[0, 10], reman_hours=2, base_hours=[0, 1]),
        SITES | dict(workshop_hours=[0, 10], reman_hours=2),
    ],
)
def test_a_cube_holds_the_lazy_answers_and_is_sound(cli, case):
    sweep, names = ra.Sweep(**case | dict(reman_cost=[0, 5, 12])), ["all", *OF_FORMAT_3]
    sweep.to_zarr("cube", names, dtype="float32" if "quality" in case else "float64")
    cube = ra.open_atlas("cube")
    again = ra.Sweep(**json.loads(cube.spec)).to_xarray(names).compute()
    xr.testing.assert_allclose(cube, again)
    assert (again.spec, cube.remanatlas_format, cli("verify", "cube").status) == (cube.spec, 3, 0)


@pytest.mark.parametrize("case", [SITES, PRODUCTS])
@pytest.mark.parametrize(
    "name", ["scenario", "effort", "profit", "shipped", "hours", "shadow_hours", "pooling_value"]
)
def test_verify_finds_a_wrong_result(cli, case, name):
    ra.Sweep(**case | dict(reman_cost=[5, 12])).to_zarr("cube", [name])
    zarr.open_array(f"cube/{name}")[0, 0] += 1 if name == "scenario" else 1e-4
    assert "not optimal" in cli("verify", "cube").out


@pytest.mark.parametrize("case", [SITES, PRODUCTS])
def test_verify_does_not_believe_the_solver(cli, monkeypatch, case):
    """Its plans balance, but come from a bracket that is far too wide."""
    real = Crossing.solve
    monkeypatch.setattr(Crossing, "solve", lambda search: real(search) * [[0.9], [1.05]])
    ra.Sweep(**case | dict(reman_cost=[5, 12])).to_zarr("cube", "all")
    assert "not optimal" in cli("verify", "cube").out


def test_the_best_size_of_a_shared_workshop():
    case = {key: value for key, value in PRODUCTS.items() if key != "workshop_hours"}
    plan = ra.solve(**case, choose=dict(workshop_hours=(0, 60)), maximise="total_profit - 2 * workshop_hours")
    assert_allclose(plan.shadow_hours, 2, 1e-5)


def test_maps_borders_and_indices(cli):
    sweep = ra.Sweep(**SITES | dict(reman_cost="1:12:1", shipping_cost="0:3:0.5"))
    borders = ra.boundaries(sweep, "c", "shipping_cost", at=dict(site="north"))
    for shift, scenario in (-1e-7, 2), (1e-7, 1):
        beside = dict(
            reman_cost=borders.reman_cost.values + shift, shipping_cost=borders.shipping_cost.values
        )
        assert (ra.solve(**SITES | beside).scenario[:, 0] == scenario).all() and len(borders) > 5
    assert ra.sensitivity(sweep, "total_profit").total.sel(parameter="site") < 1e-12
    sweep.to_zarr("cube")
    assert (
        cli(
            "map",
            "cube",
            "--x",
            "c",
            "--y",
            "shipping_cost",
            "--at",
            "site=south",
            "--variable",
            "pooling_value",
            "-o",
            "map.png",
        ).status
        == 0
    )
    assert "Did you mean south" in cli("map", "cube", "--x", "c", "--at", "site=soth", "-o", "other.png").err


def test_a_name_with_commas_can_be_held(cli):
    ra.Sweep(**SITES | dict(sites={"Graz, east": {}, "b": OWN["south"]}, reman_cost=[5, 9])).to_zarr("cube")
    assert cli("export", "cube", "--at", "site=Graz, east,c=5", "-o", "one.csv").status == 0
    assert len(pd.read_csv("one.csv")) == 1


def test_a_cube_with_members_resumes(cli):
    sweep = ra.Sweep(**SITES | dict(reman_cost="1:20:0.1", effort_scale="1:9:0.1"))
    sweep.to_zarr("cube", chunks=dict(reman_cost=100))
    whole = cube_files(Path("cube"))
    Path("cube/scenario/c/1/0/0").unlink()
    sweep.to_zarr("cube", chunks=dict(reman_cost=100))
    assert cube_files(Path("cube")) == whole


def test_each_product_in_stock_has_its_rule(cli):
    case = BASE | dict(workshop_hours=20, base_hours=1, holding_cost=0.5)
    Path("lines.csv").write_text("product,price,reman_hours\nwasher,10,2\ndryer,16,4\n")
    told = cli("solve", *flags(case), "--products", "lines.csv").out
    for k, name in enumerate(["washer", "dryer"]):
        table = told.split(f"The rule for {name}:")[1].split("\n\n")[0]
        rows = np.array(re.findall(r"(?m)^  (\d+) +(\S+) .*? +(\S+) +(\S+)$", table), float)
        plan = ra.solve(**case, products="lines.csv", opening_stock=rows[:, 0])
        assert len(rows) > 3
        assert_allclose(rows[:, 1:].T, [plan.effort[:, k], plan.acquired[:, k], plan.offered[:, k]], 0.01)


def test_words_and_a_table_of_cases(cli):
    Path("sites.csv").write_text(FILES["plain"])
    given = flags(SITES | dict(sites="sites.csv"))
    told = cli("solve", *given, "--explain").out
    assert (
        re.search(r"Ship [\d.]+ units from north to south", " ".join(told.split()))
        and "\n  south  2 " in told
    )
    told = cli(
        "solve", *flags(BASE), "--workshop-hours", 10, "--base-hours", 1, "--reman-hours", 2, "--explain"
    ).out
    assert "one more hour is worth 1.25988" in " ".join(told.split())
    Path("cases.csv").write_text("reman_cost\n5\n12\n")
    assert cli("solve", "--table", "cases.csv", *given, "-o", "plans.csv").status == 0
    plans = pd.read_csv("plans.csv")
    assert plans.site.tolist() == [*OWN] * 2
    assert_allclose(plans.shipped, ra.solve(**SITES | dict(reman_cost=[5, 12])).shipped.ravel())


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (dict(sites={"a": {}, " a ": {}}), "repeats the name 'a'"),
        (dict(sites={" ": {}}), "empty"),
        (dict(sites={}), "1 to 2,000 names"),
        (dict(sites={k: {} for k in range(2001)}), "1 to 2,000 names"),
        (dict(sites=["a", "b"]), "each with its keys"),
        (dict(sites=dict(a=5)), "site 'a'.*no table of keys"),
        (dict(sites=dict(a=dict(supply=[1, 2]))), "site 'a': supply has several values"),
        (dict(sites=dict(a=dict(quality=["uniform", "beta"]))), "site 'a': quality has several values"),
        (dict(sites=dict(a=dict(suply=1))), "site 'a'.*Did you mean supply"),
        (dict(sites=dict(a=dict(supply=-1))), "site 'a': supply = -1"),
        (dict(sites=dict(a=dict(demand_low=30))), "site 'a': demand_low = 30 must be at most"),
        (dict(sites=dict(a=dict(demand="normal"))), "site 'a': Missing demand_mean"),
        (dict(sites=dict(a=dict(workshop_hours=3))), "site 'a': workshop_hours belongs to all"),
        (dict(sites=dict(a=dict(holding_cost=1))), "site 'a': holding_cost does not go with sites"),
        (dict(sites=OWN, choose=dict(supply=(1, 9))), "Every site has its own supply"),
        (dict(sites=OWN, supply=[1, 9]), "Every site has its own supply"),
        (dict(sites=dict(a=dict(supply="1:5:1"))), "site 'a': supply has several values"),
        (dict(workshop_hours=5, base_hours=0), "Nothing uses workshop_hours"),
        (dict(sites=OWN, products=OWN), "products does not go with sites"),
        (dict(sites=OWN, periods=3), "sites does not go with periods"),
        (dict(products=OWN, risk_level=0.5), "risk_level does not go with products"),
        (dict(products=OWN, shipping_cost=1), "shipping_cost needs sites"),
        (dict(products=OWN, workshop_hours=5), "Nothing uses workshop_hours"),
        (dict(sites=OWN, given_effort=1, given_offered=1), "given_offered does not go"),
        (dict(sites=OWN, sites_sheet="a"), "only when sites names a file"),
        (dict(sites=OWN, define=dict(site=1)), "cannot add site"),
    ],
)
def test_bad_keys(more, words):
    with pytest.raises(ValueError, match=words):
        ra.solve(**BASE | more)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("site,supply\na,1\na,2\n", "repeats the name 'a'"),
        ("site,supply\na,1\n,2\nb,3\n", "no name on line 3"),
        ("site,suply\na,1\nb,2\n", "no column named after a parameter"),
        ("supply,price\n1,2\n", "Put the names first"),
        ("site,supply\na,lots\n", "site 'a': supply = 'lots'"),
        ("site,supply,N\na,1,2\n", "site 'a': supply is given twice"),
    ],
)
def test_a_bad_file(tmp_path, text, words):
    (tmp_path / "sites.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        ra.solve(**BASE, sites=tmp_path / "sites.csv")


@pytest.mark.parametrize(
    "name", ["site", "product", "hours", "base_hours", "workshop_hours", "shipping_cost", "shipped"]
)
def test_a_name_of_the_users_own_keeps_its_meaning(cli, name):
    sweep = ra.Sweep(**BASE | dict(price=f"10 * {name}"), define={name: [0.5, 1]})
    sweep.to_zarr("cube", "all")
    cube = ra.open_atlas("cube")
    assert (cube.profit[1], cube.remanatlas_format, cli("verify", "cube").status) == (
        pytest.approx(33.75),
        2,
        0,
    )
    assert cli("export", "cube", "--at", f"{name}=1", "-o", "out.csv").status == 0


@pytest.mark.slow
def test_names_stay_text(cli, page):
    names = ["=1 + 1", "<b>$x^$</b>"]
    pd.DataFrame({"site": names, "supply": [80, 5]}).to_csv("sites.csv", index=False)
    given = flags(SITES | dict(sites="sites.csv"))
    assert cli("solve", *given, "--report", "plan.html").status == 0
    assert (
        cli(
            "atlas", *flags(SITES | dict(sites="sites.csv", reman_cost="1:9:2", shipping_cost="0:2:1"))
        ).status
        == 0
    )
    for path in "plan.html", "atlas/index.html":
        page.goto(Path(path).resolve().as_uri())
        assert names[1] in page.inner_text("body")
    assert cli("export", "atlas/cube.zarr", "--at", "c=1", "site==1 + 1", "-o", "one.csv").status == 0
    assert cli("export", "atlas/cube.zarr", "-o", "out.csv").status == 0
    assert set(pd.read_csv("out.csv").site) == {"'=1 + 1", names[1]}


@pytest.mark.slow
def test_three_products_from_records_to_one_sheet(cli, page):
    assert cli("solve", "three-products", "--report", "plan.html").status == 0
    page.goto(Path("plan.html").resolve().as_uri())
    assert page.locator(".each tr").count() == 4 and "one more hour is worth" in page.inner_text("body")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1
    page.set_viewport_size(dict(width=375, height=800))
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_bundled_comparisons_are_those_of_single_cases():
    chains = ra.Sweep.from_file("collector", c=5, acquisition_exponent=[1]).to_xarray("all")
    alone, paying = (ra.solve(**BASE | dict(supply=40, effort_scale=m)) for m in (5, 10))
    assert_allclose(chains.chain_loss, alone.profit - paying.profit - paying.acquisition_spend / 2)
    ways = ra.Sweep.from_file("network-grading", c=[20], define=dict(freight=2)).to_xarray("gain").gain
    case = BASE | dict(reman_cost=20, supply=60, effort_scale=4, demand_high=30)
    gain = ra.solve(**case, grading_cost=0.5, base_cost=2).profit - ra.solve(**case, grading_cost=2).profit
    assert_allclose(ways, gain)


def test_a_member_with_its_own_value_takes_no_part_in_the_choice(cli):
    case = BASE | dict(demand_high="40 - 2 * price")
    Path("lines.csv").write_text("product,price\na,12\nb,\n")
    given = [*flags(case), "--products", "lines.csv", "--choose", "price=5:19"]
    assert (
        "The best price is 13.7298, against 10 today. It does not hold where a product has its own: a."
        in " ".join(cli("solve", *given).out.split())
    )
    ra.Sweep(**case | dict(reman_cost=[4, 5]), products="lines.csv", choose=dict(price=(5, 19))).to_zarr(
        "cube"
    )
    assert cli("verify", "cube").status == 0


@pytest.mark.parametrize("part", ["hours", "supply"])
def test_an_objective_cannot_mix_a_total_with_what_each_member_has(part):
    with pytest.raises(ValueError, match=f"mixes total_profit, which belongs to all sites, with {part}"):
        ra.solve(**SITES, base_hours=1, choose=dict(price=(5, 19)), maximise=f"total_profit - 2 * {part}")
