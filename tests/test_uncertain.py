"""Uncertain numbers: distributions that become states, and results that are means."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import recourse
import remanatlas as ra
from remanatlas.analysis.plans.comparison import Comparison
from remanatlas.analysis.sensitivity.estimates import swings
from remanatlas.grid.study import single_case
from remanatlas.narrative import features
from remanatlas.narrative.story import Story
from support import BASE, FIXED, flags

SUPPLY = dict(supply="uniform(10, 40)")
TO_ORDER = dict(price=10, reman_cost=5, acquisition="fixed", core_price=2, demand_size=20)


def outcomes_of(distribution, count=3000):
    """Many values, by the midpoint rule on the normal scale."""
    if hasattr(distribution, "pmf") and hasattr(distribution.dist, "pmf"):
        values = np.arange(200.0)
        return values, distribution.pmf(values)
    places = np.linspace(-6, 6, count)
    return distribution.ppf(stats.norm.cdf(places)), stats.norm.pdf(places) / stats.norm.pdf(places).sum()


def test_reference_values():
    plan = ra.solve(**BASE, uncertain=SUPPLY, variables=["all", "foresight_value"])
    assert_allclose([plan.profit, plan.effort, plan.foresight_value], [31.2834, 1.448, 1.146], atol=5e-4)
    assert np.ndim(plan.profit) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "name", "distribution"),
    [
        (BASE, "supply", stats.lognorm(1, scale=30)),
        (BASE, "supply", stats.pareto(2.5, scale=10)),
        (BASE, "price", stats.lognorm(0.8, scale=10)),
        (BASE, "effort_scale", stats.uniform(0.2, 6)),
        (BASE, "repair_yield", stats.beta(0.8, 0.5, 0.01, 0.99)),
        (FIXED | dict(shortage_penalty=50), "supply", stats.gamma(2, scale=30)),
        (TO_ORDER | dict(shortage_penalty=50), "demand_size", stats.expon(scale=20)),
        (TO_ORDER, "demand_size", stats.poisson(3)),
        (TO_ORDER, "supply", stats.uniform(0, 40)),
    ],
)
def test_one_name_holds_to_1e_4_of_revenue(case, name, distribution):
    plan = ra.solve(**case, uncertain={name: distribution})
    values, weights = outcomes_of(distribution)
    assert plan.profit == pytest.approx(
        recourse.with_outcomes(case, {name: values}, weights), abs=1e-4 * plan.revenue
    )


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("case", [BASE, FIXED | dict(shortage_penalty=10)])
def test_several_hold_to_1e_3_of_revenue(case, count):
    every = dict(supply=stats.lognorm(0.6, scale=30), price=stats.gamma(4, scale=2.5))
    every |= dict(repair_yield=stats.beta(4, 2), reman_cost=stats.uniform(0, 15))
    uncertain = dict([*every.items()][:count])
    plan = ra.solve(**case, uncertain=uncertain)
    places = stats.qmc.Halton(count, seed=1).random(200_000)
    outcomes = {name: own.ppf(places[:, k]) for k, (name, own) in enumerate(uncertain.items())}
    means = [
        recourse.after(case | outcomes, np.full(len(places), plan.effort * x)).mean() for x in (1, 0.9, 1.1)
    ]
    assert plan.profit == pytest.approx(max(means), abs=1e-3 * plan.revenue)


@pytest.mark.slow
def test_two_heavy_tails_that_multiply():
    uncertain = dict(supply=stats.lognorm(1, scale=30), price=stats.lognorm(1.5, scale=10))
    plan = ra.solve(**BASE, uncertain=uncertain)
    (supplies, chances), (prices, more_chances) = (outcomes_of(own, 300) for own in uncertain.values())
    profits = recourse.after(
        BASE | dict(supply=supplies[:, None], price=prices), np.full((300, 300), plan.effort)
    )
    assert plan.profit == pytest.approx(chances @ profits @ more_chances, abs=1e-4 * plan.revenue)


def test_a_rare_outcome_is_kept_beside_other_names():
    keys = BASE | dict(supply="10 + 40 * k", price="10 + 990 * j")
    states = {
        f"{k}{j}": dict(define=dict(k=k, j=j), weight=(0.7, 0.3)[k] * (0.9999, 0.0001)[j])
        for k in (0, 1)
        for j in (0, 1)
    }
    expected = ra.solve(**keys, states=states).total_profit[0]
    coins = dict(k="bernoulli(0.3)", j="bernoulli(0.0001)")
    for more in (
        {},
        dict(reman_cost="uniform(5, 0)"),
        dict(reman_cost="uniform(5, 0)", effort_scale="norm(5, 0)"),
    ):
        assert ra.solve(**keys, uncertain=coins | more).profit == pytest.approx(expected, 1e-9)


def test_a_formula_with_an_uncertain_number_is_a_mean_too():
    keys = BASE | dict(uncertain=dict(price="uniform(2, 16)"), choose=dict(capacity=(0, 20)))
    spelt_out = "price * sales - acquisition_spend - reman_spend - 2 * capacity"
    plan = ra.solve(**keys, maximise=spelt_out, define=dict(takings="price * sales"))
    assert plan.takings == pytest.approx(plan.revenue)
    assert plan.capacity == pytest.approx(ra.solve(**keys, maximise="profit - 2 * capacity").capacity, 1e-5)


def test_a_yield_may_come_close_to_0():
    values, weights = outcomes_of(stats.beta(0.3, 2))
    plan = ra.solve(**BASE, uncertain=dict(repair_yield="beta(0.3, 2)"))
    expected = recourse.with_outcomes(BASE, dict(repair_yield=values), weights)
    assert plan.profit == pytest.approx(expected, abs=1e-4 * plan.revenue)


def test_a_column_of_cases_does_not_cancel_a_distribution(cli, tmp_path):
    (tmp_path / "cases.csv").write_text("supply\n20\n")
    done = cli("solve", "--table", "cases.csv", *flags(BASE), "--uncertain", "supply=uniform(10, 40)")
    assert "supply is uncertain, and has a column too" in done.err


def test_a_few_values_are_those_states_exactly():
    states = dict(a=dict(supply=10), b=dict(weight=2), c=dict(supply=50))
    by_state = ra.solve(**BASE, states=states, capacity=10)
    plan = ra.solve(
        **BASE, uncertain=dict(supply="rv_discrete([10, 30, 50], [0.25, 0.5, 0.25])"), capacity=10
    )
    for name in plan.keys() - {"scenario"}:
        assert plan[name] == pytest.approx(by_state[name] @ [0.25, 0.5, 0.25], 1e-9), name


@pytest.mark.parametrize("spelling", ["lognorm(s, scale=30)", "uniform(30 - 20 * s, 40 * s)"])
def test_a_spread_may_be_an_axis_from_0(spelling, cli):
    ra.Sweep(**BASE, define=dict(s=[0, 0.25, 0.5]), uncertain=dict(supply=spelling)).to_zarr("cube", "all")
    cube = ra.open_atlas("cube")
    assert cube.profit.dims == ("s",)
    assert cube.profit[0] == pytest.approx(33.75)
    assert cube.profit[2] == pytest.approx(
        ra.solve(**BASE, uncertain=dict(supply=spelling.replace("(s", "(0.5").replace("* s", "* 0.5"))).profit
    )
    assert cli("verify", "cube").status == 0


def test_tied_parameters_follow_a_defined_name():
    keys = BASE | dict(supply="30 * boom", demand_high="20 * boom", define=dict(ratio="profit / supply"))
    plan = ra.solve(**keys, uncertain=dict(boom="lognorm(0.5)"))
    assert plan.profit == pytest.approx(33.75 * np.exp(0.125))
    assert plan.ratio == pytest.approx(33.75 / 30)


def test_a_limit_binds_in_the_mean_plan_only_if_it_always_does():
    narrow, wide = (ra.solve(**BASE, uncertain=dict(supply=x)) for x in ("uniform(28, 4)", "uniform(10, 40)"))
    assert (narrow.scenario, narrow.reman_all_chance, narrow.offered) == (2, 1, narrow.acquired)
    # All cores are used as long as the last, of wear 1, is worth its cost of 5: up to 10 of them.
    assert (wide.scenario, wide.reman_all_chance) == (
        1,
        pytest.approx((50 / wide.effort - 10) / 40, abs=0.005),
    )
    assert ra.solve(**BASE | dict(price=0), uncertain=SUPPLY).scenario == 0


def test_the_worth_of_knowing_each_number_alone():
    uncertain = dict(supply="rv_discrete([10, 50], [0.5, 0.5])", price="rv_discrete([5, 15], [0.5, 0.5])")
    words = ra.solve(**BASE, uncertain=uncertain).explain()
    every = {f"{n} {p}": dict(supply=n, price=p) for n in (10, 50) for p in (5, 15)}
    blind = recourse.with_states(BASE, every)
    for name in uncertain:
        halves = [
            {x: own for x, own in every.items() if own[name] == value}
            for value in {own[name] for own in every.values()}
        ]
        worth = np.mean([recourse.with_states(BASE, half) for half in halves]) - blind
        assert float(re.search(rf"(?m)^  {name} +(\S+)$", words)[1]) == pytest.approx(worth, 5e-3)


def test_the_spread_of_profit_has_this_chance_too():
    case = FIXED | dict(uncertain=SUPPLY)
    charts = features.charts(Story.of(Comparison.of(single_case(case))))
    (profits,) = next(chart for chart in charts if chart.heading == "The spread of profit").series.values()
    supplies = np.linspace(10, 50, 1001)
    expected = recourse.after(FIXED | dict(supply=supplies), np.float64(ra.solve(**case).effort))
    assert_allclose(np.quantile(profits, [0.05, 0.5, 0.95]), np.quantile(expected, [0.05, 0.5, 0.95]), 0.01)


def test_flags_give_a_distribution_and_a_value_takes_its_place(cli, tmp_path):
    assert "Expect a profit of 31.283" in " ".join(
        cli("solve", *flags(BASE), "--uncertain", "N=uniform(10, 40)").out.split()
    )
    lines = [f"{key} = {value!r}" for key, value in BASE.items()]
    (tmp_path / "firm.toml").write_text("\n".join([*lines, "uncertain.supply = 'uniform(10, 40)'"]))
    assert ra.solve(tmp_path / "firm.toml", supply=30).profit == pytest.approx(33.75)


def test_a_spread_that_leaves_the_range_is_invalid_in_a_sweep(cli):
    ra.Sweep(**BASE, define=dict(s=[1, 20, -1]), uncertain=dict(supply="norm(30, s)")).to_zarr("cube")
    assert ra.open_atlas("cube").scenario.values.tolist()[1:] == [254, 254]
    assert cli("verify", "cube").status == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            dict(uncertain=dict(supply="norm(30, 10)")),
            "leaves the range of supply, which is 0 or more.* 0.0013",
        ),
        (dict(uncertain=dict(repair_yield="uniform(0.8, 0.4)")), "range of repair_yield.* 0.5"),
        (dict(uncertain=dict(x="lognorm(20)"), base_cost="min(x, 1)"), "leaves the range of x"),
        (dict(uncertain=dict(supply="pareto(1)")), "no finite mean"),
        (dict(uncertain=dict(supply="lognorm(-1)")), "out of range"),
        (dict(uncertain=dict(supply="lognormal(1)")), "SciPy has no distribution"),
        (dict(uncertain=dict(supply=30)), "none of SciPy's"),
        (dict(uncertain=dict(suply="uniform(1, 2)")), "no number of the model"),
        (dict(uncertain=dict(demand_low="uniform(0, 30)")), "At some of the values .* demand_low"),
        (dict(uncertain=dict(x="norm(0, 9)"), base_cost="x"), "At some of the values .* base_cost"),
        (dict(uncertain=dict(given_effort="uniform(1, 2)")), "settled before"),
        (dict(uncertain=dict(risk_level="uniform(0.1, 0.5)")), "does not go with risk_level"),
        (dict(uncertain=dict(opening_stock="uniform(1, 2)")), "does not go with opening_stock"),
        (dict(uncertain=dict(shipping_cost="uniform(1, 2)")), "shipping_cost needs sites"),
        (dict(uncertain=SUPPLY, effort_high="supply / 10"), "effort_high cannot hang on supply"),
        (dict(uncertain=SUPPLY, choose=dict(supply=(1, 2))), "settled before"),
        (dict(uncertain=SUPPLY, supply=[1, 2]), "cannot have several values"),
        (dict(uncertain=dict(supply="uniform(supply, 1)")), "cannot use supply"),
        (dict(uncertain=SUPPLY | dict(price="uniform(supply, 1)")), "price cannot hang on supply"),
        (
            dict(uncertain=dict(k="uniform(1, 1)"), quality="weibull_min(k)"),
            "shape of quality cannot hang on k",
        ),
        (dict(uncertain=dict.fromkeys("abcde", "uniform(1, 1)")), "1 to 4"),
    ],
)
def test_bad_distributions_are_refused(keys, words):
    with pytest.raises(ra.InputError, match=words):
        ra.solve(**BASE | keys)


def test_an_uncertain_number_is_swung_like_any_other_estimate():
    uncertain = SUPPLY | dict(repair_yield="uniform(0.8, 0.2)")
    found = swings(single_case(BASE | dict(uncertain=uncertain)))
    for side, scaled in zip(found["supply"], ["uniform(9, 36)", "uniform(11, 44)"], strict=True):
        moved = ra.solve(**BASE, uncertain=uncertain | dict(supply=scaled))
        assert side.objective == pytest.approx(moved.profit, rel=1e-9)
    assert [side.step for side in found["repair_yield"]] == [-0.1, 0]
    assert re.search(r"supply +uncertain +\+0\.\d", ra.solve(**BASE, uncertain=SUPPLY).explain())
