"""SciPy's distributions."""

import itertools
import json
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats

import remanatlas as ra
from remanatlas.engine.audit.one_period import kkt_residuals
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.engine.solving import solve
from remanatlas.errors import quietly
from remanatlas.spec.distributions.tabulating import tabulated
from remanatlas.spec.parsing import parse_problem
from support import BASE, CORE, OF_ANY_MODEL, OUTLETS, log_uniform

RANDOM = np.random.default_rng(0)
FIRMS = dict(price=log_uniform(RANDOM, 3, 30, 500), reman_cost=log_uniform(RANDOM, 0.3, 60, 500))
FIRMS |= dict(supply=log_uniform(RANDOM, 1, 1e4, 500), effort_scale=2, shortage_penalty=1, salvage_value=0.5)
NORMAL = dict(demand="normal", demand_mean=10, demand_sd=6)


@pytest.mark.parametrize("wider", [{}, OUTLETS | dict(risk_level=0.3, capacity=14)])
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (dict(demand=stats.gamma(9, scale=2)), dict(demand="gamma", demand_mean=18, demand_sd=6)),
        (dict(demand=stats.gamma(0.25, scale=40)), dict(demand="gamma", demand_mean=10, demand_sd=20)),
        (dict(demand=stats.gamma(1e6, scale=1e-5)), dict(demand="gamma", demand_mean=10, demand_sd=0.01)),
        (dict(demand=stats.norm(10, 6)), NORMAL),
        (
            dict(demand="scipy.stats.uniform(5, scale=20)"),
            dict(demand="uniform", demand_low=5, demand_high=25),
        ),
        (dict(demand=stats.poisson(12)), dict(demand="poisson", demand_mean=12)),
        (
            dict(demand=stats.rv_discrete(values=([3, 9], [0.25, 0.75]))),
            dict(demand="empirical", demand_data=[3, 9, 9, 9]),
        ),
        *(
            (
                NORMAL | dict(quality=stats.beta(a, b)),
                NORMAL | dict(quality="beta", quality_alpha=a, quality_beta=b),
            )
            for a, b in ((2, 5), (0.5, 3), (0.2, 0.2))
        ),
        (
            NORMAL | dict(quality=stats.randint(1, 4)),
            NORMAL | dict(quality="empirical", quality_data=[1, 2, 3]),
        ),
    ],
)
def test_against_the_built_in_ones(theirs, ours, wider):
    found, expected = (ra.solve(**FIRMS | wider | family) for family in (theirs, ours))
    assert_array_equal(found.scenario, expected.scenario)
    for name in ("effort", "offered", "acquired", "sales", "revenue", "reman_spend", "threshold"):
        assert_allclose(found[name], expected[name], rtol=1e-9, err_msg=name)
    assert_allclose(found.profit, expected.profit, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    "demand",
    [
        stats.weibull_min(0.8, scale=40),
        stats.weibull_min(0.3),
        stats.triang(0.3, 5, 20),
        stats.pareto(1.02, scale=3),
        stats.lognorm(4),
        stats.nbinom(5, 0.3),
        stats.zipf(2.5),
        stats.rv_histogram(([1, 0, 3], [2, 5.5, 7, 11]), density=False)(),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_newsvendor_quantiles(demand):
    """With free cores, the quantity is the classical critical fractile."""
    cost = np.array([9.99, 9, 6.1, 3, 1, 0.01])
    plan = ra.solve(price=10, reman_cost=0, supply=1e20, effort_scale=1e-20, base_cost=cost, demand=demand)
    assert_allclose(plan.offered, demand.ppf(1 - cost / 10), rtol=1e-9)
    assert_allclose(plan.sales + plan.shortage, demand.mean(), rtol=1e-9)


@pytest.mark.parametrize(
    "quality",
    [stats.expon(scale=0.4), stats.pareto(1.5, scale=0.1), stats.triang(0.2, 0.1, 2), stats.poisson(2)],
)
@pytest.mark.parametrize("wider", [{}, OUTLETS | dict(risk_level=0.5), dict(given_effort=1, given_offered=8)])
def test_wear_without_an_end_passes_the_audit(quality, wider):
    problem = parse_problem(FIRMS | wider | dict(quality=quality, demand=stats.weibull_min(0.8, scale=10)))
    plan = solve(problem, OF_ANY_MODEL)
    assert plan["scenario"].max() <= 4
    assert kkt_residuals(*ResolvedCase.of(problem).for_kernels(), plan).max() < 1e-9
    whole = ra.solve(**BASE, quality=quality, given_effort=5, given_offered=30)
    assert whole.reman_spend == pytest.approx(150 * quality.mean(), rel=1e-9)


class Own(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x


class ByHeads(stats.rv_continuous):
    def _cdf(self, x, k):
        return 1 - x**-k


class Decay(stats.rv_continuous):
    """It cannot be frozen, since SciPy would build it again without its mean."""

    def __init__(self, mean):
        super().__init__(a=0)
        self.own_mean = mean

    def _pdf(self, x):
        return np.exp(-x / self.own_mean) / self.own_mean


class Dice(stats.rv_discrete):
    def _pmf(self, k):
        return (6 - abs(k - 7)) / 36


HUMPS = stats.Mixture([stats.Normal(mu=5, sigma=0.001), stats.Normal(mu=14, sigma=3)], weights=[0.3, 0.7])


def by_quadrature(tail, price=10, reman_cost=12, supply=60, effort_scale=5):
    """The quantity and the profit where neither limit binds, from the chance of a sale alone."""

    def made(w):
        return supply * w**3 / (4 * effort_scale * reman_cost**2)

    w = optimize.brentq(lambda w: w - price * tail(made(w)), 0, price, xtol=1e-14)
    kinks = [x for x in (2, 4.99, 5, 5.01) if x < made(w)]
    sales = integrate.quad(tail, 0, made(w), points=kinks, epsabs=1e-12, epsrel=1e-12)[0]
    return made(w), price * sales - 0.75 * w * made(w)


@pytest.mark.parametrize(
    ("demand", "tail"),
    [
        (Own(a=0, b=1, name="gamma")(scale=20), lambda q: 1 - min(q / 20, 1) ** 2),
        (ByHeads(a=1)(4, scale=2), lambda q: max(q / 2, 1) ** -4),
        (Decay(10), lambda q: np.exp(-q / 10)),
        (stats.Normal(mu=10, sigma=4), lambda q: special.ndtr((10 - q) / 4)),
        (14 * stats.make_distribution(stats.weibull_min)(c=2), lambda q: np.exp(-((q / 14) ** 2))),
        (HUMPS, lambda q: 0.3 * special.ndtr((5 - q) / 0.001) + 0.7 * special.ndtr((14 - q) / 3)),
        ("weibull_min(p / 5, scale=c + 2)", lambda q: np.exp(-((q / 14) ** 2))),
        ("norm(p, 0.4 * p)", lambda q: special.ndtr((10 - q) / 4)),
    ],
)
def test_own_distributions_against_quadrature(demand, tail):
    plan = ra.solve(price=10, reman_cost=12, supply=60, effort_scale=5, demand=demand)
    assert_allclose([plan.offered, plan.profit], by_quadrature(tail), rtol=1e-9)


def test_own_discrete_demand_and_own_wear():
    throws = [a + b for a in range(1, 7) for b in range(1, 7)]
    own = ra.solve(**CORE, demand=Dice(a=2, b=12), quality=Own(a=0, b=1))
    known = dict(demand="empirical", demand_data=throws, quality="beta", quality_alpha=2, quality_beta=1)
    assert_allclose([*own.values()], [*ra.solve(**CORE, **known).values()], rtol=1e-9, atol=1e-12)


def test_a_cube_keeps_an_own_distribution_as_its_table(cli):
    options = [Decay(10), Decay(12), HUMPS, Dice(a=2, b=12), "gamma(3)"]
    ra.Sweep(**CORE | dict(supply=[10, 60]), demand=options).to_zarr("c.zarr")
    cube = ra.open_atlas("c.zarr", "sales")
    spec = json.loads(cube.spec)
    assert (cube.remanatlas_format, [*spec["demand"][0]][:3]) == (3, ["name", "edges", "density"])
    assert_array_equal(ra.Sweep(**spec).to_xarray().profit, cube.profit)
    assert_allclose(cube.sales[1], [ra.solve(**CORE | dict(supply=60), demand=x).sales for x in options])
    label = str(cube.demand.values[1])
    assert label.startswith("Decay #")
    assert cli("export", "c.zarr", "--at", f"demand={label}", "-o", "t.csv").status == 0
    assert cli("verify", "c.zarr").status == 0


def test_a_shape_is_an_axis(cli):
    shapes, scales = [-1, 0.8, 2], [0, 5, 14]
    study = CORE | dict(demand=["weibull_min(k, scale=s)", "gamma(k)"], define=dict(k=shapes, s=scales))
    ra.Sweep(**study).to_zarr("c.zarr")
    cube = ra.open_atlas("c.zarr")
    assert (cube.scenario[:, 0] == 254).all() and (cube.profit[0, 1:, 0] == 0).all()
    for k, s in itertools.product(shapes[1:], scales[1:]):
        frozen = stats.weibull_min(k, scale=s), stats.gamma(k)
        assert_allclose(cube.profit.sel(k=k, s=s), [ra.solve(**CORE, demand=x).profit for x in frozen], 1e-11)
    assert (cube.remanatlas_format, cli("verify", "c.zarr").status) == (3, 0)


def test_shapes_with_members_periods_and_scattered_cases():
    def alone(k, scale=14):
        return ra.solve(**CORE, demand=stats.weibull_min(k, scale=scale)).profit

    shaped = CORE | dict(demand="weibull_min(k, scale=s)")
    cases = ra.solve(**shaped, define=dict(k=[[1, 2], [2, 3]], s=14))
    assert_allclose(cases.profit, [[alone(1), alone(2)], [alone(2), alone(3)]], 1e-11)
    sites = dict(north={}, south=dict(define=dict(k="2 * x")))
    members = ra.solve(**shaped, sites=sites, define=dict(x=[1, 1.5], k="x", s=14))
    assert_allclose(members.profit, [[alone(1), alone(2)], [alone(1.5), alone(3)]], 1e-9)
    horizon = ra.solve(**shaped, periods=dict(s=[14, 5]), define=dict(k=[1, 2]))
    assert_allclose(horizon.profit, [[alone(1), alone(1, 5)], [alone(2), alone(2, 5)]], 1e-9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (dict(demand=stats.cauchy()), "no finite mean"),
        (dict(demand=stats.pareto(1)), "no finite mean"),
        (dict(demand=stats.zipf(1.5)), "no finite mean"),
        (dict(demand_size=5, quality=stats.norm(0.5, 0.1)), "negative wear"),
        (dict(demand=stats.gamma(-1)), "out of range"),
        (dict(demand=stats.gamma([1, 2])), "single numbers"),
        (dict(demand=stats.gamma), "not a frozen"),
        (dict(demand=Own(a=0, b=2)), "adds up to 4, not to 1"),
        (dict(demand=Own), "is a class"),
        (dict(demand=stats.rv_continuous()), "neither _pdf nor _cdf"),
        (dict(demand=ByHeads(a=1)(1.5)), "too heavy"),
        (dict(demand=stats.Normal(mu=[1, 2], sigma=1)), "single numbers"),
        (dict(demand_size=5, quality=stats.Normal(mu=1, sigma=1)), "negative wear"),
        (dict(demand=dict(name="x", values=[2, 1], weights=[1, 1], exact_to=None)), "no distribution"),
        (dict(demand="gamma(k)"), "argument a = 'k' .* names k"),
        (dict(demand="gamma(profit)"), "names profit"),
        (dict(demand="gamma(c - 6)"), r"gamma\(a=-1\) cannot be used: .* out of range"),
        (dict(demand="uniform(5, k)", define=dict(k=0)), "out of range"),
        (dict(demand="expon(5, k)", define=dict(k="p * 1e-32")), "out of range"),
        (dict(demand="gamma(k)", periods=dict(k=[1, 2])), "cannot change by period"),
        (dict(demand="gamma(k)", define=dict(k=np.linspace(1, 2, 10_001))), "10,001 sets"),
        (dict(demand="weibul_min(2)"), "Did you mean weibull_min"),
        (dict(demand="gamma()"), "missing"),
        (dict(demand="gamma(open('x'))"), "plain numbers"),
        (dict(demand="describe(1)"), "no distribution"),
        (dict(demand="gamma(2)", demand_mean=3), "demand_mean does not apply"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(ValueError, match=words):
        ra.solve(**CORE | change)


def test_a_quantity_beyond_a_listed_tail_is_unsolved():
    with pytest.raises(RuntimeError, match="could not prove"):
        ra.solve(
            price=10, reman_cost=0, supply=1e20, effort_scale=1e-20, base_cost=1e-9, demand=stats.zipf(2.1)
        )


def test_the_cube_stores_the_name_and_arguments(cli):
    sweep = ra.Sweep(
        **CORE | dict(supply="5:50:5"),
        demand=stats.weibull_min(0.8, scale=40),
        quality=stats.beta(a=0.5, b=3),
    )
    sweep.to_zarr("c.zarr", "all")
    cube = ra.open_atlas("c.zarr")
    spec = json.loads(cube.spec)
    assert (spec["demand"], spec["quality"], cube.remanatlas_format) == (
        "weibull_min(0.8, scale=40)",
        "beta(a=0.5, b=3)",
        2,
    )
    assert_array_equal(ra.Sweep(**spec).to_xarray().profit, cube.profit)
    assert cli("verify", "c.zarr").status == 0


def test_many_options_are_each_tabulated_once():
    options = [f"randint(0, {high})" for high in range(20, 60)]
    tabulated.cache_clear()
    ra.Sweep(p=10, c=[5, 6], N=30, m=5, demand=options).to_xarray(chunks=dict(c=1, demand=1)).compute()
    assert tabulated.cache_info().misses == len(options)


def test_a_quiet_thread_silences_no_other():
    entered, done = threading.Event(), threading.Event()

    def work():
        with quietly():
            warnings.warn("hushed", stacklevel=1)
            entered.set()
            done.wait(10)

    with warnings.catch_warnings(record=True, action="always") as heard, ThreadPoolExecutor(1) as pool:
        pool.submit(work)
        entered.wait(10)
        warnings.warn("during", stacklevel=1)
        done.set()
        pool.shutdown()
        warnings.warn("after", stacklevel=1)
    assert [str(warning.message) for warning in heard] == ["during", "after"]


class Spiked(stats.rv_continuous):
    def _shape_info(self):
        return [
            SimpleNamespace(name=x, endpoints=(0, 40), inclusive=(False, False))
            for x in self.shapes.split(", ")
        ]

    def _pdf(self, x, place, width, share):
        return (1 - share) / 40 + share * stats.norm.pdf(x, place, width)


@pytest.mark.parametrize("style", ["frozen", "made"])
@pytest.mark.parametrize(
    ("place", "width", "share"), [(7.3, 1e-3, 0.3), (7.3, 0.1, 0.3), (2.9, 1e-4, 1e-5), (33.3, 1e-4, 0.9)]
)
def test_a_narrow_peak_in_a_density_without_a_distribution_function(place, width, share, style):
    demand = Spiked(a=0, b=40)(place, width, share)
    if style == "made":
        demand = stats.make_distribution(Spiked(a=0, b=40, name="spiked"))(
            place=place, width=width, share=share
        )
    parts = [stats.Uniform(a=0, b=40), stats.Normal(mu=place, sigma=width)]
    firm = dict(price=10, reman_cost=5, supply=30, effort_scale=5)
    exact = ra.solve(**firm, demand=stats.Mixture(parts, weights=[1 - share, share]))
    assert ra.solve(**firm, demand=demand).profit == pytest.approx(exact.profit, rel=1e-9)


def test_a_peak_too_narrow_to_find_is_refused():
    with pytest.raises(ValueError, match=r"adds up to 0\.7, not to 1"):
        ra.solve(p=10, c=5, N=30, m=5, demand=Spiked(a=0, b=40)(7.3, 1e-10, 0.3))
