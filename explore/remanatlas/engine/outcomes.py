"""Any result of a batch of firms: those of their plans, the total, and the comparisons."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import limits_met, scenario_of
from remanatlas_kernels.names import IDLE, UNSOLVED

from ..schema.results import COMPARISON_RESULTS
from .batch import Arrays, Choices, MemberBatch
from .counterfactuals import Counterfactuals, needs
from .couplings import solve_coupled


def solve_batch(batch: MemberBatch, results: Sequence[str], threads: int = 1) -> dict[str, Any]:
    """The scenario and these results. If one member or period of a case is unsolved, all are."""
    compared = [name for name in results if name in COMPARISON_RESULTS]
    own = [name for name in results if name not in (*compared, "scenario", "total_profit")]
    if compared:
        own += needs(batch, compared)
    with np.errstate(all="ignore"):
        plan = solve_coupled(batch, [*own, "profit"], threads)
        totals = {"total_profit": batch.total(np.where(plan["scenario"] == UNSOLVED, np.nan, plan["profit"]))}
        if compared:
            counterfactuals = Counterfactuals(batch, plan, compared, threads)
            totals |= {name: counterfactuals.value_of(name) for name in compared}
    has_failed = np.isnan(sum(totals.values()))
    scenario = np.where(has_failed, UNSOLVED, _numbered_alike(batch, plan["scenario"])).astype(
        np.uint8, copy=False
    )
    plan |= totals | {"scenario": scenario}
    return {name: np.broadcast_to(plan[name], scenario.shape) for name in ("scenario", *results)}


def solve_firm(
    parameters: Arrays, choices: Choices, results: Sequence[str], shape: tuple[int, ...]
) -> dict[str, Any]:
    """The same for one firm, without an axis for members."""
    batch = MemberBatch.of([(parameters, choices)], shape)
    return {name: values[0] for name, values in solve_batch(batch, results).items()}


def _numbered_alike(batch: MemberBatch, scenario: Any) -> Any:
    """Where fixed and random demand mix, all scenarios have the numbers of random demand."""
    is_fixed = batch.has_fixed_demand
    if is_fixed.all() or not is_fixed.any():
        return scenario
    return np.where(is_fixed & (scenario != IDLE), scenario_of(*limits_met(scenario, True), False), scenario)
