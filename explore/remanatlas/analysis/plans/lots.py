"""A plan as a rule for sorting cores: which wear goes which way."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from remanatlas_kernels.names import TIE
from remanatlas_kernels.tables.choice import Choice, wear_range

from ...engine.plan import Plan
from ...engine.resolving import ResolvedCase

REMANUFACTURE = "remanufacture"
SLIGHT = 1e-9  # Less of a grade than this is rounding.


class Lot(NamedTuple):
    route: str
    low: float
    high: float
    part: float = 1.0  # Below 1 where a grade is split.


def lots(problem: ResolvedCase, plan: Plan) -> list[Lot]:
    """From the least worn up. The plan needs both thresholds."""
    merged: list[Lot] = []
    quality = problem.for_kernels()[1]["quality"]
    for lot in (_grades if quality.name == "empirical" else _stretches)(problem, plan, quality):
        if merged and (merged[-1].route, merged[-1].part) == (lot.route, lot.part):
            lot = lot._replace(low=merged.pop().low)
        merged.append(lot)
    return merged


def _lines(problem: ResolvedCase) -> dict[str, tuple[float, float]]:
    """The price and the wear cost of each other route, in the order in which they win a tie."""
    numbers = {name: float(value) for name, value in problem.numbers.items()}
    outlets = (route for route in ("reuse", "refurbish") if f"{route}_price" in numbers)
    lines = {route: (numbers[f"{route}_price"], numbers.get(f"{route}_cost", 0.0)) for route in outlets}
    return {"scrap": (numbers.get("scrap_value", 0.0), 0.0)} | lines


def _best_other(lines: dict[str, tuple[float, float]], wear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The route for each wear, as a position among the lines, and what it earns."""
    earnings = np.array([price - cost * wear for price, cost in lines.values()])
    slack = TIE * np.array([np.abs(price) * (cost > 0) for price, cost in lines.values()]).max()
    return (earnings >= earnings.max(axis=0) - slack).argmax(axis=0), earnings.max(axis=0)


def _stretches(problem: ResolvedCase, plan: Plan, quality: Choice) -> list[Lot]:
    lines = _lines(problem)
    lowest, highest = wear_range(quality)
    pairs = itertools.combinations(lines.values(), 2)
    crossings = [(a - b) / (a_cost - b_cost) for (a, a_cost), (b, b_cost) in pairs if a_cost != b_cost]
    posts = np.unique(
        np.clip([lowest, highest, plan.threshold_low, plan.threshold, *crossings], lowest, highest)
    )
    middles = (posts[:-1] + posts[1:]) / 2
    routes = np.array(list(lines), object)[_best_other(lines, middles)[0]]
    routes[(middles > plan.threshold_low) & (middles < plan.threshold)] = REMANUFACTURE
    found = zip(routes, posts.tolist(), posts[1:].tolist(), strict=False)
    return [Lot(route, low, high) for route, low, high in found if high - low > SLIGHT * high]


def _grades(problem: ResolvedCase, plan: Plan, quality: Any) -> list[Lot]:
    lines = _lines(problem)
    seen = np.diff(quality.table["share"]) > 0
    wear, shares = quality.table["worst"][1:][seen], np.diff(quality.table["share"])[seen]
    others, forgone = _best_other(lines, wear)
    taken = (
        (wear >= plan.threshold_low * (1 - SLIGHT))
        & (wear <= plan.threshold * (1 + SLIGHT))
        & (plan.offered > 0)
    ) * 1.0
    if taken.any():
        low, high = np.flatnonzero(taken)[[0, -1]]
        costs = float(problem.numbers["reman_cost"]) * wear + forgone
        marginal = low if costs[low] > costs[high] + TIE * abs(costs[high]) else high
        taken[marginal] -= (taken @ shares - plan.reman_rate) / shares[marginal]
    routes = np.where(taken > 1 - SLIGHT, -1, others)
    split = (taken > SLIGHT) & (taken <= 1 - SLIGHT)
    starts = np.flatnonzero(np.append(True, (np.diff(routes) != 0) | split[1:] | split[:-1]))
    found, names = [], [*lines, REMANUFACTURE]
    for first, last in zip(starts, np.append(starts[1:], wear.size) - 1, strict=True):
        lot = Lot(names[routes[first]], float(wear[first]), float(wear[last]))
        parts = [lot._replace(route=REMANUFACTURE, part=taken[first]), lot._replace(part=1 - taken[first])]
        found += parts if split[first] else [lot]
    return found
