"""Fill a Workshop with its parameters, and with the stages of its families and features."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..machine.lanes import Path
from ..machine.stages import connect
from ..names import EFFORT_BOUNDS, OUTLETS
from ..tables.choice import Choice, furnish
from . import acquisition, bounds, fixed_price, outlets, quality, routes, supply
from .quality import fitted
from .record import Costs


def inputs(parameters: Mapping[str, ArrayLike], choices: Mapping[str, Choice]) -> dict[Path, ArrayLike]:
    """Return the workshop's costs and its families' parameters, by the path of the row that each feeds."""
    if missing := {"reman_cost", "supply", "effort_scale"} - parameters.keys():
        raise ValueError(f"The workshop needs {', '.join(sorted(missing))}.")
    kind_by_field = dict(quality="quality", acquisition="acquisition")
    kind_by_field |= {} if parameters.keys().isdisjoint(OUTLETS) else dict(second_quality="quality")
    costs: dict[Path, ArrayLike] = {
        ("costs", k): parameters[k] for k in Costs.__annotations__ if k in parameters
    }
    if not parameters.keys().isdisjoint(EFFORT_BOUNDS):
        costs |= {("bounds", k): x for k, x in bounds.rows(parameters, choices["acquisition"]).items()}
    return costs | {
        (field, k): x
        for field in kind_by_field
        for k, x in enumerate(choices[kind_by_field[field]].parameters)
    }


def wire(shop: NDArray[Any], given: Collection[str], choices: Mapping[str, Choice]) -> None:
    """Set the workshop's feature flags, and connect the stages and tables that they need.

    `given` holds the names of the model's parameters.
    """
    wear, curve = quality.family(choices["quality"].name), acquisition.family(choices["acquisition"].name)
    has, stages = shop["has"], shop["stages"]
    has["reuse"], has["refurbishing"] = "reuse_price" in given, "refurbish_price" in given
    has["outlets"] = any(name in given for name in OUTLETS)
    has["grades"] = wear.meet is not None
    has["gaps"] = wear.meet is not None or choices["quality"].has_empty_bins
    has["bought_cores"] = curve.invert is None
    connect(stages, prepare_quality=wear.prepare, grade=wear.grade, meet_grades=wear.meet)
    connect(stages, prepare_acquisition=curve.prepare, respond=curve.respond, invert=curve.invert)
    connect(stages, read_supply=supply.read_supply)
    if any(name in given for name in EFFORT_BOUNDS):
        has["bounds"] = True
        connect(stages, limit_response=bounds.keep_within)
    if choices["acquisition"].name == "fixed":
        has["fixed_price"] = True
        connect(stages, limit_response=fixed_price.buy_above_break_even)
        connect(stages, find_break_even=fixed_price.find_break_even)
    if has["outlets"][0]:
        connect(stages, open_outlets=outlets.open_outlets, measure_outlets=outlets.measure_outlets)
        connect(stages, grade_band=outlets.grade_band, read_routes=routes.read_routes)
        connect(stages, meet_band=outlets.meet_band if wear.meet else None)
    for field in "quality", "second_quality":
        furnish(shop[field], wear.record, choices["quality"])


def follow(shop: NDArray[Any], moving: Collection[Path]) -> bool:
    """Flag what the `moving` inputs change between a grid's lines. Returns whether the floor moves."""
    has_outlets = bool(shop["has"]["outlets"][0])
    parts = {path[0] for path in moving}
    cost_names = {path[1] for path in moving if path[0] == "costs"}
    shop["moving"]["quality"] = "quality" in parts
    shop["moving"]["acquisition"] = bool(parts & {"acquisition", "bounds"}) or "effort_scale" in cost_names
    shop["moving"]["break_even"] = bool(moving)
    shop["moving"]["outlets"] = "quality" in parts or not cost_names.isdisjoint([*OUTLETS, "scrap_value"])
    not_in_floor = {"supply"}
    if not has_outlets:
        not_in_floor.add("reman_cost")
    if not shop["has"]["fixed_price"][0]:
        not_in_floor.add("effort_scale")
    floor_moves = bool(cost_names - not_in_floor) or "bounds" in parts or (has_outlets and "quality" in parts)
    shop["moving"]["least"] = floor_moves
    return floor_moves


def fit_table(shop: NDArray[Any], choice: Choice) -> NDArray[np.float64] | None:
    """Make the workshop read wear from a fitted table, if its family is costly and has constant parameters.

    Returns the table, which the caller must keep while the lanes run, or else None.
    """
    wear = quality.family(choice.name)
    if not wear.worth_a_table or (constants := choice.constants) is None:
        return None
    table = fitted.fit_quality(wear, constants)
    shop["fitted"]["table"] = (table.ctypes.data, table.size)
    shop["has"]["table"] = True
    connect(shop["stages"], grade_by_table=fitted.grade)
    return table
