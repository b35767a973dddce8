"""What one plan depends on: the decisions around it, and the demand that comes."""

import numpy as np

from ...engine.plan import Plan
from ...engine.resolving import ResolvedCase
from ...engine.single.demand import demand_quantiles
from ...engine.solving import solve
from ...schema.numeric import Floats
from ...spec.problem import Problem

OUTCOMES = 2000
ROUNDS = 4
TRIALS = 21


def over_effort(problem: Problem, efforts: Floats) -> Floats:
    """The objective at each of these efforts, with the best quantity for each."""
    return solve(problem.at({"given_effort": efforts}), ["tail_profit"])["tail_profit"]


def over_quantity(problem: Problem, quantities: Floats, efforts: tuple[float, float]) -> Floats:
    """The objective, at the best effort for each quantity. It is NaN where the `efforts` fall short."""
    low, high = (np.full(quantities.size, end) for end in efforts)
    # There is one peak among the efforts that bring enough cores, so each round zooms in on the best trial.
    for _ in range(ROUNDS):
        trials = np.linspace(low, high, TRIALS)
        plans = solve(
            problem.at(dict(given_effort=trials, given_offered=quantities)), ["offered", "tail_profit"]
        )
        heights = np.where(plans["offered"] >= quantities * (1 - 1e-9), plans["tail_profit"], -np.inf)
        peaks = heights.argmax(axis=0)
        columns = np.arange(quantities.size)
        low = trials[np.maximum(peaks - 1, 0), columns]
        high = trials[np.minimum(peaks + 1, TRIALS - 1), columns]
    best = heights.max(axis=0)
    return np.where(np.isfinite(best), best, np.nan)


def demand_outcomes(problem: Problem, plan: Plan) -> Floats:
    """Equally likely demands, in ascending order: the quantiles at the middles of OUTCOMES equal steps."""
    levels = (np.arange(OUTCOMES) + 0.5) / OUTCOMES
    return demand_quantiles(*ResolvedCase.of(problem).for_kernels(), plan.sales + plan.shortage, levels)
