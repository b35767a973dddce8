"""Wear from any continuous distribution, as a table of cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...machine.intrinsics import entries
from ...machine.lanes import Given
from ...names import LARGEST
from ...special.elementary import at_least, at_most, ratio
from ...tables.cells import Tabulated, audit_read, place, within
from . import Family, Grading, Wear

FARTHEST = LARGEST  # Where the table of a distribution without an end stops.


def prepare(wear: Tabulated, summary: Wear, count: int) -> None:
    """Put the mean, the lowest and the highest wear in `summary`."""
    edge = entries(wear.edge)
    for i in range(count):
        summary.mean[i], summary.lowest[i], summary.highest[i] = entries(wear.wear_sum)[-1], edge[1], edge[-1]


def grade(wear: Tabulated, cutoff: Given, active: Given, grading: Grading, count: int) -> None:
    """Fill `grading` at each cutoff t: F(t), 1 - F(t), t·F′(t) and the summed wear ∫₀ᵗ x dF."""
    highest, mean = entries(wear.edge)[-1], entries(wear.wear_sum)[-1]
    for i in range(count):
        if active[i]:
            x = grading.worst[i] = at_most(cutoff[i], highest)
            k, width, t = place(wear, i, x)
            density, mass, area, _ = within(wear, k, t)
            rejected = at_least(-entries(wear.minus_tail)[k] - mass, 0.0) if x < highest else 0.0
            grading.share[i] = entries(wear.head)[k] + mass if rejected > 0.5 else 1 - rejected
            # Within the cell, the wear is integrated by parts.
            grading.wear_sum[i] = (
                entries(wear.wear_sum)[k] + (x * mass - width * area) if x < highest else mean
            )
            grading.rejected[i], grading.share_slope[i] = rejected, ratio(x * density, width)


def audit_best(share: Any, table: Mapping[str, Any]) -> tuple[Any, Any]:
    """Return the cutoff t = F⁻¹(share) and the summed wear ∫₀ᵗ x dF of the least worn `share` of cores."""

    def shortfall(wear: Any) -> Any:
        """Return share - F(wear), from the tail in the upper half, where F lacks the digits."""
        reached, rejected, _ = audit_within(wear, table)
        return np.where(share < 0.5, share - reached, rejected - (1 - share))

    k = np.where(
        share < 0.5, np.searchsorted(table["head"], share), np.searchsorted(table["minus_tail"], share - 1)
    )
    k = k.clip(2, table["edge"].size - 1)
    low, high = table["edge"][k - 1], table["edge"][k]
    # Bisect within the cell, once for each bit of a float's mantissa.
    for _ in range(52):
        middle = (low + high) / 2
        low, high = np.where(shortfall(middle) > 0, (middle, high), (low, middle))
    wear = np.where(share < 1, high, table["edge"][-1])
    return wear, audit_within(wear, table)[2] + np.where(share < 1, wear * shortfall(wear), 0)


def audit_within(t: Any, table: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    """Return F(t), 1 - F(t) and the summed wear ∫₀ᵗ x dF, for the cores with wear up to t."""
    x = np.clip(t, 0, table["edge"][-1])
    (k, width, _, mass, area), inside = audit_read(x, table), x < table["edge"][-1]
    wear_sum = np.where(inside, table["wear_sum"][k] + x * mass - width * area, table["wear_sum"][-1])
    return (
        np.where(inside, table["head"][k] + mass, 1),
        inside * np.maximum(-table["minus_tail"][k] - mass, 0),
        wear_sum,
    )


FAMILY = Family(Tabulated, prepare, grade, audit_best, audit_within)
