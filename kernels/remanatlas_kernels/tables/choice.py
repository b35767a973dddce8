"""A distribution or curve, as the product names it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..machine.lanes import dtype_of


class Grades(NamedTuple):
    """Grades whose repairs succeed at different rates. Each array has an entry for each grade."""

    wear: NDArray[np.float64]
    shares: NDArray[np.float64]
    yields: NDArray[np.float64]


class Repairs(NamedTuple):
    """Real repairs, as the best grades are taken one after another. Entry k is for the first k together.

    The shares count as the solver does, in cores that never fail, and so do the failures.
    """

    shares: NDArray[np.float64]
    failures: NDArray[np.float64]
    least_wear: NDArray[np.float64]
    worst_wear: NDArray[np.float64]


class Choice(NamedTuple):
    """A chosen family: the name of its module, its parameters, and its table if it has one."""

    name: str
    parameters: Sequence[ArrayLike] = ()
    table: Mapping[str, NDArray[np.float64]] | None = None
    exact_to: float = np.inf  # Beyond this value, the table has only the mean of a long tail.
    has_empty_bins: bool = False  # Continuous F then ties at their edges, where no slope gives that away.
    grades: Grades | None = None  # With a yield for each grade, before the engine takes the yields out.
    repairs: Repairs | None = None  # The same afterwards.

    @property
    def constants(self) -> tuple[float, ...] | None:
        """The parameters as floats if each is one number, or else None."""
        values = [np.ravel(x) for x in self.parameters]
        return tuple(float(x[0]) for x in values) if all(x.size == 1 for x in values) else None

    def mapped(self, change: Callable[[Any], ArrayLike]) -> "Choice":
        """Return a copy with `change` applied to each parameter."""
        return self._replace(parameters=[*map(change, self.parameters)])


@cache
def load(package: str, name: str) -> Any:
    """A family's module. Only those in use are imported."""
    return import_module(f"{package}.{name}")


def furnish(scratch: NDArray[Any], record: Any, choice: Choice) -> None:
    """Point a family's record at its table. The caller keeps the choice while the lanes run."""
    # NumPy refuses a record that is too large for this space.
    family_record: Any = np.ndarray(1, dtype_of(record), scratch["rows"][0])
    for name, column in (choice.table or {}).items():
        family_record[name] = column.ctypes.data, column.size


def wear_range(quality: Choice) -> tuple[float, float]:
    """Return the lowest and the highest wear. A family without a table lies on [0, 1]."""
    if quality.table is None:
        return 0.0, 1.0
    values = quality.table["worst" if quality.name == "empirical" else "edge"]
    # Entry 0 of either column is padding.
    return values[1], values[-1]
