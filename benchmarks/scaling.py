"""Sweeps of up to 1e9 points or 1e8 samples, as whole processes. The cubes go to TMPDIR and are removed."""

import os
import shutil
import tempfile
from pathlib import Path

from measure import run_command

PLANE = ["--p", 10, "--c", "0.02:20:0.02", "--N", "0.1:100:0.1", "--demand", "uniform", "--a", 0, "--b", 20]
RAW_BYTES = 25  # A point, before compression.


def main(cube):
    print(f"\nScaling\n  {'points':>14} workers  seconds  million/s  bytes/point  peak MB")
    run_command("sweep", *PLANE, "--m", 1, "-o", cube)  # Compiles, if need be.
    for planes in (10, 100, 1000):
        points = planes * 10**6
        for workers in (1, 2):
            shutil.rmtree(cube, ignore_errors=True)
            os.sync()
            if shutil.disk_usage(cube.parent).free < 1.2 * RAW_BYTES * points:
                print(f"  {points:14,} skipped: needs {1.2 * RAW_BYTES * points / 1e9:.0f} GB free")
                break
            scales = f"{10 / planes}:10:{10 / planes}"
            seconds, peak = run_command("sweep", *PLANE, "--m", scales, "--workers", workers, "-o", cube)
            size = sum(path.stat().st_size for path in cube.rglob("*") if path.is_file())
            figures = f"{seconds:8.1f} {points / seconds / 1e6:10.1f} {size / points:12.1f} {peak / 1e6:8.0f}"
            print(f"  {points:14,} {workers:7} {figures}", flush=True)


def sampled(cube):
    print(f"\nEleven sampled axes\n  {'samples':>14}  seconds  bytes/sample  peak MB")
    run_command("sweep", "grading", "--samples", 1000, "-o", cube, "--overwrite")  # Compiles, if need be.
    for samples in (10**6, 10**7, 10**8):
        shutil.rmtree(cube, ignore_errors=True)
        os.sync()
        seconds, peak = run_command("sweep", "grading", "--samples", samples, "-o", cube)
        size = sum(path.stat().st_size for path in cube.rglob("*") if path.is_file())
        print(f"  {samples:14,} {seconds:8.1f} {size / samples:13.1f} {peak / 1e6:8.0f}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch, "cube.zarr"))
        sampled(Path(scratch, "cube.zarr"))
