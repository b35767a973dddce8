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
    """`curves` are the last reading, at the root or just above it."""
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
        plan.revenue[i], penalty = takings + made.recovered[i], terms.shortage_penalty[i] * sales.short[i]
        plan.profit[i] = plan.revenue[i] - made.acquisition_spend[i] - made.reman_spend[i] - penalty
    for i in range(count):
        unmet_gain = scale.ceiling[i] - (books.root.surplus[i] if desk.extent.highest[i] > 0 else 0.0)
        plan.shadow_demand[i] = (
            unmet_gain if is_fixed and reaches(terms.capacity[i], desk.extent.highest[i]) else 0.0
        )
        acquire_all, reman_all = making.acquires_all(shop, made, i), made.rejected[i] <= TIE
        works = (made.offered[i] > 0) | (
            supplies_any(shop, curves.supply, has_outlets, i) & wants_any(desk, scale, curves, i)
        )
        if is_fixed:
            plan.scenario[i] = fixed_demand_scenario(works, acquire_all, reman_all, sales.short[i] == 0)
        else:
            plan.scenario[i] = random_demand_scenario(works, acquire_all, reman_all)
    hedges, is_bought = desk.has.hedging != 0, shop.has.bought_cores != 0
    for i in range(count):
        is_sound = adds_up(desk, books, i) & making.adds_up(shop, made, i)
        is_sound &= hedges | beats_doing_nothing(shop, desk, books, is_bought, i)
        update(plan.scenario, i, not is_sound, UNSOLVED)


@inline
def sell(desk: Desk, curves: Curves, books: Books, count: int) -> None:
    """Where the quantity is the order, the trial gives away its chances, which spares a family their cost."""
    offer, trial, order, is_quantile = books.offer, curves.trial, curves.order, not desk.has.caution
    for i in range(count):
        q = offer.quantity[i] = books.made.offered[i] = books.made.offered[i] + 0.0  # No negative zero.
        beyond, slope = q - order.wanted[i], order.slope[i]
        on_order = is_quantile & (abs(beyond) < TIE * q) & (abs(beyond) < 1e-9 * slope)
        shift = choose(on_order, beyond / slope, math.nan)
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
    """The best plan always does, unless it hedges against shortages too. Any bought cores are scrapped."""
    made, spared = books.made, desk.terms.shortage_penalty[i] * books.sales.sold[i]
    for_cores = choose(is_bought, shop.costs.scrap_value[i] * made.acquired[i], made.acquisition_spend[i])
    spend, outlets = made.reman_spend[i] + for_cores, made.acquired[i] * making.best_outlet(shop, i)
    size = desk.terms.price[i] * made.offered[i] + spared + abs(spend) + outlets
    return books.plan.revenue[i] + spared - spend >= -SLACK * size - DUST


@inline
def has_its_digits(shop: Workshop, desk: Desk, made: Made, i: int) -> bool:
    """A vast fee leaves the prices too few, unless all of them are 0."""
    price, costs = desk.terms.price[i], shop.costs
    prices = price + costs.reman_cost[i] + costs.reuse_price[i] + costs.refurbish_price[i]
    return (price >= made.least_price[i]) | (prices == 0)
