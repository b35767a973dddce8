"""The paper's scenario number, which is the active set: which of Q ≤ N, q ≤ Q and q ≤ D bind.

docs/model/one-period.md has the table, under "Scenarios".
"""

from typing import Any

import numpy as np

from ..machine.jit import inline
from ..names import IDLE


@inline
def fixed_demand_scenario(working: bool, acquire_all: bool, reman_all: bool, demand_met: bool) -> float:
    if acquire_all:
        number = (2.0 if demand_met else 1.0) if reman_all else (8.0 if demand_met else 3.0)
    else:
        number = (5.0 if demand_met else 4.0) if reman_all else (7.0 if demand_met else 6.0)
    return number if working else IDLE


@inline
def random_demand_scenario(working: bool, acquire_all: bool, reman_all: bool) -> float:
    number = (3.0 if acquire_all else 1.0) + (1.0 if reman_all else 0.0)
    return number if working else IDLE


# The same numbers for arrays, by whether all is acquired, all is remanufactured, and demand is met.
_NUMBERS = {True: np.array([6, 7, 4, 5, 3, 8, 1, 2], "u1"), False: np.array([1, 1, 2, 2, 3, 3, 4, 4], "u1")}


def scenario_of(acquire_all: Any, reman_all: Any, demand_met: Any, fixed: bool) -> Any:
    """The scenario numbers for arrays of which limits bind. `fixed` says whether demand is fixed."""
    return _NUMBERS[fixed].take(np.uint8(4) * acquire_all + np.uint8(2) * reman_all + demand_met)


def limits_met(scenario: Any, fixed: bool) -> tuple[Any, Any, Any]:
    """Whether all is acquired, all is remanufactured, and demand is met: the inverse of `scenario_of`."""
    bits = np.zeros(256, np.uint8)
    # A number's place in the table holds the three answers as bits. Random demand never counts as met.
    bits[_NUMBERS[fixed]] = np.arange(8) if fixed else np.arange(8) & 6
    met = bits.take(scenario)
    return met & 4 > 0, met & 2 > 0, met & 1 > 0
