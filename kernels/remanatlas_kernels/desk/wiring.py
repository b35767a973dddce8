"""Fill a Desk with its parameters, and with the stages of its family and features."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..machine.lanes import Path
from ..machine.stages import connect
from ..tables.choice import Choice, furnish
from . import limits
from .demand import Family, family, fitted
from .record import Terms


def inputs(parameters: Mapping[str, ArrayLike], demand: Choice) -> dict[Path, ArrayLike]:
    """The parameters of the desk and of its demand, keyed by the path of the row that each feeds."""
    fields = ["demand", "second_demand"] if "risk_level" in parameters else ["demand"]
    terms: dict[Path, ArrayLike] = {
        ("terms", k): parameters[k] for k in Terms.__annotations__ if k in parameters
    }
    return terms | {(field, k): values for field in fields for k, values in enumerate(demand.parameters)}


def _wire(desk: NDArray[Any], given: Collection[str], demand: Choice) -> Family:
    """Set the desk's flags and defaults, connect the stages that every use needs, and return the family.

    `given` names the parameters that the model has.
    """
    distribution = family(demand.name)
    has = desk["has"]
    has["fixed_demand"] = demand.name == "fixed"
    has["steps"] = distribution.meet is not None
    has["jumps"] = distribution.meet is not None or demand.has_empty_bins
    has["caution"] = cautious = "risk_level" in given and demand.name != "fixed"
    has["hedging"] = cautious and "shortage_penalty" in given
    has["limits"] = cautious or "capacity" in given
    desk["terms"]["capacity"], desk["terms"]["risk_level"] = math.inf, 1.0  # Unless an input says otherwise.
    for field in "demand", "second_demand":
        furnish(desk[field], distribution.record, demand)
    connect(desk["stages"], prepare=distribution.prepare, sell=distribution.sell)
    return distribution


def wire_to_order(desk: NDArray[Any], given: Collection[str], demand: Choice) -> None:
    """Wire the desk to find its order at a price. `given` names the parameters that the model has."""
    distribution = _wire(desk, given, demand)
    connect(desk["stages"], wanted=distribution.wanted, meet=distribution.meet)
    if desk["has"]["limits"][0]:
        # Infinite tails mean no jumps. A smooth family never writes these rows.
        desk["lower"]["order"]["tail_below"], desk["lower"]["order"]["tail_above"] = -math.inf, math.inf
        connect(desk["stages"], limit_order=limits.limit_order)
        connect(desk["stages"], meet_limited=limits.meet_limited if distribution.meet else None)


def wire_to_appraise(desk: NDArray[Any], given: Collection[str], demand: Choice) -> None:
    """Wire the desk to value a quantity. `given` names the parameters that the model has."""
    connect(desk["stages"], cover=_wire(desk, given, demand).cover)


def follow(desk: NDArray[Any], moving: Collection[Path]) -> bool:
    """Flag whether demand and the terms have inputs that differ from line to line of a grid.

    `moving` holds the paths of those inputs. Returns whether there are any.
    """
    for part in "demand", "terms":
        desk["moving"][part] = any(path[0] == part for path in moving)
    return bool(moving)


def fit_table(desk: NDArray[Any], demand: Choice) -> NDArray[np.float64] | None:
    """Have the desk read demand's quantiles from a fitted table, and return that table.

    Returns None unless the family is costly and its parameters are constant. The desk holds only the address,
    so the caller keeps the table while the lanes run.
    """
    distribution = family(demand.name)
    if not distribution.worth_a_table or (constants := demand.constants) is None:
        return None
    table = fitted.fit_demand(distribution, constants)
    desk["fitted"]["table"] = (table.ctypes.data, table.size)
    desk["has"]["table"] = True
    connect(desk["stages"], wanted_by_table=fitted.wanted)
    return table
