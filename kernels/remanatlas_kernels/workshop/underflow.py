"""Tell when the workshop's part of a root lies beyond the range of floats.

A curve whose argument has underflowed no longer says where the root is. That does no harm while the other
curves are flat. If one of them moves too, the plan is unknown.
"""

import math

from ..machine.jit import inline
from ..names import FAINT, TIE
from ..special.elementary import at_least, at_most
from .record import Supply, Workshop
from .supply import most_cores

NEGLIGIBLE = 1e-30  # So few cores count as none.


@inline
def supplies_any(shop: Workshop, supply: Supply, has_outlets: bool, i: int) -> bool:
    """Whether some cores pay just above this reading, even if too few for a float to tell."""
    is_smooth = (supply.grading.wear_below[i] == -math.inf) & (supply.grading.wear_above[i] == math.inf)
    # With outlets, the floor already allows for the least wear.
    reaches_wear = has_outlets | (supply.cutoff[i] >= shop.wear.lowest[i])
    return is_smooth & reaches_wear & (shop.floor.has_cores[i] > 0) & (shop.costs.supply[i] > 0)


@inline
def count_curves(
    shop: Workshop, supply: Supply, surplus: float, offered: float, wants: tuple[bool, bool], i: int
) -> tuple[int, int]:
    """Count how many of two curves have underflowed, and how many have underflowed or are not flat.

    The curves are the acquisition rate and the remanufactured share. `wants` says whether an order has come
    at all, and whether it is large enough for a float.
    """
    grading, response = supply.grading, supply.response
    share = grading.share[i]
    gain = surplus + shop.floor.over_scrap[i]
    trades = wants[0] & supplies_any(shop, supply, shop.has.outlets != 0, i)
    rate_underflows = response.effort[i] < FAINT * at_least(shop.costs.effort_scale[i], 1.0)
    rate_underflows &= trades | ((supply.core_value[i] > 0) & wants[1])
    rate_underflows &= most_cores(shop, i) * shop.reach.faint_rate[i] > NEGLIGIBLE
    share_underflows = (at_most(supply.cutoff[i], gain) < FAINT) & (grading.share_slope[i] > TIE * share)
    share_underflows &= (offered > NEGLIGIBLE) & (shop.outlets.low.wear[i] <= 0) & (grading.rejected[i] > TIE)

    # A curve moves if its elasticity in the surplus exceeds the tolerance for ties.
    rate_moves = rate_underflows | (response.rate_slope[i] * share * surplus > TIE)
    share_moves = (
        share_underflows | (grading.share_slope[i] * surplus > TIE * share * gain) | (trades & (share == 0))
    )
    return int(rate_underflows) + int(share_underflows), int(rate_moves) + int(share_moves)
