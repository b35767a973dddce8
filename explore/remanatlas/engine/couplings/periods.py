"""Periods that are coupled by stock: a lost-sales inventory model, over a horizon or in a steady state.

The shared price is the worth w of a unit in hand. Stock is carried where δ·w_next - k = w. The kernels solve
fixed demand exactly, and random demand by its Bellman equation. docs/stock.md has both, under "The model".
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from remanatlas_kernels.links.cases import some_of
from remanatlas_kernels.names import STOCK_KEYS

from ...schema.dimensions import PERIOD
from ...schema.results import dtype_of
from ..batch import Arrays, Choices, Group, MemberBatch, Model
from ..single import one_period
from . import Solver
from .flows import DETAILED, for_the_link, plan_of

if TYPE_CHECKING:
    from remanatlas_kernels.links.uncertain import Rule


def solve(batch: MemberBatch, results: Sequence[str], within: Solver, threads: int) -> dict[str, Any]:
    def solve_group(group: Group, shape: tuple[int, ...]) -> Arrays:
        if PERIOD in group.parameters:
            return _by_period(group.parameters, group.choices, results, shape, threads)
        if group.parameters.keys().isdisjoint(STOCK_KEYS):
            return _each_alone(group.parameters, group.choices, results, shape, threads)
        plan = _by_period(*with_one_period(group.parameters, group.choices), results, (*shape, 1), threads)
        return {name: values[..., 0] for name, values in plan.items()}

    return batch.each(solve_group)


def with_one_period(parameters: Arrays, choices: Choices) -> Model:
    """A steady state has one period to show."""

    def extended(values: Any) -> Any:
        return np.asarray(values)[..., None]

    longer = {name: extended(values) for name, values in parameters.items()}
    return longer, {kind: choice.mapped(extended) for kind, choice in choices.items()}


def _by_period(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...], threads: int
) -> Arrays:
    """The periods are the last axis. Cases in which no stock can arise get the answers of one period."""
    names = ["scenario", *results]
    periods = shape[-1]
    is_alone = np.broadcast_to(stands_alone(parameters, choices, shape), shape[:-1])
    plan = {name: np.empty(shape, dtype_of(name, "float64")) for name in names}
    for where, work in (is_alone, _each_alone), (~is_alone, _linked):
        if where.any():
            cases = np.flatnonzero(where)
            part = work(*some_of(parameters, choices, shape, cases), names, (cases.size, periods), threads)
            for name, values in plan.items():
                values.reshape(-1, periods)[cases] = part[name]
    return plan


def stands_alone(parameters: Arrays, choices: Choices, shape: tuple[int, ...]) -> Any:
    """Whether a case opens without stock, and keeping a unit could never pay."""

    def whole(name: str, default: float) -> Any:
        return np.broadcast_to(parameters.get(name, default), shape)

    is_fixed = choices["demand"].name == "fixed"
    worth_of_a_sale = whole("price", 0) + whole("shortage_penalty", 0)
    worth_of_a_spare_unit = np.minimum(whole("scrap_value", 0), 0) if is_fixed else whole("salvage_value", 0)
    # A unit is worth keeping only if the next period pays more than this for it.
    break_even = (whole("holding_cost", np.inf) + worth_of_a_spare_unit) / whole("discount", 1)
    if PERIOD in parameters:
        never_pays = (worth_of_a_sale[..., 1:] <= break_even[..., :-1]).all(axis=-1)
    else:
        never_pays = is_fixed | (worth_of_a_sale <= break_even)[..., 0]
    return never_pays & (whole("opening_stock", 0)[..., 0] == 0)


def _each_alone(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...], threads: int
) -> Arrays:
    own = {name: values for name, values in parameters.items() if name not in (*STOCK_KEYS, PERIOD)}
    return one_period.solve(own, choices, results, shape, threads)


def rules(parameters: Arrays, choices: Choices) -> "list[Rule]":
    """What to make at each level of stock in each period, for one case of random demand."""
    from remanatlas_kernels.links import uncertain

    periods = np.size(parameters.get(PERIOD, 1))
    linked_parameters, linked_choices, _ = for_the_link(parameters, choices)
    # The lattice takes arrays by case and period, even for a single case.
    model = some_of(linked_parameters, linked_choices, shape=(1, periods), cases=[0])
    return uncertain.rules(*model, length=periods, is_steady=PERIOD not in parameters)


def _linked(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...], threads: int
) -> Arrays:
    is_fixed = choices["demand"].name == "fixed"
    is_steady = PERIOD not in parameters
    own, own_choices, _ = for_the_link(parameters, choices)
    if is_fixed:
        from remanatlas_kernels.links import certain

        flows = (certain.from_stock if is_steady else certain.over_horizon)(own, own_choices, shape, threads)
    else:
        from remanatlas_kernels.links import uncertain

        flows = uncertain.solve(own, own_choices, shape, is_steady, not DETAILED.isdisjoint(results), threads)
    return plan_of(parameters, choices, flows, shape, threads)
