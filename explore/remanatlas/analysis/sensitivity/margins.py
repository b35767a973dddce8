"""How far each estimate may be off before the advice changes."""

import math
import statistics
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from remanatlas_kernels.machine.jobs import Job
from remanatlas_kernels.names import INVALID, LARGEST, SMALLEST, UNSOLVED

from ...engine.plan import solve_problem
from ...engine.solving import categories, solve
from ...grid.study import single_case
from ...schema.numeric import Floats, outside, show
from ...schema.signatures import takes_parameters
from ...spec.problem import Problem
from ..borders.crossings import Search, find_changes

# Distances from the value, relative to it: steps of 2 % where estimates err, and coarse ones beyond.
FAR = np.geomspace(1e3, 1e12, 200)
LADDER = np.concatenate([np.geomspace(1e-11, 1e-3, 40), np.geomspace(1e-3, 1e3, 700), FAR])
OPEN_ENDS = {-LARGEST: -math.inf, SMALLEST: 0.0, LARGEST: math.inf}
SHORT_LADDER = np.geomspace(0.1, 10, 101)  # Factors, for a model with stock, whose points are slow.
TOLERATED, HAIR = 0.01, 1e-9
VAST = 100  # Times the median of all estimates.

Classify = Callable[[Mapping[str, Any]], Any]  # From changed parameters to codes, such as scenarios.


class End(NamedTuple):
    """One end of the interval within which a parameter may move."""

    value: float
    beyond: int | None  # The scenario past this end; None where the parameter can go no further.


@takes_parameters
def stability(**case: Any) -> dict[str, tuple[float, float]]:
    """For each numeric parameter given, the interval around its value in which the scenario stays the same.

    One parameter or defined number moves at a time, and those tied to it follow.
    Where the scenario does not change within a factor of 1e12, the end is
    infinite, or that of the parameter's own range. Other values are tried in steps of 2 % of their distance
    from the given one, so a narrower stretch of another scenario can be missed. An end is NaN if it
    lies among cases too extreme to solve. With stock, the steps are 5 % and end at a factor of 10. With
    `periods` or members, it is the scenario of the first that counts. To see a parameter that defaults to 0,
    give it as 0.

    Parameters
    ----------
    **case
        One case, with a single value for each key.

    Returns
    -------
    dict of str to (float, float)
        For each name, its lowest and highest value with the same scenario.

    Examples
    --------
    >>> case = dict(price=10, reman_cost=5, supply=30, effort_scale=5)
    >>> intervals = stability(**case, demand="uniform", demand_low=0, demand_high=20)
    >>> round(intervals["reman_cost"][1], 6), round(intervals["supply"][1], 6)
    (5.714286, 40.0)
    """
    return {name: (low.value, high.value) for name, (low, high) in margins(single_case(case)).items()}


def margins(problem: Problem) -> dict[str, tuple[End, End]]:
    """For each estimate, the lower and upper end of the interval in which the scenario stays the same."""
    problem = problem.first
    scenario = solve_problem(problem, ("scenario",))["scenario"]
    return _ends(problem, partial(categories, problem), scenario)


def leeway(problem: Problem, effort: float, offered: float) -> dict[str, tuple[End, End]]:
    """For each parameter, the interval in which keeping this plan loses at most TOLERATED of the optimum.

    It is empty if the plan already loses more.
    """
    kept = problem.at(dict(given_effort=effort, given_offered=offered))

    def is_good(changes: Mapping[str, Any]) -> Any:
        """1 where the regret is tolerable, 0 where not, or the code of an invalid or unsolved case."""
        plan = solve(kept.at(changes), ["tail_profit", "regret"])
        good = plan["regret"] <= TOLERATED * np.abs(plan["tail_profit"] + plan["regret"])
        return np.where(plan["scenario"] >= INVALID, plan["scenario"], good)

    return _ends(problem, is_good, 1) if is_good({}) == 1 else {}


def _ends(problem: Problem, classify: Classify, own: int) -> dict[str, tuple[End, End]]:
    """For each estimate, the lower and upper end of the interval in which `classify` gives the code `own`."""
    with Job("Finding the margins", len(problem.estimates)) as job:
        return {
            name: (_end(problem, name, classify, own, -1), _end(problem, name, classify, own, 1))
            for name in job.each(problem.estimates)
        }


def _end(problem: Problem, name: str, classify: Classify, scenario: int, direction: int) -> End:
    """Where the scenario first changes, as this parameter falls (direction -1) or rises (1)."""
    value = float(problem.numbers[name])
    domain = problem.names.parameter(name).domain
    limit = domain.high if direction > 0 else domain.low
    open_end = End(OPEN_ENDS.get(limit, float(limit)), None)
    path = _path(problem, name, direction)
    codes = np.append(scenario, classify({name: path[1:]}))
    # An unsolved point is a limit of the arithmetic, and no border.
    holds = np.isin(codes, (scenario, UNSOLVED))
    if holds.all():
        return End(float(path[-1]), None) if problem.has_stock else open_end

    last_held = int(holds.argmin()) - 1
    end, beyond = _border_within(
        problem, name, classify, scenario, path[last_held : last_held + 2], codes[last_held : last_held + 2]
    )
    if math.isnan(end):
        return End(end, beyond)
    end = max(end, value) if direction > 0 else min(end, value)
    # A limit of the range is no border, and neither is what the tie rule does within a hair of one.
    median, largest = _sizes(problem)
    tolerance = HAIR * min(abs(value - limit), VAST * median)
    is_at_the_limit = value != limit and abs(end - limit) <= tolerance and abs(limit) < LARGEST
    if is_at_the_limit or abs(end) * HAIR > largest:
        return open_end
    return End(end, None if beyond == INVALID else beyond)


def _sizes(problem: Problem) -> tuple[float, float]:
    """The median magnitude of the estimates that are not 0, and the largest."""
    sizes = [abs(float(value)) for value in problem.estimates.values()]
    return statistics.median_low([*filter(None, sizes)] or [1.0]), max(sizes)


def _path(problem: Problem, name: str, direction: int) -> Floats:
    """The parameter's given value, and then the values to try in this direction, ever further from it."""
    value = float(problem.numbers[name])
    domain = problem.names.parameter(name).domain
    limit = domain.high if direction > 0 else domain.low
    if problem.has_stock:
        nearby = value * SHORT_LADDER if value else direction * (SHORT_LADDER - 1)
        trials = [nearby.clip(domain.low, domain.high)]
    else:
        median, largest = _sizes(problem)
        distances = np.append((abs(value) or 1.0) * LADDER, largest * FAR / FAR[0])
        trials = [value + direction * distances, value / (1 + LADDER)]
        # A vast value, such as a supply that stands for no limit, has its borders among the usual numbers.
        if abs(value) > VAST * median:
            trials += [sign * median * LADDER[LADDER > 1e-6] for sign in (1, -1)]
        if abs(limit) < LARGEST:
            trials.append(np.array([limit]))
    path = np.unique(np.concatenate(trials))[::direction]
    return np.append(value, path[(direction * (path - value) > 0) & ~outside(path, domain)])


def _border_within(
    problem: Problem, name: str, classify: Classify, scenario: int, step: Floats, seen: Any
) -> tuple[float, int]:
    """The first border on one step of the path, and the scenario beyond. It is NaN among unsolved cases.

    `step` holds the parameter's values at the two ends of the step, and `seen` the scenarios there.
    """
    direction = np.sign(step[1] - step[0])
    # On mirrored values, the nearest change is the first one in either direction.
    ends = direction * step[:1], direction * step[1:], seen[:1], seen[1:]
    changes = find_changes(lambda _, at: classify({name: direction * at}), *ends, Search.of(problem))[0]
    first = next(k for k, (_, after) in enumerate(changes) if after not in (scenario, UNSOLVED))
    position, beyond = changes[first]
    before = changes[first - 1][1] if first else seen[0]
    if before == UNSOLVED:
        return math.nan, beyond
    # The tie rule shifts a border by about 1e-12, so later digits would mislead.
    reaches_zero = problem.numbers[name] == 0 or step[0] * step[1] <= 0
    if reaches_zero and abs(position) < 1e-12 * np.abs(step).max():
        return 0.0, beyond
    return float(show(direction * position, 11 if problem.is_exact else 4)), beyond
