"""Plans at a given price λ of an hour: the inner problem of the Lagrangian relaxation.

A unit of wear X takes base_hours + reman_hours·X, so λ adds to the base cost and to the cost of wear.
docs/model/members.md has this under "The price of an hour".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.names import GIVEN_QUANTITY, HOUR_KEYS, LARGEST, SMALLEST

from ...schema.parameters import HOUR_COSTS
from ..batch import Arrays, Group, MemberBatch, Model
from . import Solver

PRECISION = 1e-11  # Of an hour's price, relative to it.


def priced(batch: MemberBatch, price: Any) -> MemberBatch:
    """The same firms, with their hours turned into costs. The price may differ by member."""
    price = _by_member(batch, price)

    def change(group: Group) -> Model:
        own = group.parameters
        own_price = batch.part(price, group) if len(price) > 1 else price
        finite = np.minimum(own_price, LARGEST)
        # Every member gets a base cost, since the closed form does not add up the wear.
        nothing = np.zeros((1,) * price.ndim)
        costs = {}
        for cost, hours in HOUR_COSTS.items():
            costs[cost] = own.get(cost, 0.0) + (own[hours] * finite if hours in own else nothing)
        # At any finite price, a few cores are so little worn that they pay. Only a grade can be of no wear.
        if (
            "reman_hours" in own
            and group.choices["quality"].name != "empirical"
            and np.isinf(own_price).any()
        ):
            costs["base_cost"] = costs["base_cost"] + own["reman_hours"] * finite * np.isinf(own_price)
        return {**own, **costs}, group.choices

    return batch.changed(change).without(*HOUR_KEYS)


def barred(batch: MemberBatch, is_closed: Any) -> MemberBatch:
    """The same firms, with costs at which no unit that takes any hours pays in a closed period.

    An infinite price of an hour would do that too, but its size would drown what the outlets earn.
    """
    if not np.any(is_closed):
        return batch
    deterrent = is_closed * 4 * most_a_unit_is_worth(batch)

    def change(group: Group) -> Model:
        own = group.parameters
        if not own.keys().isdisjoint(GIVEN_QUANTITY):
            return own, group.choices
        table = group.choices["quality"].table
        wears = table["worst"][1:] if table and group.choices["quality"].name == "empirical" else np.ones(1)
        by_wear = np.greater(own.get("reman_hours", 0.0), 0)
        # Cores of no wear may take no hours, and then only the worn ones are barred.
        all_take_hours = np.greater(own.get("base_hours", 0.0), 0) | (by_wear & (wears.min() > 0))
        least_wear = wears[wears > 0].min(initial=np.inf)
        costs = dict(
            base_cost=own.get("base_cost", 0.0) + deterrent * all_take_hours,
            reman_cost=own["reman_cost"] + deterrent * (by_wear & ~all_take_hours) / least_wear,
        )
        return {**own, **costs}, group.choices

    return batch.changed(change)


def most_a_unit_is_worth(batch: MemberBatch) -> Any:
    """To any member in any period: a sale, the penalty that it avoids, and a fee for scrap that it spares."""
    worth = sum(np.abs(batch.number(key)) for key in ("price", "shortage_penalty", "scrap_value"))
    return np.max(worth, axis=(0, -1), keepdims=True) + SMALLEST


def _by_member(batch: MemberBatch, price: Any) -> Any:
    """With a first axis for them. A given quantity is a fact, which no price steers."""
    price = np.asarray(price)[(None,) * (1 + len(batch.shape) - np.ndim(price))]
    return np.where(has_given_quantity(batch), 0.0, price) if batch.has(*GIVEN_QUANTITY) else price


def has_given_quantity(batch: MemberBatch) -> Any:
    return batch.where(lambda group: not group.parameters.keys().isdisjoint(GIVEN_QUANTITY))


def steered_hours(batch: MemberBatch, plan: Arrays) -> Any:
    """Those of the members whose quantity is not given."""
    return plan["hours"] * ~has_given_quantity(batch) if batch.has(*GIVEN_QUANTITY) else plan["hours"]


def at_a_price(within: Solver, batch: MemberBatch, results: Sequence[str], price: Any) -> dict[str, Any]:
    """The plans with their hours. The price steers them, but nobody pays it, so the money leaves it out."""
    plan = within(priced(batch, price), [*results, "offered", "wear"])
    plan["hours"] = batch.number("base_hours") * plan["offered"] + batch.number("reman_hours") * plan["wear"]
    charged = np.minimum(price, LARGEST) * steered_hours(batch, plan)
    for name, sign in ("profit", 1), ("tail_profit", 1), ("reman_spend", -1):
        if name in plan:
            plan[name] = plan[name] + sign * charged
    return plan | dict(shadow_hours=np.broadcast_to(price, plan["hours"].shape))


def blur(batch: MemberBatch, price: Any) -> Any:
    """Two prices of an hour that differ by less than this count as one."""
    return PRECISION * (np.minimum(price, LARGEST) + worth_of_an_hour(batch, "price", "scrap_value"))


def worth_of_an_hour(batch: MemberBatch, *gains: str) -> Any:
    """The most that an hour brings to any member, if each unit has middling wear and earns these gains."""
    hours_a_unit = batch.number("base_hours") + batch.number("reman_hours") / 2
    worth = sum((np.abs(batch.number(gain)) for gain in gains), np.float64(1e-20))
    if batch.has("shipping_cost"):  # A site may sell anywhere.
        worth = worth.max(axis=0)
    return np.where(hours_a_unit > 0, worth / hours_a_unit, 1e-20).max(axis=0) + np.zeros(batch.shape)
