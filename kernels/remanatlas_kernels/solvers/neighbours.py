"""Guess each root from those of the same lane in the lines before.

A root's *position* is its odds where demand tapers, and otherwise its share of the ceiling. On a fine grid
the position grows by a factor that hardly changes from line to line, whether the axis is linear or not.
"""

from ..machine.intrinsics import call
from ..machine.jit import inline
from ..special.elementary import at_least, clip
from .workspace import Market

BOTTOM, TOP = 1e-40, 1e18  # At the top odds, the surplus is the ceiling to the last bit.


@inline
def odds_at(surplus: float, room: float) -> float:
    return clip(surplus / at_least(room, 0.0), BOTTOM, TOP)


@inline
def guess(lanes: Market, count: int) -> None:
    trail = lanes.trail
    if lanes.stream.age == 0:
        for i in range(count):
            lanes.newton.odds[i] = 1.0
        call(lanes.shared.start, lanes, count)
        return
    for i in range(count):
        change = trail.growth[i] - trail.earlier_growth[i]
        bend = change - (trail.earlier_growth[i] - trail.earliest_growth[i])
        # Just behind a kink or a jump, the differences mislead.
        smooth = abs(bend) < 0.5 * abs(change) + 1e-4 * abs(trail.growth[i] - 1)
        position = trail.position[i] * clip(trail.growth[i] + (change + bend if smooth else 0.0), 0.1, 10.0)
        lanes.newton.odds[i] = odds_at(position, 1.0 if lanes.terms.extent.tapers[i] else 1 - position)


@inline
def remember(lanes: Market, count: int) -> None:
    trail, age = lanes.trail, lanes.stream.age
    for i in range(count):
        odds = lanes.newton.odds[i]
        position = odds if lanes.terms.extent.tapers[i] else odds / (1 + odds)
        growth = position / trail.position[i] if age > 0 else 1.0
        trail.earliest_growth[i] = trail.earlier_growth[i] if age > 1 else growth
        trail.earlier_growth[i] = trail.growth[i] if age > 1 else growth
        trail.growth[i], trail.position[i] = growth, position
