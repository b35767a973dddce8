"""Find the least surplus at which supply covers demand: Newton's method inside a shrinking bracket."""

import math

from ..machine.jit import helper, inline
from ..machine.lanes import Lanes
from ..names import TIE
from ..special.elementary import at_least, at_most, clip, exp, log
from .curves import evaluate, supplied, value_range

MARGIN = 3e-14  # The root is located to this relative distance.
TINY = 1e-290
# Newton is trusted at first, then only while it gains. After NEWTON_STEPS only bisection is left, which
# shuts any bracket in about 70 more.
FREE_STEPS, NEWTON_STEPS, MAX_STEPS = 6, 50, 160


@helper
def find_root(lanes: Lanes, count: int, tolerance: float) -> None:
    """Set `root` in each pending lane, once Newton's error is below `tolerance` or the bracket is shut."""
    for i in range(count):
        low, high = lanes.floor[i], lanes.ceiling[i]
        lanes.active[i] = lanes.pending[i]
        lanes.low[i], lanes.high[i] = low, high
        lanes.next_jump[i], lanes.last_jump[i] = math.inf, -math.inf
        lanes.last_residual[i] = math.inf
        lanes.surplus[i] = (low + high) / 2
    for step in range(MAX_STEPS):
        evaluate(lanes, count)
        shrink_bracket(lanes, count)
        newton(lanes, count)
        progress = math.inf if step < FREE_STEPS else 0.8 if step < NEWTON_STEPS else 0.0
        going, doubted = advance(lanes, count, tolerance, progress)
        if not going:
            break
        if doubted:
            bisect(lanes, count)


@helper
def shrink_bracket(lanes: Lanes, count: int) -> None:
    for i in range(count):
        s = lanes.surplus[i]
        flat = (lanes.rate_slope[i] == 0) & (lanes.share_slope[i] == 0) & (lanes.wanted_slope[i] == 0)
        covered = supplied(lanes, i) >= lanes.wanted[i] * (1 - TIE if flat else 1.0)
        cost, span, salvage = lanes.wear_cost[i], value_range(lanes, i), lanes.salvage_surplus[i]
        jump_below = at_least(salvage + span * lanes.tail_below[i], cost * lanes.wear_below[i])
        jump_above = at_most(salvage + span * lanes.tail_above[i], cost * lanes.wear_above[i])
        low, next_jump, high, last_jump = lanes.low[i], lanes.next_jump[i], lanes.high[i], lanes.last_jump[i]
        lanes.low[i], lanes.next_jump[i] = (low, next_jump) if covered else (s, jump_above)
        lanes.high[i], lanes.last_jump[i] = (s, jump_below) if covered else (high, last_jump)


@helper
def newton(lanes: Lanes, count: int) -> None:
    """Set the `residual` log(supply / demand), Newton's `step`, and the `guess` that it leads to.

    Supply is close to a power of the surplus, and a quantile is close to linear in its log-odds. The step
    is therefore taken in the log-odds of the surplus, or in its logarithm where demand is flat.
    """
    for i in range(count):
        lanes.residual[i] = log(at_least(supplied(lanes, i) / lanes.wanted[i], 0.0))
    for i in range(count):
        s, share, wanted, supply = lanes.surplus[i], lanes.share[i], lanes.wanted[i], supplied(lanes, i)
        below, sloped = s - lanes.floor[i], lanes.wanted_slope[i] > 0
        odds = lanes.odds[i] = below / (lanes.ceiling[i] - s) if sloped else 0.0
        per_step = below / (1 + odds)
        rise = per_step * (lanes.rate_slope[i] * share + lanes.share_slope[i] / (s * share))
        fall = per_step * lanes.wanted_slope[i] / value_range(lanes, i) if sloped else 0.0
        # Where an exponential meets a line, Newton lands too high whether it takes logarithms or not.
        plain = (wanted - supply) / (rise * supply + fall)
        in_logs = -lanes.residual[i] * wanted / (rise * wanted + fall)
        lanes.step[i] = at_most(plain, in_logs) if wanted > 0 else plain
    for i in range(count):
        lanes.guess[i] = exp(clip(lanes.step[i], -40.0, 40.0))
    for i in range(count):
        floor, odds, growth = lanes.floor[i], lanes.odds[i], lanes.guess[i]
        guess = floor + (lanes.surplus[i] - floor) * growth * (1 + odds) / (1 + odds * growth)
        lanes.guess[i] = (
            guess if (lanes.acquisition_rate[i] * lanes.share[i] > 0) & (lanes.step[i] > -math.inf) else -1.0
        )


@inline
def inside(lanes: Lanes, i: int, surplus: float) -> float:
    """Keep a trial just off the ends, where the demand curve is infinite or vertical."""
    return clip(surplus, lanes.floor[i] * (1 + MARGIN / 4) + TINY, lanes.ceiling[i] * (1 - MARGIN / 4))


@helper
def advance(lanes: Lanes, count: int, tolerance: float, progress: float) -> tuple[int, int]:
    """Retire the lanes that are done, and take Newton's guess where the residual falls by `progress`.

    Returns how many lanes go on, and how many of them need `bisect`; those have a `guess` below zero.
    """
    going = doubted = 0
    for i in range(count):
        s, low, high, guess = lanes.surplus[i], lanes.low[i], lanes.high[i], lanes.guess[i]
        residual, step, trial = abs(lanes.residual[i]), abs(lanes.step[i]), inside(lanes, i, guess)
        converged = (guess > 0) & (step < 0.1) & (step * abs(guess - s) < tolerance * s)
        trusted = (
            (guess > 0) & (trial > low) & (trial < high) & (residual < progress * lanes.last_residual[i])
        )
        shut = high - low <= MARGIN * high + 2 * TINY
        end = high if high == lanes.ceiling[i] else (low if low == lanes.floor[i] else (low + high) / 2)
        active = lanes.active[i] > 0
        goes_on = active & (not converged) & (not shut)
        lanes.root[i] = (clip(guess, low, high) if converged else end) if active else lanes.root[i]
        lanes.surplus[i] = trial if goes_on & trusted else s
        lanes.guess[i] = -1.0 if goes_on & (not trusted) else 0.0
        lanes.last_residual[i] = residual
        lanes.active[i] = 1.0 if goes_on else 0.0
        going += goes_on
        doubted += goes_on & (not trusted)
    return going, doubted


@helper
def bisect(lanes: Lanes, count: int) -> None:
    """Choose a safe trial: at an end not yet tried, beside the one jump that is left, or halfway."""
    for i in range(count):
        if lanes.guess[i] >= 0:
            continue
        floor, ceiling, low, high = lanes.floor[i], lanes.ceiling[i], lanes.low[i], lanes.high[i]
        near, far = low - floor, high - floor
        before, after = lanes.next_jump[i] * (1 - MARGIN / 4), lanes.next_jump[i] * (1 + MARGIN / 4)
        beside = before if before > low else after
        if high == ceiling:
            trial = ceiling
        elif after >= lanes.last_jump[i] and low < beside < high:
            trial = beside
        elif near == 0:
            trial = floor + far * min(far / (ceiling - floor), 0.5)
        elif far > 4 * near:
            trial = floor + math.sqrt(near) * math.sqrt(far)
        else:
            trial = (low + high) / 2
        lanes.surplus[i] = inside(lanes, i, trial)
