"""A plan as a rule for sorting cores: which wear goes which way."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from remanatlas_kernels.names import TIE
from remanatlas_kernels.tables.choice import Choice, wear_range

from ...engine.batch import Arrays
from ...engine.plan import Plan
from ...engine.resolving import ResolvedCase
from ...engine.supply.equivalent import Equivalent
from ...engine.supply.grades import plain_wear
from ...schema.dimensions import PERIOD

REMANUFACTURE = "remanufacture"
SLIGHT = 1e-9  # Less of a grade than this is rounding.


class Lot(NamedTuple):
    """The cores with wear from `low` to `high`, and the route that they take."""

    route: str
    low: float
    high: float
    part: float = 1.0  # Below 1 where a grade is split.


def lots(problem: ResolvedCase, plan: Plan) -> list[Lot]:
    """The plan's ranges of wear and their routes, from the least worn up. The plan needs both thresholds."""
    merged: list[Lot] = []
    # Where grading errs, a route earns by the grade what it does by the wear in the equivalent workshop.
    numbers, choices = Equivalent.of(*problem.for_kernels()).model
    quality = choices["quality"]
    for lot in (_grades if quality.name == "empirical" else _stretches)(numbers, plan, quality):
        if merged and (merged[-1].route, merged[-1].part) == (lot.route, lot.part):
            lot = lot._replace(low=merged.pop().low)
        merged.append(lot)
    return merged


def repaired_by_grade(problem: ResolvedCase, plan: Plan) -> dict[str, float]:
    """The part of each grade that is repaired, where each has its own yield. The others are scrapped."""
    numbers, choices = problem.for_kernels()
    grades = choices["quality"].grades
    assert grades is not None
    costs = plain_wear(grades, numbers)
    parts = {}
    for name, cost in zip(problem.samples["quality"].grade_weights, costs, strict=True):
        part = (plan.reman_rate - grades.shares[costs < cost].sum()) / grades.shares[costs == cost].sum()
        parts[name] = 0.0 if part < SLIGHT else 1.0 if part > 1 - SLIGHT else float(part)
    return parts


def _lines(parameters: Arrays) -> dict[str, tuple[float, float]]:
    """The price and the wear cost of each route but remanufacturing, in the order in which they win a tie."""
    numbers = {name: float(value) for name, value in parameters.items() if name != PERIOD}
    outlets = (route for route in ("reuse", "refurbish") if f"{route}_price" in numbers)
    lines = {route: (numbers[f"{route}_price"], numbers.get(f"{route}_cost", 0.0)) for route in outlets}
    return {"scrap": (numbers.get("scrap_value", 0.0), 0.0)} | lines


def _best_other(lines: dict[str, tuple[float, float]], wear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best route but remanufacturing for each wear, as a position among the lines, and what it earns."""
    earnings = np.array([price - cost * wear for price, cost in lines.values()])
    tie_tolerance = TIE * np.array([np.abs(price) * (cost > 0) for price, cost in lines.values()]).max()
    return (earnings >= earnings.max(axis=0) - tie_tolerance).argmax(axis=0), earnings.max(axis=0)


def _stretches(numbers: Arrays, plan: Plan, quality: Choice) -> list[Lot]:
    """The lots under continuous wear. A route can change only at a threshold, or where two lines cross."""
    lines = _lines(numbers)
    lowest, highest = wear_range(quality)
    pairs = itertools.combinations(lines.values(), 2)
    # Two routes earn the same where a − a_cost·wear = b − b_cost·wear.
    crossings = [(a - b) / (a_cost - b_cost) for (a, a_cost), (b, b_cost) in pairs if a_cost != b_cost]
    breakpoints = np.unique(
        np.clip([lowest, highest, plan.threshold_low, plan.threshold, *crossings], lowest, highest)
    )
    middles = (breakpoints[:-1] + breakpoints[1:]) / 2
    routes = np.array(list(lines), object)[_best_other(lines, middles)[0]]
    routes[(middles > plan.threshold_low) & (middles < plan.threshold)] = REMANUFACTURE
    pieces = zip(routes, breakpoints.tolist(), breakpoints[1:].tolist(), strict=False)
    return [Lot(route, low, high) for route, low, high in pieces if high - low > SLIGHT * high]


def _grades(numbers: Arrays, plan: Plan, quality: Any) -> list[Lot]:
    """The lots under discrete grades of wear. The marginal grade may be split between two routes."""
    lines = _lines(numbers)
    has_cores = np.diff(quality.table["share"]) > 0
    wear, shares = quality.table["worst"][1:][has_cores], np.diff(quality.table["share"])[has_cores]
    other_routes, forgone = _best_other(lines, wear)
    remade_part = (
        (wear >= plan.threshold_low * (1 - SLIGHT))
        & (wear <= plan.threshold * (1 + SLIGHT))
        & (plan.offered > 0)
    ) * 1.0
    if remade_part.any():
        low, high = np.flatnonzero(remade_part)[[0, -1]]
        # The dearer end of the band is marginal, and gives up what the band has beyond the plan's rate.
        costs = float(numbers["reman_cost"]) * wear + forgone
        marginal = low if costs[low] > costs[high] + TIE * abs(costs[high]) else high
        remade_part[marginal] -= (remade_part @ shares - plan.reman_rate) / shares[marginal]
    # Route -1 is remanufacturing, the last of the names.
    routes = np.where(remade_part > 1 - SLIGHT, -1, other_routes)
    split = (remade_part > SLIGHT) & (remade_part <= 1 - SLIGHT)
    starts = np.flatnonzero(np.append(True, (np.diff(routes) != 0) | split[1:] | split[:-1]))
    sorted_lots = []
    names = [*lines, REMANUFACTURE]
    for first, last in zip(starts, np.append(starts[1:], wear.size) - 1, strict=True):
        lot = Lot(names[routes[first]], float(wear[first]), float(wear[last]))
        parts = [
            lot._replace(route=REMANUFACTURE, part=remade_part[first]),
            lot._replace(part=1 - remade_part[first]),
        ]
        sorted_lots += parts if split[first] else [lot]
    return sorted_lots
