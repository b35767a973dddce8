"""Beta wear: F(t) = I(t; a, b), the incomplete beta function, and ∫₀ᵗ x dF = a/(a + b)·I(t; a + 1, b).

docs/model/one-period.md uses them under "One equation".
"""

from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_least, at_most, exp, log, log1p
from ...special.incomplete_beta import Fraction, answer, log_beta, pose, run_fraction
from . import Family, Grading, Wear


class Beta(Record):
    alpha: Row
    beta: Row
    log_norm: Row  # log B(a, b)
    mean: Row
    fraction: Fraction


def prepare(wear: Beta, summary: Wear, count: int) -> None:
    """Work out the family's constants, and put the mean and the highest wear in `summary`."""
    for i in range(count):
        a, b = wear.alpha[i], wear.beta[i]
        wear.log_norm[i] = log_beta(a, b)
        summary.mean[i] = wear.mean[i] = a / (a + b)
        summary.highest[i] = 1.0


def grade(wear: Beta, cutoff: Given, active: Given, grading: Grading, count: int) -> None:
    """Fill `grading` at each cutoff t: F(t), 1 - F(t), t·F′(t) and the summed wear ∫₀ᵗ x dF."""
    for i in range(count):
        t = grading.worst[i] = at_most(cutoff[i], 1.0)
        pose(wear.fraction, i, t, 1 - t, wear.alpha[i] + 1, wear.beta[i])
    run_fraction(wear.fraction, count)
    for i in range(count):
        t, a, b = grading.worst[i], wear.alpha[i], wear.beta[i]
        inside = (t > 0) & (t < 1)
        front = exp(a * log(t) + b * log1p(-t) - wear.log_norm[i]) if inside else 0.0
        # One fraction serves both: I(a, b) = I(a + 1, b) + front / a, a sum that loses no digits.
        wear_share, wear_share_above = answer(wear.fraction, i, t, a + 1, b, front * t / wear.mean[i])
        grading.share[i] = at_most(wear_share + front / a, 1.0)
        grading.rejected[i] = at_least(wear_share_above - front / a, 0.0)
        grading.share_slope[i] = front / (1 - t) if inside else 0.0
        grading.wear_sum[i] = wear.mean[i] * wear_share


def audit_best(share: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """Return the cutoff t = F⁻¹(share) and the summed wear ∫₀ᵗ x dF of the least worn `share` of cores."""
    from scipy.special import betainc, betaincinv, betaln

    t = betaincinv(a, b, share)
    # SciPy goes wrong near 0. There F(t) ≈ t^a / (a·B(a, b)), which is inverted with one correction.
    t_near_zero = np.exp((np.log(share * a) + betaln(a, b)) / a)
    t = np.where(t_near_zero * (b + 1) < 1e-8, t_near_zero * (1 + t_near_zero * (b - 1) / (a + 1)), t)
    # The last term matters where F is too steep near 1 for a float to place t.
    return t, a / (a + b) * betainc(a + 1, b, t) + t * (share - betainc(a, b, t))


def audit_within(t: Any, a: Any, b: Any) -> tuple[Any, Any, Any]:
    """Return F(t), 1 - F(t) and the summed wear ∫₀ᵗ x dF, for the cores with wear up to t."""
    from scipy.special import betainc, betaincc

    t = np.clip(t, 0, 1)
    share = betainc(a, b, t)
    return (
        share,
        np.where(t < 0.5, betaincc(a, b, t), betainc(b, a, 1 - t)),
        a / (a + b) * betainc(a + 1, b, t),
    )


FAMILY = Family(Beta, prepare, grade, audit_best, audit_within, worth_a_table=True)
