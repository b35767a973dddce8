"""Whole processes, from start to exit."""

import os
import statistics
import tempfile
from pathlib import Path

from measure import run_command

CASE = ["solve", "--p", 10, "--c", 5, "--N", 30, "--m", 5]
GENERAL = [*CASE, "--demand", "normal", "--demand-mean", 10, "--demand-sd", 4]
GENERAL += ["--quality", "beta", "--quality-alpha", 2, "--quality-beta", 5]


def main(folder):
    fresh = {"NUMBA_CACHE_DIR": str(folder / "numba"), "MPLCONFIGDIR": str(folder / "matplotlib")}
    environment = {
        name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"
    } | fresh
    print("\nWhole process")
    for name, arguments, runs in (
        ("atlas, first use", ["atlas"], 1),
        ("atlas, warm", ["atlas"], 3),
        ("--help", ["--help"], 5),
        ("solve, warm", [*CASE, "--D", 20], 5),
        ("general solve, first use", GENERAL, 1),
    ):
        found = [
            run_command(*arguments, cwd=tempfile.mkdtemp(dir=folder), env=environment) for _ in range(runs)
        ]
        seconds, peak = map(statistics.median, zip(*found, strict=True))
        print(f"  {name:<38}{seconds:14.2f} s{peak / 1e6:10,.0f} MB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
