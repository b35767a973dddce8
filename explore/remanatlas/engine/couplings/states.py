"""States of the world that share one decision: a two-stage stochastic programme with recourse.

    maximise  Σ weightₛ·Πₛ(x)   over the offer x, or at a fixed price the number of cores to order

Πₛ is the best profit of state s once its cores have come. Each Πₛ has one peak, so the best x lies between
the least and the greatest of those. docs/model/chance.md has this under "How it is solved".
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from remanatlas_kernels.catalogue import family
from remanatlas_kernels.clearing.scenario import limits_met, scenario_of
from remanatlas_kernels.names import IDLE, INVALID, LARGEST, TIE, UNSOLVED

from ...schema.dimensions import IS_QUADRATURE, WEIGHT
from ..batch import Arrays, Group, MemberBatch, Model
from ..single.given import committed_to
from . import Solver
from .crossing import Crossing, where_tangents_meet

PRECISION = TIE / 5  # Of the cores, so that those which just meet a limit are seen to.
NEAR_NOTHING = 1e-13  # The share of the highest decision at which the slope stands for that at 0.
FEWEST_CORES = 1e-25  # As a share of the supply. So few still tell what a core is worth.
NO_END = 1e-6 * LARGEST  # An order that is still too small at this size has no best one.
SCAN = 16  # The even steps of a scan, beside the kinks.
HEAVY = 0.02  # A cell of a distribution that weighs less makes too slight a kink to scan.
BESIDE = 1e-11  # So far from a decision, each side of a kink has its own plan.
PRICES = ("unit_value", "shadow_acquired", "shadow_demand", "shadow_capacity", "shadow_hours")
OF_THE_SURPLUS = ("offered", "unit_value", "sales", "revenue", "acquisition_spend", "reman_spend")


def solve(batch: MemberBatch, results: Sequence[str], within: Solver, threads: int) -> dict[str, Any]:
    if batch.has("given_effort") or batch.groups[0].choices["acquisition"].name == "committed":
        return apart(batch, results, within)
    with np.errstate(all="ignore"):
        return plans_at(batch, best_decision(batch, within), results, within)


def apart(batch: MemberBatch, results: Sequence[str], within: Solver) -> dict[str, Any]:
    """Each state as a firm of its own, with its own hours, and with its own offer unless that is given."""

    def solve_group(group: Group, shape: tuple[int, ...]) -> Arrays:
        plans = within(MemberBatch.of([group.without(WEIGHT, IS_QUADRATURE)], shape), results)
        return {name: plans[name][0] for name in ("scenario", *results)}

    return batch.each(solve_group)


def orders_cores(batch: MemberBatch) -> bool:
    """Whether the decision is a number of cores at a fixed price, and not an offer."""
    return batch.groups[0].choices["acquisition"].name == "fixed"


class _Intake(NamedTuple):
    """What a decision brings in each state."""

    cores: Any
    rate: Any
    effort: Any
    reach: Any  # The cores over their slope in the decision, as long as the market lasts.
    limit: Any  # The decision at which the market runs out.


def _intake(group: Group, decision: Any, least_rate: float = 0.0) -> _Intake:
    supply = group.parameters["supply"]
    scale = group.parameters["effort_scale"]
    curve = group.choices["acquisition"]
    if curve.name == "fixed":
        cores = np.minimum(decision, supply)
        rate = np.where(supply >= LARGEST, 0.0, np.where(decision >= supply, decision > 0, decision / supply))
        return _Intake(cores, rate, scale, decision, supply)
    rate, marginal_cost = family("acquisition", curve.name).audit(decision, scale, *curve.parameters)
    rate = np.clip(rate, least_rate, 1.0)
    limit = np.inf if curve.name == "exponential" else scale
    return _Intake(rate * supply, rate, decision, marginal_cost - decision, limit)


def _after(batch: MemberBatch, decision: Any, least_rate: float = 0.0) -> tuple[MemberBatch, _Intake]:
    """The states once the decision is made, and what it has brought in each."""
    intakes = {group.members[0]: _intake(group, decision[None], least_rate) for group in batch.groups}

    def commit(group: Group) -> Model:
        own = intakes[group.members[0]]
        return committed_to(group.parameters, group.choices, own.cores, own.effort)

    return batch.changed(commit), _Intake(**batch.each(lambda group, _: intakes[group.members[0]]._asdict()))


def _needs_for_the_surplus(batch: MemberBatch) -> list[str]:
    needs = [*OF_THE_SURPLUS]
    if batch.has("salvage_value"):
        needs.append("salvaged")
    if batch.has("workshop_hours"):
        needs += ["hours", "shadow_hours"]
    return needs


def _surplus(batch: MemberBatch, plans: Arrays) -> Any:
    """What the cores are worth beyond all that they cost: the workshop's profit at the internal price."""
    recovered = plans["revenue"] - batch.number("price") * plans["sales"]
    if batch.has("salvage_value"):
        recovered = recovered - batch.number("salvage_value") * plans["salvaged"]
    made = np.where(plans["offered"] > 0, plans["unit_value"] * plans["offered"], 0.0)
    surplus = made + recovered - plans["acquisition_spend"] - plans["reman_spend"]
    if batch.has("workshop_hours"):
        surplus -= np.where(plans["hours"] > 0, plans["shadow_hours"] * plans["hours"], 0.0)
    return surplus


class _Reading(NamedTuple):
    """The mean profit at a decision, and its slope on either side. All are NaN where a state is unsolved."""

    profit: Any
    from_the_left: Any
    to_the_right: Any
    plans: Arrays


def _read(
    batch: MemberBatch, decision: Any, highest: Any, within: Solver, more: Sequence[str] = ()
) -> _Reading:
    decision = np.maximum(decision, NEAR_NOTHING * highest + 1e-200)
    committed, intake = _after(batch, decision, FEWEST_CORES)
    plans = apart(committed, [*dict.fromkeys(["profit", *_needs_for_the_surplus(batch), *more])], within)
    from_more_cores = _surplus(batch, plans) / intake.reach
    # A higher offer is paid on every core. Rounding must not make a level stretch rise.
    cost = (0 if orders_cores(batch) else intake.cores) + 4e-15 * np.abs(plans["revenue"] / intake.reach)
    cost = np.where(plans["scenario"] == UNSOLVED, np.nan, cost)
    return _Reading(
        batch.total(plans["profit"]),
        batch.total(from_more_cores * (decision <= intake.limit) - cost),
        batch.total(from_more_cores * (decision < intake.limit) - cost),
        plans,
    )


def best_decision(batch: MemberBatch, within: Solver) -> Any:
    """The least of those that are best. It is NaN where it is not found, and inf where there is none."""
    low, high = _between_the_peaks(batch, within)
    best = _peak_within(batch, low, high, within).ravel()
    if (cases := np.flatnonzero(_may_have_more_peaks(batch, low, high) & (low < high))).size:
        some = batch.at(cases)
        low, high, found = (np.ravel(x)[cases].reshape(some.shape) for x in (low, high, best))
        best[cases] = _highest_peak(some, low, high, found, within).ravel()
    return best.reshape(batch.shape)


def _between_the_peaks(batch: MemberBatch, within: Solver) -> tuple[Any, Any]:
    """The least and the greatest decision that some state would make by itself, within all bounds."""
    name = "acquired" if orders_cores(batch) else "effort"
    alone = apart(batch, [name], within)
    own = np.where(alone["scenario"] == INVALID, NO_END, alone[name])
    own = np.where(alone["scenario"] == UNSOLVED, np.nan, own)
    bounds = batch.number("effort_low").max(axis=0), batch.number("effort_high", np.inf).min(axis=0)
    return own.min(axis=0).clip(*bounds), own.max(axis=0).clip(*bounds)


def _peak_within(batch: MemberBatch, low: Any, high: Any, within: Solver) -> Any:
    """Where the slope of the mean profit passes 0, or else the end to which it rises."""
    has_failed = np.isnan(low + high)
    low, high = (np.nan_to_num(end).ravel() for end in (low, high))
    # A state without a best order may be held back by the others, at an order of their size.
    has_no_end = orders_cores(batch) & (high >= NO_END)
    ample = np.where(has_no_end, np.minimum(2 * low + 1, high), high)

    def fall(some: MemberBatch, cases: Any, decision: Any) -> tuple[Any, Any]:
        last = high[cases].reshape(some.shape)
        reading = _read(some, np.minimum(decision, last), ample[cases].reshape(some.shape), within)
        slope = np.where(decision >= last, np.minimum(reading.from_the_left, 0), reading.to_the_right)
        return -slope, -reading.profit

    floor = 1e-3 * NEAR_NOTHING * ample + 1e-200
    precision = PRECISION / max(_forms(batch).max(), 1)
    search = Crossing(batch, fall, where_tangents_meet, low, ample, precision, floor)
    below, above = search.solve().reshape(2, -1)
    best = np.where(below <= low, low, np.minimum(above, high))
    best[has_no_end & (best >= high)] = np.inf
    return np.where(has_failed, np.nan, best.reshape(batch.shape))


def _limits(batch: MemberBatch) -> Any:
    return batch.each(lambda group, _: {"limit": _intake(group, np.ones(())).limit})["limit"]


def _may_have_more_peaks(batch: MemberBatch, low: Any, high: Any) -> Any:
    """The mean profit is concave in the cores if these rise alike in all states, and no market runs out."""
    limits = _limits(batch)
    runs_out = (limits.min(axis=0) < high) & (np.ptp(limits, axis=0) > 0)
    return runs_out | (np.ptp(_forms(batch), axis=0) > 0)


def _forms(batch: MemberBatch) -> Any:
    """How each state's cores rise with the decision: the exponent, or minus an exponential curve's scale."""

    def form(group: Group, _: Any) -> Arrays:
        curve = group.choices["acquisition"]
        if curve.name == "exponential":
            return {"form": -group.parameters["effort_scale"]}
        return {"form": np.asarray(curve.parameters[0] if curve.parameters else 1.0, float)}

    return batch.each(form)["form"]


def _highest_peak(batch: MemberBatch, low: Any, high: Any, found: Any, within: Solver) -> Any:
    """Scan the range and its kinks, and climb each peak that shows between two points of the scan."""
    best = found.ravel().copy()
    heights = _read(batch, np.nan_to_num(found, posinf=0), high, within).profit.ravel()
    heights[np.isinf(best)] = np.inf

    def consider(cases: Any, decisions: Any, profits: Any) -> None:
        margin = 1e-14 * np.abs(heights[cases])
        is_better = np.where(
            decisions < best[cases], profits >= heights[cases], profits > heights[cases] + margin
        )
        is_better &= np.abs(decisions - best[cases]) > 1e-7 * decisions
        is_better |= np.isnan(profits)
        best[cases[is_better]] = np.where(np.isnan(profits), np.nan, decisions)[is_better]
        heights[cases[is_better]] = profits[is_better]

    start = low.ravel()
    rises = np.zeros(best.size, bool)
    for end in _scan(batch, low, high, found):
        reading = _read(batch, end, high, within)
        end = end.ravel()
        consider(np.arange(best.size), end, reading.profit.ravel())
        is_known = (start <= found.ravel()) & (found.ravel() <= end)
        if (cases := np.flatnonzero(rises & (reading.from_the_left.ravel() < 0) & ~is_known)).size:
            some = batch.at(cases)
            first, last = (x[cases].reshape(some.shape) for x in (start, end))
            peaks = _peak_within(some, first, last, within)
            consider(cases, peaks.ravel(), _read(some, np.nan_to_num(peaks), last, within).profit.ravel())
        start = end
        rises = reading.to_the_right.ravel() > 0
    return best


def _scan(batch: MemberBatch, low: Any, high: Any, found: Any) -> Iterator[Any]:
    """The points of a scan in rising order: even steps, the peak that is known, and the kinks."""
    limits = _limits(batch)
    if batch.has(IS_QUADRATURE):
        limits = np.where(batch.weights >= HEAVY, limits, np.inf)
    kinks = np.sort(np.where((low < limits) & (limits < high), limits, np.inf), axis=0)
    kinks = kinks[np.isfinite(kinks).reshape(len(kinks), -1).any(axis=1)]
    points = [*np.linspace(low, high, SCAN + 1), *kinks, np.nan_to_num(found)]
    yield from np.sort(np.clip(points, low, high), axis=0)


def _prices_at_a_kink(
    batch: MemberBatch, decision: Any, plans: Arrays, names: Sequence[str], within: Solver
) -> dict[str, Any]:
    """Where a state's cores just meet a limit, its prices are not unique by themselves.

    The true ones are the mixture of those on either side at which the slope of the mean profit is 0.
    """
    less, more = (_read(batch, decision * (1 + side * BESIDE), decision, within, names) for side in (-1, 1))
    share = np.nan_to_num(less.to_the_right / (less.to_the_right - more.to_the_right)).clip(0, 1)
    jump = sum(np.abs(less.plans[name] - more.plans[name]) for name in names)
    is_a_kink = (jump > 1e-7 * batch.number("price")) & (decision > 0)
    mixed = {name: (1 - share) * less.plans[name] + share * more.plans[name] for name in names}
    return {name: np.where(is_a_kink & np.isfinite(mixed[name]), mixed[name], plans[name]) for name in names}


def plans_at(batch: MemberBatch, decision: Any, results: Sequence[str], within: Solver) -> dict[str, Any]:
    """The plan of each state, after this decision."""
    committed, intake = _after(batch, np.nan_to_num(decision, posinf=0))
    needs = _needs_for_the_surplus(batch) if "shadow_supply" in results else []
    plans = apart(committed, [*dict.fromkeys([*results, *needs])], within)
    if prices := [name for name in PRICES if name in plans]:
        plans |= _prices_at_a_kink(batch, np.nan_to_num(decision, posinf=0), plans, prices, within)
    acquires_all = (intake.rate >= 1 - TIE) & (intake.limit < np.inf)

    def renumbered(group: Group, _: Any) -> Arrays:
        scenario = batch.part(plans["scenario"], group)
        _, uses_all, meets_demand = limits_met(scenario, group.has_fixed_demand)
        working = scenario_of(batch.part(acquires_all, group), uses_all, meets_demand, group.has_fixed_demand)
        return {"scenario": np.where((scenario == IDLE) | (scenario == UNSOLVED), scenario, working)}

    scenario = batch.each(renumbered)["scenario"]
    scenario = np.where(np.isfinite(decision), scenario, np.where(np.isnan(decision), UNSOLVED, INVALID))
    plans |= dict(scenario=scenario.astype(np.uint8), acquisition_rate=intake.rate)
    plans["effort"] = intake.effort * (decision > 0)
    if needs:
        dearer = 0 if orders_cores(batch) else intake.reach * intake.cores
        plans["shadow_supply"] = np.where(acquires_all, np.maximum(_surplus(batch, plans) - dearer, 0), 0.0)
    return plans
