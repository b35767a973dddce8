"""Read the paper's scenario number off an answer."""

from ..machine.jit import inline
from ..names import IDLE, TIE


@inline
def reaches(value: float, limit: float) -> bool:
    """Whether `value <= limit` binds, ties included."""
    return value >= limit * (1 - TIE)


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
