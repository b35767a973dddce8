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
    cell: Row  # The cell's address, as the bits of a float.
    offset: Row  # From the middle of the cell, in widths: -0.5 to 0.5.
    table: Column


@inline
def locate(fitted: Fitted, table: int, i: int, head: float, tail: float) -> None:
    """Set lane i's cell and its offset in it, for the argument `head`, where `tail` = 1 - head.

    `table` is the table's address.
    """
    to_nearer_end = at_most(head, tail)
    bits = to_bits(clip(to_nearer_end, TOO_NEAR, 0.5) if to_nearer_end > 0 else END)
    cell = (bits >> SHIFT) - (FIRST - 2) + (HALF if tail < head else 0)
    fitted.cell[i] = from_bits(table + cell * CELL_BYTES)
    # The remaining bits become the mantissa of a float in [1, 2), which is then centred on 0.
    fitted.offset[i] = from_bits(((bits & ((1 << SHIFT) - 1)) << CELL_BITS) | to_bits(1.0)) - 1.5


def prepared(prepare: Any, parameters: tuple[float, ...], summary: Any) -> NDArray[Any]:
    """Return a family's record with these parameters in every lane, after its `prepare` stage has run.

    `summary` is the type of the record that this stage also fills.
    """
    scratch = allocate(Scratch)
    rows_of(scratch)[: len(parameters)] = np.reshape(parameters, (-1, 1))
    run_stage(prepare, scratch, allocate(summary), WIDTH)
    return scratch


def fit(exact: Callable[[Floats, Floats], list[Floats]]) -> Floats:
    """Fit polynomials to the four curves of `exact(x, 1 - x)`, and return them by cell, term and curve.

    Each cell is fitted by least squares from more nodes than terms, so that a misfit shows. Such a cell gets
    NaN. The second curve is a slope, and has a looser tolerance.
    """
    edges = ((FIRST + np.arange(CELLS + 1)) << SHIFT).view(float)
    distances = np.vstack(
        [0 * NODES, 0 * NODES, edges[:-1, None] + np.diff(edges)[:, None] * NODES, 0 * NODES + 0.5]
    )
    # The nodes of both halves are padded to whole rows of WIDTH lanes.
    head, tail = (
        np.resize(pair, (-(-2 * distances.size // WIDTH), WIDTH))
        for pair in ([distances, 1 - distances], [1 - distances, distances])
    )
    values = np.hstack([np.array(exact(*pair)) for pair in zip(head, tail, strict=True)])
    values = values[:, : 2 * distances.size].reshape(4, 2 * HALF, len(NODES))
    powers = np.vander(NODES - 0.5, TERMS)
    middle = values[..., [len(NODES) // 2]]
    with np.errstate(all="ignore"):
        terms = (values - middle) @ np.linalg.pinv(powers).T
        allowed = np.reshape([VALUE_ERROR, SLOPE_ERROR, VALUE_ERROR, VALUE_ERROR], (4, 1, 1)) * np.abs(values)
        fits = (np.abs(terms @ powers.T - (values - middle)) <= allowed).all((0, 2))
        terms[..., -1:] += middle
    # These two cells stand for what is too near an end.
    fits[[1, HALF + 1]] = False
    return np.ascontiguousarray(np.where(fits[:, None], terms, np.nan).transpose(1, 2, 0))
