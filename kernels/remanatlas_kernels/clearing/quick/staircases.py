"""What the quick solver adds where a curve jumps: each stage here is compiled only for such a model.

The staircase is asked where the other curve's tangent meets it. If that is a riser, the next trial lands
just past it, the one after just before it, and the two prove the root.

docs/architecture.md describes it under "The solvers".
"""

import math

from ...desk.order import meet_steps
from ...desk.record import Desk
from ...machine.intrinsics import choose
from ...machine.jit import inline
from ...machine.lanes import update
from ...special.elementary import at_least, at_most
from ...tables.lookup import Line
from ...workshop.record import Workshop
from ...workshop.supply import meet_grades
from ..market import Curves
from .proofs import CLEAR, QUANTITY_ERROR, STEEP, SURPLUS_ERROR
from .record import GRADE_ENTERS, ORDER_JUMPS, Newton, odds_at


@inline
def aim(curves: Curves, newton: Newton, i: int, move: float) -> None:
    """Propose to `move` the surplus to where a staircase is met, unless the proposal stops sooner.

    A move that is NaN or infinite changes nothing.
    """
    odds_if_moved = odds_at(curves.surplus[i] + move, curves.headroom[i] - move)
    odds = newton.odds[i]
    proposal = newton.proposal[i]
    # A proposal below 0 is none, and a step of -1 is any way down.
    sooner = (
        (odds_if_moved < proposal if move > 0 else odds_if_moved > proposal)
        | (proposal < 0)
        | (newton.step[i] == -1)
    )
    taken = sooner & (abs(move) < math.inf) & (odds_if_moved != odds)
    update(newton.proposal, i, taken, odds_if_moved)
    update(newton.step, i, taken, 0.0)


def meet_demand(desk: Desk, curves: Curves, line: Line, newton: Newton, count: int) -> None:
    """Aim each proposal at where the tangent of supply meets the steps of the order."""
    trial, span = curves.trial, desk.span
    for i in range(count):
        line.level[i] = trial.supplied[i]
        line.slope[i] = newton.rise[i] * trial.supplied[i] * span[i] / curves.surplus[i]
    meet_steps(desk, trial, curves.order, line, count)
    for i in range(count):
        aim(
            curves,
            newton,
            i,
            (line.meets_at[i] - trial.tail[i]) * span[i] if trial.supplied[i] > 0 else math.nan,
        )


def meet_quality(shop: Workshop, curves: Curves, line: Line, newton: Newton, count: int) -> None:
    """Aim each proposal at where the grades' steps meet the tangent of the share of cores that is wanted."""
    for i in range(count):
        wanted = curves.order.wanted[i]
        per_core = 1 / (shop.costs.supply[i] * curves.supply.response.rate[i])
        line.level[i] = wanted * per_core
        falling = at_least(newton.rise[i] * wanted + newton.fall[i], 0.0) * per_core
        line.slope[i] = falling * shop.floor.wear_cost[i] / curves.surplus[i]
    meet_grades(shop, curves.supply, curves.trial.active, line, count)
    for i in range(count):
        move = (line.meets_at[i] - curves.supply.cutoff[i]) * shop.floor.wear_cost[i]
        aim(curves, newton, i, move if abs(line.level[i]) < math.inf else math.nan)


def prove_jumps(curves: Curves, is_indirect: int, newton: Newton, count: int) -> None:
    """Set the `proof` of each active lane whose last two trials lie on either side of a jump."""
    # A jump that is read through a band or a risk level has been rounded more often.
    width = QUANTITY_ERROR if is_indirect else SURPLUS_ERROR
    for i in range(count):
        newton.proof[i] += choose(curves.trial.active[i] > 0, jump_proof(curves, newton, i, width), 0.0)


@inline
def jump_proof(curves: Curves, newton: Newton, i: int, width: float) -> float:
    """ORDER_JUMPS or GRADE_ENTERS if the last two trials prove a root at such a jump, and otherwise 0.

    They must lie within a relative `width`, and supply less the order must clearly change its sign between
    them while one curve stands still.
    """
    s, supplied, wanted = curves.surplus[i], curves.supply.quantity[i], curves.order.wanted[i]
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
