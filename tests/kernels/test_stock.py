"""Stock, against references that share no code with it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import dynamic
import remanatlas as ra
from support import BASE, CORE, FIXED, GENERAL, OUTLETS

KEPT = BASE | dict(holding_cost=0.5)
FIRM = CORE | dict(holding_cost=0.5)
NORMAL = FIRM | dict(demand="normal", demand_mean=10, demand_sd=4)
POISSON = FIRM | dict(demand="poisson", demand_mean=10)
HISTORY = FIRM | dict(demand="empirical", demand_data=np.array([3, 7, 8, 8, 11, 14, 20.0]))
GRADES = dict(quality="empirical", quality_data=np.array([0.1, 0.3, 0.3, 0.9]))
COSTS = dict(base_cost=1, grading_cost=0.25, scrap_value=0.5, salvage_value=2, shortage_penalty=3)
SEASON = dict(demand_mean=[4, 10, 16, 6], demand_sd=[1.6, 4, 6.4, 2.4], supply=[50, 40, 20, 10])
SEASON |= dict(price=[10, 10, 14, 8])
FORECAST = dict(demand_size=[2, 6, 14, 12, 4], supply=[60, 60, 40, 20, 10])
EVERY = ["all", "fill_rate", "service_level", "shadow_capacity", "scrapped", "stock_value"]

PROGRAMMES = {
    "uniform": (KEPT, 0.05),
    "four periods": (KEPT | dict(periods=dict(price=[10] * 4)), 0.05),
    "opening stock": (KEPT | dict(opening_stock=10, periods=dict(supply=[30, 0, 30])), 0.05),
    "discount and capacity": (NORMAL | dict(discount=0.9, capacity=10), 0.05),
    "further costs": (NORMAL | COSTS | dict(acquisition="exponential", effort_scale=3), 0.05),
    "salvage pays": (NORMAL | dict(salvage_value=4, holding_cost=1, reman_cost=2), 0.05),
    "Beta wear": (GENERAL | dict(holding_cost=0.4), 0.05),
    "keeping is cheap": (KEPT | dict(holding_cost=0.005, supply=20), 0.25, 900),
    "Poisson": (POISSON, 0.05),
    "a mean of 0.1": (POISSON | dict(demand_mean=0.1, supply=0.3, holding_cost=0.5), 1 / 1600, 1700),
    "a mean of a million": (NORMAL | dict(demand_mean=1e6, demand_sd=4e5, supply=3e6), 5000),
    "gamma, skewed": (NORMAL | dict(demand="gamma", demand_sd=12, holding_cost=1), 0.0625),
    "lognormal": (
        NORMAL | dict(demand="lognormal", quality="kumaraswamy", quality_alpha=2, quality_beta=3),
        0.05,
    ),
    "history and grades": (HISTORY | GRADES | COSTS, 0.05),
    "a history in a season": (HISTORY | dict(periods=dict(demand_scale=[0.5, 0, 2, 1])), 0.05),
    "season": (NORMAL | dict(periods=SEASON), 0.05),
    "sales are refused": (
        NORMAL | dict(supply=10, periods=dict(price=[6, 8, 20], discount=[1, 0.9, 1])),
        0.05,
    ),
    "a given effort": (NORMAL | dict(given_effort=2), 0.05, 1200),
    "a given plan": (NORMAL | dict(given_effort=2, given_offered=9, salvage_value=1), 0.05, 1200),
}


@pytest.mark.parametrize("name", PROGRAMMES)
def test_against_brute_force(name):
    case, *lattice = PROGRAMMES[name]
    best = dynamic.programme(case, *lattice)
    plan = ra.solve(**case)
    weights = np.cumprod([1, *(own.get("discount", 1) for own in dynamic.by_period(case)[:-1])])
    assert_allclose(plan.total_profit, weights @ best.pop("profit"), 0, 1e-4 * np.sum(plan.revenue))
    for result, values in best.items():
        assert_allclose(plan[result], values, 0, 0.005 * np.mean(plan.sales + plan.shortage), err_msg=result)


@pytest.mark.parametrize(
    "more",
    [
        dict(shortage_penalty=2, opening_stock=20, periods=dict(supply=[30])),
        dict(salvage_value=-1, opening_stock=5, periods=dict(supply=[30, 30])),
        dict(salvage_value=-1, opening_stock=30),
    ],
)
def test_an_opening_stock_without_a_price(more):
    case = KEPT | dict(price=0) | more
    best = dynamic.programme(case, 0.0125, int(80 * case["opening_stock"]))
    assert_allclose(ra.solve(**case).profit, best["profit"], 1e-4, 1e-6)


def test_the_rule_against_brute_force():
    stocks = [0, 4, 10]
    best = [dynamic.programme(KEPT | dict(opening_stock=stock), 0.05)["offered"][0] for stock in stocks]
    plan = ra.solve(**KEPT, opening_stock=stocks)
    assert_allclose(plan.offered, best, atol=0.05)
    assert_array_equal(plan.stock, stocks)


@pytest.mark.parametrize(
    ("demand", "frozen"),
    [
        (dict(demand="gamma", demand_mean=10, demand_sd=5), stats.gamma(4, scale=2.5)),
        (dict(demand="nbinom(5, 0.3)"), stats.nbinom(5, 0.3)),
        (dict(demand="weibull_min(1.5, scale=6)", demand_scale=2), stats.weibull_min(1.5, scale=12)),
    ],
)
def test_a_simulation_that_follows_the_rule(demand, frozen):
    case, levels = FIRM | OUTLETS | demand | dict(capacity=13), np.linspace(0, 40, 81)
    rule, plan = ra.solve(**case, opening_stock=levels), ra.solve(**case, variables=EVERY)
    cost = rule.acquisition_spend + rule.reman_spend - (rule.revenue - 10 * rule.sales)
    random, stock, seen = np.random.default_rng(0), np.zeros(20_000), []
    for _ in range(80):
        made, wanted = np.interp(stock, levels, rule.offered), frozen.rvs(stock.size, random_state=random)
        sold = np.minimum(stock + made, wanted)
        profit = 10 * sold - np.interp(stock, levels, cost) - 0.5 * (stock + made - sold)
        seen.append([profit, made, stock, sold == wanted, np.interp(stock, levels, rule.reused)])
        stock = stock + made - sold
    runs = np.mean(seen[30:], axis=0)
    found = [plan.profit, plan.offered, plan.stock, plan.service_level, plan.reused]
    assert (
        np.abs(runs.mean(axis=1) - found) < 4 * stats.sem(runs, axis=1) + [0.01, 0.01, 0.05, 0.005, 0.01]
    ).all()


@pytest.mark.parametrize("seed", range(60))
def test_fixed_demand_against_a_linear_program(seed):
    """On round numbers, which are full of ties and zeros."""
    random = np.random.default_rng(seed)
    count = random.integers(1, 9)
    values = dict(price=[0, 5, 10, 10, 20], supply=[0, 10, 20, 40], demand_size=[0, 5, 10, 20])
    values |= dict(holding_cost=[0, 0.5, 1, 5], reman_cost=[0, 5, 10], given_effort=[0, 2.5, 5])
    optional = dict(discount=[0.5, 0.9, 1], capacity=[0, 5, 10], shortage_penalty=[0, 5], base_cost=[0, 1])
    optional |= dict(scrap_value=[-2, 0, 1], reuse_price=[0, 4], grading_cost=[0, 1])
    values |= {key: options for key, options in optional.items() if random.random() < 0.4}
    table = {key: random.choice(options, count).tolist() for key, options in values.items()}
    case = GRADES | dict(effort_scale=5, opening_stock=random.choice([0, 10, 100]), periods=table)
    assert_allclose(ra.solve(**case).total_profit, dynamic.linear_program(case), 1e-9, 1e-9)


def test_fixed_demand_with_a_free_effort():
    plan = ra.solve(**FIRM | dict(reman_cost=12), discount=0.95, periods=FORECAST)
    supply, demand = np.array(FORECAST["supply"]), np.array(FORECAST["demand_size"])

    def made(value):
        """Where some cores are acquired and some remanufactured, as in the paper's scenario 6."""
        return value**3 * supply[: len(value)] / (4 * 12**2 * 5)

    def run(first):
        return np.array([first, *(first := (first + 0.5) / 0.95 for _ in range(3))])

    values = run(optimize.brentq(lambda w: made(run(w)).sum() - demand[:4].sum(), 0, 10, xtol=1e-14))
    assert_allclose(plan.unit_value, [*values, 10], 1e-10)
    assert_allclose(plan.offered, made(np.append(values, 10)), 1e-10)
    assert_allclose(plan.total_profit, 106.2531339, atol=1e-7)
    assert plan.scenario.tolist() == [7, 7, 7, 7, 6]


def test_a_fixed_demand_uses_up_an_opening_stock():
    case = FIXED | dict(holding_cost=0.5, opening_stock=[0, 30, 50, 1e4])
    steady, long = ra.solve(**case), ra.solve(**case, periods=200)
    for name in "offered", "carried", "salvaged", "profit":
        assert_allclose(steady[name], long[name][:, 0], 1e-9)
    assert steady.offered[0] == ra.solve(**FIXED).offered and steady.salvaged[3] > 9000


@pytest.mark.parametrize("case", [BASE, FIXED, GENERAL | OUTLETS | dict(capacity=8)])
@pytest.mark.parametrize(
    "more", [dict(periods=1, holding_cost=0.1), dict(periods=3), dict(holding_cost=1e15)]
)
def test_without_keeping_the_answers_are_those_of_one_period(case, more):
    alone, plan = ra.solve(**case), ra.solve(**case, **more, variables=EVERY)
    for name in alone:
        assert_allclose(plan[name], alone[name], 1e-12)
    assert not np.any([plan.stock, plan.carried, plan.stock_value])


def test_a_long_horizon_settles_in_the_steady_state():
    steady, long = ra.solve(**NORMAL), ra.solve(**NORMAL, periods=2000)
    assert_allclose(long.profit[1000], steady.profit, atol=2e-4 * steady.revenue)
    assert_allclose(long.stock[1000], steady.stock, atol=0.05)


def test_demand_without_spread_is_fixed_demand():
    sure = dict(demand_mean=FORECAST["demand_size"], supply=FORECAST["supply"])
    plan, fixed = ra.solve(**NORMAL | dict(demand_sd=0), periods=sure), ra.solve(**FIRM, periods=FORECAST)
    assert_allclose(plan.total_profit, fixed.total_profit, atol=1e-4 * fixed.revenue.sum())
    assert_allclose(plan.offered, fixed.offered, atol=0.005 * 7.6)


@pytest.mark.parametrize("zero", ["price", "supply", "capacity", "demand_scale"])
@pytest.mark.parametrize("more", [{}, dict(periods=3), dict(opening_stock=0)])
def test_zeros_leave_the_firm_idle(zero, more):
    plan = ra.solve(**POISSON | {zero: 0}, **more)
    assert not np.any([plan.scenario, plan.offered, plan.profit, plan.carried])


@pytest.mark.parametrize(("case", "scale"), [(HISTORY, 2.5), (POISSON, 0.5), (KEPT, 3)])
def test_a_scale_of_demand_changes_only_the_unit(case, scale):
    for own in case, {key: value for key, value in case.items() if key != "holding_cost"}:
        plain, scaled = ra.solve(**own), ra.solve(**own | dict(supply=30 * scale), demand_scale=scale)
        assert_allclose([scaled.profit / scale, scaled.effort], [plain.profit, plain.effort], 1e-6)


def test_the_value_of_a_unit_and_of_capacity_are_slopes():
    case = NORMAL | dict(periods=SEASON, capacity=9)
    plan = ra.solve(**case, opening_stock=3)
    more = ra.solve(**case, opening_stock=[2.5, 3.5]).total_profit[:, 0]
    assert_allclose(plan.unit_value[0] + plan.shadow_capacity[0], np.diff(more), 0.01)
    wider = ra.solve(**case | dict(capacity=[8.9, 9.1]), opening_stock=3).total_profit[:, 0]
    assert_allclose(plan.shadow_capacity.sum(), np.diff(wider) / 0.2, 0.02)


@pytest.mark.parametrize("opening", [0, 20])
def test_values_are_differences_of_total_profit(opening):
    case = NORMAL | dict(periods=SEASON, discount=0.9, opening_stock=opening)
    names = ["total_profit", "stock_value", "regret"]
    best, given = ra.solve(**case, variables=[*names, "grading_value"]), ra.solve(**case, given_effort=1)
    alone = ra.solve(**{key: value for key, value in case.items() if key != "holding_cost"})
    ungraded = ra.solve(**case, quality="empirical", quality_data=[0.5])
    assert_allclose(best.stock_value, best.total_profit - alone.total_profit)
    assert_allclose(given.regret, best.total_profit - given.total_profit)
    assert_allclose(best.grading_value, best.total_profit - ungraded.total_profit, atol=0.01)


def test_an_answer_does_not_hang_on_its_neighbours():
    costs = np.linspace(1, 20, 39)
    together = ra.solve(**POISSON | dict(reman_cost=costs[:, None], supply=np.linspace(5, 100, 20)))
    alone = ra.solve(**POISSON | dict(reman_cost=costs[17], supply=5))
    assert (together.profit[17, 0], together.stock[17, 0]) == (alone.profit, alone.stock)


def test_stock_that_would_last_for_ever_is_unsolved():
    with pytest.raises(RuntimeError, match=r"could not prove an answer for this case\. The manual"):
        ra.solve(**KEPT | dict(holding_cost=0, discount=0.9, given_effort=2, given_offered=12))


@pytest.mark.parametrize("demand", [HISTORY, POISSON, NORMAL])
def test_a_period_without_demand_is_fully_served(demand):
    plan = ra.solve(**demand, periods=dict(demand_scale=[1, 0, 1]), variables=EVERY)
    assert_allclose([plan.service_level[1], plan.fill_rate[1]], 1)
