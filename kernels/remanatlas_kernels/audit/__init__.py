"""Check stored results against the optimality conditions, with SciPy's distributions in place of ours.

The solver is never believed. Where a cube lacks a plan that the check needs, the solver proposes one, and
that plan must pass the same conditions.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..driver import Choice, solve
from ..names import FURTHER_COSTS, VALUES
from ..worth import simpler_plans
from .conditions import judge
from .readings import Arrays, take_readings

# How far a stored decision may be from the exact one, and the largest gap that still passes.
ROUNDING = {"float64": 1e-10, "float32": 5e-7}
TOLERANCE = {"float64": 1e-8, "float32": 1e-5}
PIECE = 2**15  # Points whose readings stay in the CPU's cache.


def gaps(parameters: Arrays, choices: Mapping[str, Choice], stored: Arrays, dtype: str = "float64") -> Any:
    """The worst relative violation at each point, over the scenario and every other stored result."""
    shape = stored["scenario"].shape
    found = np.empty(shape)
    with np.errstate(all="ignore"):
        for piece in _pieces(shape):

            def cut(values: Any, piece: tuple[slice, ...] = piece) -> Any:
                own = zip(piece[len(piece) - np.ndim(values) :], np.shape(values), strict=True)
                return np.asarray(values)[tuple(part if size > 1 else slice(None) for part, size in own)]

            found[piece] = _check(
                {name: cut(values) for name, values in parameters.items()},
                {
                    kind: choice._replace(parameters=[*map(cut, choice.parameters)])
                    for kind, choice in choices.items()
                },
                {name: cut(values) for name, values in stored.items()},
                dtype,
            )["gap"]
    return found


def _pieces(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    lengths = [min(size, max(PIECE // math.prod(shape[k + 1 :]), 1)) for k, size in enumerate(shape)]
    for starts in itertools.product(*map(range, [0] * len(shape), shape, lengths)):
        yield tuple(slice(start, start + length) for start, length in zip(starts, lengths, strict=True))


def _check(parameters: Arrays, choices: Mapping[str, Choice], stored: Arrays, dtype: str) -> dict[str, Any]:
    shape = stored["scenario"].shape
    if not {"effort", "offered"} <= stored.keys():
        stored = {**solve(parameters, choices, ["effort", "offered"], shape), **stored}
    case = dict.fromkeys(FURTHER_COSTS, 0.0) | dict(parameters)
    readings = take_readings(case, choices, stored, ROUNDING[dtype], dtype == "float32")
    values = [name for name in VALUES if name in stored]
    verdict = judge(case, stored, readings, ["gap", "profit", "turnover"] if values else ["gap"])
    simpler = simpler_plans(parameters, choices, readings["mean_wear"]) if values else ()
    for name, (other, other_choices, plan) in zip(VALUES, simpler, strict=False):
        plan = {key: np.broadcast_to(value, shape) for key, value in plan.items()}
        less = _check(other, other_choices, plan, "float64")
        # At a tie, the last digits of the mean wear can start a tiny plan.
        turnover = verdict["turnover"] + np.abs(plan["profit"]) + 1e-4 * case["price"] * readings["short"]
        off = np.abs(stored[name] - (verdict["profit"] - plan["profit"])) / turnover if name in values else 0
        verdict["gap"] = np.maximum(np.maximum(verdict["gap"], less["gap"]), np.nan_to_num(off, nan=np.inf))
    return verdict
