"""Whole processes, from start to exit."""

import os
import shlex
import shutil
import statistics
import tempfile
from functools import partial
from pathlib import Path

from measure import figure, in_time, race, report_pair, run_command, run_python, tabulate
from scaling import PLANE

COMMANDS = (
    "solve --p 10 --c 5 --N 30 --m 5 --D 20",
    "solve washing-machines-stock",
    "solve washing-machines-stock --report plan.html",
    "solve washing-machines-stock --opening-stock 20 --report plan.html",
    "solve washing-machines-stock --opening-stock 600 --report plan.html",
    "solve phone-refurbisher --report plan.html",
    "atlas",
    "atlas phones",
    "atlas life-cycle",
    "rules grading grading_value>0.05*profit",
)
ROUNDS = 3
SEASON = "12 + 6 * exp(-((period - 52 * floor(period / 52) - 30) / 8)**2)"
IMPORTS = "import numba, xarray, dask.array, zarr, matplotlib.figure, matplotlib.backends.backend_agg"
SENSITIVITY = "import sys, remanatlas as ra; ra.sensitivity(ra.open_atlas(sys.argv[1]))"


def commands(folder):
    """Each round imports the libraries, runs the command on an empty cache, and then runs it again."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    environment["MPLCONFIGDIR"] = str(folder / "matplotlib")
    run_python("-c", f"{IMPORTS}; import remanatlas.plots.atlas", env=environment)  # Lists the fonts.
    for command in COMMANDS:
        found = []
        for _ in range(ROUNDS):
            own = environment | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
            imports = run_python("-c", IMPORTS, env=own).seconds
            (first, _, cpu), (warm, peak, _) = (
                run_command(*command.split(), cwd=tempfile.mkdtemp(dir=folder), env=own) for _ in "12"
            )
            found.append((first, first / imports, warm, warm / imports, cpu / first, peak / 1e6))
        first, first_ratio, warm, warm_ratio, busy, peak = map(statistics.median, zip(*found, strict=True))
        cells = [f"{in_time(first)} ({figure(first_ratio)})", figure(busy)]
        cells.append(f"{in_time(warm)} ({figure(warm_ratio)})")
        row = [f"`{shlex.join(command.split())}`", *cells, f"{peak:.0f}"]
        tabulate("commands", ["Command", "First run", "Its busy cores", "Later runs", "Peak MB"], [row])


def memory_for_a_horizon(folder):
    print("\nA sweep with stock, of 200,000 periods in all")
    for periods in 20, 20, 200, 2000:  # The first run may compile.
        case = ["--p", 10, "--N", 30, "--m", 3, "--c", f"1:20:{19 * periods / 200_000}", "--periods", periods]
        case += ["--holding-cost", 0.5, "--demand", "normal", "--demand-mean", SEASON, "--demand-sd", 4]
        seconds, peak, _ = run_command("sweep", *case, "-o", "cube.zarr", cwd=tempfile.mkdtemp(dir=folder))
        print(f"  {f'{periods:,} periods':<38}{seconds:14.2f} s{peak / 1e6:10,.0f} MB", flush=True)


def passes_over_a_large_cube(cube):
    def sweep():
        run_command("sweep", *PLANE, "--m", "0.1:10:0.1", "-o", cube)

    def clear():
        shutil.rmtree(cube, ignore_errors=True)
        os.sync()

    swept = race({"sweep": sweep}, 5, between=clear)["sweep"]
    passes = {"`verify`": partial(run_command, "verify", cube)}
    passes["`sensitivity`"] = partial(run_python, "-c", SENSITIVITY, cube)
    for name, seconds in race(passes, 5, between=os.sync).items():
        report_pair(f"{name} of 1e8 points, as a process on all cores", seconds, "their `sweep`", swept)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        commands(Path(scratch))
        passes_over_a_large_cube(Path(scratch, "cube.zarr"))


if __name__ == "__main__":
    main()
    with tempfile.TemporaryDirectory() as scratch:
        memory_for_a_horizon(Path(scratch))
