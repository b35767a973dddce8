"""Questions about one case with states or uncertain numbers, which its means cannot answer."""

from dataclasses import replace

import numpy as np

from ..schema.numeric import Floats
from ..spec.problem import Problem
from .batch import MemberBatch, mapped
from .chance import resolved
from .couplings import states
from .single.demand import demand_quantiles, profits_at
from .supply import solve_plans

OUTCOMES = 2000
GOLDEN = (5**0.5 - 1) / 2


def _batch_of(problem: Problem) -> MemberBatch:
    return resolved(replace(problem, numbers=problem.estimates)).batch()


def decision_of(problem: Problem) -> float:
    """The best offer, or at a fixed price the number of cores to order."""
    with np.errstate(all="ignore"):
        return states.best_decision(_batch_of(problem), solve_plans).item()


def profit_after(problem: Problem, decision: float) -> Floats:
    """The mean profit of each case, if that offer or order is kept."""
    batch = _batch_of(problem)
    with np.errstate(all="ignore"):
        plans = states.plans_at(batch, np.full(batch.shape, decision), ["profit"], solve_plans)
        return batch.total(plans["profit"])


def profit_outcomes(problem: Problem) -> Floats:
    """Equally likely profits in rising order, over the states and the demand in each."""
    batch = _batch_of(problem)
    with np.errstate(all="ignore"):
        plans = solve_plans(batch, ["profit", "offered", "sales", "shortage"])
    steps = np.arange(OUTCOMES) + 0.5
    drawn = batch.weights.ravel().cumsum().searchsorted(steps / OUTCOMES)
    levels = steps * GOLDEN % 1  # Any run of these is spread evenly, so each state gets all of its demand.
    outcomes = []
    for group in batch.groups:
        is_own = np.isin(drawn, group.members)
        if is_own.any():
            rows = np.searchsorted(group.members, drawn[is_own]).tolist()
            parameters, choices = mapped(group.rows(rows), np.ravel)
            plan = {name: values.ravel()[drawn[is_own]] for name, values in plans.items()}
            demands = demand_quantiles(parameters, choices, plan["sales"] + plan["shortage"], levels[is_own])
            outcomes.append(profits_at(parameters, plan, demands))
    return np.sort(np.concatenate(outcomes))
