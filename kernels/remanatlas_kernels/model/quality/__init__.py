"""Wear distributions F, a module each.

A module's record has its name, and starts with its parameters in their declared order. Each stage takes
that record first:

    prepare(wear, summary)                 works out its constants.
    grade(wear, cutoff, active, grading)   at t >= 0, or any t if F jumps. It may skip lanes not `active`.
    meet(wear, cutoff, active, line)       (if F jumps) the cutoff at which it meets a falling share.

A module whose `grade` is smooth and costly sets WORTH_A_TABLE. It must then serve every lane, active or not.

For the audit, in plain NumPy: `audit_best(share, *parameters)` returns F⁻¹(share) and ∫ F⁻¹ up to it, and
`audit_within(t, *parameters)` returns F(t), 1 - F(t) and ∫₀ᵗ x dF.
"""

from ...machine.lanes import Record, Row


class Wear(Record):
    mean: Row
    lowest: Row  # 0 unless set.
    highest: Row


class Grading(Record):
    share: Row  # F(t)
    share_slope: Row  # t·F′(t)
    wear_sum: Row  # ∫₀ᵗ x dF
    worst: Row  # The highest wear within t.
    rejected: Row  # 1 - F(t), with its own digits where it is small.
    # If F jumps, the nearest jumps.
    wear_below: Row
    wear_above: Row
