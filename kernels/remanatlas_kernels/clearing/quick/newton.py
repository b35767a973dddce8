"""Safeguarded Newton's method: the next trial is w - f(w)/f′(w), for f = supply - order.

The step is taken in the odds of the surplus against the headroom. One that leaves the bracket gives way to
bisection.

docs/architecture.md describes it under "The solvers".
"""

import math

from ...machine.intrinsics import choose
from ...machine.jit import inline
from ...machine.lanes import Given, update
from ...roots.bracket import halfway, shrink
from ...special.elementary import at_least, at_most, clip, exp, rough_log
from ..market import Curves
from .record import BOTTOM, TOP, Newton, odds_at

NUDGE = 1e-4  # A step so small that it needs neither logarithms nor a bracket.


@inline
def nudge(curves: Curves, newton: Newton, count: int) -> bool:
    """Take Newton's plain step if it is tiny in every lane, as it mostly is from a neighbour.

    Returns whether it was taken.
    """
    large_steps = 0
    for i in range(count):
        supplied = curves.supply.quantity[i]
        step = (
            (curves.order.wanted[i] - supplied)
            * (1 + newton.odds[i])
            / (newton.rise[i] * supplied + newton.fall[i])
        )
        step = newton.step[i] = choose(curves.trial.active[i] > 0, step, 0.0)
        large_steps += not abs(step) < NUDGE
    if large_steps:
        return False
    for i in range(count):
        newton.odds[i] = at_most(newton.odds[i] + newton.odds[i] * newton.step[i], TOP)
    return True


@inline
def propose(curves: Curves, tapers: Given, newton: Newton, count: int) -> None:
    """Set the odds of each `proposal` by Newton's step in the log of the position, as if no curve jumped.

    The position is the odds where demand `tapers`, and otherwise the surplus as a share of the ceiling. Where
    nothing is supplied, the proposal is -1, for none.
    """
    for i in range(count):
        supplied, wanted = curves.supply.quantity[i], curves.order.wanted[i]
        rise, fall = newton.rise[i], newton.fall[i]
        # Where one curve is exponential and the other straight, either form of the step lands too high.
        plain = wanted - supplied, rise * supplied + fall
        in_logs = -rough_log(supplied, wanted) * wanted, rise * wanted + fall
        # Each form is a numerator and a denominator, and the lower step is taken.
        gap, slope = in_logs if (wanted > 0) & (in_logs[0] * plain[1] < plain[0] * in_logs[1]) else plain
        step = gap * (1 + newton.odds[i] if tapers[i] else 1.0) / slope
        newton.step[i] = clip(step, -60.0 if slope > 0 else -1.0, 60.0)
    for i in range(count):
        newton.growth[i] = exp(newton.step[i])
    for i in range(count):
        s, step, growth = curves.surplus[i], newton.step[i], newton.growth[i]
        gained = 0.0 if tapers[i] else s * (step if abs(step) < 1e-8 else growth - 1)
        proposal = odds_at(s * growth, curves.headroom[i] - gained)
        newton.proposal[i] = proposal if curves.supply.quantity[i] > 0 else -1.0


@inline
def propose_on_treads(curves: Curves, newton: Newton, count: int) -> None:
    """Set the odds of each `proposal` by Newton's step in the surplus itself, for a flat order.

    Between grades supply is often straight, so one step does. Where nothing is supplied, the proposal is -1,
    for none.
    """
    for i in range(count):
        s, supplied = curves.surplus[i], curves.supply.quantity[i]
        step = (curves.order.wanted[i] - supplied) / (newton.rise[i] * supplied + newton.fall[i])
        step = newton.step[i] = clip(step, -1.0, TOP)  # To `aim`, -1 is any way down.
        move = s * at_least(step, -0.75)
        newton.proposal[i] = choose(supplied > 0, odds_at(s + move, curves.headroom[i] - move), -1.0)


@inline
def advance(curves: Curves, newton: Newton, count: int) -> int:
    """Shrink the bracket, and take each proposal within it. Returns how many lanes are left to `bisect`."""
    doubted = 0
    for i in range(count):
        odds = newton.odds[i]
        proposal = newton.proposal[i]
        active = curves.trial.active[i] > 0
        supplied, wanted = curves.supply.quantity[i], curves.order.wanted[i]
        covered = (supplied >= wanted) & (supplied > 0)
        shrink(newton.bracket, i, odds, not covered, covered)
        trusted = (
            (proposal >= newton.bracket.low[i]) & (proposal <= newton.bracket.high[i]) & (proposal != odds)
        )
        newton.last_surplus[i], newton.last_supplied[i], newton.last_wanted[i] = (
            curves.surplus[i],
            supplied,
            wanted,
        )
        update(newton.odds, i, active & trusted, proposal)
        # From here on, `step` flags the lanes that `bisect` must move.
        newton.step[i] = active & (not trusted)
        doubted += active & (not trusted)
    return doubted


@inline
def bisect(newton: Newton, count: int) -> None:
    """Move each lane that `advance` flagged halfway across its bracket, or to TOP if that has no high end."""
    for i in range(count):
        middle = at_least(halfway(newton.bracket, i, 1.0), BOTTOM)
        update(newton.odds, i, newton.step[i] > 0, middle if newton.bracket.high[i] < math.inf else TOP)
