"""Stock under fixed demand, on arrays."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.lanes import allocate
from ..machine.stages import connect
from ..machine.task import Arrays
from ..tables.choice import Choice
from ..workshop import alone
from ..workshop.entry import ready_to_quote
from . import runs
from .case_inputs import load_case_inputs
from .cases import Parameters, lay_out, most_of, read, run, some_of

FIRST_LENGTH, LONGEST = 8, 2**15  # Of the horizon that stands for a steady state.


def over_horizon(
    parameters: Parameters, choices: Mapping[str, Choice], shape: tuple[int, ...], threads: int
) -> Arrays:
    """Solve a horizon of fixed demand, for the fields of `Flows`. The last axis of `shape` is the periods."""
    periods = lay_out(runs.Period, parameters, shape, False)
    is_given = "given_offered" in parameters
    terms = periods["terms"]
    terms["mean"] = choices["demand"].parameters[0]
    terms["most"] = most_of(parameters, choices["acquisition"].name)
    dearest = terms["top"].max(axis=-1, keepdims=True)
    if is_given:  # Its units enter at a price of 0, and are sold even for nothing.
        terms["top"] = np.maximum(
            terms["top"], 1e-10 * dearest + 1e-30 + 1e-14 * shape[-1] * _largest_finite(terms["holding"])
        )
    # A unit is never worth less than the fee that it spares, so beyond this the periods stand alone.
    fee = np.maximum(-np.asarray(parameters.get("scrap_value", 0.0)), 0)
    terms["holding"][terms["holding"] > dearest + fee] = math.inf

    def prepare() -> tuple[NDArray[Any], Any]:
        work = allocate(runs.Runs)
        work["length"], work["is_given"] = shape[-1], is_given
        connect(work, quote=alone.quote)
        inputs = ready_to_quote(work["quoting"], parameters, choices)
        return work, load_case_inputs(work["feed"], work["quoting"], alone.Quoting, inputs, shape)

    run(runs.solve, prepare, periods, threads)
    return read(periods, "flows")


def from_stock(
    parameters: Parameters, choices: Mapping[str, Choice], shape: tuple[int, ...], threads: int
) -> Arrays:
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
            flows = over_horizon(*some_of(parameters, choices, shape, batch), (batch.size, length), threads)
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
