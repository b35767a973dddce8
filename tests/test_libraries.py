"""The libraries' private parts are taken away, as their next releases may do."""

import os
import sys

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import remanatlas as ra
from remanatlas.grid.sampling import Sampling
from support import CORE, contents, run_python

SOLVE = """
import remanatlas as ra
from remanatlas_kernels.machine import jit
plan = ra.solve(p=10, c=5, N=10, m=5, D=20, variables="profit")
print(plan.profit, jit._tuning is None)
"""
CHANGES_OF_NUMBA = {
    "a module is gone": "import sys; sys.modules['remanatlas_kernels.machine.tuning'] = None",
    "a class is gone": "import numba.core.codegen as part; kept = vars(part).pop('JITCodeLibrary')\n"
    "import remanatlas_kernels.machine.jit; part.JITCodeLibrary = kept",
    "an option is gone": "from remanatlas_kernels.machine import tuning; tuning.HELPER_OPTIONS['gone'] = 1",
    "a method is gone": "from remanatlas_kernels.machine import tuning\n"
    "tuning.Linked.compile_extra = lambda self, function: self.gone",
}


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES_OF_NUMBA)
def test_numba_compiles_and_caches_by_its_public_way(tmp_path, change):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": "1"}
    assert run_python(CHANGES_OF_NUMBA[change] + SOLVE, env=settings) == "28.125 True"
    cached = contents(tmp_path)
    assert run_python(CHANGES_OF_NUMBA[change] + SOLVE, env=settings).startswith("28.125")
    assert cached and contents(tmp_path) == cached


@pytest.mark.slow
def test_fields_of_records_without_numbas_template(tmp_path):
    change = """
import numba.extending, numba.core.typing.templates as part
kept = vars(part).pop("AttributeTemplate")
from remanatlas_kernels.machine import pointers
part.AttributeTemplate = kept
assert not pointers.HAS_TEMPLATE"""
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": "1"}
    assert run_python(change + SOLVE, env=settings).startswith("28.125")


@pytest.mark.parametrize("count", [1, 2, 3, 1000, 1024, 1025])
@pytest.mark.parametrize("left", [{}, dict(_shift=np.zeros(3, int), _sv=np.ones((3, 30), int))])
def test_samples_without_the_inside_of_sobols_engine(monkeypatch, count, left):
    class Sealed:
        def __init__(self, *arguments, **options):
            engine = real(*arguments, **options)
            vars(self).update(left, random=engine.random, fast_forward=engine.fast_forward)

    real = qmc.Sobol
    expected = (real(3, rng=7).random(2048)[:count] * 2**20).astype(int)
    monkeypatch.setattr(qmc, "Sobol", Sealed)
    sampling = Sampling(count, 7, ("a", "b", "c"))
    found = [sampling.places(name, 2**20, np.arange(count)) for name in sampling.names]
    assert np.array_equal(np.transpose(found), expected)


def test_a_histogram_whose_edges_are_hidden():
    class Renamed(stats.rv_histogram):
        def __getattribute__(self, name):
            if name == "_hbins" and "remanatlas" in sys._getframe(1).f_globals["__name__"]:
                raise AttributeError(name)
            return super().__getattribute__(name)

    data = [1, 1, 0, 2], [0, 5, 10, 15, 20]
    plan = ra.solve(**CORE, demand=Renamed(data))
    assert plan.to_xarray().demand.startswith("Renamed")
    assert plan.profit == pytest.approx(ra.solve(**CORE, demand=stats.rv_histogram(data)).profit, rel=1e-9)


def test_a_librarys_change_is_not_called_damage_to_a_cube(cli, monkeypatch):
    def gone(*arguments, **options):
        raise AttributeError("module 'scipy.stats' has no attribute 'this'")

    def fails(*arguments):
        raise RuntimeError("this codec is not built in")

    ra.Sweep(**CORE | dict(supply=[10, 30]), demand="weibull_min(2, scale=12)").to_zarr("cube")
    for name, change in ("remanatlas.spec.firms.tabulated", gone), ("numcodecs.blosc.decompress", fails):
        with monkeypatch.context() as patch:
            patch.setattr(name, change)
            done = cli("verify", "cube")
        assert (done.status, "within a library" in done.err, "damage" in done.err) == (1, True, False)
