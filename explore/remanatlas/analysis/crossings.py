"""Find where the scenario changes along straight lines, by solving at ever closer points."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.numeric import Floats

# Finer than the tie rule, so that the search lands within a line such as N = D and sees its scenario.
PRECISION = 2e-13
POINTS_A_ROUND = 1500  # Fewer cost no less, given the overhead of a call.
MOST_BRACKETS = 200_000

Changes = list[tuple[float, int]]  # Each position, ascending, and the scenario after it.


def find_changes(
    scenario_at: Callable[[NDArray[np.intp], Floats], NDArray[Any]],
    low: Floats,
    high: Floats,
    first: NDArray[Any],
    last: NDArray[Any],
    precision: float = PRECISION,
) -> list[Changes]:
    """The changes on each line from `low` to `high`, given the scenarios at its ends.

    `scenario_at(lines, positions)` solves points on the numbered lines. A line whose ends agree counts as
    having no change.
    """
    changes: list[Changes] = [[] for _ in low]
    floor = 1e-15 * (high - low)  # For a border at zero, where no relative precision can be had.
    line: NDArray[Any] = np.flatnonzero(first != last)
    low, high, first, last = low[line], high[line], first[line], last[line]
    while line.size:
        done = (high - low <= precision * np.abs(high) + floor[line]) | (line.size > MOST_BRACKETS)
        for k, position, after in zip(
            line[done], (low + (high - low) / 2)[done].tolist(), last[done].tolist(), strict=True
        ):
            changes[k].append((position, after))
        line, low, high, first, last = line[~done], low[~done], high[~done], first[~done], last[~done]
        if line.size:
            parts = int(np.clip(POINTS_A_ROUND // line.size, 2, 32))
            posts = np.linspace(low, high, parts + 1, axis=1)
            scenarios = np.column_stack([first, scenario_at(line[:, None], posts[:, 1:-1]), last])
            row, k = np.nonzero(scenarios[:, :-1] != scenarios[:, 1:])
            line, low, high = line[row], posts[row, k], posts[row, k + 1]
            first, last = scenarios[row, k], scenarios[row, k + 1]
    return [sorted(found) for found in changes]
