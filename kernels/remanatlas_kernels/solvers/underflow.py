"""Tell when a root lies beyond the range of floats.

A curve whose argument has underflowed no longer says where the root is. That does no harm while the other
curves are flat. If one of them moves too, the plan is unknown.
"""

import math

from ..machine.jit import inline
from ..names import TIE
from ..special.elementary import at_least, at_most
from .workspace import Market

FAINT = 1e-280
NEGLIGIBLE = 1e-30  # Of a core.


@inline
def is_worthwhile(lanes: Market, i: int) -> bool:
    """Whether some cores pay for their remanufacture, even if too few for a float to tell."""
    terms, s = lanes.terms, lanes.surplus[i]
    any_wear = (lanes.grading.wear_below[i] == -math.inf) & (lanes.grading.wear_above[i] == math.inf)
    supplies = any_wear & (terms.if_scrapped[i] >= 0) & (lanes.case.supply[i] > 0)
    # With outlets, the floor already allows for the least wear.
    supplies &= (lanes.shared.grade_band != 0) | (lanes.cutoff[i] >= terms.wear.lowest[i])
    wants = (terms.largest_order[i] > 0) & ((lanes.order.wanted[i] > 0) | (s > FAINT))
    return supplies & wants & (terms.ceiling[i] > 0)


@inline
def order_is_lost(lanes: Market, i: int) -> bool:
    """Whether demand has no upper end, and the root is too far out in its tail."""
    faint = at_most(lanes.trial.tail[i], lanes.surplus[i] + lanes.terms.over_salvage[i]) < FAINT
    return faint & (lanes.terms.largest_order[i] == math.inf) & (lanes.terms.span[i] > 0)


@inline
def is_lost(lanes: Market, i: int) -> bool:
    terms, grading, response, order = lanes.terms, lanes.grading, lanes.response, lanes.order
    s, share, gain = lanes.surplus[i], grading.share[i], lanes.surplus[i] + terms.over_scrap[i]
    worthwhile = is_worthwhile(lanes, i)
    rate_lost = (
        (response.effort[i] < FAINT * at_least(lanes.case.effort_scale[i], 1.0))
        & (worthwhile | ((lanes.core_value[i] > 0) & (order.wanted[i] > 0)))
        & (lanes.case.supply[i] * terms.reach.faint_rate[i] > NEGLIGIBLE)
    )
    share_lost = (at_most(lanes.cutoff[i], gain) < FAINT) & (grading.share_slope[i] > 0)
    share_lost &= (lanes.plan.offered[i] > NEGLIGIBLE) & (lanes.outlets.low.wear[i] <= 0)
    order_lost = order_is_lost(lanes, i) & (lanes.plan.offered[i] > 0)

    rate_moves = rate_lost | (response.rate_slope[i] * share * s > TIE)
    share_moves = share_lost | (grading.share_slope[i] * s > TIE * share * gain) | (worthwhile & (share == 0))
    order_moves = order_lost | (order.slope[i] * s > TIE * order.wanted[i] * terms.span[i])
    two_move = (rate_moves & (share_moves | order_moves)) | (share_moves & order_moves)
    return (rate_lost | share_lost | order_lost) & two_move
