"""The paper's case in closed form: linear acquisition, uniform wear, fixed or uniform demand.

One loop finds `w`, the value of a finished unit at which supply meets demand, and another reads the plan
off it. Selects stand in for branches, so both vectorise. Letters are those of docs/model.md.
"""

import math

from .demand.fixed import SIZE
from .demand.uniform import HIGH, LOW, expected_sales
from .elementary import at_least, at_most, inverse_cbrt, ratio
from .jit import inline
from .lanes import Lanes
from .scenario import fixed_demand_scenario, random_demand_scenario, reaches

# Scratch rows of `lanes.demand`.
SLOPE, THIRD, CONSTANT, CUBE, INVERSE_ROOT = range(2, 7)


@inline
def take_cube_roots(lanes: Lanes, count: int) -> None:
    for i in range(count):
        lanes.demand[INVERSE_ROOT, i] = inverse_cbrt(lanes.demand[CUBE, i])


@inline
def value_fixed(lanes: Lanes, count: int) -> None:
    rows = lanes.demand
    for i in range(count):
        c, needed = lanes.reman_cost[i], rows[SIZE, i] / lanes.supply[i]
        rows[CONSTANT, i], rows[CUBE, i] = needed, 4 * c * c * lanes.effort_scale[i] * needed
    take_cube_roots(lanes, count)
    for i in range(count):
        p, c, n, m = lanes.price[i], lanes.reman_cost[i], lanes.supply[i], lanes.effort_scale[i]
        d, needed = rows[SIZE, i], rows[CONSTANT, i]
        grading = rows[CUBE, i] * rows[INVERSE_ROOT, i] ** 2
        acquiring = 2 * m * needed + c / 2
        w = at_least(c * needed, acquiring if acquiring >= c else grading)
        lanes.surplus[i] = (at_most(w, p) if reaches(n, d) else p) if d > 0 else 0.0


@inline
def value_uniform(lanes: Lanes, count: int) -> None:
    """With some acquired and some remanufactured, t = w / c solves t³ + 3·third·t = constant."""
    rows = lanes.demand
    for i in range(count):
        slope = rows[SLOPE, i] = (rows[HIGH, i] - rows[LOW, i]) / lanes.price[i]  # Demand is b - slope·w.
        scale = 4 * lanes.effort_scale[i] / (lanes.supply[i] * lanes.reman_cost[i])
        third = rows[THIRD, i] = scale * lanes.reman_cost[i] * slope * (1 / 3)
        constant = rows[CONSTANT, i] = scale * rows[HIGH, i]
        rows[CUBE, i] = constant / 2 + math.sqrt(constant * constant / 4 + third * third * third)
    take_cube_roots(lanes, count)
    for i in range(count):
        p, c, n, m = lanes.price[i], lanes.reman_cost[i], lanes.supply[i], lanes.effort_scale[i]
        b, slope, third, y = rows[HIGH, i], rows[SLOPE, i], rows[THIRD, i], rows[INVERSE_ROOT, i]
        # Cardano's formula, with no subtraction. Where the cube would overflow, t³ is negligible.
        divisor = (rows[CUBE, i] * y * y) ** 2 + third + (third * y) ** 2 if third < 1e90 else 3 * third
        some_some = c * rows[CONSTANT, i] / divisor
        some_all = (4 * m * b + c * n) / (2 * n + 4 * m * slope)
        all_some = c * b / (n + c * slope)
        all_all = (b - n) / slope if b > n else 0.0
        # Supply is the least of its pieces, so it meets demand at the greatest of their roots.
        w = at_least(all_all, at_least(all_some, some_all if some_all >= c else some_some))
        lanes.surplus[i] = (at_most(w, p) if n > 0 else p) if (b > 0) & (p > 0) else 0.0


@inline
def read_plan(lanes: Lanes, count: int, fixed: bool, everything: bool) -> None:
    for i in range(count):
        p, c, n, m = lanes.price[i], lanes.reman_cost[i], lanes.supply[i], lanes.effort_scale[i]
        a, b = lanes.demand[LOW, i], lanes.demand[LOW if fixed else HIGH, i]
        w = lanes.surplus[i]
        threshold = at_most(w / c, 1.0) if (w > 0) & (n > 0) else 0.0
        core_value = threshold * (w - c * threshold / 2)
        effort = at_most(core_value / 2, m)
        rate = effort / m
        offered = n * rate * threshold
        offered = at_most(b, n) if reaches(offered, b) else offered
        acquired = offered if reaches(offered, n * rate) else n * rate
        acquire_all, reman_all = reaches(rate, 1.0), reaches(threshold, 1.0)
        if fixed:
            sales, shortage = offered, b - offered
            lanes.scenario[i] = fixed_demand_scenario(offered, acquire_all, reman_all, reaches(offered, b))
        else:
            sales, shortage = expected_sales(offered, a, b)
            lanes.scenario[i] = random_demand_scenario(offered, acquire_all, reman_all)
        revenue, acquisition_spend, reman_spend = p * sales, effort * acquired, c * offered * threshold / 2
        lanes.effort[i] = effort
        lanes.offered[i] = offered
        lanes.profit[i] = revenue - acquisition_spend - reman_spend
        if everything:
            lanes.acquired[i] = acquired
            lanes.threshold[i] = threshold
            lanes.acquisition_rate[i] = rate
            lanes.reman_rate[i] = ratio(offered, acquired)
            lanes.sales[i] = sales
            lanes.shortage[i] = shortage
            lanes.revenue[i] = revenue
            lanes.acquisition_spend[i] = acquisition_spend
            lanes.reman_spend[i] = reman_spend
            lanes.shadow_supply[i] = n * at_least(core_value - 2 * m, 0.0)
            lanes.shadow_acquired[i] = at_least(w - c, 0.0)
            lanes.shadow_demand[i] = p - w if fixed else 0.0
            lanes.mean_wear[i] = 0.5


def fixed_headline(lanes: Lanes, count: int) -> None:
    value_fixed(lanes, count)
    read_plan(lanes, count, True, False)


def fixed_everything(lanes: Lanes, count: int) -> None:
    value_fixed(lanes, count)
    read_plan(lanes, count, True, True)


def uniform_headline(lanes: Lanes, count: int) -> None:
    value_uniform(lanes, count)
    read_plan(lanes, count, False, False)


def uniform_everything(lanes: Lanes, count: int) -> None:
    value_uniform(lanes, count)
    read_plan(lanes, count, False, True)


# By demand, and by whether the four headline results are enough.
SOLVERS = {
    ("fixed", True): fixed_headline,
    ("fixed", False): fixed_everything,
    ("uniform", True): uniform_headline,
    ("uniform", False): uniform_everything,
}
