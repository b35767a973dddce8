"""Any result of a model with stock. With `period` among the parameters, their last axis is the horizon."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from remanatlas_kernels.links.cases import some_of
from remanatlas_kernels.names import STOCK_KEYS, UNSOLVED, VALUES
from remanatlas_kernels.tables.choice import Choice
from remanatlas_kernels.workshop.entry import plan_for

from ..single import one_period
from ..single.given import Arrays, without_given_plan
from ..worth import without_grading
from .flows import DETAILED, for_the_link, plan_of

if TYPE_CHECKING:
    from remanatlas_kernels.links.uncertain import Rule

Choices = Mapping[str, Choice]

COMPARED = ("stock_value", "regret", *VALUES)  # Each takes another solve.
PROFIT_ERROR = {True: 1e-10, False: 1e-4}  # Relative to the turnover, by whether demand is fixed.


def solve(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...], threads: int = 1
) -> dict[str, Any]:
    """As `results.solve`, the values of grading and integration included."""
    if "period" in parameters:
        return by_period(parameters, choices, results, shape, threads)
    plan = by_period(*with_one_period(parameters, choices), results, (*shape, 1), threads)
    return {name: values[..., 0] for name, values in plan.items()}


def with_one_period(parameters: Arrays, choices: Choices) -> tuple[Arrays, Choices]:
    """A steady state has one period to show."""

    def extended(values: Any) -> Any:
        return np.asarray(values)[..., None]

    longer = {name: extended(values) for name, values in parameters.items()}
    return longer, {kind: choice.mapped(extended) for kind, choice in choices.items()}


def by_period(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...], threads: int
) -> dict[str, Any]:
    plan = _plan(parameters, choices, [name for name in results if name not in COMPARED], shape, threads)
    if compared := [name for name in results if name in COMPARED]:
        plan |= _gains(parameters, choices, plan, compared, shape, threads)
        for name in compared:
            np.copyto(plan["scenario"], UNSOLVED, where=np.isnan(plan[name]))
    return {name: np.array(np.broadcast_to(plan[name], shape)) for name in ("scenario", *results)}


def _plan(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...], threads: int
) -> dict[str, Any]:
    """Cases in which no stock can arise get the exact answers of one period."""
    names = ["scenario", "profit", "sales", *(name for name in results if name != "total_profit")]
    is_alone = np.broadcast_to(stands_alone(parameters, choices, shape), shape[:-1])
    plan = {name: np.empty(shape, np.uint8 if name in ("scenario", "routes") else float) for name in names}
    for where, work in (is_alone, _each_alone), (~is_alone, _linked):
        if where.any():
            cases = np.flatnonzero(where)
            part = work(*some_of(parameters, choices, shape, cases), names, (cases.size, shape[-1]), threads)
            for name, values in plan.items():
                values.reshape(-1, shape[-1])[cases] = part[name]
    has_failed = (plan["scenario"] == UNSOLVED).any(axis=-1, keepdims=True)
    np.copyto(plan["scenario"], UNSOLVED, where=has_failed)
    weights = discounting(parameters, shape)
    total = np.where(has_failed, np.nan, (weights * plan["profit"]).sum(axis=-1, keepdims=True))
    turnover = (weights * (parameters["price"] * plan["sales"] + np.abs(plan["profit"]))).sum(
        axis=-1, keepdims=True
    )
    return plan | dict(total_profit=total, turnover=turnover)


def discounting(parameters: Arrays, shape: tuple[int, ...]) -> Any:
    """What each period's money is worth in the first."""
    weights = np.ones(shape)
    np.cumprod(
        np.broadcast_to(parameters.get("discount", 1.0), shape)[..., :-1], axis=-1, out=weights[..., 1:]
    )
    return weights


def stands_alone(parameters: Arrays, choices: Choices, shape: tuple[int, ...]) -> Any:
    """Whether a case opens without stock, and keeping a unit could never pay."""

    def whole(name: str, default: float) -> Any:
        return np.broadcast_to(parameters.get(name, default), shape)

    is_fixed, top = choices["demand"].name == "fixed", whole("price", 0) + whole("shortage_penalty", 0)
    least = np.minimum(whole("scrap_value", 0), 0) if is_fixed else whole("salvage_value", 0)
    most = (whole("holding_cost", np.inf) + least) / whole("discount", 1)  # That the next period may pay.
    if "period" in parameters:
        never_pays = (top[..., 1:] <= most[..., :-1]).all(axis=-1)
    else:
        never_pays = is_fixed | (top <= most)[..., 0]
    return never_pays & (whole("opening_stock", 0)[..., 0] == 0)


def _each_alone(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...], threads: int
) -> Arrays:
    own = {name: values for name, values in parameters.items() if name not in (*STOCK_KEYS, "period")}
    return one_period.solve(own, choices, results, shape, threads)


def rules(parameters: Arrays, choices: Choices) -> "list[Rule]":
    """As `uncertain.rules`, for one case of random demand."""
    from remanatlas_kernels.links import uncertain

    periods = np.size(parameters.get("period", 1))
    own, own_choices = some_of(*for_the_link(parameters, choices)[:2], (1, periods), [0])
    return uncertain.rules(own, own_choices, periods, "period" not in parameters)


def _linked(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...], threads: int
) -> Arrays:
    is_fixed, is_steady = choices["demand"].name == "fixed", "period" not in parameters
    own, own_choices, _ = for_the_link(parameters, choices)
    if is_fixed:
        from remanatlas_kernels.links import certain

        flows = (certain.from_stock if is_steady else certain.over_horizon)(own, own_choices, shape, threads)
    else:
        from remanatlas_kernels.links import uncertain

        flows = uncertain.solve(own, own_choices, shape, is_steady, not DETAILED.isdisjoint(results), threads)
    return plan_of(parameters, choices, flows, shape, threads)


def gain_between(better: Arrays, other: Arrays, turnover: Any, error: Any) -> Any:
    """In total profit. Where the better plan cannot lose, a loss within the solver's `error` is none."""
    difference = better["total_profit"] - other["total_profit"]
    rounding = 1e-12 * turnover
    return np.where((-error - rounding <= difference) & (difference <= rounding), 0.0, difference)


def _gains(
    parameters: Arrays,
    choices: Choices,
    plan: Arrays,
    names: Sequence[str],
    shape: tuple[int, ...],
    threads: int,
) -> dict[str, Any]:
    """Differences in total profit. A steady state compares its long-run means, whatever the opening stock."""

    def total(parameters: Arrays, choices: Choices, *results: str) -> Arrays:
        return _plan(parameters, choices, results, shape, threads)

    def gain(better: Arrays, other: Arrays, may_lose: Any = False) -> Any:
        error = PROFIT_ERROR[choices["demand"].name == "fixed"] * better["turnover"]
        return gain_between(better, other, better["turnover"], np.where(may_lose, 0.0, error))

    if "period" not in parameters and "opening_stock" in parameters:
        parameters = {name: values for name, values in parameters.items() if name != "opening_stock"}
        plan = total(parameters, choices)
    found, free = {}, without_given_plan(parameters)
    if "stock_value" in names:
        keeping_nothing = {name: values for name, values in parameters.items() if name != "holding_cost"}
        found["stock_value"] = gain(plan, total(keeping_nothing, choices))
    if names == ["stock_value"]:
        return found
    best = total(free, choices) if "given_effort" in parameters else plan
    found["regret"] = gain(best, plan)
    if not set(names).isdisjoint(VALUES):
        mean_wear = plan_for(free, choices, 0.0, ["mean_wear"])["mean_wear"]
        ungraded = total(*without_grading(free, choices, mean_wear), "effort")
        costs_to_grade = np.any(np.broadcast_to(free.get("grading_cost", 0.0), shape), axis=-1, keepdims=True)
        found["grading_value"] = gain(best, ungraded, may_lose=costs_to_grade)
        if "integration_value" in names:
            in_steps = total(free | {"given_effort": np.nan_to_num(ungraded["effort"])}, choices)
            found["integration_value"] = gain(best, in_steps) + 0 * ungraded["total_profit"]
    return found
