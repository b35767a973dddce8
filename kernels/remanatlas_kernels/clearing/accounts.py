"""The accounts of a plan: profit = revenue - acquisition spend - remanufacturing spend - ℓ·shortage.

This sells what the workshop has made, and reads off the money and the scenario. A plan whose units or money
do not balance is unsolved.

docs/architecture.md lists the balances under "The solvers".
"""

import math

from ..desk.record import Desk
from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..names import DUST, FAINT, SLACK, TIE, UNSOLVED
from ..special.elementary import reaches
from ..workshop import making
from ..workshop.record import Made, Workshop
from ..workshop.underflow import supplies_any
from .market import Books, Curves, Scale
from .scenario import fixed_demand_scenario, random_demand_scenario


def settle(shop: Workshop, desk: Desk, scale: Scale, curves: Curves, books: Books, count: int) -> None:
    """Sell the quantity in `books.made`, and fill in the plan's money, shadow prices and scenario.

    `curves` are the last reading, at the root or just above it. A plan that does not balance gets the
    scenario UNSOLVED.
    """
    terms = desk.terms
    made = books.made
    sales = books.sales
    plan = books.plan
    is_fixed = desk.has.fixed_demand
    making.route_the_rest(shop, books.root, made, count)
    making.read_prices(shop, books.root, made, count)
    sell(desk, curves, books, count)
    has_outlets = shop.has.outlets != 0
    for i in range(count):
        plan.sales[i], plan.shortage[i] = sales.sold[i], sales.short[i]
        takings = terms.price[i] * sales.sold[i] + terms.salvage_value[i] * sales.unsold[i]
        plan.revenue[i] = takings + made.recovered[i]
        penalty = terms.shortage_penalty[i] * sales.short[i]
        plan.profit[i] = plan.revenue[i] - made.acquisition_spend[i] - made.reman_spend[i] - penalty
    for i in range(count):
        unmet_gain = scale.ceiling[i] - (books.root.surplus[i] if desk.extent.highest[i] > 0 else 0.0)
        plan.shadow_demand[i] = (
            unmet_gain if is_fixed and reaches(terms.capacity[i], desk.extent.highest[i]) else 0.0
        )
        acquire_all = making.acquires_all(shop, made, i)
        reman_all = made.rejected[i] <= TIE
        works = (made.offered[i] > 0) | (
            supplies_any(shop, curves.supply, has_outlets, i) & wants_any(desk, scale, curves, i)
        )
        if is_fixed:
            plan.scenario[i] = fixed_demand_scenario(works, acquire_all, reman_all, sales.short[i] == 0)
        else:
            plan.scenario[i] = random_demand_scenario(works, acquire_all, reman_all)
    may_lose = desk.has.hedging != 0 or shop.has.bounds != 0
    is_bought = shop.has.bought_cores != 0
    for i in range(count):
        is_sound = adds_up(desk, books, i) & making.adds_up(shop, made, i)
        is_sound &= may_lose | beats_doing_nothing(shop, desk, books, is_bought, i)
        update(plan.scenario, i, not is_sound, UNSOLVED)


@inline
def sell(desk: Desk, curves: Curves, books: Books, count: int) -> None:
    """Fill `books.sales` with the expected sales, leftovers and shortage of the quantity that is made.

    Where that is the order, P(D ≤ q) and P(D > q) follow from the trial, which spares the demand's family
    working them out. Elsewhere they are passed as NaN.
    """
    offer = books.offer
    trial = curves.trial
    order = curves.order
    is_quantile = not desk.has.caution
    for i in range(count):
        q = offer.quantity[i] = books.made.offered[i] = books.made.offered[i] + 0.0  # No negative zero.
        over_order = q - order.wanted[i]
        slope = order.slope[i]
        on_order = is_quantile & (abs(over_order) < TIE * q) & (abs(over_order) < 1e-9 * slope)
        shift = choose(on_order, over_order / slope, math.nan)
        offer.head[i], offer.tail[i], books.sales.sold[i] = (
            trial.head[i] + shift,
            trial.tail[i] - shift,
            math.nan,
        )
    call(desk.stages.sell, desk.demand, offer, books.sales, count)


@inline
def wants_any(desk: Desk, scale: Scale, curves: Curves, i: int) -> bool:
    """Whether the desk orders anything at the root, even if too little for a float to tell."""
    orders = (curves.order.wanted[i] > 0) | (curves.surplus[i] > FAINT)
    return orders & (desk.largest_order[i] > 0) & (scale.ceiling[i] > 0)


@inline
def adds_up(desk: Desk, books: Books, i: int) -> bool:
    """Whether all demand is sold or short, and all units are sold or left."""
    sales, q, mean = books.sales, books.made.offered[i], desk.extent.mean[i]
    holds = abs(sales.sold[i] + sales.short[i] - mean) <= SLACK * (mean + q)
    holds &= abs(sales.sold[i] + sales.unsold[i] - q) <= SLACK * (mean + q)
    return holds & (abs(books.plan.profit[i]) < math.inf)


@inline
def beats_doing_nothing(shop: Workshop, desk: Desk, books: Books, is_bought: bool, i: int) -> bool:
    """Whether the plan earns at least as much as making nothing, with any bought cores scrapped.

    The best plan always does, unless it hedges against shortages too, or must make an offer.
    """
    made = books.made
    penalty_spared = desk.terms.shortage_penalty[i] * books.sales.sold[i]
    core_cost = choose(is_bought, shop.costs.scrap_value[i] * made.acquired[i], made.acquisition_spend[i])
    spend = made.reman_spend[i] + core_cost
    outlet_worth = made.acquired[i] * making.best_outlet(shop, i)
    magnitude = desk.terms.price[i] * made.offered[i] + penalty_spared + abs(spend) + outlet_worth
    return books.plan.revenue[i] + penalty_spared - spend >= -SLACK * magnitude - DUST


@inline
def has_its_digits(shop: Workshop, desk: Desk, made: Made, i: int) -> bool:
    """Whether the price of sale keeps enough digits against the floor.

    A vast fee leaves the prices too few, unless all of them are 0.
    """
    price, costs = desk.terms.price[i], shop.costs
    prices = price + costs.reman_cost[i] + costs.reuse_price[i] + costs.refurbish_price[i]
    return (price >= made.least_price[i]) | (prices == 0)
