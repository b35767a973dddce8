"""The kernels' own functions against SciPy and mpmath."""

import mpmath
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from remanatlas_kernels.desk.demand import Extent, Order, Trial, gamma, normal
from remanatlas_kernels.machine import stages
from remanatlas_kernels.machine.lanes import WIDTH, allocate
from remanatlas_kernels.special import elementary, gaussian, incomplete_beta, incomplete_gamma
from remanatlas_kernels.tables.fitted import Fitted
from remanatlas_kernels.workshop.quality import Grading, Wear, beta, fitted
from support import log_uniform

RANDOM = np.random.default_rng(3)
POSITIVE = log_uniform(RANDOM, 1e-250, 1e250, 2000)
SIGNED = log_uniform(RANDOM, 1e-18, 700, 2000) * RANDOM.choice([-1, 1], 2000)


def compiled(function):
    return np.vectorize(numba.njit(getattr(function, "py_func", function), error_model="numpy"))


def run_stage(function, *arguments):
    stages.run_stage(function, *arguments, WIDTH)


def filled(record, **fields):
    one = allocate(record)
    for name, values in fields.items():
        one[name] = values
    return one


def quantiles(family, demand, tail):
    order = allocate(Order)
    run_stage(family.prepare, demand, allocate(Extent))
    run_stage(family.wanted, demand, filled(Trial, tail=tail, head=1 - tail, active=1), order)
    return order["wanted"][0]


@pytest.mark.parametrize(
    ("ours", "theirs", "x"),
    [
        (elementary.exp, np.exp, SIGNED),
        (elementary.expm1, np.expm1, SIGNED),
        (elementary.log, np.log, np.append(POSITIVE, 1 + SIGNED / 1000)),
        (elementary.log1p, np.log1p, SIGNED[SIGNED > -1]),
        (elementary.inverse_cbrt, lambda x: 1 / np.cbrt(x), POSITIVE),
    ],
)
def test_elementary_functions(ours, theirs, x):
    assert_allclose(compiled(ours)(x), theirs(x), rtol=1e-15)


def test_normal_tails():
    z = np.linspace(-37, 37, 2001)
    assert_allclose(compiled(gaussian.tails)(z), [special.ndtr(z), special.ndtr(-z)], rtol=5e-13)


def test_normal_quantiles():
    tail = np.geomspace(1e-290, 0.5, WIDTH)
    wanted = quantiles(normal, filled(normal.Normal, mean=0, sd=1), tail)
    assert_allclose(wanted, -special.ndtri(tail), rtol=1e-14, atol=1e-14)


def test_log_beta():
    a, b = log_uniform(np.random.default_rng(4), 0.01, 1000, (2, 1000))
    assert_allclose(compiled(incomplete_beta.log_beta)(a, b), special.betaln(a, b), rtol=1e-13, atol=1e-11)


def test_incomplete_beta():
    random = np.random.default_rng(5)
    a, b = log_uniform(random, 0.1, 100, (2, WIDTH))
    t = special.betaincinv(a, b, random.uniform(0.001, 0.999, WIDTH))
    wear, grading = filled(beta.Beta, alpha=a, beta=b), allocate(Grading)
    run_stage(beta.prepare, wear, allocate(Wear))
    run_stage(beta.grade, wear, t, np.ones(WIDTH), grading)
    assert_allclose(grading["share"][0], special.betainc(a, b, t), rtol=1e-12)
    assert_allclose(grading["wear_sum"][0], a / (a + b) * special.betainc(a + 1, b, t), rtol=1e-12)


def test_gamma_quantiles():
    random = np.random.default_rng(6)
    shape, tail = log_uniform(random, 0.05, 1e4, WIDTH), random.uniform(1e-6, 1, WIDTH)
    wanted = quantiles(gamma, filled(gamma.Gamma, mean=shape, sd=shape**0.5), tail)
    assert_allclose(wanted, stats.gamma.isf(tail, shape), rtol=1e-11)


@pytest.mark.parametrize("shape", [1e-3, 0.09, 0.4, 1.0, 3.7, 14.9, 15.0, 31.0, 1e4, 1e7])
def test_gamma_tails_by_every_method_and_beyond_scipy(shape):
    y = np.resize(np.linspace(-6, 7 if shape > 10 else 3, 20) / max(shape, 0.3) ** 0.5, WIDTH)
    tails = filled(incomplete_gamma.Tails, a=shape, y=y, peak=compiled(incomplete_gamma.log_peak)(shape))
    run_stage(incomplete_gamma.gamma_tails.py_func, np.ones(WIDTH), tails)
    with mpmath.workdps(50):
        upper = [mpmath.gammainc(shape, shape * mpmath.exp(x), regularized=True) for x in y[:20]]
        assert_allclose(tails["lower"][0, :20], [float(1 - chance) for chance in upper], rtol=1e-13)
    assert_allclose(tails["upper"][0, :20], [float(chance) for chance in upper], rtol=2e-13)


def test_a_fitted_table_is_right_or_says_nan():
    random = np.random.default_rng(7)
    near = np.append(log_uniform(random, 1e-12, 0.5, WIDTH - 2), [0, 0.5])
    for a, b, t in (2.0, 5.0, near), (0.3, 0.6, 1 - near), (90.0, 70.0, near):
        table, grading = fitted.fit_quality(beta.FAMILY, (a, b)), allocate(Grading)
        run_stage(fitted.grade, filled(Fitted, table=(table.ctypes.data, table.size)), t, grading)
        found = ~np.isnan(grading["share"][0])
        assert found[(near > 1e-3) | (near == 0)].all() == (a < 90)
        assert not found[(near > 0) & (near < 1e-10)].any()
        assert_allclose(grading["share"][0][found], special.betainc(a, b, t[found]), rtol=1e-13, atol=1e-300)
