"""SciPy's distributions."""

import json
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import remanatlas as ra
from remanatlas.errors import quietly
from remanatlas.model.distributions import tabulated
from remanatlas.model.parsing import parse_problem
from remanatlas.model.results import RESULTS
from remanatlas_kernels.audit import gaps
from support import BASE, CORE, OUTLETS, log_uniform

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
    plan = problem.solve(list(RESULTS))
    assert plan["scenario"].max() <= 4
    assert gaps(*problem.plain().for_kernels(), plan).max() < 1e-9
    whole = ra.solve(**BASE, quality=quality, given_effort=5, given_offered=30)
    assert whole.reman_spend == pytest.approx(150 * quality.mean(), rel=1e-9)


class Own(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x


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
        (dict(demand=Own(a=0, b=1, name="gamma")()), "knows by name"),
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
