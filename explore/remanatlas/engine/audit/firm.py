"""The audit of a firm with sources, or with any other key of the supply side.

In one period its plan is best if one value w of a unit suits every workshop and the desk. With stock, each
workshop is held to the same test, and the stock to its own. docs/model/supply.md has this under "Several
sources".
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import limits_met
from remanatlas_kernels.names import EFFORT_BOUNDS, FURTHER_COSTS, IDLE, INVALID, REPAIR_KEYS, STOCK_KEYS
from remanatlas_kernels.tables.choice import Choice

from ...schema.dimensions import PERIOD
from ..batch import Arrays, Model, without
from ..outcomes import solve_firm
from ..single.scaling import unscaled
from ..supply.equivalent import Equivalent
from .selling import Selling
from .workshops import CHECKED, FAINT, ROUNDING, Workshop, outside

OF_THE_DESK = (
    "profit",
    "tail_profit",
    "revenue",
    "sales",
    "shortage",
    "salvaged",
    "fill_rate",
    "service_level",
)
PRICES = ("unit_value", "shadow_demand", "shadow_capacity")


def has_a_supply_side(sources: Sequence[Model]) -> bool:
    """Whether the firm needs this audit, since those of the basic and the wider model do not cover it."""
    parameters, choices = sources[0]
    has_keys = not parameters.keys().isdisjoint([*REPAIR_KEYS, *EFFORT_BOUNDS])
    return len(sources) > 1 or has_keys or choices["acquisition"].name == "fixed"


def lack_of_optimality(sources: Sequence[Model], shape: tuple[int, ...]) -> Any:
    """The worst relative violation at each point, by the plan that the solver proposes for this firm."""
    parameters, choices = sources[0]
    gap = _of_one_period([without(source, *STOCK_KEYS, PERIOD) for source in sources], shape)
    if parameters.keys().isdisjoint(["holding_cost", "opening_stock"]):
        return gap
    from . import stock

    gap = np.maximum(
        gap, stock.lack_of_optimality([Equivalent.of(*source).model for source in sources], shape)
    )
    if choices["demand"].name == "fixed":  # The quantities are certain, so each is a plan of its workshops.
        plans = solve_firm(sources, [*CHECKED, "unit_value"], shape)
        for workshop in _workshops(sources, plans, shape):
            gap = reduce(np.maximum, workshop.faults(), gap)
    return gap


def _of_one_period(sources: Sequence[Model], shape: tuple[int, ...]) -> Any:
    if "demand_scale" in sources[0][0]:
        gap = np.zeros(shape)
        for parts in zip(*(unscaled(*source) for source in sources), strict=True):
            own = _of_one_period([(part.parameters, part.choices) for part in parts], shape)
            np.copyto(gap, own, where=parts[0].where)
        return gap
    plans = solve_firm(sources, [*CHECKED, *OF_THE_DESK, *PRICES], shape)
    workshops = _workshops(sources, plans, shape)
    of_workshops = (fault for workshop in workshops for fault in workshop.faults())
    gap = reduce(np.maximum, [*of_workshops, *_faults_of_the_desk(sources[0], plans[0], workshops)])
    return np.where(plans[0]["scenario"] == INVALID, 0.0, gap)  # With stock, such a firm may yet have a plan.


def _workshops(sources: Sequence[Model], plans: Sequence[Arrays], shape: tuple[int, ...]) -> list[Workshop]:
    """Each at the value of a unit. One whose quantity is given sorts by its own marginal cost instead."""
    workshops = []
    for source, plan in zip(sources, plans, strict=True):
        unit_value = plan["unit_value"]
        if "given_offered" in source[0] and len(sources) > 1:
            parameters, choices = without(source, *STOCK_KEYS, PERIOD)
            alone = {**parameters, "given_offered": np.nan_to_num(plan["offered"])}
            no_limit = Choice("uniform", [0.0, 0.0])  # Only a fixed demand would cut the quantity.
            unit_value = solve_firm([(alone, {**choices, "demand": no_limit})], ["unit_value"], shape)[0][
                "unit_value"
            ]
        workshops.append(Workshop(source, plan, unit_value))
    return workshops


def _faults_of_the_desk(model: Model, plan: Arrays, workshops: Sequence[Workshop]) -> Iterator[Any]:
    """Each relative violation: by the quantity, and by each result that belongs to all sources."""
    parameters, choices = model
    case = dict.fromkeys(FURTHER_COSTS, np.asarray(0.0)) | dict(parameters)
    is_fixed = choices["demand"].name == "fixed"
    demand = np.asarray(choices["demand"].parameters[0] if is_fixed else np.inf)
    limit = np.minimum(case.get("capacity", np.inf), demand)
    q = sum(workshop.plan["offered"] for workshop in workshops)
    selling = Selling(case, choices, q, ROUNDING)
    sale_value = case["price"] + case["shortage_penalty"]
    worth = plan["unit_value"]
    scale = np.abs(worth) + case["price"] + np.abs(case["salvage_value"])

    # Given quantities are made in proportion, as far as the limit allows.
    given = [workshop for workshop in workshops if workshop.is_given]
    wanted = sum(workshop.given_quantity for workshop in given)
    for workshop in given:
        expected = workshop.given_quantity * np.where(wanted > limit, limit / wanted, 1.0)
        yield outside(workshop.plan["offered"], expected, expected, expected + 1e-4 * workshop.cores)

    # The last free unit pays, and the next does not or meets a limit.
    yield outside(q, 0, limit, q)
    if len(given) < len(workshops):
        is_idle = q - np.minimum(wanted, limit) <= ROUNDING * np.minimum(wanted, limit) + FAINT
        least = np.where(q >= limit * (1 - ROUNDING), -np.inf, selling.next_unit[1])
        yield outside(worth, least, np.where(is_idle, np.inf, selling.last_unit[0]), scale)
        is_met = (q >= demand * (1 - ROUNDING)) & (limit >= demand * (1 - ROUNDING))
        gain = np.where(is_met, np.maximum(sale_value - worth, 0), 0.0)
        yield outside(plan["shadow_demand"], gain, gain, scale + sale_value) * (q > 0)
        is_full = (q >= case.get("capacity", np.inf) * (1 - ROUNDING)) & ~is_met
        least, most = (
            np.where(is_full, np.maximum(x - worth, 0), 0.0)
            for x in (selling.next_unit[0], selling.last_unit[1])
        )
        yield outside(plan["shadow_capacity"], least, most, scale + sale_value) * (q > 0)

    for workshop in workshops if is_fixed else ():
        scenario = workshop.plan["scenario"]
        fits = np.where(limits_met(scenario, True)[2], q >= demand * (1 - ROUNDING), q < demand)
        yield np.where(fits | (scenario == IDLE), 0.0, np.inf)
    yield from _misses_in_the_accounts(case, plan, workshops, selling, q)


def _misses_in_the_accounts(
    case: Arrays, plan: Arrays, workshops: Sequence[Workshop], selling: Selling, q: Any
) -> Iterator[Any]:
    def miss(name: str, value: Any, size: Any, slack: Any = 0.0) -> Any:
        return outside(plan[name], value - slack, value + slack, size)

    mean_demand = selling.sold + selling.short
    yield miss("sales", selling.sold, mean_demand + q)
    yield miss("shortage", selling.short, mean_demand + q)
    yield miss("salvaged", selling.unsold, mean_demand + q)
    yield miss("fill_rate", np.where(mean_demand > 0, selling.sold / mean_demand, 1.0), 1.0)
    yield outside(plan["service_level"], *selling.heads, 1.0)
    takings = case["price"] * selling.sold + case["salvage_value"] * selling.unsold
    profit = takings - case["shortage_penalty"] * selling.short - sum(workshop.cost for workshop in workshops)
    turnover = (case["price"] + np.abs(case["salvage_value"])) * q + case["shortage_penalty"] * (
        selling.short + 1e-4 * q
    )
    turnover = turnover + sum(workshop.turnover for workshop in workshops)
    shift = sum(workshop.shift for workshop in workshops)
    yield miss("revenue", takings + sum(workshop.recovered for workshop in workshops), turnover, shift)
    yield miss("profit", profit, turnover)
    yield miss("tail_profit", profit - selling.premium, turnover + np.abs(selling.premium))
