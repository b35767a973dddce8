"""The audit of the paper's case judges alike with its compiled readings and with those of NumPy."""

import itertools

import numpy as np
import pytest

import remanatlas as ra
from remanatlas.engine.audit import one_period
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.spec.parsing import parse_problem
from remanatlas_kernels.names import HEADLINE

ROUND = dict(
    price=[0, 5, 10], reman_cost=[0, 5, 10, 40], supply=[0, 10, 30], effort_scale=[1, 5], low=[0, 10]
)


@pytest.mark.parametrize("width", [None, 0, 20])
@pytest.mark.parametrize("name, change", [("profit", 0), *itertools.product(HEADLINE, (-1, 1e-6, 1))])
def test_both_readings_give_the_same_gaps(width, name, change, monkeypatch):
    case = dict(zip(ROUND, np.transpose([*itertools.product(*ROUND.values())]), strict=True))
    low = case.pop("low")
    case |= dict(D=low) if width is None else dict(demand="uniform", a=low, b=low + width)
    stored = dict(ra.solve(**case, variables=HEADLINE))
    moved = stored[name] + float(change)
    stored[name] = moved.clip(0).astype(np.uint8) if name == "scenario" else moved
    model = ResolvedCase.of(parse_problem(case)).for_kernels()
    assert one_period._has_compiled_readings(*model, stored, "float64")
    compiled = one_period.kkt_residuals(*model, stored)
    monkeypatch.setattr(one_period, "_has_compiled_readings", lambda *_: False)
    np.testing.assert_allclose(compiled, one_period.kkt_residuals(*model, stored), rtol=1e-6, atol=1e-13)
    assert (compiled.max() > 1e-8) == (abs(change) == 1 or (change != 0 and name != "scenario"))
