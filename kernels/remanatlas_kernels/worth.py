"""What grading and integrated planning are worth: profit, less that of two simpler ways to decide."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .driver import Choice, is_papers_case, solve
from .model.quality.empirical import tabulate
from .names import HEADLINE, UNSOLVED, VALUES

NEEDS = ("profit", "revenue", "sales", "acquisition_spend", "reman_spend", "mean_wear")
ROUNDING, ACCURACY, TINY = 2e-13, 1e-10, 1e-290

Arrays = Mapping[str, Any]


def worth(parameters: Arrays, choices: Mapping[str, Choice], best: Arrays) -> dict[str, Any]:
    """Both values, given the NEEDS of the `best` plan. They are NaN where a simpler plan is unsolved."""
    if is_papers_case(parameters, choices):
        profits = _papers_profits(parameters, choices["demand"])
    else:
        profits = _general_profits(parameters, choices, best["mean_wear"])
    # Each value is a difference of large terms, so a loss within their accuracy counts as nothing.
    paid = best["acquisition_spend"] + best["reman_spend"]
    scale = (
        parameters["price"] * best["sales"] + paid + np.abs(best["revenue"]) + np.abs(best["profit"]) + TINY
    )
    gains = zip(VALUES, (best["profit"] - profit for profit in profits), strict=True)
    return {
        name: np.where((-ACCURACY * scale <= gain) & (gain <= ROUNDING * scale), 0.0, gain)
        for name, gain in gains
    }


def simpler_plans(
    parameters: Arrays, choices: Mapping[str, Choice], mean_wear: Any
) -> Iterator[tuple[Arrays, Mapping[str, Choice], Arrays]]:
    """The model without grading, then that with grading of the cores which it buys; each with its plan."""
    results = [*HEADLINE, "acquired"]
    ungraded = (
        {**parameters, "reman_cost": parameters["reman_cost"] * mean_wear, "grading_cost": 0.0},
        {**choices, "quality": Choice("empirical", table=tabulate(np.ones(1), np.ones(1)))},
    )
    yield *ungraded, (plan := solve(*ungraded, results))
    sequential = (
        {**parameters, "supply": plan["acquired"], "effort_scale": plan["effort"]},
        {**choices, "acquisition": Choice("committed")},
    )
    yield *sequential, solve(*sequential, results)


def _general_profits(parameters: Arrays, choices: Mapping[str, Choice], mean_wear: Any) -> tuple[Any, Any]:
    ungraded, sequential = (plan for _, _, plan in simpler_plans(parameters, choices, mean_wear))
    failed = (ungraded["scenario"] == UNSOLVED) | (sequential["scenario"] == UNSOLVED)
    return np.where(failed, np.nan, ungraded["profit"]), np.where(failed, np.nan, sequential["profit"])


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
