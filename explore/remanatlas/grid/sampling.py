"""The keys `samples` and `seed`: a scrambled Sobol sequence, of which any point can be had directly."""

import reprlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..schema.numeric import as_floats

BITS = 30  # SciPy's default.
HALF = BITS // 2
MOST_SAMPLES, MOST_SEED = 10**9, 2**53


@dataclass(frozen=True)
class Sampling:
    count: int
    seed: int
    names: tuple[str, ...] = ()  # Of the axes that are sampled.
    # A cube keeps its sequence, since another release of SciPy or NumPy may scramble otherwise.
    stored: list[list[int]] | None = field(default=None, compare=False)

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self | None:
        """The sampling that the keys `samples` and `seed` ask for, or None. Its axes are named later."""
        if "samples" in given:
            count = _whole("samples", given["samples"], 1, MOST_SAMPLES)
            return cls(count, _whole("seed", given.get("seed", 0), 0, MOST_SEED))
        if "seed" in given:
            raise InputError("seed needs samples. Give that too, or remove seed.")
        return None

    @cached_property
    def sequence(self) -> list[list[int]]:
        """For each axis, the bits of the first point, and then the direction numbers."""
        if self.stored is not None:
            return np.reshape(self.stored, (len(self.names), BITS + 1)).astype(np.uint32).tolist()
        from scipy.stats import qmc

        def engine() -> Any:
            return qmc.Sobol(len(self.names), bits=BITS, rng=self.seed)

        # The public way steps through every point, which takes seconds for the largest studies.
        with suppress(AttributeError, TypeError, ValueError):
            internals = np.column_stack([engine()._shift, engine()._sv])
            if internals.shape[1] == BITS + 1 and np.array_equal(
                internals[:, :5], _as_drawn(engine(), 4)[:, :5]
            ):
                return internals.tolist()
        return _as_drawn(engine(), (self.count - 1).bit_length()).tolist()

    def places(self, name: str, size: int, numbers: Any) -> Any:
        """The positions, on an axis of `size` values, of the samples with these `numbers`."""
        low, high = _tables(tuple(self.sequence[self.names.index(name)]))
        bits = low.take(numbers & (2**HALF - 1)) ^ high.take(numbers >> HALF)
        # The bits are a binary fraction u in [0, 1), and the position is floor(u * size).
        return np.multiply(bits, size, dtype=np.int64) >> BITS


def _as_drawn(engine: Any, directions: int) -> NDArray[np.uint32]:
    """Recover the first point and so many direction numbers of a Sobol engine, by drawing from it.

    Direction number k is the exclusive or of the points 2ᵏ and 2ᵏ − 1. The rest of each axis's row stays 0.
    """

    def next_point() -> Any:
        return np.ldexp(engine.random(1)[0], BITS).astype(np.uint32)

    point = next_point()
    drawn = 1
    sequence = np.zeros((point.size, BITS + 1), np.uint32)
    sequence[:, 0] = point
    for k in range(directions):
        if drawn < 2**k:
            engine.fast_forward(2**k - 1 - drawn)
            point = next_point()
        before = point
        point = next_point()
        drawn = 2**k + 1
        sequence[:, k + 1] = before ^ point
    return sequence


@lru_cache(256)
def _tables(sequence: tuple[int, ...]) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """Two look-up tables for one axis, by the lower and by the upper bits of a sample's number.

    The point is the exclusive or of their two entries.
    """
    directions = np.array([0, *sequence[1:]], np.uint32)
    by_bit = directions[1:] ^ directions[:-1]  # The sequence counts in Gray code.
    low = np.array(sequence[:1], np.uint32)
    high = np.zeros(1, np.uint32)
    for k in range(HALF):
        low, high = np.append(low, low ^ by_bit[k]), np.append(high, high ^ by_bit[HALF + k])
    return low, high


def _whole(key: str, value: Any, least: int, most: int) -> int:
    """The value as one whole number from `least` to `most`. Anything else is refused."""
    is_axis = isinstance(value, str) and not set(value).isdisjoint(",:")
    number = np.array([]) if is_axis else as_floats(key, value)
    if number.ndim or not least <= number <= most or number % 1:
        raise InputError(
            f"{key} = {reprlib.repr(value)} is not allowed. Give one whole number from {least} to "
            f"{most:,}, with no thousands separator."
        )
    return int(number)
