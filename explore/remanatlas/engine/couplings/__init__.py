"""What ties firms or periods together. Each coupling is one module here, and one entry in `COUPLINGS`.

A coupling shares a price among members or periods, and finds the one at which a residual vanishes. That is
Lagrangian decomposition: at that price, what lies within can be solved as if the coupling were not there.

    coupling   along             the shared price     the residual
    states     states            (an offer)           the slope of the mean profit
    hours      members           of an hour           the limit, less the hours that are used
    sites      sites             at the hub           units sent, less units received
    periods    periods           of a unit in stock   the stock that is carried, less what is needed later
    sources    sources           of a finished unit   what all sources supply, less the order

Its module has `solve(batch, results, within, threads)`, where `within(batch, results)` solves the rest.
"""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

from remanatlas_kernels.machine.jobs import heed_a_stop
from remanatlas_kernels.names import HOUR_KEYS, STOCK_KEYS

from ...schema.dimensions import PERIOD, SOURCE, WEIGHT
from ..batch import MemberBatch

Solver = Callable[[MemberBatch, Sequence[str]], dict[str, Any]]


class Coupling(NamedTuple):
    module: str  # It is imported only when it is needed, which spares other models its kernels.
    keys: tuple[str, ...]  # Any of them switches it on.
    dear_keys: tuple[str, ...] = ()  # With any of these, a point costs `cost` times as much.
    cost: int = 1
    worth: str = ""  # The result that tells what it gains over the same model without `worth_key`.
    worth_key: str = ""


# From the outside in.
COUPLINGS = (
    Coupling("states", (WEIGHT,), (WEIGHT,), 4),
    Coupling("hours", HOUR_KEYS, ("workshop_hours",), 4),
    Coupling("sites", ("shipping_cost",), worth="pooling_value", worth_key="shipping_cost"),
    Coupling(
        "periods", (*STOCK_KEYS, PERIOD), ("holding_cost", "opening_stock"), 32, "stock_value", "holding_cost"
    ),
    Coupling("sources", (SOURCE,)),
)
COUPLING_KEYS = frozenset(key for coupling in COUPLINGS for key in coupling.keys)


def solve_coupled(
    batch: MemberBatch, results: Sequence[str], threads: int = 1, couplings: Sequence[Coupling] = COUPLINGS
) -> dict[str, Any]:
    """The best plans under these couplings: the scenario, and at least these results."""
    heed_a_stop()
    results = [*dict.fromkeys(results)]
    active = [coupling for coupling in couplings if batch.has(*coupling.keys)]
    if not active:
        from ..single import one_period

        return batch.each(
            lambda group, shape: one_period.solve(group.parameters, group.choices, results, shape, threads)
        )
    within = partial(solve_coupled, threads=threads, couplings=active[1:])
    return import_module(f"{__name__}.{active[0].module}").solve(batch, results, within, threads)
