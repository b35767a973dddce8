"""Wear distributions F, a module each.

A module's record has its name, and starts with its parameters in their declared order. Each stage takes
that record first:

    prepare(wear, mean, highest)           works out its constants, the mean wear and the highest.
    grade(wear, cutoff, active, grading)   at a cutoff t >= 0. It may pass over the lanes not `active`.

For the audit, in plain NumPy: `audit(share, *parameters)` returns F⁻¹(share) and ∫ F⁻¹ up to it.
"""

from ...machine.lanes import Record, Row


class Grading(Record):
    share: Row  # F(t)
    share_slope: Row  # t·F′(t)
    wear_sum: Row  # ∫₀ᵗ x dF
    worst: Row  # The highest wear within t.
    rejected: Row  # If F can flatten out before it reaches 1: 1 - F(t), to full relative precision.
    # If F jumps, the nearest jumps.
    wear_below: Row
    wear_above: Row
