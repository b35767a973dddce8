"""Safeguarded Newton's method for the least surplus with supply ≥ order, and the proof of that root.

The caller's stage `read(first, second, probe, count)` answers the Probe. The other two are its own records.
At the end it has read both curves just below each root and just above, where they must have crossed.

docs/architecture.md describes it under "The solvers".
"""

import math

from ..machine.intrinsics import call
from ..machine.jit import helper, inline
from ..machine.lanes import Record, Row, update
from ..names import TIE
from ..special.elementary import at_least, at_most, clip, exp, log, reaches
from .bracket import Bracket, halfway, shrink

MARGIN = 3e-14  # The root is located to this relative distance.
TINY = 1e-290
BELOW, ON_TRIAL, ABOVE = -1, 0, 1  # The sides of a Probe.
# Newton is trusted at first, then only while it gains. After NEWTON_STEPS only bisection is left, which
# shuts any bracket in about 70 more.
FREE_STEPS, NEWTON_STEPS, MAX_STEPS = 6, 50, 160
# The first search believes Newton's own estimate of its error. Where a kink or a jump hides within the
# last step the proof fails, and a second search shuts the bracket instead. Where a core's value is all
# rounding near the root, the curves cross more than once, and the proof must look from further off.
ESTIMATE, WIDER_MARGINS = 1e-18, (1e-12, 3e-11)


class Probe(Record):
    surplus: Row
    active: Row  # Whether this lane needs an answer.

    supplied: Row
    wanted: Row
    rise: Row  # d log supplied / d surplus
    fall: Row  # -d wanted / d surplus
    is_flat: Row  # Whether both curves stand still here. They then meet if they tie.
    jump_below: Row  # The nearest surpluses at which a curve jumps.
    jump_above: Row
    # Only ABOVE needs these answered.
    noise: Row  # What rounding may do to `supplied`.
    may_stand: Row  # Whether the curves may run together below the root, which would then not be the least.

    side: int


class Search(Record):
    ceiling: Row  # Set by the caller. There, nothing is wanted.
    usual: Row  # Likewise: the size of a root where nothing is known, and the first trial.
    first: Row
    is_known: Row  # Set by the caller, where `first` is thought to be a root. It then need not be the least.

    root: Row
    lower: Row  # Where the proof read the curves, a relative `margin` from the root.
    upper: Row
    margin: Row
    low_supplied: Row
    low_wanted: Row
    pending: Row  # Not proved.

    probe: Probe
    bracket: Bracket
    next_jump: Row  # Above the low end, and below the high end.
    last_jump: Row
    residual: Row
    last_residual: Row
    odds: Row
    step: Row
    guess: Row
    has_empty_bins: int  # Set by the caller, if Newton's estimate is not to be believed.
    has_known_roots: int


def clear(read: int, first: int, second: int, search: Search, count: int) -> None:
    """Find and prove each lane's `root`, the least surplus with supply ≥ order. A failure stays `pending`.

    `read` is the address of the stage that answers the Probe, and `first` and `second` are passed on to it.
    Two attempts search and prove. The later ones only repeat the proof, with wider margins.
    """
    for i in range(count):
        search.pending[i], search.margin[i] = 1.0, MARGIN
    if search.has_known_roots:
        for i in range(count):
            search.root[i], search.probe.active[i] = search.first[i], 1 - search.is_known[i]
        if prove(read, first, second, search, False, count):
            return
        for i in range(count):
            search.is_known[i] = 1 - search.pending[i]
    for attempt in range(2 + len(WIDER_MARGINS)):
        if attempt < 2:
            find_root(
                read, first, second, search, 0.0 if attempt or search.has_empty_bins else ESTIMATE, count
            )
        else:
            for i in range(count):
                update(search.margin, i, search.pending[i] > 0, WIDER_MARGINS[attempt - 2])
                search.probe.active[i] = 0.0
        if prove(read, first, second, search, attempt == 0, count):
            break


@helper
def find_root(read: int, first: int, second: int, search: Search, tolerance: float, count: int) -> None:
    """Set `root` in each pending lane, once Newton's error is below `tolerance` or the bracket is shut."""
    probe = search.probe
    probe.side = ON_TRIAL
    for i in range(count):
        probe.active[i], probe.surplus[i] = search.pending[i], search.first[i]
        search.bracket.low[i], search.bracket.high[i] = 0.0, search.ceiling[i]
        # Infinite values say that no jump and no residual is known yet.
        search.next_jump[i], search.last_jump[i], search.last_residual[i] = math.inf, -math.inf, math.inf
    for step in range(MAX_STEPS):
        call(read, first, second, probe, count)
        shrink_bracket(search, count)
        newton(search, count)
        # Newton's guess is taken only while the residual stays below this multiple of the last one.
        progress = math.inf if step < FREE_STEPS else 0.8 if step < NEWTON_STEPS else 0.0
        going, doubted = advance(search, tolerance, progress, count)
        if not going:
            break
        if doubted:
            bisect(search, count)


@helper
def prove(read: int, first: int, second: int, search: Search, estimated: bool, count: int) -> bool:
    """Check that the order leads just below each root, and supply just above. A failure stays pending.

    Returns whether all lanes pass. A root that is only `estimated` also fails where the curves may run
    together below it.
    """
    probe = search.probe
    for i in range(count):
        search.pending[i] = probe.active[i]  # A search that ran out of steps has failed.
        probe.active[i] = 1.0
        probe.surplus[i] = search.lower[i] = at_least(search.root[i] * (1 - search.margin[i]) - 2 * TINY, 0.0)
    probe.side = BELOW
    call(read, first, second, probe, count)
    for i in range(count):
        search.low_supplied[i], search.low_wanted[i] = probe.supplied[i], probe.wanted[i]
        upper = search.root[i] * (1 + search.margin[i]) + 2 * TINY
        probe.surplus[i] = search.upper[i] = at_most(upper, search.ceiling[i])
    probe.side = ABOVE
    call(read, first, second, probe, count)
    failed = 0
    for i in range(count):
        proven = reaches(search.low_wanted[i] + probe.noise[i], search.low_supplied[i])
        proven &= reaches(probe.supplied[i] + probe.noise[i], probe.wanted[i])
        proven &= (search.pending[i] == 0) & (not (estimated & (probe.may_stand[i] > search.is_known[i])))
        search.pending[i] = 0.0 if proven else 1.0
        failed += not proven
    return failed == 0


@inline
def crossing(search: Search, i: int) -> float:
    """The root, sharpened by the proof's two readings. It is right only where neither curve jumps."""
    excess_demand = search.low_wanted[i] - search.low_supplied[i]
    # Excess demand falls by this much between the two readings, and is interpolated to 0.
    swing = excess_demand + (search.probe.supplied[i] - search.probe.wanted[i])
    interpolated = search.lower[i] + (search.upper[i] - search.lower[i]) * (excess_demand / swing)
    return interpolated if search.upper[i] < search.ceiling[i] and 0 < swing < math.inf else search.root[i]


@helper
def shrink_bracket(search: Search, count: int) -> None:
    """Make the trial the high end if supply covers the order, or else the low end, and note its next jump."""
    probe = search.probe
    for i in range(count):
        covered = probe.supplied[i] >= probe.wanted[i] * (1 - TIE if probe.is_flat[i] else 1.0)
        shrink(search.bracket, i, probe.surplus[i], not covered, covered)
        update(search.next_jump, i, not covered, probe.jump_above[i])
        update(search.last_jump, i, covered, probe.jump_below[i])


@helper
def newton(search: Search, count: int) -> None:
    """Set the `residual` log(supplied / wanted), Newton's `step`, and the `guess` that it leads to.

    Supply is close to a power of the surplus, and a quantile is close to linear in its log-odds. The step
    is therefore taken in the log-odds of the surplus, or in its logarithm where the order is flat.
    A guess of -1 means that there is none.
    """
    probe = search.probe
    for i in range(count):
        search.residual[i] = log(at_least(probe.supplied[i] / probe.wanted[i], 0.0))
    for i in range(count):
        s = probe.surplus[i]
        supplied = probe.supplied[i]
        wanted = probe.wanted[i]
        sloped = probe.fall[i] > 0
        odds = search.odds[i] = s / (search.ceiling[i] - s) if sloped else 0.0
        rise = s / (1 + odds) * probe.rise[i]
        fall = s / (1 + odds) * probe.fall[i] if sloped else 0.0
        # Where one curve is exponential and the other straight, either form of the step lands too high.
        plain_step = (wanted - supplied) / (rise * supplied + fall)
        log_step = -search.residual[i] * wanted / (rise * wanted + fall)
        search.step[i] = at_most(plain_step, log_step) if wanted > 0 else plain_step
    for i in range(count):
        search.guess[i] = exp(clip(search.step[i], -40.0, 40.0))
    for i in range(count):
        odds, growth = search.odds[i], search.guess[i]
        guess = probe.surplus[i] * growth * (1 + odds) / (1 + odds * growth)
        search.guess[i] = guess if (probe.supplied[i] > 0) & (search.step[i] > -math.inf) else -1.0


@inline
def inside(search: Search, i: int, surplus: float) -> float:
    """Keep a trial just off the ends, where the order is infinite or vertical."""
    return clip(surplus, TINY, search.ceiling[i] * (1 - MARGIN / 4))


@helper
def advance(search: Search, tolerance: float, progress: float, count: int) -> tuple[int, int]:
    """Retire the lanes that are done, and take Newton's guess where the residual falls by `progress`.

    Returns how many lanes go on, and how many of them need `bisect`; those have a `guess` below zero.
    """
    probe = search.probe
    going = 0
    doubted = 0
    for i in range(count):
        s = probe.surplus[i]
        low = search.bracket.low[i]
        high = search.bracket.high[i]
        guess = search.guess[i]
        residual = abs(search.residual[i])
        step = abs(search.step[i])
        trial = inside(search, i, guess)
        # Newton's relative error is about the square of its step.
        converged = (guess > 0) & (step < 0.1) & (step * abs(guess - s) < tolerance * s)
        trusted = (guess > 0) & (trial > low) & (trial < high)
        trusted &= residual < progress * search.last_residual[i]
        is_shut = high - low <= MARGIN * high + 2 * TINY
        root_if_shut = high if high == search.ceiling[i] else (low if low == 0 else (low + high) / 2)
        active = probe.active[i] > 0
        goes_on = active & (not converged) & (not is_shut)
        search.root[i] = (clip(guess, low, high) if converged else root_if_shut) if active else search.root[i]
        probe.surplus[i] = trial if goes_on & trusted else s
        search.guess[i] = -1.0 if goes_on & (not trusted) else 0.0
        search.last_residual[i] = residual
        probe.active[i] = 1.0 if goes_on else 0.0
        going += goes_on
        doubted += goes_on & (not trusted)
    return going, doubted


@helper
def bisect(search: Search, count: int) -> None:
    """Choose a safe trial: at the ceiling if it is untried, beside the one jump that is left, or halfway."""
    for i in range(count):
        if search.guess[i] >= 0:
            continue
        ceiling, low, high = search.ceiling[i], search.bracket.low[i], search.bracket.high[i]
        before_jump = search.next_jump[i] * (1 - MARGIN / 4)
        after_jump = search.next_jump[i] * (1 + MARGIN / 4)
        beside_jump = before_jump if before_jump > low else after_jump
        if high == ceiling:
            trial = ceiling
        elif after_jump >= search.last_jump[i] and low < beside_jump < high:
            trial = beside_jump
        else:
            trial = halfway(search.bracket, i, search.usual[i])
        search.probe.surplus[i] = inside(search, i, trial)
