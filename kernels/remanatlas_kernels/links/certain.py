"""Stock under fixed demand, on arrays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.lanes import address_of, allocate
from ..machine.stages import connect
from ..machine.task import Arrays
from ..sources import pool
from ..sources.entry import Model, most_of, ready_pool
from . import runs
from .cases import highest_fee, lay_out, read, run, some_of

FIRST_LENGTH, LONGEST = 8, 2**15  # Of the horizon that stands for a steady state.


def over_horizon(sources: Sequence[Model], shape: tuple[int, ...], threads: int) -> Arrays:
    """Solve a horizon of fixed demand, for the fields of `Flows`. The last axis of `shape` is the periods."""
    parameters, choices = sources[0]
    periods = lay_out(runs.Period, parameters, shape, False)
    terms = periods["terms"]
    terms["mean"] = choices["demand"].parameters[0]
    terms["most"] = most_of(sources)
    dearest = terms["top"].max(axis=-1, keepdims=True)
    # Given units enter at a price of 0, and are sold even for nothing. What finds no use is not made.
    if any("given_offered" in own for own, _ in sources):
        terms["top"] = np.maximum(
            terms["top"], 1e-10 * dearest + 1e-30 + 1e-14 * shape[-1] * _largest_finite(terms["holding"])
        )
    # A unit is never worth less than the fee that it spares, so beyond this the periods stand alone.
    terms["holding"][terms["holding"] > dearest + highest_fee(sources)] = math.inf

    def prepare() -> tuple[NDArray[Any], Any]:
        work = allocate(runs.Runs)
        lanes, kept = ready_pool(work["pool"], sources, shape, fits_tables=False)
        work["length"], work["sources"], work["pool"]["stride"] = shape[-1], address_of(lanes), 1
        connect(work, quote=pool.quote)
        return work, (lanes, kept)

    run(runs.solve, prepare, periods, threads)
    return read(periods, "flows")


def from_stock(sources: Sequence[Model], shape: tuple[int, ...], threads: int) -> Arrays:
    """The flows of the first of endless periods, all alike, from an opening stock.

    Any horizon will do that outlasts the opening stock, so it is lengthened until it does. A case whose stock
    outlasts the LONGEST gets NaN.
    """
    first_flows: Arrays = {}
    pending = np.arange(math.prod(shape))
    length = FIRST_LENGTH
    while pending.size:
        too_short = []
        # A batch holds about 2**18 periods at most.
        for batch in np.array_split(pending, -(-pending.size * length // 2**18)):
            some = [some_of(*source, shape, batch) for source in sources]
            flows = over_horizon(some, (batch.size, length), threads)
            stock_remains = flows["stock"][:, -1] > 0
            for name, values in flows.items():
                first_flows.setdefault(name, np.empty(shape)).reshape(-1)[batch] = np.where(
                    stock_remains, np.nan, values[:, 0]
                )
            too_short.append(batch[stock_remains & (length < LONGEST)])
        pending = np.concatenate(too_short)
        length = 4 * length
    return first_flows


def _largest_finite(values: Any) -> Any:
    return np.where(values < math.inf, values, 0.0).max(axis=-1, keepdims=True)
