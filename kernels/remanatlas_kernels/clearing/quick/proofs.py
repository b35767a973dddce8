"""The stopping test: the best quantity lies between supply(w) and order(w), so it is proved once they agree.

The bounds are well within the 1e-12 by which two starts may differ, and leave every tie to the search.

docs/architecture.md describes it under "The solvers".
"""

from ...desk.record import Desk
from ...machine.intrinsics import choose
from ...machine.jit import inline
from ...machine.lanes import update
from ...names import IDLE, TIE, UNSOLVED
from ...special.elementary import at_least, at_most, is_near_tie, reaches
from ...workshop.making import read_at
from ...workshop.record import Made, Workshop
from ...workshop.supply import leaves_the_lowest_offer, rise_of
from ..accounts import has_its_digits
from ..market import Books, Curves, Scale
from .record import CORES_ENTER, CURVES_MEET, GRADE_ENTERS, ORDER_JUMPS, TOP, Newton

SURPLUS_ERROR, QUANTITY_ERROR = 2e-14, 1e-13
NOISE, BLUR = 4e-16, 1e-15  # What rounding does to one reading, and to the roots of both solvers together.
STEEP = 20.0  # The most that a plan may magnify an error in the surplus.
CLEAR = 1e-9  # A relative distance that is surely no tie.
FAINT = 1e-100


@inline
def read_slopes(shop: Workshop, desk: Desk, curves: Curves, newton: Newton, count: int) -> None:
    """Set `rise`, d log supply / d log surplus, and `fall`, -d order / d log surplus, at the trial."""
    is_sloped = not desk.has.steps
    for i in range(count):
        s, supply = curves.surplus[i], curves.supply
        newton.rise[i] = choose(supply.grading.share[i] > 0, s * rise_of(shop, supply, i, s), 0.0)
        newton.fall[i] = choose(is_sloped, s * curves.order.slope[i] * desk.per_span[i], 0.0)


@inline
def count_going(curves: Curves, newton: Newton, count: int) -> int:
    """Retire the lanes that are proved or hopeless, and return how many go on."""
    going = 0
    for i in range(count):
        supplied = curves.supply.quantity[i]
        wanted = curves.order.wanted[i]
        rise = newton.rise[i]
        gap = abs(supplied - wanted)
        slope = rise * supplied + newton.fall[i]
        # The gap bounds the error in the quantity. Over the slopes, it gives those in all that follows.
        meet = (
            gap * at_least(rise * (SURPLUS_ERROR / QUANTITY_ERROR), 1.0) + NOISE * supplied
            < SURPLUS_ERROR * slope
        )
        meet &= gap < 5 * QUANTITY_ERROR * supplied
        # If supply falls short even at the ceiling, the root is there, where the order drops to nothing.
        at_top = (newton.odds[i] == TOP) & (supplied <= at_least(wanted * (1 - CLEAR), 0.0))
        # More trials cannot help where the gap is mere rounding, or two flat curves all but tie.
        hopeless = (gap < NOISE * rise * supplied) | ((gap < CLEAR * wanted) & (slope == 0))
        active = curves.trial.active[i] > 0
        update(newton.proof, i, active & (meet | at_top), choose(meet, CURVES_MEET, ORDER_JUMPS))
        goes_on = active & (newton.proof[i] == 0) & (not hopeless)
        curves.trial.active[i] = goes_on
        going += goes_on
    return going


@inline
def read_plan(shop: Workshop, curves: Curves, newton: Newton, books: Books, count: int) -> None:
    """Enter the last trial in the `books` as the root, with the workshop's plan there.

    The quantity is the order where a grade is used in part, or where supply meets a flat order. Otherwise it
    is the supply.
    """
    for i in range(count):
        in_part = newton.proof[i] == GRADE_ENTERS
        by_order = in_part | ((newton.proof[i] == CURVES_MEET) & (newton.fall[i] == 0))
        offered = choose(by_order, curves.order.wanted[i], curves.supply.quantity[i])
        read_at(shop, curves.supply, offered, in_part, books.made, i)
        books.root.surplus[i], books.root.core_value[i] = curves.surplus[i], curves.supply.core_value[i]


@inline
def leave_doubtful(
    shop: Workshop, desk: Desk, scale: Scale, curves: Curves, newton: Newton, books: Books, count: int
) -> None:
    """Mark as UNSOLVED, for the search, each lane that is unproved, near a tie or short of digits."""
    made, scenario = books.made, books.plan.scenario
    has_a_curve = shop.has.fixed_price == 0
    for i in range(count):
        doubtful = (newton.proof[i] == 0) | is_tied(desk, scale, curves, newton, made, i)
        doubtful |= is_steep(shop, desk, scale, curves, newton, made, i)
        update(scenario, i, doubtful | is_faint(curves, made, scenario[i], has_a_curve, i), UNSOLVED)
    if shop.has.bounds:
        for i in range(count):
            update(scenario, i, leaves_the_lowest_offer(shop, curves.supply, i), UNSOLVED)
    if shop.has.outlets:
        for i in range(count):
            update(
                scenario, i, (made.is_delicate[i] > 0) | (not has_its_digits(shop, desk, made, i)), UNSOLVED
            )


@inline
def is_tied(desk: Desk, scale: Scale, curves: Curves, newton: Newton, made: Made, i: int) -> bool:
    """Whether a limit all but binds, a grade all but enters, or both curves jump."""
    grading = curves.supply.grading
    order = curves.order
    cutoff = curves.supply.cutoff[i]
    tail = curves.trial.tail[i]
    at_grade = at_most(cutoff - grading.wear_below[i], grading.wear_above[i] - cutoff) <= CLEAR * cutoff
    at_step = at_most(tail - order.tail_below[i], order.tail_above[i] - tail) <= CLEAR * tail
    at_end = at_most(curves.surplus[i], curves.headroom[i]) <= CLEAR * scale.ceiling[i]
    marginal = newton.proof[i] == GRADE_ENTERS
    near_limit = is_near_tie(made.rejected[i]) | is_near_tie(1 - curves.supply.response.rate[i])
    near_limit |= (
        (made.rejected[i] > 0) & (made.rejected[i] < TIE) & reaches(curves.supply.response.rate[i], 1.0)
    )
    near_limit |= (made.offered[i] > desk.terms.capacity[i] * (1 - CLEAR)) & (newton.fall[i] > 0)
    supply_jumps = marginal | (newton.proof[i] == CORES_ENTER)
    return near_limit | (at_grade != marginal) | (supply_jumps & (at_step | at_end))


@inline
def is_steep(
    shop: Workshop, desk: Desk, scale: Scale, curves: Curves, newton: Newton, made: Made, i: int
) -> bool:
    """Whether the last digits of the root, here or in the search, show in the plan."""
    s = curves.surplus[i]
    reman_rate = made.reman_rate[i]
    offered = made.offered[i]
    meet = newton.proof[i] == CURVES_MEET
    gap = abs(curves.supply.quantity[i] - curves.order.wanted[i])
    tail_error = BLUR * scale.over_salvage[i] * desk.per_span[i]
    error_if_met = (gap + choose(newton.fall[i] > 0, tail_error * curves.order.slope[i], 0.0)) / (
        newton.rise[i] * offered + newton.fall[i]
    )
    # This error is relative to the surplus.
    surplus_error = BLUR + choose(meet, error_if_met, choose(newton.odds[i] == TOP, 0.0, 2 * BLUR))
    # So near the ceiling, the search may take the ceiling itself for the root.
    surplus_error += choose((newton.odds[i] > 1e12) & (newton.odds[i] < 1e15), SURPLUS_ERROR, 0.0)
    core_value_error = (surplus_error * s + BLUR * shop.floor.over_scrap[i]) * reman_rate
    shows_in_effort = (curves.supply.response.rate_slope[i] > 0) & (
        core_value_error > 2 * QUANTITY_ERROR * curves.supply.core_value[i]
    )
    shows_in_supply = surplus_error * (1 + newton.rise[i]) > 2 * QUANTITY_ERROR
    whole_grade_spend = (
        shop.costs.reman_cost[i] * made.threshold[i] * made.acquired[i] * curves.supply.grading.share[i]
    )
    shows_in_spend = (newton.proof[i] == GRADE_ENTERS) & (whole_grade_spend > STEEP * made.reman_spend[i])
    return (shows_in_effort | shows_in_supply | shows_in_spend) & (offered > 0)


@inline
def is_faint(curves: Curves, made: Made, scenario: float, has_a_curve: bool, i: int) -> bool:
    """Whether the plan is close to underflow, or has no surplus to go by."""
    offered = made.offered[i]
    effort = choose(has_a_curve, curves.supply.response.effort[i], 1.0)  # A fixed price may well be 0.
    least = at_most(at_most(effort, offered), at_most(curves.supply.cutoff[i], curves.surplus[i]))
    idle = (scenario == IDLE) & ((curves.supply.core_value[i] == 0) | (effort > FAINT))
    return not ((least > FAINT) | idle)
