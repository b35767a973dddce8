"""Sites, products and hours, against references that share no code with them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import networks
import remanatlas as ra
from remanatlas.engine.audit.problems import audit_problem
from remanatlas.spec.parsing import parse_problem
from support import BASE, CORE, FIXED, GENERAL, OUTLETS

SITES = BASE | dict(shipping_cost=0.5, sites=dict(north=dict(supply=80), south=dict(supply=5, price=12)))
LINES = dict(washer=dict(reman_hours=2), dryer=dict(price=16, reman_cost=14, reman_hours=4))
PRODUCTS = BASE | dict(workshop_hours=20, base_hours=1, products=LINES)


def test_known_values():
    sites, products = ra.solve(**SITES, variables=["all", "pooling_value"]), ra.solve(**PRODUCTS)
    one = ra.solve(**BASE, workshop_hours=10, base_hours=1, reman_hours=2)
    totals = [sites.total_profit[0], sites.total_profit[0] - sites.pooling_value[0], products.total_profit[0]]
    assert_allclose([*totals, one.profit], [82.9667494, 63.4394598, 65.0273053, 28.6952889], atol=1e-7)
    assert_allclose([*sites.shipped, *products.offered], [8.48841, -8.48841, 5.40200, 4.93355], atol=1e-5)
    assert_allclose(
        [one.offered, one.shadow_hours, products.shadow_hours[0]], [5.58334, 1.25988, 1.33626], atol=1e-5
    )


def round_member(random, trades):
    values = dict(
        price=[0, 5, 10, 10, 20], supply=[0, 10, 20, 40], reman_cost=[0, 5, 10], given_effort=[0, 2.5, 5, 5]
    )
    values |= dict(base_hours=[0, 1], reman_hours=[0, 2, 5], quality_data=[[0.5], [0, 1], [0.2, 0.4, 0.4, 1]])
    optional = dict(capacity=[0, 5, 10], shortage_penalty=[0, 5], base_cost=[0, 1], scrap_value=[-2, 0, 1])
    optional |= dict(reuse_price=[0, 4], demand_scale=[0, 0.5, 2])
    if random.random() < 0.5:
        values |= dict(demand_size=[0, 5, 10, 20])
    else:
        values |= dict(
            demand=["empirical"], demand_data=[[10], [0, 20], [5, 10, 10, 15]], salvage_value=[-1, 0, 0]
        )
    values |= {key: options for key, options in optional.items() if random.random() < 0.3}
    values |= dict(shipping_cost=[0, 0, 0.5, 1, 5]) if trades and random.random() < 0.85 else {}
    own = {key: options[random.integers(len(options))] for key, options in values.items()}
    return (
        own | dict(effort_scale=5, quality="empirical") | ({"reuse_cost": 5} if "reuse_price" in own else {})
    )


@pytest.mark.parametrize("seed", [*range(72), 460])
def test_round_numbers_against_a_linear_program(seed):
    random = np.random.default_rng(seed)
    key, hours = "sites" if seed % 3 else "products", [0, 5, 10, 20][seed % 4] if seed % 3 < 2 else None
    members = {f"m{k}": round_member(random, key == "sites") for k in range(random.integers(1, 6))}
    hours = hours if any(own["base_hours"] + own["reman_hours"] for own in members.values()) else None
    plan = ra.solve(**{key: members}, workshop_hours=hours, variables=["all", "shipped", "hours"])
    assert_allclose(plan.total_profit, networks.linear_program(members.values(), hours), 1e-9, 1e-9)
    assert abs(plan.shipped.sum()) < 1e-10 and plan.hours.sum() < (np.inf if hours is None else hours + 1e-9)
    problem = parse_problem({key: members, "workshop_hours": hours})
    assert audit_problem(problem, dict(plan))[0] < 1e-8


@pytest.mark.parametrize("seed", range(12))
def test_the_papers_case_against_a_smooth_program(seed):
    random = np.random.default_rng(seed)
    ranges = dict(p=(6, 16), c=(1, 20), N=(3, 60), m=(1, 6), b=(5, 30), shipping_cost=(0, 1.5))
    ranges |= dict(base_hours=(0, 1), reman_hours=(0, 4))
    table, hours = {key: random.uniform(*ends, 4) for key, ends in ranges.items()}, random.uniform(5, 60)
    sites = {k: {key: values[k] for key, values in table.items()} for k in range(4)}
    plan = ra.solve(demand="uniform", a=0, workshop_hours=hours, sites=sites)
    assert_allclose(plan.total_profit, networks.smooth_program(*table.values(), hours), 1e-9)


@pytest.mark.parametrize(
    "case", [BASE, FIXED, GENERAL | OUTLETS | dict(capacity=8), CORE | dict(demand="poisson", demand_mean=9)]
)
@pytest.mark.parametrize(
    "more",
    [
        dict(sites=dict(only={}), shipping_cost=0),
        dict(sites=dict(one={}, twin={}), shipping_cost=0),
        dict(sites=dict(one={}, other=dict(supply=1)), shipping_cost=1e15),
        dict(products=dict(one={}, other=dict(price=50)), workshop_hours=1e9, base_hours=1),
    ],
)
def test_without_a_binding_link_the_answers_are_those_of_one_case(case, more):
    alone, plan = ra.solve(**case), ra.solve(**case, **more, variables=["all", "shipped", "pooling_value"])
    for name in alone:
        assert_allclose(plan[name][0], alone[name], 1e-11, err_msg=name)
    assert not np.any([plan.shipped, plan.pooling_value])


def test_a_source_and_a_market_make_one_case():
    market = dict(price=10, demand="poisson", demand_mean=9)
    source = dict(reman_cost=5, supply=30, effort_scale=5)
    plan = ra.solve(
        shipping_cost=0.25, sites=dict(source=source, market=market), variables=["all", "unit_value"]
    )
    whole = ra.solve(**source, **market, base_cost=0.5)
    assert_allclose([plan.total_profit[0], *plan.offered], [whole.profit, whole.offered, 0], 1e-11)
    assert plan.scenario.tolist() == [whole.scenario, 0]  # The numbers of random demand.
    assert_allclose(np.diff(plan.unit_value), 0.5)


@pytest.mark.parametrize(
    "full",
    [
        dict(demand_size=0, capacity=0),
        dict(demand_size=5, capacity=5),
        dict(price=1, capacity=0),
        dict(capacity=3),
    ],
)
def test_more_capacity_may_serve_another_site(full):
    def solve(more):
        sites = dict(full=full | dict(capacity=full["capacity"] + more), short=dict(supply=2))
        return ra.solve(**FIXED, shipping_cost=0.5, sites=sites)

    step = 1e-5 if full["capacity"] else 1e-9  # The cost of the first units rises steeply.
    slope = (solve(step).total_profit - solve(0).total_profit) / step
    assert_allclose(solve(0).shadow_capacity[0], slope[0], 1e-3)
    assert_allclose(solve(0).shadow_demand, solve(step).shadow_demand, 1e-3, 1e-12)


def test_a_hub_price_on_a_jump_where_another_curve_starts():
    sites = dict(
        market=dict(demand="uniform", demand_low=0, demand_high=10), plant=dict(supply=10, demand_size=5)
    )
    grid = ra.Sweep(p="5:14:1", c="1:20:1", m=[1, 5], shipping_cost=[0, 0.5], sites=sites).to_xarray()
    assert (grid.scenario < 254).all()
    assert_allclose(grid.profit[0, 9, 0, 0].sum(), 3.90625, 1e-9)
    seller = dict(supply=40, effort_scale=1, salvage_value=5, demand_high=10, capacity=5, shipping_cost=1)
    shared = dict(price=5, reman_cost=0, shortage_penalty=2, demand="uniform", demand_low=0)
    plan = ra.solve(**shared, sites=dict(buyer=dict(demand_high=20, shipping_cost=0), seller=seller))
    assert_allclose(plan.total_profit, 1.875, 1e-9)


def test_hours_for_each_unit_alone_are_a_capacity():
    for case in GENERAL | OUTLETS, FIXED:
        hours, capacity = (
            ra.solve(**case, workshop_hours=[0, 3, 6], base_hours=2),
            ra.solve(**case, capacity=[0, 1.5, 3]),
        )
        for name in "scenario", "profit", "effort", "reman_spend", "threshold":
            assert_allclose(hours[name], capacity[name], 1e-9, 1e-10, err_msg=name)
        assert_allclose(2 * hours.shadow_hours[1:], capacity.shadow_capacity[1:], 1e-9)


@pytest.mark.parametrize("wear", [{}, dict(quality="beta", quality_alpha=0.05, quality_beta=1)])
def test_without_any_hours_only_a_grade_as_good_as_new_is_made(wear):
    graded = dict(quality="empirical", quality_data=[0, 1])
    plan = ra.solve(**BASE, workshop_hours=0, reman_hours=2, products=dict(smooth=wear, graded=graded))
    assert plan.scenario[0] == plan.offered[0] == plan.profit[0] == 0 and np.isposinf(plan.shadow_hours).all()
    assert_allclose(plan.profit[1], ra.solve(**BASE | graded | dict(reman_cost=1e6)).profit, 1e-12)


def test_where_an_outlet_ties_with_remanufacturing_one_band_takes_the_hours():
    case = CORE | dict(reman_cost=2, demand_size=5, refurbish_price=5, refurbish_cost=4, reman_hours=1)
    plan = ra.solve(**case | dict(supply=30), workshop_hours=[2, 3])
    low, high = plan.threshold_low, plan.threshold
    assert_allclose(plan.acquired * [high - low, (high**2 - low**2) / 2], [[5, 5], [2, 3]], 1e-9)


@pytest.mark.parametrize(("more", "step", "error"), [({}, 1e-3, 1e-7), (dict(holding_cost=0.5), 0.5, 0.01)])
def test_an_hour_is_worth_the_slope_of_profit(more, step, error):
    plan = ra.solve(**PRODUCTS | more | dict(workshop_hours=[20 - step, 20, 20 + step]))
    assert_allclose(plan.shadow_hours[1, 0], np.diff(plan.total_profit[::2, 0])[0] / (2 * step), error)
    assert_allclose(plan.hours[1].sum(), 20, 1e-9)


def test_products_in_stock_share_their_hours_as_a_search_would():
    case, shares = BASE | dict(holding_cost=0.5, base_hours=1), np.linspace(7, 11, 81)
    washer = ra.solve(**case | LINES["washer"], workshop_hours=shares).profit
    dryer = ra.solve(**case | LINES["dryer"], workshop_hours=20 - shares).profit
    assert_allclose(ra.solve(**PRODUCTS, holding_cost=0.5).total_profit, (washer + dryer).max(), 1e-4)


def test_values_are_differences_of_total_profit():
    best = ra.solve(**PRODUCTS, variables=["total_profit", "grading_value", "integration_value"])
    ungraded = ra.solve(**PRODUCTS, quality="empirical", quality_data=[0.5])
    lines = {
        name: own | dict(given_effort=effort)
        for (name, own), effort in zip(LINES.items(), ungraded.effort, strict=True)
    }
    in_steps = ra.solve(**PRODUCTS | dict(products=lines))
    assert_allclose(best.grading_value, best.total_profit - ungraded.total_profit, 1e-9)
    assert_allclose(
        [best.integration_value, in_steps.regret], [best.total_profit - in_steps.total_profit] * 2, 1e-9
    )


def test_a_thousand_sites():
    sites = {f"{kind} {k}": own for k in range(500) for kind, own in SITES["sites"].items()}
    assert_allclose(
        ra.solve(**SITES | dict(sites=sites)).profit, np.tile(ra.solve(**SITES).profit, 500), 1e-10
    )


@pytest.mark.parametrize("wear", [{}, dict(quality="empirical", quality_data=[0, 0.25, 0.5, 1])])
@pytest.mark.parametrize(
    "links", [["shipping_cost"], ["workshop_hours"], ["shipping_cost", "workshop_hours"]]
)
def test_a_grid_agrees_with_its_points(links, wear):
    costs, supply = np.linspace(0, 20, 161)[:, None], np.linspace(0, 100, 81)
    sites = dict(north={}, south=dict(supply=5, demand="poisson", demand_mean=8))
    case = BASE | wear | dict(sites=sites, reman_hours=2, base_hours=0.5)
    case |= {key: dict(shipping_cost=0.5, workshop_hours=15)[key] for key in links}
    grid = ra.solve(**case | dict(reman_cost=costs, supply=supply))
    few = ra.solve(**case | dict(reman_cost=costs[::5], supply=supply[::5]))
    assert_allclose(grid.total_profit[::5, ::5], few.total_profit, 1e-10)
    assert_allclose(grid.profit[::5, ::5], few.profit, 1e-8, 1e-8)
    assert_array_equal(grid.scenario[::5, ::5], few.scenario)


@pytest.mark.parametrize("demand", [dict(demand_size=20), dict(demand="empirical", demand_data=[20])])
@pytest.mark.parametrize("more", [dict(scrap_value=3), dict(given_effort=1), dict(scrap_value=1)])
def test_hours_that_run_out_at_a_jump_give_the_scenario_of_a_capacity(demand, more):
    """Every unit gains the same, so the plan is a mixture of making all and making nothing."""
    firm = dict(price=10, reman_cost=0, supply=30, effort_scale=1) | demand | more
    plan = ra.solve(**firm, base_hours=1, workshop_hours=10)
    assert plan.scenario == ra.solve(**firm, capacity=10).scenario


def test_a_cube_of_format_3_passes_with_its_scenario_for_a_mixture_with_an_idle_plan():
    def gap(scenario, **more):
        keys = dict(p=10, c=0, N=30, m=1, D=20, scrap_value=3, base_hours=1, workshop_hours=10) | more
        return audit_problem(parse_problem(keys), dict(scenario=np.array(scenario, np.uint8)))[0]

    assert max(gap(3), gap(6)) < 1e-8 < min(gap(4), gap(6, c=5))
