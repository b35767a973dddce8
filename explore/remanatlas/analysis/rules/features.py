"""What a rule may speak of: parameters, options and ratios, each with round thresholds."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ...schema.numeric import Floats, holds_names, show
from ...schema.parameters import COUNT, MONEY, PARAMETERS

QUANTILES = 128  # Of all points, and as many of the wanted ones.
CUTS = 4 * QUANTILES + 8
DIGIT_COST, SLIGHT_COST = 0.002, 1e-5  # In the units of a side's cost.
GOOD_DIVISORS = ("supply", "demand_size", "demand_mean", "demand_high")
_COUNTS = [name for name, parameter in PARAMETERS.items() if parameter.unit == COUNT]
# The parameters that a rule may divide by each other. The earlier one is the better divisor.
ALIKE = (
    [name for name, parameter in PARAMETERS.items() if parameter.unit == MONEY],
    [*dict.fromkeys([*GOOD_DIVISORS, *_COUNTS])],
    ["base_hours", "reman_hours"],
)


class Feature(NamedTuple):
    """A value's code is twice the number of thresholds below it, and one more if it lies on one."""

    text: str
    thresholds: Floats
    codes: Any
    costs: Floats  # Of the cut after each code: for the side beyond it, and for that up to it.
    option: str | None = None

    @classmethod
    def of_numbers(cls, text: str, values: Floats, wanted: Any) -> Self:
        shares = np.linspace(0, 1, QUANTILES + 1)
        is_finite = np.isfinite(values)
        groups = (x for x in (values[is_finite], values[is_finite & wanted]) if x.size)
        posts = np.unique([np.quantile(x, shares, method="nearest") for x in groups])
        thresholds, digits = _roundest(posts[:-1], posts[1:])
        below = np.searchsorted(thresholds, values)
        codes = 2 * below + (np.append(thresholds, np.nan)[below] == values)
        codes[np.isnan(values)] = CUTS - 1
        costs = np.repeat(DIGIT_COST * digits + SLIGHT_COST * ("/" in text), 2)
        return cls(text, thresholds, codes.astype(np.uint16), _padded(costs))

    @classmethod
    def of_option(cls, name: str, option: str, holds: Any) -> Self:
        return cls(name, np.zeros(1), holds.astype(np.uint16), _padded(np.zeros(1)), option)

    def words(self, lower: int | None, upper: int | None) -> str:
        """For the codes beyond one cut, and up to another."""
        if self.option is not None:
            return f"{self.text} {'==' if upper is None else '!='} {self.option!r}"
        low, high = (None if cut is None else show(self.thresholds[cut // 2], 15) for cut in (lower, upper))
        if upper is None:
            return f"{self.text} {'>' if lower and lower % 2 else '>='} {low}"
        below = f"{self.text} {'<=' if upper % 2 else '<'} {high}"
        if lower is None:
            return below
        return f"{self.text} == {low}" if low == high else f"{low} {'<' if lower % 2 else '<='} {below}"


def features(
    columns: Mapping[str, Any], alone: list[str], alike: list[str], divisors: Mapping[str, float], wanted: Any
) -> Iterator[Feature]:
    """Of each name in `alone`, and of the ratios of those in `alike`. Each divisor has its least value."""
    varies = {name for name, values in columns.items() if (values != values[0]).any()}
    for name in filter(varies.__contains__, alone):
        if holds_names(values := columns[name]):
            places, options = pd.factorize(values.astype(object))
            yield from (Feature.of_option(name, str(x), places == k) for k, x in enumerate(options))
        else:
            yield Feature.of_numbers(name, values.astype(float), wanted)
    for kin in ALIKE:
        for pair in combinations([name for name in kin if name in varies and name in alike], 2):
            # One that is never 0 is better, since nothing over nothing has no value.
            if divisor := min(
                filter(divisors.__contains__, pair), key=lambda x: divisors[x] == 0, default=""
            ):
                with np.errstate(all="ignore"):
                    ratios = columns[part := pair[divisor == pair[0]]] / columns[divisor]
                if (finite := ratios[np.isfinite(ratios)]).size and np.ptp(finite) > 1e-9 * np.abs(
                    finite
                ).max():
                    yield Feature.of_numbers(f"{part} / {divisor}", ratios, wanted)


def _padded(costs: Floats) -> Floats:
    """Where no point tells them apart, > is plainer than >=."""
    costs = np.pad(costs, (0, CUTS - costs.size), constant_values=np.inf)
    is_odd = np.arange(CUTS) % 2
    return costs + SLIGHT_COST * np.array([1 - is_odd, is_odd])


def _roundest(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The numbers with the fewest digits between these ends, and those digits. A last 5 counts half."""
    found = np.where((low <= 0) & (high >= 0), 0.0, np.nan)
    digits = np.zeros(low.size)
    middle = (low + high) / 2
    size = np.floor(np.log10(np.maximum(np.abs(low), np.abs(high))))
    for count in np.arange(0.5, 15.5, 0.5):
        if not (left := np.isnan(found)).any():
            break
        step = 10.0 ** (size - np.ceil(count) + 1) * (5 if count % 1 else 1)
        near = np.array([float(show(x, 15)) for x in (np.rint(middle / step) * step)[left]])
        fits = (low[left] <= near) & (near <= high[left])
        found[left] = np.where(fits, near, np.nan)
        digits[left] = count
    thresholds, first = np.unique(found[kept := ~np.isnan(found)], return_index=True)
    return thresholds, digits[kept][first]
