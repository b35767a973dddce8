"""Stock under random demand, on arrays."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..desk import takings
from ..desk.demand import family
from ..desk.entry import order_at, ready_to_appraise, takings_of
from ..machine.case_inputs import load_case_inputs
from ..machine.intrinsics import STRIP
from ..machine.lanes import address_of, allocate, dtype_of
from ..machine.stages import connect, expect
from ..machine.task import Arrays
from ..sources import pool
from ..sources.entry import Model, connect_to_plan, most_of, ready_pool
from ..tables.choice import Choice
from ..workshop.entry import PLANNING, units_at
from .cases import lay_out, read, run
from .lattice import backward, cost, details, forward, openings, solver
from .lattice.record import CURVE_POINTS, MEMORY, Details, Opening, Period, Work

MOST_CELLS, MOST_CELLS_IN_ALL = 2**14, 2**22  # Of one lattice, and of those of one case.
# The rare case that needs more is solved again, so that the others need not set aside the memory. By whether
# demand is discrete, which makes the errors fall slowly, but a cell cheap.
MORE_CELLS = {False: 2**16, True: 2**19}
CERTAIN, LIKELY = 1 - 1e-8, 0.999
TABLE_CASES = 500  # Below this, fitting a table of wear takes longer than it saves.
FAR_BEYOND_DEMAND = 1e4  # Times all demand: more than any lattice could hold.
STRETCHES = ("tails", "errors", "policy", "values", "masses")


class Rule(NamedTuple):
    """What to do in one period."""

    stocks: NDArray[np.float64]
    quantities: NDArray[np.float64]  # To make at each of them.
    reserve: float  # Refuse sales to keep this much.
    ceiling: float  # Salvage what is left beyond this.
    highest: float  # The stock at the close is hardly ever more.


class Solved(NamedTuple):
    periods: NDArray[Any]
    details: NDArray[Any]  # By period, and then by source.
    openings: NDArray[Any]  # One for each case, if a steady state is asked for its first period.
    last_solver: Any  # Its record, and its arrays.


def solve(
    sources: Sequence[Model], shape: tuple[int, ...], is_steady: bool, with_details: bool, threads: int
) -> tuple[Arrays, list[Arrays]]:
    """Solve stock under random demand, for the fields of `Flows` and `Means`, and each source's `Details`.

    `shape` is the cases and the horizon, or 1 if steady. From an opening stock, a steady state's quantity is
    certain, so it has no details, and of the means only the service level.
    """
    periods, all_details, served, _ = _solved(sources, shape, is_steady, with_details, threads)
    if served.size:
        periods["flows"] = served["flows"]
        flows = read(periods, "flows")
        if with_details:
            flows["service_level"] = _service_level(sources[0], flows["stock"] + flows["offered"], threads)
        return flows, []
    names = all_details.dtype.names or ()
    by_source = [{name: all_details[name][..., j] for name in names} for j in range(len(sources))]
    return read(periods, "flows", "means"), by_source


def _service_level(model: Model, on_offer: Any, threads: int) -> Any:
    parameters, choices = model
    scale = parameters.get("demand_scale", 1.0)
    unscaled = on_offer / np.where(scale > 0, scale, 1.0)
    found = takings_of({"price": 1.0}, choices["demand"], unscaled, ["service_level"], threads)
    return np.where(scale > 0, found["service_level"], 1.0)


def rules(sources: Sequence[Model], length: int, is_steady: bool) -> list[Rule]:
    """The best rule for each period of one case, or an empty list if it is unsolved."""
    periods, _, served, (work, arrays) = _solved(sources, (1, length), is_steady, False, 1)
    periods = periods[0]
    if not (served if served.size else periods)["flows"]["is_solved"].all():
        return []
    nodes = np.arange(work["size"][0] + 1)
    by_period = []
    for t, period in enumerate(periods):
        opening_step = periods["step"][t - 1] if t else period["terms"]["opening"]
        stocks = nodes * (period["step"] if is_steady else opening_step)
        quantities = arrays["policy"][t * nodes.size :][: nodes.size].copy()
        # A ceiling at the end of the lattice is no ceiling.
        ceiling = period["ceiling"] if period["ceiling"] < nodes[-1] * period["step"] else math.inf
        by_period.append(Rule(stocks, quantities, period["reserve"], ceiling, period["used"]))
    if served.size:
        flows = served["flows"][0]
        rule = by_period[0]
        return [rule._replace(stocks=flows["stock"], quantities=flows["offered"]), rule]
    return by_period


def _solved(
    sources: Sequence[Model], shape: tuple[int, ...], is_steady: bool, with_details: bool, threads: int
) -> Solved:
    """Solve every case, on a finer lattice where the usual finest does not suffice."""
    parameters, choices = sources[0]
    expect(solver.solve, forward.go_forward, backward.go_back, *PLANNING, cost.trace_cost)
    demand = choices["demand"]
    has_openings = is_steady and "opening_stock" in parameters
    periods = lay_out(Period, parameters, shape, is_steady)
    all_details = np.zeros((*shape, len(sources)), dtype_of(Details))
    last_solver: list[Any] = []
    _describe_demand(periods, demand, parameters.get("demand_scale", 1.0))
    _limit_quantities(periods, sources)
    cases = periods
    served = np.zeros(0, dtype_of(Opening))
    if has_openings:
        cases, served, places = _by_firm(periods, sources)

    def prepare(most_cells: int) -> tuple[NDArray[Any], Any]:
        work = allocate(Work)
        work["length"], work["is_steady"] = shape[-1], is_steady
        connect(work, plan=pool.plan, appraise=takings.appraise, trace_cost=cost.trace_cost)
        connect(work, go_back=backward.go_back, go_forward=forward.go_forward)
        if has_openings:
            connect(work, serve_openings=openings.serve)
            work["openings"] = address_of(served)
        elif with_details:
            connect(work, add_details=details.add_details)
        lanes, kept = ready_pool(work["pool"], sources, shape, fits_tables=cases.size > TABLE_CASES)
        connect_to_plan(work["pool"])
        features = lanes["planning"]["shop"]["has"]
        work["has_flat_costs"] = features["grades"].any() or features["fixed_price"].any()
        work["sources"], work["details"] = address_of(lanes), address_of(all_details)
        of_desk = ready_to_appraise(work["appraisal"], {}, demand)
        last_solver[:] = work, _furnish(work, shape[-1], most_cells)
        kept.append(load_case_inputs(work["desk"], work["appraisal"], takings.Appraisal, of_desk, shape))
        return work, (lanes, kept, last_solver[1])

    run(solver.solve, partial(prepare, MOST_CELLS), cases, threads)
    is_coarse = cases["needs_more_cells"][..., 0] > 0
    if is_coarse.any():
        coarse_cases = cases[is_coarse]
        run(solver.solve, partial(prepare, MORE_CELLS[_is_discrete(demand)]), coarse_cases, threads)
        cases[is_coarse] = coarse_cases
    flows = periods["flows"]
    if has_openings:
        periods = np.repeat(cases, cases["openings"][:, 0], axis=0)[places]
        served = served[places]
        flows = served["flows"]
        periods["used"] += np.minimum(flows["stock"], periods["ceiling"])
    # A table of demand may hold only the mean of a long tail, and no offer may reach into that.
    reach = periods["demand"]["low"] + periods["used"]
    flows["is_solved"] *= reach <= demand.exact_to * np.maximum(periods["demand"]["scale"], 1e-300)
    return Solved(periods, all_details, served, last_solver)


def _by_firm(periods: NDArray[Any], sources: Sequence[Model]) -> tuple[NDArray[Any], NDArray[Any], Any]:
    """Gather the cases that differ only in their opening stock.

    Returns a period for each such firm, the openings by firm and then by stock, and each case's place there.
    """
    stocks = periods["terms"]["opening"][:, 0]
    numbers = []
    for parameters, choices in sources:
        numbers += [values for name, values in parameters.items() if name != "opening_stock"]
        numbers += [values for choice in choices.values() for values in choice.parameters]
    columns = np.reshape([np.ravel(values) for values in numbers if np.size(values) > 1], (-1, stocks.size))
    order = np.lexsort([stocks, *columns])
    (firsts,) = np.append(True, (columns[:, order[1:]] != columns[:, order[:-1]]).any(axis=0)).nonzero()
    firms = periods[order[firsts]]
    firms["terms"]["opening"] = 0.0
    firms["first_opening"][:, 0] = firsts
    firms["openings"][:, 0] = np.diff(firsts, append=stocks.size)
    served = np.zeros(periods.shape, dtype_of(Opening))
    served["flows"]["stock"][:, 0] = stocks[order]
    return firms, served, np.argsort(order)


def _describe_demand(periods: NDArray[Any], demand: Choice, scale: Any) -> None:
    """Fill in each period's mean demand, and the `Demand` record by which its lattice is laid out."""
    described = periods["demand"]
    unit_price = {"price": 1.0}
    # If a sale brings 1, the order at a price u is the quantile with P(D > q) = u.
    low, high = (order_at(unit_price, demand, tail)["units"] for tail in (CERTAIN, 1 - LIKELY))
    # With nothing on offer, all demand is short.
    mean = takings_of(unit_price, demand, 0.0, ["shortage"])["shortage"]
    periods["terms"]["mean"] = scale * mean
    described["scale"] = scale
    described["low"], described["spread"] = scale * low, scale * (np.maximum(high, mean) - low)
    at_low = takings_of(unit_price, demand, low, ["service_level"])["service_level"]
    described["at_low"] = np.where(scale > 0, at_low, 1.0)
    described["is_discrete"] = _is_discrete(demand)
    described["grain"] = scale * np.where(high > low, _grain(demand), _grain(demand) or mean)


def _is_discrete(demand: Choice) -> bool:
    return family(demand.name).meet is not None


def _grain(demand: Choice) -> float:
    """The greatest decimal of which each value of demand is a multiple, or 0."""
    if demand.name != "empirical" or demand.table is None:
        return float(demand.name == "poisson")
    values = -demand.table["negated"]
    for factor in 1, 10, 100, 1000:
        whole = np.round(values * factor)
        if whole[0] < 2**53 and np.allclose(whole, values * factor, 1e-14, 0):
            return float(np.gcd.reduce(whole.astype(np.int64)) / factor)
    return 0.0


def _limit_quantities(periods: NDArray[Any], sources: Sequence[Model]) -> None:
    """Set the `least` and the `most` that each period may make, from supply at the bounds of a unit's worth.

    A unit is worth at least its salvage value, and at most the best sale that is still to come.
    """
    terms, demand = periods["terms"], periods["demand"]
    dearest = np.maximum.accumulate(terms["top"][..., ::-1], axis=-1)[..., ::-1]
    for name, price in ("least", terms["salvage"]), ("most", dearest):
        terms[name] = np.minimum(sum(units_at(*source, price) for source in sources), most_of(sources))
    if any(choices["acquisition"].name == "fixed" for _, choices in sources):
        # Its supply may have no end, but the cost curve needs one.
        all_demand = (demand["low"] + demand["spread"]).sum(axis=-1, keepdims=True)
        terms["most"] = np.minimum(terms["most"], terms["least"] + FAR_BEYOND_DEMAND * all_demand)


def _furnish(work: NDArray[Any], length: int, most_cells: int) -> Arrays:
    """Give the record arrays for the finest lattice, and return them by name, for the caller to keep.

    Only the pages that it touches take up memory.
    """
    most = work["most_size"] = min(most_cells, MOST_CELLS_IN_ALL // length // STRIP * STRIP)
    least_size = 3 * most + CURVE_POINTS + 4 * STRIP
    arrays = {}

    def visit(record: NDArray[Any], whole: str) -> None:
        for name in record.dtype.names or ():
            if name in ("costs", "nodes", "offers", "rule", "history"):
                visit(record[name], name)
            elif record.dtype[name].kind == "u":  # The field holds an array's address.
                size = (
                    length * CURVE_POINTS if whole == "costs" else length * (most + 1) * (name in STRETCHES)
                )
                size = MEMORY * (most + 1) if name in ("residuals", "results") else size
                # Some loops reach a strip before the start.
                array = arrays[f"{whole} {name}".strip()] = np.empty(STRIP + max(size, least_size))[STRIP:]
                record[name] = array.ctypes.data

    visit(work, "")
    return arrays
