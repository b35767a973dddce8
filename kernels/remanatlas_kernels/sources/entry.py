"""A pool on arrays: the quantities of its sources, for a desk or for a quantity that is set.

Each source comes as a whole model, and all have the same desk. The arrays broadcast against `shape`.
"""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..desk import wiring as desk_wiring
from ..machine.case_inputs import load_case_inputs
from ..machine.lanes import Path, address_of, allocate
from ..machine.stages import connect, run_stage
from ..machine.task import TILE_WIDTH, under
from ..roots import search
from ..tables.choice import Choice
from ..workshop import alone
from ..workshop import wiring as workshop_wiring
from ..workshop.entry import most_units, ready_to_plan
from . import market, sharing
from .record import Pool, Source

Model = tuple[Mapping[str, Any], Mapping[str, Choice]]  # Parameters, and a Choice for each kind.

CASES_A_CALL = 2**16  # Python regains control this often, and can heed Ctrl-C.
TABLE_CASES = 20_000  # Below this, fitted tables would save no time that anyone could notice.


class Shares(NamedTuple):
    price: NDArray[np.float64]  # The least at which the sources supply their quantities. NaN if unsolved.
    total: NDArray[np.float64]
    quantities: NDArray[np.float64]  # By source, and then by case.


def most_of(sources: Sequence[Model]) -> Any:
    """Return the most units that the sources may make together, within the capacity."""
    in_all = reduce(np.add, (most_units(*source) for source in sources))
    return np.minimum(in_all, sources[0][0].get("capacity", np.inf))


def ready_pool(
    pool: NDArray[Any], models: Sequence[Model], shape: tuple[int, ...], fits_tables: bool
) -> tuple[NDArray[Any], list[Any]]:
    """Wire a pool, and make the lanes of its sources. Also returns what the caller must keep meanwhile."""
    sources = allocate(Source, len(models))
    kept: list[Any] = []
    pool["size"] = len(models)
    pool["search"]["has_empty_bins"] = any(
        x.has_empty_bins for _, choices in models for x in choices.values()
    )
    if len(models) > 1:
        connect(pool["stages"], clear=search.clear, read=sharing.read)
    for j, (parameters, choices) in enumerate(models):
        source = sources[j : j + 1]
        source["is_given"] = "given_offered" in parameters
        inputs = under(("planning",), ready_to_plan(source["planning"], parameters, choices))
        source["planning"]["search"]["has_known_roots"] = len(models) > 1
        inputs["most",] = most_units(parameters, choices)
        kept.append(load_case_inputs(source["feed"], source, Source, inputs, shape))
        if fits_tables:
            kept.append(workshop_wiring.fit_table(source["planning"]["shop"], choices["quality"]))
        if (repairs := choices["quality"].repairs) is not None:
            source["shares"] = address_of(repairs.shares), repairs.shares.size
            source["failures"] = address_of(repairs.failures), repairs.failures.size
    return sources, kept


def connect_to_plan(pool: NDArray[Any]) -> None:
    """Connect the stages that `pool.plan` calls, once the pool is ready."""
    connect(pool["stages"], plan_source=alone.plan, share_out=sharing.share_out if pool["size"] > 1 else None)


def clear_market(models: Sequence[Model], shape: tuple[int, ...], threads: int = 1) -> Shares:
    """Return what each source makes for the desk in one period. Demand has no `demand_scale`.

    Given quantities come first, as far as the capacity and a fixed demand allow.
    """
    parameters, choices = models[0]
    limit = parameters.get("capacity", np.inf)
    if choices["demand"].name == "fixed":
        limit = np.minimum(limit, choices["demand"].parameters[0])
    return _shares(models, limit, shape, threads, has_desk=True)


def share_out(
    models: Sequence[Model], quantity: ArrayLike, shape: tuple[int, ...], threads: int = 1
) -> Shares:
    """Return the cheapest way to share this quantity out among the sources. Given quantities come first."""
    return _shares(models, quantity, shape, threads, has_desk=False)


def _shares(
    models: Sequence[Model], limit: ArrayLike, shape: tuple[int, ...], threads: int, has_desk: bool
) -> Shares:
    shares = Shares(np.empty(shape), np.empty(shape), np.empty((len(models), *shape)))
    cases = math.prod(shape)
    starts = range(0, cases, CASES_A_CALL)
    threads = min(threads, len(starts))

    def solve(part: int) -> None:
        pool = allocate(Pool)
        pool["stride"] = 1
        sources, kept = ready_pool(pool, models, shape, cases >= TABLE_CASES)
        lanes = _ready_market(pool, models[0], has_desk, limit, shares, kept)
        for start in starts[part::threads]:
            run_stage(market.solve, sources, pool, lanes, start, min(start + CASES_A_CALL, cases))

    if threads > 1:
        with ThreadPoolExecutor(threads) as workers:
            list(workers.map(solve, range(threads)))
    elif cases:
        solve(0)
    return shares


def _ready_market(
    pool: NDArray[Any], model: Model, has_desk: bool, limit: ArrayLike, shares: Shares, kept: list[Any]
) -> NDArray[Any]:
    """Make the lanes of a market that writes into `shares`. What must outlive them is added to `kept`."""
    parameters, demand = model[0], model[1]["demand"]
    shape = shares.price.shape
    lanes = allocate(market.Market)
    inputs: dict[Path, ArrayLike] = {("limit",): limit}
    if has_desk:
        desk = lanes["quoting"]["desk"]
        desk_wiring.wire_to_order(desk, parameters, demand)
        inputs |= under(("quoting", "desk"), desk_wiring.inputs(parameters, demand))
        if shares.price.size >= TABLE_CASES:
            kept.append(desk_wiring.fit_table(desk, demand))
        pool["desk"] = address_of(lanes)
        connect(pool["stages"], order=market.order)
    else:
        connect(pool["stages"], share_out=sharing.share_out)
    kept.append(load_case_inputs(lanes["feed"], lanes, market.Market, inputs, shape))
    lanes["cases"] = shares.price.size
    # The neighbour is the same place on an earlier line of the grid, in an earlier tile.
    line = next((size for size in reversed(shape) if size > 1), 1)
    lanes["line"] = line * math.ceil(TILE_WIDTH / line)
    for name, array in zip(("prices", "totals", "quantities"), shares, strict=True):
        lanes[name] = address_of(array)
    return lanes
