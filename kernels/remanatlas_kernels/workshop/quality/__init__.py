"""Wear distributions F. Each has a module, which ends in its FAMILY.

The workshop needs the share F(t) of cores up to a threshold t, and their partial expectation ∫₀ᵗ x dF.

docs/model/one-period.md derives it under "One equation".
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...machine.lanes import Record, Row
from ...tables.choice import load


class Family(NamedTuple):
    """What a family offers. Each stage takes its record first, and the number of lanes last."""

    record: Any  # It starts with the parameters, in their declared order.
    prepare: Callable[..., None]  # (wear, summary): works out its constants, and fills the `Wear`.
    # (wear, cutoff, active, grading): at t >= 0, or at any t if F jumps. It may skip lanes not `active`.
    grade: Callable[..., None]
    audit_best: Callable[..., Any]  # (share, *parameters), in plain NumPy: F⁻¹(share), and ∫ F⁻¹ up to it.
    audit_within: Callable[..., Any]  # (t, *parameters), likewise: F(t), 1 - F(t) and ∫₀ᵗ x dF.
    # (wear, cutoff, active, line), if F jumps: the cutoff at which it meets a falling share.
    meet: Callable[..., None] | None = None
    worth_a_table: bool = False  # If `grade` is smooth and costly. It must then serve every lane.


def family(name: str) -> Family:
    return load(__name__, name).FAMILY


class Wear(Record):
    """The mean and the range of the wear distribution."""

    mean: Row
    lowest: Row  # 0 unless set.
    highest: Row


class Grading(Record):
    """The cores with wear up to a cutoff t."""

    share: Row  # F(t)
    share_slope: Row  # t·F′(t)
    wear_sum: Row  # ∫₀ᵗ x dF
    worst: Row  # The highest wear within t.
    rejected: Row  # 1 - F(t), with its own digits where it is small.
    # If F jumps: the wear of the nearest grade at or below t, and of the nearest above it.
    wear_below: Row
    wear_above: Row
