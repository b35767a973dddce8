"""What the quick solver adds where a curve jumps: each stage here is compiled only for such a model.

The staircase is asked where the other curve's tangent meets it. If that is a riser, the next trial lands
just past it, the one after just before it, and the two prove the root.
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..special.elementary import at_least, at_most
from .neighbours import odds_at
from .proofs import CLEAR, GRADE_ENTERS, ORDER_JUMPS, QUANTITY_ERROR, STEEP, SURPLUS_ERROR
from .workspace import Market


@inline
def aim(lanes: Market, i: int, move: float) -> None:
    """Move the surplus to where a staircase is met, unless the proposal stops sooner."""
    newton = lanes.newton
    met, odds, proposal = (
        odds_at(lanes.surplus[i] + move, lanes.room[i] - move),
        newton.odds[i],
        newton.proposal[i],
    )
    sooner = (met < proposal if move > 0 else met > proposal) | (proposal < 0) | (newton.step[i] == -1)
    taken = sooner & (abs(move) < math.inf) & (met != odds)
    update(newton.proposal, i, taken, met)
    update(newton.step, i, taken, 0.0)


def meet_demand(lanes: Market, count: int) -> None:
    line, trial, span = lanes.line, lanes.trial, lanes.terms.span
    for i in range(count):
        line.level[i] = trial.supplied[i]
        line.slope[i] = lanes.newton.rise[i] * trial.supplied[i] * span[i] / lanes.surplus[i]
    if lanes.shared.meet_limited:
        call(lanes.shared.meet_limited, lanes, count)
    else:
        call(lanes.stages.meet_demand, lanes.demand, trial, line, count)
    for i in range(count):
        aim(lanes, i, (line.meets_at[i] - trial.tail[i]) * span[i] if trial.supplied[i] > 0 else math.nan)


def meet_quality(lanes: Market, count: int) -> None:
    line, newton = lanes.line, lanes.newton
    for i in range(count):
        wanted, per_core = lanes.order.wanted[i], 1 / (lanes.case.supply[i] * lanes.response.rate[i])
        line.level[i] = wanted * per_core
        falling = at_least(newton.rise[i] * wanted + newton.fall[i], 0.0) * per_core
        line.slope[i] = falling * lanes.terms.wear_cost[i] / lanes.surplus[i]
    if lanes.shared.meet_band:
        call(lanes.shared.meet_band, lanes, count)
    else:
        call(lanes.stages.meet_quality, lanes.quality, lanes.cutoff, lanes.trial.active, line, count)
    for i in range(count):
        move = (line.meets_at[i] - lanes.cutoff[i]) * lanes.terms.wear_cost[i]
        aim(lanes, i, move if abs(line.level[i]) < math.inf else math.nan)


def prove_jumps(lanes: Market, count: int) -> None:
    # A jump that is read through a band or a risk level has been rounded more often.
    width = QUANTITY_ERROR if lanes.shared.meet_band or lanes.cautious else SURPLUS_ERROR
    for i in range(count):
        lanes.newton.proof[i] += choose(lanes.trial.active[i] > 0, jump_proof(lanes, i, width), 0.0)


@inline
def jump_proof(lanes: Market, i: int, width: float) -> float:
    """The proof, if the lead changed clearly between two adjacent trials while one curve stood still."""
    newton, s, supplied, wanted = (
        lanes.newton,
        lanes.surplus[i],
        lanes.trial.supplied[i],
        lanes.order.wanted[i],
    )
    gap, last_gap = supplied - wanted, newton.last_supplied[i] - newton.last_wanted[i]
    crossed = (abs(s - newton.last_surplus[i]) < width * s) & (gap * last_gap < 0)
    crossed &= at_most(abs(gap), abs(last_gap)) > CLEAR * at_least(supplied, wanted)
    supply_stood = (abs(supplied - newton.last_supplied[i]) < QUANTITY_ERROR * supplied) & (
        newton.rise[i] < STEEP
    )
    order_stood = (abs(wanted - newton.last_wanted[i]) < QUANTITY_ERROR * wanted) & (
        newton.fall[i] < STEEP * wanted
    )
    return choose(crossed & supply_stood, ORDER_JUMPS, choose(crossed & order_stood, GRADE_ENTERS, 0.0))
