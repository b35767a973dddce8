"""The incomplete beta function, with all lanes of a tile going through its continued fraction together."""

from ..machine.intrinsics import polynomial
from ..machine.jit import helper, inline
from ..machine.lanes import Record, Row
from .elementary import log, log1p

MAX_TERMS = 1000
STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
# x·(x + 1)·…·(x + 9)
RISING = (0.0, 362880.0, 1026576.0, 1172700.0, 723680.0, 269325.0, 63273.0, 9450.0, 870.0, 45.0, 1.0)


class Fraction(Record):
    """A continued fraction in each lane: `pose` sets it up, `run_fraction` evaluates, `answer` reads it."""

    x: Row
    a: Row
    b: Row
    value: Row
    numerator: Row
    denominator: Row
    open: Row  # Whether it has yet to converge.


@inline
def stirling_error(x: float) -> float:
    """log Γ(x) less Stirling's (x - ½)·log x - x + ½·log 2π, for x >= 10."""
    return polynomial(1 / (x * x), STIRLING) / x


@inline
def log_beta(a: float, b: float) -> float:
    """log B(a, b), by Stirling's series at a + 10 and b + 10, and the recurrence of Γ back from there."""
    x, y, both = a + 10, b + 10, a + b + 20
    series = stirling_error(x) + stirling_error(y) - stirling_error(both)  # The constant below is ½·log 2π.
    raised = 0.9189385332046728 - (x - 0.5) * log1p(y / x) - (y - 0.5) * log1p(x / y) + series
    steps = polynomial(a + b, RISING) / polynomial(a, RISING)
    steps *= polynomial(a + b + 10, RISING) / polynomial(b, RISING)
    return raised + log(steps * steps / both) / 2


@inline
def pose(fraction: Fraction, i: int, x: float, rest: float, a: float, b: float) -> None:
    """Ask for I_x(a, b), where `rest` = 1 - x. The fraction runs on the side where it converges fast."""
    mirrored = is_mirrored(x, a, b)
    fraction.x[i], fraction.a[i], fraction.b[i] = (rest, b, a) if mirrored else (x, a, b)


@inline
def is_mirrored(x: float, a: float, b: float) -> bool:
    """Whether the fraction converges faster for I_(1-x)(b, a), which is 1 - I_x(a, b)."""
    return x * (a + b + 2) > a + 1


@inline
def answer(fraction: Fraction, i: int, x: float, a: float, b: float, front: float) -> tuple[float, float]:
    """I_x(a, b) and its complement after `run_fraction`, where `front` = x^a·(1 - x)^b / B(a, b)."""
    part = front * fraction.value[i] / fraction.a[i]
    return (1 - part, part) if is_mirrored(x, a, b) else (part, 1 - part)


@helper
def run_fraction(fraction: Fraction, count: int) -> None:
    """Set `value` to the continued fraction of I_x(a, b), DLMF 8.17.22, in each lane.

    It uses the forward recurrence, with two terms and one division a step.
    """
    for i in range(count):
        a = fraction.a[i]
        start = (a + 1) / (a + 1 - (a + fraction.b[i]) * fraction.x[i])
        fraction.numerator[i] = fraction.denominator[i] = fraction.value[i] = start
        fraction.open[i] = 1.0
    for m in range(1, MAX_TERMS):
        still_open = 0
        for i in range(count):
            x, a, b, value = fraction.x[i], fraction.a[i], fraction.b[i], fraction.value[i]
            top = a + 2 * m
            # The partial numerators d(2m) and d(2m + 1), each as a dividend and a divisor.
            even, even_base = m * (b - m) * x, (top - 1) * top
            odd, odd_base = -(a + m) * (a + b + m) * x, top * (top + 1)
            numerator = even_base * value + even * fraction.numerator[i]
            denominator = even_base + even * fraction.denominator[i]
            odd *= even_base
            scale = 1 / (odd_base * denominator + odd)
            next_value = (odd_base * numerator + odd * value) * scale
            fraction.numerator[i] = numerator * odd_base * scale
            fraction.denominator[i] = denominator * odd_base * scale
            # A lane stops at its own term, so that its neighbours cannot change its last bit.
            is_open = (fraction.open[i] > 0) & (abs(next_value - value) > 2e-15 * value)
            fraction.value[i] = next_value if fraction.open[i] > 0 else value
            fraction.open[i] = 1.0 if is_open else 0.0
            still_open += is_open
        if not still_open:
            break
