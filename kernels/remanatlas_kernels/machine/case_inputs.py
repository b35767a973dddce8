"""Let a solver put questions of its own to a half, about any of its cases."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .jit import inline
from .lanes import WIDTH, Addresses, Array, Path, Record, row_of
from .pointers import shifted


class CaseInputs(Record):
    """The parameters that differ from case to case."""

    values: Array  # By case, and then by parameter.
    count: int
    rows: Addresses


def load_case_inputs(
    feed: NDArray[Any],
    lanes: NDArray[Any],
    record: Any,
    inputs: Mapping[Path, ArrayLike],
    shape: tuple[int, ...],
) -> NDArray[np.float64]:
    """Write the constant inputs into a half's lanes, and point `feed` at a table of those that vary.

    Returns that table, which the caller must keep while the solver runs.
    """
    varying = {path: values for path, values in inputs.items() if np.size(values) > 1}
    rows = lanes.view(np.uint8).view(float)
    for path in inputs.keys() - varying.keys():
        rows[row_of(record, *path) * WIDTH :][:WIDTH] = np.ravel(inputs[path])
    table = np.empty((*shape, len(varying)))
    for k, (path, values) in enumerate(varying.items()):
        table[..., k], feed["rows"][0, k] = values, row_of(record, *path)
    feed["values"], feed["count"] = table.ctypes.data, len(varying)
    return table


@inline
def fill(feed: CaseInputs, lanes: Array, case: int, stride: int, count: int) -> None:
    """Copy the varying inputs into `count` lanes: lane i gets those of case `case + i·stride`."""
    for k in range(feed.count):
        row = shifted(lanes, feed.rows[k] * WIDTH)
        values = shifted(feed.values, case * feed.count + k)
        for i in range(count):
            row[i] = values[i * stride * feed.count]
