"""The break-even of cores at a fixed price: the surplus s at which a core's worth reaches that price.

    v(s) = price

Below it no core is bought, and above it all are. v is convex and rises at the rate F(t), so Newton's method
falls onto the root from above. docs/model/supply.md has this under "A fixed price".
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import Given, update
from ..special.elementary import ROUNDING, at_least, clip, difference
from .acquisition import Response
from .record import Workshop
from .supply import comes_for_its_scrap, forget, surplus_at

# Far above a root near 0, each step divides the worth by 2 or more. So this covers the range of all prices.
MAX_STEPS = 250
LAST_STEP = 1e-9  # Relative. The error that is left after it is about its square.
PAST_RANKING = 1e-100  # A surplus that is no money, but takes in all cores that cost the same.


def find_break_even(shop: Workshop, fresh: int, count: int) -> None:
    """Set `purchase.break_even`, once the floor is placed. It is -inf where the cores pay at any surplus.

    Unless `fresh`, the search starts from the break-even of the grid's previous line.
    """
    purchase = shop.purchase
    has_grades = shop.has.grades != 0
    forget(purchase.reading, fresh != 0, count)
    for i in range(count):
        start(shop, fresh != 0, i)
    for step in range(MAX_STEPS):
        call(shop.stages.read_supply, shop, purchase.trial, purchase.active, 0, purchase.reading, count)
        going = 0
        for i in range(count):
            going += advance(shop, step == 0, has_grades, i)
        if not going:
            break
    for i in range(count):
        purchase.break_even[i] = purchase.trial[i]
        # Cores that cost nothing pay as soon as one of them gains by being remanufactured.
        first_gain = past_the_first(shop, i) if shop.has.outlets else surplus_at(shop, i, shop.wear.lowest[i])
        update(purchase.break_even, i, cost_nothing_net(shop, i), first_gain)
        pays_at_the_floor = (purchase.trial[i] == 0) & (purchase.excess[i] > 0)
        update(purchase.break_even, i, comes_for_its_scrap(shop, i) | pays_at_the_floor, -math.inf)


@inline
def past_the_first(shop: Workshop, i: int) -> float:
    """With outlets: a surplus at which the cores that cost the least are surely in, despite any rounding."""
    money = abs(shop.floor.least[i]) + abs(shop.costs.scrap_value[i]) + abs(shop.outlets.first.price[i])
    rounding = 4 * ROUNDING * (money + abs(shop.outlets.second.price[i])) if shop.has.grades else 0.0
    return PAST_RANKING + rounding - shop.floor.lift[i]


@inline
def cost_nothing_net(shop: Workshop, i: int) -> bool:
    """Whether a core that is not remanufactured brings back just what it cost."""
    grading_cost = shop.costs.grading_cost[i]
    return (
        difference(shop.floor.if_scrapped[i] + grading_cost, shop.costs.effort_scale[i] + grading_cost) == 0
    )


@inline
def start(shop: Workshop, fresh: bool, i: int) -> None:
    """Set the first trial, and a surplus that is `ample`: there a core pays even if it is not graded."""
    costs, purchase = shop.costs, shop.purchase
    cost_ungraded = costs.effort_scale[i] + costs.grading_cost[i] + costs.reman_cost[i] * shop.wear.mean[i]
    ample = purchase.ample[i] = at_least(difference(cost_ungraded, shop.floor.level[i]), 0.0)
    last = purchase.trial[i]
    purchase.trial[i] = choose((not fresh) & (last > 0) & (last < ample), last, ample)
    purchase.active[i] = not (comes_for_its_scrap(shop, i) | cost_nothing_net(shop, i))
    purchase.excess[i] = 0.0


@inline
def advance(shop: Workshop, is_first: bool, has_grades: bool, i: int) -> bool:
    """Take Newton's step in a lane that is active, and return whether it needs another."""
    purchase, grading = shop.purchase, shop.purchase.reading.grading
    grading_cost = shop.costs.grading_cost[i]
    surplus = purchase.trial[i]
    worth = purchase.reading.core_value[i]
    excess = difference(worth + grading_cost, shop.costs.effort_scale[i] + grading_cost)
    # A start far below the root tells nothing, since the worth is cut off at 0 there.
    is_lost = is_first & ((worth <= 0) | (grading.share[i] == 0))
    step = choose(grading.share[i] > 0, (worth - shop.costs.effort_scale[i]) / grading.share[i], 0.0)
    moved = choose(is_lost, purchase.ample[i], clip(surplus - step, 0.0, purchase.ample[i]))
    passes_a_grade = (moved < surplus_at(shop, i, grading.wear_below[i])) | (
        moved > surplus_at(shop, i, grading.wear_above[i])
    )
    # Between two grades the worth is straight, so a step that passes neither is exact.
    is_exact = (not passes_a_grade) & (has_grades | (abs(step) <= LAST_STEP * surplus))
    # After the first, all steps go down. One that does not is only rounding.
    has_stalled = (moved == surplus) | ((not is_first) & (moved > surplus))
    active = purchase.active[i] > 0
    goes_on = active & (not has_stalled) & (is_lost | (not is_exact) | (moved == 0))
    update(purchase.trial, i, active, moved)
    update(purchase.excess, i, active, excess)
    purchase.active[i] = goes_on
    return goes_on


def buy_above_break_even(
    shop: Workshop, surplus: Given, is_lower: int, response: Response, count: int
) -> None:
    """Set the rate to 1 where cores pay, and else to 0. The lower reading leaves them out at a tie."""
    break_even = shop.purchase.break_even
    counts_a_tie = not is_lower
    for i in range(count):
        pays = (surplus[i] > break_even[i]) | (counts_a_tie & (surplus[i] == break_even[i]))
        response.rate[i] = choose(pays, 1.0, 0.0)
