"""The solvers on one core, on random points. With --all-cores, only the public solve, unpinned."""

import os
import sys

from remanatlas.engine.resolving import ResolvedCase

# Before JAX and Numba count the cores.
if hasattr(os, "sched_setaffinity") and "--all-cores" not in sys.argv:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

from functools import partial

import jax
import numba
import numpy as np
import xyzpy

import remanatlas as ra
import rivals
from measure import agree, race, report
from remanatlas.engine.cost import PLAIN_POINTS_AT_ONCE
from remanatlas.spec.parsing import parse_problem
from remanatlas_kernels import driver
from remanatlas_kernels.names import HEADLINE

jax.config.update("jax_enable_x64", True)
ALL_CORES = "--all-cores" in sys.argv
RANGES = {"price": (5, 20), "reman_cost": (1, 20), "supply": (5, 100), "effort_scale": (1, 10)}
UNIFORM = RANGES | {"demand_low": (0, 5), "demand_high": (15, 30)}
NORMAL = RANGES | {"demand_mean": (5, 30), "demand_sd": (1, 8)}
BETA = NORMAL | {"quality_alpha": (0.5, 5), "quality_beta": (0.5, 5)}


def draw(ranges, size):
    random = np.random.default_rng(0)
    return {name: random.uniform(*ends, size) for name, ends in ranges.items()}


def kernel(case, **choices):
    return partial(driver.solve, *ResolvedCase.of(parse_problem(case | choices)).for_kernels(), HEADLINE)


def per_point(seconds, size):
    return {name: value / size * 1e9 for name, value in seconds.items()}


@numba.njit(error_model="numpy")
def divide(p, c, n, m, a, b, first, second, third):
    """The closed form has six divisions and a square root, which all wait for one unit of the CPU."""
    for i in range(p.size):
        first[i] = b[i] / p[i] + m[i] / n[i]
        second[i] = np.sqrt(c[i]) + a[i] / c[i]
        third[i] = n[i] / m[i] + p[i] / b[i] + c[i] / n[i]


def closed_form(size, public):
    case = draw(UNIFORM, size)
    arrays, jitted = list(case.values()), jax.jit(partial(rivals.closed_form, jax.numpy))
    on_device = jax.device_put(arrays)
    ours = (
        partial(ra.solve, **case, demand="uniform", variables=HEADLINE)
        if public
        else kernel(case, demand="uniform")
    )
    others = {
        "NumPy": lambda: rivals.closed_form(np, *arrays),
        "NumPy in cache-sized pieces": lambda: rivals.in_cache_blocks(arrays),
        "JAX": lambda: jax.block_until_ready(jitted(*on_device)),
    }
    for name, rival in others.items():
        agree(name, dict(zip(HEADLINE, rival(), strict=True)), ours(), 1e-10)
    others["only moving the same bytes"] = lambda: [
        np.add(x, y) for x, y in zip(arrays[::2], arrays[1::2], strict=True)
    ]
    others["only its divisions and its root"] = lambda: divide(*arrays, *(np.empty(size) for _ in range(3)))
    times = per_point(race({"remanatlas": ours} | others, rounds=7 if public else 25), size)
    if public:
        report(f"A point of the paper's case{', on all cores' if ALL_CORES else ''}", times, "ns")
    else:
        report("Paper's case, kernel", times, "ns")


def general(title, ranges, size=100_000, **choices):
    case = draw(ranges, size)
    ours = partial(ra.solve, **case, demand="normal", **choices, variables=HEADLINE)
    agree(title, rivals.find_root(*case.values()), ours(), 1e-9)
    theirs = partial(rivals.find_root, *case.values(), only_the_quantity=True)
    contestants = {"remanatlas": ours, "SciPy's find_root, for the quantity alone": theirs}
    times = per_point(race(contestants, rounds=7), size)
    report(title, times, "ns")


def point_by_point(size=PLAIN_POINTS_AT_ONCE):
    few = draw(UNIFORM, 200)
    points, cvxpy = np.transpose(list(few.values())), rivals.cvxpy_solver()
    grid = {"c": np.linspace(1, 20, 10), "n": np.linspace(5, 100, 20)}

    def one_profit(c, n):
        return rivals.closed_form(np, 10.0, np.float64(c), n, 5.0, 0.0, 20.0)[3]

    others = {
        "xyzpy": lambda: xyzpy.Runner(one_profit, "profit").run_combos(grid, verbosity=0).profit.values,
        "SLSQP": lambda: [rivals.slsqp(*point) for point in points],
        "CVXPY": lambda: [cvxpy(*point) for point in points],
    }
    on_grid = ra.solve(p=10, c=grid["c"][:, None], N=grid["n"], m=5, demand="uniform", a=0, b=20)
    for name, rival in others.items():
        agree(
            name, {"profit": rival()}, on_grid if name == "xyzpy" else ra.solve(**few, demand="uniform"), 1e-6
        )
    ours = per_point(race({"remanatlas": kernel(draw(UNIFORM, size), demand="uniform")}, rounds=25), size)
    report(
        "A point of the paper's case, by its kernel alone",
        ours | per_point(race(others, rounds=3), len(points)),
        "ns",
    )


def in_a_loop(name, tail, **demand):
    points = np.transpose([*draw(RANGES, 300).values()]).tolist()

    def ours(variables="all"):
        return [ra.solve(p=p, c=c, N=n, m=m, **demand, variables=variables) for p, c, n, m in points]

    def theirs():
        return [rivals.brentq(*point, tail) for point in points]

    agree("brentq", {"w": theirs()}, {"w": [plan.unit_value for plan in ours("unit_value")]}, 1e-10)
    times = race({"remanatlas": ours, "a bare brentq, with no plan": theirs}, rounds=25)
    report(f"One case in a loop, {name}", {key: t / len(points) * 1e6 for key, t in times.items()}, "µs")


def other_families(size=50_000):
    case, random = draw(NORMAL, size), np.random.default_rng(1)
    plain = {name: case[name] for name in RANGES}
    kernels = {name: kernel(case, demand=name) for name in ("normal", "lognormal", "gamma")}
    kernels["poisson"] = kernel(plain | {"demand_mean": case["demand_mean"]}, demand="poisson")
    for samples in (100, 10_000, 1_000_000):
        history = {"demand_data": random.gamma(4, 4, samples)}
        kernels[f"{samples:,} samples"] = kernel(plain | history, demand="empirical")
    report("Other demands", per_point(race(kernels, rounds=7), size), "ns")


def against_rivals():
    closed_form(4_000_000, public=True)
    point_by_point()
    general("A scattered point with normal demand", NORMAL)
    general("A scattered point with normal demand and Beta wear", BETA, quality="beta")
    in_a_loop("normal demand", rivals.normal_tail, demand="normal", demand_mean=10, demand_sd=4)


if __name__ == "__main__":
    if ALL_CORES:
        closed_form(4_000_000, public=True)
    else:
        against_rivals()
        closed_form(PLAIN_POINTS_AT_ONCE, public=False)
        in_a_loop("the paper's", rivals.uniform_tail, demand="uniform", a=0, b=20)
        other_families()
