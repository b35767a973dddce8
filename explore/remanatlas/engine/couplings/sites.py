"""Sites that trade finished units through a hub: transshipment, by Lagrangian decomposition.

At the hub's price W, a site with the shipping cost s sends (supply - order)⁺ at W - s, or takes
(order - supply)⁺ at W + s. The net flow rises with W, and the least W at which it is 0 is meant.
docs/members.md has this under "The model".
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from remanatlas_kernels.desk import takings
from remanatlas_kernels.desk.entry import order_at, takings_of
from remanatlas_kernels.links.cases import most_of
from remanatlas_kernels.machine.stages import expect
from remanatlas_kernels.names import SLACK, TIE, UNSOLVED
from remanatlas_kernels.workshop.entry import PLANNING, supply_at

from ..batch import Arrays, Group, MemberBatch
from . import Solver
from .crossing import Crossing, where_notes_agree
from .flows import for_the_link, plan_of

PRECISION = 2e-13


def curves(batch: MemberBatch, price: Any) -> dict[str, Any]:
    """What each site would make and order at its price, and the nearest jump of each."""
    endless = 2 * batch.number("supply").sum(
        axis=0
    )  # Stands for the order of a site that salvages at a gain.

    def read(group: Group, _: Any) -> Arrays:
        own, choices, _ = for_the_link(group.parameters, group.choices)
        supply = supply_at(own, choices, at := batch.part(price, group))
        # A site's capacity limits only what it makes.
        order = order_at({key: own[key] for key in own if key != "capacity"}, choices["demand"], at)
        wanted = order["units"] * own["demand_scale"] if "demand_scale" in own else order["units"]
        np.copyto(wanted, endless, where=order["units"] == np.inf)
        made = np.minimum(supply["units"], most_of(own, choices["acquisition"].name))
        return dict(made=made, wanted=wanted, supply_jump=supply["jump"], order_jump=order["jump"])

    return batch.each(read)


def _trade(batch: MemberBatch, own_price: Any, hub: Any) -> dict[str, Any]:
    """A site can gain from sending only if the hub pays more than a unit is worth to it alone."""
    sends = hub >= own_price
    shipping = batch.number("shipping_cost", np.inf)
    fee = np.where(shipping < np.inf, shipping, 0.0)
    read = curves(batch, price := hub - fee * (2 * sends.view(np.int8) - 1))
    surplus = read["made"] - read["wanted"]
    trades = (((surplus > 0) == sends) & (shipping < np.inf)) | (shipping == 0)
    return read | dict(price=price, shipped=surplus * trades)


def _nearest_jump(read: Arrays) -> Any:
    """How far the hub's price lies below it."""
    nearness = [1 / (read[jump] - read["price"]) for jump in ("supply_jump", "order_jump")]
    ahead = np.maximum(*nearness).max(axis=0)
    behind = np.minimum(*nearness).min(axis=0)
    return 1 / np.where(ahead > -behind, ahead, behind)


def solve(batch: MemberBatch, results: Sequence[str], within: Solver, threads: int) -> dict[str, Any]:
    """A site that does not trade plans as if it were alone."""
    expect(*PLANNING, takings.appraise)
    names = [*dict.fromkeys(["scenario", *results, "unit_value", "shadow_capacity"])]
    alone = within(batch.without("shipping_cost"), names)
    top = (batch.number("price") + batch.number("shortage_penalty")).max(axis=0)
    own_price = np.minimum(alone["unit_value"] + alone["shadow_capacity"], 2 * top)
    flat = own_price.reshape(batch.size, -1)

    def excess(some: MemberBatch, cases: Any, hub: Any) -> tuple[Any, Any]:
        read = _trade(some, own_price if some is batch else flat.take(cases, 1), hub)
        return read["shipped"].sum(axis=0), hub + _nearest_jump(read)

    usual = np.where(batch.number("price").any(axis=0), batch.number("price").max(axis=0), top) + 1e-30
    margin = SLACK * (np.abs(own_price) + usual)
    shipping = batch.number("shipping_cost", np.inf)
    # Below the first price nobody sends, and above the second nobody receives.
    least = (own_price + shipping - margin).min(axis=0)
    ample = (own_price - shipping + margin).max(axis=0)
    ends = (np.minimum(least, ample).ravel(), ample.ravel())
    floor = 1e-2 * PRECISION * np.broadcast_to(usual, batch.shape).ravel()
    low, high = Crossing(batch, excess, where_notes_agree, *ends, PRECISION, floor).solve()
    below, above = (_trade(batch, own_price, hub) for hub in (low, high))
    flows = _mixed(below, above)
    # Where many prices would clear a site alone, the hub may rule some out, even without any trade.
    gap = np.abs(high - own_price) - shipping
    trades = (flows["shipped"] != 0) | (gap > 2 * margin)
    if trades.any():
        linked = batch.each(partial(_plan, batch, flows, names, threads))
        alone = {
            name: np.where(trades, linked[name], alone[name]).astype(alone[name].dtype) for name in names
        }
    astray = np.abs(flows["shipped"].sum(axis=0)) + (
        np.abs(flows["made"] - flows["wanted"] - flows["shipped"]) * trades
    ).sum(axis=0)
    balances = astray <= SLACK * (above["made"] + below["wanted"]).sum(axis=0)
    scenario = np.where(balances & np.isfinite(low), alone["scenario"], UNSOLVED).astype(np.uint8)
    return alone | dict(
        scenario=scenario, shipped=flows["shipped"], hub_price=np.broadcast_to(high, scenario.shape)
    )


def _mixed(below: Arrays, above: Arrays) -> dict[str, Any]:
    """Between the readings on the two sides of the hub's price, so that the flows balance."""

    def share(wanted: Any, first: Any, second: Any) -> Any:
        return np.nan_to_num((wanted - first) / (second - first)).clip(0, 1)

    weight = share(0.0, below["shipped"].sum(axis=0), above["shipped"].sum(axis=0))
    shipped = below["shipped"] + weight * (above["shipped"] - below["shipped"])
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
    """A site's revenue values its trade at the hub's price, less the shipping."""
    own = group.parameters
    demand = group.choices["demand"]
    made, wanted, price, shipped = (
        batch.part(mixed[name], group) for name in ("made", "wanted", "price", "shipped")
    )
    scale = own.get("demand_scale", 1.0)
    fields = ["sales", "shortage", *{"service_level"} & {*names}]
    sold = takings_of(own, demand, wanted / np.where(scale > 0, scale, 1.0), fields, threads)
    flows = dict(
        offered=made,
        sales=scale * sold["sales"],
        value=price,
        has_hub=True,
        stock=0.0,
        carried=0.0,
    )
    flows |= dict(
        mean=scale * (sold["sales"] + sold["shortage"]), salvaged=np.maximum(wanted - flows["sales"], 0.0)
    )
    flows |= dict(service_level=np.where(scale > 0, sold.get("service_level", 0.0), 1.0))
    bought, choices, _ = for_the_link(own, group.choices)
    plan = plan_of(
        own, group.choices, flows | dict(most=most_of(bought, choices["acquisition"].name)), shape, threads
    )
    plan |= {name: plan[name] + price * shipped for name in ("revenue", "profit", "tail_profit")}
    return {name: plan[name] for name in names}
