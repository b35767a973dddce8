"""Sites that trade finished units through a hub: transshipment, by Lagrangian decomposition.

At the hub's price W, a site with the shipping cost s sends (supply - order)⁺ at W - s, or takes
(order - supply)⁺ at W + s. The net flow rises with W, and the hub's price is the least W at which that
flow is 0. docs/model/members.md derives this under "Transshipment through a hub".
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from remanatlas_kernels.desk import takings
from remanatlas_kernels.desk.entry import order_at
from remanatlas_kernels.machine.stages import expect
from remanatlas_kernels.names import SLACK, TIE, UNSOLVED
from remanatlas_kernels.sources.entry import most_of
from remanatlas_kernels.workshop.entry import PLANNING, supply_at

from ..batch import Arrays, Group, MemberBatch
from . import Solver
from .crossing import Crossing, where_notes_agree
from .flows import flows_of_one_period, for_the_link, plans_of
from .pricing import has_given_quantity

PRECISION = 2e-13  # The relative tolerance of the hub's price.


def curves(batch: MemberBatch, price: Any) -> dict[str, Any]:
    """What each site would make and order at its price, and the nearest prices at which those may jump."""
    # A site that salvages at a gain orders without end. More than all sites can make stands in for that.
    endless = 2 * batch.number("supply").sum(axis=0)

    def read(group: Group, _: Any) -> Arrays:
        own, choices = for_the_link(group.parameters, group.choices)
        supply = supply_at(own, choices, at := batch.part(price, group))
        # A site's capacity limits only what it makes.
        order = order_at({key: own[key] for key in own if key != "capacity"}, choices["demand"], at)
        wanted = order["units"] * own["demand_scale"] if "demand_scale" in own else order["units"]
        np.copyto(wanted, endless, where=order["units"] == np.inf)
        if "given_offered" in own:  # Its units cost nothing more. Under fixed demand, none is made in vain.
            supply = dict(units=np.where((at >= 0) | (not group.has_fixed_demand), np.inf, 0.0), jump=0 * at)
        made = np.minimum(supply["units"], most_of([(own, choices)]))
        return dict(made=made, wanted=wanted, supply_jump=supply["jump"], order_jump=order["jump"])

    return batch.each(read)


def _trade(batch: MemberBatch, own_price: Any, hub: Any) -> dict[str, Any]:
    """The `curves` at the hub's price `hub`, with each site's local `price` and the net units `shipped` out.

    A site can gain from sending only if the hub pays more than `own_price`, what a unit is worth to it alone.
    An infinite shipping cost marks a site that never trades.
    """
    sends = hub >= own_price
    shipping = batch.number("shipping_cost", np.inf)
    fee = np.where(shipping < np.inf, shipping, 0.0)
    # A sender gets the hub's price less the fee, and a receiver pays that price plus the fee.
    read = curves(batch, price := hub - fee * (2 * sends.view(np.int8) - 1))
    surplus = read["made"] - read["wanted"]
    trades = (((surplus > 0) == sends) & (shipping < np.inf)) | (shipping == 0)
    return read | dict(price=price, shipped=surplus * trades)


def _nearest_jump(read: Arrays) -> Any:
    """The signed distance from the hub's price up to the nearest jump of any site's supply or order."""
    # In reciprocals, the nearest jump above is the maximum and the nearest below is the minimum.
    nearness = [1 / (read[jump] - read["price"]) for jump in ("supply_jump", "order_jump")]
    ahead = np.maximum(*nearness).max(axis=0)
    behind = np.minimum(*nearness).min(axis=0)
    return 1 / np.where(ahead > -behind, ahead, behind)


def solve(batch: MemberBatch, results: Sequence[str], within: Solver, threads: int) -> dict[str, Any]:
    """The best plans of all sites, with the units `shipped` and the `hub_price` at which trade balances.

    1. Solve each site alone, which tells what a unit is worth to it without trade.
    2. Bracket the hub's price, and narrow the bracket to the root of the net flow.
    3. Mix the flows at the bracket's two ends, so that they balance.
    4. Plan the sites that trade. A site that does not trade plans as if it were alone.
    5. Mark a case as unsolved if its flows do not balance.
    """
    expect(*PLANNING, takings.appraise)  # Only a hint: a spare core may compile these stages meanwhile.

    # 1. Solve each site alone. A unit's worth to it is capped, to keep the bracket finite.
    names = [*dict.fromkeys(["scenario", *results, "offered", "unit_value", "shadow_capacity"])]
    plans = within(batch.without("shipping_cost"), names)
    highest_sale_value = (batch.number("price") + batch.number("shortage_penalty")).max(axis=0)
    own_price = np.minimum(_worth_alone(batch, plans, threads), 2 * highest_sale_value)
    own_price_by_case = own_price.reshape(batch.size, -1)

    # 2. Find the hub's price.
    def excess(some: MemberBatch, cases: Any, hub: Any) -> tuple[Any, Any]:
        """The net flow into the hub, and the nearest price of the hub at which that may jump."""
        read = _trade(some, own_price if some is batch else own_price_by_case.take(cases, 1), hub)
        return read["shipped"].sum(axis=0), hub + _nearest_jump(read)

    # The tolerances are relative to this scale, which 1e-30 keeps above 0.
    price_scale = (
        np.where(batch.number("price").any(axis=0), batch.number("price").max(axis=0), highest_sale_value)
        + 1e-30
    )
    margin = SLACK * (np.abs(own_price) + price_scale)
    shipping = batch.number("shipping_cost", np.inf)
    # Below the lower bound nobody sends, and above the upper bound nobody receives.
    lower_bound = (own_price + shipping - margin).min(axis=0)
    upper_bound = (own_price - shipping + margin).max(axis=0)
    ends = (np.minimum(lower_bound, upper_bound).ravel(), upper_bound.ravel())
    absolute_tolerance = 1e-2 * PRECISION * np.broadcast_to(price_scale, batch.shape).ravel()
    low, high = Crossing(batch, excess, where_notes_agree, *ends, PRECISION, absolute_tolerance).solve()

    # 3. Balance the flows.
    below, above = (_trade(batch, own_price, hub) for hub in (low, high))
    flows = _mixed(below, above)

    # 4. Plan the sites that trade.
    # Where many prices would clear a site alone, the hub may rule some out, even without any trade.
    gain_from_trade = np.abs(high - own_price) - shipping
    trades = (flows["shipped"] != 0) | (gain_from_trade > 2 * margin)
    if trades.any():
        trading_plans = batch.each(partial(_plan, batch, flows, names, threads))
        plans = {
            name: np.where(trades, trading_plans[name], plans[name]).astype(plans[name].dtype)
            for name in names
        }

    # 5. Check that units add up, at the hub and at each site that trades.
    imbalance = np.abs(flows["shipped"].sum(axis=0)) + (
        np.abs(flows["made"] - flows["wanted"] - flows["shipped"]) * trades
    ).sum(axis=0)
    balances = imbalance <= SLACK * (above["made"] + below["wanted"]).sum(axis=0)
    scenario = np.where(balances & np.isfinite(low), plans["scenario"], UNSOLVED).astype(np.uint8)
    return plans | dict(
        scenario=scenario, shipped=flows["shipped"], hub_price=np.broadcast_to(high, scenario.shape)
    )


def _worth_alone(batch: MemberBatch, plans: Arrays, threads: int) -> Any:
    """What a unit is worth to each site without trade. Where its quantity is given, only its desk tells."""
    worth = plans["unit_value"] + plans["shadow_capacity"]
    if not batch.has("given_offered"):
        return worth

    def to_the_desk(group: Group, _: Any) -> Arrays:
        offered = np.nan_to_num(batch.part(plans["offered"], group))
        return flows_of_one_period(group.without(), offered, ["next_value"], threads)

    return np.where(has_given_quantity(batch), batch.each(to_the_desk)["next_value"], worth)


def _mixed(below: Arrays, above: Arrays) -> dict[str, Any]:
    """Interpolate between the trades just below and just above the hub's price, so that the flows balance."""

    def share(wanted: Any, first: Any, second: Any) -> Any:
        """The share of the way from `first` to `second` at which `wanted` lies."""
        return np.nan_to_num((wanted - first) / (second - first)).clip(0, 1)

    # One weight for all sites makes their shipments add up to 0.
    weight = share(0.0, below["shipped"].sum(axis=0), above["shipped"].sum(axis=0))
    shipped = below["shipped"] + weight * (above["shipped"] - below["shipped"])
    # Then each site gets its own weight, at which it makes what it wants plus what it ships.
    weight = share(shipped, *(side["made"] - side["wanted"] for side in (below, above)))
    flows = {name: below[name] + weight * (above[name] - below[name]) for name in ("made", "wanted", "price")}
    return flows | dict(
        shipped=np.where(np.abs(shipped) > TIE * (flows["made"] + flows["wanted"]), shipped, 0.0)
    )


def _plan(
    batch: MemberBatch,
    mixed: Arrays,
    names: Sequence[str],
    threads: int,
    group: Group,
    shape: tuple[int, ...],
) -> Arrays:
    """The results `names` of one group of sites, from the quantities and prices in `mixed`.

    A site's revenue values its trade at the hub's price, less the shipping.
    """
    site = group.without()
    made, wanted, price, shipped = (
        batch.part(mixed[name], group) for name in ("made", "wanted", "price", "shipped")
    )
    flows = flows_of_one_period(site, wanted, names, threads)
    flows |= dict(offered=made, value=price, has_hub=True, most=most_of([for_the_link(*site)]))
    (plan,) = plans_of([site], flows, [flows], names, shape, threads)
    return plan | {
        name: plan[name] + price * shipped for name in {"revenue", "profit", "tail_profit"} & {*names}
    }
