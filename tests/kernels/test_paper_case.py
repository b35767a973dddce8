"""The paper's two models: its tables, its conditions, ties, zeros and properties."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import remanatlas as ra
from reference import table_2
from remanatlas.schema.names import Names
from remanatlas.spec.toml_specs import DATA
from remanatlas_kernels import driver
from support import BASE, CORE, log_uniform

RESULTS = [*Names().select("all"), "mean_wear"]
MONEY = ("price", "reman_cost", "effort_scale")
QUANTITIES = ("supply", "demand_size", "demand_low", "demand_high")

amount = st.floats(0.01, 100) | st.sampled_from([0.0, 1.0, 2.0, 5.0, 10.0, 20.0])
core = dict(price=amount, reman_cost=amount, supply=amount, effort_scale=amount.filter(bool))
cases = st.fixed_dictionaries(core | dict(demand_size=amount)) | st.builds(
    lambda case, low, width: case | dict(demand="uniform", demand_low=low, demand_high=low + width),
    *(st.fixed_dictionaries(core), amount, amount),
)


@pytest.mark.parametrize(
    ("number", "change"),
    [(5, {}), (6, {}), (7, dict(reman_cost=7, effort_scale=1, demand_low=5, demand_high=25))],
)
def test_printed_tables(number, change):
    table = np.genfromtxt(DATA / "paper" / f"table{number}.csv", delimiter=",", names=True)
    axis, *columns = table.dtype.names
    plan = ra.solve(**BASE | change | {axis: table[axis]})
    for name in columns:
        if name.endswith("percent"):
            assert_allclose(100 * plan[name.replace("percent", "rate")], table[name], atol=0.01, rtol=0)
        else:
            assert_allclose(plan[name], table[name], atol=1.1e-5 if name == "effort" else 1.1e-3, rtol=0)


def test_conditions_and_decisions_of_table_2():
    p, c, n, m, d = log_uniform(np.random.default_rng(1), 0.3, 60, (5, 50_000))
    plan = ra.solve(p=p, c=c, N=n, m_acq=m, D=d)
    for scenario, (conditions, effort, offered) in table_2(p, c, n, m, d).items():
        holds = np.all([greater > smaller for greater, smaller in conditions], axis=0)
        assert holds.sum() > 100
        assert_array_equal(plan.scenario == scenario, holds)
        assert_allclose(plan.effort[holds], effort[holds], rtol=1e-13)
        assert_allclose(plan.offered[holds], offered[holds], rtol=1e-13)


@pytest.mark.parametrize(
    ("case", "scenario"),
    [
        (BASE | dict(supply=40), 2),
        (BASE | dict(supply=40 * (1 + 1e-10)), 1),
        (BASE | dict(reman_cost=40 / 7), 2),
        (dict(p=20, c=5, N=20, m=5, D=20), 2),
        (dict(p=20, c=5, N=0.1 + 0.2, m=5, D=0.3), 2),
        (dict(p=12.5, c=5, N=10, m=5, D=20), 1),
        (dict(p=10, c=10, N=10, m=5, D=20), 4),
        (dict(p=10, c=25, N=50, m=1, D=20), 8),
        (dict(p=10, c=15, N=10, m=1, D=20), 3),  # Appendix A.2's misprinted condition would deny this.
    ],
)
def test_a_tie_counts_as_binding(case, scenario):
    assert ra.solve(**case).scenario == scenario


@pytest.mark.parametrize(
    "case",
    [BASE | {name: 0} for name in ("price", "supply", "demand_high")]
    + [CORE | dict(demand_size=20) | {name: 0} for name in ("price", "supply", "demand_size")],
)
def test_nothing_to_gain_is_idle(case):
    plan = ra.solve(**case)
    assert (plan.scenario, plan.effort, plan.offered, plan.profit) == (0, 0, 0, 0)
    assert np.isfinite(list(plan.values())).all()


def test_free_remanufacturing():
    plan = ra.solve(**BASE | dict(reman_cost=0))
    assert (plan.scenario, plan.offered, plan.profit) == pytest.approx((2, 12, 60))


def test_uniform_demand_without_width_is_fixed_demand():
    costs = np.linspace(0, 30, 61)
    narrow = ra.solve(**BASE | dict(reman_cost=costs, demand_low=8, demand_high=8))
    fixed = ra.solve(**CORE | dict(reman_cost=costs, demand_size=8))
    for name in ("effort", "offered", "profit", "shortage"):
        assert_allclose(narrow[name], fixed[name], rtol=1e-13, atol=1e-13)


def test_remanufacturing_spend_peaks_where_figure_2_shows():
    line = ra.Sweep(**BASE | dict(reman_cost="1:20:0.05")).to_xarray("reman_spend")
    assert line.reman_spend.compute().idxmax() == 5.75


@pytest.mark.parametrize("demand", ["fixed", "uniform"])
@pytest.mark.parametrize("on_round_numbers", [False, True])
def test_closed_form_and_root_search_agree(demand, on_round_numbers):
    random, shape = np.random.default_rng(2), (6, 20_000)
    p, c, n, m, a, width = (
        random.choice([0, 1, 2, 4, 5, 10, 20.0], shape)
        if on_round_numbers
        else log_uniform(random, 0.01, 100, shape)
    )
    numbers = dict(price=p, reman_cost=c, supply=n, effort_scale=np.where(m > 0, m, 2.5))
    choices = dict(quality=driver.Choice("uniform"), acquisition=driver.Choice("linear"))
    choices["demand"] = driver.Choice(demand, [a] if demand == "fixed" else [a, a + width])
    closed = driver.solve(numbers, choices, RESULTS)
    searched = driver.solve(numbers | dict(base_cost=0), choices, RESULTS)
    for name in RESULTS:
        assert_allclose(searched[name], closed[name], rtol=1e-10, atol=1e-10, err_msg=name)


@given(cases)
def test_plans_are_feasible(case):
    plan = ra.solve(**case)
    assert 0 <= plan.offered <= plan.acquired <= case["supply"]
    assert 0 <= plan.effort <= case["effort_scale"]
    assert plan.offered <= case.get("demand_size", case.get("demand_high"))
    assert plan.profit >= 0


@given(cases, st.floats(-9, 9), st.floats(-9, 9))
def test_units_change_nothing(case, money_exponent, quantity_exponent):
    money, quantity = 10**money_exponent, 10**quantity_exponent
    factors = dict.fromkeys(MONEY, money) | dict.fromkeys(QUANTITIES, quantity)
    plan, scaled = (
        ra.solve(**case),
        ra.solve(**case | {k: case[k] * factors[k] for k in factors if k in case}),
    )
    assert scaled.scenario == plan.scenario
    assert_allclose(
        [scaled.effort / money, scaled.offered / quantity, scaled.profit / money / quantity],
        [plan.effort, plan.offered, plan.profit],
        rtol=1e-10,
    )


@given(cases, st.sampled_from([("price", 1), ("reman_cost", -1), ("supply", 1), ("effort_scale", -1)]))
def test_profit_is_monotone(case, direction):
    name, sign = direction
    profit = ra.solve(**case | {name: np.geomspace(0.01, 1000, 300)}).profit
    assert (sign * np.diff(profit) >= -1e-12 * profit.max()).all()


@given(cases, st.sampled_from(["price", "reman_cost", "supply", "effort_scale"]))
def test_plans_are_continuous_across_borders(case, name):
    values = np.geomspace(0.01, 1000, 60)
    for k in np.flatnonzero(np.diff(ra.solve(**case | {name: values}).scenario)):
        low, high = values[k : k + 2]
        for _ in range(5):
            between = np.linspace(low, high, 200)
            first = np.flatnonzero(np.diff(ra.solve(**case | {name: between}).scenario))[0]
            low, high = between[first : first + 2]
        plan = ra.solve(**case | {name: [low, high]})
        assert plan.scenario[0] != plan.scenario[1]
        for result in ("effort", "offered", "profit"):
            assert_allclose(*plan[result], rtol=1e-9)
