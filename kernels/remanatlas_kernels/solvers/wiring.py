"""Fill the general solvers' lanes with the stages and tables of the chosen families."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.lanes import allocate, dtype_of, stage
from ..model import fitted
from ..model.choice import Choice, family
from . import accounts, curves, shortcut, staircases
from .workspace import Market, Stages


def wire(choices: Mapping[str, Choice]) -> NDArray[Any]:
    lanes, modules = allocate(Market), {kind: family(kind, choices[kind].name) for kind in choices}
    for field in Stages.__annotations__:
        step, kind = field.split("_")
        if hasattr(modules[kind], step):
            lanes["stages"][field] = stage(getattr(modules[kind], step)).address
    shared = [curves.open_market, curves.evaluate_supply, curves.evaluate, accounts.read_money]
    shared += [shortcut.start] if hasattr(modules["demand"], "chance") else []
    for kind, meet in ("demand", staircases.meet_demand), ("quality", staircases.meet_quality):
        shared += [meet, staircases.prove_jumps] if hasattr(modules[kind], "meet") else []
    for function in shared:
        lanes["shared"][function.__name__] = stage(function).address
    lanes["rough_start"] = hasattr(modules["demand"], "ROUGH_CHANCE") or hasattr(modules["quality"], "meet")
    lanes["fixed_demand"] = choices["demand"].name == "fixed"
    for kind, choice in choices.items():
        room = lanes[kind]["rows"][0]  # NumPy refuses a record that is too large for its room.
        own: Any = np.ndarray(1, dtype_of(getattr(modules[kind], choice.name.title())), room)
        for name, column in (choice.table or {}).items():
            own[name] = column.ctypes.data, column.size
    return lanes


def follow(lanes: NDArray[Any], moving: Iterable[tuple[str, Any]]) -> None:
    """Start each line from those before. `moving` has the part and name of each input that differs there."""
    lanes["on_grid"] = True
    for part, name in moving:
        if part != "case":
            lanes["moving"][part] = True
        elif name not in ("reman_cost", "supply"):
            lanes["moving"]["acquisition" if name == "effort_scale" else "terms"] = True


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
