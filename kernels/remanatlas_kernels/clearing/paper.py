"""The paper's case in closed form: linear acquisition, uniform wear, fixed or uniform demand.

First comes `w`, the value of a finished unit at which supply meets demand; the plan is read off it. Selects
stand in for branches, so the loops vectorise. Letters are those of docs/model.md.
"""

import math

import numpy as np

from ..desk.demand.uniform import Uniform, expected_sales
from ..machine.intrinsics import bytes_at, call, floats_at, to_bits
from ..machine.jit import inline
from ..machine.lanes import Given, Record, Row, Stream, row_of
from ..names import HEADLINE, LARGEST, SMALLEST
from ..special.elementary import at_least, at_most, inverse_cbrt, ratio, reaches
from .scenario import fixed_demand_scenario, random_demand_scenario

Fraction = tuple[float, float]  # Comparing these spares three divisions.


class Case(Record):
    price: Row
    reman_cost: Row
    supply: Row
    effort_scale: Row


class Plan(Record):
    scenario: Row
    effort: Row
    offered: Row
    profit: Row
    acquired: Row
    threshold: Row
    acquisition_rate: Row
    reman_rate: Row
    sales: Row
    shortage: Row
    revenue: Row
    acquisition_spend: Row
    reman_spend: Row
    shadow_supply: Row
    shadow_acquired: Row
    shadow_demand: Row
    mean_wear: Row
    unit_value: Row


class Paper(Record):
    case: Case
    plan: Plan
    demand: Uniform  # Fixed demand has its size in `low`.
    slope: Row
    third: Row
    constant: Row
    cube: Row
    value: Row
    solver: int  # For `screened`.
    doubts: int
    stream: Stream


PRICE, COST, SUPPLY, SCALE = (
    row_of(Paper, "case", name) for name in ("price", "reman_cost", "supply", "effort_scale")
)
LOW, HIGH = row_of(Paper, "demand", "low"), row_of(Paper, "demand", "high")
SCENARIO, EFFORT, OFFERED, PROFIT = (row_of(Paper, "plan", name) for name in HEADLINE)


@inline
def value_fixed(p: float, c: float, n: float, m: float, d: float) -> float:
    needed = d / n
    cube = 4 * c * c * m * needed
    some_some, some_all = cube * inverse_cbrt(cube) ** 2, 2 * m * needed + c / 2
    w = at_least(c * needed, some_all if some_all >= c else some_some)
    return (at_most(w, p) if reaches(n, d) else p) if d > 0 else 0.0


@inline
def cubic(p: float, c: float, n: float, m: float, a: float, b: float) -> tuple[float, float, float, float]:
    """With some acquired and some remanufactured, t = w / c solves t³ + 3·third·t = constant.

    Returns the `slope` of demand, which is b - slope·w, those two coefficients, and Cardano's cube.
    """
    slope, scale = (b - a) / p, 4 * m / (n * c)
    third, constant = scale * c * slope * (1 / 3), scale * b
    return slope, third, constant, constant / 2 + math.sqrt(constant * constant / 4 + third * third * third)


@inline
def greater(one: Fraction, other: Fraction) -> Fraction:
    return one if one[0] * other[1] > other[0] * one[1] else other


@inline
def value_uniform(lanes: Paper, i: int, p: float, c: float, n: float, m: float, b: float) -> float:
    slope, third, cube, y = lanes.slope[i], lanes.third[i], lanes.cube[i], lanes.value[i]
    # Cardano's formula, with no subtraction. Where the cube would overflow, t³ is negligible.
    divisor = (cube * y * y) ** 2 + third + (third * y) ** 2 if third < 1e90 else 3 * third
    some_some = c * lanes.constant[i], divisor
    some_all = 4 * m * b + c * n, 2 * n + 4 * m * slope
    all_some = c * b, n + c * slope
    all_all = (b - n, slope) if b > n else (0.0, 1.0)
    # Supply is the least of its pieces, so it meets demand at the greatest of their roots.
    top, bottom = greater(
        some_all if some_all[0] >= c * some_all[1] else some_some, greater(all_some, all_all)
    )
    return (at_most(top / bottom, p) if n > 0 else p) if (b > 0) & (p > 0) else 0.0


@inline
def find_values(lanes: Paper, count: int, fixed: bool) -> None:
    p, c, n, m, a, b = inputs(lanes, fixed)
    if fixed:
        for i in range(count):
            lanes.value[i] = value_fixed(p[i], c[i], n[i], m[i], b[i])
        return
    for i in range(count):
        lanes.slope[i], lanes.third[i], lanes.constant[i], lanes.cube[i] = cubic(
            p[i], c[i], n[i], m[i], a[i], b[i]
        )
    for i in range(count):
        lanes.value[i] = inverse_cbrt(lanes.cube[i])
    for i in range(count):
        lanes.value[i] = value_uniform(lanes, i, p[i], c[i], n[i], m[i], b[i])


@inline
def inputs(lanes: Paper, fixed: bool) -> tuple[Given, ...]:
    at = lanes.stream.addresses
    p, c, n, m = floats_at(at[PRICE]), floats_at(at[COST]), floats_at(at[SUPPLY]), floats_at(at[SCALE])
    return p, c, n, m, floats_at(at[LOW]), floats_at(at[LOW if fixed else HIGH])


@inline
def plan(
    w: float, p: float, c: float, n: float, m: float, a: float, b: float, fixed: bool
) -> tuple[float, ...]:
    """Every result, in the order of Plan. The compiler drops what a caller leaves unused."""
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
        scenario = fixed_demand_scenario(offered > 0, acquire_all, reman_all, reaches(offered, b))
    else:
        sales, _, shortage = expected_sales(offered, a, b)
        scenario = random_demand_scenario(offered > 0, acquire_all, reman_all)
    revenue, acquisition_spend, reman_spend = p * sales, effort * acquired, c * offered * threshold / 2
    profit = revenue - acquisition_spend - reman_spend
    return (
        scenario, effort, offered, profit, acquired, threshold, rate, ratio(offered, acquired),
        sales, shortage, revenue, acquisition_spend, reman_spend,
        n * at_least(core_value - 2 * m, 0.0), at_least(w - c, 0.0) if offered > 0 else 0.0,
        p - w if fixed else 0.0, 0.5, w,
    )  # fmt: skip


@inline
def headline(lanes: Paper, count: int, fixed: bool) -> None:
    """Straight from array to array, so that the memory works while the CPU computes."""
    at, (p, c, n, m, a, b) = lanes.stream.addresses, inputs(lanes, fixed)
    scenario, effort = bytes_at(at[SCENARIO]), floats_at(at[EFFORT])
    offered, profit = floats_at(at[OFFERED]), floats_at(at[PROFIT])
    numbers = lanes.cube
    find_values(lanes, count, fixed)
    for i in range(count):
        numbers[i], effort[i], offered[i], profit[i] = plan(
            lanes.value[i], p[i], c[i], n[i], m[i], a[i], b[i], fixed
        )[:4]
    for i in range(count):  # Among floats, narrowing to bytes would take a quarter of the loop.
        scenario[i] = np.int32(numbers[i])


@inline
def everything(lanes: Paper, count: int, fixed: bool) -> None:
    best, (p, c, n, m, a, b) = lanes.plan, inputs(lanes, fixed)
    find_values(lanes, count, fixed)
    for i in range(count):
        (
            best.scenario[i], best.effort[i], best.offered[i], best.profit[i],
            best.acquired[i], best.threshold[i], best.acquisition_rate[i], best.reman_rate[i],
            best.sales[i], best.shortage[i], best.revenue[i], best.acquisition_spend[i],
            best.reman_spend[i], best.shadow_supply[i], best.shadow_acquired[i], best.shadow_demand[i],
            best.mean_wear[i], best.unit_value[i],
        ) = plan(lanes.value[i], p[i], c[i], n[i], m[i], a[i], b[i], fixed)  # fmt: skip


def fixed_headline(lanes: Paper, count: int) -> None:
    headline(lanes, count, True)


def fixed_everything(lanes: Paper, count: int) -> None:
    everything(lanes, count, True)


def uniform_headline(lanes: Paper, count: int) -> None:
    headline(lanes, count, False)


def uniform_everything(lanes: Paper, count: int) -> None:
    everything(lanes, count, False)


def screened(lanes: Paper, count: int) -> None:
    """Solve, and count the doubtful inputs while they are in the cache."""
    call(lanes.solver, lanes, count)
    (p, c, n, m, a, b), unusual = inputs(lanes, False), 0
    for i in range(count):
        least = at_most(at_most(at_most(p[i], c[i]), at_most(n[i], m[i])), b[i])
        is_usual = (least >= SMALLEST) & ((p[i] + c[i]) + (n[i] + m[i]) + b[i] <= LARGEST) & (a[i] <= b[i])
        unusual += not (is_usual & ((a[i] >= SMALLEST) | (to_bits(a[i]) == 0)))
    if unusual:  # Zeros are sound too, but take longer to tell from what is not.
        for i in range(count):
            fine = is_plain(p[i]) & is_plain(c[i]) & is_plain(n[i]) & is_plain(a[i]) & is_plain(b[i])
            lanes.doubts += not (fine & (m[i] >= SMALLEST) & (m[i] <= LARGEST) & (a[i] <= b[i]))


@inline
def is_plain(x: float) -> bool:
    return ((x >= SMALLEST) & (x <= LARGEST)) | (to_bits(x) == 0)


# By demand, and by whether the four headline results are enough.
SOLVERS = {
    ("fixed", True): fixed_headline,
    ("fixed", False): fixed_everything,
    ("uniform", True): uniform_headline,
    ("uniform", False): uniform_everything,
}
