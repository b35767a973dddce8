"""Print the two polynomials of `remanatlas_kernels.special.gaussian`. Needs mpmath."""

from collections.abc import Callable
from typing import Any

import mpmath as mp

mp.mp.dps = 50


def mills(t: Any) -> Any:
    """(z + 4) times the Mills ratio, at t = (z - 4) / (z + 4)."""
    z = 4 * (1 + t) / (1 - t)
    return (z + 4) * mp.ncdf(-z) / mp.npdf(z)


def quantile(t: Any) -> Any:
    """r - z where the tail beyond z is exp(-r² / 2), at t = r^(-1/4) - 0.68."""
    r = (t + mp.mpf(0.68)) ** -4
    return r - mp.findroot(lambda z: mp.log(mp.ncdf(-z)) + r * r / 2, r - 1 / r)


def show(name: str, function: Callable[[Any], Any], span: list[float], terms: int) -> None:
    coefficients, error = mp.chebyfit(function, span, terms, error=True)
    print(f"# Largest error {float(error):.0e}")
    print(f"{name} = {tuple(float(c) for c in reversed(coefficients))}")


if __name__ == "__main__":
    show("MILLS", mills, [-1, 0.82], 23)
    show("QUANTILE", quantile, [-0.28, 0.281], 27)
