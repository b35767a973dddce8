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
    """A parameter, ratio or option that a rule may compare, with its value at each point as a code.

    A value's code is twice the number of thresholds below it, and one more if it lies on one.
    """

    text: str
    thresholds: Floats
    codes: Any
    costs: Floats  # Of the cut after each code: for the side beyond it, and for that up to it.
    option: str | None = None

    @classmethod
    def of_numbers(cls, text: str, values: Floats, wanted: Any) -> Self:
        """A numeric feature, with a round threshold between each two neighbouring quantiles of its values."""
        shares = np.linspace(0, 1, QUANTILES + 1)
        is_finite = np.isfinite(values)
        groups = (x for x in (values[is_finite], values[is_finite & wanted]) if x.size)
        quantiles = np.unique([np.quantile(x, shares, method="nearest") for x in groups])
        thresholds, digits = _roundest(quantiles[:-1], quantiles[1:])
        below = np.searchsorted(thresholds, values)
        codes = 2 * below + (np.append(thresholds, np.nan)[below] == values)
        codes[np.isnan(values)] = CUTS - 1
        costs = np.repeat(DIGIT_COST * digits + SLIGHT_COST * ("/" in text), 2)
        return cls(text, thresholds, codes.astype(np.uint16), _padded(costs))

    @classmethod
    def of_option(cls, name: str, option: str, holds: Any) -> Self:
        """A feature with the code 1 at the points where the choice `name` has this option, or else 0."""
        return cls(name, np.zeros(1), holds.astype(np.uint16), _padded(np.zeros(1)), option)

    def words(self, lower: int | None, upper: int | None) -> str:
        """The comparison, as a formula, that keeps the codes beyond the cut `lower` and up to `upper`.

        None is no bound. An odd cut lies just above its threshold, and an even one just below.
        """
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
    """The features of each name in `alone` that varies, and of the ratios of like units among `alike`.

    `divisors` maps each name that may divide to its least value.
    """
    varies = {name for name, values in columns.items() if (values != values[0]).any()}
    for name in filter(varies.__contains__, alone):
        if holds_names(values := columns[name]):
            places, options = pd.factorize(values.astype(object))
            yield from (Feature.of_option(name, str(x), places == k) for k, x in enumerate(options))
        else:
            yield Feature.of_numbers(name, values.astype(float), wanted)
    for same_unit in ALIKE:
        for pair in combinations([name for name in same_unit if name in varies and name in alike], 2):
            # A divisor that is never 0 is better, since 0/0 has no value.
            if divisor := min(
                filter(divisors.__contains__, pair), key=lambda x: divisors[x] == 0, default=""
            ):
                with np.errstate(all="ignore"):
                    ratios = columns[numerator := pair[divisor == pair[0]]] / columns[divisor]
                if (finite := ratios[np.isfinite(ratios)]).size and np.ptp(finite) > 1e-9 * np.abs(
                    finite
                ).max():
                    yield Feature.of_numbers(f"{numerator} / {divisor}", ratios, wanted)


def _padded(costs: Floats) -> Floats:
    """The costs of all CUTS cuts in both directions. A cut that does not exist costs infinitely much.

    Where no point tells them apart, > is plainer than >=, so the latter costs slightly more, as does <=.
    """
    costs = np.pad(costs, (0, CUTS - costs.size), constant_values=np.inf)
    is_odd = np.arange(CUTS) % 2
    return costs + SLIGHT_COST * np.array([1 - is_odd, is_odd])


def _roundest(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The number with the fewest digits in each interval, and its count of digits, without repeats.

    A last 5 counts as half a digit.
    """
    roundest = np.where((low <= 0) & (high >= 0), 0.0, np.nan)
    digits = np.zeros(low.size)
    middle = (low + high) / 2
    exponent = np.floor(np.log10(np.maximum(np.abs(low), np.abs(high))))
    for count in np.arange(0.5, 15.5, 0.5):
        if not (pending := np.isnan(roundest)).any():
            break
        step = 10.0 ** (exponent - np.ceil(count) + 1) * (5 if count % 1 else 1)
        near = np.array([float(show(x, 15)) for x in (np.rint(middle / step) * step)[pending]])
        fits = (low[pending] <= near) & (near <= high[pending])
        roundest[pending] = np.where(fits, near, np.nan)
        digits[pending] = count
    thresholds, first = np.unique(roundest[kept := ~np.isnan(roundest)], return_index=True)
    return thresholds, digits[kept][first]
