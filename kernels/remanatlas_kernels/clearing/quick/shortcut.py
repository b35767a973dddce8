"""A start without neighbours: Halley's method in the quantity, with no bracket.

A step needs the chance of a sale, which is far cheaper than a quantile, and keeps no books. The steps set
the odds of the first trial, which must then prove itself like any other.

docs/architecture.md describes it under "The solvers".
"""

import math

from ...desk.demand import Chance
from ...desk.order import ask, read_order
from ...desk.record import Desk
from ...machine.intrinsics import call, choose, fused
from ...machine.jit import inline
from ...machine.lanes import all_found, update
from ...special.elementary import at_least, at_most, clip, rough_log
from ...workshop.record import Workshop
from ..market import Curves, Scale
from .record import TOP, Newton, odds_at, place_trial

MAX_STEPS, HASTY_STEPS = 10, 3
ROUGH_STEPS = 4  # Where `chance` is only rough, or a staircase keeps the steps from settling.


def start(
    shop: Workshop,
    desk: Desk,
    scale: Scale,
    is_discretised: int,
    curves: Curves,
    chance: Chance,
    newton: Newton,
    count: int,
) -> None:
    """Set the odds of the first trial, from a few steps in the quantity q.

    Each step prices q by its chance of a sale, and reads supply at that price. Unless the model
    `is_discretised`, this also reads both curves at the first trial.
    """
    # Newton's rows are free until the first trial, and serve as scratch.
    offered = newton.proposal
    for i in range(count):
        curves.trial.active[i], curves.surplus[i], newton.bracket.low[i] = 1.0, scale.ceiling[i], 0.0
    call(shop.stages.read_supply, shop, curves.surplus, curves.trial.active, 0, curves.supply, count)
    for i in range(count):
        offered[i] = at_most(curves.supply.quantity[i], desk.extent.typical[i])
    steps, hasty_steps = (ROUGH_STEPS, ROUGH_STEPS) if is_discretised else (MAX_STEPS, HASTY_STEPS)
    for attempt in range(steps):
        call(desk.stages.chance, desk.demand, offered, int(attempt < hasty_steps), chance, count)
        for i in range(count):
            unit_worth = fused(desk.span[i], chance.tail[i], -scale.over_salvage[i])
            curves.surplus[i] = clip(unit_worth, 0.0, scale.ceiling[i])
        call(shop.stages.read_supply, shop, curves.surplus, curves.trial.active, 0, curves.supply, count)
        step(shop, desk, curves, chance, newton, count)
        if attempt >= hasty_steps and not hold_the_settled(curves, chance, newton, count):
            break
    for i in range(count):
        # The last step in q is carried over to the surplus, along the tangent.
        surplus_fall = newton.growth[i] * newton.step[i]
        s = curves.surplus[i]
        s, headroom = s - clip(surplus_fall, -s, s / 2), desk.span[i] * chance.head[i]
        odds = choose(s > 0, odds_at(s, headroom + clip(surplus_fall, -headroom / 2, headroom)), 1.0)
        newton.odds[i] = choose(offered[i] > 0, odds, TOP)
    if not is_discretised:
        place_trial(scale, newton, curves, count)
        call(shop.stages.read_supply, shop, curves.surplus, curves.trial.active, 0, curves.supply, count)
        read_order_nearby(desk, scale, chance, newton, curves, count)
        newton.is_read = 1


@inline
def read_order_nearby(
    desk: Desk, scale: Scale, chance: Chance, newton: Newton, curves: Curves, count: int
) -> None:
    """Read the order at the first trial: off the last step's tangent if the lane settled, or else in full.

    After so small a step, the tangent of the last chance is exact. At the top it is on the right side.
    """
    trial = curves.trial
    order = curves.order
    # Two of Newton's rows serve as scratch.
    on_tangent = newton.rise
    slope = newton.fall
    for i in range(count):
        ask(desk, curves.surplus[i] + scale.over_salvage[i], curves.headroom[i], trial, i)
        by_head = chance.head[i] < chance.tail[i]
        extra_chance = choose(by_head, trial.head[i] - chance.head[i], chance.tail[i] - trial.tail[i])
        slope[i] = 1 / chance.density[i]
        on_tangent[i] = choose(newton.proof[i] > 0, newton.proposal[i] + extra_chance * slope[i], math.nan)
    if not all_found(on_tangent, count):
        read_order(desk, trial, order, count)
    for i in range(count):
        update(order.wanted, i, not math.isnan(on_tangent[i]), on_tangent[i])
        update(order.slope, i, not math.isnan(on_tangent[i]), slope[i])


@inline
def step(shop: Workshop, desk: Desk, curves: Curves, chance: Chance, newton: Newton, count: int) -> None:
    """Take Halley's step in q towards log(supply / q) = 0. `newton.proposal` holds q.

    It leaves the relative step in `newton.step`. The bracket keeps the last q at which anything was made.
    """
    offered = newton.proposal
    supply = curves.supply
    for i in range(count):
        q = offered[i]
        s = curves.surplus[i]
        share = supply.grading.share[i]
        # For a relative step in q: the fall of the surplus, and the relative fall of supply.
        surplus_fall = newton.growth[i] = desk.span[i] * chance.density[i] * q
        gain = (s + shop.floor.over_scrap[i]) * share
        per_both = surplus_fall / (s * gain)
        newton.fall[i] = per_both * gain
        by_share = per_both * s * supply.grading.share_slope[i]
        newton.rise[i] = fused(surplus_fall * share, supply.response.rate_slope[i], by_share)
        newton.step[i] = rough_log(supply.quantity[i], q)
    for i in range(count):
        q = offered[i]
        residual = newton.step[i]
        supply_fall = newton.rise[i]
        is_supplied = supply.quantity[i] > 0
        square = (1 + supply_fall) ** 2
        curving = fused(supply_fall, newton.fall[i] + chance.density_slope[i], -1.0)
        # Halley's correction may at most halve or double Newton's step.
        change = (
            residual * (1 + supply_fall) / clip(fused(residual / 2, curving, square), square / 2, 2 * square)
        )
        newton.step[i] = choose(is_supplied, change, 0.0)
        # Where nothing is worth making, go halfway back.
        low = newton.bracket.low[i] = choose(is_supplied, q, newton.bracket.low[i] + 0.0)
        offered[i] = choose(is_supplied, q * at_least(1 + change, 0.1), (q + low) / 2)


@inline
def hold_the_settled(curves: Curves, chance: Chance, newton: Newton, count: int) -> int:
    """Mark the settled lanes in `newton.proof`, and return how many others go on.

    A settled lane takes back its last step, so that it does not depend on how long the others take.
    """
    going = 0
    for i in range(count):
        # What is left of the error is about the square of the step.
        error = newton.step[i] ** 2 * (1 + newton.fall[i] + abs(chance.density_slope[i]))
        settled = (newton.proposal[i] == 0) | ((curves.supply.quantity[i] > 0) & (error < 4e-15))
        update(newton.proposal, i, settled, newton.bracket.low[i])
        newton.proof[i] = settled
        going += not settled
    return going
