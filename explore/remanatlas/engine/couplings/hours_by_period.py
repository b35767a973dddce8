"""Members that keep stock, and share a limit on hours in each period: capacitated production planning.

Each period's hours have a price λₜ, and at given prices each member is a horizon of its own. Stock makes the
prices depend on each other, so a bundle method finds them together, and the plans to mix.
docs/model/members.md has this under "Products over periods".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.names import SLACK, STOCK_KEYS, TIE, UNSOLVED, VAST
from remanatlas_kernels.sources.entry import most_of
from remanatlas_kernels.workshop.entry import supply_at

from ...schema.dimensions import PERIOD
from ..batch import Arrays, Group, MemberBatch, discounting
from . import Solver
from .bundle import Accuracy, Mixture, best_prices
from .crossing import Crossing, where_notes_agree
from .flows import for_the_link
from .mixtures import mixed
from .pricing import (
    PRECISION,
    at_a_price,
    barred,
    blur,
    most_a_unit_is_worth,
    priced,
    steered_hours,
    worth_of_an_hour,
)

EXACT = Accuracy(of_priced_use=1e-9, of_profit=1e-11, overuse=1e-11, spare=1e-6)
ON_A_LATTICE = Accuracy(of_priced_use=1e-5, of_profit=1e-5, overuse=1e-9, spare=1e-3)


def with_a_price_for_each_period(
    batch: MemberBatch, results: Sequence[str], within: Solver
) -> dict[str, Any]:
    """The best plans within the hours of every period. One without hours is barred, and needs no price."""
    limit = np.broadcast_to(batch.number("workshop_hours")[0], batch.shape)
    is_closed = limit == 0
    open_only = barred(batch, is_closed)
    mixture = _search(open_only, limit, within)
    price = _as_prices(batch, mixture.centre.reshape(batch.shape))
    if "shadow_hours" in results and is_closed.any():
        needed = ["clearing_price", "unit_value", "sales", "shortage"]
        plan = _mix(open_only, [*results, *needed], within, mixture)
        price = np.where(is_closed, _worth_of_a_first_hour(batch, plan), price)
    else:
        plan = _mix(open_only, results, within, mixture)

    hours = steered_hours(batch, plan).sum(axis=0)
    allowed = 1e-3 if batch.has_discretised_hours else SLACK
    keeps_the_limit = hours <= limit + allowed * limit.max(axis=-1, keepdims=True)
    is_proved = mixture.is_proved.reshape(*batch.shape[:-1], 1) & keeps_the_limit.all(axis=-1, keepdims=True)
    scenario = np.where(is_proved, plan["scenario"], UNSOLVED).astype(np.uint8)
    return plan | dict(scenario=scenario, shadow_hours=np.broadcast_to(price, scenario.shape))


def _weights(batch: MemberBatch) -> Any:
    """What each period's money is worth in the first. All members have the same discount."""
    return np.broadcast_to(discounting(batch.number("discount", 1.0)[0], batch.shape[-1]), batch.shape)


def _as_prices(batch: MemberBatch, present_values: Any) -> Any:
    """In the money of each period. The search works on present values."""
    return present_values / _weights(batch)


def _search(batch: MemberBatch, limit: Any, within: Solver) -> Mixture:
    """Run the bundle method on flat cases. Its prices and profits are present values."""
    periods = batch.shape[-1]
    limit = limit.reshape(-1, periods)

    def ask(cases: Any, present_values: Any) -> tuple[Any, Any]:
        some = batch.at(cases)
        price = _as_prices(some, present_values.reshape(some.shape))
        plan = at_a_price(within, some, ["profit"], price)
        profit = some.over_periods(np.where(plan["scenario"] == UNSOLVED, np.nan, plan["profit"]))
        # The sources of a firm share its stock, so their plans are mixed as one.
        profit, hours = some.by_firm(profit), some.by_firm(steered_hours(some, plan))
        return profit.reshape(len(profit), -1).T, hours.reshape(len(hours), -1, periods).swapaxes(0, 1)

    usual_price = worth_of_an_hour(batch, "price", "scrap_value").max(axis=-1, keepdims=True) * _weights(
        batch
    )
    accuracy = ON_A_LATTICE if batch.has_discretised_hours else EXACT
    return best_prices(ask, limit, usual_price.reshape(-1, periods), accuracy)


def _mix(batch: MemberBatch, results: Sequence[str], within: Solver, mixture: Mixture) -> dict[str, Any]:
    """Solve each member's plans again with all results, from the heaviest on, and take them in one by one."""
    cases, members = np.indices(mixture.weights.shape[:2])
    by_weight = np.argsort(-mixture.weights, axis=2, kind="stable")
    plan: dict[str, Any] = {}
    weight_so_far = 0.0
    for rank in range(np.count_nonzero(mixture.weights, axis=2).max(initial=1)):
        cut = cases, members, by_weight[..., rank]
        weight = batch.by_source(mixture.weights[cut].T).reshape(batch.size, *batch.shape[:-1], 1)
        present_values = batch.by_source(mixture.prices[cut].swapaxes(0, 1))
        price = _as_prices(batch, present_values.reshape(batch.size, *batch.shape))
        part = at_a_price(within, batch, results, price)
        weight_so_far = weight_so_far + weight
        plan = mixed(batch, plan, part, weight / weight_so_far) if plan else part
    return plan


def _worth_of_a_first_hour(batch: MemberBatch, plan: Arrays) -> Any:
    """In a period without hours: the least price at which none would be used, given what a unit is worth."""
    # A member that keeps nothing clears at the barring cost. Its unit is worth a sale, if anybody wants one.
    is_unwanted = batch.has_fixed_demand & (plan["sales"] + plan["shortage"] == 0)
    unit_values = np.where(
        plan["clearing_price"] <= 2 * most_a_unit_is_worth(batch),
        plan["clearing_price"],
        np.where(is_unwanted, -VAST, np.nan_to_num(plan["unit_value"])),
    )
    made_without_hours = _supplied(barred(batch, True), unit_values, 0.0).ravel()
    points = batch.without(PERIOD, *STOCK_KEYS)
    unit_values = unit_values.reshape(batch.size, -1)

    def sign_of_spare_hours(some: MemberBatch, cases: Any, price: Any) -> tuple[Any, Any]:
        made = _supplied(some, unit_values[:, cases].reshape(some.size, *some.shape), price)
        uses_hours = made > made_without_hours[cases].reshape(some.shape) * (1 + TIE)
        return np.where(uses_hours, -1.0, 1.0), np.full(some.shape, np.nan)

    ample = worth_of_an_hour(points, "price", "shortage_penalty", "scrap_value").ravel()
    floor = blur(points, 0.0).ravel()
    search = Crossing(
        points, sign_of_spare_hours, where_notes_agree, np.zeros(ample.size), ample, PRECISION, floor
    )
    return search.solve()[1]


def _supplied(batch: MemberBatch, unit_values: Any, price: Any) -> Any:
    """What all workshops together would make for these values of a unit, at this price of an hour."""

    def read(group: Group, _: Any) -> Arrays:
        own, choices = for_the_link(group.parameters, group.choices)
        units = supply_at(own, choices, batch.part(unit_values, group))["units"]
        return {"units": np.minimum(units, most_of([(own, choices)]))}

    return priced(batch, price).each(read)["units"].sum(axis=0)
