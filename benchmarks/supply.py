"""The supply side on a plane, on one core: against the same model without it, and against CVXPY and SciPy."""

import cvxpy as cp
import numpy as np
from scipy.optimize.elementwise import find_root

import remanatlas as ra
from grids import COSTS, DEMANDS, PLANE, SUPPLIES, SUPPLY, points_of, sweep
from measure import agree, race, report

FAMILIES = "paper's", "Beta", "graded"
KEYS = {
    "a fixed price": dict(acquisition="fixed", core_price=1, effort_scale=None),
    "a yield": dict(repair_yield=0.8),
    "an accuracy": dict(grading_accuracy=0.7),
    "bounds": dict(effort_low=0.8, effort_high=1.6),
}
GRID = PLANE | dict(supply=SUPPLY[::4])  # With four sources, as many points as the plane.
SHARES, EXTRA_COSTS = np.array([0.4, 0.3, 0.2, 0.1]), np.array([0, 0.5, 1, 1.5])


def with_sources(grid):
    shared = {name: values for name, values in grid.items() if name != "supply"}
    sources = {k: dict(supply=f"{SHARES[k]} * size", base_cost=EXTRA_COSTS[k]) for k in range(4)}
    return shared | dict(sources=sources, define=dict(size=grid["supply"]))


def against_the_plain_model():
    print("\nTimes the same plane without the key. A source is one of four, against a lone case")
    print(f"  {'':<20}", *(f"{name:>14}" for name in ("ns a point", *KEYS, "a source")))
    for demand in "fixed", "uniform", "normal", "Poisson":
        for family in FAMILIES:
            model = DEMANDS[demand], SUPPLIES[family]
            contestants = {name: sweep(PLANE | keys, *model) for name, keys in ({"plain": {}} | KEYS).items()}
            times = race(contestants | {"a source": sweep(with_sources(GRID), *model)}, 5, lambda: None)
            plain = times.pop("plain")
            times["a source"] *= points_of(PLANE) / points_of(GRID) / 4
            ratios = (f"{seconds / plain:14.2f}" for seconds in times.values())
            print(
                f"  {demand + ', ' + family:<20}",
                f"{1e9 * plain / points_of(PLANE):14.0f}",
                *ratios,
                flush=True,
            )


def against_cvxpy():
    """Four sources with uniform demand and wear. The rival compiles once, and gets a few points."""
    cores, made, sold = cp.Variable(4, nonneg=True), cp.Variable(4, nonneg=True), cp.Variable(nonneg=True)
    cost, supply, per_core = cp.Parameter(nonneg=True), cp.Parameter(4), cp.Parameter(4, nonneg=True)
    wear = sum(cp.quad_over_lin(made[k], cores[k]) for k in range(4)) / 2
    takings = PLANE["price"] * (sold - cp.square(sold) / 40)
    profit = takings - per_core @ cp.square(cores) - cost * wear - EXTRA_COSTS @ made
    problem = cp.Problem(cp.Maximize(profit), [made <= cores, cores <= supply, sold <= cp.sum(made)])
    few = GRID | dict(reman_cost=COSTS[::95], supply=SUPPLY[::475])

    def solve(reman_cost, size):
        cost.value, supply.value = reman_cost, size * SHARES
        per_core.value = PLANE["effort_scale"] / supply.value
        return problem.solve(cp.CLARABEL)

    def theirs():
        return np.vectorize(solve)(few["reman_cost"][:, None], few["supply"])

    ours = ra.Sweep(**with_sources(few), **DEMANDS["uniform"]).to_xarray("profit").profit.isel(source=0)
    agree("CVXPY", {"profit": theirs()}, {"profit": ours.values}, 1e-6)
    times = race({"remanatlas": sweep(with_sources(GRID), DEMANDS["uniform"], {}), "CVXPY": theirs}, 3)
    each = {name: times[name] / points_of(grid) * 1e6 for name, grid in zip(times, (GRID, few), strict=True)}
    report("Four sources", each, "µs")


def against_scipy():
    """A yield, an accuracy and bounds together, with uniform demand and wear: one vectorised root."""
    keys = KEYS["a yield"] | KEYS["an accuracy"] | KEYS["bounds"]
    success, accuracy, price, scale = (
        keys["repair_yield"],
        keys["grading_accuracy"],
        PLANE["price"],
        PLANE["effort_scale"],
    )

    def supplied(value, cost, size):
        gain = success * value - cost * (1 - accuracy) / 2
        share = np.clip(gain / (cost * accuracy), 0, 1)
        offer = np.clip(
            (gain - cost * accuracy * share / 2) * share / 2, keys["effort_low"], keys["effort_high"]
        )
        return success * share * size * offer / scale

    def theirs():
        grid = COSTS[:, None], SUPPLY
        root = find_root(
            lambda value, *at: supplied(value, *at) - 20 * (1 - value / price), (0, price), args=grid
        )
        return 20 * (1 - root.x / price)

    ours = ra.Sweep(**PLANE, **keys, **DEMANDS["uniform"]).to_xarray("offered").offered
    agree("SciPy", {"offered": theirs()}, {"offered": ours.values}, 1e-9)
    times = race({"remanatlas": sweep(PLANE | keys, DEMANDS["uniform"], {}), "find_root": theirs}, 3)
    each = {name: 1e9 * seconds / points_of(PLANE) for name, seconds in times.items()}
    report("A yield, an accuracy and bounds, on a grid", each, "ns")


if __name__ == "__main__":
    against_the_plain_model()
    against_cvxpy()
    against_scipy()
