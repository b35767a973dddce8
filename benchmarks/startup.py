"""Whole processes, from start to exit."""

import os
import shutil
import statistics
import tempfile
from functools import partial
from pathlib import Path

from measure import race, report, run_command, run_python
from scaling import PLANE

CASE = "solve --p 10 --c 5 --N 30 --m 5"
COMMANDS = {
    "--help": "--help",
    "solve, the paper's case": f"{CASE} --D 20",
    "solve, normal demand": f"{CASE} --demand normal --demand-mean 10 --demand-sd 4",
    "solve with stock": "solve washing-machines-stock",
    "solve with sites": "solve network --reman-cost 5 --define freight=1",
    "solve with products, hours and stock": "solve three-products",
    "a report": "solve washing-machines-today --report plan.html",
    "a report with interval and backtest": "solve phone-refurbisher --report plan.html",
    "atlas": "atlas",
    "atlas phones": "atlas phones",
    "atlas life-cycle": "atlas life-cycle",
    "atlas grading": "atlas grading",
    "rules for a million samples": "rules grading grading_value>0.05*profit",
}
ROUNDS, SECONDS_EACH = 5, 25  # Slow commands get fewer rounds.
SEASON = "12 + 6 * exp(-((period - 52 * floor(period / 52) - 30) / 8)**2)"
IMPORTS = "import numba, xarray, dask.array, zarr, matplotlib.figure, matplotlib.backends.backend_agg"
SENSITIVITY = "import sys, remanatlas as ra; ra.sensitivity(ra.open_atlas(sys.argv[1]))"


def commands(folder):
    """Each round imports the libraries, runs the command on an empty cache, and then runs it again."""
    print(f"\n{'Whole process':<40}  first: s, x imports   warm: s, x imports   peak MB   imports, s")
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    environment["MPLCONFIGDIR"] = str(folder / "matplotlib")
    run_python("-c", f"{IMPORTS}; import remanatlas.plots.atlas", env=environment)  # Lists the fonts.
    for name, command in COMMANDS.items():
        found = []
        while len(found) < ROUNDS and sum(first for first, *_ in found) < SECONDS_EACH:
            own = environment | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
            imports = run_python("-c", IMPORTS, env=own)[0]
            (first, _), (warm, peak) = (
                run_command(*command.split(), cwd=tempfile.mkdtemp(dir=folder), env=own) for _ in "12"
            )
            found.append((first, first / imports, warm, warm / imports, peak / 1e6, imports))
        medians = map(statistics.median, zip(*found, strict=True))
        print(
            f"  {name:<38}", "{:10.1f}{:10.1f}{:11.2f}{:10.2f}{:10.0f}{:13.1f}".format(*medians), flush=True
        )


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
        memory_for_a_horizon(Path(scratch))
        passes_over_a_large_cube(Path(scratch, "cube.zarr"))
