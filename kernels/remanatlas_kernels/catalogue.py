"""The families of both halves by their kind, for those who stand above both."""

from typing import Any

import numpy as np

from .desk import demand
from .tables import tabulation
from .tables.choice import Choice, load
from .workshop import acquisition, quality

PACKAGES = dict(demand=demand.__name__, quality=quality.__name__, acquisition=acquisition.__name__)


def family(kind: str, name: str) -> Any:
    """Return the FAMILY of this name, where `kind` is demand, quality or acquisition."""
    return load(PACKAGES[kind], name).FAMILY


def of_samples(kind: str, values: Any, weights: Any, exact_to: float = np.inf) -> Choice:
    """Make the empirical distribution of distinct, ascending values with these weights."""
    return Choice("empirical", (), load(PACKAGES[kind], "empirical").tabulate(values, weights), exact_to)


def of_cells(kind: str, cells: tabulation.Cells) -> Choice:
    """Make the tabulated distribution of these cells, for demand or for quality."""
    table = tabulation.tabulate(cells, load(PACKAGES[kind], "tabulated").FARTHEST)
    return Choice("tabulated", table=table, has_empty_bins=tabulation.has_empty_bins(table))
