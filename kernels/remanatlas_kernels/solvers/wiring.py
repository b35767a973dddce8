"""Fill the general solvers' lanes with the stages and tables of the chosen families."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.lanes import allocate, dtype_of, stage
from ..model import fitted
from ..model.choice import Choice, family
from ..names import OUTLETS
from . import accounts, curves, desk, limits, outlets, routes, shortcut, staircases
from .workspace import Market, Stages

SWITCHED_OFF = dict(capacity=math.inf, risk_level=1)


def wire(choices: Mapping[str, Choice], given: Collection[str]) -> NDArray[Any]:
    """`given` names the parameters."""
    lanes, modules = allocate(Market), {kind: family(kind, choices[kind].name) for kind in choices}
    for field in Stages.__annotations__:
        step, kind = field.split("_")
        if hasattr(modules[kind], step):
            lanes["stages"][field] = stage(getattr(modules[kind], step)).address
    lanes["fixed_demand"] = fixed = choices["demand"].name == "fixed"
    lanes["cautious"] = cautious = "risk_level" in given and not fixed
    lanes["two_tailed"] = cautious and "shortage_penalty" in given
    limited, routed = cautious or "capacity" in given, any(name in given for name in OUTLETS)
    stepped, graded = hasattr(modules["demand"], "meet"), hasattr(modules["quality"], "meet")
    for needed, *functions in (
        (True, curves.open_market, curves.evaluate_supply, curves.evaluate, accounts.read_money),
        (hasattr(modules["demand"], "chance") and not limited, shortcut.start),
        (stepped, staircases.meet_demand, staircases.prove_jumps),
        (graded, staircases.meet_quality, staircases.prove_jumps),
        (limited, limits.limit_order),
        (limited and stepped, limits.meet_limited),
        (routed, outlets.open_outlets, outlets.grade_band, routes.read_routes),
        (routed and graded, outlets.meet_band),
    ):
        for function in functions if needed else ():
            lanes["shared"][function.__name__] = stage(function).address
    lanes["reuses"], lanes["refurbishes"] = "reuse_price" in given, "refurbish_price" in given
    lanes["order_jumps"] = stepped or choices["demand"].has_gaps
    lanes["has_gaps"] = any(choice.has_gaps for choice in choices.values())
    lanes["rough_start"] = hasattr(modules["demand"], "ROUGH_CHANCE") or graded
    for name, value in SWITCHED_OFF.items():
        lanes["case"][name] = value
    lanes["lower"]["order"]["tail_below"], lanes["lower"]["order"]["tail_above"] = -math.inf, math.inf
    for kind, choice in choices.items():
        for room in {kind, f"second_{kind}"} & Market.__annotations__.keys():
            _furnish(lanes[room], kind, choice)
    return lanes


def wire_desk(demand: Choice, given: Collection[str]) -> NDArray[Any]:
    lanes, module = allocate(desk.Desk), family("demand", demand.name)
    for step in ("prepare", "sell", "cover"):
        lanes[step] = stage(getattr(module, step)).address
    lanes["stepped"], lanes["cautious"] = (
        hasattr(module, "meet"),
        "risk_level" in given and demand.name != "fixed",
    )
    _furnish(lanes["demand"], "demand", demand)
    return lanes


def _furnish(room: NDArray[Any], kind: str, choice: Choice) -> None:
    record = dtype_of(getattr(family(kind, choice.name), choice.name.title()))
    own: Any = np.ndarray(1, record, room["rows"][0])  # NumPy refuses a record too large for its room.
    for name, column in (choice.table or {}).items():
        own[name] = column.ctypes.data, column.size


def follow(lanes: NDArray[Any], moving: Iterable[tuple[str, Any]]) -> None:
    """Start each line from those before. `moving` has the part and name of each input that differs there."""
    lanes["on_grid"] = True
    fixed_floor = ("supply",) if lanes["shared"]["open_outlets"][0] else ("supply", "reman_cost")
    for part, name in moving:
        if part != "case":
            lanes["moving"][part.removeprefix("second_")] = True
        elif name not in fixed_floor:
            lanes["moving"]["acquisition" if name == "effort_scale" else "terms"] = True
            lanes["moving"]["outlets"] |= name in (*OUTLETS, "scrap_value")


def fit_tables(lanes: NDArray[Any], choices: Mapping[str, Choice]) -> list[NDArray[np.float64]]:
    """Wire a table for each costly family whose parameters are constant."""
    tables = []
    for kind, fit, read in (
        ("demand", fitted.fit_demand, fitted.wanted),
        ("quality", fitted.fit_quality, fitted.grade),
    ):
        module, values = family(kind, choices[kind].name), [np.ravel(x) for x in choices[kind].parameters]
        if hasattr(module, "WORTH_A_TABLE") and all(value.size == 1 for value in values):
            tables.append(fit(module, tuple(float(value[0]) for value in values)))
            lanes[f"fitted_{kind}"]["table"] = tables[-1].ctypes.data, tables[-1].size
            lanes["shared"][f"fitted_{kind}"] = stage(read).address
    return tables
