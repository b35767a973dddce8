"""The kernels' own functions against SciPy and mpmath, their machine code, and their cache."""

import os
import platform
import re
import shutil
from pathlib import Path

import mpmath
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import remanatlas_kernels
from remanatlas_kernels import driver
from remanatlas_kernels.machine import jit
from remanatlas_kernels.machine.intrinsics import call
from remanatlas_kernels.machine.lanes import LAYOUT, WIDTH
from remanatlas_kernels.solvers import paper
from remanatlas_kernels.special import elementary, gaussian, incomplete_beta, incomplete_gamma
from support import log_uniform, run_python

RANDOM = np.random.default_rng(3)
POSITIVE = log_uniform(RANDOM, 1e-250, 1e250, 2000)
SIGNED = log_uniform(RANDOM, 1e-18, 700, 2000) * RANDOM.choice([-1, 1], 2000)


def compiled(function):
    return np.vectorize(numba.njit(function, error_model="numpy"))


def run_stages(kind, name, steps, parameters, **fields):
    lanes = np.zeros(1, LAYOUT)
    lanes[kind][0, : len(parameters)] = parameters
    for field, values in (fields | dict(active=1)).items():
        lanes[field] = values
    for step in steps:
        call_stage(driver.stage(getattr(driver.family(kind, name), step)).address, lanes)
    return lanes[0]


@numba.njit
def call_stage(address, lanes):
    call(address, lanes[0], WIDTH)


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
    lanes = run_stages(
        "demand", "normal", ["wanted"], [np.zeros(WIDTH), np.ones(WIDTH)], tail=tail, head=1 - tail
    )
    assert_allclose(lanes["wanted"], -special.ndtri(tail), rtol=1e-14, atol=1e-14)


def test_log_beta():
    a, b = log_uniform(np.random.default_rng(4), 0.01, 1000, (2, 1000))
    assert_allclose(compiled(incomplete_beta.log_beta)(a, b), special.betaln(a, b), rtol=1e-13, atol=1e-11)


def test_incomplete_beta():
    random = np.random.default_rng(5)
    a, b = log_uniform(random, 0.1, 100, (2, WIDTH))
    t = special.betaincinv(a, b, random.uniform(0.001, 0.999, WIDTH))
    lanes = run_stages("quality", "beta", ["prepare", "grade"], [a, b], cutoff=t)
    assert_allclose(lanes["share"], special.betainc(a, b, t), rtol=1e-12)
    assert_allclose(lanes["wear_sum"], a / (a + b) * special.betainc(a + 1, b, t), rtol=1e-12)


def test_gamma_quantiles():
    random = np.random.default_rng(6)
    shape, tail = log_uniform(random, 0.05, 1e4, WIDTH), random.uniform(1e-6, 1, WIDTH)
    lanes = run_stages(
        "demand", "gamma", ["prepare", "wanted"], [shape, shape**0.5], tail=tail, head=1 - tail
    )
    assert_allclose(lanes["wanted"], stats.gamma.isf(tail, shape), rtol=1e-11)


def test_gamma_tails_at_shapes_beyond_scipy():
    tails = compiled(lambda a, y: incomplete_gamma.gamma_tails(a, y, incomplete_gamma.log_peak(a))[:2])
    for shape in (31.0, 1e4, 1e7):
        for y in np.array([-6, -1, 0.5, 7]) / shape**0.5:
            with mpmath.workdps(40):
                upper = mpmath.gammainc(shape, shape * mpmath.exp(y), regularized=True)
                assert_allclose(tails(shape, y), [float(1 - upper), float(upper)], rtol=1e-12)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("solver", [paper.fixed_headline, paper.uniform_headline])
def test_closed_form_is_vector_code(solver):
    kernel = numba.njit(numba.void(numba.from_dtype(LAYOUT), numba.int64), **jit.OPTIONS)(solver)
    assembly = kernel.inspect_asm(kernel.signatures[0])
    packed, scalar = (len(re.findall(rf"div{kind}d", assembly)) for kind in "ps")
    assert packed >= scalar > 0  # Each division in a scalar remainder has its vector twin.
    assert not re.search(r"\b(cbrt|pow|exp|log)\b", assembly)


def test_cache_is_used_but_never_stale(tmp_path):
    copy = tmp_path / "remanatlas_kernels"
    shutil.copytree(
        Path(remanatlas_kernels.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    code = """
import numpy
from remanatlas_kernels import driver
from remanatlas_kernels.model.quality import uniform
stage, lanes = driver.stage(uniform.grade), numpy.zeros(1, driver.LAYOUT)
lanes["cutoff"] = 0.5
import ctypes
ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)(stage.address)(lanes.ctypes.data, 1)
print(stage.cache_hits, lanes["share"][0, 0])
"""
    options = dict(cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    assert [run_python(code, **options) for _ in range(2)] == ["0 0.5", "1 0.5"]
    callee = copy / "elementary.py"
    callee.write_text(callee.read_text("utf-8").replace("x if x < high else high", "high"), "utf-8")
    assert run_python(code, **options) == "0 1.0"


def test_papers_case_never_loads_the_general_solver():
    code = """
import sys, remanatlas
case = dict(p=10, c=5, N=30, m=5, D=20, base_cost=0)
remanatlas.solve(**case, variables="all,grading_value")
print([name for name in ("remanatlas_kernels.market", "xarray", "pandas", "dask") if name in sys.modules])
"""
    assert run_python(code) == "[]"
