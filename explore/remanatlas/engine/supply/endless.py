"""Cores at a fixed price, without a limit on their supply. Profit may then have no bound.

The solvers are given a supply of ENDLESS. A plan that buys a real share of that has no best size, and its
point is invalid. docs/model/supply.md has the causes under "A fixed price".
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from remanatlas_kernels.names import INVALID, LARGEST, UNSOLVED

from ...schema.dimensions import PERIOD
from ..batch import Arrays, Choices

if TYPE_CHECKING:
    from .equivalent import Equivalent

ENDLESS = LARGEST
REAL_SHARE = 1e-6
NO_BOUND = (
    "At this core_price, more cores always add profit, so there is no best plan. They are free, or cost no "
    "more than they bring as scrap or at an outlet, or a unit costs less than its salvage_value. Give supply "
    "as a limit, or for new production a scrap_value of 0."
)


def may_have_no_end(parameters: Arrays, choices: Choices) -> bool:
    return choices["acquisition"].name == "fixed" and bool(np.any(parameters["supply"] >= ENDLESS))


def needs(model: "Equivalent") -> list[str]:
    return ["acquired"] if may_have_no_end(model.real, model.choices) else []


def marked(model: "Equivalent", plan: Arrays) -> Arrays:
    """The plan, invalid where it has no bound. What it acquires is no share of a supply without end."""
    if not may_have_no_end(model.real, model.choices):
        return plan
    is_endless = model.real["supply"] >= ENDLESS
    vast = REAL_SHARE * model.parameters["supply"]
    has_no_bound = plan["acquired"] >= vast
    if (has_failed := plan["scenario"] == UNSOLVED).any():
        has_no_bound = has_no_bound | (has_failed & (_cores_for_nothing(model) >= vast))
    changes = {"scenario": np.where(has_no_bound & is_endless, np.uint8(INVALID), plan["scenario"])}
    if "acquisition_rate" in plan:
        changes["acquisition_rate"] = np.where(is_endless, 0.0, plan["acquisition_rate"])
    return {**plan, **changes}


def _cores_for_nothing(model: "Equivalent") -> Any:
    """The cores that would be bought without any demand. A solver may fail on so many."""
    from remanatlas_kernels.workshop.entry import plan_for, supply_at

    parameters = model.parameters
    salvaged: Any = 0.0
    if model.choices["demand"].name != "fixed" and parameters.keys().isdisjoint(
        ["capacity", "workshop_hours"]
    ):
        salvage = np.asarray(parameters.get("salvage_value", 0.0))
        if PERIOD in parameters and salvage.ndim:
            salvage = salvage.max(axis=-1, keepdims=True)
        salvaged = supply_at(*model.model, salvage)["units"]
    # A plan for one unit fails only if it is lost among endless cores.
    return np.maximum(
        np.nan_to_num(plan_for(*model.model, 1.0, ["acquired"])["acquired"], nan=np.inf), salvaged
    )
