"""The kernels' machine code, and their cache."""

import json
import os
import platform
import re
import shutil
import time
from pathlib import Path

import numba
import pytest

import remanatlas_kernels
from remanatlas_kernels.clearing import paper
from remanatlas_kernels.clearing.quick import staircases
from remanatlas_kernels.machine import jit, tuning
from remanatlas_kernels.machine.helper_pool import HelperPool
from remanatlas_kernels.machine.stages import signature_of
from remanatlas_kernels.workshop import supply
from support import run_python

pytestmark = pytest.mark.slow


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize(
    ("solver", "divisions"),
    [
        (paper.fixed_headline, 3),
        (paper.uniform_headline, 6),
        (supply.read_supply, 1),
        (staircases.meet_quality, 2),
    ],
)
def test_hot_loops_are_vector_code(solver, divisions):
    assembly = numba.cfunc(signature_of(solver), **tuning.STAGE_OPTIONS, **jit.OPTIONS)(
        solver
    )._library.get_asm_str()
    assert (
        assembly.count("divpd") >= divisions
    )  # A scalar loop would lack its share of those in the formulas.
    assert not re.search(r"\b(cbrt|pow|exp|log)\b", assembly)


def test_cache_is_used_but_never_stale(tmp_path):
    copy = tmp_path / "remanatlas_kernels"
    shutil.copytree(
        Path(remanatlas_kernels.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    code = """
import ctypes, numpy
from remanatlas_kernels.machine.lanes import allocate
from remanatlas_kernels.machine.stages import stage
from remanatlas_kernels.workshop.quality import Grading, uniform
grade, cutoff, grading = stage(uniform.grade), numpy.array([0.5]), allocate(Grading)
ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 5)(grade.address)(0, cutoff.ctypes.data, 0, grading.ctypes.data, 1)
print(int(grade.was_cached), grading["share"][0, 0])
"""
    options = dict(cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    assert [run_python(code, **options) for _ in range(2)] == ["0 0.5", "1 0.5"]
    callee = copy / "special" / "elementary.py"
    callee.write_text(callee.read_text("utf-8").replace("x if x < high else high", "high"), "utf-8")
    assert run_python(code, **options) == "0 1.0"


def test_papers_case_never_loads_the_general_solver():
    code = """
import sys, remanatlas
case = dict(p=10, c=5, N=30, m=5, D=20, base_cost=0)
remanatlas.solve(**case, variables="all,grading_value")
heavy = "remanatlas_kernels.clearing.market", "xarray", "pandas", "dask"
print([name for name in heavy if name in sys.modules])
"""
    assert run_python(code) == "[]"


def test_verify_loads_no_library_for_analysis():
    code = "import sys, remanatlas.store.verify; print({'xarray', 'dask.array'} & {*sys.modules})"
    assert run_python(code) == "set()"


SOLVE = "import remanatlas; print(remanatlas.solve(p=10, c=5, N=10, m=5, D=20, variables='profit').profit)"


def test_an_empty_cache_file_is_made_again_and_each_cpu_has_its_own(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for pattern in ("none", "*.nbc", "*.nbi"):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(b"")
        assert run_python(SOLVE, env=environment) == "28.125"
        assert all(path.stat().st_size for path in tmp_path.rglob("*.nb?"))
    own = set(tmp_path.rglob("*.nbi"))
    run_python(SOLVE, env=environment | {"NUMBA_CPU_NAME": "generic"})
    assert len(set(tmp_path.rglob("*.nbi"))) == 2 * len(own)


def test_disabling_the_jit_leaves_the_kernels_working(tmp_path):
    code = SOLVE.replace("D=20", "demand='poisson', demand_mean=1000")
    found = run_python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)})
    assert float(found) == pytest.approx(28.125)


NORMAL = """
import sys
from remanatlas.cli import main
from remanatlas_kernels.machine import stages
stages.PATIENCE, sys.stderr = 0.01, sys.stdout
main("solve --p 10 --c 5 --N 30 --m 5 --demand normal --demand-mean 10 --demand-sd 4 --json".split())
"""


def without_progress(printed):
    return [line for line in printed.splitlines() if not line.endswith((" left.", " so far."))]


def test_a_command_says_that_it_compiles_and_gets_the_same_bits_with_help(tmp_path):
    def run(cores):
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / cores), "NUMBA_NUM_THREADS": cores}
        return without_progress(run_python(NORMAL, env=os.environ | settings))

    (notice, alone), helped, warm = run("1"), run("3"), run("3")
    assert "Compiling" in notice and "Later runs" in notice
    assert (helped, warm) == ([notice, alone], [alone])


def test_without_any_folder_for_a_cache(tmp_path):
    copy, blocked = tmp_path / "remanatlas_kernels", tmp_path / "a file"
    shutil.copytree(
        Path(remanatlas_kernels.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    for path in blocked, *(module.with_name("__pycache__") for module in copy.rglob("__init__.py")):
        path.touch()
    folders = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME", "LOCALAPPDATA"], str(blocked))
    code = NORMAL.replace("--demand normal --demand-mean 10 --demand-sd 4", "--D 9")
    notice, plan = without_progress(run_python(code, cwd=tmp_path, env=os.environ | folders))
    assert "set NUMBA_CACHE_DIR" in notice and json.loads(plan)["offered"] == 9


@pytest.mark.parametrize("ending", ["pass", "1 / 0", "os._exit(1)"])
def test_a_worker_does_its_job_or_fails_and_nobody_waits_for_ever(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "chores.py").write_text(f"import os\ndef touch(job):\n open(job, 'w').close(); {ending}")
    pool, jobs = HelperPool("chores", "touch"), [str(tmp_path / name) for name in ("first", "second")]
    pool.offer(jobs)
    while not os.path.exists(jobs[0]) and pool.workers:
        time.sleep(0.01)
    assert sorted(pool.take_back(jobs)) == jobs and os.path.exists(jobs[0]) and not pool.waiting


def test_one_bad_case_is_refused_before_anything_is_compiled():
    code = """
import sys, remanatlas
try:
    remanatlas.solve(p=10, c=5, N=30, m=5, demand="uniform", a=0, b=20, holding_cost=0)
except ValueError as error:
    print("no steady state" in str(error), "numba" in sys.modules)
"""
    assert run_python(code) == "True False"
