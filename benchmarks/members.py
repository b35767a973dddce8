"""Members on a grid, on one core: against a lone case, against CVXPY, and as their number grows."""

import cvxpy as cp
import numpy as np

import remanatlas as ra
from grids import COSTS, DEMANDS, PLANE, SUPPLIES, SUPPLY, points_of, sweep
from measure import agree, race, report

GRID = PLANE | dict(supply=SUPPLY[::4])  # With four members, as many points as the plane.


def members(count):
    sizes, prices = np.geomspace(0.1, 2, count), np.linspace(13, 8, count)
    return {
        k: dict(supply=f"{size} * size", price=price)
        for k, (size, price) in enumerate(zip(sizes, prices, strict=True))
    }


def linked(grid, key, count):
    shared = {name: values for name, values in grid.items() if name != "supply"}
    link = (
        dict(shipping_cost=0.5)
        if key == "sites"
        else dict(workshop_hours=8 * count, base_hours=1, reman_hours=2)
    )
    return shared | link | {key: members(count), "define": dict(size=grid["supply"])}


def against_a_lone_case(key):
    families = "paper's", "Beta", "graded"
    print(f"\nFour {key} on a grid: µs a member, and times a lone case")
    print(f"  {'':<10}", *(f"{name:>16}" for name in families))
    for name in "fixed", "uniform", "normal", "Poisson":
        cells, demand = [], DEMANDS[name]
        for supply in map(SUPPLIES.get, families):
            times = race(
                dict(one=sweep(PLANE, demand, supply), four=sweep(linked(GRID, key, 4), demand, supply)),
                3,
                lambda: None,
            )
            one, member = times["one"] / points_of(PLANE), times["four"] / points_of(GRID) / 4
            cells.append(f"{member * 1e6:8.1f}{member / one:6.0f} x")
        print(f"  {name:<10}", *cells, flush=True)


def against_cvxpy():
    """Eight sites with uniform demand. The rival compiles once, and gets a few points of the grid."""
    cores, made, net = cp.Variable(8, nonneg=True), cp.Variable(8, nonneg=True), cp.Variable(8)
    sold, cost, supply, per_core = (
        cp.Variable(8),
        cp.Parameter(nonneg=True),
        cp.Parameter(8),
        cp.Parameter(8, nonneg=True),
    )
    takings = np.linspace(13, 8, 8) @ (sold - cp.square(sold) / 40)
    wear = sum(cp.quad_over_lin(made[k], cores[k]) for k in range(8)) / 2
    profit = takings - per_core @ cp.square(cores) - cost * wear - 0.5 * cp.norm1(net)
    limits = [made <= cores, cores <= supply, sold <= made - net, sold >= 0, cp.sum(net) == 0]
    problem, few = (
        cp.Problem(cp.Maximize(profit), limits),
        GRID | dict(reman_cost=COSTS[::95], supply=SUPPLY[::475]),
    )

    def solve(c, size):
        cost.value, supply.value = c, size * np.geomspace(0.1, 2, 8)
        per_core.value = 3 / supply.value
        return problem.solve(cp.CLARABEL)

    def theirs():
        return np.vectorize(solve)(few["reman_cost"][:, None], few["supply"])

    totals = ra.Sweep(**linked(few, "sites", 8), **DEMANDS["uniform"]).to_xarray("total_profit").total_profit
    agree("CVXPY", {"total": theirs()}, {"total": totals.isel(site=0).values}, 1e-6)
    times = race({"remanatlas": sweep(linked(GRID, "sites", 8), DEMANDS["uniform"], {}), "CVXPY": theirs}, 3)
    each = {name: times[name] / points_of(grid) * 1e6 for name, grid in zip(times, (GRID, few), strict=True)}
    report("Eight sites that trade", each, "µs")


def as_their_number_grows():
    print("\nSites on 1,000 points: µs a member and point")
    grid = PLANE | dict(reman_cost=np.linspace(1, 20, 100), supply=SUPPLY[::200])
    times = race(
        {count: sweep(linked(grid, "sites", count), DEMANDS["uniform"], {}) for count in (10, 100, 1000)}, 2
    )
    print(*(f"  {count:,} sites: {seconds / count * 1e3:.1f}" for count, seconds in times.items()))


if __name__ == "__main__":
    against_a_lone_case("sites")
    against_a_lone_case("products")
    against_cvxpy()
    as_their_number_grows()
