"""Find where the scenario changes along straight lines, by solving at ever closer points."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...engine.cost import thinning
from ...schema.numeric import Floats
from ...spec.problem import Problem

# Finer than the tie rule, so that the search lands within a line such as N = D and sees its scenario.
PRECISION = 2e-13
POINTS_A_ROUND = 1500  # Of a plain model. Fewer cost no less, given the overhead of a call.
ROUGH_HALVINGS = 10  # More would only find the steps of a lattice.
CHOSEN_HALVINGS = 16  # A smooth peak is found to half the digits.
MOST_BRACKETS = 200_000

Changes = list[tuple[float, int]]  # Each position, ascending, and the scenario after it.


class Search(NamedTuple):
    """How finely to locate changes, and with how many points at a time."""

    points_a_round: int
    share: float  # Of a line, to which a change is pinned down at best.
    depth: int  # Halvings of a cell that holds a junction.

    @classmethod
    def of(cls, problem: Problem, depth: int = ROUGH_HALVINGS) -> Self:
        """The settings that suit this model's cost and accuracy, with at most `depth` halvings of a cell."""
        is_discretised = not problem.is_exact or bool(problem.choosing.bounds)
        # Each halving may need a new table of a distribution, which a mere picture is not worth.
        is_discretised |= problem.has_shapes and depth < ROUGH_HALVINGS
        depth = (
            min(depth, ROUGH_HALVINGS if not problem.is_exact else CHOSEN_HALVINGS)
            if is_discretised
            else depth
        )
        # A border at zero allows no relative precision, so even an exact search needs a share.
        return cls(POINTS_A_ROUND // thinning(problem) ** 2, 2.0**-depth if is_discretised else 1e-15, depth)


def find_changes(
    scenario_at: Callable[[NDArray[np.intp], Floats], NDArray[Any]],
    low: Floats,
    high: Floats,
    first: NDArray[Any],
    last: NDArray[Any],
    search: Search,
) -> list[Changes]:
    """The changes on each line from `low` to `high`, given the scenarios `first` and `last` at its ends.

    Each round cuts every bracket into equal parts, and keeps those whose ends differ. `scenario_at(lines,
    positions)` solves points on the numbered lines. A line whose ends agree counts as having no change.
    """
    changes: list[Changes] = [[] for _ in low]
    tolerance = search.share * (high - low)
    line: NDArray[Any] = np.flatnonzero(first != last)
    low, high, first, last = low[line], high[line], first[line], last[line]
    while line.size:
        done = (high - low <= PRECISION * np.abs(high) + tolerance[line]) | (line.size > MOST_BRACKETS)
        for k, position, after in zip(
            line[done], (low + (high - low) / 2)[done].tolist(), last[done].tolist(), strict=True
        ):
            changes[k].append((position, after))
        line, low, high, first, last = line[~done], low[~done], high[~done], first[~done], last[~done]
        if line.size:
            parts = int(np.clip(search.points_a_round // line.size, 2, 32))
            positions = np.linspace(low, high, parts + 1, axis=1)
            scenarios = np.column_stack([first, scenario_at(line[:, None], positions[:, 1:-1]), last])
            row, k = np.nonzero(scenarios[:, :-1] != scenarios[:, 1:])
            line, low, high = line[row], positions[row, k], positions[row, k + 1]
            first, last = scenarios[row, k], scenarios[row, k + 1]
    return [sorted(on_line) for on_line in changes]
