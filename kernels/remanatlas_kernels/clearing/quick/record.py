"""The quick solver's own lanes."""

from ...machine.jit import inline
from ...machine.lanes import Record, Row
from ...roots.bracket import Bracket
from ...special.elementary import at_least, clip
from ..market import Curves, Scale

BOTTOM, TOP = 1e-40, 1e18  # Of the odds. At the top, the surplus is the ceiling to the last bit.
# The kinds of proof.
CURVES_MEET = 1.0
ORDER_JUMPS = 2.0  # Past supply, between two adjacent trials or at the ceiling.
GRADE_ENTERS = 3.0  # And takes supply past the order.
CORES_ENTER = 4.0  # At the break-even of a fixed price, and likewise.


class Newton(Record):
    odds: Row  # Of the surplus against the headroom above it. They keep the digits of whichever is small.
    bracket: Bracket
    rise: Row  # d log supply / d log surplus
    fall: Row  # -d order / d log surplus
    step: Row
    growth: Row
    proposal: Row
    last_surplus: Row
    last_supplied: Row
    last_wanted: Row
    proof: Row  # Which kind, if any.
    is_read: int  # Whether the start has read the curves at the first trial.


class Trail(Record):
    """The roots of the lines before: the last one's position, and the last factors by which it grew."""

    position: Row
    growth: Row
    earlier_growth: Row
    earliest_growth: Row


@inline
def odds_at(surplus: float, headroom: float) -> float:
    """The odds surplus / headroom, kept from BOTTOM to TOP."""
    return clip(surplus / at_least(headroom, 0.0), BOTTOM, TOP)


@inline
def place_trial(scale: Scale, newton: Newton, curves: Curves, count: int) -> None:
    """Split the ceiling into the trial's surplus and headroom, in the ratio `newton.odds`."""
    for i in range(count):
        curves.headroom[i] = scale.ceiling[i] / (1 + newton.odds[i])
        curves.surplus[i] = curves.headroom[i] * newton.odds[i] if newton.odds[i] < TOP else scale.ceiling[i]
