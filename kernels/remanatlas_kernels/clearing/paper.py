"""The model of Lechner and Reimann (2020) in closed form: linear acquisition and uniform wear.

    maximise  p·S(q) - m·Q²/N - c·q²/(2·Q)  with 0 ≤ q ≤ Q ≤ N

Demand is fixed or uniform, so the Karush-Kuhn-Tucker (KKT) conditions are linear or cubic on each piece.

First comes `w`, the value of a finished unit at which supply meets demand; the plan is read off it. Selects
stand in for branches, so the loops vectorise. Letters are those of docs/model/one-period.md.
"""

import math

import numpy as np

from ..desk.demand.uniform import Uniform, expected_sales
from ..machine.intrinsics import bytes_at, call, choose, floats_at, fused, prefetch, to_bits
from ..machine.jit import inline
from ..machine.lanes import CACHE_LINE, Given, Record, Row, Stream, row_of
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


class Roots(Record):
    """Where the pieces of supply meet demand, as Fractions.

    With some acquired and some remanufactured, t = w / c solves t³ + 3·third·t = 2·half.
    """

    third: Row
    cube: Row  # Cardano's.
    per_cube_root: Row
    curved_top: Row  # 0 where the root lies beyond its piece.
    straight_top: Row  # The greatest root of the other pieces.
    straight_bottom: Row


class Paper(Record):
    """Inputs come first. One that lay between a loop's own rows would send it down LLVM's scalar path."""

    case: Case
    demand: Uniform  # Fixed demand has its size in `low`.
    plan: Plan
    roots: Roots
    core_value: Row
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
    """The unit value w at which supply meets the fixed demand d, or p if that is less.

    The pieces of supply are named by how much is acquired, and then by how much is remanufactured.
    """
    needed_share = d / n
    cube = 4 * c * c * m * needed_share
    some_some = cube * inverse_cbrt(cube) ** 2
    some_all = 2 * m * needed_share + c / 2
    # With all cores acquired, the root is c times the needed share. The greatest root holds.
    w = at_least(c * needed_share, some_all if some_all >= c else some_some)
    return (at_most(w, p) if reaches(n, d) else p) if d > 0 else 0.0


@inline
def greater(one: Fraction, other: Fraction) -> Fraction:
    return one if one[0] * other[1] > other[0] * one[1] else other


@inline
def pose(roots: Roots, i: int, p: float, c: float, n: float, m: float, a: float, b: float) -> None:
    """Fill `roots` for demand that is uniform from a to b: the cubic's terms, and the other pieces' root.

    The order is b - slope·w. The pieces of supply are named by how much is acquired, and then by how much is
    remanufactured. The straight ones are worked out while the divider is busy with the cubic.
    """
    slope = (b - a) / p
    scale = 2 * m / (n * c)
    third, half = scale * c * slope * (2 / 3), scale * b
    roots.third[i], roots.cube[i] = third, half + math.sqrt(fused(half, half, third * third * third))
    # Each of these roots is a numerator and a denominator.
    some_all = fused(4 * m, b, c * n), fused(4 * m, slope, 2 * n)
    all_all = (b - n, slope)
    all_some = (c * b, fused(c, slope, n))
    remans_all = some_all[0] >= c * some_all[1]
    straight = greater(all_all, all_some)
    roots.straight_top[i], roots.straight_bottom[i] = greater(some_all, straight) if remans_all else straight
    roots.curved_top[i] = choose(remans_all, 0.0, 2 * c * half)


@inline
def value_uniform(roots: Roots, i: int, p: float, n: float, b: float) -> float:
    """The unit value w at which supply meets uniform demand, from the `roots` that `pose` has set up."""
    third, per_cube_root = roots.third[i], roots.per_cube_root[i]
    # Cardano's formula, with no subtraction. Where the cube would overflow, t³ is negligible.
    u, v = roots.cube[i] * per_cube_root * per_cube_root, third * per_cube_root
    some_some = roots.curved_top[i], choose(third < 1e90, fused(u, u, fused(v, v, third)), 3 * third)
    # Supply is the least of its pieces, so it meets demand at the greatest of their roots.
    numerator, denominator = greater(some_some, (roots.straight_top[i], roots.straight_bottom[i]))
    return choose((b > 0) & (p > 0), choose(n > 0, at_most(numerator / denominator, p), p), 0.0)


@inline
def send_for_next_tile(one: Given, other: Given, count: int) -> None:
    """Prefetch the next tile of two inputs, so that memory works during the loops that read none.

    It could not take all six inputs at once.
    """
    for i in range(count, 2 * count, CACHE_LINE // 8):
        prefetch(one, i)
        prefetch(other, i)


@inline
def find_values(lanes: Paper, count: int, fixed: bool) -> None:
    """Set the value of a unit in each lane, and from it the threshold of wear and the value of a core."""
    p, c, n, m, a, b = inputs(lanes, fixed)
    roots = lanes.roots
    best = lanes.plan
    if fixed:
        for i in range(count):
            best.unit_value[i] = value_fixed(p[i], c[i], n[i], m[i], b[i])
    else:
        for i in range(count):
            pose(roots, i, p[i], c[i], n[i], m[i], a[i], b[i])
        send_for_next_tile(p, c, count)
        for i in range(count):
            roots.per_cube_root[i] = inverse_cbrt(roots.cube[i])
        send_for_next_tile(n, m, count)
        for i in range(count):
            best.unit_value[i] = value_uniform(roots, i, p[i], n[i], b[i])
    send_for_next_tile(a, b, count)
    for i in range(count):
        w = best.unit_value[i]
        threshold = best.threshold[i] = choose((w > 0) & (n[i] > 0), at_most(w / c[i], 1.0), 0.0)
        lanes.core_value[i] = threshold * (w - c[i] / 2 * threshold)


@inline
def inputs(lanes: Paper, fixed: bool) -> tuple[Given, ...]:
    """The tile's price p, remanufacturing cost c, supply n, effort scale m, and demand's ends a and b.

    For fixed demand, both ends are its size.
    """
    at = lanes.stream.addresses
    p, c, n, m = floats_at(at[PRICE]), floats_at(at[COST]), floats_at(at[SUPPLY]), floats_at(at[SCALE])
    return p, c, n, m, floats_at(at[LOW]), floats_at(at[LOW if fixed else HIGH])


@inline
def plan(
    lanes: Paper, i: int, p: float, c: float, n: float, m: float, a: float, b: float, fixed: bool
) -> tuple[float, ...]:
    """Every result, in the order of Plan. The compiler drops what a caller leaves unused."""
    w = lanes.plan.unit_value[i]
    threshold = lanes.plan.threshold[i]
    core_value = lanes.core_value[i]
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
    revenue = p * sales
    acquisition_spend = effort * acquired
    reman_spend = c * offered * threshold / 2
    profit = revenue - acquisition_spend - reman_spend
    return (
        scenario, effort, offered, profit, acquired, threshold, rate, ratio(offered, acquired),
        sales, shortage, revenue, acquisition_spend, reman_spend,
        n * at_least(core_value - 2 * m, 0.0), at_least(w - c, 0.0) if offered > 0 else 0.0,
        p - w if fixed else 0.0, 0.5, w,
    )  # fmt: skip


@inline
def headline(lanes: Paper, count: int, fixed: bool) -> None:
    """Solve a tile for the scenario, effort, quantity and profit alone.

    They go straight from array to array, so that the memory works while the CPU computes.
    """
    at = lanes.stream.addresses
    p, c, n, m, a, b = inputs(lanes, fixed)
    scenario, effort = bytes_at(at[SCENARIO]), floats_at(at[EFFORT])
    offered, profit = floats_at(at[OFFERED]), floats_at(at[PROFIT])
    numbers = lanes.plan.scenario
    find_values(lanes, count, fixed)
    for i in range(count):
        numbers[i], effort[i], offered[i], profit[i] = plan(
            lanes, i, p[i], c[i], n[i], m[i], a[i], b[i], fixed
        )[:4]
    for i in range(count):  # Among floats, narrowing to bytes would take a quarter of the loop.
        scenario[i] = np.int32(numbers[i])


@inline
def everything(lanes: Paper, count: int, fixed: bool) -> None:
    """Solve a tile for every result, into `lanes.plan`."""
    best = lanes.plan
    p, c, n, m, a, b = inputs(lanes, fixed)
    find_values(lanes, count, fixed)
    for i in range(count):
        (
            best.scenario[i], best.effort[i], best.offered[i], best.profit[i],
            best.acquired[i], best.threshold[i], best.acquisition_rate[i], best.reman_rate[i],
            best.sales[i], best.shortage[i], best.revenue[i], best.acquisition_spend[i],
            best.reman_spend[i], best.shadow_supply[i], best.shadow_acquired[i], best.shadow_demand[i],
            best.mean_wear[i], best.unit_value[i],
        ) = plan(lanes, i, p[i], c[i], n[i], m[i], a[i], b[i], fixed)  # fmt: skip


def fixed_headline(lanes: Paper, count: int) -> None:
    headline(lanes, count, True)


def fixed_everything(lanes: Paper, count: int) -> None:
    everything(lanes, count, True)


def uniform_headline(lanes: Paper, count: int) -> None:
    headline(lanes, count, False)


def uniform_everything(lanes: Paper, count: int) -> None:
    everything(lanes, count, False)


def screened(lanes: Paper, count: int) -> None:
    """Solve a tile, and add to `lanes.doubts` the points whose inputs may be invalid.

    They are checked while they are in the cache.
    """
    call(lanes.solver, lanes, count)
    p, c, n, m, a, b = inputs(lanes, False)
    suspects = 0
    for i in range(count):
        least = at_most(at_most(at_most(p[i], c[i]), at_most(n[i], m[i])), b[i])
        is_in_range = (least >= SMALLEST) & ((p[i] + c[i]) + (n[i] + m[i]) + b[i] <= LARGEST) & (a[i] <= b[i])
        suspects += not (is_in_range & ((a[i] >= SMALLEST) | (to_bits(a[i]) == 0)))
    if suspects:  # Zeros are sound too, but take longer to tell from what is not.
        for i in range(count):
            are_plain = is_plain(p[i]) & is_plain(c[i]) & is_plain(n[i]) & is_plain(a[i]) & is_plain(b[i])
            lanes.doubts += not (are_plain & (m[i] >= SMALLEST) & (m[i] <= LARGEST) & (a[i] <= b[i]))


@inline
def is_plain(x: float) -> bool:
    """Whether x is a positive zero, or lies from SMALLEST to LARGEST."""
    return ((x >= SMALLEST) & (x <= LARGEST)) | (to_bits(x) == 0)


# By demand, and by whether the four headline results are enough.
SOLVERS = {
    ("fixed", True): fixed_headline,
    ("fixed", False): fixed_everything,
    ("uniform", True): uniform_headline,
    ("uniform", False): uniform_everything,
}
