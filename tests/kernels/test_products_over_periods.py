"""Products that share a workshop over a horizon."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import horizons
import remanatlas as ra
from remanatlas.engine.audit.problems import audit_problem
from remanatlas.spec.parsing import parse_problem
from support import BASE, CORE

GRADES = [0.25, 0.5, 0.5, 1.0]


def keys_of(products, hours, **more):
    """The lists of each product become its own table of periods."""

    def member(product):
        lists = {key: x for key, x in product.items() if isinstance(x, list) and key != "quality_data"}
        own = {key: x for key, x in product.items() if key not in lists}
        return own | dict(periods=lists, quality="empirical" if "quality_data" in own else "uniform")

    members = {f"p{k}": member(product) for k, product in enumerate(products)}
    return dict(products=members, periods=dict(workshop_hours=hours), **more)


def round_case(seed):
    random = np.random.default_rng(seed)
    periods = int(random.integers(1, 7))

    def pick(*options):
        return options[random.integers(len(options))]

    def product():
        own = dict(
            price=pick(0, 10, 10, 16),
            reman_cost=pick(0, 4, 8, 20),
            supply=pick(0, 10, 20, 40, 40),
            effort_scale=pick(1, 5),
        )
        own |= dict(base_hours=pick(0, 1, 1, 2), reman_hours=pick(0, 0, 2, 4))
        own["demand_size"] = [pick(0, 5, 5, 10, 20) for _ in range(periods)]
        optional = dict(capacity=pick(0, 5), opening_stock=pick(5, 30), base_cost=1, scrap_value=pick(-1, 1))
        optional |= dict(
            grading_cost=0.5, shortage_penalty=2, price=[pick(5, 10, 15) for _ in range(periods)]
        )
        own |= {key: value for key, value in optional.items() if random.random() < 0.2}
        own |= dict(holding_cost=pick(0, 0.5, 1)) if random.random() < 0.85 else {}
        return own | (dict(quality_data=pick(GRADES, [0, 0.5], [0.5])) if random.random() < 0.6 else {})

    products = [product() for _ in range(random.integers(1, 5))]
    products[0]["base_hours"] = products[0]["base_hours"] or int(not products[0]["reman_hours"])
    return products, [pick(0, 5, 10, 10, 20, 20, 40) for _ in range(periods)], pick(1, 1, 0.9)


PAIR = [
    CORE | dict(demand_size=[2, 6, 14], holding_cost=0.3, base_hours=1, reman_hours=2),
    CORE
    | dict(price=16, reman_cost=14, demand_size=[3, 3, 8], holding_cost=0.3, base_hours=1, reman_hours=4),
]


def test_two_products_over_three_periods():
    plan = ra.solve(**keys_of(PAIR, [20] * 3))
    assert plan.offered.shape == (2, 3)
    assert_allclose(plan.total_profit, 243.0628122, 1e-9)
    assert_allclose(plan.shadow_hours, [[2.26546, 2.40170, 2.53857]] * 2, atol=5e-5)
    assert_allclose(plan.hours.sum(axis=0), 20, 1e-8)
    assert_allclose(ra.solve(**keys_of(PAIR, [1000] * 3)).total_profit, 268.4633761, 1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_round_numbers_against_a_linear_program(seed):
    products, hours, discount = round_case(seed)
    keys = keys_of(products, hours, discount=discount)
    plan = ra.solve(**keys)
    assert_allclose(plan.total_profit, horizons.best_total(products, hours, discount), 1e-8, 1e-6)
    assert (plan.hours.sum(axis=0) <= np.multiply(hours, 1 + 1e-9) + 1e-20).all()
    assert audit_problem(parse_problem(keys).with_linked_last(), dict(plan))[0] < 1e-8


@pytest.mark.parametrize(
    ("grades", "hours"), [(None, [21, 17, 23]), (GRADES, [21, 17, 23]), (GRADES, [21, 0, 23])]
)
def test_an_hour_is_worth_what_one_more_adds(grades, hours):
    products = [product | (dict(quality_data=grades) if grades else {}) for product in PAIR]
    plan, step = ra.solve(**keys_of(products, hours, discount=0.9)), 1e-3 * np.eye(3)
    base = horizons.best_total(products, hours, 0.9)
    gains = [horizons.best_total(products, hours + step[t], 0.9) - base for t in range(3)]
    assert_allclose(plan.shadow_hours[0], np.divide(gains, 1e-3) / 0.9 ** np.arange(3), 2e-3)


def test_without_a_limit_each_product_has_its_own_horizon():
    shared = BASE | dict(holding_cost=0.5, periods=dict(demand_scale=[0.5, 1, 2]), discount=0.95)
    lines = dict(a={}, b=dict(price=16, opening_stock=4))
    plan = ra.solve(**shared, products=lines, variables=["all", "stock_value"])
    alone = [ra.solve(**shared | own, variables=["all", "stock_value"]) for own in lines.values()]
    assert_allclose(plan.offered, [own.offered for own in alone])
    for total in "total_profit", "stock_value":
        assert_allclose(plan[total], sum(own[total][0] for own in alone))


def test_random_demand_against_a_search_over_both_quantities():
    """With 1 hour a unit, a limit in the first period is a capacity there. The second has hours to spare."""
    firm = BASE | dict(holding_cost=0.2, base_hours=1)
    scale = dict(demand_scale=[0.5, 2])
    plan = ra.solve(**firm, periods=scale | dict(workshop_hours=[6, 100]))
    capped = ra.solve(**firm, periods=scale | dict(capacity=[6, 100]))
    assert_allclose(plan.total_profit, capped.total_profit, 2e-4)
    assert_allclose(plan.hours, capped.offered, atol=0.05)
    assert_allclose(plan.shadow_hours, capped.shadow_capacity, atol=0.03)


def test_random_demand_that_is_all_but_certain_earns_what_fixed_demand_does():
    def noisy(product):
        own = {key: x for key, x in product.items() if key != "demand_size"}
        return own | dict(demand="normal", demand_mean=product["demand_size"], demand_sd=1e-3)

    plan = ra.solve(**keys_of(map(noisy, PAIR), [20] * 3))
    assert_allclose(plan.total_profit, 243.0628122, 3e-4)
    assert (plan.hours.sum(axis=0) <= 20 * (1 + 1e-9)).all()


def test_a_case_has_the_same_answer_among_others():
    keys = keys_of(
        [{key: x for key, x in product.items() if key != "supply"} for product in PAIR], [20, 5, 30]
    )
    supplies = np.array([[0, 10, 30], [5, 60, 200]])
    plans = ra.solve(**keys, supply=supplies)
    assert plans.profit.shape == (2, 3, 2, 3)
    for place in np.ndindex(2, 3):
        assert_allclose(plans.profit[place], ra.solve(**keys, supply=supplies[place]).profit, 1e-9, 1e-9)


@pytest.mark.parametrize("more", [{}, dict(periods=2), dict(periods=2, holding_cost=0.5)])
def test_a_given_quantity_takes_its_hours_and_the_others_share_the_rest(more):
    firm = CORE | dict(demand_size=20, base_hours=1, reman_hours=2) | more
    today = dict(given_effort=2, given_offered=6)
    taken = 6 + 2 * 6**2 / (2 * 12)
    for limit in 5, 14:
        plan = ra.solve(**firm, workshop_hours=limit, products=dict(a=today, b={}))
        rest = ra.solve(**firm, workshop_hours=max(limit - taken, 0))
        assert_allclose(plan.hours[0], taken)
        assert_allclose(plan.profit[1], rest.profit, 1e-5, 1e-9)
        best = ra.solve(**firm, workshop_hours=limit, products=dict(a={}, b={}))
        assert_allclose(plan.regret, best.total_profit - plan.total_profit)


@pytest.mark.parametrize(("grades", "closed_profit"), [([0.25, 0.5, 1], 30), ([0, 0.5, 1], 110)])
def test_a_period_without_hours_still_earns_from_cores_that_need_none(grades, closed_profit):
    """All 30 cores are bought for 1 and reused for 2. Ten of no wear are remanufactured at no cost."""
    firm = dict(
        price=10, reman_cost=10, supply=30, effort_scale=1, demand_size=20, reman_hours=2, reuse_price=2
    )
    firm |= dict(quality="empirical", quality_data=grades)
    keys = firm | dict(holding_cost=9, periods=dict(workshop_hours=[20, 0, 20]))
    plan = ra.solve(**keys)
    assert_allclose([plan.profit[1], plan.acquired[1], plan.hours[1]], [closed_profit, 30, 0], atol=1e-7)
    assert audit_problem(parse_problem(keys).with_linked_last(), dict(plan))[0] < 1e-8


@pytest.mark.parametrize("hours", [0.5, 1, 2, 4])
def test_a_few_hours_in_a_large_firm_have_their_price(hours):
    firm = CORE | dict(supply=3e5, demand_size=5e4, base_hours=1, holding_cost=1)
    plan = ra.solve(**firm, periods=dict(workshop_hours=[4e4, hours, 4e4]))
    alone = ra.solve(**firm, workshop_hours=hours)
    assert_allclose(plan.shadow_hours[1], alone.shadow_hours, 5e-3)


def test_a_large_product_that_takes_no_hours_leaves_their_price_alone():
    firm = CORE | dict(demand_size=5, base_hours=1, workshop_hours=1)
    products = dict(a={}, b=dict(base_hours=0, supply=3e5, demand_size=5e4, price=1000))
    plan = ra.solve(**firm, periods=2, holding_cost=1, products=products)
    assert_allclose(plan.shadow_hours, ra.solve(**firm).shadow_hours, 5e-3)


def test_periods_with_hardly_any_hours_are_solved():
    forecast = dict(demand_size=[5, 0, 10, 10], supply=[30, 30, 10, 30], price=[5, 20, 5, 20])
    firm = dict(reman_cost=0, effort_scale=5, base_hours=1, holding_cost=0, shortage_penalty=2)
    hours = [10, 1e-4, 0, 0]
    plan = ra.solve(**firm, periods=forecast | dict(workshop_hours=hours))
    assert_allclose(plan.total_profit, horizons.best_total([firm | forecast], hours), 1e-8)
    random = BASE | dict(base_hours=1, reman_hours=2, holding_cost=0.5, products=dict(a={}, b=dict(price=16)))
    for few in 0.1, 0.01:
        plan = ra.solve(**random, periods=dict(workshop_hours=[20, few, 20.05]))
        assert_allclose(plan.hours.sum(axis=0), [20, few, 20.05], 0.01)
        assert 10 < plan.shadow_hours[0, 1] < 16


@pytest.mark.parametrize(("demand", "worth"), [(20, 8), (0, 0)])
def test_a_first_hour_for_a_product_that_keeps_nothing(demand, worth):
    products = dict(a=dict(base_hours=2, demand_size=demand), b=dict(supply=0, demand_size=0, holding_cost=0))
    plan = ra.solve(**CORE | dict(price=16), periods=1, workshop_hours=0, products=products)
    assert_allclose(plan.shadow_hours, worth, 1e-9)
