"""A start without neighbours, for smooth curves: Halley's method in the quantity, with no bracket.

A step needs the chance of a sale, which is far cheaper than a quantile, and keeps no books. Nothing here
is trusted: it only sets the odds of the first trial.
"""

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..special.elementary import at_least, at_most, clip, rough_log
from .neighbours import TOP, odds_at
from .workspace import Market

MAX_STEPS = 10


def start(lanes: Market, count: int) -> None:
    terms, newton, offered, chance = lanes.terms, lanes.newton, lanes.plan.offered, lanes.chance
    for i in range(count):
        lanes.trial.active[i], lanes.surplus[i], newton.low[i] = 1.0, terms.ceiling[i], 0.0
    call(lanes.shared.evaluate_supply, lanes, count)
    for i in range(count):
        offered[i] = at_most(lanes.trial.supplied[i], terms.extent.typical[i])
    going = count
    for attempt in range(MAX_STEPS + 1):
        call(lanes.stages.chance_demand, lanes.demand, offered, chance, count)
        for i in range(count):
            lanes.surplus[i] = clip(
                terms.span[i] * chance.tail[i] - terms.over_salvage[i], 0.0, terms.ceiling[i]
            )
        if not going or attempt == MAX_STEPS:
            break
        call(lanes.shared.evaluate_supply, lanes, count)
        going = step(lanes, count)
    for i in range(count):
        odds = odds_at(lanes.surplus[i], terms.span[i] * chance.head[i]) if lanes.surplus[i] > 0 else 1.0
        newton.odds[i] = choose(offered[i] > 0, odds, TOP)


@inline
def step(lanes: Market, count: int) -> int:
    """Move each active lane towards log(supply / q) = 0. Returns how many go on."""
    newton, offered, supplied = lanes.newton, lanes.plan.offered, lanes.trial.supplied
    for i in range(count):
        q, s, share = offered[i], lanes.surplus[i], lanes.grading.share[i]
        # For a relative step in q: the fall of the surplus, and the relative fall of supply.
        fall = lanes.terms.span[i] * lanes.chance.density[i] * q
        by_share = lanes.grading.share_slope[i] / ((s + lanes.terms.over_scrap[i]) * share)
        newton.fall[i], newton.rise[i] = fall / s, fall * (lanes.response.rate_slope[i] * share + by_share)
        newton.step[i] = rough_log(supplied[i], q)
    going = 0
    for i in range(count):
        q, residual, drop, sells = offered[i], newton.step[i], newton.rise[i], supplied[i] > 0
        square, curving = (1 + drop) ** 2, drop * (newton.fall[i] + lanes.chance.density_slope[i]) - 1
        change = residual * (1 + drop) / clip(square + residual * curving / 2, square / 2, 2 * square)
        # What is left of the error is about the square of the step.
        converged = (sells & (change * change * (newton.fall[i] + 1) * drop < 1e-15)) & (abs(change) < 1e-5)
        # Where nothing is worth making, go halfway back to the last quantity at which something was.
        last = newton.low[i] = choose(sells, q, newton.low[i])
        active = (lanes.trial.active[i] > 0) & (q > 0)
        offered[i] = choose(active, choose(sells, q * at_least(1 + change, 0.1), (q + last) / 2), q)
        lanes.trial.active[i] = active & (not converged)
        going += active & (not converged)
    return going
