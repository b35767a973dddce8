"""When a trial of the quick solver proves the plan, and that plan.

The bounds are well within the 1e-12 by which two starts may differ, and leave every tie to the search.
"""

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..model.scenario import reaches
from ..names import IDLE, TIE, UNSOLVED
from ..special.elementary import at_least, at_most
from .neighbours import TOP
from .workspace import Market

# The kinds of proof.
CURVES_MEET = 1.0
ORDER_JUMPS = 2.0  # Past supply, between two adjacent trials or at the ceiling.
GRADE_ENTERS = 3.0  # And takes supply past the order.

SURPLUS_ERROR, QUANTITY_ERROR = 2e-14, 1e-13
NOISE, BLUR = 4e-16, 1e-15  # What rounding does to one reading, and to the roots of both solvers together.
STEEP, CLEAR, FAINT = 20.0, 1e-9, 1e-100


@inline
def judge(lanes: Market, count: int) -> int:
    """Set the slopes, retire the lanes that are proved or hopeless, and return how many go on."""
    newton, terms, grading, stages = lanes.newton, lanes.terms, lanes.grading, lanes.stages
    sloped = stages.meet_demand == 0
    for i in range(count):
        s, share = lanes.surplus[i], grading.share[i]
        by_share = grading.share_slope[i] / ((s + terms.over_scrap[i]) * share)
        newton.rise[i] = choose(share > 0, s * (lanes.response.rate_slope[i] * share + by_share), 0.0)
        newton.fall[i] = choose(sloped, s * lanes.order.slope[i] * terms.per_span[i], 0.0)
    call(lanes.shared.prove_jumps, lanes, count)
    going = 0
    for i in range(count):
        supplied, wanted, rise = lanes.trial.supplied[i], lanes.order.wanted[i], newton.rise[i]
        gap, slope = abs(supplied - wanted), rise * supplied + newton.fall[i]
        # The gap bounds the error in the quantity. Over the slopes, it gives those in all that follows.
        meet = (
            gap * at_least(rise * (SURPLUS_ERROR / QUANTITY_ERROR), 1.0) + NOISE * supplied
            < SURPLUS_ERROR * slope
        )
        meet &= gap < 5 * QUANTITY_ERROR * supplied
        at_top = (newton.odds[i] == TOP) & (supplied <= at_least(wanted * (1 - CLEAR), 0.0))
        hopeless = (gap < NOISE * rise * supplied) | ((gap < CLEAR * wanted) & (slope == 0))
        active = lanes.trial.active[i] > 0
        update(newton.proof, i, active & (meet | at_top), choose(meet, CURVES_MEET, ORDER_JUMPS))
        goes_on = active & (newton.proof[i] == 0) & (not hopeless)
        lanes.trial.active[i] = goes_on
        going += goes_on
    return going


@inline
def is_near_tie(slack: float) -> bool:
    return (slack > TIE / 2) & (slack < 2 * TIE)


@inline
def read_plan(lanes: Market, count: int) -> None:
    case, grading, response, plan, newton = (
        lanes.case,
        lanes.grading,
        lanes.response,
        lanes.plan,
        lanes.newton,
    )
    for i in range(count):
        proof, cutoff, marginal = newton.proof[i], lanes.cutoff[i], newton.proof[i] == GRADE_ENTERS
        by_order = marginal | ((proof == CURVES_MEET) & (newton.fall[i] == 0))
        offered, cores = (
            choose(by_order, lanes.order.wanted[i], lanes.trial.supplied[i]),
            case.supply[i] * response.rate[i],
        )
        acquired = choose(reaches(offered, cores), offered, cores)
        reman_rate = choose(acquired > 0, offered / acquired, 0.0)
        is_ahead = grading.wear_above[i] - cutoff < cutoff - grading.wear_below[i]
        worst = choose(marginal & is_ahead, grading.wear_above[i], grading.worst[i])
        wear = grading.wear_sum[i] + choose(marginal, worst * (reman_rate - grading.share[i]), 0.0)
        plan.offered[i], plan.acquired[i], plan.effort[i] = offered, acquired, response.effort[i]
        plan.acquisition_rate[i], plan.reman_rate[i] = response.rate[i], reman_rate
        plan.threshold[i] = choose(offered > 0, worst, 0.0)
        plan.reman_spend[i] = case.base_cost[i] * offered + case.reman_cost[i] * cores * wear
        lanes.root[i], lanes.scrapped[i] = (
            lanes.surplus[i],
            choose(marginal, 1 - reman_rate, grading.rejected[i]),
        )
    call(lanes.shared.read_money, lanes, count)
    for i in range(count):
        update(plan.scenario, i, is_doubtful(lanes, i), UNSOLVED)


@inline
def is_doubtful(lanes: Market, i: int) -> bool:
    return (lanes.newton.proof[i] == 0) | is_tied(lanes, i) | is_steep(lanes, i) | is_faint(lanes, i)


@inline
def is_tied(lanes: Market, i: int) -> bool:
    """Whether a limit all but binds, a grade all but enters, or both curves jump."""
    grading, order, cutoff, tail = lanes.grading, lanes.order, lanes.cutoff[i], lanes.trial.tail[i]
    at_grade = at_most(cutoff - grading.wear_below[i], grading.wear_above[i] - cutoff) <= CLEAR * cutoff
    at_step = at_most(tail - order.tail_below[i], order.tail_above[i] - tail) <= CLEAR * tail
    at_end = at_most(lanes.surplus[i], lanes.room[i]) <= CLEAR * lanes.terms.ceiling[i]
    marginal = lanes.newton.proof[i] == GRADE_ENTERS
    near_limit = is_near_tie(lanes.scrapped[i]) | is_near_tie(1 - lanes.response.rate[i])
    near_limit |= (lanes.scrapped[i] > 0) & (lanes.scrapped[i] < TIE) & reaches(lanes.response.rate[i], 1.0)
    near_limit |= (lanes.plan.offered[i] > lanes.case.capacity[i] * (1 - CLEAR)) & (lanes.newton.fall[i] > 0)
    return near_limit | (at_grade != marginal) | (marginal & (at_step | at_end))


@inline
def is_steep(lanes: Market, i: int) -> bool:
    """Whether the last digits of the root, here or in the search, show in the plan."""
    newton, terms, s, taken = lanes.newton, lanes.terms, lanes.surplus[i], lanes.plan.reman_rate[i]
    offered, meet = lanes.plan.offered[i], newton.proof[i] == CURVES_MEET
    gap, blur = (
        abs(lanes.trial.supplied[i] - lanes.order.wanted[i]),
        BLUR * terms.over_salvage[i] * terms.per_span[i],
    )
    on_slopes = (gap + choose(newton.fall[i] > 0, blur * lanes.order.slope[i], 0.0)) / (
        newton.rise[i] * offered + newton.fall[i]
    )
    error = BLUR + choose(meet, on_slopes, choose(newton.odds[i] == TOP, 0.0, 2 * BLUR))
    error += choose((newton.odds[i] > 1e12) & (newton.odds[i] < 1e15), SURPLUS_ERROR, 0.0)  # The search's.
    moves_value = (error * s + BLUR * terms.over_scrap[i]) * taken
    in_effort = (lanes.response.rate_slope[i] > 0) & (moves_value > 2 * QUANTITY_ERROR * lanes.core_value[i])
    in_supply = error * (1 + newton.rise[i]) > 2 * QUANTITY_ERROR
    whole_grade = (
        lanes.case.reman_cost[i] * lanes.plan.threshold[i] * lanes.plan.acquired[i] * lanes.grading.share[i]
    )
    in_spend = (newton.proof[i] == GRADE_ENTERS) & (whole_grade > STEEP * lanes.plan.reman_spend[i])
    return (in_effort | in_supply | in_spend) & (offered > 0)


@inline
def is_faint(lanes: Market, i: int) -> bool:
    """Whether the plan is close to underflow, or has no surplus to go by."""
    effort, offered = lanes.response.effort[i], lanes.plan.offered[i]
    least = at_most(at_most(effort, offered), at_most(lanes.cutoff[i], lanes.surplus[i]))
    idle = (lanes.plan.scenario[i] == IDLE) & ((lanes.core_value[i] == 0) | (effort > FAINT))
    return not ((least > FAINT) | idle)
