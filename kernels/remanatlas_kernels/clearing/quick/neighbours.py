"""Continuation: extrapolate each root from those of the same lane in the lines before.

A root's *position* is its odds where demand tapers, and otherwise its share of the ceiling. On a fine grid
the position grows by a factor that hardly changes from line to line, whether the axis is linear or not.

docs/architecture.md describes it under "The solvers".
"""

from ...machine.jit import inline
from ...machine.lanes import Given, Row
from ...special.elementary import clip
from .record import Trail, odds_at


@inline
def guess(trail: Trail, tapers: Given, odds: Row, count: int) -> None:
    """Set the `odds` of the first trial, by extrapolating the growth of the last roots' positions."""
    for i in range(count):
        first_difference = trail.growth[i] - trail.earlier_growth[i]
        second_difference = first_difference - (trail.earlier_growth[i] - trail.earliest_growth[i])
        # Just behind a kink or a jump, the differences mislead.
        smooth = abs(second_difference) < 0.5 * abs(first_difference) + 1e-4 * abs(trail.growth[i] - 1)
        position = trail.position[i] * clip(
            trail.growth[i] + (first_difference + second_difference if smooth else 0.0), 0.1, 10.0
        )
        odds[i] = odds_at(position, 1.0 if tapers[i] else 1 - position)


@inline
def remember(odds: Given, tapers: Given, age: int, trail: Trail, count: int) -> None:
    """Add the roots at these `odds` to the trail. `age` counts the lines before."""
    for i in range(count):
        position = odds[i] if tapers[i] else odds[i] / (1 + odds[i])
        growth = position / trail.position[i] if age > 0 else 1.0
        trail.earliest_growth[i] = trail.earlier_growth[i] if age > 1 else growth
        trail.earlier_growth[i] = trail.growth[i] if age > 1 else growth
        trail.growth[i], trail.position[i] = growth, position
