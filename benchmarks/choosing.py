"""The best price at each point of a grid, on one core: against one solve, and against SciPy's search."""

import numpy as np
from scipy.optimize import elementwise

import remanatlas as ra
from grids import COSTS, PLANE, SUPPLIES, SUPPLY, points_of, sweep
from measure import agree, race, report

GRID = PLANE | dict(reman_cost=COSTS[::2], supply=SUPPLY[::4])
FALLING = {
    "fixed": dict(demand_size="40 - 2 * price"),
    "uniform": dict(demand="uniform", demand_low=0, demand_high="40 - 2 * price"),
    "normal": dict(demand="normal", demand_mean="24 - 1.2 * price", demand_sd=4),
    "Poisson": dict(demand="poisson", demand_mean="24 - 1.2 * price"),
}
CHOOSE = dict(choose=dict(price=(5, 19)))


def against_one_solve():
    families = "paper's", "Beta", "graded"
    print("\nThe best price on a grid: µs a point, and times a given price")
    print(f"  {'':<10}", *(f"{name:>16}" for name in families))
    for name, demand in FALLING.items():
        cells = []
        for supply in map(SUPPLIES.get, families):
            times = race(dict(one=sweep(PLANE, demand, supply), best=sweep(GRID, demand, supply | CHOOSE)), 2)
            one, best = times["one"] / points_of(PLANE), times["best"] / points_of(GRID)
            cells.append(f"{best * 1e6:8.1f}{best / one:6.0f} x")
        print(f"  {name:<10}", *cells, flush=True)


def against_scipy():
    """It is given a bracket from the same scan, and climbs only the highest peak."""
    c, n = (axis.ravel() for axis in np.meshgrid(GRID["reman_cost"], GRID["supply"]))
    case, posts = dict(m=3, variables="profit", **FALLING["uniform"]), np.linspace(5, 19, 17)

    def loss(price, c, n):
        return -ra.solve(p=price, c=c, N=n, **case).profit

    def theirs():
        k = np.array([loss(price, c, n) for price in posts]).argmin(axis=0).clip(1, 15)
        return -elementwise.find_minimum(loss, (posts[k - 1], posts[k], posts[k + 1]), args=(c, n)).f_x

    def ours():
        return ra.solve(c=c, N=n, **case, **CHOOSE)

    inside = ~np.isnan(theirs())
    agree("find_minimum", {"profit": theirs()[inside]}, {"profit": ours().profit[inside]}, 1e-9)
    times = race({"remanatlas": ours, "SciPy's find_minimum over our solver": theirs}, 3)
    report("A chosen price", {name: t / c.size * 1e9 for name, t in times.items()}, "ns")


if __name__ == "__main__":
    against_one_solve()
    against_scipy()
