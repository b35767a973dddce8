"""A multiple of any demand. It is the same model, with every quantity counted in another unit."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from remanatlas_kernels.tables.choice import Choice

from ..batch import Choices

QUANTITIES = ("supply", "capacity", "given_offered")


class Unscaled(NamedTuple):
    where: Any
    parameters: dict[str, Any]
    choices: Choices
    unit: Any


def unscaled(parameters: Mapping[str, Any], choices: Choices) -> Iterator[Unscaled]:
    """Models without `demand_scale` that together stand for this one."""
    own = dict(parameters)
    scale = np.asarray(own.pop("demand_scale"))
    unit = np.where(scale > 0, scale, 1.0)
    yield Unscaled(
        scale > 0, own | {name: own[name] / unit for name in QUANTITIES if name in own}, choices, unit
    )
    if (scale == 0).any():
        yield Unscaled(scale == 0, own, {**choices, "demand": Choice("uniform", [0.0, 0.0])}, 1.0)
