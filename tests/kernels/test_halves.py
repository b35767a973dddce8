"""The halves' entry points, against linear programs, quadrature and SciPy's quantiles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import remanatlas as ra
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.spec.parsing import parse_problem
from remanatlas_kernels.desk.entry import order_at, takings_of
from remanatlas_kernels.workshop.entry import plan_for, supply_at
from support import BASE, CORE, FIXED, OUTLETS

GRADES = np.array([0, 0.25, 0.25, 0.5, 1])
WEARS = {
    "uniform": ({}, stats.uniform()),
    "beta": (dict(quality="beta", quality_alpha=2, quality_beta=3), stats.beta(2, 3)),
    "shifted": (dict(quality="triang(0.3, 0.2, 0.6)"), stats.triang(0.3, 0.2, 0.6)),
}
COSTS = [{}, dict(base_cost=1, grading_cost=0.5, scrap_value=-1), dict(scrap_value=1), OUTLETS]
DEMANDS = [
    (dict(demand="uniform", demand_low=5, demand_high=20), stats.uniform(5, 15)),
    (dict(demand="normal", demand_mean=5, demand_sd=4), stats.norm(5, 4)),
    (dict(demand="gamma", demand_mean=8, demand_sd=4), stats.gamma(4, scale=2)),
    (dict(demand="lognormal", demand_mean=np.e**0.5, demand_sd=(np.e**2 - np.e) ** 0.5), stats.lognorm(1)),
    (dict(demand="poisson", demand_mean=6), stats.poisson(6)),
    (dict(demand="weibull_min(2, scale=9)"), stats.weibull_min(2, scale=9)),
]


def model(case):
    return ResolvedCase.of(parse_problem(case)).for_kernels()


def both(entry, *question):
    return entry(*question)["units"], entry(*question, most=True)["units"]


def other_use(case, wear):
    lines = [
        case[f"{way}_price"] - case[f"{way}_cost"] * wear
        for way in ("reuse", "refurbish")
        if f"{way}_price" in case
    ]
    return np.max([case.get("scrap_value", 0) + 0 * wear, *lines], axis=0)


def by_quadrature(case, law, price):
    """Supply under linear acquisition, which pays half of what a core is worth."""
    low, high = law.support()

    def gain(x):
        return price - case.get("base_cost", 0) - case["reman_cost"] * x - other_use(case, x)

    peak = optimize.minimize_scalar(lambda x: -gain(x), bounds=(low, high), options=dict(xatol=1e-12)).x
    if gain(peak) <= 0:
        return 0.0
    start, stop = (
        end if gain(end) >= 0 else optimize.brentq(gain, peak, end, xtol=1e-15) for end in (low, high)
    )
    kinks = [start, stop, 2 / 13, 0.38]
    value = integrate.quad(
        lambda x: (max(gain(x), 0) + other_use(case, x)) * law.pdf(x), low, high, points=kinks
    )[0]
    rate = np.clip((value - case.get("grading_cost", 0)) / 2 / case["effort_scale"], 0, 1)
    return case["supply"] * rate * (law.cdf(stop) - law.cdf(start))


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("wear", WEARS)
def test_supply_of_smooth_wear(wear, costs):
    case, prices = FIXED | WEARS[wear][0] | costs, [-3, 0, 0.9, 2, 4.5, 6, 9, 40]
    least, most = both(supply_at, *model(case), prices)
    assert_array_equal(least, most)
    assert_allclose(most, [by_quadrature(case, WEARS[wear][1], price) for price in prices], 1e-9, 1e-30)


def test_supply_has_both_readings_at_a_jump():
    graded = FIXED | dict(
        effort_scale=1e-3, base_cost=0.1, quality="empirical", quality_data=GRADES, scrap_value=0.2
    )
    least, most = both(supply_at, *model(graded), [0.2, 0.3, 1, 1.55, 2.8, 5.3, 6])
    assert_allclose([least, most], [[0, 0, 6, 6, 18, 24, 30], [0, 6, 6, 18, 24, 30, 30]])
    flat = FIXED | dict(reman_cost=0, scrap_value=1, quality="gamma(2, scale=0.2)")
    assert_allclose(both(supply_at, *model(flat), [0.5, 1, 2]), [[0, 0, 6], [0, 3, 6]])
    parallel = FIXED | dict(effort_scale=1e-3, reuse_price=2, reuse_cost=5)
    assert_allclose(both(supply_at, *model(parallel), [1.9, 2, 3]), [[0, 0, 18], [0, 12, 18]])


def test_each_half_names_its_nearest_jump():
    graded = FIXED | dict(base_cost=0.1, quality="empirical", quality_data=GRADES, scrap_value=0.2)
    assert_allclose(supply_at(*model(graded), [0, 1.2, 2, 2.5, 99])["jump"], [0.3, 1.55, 1.55, 2.8, 5.3])
    numbers, choices = model(CORE | dict(demand="empirical", demand_data=[2] * 7 + [9] * 3, salvage_value=1))
    assert_allclose(
        order_at(numbers, choices["demand"], [0, 2, 3, 5, 9, 12])["jump"], [1, 1, 3.7, 3.7, 10, 10]
    )


def least_cost(case, quantity):
    """A linear program over the grades, within a search over the cores."""
    extra = case.get("base_cost", 0) + case["reman_cost"] * GRADES + other_use(case, GRADES)

    def cost(cores):
        routed = optimize.linprog(
            extra,
            A_eq=np.ones((1, 5)),
            b_eq=[quantity],
            bounds=(0, cores / 5),
            options=dict(primal_feasibility_tolerance=1e-10),
        ).fun
        effort = case["effort_scale"] * cores / case["supply"]
        return routed + cores * (effort + case.get("grading_cost", 0) - other_use(case, GRADES).mean())

    found = optimize.minimize_scalar(cost, bounds=(quantity, case["supply"]), options=dict(xatol=1e-10))
    return min(
        found.fun, cost(quantity), cost(case["supply"]), *(cost(min(5 * quantity / k, 30)) for k in (1, 3, 4))
    )


def net_cost(case, quantity):
    plan = plan_for(
        *model(case), quantity, ["acquisition_spend", "reman_spend", "recovered", "marginal_cost"]
    )
    return plan["acquisition_spend"] + plan["reman_spend"] - plan["recovered"], plan["marginal_cost"]


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("reman_cost", [0, 12])
def test_the_plan_for_a_quantity_against_a_linear_program(costs, reman_cost):
    case = FIXED | costs | dict(reman_cost=reman_cost, quality="empirical", quality_data=GRADES)
    quantities = [0, 0.5, 6, 18, 29, 30]
    assert_allclose(
        net_cost(case, quantities)[0], [least_cost(case, q) for q in quantities], rtol=1e-9, atol=1e-9
    )


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("curve", ["linear", "sqrt", "exponential"])
@pytest.mark.parametrize("wear", WEARS)
def test_the_marginal_cost_is_the_slope_of_the_cost_and_supplies_the_quantity(wear, curve, costs):
    case, quantities = FIXED | WEARS[wear][0] | costs | dict(acquisition=curve), np.array([0.1, 4, 15, 29])
    (above, _), (below, _) = (net_cost(case, quantities + step) for step in (1e-5, -1e-5))
    marginal = net_cost(case, quantities)[1]
    assert_allclose(marginal, (above - below) / 2e-5, rtol=1e-6, atol=1e-7)
    assert_allclose(supply_at(*model(case), marginal, most=True)["units"], quantities, rtol=1e-10)


@pytest.mark.parametrize("near", [-5, 1e-9, 1.25, 5.5, 12.5, 1e9, np.inf, np.nan])
@pytest.mark.parametrize("wear", [{}, dict(quality="empirical", quality_data=GRADES)])
def test_no_hint_changes_a_plan(wear, near):
    question = *model(FIXED | wear), [0, 1, 6, 9, 18, 30], ["marginal_cost", "effort", "threshold"]
    for name, values in plan_for(*question, near=near).items():
        assert_allclose(values, plan_for(*question)[name], 1e-12, 1e-200)


def test_the_first_unit_the_last_and_one_too_many():
    assert_allclose(net_cost(FIXED, [0, 30, 31])[1], [0, 12.5, np.nan], atol=1e-200)
    assert_allclose(net_cost(FIXED | dict(grading_cost=1), 0)[1], 10**0.5, rtol=1e-12)
    assert_allclose(net_cost(FIXED | dict(scrap_value=1) | WEARS["shifted"][0], 0)[1], 2, rtol=1e-12)
    between_grades = dict(reman_cost=0.5, refurbish_price=10, refurbish_cost=12, quality_data=[0.25, 2])
    assert_allclose(net_cost(FIXED | between_grades | dict(quality="empirical"), 0)[1], 1, rtol=1e-12)
    assert np.isnan(net_cost(FIXED | dict(acquisition="exponential"), 30)[0])
    assert_allclose(net_cost(FIXED | dict(quality="expon()"), 30), [300, np.inf], rtol=1e-12)


@pytest.mark.parametrize(("demand", "law"), DEMANDS)
@pytest.mark.parametrize("limits", [{}, dict(capacity=7), dict(risk_level=0.4)])
def test_the_order_against_quantiles(demand, law, limits):
    numbers, choices = model(CORE | demand | limits | dict(salvage_value=1, shortage_penalty=3))
    prices, level = np.array([1.1, 4, 8, 12.9]), limits.get("risk_level", 1)
    low, high = (np.maximum(law.ppf(level * (13 - prices) / 12 + rest), 0) for rest in (0, 1 - level))
    expected = np.minimum((9 * low + 3 * high) / 12, limits.get("capacity", np.inf))
    assert_allclose(both(order_at, numbers, choices["demand"], prices), [expected, expected], rtol=1e-10)
    least, most = both(order_at, numbers, choices["demand"], [0, 1, 13, 14])
    endless = limits.get("capacity", np.inf)
    assert_array_equal([*most[[0, 1, 3]], *least[[0, 2, 3]]], [endless, endless, 0, endless, 0, 0])


@pytest.mark.parametrize(
    ("demand", "least", "most"),
    [
        (dict(D=8), [8, 8, 8, 0], [8, 8, 8, 8]),
        (dict(demand="empirical", demand_data=[2] * 7 + [9] * 3), [9, 2, 2, 0], [np.inf, 9, 2, 2]),
        (
            dict(demand="rv_histogram([7, 0, 3], [1, 2, 3, 4])"),
            [4, 2, 1 + 5 / 7, 0],
            [np.inf, 3, 1 + 5 / 7, 1],
        ),
    ],
)
def test_the_order_has_both_readings_at_a_jump(demand, least, most):
    numbers, choices = model(CORE | demand)
    assert_allclose(both(order_at, numbers, choices["demand"], [0, 3, 5, 10]), [least, most], rtol=1e-12)


@pytest.mark.parametrize(("demand", "law"), DEMANDS)
def test_takings_against_quadrature(demand, law):
    numbers, choices = model(CORE | demand | dict(salvage_value=1, shortage_penalty=3))
    quantities = np.array([0, 2.5, 6, 30])
    found = takings_of(numbers, choices["demand"], quantities, ["takings", "penalty", "next_value"])

    def sold(q):
        return integrate.quad(law.sf, 0, q, points=np.arange(1, 40), limit=200)[0]

    sales, mean = np.array([*map(sold, quantities)]), sold(40) + integrate.quad(law.sf, 40, np.inf)[0]
    assert_allclose(found["takings"], 10 * sales + (quantities - sales), rtol=1e-9)
    assert_allclose(found["penalty"], 3 * (mean - sales), rtol=1e-9, atol=1e-9)
    assert_allclose(found["next_value"], 1 + 12 * law.sf(quantities), rtol=1e-10)


@pytest.mark.parametrize(
    ("change", "value"),
    [
        ({}, 5.5),
        (dict(supply=0), 10),
        (dict(demand_high=0), 0),
        (dict(base_cost=12), 10),
        (dict(base_cost=1, salvage_value=0.5, demand_high=0), 0.5),
        (dict(capacity=6), (4 * 25 * 5 * 6 / 30) ** (1 / 3)),
        (dict(capacity=0, grading_cost=1), 10**0.5),
        (dict(capacity=0, supply=0), 10),
        (dict(given_effort=2), 50 / 11),
        (dict(given_effort=2, given_offered=6, scrap_value=-4), -1.5),
        (dict(given_effort=2, given_offered=99), 5),
        (dict(given_effort=0, given_offered=1), np.inf),
    ],
)
def test_the_value_of_a_unit_on_every_path(cli, change, value):
    assert_allclose(ra.solve(**BASE | change, variables="unit_value").unit_value, value, rtol=1e-12)
    ra.Sweep(**BASE | change | dict(price=[10, 11])).to_zarr("cube", "unit_value")
    assert cli("verify", "cube").status == 0


@pytest.mark.parametrize(
    "demand", [dict(D=[[[0]], [[9]], [[30]]]), dict(demand="uniform", a=0, b=[[[0]], [[20]]])]
)
def test_the_closed_form_has_the_value_of_the_general_solver(demand):
    case = (
        dict(p=10, m=2, c=np.arange(0, 30)[:, None], N=np.arange(0, 90, 3), variables="unit_value") | demand
    )
    assert_allclose(ra.solve(**case).unit_value, ra.solve(**case, capacity=1e9).unit_value, 1e-12, 1e-100)
    assert "unit_value" not in ra.solve(**BASE)


def test_infinite_prices_and_questions_without_an_answer():
    (numbers, choices), prices = model(BASE), [np.inf, -np.inf, np.nan]
    assert_array_equal(both(supply_at, numbers, choices, prices), [[30, 0, np.nan]] * 2)
    assert_array_equal(both(order_at, numbers, choices["demand"], prices), [[0, np.inf, np.nan]] * 2)
    assert np.isnan(net_cost(BASE, [-1, np.nan])).all()
    sold = takings_of(numbers, model(FIXED)[1]["demand"], [np.nan, -1, 25], ["sales"])["sales"]
    assert_array_equal(sold, [np.nan, np.nan, 20])
    with pytest.raises(ValueError, match="needs effort_scale, supply"):
        supply_at(dict(reman_cost=5), choices, 1)


def test_a_fixed_demand_of_nothing_has_one_price(cli):
    ra.Sweep(**CORE, D=0, base_cost=[0, 3, 12]).to_zarr("cube", "unit_value,shadow_demand")
    cube = ra.open_atlas("cube")
    assert_array_equal([cube.unit_value, cube.shadow_demand], [[0, 3, 10], [10, 7, 0]])
    assert cli("verify", "cube").status == 0
