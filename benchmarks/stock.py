"""Stock on one core: against one period, against NumPy and QuantEcon, and as the horizon grows."""

import os

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import itertools
from functools import partial

import numpy as np
from scipy import stats

import remanatlas as ra
import stock_rivals
from grids import COSTS, DEMANDS, PLANE, SUPPLIES, SUPPLY, points_of, sweep
from measure import race, report
from startup import SEASON

HOLDING = 0.5
COARSE = PLANE | dict(reman_cost=COSTS[::5], supply=SUPPLY[::10])
FEW = [axis.ravel() for axis in np.meshgrid(COSTS[::10], SUPPLY[::50], indexing="ij")]
SIZES, TOLERANCES = (32, 48, 64, 96, 128, 192, 256, 384, 512), (1e-2, 3e-3, 1e-3)
STATED = np.array([1e-4, 5e-3])


def normal_sales(y):
    z = (12 - np.array([0 * y, y])) / 4
    return -4 * np.diff(stats.norm.pdf(z) + z * stats.norm.cdf(z), axis=0)[0]


# The mean sales of an offer, and the narrowest lattice that holds all offers, which the rivals are told.
KNOWN = {"uniform": (lambda y: 10 - np.maximum(20 - y, 0) ** 2 / 40, 40), "normal": (normal_sales, 32)}


def against_one_period():
    print("\nA steady state on a grid: µs a point, and times one period of the same model")
    families = "paper's", "further costs", "Beta", "graded"
    print(f"  {'':<10}", *(f"{name:>16}" for name in families))
    for name, demand in DEMANDS.items():
        cells = []
        for supply in map(SUPPLIES.get, families):
            kept = sweep(COARSE, demand, supply | dict(holding_cost=HOLDING))
            times = race(dict(one=sweep(PLANE, demand, supply), kept=kept), 2)
            one, steady = times["one"] / points_of(PLANE), times["kept"] / points_of(COARSE)
            cells.append(f"{steady * 1e6:8.1f}{steady / one:6.0f} x")
        print(f"  {name:<10}", *cells, flush=True)


def against_rivals(name, discount):
    """The errors are the worst over the points, of profit in revenues and of quantities in mean demands."""
    (sales, width), (c, n) = KNOWN[name], FEW
    terms = 3, HOLDING, discount, sales
    case = dict(p=10, c=c, N=n, m=3, holding_cost=HOLDING, discount=discount, **DEMANDS[name])
    truth = stock_rivals.endogenous_grid(10, c, n, *terms, 1.2 * width, 1536, 1e-5)
    some = slice(None, None, 100)

    def errors(found, at=slice(None)):
        off = {key: np.abs(found[key] - values[at]) for key, values in truth.items()}
        in_quantities = max(off["offered"].max(), off["stock"].max()) / sales(np.array(1e3))
        return np.array([(off["profit"] / (10 * truth["offered"][at])).max(), in_quantities])

    def numpy_within(allowed):
        for size, tolerance in itertools.product(SIZES, TOLERANCES):
            solve = partial(stock_rivals.endogenous_grid, 10, c, n, *terms, width, size, tolerance)
            if (errors(solve()) <= allowed).all():
                return size, solve
        raise SystemExit("NumPy does not get there.")

    def quantecon():
        found = [
            stock_rivals.discrete_dp(10, *at, *terms, width, 200) for at in zip(c[some], n[some], strict=True)
        ]
        return {key: np.array([own[key] for own in found]) for key in truth}

    ours = partial(ra.solve, **case, variables=[*truth])
    assert (errors(ours()) <= STATED).all()
    contestants = {"remanatlas": ours}
    for label, allowed in ("as accurate", errors(ours())), ("just within our stated accuracy", STATED):
        size, contestants[f"NumPy, {label}"] = numpy_within(allowed)
        print(f"  NumPy, {label}, takes {size} cells")
    if discount < 1:  # DiscreteDP needs that.
        contestants["QuantEcon, 201 states"] = quantecon
    times = race(contestants, 3)
    for label, solve in contestants.items():
        at = some if solve is quantecon else slice(None)
        times[label] *= 1e6 / c[at].size
        print("  {:<38}errs by {:.1e} in profit, {:.1e} in quantities".format(label, *errors(solve(), at)))
    report(f"A steady state with {name} demand and a discount of {discount}", times, "µs")


def as_the_horizon_grows():
    print("\nA season, repeated: µs for one period of a point")
    for name, key in ("fixed", "demand_size"), ("normal", "demand_mean"):
        case = PLANE | dict(supply=30, holding_cost=HOLDING) | DEMANDS[name] | {key: SEASON}
        horizons = {
            f"{count:,} periods": sweep(
                case, {}, dict(periods=count, reman_cost=np.linspace(1, 20, 20_000 // count))
            )
            for count in (20, 200, 2000)
        }
        print(
            f"  {name:<10}", *(f"{label}: {t / 20_000 * 1e6:.1f} " for label, t in race(horizons, 3).items())
        )


def against_numpy_and_quantecon():
    against_rivals("normal", 0.95)


if __name__ == "__main__":
    against_one_period()
    for name, discount in itertools.product(KNOWN, (1, 0.95)):
        print()
        against_rivals(name, discount)
    as_the_horizon_grows()
