"""What knowing is worth: the expected value of perfect information, and that of one number alone.

    worth of knowing X = E[ best mean profit, given X ] − best mean profit

docs/model/chance.md has this under "What knowing is worth".
"""

import numpy as np

from ...engine.chance import known_numbers
from ...engine.cost import cores
from ...engine.quadrature import cells_of_one
from ...engine.recourse import decision_of, profit_after
from ...engine.resolving import ResolvedCase
from ...engine.solving import solve
from ...schema.dimensions import WEIGHT
from ...schema.numeric import Floats
from ...spec.problem import Problem

CELLS = 64  # Of the number that is known. The others keep theirs.


def chances_of(problem: Problem) -> Floats:
    """Those of the states of one case."""
    weights = np.array([ResolvedCase.of(state).number(WEIGHT) for state in problem.workshops])
    return weights / weights.sum()


def foresight_of(problem: Problem) -> float:
    """It is NaN where some outcome has no best plan of its own."""
    return solve(problem.first, ["foresight_value"])["foresight_value"].item()


def worth_of_knowing(problem: Problem) -> dict[str, float]:
    """For each uncertain number of one case, what knowing it alone before the offer would add."""
    if len(problem.uncertain) == 1:
        return dict.fromkeys(problem.uncertain, foresight_of(problem))
    worths = {}
    blind = decision_of(problem)
    for name, distribution in problem.uncertain.items():
        values, weights = cells_of_one(
            distribution, known_numbers(problem), 0, int(min(distribution.atoms, CELLS))
        )
        domain = problem.names.parameter(name).domain
        informed = problem.at({name: values.clip(domain.low, domain.high)})
        # Both plans are valued on the very same cells, so that the error of the means drops out.
        best = solve(informed, ["profit"], cores())["profit"]
        worths[name] = max(float(weights @ (best - profit_after(informed, blind))), 0.0)
    return worths
