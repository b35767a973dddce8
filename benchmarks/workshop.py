"""Four products over 13 periods in one workshop, on one core: against no limit, and against CVXPY."""

from functools import partial

import cvxpy as cp
import numba
import numpy as np

import remanatlas as ra
from measure import agree, race, report

PERIODS = 13
PRICES, WEAR_COSTS, SUPPLIES = (
    np.array([10, 16, 13, 19]),
    np.array([0.6, 1.4, 1, 1.2]),
    np.array([30, 30, 45, 20]),
)
BASE_HOURS, REMAN_HOURS = np.array([1, 1, 0.5, 2]), np.array([2, 4, 3, 1])
SEASONS = 1 + 0.6 * np.sin(np.arange(PERIODS) / 2 - np.arange(4)[:, None] / 2)
DEMAND, HOLDING_COST, EFFORT_SCALE = 7, 0.3, 5
FAMILIES = {
    "fixed demand": dict(demand_size=DEMAND),
    "fixed demand, three grades": dict(demand_size=DEMAND, quality="empirical", quality_data=[0.2, 0.5, 0.9]),
    "gamma demand": dict(demand="gamma", demand_mean=DEMAND, demand_sd=2),
}


def solve(family, wear_cost, hours):
    products = {
        k: dict(
            price=PRICES[k],
            reman_cost=f"{WEAR_COSTS[k]} * wear_cost",
            supply=SUPPLIES[k],
            base_hours=BASE_HOURS[k],
            reman_hours=REMAN_HOURS[k],
            periods=dict(demand_scale=SEASONS[k]),
        )
        for k in range(4)
    }
    shared = dict(effort_scale=EFFORT_SCALE, holding_cost=HOLDING_COST, periods=PERIODS, workshop_hours=hours)
    names = ["effort", "offered", "profit", "total_profit"]
    return ra.solve(**shared, **family, products=products, define=dict(wear_cost=wear_cost), variables=names)


def against_no_limit():
    print("\nFour products over 13 periods: ms a case with a limit on hours, and times the same without")
    print(f"  {'':<28}{'one case':>18}{'many cases':>18}")
    for name, family in FAMILIES.items():
        side = 6 if "gamma" in name else 20
        costs, limits = np.meshgrid(np.linspace(4, 14, side), np.linspace(20, 48, side))
        cells = []
        for cost, hours in (9.0, 35.0), (costs, limits):
            times = race(
                dict(limited=partial(solve, family, cost, hours), free=partial(solve, family, cost, None)),
                3,
                lambda: None,
            )
            cells.append(
                f"{1e3 * times['limited'] / np.size(cost):11.1f}{times['limited'] / times['free']:5.0f} x"
            )
        print(f"  {name:<28}", *cells, sep="", flush=True)


def against_cvxpy():
    """With fixed demand. The rival compiles once, and then solves each case again."""
    cores, made, sold, kept, wear = (cp.Variable((4, PERIODS), nonneg=True) for _ in range(5))
    cost, hours = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
    opening = cp.hstack([np.zeros((4, 1)), kept[:, :-1]])
    sums, differences, doubles = (cp.vec(x, "C") for x in (2 * wear + cores, 2 * wear - cores, 2 * made))
    limits = [
        made <= cores,
        cores <= SUPPLIES[:, None],
        sold <= DEMAND * SEASONS,
        kept == opening + made - sold,
    ]
    limits += [
        cp.SOC(sums, cp.vstack([differences, doubles])),
        BASE_HOURS @ made + REMAN_HOURS @ wear <= hours,
    ]
    spend = EFFORT_SCALE / SUPPLIES @ cp.square(cores) + cost * (WEAR_COSTS @ wear)
    problem = cp.Problem(cp.Maximize(cp.sum(PRICES @ sold - spend) - HOLDING_COST * cp.sum(kept)), limits)
    costs, all_hours = np.meshgrid(np.linspace(4, 14, 10), np.linspace(20, 48, 10))

    @np.vectorize(otypes=[float])
    def theirs(one_cost, one_limit):
        cost.value, hours.value = one_cost, one_limit
        return problem.solve(cp.CLARABEL)

    ours = partial(solve, FAMILIES["fixed demand"], costs, all_hours)
    agree("CVXPY", {"total": theirs(costs, all_hours)}, {"total": ours().total_profit[..., 0, 0]}, 1e-6)
    times = race({"remanatlas": ours, "CVXPY": partial(theirs, costs, all_hours)}, 3, lambda: None)
    report(
        "Four products with hours over 13 periods, fixed demand",
        {name: 1e3 * x / costs.size for name, x in times.items()},
        "ms",
    )


if __name__ == "__main__":
    numba.config.NUMBA_NUM_THREADS = 1
    against_no_limit()
    against_cvxpy()
