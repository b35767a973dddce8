"""Find the least surplus at which supply covers demand: Newton's method inside a shrinking bracket."""

import math

from ..machine.intrinsics import call
from ..machine.jit import helper, inline
from ..names import TIE
from ..special.elementary import at_least, at_most, clip, exp, log
from .workspace import Market

MARGIN = 3e-14  # The root is located to this relative distance.
TINY = 1e-290
# Newton is trusted at first, then only while it gains. After NEWTON_STEPS only bisection is left, which
# shuts any bracket in about 70 more.
FREE_STEPS, NEWTON_STEPS, MAX_STEPS = 6, 50, 160


@helper
def find_root(lanes: Market, count: int, tolerance: float) -> None:
    """Set `root` in each pending lane, once Newton's error is below `tolerance` or the bracket is shut."""
    search = lanes.search
    for i in range(count):
        low, high = 0.0, lanes.terms.ceiling[i]
        lanes.trial.active[i] = search.pending[i]
        search.low[i], search.high[i] = low, high
        search.next_jump[i], search.last_jump[i] = math.inf, -math.inf
        search.last_residual[i] = math.inf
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
def evaluate(lanes: Market, count: int) -> None:
    """Both curves. Demand takes nothing at the ceiling, and anything for its salvage value."""
    for i in range(count):
        lanes.room[i] = lanes.terms.ceiling[i] - lanes.surplus[i]
    call(lanes.shared.evaluate, lanes, count)
    for i in range(count):
        salvaged = lanes.surplus[i] + lanes.terms.over_salvage[i] <= 0
        wanted = lanes.case.capacity[i] if salvaged else lanes.order.wanted[i]
        lanes.order.wanted[i] = wanted if lanes.room[i] > 0 else 0.0


@helper
def shrink_bracket(lanes: Market, count: int) -> None:
    terms, grading, order, search = lanes.terms, lanes.grading, lanes.order, lanes.search
    stepped = lanes.stages.meet_demand != 0  # Then a slope only blurs the steps.
    for i in range(count):
        s = lanes.surplus[i]
        flat = (lanes.response.rate_slope[i] == 0) & (grading.share_slope[i] == 0)
        flat &= stepped | (order.slope[i] == 0)
        covered = lanes.trial.supplied[i] >= order.wanted[i] * (1 - TIE if flat else 1.0)
        cost, span = terms.wear_cost[i], terms.span[i]
        salvage, scrap = terms.over_salvage[i], terms.over_scrap[i]
        jump_below = at_least(span * order.tail_below[i] - salvage, cost * grading.wear_below[i] - scrap)
        jump_above = at_most(span * order.tail_above[i] - salvage, cost * grading.wear_above[i] - scrap)
        low, high = (search.low[i], search.next_jump[i]), (search.high[i], search.last_jump[i])
        search.low[i], search.next_jump[i] = low if covered else (s, jump_above)
        search.high[i], search.last_jump[i] = (s, jump_below) if covered else high


@helper
def newton(lanes: Market, count: int) -> None:
    """Set the `residual` log(supply / demand), Newton's `step`, and the `guess` that it leads to.

    Supply is close to a power of the surplus, and a quantile is close to linear in its log-odds. The step
    is therefore taken in the log-odds of the surplus, or in its logarithm where demand is flat.
    """
    terms, grading, order, search = lanes.terms, lanes.grading, lanes.order, lanes.search
    for i in range(count):
        search.residual[i] = log(at_least(lanes.trial.supplied[i] / order.wanted[i], 0.0))
    for i in range(count):
        s, share, wanted, supply = (
            lanes.surplus[i],
            grading.share[i],
            order.wanted[i],
            lanes.trial.supplied[i],
        )
        gain, sloped = s + terms.over_scrap[i], order.slope[i] > 0
        odds = search.odds[i] = s / (terms.ceiling[i] - s) if sloped else 0.0
        per_step = s / (1 + odds)
        rise = per_step * (lanes.response.rate_slope[i] * share + grading.share_slope[i] / (gain * share))
        fall = per_step * order.slope[i] / terms.span[i] if sloped else 0.0
        # Where an exponential meets a line, Newton lands too high whether it takes logarithms or not.
        plain = (wanted - supply) / (rise * supply + fall)
        in_logs = -search.residual[i] * wanted / (rise * wanted + fall)
        search.step[i] = at_most(plain, in_logs) if wanted > 0 else plain
    for i in range(count):
        search.guess[i] = exp(clip(search.step[i], -40.0, 40.0))
    for i in range(count):
        odds, growth = search.odds[i], search.guess[i]
        guess = lanes.surplus[i] * growth * (1 + odds) / (1 + odds * growth)
        search.guess[i] = (
            guess if (lanes.response.rate[i] * grading.share[i] > 0) & (search.step[i] > -math.inf) else -1.0
        )


@inline
def inside(lanes: Market, i: int, surplus: float) -> float:
    """Keep a trial just off the ends, where the demand curve is infinite or vertical."""
    return clip(surplus, TINY, lanes.terms.ceiling[i] * (1 - MARGIN / 4))


@helper
def advance(lanes: Market, count: int, tolerance: float, progress: float) -> tuple[int, int]:
    """Retire the lanes that are done, and take Newton's guess where the residual falls by `progress`.

    Returns how many lanes go on, and how many of them need `bisect`; those have a `guess` below zero.
    """
    search = lanes.search
    going = doubted = 0
    for i in range(count):
        s, low, high, guess = lanes.surplus[i], search.low[i], search.high[i], search.guess[i]
        residual, step, trial = abs(search.residual[i]), abs(search.step[i]), inside(lanes, i, guess)
        converged = (guess > 0) & (step < 0.1) & (step * abs(guess - s) < tolerance * s)
        trusted = (
            (guess > 0) & (trial > low) & (trial < high) & (residual < progress * search.last_residual[i])
        )
        shut = high - low <= MARGIN * high + 2 * TINY
        end = high if high == lanes.terms.ceiling[i] else (low if low == 0 else (low + high) / 2)
        active = lanes.trial.active[i] > 0
        goes_on = active & (not converged) & (not shut)
        lanes.root[i] = (clip(guess, low, high) if converged else end) if active else lanes.root[i]
        lanes.surplus[i] = trial if goes_on & trusted else s
        search.guess[i] = -1.0 if goes_on & (not trusted) else 0.0
        search.last_residual[i] = residual
        lanes.trial.active[i] = 1.0 if goes_on else 0.0
        going += goes_on
        doubted += goes_on & (not trusted)
    return going, doubted


@helper
def bisect(lanes: Market, count: int) -> None:
    """Choose a safe trial: at an end not yet tried, beside the one jump that is left, or halfway."""
    search = lanes.search
    for i in range(count):
        if search.guess[i] >= 0:
            continue
        ceiling, low, high = lanes.terms.ceiling[i], search.low[i], search.high[i]
        before, after = search.next_jump[i] * (1 - MARGIN / 4), search.next_jump[i] * (1 + MARGIN / 4)
        beside = before if before > low else after
        if high == ceiling:
            trial = ceiling
        elif after >= search.last_jump[i] and low < beside < high:
            trial = beside
        elif low == 0:
            trial = high * min(high / ceiling, 0.5)
        elif high > 4 * low:
            trial = math.sqrt(low) * math.sqrt(high)
        else:
            trial = (low + high) / 2
        lanes.surplus[i] = inside(lanes, i, trial)
