"""The stated accuracy of stock with random demand, which docs/reference/limits.md gives under "Accuracy".

Stored results are held against the solver's own proposal. Each may err by that much, so they may differ by
twice as much.
"""

from collections.abc import Callable, Collection
from functools import reduce
from typing import Any

import numpy as np

from remanatlas_kernels.names import CATEGORIES, TIE

from ..batch import Arrays

PROFIT_ERROR = 1e-4  # Of revenue.
QUANTITY_ERROR = 5e-3  # Of mean demand.
HOLDING_ERROR = 2e-4  # Relative. The answer may be that of a holding cost which is so far off.
ALLOWED = {"profit_error": 2 * PROFIT_ERROR, "quantity_error": 2 * QUANTITY_ERROR}

FLOWS = ("stock", "offered", "sales", "shortage", "salvaged", "carried")
OF_THE_CORES = ("shadow_supply", "shadow_acquired")
MONEY = ("revenue", "acquisition_spend", "reman_spend", "holding_spend")


def revenue_of(plan: Arrays, price: Any, penalty: Any) -> Any:
    """The revenue against which profit errors are measured. Where costs dwarf it, a share of them counts."""
    demand = plan["sales"] + plan["shortage"]
    costs = sum(np.abs(plan[name]) for name in MONEY[1:]) + penalty * (plan["shortage"] + 0.01 * demand)
    revenue = np.maximum(np.abs(plan["revenue"]), price * plan["sales"])
    # The small terms keep it above 0 for a plan that is idle.
    return np.maximum(revenue, 0.01 * costs) + 1e-5 * price * demand + 1e-30


def nearest_of_ties(
    stored: Arrays, plan: Arrays, solve_at: Callable[[float], Arrays], is_discretised: Any
) -> Arrays:
    """The plan, moved as near to the stored one as a tie allows. `solve_at` takes a factor on holding cost.

    Where keeping a unit earns what salvaging it does, all plans between are best, and releases may differ.
    """
    sides = [solve_at(1 - HOLDING_ERROR), solve_at(1 + HOLDING_ERROR)]
    nearest = dict(plan)
    for name, values in stored.items():
        options = [plan[name], *(side[name] for side in sides)]
        if name in CATEGORIES:
            moved = np.where(np.equal(options, values).any(axis=0), values, plan[name])
        else:
            moved = np.fmin(np.fmax(values, reduce(np.fmin, options)), reduce(np.fmax, options))
        nearest[name] = np.where(is_discretised, moved, plan[name])
    return nearest


def needed_for_format_3(stored: Collection[str]) -> list[str]:
    return [] if set(OF_THE_CORES).isdisjoint(stored) else ["acquired", "shadow_acquired"]


def with_shadow_prices_of_format_3(stored: Arrays, plan: Arrays) -> dict[str, Any]:
    """The plan, with the higher shadow prices that are stored where the release of format 3 gave such.

    That was where all cores were used only because the worst were too few to count.
    """
    accepted = dict(plan)
    for name in stored.keys() & OF_THE_CORES:
        uses_all = (plan["offered"] >= plan["acquired"] * (1 - 2 * TIE)) & (plan["offered"] > 0)
        may_be_so = uses_all & (plan["shadow_acquired"] == 0)
        accepted[name] = np.where(may_be_so, np.fmax(stored[name], plan[name]), plan[name])
    return accepted


def distance(stored: Any, proposed: Any) -> Any:
    """Two infinite values agree."""
    return np.where(stored == proposed, 0.0, np.abs(stored - proposed))


def beyond(miss: Any, allowed: Any, size: Any) -> Any:
    """The gap: nothing within what is allowed, and otherwise the whole miss, relative to `size`."""
    return np.where(miss <= allowed, 0.0, miss / size)
