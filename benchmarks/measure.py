"""Time contestants in turns, check that they agree, and report ratios."""

import json
import os
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np

RECORD = "REMANATLAS_BENCH_RECORD"  # Names a file to which each race and table is appended, for the docs.
SECONDS = {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}


class Usage(NamedTuple):
    """What a whole process took."""

    seconds: float
    peak_bytes: int
    cpu_seconds: float  # With those of its helpers.


def race(contestants, rounds, between=None):
    """The median seconds of each. Taking turns spreads the machine's noise over all alike.

    Unless there is something to do `between` runs, each follows an untimed run of its own, so that nobody
    pays for the state in which another left the allocator.
    """
    seconds = {name: [] for name in contestants}
    for _ in range(rounds + 1):
        for name, run in contestants.items():
            (between or run)()
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    return {name: float(np.median(times[1:])) for name, times in seconds.items()}


def agree(name, theirs, ours, rtol):
    for result, values in theirs.items():
        np.testing.assert_allclose(values, ours[result], rtol=rtol, atol=rtol, err_msg=f"{name}: {result}")


def report(title, times, unit):
    """Each time, and its ratio to the first."""
    ours = next(iter(times.values()))
    print(f"\n{title}")
    for name, value in times.items():
        ratio = f"{value / ours:12,.2f} x" if value is not ours else ""
        print(f"  {name:<38}{value:14,.{1 if unit == 'ns' else 3}f} {unit}{ratio}", flush=True)
    keep(dict(title=title, times=times, unit=unit))


def tabulate(table, headings, rows):
    """Print these rows of text, and add them to a table of the docs."""
    for row in rows:
        print(f"  {row[0]:<60}", *(f"{cell:>14}" for cell in row[1:]), flush=True)
    keep(dict(table=table, headings=headings, rows=rows))


def report_pair(work, seconds, beside, its_seconds):
    row = [work, in_time(seconds), beside, figure(seconds / its_seconds)]
    tabulate("pairs", ["Work", "Takes", "Against", "Times as long"], [row])


def keep(record):
    if RECORD in os.environ:
        with open(os.environ[RECORD], "a") as file:
            print(json.dumps(record), file=file)


def figure(value):
    """To two digits, which is all that a noisy machine can tell."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def in_time(seconds):
    unit = next((unit for unit, size in SECONDS.items() if seconds >= 0.995 * size), "ns")
    return f"{figure(seconds / SECONDS[unit])} {unit}"


def run_command(*arguments, **options):
    return run_python("-m", "remanatlas", *arguments, **options)


def run_python(*arguments, **options):
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(time.perf_counter() - start, peak, usage.ru_utime + usage.ru_stime)
