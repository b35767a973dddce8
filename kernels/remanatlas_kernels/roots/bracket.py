"""An interval that holds a root, and the one rule by which every solver narrows it."""

import math

from ..machine.jit import inline
from ..machine.lanes import Record, Row, update
from ..special.elementary import at_least, at_most


class Bracket(Record):
    low: Row
    high: Row


@inline
def shrink(bracket: Bracket, i: int, trial: float, is_low: bool, is_high: bool) -> None:
    """Move the low end to the trial if `is_low`, and the high end if `is_high`."""
    update(bracket.low, i, is_low, trial)
    update(bracket.high, i, is_high, trial)


@inline
def halfway(bracket: Bracket, i: int, usual: float) -> float:
    """The next trial of a bisection. The root is positive, and may lie many octaves from its `usual` size.

    A wide bracket is halved in the logarithm. With no low end yet, the distance below `usual` is squared.
    """
    low, high = bracket.low[i], bracket.high[i]
    middle = math.sqrt(low) * math.sqrt(high) if high > 4 * low else (low + high) / 2
    middle = middle if low > 0 else high * at_most(high / usual, 0.5)
    # A high end may be vast or infinite, so beyond `usual` the trials climb by a factor of 4 at most.
    return at_most(middle, at_least(4 * low, usual))
