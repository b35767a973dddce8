"""Kumaraswamy wear: F(t) = 1 - (1 - t^a)^b."""

from typing import Any

import numpy as np

from ...machine.lanes import Lanes
from ...special.elementary import at_most, exp, expm1, log, log1p
from ...special.incomplete_beta import answer, log_beta, pose, run_fraction

ALPHA, BETA, POWER = range(3)


def prepare(lanes: Lanes, count: int) -> None:
    for i in range(count):
        a, b = lanes.quality[ALPHA, i], lanes.quality[BETA, i]
        lanes.mean_wear[i], lanes.max_wear[i] = b * exp(log_beta(1 + 1 / a, b)), 1.0


def grade(lanes: Lanes, count: int) -> None:
    for i in range(count):
        a, b = lanes.quality[ALPHA, i], lanes.quality[BETA, i]
        t = lanes.worst[i] = at_most(lanes.cutoff[i], 1.0)
        x, rest = (exp(a * log(t)), -expm1(a * log(t))) if t > 0 else (0.0, 1.0)
        log_survival = b * (log1p(-x) if x < 0.5 else log(rest))
        lanes.quality[POWER, i] = x
        lanes.share[i] = -expm1(log_survival) if t < 1 else 1.0
        lanes.rejected[i] = exp(log_survival) if t < 1 else 0.0
        lanes.share_slope[i] = a * b * x * exp(log_survival) / rest if t < 1 else 0.0
        lanes.wear_sum[i] = b * x * t * exp(log_survival) if t < 1 else 0.0
        pose(lanes, i, x, rest, 1 + 1 / a, b)
    run_fraction(lanes, count)
    for i in range(count):
        a, b, mean = lanes.quality[ALPHA, i], lanes.quality[BETA, i], lanes.mean_wear[i]
        front = lanes.wear_sum[i] / mean
        lanes.wear_sum[i] = mean * answer(lanes, i, lanes.quality[POWER, i], 1 + 1 / a, b, front)[0]


def audit(share: Any, a: Any, b: Any) -> tuple[Any, Any]:
    from scipy.special import beta, betainc, betaincc

    log_rest = np.log1p(-share) / b
    x = -np.expm1(log_rest)
    part = np.where(x < 0.5, betainc(1 + 1 / a, b, x), betaincc(b, 1 + 1 / a, np.exp(log_rest)))
    return x ** (1 / a), b * beta(1 + 1 / a, b) * part
