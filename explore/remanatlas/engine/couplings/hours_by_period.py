"""Members that keep stock, and share a limit on hours in each period: capacitated production planning.

Each period's hours have a price λₜ, and at given prices each member is a horizon of its own. Stock makes the
prices depend on each other, so a bundle method finds them together, and the plans to mix.
docs/members.md has this under "Products over periods".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.links.cases import most_of
from remanatlas_kernels.names import SLACK, STOCK_KEYS, UNSOLVED
from remanatlas_kernels.workshop.entry import supply_at

from ...schema.dimensions import PERIOD
from ..batch import Arrays, Group, MemberBatch, discounting
from . import Solver
from .bundle import Mixture, best_prices
from .crossing import Crossing, where_notes_agree
from .flows import for_the_link
from .mixtures import mixed
from .pricing import PRECISION, at_a_price, blur, priced, steered_hours, worth_of_an_hour

# How far the total profit may lie below the best, relative to it.
TOLERANCE = 1e-9
LATTICE_TOLERANCE = 1e-5


def with_a_price_for_each_period(
    batch: MemberBatch, results: Sequence[str], within: Solver
) -> dict[str, Any]:
    limit = np.broadcast_to(batch.number("workshop_hours")[0], batch.shape)
    is_closed = limit == 0
    mixture = _search(batch, limit, within)
    plan = _mix(batch, [*results, "clearing_price"], within, mixture, is_closed)

    hours = steered_hours(batch, plan).sum(axis=0)
    allowed = 1e-3 if batch.has_discretised_hours else SLACK
    keeps_the_limit = hours <= limit + allowed * limit + 1e-12 * hours.max(axis=-1, keepdims=True)
    is_proved = mixture.is_proved.reshape(*batch.shape[:-1], 1) & keeps_the_limit.all(axis=-1, keepdims=True)

    price = _as_prices(batch, mixture.centre.reshape(batch.shape))
    price = np.where(hours < limit * (1 - max(allowed, 1e-6)), 0.0, price)
    if "shadow_hours" in results and is_closed.any():
        price = np.where(is_closed, _worth_of_a_first_hour(batch, plan["clearing_price"]), price)
    scenario = np.where(is_proved, plan["scenario"], UNSOLVED).astype(np.uint8)
    return plan | dict(scenario=scenario, shadow_hours=np.broadcast_to(price, scenario.shape))


def _weights(batch: MemberBatch) -> Any:
    """What each period's money is worth in the first. All members have the same discount."""
    return np.broadcast_to(discounting(batch.number("discount", 1.0)[0], batch.shape[-1]), batch.shape)


def _as_prices(batch: MemberBatch, present_values: Any) -> Any:
    """In the money of each period. The search works on present values."""
    return present_values / _weights(batch)


def _search(batch: MemberBatch, limit: Any, within: Solver) -> Mixture:
    periods = batch.shape[-1]
    limit = limit.reshape(-1, periods)

    def ask(cases: Any, present_values: Any) -> tuple[Any, Any]:
        some = batch.at(cases)
        is_closed = limit[cases].reshape(some.shape) == 0
        price = np.where(is_closed, np.inf, _as_prices(some, present_values.reshape(some.shape)))
        plan = at_a_price(within, some, ["profit"], price)
        profit = some.over_periods(np.where(plan["scenario"] == UNSOLVED, np.nan, plan["profit"]))
        hours = np.where(is_closed, 0.0, steered_hours(some, plan))
        return profit.reshape(some.size, -1).T, hours.reshape(some.size, -1, periods).swapaxes(0, 1)

    usual_price = worth_of_an_hour(batch, "price", "scrap_value").max(axis=-1, keepdims=True) * _weights(
        batch
    )
    tolerance = LATTICE_TOLERANCE if batch.has_discretised_hours else TOLERANCE
    return best_prices(ask, limit, usual_price.reshape(-1, periods), tolerance)


def _mix(
    batch: MemberBatch, results: Sequence[str], within: Solver, mixture: Mixture, is_closed: Any
) -> dict[str, Any]:
    """Solve each member's plans again with all results, from the heaviest on, and take them in one by one."""
    cases, members = np.indices(mixture.weights.shape[:2])
    by_weight = np.argsort(-mixture.weights, axis=2, kind="stable")
    plan: dict[str, Any] = {}
    weight_so_far = 0.0
    for rank in range(np.count_nonzero(mixture.weights, axis=2).max(initial=1)):
        cut = cases, members, by_weight[..., rank]
        weight = mixture.weights[cut].T.reshape(batch.size, *batch.shape[:-1], 1)
        price = _as_prices(batch, mixture.prices[cut].swapaxes(0, 1).reshape(batch.size, *batch.shape))
        part = at_a_price(within, batch, results, np.where(is_closed, np.inf, price))
        weight_so_far = weight_so_far + weight
        plan = mixed(batch, plan, part, weight / weight_so_far) if plan else part
    return plan


def _worth_of_a_first_hour(batch: MemberBatch, unit_values: Any) -> Any:
    """In a period without hours: the least price at which none would be used, given what a unit is worth."""
    points = batch.without(PERIOD, *STOCK_KEYS)
    unit_values = np.nan_to_num(unit_values).reshape(batch.size, -1)

    def supplied(some: MemberBatch, values: Any, price: Any) -> Any:
        def read(group: Group, _: Any) -> Arrays:
            own, choices, _ = for_the_link(group.parameters, group.choices)
            units = supply_at(own, choices, some.part(values, group))["units"]
            return {"units": np.minimum(units, most_of(own, choices["acquisition"].name))}

        return priced(some, price).each(read)["units"].sum(axis=0)

    def sign_of_spare_hours(some: MemberBatch, cases: Any, price: Any) -> tuple[Any, Any]:
        values = unit_values[:, cases].reshape(some.size, *some.shape)
        uses_hours = supplied(some, values, price) > supplied(some, values, np.inf)
        return np.where(uses_hours, -1.0, 1.0), np.full(some.shape, np.nan)

    ample = worth_of_an_hour(points, "price", "shortage_penalty", "scrap_value").ravel()
    floor = blur(points, 0.0).ravel()
    search = Crossing(
        points, sign_of_spare_hours, where_notes_agree, np.zeros(ample.size), ample, PRECISION, floor
    )
    return search.solve()[1]
