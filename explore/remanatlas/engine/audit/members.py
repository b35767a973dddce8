"""The audit of a model with members, sources, hours, or any key of the supply side.

The solver proposes every plan again, and the stored results must agree with it. Its prices must then prove it
optimal: at the hub's price and the hour's, no member can do better, and units and hours add up.
"""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np

from remanatlas_kernels.names import CATEGORIES, HEADLINE, HOUR_KEYS, IDLE, LARGEST, ROUTES

from ...schema.dimensions import PERIOD
from ...schema.results import COMPARISON_RESULTS
from ..batch import Arrays, Group, MemberBatch, Model
from ..couplings import pricing, sites
from ..outcomes import solve_batch, solve_firm
from ..supply.equivalent import Equivalent
from . import firm
from .accuracy import (
    ALLOWED,
    FLOWS,
    MONEY,
    PROFIT_ERROR,
    beyond,
    distance,
    nearest_of_ties,
    needed_for_format_3,
    revenue_of,
    with_shadow_prices_of_format_3,
)

UNITS = (*ROUTES, "acquired", "sales", "shortage", "salvaged", "stock", "carried", "shipped", "failed")
OF_COUPLINGS = ("total_profit", "shipped", "hub_price", "hours", "shadow_hours")
MIXTURE_SHARE = 0.1  # Of what a lattice may be off in one period.
BLUR = 1e-10  # Of a price.


def audit(batch: MemberBatch, stored: Arrays, check_alone: Callable[..., Any]) -> Arrays:
    """The gap and the errors, by member and case. `check_alone` gives the gaps of a member by itself."""
    names = {*stored, *HEADLINE, *MONEY, *OF_COUPLINGS, *FLOWS, "threshold", *needed_for_format_3(stored)}
    if batch.has("repair_yield"):
        names |= {*ROUTES, "acquired", "failed"}
    plan = solve_batch(batch, sorted(names - {"scenario"}))
    with np.errstate(all="ignore"):
        units = (
            np.sum([plan[name] for name in ("offered", "sales", "shortage", "stock")], axis=(0, 1)) + 1e-30
        )
        money = np.abs([plan[name] for name in (*MONEY, "profit")]).sum(axis=(0, 1)) + 1e-30
        if batch.has(PERIOD):  # In a period without any work, the others tell what a small amount is.
            units = units + units.mean(axis=-1, keepdims=True)
            money = money + money.mean(axis=-1, keepdims=True)
        plan["scenario"] = _as_format_3_had_it(batch, plan, stored["scenario"])
        plan = with_shadow_prices_of_format_3(stored, plan)
        proposal = Proposal(batch, plan, units, money)
        if (proposal.is_discretised & (reduce(np.maximum, proposal.differences(stored)) > 0)).any():
            proposal.plan = nearest_of_ties(
                stored, plan, partial(_solve_at, batch, stored), proposal.is_discretised
            )
        faults = [
            *proposal.differences(stored),
            *_imbalances(batch, plan, units, money),
            *_lack_of_proof(batch, plan, units, money, check_alone),
        ]
        return proposal.errors(stored) | {"gap": np.nan_to_num(reduce(np.maximum, faults), nan=np.inf)}


def _as_format_3_had_it(batch: MemberBatch, plan: Arrays, stored: Any) -> Any:
    """That release counted no limit as binding in a mixture with an idle plan. Its cubes still pass."""
    may_be_so = (stored != plan["scenario"]) & (stored == (6 if batch.has_fixed_demand.all() else 1))
    if not may_be_so.any() or not batch.has("workshop_hours") or batch.has(PERIOD):
        return plan["scenario"]
    price = np.nan_to_num(plan["shadow_hours"][0], posinf=np.inf)
    dearer = solve_batch(pricing.priced(batch, price + 3 * pricing.blur(batch, price)), [])
    return np.where(may_be_so & (dearer["scenario"] == IDLE), stored, plan["scenario"])


def _is_a_mixture(batch: MemberBatch) -> bool:
    return batch.has(PERIOD) and batch.has("workshop_hours") and batch.has("holding_cost", "opening_stock")


def _solve_at(batch: MemberBatch, stored: Arrays, factor: float) -> Arrays:
    """With this factor on every holding cost."""

    def change(group: Group) -> Model:
        own = group.parameters
        return {name: x * factor if name == "holding_cost" else x for name, x in own.items()}, group.choices

    return solve_batch(batch.changed(change), sorted(stored.keys() - {"scenario"}))


class Proposal:
    """The solver's plans, and how far stored ones may lie from them. An exact plan earns no allowance."""

    def __init__(self, batch: MemberBatch, plan: Arrays, units: Any, money: Any) -> None:
        self.batch = batch
        self.plan = plan
        self.units = units
        self.money = money
        self.is_discretised = np.broadcast_to(batch.is_on_a_lattice, plan["profit"].shape)
        # Another CPU may take another way to the prices of hours, and end at another mixture.
        self.is_mixture = _is_a_mixture(batch)
        demand = self._usual(plan["sales"] + plan["shortage"])
        self.demand = np.where(demand > 0, demand, self._usual(plan["stock"] + plan["offered"])) + 1e-30
        self.revenue = revenue_of(plan, batch.number("price"), batch.number("shortage_penalty"))
        self.total_revenue = batch.total(self.revenue * self.is_discretised)
        # An error in its quantity moves hours, and so profit, from one member to the others.
        hours_a_unit = batch.number("base_hours") + batch.number("reman_hours") * plan["threshold"]
        moved = np.minimum(ALLOWED["quantity_error"] * self.demand * hours_a_unit, 2 * plan["hours"])
        self.traded = np.nan_to_num(plan["shadow_hours"] * moved)
        # In a steady state the limit holds in the long run, so one period's hours need not add up to it.
        is_one_period = batch.has("opening_stock") and not batch.has(PERIOD)
        self.total_traded = self.traded.sum(axis=0) if is_one_period else 0.0

    def _usual(self, values: Any) -> Any:
        return values.mean(axis=-1, keepdims=True) if self.batch.has(PERIOD) else values

    def errors(self, stored: Arrays) -> dict[str, Any]:
        """By how much the stored total profit and quantities differ, in the stated terms."""
        nothing = np.zeros(self.is_discretised.shape)
        in_profit = reduce(np.fmax, self._misses_in_total(stored), nothing) / self.total_revenue
        misses = (distance(stored[name], self.plan[name]) for name in FLOWS if name in stored)
        in_quantity = reduce(np.fmax, misses, nothing) / self.demand
        return {
            "profit_error": np.where(self.is_discretised, in_profit, np.nan),
            "quantity_error": np.where(self.is_discretised, in_quantity, np.nan),
        }

    def differences(self, stored: Arrays) -> Iterator[Any]:
        """For each stored result, its relative miss wherever that is more than is allowed."""
        plan = self.plan
        # Another CPU may have come to rest on another lattice, and so on the other side of a border.
        moves = (
            stored[name] != plan[name].astype(stored[name].dtype) for name in {*HEADLINE[1:]} & {*stored}
        )
        has_moved = (self.is_discretised | self.is_mixture) & reduce(np.logical_or, moves, np.False_)
        for name, values in stored.items():
            if name in CATEGORIES:
                yield np.where((values == plan[name]) | has_moved, 0.0, np.inf)
            else:
                yield beyond(distance(values, plan[name]), self._allowed(name), self._size_of(name))
        for miss in self._misses_in_total(stored):
            yield beyond(miss, self._allowed("total_profit"), self._size_of("total_profit"))

    def _misses_in_total(self, stored: Arrays) -> Iterator[Any]:
        if "total_profit" in stored:
            yield distance(stored["total_profit"], self.plan["total_profit"])
        if "profit" in stored:
            yield distance(
                self.batch.total(stored["profit"].astype(float)) / self.batch.sources,
                self.plan["total_profit"],
            )

    def _size_of(self, name: str) -> Any:
        largest = np.minimum(np.abs(self.plan[name]), 1e300).max(axis=0)
        if name in (*MONEY, *COMPARISON_RESULTS, "shadow_supply") or name.endswith("profit"):
            return largest + self.money
        if name in ("shadow_acquired", "shadow_demand", "shadow_capacity"):  # Each is a difference of prices.
            return largest + 1e-3 * (1 + self.batch.number("price"))
        return largest + (self.units if name in UNITS else 1e-3)

    def _allowed(self, name: str) -> Any:
        """How far this result may lie from the proposal, in its own unit."""
        in_profit, in_quantity = ALLOWED["profit_error"], ALLOWED["quantity_error"]
        if name == "total_profit":
            return in_profit * self.total_revenue + self.total_traded
        if name in COMPARISON_RESULTS:  # The other plan has an error too, and a revenue of its own.
            return in_profit * self._size_of(name) * self.is_discretised.any(axis=0)
        if name in ("profit", "tail_profit") and self.batch.has(PERIOD):  # An error moves it between periods.
            allowed = in_quantity * self._usual(sum(np.abs(self.plan[part]) for part in MONEY))
        elif name in ("profit", "tail_profit"):
            allowed = in_profit * self.revenue + self.traded
        elif name in FLOWS:
            allowed = in_quantity * self.demand
        elif name in MONEY:
            allowed = in_quantity * self._usual(sum(np.abs(self.plan[part]) for part in MONEY))
        else:
            allowed = in_quantity * self._usual(self._size_of(name))
        return np.where(self.is_discretised, allowed, MIXTURE_SHARE * allowed if self.is_mixture else 0.0)


def _plain(batch: MemberBatch) -> MemberBatch:
    """The same firms as the couplings see them."""
    return batch.changed(lambda group: Equivalent.of(*group.without()).model)


def _of_the_firm(batch: MemberBatch, values: Any) -> Any:
    """For each source, the sum over all sources of its firm."""
    return batch.by_source(batch.by_firm(values))


def _imbalances(batch: MemberBatch, plan: Arrays, units: Any, money: Any) -> Iterator[Any]:
    """By how much units, money, stock and hours fail to add up, relative to `units` and `money`."""
    in_hand = plan["stock"] + _of_the_firm(batch, plan["offered"]) - plan["shipped"]
    left = in_hand - plan["sales"] - plan["salvaged"] - plan["carried"]
    yield (np.abs(left) + np.abs(plan["shipped"].sum(axis=0))) / units
    spend = _of_the_firm(batch, plan["acquisition_spend"] + plan["reman_spend"]) + plan["holding_spend"]
    spend = spend + batch.number("shortage_penalty") * plan["shortage"]
    if batch.has("repair_yield"):  # Each core takes one route.
        routed = sum(plan[name] for name in (*ROUTES, "failed"))
        yield np.maximum(
            np.abs(plan["acquired"] - routed) / (plan["acquired"] + units) - 1e-4 * batch.is_on_a_lattice, 0
        )
    yield np.abs(plan["revenue"] - spend - plan["profit"]) / money
    if batch.has(PERIOD):
        opening = np.broadcast_to(batch.number("opening_stock"), left.shape)[..., :1]
        yield np.abs(plan["stock"] - np.concatenate([opening, plan["carried"][..., :-1]], axis=-1)) / units
    if batch.has("workshop_hours") and (batch.has(PERIOD) or not batch.has("opening_stock")):
        used = pricing.steered_hours(batch, plan).sum(axis=0)
        limit = np.maximum(batch.number("workshop_hours") - (plan["hours"].sum(axis=0) - used), 0.0)
        size = batch.number("workshop_hours") + 1e-6 * units
        if _is_a_mixture(batch):  # Its periods share the rounding of the largest.
            size = size.max(axis=-1, keepdims=True)
        yield np.maximum(used - limit, 0) / size
        # An hour that has a price is used. Over periods, the spare ones count by what they are worth.
        spare = np.where(plan["shadow_hours"] > 0, np.maximum(limit - used, 0), 0.0)
        if batch.has(PERIOD):
            wasted = batch.total(np.where(spare > 0, spare * plan["shadow_hours"], 0.0) / batch.size)
            yield np.maximum(
                wasted / batch.total(money[None]) - PROFIT_ERROR * batch.has_discretised_hours, 0
            )
        else:
            yield spare / size


def _lack_of_proof(
    batch: MemberBatch, plan: Arrays, units: Any, money: Any, check_alone: Callable[..., Any]
) -> Iterator[Any]:
    """Weak duality: at the plan's prices no member may do better alone, and trade must suit the hub's."""
    price = np.nan_to_num(plan["shadow_hours"][0], posinf=np.inf)
    if _is_a_mixture(batch):  # A period without hours is barred, and needs no price.
        is_closed = batch.number("workshop_hours")[0] == 0
        price = np.where(is_closed, 0.0, price)
        batch = pricing.barred(batch, is_closed)

    def priced(side: int) -> MemberBatch:
        """A mixture's plans were made at prices a little to either side."""
        moved = np.maximum(price + 3 * side * pricing.blur(batch, price) * (price > 0), 0.0)
        return pricing.priced(batch, moved) if batch.has(*HOUR_KEYS) else batch

    def check(sources: list[Model], shape: tuple[int, ...]) -> list[Arrays]:
        own = solve_firm(sources, HEADLINE[1:], shape)[0]
        gap = (
            firm.lack_of_optimality(sources, shape)
            if firm.has_a_supply_side(sources)
            else check_alone(*sources[0], own)
        )
        return [dict(profit=own["profit"], gap=gap)] * len(sources)

    alone = priced(0).without("shipping_cost").each_firm(check)
    trades = plan["shipped"] != 0
    charged = np.minimum(price, LARGEST) * _of_the_firm(batch, pricing.steered_hours(batch, plan))
    gain = batch.over_periods(plan["profit"] - charged - alone["profit"]) / batch.over_periods(money[None])
    error = 3e-4 * batch.has_discretised_hours
    if batch.has("opening_stock") and not batch.has(PERIOD):  # One period's profit is not what is maximised.
        error = np.inf
    yield alone["gap"]
    # A given rule makes what can be sold anywhere, even at a loss.
    yield np.maximum(np.where(trades, -gain * ~pricing.has_given_quantity(batch), np.abs(gain)) - error, 0)
    if not batch.has("shipping_cost"):
        return
    shipping = batch.number("shipping_cost", np.inf)
    hub = plan["hub_price"]
    finite = np.where(shipping < np.inf, shipping, 0.0)
    blur = BLUR * (np.abs(hub) + finite + 1e-3 * batch.number("price").max(axis=0)) + 1e-40
    for sign in -1, 1:  # As a site that receives, and as one that sends.
        below, above = (
            sites.curves(_plain(priced(-side)), hub - sign * finite + side * blur) for side in (-1, 1)
        )
        least = np.minimum(*(sign * (x["made"] - x["wanted"]) for x in (below, above)))
        yield (
            np.where(shipping < np.inf, np.maximum(least - np.maximum(sign * plan["shipped"], 0), 0), 0.0)
            / units
        )
        made = plan["offered"]
        wanted = plan["offered"] - plan["shipped"]
        wrong = reduce(
            np.maximum,
            [
                below["made"] - made,
                made - above["made"],
                above["wanted"] - wanted,
                wanted - below["wanted"],
                0,
            ],
        )
        yield wrong * (sign * plan["shipped"] > 0) / units
