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
    """By the row that each feeds."""
    fields = ["demand", "second_demand"] if "risk_level" in parameters else ["demand"]
    found: dict[Path, ArrayLike] = {
        ("terms", k): parameters[k] for k in Terms.__annotations__ if k in parameters
    }
    return found | {(field, k): values for field in fields for k, values in enumerate(demand.parameters)}


def _wire(desk: NDArray[Any], given: Collection[str], demand: Choice) -> Family:
    """`given` names the parameters."""
    own, has = family(demand.name), desk["has"]
    has["fixed_demand"], has["steps"] = demand.name == "fixed", own.meet is not None
    has["jumps"] = own.meet is not None or demand.has_empty_bins
    has["caution"] = cautious = "risk_level" in given and demand.name != "fixed"
    has["hedging"], has["limits"] = cautious and "shortage_penalty" in given, cautious or "capacity" in given
    desk["terms"]["capacity"], desk["terms"]["risk_level"] = math.inf, 1.0  # Unless an input says otherwise.
    for field in "demand", "second_demand":
        furnish(desk[field], own.record, demand)
    connect(desk["stages"], prepare=own.prepare, sell=own.sell)
    return own


def wire_to_order(desk: NDArray[Any], given: Collection[str], demand: Choice) -> None:
    own = _wire(desk, given, demand)
    connect(desk["stages"], wanted=own.wanted, meet=own.meet)
    if desk["has"]["limits"][0]:
        desk["lower"]["order"]["tail_below"], desk["lower"]["order"]["tail_above"] = -math.inf, math.inf
        connect(desk["stages"], limit_order=limits.limit_order)
        connect(desk["stages"], meet_limited=limits.meet_limited if own.meet else None)


def wire_to_appraise(desk: NDArray[Any], given: Collection[str], demand: Choice) -> None:
    connect(desk["stages"], cover=_wire(desk, given, demand).cover)


def follow(desk: NDArray[Any], moving: Collection[Path]) -> bool:
    """Note the inputs that differ from line to line. Returns whether there are any."""
    for part in "demand", "terms":
        desk["moving"][part] = any(path[0] == part for path in moving)
    return bool(moving)


def fit_table(desk: NDArray[Any], demand: Choice) -> NDArray[np.float64] | None:
    """For a costly family whose parameters are constant. The caller keeps the table while the lanes run."""
    own = family(demand.name)
    if not own.worth_a_table or (constants := demand.constants) is None:
        return None
    table = fitted.fit_demand(own, constants)
    desk["fitted"]["table"], desk["has"]["table"] = (table.ctypes.data, table.size), True
    connect(desk["stages"], wanted_by_table=fitted.wanted)
    return table
