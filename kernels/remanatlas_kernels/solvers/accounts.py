"""The money, the shadow prices and the scenario of a plan whose quantities are known."""

import math

from ..machine.intrinsics import call, choose
from ..model.scenario import fixed_demand_scenario, random_demand_scenario, reaches
from ..names import TIE, UNSOLVED
from ..special.elementary import at_least
from .underflow import is_worthwhile
from .workspace import Market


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
        plan.scenario[i] = scenario if abs(plan.profit[i]) < math.inf else UNSOLVED
