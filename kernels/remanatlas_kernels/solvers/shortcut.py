"""A start without neighbours: Halley's method in the quantity, with no bracket.

A step needs the chance of a sale, which is far cheaper than a quantile, and keeps no books. Nothing here
is trusted: it only sets the odds of the first trial.
"""

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..special.elementary import at_least, at_most, clip, rough_log
from .neighbours import TOP, odds_at
from .workspace import Market

MAX_STEPS, HASTY_STEPS = 10, 2
ROUGH_STEPS = 4  # Where `chance` is only rough, or a staircase keeps the steps from settling.


def start(lanes: Market, count: int) -> None:
    terms, newton, offered, chance = lanes.terms, lanes.newton, lanes.plan.offered, lanes.chance
    for i in range(count):
        lanes.trial.active[i], lanes.surplus[i], newton.low[i] = 1.0, terms.ceiling[i], 0.0
    call(lanes.shared.evaluate_supply, lanes, count)
    for i in range(count):
        offered[i] = at_most(lanes.trial.supplied[i], terms.extent.typical[i])
    steps, hasty_steps = (ROUGH_STEPS, ROUGH_STEPS) if lanes.rough_start else (MAX_STEPS, HASTY_STEPS)
    for attempt in range(steps):
        call(lanes.stages.chance_demand, lanes.demand, offered, int(attempt < hasty_steps), chance, count)
        for i in range(count):
            value = terms.span[i] * chance.tail[i] - terms.over_salvage[i]
            lanes.surplus[i] = clip(value, 0.0, terms.ceiling[i])
        call(lanes.shared.evaluate_supply, lanes, count)
        if not step(lanes, attempt >= hasty_steps, count):
            break
    for i in range(count):
        fall, s = newton.growth[i], lanes.surplus[i]
        s, room = s - clip(fall, -s, s / 2), terms.span[i] * chance.head[i]
        odds = choose(s > 0, odds_at(s, room + clip(fall, -room / 2, room)), 1.0)
        newton.odds[i] = choose(offered[i] > 0, odds, TOP)


@inline
def step(lanes: Market, exact: bool, count: int) -> int:
    """Move each lane towards log(supply / q) = 0, all but its last step. Returns how many moved."""
    newton, offered, supplied = lanes.newton, lanes.plan.offered, lanes.trial.supplied
    for i in range(count):
        q, s, share = offered[i], lanes.surplus[i], lanes.grading.share[i]
        # For a relative step in q: the fall of the surplus, and the relative fall of supply.
        fall = newton.growth[i] = lanes.terms.span[i] * lanes.chance.density[i] * q
        gain = (s + lanes.terms.over_scrap[i]) * share
        per_both = fall / (s * gain)
        newton.fall[i] = per_both * gain
        newton.rise[i] = (
            fall * lanes.response.rate_slope[i] * share + per_both * s * lanes.grading.share_slope[i]
        )
        newton.step[i] = rough_log(supplied[i], q)
    going = 0
    for i in range(count):
        q, residual, drop, sells = offered[i], newton.step[i], newton.rise[i], supplied[i] > 0
        bend = lanes.chance.density_slope[i]
        square, curving = (1 + drop) ** 2, drop * (newton.fall[i] + bend) - 1
        change = residual * (1 + drop) / clip(square + residual * curving / 2, square / 2, 2 * square)
        change = choose(sells, change, 0.0)
        newton.growth[i] *= change
        # What is left of the error is about the square of the step.
        moves = (q > 0) & (not (sells & exact & (change * change * (1 + newton.fall[i] + abs(bend)) < 4e-15)))
        # Where nothing is worth making, go halfway back to the last quantity at which something was.
        update(offered, i, moves, choose(sells, q * at_least(1 + change, 0.1), (q + newton.low[i]) / 2))
        update(newton.low, i, sells, q)
        going += moves
    return going
