"""Quantiles of demand, by bisection on its distribution function G.

    G⁻¹(u) = the least x with G(x) ≥ u

docs/model/one-period.md uses them under "One equation".
"""

from typing import Any

import numpy as np

from remanatlas_kernels.desk.entry import takings_of

from ..batch import Arrays, Choices

HALVINGS = 50


def demand_quantiles(parameters: Arrays, choices: Choices, mean: Any, levels: Any) -> Any:
    """The least demand that is not exceeded with each of these chances. Each may have a case of its own."""
    scale = parameters.get("demand_scale", 1.0)
    scale = np.where(scale > 0, scale, 1.0)
    low = np.zeros(levels.size)
    high = mean / (1 - levels)  # By Markov's inequality, no quantile lies beyond this.
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        chance = takings_of(
            {"price": parameters["price"]}, choices["demand"], middle / scale, ["service_level"]
        )
        is_covered = chance["service_level"] >= levels
        low, high = np.where(is_covered, (low, middle), (middle, high))
    return high


def profits_at(parameters: Arrays, plan: Arrays, demands: Any) -> Any:
    """The profit of a one-period plan at each of these demands."""
    gain_on_a_sale = parameters["price"] - parameters.get("salvage_value", 0)
    more_sold = np.minimum(plan["offered"], demands) - plan["sales"]
    more_short = np.maximum(demands - plan["offered"], 0) - plan["shortage"]
    return plan["profit"] + gain_on_a_sale * more_sold - parameters.get("shortage_penalty", 0) * more_short
