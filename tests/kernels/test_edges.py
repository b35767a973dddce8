"""Sums that are never paid, roots beyond the range of floats, and the audit's verdict on both."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import remanatlas as ra
from precise import precise_plan
from remanatlas.engine.audit.one_period import TOLERANCE, kkt_residuals
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.schema.families import FAMILIES
from remanatlas.schema.names import Names
from remanatlas.spec.parsing import parse_problem
from support import BASE, CORE, log_uniform

EVERY = Names().select("all,grading_value,integration_value")
STEEP = dict(
    price=30, reman_cost=0, effort_scale=30, supply=1e7, acquisition="power", acquisition_exponent=0.25
)
STEEP |= dict(demand="normal", demand_mean=1000, demand_sd=100)
THIN = dict(
    quality="beta", quality_alpha=0.01, quality_beta=1, acquisition="power", acquisition_exponent=0.01
)
DEMANDS = [
    dict(demand_size=8),
    dict(demand="uniform", demand_low=3, demand_high=20),
    *(dict(demand=name, demand_mean=10, demand_sd=1) for name in ("normal", "lognormal", "gamma")),
    dict(demand="poisson", demand_mean=50),
    dict(demand="empirical", demand_data=[3, 7, 7, 12]),
]
WEARS = [
    {},
    *(dict(quality=name, quality_alpha=2, quality_beta=3) for name in ("beta", "kumaraswamy")),
    dict(quality="empirical", quality_data=[0.1, 0.4, 0.9]),
]


def test_the_two_fees_that_changed_a_plan():
    assert ra.solve(**STEEP, scrap_value=-5).offered == pytest.approx(1774.047, abs=5e-4)
    plan = ra.solve(**BASE | dict(reman_cost=1, scrap_value=-1e15))
    assert (plan.offered, plan.profit) == pytest.approx((11.4, 54.15), rel=1e-12)


@pytest.mark.parametrize(("demand", "wear"), list(itertools.product(DEMANDS, WEARS)))
def test_a_fee_that_is_never_paid_changes_nothing(demand, wear):
    case = CORE | demand | wear | dict(reman_cost=0.5, supply=12, scrap_value=[0, -5, -1e8, -1e15, -1e30])
    plan = ra.solve(**case, variables=EVERY)
    assert plan.reman_rate[0] == 1
    for name in set(EVERY) - {"shadow_acquired"}:  # That one counts the fee which is avoided.
        assert_allclose(plan[name], plan[name][0], rtol=1e-11, atol=1e-11, err_msg=name)


@pytest.mark.parametrize("demand", [DEMANDS[0], DEMANDS[-1]])
def test_a_penalty_that_is_never_paid_changes_nothing(demand):
    plan = ra.solve(**CORE | demand | dict(shortage_penalty=[100, 1e9, 1e15, 1e30]), variables=EVERY)
    assert_array_equal(plan.shortage, 0)
    for name in "offered", "effort", "profit", "grading_value":
        assert_allclose(plan[name], plan[name][0], rtol=1e-11, err_msg=name)


def test_a_prohibitive_cost_of_leftovers():
    plan = ra.solve(**BASE | dict(demand_low=3, salvage_value=[-1e15, -1e30]))
    assert_allclose(plan.profit, ra.solve(**CORE, demand_size=3).profit, rtol=1e-12)


@pytest.mark.parametrize(
    "change",
    [
        dict(scrap_value=-5),
        dict(scrap_value=-5, grading_cost=2, salvage_value=2),
        dict(scrap_value=-1e12, base_cost=3, grading_cost=0.5, salvage_value=3.5),
        dict(scrap_value=-1e6, reman_cost=2, salvage_value=1),
        dict(salvage_value=-1e15),
        dict(shortage_penalty=1e15),
        dict(scrap_value=-0.3, reman_cost=1, quality="beta", quality_alpha=0.5, quality_beta=80),
    ],
    ids=str,
)
def test_ten_digits_where_large_sums_cancel(change):
    plan = ra.solve(**STEEP | change)
    for name, value in precise_plan(**STEEP | dict(reman_cost=1e-99) | change).items():
        assert_allclose(plan[name], value, rtol=1e-10, err_msg=name)


def test_underflow_is_right_or_unsolved():
    case = dict(price=100, reman_cost=1000, effort_scale=5, demand_size=10) | THIN
    supply = np.geomspace(1e2, 1e12, 41)
    cube = ra.Sweep(**case, supply=supply).to_xarray("scenario,acquired").compute()
    # With F = t^a and γ = (e/m)^k, both Q and q are powers of the threshold t.
    a = k = 0.01
    log_factor = np.log(supply) + k * np.log(1000 * k / (1 + a) / (1 + k) / 5)
    log_t = (np.log(10) - log_factor) / (k * (1 + a) + a)
    solved = cube.scenario.values != 255
    assert solved[log_t > -600].all()
    assert_allclose(cube.acquired[solved], 10 / np.exp(a * log_t[solved]), rtol=1e-10)
    with pytest.raises(RuntimeError, match="could not prove"):
        ra.solve(**case, supply=1e9)


def test_an_effort_too_small_for_a_float_still_gives_the_quantities():
    plan = ra.solve(p=10, c=0, m=5, N=1e9, D=10, acquisition="power", acquisition_exponent=0.01)
    assert (plan.scenario, plan.offered, plan.acquired, plan.threshold) == pytest.approx((5, 10, 10, 1))


def test_a_plan_too_small_for_a_float_keeps_its_scenario():
    plan = ra.solve(**BASE | dict(reman_cost=1e5), quality="beta", quality_alpha=200, quality_beta=2)
    assert (plan.scenario, plan.offered) == (1, 0)


@pytest.mark.parametrize("demand", DEMANDS[2:6])
def test_free_units_are_made_for_any_chance_of_a_sale(demand):
    plan = ra.solve(**CORE | demand | dict(reman_cost=0, supply=1e5, scrap_value=1, salvage_value=1))
    assert plan.offered == plan.acquired == pytest.approx(1e4)


@pytest.mark.parametrize("change", [dict(supply=0), dict(grading_cost=20), dict(supply=0, base_cost=1)])
def test_an_idle_plan_puts_no_price_on_cores(change):
    plan = ra.solve(**BASE | change)
    assert (plan.scenario, plan.shadow_acquired, plan.shadow_supply) == (0, 0, 0)


def awkward_cases(demand, quality, acquisition, round_numbers, size=300):
    """Zeros, ties, and sums that forbid."""
    random = np.random.default_rng(8)

    def draw(zero=0.0, huge=0.0):
        usual = (
            random.choice([0.5, 1, 2, 4, 5, 10], size)
            if round_numbers
            else log_uniform(random, 1e-3, 1e4, size)
        )
        usual = np.where(random.random(size) < huge, log_uniform(random, 1e6, 1e20, size), usual)
        return np.where(random.random(size) < zero, 0, usual)

    mean, low, scrap = draw(0.03), draw(0.3), draw(0.4, 0.2)
    own = dict(demand_size=mean, demand_mean=mean, demand_sd=mean * draw(0.05).clip(0, 2), demand_low=low)
    own |= dict(demand_high=low + draw(0.1), demand_data=[0, 2, 5, 5, 18.5], quality_data=[0, 0.25, 0.5, 2])
    own |= dict(quality_alpha=draw().clip(0.2, 50), quality_beta=draw().clip(0.2, 50))
    own["acquisition_exponent"] = random.uniform(0.15, 1, size)
    choices = dict(demand=demand, quality=quality, acquisition=acquisition)
    case = dict(price=draw(0.02), reman_cost=draw(0.15), supply=draw(0.02) * 10, effort_scale=draw())
    case |= dict(base_cost=draw(0.6), grading_cost=draw(0.6), shortage_penalty=draw(0.6, 0.1))
    case["scrap_value"] = np.where(scrap > 1e5, -1, random.choice([-1, 1], size)) * scrap
    if demand != "fixed":
        case["salvage_value"] = np.minimum(draw(0.5, 0.1) * random.choice([-1, 1], size), case["price"])
    return (
        case
        | choices
        | {key: own[key] for kind in choices for key in FAMILIES[kind][choices[kind]].parameters}
    )


@pytest.mark.slow
@pytest.mark.parametrize("round_numbers", [False, True])
@pytest.mark.parametrize(
    ("demand", "quality"), list(itertools.product(FAMILIES["demand"], FAMILIES["quality"]))
)
def test_awkward_cases_pass_the_audit(demand, quality, round_numbers):
    for acquisition in ("linear", "power", "exponential"):
        case = awkward_cases(demand, quality, acquisition, round_numbers)
        plan = ra.solve(**case, variables=EVERY)
        assert (
            kkt_residuals(*ResolvedCase.of(parse_problem(case)).for_kernels(), plan).max()
            < TOLERANCE["float64"]
        )


def test_the_audit_is_not_blinded_by_a_fee():
    case = STEEP | dict(scrap_value=-1e15)
    right, near = ra.solve(**case), ra.solve(**case | dict(demand_mean=1000.1))
    for plan, passes in (right, True), (near, False):
        stored = {name: np.array(plan[name]) for name in ("scenario", "effort", "offered")}
        assert (
            kkt_residuals(*ResolvedCase.of(parse_problem(case)).for_kernels(), stored) < TOLERANCE["float64"]
        ) == passes
