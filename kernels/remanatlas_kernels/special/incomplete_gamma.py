"""The incomplete gamma function for any shape, with both tails to full relative precision.

SciPy's cannot serve: beyond a shape of about a million its lower tail is wrong in the first digit.
"""

import math
from typing import Any

import numpy as np

from ..machine.intrinsics import choose, polynomial
from ..machine.jit import helper, inline
from ..machine.lanes import Given, Record, Row
from .elementary import exp, expm1, log, log1p
from .gaussian import density, mills_ratio
from .incomplete_beta import RISING, stirling_error

SMALL_SHAPE = 0.1  # Below this the upper tail is small even near 0, so it needs a series of its own.
LARGE_SHAPE = 15.0  # From here the series are long near the mode, and Temme's expansion is exact.
MAX_TERMS = 500
SERIES, FRACTION, EXPANSION = 1.0, 2.0, 3.0
BEND_SERIES = tuple(1 / math.factorial(k) for k in range(2, 16))


class Tails(Record):
    """Asked at x = a·exp(y). Unlike x, y still tells points apart when the distribution is very narrow."""

    a: Row
    y: Row
    peak: Row  # log_peak(a)

    lower: Row  # P(a, x)
    upper: Row  # Q(a, x)
    front: Row  # x^a·exp(-x) / Γ(a), the density of y.
    excess: Row  # x - a

    x: Row
    depth: Row
    method: Row
    term: Row
    total: Row
    quotient: Row
    eta: Row
    per_shape: Row


def _temme_series(terms: int) -> Any:
    """η / μ = 1 + η·(this series in η), where η²/2 = μ - log(1 + μ) and so μ·μ′ = η·(1 + μ)."""
    mu, inverse = [0.0, 1.0], [1.0]
    for k in range(2, terms + 2):
        mu.append((mu[k - 1] - sum(j * mu[j] * mu[k + 1 - j] for j in range(2, k))) / (k + 1))
        inverse.append(-sum(mu[j + 1] * inverse[k - 1 - j] for j in range(1, k)))
    return np.array(inverse[1:])


TEMME = _temme_series(26)


@inline
def bend(y: float) -> float:
    """exp(y) - 1 - y, without cancellation near 0."""
    return y * y * polynomial(y, BEND_SERIES) if abs(y) < 0.5 else expm1(y) - y


@inline
def log_peak(a: float) -> float:
    """log(a^a·exp(-a) / Γ(a)), by Stirling's series, which a small shape takes ten steps up."""
    if a >= 10:
        return log(a / (2 * math.pi)) / 2 - stirling_error(a)
    up = a + 10
    steps = polynomial(a, RISING) / up**10 * math.sqrt(up / (2 * math.pi))
    return 10 - a * log1p(10 / a) + log(steps) - stirling_error(up)


@helper
def gamma_tails(needed: Given, tails: Tails, count: int) -> None:
    """All lanes go through each method together, and a method that no lane needs is passed over."""
    for i in range(count):
        tails.depth[i], tails.excess[i] = bend(tails.y[i]), tails.a[i] * expm1(tails.y[i])
    for i in range(count):
        tails.front[i] = exp(tails.peak[i] - tails.a[i] * tails.depth[i])
    series = fractions = expansions = 0
    for i in range(count):
        a = tails.a[i]
        x = tails.x[i] = a * exp(tails.y[i])
        method = (
            EXPANSION
            if (a >= LARGE_SHAPE) & (tails.depth[i] < 0.4)
            else SERIES
            if x < 1.3 * a + 1.5
            else FRACTION
        )
        method = tails.method[i] = method if needed[i] else 0.0
        series, fractions, expansions = (
            series + (method == SERIES),
            fractions + (method == FRACTION),
            expansions + (method == EXPANSION),
        )
    if series:
        lower_series(tails, count)
    if fractions:
        upper_fraction(tails, count)
    if expansions:
        expansion(tails, count)


@inline
def settle(tails: Tails, i: int, method: float, lower: float, upper: float) -> None:
    own = tails.method[i] == method
    tails.lower[i], tails.upper[i] = choose(own, lower, tails.lower[i]), choose(own, upper, tails.upper[i])


@inline
def lower_series(tails: Tails, count: int) -> None:
    """DLMF 8.7.1, four terms to a division. Terms past a lane's end are too small to change its last bit."""
    for i in range(count):
        tails.term[i] = tails.total[i] = 1 / tails.a[i] if tails.method[i] == SERIES else 0.0
    for k in range(1, MAX_TERMS, 4):
        still_open = 0
        for i in range(count):
            a, x, term = tails.a[i], tails.x[i], tails.term[i]
            first, second, third, last = a + k, a + (k + 1), a + (k + 2), a + (k + 3)
            scale = term * x / (first * second * (third * last))
            total = tails.total[i] = tails.total[i] + scale * (
                third * last * (second + x) + x * x * (last + x)
            )
            term = scale * (x * x * x)
            is_open = term > 3e-17 * total
            tails.term[i] = choose(is_open, term, 0.0)
            still_open += is_open
        if not still_open:
            break
    small = 0
    for i in range(count):
        lower = tails.front[i] * tails.total[i]
        settle(tails, i, SERIES, lower, 1 - lower)
        small += tails.a[i] < SMALL_SHAPE
    for i in range(count if small else 0):
        if tails.method[i] == SERIES and tails.a[i] < SMALL_SHAPE:
            tails.upper[i] = upper_series(tails.a[i], tails.x[i], tails.y[i])


@inline
def upper_fraction(tails: Tails, count: int) -> None:
    """Legendre's continued fraction, summed as the differences of its convergents."""
    for i in range(count):
        quotient = tails.quotient[i] = 1 / (tails.excess[i] + 1)
        tails.term[i] = tails.total[i] = choose(tails.method[i] == FRACTION, quotient, 0.0)
    for k in range(1, MAX_TERMS):
        still_open = 0
        for i in range(count):
            pull = k * (k - tails.a[i]) * tails.quotient[i]
            quotient = tails.quotient[i] = 1 / (tails.excess[i] + (2 * k + 1) - pull)
            term = tails.term[i] * (pull * quotient)
            is_open = abs(term) > 4e-17 * tails.total[i]
            term = tails.term[i] = choose(is_open, term, 0.0)
            tails.total[i] += term
            still_open += is_open
        if not still_open:
            break
    for i in range(count):
        upper = tails.front[i] * tails.total[i]
        settle(tails, i, FRACTION, 1 - upper, upper)


@inline
def expansion(tails: Tails, count: int) -> None:
    """Normal tails, and what the true ones differ by (DLMF 8.12), with its terms collected by powers of η."""
    even, odd, per_shape, eta = tails.term, tails.quotient, tails.per_shape, tails.eta
    for i in range(count):
        eta[i], per_shape[i] = math.copysign(math.sqrt(2 * tails.depth[i]), tails.y[i]), 1 / tails.a[i]
        even[i] = odd[i] = tails.total[i] = 0.0
    for k in range(len(TEMME) - 2, -1, -2):
        for i in range(count):
            even[i] = TEMME[k] + (k + 2) * per_shape[i] * even[i]
            odd[i] = TEMME[k + 1] + (k + 3) * per_shape[i] * odd[i]
            tails.total[i] = tails.total[i] * (eta[i] * eta[i]) + (even[i] + eta[i] * odd[i])
    for i in range(count):
        z = eta[i] * math.sqrt(tails.a[i])
        small, skew = density(z) * mills_ratio(z), tails.front[i] * tails.total[i] * per_shape[i]
        below, above = (small, 1 - small) if z < 0 else (1 - small, small)
        settle(tails, i, EXPANSION, below - skew, above + skew)


@inline
def upper_series(a: float, x: float, y: float) -> float:
    """DLMF 8.7.3."""
    log_lead = a * (y + math.log(a)) - math.lgamma(1 + a)
    term, total = 1.0, 0.0
    for k in range(1, 26):
        term *= -x / k
        total += term / (a + k)
    return -math.expm1(log_lead) - math.exp(log_lead) * a * total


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
