"""Estimate Sobol indices by Saltelli's pick-and-freeze design, with randomised quasi-Monte Carlo.

A and B are independent sets of cases, and ABᵢ is A with parameter i taken from B. For a result f with mean μ
and variance V:

    first_order[i] = mean((f(B) − μ)·(f(ABᵢ) − f(A))) / V      (Saltelli's estimator)
    total[i]       = mean((f(ABᵢ) − f(A))²) / 2V               (Jansen's estimator)

The spread among independently scrambled Sobol sequences gives the confidence intervals.
docs/model/sensitivity.md describes it under "Sobol indices".
"""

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
    """Estimate each axis's Sobol indices, and the ends of their 95 % intervals; None if nothing varies.

    It solves about as many cases as the study has, and raises Gaps if the result lacks a value in any.
    """
    axes = Study(problem).axes
    fewest, most = (max(pairs / thinning(problem) ** 0.5, ENOUGH) for pairs in (FEWEST_PAIRS, MOST_PAIRS))
    wanted = np.clip(sampling.count / (REPLICATES * (len(axes) + 2)), fewest, most)
    cases_a, cases_b = _pairs(axes, 2 ** round(np.log2(wanted)), sampling.seed)

    def values_at(cases: dict[str, Floats]) -> Floats:
        answers = solve(problem.at(cases), [variable], cores())
        if not np.isfinite(answers[variable]).all():
            raise Gaps(xr.Dataset({name: (SAMPLE, values) for name, values in answers.items()}))
        return answers[variable].reshape(REPLICATES, -1)

    a, b = values_at(cases_a), values_at(cases_b)
    mean = (a.mean() + b.mean()) / 2
    variance = ((a - mean) ** 2 + (b - mean) ** 2).mean(axis=1) / 2
    # A standard deviation this small beside the mean is rounding error.
    if not variance.mean() > (3e-13 * mean) ** 2:
        return None
    squares = (np.append(a, b) - mean) ** 2 / variance.mean()
    # This is Kish's effective sample size, with each case weighted by its part in the variance.
    if squares.sum() ** 2 / (squares**2).sum() < FEW_CASES:
        log.warning(
            "The variance of %s comes from a few rare cases, so its intervals cannot be trusted.", variable
        )
    changes = [values_at(cases_a | {name: cases_b[name]}) - a for name in axes]
    partial_variances = {
        "first_order": np.array([((b - mean) * change).mean(axis=1) for change in changes]),
        "total": np.array([(change**2).mean(axis=1) / 2 for change in changes]),
    }
    indices = {name: part.mean(axis=1) / variance.mean() for name, part in partial_variances.items()}
    for name, part in partial_variances.items():
        # An index is a ratio of two means, so its standard error comes from the delta method.
        residuals = (part - indices[name][:, None] * variance) / variance.mean()
        half_width = STUDENT * residuals.std(axis=1, ddof=1) / np.sqrt(REPLICATES)
        indices |= {f"{name}_low": indices[name] - half_width, f"{name}_high": indices[name] + half_width}
    return indices


def _pairs(axes: dict[str, Floats], count: int, seed: int) -> list[dict[str, Floats]]:
    """The two sets of cases A and B, each with `count` values of every axis for each replicate in turn."""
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
