"""The workspace that all stages share: a few hundred points side by side, in the CPU's nearest cache.

A *stage* is a function `(lanes, count)` that loops over the first `count` points. Every field lies at
a fixed offset, so the compiler knows that none overlap and vectorises the loop. A long formula
is cut into several short loops: the CPU then overlaps their iterations, which about doubles the speed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Lanes = Any  # One record of LAYOUT, as compiled code sees it.

WIDTH = 200  # Not a power of two, which would map all fields to the same cache sets.

PARAMETERS = (
    "price",
    "reman_cost",
    "supply",
    "effort_scale",
    "base_cost",
    "grading_cost",
    "scrap_value",
    "salvage_value",
    "shortage_penalty",
)
# Each choice has rows of its own: its parameters first, in their declared order, then scratch space.
CHOICES = {"demand": 8, "quality": 12, "acquisition": 2}
RESULTS = (
    "scenario",
    "effort",
    "offered",
    "profit",
    "acquired",
    "threshold",
    "acquisition_rate",
    "reman_rate",
    "sales",
    "shortage",
    "revenue",
    "acquisition_spend",
    "reman_spend",
    "shadow_supply",
    "shadow_acquired",
    "shadow_demand",
    "mean_wear",
)
HEADLINE = RESULTS[:4]
# What the stages of each choice exchange with the market; their packages say what each means.
CURVES = (
    *("cutoff", "share", "share_slope", "wear_sum", "worst", "rejected"),
    *("max_wear", "wear_below", "wear_above"),
    *("core_value", "rate_slope", "last_core_cost"),
    *("head", "tail", "wanted", "wanted_slope", "tail_below", "tail_above", "z", "z_density"),
    *("typical", "density", "density_slope"),
)
SEARCH = (
    *("surplus", "floor", "ceiling", "salvage_surplus", "wear_cost", "active", "pending"),
    *("low", "high", "next_jump", "last_jump", "root", "root_weight", "high_effort"),
    *("residual", "last_residual", "odds", "step", "guess"),
    *("low_share", "low_wear_sum", "low_worst", "low_rate", "low_effort", "low_wanted", "low_core_value"),
)
STAGES = (
    *("prepare_demand", "wanted_demand", "chance_demand", "sell_demand"),
    *("prepare_quality", "grade_quality"),
    *("prepare_acquisition", "respond_acquisition", "invert_acquisition"),
)

LAYOUT = np.dtype(
    [(name, "f8", WIDTH) for name in PARAMETERS]
    + [(name, "f8", (rows, WIDTH)) for name, rows in CHOICES.items()]
    + [(name, "f8", WIDTH) for name in RESULTS + CURVES + SEARCH]
    + [(name, "i8") for name in (*STAGES, "fixed_demand", "smooth")]
    + [(f"{name}_table", "i8", 3) for name in CHOICES]  # Address, rows, columns.
    + [("addresses", "i8", 64)],  # By row: where a direct solver finds a parameter or puts a result.
    align=True,
)


def row(field: str) -> int:
    """Where a field starts when the record is seen as rows of WIDTH numbers."""
    assert LAYOUT.fields is not None
    return LAYOUT.fields[field][1] // (8 * WIDTH)


def new_lanes() -> tuple[NDArray[Any], NDArray[np.float64]]:
    """A record of zeros, and its view as rows. It starts on a cache line, so no vector straddles two."""
    spare = np.zeros(LAYOUT.itemsize + 64, np.uint8)
    memory = spare[-spare.ctypes.data % 64 :][: LAYOUT.itemsize]
    return memory.view(LAYOUT), memory[: row(STAGES[0]) * WIDTH * 8].view(float).reshape(-1, WIDTH)
