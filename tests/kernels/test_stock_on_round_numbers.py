"""Stock on round numbers: opening stocks, slow movers, short histories, and a workshop without hours.

REMANATLAS_ROUNDS=25 tries 25 times as many cases.
"""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dynamic
import remanatlas as ra
from remanatlas.engine.audit.problems import audit_problem
from remanatlas.engine.solving import solve
from remanatlas.spec.parsing import parse_problem
from remanatlas_kernels.names import UNSOLVED
from support import CORE, flags

CASES = 40  # Of each seed.
SEEDS = range(4 * int(os.environ.get("REMANATLAS_ROUNDS", 1)))
ALWAYS = dict(
    price=[5, 8, 10, 12, 20],
    reman_cost=[0, 1, 2, 5, 8, 10, 12, 20],
    supply=[0, 1, 5, 10, 20, 30, 40, 100],
    effort_scale=[0.5, 1, 2, 5, 10],
    holding_cost=[0.05, 0.1, 0.2, 0.5, 1, 2, 5],
)
AT_TIMES = dict(
    base_cost=[0, 1, 2, 4],
    grading_cost=[0, 0.5, 1],
    scrap_value=[-1, 0, 0.5, 1],
    salvage_value=[-1, 0, 1, 2, 4],
    shortage_penalty=[0, 1, 5, 10],
    capacity=[0, 2, 5, 10, 20],
    discount=[0.9, 0.95, 0.99, 1],
    given_effort=[0, 0.5, 1, 2],
)


def demands_of(kind, pick, random):
    if kind == "short history":
        return [dict(demand="empirical", demand_data=pick([0, 1, 2, 5, 8, 12, 20, 47.5, 100], pick(6) + 1))]
    is_slow = kind == "slow mover"
    means = pick([0.01, 0.05, 0.1, 0.2, 0.5, 1, 2] if is_slow else [1, 2, 5, 10, 20, 50, 100], CASES)
    history = [0] * pick([3, 9, 49]) + [pick([1, 5])] if is_slow else random.poisson(pick([5, 20, 80]), 12)
    return [
        dict(demand="poisson", demand_mean=means),
        dict(demand="empirical", demand_data=history),
        dict(demand="gamma", demand_mean=means, demand_sd=means * pick([1, 2] if is_slow else [0.3, 1.6])),
        *([] if is_slow else [dict(demand="normal", demand_mean=means, demand_sd=means * pick([0, 0.3, 1]))]),
    ]


def round_cases(kind, seed):
    random = np.random.default_rng([seed, len(kind)])
    pick, demands = random.choice, demands_of(kind, random.choice, random)
    case = demands[seed % len(demands)] | {key: pick(values, CASES) for key, values in ALWAYS.items()}
    case |= {key: pick(values, CASES) for key, values in AT_TIMES.items() if random.random() < 0.25}
    case["acquisition"] = str(pick(["linear", "sqrt", "exponential"]))
    if random.random() < 0.4:
        case |= dict(quality="empirical", quality_data=pick([0, 0.25, 0.5, 1, 2], pick([1, 2, 4])))
    if kind == "opening stock" or random.random() < 0.5:
        case["opening_stock"] = pick([0, 1, 2, 5, 10] if kind == "slow mover" else [0, 1, 5, 20, 100], CASES)
    if kind == "no hours":
        case |= dict(workshop_hours=pick([0, 0, 0, 5], CASES), reman_hours=2, base_hours=pick([0, 1]))
    elif random.random() < 0.2:
        case["periods"] = pick([2, 4, 13])
    return case


@pytest.mark.parametrize("kind", ["opening stock", "slow mover", "short history", "no hours"])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_round_case_is_unsolved(kind, seed):
    answers = solve(parse_problem(round_cases(kind, seed)).with_linked_last(), ["profit"])
    assert not (answers["scenario"] == UNSOLVED).any()


@pytest.mark.parametrize(
    ("mean", "holding_cost", "opening"), [(0.01, 0.05, 1), (0.1, 0.3, 10), (1, 0.7, 100), (5, 3, 1000)]
)
def test_without_cores_a_unit_is_kept_while_its_wait_pays(mean, holding_cost, opening):
    """The k-th unit is worth w[k] = Σ P(D = d)·keep[k - d] + p·P(D ≥ k), with keep = max(w - holding, 0)."""
    chances, keep = stats.poisson.pmf(np.arange(opening + 1), mean), [0.0]
    for k in range(1, opening + 1):
        others = 10 * stats.poisson.sf(k - 1, mean) + chances[1:k] @ keep[:0:-1]
        keep.append(max((others - holding_cost) / (1 - chances[0]), 0))
    left = opening - np.arange(opening + 1)
    carried, sales = chances @ np.minimum(left, np.count_nonzero(keep)), opening - chances @ left
    case = dict(demand="poisson", demand_mean=mean, holding_cost=holding_cost, opening_stock=opening)
    plan = ra.solve(**CORE | dict(supply=0), **case)
    assert_allclose(plan.carried, carried, 0, 0.005 * mean)
    assert_allclose(plan.profit, 10 * sales - holding_cost * carried, 0, 1e-4 * plan.revenue)


def test_a_large_opening_stock_against_brute_force():
    case = CORE | dict(demand="empirical", demand_data=np.array([3, 7, 8, 20.0]), supply=4)
    case |= dict(holding_cost=2.2, salvage_value=1, opening_stock=50, base_cost=2)
    best, plan = dynamic.programme(case, 0.025, 2000), ra.solve(**case)
    assert_allclose(plan.profit, best["profit"], 0, 1e-4 * plan.revenue)
    assert_allclose(plan.carried, best["carried"], 0, 0.005 * 9.5)


def test_the_bundled_firm_with_a_dear_store_and_a_full_one():
    plan = ra.solve("washing-machines-stock", holding_cost=40, supply=40, opening_stock=100)
    assert plan.stock + plan.offered == pytest.approx(plan.sales + plan.salvaged + plan.carried)


@pytest.mark.parametrize("more", [{}, dict(opening_stock=0), dict(discount=0.9), dict(demand_sd=0)])
def test_a_workshop_without_hours_makes_nothing(more):
    case = CORE | dict(holding_cost=0.5, reman_hours=2, workshop_hours=0)
    plan = ra.solve(**case | dict(demand="gamma", demand_mean=5, demand_sd=8) | more)
    assert (plan.offered, plan.profit) == (0, 0)


@pytest.mark.parametrize(
    "demand", [dict(demand="poisson", demand_mean=0.01), dict(demand="normal", demand_mean=0, demand_sd=0.01)]
)
def test_an_outlet_that_ties_with_salvage_far_out_in_the_tail_of_demand(demand):
    wear = stats.lognorm(0.7, scale=0.4)
    case = dict(p=10, c=4, N=100, m=1, acquisition="sqrt", salvage_value=5, quality=wear, **demand)
    plan = ra.solve(**case, refurbish_price=5, refurbish_cost=4, given_effort=0)
    best = 100 * (wear.expect(lambda x: 5 - 4 * x, ub=1.25) - 1) + 5 * plan.shortage
    assert (plan.profit, plan.regret) == (0, pytest.approx(best, rel=1e-8))


@pytest.mark.parametrize(
    ("more", "value"),
    [
        ({}, 0),
        (dict(holding_cost=None), 0),
        (dict(periods=1), 0),
        (dict(base_cost=20), 0),
        (dict(scrap_value=-2, given_effort=5), -2),  # A first unit spares the fee of a core that is there.
    ],
)
def test_an_opening_stock_without_any_demand(more, value):
    plan = ra.solve(**dict(p=8, c=5, N=10, m=10, D=0, holding_cost=0.5, opening_stock=10) | more)
    assert_allclose(np.ravel([plan.unit_value, plan.shadow_demand]), [value, 8 - value], atol=1e-12)


def test_verify_refuses_a_unit_value_below_any_cost(cli):
    case = dict(p=8, c=5, N=10, m=10, D=0, holding_cost=0.5, opening_stock=10)
    problem = parse_problem(case)
    stored = solve(problem, ["unit_value"]) | dict(unit_value=np.array(-1.8e58))
    assert audit_problem(problem, stored)[0] > 1
    cli("sweep", *flags(case | dict(D=[0, 1])), "--variables", "all", "-o", "cube")
    assert cli("verify", "cube").status == 0


@pytest.mark.parametrize("together", [False, True])
def test_a_loss_from_the_cost_of_grading_is_kept_beside_a_large_turnover(together):
    shared = dict(p=10, m=4, demand="gamma", demand_sd="0.3 * demand_mean")
    small = dict(c=5, N=20, demand_mean=10, grading_cost=0.3, holding_cost=1)
    large = dict(c=0, N=5000, demand_mean=2000)
    if together:
        found = ra.solve(**shared, products=dict(a=small, b=large), variables="grading_value").grading_value
        ungraded = ra.solve(**shared, **small | dict(grading_cost=0), quality="empirical", quality_data=[0.5])
        assert_allclose(found, ra.solve(**shared, **small).profit - ungraded.profit, atol=1e-3)
    else:
        plan = ra.solve(**shared, **large, holding_cost=1, grading_cost=1e-4, variables="all,grading_value")
        assert_allclose(plan.grading_value, -1e-4 * plan.acquired, rtol=0.01)


def test_an_unsolved_comparison_is_told_from_an_unsolved_plan():
    case = CORE | dict(demand="uniform", a=0, b=20, holding_cost=1e-9, given_effort=0.5)
    with pytest.raises(RuntimeError, match=r"plan itself is solved, but not the one .* for regret"):
        ra.solve(**case)
    assert ra.solve(**case, variables="offered").offered == pytest.approx(3)
