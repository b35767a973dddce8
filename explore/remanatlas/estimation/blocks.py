"""The circular block bootstrap: resample runs of periods, so that what carries over between them is kept."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SEED = 0


class Blocks(NamedTuple):
    """A fixed set of resamples. Series that end together get the same periods, and so keep their ties."""

    resamples: int

    @property
    def levels(self) -> NDArray[np.float64]:
        """A chance for each resample, spread evenly from 0 to 1."""
        return (np.arange(self.resamples) + 0.5) / self.resamples

    def periods(self, among: int, count: int) -> NDArray[np.intp]:
        """`count` of the positions below `among`, in a row for each resample."""
        length = max(round(among ** (1 / 3)), 1)  # The rate that is best for a variance, by Hall and others.
        blocks = math.ceil(count / length)
        # Drawn block by block, a longer resample starts as a shorter one does.
        starts = (np.random.default_rng(SEED).random((blocks, self.resamples)).T * among).astype(np.intp)
        return (starts[..., None] + np.arange(length)).reshape(self.resamples, -1)[:, :count] % among
