"""A quick first try for smooth demand: Halley's method in the quantity, with no bracket.

A step needs the chance of a sale, which is far cheaper than a quantile, and keeps no books. Nothing here
is trusted: the market proves each root, and leaves the lanes that fail to the safeguarded search.
"""

from ..machine.intrinsics import call
from ..machine.jit import helper
from ..machine.lanes import Lanes
from ..special.elementary import at_least, at_most, clip, rough_log
from .curves import evaluate_supply, supplied, value_range

MAX_STEPS = 12


@helper
def try_root(lanes: Lanes, count: int) -> None:
    """Set `root`, and leave `active` the lanes that did not converge."""
    for i in range(count):
        lanes.active[i], lanes.surplus[i], lanes.low[i] = 1.0, lanes.ceiling[i], 0.0
        lanes.root[i] = lanes.ceiling[i]
    evaluate_supply(lanes, count)
    for i in range(count):
        lanes.offered[i] = at_most(supplied(lanes, i), lanes.typical[i])
    for _ in range(MAX_STEPS):
        call(lanes.chance_demand, lanes, count)
        for i in range(count):
            value = lanes.salvage_surplus[i] + value_range(lanes, i) * lanes.tail[i]
            lanes.surplus[i] = clip(value, lanes.floor[i], lanes.ceiling[i])
        evaluate_supply(lanes, count)
        for i in range(count):
            lanes.residual[i] = rough_log(supplied(lanes, i), lanes.offered[i])
        if not step(lanes, count):
            break


@helper
def step(lanes: Lanes, count: int) -> int:
    """Move each active lane towards log(supply / q) = 0. Returns how many go on."""
    going = 0
    for i in range(count):
        q, s, share = lanes.offered[i], lanes.surplus[i], lanes.share[i]
        per = 1 / (s * share)
        # For a relative step in q: the relative fall of the surplus, and that of supply.
        fall = value_range(lanes, i) * lanes.density[i] * q * share * per
        drop = fall * (lanes.rate_slope[i] * share * s + lanes.share_slope[i] * s * per)
        residual, square = lanes.residual[i], (1 + drop) ** 2
        curving = drop * (fall + lanes.density_slope[i]) - 1
        change = residual * (1 + drop) / clip(square + residual * curving / 2, square / 2, 2 * square)
        # What is left of the error is about the square of the step.
        size, sells = abs(change), supplied(lanes, i) > 0
        converged = (sells & (size < 1e-4) & (size * size * fall * (fall + 10) < 3e-15)) | (q == 0)
        active = lanes.active[i] > 0
        root = clip(s - s * change * fall, lanes.floor[i], lanes.ceiling[i])
        lanes.root[i] = root if active & (q > 0) else lanes.root[i]
        # Where nothing is worth making, go halfway back to the last quantity at which something was.
        last = lanes.low[i] = q if sells else lanes.low[i]
        lanes.offered[i] = q * at_least(1 + change, 0.1) if sells else (q + last) / 2
        lanes.active[i] = 1.0 if active & (not converged) else 0.0
        going += active & (not converged)
    return going
