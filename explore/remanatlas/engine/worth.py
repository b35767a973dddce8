"""What grading and integrated planning are worth: the best result, less that of two simpler plans."""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np

from remanatlas_kernels.catalogue import of_samples
from remanatlas_kernels.driver import is_papers_case
from remanatlas_kernels.names import HEADLINE, OUTLETS, UNSOLVED, VALUES
from remanatlas_kernels.tables.choice import Choice

from .single.given import Arrays, without_given_plan
from .single.one_period import TURNOVER, gain_over, solve

NEEDS = (*TURNOVER, "mean_wear")


def worth(parameters: Arrays, choices: Mapping[str, Choice], plan: Arrays) -> dict[str, Any]:
    """Both values, given the NEEDS of the model's plan. They are NaN where a plan is unsolved."""
    best = plan
    if "given_effort" in parameters:
        parameters = without_given_plan(parameters)
        best = solve(parameters, choices, NEEDS)
    if is_papers_case(parameters, choices):
        profits = _papers_profits(parameters, choices["demand"])
    else:
        profits = _general_profits(parameters, choices, best)
    return {name: gain_over(profit, best, parameters) for name, profit in zip(VALUES, profits, strict=True)}


def simpler_plans(
    parameters: Arrays, choices: Mapping[str, Choice], mean_wear: Any
) -> Iterator[tuple[Arrays, Mapping[str, Choice], Arrays]]:
    """The model without grading, then that with grading of the cores which it buys; each with its plan."""
    results = [*HEADLINE, "acquired", "tail_profit"]
    ungraded = without_grading(parameters, choices, mean_wear)
    yield *ungraded, (plan := solve(*ungraded, results))
    sequential = (
        {**parameters, "supply": plan["acquired"], "effort_scale": plan["effort"]},
        {**choices, "acquisition": Choice("committed")},
    )
    yield *sequential, solve(*sequential, results)


def without_grading(
    parameters: Arrays, choices: Mapping[str, Choice], mean_wear: Any
) -> tuple[Arrays, Mapping[str, Choice]]:
    """The model in which every core has the mean wear."""
    earnings = (
        _net(parameters[price], parameters.get(cost, 0.0) * mean_wear)
        for price, cost in (OUTLETS[:2], OUTLETS[2:])
        if price in parameters
    )
    alike = {name: value for name, value in parameters.items() if name not in OUTLETS}
    alike |= dict(reman_cost=parameters["reman_cost"] * mean_wear, grading_cost=0.0)
    alike["scrap_value"] = reduce(np.maximum, earnings, parameters.get("scrap_value", 0.0))
    return alike, {**choices, "quality": of_samples("quality", np.ones(1), np.ones(1))}


def _net(price: Any, cost: Any) -> Any:
    """The last digits of the mean wear must not start a tiny plan."""
    return np.where(np.abs(price - cost) > 1e-14 * price, price - cost, 0.0)


def _general_profits(parameters: Arrays, choices: Mapping[str, Choice], best: Arrays) -> tuple[Any, Any]:
    ungraded, sequential = (plan for _, _, plan in simpler_plans(parameters, choices, best["mean_wear"]))
    failed = reduce(np.maximum, (plan["scenario"] for plan in (best, ungraded, sequential))) == UNSOLVED
    return np.where(failed, np.nan, ungraded["tail_profit"]), np.where(
        failed, np.nan, sequential["tail_profit"]
    )


def _papers_profits(parameters: Arrays, demand: Choice) -> tuple[Any, Any]:
    """The same in closed form, which spares the paper's case the general solver's compilation."""
    p, c, n, m = (np.asarray(parameters[name]) for name in ("price", "reman_cost", "supply", "effort_scale"))
    low, high = np.asarray(demand.parameters[0]), np.asarray(demand.parameters[-1])

    def best(unit_cost: Any, steepness: Any, limit: Any) -> tuple[Any, Any]:
        """The q up to `limit` that maximises p·S(q) - unit_cost·q - steepness·q²/2, and that maximum."""
        slope = (high - low) / p
        q = np.fmin((p - unit_cost) / steepness, (high - slope * unit_cost) / (1 + slope * steepness))
        q = np.where((p > unit_cost) & (limit > 0), np.fmin(q, limit), 0.0)
        unsold = np.where(q > low, (q - low) ** 2 / (2 * np.maximum(high - low, q - low)), 0.0)
        return q, np.where(q > 0, p * (q - unsold) - q * (unit_cost + steepness * q / 2), 0.0)

    with np.errstate(divide="ignore", invalid="ignore"):
        acquired, ungraded = best(c / 2, 2 * m / n, n)
        spend = np.where(acquired > 0, acquired**2 * m / n, 0.0)
        return ungraded, best(0.0, c / acquired, acquired)[1] - spend
