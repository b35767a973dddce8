"""Stock wherever a case works: grids, cubes, maps, tables, words and pages."""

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
from remanatlas_kernels.links import certain, uncertain
from support import BASE, CORE, FIXED, OF_FORMAT_3, OUTLETS, cube_files, flags

KEPT = BASE | dict(holding_cost=0.5)
RISING = KEPT | dict(periods=4, demand_high="5 * period", discount=0.95)
SURE = FIXED | dict(holding_cost=0.5, periods=4, demand_size="4 * period", discount=0.95)
PLANE = dict(reman_cost="2:14:2", supply=[10, 30, 50])


def test_one_selected_period_gets_its_linked_answer():
    lazy, plan = ra.Sweep(**RISING | PLANE).to_xarray("all"), ra.solve(**RISING | dict(reman_cost=6))
    assert lazy.profit.dims == ("reman_cost", "supply", "period")
    for picked in lazy.sel(period=3), lazy.isel(period=[2, 0]).isel(period=0), lazy.compute().sel(period=3):
        point = picked.sel(reman_cost=6, supply=30)
        assert [float(point[name]) for name in plan] == [plan[name][2] for name in plan]
    assert plan.stock[2] > 0


def test_arrays_and_labels_gain_a_last_axis():
    costs = pd.Series([5, 12], pd.Index(["north", "south"], name="site"))
    plans = ra.solve(**SURE | dict(reman_cost=costs)).to_xarray()
    assert plans.profit.dims == ("site", "period")
    assert_array_equal(plans.offered.sel(site="south"), ra.solve(**SURE | dict(reman_cost=12)).offered)


def test_cells_without_a_steady_state_and_spoilt_horizons_are_invalid():
    steady = ra.Sweep(**KEPT | dict(holding_cost=[0, 1]), discount=[0.9, 1]).to_xarray()
    assert (steady.scenario == 254).values.tolist() == [[False, True], [False, False]]
    spoilt = ra.Sweep(**RISING | dict(demand_low=[0, 7])).to_xarray()
    assert (spoilt.scenario == 254).values.tolist() == [[False] * 4, [True] * 4]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    "case",
    [
        KEPT | dict(holding_cost=[0, 0.5, 20]),
        KEPT | OUTLETS | dict(opening_stock=[0, 30], capacity=9),
        RISING | dict(demand=["uniform", "poisson"], demand_mean=8, given_effort=2),
        SURE | dict(holding_cost=[0, 1], opening_stock=[0, 50], scrap_value=-1),
        CORE | dict(price=[0, 10], holding_cost=[0.5, 20], opening_stock=10, periods=dict(D=[10, 0, 20])),
        KEPT | dict(price=0, shortage_penalty=[0, 2], salvage_value=-1, opening_stock=20, periods=2),
        FIXED | dict(holding_cost=0.5, opening_stock=[0, 50], given_effort=2, given_offered=8),
        CORE | dict(demand="poisson", demand_mean=5, demand_scale=[0, 2]),
    ],
)
def test_a_cube_holds_the_lazy_answers_and_is_sound(cli, case, dtype):
    sweep = ra.Sweep(**case | dict(reman_cost=[0, 5, 12]))
    sweep.to_zarr("cube", OF_FORMAT_3, dtype=dtype)
    cube = ra.open_atlas("cube")
    xr.testing.assert_equal(cube, sweep.to_xarray(OF_FORMAT_3, dtype=dtype))
    xr.testing.assert_equal(cube, ra.Sweep(**json.loads(cube.spec)).to_xarray(OF_FORMAT_3, dtype=dtype))
    assert (cube.remanatlas_format, cli("verify", "cube").status) == (3, 0)


def test_a_cube_with_periods_resumes_and_exports(cli):
    sweep = ra.Sweep(**RISING | PLANE)
    sweep.to_zarr("cube", chunks=dict(supply=1))
    whole = cube_files(Path("cube"))
    Path("cube/scenario/c/0/1/0").unlink()
    sweep.to_zarr("cube", chunks=dict(supply=1))
    assert cube_files(Path("cube")) == whole
    assert cli("export", "cube", "--at", "period=2", "--variables", "stock", "-o", "out.csv").status == 0
    assert_allclose(pd.read_csv("out.csv").stock, sweep.to_xarray("stock").stock.sel(period=2).values.ravel())
    with pytest.raises(ValueError, match="solved together"):
        sweep.to_zarr("other", chunks=dict(period=2))


@pytest.mark.parametrize("case", [KEPT, RISING, SURE])
@pytest.mark.parametrize(
    "name", ["scenario", "effort", "offered", "profit", "stock", "total_profit", "stock_value"]
)
def test_verify_finds_a_wrong_result(cli, case, name):
    ra.Sweep(**case | dict(reman_cost=[5, 12])).to_zarr("cube", [name])
    values = zarr.open_array(f"cube/{name}")
    values[0] = values[0] + (1 if name == "scenario" else 1e-4 if case is SURE else 0.06 * np.max(values[0]))
    assert "not optimal" in cli("verify", "cube").out


@pytest.mark.parametrize(
    ("case", "module", "function"),
    [(KEPT, uncertain, "lay_out"), (RISING, uncertain, "lay_out"), (SURE, certain, "lay_out")],
)
def test_verify_does_not_believe_the_solver(cli, monkeypatch, case, module, function):
    """This solver plans for another holding cost, and then reports the true money for that plan."""
    real = getattr(module, function)

    def misled(record, parameters, *more):
        return real(record, {**parameters, "holding_cost": 1.5 * parameters["holding_cost"]}, *more)

    monkeypatch.setattr(module, function, misled)
    ra.Sweep(**case | dict(reman_cost=[5, 12])).to_zarr("cube", "all")
    assert "not optimal" in cli("verify", "cube").out


def test_borders_of_a_steady_state_are_smooth_and_part_the_scenarios():
    borders = ra.boundaries(ra.Sweep(**KEPT | dict(reman_cost="3:9:1", supply="20:50:1")), "c", "N")
    line = borders[borders.supply == borders.supply.round()].sort_values("supply")
    assert len(line) == 31 and np.abs(np.diff(line.reman_cost, 3)).max() < 0.02
    for shift, scenario in (-0.02, 2), (0.02, 1):
        beside = dict(reman_cost=line.reman_cost.values + shift, supply=line.supply.values)
        assert (ra.solve(**KEPT | beside).scenario == scenario).all()


@pytest.mark.parametrize(("case", "near"), [(RISING, 0.02), (SURE, 1e-7)])
@pytest.mark.parametrize("axes", [("period", "reman_cost"), ("reman_cost", "period")])
def test_borders_along_periods_are_steps(case, near, axes):
    sweep = ra.Sweep(**case | dict(reman_cost="1:20:1"))
    borders = ra.boundaries(sweep, *axes)
    assert set((2 * borders.period).round(9)) <= set(range(2, 9))
    within = borders[borders.period == borders.period.round()]
    assert len(within) >= 4
    for _, row in within.iterrows():
        beside = ra.solve(**case | dict(reman_cost=row.reman_cost + np.array([-near, near])))
        assert sorted(beside.scenario[:, int(row.period) - 1]) == [row.scenario_a, row.scenario_b]
    ax = ra.strategy_map(sweep, *axes, levels=dict(stock=1))
    assert ax.patches and "Opening stock = 1" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_sobol_indices_take_the_period_as_an_axis():
    sweep = ra.Sweep(**SURE | PLANE)
    profit = sweep.to_xarray().profit.compute()
    share = profit.mean(["reman_cost", "supply"]).var() / profit.var()
    assert_allclose(ra.sensitivity(sweep).first_order.sel(parameter="period"), share)
    assert ra.sensitivity(sweep, "total_profit").total.sel(parameter="period") < 1e-12


def test_stability_with_stock():
    low, high = ra.stability(**KEPT)["reman_cost"]
    assert low == 0.5
    assert ra.solve(**KEPT | dict(reman_cost=[high - 0.01, high + 0.01])).scenario.tolist() == [2, 1]
    assert "period" not in ra.stability(**SURE)


def test_the_rule_is_told_in_words_and_as_a_table(cli):
    done = cli("solve", *flags(KEPT | dict(salvage_value=4.5)), "--explain")
    rows = np.array(re.findall(r"^  (\d+) +([\d.]+) .*? +([\d.]+) +([\d.]+)$", done.out, re.MULTILINE), float)
    rule = ra.solve(**KEPT, salvage_value=4.5, opening_stock=rows[:, 0])
    assert len(rows) >= 4
    assert_allclose(rows[:, 1:], np.transpose([rule.effort, rule.acquired, rule.offered]), 5e-3)
    assert re.search(
        r"Keep what is left up to [\d.]+ units, and salvage the rest", " ".join(done.out.split())
    )


def test_a_horizon_on_the_command_line(cli):
    case = RISING | dict(price="3 * period**2")
    told, plan = cli("solve", *flags(case)).out, ra.solve(**case)
    assert "Refuse any sale" in " ".join(told.split()) and re.search(r"^  4 +\d ", told, re.MULTILINE)
    assert json.loads(cli("solve", *flags(case), "--json").out)["offered"] == plan.offered.tolist()


def test_a_patient_plan_may_beat_the_discounted_best_in_the_long_run(cli):
    told = cli(
        "solve", *flags(KEPT | dict(reman_cost=15, holding_cost=2, discount=0.5, given_effort=1.2))
    ).out
    assert "sooner, though today's earns 0.106 more a period" in " ".join(told.split())


def test_the_washing_machines_gain_from_stock(cli):
    kept = json.loads(cli("solve", "washing-machines-stock", "--json", "--variables", "all,stock_value").out)
    assert round(kept["offered"]) == 87
    assert round(100 * kept["stock_value"] / (kept["profit"] - kept["stock_value"])) == 23


@pytest.mark.parametrize(
    ("more", "holding"),
    [([], 1e9), (["--read-columns", "holding_cost"], [0.1, 1]), (["--holding-cost", 5], [0.1, 1])],
)
def test_a_table_of_cases_has_a_row_for_each_period(cli, more, holding):
    Path("cases.csv").write_text("site,reman_cost,holding_cost\nNorth,5,0.1\nSouth,12,1\n")
    shared = {key: value for key, value in SURE.items() if key not in ("reman_cost", "holding_cost")}
    assert cli("solve", "--table", "cases.csv", *flags(shared), *more, "-o", "plans.csv").status == 0
    plans, expected = pd.read_csv("plans.csv"), ra.solve(**shared, reman_cost=[5, 12], holding_cost=holding)
    assert plans.site.tolist() == ["North"] * 4 + ["South"] * 4
    assert plans.period.tolist() == [1, 2, 3, 4] * 2
    assert_allclose(plans.offered, expected.offered.ravel())


@pytest.mark.parametrize("name", ["holding_cost", "discount", "periods", "period", "demand_scale", "stock"])
def test_a_name_of_the_users_own_keeps_its_meaning(cli, name):
    def sweep(own):
        return ra.Sweep(
            **BASE | dict(price=f"10 * {own}"), define={own: [0.5, 2], "twice": f"profit * {own}"}
        )

    sweep(name).to_zarr("cube", "all")
    cube = ra.open_atlas("cube")
    xr.testing.assert_equal(cube.rename({name: "own"}), sweep("own").to_xarray("all"))
    assert (cube.remanatlas_format, cli("verify", "cube").status) == (2, 0)
    assert cli("map", "cube", "--x", name, "-o", "line.png").status == 0


@pytest.mark.slow
def test_the_life_cycle_atlas(cli):
    assert cli("atlas", "life-cycle", "--reman-cost", "2:20:2", "--define", "lag=0,4,8").status == 0
    page = Path("atlas/index.html").read_text()
    assert all(f"maps/{name}.png" in page for name in ("strategy", "stock_value", "stock", "plane-3"))
    assert cli("verify", "atlas/cube.zarr").status == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "picture"),
    [
        (["washing-machines-today", "--holding-cost", 2], "How many to remanufacture"),
        (["life-cycle", "--c", 8, "--define", "lag=4", "--given-effort", 2], "Stock, demand and production"),
        (flags(SURE), "Stock, demand and production"),
    ],
)
def test_the_report_tells_the_rule_on_one_sheet(cli, page, arguments, picture):
    assert cli("solve", *arguments, "--report", "plan.html").status == 0
    page.goto(Path("plan.html").resolve().as_uri())
    assert page.locator("table.rule tr").count() >= 2 and page.get_by_alt_text(picture).count() == 1
    sheets = 1 + page.locator(".periods").count()  # The table by period has its own.
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == sheets
    for width in 375, 1366:
        page.set_viewport_size(dict(width=width, height=800))
        assert page.evaluate("document.documentElement.scrollWidth") <= width
