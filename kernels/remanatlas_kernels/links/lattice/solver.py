"""Adaptive refinement: solve the Bellman equation on ever finer lattices, until the errors pass.

The error in profit follows from the curvature where the offers fall. That in quantities follows from how
much they moved since the lattice before. A case's answer depends on no other case.

docs/reference/limits.md states the bounds under "Accuracy".
"""

import math

from ...machine.intrinsics import STRIP, call
from ...machine.jit import helper, inline
from ...machine.pointers import shifted
from ...special.elementary import at_least, at_most, clip, ratio
from ..period import Flows, Terms
from .record import Period, Work

# Relative to the takings, and to mean demand. Both leave room for the other sources of error.
PROFIT_ERROR, QUANTITY_ERROR = 7e-5, 3e-3
ROUGH, FINE = 5e-2, 3e-3  # How closely a steady state is settled, on the first lattices and on the others.
# Of the cost curve. Its errors cancel in a long-run mean, but not in one period's quantity.
COST_IN_THE_LONG_RUN, COST_IN_A_HORIZON = 4e-5, 1e-6
MAX_PASSES = 80
SNAP = 1e-5  # In mean demands. A mean quantity this close to a limit lies on it.
NARROWEST, WIDEST = 1e-7, 2000  # Of a lattice, in mean demands.
FREQUENT_SPILL = 5e-3  # The chance of an offer beyond the lattice.


def solve(work: Work, periods: Period, count: int) -> None:
    """Fill in the flows and means of `count` cases, whose periods lie one after another."""
    for case in range(count):
        case_periods = shifted(periods, case * work.length)
        start(work, case_periods)
        is_solved = refine(work, case_periods)
        if work.serve_openings:
            if is_solved:
                call(work.serve_openings, work, case_periods, work.openings)
            continue
        if is_solved and work.add_details:
            call(work.add_details, work, case_periods, work.sources, work.details)
        balance(work, case_periods)
        for t in range(work.length):
            shifted(case_periods, t).flows.is_solved = is_solved and not work.has_failed


@helper
def start(work: Work, periods: Period) -> None:
    """Begin a case: set its scales and tolerances, and each period's cost curve and first lattice width."""
    total_demand = takings = dearest = largest_price = width = most_units = 0.0
    for t in range(work.length):
        terms, spread = shifted(periods, t).terms, shifted(periods, t).demand.spread
        total_demand = total_demand + terms.mean
        takings = takings + terms.mean * terms.price
        dearest = max(dearest, terms.top)
        largest_price = max(largest_price, terms.price, abs(terms.salvage))
        most_units = max(most_units, terms.most + terms.opening)
        width = max(width, 2 * spread + terms.opening + at_least(terms.least - terms.mean, 0.0))
    # Without demand or without a price, other sizes stand in as the scales.
    work.usual_demand = (
        total_demand / work.length if total_demand > 0 else most_units if most_units > 0 else 1.0
    )
    work.usual_price = (
        takings / total_demand if takings > 0 else 1e-3 * dearest if dearest > 0 else largest_price
    )
    work.nudge = 1e-9 * work.usual_price + 1e-15 * dearest
    work.cost_tolerance = COST_IN_THE_LONG_RUN if work.is_steady else COST_IN_A_HORIZON
    work.has_failed = work.rule_points = work.closing_size = first_point = 0
    work.closing[0], work.closing_step = 1.0, 0.0
    for t in range(work.length):
        period = shifted(periods, t)
        period.first_point, period.earlier_step = first_point, math.inf
        period.ceiling = 0.0
        period.width = width if work.is_steady else at_least(width, work.usual_demand)
        call(work.trace_cost, work, period, dearest)
        first_point += period.points


@helper
def refine(work: Work, periods: Period) -> bool:
    """Solve on wider and finer lattices until the errors pass, and return whether they did.

    An excess is an estimated error over its tolerance, so it passes at 1 or less. Openings have lattices of
    their own, and need only the width of the long run from here.
    """
    work.size = STRIP
    may_shrink = True
    has_shrunk = False
    agreements = 0
    # Where results jump about as the lattice changes, two lattices can agree by chance.
    agreements_needed = 1 if work.is_steady and not periods.demand.is_discrete else 2
    for _ in range(MAX_PASSES):
        lay_out(work, periods)
        call(work.go_back, work, periods)
        call(work.go_forward, work, periods)
        if work.has_failed:
            return False
        takings, excess = excess_in_profit(work, periods)
        if widen(work, periods, takings):
            may_shrink = not has_shrunk
            if not keep_up(work, periods):
                return False
            continue
        if work.serve_openings:
            return True
        quantity_excess = excess_in_quantities(work, periods, takings)
        is_blurred = excess > 1
        excess = max(excess, excess_at_jumps(work, periods))
        agreements = agreements + 1 if quantity_excess <= 1 else 0
        if excess <= 1 and agreements >= (agreements_needed if work.size < work.most_size else 1):
            return True
        if work.size == work.most_size:
            periods.needs_more_cells = 1
            return False
        has_shrunk = may_shrink
        work.size = next_size(work, excess, quantity_excess, shrink(work, periods, may_shrink, is_blurred))
    return False


@inline
def keep_up(work: Work, periods: Period) -> bool:
    """Add cells to keep up with wider lattices. Returns False if one has grown too wide to solve.

    Steps that dwarf demand blur the stock, which would ask for ever more width.
    """
    relative_width = 0.0
    for t in range(work.length):
        period = shifted(periods, t)
        relative_width = max(
            relative_width,
            period.width / max(period.demand.spread, work.usual_demand, periods.terms.opening / 8),
        )
    work.size = max(work.size, min(int(at_most(relative_width, WIDEST) * 4 / STRIP) * STRIP, work.most_size))
    return relative_width < WIDEST


@inline
def next_size(work: Work, excess: float, moved: float, gain: float) -> int:
    """The number of cells of the next lattice, in whole strips.

    `excess` and `moved` are the errors in profit and in quantities over their tolerances, and `moved` is
    infinite if unknown. The error in profit falls with the square of the step. A narrower lattice brings its
    `gain` free.
    """
    finer = 1.05 * math.sqrt(excess)
    if work.size == STRIP:  # Two good lattices are needed, and the first is cheap if it stops short.
        finer = clip(finer / 2.5, 2.0, 6.0)
    elif moved < math.inf:
        finer = clip(max(finer, at_most(1.2 * math.sqrt(moved), 3.0)), 1.5, 10.0)
    else:
        finer, gain = 2.0, 1.0
    size = max(math.ceil(work.size * finer / gain / STRIP), 2) * STRIP
    return size if 1.4 * size < work.most_size else work.most_size


@inline
def lay_out(work: Work, periods: Period) -> None:
    """Set each period's `step` from its width, and the `precision` to which a steady state is settled.

    Where a step is finer than the grain of demand, a whole number of steps make a grain.
    """
    widest = work.usual_demand
    for t in range(work.length):
        period = shifted(periods, t)
        step = (
            at_least(period.width, NARROWEST * at_most(work.usual_demand, 1e3 * period.terms.most))
            / work.size
        )
        step = step if step > 0 else work.usual_demand / work.size
        steps_per_grain = (
            math.floor(period.demand.grain / step * (1 + 1e-12)) if period.demand.grain < 1e9 * step else 0
        )
        period.step = period.demand.grain / steps_per_grain if steps_per_grain else step
        period.is_aligned = steps_per_grain > 0
        widest = max(widest, period.step * work.size)
    work.precision = ROUGH if work.size == STRIP else FINE * at_most(4 * work.usual_demand / widest, 1.0)
    # A profit that the rule does not make greatest is more delicate.
    work.precision *= 0.02 if work.serve_openings else 0.15 if periods.terms.discount < 1 else 1.0


@inline
def takings_in(work: Work, terms: Terms, flows: Flows, cost: float) -> tuple[float, float]:
    """The takings by which a period's error in profit is judged, and that profit, less a constant."""
    # Nothing carried costs nothing, even at an infinite holding cost.
    holding = terms.holding * flows.carried if flows.carried > 0 else 0.0
    takings = terms.price * flows.sales + at_least(terms.salvage, 0.0) * flows.salvaged
    # Without a price there are no takings to go by.
    spend = abs(cost) + holding + at_least(-terms.salvage, 0.0) * flows.salvaged
    spend += (terms.top - terms.price) * (abs(terms.mean - flows.sales) + 0.01 * terms.mean)
    takings = at_least(takings, 0.01 * spend) + 1e-7 * work.usual_price * work.usual_demand + 1e-250
    return takings, terms.top * flows.sales + terms.salvage * flows.salvaged - (holding + cost)


@inline
def change_in(flows: Flows, earlier: Flows) -> float:
    """The greatest change in any quantity."""
    change = max(abs(flows.offered - earlier.offered), abs(flows.carried - earlier.carried))
    return max(change, abs(flows.sales - earlier.sales), abs(flows.salvaged - earlier.salvaged))


@inline
def step_ratio_of(period: Period) -> float:
    """How much finer the lattice is than the one before, within the range in which errors are foreseen."""
    return clip(period.earlier_step / period.step, 1.2, 4.0)


@helper
def excess_in_profit(work: Work, periods: Period) -> tuple[float, float]:
    """The mean takings of a period, and the error in profit over its tolerance.

    That is the worse of the plain and the discounted sum.
    """
    takings = error = present_takings = present_error = 0.0
    weight = 1.0
    for t in range(work.length):
        period = shifted(periods, t)
        terms, flows = period.terms, period.flows
        period_takings, _ = takings_in(work, terms, flows, period.means.cost)
        period_error = period.error + 1e-15 * (terms.top - terms.salvage) * (flows.stock + flows.offered)
        takings = takings + period_takings
        error = error + period_error
        present_takings = present_takings + weight * period_takings
        present_error = present_error + weight * period_error
        weight *= terms.discount
    excess = max(error / takings, present_error / present_takings) / PROFIT_ERROR
    # An excess that is NaN must not pass.
    return takings / work.length, excess if excess >= 0 else math.inf


@helper
def excess_at_jumps(work: Work, periods: Period) -> float:
    """The square of the largest step over the step that discrete demand allows, or 0 if no bound is needed.

    Discrete demand makes the worth of stock jump, and a rule that stops at a jump may be half a step off.
    That costs no profit in all, so only a period's own results need this bound.
    """
    worst = 0.0
    if periods.demand.is_discrete and not (work.is_steady and periods.terms.discount == 1):
        for t in range(work.length):
            step = shifted(periods, t).step
            worst = max(worst, step / (2 * QUANTITY_ERROR * max(work.usual_demand, step * work.size / 8)))
    # It is squared to compare with the error in profit, which falls with the square of the step.
    return worst**2


@helper
def widen(work: Work, periods: Period, takings: float) -> bool:
    """Widen the lattices if the end of any holds its period back, and return whether it did.

    A period that is held back grows by its own need. Then all grow by a fifth, or each would need a pass.
    """
    is_cramped = False
    for t in range(work.length):
        period = shifted(periods, t)
        if is_held_back(work, period, takings):
            period.width = wider_width(work, period)
            is_cramped = True
    for t in range(work.length if is_cramped else 0):
        shifted(periods, t).width *= 1.2
    return is_cramped


@inline
def is_held_back(work: Work, period: Period, takings: float) -> bool:
    """Whether it matters that units on offer beyond the last node are salvaged, which is called a spill.

    It does if a unit there is worth more than its salvage, and spills are frequent or lose noticeable money.
    """
    width = period.step * work.size
    end_beats_salvage = period.last_value - period.terms.salvage > 100 * work.nudge
    spills_often = period.spill * width > 5e-4 * work.usual_demand or period.spill > FREQUENT_SPILL
    spills_cost = period.spill_value * at_least(width, work.usual_demand) > 1e-5 * takings
    return end_beats_salvage and (spills_often or spills_cost)


@inline
def wider_width(work: Work, period: Period) -> float:
    """Twice the width where spills are frequent, and at least a quarter of demand's spread."""
    width = period.step * work.size
    if period.spill > FREQUENT_SPILL:
        return at_least(2.0 * width, period.demand.spread / 4)
    wider = at_least(1.2 * width, period.demand.spread / 4)
    # A steady state with rare spills at most doubles, since a firm may make far less than is demanded.
    return at_most(wider, 2 * width) if work.is_steady else wider


@helper
def excess_in_quantities(work: Work, periods: Period, takings: float) -> float:
    """The worst error in quantities over its tolerance, judged by their change since the lattice before.

    Their errors are taken to fall in proportion to the step, which is the slowest that they do. The result is
    infinite if there is no coarser lattice to compare with. This lattice's results are kept for the next
    comparison.
    """
    worst = largest_step_ratio = 0.0
    for t in range(work.length):
        period = shifted(periods, t)
        flows, earlier = period.flows, period.earlier
        step_ratio = step_ratio_of(period)
        largest_step_ratio = max(largest_step_ratio, period.earlier_step / period.step)
        excess = change_in(flows, earlier) / (step_ratio - 1) / (QUANTITY_ERROR * work.usual_demand)
        _, profit = takings_in(work, period.terms, flows, period.means.cost)
        if work.is_steady and period.terms.discount < 1:
            # This profit is not what the rule makes greatest, so a slight error in the rule shows in it.
            error_ratio = step_ratio if period.demand.is_discrete else step_ratio**2
            excess = max(
                excess,
                math.sqrt(abs(profit - period.earlier_profit) / (error_ratio - 1) / (PROFIT_ERROR * takings)),
            )
        worst = max(worst, excess if period.earlier_step < math.inf and excess >= 0 else math.inf)
        earlier.offered, earlier.carried = flows.offered, flows.carried
        earlier.sales, earlier.salvaged = flows.sales, flows.salvaged
        period.earlier_step, period.earlier_profit = period.step, profit
    # The grain of demand can hold a step where it was.
    return worst if largest_step_ratio > 1.15 else math.inf


@helper
def shrink(work: Work, periods: Period, may_shrink: bool, is_blurred: bool) -> float:
    """Fit each lattice to its offers. Returns how much finer that alone makes the steps which have errors."""
    error = error_after = 0.0
    for t in range(work.length):
        period = shifted(periods, t)
        width = period.step * work.size
        used = period.used
        is_loose = may_shrink and used < 0.9 * width  # Or each pass would trim a little more.
        # A lattice that had to grow again is trimmed no more, unless its width blurs the profit.
        is_vast = work.is_steady and is_blurred and used < width / 20
        period.width = used if is_loose else 4 * used if is_vast else at_most(period.width, width)
        error = error + period.error
        error_after = error_after + period.error * (period.width / width) ** 2
    return math.sqrt(error / error_after) if error_after > 0 else 1.0


@helper
def balance(work: Work, periods: Period) -> None:
    """Put a quantity on a limit that it all but reaches, and let the flows add up to the last digit."""
    stock = periods.terms.opening
    for t in range(work.length):
        period = shifted(periods, t)
        terms, flows = period.terms, period.flows
        if flows.salvaged < 0.1 * SNAP * at_most(work.usual_demand, flows.carried):  # The lattice's own end.
            flows.salvaged = 0.0
        sales = clip(flows.sales, 0.0, terms.mean)
        standing_stock = flows.carried if work.is_steady else 0.0
        offered = sales + flows.salvaged if work.is_steady else flows.offered
        tolerance = SNAP * at_most(work.usual_demand, terms.most - terms.least)
        # In the long run, sales differ from what the rule makes by the residual of the iteration.
        is_least = min(offered, flows.offered) <= terms.least + tolerance
        if is_least or max(offered, flows.offered) >= terms.most - tolerance:
            point = period.first_point + (0 if is_least else period.points - 1)
            offered, period.means.variance = terms.least if is_least else terms.most, 0.0
            # `third` holds the cost at that end of the curve.
            period.means.cost = work.costs.third[point]
        else:
            period.means.cost += (flows.value - period.means.scarcity) * (offered - flows.offered)
        # What is not sold is carried and salvaged in the same proportion as on the lattice.
        unsold = flows.salvaged + flows.carried - standing_stock
        flows.sales = at_most(sales if unsold > 0 else terms.mean, stock + offered)
        carried = (stock + offered - flows.sales) * ratio(flows.carried - standing_stock, unsold)
        flows.salvaged = stock + offered - flows.sales - carried
        standing_stock = standing_stock if offered > 0 else 0.0
        flows.stock, flows.offered, flows.carried = stock + standing_stock, offered, carried + standing_stock
        stock = carried
