"""Cut a problem into the parts that one call of the solvers can take, and join their answers.

A part has one option of each choice, and whole cases: all their members and periods, whichever are shown.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from remanatlas_kernels.machine.jobs import Job
from remanatlas_kernels.names import HOUR_KEYS

from ..schema.dimensions import PERIOD
from ..schema.families import FAMILIES
from ..schema.numeric import Floats
from ..spec.distributions.shapes import grouped
from ..spec.problem import Problem
from .batch import Answers
from .chance import resolved
from .cost import points_at_once
from .firms import ResolvedFirms
from .resolving import table_arguments

# How many points are worked on at once, which bounds the memory.
POINTS_WITH_PERIODS = 2**16
POINTS_WITH_MEMBERS = 2**19
LONGER_THAN_A_BLOCK = 4  # So that no automatic block is cut.

Work = Callable[[ResolvedFirms, Answers], Answers]


def in_parts(problem: Problem, work: Work, arrays: Answers | None = None) -> Answers:
    """Do the work on each part, with its share of the `arrays`. Those must show all members and periods."""
    arrays = arrays or {}
    kind, codes = _what_needs_its_own_solver(problem)
    if codes is None:
        if problem.linked or problem.uncertain or any(map(problem.has, HOUR_KEYS)):
            return _in_whole_cases(problem, work, arrays)
        return work(ResolvedFirms.of(problem), arrays)
    axes_behind = codes.ndim - 1 - int(np.argmax(codes.shape))  # The codes vary along one axis.
    joined: Answers = {}
    for code in np.unique(codes):
        index: Any = (..., np.flatnonzero(codes == code), *[slice(None)] * axes_behind)
        numbers = _cut(problem.numbers, index, axes_behind)
        if kind:
            numbers[kind] = np.asarray(code)
        for name, values in in_parts(
            replace(problem, numbers=numbers), work, _cut(arrays, index, axes_behind)
        ).items():
            if name not in joined:
                joined[name] = np.empty(problem.shape, values.dtype)
            joined[name][index] = values
    return joined


def _what_needs_its_own_solver(problem: Problem) -> tuple[str, Floats | None]:
    """Codes along one axis: the options of a kind, or else the different tables of a distribution."""
    for kind in FAMILIES:
        if kind in problem.numbers and problem.numbers[kind].size > 1:
            return kind, problem.numbers[kind]
    if not problem.has_shapes:
        return "", None
    arguments: list[Floats] = []
    for workshop in problem.workshops:
        if workshop.has_shapes:
            arguments += table_arguments(workshop.first)
    return "", grouped(arguments)


def _cut(arrays: Mapping[str, Any], index: Any, axes_behind: int) -> Answers:
    """An array that does not vary along the index's axis stays as it is."""
    return {
        name: values[index] if values.ndim > axes_behind and values.shape[-1 - axes_behind] > 1 else values
        for name, values in arrays.items()
    }


def _in_whole_cases(problem: Problem, work: Work, arrays: Answers) -> Answers:
    """Lay the points out as a table with a row for each case, and work on a batch of rows at a time."""
    shape = problem.shape
    of_cases = np.broadcast_shapes(
        (1,) * len(shape), *(values.shape for values in problem.estimates.values())
    )
    cases = math.prod(of_cases)
    cases_first = sorted(range(len(shape)), key=lambda axis: of_cases[axis] == 1)

    def as_table(values: Any, whole: tuple[int, ...] = shape) -> Any:
        return (
            np.broadcast_to(values, whole)
            .transpose(cases_first)
            .reshape(cases, math.prod(whole) // max(cases, 1))
        )

    most_points = POINTS_WITH_PERIODS if problem.periods else POINTS_WITH_MEMBERS
    most_points = min(most_points // problem.states_per_point, LONGER_THAN_A_BLOCK * points_at_once(problem))
    rows_at_once = max(most_points // problem.points_per_case, 1)
    numbers = {}
    for name, values in problem.estimates.items():
        if values.size == 1:
            numbers[name] = values.reshape(())
        elif cases <= rows_at_once:  # These cases stay a grid, on which the solvers are quicker.
            other_axes = tuple(axis for axis, size in enumerate(of_cases) if size == 1)
            numbers[name] = values[(None,) * (len(shape) - values.ndim)].squeeze(other_axes)
        else:
            numbers[name] = as_table(values, of_cases)[:, 0]

    shown = as_table(_points_shown(problem))
    shows_all = cases > 0 and np.array_equal(shown[0], np.arange(problem.points_per_case))
    tables = {
        name: np.take_along_axis(as_table(values), shown.argsort(axis=1), 1)
        for name, values in arrays.items()
    }
    found: Answers = {}
    starts = range(0, max(cases, 1), rows_at_once)
    with Job("Solving", len(starts)) as job:
        for start in job.each(starts):
            rows = slice(start, start + rows_at_once)
            own = {
                name: values[rows] if values.ndim and cases > rows_at_once else values
                for name, values in numbers.items()
            }
            given = {name: table[rows] for name, table in tables.items()}
            for name, table in _on_rows(problem, own, work, given).items():
                if name not in found:
                    found[name] = np.empty(shown.shape, table.dtype)
                found[name][rows] = table if shows_all else np.take_along_axis(table, shown[rows], axis=1)
    turned = [shape[axis] for axis in cases_first]
    return {
        name: np.array(table.reshape(turned).transpose(np.argsort(cases_first)), order="C")
        for name, table in found.items()
    }


def _points_shown(problem: Problem) -> Any:
    """For each point, its place within its case. A member's periods lie one after another."""
    place: Any = np.zeros(())
    for name, positions in problem.linked.items():
        place = place * positions.size + problem.numbers[name] - positions[0]
    return np.rint(place).astype(np.intp)


def _on_rows(problem: Problem, numbers: dict[str, Floats], work: Work, tables: Answers) -> Answers:
    """The work on the cases with these numbers. It takes and gives tables with a row for each case."""
    if problem.periods:
        numbers = {name: values[..., None] if values.ndim else values for name, values in numbers.items()}
        numbers[PERIOD] = problem.linked[PERIOD]
    firms = resolved(replace(problem, numbers=numbers))
    members = len(firms.workshops)
    periods = problem.periods or 1
    arrays = {
        name: table.reshape(-1, members, periods).swapaxes(0, 1).reshape(firms.shape_of_answers)
        for name, table in tables.items()
    }
    found = {}
    for name, values in work(firms, arrays).items():
        by_member = np.broadcast_to(values, firms.shape_of_answers).reshape(members, -1, periods)
        found[name] = by_member.swapaxes(0, 1).reshape(-1, members * periods)
    return found
