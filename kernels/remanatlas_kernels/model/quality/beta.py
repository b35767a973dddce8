"""Beta wear."""

from typing import Any

import numpy as np

from ...machine.lanes import Given, Record, Row
from ...special.elementary import at_most, exp, log, log1p
from ...special.incomplete_beta import Fraction, answer, log_beta, pose, run_fraction
from . import Grading


class Beta(Record):
    alpha: Row
    beta: Row
    log_norm: Row
    mean: Row
    fraction: Fraction


def prepare(wear: Beta, mean: Row, highest: Row, count: int) -> None:
    for i in range(count):
        a, b = wear.alpha[i], wear.beta[i]
        wear.log_norm[i] = log_beta(a, b)
        mean[i] = wear.mean[i] = a / (a + b)
        highest[i] = 1.0


def grade(wear: Beta, cutoff: Given, active: Given, grading: Grading, count: int) -> None:
    for i in range(count):
        t = grading.worst[i] = at_most(cutoff[i], 1.0)
        pose(wear.fraction, i, t, 1 - t, wear.alpha[i] + 1, wear.beta[i])
    run_fraction(active, wear.fraction, count)
    for i in range(count):
        t, a, b = grading.worst[i], wear.alpha[i], wear.beta[i]
        inside = (t > 0) & (t < 1)
        front = exp(a * log(t) + b * log1p(-t) - wear.log_norm[i]) if inside else 0.0
        # One fraction serves both: I(a, b) = I(a + 1, b) + front / a, a sum that loses no digits.
        weighted, rest = answer(wear.fraction, i, t, a + 1, b, front * t / wear.mean[i])
        grading.share[i] = at_most(weighted + front / a, 1.0)
        grading.rejected[i] = rest - front / a
        grading.share_slope[i] = front / (1 - t) if inside else 0.0
        grading.wear_sum[i] = wear.mean[i] * weighted


def audit(share: Any, a: Any, b: Any) -> tuple[Any, Any]:
    from scipy.special import betainc, betaincinv, betaln

    t = betaincinv(a, b, share)
    t = np.where(np.isnan(t), np.exp((np.log(share * a) + betaln(a, b)) / a), t)  # SciPy gives up near 0.
    # The last term matters where F is too steep near 1 for a float to place t.
    return t, a / (a + b) * betainc(a + 1, b, t) + t * (share - betainc(a, b, t))
