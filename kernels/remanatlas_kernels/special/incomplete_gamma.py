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


class Batch(Record):
    """The lanes that take one method, moved to the front."""

    lane: Row
    a: Row
    x: Row  # What the method runs on: x, x - a or η.
    term: Row
    other: Row
    total: Row


class Tails(Record):
    """The arguments and results of `gamma_tails`, which is asked at x = a·exp(y).

    Unlike x, y still tells points apart when the distribution is very narrow.
    """

    a: Row
    y: Row
    peak: Row  # log_peak(a)

    lower: Row  # P(a, x)
    upper: Row  # Q(a, x)
    front: Row  # x^a·exp(-x) / Γ(a), the density of y.
    excess: Row  # x - a

    x: Row
    eta: Row
    method: Row
    batch: Batch


def _temme_series(terms: int) -> Any:
    """The coefficients, lowest first, of the series s in Temme's η / μ = 1 + η·s(η).

    Here η²/2 = μ - log(1 + μ), and so μ·μ′ = η·(1 + μ). That gives the series of μ, which is then inverted.
    """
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
    """log(a^a·exp(-a) / Γ(a)), by Stirling's series. A small shape takes it at a + 10, and recurs back."""
    if a >= 10:
        return log(a / (2 * math.pi)) / 2 - stirling_error(a)
    raised = a + 10
    steps = polynomial(a, RISING) / raised**10 * math.sqrt(raised / (2 * math.pi))
    return 10 - a * log1p(10 / a) + log(steps) - stirling_error(raised)


@helper
def gamma_tails(needed: Given, tails: Tails, count: int) -> None:
    """Set `lower` = P(a, x) and `upper` = Q(a, x) where `needed` is 1, and `front` and `excess` everywhere.

    The caller sets `a`, `y` and `peak`. Each lane takes a series, a continued fraction or Temme's expansion.
    """
    for i in range(count):
        tails.eta[i] = bend(tails.y[i])
        tails.excess[i] = tails.a[i] * expm1(tails.y[i])
    for i in range(count):
        depth = tails.eta[i]
        tails.front[i] = exp(tails.peak[i] - tails.a[i] * depth)
        tails.eta[i] = math.copysign(math.sqrt(2 * depth), tails.y[i])
    for i in range(count):
        a, x = tails.a[i], tails.a[i] * exp(tails.y[i])
        method = choose(x < 1.3 * a + 1.5, SERIES, FRACTION)
        method = choose((a >= LARGE_SHAPE) & (abs(tails.eta[i]) < 0.9), EXPANSION, method)
        tails.x[i] = x
        tails.method[i] = method * needed[i]  # No method has the code 0.
    lower_series(tails, gather(tails, SERIES, tails.x, count))
    upper_fraction(tails, gather(tails, FRACTION, tails.excess, count))
    expansion(tails, gather(tails, EXPANSION, tails.eta, count))


@inline
def gather(tails: Tails, method: float, argument: Given, count: int) -> int:
    """Pack the lanes that take `method` into the batch, with their `argument`. Returns its padded size."""
    batch = tails.batch
    size = 0
    for i in range(count):
        # Every lane is written, but only a match is kept, which needs no branch.
        batch.lane[size], batch.a[size], batch.x[size] = i, tails.a[i], argument[i]
        size += tails.method[i] == method
    while size % 4:  # Copies fill the last vector.
        batch.lane[size], batch.a[size], batch.x[size] = batch.lane[0], batch.a[0], batch.x[0]
        size += 1
    return size


@inline
def lower_series(tails: Tails, size: int) -> None:
    """Set both tails of the batch's lanes from the power series of P(a, x), DLMF 8.7.1.

    It takes four terms to a division. Each lane stops at its own term.
    """
    batch = tails.batch
    for j in range(size):
        batch.term[j] = batch.total[j] = 1 / batch.a[j]
    for k in range(1, MAX_TERMS, 4):
        still_open = 0
        for j in range(size):
            a, x = batch.a[j], batch.x[j]
            first, second, third, fourth = a + k, a + (k + 1), a + (k + 2), a + (k + 3)
            scale = batch.term[j] * x / (first * second * (third * fourth))
            batch.total[j] += scale * (third * fourth * (second + x) + x * x * (fourth + x))
            term = scale * (x * x * x)
            is_open = term > 3e-17 * batch.total[j]
            batch.term[j] = choose(is_open, term, 0.0)
            still_open += is_open
        if not still_open:
            break
    for j in range(size):
        i, a = int(batch.lane[j]), batch.a[j]
        lower = tails.lower[i] = tails.front[i] * batch.total[j]
        tails.upper[i] = upper_series(a, batch.x[j], tails.y[i]) if a < SMALL_SHAPE else 1 - lower


@inline
def upper_fraction(tails: Tails, size: int) -> None:
    """Set both tails of the batch's lanes from Legendre's continued fraction for Q(a, x).

    It is summed as the differences of its convergents. The batch's `x` holds x - a.
    """
    batch, quotient = tails.batch, tails.batch.other
    for j in range(size):
        batch.term[j] = batch.total[j] = quotient[j] = 1 / (batch.x[j] + 1)
    for k in range(1, MAX_TERMS):
        still_open = 0
        for j in range(size):
            pull = k * (k - batch.a[j]) * quotient[j]
            quotient[j] = 1 / (batch.x[j] + (2 * k + 1) - pull)
            term = batch.term[j] * (pull * quotient[j])
            is_open = abs(term) > 4e-17 * batch.total[j]
            batch.term[j] = choose(is_open, term, 0.0)
            batch.total[j] += batch.term[j]
            still_open += is_open
        if not still_open:
            break
    for j in range(size):
        i = int(batch.lane[j])
        tails.upper[i] = tails.front[i] * batch.total[j]
        tails.lower[i] = 1 - tails.upper[i]


@inline
def expansion(tails: Tails, size: int) -> None:
    """Set both tails of the batch's lanes by Temme's expansion, DLMF 8.12: normal tails and a correction.

    The correction's terms are collected by powers of η, which the batch's `x` holds.
    """
    batch = tails.batch
    eta, even, odd, total = batch.x, batch.term, batch.other, batch.total
    for j in range(size):
        batch.a[j] = 1 / batch.a[j]
        even[j] = 0.0
        odd[j] = 0.0
        total[j] = 0.0
    per_shape = batch.a
    for k in range(len(TEMME) - 2, -1, -2):
        for j in range(size):
            even[j] = TEMME[k] + (k + 2) * per_shape[j] * even[j]
            odd[j] = TEMME[k + 1] + (k + 3) * per_shape[j] * odd[j]
            total[j] = total[j] * (eta[j] * eta[j]) + (even[j] + eta[j] * odd[j])
    # These two rows are free again.
    z, small = even, odd
    for j in range(size):
        z[j] = eta[j] / math.sqrt(per_shape[j])
        small[j] = density(z[j])
    for j in range(size):
        small[j] *= mills_ratio(z[j])
    for j in range(size):
        i = int(batch.lane[j])
        below, above = (small[j], 1 - small[j]) if z[j] < 0 else (1 - small[j], small[j])
        correction = tails.front[i] * total[j] * per_shape[j]
        tails.lower[i], tails.upper[i] = below - correction, above + correction


@helper
def upper_series(a: float, x: float, y: float) -> float:
    """Q(a, x) for a small shape, by the series DLMF 8.7.3, where y = log(x / a)."""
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
    z = eta * np.sqrt(a)
    rest = np.exp(-a * eta * eta / 2) / np.sqrt(2 * np.pi * a) * series
    return np.where(large, ndtr(z) - rest, gammainc(a, x)), np.where(large, ndtr(-z) + rest, gammaincc(a, x))
