"""Any distribution of wear as equally likely values: the mean wear between each two quantiles."""

from typing import Any

import numpy as np

from remanatlas_kernels.tables.choice import Choice

from . import solve_alone


def wear_in_equal_shares(quality: Choice, count: int) -> Any:
    """They are read off what it costs to repair ever more of one core, the least worn part first."""
    one = np.ones(())
    parameters = dict.fromkeys(("price", "reman_cost", "supply", "effort_scale", "given_effort"), one)
    parameters["given_offered"] = np.linspace(0, 1, count + 1)
    choices = dict(demand=Choice("fixed", [one]), quality=quality, acquisition=Choice("linear"))
    spends = solve_alone(parameters, choices, ["reman_spend"], (count + 1,), 1)["reman_spend"]
    return np.maximum.accumulate(count * np.diff(spends))  # Rounding must not spoil their order.
