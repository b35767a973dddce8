"""Every distribution and curve, against references that share no code with the solver."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import remanatlas as ra
from precise import precise_plan
from reference import Business, integral
from remanatlas.engine.audit.one_period import kkt_residuals
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.schema.families import FAMILIES
from remanatlas.spec.parsing import parse_problem
from support import BASE, CORE, CURVES, log_uniform

COMBINATIONS = list(itertools.product(FAMILIES["demand"], FAMILIES["quality"], CURVES))
NORMAL = CORE | dict(demand="normal", demand_mean=10, demand_sd=4)
COSTS = dict(base_cost=1, grading_cost=0.25, scrap_value=0.5, salvage_value=2, shortage_penalty=1)


def random_cases(demand, quality, acquisition, size, spread=1):
    """Half of the cases have further costs."""
    random = np.random.default_rng(COMBINATIONS.index((demand, quality, acquisition)))

    def draw(low, high):
        return log_uniform(random, low / spread, high * spread, size)

    mean, low, costly = draw(4, 40), draw(1, 15), np.arange(size) % 2
    own = dict(
        demand_size=mean,
        demand_low=low,
        demand_high=low + mean,
        demand_mean=mean,
        demand_sd=mean * log_uniform(random, 0.1, 1.5, size),
        demand_data=[0, 3, 7, 7, 12, 18.5, 30],
        quality_alpha=log_uniform(random, max(0.5 / spread, 0.1), min(6 * spread, 100), size),
        quality_beta=log_uniform(random, max(0.5 / spread, 0.1), min(6 * spread, 100), size),
        quality_data=[0, 0.1, 0.1, 0.4, 0.9, 1.6],
        acquisition_exponent=random.uniform(0.2, 1, size),
    )
    choices = dict(demand=demand, quality=quality, acquisition=acquisition)
    case = dict(price=draw(5, 20), reman_cost=draw(2, 40), supply=draw(3, 150), effort_scale=draw(0.3, 8))
    case |= {name: own[name] for kind in choices for name in FAMILIES[kind][choices[kind]].parameters}
    case |= {name: costly * draw(0.1, 2) for name in ("base_cost", "grading_cost", "shortage_penalty")}
    case["scrap_value"] = costly * draw(0.1, 2) * random.choice([-1, 1], size)
    if demand != "fixed":
        case["salvage_value"] = costly * case["price"] * random.uniform(-0.2, 0.7, size)
    return case | choices


@pytest.mark.slow
@pytest.mark.parametrize(("demand", "quality", "acquisition"), COMBINATIONS)
def test_direct_search_finds_nothing_better(demand, quality, acquisition):
    case = random_cases(demand, quality, acquisition, size=16)
    plan, business = ra.solve(**case), Business(**case)
    assert (plan.offered >= 0).all()
    assert (plan.offered <= np.minimum(plan.acquired, case.get("demand_size", np.inf))).all()
    assert (plan.acquired <= case["supply"]).all()
    assert_allclose(plan.acquired, business.acquired(plan.effort), rtol=1e-10, atol=1e-12)
    assert_allclose(plan.profit, business.profit(plan.effort, plan.offered), rtol=1e-10, atol=1e-9)
    found = business.best()[1]
    assert (found <= plan.profit + 1e-9).all()
    assert_allclose(found, plan.profit, atol=1e-4)  # The search does get close, so the check above has teeth.


@pytest.mark.parametrize(("demand", "quality", "acquisition"), COMBINATIONS)
def test_wide_ranges_are_solved_and_optimal(demand, quality, acquisition):
    case = random_cases(demand, quality, acquisition, size=400, spread=1000)
    plan = ra.solve(**case, variables=["all", "integration_value"])
    assert kkt_residuals(*ResolvedCase.of(parse_problem(case)).for_kernels(), plan).max() < 1e-8
    assert (plan.integration_value >= 0).all()
    # A point's answer does not depend on its neighbours in the tile, down to the last bit.
    shuffled = {name: value[::-3] if isinstance(value, np.ndarray) else value for name, value in case.items()}
    assert_array_equal(ra.solve(**shuffled).profit, plan.profit[::-3])


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (BASE | dict(reman_cost=10), (1, 1.296106351, 5.599409171, 17.917695811)),
        (BASE | dict(acquisition="sqrt"), (1, 0.725820747, 10.667342844, 45.040493092)),
        (BASE | dict(acquisition="exponential"), (2, 1.579504365, 8.126048303, 31.602068252)),
        (
            BASE | dict(reman_cost=12, quality="beta", quality_alpha=2, quality_beta=5),
            (1, 1.417891842, 7.679233751, 26.805161414),
        ),
        (
            BASE | dict(reman_cost=12, quality="kumaraswamy", quality_alpha=2, quality_beta=5),
            (1, 1.254121137, 6.428719900, 19.769028853),
        ),
        (
            BASE | dict(reman_cost=12, quality="empirical", quality_data=[0.1, 0.1, 0.5, 0.9]),
            (1, 1.464406780, 6.589830508, 23.723389831),
        ),
        (NORMAL, (2, 1.561971654, 9.371829924, 42.717142709)),
        (CORE | dict(demand="poisson", demand_mean=10), (2, 1.5, 9, 46.068293573)),
        (BASE | COSTS, (2, 1.542553191, 9.255319149, 23.550531915)),
    ],
)
def test_reference_values(case, expected):
    plan = ra.solve(**case)
    assert (plan.scenario, plan.effort, plan.offered, plan.profit) == pytest.approx(expected, abs=6e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {},
        dict(demand_mean=1e6, demand_sd=1e3, supply=4e6),
        dict(demand_sd=1e-9, supply=100),
        dict(supply=1e13),
        dict(supply=1e13) | COSTS,
        dict(supply=1e-9),
        dict(price=1e7),
        dict(demand="lognormal", demand_sd=60, acquisition="exponential"),
        dict(demand="lognormal", demand_sd=1e-6, supply=90) | COSTS,
        dict(demand="gamma", demand_sd=40, acquisition="power", acquisition_exponent=0.1),
        dict(demand="gamma", demand_sd=1000, price=1e5, supply=1e4),
        dict(demand="gamma", demand_mean=1e6, demand_sd=3e4, supply=1e7),
        *(
            dict(quality=quality, quality_alpha=alpha, quality_beta=beta, reman_cost=12, supply=300)
            for quality in ("beta", "kumaraswamy")
            for alpha, beta in itertools.product((0.1, 3, 100), repeat=2)
        ),
    ],
    ids=str,
)
def test_ten_digits_in_the_extremes(change):
    plan = ra.solve(**NORMAL | change)
    for name, value in precise_plan(**NORMAL | change).items():
        assert_allclose(plan[name], value, rtol=1e-10, err_msg=name)


DISTRIBUTIONS = [
    (dict(demand="uniform", demand_low=4, demand_high=20), stats.uniform(4, 16)),
    (dict(demand="normal", demand_mean=10, demand_sd=8), stats.norm(10, 8)),
    (dict(demand="lognormal", demand_mean=10, demand_sd=10), stats.lognorm(np.log(2) ** 0.5, scale=50**0.5)),
    (dict(demand="gamma", demand_mean=10, demand_sd=5), stats.gamma(4, scale=2.5)),
    (dict(demand="poisson", demand_mean=10), stats.poisson(10)),
]


@pytest.mark.parametrize(
    ("demand", "law"), [*DISTRIBUTIONS, (dict(demand="poisson", demand_mean=1e6), stats.poisson(1e6))]
)
def test_plentiful_supply_gives_the_classic_newsvendor(demand, law):
    plan = ra.solve(
        **CORE | demand | dict(reman_cost=0, supply=1e12 * law.mean(), base_cost=3, salvage_value=1)
    )
    assert plan.offered == pytest.approx(law.ppf((10 - 3) / (10 - 1)), rel=1e-10)


@pytest.mark.parametrize(("demand", "law"), DISTRIBUTIONS)
@pytest.mark.parametrize("supply", [1e-5, 30, 3000])
def test_sales_are_the_integral_of_the_chance_to_sell(demand, law, supply):
    plan = ra.solve(**CORE | demand | dict(supply=supply))
    assert_allclose(plan.sales, integral(law.sf, plan.offered, kinks=range(60)), rtol=1e-10)
    assert_allclose(
        plan.sales + plan.shortage, integral(law.sf, 1e4, kinks=[*range(60), 200, 1e3]), rtol=1e-10
    )


@pytest.mark.parametrize("exponent", [-9, 9])
@pytest.mark.parametrize("demand", ["normal", "lognormal", "gamma"])
def test_units_change_nothing(demand, exponent):
    case, factor = random_cases(demand, "beta", "exponential", size=300), 10.0**exponent
    money = {name: case[name] * factor for name in ("price", "reman_cost", "effort_scale", *COSTS)}
    quantities = {name: case[name] * factor for name in ("supply", "demand_mean", "demand_sd")}
    plan, scaled = ra.solve(**case), ra.solve(**case | money | quantities)
    assert_array_equal(scaled.scenario, plan.scenario)
    for name, power in dict(effort=1, offered=1, profit=2).items():
        assert_allclose(scaled[name] / factor**power, plan[name], rtol=1e-10)


def test_a_grade_is_taken_in_part():
    plan = ra.solve(p=10, c=8, N=10, m=0.1, D=7, quality="empirical", quality_data=[0.25, 0.75])
    assert (plan.scenario, plan.offered, plan.threshold, plan.reman_spend) == pytest.approx((8, 7, 0.75, 22))


def test_where_both_curves_jump_the_smallest_quantity_is_taken():
    history = dict(demand="empirical", demand_data=[2, 8], quality="empirical", quality_data=[0, 1])
    assert ra.solve(p=10, c=5, N=10, m=0.1, **history).offered == pytest.approx(5)


def test_a_single_grade_among_thousands_of_poisson_steps():
    grade = dict(quality="empirical", quality_data=[1])
    plan = ra.solve(p=14, c=9.5, N=3e6, m=1e-6, demand="poisson", demand_mean=45_000, **grade)
    assert plan.offered == stats.poisson(45_000).ppf(1 - 9.5 / 14)


@pytest.mark.parametrize("quality", ["uniform", "empirical"])
def test_thousands_of_samples(quality):
    random = np.random.default_rng(7)
    data = dict(demand_data=random.lognormal(2.5, 1, 3000))
    data |= dict(quality_data=random.beta(0.5, 3, 2000) * 4) if quality == "empirical" else {}
    few, many = (random_cases("empirical", quality, "linear", size) | data for size in (8, 20_000))
    assert_allclose(Business(**few).best()[1], ra.solve(**few).profit, atol=1e-4)
    assert kkt_residuals(*ResolvedCase.of(parse_problem(many)).for_kernels(), ra.solve(**many)).max() < 1e-8


def test_weights_count_like_repeats():
    weighted = dict(demand_data=[12, 3, 7, 99], demand_weights=[0.1, 0.3, 0.2, 0])
    plans = [
        ra.solve(**CORE, demand="empirical", **data)
        for data in (weighted, dict(demand_data=[3, 3, 3, 7, 7, 12]))
    ]
    assert dict(plans[0]) == pytest.approx(dict(plans[1]))


@pytest.mark.parametrize("quality", ["uniform", "beta"])
@pytest.mark.parametrize("demand", ["fixed", "normal"])
def test_shadow_prices_are_slopes_of_profit(demand, quality):
    case, step = random_cases(demand, quality, "linear", size=300), 1e-6
    plan = ra.solve(**case)

    def slope(*names):
        up, down = (
            ra.solve(**case | {name: case[name] * (1 + d) for name in names}).profit for d in (step, -step)
        )
        return (up - down) / (2 * step)

    # Scaling supply and effort_scale alike keeps the cost of each core and only lifts the cap.
    assert (plan.shadow_supply > 0).any()
    assert_allclose(plan.shadow_supply, slope("supply", "effort_scale"), atol=1e-4)
    if demand == "fixed":
        assert_allclose(
            plan.shadow_demand - case["shortage_penalty"],
            slope("demand_size") / case["demand_size"],
            atol=1e-5,
        )
    # Where all cores are used and demand has room, it is what the last unit adds.
    business, tight = Business(**case), (plan.shadow_acquired > 0) & (plan.shortage > 1e-6)
    last = business.profit(plan.effort, plan.offered) - business.profit(
        plan.effort, plan.offered * (1 - 1e-7)
    )
    assert tight.any()
    if quality == "uniform":
        assert_allclose(plan.shadow_acquired[tight], last[tight] / (1e-7 * plan.offered[tight]), atol=1e-4)


def test_worth_of_grading_and_integration_in_the_base_case():
    plan = ra.solve(**BASE | dict(reman_cost=10), variables=["grading_value", "integration_value"])
    assert list(plan.values()) == pytest.approx([2.917695811, 0.840772734], abs=6e-10)
    assert "grading_value" not in ra.solve(**BASE)


@pytest.mark.parametrize("demand", ["fixed", "uniform", "gamma", "poisson"])
@pytest.mark.parametrize("papers_case", [True, False])
def test_worth_against_direct_search(demand, papers_case):
    case = random_cases(demand, "uniform", "linear" if papers_case else "sqrt", size=16)
    case = {name: value for name, value in case.items() if not (papers_case and name in COSTS)}
    plan = ra.solve(**case, variables=["profit", "grading_value", "integration_value"])
    effort, ungraded = Business(**case | dict(quality="empirical", quality_data=[0.5], grading_cost=0)).best()
    assert_allclose(plan.grading_value, plan.profit - ungraded, atol=1e-4)
    assert_allclose(plan.integration_value, plan.profit - Business(**case).best_profit_at(effort), atol=1e-4)


def test_an_unproven_point_is_reported_not_returned(monkeypatch, tmp_path, caplog):
    from remanatlas_kernels import driver

    real = driver.solve

    def fail_the_first(*arguments):
        answers = real(*arguments)
        answers["scenario"].flat[0] = 255
        return answers

    monkeypatch.setattr(driver, "solve", fail_the_first)
    with pytest.raises(RuntimeError, match="could not prove"):
        ra.solve(**NORMAL)
    ra.Sweep(**NORMAL | dict(price=[9, 10])).to_zarr(tmp_path / "cube")
    assert np.isnan(ra.open_atlas(tmp_path / "cube").profit.values).tolist() == [True, False]
    assert "could not be solved" in caplog.text
