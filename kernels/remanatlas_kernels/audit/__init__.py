"""Check stored results against the optimality conditions, with SciPy's distributions in place of ours.

The solver is never believed. Where a cube lacks a plan that the check needs, the solver proposes one, and
that plan must pass the same conditions.
"""

from collections.abc import Mapping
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


def gaps(parameters: Arrays, choices: Mapping[str, Choice], stored: Arrays, dtype: str = "float64") -> Any:
    """The worst relative violation at each point, over the scenario and every other stored result."""
    with np.errstate(all="ignore"):
        return _check(parameters, choices, stored, dtype)["gap"]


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
        turnover = verdict["turnover"] + np.abs(plan["profit"])
        off = np.abs(stored[name] - (verdict["profit"] - plan["profit"])) / turnover if name in values else 0
        verdict["gap"] = np.maximum(np.maximum(verdict["gap"], less["gap"]), np.nan_to_num(off, nan=np.inf))
    return verdict
