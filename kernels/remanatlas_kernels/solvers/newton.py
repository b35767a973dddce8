"""The quick solver: Newton's method from a good start, in which the last trial is also the proof.

Supply rises with the surplus and the order falls, so at any trial the best quantity lies between the two.
A point that is not proved within a few trials, or lies near a tie, is marked UNSOLVED for the search.
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..special.elementary import at_least, at_most, clip, exp, rough_log
from .neighbours import BOTTOM, TOP, guess, odds_at, remember
from .proofs import judge, read_plan
from .workspace import Market

MAX_TRIALS = 14
NUDGE = 1e-4  # A step so small that it needs neither logarithms nor a bracket.
# On a grid, the last few lanes are cheaper to leave to the search than to wait for.
PATIENT_TRIALS, STRAGGLERS = 5, 1


def solve(lanes: Market, count: int) -> None:
    call(lanes.shared.open_market, lanes, count)
    guess(lanes, count)
    newton, shared = lanes.newton, lanes.shared
    for i in range(count):
        lanes.trial.active[i], newton.low[i], newton.high[i], newton.last_surplus[i] = (
            1.0,
            0.0,
            math.inf,
            -1.0,
        )
        newton.proof[i] = 0.0
    for trial in range(MAX_TRIALS):
        for i in range(count):
            lanes.room[i] = lanes.terms.ceiling[i] / (1 + newton.odds[i])
            lanes.surplus[i] = (
                lanes.room[i] * newton.odds[i] if newton.odds[i] < TOP else lanes.terms.ceiling[i]
            )
        call(lanes.shared.evaluate, lanes, count)
        if judge(lanes, count) <= (STRAGGLERS if lanes.on_grid and trial >= PATIENT_TRIALS else 0):
            break
        if lanes.on_grid and not shared.prove_jumps and nudge(lanes, count):
            continue
        propose(lanes, count)
        call(shared.meet_demand, lanes, count)
        call(shared.meet_quality, lanes, count)
        if advance(lanes, count):
            bisect(lanes, count)
    if lanes.on_grid:
        remember(lanes, count)
    read_plan(lanes, count)


@inline
def nudge(lanes: Market, count: int) -> bool:
    """Take Newton's plain step if it is tiny in every lane, as it mostly is from a neighbour."""
    newton, large = lanes.newton, 0
    for i in range(count):
        supplied = lanes.trial.supplied[i]
        step = (
            (lanes.order.wanted[i] - supplied)
            * (1 + newton.odds[i])
            / (newton.rise[i] * supplied + newton.fall[i])
        )
        step = newton.step[i] = choose(lanes.trial.active[i] > 0, step, 0.0)
        large += not abs(step) < NUDGE
    for i in range(0 if large else count):
        newton.odds[i] = at_most(newton.odds[i] + newton.odds[i] * newton.step[i], TOP)
    return large == 0


@inline
def propose(lanes: Market, count: int) -> None:
    """Newton's step in the log of the position, as if no curve jumped."""
    newton = lanes.newton
    for i in range(count):
        supplied, wanted = lanes.trial.supplied[i], lanes.order.wanted[i]
        rise, fall = newton.rise[i], newton.fall[i]
        # Where an exponential meets a line, Newton lands too high whether it takes logarithms or not.
        plain = wanted - supplied, rise * supplied + fall
        in_logs = -rough_log(supplied, wanted) * wanted, rise * wanted + fall
        gap, slope = in_logs if (wanted > 0) & (in_logs[0] * plain[1] < plain[0] * in_logs[1]) else plain
        step = gap * (1 + newton.odds[i] if lanes.terms.extent.tapers[i] else 1.0) / slope
        newton.step[i] = clip(step, -60.0 if slope > 0 else -1.0, 60.0)
    for i in range(count):
        newton.growth[i] = exp(newton.step[i])
    for i in range(count):
        s, step, growth = lanes.surplus[i], newton.step[i], newton.growth[i]
        gained = 0.0 if lanes.terms.extent.tapers[i] else s * (step if abs(step) < 1e-8 else growth - 1)
        proposal = odds_at(s * growth, lanes.room[i] - gained)
        newton.proposal[i] = proposal if lanes.trial.supplied[i] > 0 else -1.0


@inline
def advance(lanes: Market, count: int) -> int:
    """Shrink the bracket, and take each proposal within it. Returns how many lanes are left to `bisect`."""
    newton = lanes.newton
    doubted = 0
    for i in range(count):
        odds, proposal, active = newton.odds[i], newton.proposal[i], lanes.trial.active[i] > 0
        supplied, wanted = lanes.trial.supplied[i], lanes.order.wanted[i]
        covered = (supplied >= wanted) & (supplied > 0)
        update(newton.low, i, not covered, odds)
        update(newton.high, i, covered, odds)
        trusted = (proposal >= newton.low[i]) & (proposal <= newton.high[i]) & (proposal != odds)
        newton.last_surplus[i], newton.last_supplied[i], newton.last_wanted[i] = (
            lanes.surplus[i],
            supplied,
            wanted,
        )
        update(newton.odds, i, active & trusted, proposal)
        newton.step[i] = active & (not trusted)
        doubted += active & (not trusted)
    return doubted


@inline
def bisect(lanes: Market, count: int) -> None:
    newton = lanes.newton
    for i in range(count):
        low, high = newton.low[i], newton.high[i]
        middle = at_most(math.sqrt(low * high), at_least(4 * low, 1.0))
        inner = middle if low > 0 else clip(high / 4, BOTTOM, 1.0)
        update(newton.odds, i, newton.step[i] > 0, inner if high < math.inf else TOP)
