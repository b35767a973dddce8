"""The first period of a steady state, from any number of opening stocks.

A steady state has one rule, so each stock only reads its quantity from it. The rule is found on lattices that
are wide enough for a band of stocks, and each stock takes the first on which its own results have settled.
The bands and their lattices depend on the firm alone. So a stock has the same answer alone as among others.

docs/architecture.md places it under "Stock".
"""

import math

from ...machine.intrinsics import STRIP, call
from ...machine.jit import helper, inline
from ...machine.lanes import WIDTH
from ...machine.pointers import shifted
from ...special.elementary import at_least, at_most, clip, ratio
from . import demand
from .backward import MANY_PERIODS
from .cost import cost_at, point_below
from .jumps import sharpen
from .record import Opening, Period, Work
from .solver import (
    PROFIT_ERROR,
    QUANTITY_ERROR,
    SNAP,
    change_in,
    lay_out,
    step_ratio_of,
    takings_in,
)

# Of the cost curve. The profit of a single period moves in step with its quantity.
COST_AT_ONE_STOCK = 2e-8
VALUE_ERROR = 2e-3  # In the worth of a unit, relative to the price.
FIRST_CELLS = 3 * STRIP  # For each width of the long run.
MOST_FIRST_CELLS = 16 * STRIP


def serve(work: Work, period: Period, all_openings: Opening) -> None:
    """Fill in this firm's openings, whose stocks ascend. `period.used` is the width of its long run."""
    openings = shifted(all_openings, period.first_opening)
    margin = max(period.used, period.demand.spread, work.usual_demand)
    most_useful = useful_stock(work, period) + margin
    highest = margin / 4
    work.cost_tolerance = COST_AT_ONE_STOCK
    call(work.trace_cost, work, period, period.terms.top)
    if work.has_failed:
        return
    first = 0
    while first < period.openings:
        while highest < min(shifted(openings, first).flows.stock, most_useful):
            highest = 2 * highest + margin / 2
        end = first + 1
        while end < period.openings and (
            shifted(openings, end).flows.stock <= highest or highest >= most_useful
        ):
            end += 1
        serve_band(work, period, shifted(openings, first), end - first, min(highest, most_useful), margin)
        first = end


@inline
def useful_stock(work: Work, period: Period) -> float:
    """A stock beyond which a leftover is salvaged, since it would wait too long for its sale."""
    terms = period.terms
    worth_of_the_first = work.rule.price[work.rule_points - 1]
    if carrying_cost(work, period) <= 0:
        return math.inf
    return terms.mean * at_least(worth_of_the_first - terms.salvage, 0.0) / carrying_cost(work, period)


@inline
def carrying_cost(work: Work, period: Period) -> float:
    """What a unit that is worth its salvage loses by waiting for one period."""
    terms = period.terms
    return terms.holding + (1 - terms.discount) * terms.salvage + 2 * work.nudge


@helper
def serve_band(
    work: Work, period: Period, openings: Opening, count: int, highest: float, margin: float
) -> None:
    """Solve on ever finer lattices, until the results of all these openings have settled.

    From a higher stock the firm makes less, so its offers rise by no more than the `margin` of the long run.
    """
    work.rule_points = work.has_failed = 0
    period.earlier_step = math.inf
    period.width = highest + margin
    cells = FIRST_CELLS * period.width / margin * (3 if period.demand.is_discrete else 1)
    work.size = int(at_most(cells, MOST_FIRST_CELLS) / STRIP) * STRIP
    while True:
        lay_out(work, period)
        call(work.go_back, work, period)
        if work.has_failed:
            work.has_failed = 0
            return
        unsettled = 0
        for first in range(0, count, WIDTH // 2):
            unsettled += read_rule(work, period, shifted(openings, first), min(count - first, WIDTH // 2))
        if not unsettled:
            return
        if work.size == work.most_size:
            period.needs_more_cells = 1
            return
        period.earlier_step = period.step
        work.size = min(2 * work.size, work.most_size)


@helper
def read_rule(work: Work, period: Period, openings: Opening, count: int) -> int:
    """Give each opening that has not settled the flows under this lattice's rule. Returns how many remain.

    Demand is met exactly, by the desk. Each opening has two lanes: its offer, and that less the ceiling.
    """
    outlook = work.appraisal.outlook
    ceiling = ceiling_of(work, period)
    for i in range(count):
        flows = shifted(openings, i).flows
        if not flows.is_solved:
            flows.offered, flows.value = rule_at(work, period, flows.stock)
    if period.demand.is_discrete and not period.is_aligned and period.demand.scale > 0:
        sharpen(work, period, openings, count)
    for i in range(count):
        flows = shifted(openings, i).flows
        flows.offered = snapped(work, period, flows.offered)
        outlook.offered[i] = flows.stock + flows.offered
        outlook.offered[count + i] = at_least(outlook.offered[i] - ceiling, 0.0)
    demand.ask(work, period, 0, 2 * count)
    scale = period.demand.scale
    unsettled = 0
    for i in range(count):
        opening = shifted(openings, i)
        flows = opening.flows
        if flows.is_solved:
            continue
        on_offer = flows.stock + flows.offered
        flows.sales = clip(scale * outlook.sales[i], 0.0, min(on_offer, period.terms.mean))
        kept = at_most(on_offer, ceiling) - (flows.sales - scale * outlook.sales[count + i])
        flows.carried = clip(kept, 0.0, on_offer - flows.sales) if ceiling > 0 else 0.0
        flows.salvaged = on_offer - flows.sales - flows.carried if on_offer > ceiling else 0.0
        if flows.salvaged < 0.1 * SNAP * at_most(work.usual_demand, flows.carried):
            flows.salvaged = 0.0
            flows.carried = on_offer - flows.sales
        judge(work, period, opening)
        unsettled += not flows.is_solved
    return unsettled


@inline
def rule_at(work: Work, period: Period, stock: float) -> tuple[float, float]:
    """The quantity to make at this stock, and what a unit is worth there. The rule's stocks descend."""
    rule = work.rule
    above = 0
    below = work.rule_points - 1
    while below - above > 1:
        middle = (above + below) // 2
        if rule.third[middle] <= stock:
            below = middle
        else:
            above = middle
    share = clip(ratio(stock - rule.third[below], rule.third[above] - rule.third[below]), 0.0, 1.0)
    quantity = rule.quantity[below] + share * (rule.quantity[above] - rule.quantity[below])
    return quantity, rule.price[below] + share * (rule.price[above] - rule.price[below])


@inline
def snapped(work: Work, period: Period, quantity: float) -> float:
    """The quantity, or the limit that it all but reaches."""
    terms = period.terms
    tolerance = SNAP * at_most(work.usual_demand, terms.most - terms.least)
    if quantity <= terms.least + tolerance:
        return terms.least
    return terms.most if quantity >= terms.most - tolerance else quantity


@helper
def judge(work: Work, period: Period, opening: Opening) -> None:
    """Mark it as solved if its results have hardly moved, since the last lattice and the one before.

    One period's profit is not what the rule makes greatest, so a slight error in the rule shows in it.
    """
    terms, flows, earlier = period.terms, opening.flows, opening.earlier
    cost, _ = cost_at(work, period, flows.offered, point_below(work, period, flows.offered))
    takings, profit = takings_in(work, terms, flows, cost)
    in_money = PROFIT_ERROR * takings + 1e-15 * (terms.top - terms.salvage) * flows.stock
    in_units = QUANTITY_ERROR * work.usual_demand
    # Errors fall at least in proportion to the step.
    gain = step_ratio_of(period) - 1
    is_tied = terms.holding == 0 and terms.salvage == 0  # A unit that is never needed may stay or go.
    moved = abs(flows.offered - earlier.offered) if is_tied else change_in(flows, earlier)
    if not is_tied:
        moved = max(moved, unseen_move_of_the_ceiling(work, period, opening))
    excess = max(moved / in_units, abs(profit - opening.earlier_profit) / in_money) / gain
    is_smooth = not (period.demand.is_discrete or period.is_aligned)
    if is_smooth:  # Otherwise the worth of a unit jumps.
        in_worth = VALUE_ERROR * (work.usual_price + abs(flows.value))
        excess = max(excess, abs(flows.value - earlier.value) / in_worth)
    if period.earlier_step == math.inf:
        opening.excess = opening.earlier_excess = math.inf
    elif period.earlier_step / period.step > 1.15:  # The grain of demand can hold a step where it was.
        opening.earlier_excess = opening.excess
        opening.excess = excess
    earlier.offered, earlier.carried, earlier.value = flows.offered, flows.carried, flows.value
    earlier.sales, earlier.salvaged = flows.sales, flows.salvaged
    opening.earlier_profit = profit

    # Two lattices can agree by chance. Where nothing jumps, errors fall with the square of the step.
    allowed_before = 4 if is_smooth and not work.has_flat_costs else 1
    is_confirmed = opening.earlier_excess <= allowed_before or work.size == work.most_size
    flows.is_solved = opening.excess <= 1 and is_confirmed
    if period.demand.is_discrete and flows.salvaged > 0 and flows.carried > 0 and not is_tied:
        # A ceiling that stops at a jump within a cell can miss it on several lattices alike.
        grains = ratio(period.ceiling, period.demand.grain)
        is_on_a_jump = 32 * period.step <= period.demand.grain and abs(grains - round(grains)) < 1e-4
        loss = abs(terms.holding + terms.salvage) * period.step / 2
        flows.is_solved *= is_on_a_jump or (0.75 * period.step <= in_units and loss <= in_money)


@inline
def unseen_move_of_the_ceiling(work: Work, period: Period, opening: Opening) -> float:
    """How far a distant ceiling has moved, if it may yet come down to this stock. Otherwise it is 0.

    Coarse lattices put it too high. They then all keep every unit, and so agree, but on the worth of a unit.
    """
    terms, flows = period.terms, opening.flows
    cost = carrying_cost(work, period)
    if cost <= 0 or flows.stock < MANY_PERIODS * terms.mean:
        return 0.0
    change = abs(flows.value - opening.earlier.value)
    gain_from_keeping = at_least(flows.value - terms.salvage - cost, 0.0)
    return clip(3 * change - gain_from_keeping, 0.0, change) * terms.mean / cost


@inline
def ceiling_of(work: Work, period: Period) -> float:
    """A ceiling at the end of the lattice is no ceiling."""
    return period.ceiling if period.ceiling < work.size * period.step else math.inf
