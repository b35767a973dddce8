"""A smooth stage as a table of polynomials, for grids on which a distribution's parameters do not change.

The argument lies between 0 and 1, and the curves are steepest at those ends. So each half is cut into
octaves of the distance from its end, and each octave into equal cells: a float's leading bits are then the
number of its cell. A cell that does not reproduce the exact stage holds NaN, which sends its tile there.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.intrinsics import TERMS, from_bits, to_bits
from ..machine.jit import inline
from ..machine.lanes import WIDTH, Column, Record, Row, Scratch, allocate, rows_of
from ..machine.stages import run_stage
from ..special.elementary import at_most, clip

OCTAVES, CELL_BITS = 30, 5
SHIFT, CELLS = 52 - CELL_BITS, OCTAVES << CELL_BITS
FIRST = (1022 - OCTAVES) << CELL_BITS  # The leading bits of the smallest distance in the table.
# A half holds the end itself, a cell of NaN for what is too near it, the octaves, and the middle.
HALF, CELL_BYTES = CELLS + 3, TERMS * 4 * 8
END, TOO_NEAR = ((FIRST - np.array([2, 1])) << SHIFT).view(float).tolist()
# Chebyshev's points in a cell, rounded so that 1 - x is exact.
NODES = np.round(128 * (1 - np.cos(np.pi * (np.arange(12) + 0.5) / 12))) / 256
VALUE_ERROR, SLOPE_ERROR = 2e-14, 1e-9

Floats = NDArray[np.float64]


class Fitted(Record):
    cell: Row  # The bits of its address.
    offset: Row
    table: Column


@inline
def locate(fitted: Fitted, table: int, i: int, head: float, tail: float) -> None:
    near = at_most(head, tail)
    bits = to_bits(clip(near, TOO_NEAR, 0.5) if near > 0 else END)
    cell = (bits >> SHIFT) - (FIRST - 2) + (HALF if tail < head else 0)
    fitted.cell[i] = from_bits(table + cell * CELL_BYTES)
    fitted.offset[i] = from_bits(((bits & ((1 << SHIFT) - 1)) << CELL_BITS) | to_bits(1.0)) - 1.5


def prepared(prepare: Any, parameters: tuple[float, ...], summary: Any) -> NDArray[Any]:
    scratch = allocate(Scratch)
    rows_of(scratch)[: len(parameters)] = np.reshape(parameters, (-1, 1))
    run_stage(prepare, scratch, allocate(summary), WIDTH)
    return scratch


def fit(exact: Callable[[Floats, Floats], list[Floats]]) -> Floats:
    """Least squares in each cell, from more nodes than terms, so that the misfit shows."""
    edges = ((FIRST + np.arange(CELLS + 1)) << SHIFT).view(float)
    near = np.vstack(
        [0 * NODES, 0 * NODES, edges[:-1, None] + np.diff(edges)[:, None] * NODES, 0 * NODES + 0.5]
    )
    head, tail = (
        np.resize(pair, (-(-2 * near.size // WIDTH), WIDTH)) for pair in ([near, 1 - near], [1 - near, near])
    )
    values = np.hstack([np.array(exact(*pair)) for pair in zip(head, tail, strict=True)])
    values = values[:, : 2 * near.size].reshape(4, 2 * HALF, len(NODES))
    powers, middle = np.vander(NODES - 0.5, TERMS), values[..., [len(NODES) // 2]]
    with np.errstate(all="ignore"):
        terms = (values - middle) @ np.linalg.pinv(powers).T
        allowed = np.reshape([VALUE_ERROR, SLOPE_ERROR, VALUE_ERROR, VALUE_ERROR], (4, 1, 1)) * np.abs(values)
        fits = (np.abs(terms @ powers.T - (values - middle)) <= allowed).all((0, 2))
        terms[..., -1:] += middle
    fits[[1, HALF + 1]] = False
    return np.ascontiguousarray(np.where(fits[:, None], terms, np.nan).transpose(1, 2, 0))
