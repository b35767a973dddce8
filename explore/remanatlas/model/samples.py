"""A company's own data: a sales history or graded cores."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from remanatlas_kernels.names import LARGEST, SMALLEST

from ..errors import InputError
from ..files.text import MAX_VALUES
from .labels import align
from .numeric import Floats, as_floats, complaint, outside, show
from .vocabulary import NON_NEGATIVE, SIGNED, Domain

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Samples:
    """Distinct values in ascending order, each with a positive weight."""

    kind: str
    values: Floats
    weights: Floats
    scale: tuple[float, float]  # The user's readings for 0 and 1.

    @cached_property
    def table(self) -> dict[str, Floats]:
        from remanatlas_kernels.model.choice import family

        return family(self.kind, "empirical").tabulate(self.values, self.weights)

    def __str__(self) -> str:
        mean = np.average(self.values, weights=self.weights)
        return f"{self.values.size:,} distinct values, mean {show(mean, 7)}"


def load_samples(kind: str, given: Mapping[str, Any]) -> Samples:
    """The samples that the keys `<kind>_data`, `<kind>_weights` and their kin describe."""
    options = {
        key.removeprefix(f"{kind}_"): value for key, value in given.items() if key.startswith(f"{kind}_")
    }
    from_file = isinstance(options["data"], str | os.PathLike)
    source, values, weights, lines = (_from_file if from_file else _from_values)(kind, options)
    if not 0 < values.size <= MAX_VALUES:
        raise InputError(f"{source} has {values.size:,} values. Give from 1 to {MAX_VALUES:,}.")

    def check(what: str, numbers: Floats, domain: Domain) -> None:
        if (wrong := outside(numbers, domain)).any():
            k = int(wrong.argmax())
            place = f"at index {k}" if lines is None else f"on line {lines[k]}"
            raise InputError(
                f"In {source}, the {what} {show(numbers[k])} {place} {complaint(numbers[k], domain)}"
            )

    best, worst = _scale(options)
    between = Domain(min(best, worst), max(best, worst), "between quality_best and quality_worst")
    check("value", values, between if "best" in options else NON_NEGATIVE)
    if not SMALLEST <= weights.min() <= weights.max() <= LARGEST:
        largest = np.abs(weights).max()
        if np.isfinite(largest) and not SMALLEST <= largest <= LARGEST and (weights >= 0).all():
            weights = weights / (largest or 1)  # Only their ratios count.
        check("weight", np.where(weights > 0, np.maximum(weights, 1), weights), NON_NEGATIVE)
    if not weights.any():
        raise InputError(f"The weights of {source} are all zero. At least one must be positive.")
    if from_file:
        mean = show(np.average(values, weights=weights), 7)
        log.info(
            "Read %s values from %s; their %s is %s.",
            f"{values.size:,}",
            source,
            "weighted mean" if "weights" in options else "mean",
            mean,
        )
    return Samples(kind, *_merged((values - best) / (worst - best) + 0.0, weights), (best, worst))


def _merged(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The distinct values that have any weight, and that weight."""
    if (weights == 1).all():  # Sorting alone is much faster than keeping track of the order.
        distinct, counts = np.unique(values, return_counts=True)
        return distinct, counts.astype(float)
    distinct, position = np.unique(values[weights > 0], return_inverse=True)
    return distinct, np.bincount(position, weights[weights > 0]).astype(float)


def _from_file(kind: str, options: Mapping[str, Any]) -> tuple[str, Floats, Floats, Any]:
    from ..files.columns import read_columns

    source, values, weights = read_columns(f"{kind}_", Path(options["data"]).expanduser(), options)
    return (
        source,
        values.to_numpy(),
        np.ones(len(values)) if weights is None else weights.to_numpy(),
        values.index,
    )


def _from_values(kind: str, options: Mapping[str, Any]) -> tuple[str, Floats, Floats, Any]:
    for option in options.keys() & {"column", "sheet", "decimal", "encoding"}:
        raise InputError(f"{kind}_{option} applies only when {kind}_data names a file. Remove it.")
    # A frame of one column counts as that column.
    columns = {
        key: value.iloc[:, 0] if len(getattr(value, "columns", ())) == 1 else value
        for key, value in options.items()
    }
    labelled = {f"{kind}_{key}": columns[key] for key in ("data", "weights") if key in columns}
    options = {
        **options,
        **{key.removeprefix(f"{kind}_"): value for key, value in align(labelled)[0].items()},
    }
    values = np.atleast_1d(as_floats(f"{kind}_data", options["data"]).squeeze())
    weights = np.atleast_1d(
        as_floats(f"{kind}_weights", options.get("weights", np.ones(values.shape))).squeeze()
    )
    if values.ndim > 1:
        raise InputError(f"{kind}_data has shape {values.shape}. Give one column of values.")
    if weights.shape != values.shape:
        raise InputError(
            f"{kind}_weights has {weights.size:,} entries for {values.size:,} values. Give one each."
        )
    return f"{kind}_data", values, weights, None


def _scale(options: Mapping[str, Any]) -> tuple[float, float]:
    """The readings that count as 0 and as 1."""
    ends = [as_floats(f"quality_{end}", options[end]) for end in ("best", "worst") if end in options]
    if not ends:
        return 0.0, 1.0
    if len(ends) < 2 or any(end.ndim or outside(end, SIGNED) for end in ends) or ends[0] == ends[1]:
        raise InputError("quality_best and quality_worst go together. Give two different, finite numbers.")
    return float(ends[0]), float(ends[1])
