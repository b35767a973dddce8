"""A distribution or curve, as the product names it."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Choice(NamedTuple):
    """Its module's name, its parameters, and its table if it has one."""

    name: str
    parameters: Sequence[ArrayLike] = ()
    table: Mapping[str, NDArray[np.float64]] | None = None
    exact_to: float = np.inf  # Beyond this value, the table has only the mean of a long tail.
    has_gaps: bool = False  # A continuous one then ties at their edges, where no slope gives that away.


def family(kind: str, name: str) -> Any:
    """The module of one distribution or curve."""
    return import_module(f".{kind}.{name}", __package__)


def wear_range(quality: Choice) -> tuple[float, float]:
    if quality.table is None:
        return 0.0, 1.0
    values = quality.table["worst" if quality.name == "empirical" else "edge"]
    return values[1], values[-1]
