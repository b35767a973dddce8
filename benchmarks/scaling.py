"""Sweeps of up to 1e9 points or 1e7 samples, as whole processes. The cubes go to TMPDIR and are removed."""

import os
import shutil
import statistics
import tempfile
from pathlib import Path

from measure import figure, in_time, run_command, tabulate

PLANE = ["--p", 10, "--c", "0.02:20:0.02", "--N", "0.1:100:0.1", "--demand", "uniform", "--a", 0, "--b", 20]
RAW_BYTES = 25  # A point, before compression.


def sweep(cube, study, points, arguments):
    """The medians of three runs. A study that would not fit on the disk is marked as skipped."""
    runs = []
    cells = ["skipped for lack of disk", "", ""]
    for _ in range(3):
        shutil.rmtree(cube, ignore_errors=True)
        os.sync()
        if shutil.disk_usage(cube.parent).free < 1.2 * RAW_BYTES * points:
            break
        runs.append(run_command("sweep", *arguments, "-o", cube))
    else:
        seconds, peak, _ = map(statistics.median, zip(*runs, strict=True))
        size = sum(path.stat().st_size for path in cube.rglob("*") if path.is_file())
        cells = [in_time(seconds), f"{peak / 1e6:.0f}", figure(size / points)]
    tabulate("scaling", ["Study", "Time", "Peak MB", "Bytes a point on disk"], [[study, *cells]])


def main():
    with tempfile.TemporaryDirectory() as scratch:
        cube = Path(scratch, "cube.zarr")
        run_command("sweep", *PLANE, "--m", 1, "-o", cube)  # Compiles, if need be.
        run_command("sweep", "grading", "--samples", 1000, "-o", cube, "--overwrite")
        for power in 7, 8, 9:
            step = 10 ** (7 - power)
            sweep(cube, f"a grid of 1e{power} points", 10**power, [*PLANE, "--m", f"{step}:10:{step}"])
        for power in 6, 7:
            sweep(cube, f"1e{power} samples of eleven axes", 10**power, ["grading", "--samples", 10**power])


if __name__ == "__main__":
    main()
