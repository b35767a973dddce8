"""The money, the shadow prices and the scenario of a plan whose quantities are known."""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..model.scenario import fixed_demand_scenario, random_demand_scenario, reaches
from ..names import TIE, UNSOLVED
from ..special.elementary import at_least
from .underflow import is_worthwhile
from .workspace import Market

SLACK, DUST = 1e-9, 1e-200  # What rounding and underflow may do to a balance.


def read_money(lanes: Market, count: int) -> None:
    case, terms, plan, sales, fixed = lanes.case, lanes.terms, lanes.plan, lanes.sales, lanes.fixed_demand
    call(lanes.shared.read_routes, lanes, count)
    routed, plain_order = lanes.shared.read_routes != 0, not lanes.cautious
    for i in range(0 if routed else count):
        plan.recovered[i] = case.scrap_value[i] * plan.acquired[i] * lanes.scrapped[i]
    for i in range(count):
        q = lanes.offer.quantity[i] = plan.offered[i] = plan.offered[i] + 0.0  # No negative zero.
        beyond, slope = q - lanes.order.wanted[i], lanes.order.slope[i]
        on_order = plain_order & (abs(beyond) < TIE * q) & (abs(beyond) < 1e-9 * slope)
        shift = choose(on_order, beyond / slope, math.nan)
        lanes.offer.head[i], lanes.offer.tail[i] = lanes.trial.head[i] + shift, lanes.trial.tail[i] - shift
    call(lanes.stages.sell_demand, lanes.demand, lanes.offer, sales, count)
    for i in range(count):
        plan.sales[i], plan.shortage[i], plan.mean_wear[i] = sales.sold[i], sales.short[i], terms.wear.mean[i]
        plan.revenue[i] = (
            case.price[i] * sales.sold[i] + case.salvage_value[i] * sales.unsold[i] + plan.recovered[i]
        )
        plan.acquisition_spend[i] = (plan.effort[i] + case.grading_cost[i]) * plan.acquired[i]
        penalty = case.shortage_penalty[i] * sales.short[i]
        plan.profit[i] = plan.revenue[i] - plan.acquisition_spend[i] - plan.reman_spend[i] - penalty
    for i in range(count):
        offered, s = plan.offered[i], lanes.root[i]
        acquire_all = reaches(plan.acquisition_rate[i], 1.0) & (terms.reach.last_core_cost[i] < math.inf)
        last_gain = at_least(lanes.core_value[i] - terms.reach.last_core_cost[i], 0.0)
        plan.shadow_supply[i] = case.supply[i] * last_gain if acquire_all else 0.0
        worst_gain = s + terms.over_scrap[i] - case.reman_cost[i] * terms.wear.highest[i]
        worst_gain = choose(routed, s - lanes.outlets.worst_cost[i], worst_gain)
        plan.shadow_acquired[i] = at_least(worst_gain, 0.0) if offered > 0 else 0.0
        unmet_gain = terms.ceiling[i] - (s if terms.extent.highest[i] > 0 else 0.0)
        plan.shadow_demand[i] = (
            unmet_gain if fixed and reaches(case.capacity[i], terms.extent.highest[i]) else 0.0
        )
        plan.unit_value[i] = case.base_cost[i] + terms.floor[i] + s

        reman_all, working = lanes.scrapped[i] <= TIE, (offered > 0) | is_worthwhile(lanes, i)
        if fixed:
            scenario = fixed_demand_scenario(working, acquire_all, reman_all, plan.shortage[i] == 0)
        else:
            scenario = random_demand_scenario(working, acquire_all, reman_all)
        plan.scenario[i] = scenario
    hedges = lanes.two_tailed != 0
    for i in range(count):
        update(plan.scenario, i, not (adds_up(lanes, i) & (hedges | beats_doing_nothing(lanes, i))), UNSOLVED)


@inline
def adds_up(lanes: Market, i: int) -> bool:
    """Whether all demand is sold or short, all units are sold or left, and no money comes from nowhere."""
    case, plan, sales = lanes.case, lanes.plan, lanes.sales
    q, mean, cores = plan.offered[i], lanes.terms.extent.mean[i], plan.acquired[i]
    holds = abs(sales.sold[i] + sales.short[i] - mean) <= SLACK * (mean + q)
    holds &= abs(sales.sold[i] + sales.unsold[i] - q) <= SLACK * (mean + q)
    most_spend = case.base_cost[i] * q + case.reman_cost[i] * cores * lanes.terms.wear.mean[i]
    holds &= plan.reman_spend[i] <= most_spend * (1 + SLACK) + DUST
    holds &= plan.recovered[i] <= cores * best_outlet(lanes, i) * (1 + SLACK) + DUST
    return holds & (abs(plan.profit[i]) < math.inf)


@inline
def beats_doing_nothing(lanes: Market, i: int) -> bool:
    """The best plan always does, unless it hedges against shortages too. Any bought cores are scrapped."""
    case, plan, sales = lanes.case, lanes.plan, lanes.sales
    cores, is_bought = plan.acquired[i], lanes.terms.reach.first_core_cost[i] == -math.inf
    spared = case.shortage_penalty[i] * sales.sold[i]
    spend = plan.reman_spend[i] + choose(is_bought, case.scrap_value[i] * cores, plan.acquisition_spend[i])
    size = case.price[i] * plan.offered[i] + spared + abs(spend) + cores * best_outlet(lanes, i)
    return plan.revenue[i] + spared - spend >= -SLACK * size - DUST


@inline
def best_outlet(lanes: Market, i: int) -> float:
    case = lanes.case
    return at_least(case.scrap_value[i], at_least(case.reuse_price[i], case.refurbish_price[i]))
