"""Whole processes, from start to exit."""

import os
import shutil
import statistics
import tempfile
from functools import partial
from pathlib import Path

from measure import race, report, run_command, run_python
from scaling import PLANE

CASE = ["solve", "--p", 10, "--c", 5, "--N", 30, "--m", 5]
GENERAL = [*CASE, "--demand", "normal", "--demand-mean", 10, "--demand-sd", 4]
GENERAL += ["--quality", "beta", "--quality-alpha", 2, "--quality-beta", 5]
GRID = ["sweep", *GENERAL[1:3], "--c", "1:20:0.05", "--N", "5:100:0.05", *GENERAL[7:], "-o", "cube.zarr"]
SEASON = "12 + 6 * exp(-((period - 52 * floor(period / 52) - 30) / 8)**2)"
IMPORTS = "import numba, xarray, dask.array, zarr, matplotlib.backends.backend_agg"
SENSITIVITY = "import sys, remanatlas as ra; ra.sensitivity(ra.open_atlas(sys.argv[1]))"


def commands(folder):
    print("\nWhole process")
    for name, arguments, cache, runs in (
        ("atlas, first use", ["atlas"], "paper", 1),
        ("atlas, warm", ["atlas"], "paper", 3),
        ("--help", ["--help"], "paper", 5),
        ("solve, warm", [*CASE, "--D", 20], "paper", 5),
        ("general solve, first use", GENERAL, "solve", 1),
        ("general sweep, first use", GRID, "sweep", 1),
    ):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        environment |= {"NUMBA_CACHE_DIR": str(folder / cache), "MPLCONFIGDIR": str(folder / "matplotlib")}
        found = [
            run_command(*arguments, cwd=tempfile.mkdtemp(dir=folder), env=environment) for _ in range(runs)
        ]
        seconds, peak = map(statistics.median, zip(*found, strict=True))
        print(f"  {name:<38}{seconds:14.2f} s{peak / 1e6:10,.0f} MB", flush=True)


def atlas_against_imports(folder):
    contestants = {"only importing": partial(run_python, "-c", IMPORTS)}
    for name in "atlas", "atlas life-cycle":
        contestants[name] = partial(run_command, *name.split(), "-o", folder / "atlas")
    clear = partial(shutil.rmtree, folder / "atlas", ignore_errors=True)
    report("A warm atlas", race(contestants, 5, between=clear), "s")


def memory_for_a_horizon(folder):
    print("\nA sweep with stock, of 200,000 periods in all")
    for periods in 20, 20, 200, 2000:  # The first run may compile.
        case = ["--p", 10, "--N", 30, "--m", 3, "--c", f"1:20:{19 * periods / 200_000}", "--periods", periods]
        case += ["--holding-cost", 0.5, "--demand", "normal", "--demand-mean", SEASON, "--demand-sd", 4]
        seconds, peak = run_command("sweep", *case, "-o", "cube.zarr", cwd=tempfile.mkdtemp(dir=folder))
        print(f"  {f'{periods:,} periods':<38}{seconds:14.2f} s{peak / 1e6:10,.0f} MB", flush=True)


def passes_over_a_large_cube(cube):
    def sweep():
        run_command("sweep", *PLANE, "--m", "0.1:10:0.1", "-o", cube)

    times = race({"sweep": sweep}, 3, between=lambda: (shutil.rmtree(cube, ignore_errors=True), os.sync()))
    passes = {"verify": partial(run_command, "verify", cube)}
    passes["sensitivity"] = partial(run_python, "-c", SENSITIVITY, cube)
    report("A cube of 1e8 points", times | race(passes, 3, between=os.sync), "s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        commands(Path(scratch))
        atlas_against_imports(Path(scratch))
        memory_for_a_horizon(Path(scratch))
        passes_over_a_large_cube(Path(scratch, "cube.zarr"))
