"""The best value of a parameter: against known optima and plain searches, and wherever a case works."""

import json
import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose
from scipy import optimize

import remanatlas as ra
from remanatlas.engine import choosing
from remanatlas.engine.peaks import EXACT, highest
from support import BASE, flags

MARKET = BASE | dict(demand_high="40 - 2 * price")
PRICED = MARKET | dict(choose=dict(price=(5, 19)))
CHOOSE = [*flags(MARKET), "--choose", "price=5:19"]
PLANE = dict(reman_cost="2:20:3", supply=[0, 5, 30])


def test_the_best_price():
    """In scenario 2, making q units costs q²/6 + 5q/2."""

    def loss(price):
        return -((price - 2.5) ** 2) / (2 * (price / (40 - 2 * price) + 1 / 3))

    plan, best = ra.solve(**PRICED), optimize.minimize_scalar(loss, (10, 14), tol=1e-12)
    assert_allclose(plan.profit, -best.fun, 1e-13)
    assert_allclose([plan.price, best.x], 13.72983, atol=5e-6)


@pytest.mark.parametrize(
    ("shape", "error"),
    [
        (lambda x: 5 - np.cosh(3 * x), 1e-6),
        (lambda x: 5 + np.minimum(np.sin(x), -3 * x - x**2), 1e-13),
        (lambda x: np.where(x < 0, 1 + x, np.nan), 1e-13),
        (lambda x: np.maximum(1 - (x / 0.004) ** 2, 0), 1e-8),
        (lambda x: np.maximum(1 - 16 * x**2, 0.999 - (np.abs(x) - 0.4) ** 2), 1e-6),
    ],
    ids=[
        "smooth",
        "a kink",
        "the edge of validity",
        "a spike in a plain",
        "a narrow peak between broad ones",
    ],
)
def test_peaks_of_every_shape(shape, error):
    tops = np.append(np.random.default_rng(0).uniform(0.001, 0.999, 2000), [0.25, 0.5])
    (found,) = highest(lambda cases, at: shape(at[0] - tops[cases]), tops.size, [(0, 1)], EXACT)
    assert_allclose(found, tops, 0, error)


def test_the_higher_of_two_peaks():
    """A few buyers pay much, and many pay little. Which peak wins hangs on the cost."""
    demand = "max(120 - 10 * price, 20 - 0.4 * price)"
    case = dict(reman_cost=0, supply=1e9, effort_scale=1e-9, demand_size=demand)
    costs = np.linspace(0, 5, 101)
    plan = ra.solve(**case, base_cost=costs, choose=dict(price=(1, 50)))
    low, high = 10 * (6 - costs / 2) ** 2, 0.4 * (25 - costs / 2) ** 2
    assert_allclose(plan.profit, np.maximum(low, high), 1e-11)
    assert_allclose(plan.price, np.where(low >= high, 6, 25) + costs / 2, 1e-6)
    assert (low > high).any() and (low < high).any()


def test_a_kink_has_the_scenario_of_its_limit():
    supply = np.linspace(0.5, 8, 151)
    plan = ra.solve(c=1, N=supply, m=1, D="40 - 2 * price", choose=dict(price=(5, 20)))
    assert_allclose(plan.price, 20 - supply / 2, 1e-13)
    assert (plan.scenario == 2).all()


def test_three_at_once_along_a_ridge():
    """Capacity and demand meet, and each unit costs 1/2 + 2 + 2·√(1/4)."""
    bounds = dict(price=(5, 20), capacity=(0, 30), supply=(1, 200))
    plan = ra.solve(c=1, m=1, D="40 - 2 * price", choose=bounds, maximise="profit - 2 * capacity - N / 4")
    assert_allclose([plan.price, plan.capacity, plan.supply], [11.75, 16.5, 33], 1e-5)


def test_a_workshop_is_enlarged_until_a_unit_more_no_longer_pays():
    plan = ra.solve(
        **BASE,
        choose=dict(capacity=(0, 30)),
        maximise="profit - rent * capacity",
        define=dict(rent=[1, 2, 20]),
    )
    assert_allclose(plan.shadow_capacity[:2], [1, 2], 1e-5)
    assert plan.capacity[2] == 0


@pytest.mark.parametrize(
    "more",
    [
        dict(demand="normal", demand_mean="30 - 1.5 * price", demand_sd=4, risk_level=0.3),
        dict(demand="empirical", demand_data=[3, 8, 8, 20], demand_scale="3 - price / 7", reuse_price=3),
        dict(demand_size="40 - 2 * price", quality="empirical", quality_data=[0.1, 0.9], given_effort=2),
    ],
)
def test_no_price_on_a_fine_grid_is_better(more):
    case = dict(reman_cost=5, supply=30, effort_scale=5, variables=["tail_profit"]) | more
    fine = ra.solve(**case, price=np.linspace(5, 19, 14001)).tail_profit.max()
    assert fine - 1e-11 <= ra.solve(**case, choose=dict(price=(5, 19))).tail_profit < fine + 0.01


def test_a_defined_name_and_wide_bounds():
    plan = ra.solve(**MARKET | dict(price="reman_cost * markup"), choose=dict(markup=(0, 500)))
    assert_allclose(plan.markup, 13.72983 / 5, 1e-6)


def test_a_bound_is_told(caplog):
    with caplog.at_level(logging.WARNING):
        plan = ra.solve(**MARKET | dict(supply=[1, 30]), choose=dict(price=(5, 15)))
    assert plan.price[0] == 15 > plan.price[1]
    assert caplog.messages == ["The best price ends at its upper bound of 15 in 50.0% of the cases."]


@pytest.mark.parametrize("more", [{}, dict(periods=dict(supply=[60, 10, 5], discount=[0.5, 0.9, 1]))])
def test_with_stock(more):
    case, prices = MARKET | dict(holding_cost=0.5) | more, np.linspace(5, 19, 281)
    plan, grid = ra.solve(**case, choose=dict(price=(5, 19))), ra.solve(**case | dict(price=prices))
    assert_allclose(np.max(plan.total_profit), grid.total_profit.max(), 2e-4)
    assert_allclose(plan.price, prices[grid.total_profit.reshape(281, -1)[:, 0].argmax()], atol=0.1)
    if not more:
        assert ra.solve(**case, opening_stock=25, choose=dict(price=(5, 19))).price == plan.price


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    "case",
    [
        PRICED | PLANE | dict(demand_low=[0, 20, 50]),
        PRICED | dict(supply=[5, 30], periods=dict(reman_cost=[5, 9]), holding_cost=0.5, discount=0.9),
        PRICED | dict(supply=[5, 30], quality=["uniform", "beta"], quality_alpha=2, quality_beta=3),
        MARKET
        | PLANE
        | dict(capacity="10 * size", choose=dict(p=(5, 19), size=(0, 2)), maximise="net")
        | dict(define=dict(net="profit - 20 * size", size=1)),
    ],
)
def test_a_cube_holds_the_lazy_answers_and_is_sound(cli, case, dtype):
    sweep = ra.Sweep(**case)
    sweep.to_zarr("cube", dtype=dtype)
    cube = ra.open_atlas("cube", "all")
    assert "price" in cube.data_vars and cube.remanatlas_format == 3
    xr.testing.assert_allclose(cube.compute(), ra.Sweep(**json.loads(cube.spec)).to_xarray("all").compute())
    assert cli("verify", "cube").status == 0
    assert cli("export", "cube", "-o", "out.csv").status == 0 and "price" in pd.read_csv("out.csv")


def test_a_cell_without_a_valid_value_is_invalid():
    cube = ra.Sweep(**PRICED | dict(demand_low=[20, 50])).to_xarray("all")
    assert cube.price[0] == pytest.approx(10) and cube.price[1].isnull() and cube.scenario[1] == 254
    aimless = ra.Sweep(**PRICED | dict(supply=[30, 0]), maximise="sqrt(profit - 1)").to_xarray("all")
    assert aimless.scenario.values.tolist() == [2, 255] and aimless.price[1].isnull()


def test_verify_finds_a_wrong_value_and_a_poor_choice(cli, monkeypatch):
    sweep = ra.Sweep(**PRICED | dict(supply=[10, 30]))
    sweep.to_zarr("edited")
    zarr.open_array("edited/price")[0] += 1e-3
    with monkeypatch.context() as patch:
        patch.setattr(choosing, "highest", lambda *given: [x + 0.01 for x in highest(*given)])
        sweep.to_zarr("misled")
    assert all("not optimal" in cli("verify", name).out for name in ("edited", "misled"))


def test_borders_and_maps_are_at_the_best_price():
    sweep = ra.Sweep(**PRICED | dict(reman_cost="3:12:1", supply="20:50:5"))
    borders = ra.boundaries(sweep, "c", "N")
    line = borders[borders.supply % 5 == 0]
    assert len(line) == 7
    for shift, scenario in (-1e-3, 2), (1e-3, 1):
        beside = dict(reman_cost=line.reman_cost.values + shift, supply=line.supply.values)
        assert (ra.solve(**PRICED | beside).scenario == scenario).all()
    assert "$p$ = best" in ra.strategy_map(sweep, "c", "N", variable="price").get_title("left")


def test_the_command_line(cli):
    told = " ".join(cli("solve", *CHOOSE, "--explain").out.split())
    assert "The best price is 13.7298, against 10 today." in told and "holds price as chosen" in told
    both = cli("solve", *CHOOSE, "--choose", "capacity=0:30", "--maximise", "profit - 2 * capacity", "--json")
    assert_allclose(json.loads(both.out)["shadow_capacity"], 2, 1e-5)
    Path("cases.csv").write_text("supply,price\n30,10\n5,12\n")
    assert cli("solve", "--table", "cases.csv", *CHOOSE, "-o", "plans.csv").status == 0
    plans = pd.read_csv("plans.csv")
    assert_allclose(plans.price, ra.solve(**PRICED | dict(supply=[30, 5])).price, 1e-6)
    assert plans.price_input.tolist() == [10, 12]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (dict(choose=dict(price=(19, 5))), "bounds of price, 19 and 5, are in the wrong order"),
        (dict(choose=dict(price=5)), "price = 5 is no pair"),
        (dict(choose=dict(price=(1, 2, 3))), "is no pair"),
        (dict(choose=dict(price=(-1, 5))), "price = -1"),
        (dict(choose=dict(price=(1, np.inf))), "finite"),
        (dict(choose=dict(prise=(1, 5))), "Did you mean price"),
        (dict(choose=dict(demand=(1, 5))), "no number of the model"),
        (dict(choose=dict(p=(1, 5), price=(1, 5))), "twice"),
        (dict(choose="price"), "each with its bounds"),
        (dict(choose={}), "1 to 3 names"),
        (dict(choose=dict.fromkeys("pcNm", (1, 5))), "1 to 3 names"),
        (dict(choose=dict(price=(5, 19)), price=[8, 9]), "price is chosen"),
        (dict(choose=dict(demand_high=(5, 19))), "demand_high is chosen"),
        (dict(choose=dict(demand_mean=(5, 19))), "does not apply"),
        (dict(choose=dict(price=(21, 30))), "demand_high = .* gives -2"),
        (dict(choose=dict(price=(5, 19)), maximise="proft"), "Did you mean profit"),
        (dict(choose=dict(price=(5, 19)), maximise=3), "no formula"),
        (dict(choose=dict(price=(5, 19)), maximise="log(-profit - 1)"), "has no value"),
        (dict(maximise="profit"), "needs choose"),
    ],
)
def test_bad_input(more, words):
    with pytest.raises(ValueError, match=words):
        ra.solve(**MARKET | more)


@pytest.mark.parametrize("name", ["choose", "maximise"])
def test_a_name_of_the_users_own_keeps_its_meaning(name):
    assert ra.solve(**BASE | dict(price=f"5 * {name}"), define={name: 2}).profit == pytest.approx(33.75)


@pytest.mark.slow
def test_the_pricing_atlas(cli):
    assert cli("atlas", "pricing", "--c", "1:30:1", "--N", "2:60:2").status == 0
    assert "maps/own-price.png" in Path("atlas/index.html").read_text()


@pytest.mark.slow
def test_the_report_says_when_today_is_better_than_the_bounds_allow(cli):
    assert cli("solve", *flags(MARKET), "--choose", "price=5:8", "--report", "plan.html").status == 0
    assert "lie outside the bounds, and earn" in Path("plan.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(("more", "gain"), [([], "10.4"), (["--holding-cost", 0.5], "9.02")])
def test_the_report_sets_todays_price_beside_the_best(cli, page, more, gain):
    assert cli("solve", *CHOOSE, *more, "--report", "plan.html").status == 0
    page.goto(Path("plan.html").resolve().as_uri())
    assert re.search(r"Price\s+10\s+1[23]\.\d\s+\+", page.inner_text("body"))
    assert f"gains {gain} a period" in page.inner_text("body")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1


STEADY = dict(p=10, c=5, N=30, m=5, demand="uniform", a=0, holding_cost=0.5)


@pytest.mark.parametrize(
    "more",
    [
        dict(choose=dict(opening_stock=(0, 20))),
        dict(choose=dict(opening_stock=(0, 20)), maximise="profit - 4 * opening_stock"),
        dict(choose=dict(weeks=(0, 2)), opening_stock="10 * weeks"),
        dict(choose=dict(weeks=(0, 2)), products=dict(a=dict(opening_stock="10 * weeks"), b={})),
    ],
)
def test_an_opening_stock_cannot_be_chosen_in_a_steady_state(more):
    with pytest.raises(ValueError, match="in a steady state"):
        ra.solve(**STEADY, b=20, **more)
    with pytest.raises(ValueError, match="in a steady state"):
        ra.Sweep(**STEADY, b=[10, 20], **more)


@pytest.mark.parametrize(
    "more",
    [
        dict(opening_stock=15, define=dict(cover="opening_stock / sales")),
        dict(opening_stock="3 * x", define=dict(x=5)),
        dict(opening_stock=15, capacity="100 - opening_stock"),
    ],
)
def test_a_formula_on_the_opening_stock_leaves_the_choice_to_the_long_run(more):
    case = STEADY | dict(p=None, b="40 - 2 * price", choose=dict(price=(5, 19)))
    assert ra.solve(**case, **more).price == pytest.approx(ra.solve(**case).price, rel=1e-3)
