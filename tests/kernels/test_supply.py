"""The keys of the supply side, against other ways to the answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import remanatlas as ra
from remanatlas.engine.audit.problems import audit_problem
from remanatlas.engine.solving import solve
from remanatlas.engine.supply import equivalent
from remanatlas.spec.parsing import parse_problem
from supplies import best_profit
from support import BASE, FIXED

MARKET = dict(price=10, reman_cost=5, demand="uniform", demand_low=0, demand_high=20)
GRADES = dict(quality="empirical", quality_data=[*"ABC"], quality_weights=[3, 4, 3])
GRADES |= dict(quality_grades=dict(A=0.2, B=0.5, C=0.9))
BROKER = dict(acquisition="fixed", core_price=1.5)
NEW = dict(acquisition="fixed", core_price=0, reman_cost=0, base_cost=5)
THREE = dict(trade_in=dict(supply=30, effort_scale=5), broker=BROKER | dict(supply=2), new=NEW)
BY_GRADE = {grade: dict(quality_data=[grade], supply=cores) for grade, cores in dict(A=9, B=12, C=9).items()}


@pytest.mark.parametrize(
    ("case", "profit", "effort", "offered"),
    [
        (BASE | dict(repair_yield=0.8), 23.1505102, 1.403061, 6.734694),
        (BASE | GRADES | dict(repair_yield=dict(A=0.95, B=0.9, C=0.6)), 24.4968173, 1.585555, 6.136096),
        (BASE | dict(reman_cost=12, grading_accuracy=0.6), 10.9882371, 0.999564, 4.469213),
        (BASE | dict(effort_low=2), 30.5454545, 2, 10.909091),
        (BASE | dict(effort_high=1), 30, 1, 6),
        (MARKET | dict(acquisition="fixed", core_price=1), 46.7544468, 1, 13.675445),
        (MARKET | dict(acquisition="fixed", core_price=1, supply=12), 42.5454545, 1, 10.909091),
        (MARKET | dict(sources=THREE), 36.375, [1.25, 1.5, 0], [7.5, 2, 0.5]),
        (BASE | GRADES | dict(sources=BY_GRADE), 35.19225, [2.295, 1.545, 0.545], [4.131, 3.708, 0.981]),
    ],
)
def test_values_from_a_brute_force_search(case, profit, effort, offered):
    plan = ra.solve(**case)
    assert_allclose(plan.profit, profit, rtol=0, atol=6e-8)
    assert_allclose([plan.effort, plan.offered], [effort, offered], rtol=0, atol=6e-7)


def test_an_offer_for_each_grade_with_stock():
    plan = ra.solve(**BASE, **GRADES, sources=BY_GRADE, holding_cost=0.5)
    assert_allclose([plan.total_profit[0], plan.stock[0]], [52.83, 8.24], rtol=0, atol=0.006)


def random_source(random):
    curve = random.choice(["linear", "sqrt", "exponential", "fixed"])
    keys = dict(acquisition=str(curve), reman_cost=random.uniform(2, 12), supply=random.uniform(3, 30))
    keys |= dict(base_cost=random.uniform(0, 2), grading_cost=random.uniform(0, 0.4))
    keys |= dict(scrap_value=random.uniform(-1, 0.4), base_hours=1, reman_hours=random.uniform(0, 3))
    if curve == "fixed":
        keys["core_price"] = random.uniform(0.5, 2.5)
    else:
        keys["effort_scale"] = random.uniform(2, 6)
    options = dict(repair_yield=random.uniform(0.6, 1), grading_accuracy=random.uniform(0.2, 1))
    if curve != "fixed":
        options |= dict(effort_low=random.uniform(0.3, 1), effort_high=random.uniform(1, 2))
    keys |= {key: value for key, value in options.items() if random.random() < 0.6}
    if random.random() < 0.6:
        keys |= GRADES
        if random.random() < 0.5:
            keys["repair_yield"] = dict(zip("ABC", random.uniform(0.2, 1, 3), strict=True))
        else:
            keys |= dict(reuse_price=random.uniform(2, 8), reuse_cost=random.uniform(5, 20))
    return keys


def as_a_case(desk, sources):
    return desk | (sources[0] if len(sources) == 1 else dict(sources=dict(enumerate(sources))))


@pytest.mark.parametrize("seed", range(24))
def test_a_direct_search_finds_the_same_profit(seed):
    random = np.random.default_rng(seed)
    desk = dict(price=12, demand="normal", demand_mean=12, demand_sd=4)
    desk |= [{}, dict(capacity=5), dict(workshop_hours=9), {}][seed % 4]
    sources = [random_source(random) for _ in range(1 + seed % 3)]
    profit = np.ravel(ra.solve(**as_a_case(desk, sources)).profit)[0]
    assert_allclose(profit, best_profit(desk, sources), rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_a_direct_search_finds_the_same_over_periods(seed):
    random = np.random.default_rng([seed, 1])
    desk = dict(price=14, holding_cost=0.3) | [{}, dict(capacity=7), dict(workshop_hours=12)][seed % 3]
    sources = [random_source(random) for _ in range(1 + seed % 2)]
    demands = [1, 5, 16]
    plan = ra.solve(**as_a_case(desk, sources), periods=dict(demand_size=demands))
    assert_allclose(plan.total_profit.flat[0], best_profit(desk, sources, demands), rtol=1e-7)


@pytest.mark.parametrize(
    "more", [{}, dict(risk_level=0.3), dict(holding_cost=0.5), dict(holding_cost=0.5, periods=3)]
)
def test_two_halves_of_a_market_are_the_whole(more):
    case = BASE | dict(repair_yield=0.8, scrap_value=0.2) | more
    whole = ra.solve(**case)
    parts = ra.solve(**case, sources=dict(third=dict(supply=10), rest=dict(supply=20)))
    error = 1e-3 if "holding_cost" in more else 1e-11
    for name in "offered", "acquired", "failed", "reman_spend":
        assert_allclose(parts[name], [whole[name] / 3, 2 * whole[name] / 3], error)
    for name in "profit", "sales", "revenue", "effort":
        assert_allclose(parts[name], [whole[name]] * 2, error)


def test_sources_that_tie_share_in_proportion():
    brokers = dict(
        small=NEW | dict(supply=10, base_cost=0.1, core_price=0.2),
        large=NEW | dict(supply=30, base_cost=0.3),
    )
    assert_allclose(ra.solve(price=10, demand_size=8, sources=brokers).offered, [2, 6], 1e-12)


def test_a_capacity_limits_the_sum():
    plan = ra.solve(**MARKET, sources=THREE, capacity=9.75)
    assert_allclose(plan.offered.sum(), 9.75, 1e-13)
    # One more unit would bring 10 - 9.75/2, and a new one costs 5.
    assert_allclose(plan.shadow_capacity, 0.125, 1e-9)


def test_products_with_their_own_sources_are_firms_of_their_own():
    products = dict(
        washer={}, dryer=dict(price=14, sources=dict(broker=dict(supply=4), spare=NEW | dict(base_cost=4)))
    )
    plan = ra.solve(**MARKET, sources=THREE, products=products)
    assert_allclose(plan.offered[0], [7.5, 2, 0.5, 0], atol=1e-12)
    own = THREE | dict(broker=BROKER | dict(supply=4), spare=NEW | dict(base_cost=4))
    dryer = ra.solve(**MARKET | dict(price=14), sources=own)
    assert_allclose(plan.offered[1], dryer.offered, atol=1e-12)
    assert_allclose(plan.total_profit, 36.375 + dryer.profit[0])


def test_grades_are_taken_by_the_wear_of_a_good_unit():
    """A is the least worn, but so seldom mended that only B and C pay."""
    plan = ra.solve(**FIXED, **GRADES, repair_yield=dict(A=0.05, B=0.9, C=0.9), variables=["all", "scrapped"])
    assert_allclose([plan.reman_rate, plan.threshold], [0.7, 0.9])
    assert_allclose([plan.failed, plan.scrapped], [0.07 * plan.acquired, 0.3 * plan.acquired])


def test_grading_without_accuracy_is_no_grading():
    plan = ra.solve(**BASE | dict(reman_cost=12), grading_accuracy=0, variables="grading_value")
    assert plan.grading_value == 0


def test_a_given_rule_takes_its_grades_whatever_else_would_pay():
    """The offer brings 12 cores. Reuse would pay more for A, and has B and C only once the rule is cut."""
    case = BASE | GRADES | dict(given_effort=2, reuse_price=12, reuse_cost=12)
    plan = ra.solve(**case, given_threshold="B")
    assert_allclose([plan.offered, plan.threshold_low, plan.threshold, plan.reused], [8.4, 0.2, 0.5, 3.6])
    assert_allclose(plan.profit, 10 * (8.4 - 8.4**2 / 40) - 24 - 5 * (3.6 * 0.2 + 4.8 * 0.5) + 3.6 * 1.2)
    assert_allclose(ra.solve(**case, given_threshold="B", capacity=3.6).reused, 8.4)
    assert_allclose(ra.solve(**case, given_threshold=["a", "C"]).offered, [3.6, 12])


def test_a_given_rule_holds_though_a_worse_grade_is_cheaper():
    plan = ra.solve(
        **BASE, **GRADES, repair_yield=dict(A=0.05, B=0.9, C=0.9), given_effort=2, given_threshold="A"
    )
    assert_allclose([plan.offered, plan.failed, plan.threshold], [3.6 * 0.05, 3.6 * 0.95, 0.2])


def test_a_site_with_a_given_rule_makes_what_sells_elsewhere():
    sites = dict(country=dict(demand_size=1, given_effort=2, given_threshold=0.5), city=dict(supply=0))
    plan = ra.solve(**FIXED, sites=sites, shipping_cost=0.5)
    assert_allclose([plan.offered, plan.shipped], [[6, 0], [5, -5]], atol=1e-11)


def test_the_lowest_offer_is_paid_though_nothing_is_made():
    plan = ra.solve(**BASE, base_cost=20, effort_low=1, grading_cost=0.5, scrap_value=0.25)
    assert (plan.scenario, plan.effort, plan.acquired, plan.profit) == (0, 1, 6, -7.5)


WITHOUT_BOUND = [dict(scrap_value=2), dict(core_price=0), dict(salvage_value=9), dict(reuse_price=3)]


@pytest.mark.parametrize("cause", WITHOUT_BOUND)
@pytest.mark.parametrize("link", [{}, dict(holding_cost=0.5), dict(holding_cost=0.5, periods=2), "sources"])
def test_profit_without_a_bound_is_refused(cause, link):
    case = MARKET | BROKER | cause
    case |= (
        dict(sources=dict(a={}, b=THREE["trade_in"] | dict(acquisition="linear")))
        if link == "sources"
        else link
    )
    with pytest.raises(ra.InputError, match=r"At this core_price, more cores always add profit.*Give supply"):
        ra.solve(**case)
    assert np.isfinite(ra.solve(**case, supply=50).profit).all()


def test_a_sweep_marks_where_profit_has_no_bound(cli):
    ra.Sweep(**MARKET, **BROKER, salvage_value=[0, 9]).to_zarr("cube")
    cube = ra.open_atlas("cube")
    assert cube.scenario.values.tolist() == [1, 254] and np.isnan(cube.profit[1])
    assert cli("verify", "cube").status == 0


def test_hours_bound_what_salvage_would_not():
    plan = ra.solve(**MARKET | NEW, salvage_value=6, base_hours=1, workshop_hours=50)
    assert_allclose([plan.offered, plan.shadow_hours], [50, 1], 1e-9)


@pytest.mark.parametrize("more", [{}, dict(holding_cost=0.5), dict(sources=dict(a={}, b=dict(base_cost=1)))])
@pytest.mark.parametrize("step", ["_with_perfect_repairs", "_with_perfect_grading"])
def test_the_audit_would_notice_a_wrong_equivalent(monkeypatch, step, more):
    problem = parse_problem(BASE | dict(repair_yield=0.8, grading_accuracy=0.7) | more).with_linked_last()

    def gap():
        return audit_problem(problem, solve(problem, ["effort", "offered", "profit"]))[0]

    assert gap() < 1e-9
    right = getattr(equivalent, step)
    monkeypatch.setattr(equivalent, step, lambda *given: right(*given[:-1], 1.001 * given[-1]))
    assert gap() > 1e-5


LINKS = [
    dict(sites=dict(a={}, b=dict(supply=0)), shipping_cost=0.5),
    dict(periods=2, holding_cost=0.5, opening_stock=1),
]


@pytest.mark.parametrize("link", LINKS)
def test_wear_without_an_end_does_not_inflate_the_worth_of_supply(link):
    """Each of 4 cores brings 20, and costs 0.4 of wear and at the margin an offer of 1."""
    case = dict(
        price=20, reman_cost=1, supply=4, effort_scale=0.5, demand_size=10, quality="gamma(2, scale=0.2)"
    )
    problem = parse_problem(case | link).with_linked_last()
    plan = solve(problem, ["shadow_supply"])
    assert_allclose(plan["shadow_supply"][0], 4 * (20 - 0.4 - 1))
    # A cube of format 3 has the cost of the worst conceivable core there, and still passes.
    plan["shadow_supply"][0] = 4e30
    assert audit_problem(problem, plan)[0] < 1e-9
    plan["shadow_supply"][0] = 1
    assert audit_problem(problem, plan)[0] > 0.1
