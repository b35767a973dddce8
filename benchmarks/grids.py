"""Every model on a grid, as users get it, on one core. Each figure is a ratio to the paper's closed form."""

import os

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import math
import re
import time
from functools import partial

import numpy as np
from scipy import stats

import remanatlas as ra
import rivals
from measure import agree, race, report

RANDOM = np.random.default_rng(0)
PAPER = dict(demand="uniform", demand_low=0, demand_high=20)
DEMANDS = {
    "fixed": dict(demand_size=12),
    "uniform": PAPER,
    **{name: dict(demand=name, demand_mean=12, demand_sd=4) for name in ("normal", "lognormal", "gamma")},
    "Poisson": dict(demand="poisson", demand_mean=12),
    "history": dict(demand="empirical", demand_data=RANDOM.gamma(9, 4 / 3, 104)),
}
SUPPLIES = {
    "paper's": {},
    "further costs": dict(base_cost=1, grading_cost=0.25, scrap_value=0.5, shortage_penalty=1),
    "exponential": dict(acquisition="exponential"),
    "Beta": dict(quality="beta", quality_alpha=2, quality_beta=5),
    "Kumaraswamy": dict(quality="kumaraswamy", quality_alpha=2, quality_beta=5),
    "graded": dict(quality="empirical", quality_data=RANDOM.beta(2, 3, 40)),
}
COSTS, SUPPLY = np.linspace(1, 20, 381), np.linspace(5, 100, 1901)
PLANE = dict(price=10, reman_cost=COSTS, supply=SUPPLY, effort_scale=3)
SHORT = dict(price=(5, 20), reman_cost=(1, 20), supply=(5, 100), effort_scale=(1, 10))
OTHER_GRIDS = {
    "axes swapped": dict(price=10, supply=SUPPLY, reman_cost=COSTS, effort_scale=3),
    "a log axis": PLANE | dict(reman_cost=np.geomspace(0.5, 50, 381)),
    "demand as an axis": dict(level=np.linspace(5, 30, 381)) | PLANE | dict(reman_cost=8),
    "four short axes": {name: np.linspace(*ends, 29) for name, ends in SHORT.items()},
}


def points_of(grid):
    return math.prod(np.size(values) for values in grid.values())


def sweep(grid, demand, supply):
    """The axis `level` becomes the demand's size, high end or mean."""
    name = next((key for key in ("demand_size", "demand_high", "demand_mean") if key in demand), None)
    axes = {name if key == "level" else key: values for key, values in grid.items()}
    case = axes | supply | {key: value for key, value in demand.items() if key not in axes}
    return lambda: ra.Sweep(**case).to_xarray().compute()


def table(title, grid, supplies):
    print(
        f"\n{title}: times the closed form\n  {'':<10}", *(f"{name:>14}" for name in supplies), "  closed, ns"
    )
    points = points_of(grid)
    for name, demand in DEMANDS.items():
        if "level" in grid and name == "history":
            continue
        models = {key: sweep(grid, demand, SUPPLIES[key]) for key in supplies}
        times = race({"closed": sweep(grid, PAPER, {})} | models, rounds=3)
        ratios = (f"{times[key] / times['closed']:14.1f}" for key in supplies)
        print(f"  {name:<10}", *ratios, f"{times['closed'] / points * 1e9:12.0f}", flush=True)


def from_scipy():
    """The set-up is the first use in a process that has SciPy loaded."""
    print("\nSciPy's distributions: set-up, and times the closed form")
    for kind, frozen in (
        ("demand", stats.weibull_min(0.8, scale=12)),
        ("demand", stats.triang(0.3, scale=25)),
        ("demand", stats.pareto(1.5, scale=4)),
        ("demand", stats.nbinom(5, 0.3)),
        ("demand", stats.zipf(2.5)),
        ("quality", stats.beta(0.5, 3)),
        ("quality", stats.lognorm(0.8, scale=0.3)),
    ):
        demand = {} if kind == "demand" else DEMANDS["normal"]
        start = time.perf_counter()
        study = ra.Sweep(**PLANE, **demand, **{kind: frozen})
        seconds = time.perf_counter() - start
        times = race({"closed": sweep(PLANE, PAPER, {}), "ours": sweep(PLANE, demand, {kind: frozen})}, 3)
        name = re.search(rf"{kind}: .*", repr(study))[0]
        print(f"  {name:<44}{seconds:8.2f} s{times['ours'] / times['closed']:8.1f} x", flush=True)


def against_find_root():
    ours = sweep(PLANE, DEMANDS["normal"], SUPPLIES["Beta"])
    theirs = partial(rivals.find_root, *np.broadcast_arrays(10.0, COSTS[:, None], SUPPLY), 3, 12, 4, 2, 5)
    agree("find_root", theirs(), ours(), 1e-9)
    times = race({"remanatlas": ours, "SciPy's find_root": theirs}, rounds=3, between=ours)
    points = COSTS.size * SUPPLY.size
    each = {name: t / points * 1e9 for name, t in times.items()}
    report("A point of a grid with normal demand and Beta wear", each, "ns")


if __name__ == "__main__":
    table("The paper's plane", PLANE, SUPPLIES)
    for title, grid in OTHER_GRIDS.items():
        table(title.capitalize(), grid, ["paper's", "Beta", "graded"])
    from_scipy()
    against_find_root()
