"""Demand that is a multiple a of any distribution: the same model, with quantities counted in units of a.

    profit(a·D, N, K) = a·profit(D, N/a, K/a)

docs/model/one-period.md uses this invariance under "The universal map".
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from remanatlas_kernels.tables.choice import Choice

from ..batch import Choices

QUANTITIES = ("supply", "capacity", "given_offered")


class Unscaled(NamedTuple):
    where: Any  # The cases for which this model stands.
    parameters: dict[str, Any]
    choices: Choices
    unit: Any  # Its quantities and money, times this, are those of the scaled model.


def unscaled(parameters: Mapping[str, Any], choices: Choices) -> Iterator[Unscaled]:
    """Models without `demand_scale` that together stand for this one. A scale of 0 means no demand."""
    others = dict(parameters)
    scale = np.asarray(others.pop("demand_scale"))
    unit = np.where(scale > 0, scale, 1.0)
    yield Unscaled(
        scale > 0,
        others | {name: others[name] / unit for name in QUANTITIES if name in others},
        choices,
        unit,
    )
    if (scale == 0).any():
        yield Unscaled(scale == 0, others, {**choices, "demand": Choice("uniform", [0.0, 0.0])}, 1.0)
