"""Numbers on ticks and colour bars. Each has its own size, since a multiplier in a corner gets lost."""

from typing import Any

from matplotlib.ticker import ScalarFormatter

SUFFIXES = {1e12: "T", 1e9: "B", 1e6: "M", 1e3: "k"}
PLAIN = 1e-3, 1e4  # Where the largest number of a scale lies within these, all are written out.
LARGEST_WITH_A_SUFFIX = 1e16


def compact(value: float, largest: float) -> str:
    """A number in the unit that suits the `largest` on its scale.

    >>> compact(2.5e6, 3e6), compact(500_000, 3e6), compact(-12_000, 2e4), compact(2e-5, 3e-5)
    ('2.5M', '0.5M', '−12k', '2e−05')
    """
    if abs(value) <= 1e-12 * largest:
        return "0"
    size = next((size for size in SUFFIXES if largest >= size), 1.0)
    if not PLAIN[1] <= largest < LARGEST_WITH_A_SUFFIX:
        size = 1.0
    return f"{value / size:.9g}{SUFFIXES.get(size, '')}".replace("-", "−")


class Numbers(ScalarFormatter):
    """Matplotlib's usual numbers, but compact ones in place of an offset or a multiplier."""

    def __init__(self) -> None:
        super().__init__(useOffset=False)
        self.set_scientific(False)

    def __call__(self, x: float, pos: int | None = None) -> str:
        axis: Any = self.axis
        largest = max(map(abs, axis.get_view_interval()))
        return super().__call__(x, pos) if PLAIN[0] <= largest < PLAIN[1] else compact(x, largest)
