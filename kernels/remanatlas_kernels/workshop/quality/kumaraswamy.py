"""Kumaraswamy wear: F(t) = 1 - (1 - t^a)^b, and ∫₀ᵗ x dF is an incomplete beta function of t^a.

docs/model/one-period.md uses them under "One equation".
"""

from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_most, exp, expm1, log, log1p
from ...special.incomplete_beta import Fraction, answer, log_beta, pose, run_fraction
from . import Family, Grading, Wear


class Kumaraswamy(Record):
    alpha: Row
    beta: Row
    mean: Row
    power: Row  # t^a
    fraction: Fraction


def prepare(wear: Kumaraswamy, summary: Wear, count: int) -> None:
    """Put the mean and the highest wear in `summary`."""
    for i in range(count):
        a, b = wear.alpha[i], wear.beta[i]
        summary.mean[i] = wear.mean[i] = b * exp(log_beta(1 + 1 / a, b))
        summary.highest[i] = 1.0


def grade(wear: Kumaraswamy, cutoff: Given, active: Given, grading: Grading, count: int) -> None:
    """Fill `grading` at each cutoff t: F(t), 1 - F(t), t·F′(t) and the summed wear ∫₀ᵗ x dF."""
    for i in range(count):
        a, b = wear.alpha[i], wear.beta[i]
        t = grading.worst[i] = at_most(cutoff[i], 1.0)
        x, rest = (exp(a * log(t)), -expm1(a * log(t))) if t > 0 else (0.0, 1.0)
        log_survival = b * (log1p(-x) if x < 0.5 else log(rest))
        wear.power[i] = x
        grading.share[i] = -expm1(log_survival) if t < 1 else 1.0
        grading.rejected[i] = exp(log_survival) if t < 1 else 0.0
        grading.share_slope[i] = a * b * x * exp(log_survival) / rest if t < 1 else 0.0
        # Until the last loop, this row holds the factor in front of the continued fraction, times the mean.
        grading.wear_sum[i] = b * x * t * exp(log_survival) if t < 1 else 0.0
        pose(wear.fraction, i, x, rest, 1 + 1 / a, b)
    run_fraction(wear.fraction, count)
    for i in range(count):
        a, b, mean = wear.alpha[i], wear.beta[i], wear.mean[i]
        front = grading.wear_sum[i] / mean
        grading.wear_sum[i] = mean * answer(wear.fraction, i, wear.power[i], 1 + 1 / a, b, front)[0]


def audit_best(share: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """Return the cutoff t = F⁻¹(share) and the summed wear ∫₀ᵗ x dF of the least worn `share` of cores."""
    from scipy.special import beta, betainc, betaincc

    log_rest = np.log1p(-share) / b  # log(1 - t^a)
    x = -np.expm1(log_rest)
    wear_share = np.where(x < 0.5, betainc(1 + 1 / a, b, x), betaincc(b, 1 + 1 / a, np.exp(log_rest)))
    # Below -700, exp nears underflow, and the rejected cores are too near 1 for a float to place. Each then
    # has a wear of 1, which is taken off the mean.
    rejected_at_one = np.where(log_rest < -700, 1 - share, 0)
    return x ** (1 / a), b * beta(1 + 1 / a, b) * np.where(log_rest < -700, 1, wear_share) - rejected_at_one


def audit_within(t: Any, a: Any, b: Any) -> tuple[Any, Any, Any]:
    """Return F(t), 1 - F(t) and the summed wear ∫₀ᵗ x dF, for the cores with wear up to t."""
    from scipy.special import beta, betainc

    x = np.clip(t, 0, 1) ** a
    log_survival = b * np.log1p(-x)
    return -np.expm1(log_survival), np.exp(log_survival), b * beta(1 + 1 / a, b) * betainc(1 + 1 / a, b, x)


FAMILY = Family(Kumaraswamy, prepare, grade, audit_best, audit_within, worth_a_table=True)
