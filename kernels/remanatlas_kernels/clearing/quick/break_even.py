"""What the quick solver adds for a fixed price, at whose break-even supply jumps from nothing.

No trial goes below the break-even. If the order falls within the jump there, that one trial is the proof.

docs/architecture.md describes it under "The solvers".
"""

from ...machine.intrinsics import choose
from ...machine.jit import inline
from ...machine.lanes import update
from ...special.elementary import at_least
from ...workshop.record import Workshop
from ..market import Curves, Scale
from .proofs import CLEAR
from .record import CORES_ENTER, TOP, Newton, odds_at


@inline
def is_within_reach(shop: Workshop, scale: Scale, i: int) -> bool:
    """Whether the break-even lies above the floor, and clearly below the ceiling."""
    break_even = shop.purchase.break_even[i]
    return (break_even > 0) & (break_even < scale.ceiling[i] * (1 - CLEAR))


def start(shop: Workshop, scale: Scale, has_neighbours: int, newton: Newton, count: int) -> None:
    """Aim the first trial at the break-even, unless the neighbour's root lay above its own."""
    for i in range(count):
        lay_above = (has_neighbours != 0) & (newton.proof[i] != CORES_ENTER) & (newton.odds[i] < TOP)
        update(newton.odds, i, is_within_reach(shop, scale, i) & (not lay_above), 0.0)
        update(newton.odds, i, shop.purchase.break_even[i] > scale.ceiling[i], TOP)


def raise_trial(shop: Workshop, scale: Scale, newton: Newton, curves: Curves, count: int) -> None:
    """Move each trial that lies below the break-even onto it."""
    for i in range(count):
        break_even = shop.purchase.break_even[i]
        headroom = scale.ceiling[i] - break_even
        odds = odds_at(break_even, headroom)
        is_below = is_within_reach(shop, scale, i) & (newton.odds[i] <= odds * (1 + 1e-14))
        update(newton.odds, i, is_below, odds)
        update(curves.surplus, i, is_below, break_even)
        update(curves.headroom, i, is_below, headroom)


def prove(shop: Workshop, scale: Scale, curves: Curves, newton: Newton, count: int) -> None:
    """Retire each lane whose trial is the break-even, and whose supply covers the order there.

    Near a tie it has no proof, and so is left to the search.
    """
    for i in range(count):
        break_even = shop.purchase.break_even[i]
        supplied, wanted = curves.supply.quantity[i], curves.order.wanted[i]
        active = curves.trial.active[i] > 0
        is_root = active & (curves.surplus[i] == break_even) & (supplied > wanted * (1 - CLEAR))
        ties_with_a_sale = abs(break_even - scale.ceiling[i]) <= CLEAR * scale.ceiling[i]
        is_proved = is_root & (supplied > at_least(wanted, 0.0) * (1 + CLEAR)) & (not ties_with_a_sale)
        update(newton.proof, i, is_proved, CORES_ENTER)
        update(curves.trial.active, i, is_root | ties_with_a_sale, 0.0)


def buy_for_the_order(curves: Curves, newton: Newton, count: int) -> None:
    """Where the root is the break-even, cut the last reading of supply down to the order."""
    supply = curves.supply
    for i in range(count):
        is_cut = newton.proof[i] == CORES_ENTER
        wanted = at_least(curves.order.wanted[i], 0.0)
        supply.response.rate[i] = choose(is_cut, wanted / supply.quantity[i], supply.response.rate[i] + 0.0)
        update(supply.quantity, i, is_cut, wanted)
