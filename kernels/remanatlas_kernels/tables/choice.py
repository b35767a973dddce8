"""A distribution or curve, as the product names it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..machine.lanes import dtype_of


class Choice(NamedTuple):
    """Its module's name, its parameters, and its table if it has one."""

    name: str
    parameters: Sequence[ArrayLike] = ()
    table: Mapping[str, NDArray[np.float64]] | None = None
    exact_to: float = np.inf  # Beyond this value, the table has only the mean of a long tail.
    has_empty_bins: bool = False  # A continuous one then ties at their edges, where no slope gives that away.

    @property
    def constants(self) -> tuple[float, ...] | None:
        """Its parameters, if each is one number."""
        values = [np.ravel(x) for x in self.parameters]
        return tuple(float(x[0]) for x in values) if all(x.size == 1 for x in values) else None

    def mapped(self, change: Callable[[Any], ArrayLike]) -> "Choice":
        return self._replace(parameters=[*map(change, self.parameters)])


@cache
def load(package: str, name: str) -> Any:
    """A family's module. Only those in use are imported."""
    return import_module(f"{package}.{name}")


def furnish(scratch: NDArray[Any], record: Any, choice: Choice) -> None:
    """Point a family's record at its table. The caller keeps the choice while the lanes run."""
    # NumPy refuses a record that is too large for this space.
    own: Any = np.ndarray(1, dtype_of(record), scratch["rows"][0])
    for name, column in (choice.table or {}).items():
        own[name] = column.ctypes.data, column.size


def wear_range(quality: Choice) -> tuple[float, float]:
    if quality.table is None:
        return 0.0, 1.0
    values = quality.table["worst" if quality.name == "empirical" else "edge"]
    return values[1], values[-1]
