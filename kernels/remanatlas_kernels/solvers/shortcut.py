"""A quick first try for smooth demand: Halley's method in the quantity, with no bracket.

A step needs the chance of a sale, which is far cheaper than a quantile, and keeps no books. Nothing here
is trusted: the market proves each root, and leaves the lanes that fail to the safeguarded search.
"""

from ..machine.intrinsics import call
from ..machine.jit import helper
from ..special.elementary import at_least, at_most, clip, rough_log
from .curves import evaluate_supply, supplied
from .workspace import Market

MAX_STEPS = 12


@helper
def try_root(lanes: Market, count: int) -> None:
    """Set `root`, and leave `active` the lanes that did not converge."""
    terms, search, plan = lanes.terms, lanes.search, lanes.plan
    for i in range(count):
        lanes.trial.active[i], lanes.surplus[i], search.low[i] = 1.0, terms.ceiling[i], 0.0
        search.root[i] = terms.ceiling[i]
    evaluate_supply(lanes, count, 1.0)
    for i in range(count):
        plan.offered[i] = at_most(supplied(lanes, i), terms.extent.typical[i])
    for _ in range(MAX_STEPS):
        call(lanes.stages.chance_demand, lanes.demand, plan.offered, lanes.trial.active, lanes.chance, count)
        for i in range(count):
            value = terms.span[i] * lanes.chance.tail[i] - terms.over_salvage[i]
            lanes.surplus[i] = clip(value, 0.0, terms.ceiling[i])
        evaluate_supply(lanes, count, 1.0)
        for i in range(count):
            search.residual[i] = rough_log(supplied(lanes, i), plan.offered[i])
        if not step(lanes, count):
            break


@helper
def step(lanes: Market, count: int) -> int:
    """Move each active lane towards log(supply / q) = 0. Returns how many go on."""
    search = lanes.search
    going = 0
    for i in range(count):
        q, s, share = lanes.plan.offered[i], lanes.surplus[i], lanes.grading.share[i]
        # For a relative step in q: the relative fall of the surplus, and that of supply.
        fall = lanes.terms.span[i] * lanes.chance.density[i] * q / s
        per = 1 / ((s + lanes.terms.over_scrap[i]) * share)
        drop = fall * (lanes.response.rate_slope[i] * share * s + lanes.grading.share_slope[i] * s * per)
        residual, square = search.residual[i], (1 + drop) ** 2
        curving = drop * (fall + lanes.chance.density_slope[i]) - 1
        change = residual * (1 + drop) / clip(square + residual * curving / 2, square / 2, 2 * square)
        # What is left of the error is about the square of the step.
        size, sells = abs(change), supplied(lanes, i) > 0
        converged = (sells & (size < 1e-4) & (size * size * fall * (fall + 10) < 3e-15)) | (
            (q == 0) & (lanes.terms.if_scrapped[i] < 0)
        )
        active = lanes.trial.active[i] > 0
        root = clip(s - s * change * fall, 0.0, lanes.terms.ceiling[i])
        search.root[i] = root if active & (q > 0) else search.root[i]
        # Where nothing is worth making, go halfway back to the last quantity at which something was.
        last = search.low[i] = q if sells else search.low[i]
        lanes.plan.offered[i] = q * at_least(1 + change, 0.1) if sells else (q + last) / 2
        lanes.trial.active[i] = 1.0 if active & (not converged) else 0.0
        going += active & (not converged)
    return going
