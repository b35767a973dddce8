"""A start without neighbours: Halley's method in the quantity, with no bracket.

A step needs the chance of a sale, which is far cheaper than a quantile, and keeps no books. Nothing here
is trusted: it only sets the odds of the first trial.
"""

from ...desk.demand import Chance
from ...desk.record import Desk
from ...machine.intrinsics import call, choose
from ...machine.jit import inline
from ...machine.lanes import update
from ...special.elementary import at_least, at_most, clip, rough_log
from ...workshop.record import Workshop
from ..market import Curves, Scale
from .record import TOP, Newton, odds_at

MAX_STEPS, HASTY_STEPS = 10, 3
ROUGH_STEPS = 4  # Where `chance` is only rough, or a staircase keeps the steps from settling.


def start(
    shop: Workshop,
    desk: Desk,
    scale: Scale,
    is_rough: int,
    curves: Curves,
    chance: Chance,
    newton: Newton,
    count: int,
) -> None:
    offered = newton.proposal
    for i in range(count):
        curves.trial.active[i], curves.surplus[i], newton.bracket.low[i] = 1.0, scale.ceiling[i], 0.0
    call(shop.stages.read_supply, shop, curves.surplus, curves.trial.active, 0, curves.supply, count)
    for i in range(count):
        offered[i] = at_most(curves.supply.quantity[i], desk.extent.typical[i])
    steps, hasty_steps = (ROUGH_STEPS, ROUGH_STEPS) if is_rough else (MAX_STEPS, HASTY_STEPS)
    for attempt in range(steps):
        call(desk.stages.chance, desk.demand, offered, int(attempt < hasty_steps), chance, count)
        for i in range(count):
            value = desk.span[i] * chance.tail[i] - scale.over_salvage[i]
            curves.surplus[i] = clip(value, 0.0, scale.ceiling[i])
        call(shop.stages.read_supply, shop, curves.surplus, curves.trial.active, 0, curves.supply, count)
        if not step(shop, desk, curves, chance, attempt >= hasty_steps, newton, count):
            break
    for i in range(count):
        fall, s = newton.growth[i], curves.surplus[i]
        s, room = s - clip(fall, -s, s / 2), desk.span[i] * chance.head[i]
        odds = choose(s > 0, odds_at(s, room + clip(fall, -room / 2, room)), 1.0)
        newton.odds[i] = choose(offered[i] > 0, odds, TOP)


@inline
def step(
    shop: Workshop, desk: Desk, curves: Curves, chance: Chance, exact: bool, newton: Newton, count: int
) -> int:
    """Move each lane towards log(supply / q) = 0, all but its last step. Returns how many moved."""
    offered, supplied = newton.proposal, curves.supply.quantity
    for i in range(count):
        q, s, share = offered[i], curves.surplus[i], curves.supply.grading.share[i]
        # For a relative step in q: the fall of the surplus, and the relative fall of supply.
        fall = newton.growth[i] = desk.span[i] * chance.density[i] * q
        gain = (s + shop.floor.over_scrap[i]) * share
        per_both = fall / (s * gain)
        newton.fall[i] = per_both * gain
        newton.rise[i] = (
            fall * curves.supply.response.rate_slope[i] * share
            + per_both * s * curves.supply.grading.share_slope[i]
        )
        newton.step[i] = rough_log(supplied[i], q)
    going, enough = 0, 4e-15 if exact else 0.0
    for i in range(count):
        q, residual, drop, sells = offered[i], newton.step[i], newton.rise[i], supplied[i] > 0
        bend = chance.density_slope[i]
        square, curving = (1 + drop) ** 2, drop * (newton.fall[i] + bend) - 1
        change = residual * (1 + drop) / clip(square + residual * curving / 2, square / 2, 2 * square)
        change = choose(sells, change, 0.0)
        newton.growth[i] *= change
        # What is left of the error is about the square of the step.
        moves = (q > 0) & (not (sells & (change * change * (1 + newton.fall[i] + abs(bend)) < enough)))
        # Where nothing is worth making, go halfway back to the last quantity at which something was.
        update(
            offered, i, moves, choose(sells, q * at_least(1 + change, 0.1), (q + newton.bracket.low[i]) / 2)
        )
        update(newton.bracket.low, i, sells, q)
        going += moves
    return going
