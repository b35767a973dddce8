"""The incomplete gamma function for any shape, with both tails to full relative precision.

SciPy's cannot serve: beyond a shape of about a million its lower tail is wrong in the first digit.
"""

import math
from typing import Any

import numpy as np

from ..machine.intrinsics import polynomial
from ..machine.jit import helper, inline
from .elementary import exp, expm1
from .incomplete_beta import stirling_error

SMALL_SHAPE = 0.1  # Below this the upper tail is small even near 0, so it needs a series of its own.
LARGE_SHAPE = 30.0  # From here the series are long, and a fixed quadrature is faster.
MAX_TERMS = 500
NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)
DECAY = 38.0  # The quadrature ends where the integrand has fallen by exp(-DECAY).
BEND_SERIES = tuple(1 / math.factorial(k) for k in range(2, 16))


@inline
def bend(y: float) -> float:
    """exp(y) - 1 - y, without cancellation near 0."""
    return y * y * polynomial(y, BEND_SERIES) if abs(y) < 0.5 else expm1(y) - y


@helper
def log_peak(a: float) -> float:
    """log(a^a·exp(-a) / Γ(a))."""
    if a < 10:
        return a * math.log(a) - a - math.lgamma(a)
    return math.log(a / (2 * math.pi)) / 2 - stirling_error(a)


@helper
def gamma_tails(a: float, y: float, peak: float) -> tuple[float, float, float]:
    """P(a, x), Q(a, x) and x^a·exp(-x) / Γ(a), at x = a·exp(y), where `peak` = log_peak(a).

    Unlike x, y still tells points apart when the distribution is very narrow.
    """
    front = math.exp(peak - a * bend(y))
    x = a * math.exp(y)
    if a < SMALL_SHAPE and x < a + 1:
        return front * lower_series(a, x), upper_series(a, x, y), front
    if a >= LARGE_SHAPE:
        small, is_lower = front * quadrature(a, y), y < 0
    elif x < a + 1:
        small, is_lower = front * lower_series(a, x), True
    else:
        small, is_lower = front * upper_fraction(a, x), False
    return (small, 1 - small, front) if is_lower else (1 - small, small, front)


@inline
def lower_series(a: float, x: float) -> float:
    """DLMF 8.7.1."""
    term = total = 1 / a
    for k in range(1, MAX_TERMS):
        term *= x / (a + k)
        total += term
        if not term > 1e-17 * total:
            break
    return total


@inline
def upper_series(a: float, x: float, y: float) -> float:
    """DLMF 8.7.3."""
    log_lead = a * (y + math.log(a)) - math.lgamma(1 + a)
    term, total = 1.0, 0.0
    for k in range(1, 22):
        term *= -x / k
        total += term / (a + k)
    return -math.expm1(log_lead) - math.exp(log_lead) * a * total


@inline
def upper_fraction(a: float, x: float) -> float:
    """Legendre's continued fraction, summed as the differences of its convergents."""
    base = x + 1 - a
    term = total = quotient = 1 / base
    for k in range(1, MAX_TERMS):
        base += 2
        pull = k * (k - a) * quotient
        quotient = 1 / (base - pull)
        term *= pull * quotient
        total += term
        if not abs(term) > 1e-17 * total:
            break
    return total


@inline
def quadrature(a: float, y: float) -> float:
    """The density's integral from y away from its mode, relative to its value at y."""
    slope, curvature = a * expm1(y), a * exp(y)
    reach = 2 * DECAY / (abs(slope) + math.sqrt(slope * slope + 2 * DECAY * curvature))
    if y < 0:  # The lower side falls more slowly than its parabola.
        reach *= -(1 + reach / 4)
    total = 0.0
    for k in range(len(NODES)):
        step = reach * (NODES[k] + 1) / 2
        total += WEIGHTS[k] * exp(-slope * step - curvature * bend(step))
    return total * abs(reach) / 2


def audit_tails(a: Any, x: Any) -> tuple[Any, Any]:
    """P and Q by SciPy, or by Temme's expansion (DLMF 8.12) for the shapes that SciPy gets wrong."""
    from scipy.special import gammainc, gammaincc, ndtr

    if not np.any(large := a > 1e5):
        return gammainc(a, x), gammaincc(a, x)
    excess = np.clip((x - a) / a, -0.13, 0.13)  # Beyond this, the smaller tail underflows.
    eta = excess * np.sqrt(np.polyval([2 / k for k in range(20, 1, -1)], -excess))
    series = np.polyval([1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta) - (1 / 540 + eta / 288) / a
    z, rest = eta * np.sqrt(a), np.exp(-a * eta * eta / 2) / np.sqrt(2 * np.pi * a) * series
    return np.where(large, ndtr(z) - rest, gammainc(a, x)), np.where(large, ndtr(-z) + rest, gammaincc(a, x))
