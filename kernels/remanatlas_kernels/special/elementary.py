"""Elementary functions without branches or library calls, which would stop a loop from vectorising."""

import math

from ..machine.intrinsics import from_bits, fused, polynomial, to_bits
from ..machine.jit import inline
from ..names import TIE

ROUNDING = 1e-15
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # k * LN2_HIGH is exact.
ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the low bits.
SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
EXPM1_SERIES = tuple(1 / math.factorial(k) for k in range(2, 14))
ATANH_SERIES = tuple(2 / k for k in range(3, 23, 2))


@inline
def at_least(x: float, low: float) -> float:
    """The larger of the two; `low` if `x` is NaN."""
    return x if x > low else low


@inline
def at_most(x: float, high: float) -> float:
    """The smaller of the two; `high` if `x` is NaN."""
    return x if x < high else high


@inline
def clip(x: float, low: float, high: float) -> float:
    return at_most(at_least(x, low), high)


@inline
def ratio(part: float, whole: float) -> float:
    """`part / whole`, or 0 unless `whole` is positive."""
    return part / whole if whole > 0 else 0.0


@inline
def reaches(value: float, limit: float) -> bool:
    """Whether `value <= limit` binds, ties included."""
    return value >= limit * (1 - TIE)


@inline
def is_near_tie(slack: float) -> bool:
    """Whether the last digits decide if a limit with this relative slack binds."""
    return (slack > TIE / 2) & (slack < 2 * TIE)


@inline
def difference(gain: float, loss: float) -> float:
    """`gain - loss`, and exactly 0 where only rounding parts them, as in 0.1 + 0.2 - 0.3."""
    return gain - loss if abs(gain - loss) > ROUNDING * abs(loss) else 0.0


@inline
def nearer(x: float, one: float, other: float) -> float:
    """Whichever of `one` and `other` is nearer to x; `one` on a tie."""
    return other if abs(other - x) < abs(one - x) else one


@inline
def between(low: float, high: float, weight: float) -> float:
    """Interpolate linearly. A weight of 1 gives exactly `high`."""
    return high if weight == 1 else low + weight * (high - low)


@inline
def on_flatter(one: tuple[float, float], other: tuple[float, float], weight: float) -> float:
    """Interpolate by `weight` within whichever pair has its two values closer together."""
    low, high = other if abs(other[1] - other[0]) < abs(one[1] - one[0]) else one
    return between(low, high, weight)


@inline
def _exp_parts(x: float) -> tuple[float, float]:
    """A power of two and a fraction with exp(x) = power * (1 + fraction)."""
    # Within these ends the power of two is a normal float.
    x = clip(x, -708.0, 709.0)
    # Write x = k·log 2 + r, with a whole k. The factor is 1 / log 2.
    rounded = fused(x, 1.4426950408889634, ROUNDER)
    k = rounded - ROUNDER
    r = fused(k, -LN2_LOW, fused(k, -LN2_HIGH, x))
    # 2^k is built from its bits: the exponent has a bias of 1023, and starts at bit 52.
    return from_bits((to_bits(rounded) + 1023) << 52), fused(r * r, polynomial(r, EXPM1_SERIES), r)


@inline
def exp(x: float) -> float:
    """exp(x), which is 0 from -708 down and for NaN, and stops growing at x = 709."""
    power, fraction = _exp_parts(x)
    return fused(power, fraction, power) if x > -708 else 0.0


@inline
def rough_exp(x: float) -> float:
    """exp(x) to 1e-4, for |x| < 700."""
    rounded = fused(x, 1.4426950408889634, ROUNDER)
    r = fused(ROUNDER - rounded, LN2_HIGH, x)
    return from_bits((to_bits(rounded) + 1023) << 52) * polynomial(r, (1.0, 1.0, 1 / 2, 1 / 6, 1 / 24))


@inline
def expm1(x: float) -> float:
    power, fraction = _exp_parts(x)
    return (power - 1) + power * fraction


@inline
def log(x: float) -> float:
    """The logarithm of x >= 0. It is finite, about ∓709, at 0 and at infinity."""
    # Write x = 2^k·mantissa, with the mantissa between √½ and √2. Its logarithm is 2·atanh(z).
    k = (to_bits(x) - SQRT_HALF_BITS) >> 52
    mantissa = from_bits(to_bits(x) - (k << 52))
    z = (mantissa - 1) / (mantissa + 1)
    exponent = from_bits(to_bits(ROUNDER) + k) - ROUNDER  # AVX2 has no vector int-to-float.
    return exponent * LN2_HIGH + (2 * z + (z * z * z * polynomial(z * z, ATANH_SERIES) + exponent * LN2_LOW))


@inline
def rough_log(x: float, y: float) -> float:
    """log(x / y) to 1 %, and ever better as x nears y."""
    # Scale y by 2^k to lie near x, where log(x / near) is about 2·(x - near) / (x + near).
    k = (to_bits(x) - to_bits(y) + (1 << 51)) >> 52
    near = from_bits(to_bits(y) + (k << 52))
    return fused(from_bits(to_bits(ROUNDER) + k) - ROUNDER, LN2_HIGH, 2 * (x - near) / (x + near))


@inline
def log1p(x: float) -> float:
    """log(1 + x), corrected for what the sum rounds off."""
    whole = 1 + x
    return log(whole) + ratio(x - (whole - 1), whole)


@inline
def log_ratio(x: float, y: float) -> float:
    """log(x / y), to full relative precision even where it is small."""
    part = x / y
    # Near 1, add what the division rounded off, times 2 - part, which is about 1 / part.
    return log(part) + ((x - y) / y - (part - 1) if (part > 0.5) & (part < 2) else 0.0) * (2 - part)


@inline
def inverse_cbrt(x: float) -> float:
    """x^(-1/3) for x > 0: a guess from the exponent bits, good to 4 %, and two steps of order four."""
    guess = from_bits((0x553EF0FF - (((to_bits(x) >> 32) * 0x55555556) >> 32)) << 32)
    return _nearer_inverse_cbrt(x, _nearer_inverse_cbrt(x, guess))


@inline
def _nearer_inverse_cbrt(x: float, y: float) -> float:
    """Improve a guess y at x^(-1/3): multiply it by the series of (1 - r)^(-1/3), where r = 1 - x·y³."""
    r = fused(-x * y, y * y, 1.0)
    return fused(y * r, fused(fused(r, 14 / 81, 2 / 9), r, 1 / 3), y)
