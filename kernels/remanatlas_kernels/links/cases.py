"""The cases of a link as an array of records, whose last axis runs over the periods."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.jobs import Job, within_this_job
from ..machine.lanes import dtype_of
from ..machine.stages import run_stage
from ..machine.task import Arrays, withhold
from ..sources.entry import Model
from ..tables.choice import Choice

Parameters = Mapping[str, Any]

# Python regains control this often, and can heed Ctrl-C. No answer depends on it.
PERIODS_A_CALL, SECONDS_A_CALL = 2**8, 0.25


def some_of(
    parameters: Parameters, choices: Mapping[str, Choice], shape: tuple[int, ...], cases: Any
) -> tuple[dict[str, Any], dict[str, Choice]]:
    """The model of these cases alone, which are counted along all axes but the last."""
    index = np.unravel_index(cases, shape[:-1] or (1,))

    def cut(values: Any) -> Any:
        if math.prod(np.shape(values)[:-1]) == 1:
            return np.reshape(values, (1, -1))
        return np.broadcast_to(values, (*shape[:-1], np.shape(values)[-1]))[index]

    return {name: cut(x) for name, x in parameters.items()}, {
        kind: x.mapped(cut) for kind, x in choices.items()
    }


def lay_out(record: Any, parameters: Parameters, shape: tuple[int, ...], is_steady: bool) -> NDArray[Any]:
    """An array of `record` for the periods of every case, with the terms that any link needs.

    An infinite holding cost means that nothing is kept, as after the last period of a horizon.
    """
    periods = np.zeros(shape, dtype_of(record))
    terms = periods["terms"]
    terms["case"] = np.arange(periods.size).reshape(shape)
    terms["opening"][..., :1] = np.broadcast_to(parameters.get("opening_stock", 0.0), shape)[..., :1]
    terms["price"], terms["salvage"] = parameters["price"], parameters.get("salvage_value", 0.0)
    terms["top"] = terms["price"] + parameters.get("shortage_penalty", 0.0)
    terms["discount"] = parameters.get("discount", 1.0)
    terms["holding"] = parameters.get("holding_cost", math.inf)
    if not is_steady:
        terms["holding"][..., -1] = math.inf
    return periods


def highest_fee(sources: Sequence[Model]) -> Any:
    """The most that any source pays to be rid of a core."""
    return reduce(np.maximum, (-np.asarray(own.get("scrap_value", 0.0)) for own, _ in sources), np.zeros(()))


def run(
    solver: Callable[..., None],
    prepare: Callable[[], tuple[NDArray[Any], Any]],
    periods: NDArray[Any],
    threads: int,
) -> None:
    """Run the `solver` over all cases, a batch at a time. It writes its results into `periods`.

    `prepare` makes the solver's own record for one thread, and whatever that points to.
    """
    cases = periods.reshape(-1, periods.shape[-1])
    most = max(PERIODS_A_CALL // cases.shape[1], 1)
    threads = min(threads, -(-len(cases) // most))
    job = Job("Solving", len(cases))

    def solve(part: int) -> None:
        """Solve this thread's share of the cases. Where they are slow, each call takes fewer."""
        work, _kept = prepare()
        count = 1
        for first in range(part * most, len(cases), threads * most):
            left = cases[first : first + most]
            while len(left):
                began = time.monotonic()
                taken = min(count, len(left))
                run_stage(solver, work, left, taken)
                job.advance(taken)
                left = left[taken:]
                count = min(4 * count, most) if time.monotonic() - began < SECONDS_A_CALL else 1

    if threads <= 1:
        with job:
            return solve(0)
    with ThreadPoolExecutor(threads) as pool, job:
        list(pool.map(within_this_job(solve), range(threads)))


def read(periods: NDArray[Any], *parts: str) -> Arrays:
    """The fields of these parts of `periods` by name, with the terms `mean` and `most`.

    All are NaN throughout a case that is unsolved.
    """
    fields = {name: periods[part][name].copy() for part in parts for name in periods[part].dtype.names or ()}
    fields |= {name: periods["terms"][name].copy() for name in ("mean", "most")}
    return withhold(fields, ~fields["is_solved"].all(axis=-1, keepdims=True))
