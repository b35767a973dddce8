"""The standard normal distribution, for vector loops. `kernels/fit_normal.py` makes the polynomials."""

import math

from ..machine.intrinsics import polynomial
from ..machine.jit import helper, inline
from ..machine.lanes import Given, Record, Row
from .elementary import at_most, clip, exp, log, rough_exp

# fmt: off
MILLS = (
    1.8932190633084853, -1.5237709108199822, 0.9704095548675999, -0.46754096299847375, 0.15139176231181403,
    -0.018900450857336742, -0.008722295260642785, 0.00408785561942533, 0.00033424446223962275,
    -0.0005792688271555802, -4.7822297519067206e-06, 8.809352146848948e-05, 1.7919876781466334e-06,
    -1.4836900274449786e-05, -1.5664739902082158e-06, 2.5572319984527083e-06, 6.604658201249898e-07,
    -3.879592841256511e-07, -1.9134718548256582e-07, 3.748564585169278e-08, 3.5093548722191525e-08,
    -1.127312232093615e-10, -2.540314469232494e-09,
)
QUANTILE = (
    0.5424820238339546, 2.0409111053929814, 1.422443187526321, -2.098220529322436, -1.1882842666609115,
    2.8550668941314568, 2.2882152052257707, -2.5305812983983667, -13.475588306452034, 0.8569973581631986,
    75.27771452307893, 2.3472884436429213, -410.09977674734586, 27.060648524565746, 2296.7189970171908,
    -587.1713768982323, -13161.983388385253, 6359.085207237611, 74056.4959501972, -48676.61746583387,
    -378841.62808914186, 261616.29310743348, 1572396.637693019, -882762.9924324809, -4483230.028870358,
    1396748.2912505618, 6340218.895239994,
)
# fmt: on


class Score(Record):
    z: Row
    density: Row


@inline
def density(z: float) -> float:
    return exp(-z * z / 2) * 0.3989422804014327  # The factor is 1 / √(2π).


@inline
def mills_ratio(z: float) -> float:
    """The smaller tail at z, over the density."""
    distance = at_most(abs(z), 40.0)  # Beyond this the density underflows.
    scale = 1 / (distance + 4)
    return polynomial((distance - 4) * scale, MILLS) * scale


@inline
def tails(z: float) -> tuple[float, float]:
    """The probabilities below and above z, each to full relative precision."""
    small = density(z) * mills_ratio(z)
    return (small, 1 - small) if z < 0 else (1 - small, small)


@helper
def both_tails(score: Score, head: Row, tail: Row, count: int) -> None:
    """Set the probabilities below (`head`) and above (`tail`) each `score.z`, and `score.density`."""
    for i in range(count):
        score.density[i] = density(score.z[i])
    for i in range(count):
        small = score.density[i] * mills_ratio(score.z[i])
        head[i], tail[i] = (small, 1 - small) if score.z[i] < 0 else (1 - small, small)


@helper
def rough_tails(score: Score, head: Row, tail: Row, count: int) -> None:
    """Set `head` and `tail` at each `score.z` to about 2e-4 by a logistic curve, and that curve's density."""
    for i in range(count):
        z = clip(score.z[i], -9.0, 9.0)
        odds = rough_exp(z * polynomial(z * z, (1.5976, 0.070566)))
        tail[i] = 1 / (1 + odds)
        head[i] = odds * tail[i]
        score.density[i] = head[i] * tail[i] * polynomial(z * z, (1.5976, 0.211698))


@helper
def excesses(score: Score, excess: Row, count: int) -> None:
    """Set `excess` to the loss function E[(Z - z)⁺] at each `score.z` >= 0. Also sets the density."""
    for i in range(count):
        score.density[i] = density(score.z[i])
    for i in range(count):
        excess[i] = score.density[i] * (1 - at_most(score.z[i], 40.0) * mills_ratio(score.z[i]))


@helper
def quantiles(head: Given, tail: Given, score: Score, count: int) -> None:
    """Set `score` to the z that has the chance `head` below it and `tail` above, and to its density.

    With r = √(-2·log of the smaller chance), |z| is r less a fitted polynomial in r^(-1/4) - 0.68. The
    score's two rows hold these steps meanwhile.
    """
    for i in range(count):
        score.z[i] = log(at_most(head[i], tail[i]))
    for i in range(count):
        r = score.z[i] = math.sqrt(-2 * score.z[i])
        score.density[i] = 1 / math.sqrt(math.sqrt(r)) - 0.68
    for i in range(count):
        distance = score.z[i] - polynomial(score.density[i], QUANTILE)
        score.z[i] = -distance if head[i] < tail[i] else distance
    for i in range(count):
        score.density[i] = density(score.z[i])
