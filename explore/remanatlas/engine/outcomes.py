"""Any result of a batch of firms: those of their plans, the total, and the comparisons."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import limits_met, scenario_of
from remanatlas_kernels.names import IDLE, INVALID, UNSOLVED, VALUES

from ..schema.dimensions import PERIOD, WEIGHT
from ..schema.results import COMPARISON_RESULTS, SPLIT_AMONG_SOURCES
from .batch import MemberBatch, Model
from .counterfactuals import FORESIGHT, Counterfactuals, needs
from .supply import solve_plans

CHANCE = "reman_all_chance"


def solve_batch(batch: MemberBatch, results: Sequence[str], threads: int = 1) -> dict[str, Any]:
    """The scenario and these results. If one member or period of a case is unsolved or invalid, all are."""
    compared = [name for name in results if name in COMPARISON_RESULTS]
    own = [name for name in results if name not in (*compared, "scenario", "total_profit", CHANCE)]
    if compared:
        own += needs(batch, compared)
    with np.errstate(all="ignore"):
        plan = solve_plans(batch, [*own, "profit"], threads)
        totals = {"total_profit": batch.total(np.where(plan["scenario"] == UNSOLVED, np.nan, plan["profit"]))}
        is_invalid = plan["scenario"] == INVALID
        if batch.has(WEIGHT):  # A state without weight adds nothing to the total, and yet must be solved.
            totals["total_profit"][(plan["scenario"] == UNSOLVED).any(axis=0)] = np.nan
        if CHANCE in results:
            totals[CHANCE] = _chance_of_using_all(batch, plan["scenario"])
        if compared:
            counterfactuals = Counterfactuals(batch, plan, compared, threads)
            totals |= {name: counterfactuals.value_of(name) for name in compared}
            if not {"regret", FORESIGHT, *VALUES}.isdisjoint(compared):
                is_invalid = is_invalid | counterfactuals.has_no_best
            if FORESIGHT in compared and batch.has(WEIGHT):
                is_invalid = is_invalid | (counterfactuals.foreseen["scenario"] == INVALID)
    has_failed = np.isnan(sum(totals.values()))
    scenario = np.where(has_failed, UNSOLVED, _numbered_alike(batch, plan["scenario"])).astype(
        np.uint8, copy=False
    )
    if is_invalid.any():
        whole_case = (0, -1) if batch.has(PERIOD) else 0
        np.copyto(scenario, INVALID, where=is_invalid.any(axis=whole_case, keepdims=True))
    plan |= {
        name: batch.by_source(batch.by_firm(plan[name])) for name in SPLIT_AMONG_SOURCES if name in results
    }
    plan |= totals | {"scenario": scenario}
    return {name: np.broadcast_to(plan[name], scenario.shape) for name in ("scenario", *results)}


def solve_firm(
    sources: Sequence[Model], results: Sequence[str], shape: tuple[int, ...]
) -> list[dict[str, Any]]:
    """The same for one firm: the results of each of its sources."""
    plans = solve_batch(MemberBatch.of(sources, shape, len(sources)), results)
    return [{name: values[j] for name, values in plans.items()} for j in range(len(sources))]


def _chance_of_using_all(batch: MemberBatch, scenario: Any) -> Any:
    uses_all = np.where(batch.has_fixed_demand, limits_met(scenario, True)[1], limits_met(scenario, False)[1])
    return np.where((uses_all | (batch.weights == 0)).all(axis=0), 1.0, batch.total(uses_all))


def _numbered_alike(batch: MemberBatch, scenario: Any) -> Any:
    """Where fixed and random demand mix, all scenarios have the numbers of random demand."""
    is_fixed = batch.has_fixed_demand
    if is_fixed.all() or not is_fixed.any():
        return scenario
    return np.where(is_fixed & (scenario != IDLE), scenario_of(*limits_met(scenario, True), False), scenario)
