"""What a point costs to solve. Blocks, threads, searches and pictures all go by this one estimate."""

import math

from ..spec.problem import Problem
from .couplings import COUPLINGS

COST_OF_CHOOSING = (1, 8, 256, 8192)  # By how many names are chosen.
COST_OF_A_BUNDLE = 8  # Beyond that of one price for all hours.
COST_OF_AN_OPENING = 8  # One period of a steady state needs finer lattices than its means.
COST_OF_A_CELL = 2  # Of a distribution.
COST_OF_A_TABLE = 32  # For scattered points. On a grid, many share a table.
COST_OF_A_LATTICE = 3  # Beyond that of stock under fixed demand.
# Enough to hide the cost of a task and a file, and few enough for the CPU's cache.
PLAIN_POINTS_AT_ONCE = 2**19
# A plain point is so quick that memory holds threads back, and they pay only for many more of them.
PLAIN_POINTS_FOR_THREADS = 400_000
COST_FOR_THREADS = 64_000


def cost_of(problem: Problem) -> int:
    """Of one member in one period, in rough steps: a plain point costs 1, and one with stock 32."""
    of_couplings = [coupling.cost for coupling in COUPLINGS if any(map(problem.has, coupling.dear_keys))]
    if problem.uncertain:
        of_couplings.append(COST_OF_A_CELL * problem.states_per_point)
    if problem.has_hours_over_time:
        of_couplings.append(COST_OF_A_BUNDLE)
    if problem.is_steady and problem.is_discretised and problem.has("opening_stock"):
        of_couplings.append(COST_OF_AN_OPENING)
    own = math.prod(of_couplings) * COST_OF_CHOOSING[len(problem.choosing.bounds)]
    of_variants = sum(cost_of(variant) * variant.points_per_case for variant, _ in problem.variants.values())
    return own + of_variants // problem.points_per_case


def points_at_once(problem: Problem) -> int:
    """How many points to take on in one step, so that progress shows, and little is lost by stopping."""
    cost = cost_of(problem)
    if any(own.is_discretised for own in (problem, *(variant for variant, _ in problem.variants.values()))):
        cost *= COST_OF_A_LATTICE
        if problem.has("workshop_hours"):
            cost *= COST_OF_A_LATTICE
    return max(PLAIN_POINTS_AT_ONCE // cost, 1)


def thinning(problem: Problem) -> int:
    """By how much a picture or a search cuts the cases that it solves. A dear one may take longer."""
    cost = cost_of(problem)
    if problem.has_shapes and not problem.has_stock:
        cost *= COST_OF_A_TABLE
    return round(cost**0.8) * problem.points_per_case


def is_worth_refining(problem: Problem) -> bool:
    """Whether a picture should pick the points that it solves. On a whole grid, many share a table."""
    return thinning(problem) > 1 and not problem.has_shapes


def threads_for(problem: Problem, points: float) -> int:
    cost = cost_of(problem) if points > 1 else 1
    enough = PLAIN_POINTS_FOR_THREADS if cost == 1 else COST_FOR_THREADS / cost
    return cores() if points > enough else 1


def cores() -> int:
    import numba
    from dask.system import CPU_COUNT  # Unlike Numba's count, it heeds a container's quota.

    return min(numba.config.NUMBA_NUM_THREADS, CPU_COUNT)
