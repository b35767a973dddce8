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
    found = 0.0
    for k in range(size):
        found += one[k] * other[k]
    return found


@partial(helper, fastmath={"reassoc"})
def total(values: Array, size: int) -> float:
    found = 0.0
    for k in range(size):
        found += values[k]
    return found


@helper
def add(target: Array, factor: float, source: Array, size: int) -> None:
    for k in range(size):
        target[k] += factor * source[k]


@inline
def begin(history: History) -> None:
    history.count, history.best, history.leaps = -1, math.inf, 0


@helper
def leap(history: History, trial: Array, result: Array, size: int) -> None:
    """The `trial` gave the `result`. Replace it with the mix of the last results whose residual is least."""
    residual, count = history.residual, history.count
    for k in range(size):
        residual[k], trial[k] = result[k] - trial[k], result[k]
    history.leaps += 1
    if history.leaps > MOST_LEAPS:
        return
    miss = dot(residual, residual, size)
    if miss > 4 * history.best:  # The map has kinks, so what was learnt elsewhere may mislead.
        count, history.best = -1, miss
    history.best, count = min(history.best, miss), 0 if count == MEMORY else count
    history.count = remember(history, result, count, size) if count >= 0 else 0
    for k in range(size):
        history.last_residual[k], history.last_result[k] = residual[k], result[k]
    for j in range(history.count):
        part = dot(shifted(history.residuals, j * size), residual, size)
        add(trial, -part, shifted(history.results, j * size), size)


@inline
def remember(history: History, result: Array, count: int, size: int) -> int:
    """Returns how many changes are known now."""
    change, effect = shifted(history.residuals, count * size), shifted(history.results, count * size)
    for k in range(size):
        change[k], effect[k] = (
            history.residual[k] - history.last_residual[k],
            result[k] - history.last_result[k],
        )
    whole = dot(change, change, size)
    for j in range(count):
        part = dot(shifted(history.residuals, j * size), change, size)
        add(change, -part, shifted(history.residuals, j * size), size)
        add(effect, -part, shifted(history.results, j * size), size)
    new = dot(change, change, size)
    if not new > 1e-8 * whole + 1e-10 * history.best:
        return 0
    factor = 1 / math.sqrt(new)
    for k in range(size):
        change[k], effect[k] = factor * change[k], factor * effect[k]
    return count + 1
