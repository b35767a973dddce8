"""Anderson's acceleration of an iteration x ← f(x) towards its fixed point, such as value iteration.

The next x is Σ aⱼ·f(xⱼ), with the weights aⱼ that add up to 1 and make Σ aⱼ·(f(xⱼ) - xⱼ) shortest.

docs/architecture.md places it under "Stock".
"""

import math
from functools import partial

from ...machine.jit import helper, inline
from ...machine.lanes import Array
from ...machine.pointers import shifted
from .record import MEMORY, History

# A map with kinks can keep the leaps in a cycle. Plain steps then go on, which are slow but sure.
MOST_LEAPS, MAX_STEPS = 1000, 8000


@partial(helper, fastmath={"reassoc"})  # A sum vectorises only if its order is free.
def dot(one: Array, other: Array, size: int) -> float:
    running_sum = 0.0
    for k in range(size):
        running_sum += one[k] * other[k]
    return running_sum


@partial(helper, fastmath={"reassoc"})
def total(values: Array, size: int) -> float:
    running_sum = 0.0
    for k in range(size):
        running_sum += values[k]
    return running_sum


@helper
def add(target: Array, factor: float, source: Array, size: int) -> None:
    for k in range(size):
        target[k] += factor * source[k]


@inline
def begin(history: History) -> None:
    """Clear the history for a new iteration. A count of -1 says that no step has been taken."""
    history.count, history.best, history.leaps = -1, math.inf, 0


@helper
def leap(history: History, trial: Array, result: Array, size: int) -> None:
    """Replace `trial`, which gave `result`, with the mix of the last results whose residual is least."""
    residual, count = history.residual, history.count
    for k in range(size):
        residual[k], trial[k] = result[k] - trial[k], result[k]
    history.leaps += 1
    if history.leaps > MOST_LEAPS:
        return
    squared_residual = dot(residual, residual, size)
    if squared_residual > 4 * history.best:  # The map has kinks, so what was learnt elsewhere may mislead.
        count, history.best = -1, squared_residual
    history.best = min(history.best, squared_residual)
    count = 0 if count == MEMORY else count
    history.count = remember(history, result, count, size) if count >= 0 else 0
    for k in range(size):
        history.last_residual[k], history.last_result[k] = residual[k], result[k]
    for j in range(history.count):
        coefficient = dot(shifted(history.residuals, j * size), residual, size)
        add(trial, -coefficient, shifted(history.results, j * size), size)


@inline
def remember(history: History, result: Array, count: int, size: int) -> int:
    """Add the last change of residual and result to the history, by Gram-Schmidt, and return its new length.

    A change that is all but a mix of the earlier ones clears the history, and gives 0.
    """
    residual_change = shifted(history.residuals, count * size)
    result_change = shifted(history.results, count * size)
    for k in range(size):
        residual_change[k], result_change[k] = (
            history.residual[k] - history.last_residual[k],
            result[k] - history.last_result[k],
        )
    squared_norm = dot(residual_change, residual_change, size)
    for j in range(count):
        projection = dot(shifted(history.residuals, j * size), residual_change, size)
        add(residual_change, -projection, shifted(history.residuals, j * size), size)
        add(result_change, -projection, shifted(history.results, j * size), size)
    squared_remainder = dot(residual_change, residual_change, size)
    if not squared_remainder > 1e-8 * squared_norm + 1e-10 * history.best:
        return 0
    factor = 1 / math.sqrt(squared_remainder)
    for k in range(size):
        residual_change[k], result_change[k] = factor * residual_change[k], factor * result_change[k]
    return count + 1
