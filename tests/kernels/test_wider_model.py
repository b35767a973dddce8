"""Outlets, capacity, risk and a given plan."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import programs
import remanatlas as ra
from remanatlas.engine.audit.one_period import kkt_residuals
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.engine.solving import solve
from remanatlas.schema.families import FAMILIES
from remanatlas.spec.parsing import parse_problem
from remanatlas_kernels import driver
from remanatlas_kernels.workshop import entry
from support import BASE, CORE, FIXED, GENERAL, OF_ANY_MODEL, OUTLETS, log_uniform

EVERYTHING = [name for name in OF_ANY_MODEL if name not in ("grading_value", "integration_value")]
COMBINATIONS = list(itertools.product(FAMILIES["demand"], FAMILIES["quality"]))
WIDE = (
    GENERAL | OUTLETS | dict(effort_scale=4, capacity=8, risk_level=0.6, shortage_penalty=2, salvage_value=1)
)


@pytest.mark.parametrize(
    ("change", "plan", "more"),
    [
        (dict(capacity=6), (1.0772173, 6, 30.1128502), {}),
        (
            dict(reuse_price=8, reuse_cost=20),
            (1.6902818, 8.5900091, 35.5893799),
            dict(reused=1.5516818, routes=3),
        ),
        (
            OUTLETS | dict(reman_cost=10, scrap_value=0.5),
            (1.5222231, 5.0499875, 20.2785721),
            dict(reused=0.2397473, refurbished=2.7019364, scrapped=1.1416673, routes=15),
        ),
        (dict(risk_level=0.25), (0.6982869, 3.1314619, 20.0862215), dict(tail_profit=12.7316814)),
        (
            dict(risk_level=0.25, shortage_penalty=2),
            (1.0298905, 5.6089662, 18.777304),
            dict(tail_profit=1.6166494),
        ),
        (dict(given_effort=2), (2, 10.9090909, 30.5454545), dict(regret=3.2045455)),
        (dict(given_effort=2, reman_cost=10), (2, 7.5, 13.5), dict(regret=4.4176958)),
        # All 30 cores at 6 each; the best 7 wear 7/60 on average, and 7 - 49/40 of them sell.
        (
            dict(given_effort=6, given_offered=7),
            (6, 7, 57.75 - 180 - 35 * 7 / 60),
            dict(scenario=3, service_level=0.35),
        ),
        (
            {},
            (1.5, 9, 33.75),
            dict(fill_rate=0.6975, service_level=0.45, routes=1, regret=0, tail_profit=33.75),
        ),
    ],
)
def test_reference_values(change, plan, more):
    found = ra.solve(**BASE | change, variables=EVERYTHING)
    assert_allclose(
        [found[name] for name in ("effort", "offered", "profit", *more)], [*plan, *more.values()], atol=6e-8
    )


def draw(random, demand, quality, size):
    """Cases of one model. Half of the models have round numbers, which make ties and parallel lines."""
    is_round = random.random() < 0.5

    def number(low, high, zero=0.05):
        values = log_uniform(random, low, high, size)
        return np.where(random.random(size) < zero, 0, np.ceil(2 * values) / 2 if is_round else values)

    choices = dict(
        demand=demand, quality=quality, acquisition=random.choice(["linear", "power", "exponential"])
    )
    case = dict(
        price=number(3, 20), reman_cost=number(1, 30), supply=number(5, 200), effort_scale=number(0.5, 8, 0)
    )
    own = dict(demand_size=number(2, 40), demand_low=number(1, 5), demand_high=number(6, 30, 0))
    own |= dict(demand_mean=number(4, 30, 0), demand_sd=number(1, 8), acquisition_exponent=number(0.4, 4, 0))
    own |= dict(quality_alpha=number(0.5, 6, 0), quality_beta=number(0.5, 6, 0))
    own |= dict(demand_data=random.gamma(3, 4, random.choice([4, 20])).round())
    own |= dict(quality_data=random.integers(0, 11, random.choice([2, 8])) / 10)
    case |= {key: own[key] for kind in choices for key in FAMILIES[kind][choices[kind]].parameters}
    groups = [{name: number(0.2, 4, 0.3)} for name in ("base_cost", "grading_cost", "shortage_penalty")]
    groups += [
        dict(scrap_value=number(0.2, 3, 0.3) * random.choice([-1, 1], size)),
        dict(capacity=number(1, 40)),
    ]
    groups += [dict(risk_level=random.choice([0.05, 0.25, 0.5, 1], size))]
    groups += [dict(salvage_value=np.minimum(number(0.5, 8), case["price"]))] * (demand != "fixed")
    for way in ("reuse", "refurbish"):
        cost = np.where(random.random(size) < 0.15, case["reman_cost"], number(1, 40))
        groups.append({f"{way}_price": number(1, 12), f"{way}_cost": cost})
    return (
        case
        | choices
        | {key: value for group in groups if random.random() < 0.65 for key, value in group.items()}
    )


@pytest.mark.parametrize("seed", range(40))
def test_against_a_linear_program(seed):
    random = np.random.default_rng(seed)
    case = draw(random, "empirical", "empirical", None)
    plan = ra.solve(**case, variables=EVERYTHING)
    assert plan.tail_profit == pytest.approx(
        programs.at_effort(case, plan.effort, plan.offered), rel=1e-10, abs=1e-9
    )
    assert plan.tail_profit == pytest.approx(programs.best(case), rel=1e-6, abs=1e-6)
    for given in (
        dict(given_effort=random.uniform(0, 5)),
        dict(given_effort=2.0, given_offered=random.uniform(0, 20)),
    ):
        kept, expected = (
            ra.solve(**case | given, variables=EVERYTHING),
            programs.at_effort(case, *given.values()),
        )
        assert kept.tail_profit == pytest.approx(expected, rel=1e-10, abs=1e-9)
        assert kept.regret == pytest.approx(plan.tail_profit - expected, rel=1e-10, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "distribution"),
    [
        (dict(demand="normal", demand_mean=6, demand_sd=4), stats.norm(6, 4)),
        (dict(demand="gamma", demand_mean=12, demand_sd=6), stats.gamma(4, scale=3)),
        (
            dict(demand="lognormal", demand_mean=10, demand_sd=10),
            stats.lognorm(np.log(2) ** 0.5, scale=50**0.5),
        ),
        (dict(demand="poisson", demand_mean=9), stats.poisson(9)),
    ],
)
def test_smooth_families_against_their_fine_quantiles(family, distribution):
    levels = (np.arange(400_000) + 0.5) / 400_000
    case = {key: value for key, value in WIDE.items() if not key.startswith(("demand", "quality"))}
    case |= dict(capacity=[3, 30], reman_cost=[[4], [12]])
    smooth = ra.solve(**case, **family, quality="beta", quality_alpha=2, quality_beta=3)
    samples = dict(demand_data=distribution.ppf(levels).clip(0), quality_data=stats.beta(2, 3).ppf(levels))
    sampled = ra.solve(**case, demand="empirical", quality="empirical", **samples)
    for name in smooth:
        assert_allclose(smooth[name], sampled[name], rtol=3e-4, atol=3e-4, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize(("demand", "quality"), COMBINATIONS)
def test_properties_and_the_audit(demand, quality):
    random = np.random.default_rng(COMBINATIONS.index((demand, quality)))
    for given in range(3):
        case = draw(random, demand, quality, 300)
        best = ra.solve(**case, variables=EVERYTHING)
        slack = 1e-10 * (1 + np.abs(best.revenue) + np.abs(best.tail_profit))
        no_outlets = {key: value for key, value in case.items() if key not in OUTLETS}
        assert (ra.solve(**no_outlets, variables="tail_profit").tail_profit <= best.tail_profit + slack).all()
        assert (
            ra.solve(**case | dict(capacity=None), variables="tail_profit").tail_profit
            >= best.tail_profit - slack
        ).all()

        plans = dict(given_effort=random.uniform(0, 6, 300), given_offered=random.uniform(0, 20, 300))
        problem = parse_problem(case | dict(list(plans.items())[:given]))
        plan = solve(problem, OF_ANY_MODEL)
        assert_allclose(
            sum(plan[name] for name in ("offered", "reused", "refurbished", "scrapped")),
            plan["acquired"],
            1e-11,
        )
        assert (plan["regret"] >= 0).all() and (plan["integration_value"] >= 0).all()
        assert (plan["tail_profit"] <= plan["profit"]).all()
        assert kkt_residuals(*ResolvedCase.of(problem).for_kernels(), plan).max() < 1e-10


@pytest.mark.parametrize("name", OF_ANY_MODEL)
def test_the_audit_notices_any_wrong_result(name):
    problem = parse_problem(WIDE | dict(capacity=[2, 30], given_effort=[[0.5], [3]]))
    plan = solve(problem, OF_ANY_MODEL)
    plan[name] = plan[name] ^ 2 if plan[name].dtype == np.uint8 else plan[name] * (1 + 1e-5) + 1e-5
    assert kkt_residuals(*ResolvedCase.of(problem).for_kernels(), plan).min() > 1e-8


@pytest.mark.parametrize(
    "key", ["price", "capacity", "reuse_cost", "risk_level", "shortage_penalty", "given_offered"]
)
def test_the_audit_does_not_believe_the_solver(key, monkeypatch):
    case = WIDE | dict(capacity=3 if key == "capacity" else 30)
    problem, real = (
        parse_problem(case | dict(given_effort=3, given_offered=4) if "given" in key else case),
        (lambda problem: ResolvedCase.of(problem).for_kernels()),
    )
    numbers, choices = real(problem)
    solver, plan_for = driver.solve, entry.plan_for
    if key == "given_offered":
        monkeypatch.setattr(entry, "plan_for", lambda *given: plan_for(*given[:2], 3.999, *given[3:]))
    else:
        monkeypatch.setattr(
            driver, "solve", lambda given, *more: solver({**given, key: given[key] * 0.9999}, *more)
        )
    assert kkt_residuals(numbers, choices, solve(problem, ["effort", "offered", "profit", "reused"])) > 1e-8


@pytest.mark.parametrize(
    "case", [WIDE, WIDE | dict(shortage_penalty=0), FIXED | OUTLETS, BASE | dict(grading_cost=2)]
)
@pytest.mark.parametrize("capacity", [0, 0.5, 2, 50])
def test_shadow_capacity_is_a_slope(case, capacity):
    step = 1e-6 if capacity or "quality" in case or "reuse_price" in case else 1e-12
    plans = ra.solve(**case | dict(capacity=[capacity, capacity + step]), variables=EVERYTHING)
    assert plans.shadow_capacity[0] == pytest.approx(
        np.diff(plans.tail_profit)[0] / step, abs=2e-4 if capacity else 2e-3
    )


def test_the_other_shadow_prices_are_slopes():
    case = FIXED | OUTLETS | dict(effort_scale=0.5)
    plans = ra.solve(**case | dict(demand_size=[8, 8 + 1e-6]))
    assert plans.shadow_demand[0] == pytest.approx(np.diff(plans.profit)[0] / 1e-6, rel=1e-5)
    # More supply at the same cost a core relaxes only the limit on the rate.
    plans = ra.solve(
        **WIDE | dict(acquisition="linear", supply=[6, 6 * (1 + 1e-6)], effort_scale=[0.5, 0.5 * (1 + 1e-6)])
    )
    assert 0 < plans.shadow_supply[0] == pytest.approx(np.diff(plans.tail_profit)[0] / 1e-6, rel=1e-5)


def test_ties():
    same = ra.solve(**FIXED | dict(demand_size=6, capacity=6))
    assert (same.shadow_capacity, same.shadow_demand) == (
        0,
        pytest.approx(ra.solve(**FIXED | dict(demand_size=6)).shadow_demand),
    )
    graded = CORE | dict(demand_size=0, given_effort=5, quality="empirical", quality_data=[0.1, 0.2, 0.4])
    plan = ra.solve(
        **graded, reuse_price=8, reuse_cost=20, refurbish_price=6, refurbish_cost=10, scrap_value=2
    )
    assert (plan.reused, plan.refurbished, plan.scrapped) == pytest.approx((20, 0, 10))
    parallel = ra.solve(
        **FIXED
        | dict(
            demand_size=6, effort_scale=0.1, refurbish_price=4, refurbish_cost=5, reuse_price=8, reuse_cost=45
        )
    )
    assert (parallel.threshold_low, parallel.threshold, parallel.refurbished) == pytest.approx(
        (0.1, 0.3, 15), rel=1e-11
    )


def test_what_is_never_paid_or_reached_changes_nothing():
    case = BASE | dict(refurbish_price=4, refurbish_cost=1)
    plan = ra.solve(**case)
    for change in (
        dict(scrap_value=-1e15),
        dict(capacity=1e15),
        dict(risk_level=1),
        dict(reuse_price=0, reuse_cost=1e15),
    ):
        assert_allclose(
            [*map(ra.solve(**case | change).get, plan)], list(plan.values()), rtol=1e-12, atol=1e-13
        )


def test_a_capacity_can_push_a_unit_below_its_salvage_value():
    plan = ra.solve(**BASE | dict(supply=1000, salvage_value=9, capacity=25))
    cores = (25**2 * 1000 / 4) ** (1 / 3)  # The least cost of 25 units.
    assert (plan.offered, plan.acquired, plan.shadow_capacity) == pytest.approx(
        (25, cores, 9 - 125 / cores), rel=1e-12
    )


def test_an_exponent_above_one():
    plan = ra.solve(
        **FIXED | dict(reman_cost=2, acquisition="power", acquisition_exponent=2, effort_scale=12)
    )
    assert (plan.effort, plan.offered) == pytest.approx((6, 7.5), rel=1e-13)


def test_the_two_values_with_outlets_and_risk():
    case = BASE | OUTLETS | dict(reman_cost=9, capacity=5, risk_level=0.5)
    plan = ra.solve(**case, variables="tail_profit,grading_value,integration_value")
    ungraded = ra.solve(**case, quality="empirical", quality_data=[0.5])
    assert plan.grading_value == pytest.approx(plan.tail_profit - ungraded.tail_profit, rel=1e-11)
    assert plan.integration_value == pytest.approx(
        ra.solve(**case, given_effort=ungraded.effort).regret, rel=1e-10
    )
    assert ra.solve(**case, given_effort=4, variables="grading_value").grading_value == plan.grading_value


@pytest.mark.parametrize(("demand", "quality"), COMBINATIONS)
def test_neighbours_and_the_search_agree(demand, quality):
    random = np.random.default_rng(100 + COMBINATIONS.index((demand, quality)))
    for _ in range(3):
        case = draw(random, demand, quality, None) | OUTLETS
        down = random.choice(
            [key for key in ("reman_cost", "reuse_price", "refurbish_cost", "capacity") if key in case]
        )
        case |= {down: np.linspace(0, 20, 161)[:, None], "supply": np.linspace(2, 128, 127)}
        names = ["effort", "offered", "profit", "acquired", "reused", "refurbished", "scrapped"]
        quick, searched = (
            driver.solve(*ResolvedCase.of(parse_problem(case)).for_kernels(), names, search_only=only)
            for only in (False, True)
        )
        assert_array_equal(quick["scenario"], searched["scenario"])
        sizes = dict(effort=searched["effort"], profit=30 * (searched["acquired"] + 10))
        for name in names:
            assert (
                abs(quick[name] - searched[name]) <= 1e-12 * sizes.get(name, searched["acquired"])
            ).all(), name


def test_a_given_effort_buys_the_same_cores_whatever_the_shape_of_the_exponent():
    case = dict(
        p=2, c=2, N=100, m=5, D=20, acquisition="power", quality="beta", quality_alpha=1, quality_beta=5
    )
    case |= dict(given_effort=np.ones(16), given_offered=4, variables=["acquisition_rate", "threshold"])
    one, many = (ra.solve(**case, acquisition_exponent=k) for k in (2, np.full(16, 2.0)))
    assert one.acquisition_rate.tolist() == many.acquisition_rate.tolist() == [0.2 * 0.2] * 16
    assert one.threshold.tolist() == many.threshold.tolist()
