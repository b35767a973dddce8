"""Check stored results against the optimality conditions, with SciPy's distributions in place of ours.

They are the Karush-Kuhn-Tucker (KKT) conditions, which come to supply(w) = order(w) at some value w of a
unit. docs/model/one-period.md derives them under "One equation".

The solver is never believed. Where a cube lacks a plan that the check needs, the solver proposes one, and
that plan must pass the same conditions.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from remanatlas_kernels.audit import paper
from remanatlas_kernels.audit.conditions import judge
from remanatlas_kernels.driver import is_papers_case
from remanatlas_kernels.names import FURTHER_COSTS, HEADLINE, STOCK_KEYS, VALUES, WIDER

from ...schema.dimensions import PERIOD
from ...schema.results import ALL_RESULTS
from ..batch import Arrays, Choices
from ..counterfactuals import without_grading
from ..single.given import committed_to, without_given_plan
from ..single.one_period import solve
from ..single.scaling import unscaled
from . import wider
from .readings import curve_of, settings, take_readings

# How far a stored decision may be from the exact one, and the largest gap that still passes.
ROUNDING = {"float64": 1e-10, "float32": 5e-7}
TOLERANCE = {"float64": 1e-8, "float32": 1e-5}
PIECE = 2**16  # Points whose readings stay in the CPU's cache.


def audit(parameters: Arrays, choices: Choices, stored: Arrays, dtype: str = "float64") -> Arrays:
    """The `gap` at each point: the worst relative violation of the conditions by the stored results.

    With stock, also return the errors named in `accuracy.ALLOWED`, which are NaN where the answer is exact.
    """
    if PERIOD in parameters or not parameters.keys().isdisjoint(STOCK_KEYS):
        from . import stock

        return stock.audit(parameters, choices, stored, kkt_residuals)
    return {"gap": _gaps_of_one_period(parameters, choices, stored, dtype)}


def kkt_residuals(parameters: Arrays, choices: Choices, stored: Arrays, dtype: str = "float64") -> Any:
    """The worst relative violation at each point, over the scenario and every other stored result."""
    return audit(parameters, choices, stored, dtype)["gap"]


def _gaps_of_one_period(parameters: Arrays, choices: Choices, stored: Arrays, dtype: str) -> Any:
    """The gap at each point, checked piece by piece, and in units of any `demand_scale`."""
    shape = stored["scenario"].shape
    gaps = np.empty(shape)
    if "demand_scale" in parameters:
        for part in unscaled(parameters, choices):
            own = {
                name: values / part.unit if ALL_RESULTS[name].is_extensive else values
                for name, values in stored.items()
            }
            np.copyto(gaps, kkt_residuals(part.parameters, part.choices, own, dtype), where=part.where)
        return gaps
    if _has_compiled_readings(parameters, choices, stored, dtype):
        ends = choices["demand"].parameters
        case = dict.fromkeys(FURTHER_COSTS, 0.0) | dict(parameters, demand_low=ends[0], demand_high=ends[-1])
        given = settings(choices, ROUNDING[dtype], False)
        return judge(case, stored, given, ["gap"], paper.read)["gap"]
    with np.errstate(all="ignore"):
        for piece in _pieces(shape):

            def cut(values: Any, piece: tuple[slice, ...] = piece) -> Any:
                """The part of an array in this piece. An axis that broadcasts is left whole."""
                own = zip(piece[len(piece) - np.ndim(values) :], np.shape(values), strict=True)
                return np.asarray(values)[tuple(part if size > 1 else slice(None) for part, size in own)]

            gaps[piece] = _check(
                {name: cut(values) for name, values in parameters.items()},
                {kind: choice.mapped(cut) for kind, choice in choices.items()},
                {name: cut(values) for name, values in stored.items()},
                dtype,
            )["gap"]
    return gaps


def _has_compiled_readings(parameters: Arrays, choices: Choices, stored: Arrays, dtype: str) -> bool:
    """Whether it is the paper's case with the usual results. In float32, an effort may underflow."""
    is_usual = {"effort", "offered"} <= stored.keys() <= set(HEADLINE) and dtype == "float64"
    return is_usual and is_papers_case(parameters, choices)


def _pieces(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Slices that tile an array of this shape, with at most PIECE points in each tile."""
    lengths = [min(size, max(PIECE // math.prod(shape[k + 1 :]), 1)) for k, size in enumerate(shape)]
    for starts in itertools.product(*map(range, [0] * len(shape), shape, lengths)):
        yield tuple(slice(start, start + length) for start, length in zip(starts, lengths, strict=True))


def _check(parameters: Arrays, choices: Choices, stored: Arrays, dtype: str) -> dict[str, Any]:
    """The `gap` of the stored plan, and of the results that compare it with another plan.

    Where comparisons need them, `profit` is the objective and `turnover` the size of the sums in it.
    """
    # The compiled conditions cover only the basic model, and the results of the first cube format.
    is_wide = any(key in parameters for key in WIDER) or any(ALL_RESULTS[name].since > 1 for name in stored)
    verdict = (
        wider.examine(parameters, choices, stored)
        if is_wide
        else _examine(parameters, choices, stored, dtype)
    )
    best = verdict
    shape = stored["scenario"].shape

    def compare(name: str, other: Arrays) -> None:
        """Raise the gap by those of both plans, and by how far `name` is from their difference in profit."""
        gap = np.maximum(best["gap"], other["gap"])
        if name in stored:
            turnover = best["turnover"] + other["turnover"]
            miss = np.abs(stored[name] - (best["profit"] - other["profit"])) / turnover
            gap = np.maximum(gap, np.nan_to_num(miss, nan=np.inf))
        verdict["gap"] = np.maximum(verdict["gap"], gap)

    has_values = not stored.keys().isdisjoint(VALUES)
    if "given_effort" in parameters and (has_values or "regret" in stored):
        parameters = without_given_plan(parameters)
        best = wider.examine(parameters, choices, solve(parameters, choices, [], shape))
    if "regret" in stored:
        compare("regret", verdict)
    if has_values:
        mean_wear = curve_of("quality", choices, "audit_best")(np.ones(()))[1]
        for name, (other, other_choices, plan) in zip(
            VALUES, _simpler_plans(parameters, choices, mean_wear), strict=True
        ):
            plan = {key: np.broadcast_to(value, shape) for key, value in plan.items()}
            objective = plan.pop("tail_profit")
            plan |= {"tail_profit": objective} if "risk_level" in other else {}
            gap = _check(other, other_choices, plan, "float64")["gap"]
            compare(name, dict(gap=gap, profit=objective, turnover=np.abs(objective)))
    return verdict


def _examine(parameters: Arrays, choices: Choices, stored: Arrays, dtype: str) -> dict[str, Any]:
    """Judge a plan of the basic model by the compiled conditions. The keys are those of `_check`."""
    if not {"effort", "offered"} <= stored.keys():
        stored = {**solve(parameters, choices, ["effort", "offered"], stored["scenario"].shape), **stored}
    case = dict.fromkeys(FURTHER_COSTS, 0.0) | dict(parameters)
    readings = take_readings(case, choices, stored, ROUNDING[dtype], dtype == "float32")
    if stored.keys().isdisjoint(VALUES):
        return judge(case, stored, readings, ["gap"])
    verdict = judge(case, stored, readings, ["gap", "profit", "turnover"])
    # At a tie, the last digits of the mean wear can start a tiny plan.
    verdict["turnover"] += 1e-4 * case["price"] * readings["short"]
    return verdict


def _simpler_plans(
    parameters: Arrays, choices: Choices, mean_wear: Any
) -> Iterator[tuple[Arrays, Choices, Arrays]]:
    """The parameters, choices and plan that `grading_value` compares with, and then `integration_value`.

    The first is the model without grading. The second grades the cores which the first buys.
    """
    results = [*HEADLINE, "acquired", "tail_profit"]
    ungraded = without_grading(parameters, choices, mean_wear)
    plan = solve(*ungraded, results)
    yield *ungraded, plan
    sequential = committed_to(parameters, choices, plan["acquired"], plan["effort"])
    yield *sequential, solve(*sequential, results)
