"""Quantiles of demand, by bisection on its distribution function G.

    G⁻¹(u) = the least x with G(x) ≥ u

docs/model.md uses them under "One equation".
"""

from typing import Any

import numpy as np

from remanatlas_kernels.desk.entry import takings_of

from ..batch import Arrays, Choices

HALVINGS = 50


def demand_quantiles(parameters: Arrays, choices: Choices, mean: float, levels: Any) -> Any:
    """For one case: the least demand that is not exceeded with each of these chances."""
    scale = float(parameters.get("demand_scale", 1.0)) or 1.0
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
