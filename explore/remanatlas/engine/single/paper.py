"""The paper's case without grading, and with its effort fixed first, in closed form.

Either way the cost of q units is a quadratic, so this is a newsvendor problem with uniform demand:

    maximise  p·S(q) - unit_cost·q - steepness·q²/2

docs/model/one-period.md defines both, under "What grading and integration are worth".
"""

from typing import Any

import numpy as np

from ..batch import Arrays, Choices


def simpler_profits(parameters: Arrays, choices: Choices) -> dict[str, Any]:
    """The profits that `grading_value` and `integration_value` compare with."""
    p, c, n, m = (np.asarray(parameters[name]) for name in ("price", "reman_cost", "supply", "effort_scale"))
    low = np.asarray(choices["demand"].parameters[0])
    high = np.asarray(choices["demand"].parameters[-1])

    def best(unit_cost: Any, steepness: Any, limit: Any) -> tuple[Any, Any]:
        """The q up to `limit` that maximises p·S(q) - unit_cost·q - steepness·q²/2, and that maximum."""
        slope = (high - low) / p
        # Marginal revenue is the lesser of p and a falling line, so take the first to meet marginal cost.
        q = np.fmin((p - unit_cost) / steepness, (high - slope * unit_cost) / (1 + slope * steepness))
        q = np.where((p > unit_cost) & (limit > 0), np.fmin(q, limit), 0.0)
        unsold = np.where(q > low, (q - low) ** 2 / (2 * np.maximum(high - low, q - low)), 0.0)
        return q, np.where(q > 0, p * (q - unsold) - q * (unit_cost + steepness * q / 2), 0.0)

    with np.errstate(divide="ignore", invalid="ignore"):
        # Without grading, each core has the mean wear 1/2, and q cores take an effort of m·q/n each.
        acquired, ungraded = best(c / 2, 2 * m / n, n)
        spend = np.where(acquired > 0, acquired**2 * m / n, 0.0)
        # Those cores are then graded, and the q least worn cost c·q²/(2·acquired).
        in_two_steps = best(0.0, c / acquired, acquired)[1] - spend
    return dict(grading_value=ungraded, integration_value=in_two_steps)
