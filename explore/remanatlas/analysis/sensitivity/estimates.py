"""One-at-a-time sensitivity: how the objective moves with each estimate, while the plan adapts.

An elasticity is (∂V/∂x)·x/|V|, by a central difference. A swing is the change in V for a tenth more or less.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from remanatlas_kernels.machine.jobs import Job
from remanatlas_kernels.names import EFFORT_BOUNDS, GIVEN_PLAN

from ...engine.objective import objective
from ...schema.dimensions import PERIOD
from ...schema.numeric import outside
from ...spec.distributions.uncertain import Distribution
from ...spec.formulas.definitions import is_borrowed
from ...spec.formulas.syntax import Formula, Schedule
from ...spec.problem import Member, Problem

# Relative steps for an elasticity, which must stand out from the solver's own error.
EXACT_STEP = 1e-6
ROUGH_STEP = 0.02
SWING = 0.1
SHORTER_SWINGS = (0.08, 0.06, 0.04, 0.02, 0.01)  # Where the model is not valid at a whole one.
MOST_MEMBERS_APART = 12  # Beyond this, the same key of all members moves together.
# All demand and all wear can be off too, whatever their family. Wear counts only through these costs.
FACTORS = {
    "demand": ("demand_scale",),
    "quality": ("reman_cost", "reman_hours", "reuse_cost", "refurbish_cost"),
}
# These are no estimates, or else they would only repeat the swing of demand.
NOT_SWUNG = (*GIVEN_PLAN, "risk_level", "discount", *EFFORT_BOUNDS, "demand_size", "demand_scale", "weight")


class Estimate(NamedTuple):
    name: str
    members: tuple[str, ...] = ()  # Those whose own value moves.
    is_shared: bool = True  # Whether the shared value moves.


class Side(NamedTuple):
    """The objective with one estimate moved down or up."""

    step: float  # As a share of the estimate. It is 0 if the estimate cannot move that way.
    objective: float


def elasticities(problem: Problem) -> dict[Estimate, float]:
    """The percentage by which the objective rises for 1 % more of each estimate.

    It is NaN where the objective is 0, or the estimate can move neither way.
    """
    step = EXACT_STEP if problem.is_exact else ROUGH_STEP
    base = objective(problem).item()
    by_estimate = {}
    varied = [*estimates(problem, len(problem.firms) <= MOST_MEMBERS_APART), *map(Estimate, FACTORS)]
    with Job("Finding the elasticities", len(varied)) as job:
        for estimate in job.each(varied):
            # Beside a contradiction or the end of a range, the difference is one-sided.
            lower = _side(problem, estimate, [-step], base)
            higher = _side(problem, estimate, [step], base)
            denominator = (higher.step - lower.step) * abs(base)
            change = higher.objective - lower.objective
            by_estimate[estimate] = change / denominator if denominator else math.nan
    return by_estimate


def swings(problem: Problem) -> dict[str, tuple[Side, Side]]:
    """The objective with each estimate lower and higher, widest swing first. Swings of 0 are left out."""
    base = objective(problem).item()
    steps = np.array([SWING, *SHORTER_SWINGS])
    held = {*problem.names.ours(NOT_SWUNG), *problem.choosing.names}
    sides_of = {}
    varied = [x for x in (*estimates(problem, is_apart=False), *map(Estimate, FACTORS)) if x.name not in held]
    with Job("Varying the estimates", len(varied)) as job:
        for estimate in job.each(varied):
            sides_of[estimate.name] = (
                _side(problem, estimate, -steps, base),
                _side(problem, estimate, steps, base),
            )
    widths = {name: max(abs(side.objective - base) for side in sides) for name, sides in sides_of.items()}
    return {
        name: sides_of[name] for name in sorted(widths, key=lambda name: -widths[name]) if widths[name] > 0
    }


def estimates(problem: Problem, is_apart: bool) -> Iterator[Estimate]:
    """The inputs to vary: the numbers that the user gave, and those given by period.

    If `is_apart`, each member's own value is an estimate by itself. Otherwise it moves with the shared one.
    """
    shared = _inputs(problem)
    owners: dict[str, list[str]] = {}
    for label, (firm, own) in parts_of(problem).items():
        for name in filter(own.__contains__, _inputs(firm)):
            owners.setdefault(name, []).append(label)
    for name in dict.fromkeys([*shared, *owners]):
        members = owners.get(name, [])
        shared_is_used = name in shared and problem.uses_shared(name)
        if not is_apart:
            yield Estimate(name, tuple(members), shared_is_used)
            continue
        if shared_is_used:
            yield Estimate(name)
        for member in members:
            yield Estimate(name, (member,), is_shared=False)


def parts_of(problem: Problem) -> dict[str, Member]:
    """Each member, and each source of each, by its label."""
    found: dict[str, Member] = {}
    for part in problem.parts.values():
        found |= {part.problem.label: part} | parts_of(part.problem)
    return found


def _inputs(firm: Problem) -> list[str]:
    """The names of a firm's given and uncertain numbers, and of those that are tied to the period."""
    by_period = [
        name for name, formula in firm.formulas.ties.items() if firm.periods and PERIOD in formula.names
    ]
    # Of a fitted curve only the supply is varied, which moves the cores at every offer alike.
    held = {*firm.options, *(firm.offers.keys - {"supply"} if firm.offers else ())}
    held |= {*filter(is_borrowed, firm.estimates)}
    return [*(name for name in firm.estimates if name not in held), *firm.uncertain, *by_period]


def _side(problem: Problem, estimate: Estimate, steps: Iterable[float], base: float) -> Side:
    """The objective after the first of these relative steps that leaves the model valid and solvable.

    If none does, the step is 0 and the objective is `base`.
    """
    for step in steps:
        moved = _scaled(problem, estimate, 1 + step)
        if moved and not math.isnan(value := objective(moved).item()):
            return Side(float(step), value)
    return Side(0.0, base)


def _scaled(problem: Problem, estimate: Estimate, factor: float) -> Problem | None:
    """The problem with this estimate multiplied by `factor`; None if that takes a number out of its range."""
    name = estimate.name
    if name in FACTORS:
        return replace(problem, factors=dict.fromkeys(FACTORS[name], factor))
    return _scaled_within(problem, estimate, factor, estimate.is_shared)


def _scaled_within(problem: Problem, estimate: Estimate, factor: float, is_moved: bool) -> Problem | None:
    """The same for its members and sources, and for the problem itself if its value `is_moved`."""
    parts = {}
    for name, (firm, own) in problem.parts.items():
        # A member has its own copy of each shared formula.
        follows = firm.label in estimate.members or (is_moved and estimate.name not in own)
        if (scaled := _scaled_within(firm, estimate, factor, follows)) is None:
            return None
        parts[name] = Member(scaled, own)
    whole = _scaled_firm(problem, estimate.name, factor) if is_moved else problem
    return whole and whole.with_parts(parts)


def _scaled_firm(firm: Problem, name: str, factor: float) -> Problem | None:
    """One firm with its number or formula `name` times `factor`; None if a number leaves its range."""
    if name in firm.numbers:
        value = firm.numbers[name] * factor
        return None if outside(value, firm.names.parameter(name).domain) else firm.at({name: value})
    if name not in firm.formulas.ties:
        return firm
    formula: Formula = firm.formulas.ties[name]
    if isinstance(formula, Distribution):
        formula = replace(formula, factor=factor)
    elif isinstance(formula, Schedule):
        formula = Schedule.of(factor * np.array(formula.tree))
    else:
        formula = replace(formula, tree=(np.multiply, factor, formula.tree))
    return replace(firm, formulas=replace(firm.formulas, ties=firm.formulas.ties | {name: formula}))
