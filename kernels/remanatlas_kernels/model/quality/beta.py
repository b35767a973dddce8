"""Beta wear."""

from typing import Any

import numpy as np

from ...machine.lanes import Lanes
from ...special.elementary import at_most, exp, log, log1p
from ...special.incomplete_beta import answer, log_beta, pose, run_fraction

ALPHA, BETA, LOG_NORM = range(3)


def prepare(lanes: Lanes, count: int) -> None:
    for i in range(count):
        a, b = lanes.quality[ALPHA, i], lanes.quality[BETA, i]
        lanes.quality[LOG_NORM, i] = log_beta(a, b)
        lanes.mean_wear[i], lanes.max_wear[i] = a / (a + b), 1.0


def grade(lanes: Lanes, count: int) -> None:
    for i in range(count):
        t = lanes.worst[i] = at_most(lanes.cutoff[i], 1.0)
        pose(lanes, i, t, 1 - t, lanes.quality[ALPHA, i] + 1, lanes.quality[BETA, i])
    run_fraction(lanes, count)
    for i in range(count):
        t, a, b = lanes.worst[i], lanes.quality[ALPHA, i], lanes.quality[BETA, i]
        inside = (t > 0) & (t < 1)
        front = exp(a * log(t) + b * log1p(-t) - lanes.quality[LOG_NORM, i]) if inside else 0.0
        # One fraction serves both: I(a, b) = I(a + 1, b) + front / a, a sum that loses no digits.
        weighted, rest = answer(lanes, i, t, a + 1, b, front * t / lanes.mean_wear[i])
        lanes.share[i] = at_most(weighted + front / a, 1.0)
        lanes.rejected[i] = rest - front / a
        lanes.share_slope[i] = front / (1 - t) if inside else 0.0
        lanes.wear_sum[i] = lanes.mean_wear[i] * weighted


def audit(share: Any, a: Any, b: Any) -> tuple[Any, Any]:
    from scipy.special import betainc, betaincinv, betaln

    t = betaincinv(a, b, share)
    t = np.where(np.isnan(t), np.exp((np.log(share * a) + betaln(a, b)) / a), t)  # SciPy gives up near 0.
    # The last term matters where F is too steep near 1 for a float to place t.
    return t, a / (a + b) * betainc(a + 1, b, t) + t * (share - betainc(a, b, t))
