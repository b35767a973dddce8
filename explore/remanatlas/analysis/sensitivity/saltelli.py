"""Sobol indices from pairs of cases that swap one parameter at a time."""

import logging

import numpy as np
import xarray as xr

from ...engine.cost import cores, thinning
from ...engine.solving import solve
from ...grid.sampling import Sampling
from ...grid.study import Study
from ...schema.dimensions import SAMPLE
from ...schema.numeric import Floats
from ...spec.problem import Problem

log = logging.getLogger(__name__)

REPLICATES = 16  # Sequences that are scrambled apart. The points of one are too even for a bootstrap.
STUDENT = 2.1314  # For 95 %, with 15 degrees of freedom.
FEWEST_PAIRS, MOST_PAIRS, ENOUGH = 256, 4096, 32  # In a replicate: for a plain model, and for any.
FEW_CASES = 50


Indices = dict[str, Floats]


class Gaps(Exception):
    """Some of these cases have no value."""

    def __init__(self, cases: xr.Dataset) -> None:
        self.cases = cases


def estimated(problem: Problem, variable: str, sampling: Sampling) -> Indices | None:
    """By Saltelli's estimator and Jansen's, from about as many cases as the study has, if they vary."""
    axes = Study(problem).axes
    fewest, most = (max(pairs / thinning(problem) ** 0.5, ENOUGH) for pairs in (FEWEST_PAIRS, MOST_PAIRS))
    wanted = np.clip(sampling.count / (REPLICATES * (len(axes) + 2)), fewest, most)
    first, second = _pairs(axes, 2 ** round(np.log2(wanted)), sampling.seed)

    def values_at(cases: dict[str, Floats]) -> Floats:
        answers = solve(problem.at(cases), [variable], cores())
        if not np.isfinite(answers[variable]).all():
            raise Gaps(xr.Dataset({name: (SAMPLE, values) for name, values in answers.items()}))
        return answers[variable].reshape(REPLICATES, -1)

    a, b = values_at(first), values_at(second)
    mean = (a.mean() + b.mean()) / 2
    variance = ((a - mean) ** 2 + (b - mean) ** 2).mean(axis=1) / 2
    if not variance.mean() > (3e-13 * mean) ** 2:
        return None
    squares = (np.append(a, b) - mean) ** 2 / variance.mean()
    if squares.sum() ** 2 / (squares**2).sum() < FEW_CASES:
        log.warning(
            "The variance of %s comes from a few rare cases, so its intervals cannot be trusted.", variable
        )
    changes = [values_at(first | {name: second[name]}) - a for name in axes]
    parts = {
        "first_order": np.array([((b - mean) * change).mean(axis=1) for change in changes]),
        "total": np.array([(change**2).mean(axis=1) / 2 for change in changes]),
    }
    indices = {name: part.mean(axis=1) / variance.mean() for name, part in parts.items()}
    for name, part in parts.items():
        misses = (part - indices[name][:, None] * variance) / variance.mean()
        reach = STUDENT * misses.std(axis=1, ddof=1) / np.sqrt(REPLICATES)
        indices |= {f"{name}_low": indices[name] - reach, f"{name}_high": indices[name] + reach}
    return indices


def _pairs(axes: dict[str, Floats], count: int, seed: int) -> list[dict[str, Floats]]:
    from scipy.stats import qmc

    sequences = (qmc.Sobol(2 * len(axes), rng=np.random.default_rng([seed, k])) for k in range(REPLICATES))
    shares = np.concatenate([sequence.random(count) for sequence in sequences]).T
    return [
        {
            name: axis[(share * axis.size).astype(int)]
            for (name, axis), share in zip(axes.items(), half, strict=True)
        }
        for half in (shares[::2], shares[1::2])
    ]
