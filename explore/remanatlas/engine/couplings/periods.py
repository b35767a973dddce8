"""Periods that are coupled by stock: a lost-sales inventory model, over a horizon or in a steady state.

The shared price is the worth w of a unit in hand. Stock is carried where δ·w_next - k = w. The kernels solve
fixed demand exactly, and random demand by its Bellman equation. docs/model/stock.md has the model.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from remanatlas_kernels.links.cases import highest_fee, some_of
from remanatlas_kernels.names import STOCK_KEYS

from ...schema.dimensions import PERIOD
from ...schema.names import Names
from ..batch import Arrays, MemberBatch, Model, mapped, without
from . import Solver
from .flows import DETAILED, for_the_link, plans_of
from .sources import in_one_period, shares_of

if TYPE_CHECKING:
    from remanatlas_kernels.links.uncertain import Rule


def solve(batch: MemberBatch, results: Sequence[str], within: Solver, threads: int) -> dict[str, Any]:
    def solve_firms(sources: list[Model], shape: tuple[int, ...]) -> Sequence[Arrays]:
        parameters = sources[0][0]
        if PERIOD in parameters:
            return _by_period(sources, results, shape, threads)
        if parameters.keys().isdisjoint(STOCK_KEYS):
            return _each_alone(sources, results, shape, threads)
        plans = _by_period([*map(with_one_period, sources)], results, (*shape, 1), threads)
        return [{name: values[..., 0] for name, values in plan.items()} for plan in plans]

    return batch.each_firm(solve_firms)


def with_one_period(model: Model) -> Model:
    """A steady state has one period to show."""
    return mapped(model, lambda values: np.asarray(values)[..., None])


def _by_period(
    sources: Sequence[Model], results: Sequence[str], shape: tuple[int, ...], threads: int
) -> Sequence[Arrays]:
    """The periods are the last axis. Cases in which no stock can arise get the answers of one period."""
    names = ["scenario", *results]
    periods = shape[-1]
    is_alone = np.broadcast_to(stands_alone(sources, shape), shape[:-1])
    plans = [{name: np.empty(shape, Names().dtype_of(name, "float64")) for name in names} for _ in sources]
    for where, work in (is_alone, _each_alone), (~is_alone, _linked):
        if where.any():
            cases = np.flatnonzero(where)
            some = [some_of(*source, shape, cases) for source in sources]
            for plan, part in zip(plans, work(some, names, (cases.size, periods), threads), strict=True):
                for name, values in plan.items():
                    values.reshape(-1, periods)[cases] = part[name]
    return plans


def stands_alone(sources: Sequence[Model], shape: tuple[int, ...]) -> Any:
    """Whether a case opens without stock, and keeping a unit could never pay."""
    parameters, choices = sources[0]

    def whole(name: str, default: float) -> Any:
        return np.broadcast_to(parameters.get(name, default), shape)

    is_fixed = choices["demand"].name == "fixed"
    worth_of_a_sale = whole("price", 0) + whole("shortage_penalty", 0)
    worth_of_a_spare_unit = -highest_fee(sources) if is_fixed else whole("salvage_value", 0)
    # A unit is worth keeping only if the next period pays more than this for it.
    break_even = (whole("holding_cost", np.inf) + worth_of_a_spare_unit) / whole("discount", 1)
    if PERIOD in parameters:
        never_pays = (worth_of_a_sale[..., 1:] <= break_even[..., :-1]).all(axis=-1)
    else:
        never_pays = is_fixed | (worth_of_a_sale <= break_even)[..., 0]
    return never_pays & (whole("opening_stock", 0)[..., 0] == 0)


def _each_alone(
    sources: Sequence[Model], results: Sequence[str], shape: tuple[int, ...], threads: int
) -> Sequence[Arrays]:
    return in_one_period(
        [without(source, *STOCK_KEYS, PERIOD) for source in sources], shape, results, threads
    )


def rules(sources: Sequence[Model]) -> "list[Rule]":
    """What to make at each level of stock in each period, for one case of random demand."""
    from remanatlas_kernels.links import uncertain

    parameters = sources[0][0]
    periods = np.size(parameters.get(PERIOD, 1))
    # The lattice takes arrays by case and period, even for a single case.
    workshops = [some_of(*for_the_link(*source), shape=(1, periods), cases=[0]) for source in sources]
    return uncertain.rules(workshops, length=periods, is_steady=PERIOD not in parameters)


def _linked(
    sources: Sequence[Model], results: Sequence[str], shape: tuple[int, ...], threads: int
) -> Sequence[Arrays]:
    parameters, choices = sources[0]
    is_steady = PERIOD not in parameters
    workshops = [for_the_link(*source) for source in sources]
    details: Sequence[Arrays] = []
    if choices["demand"].name == "fixed":
        from remanatlas_kernels.links import certain

        flows = (certain.from_stock if is_steady else certain.over_horizon)(workshops, shape, threads)
    else:
        from remanatlas_kernels.links import uncertain

        # Only the details tell what each of several sources makes.
        with_details = len(sources) > 1 or not DETAILED.isdisjoint(results)
        flows, details = uncertain.solve(workshops, shape, is_steady, with_details, threads)
    shares = shares_of(workshops, flows, details, shape, threads)
    return plans_of(sources, flows, shares, results, shape, threads)
