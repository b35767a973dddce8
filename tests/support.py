"""Cases and helpers that several test files use."""

import subprocess
import sys

import numpy as np

from remanatlas.schema.families import FAMILIES
from remanatlas.schema.results import RESULTS

OF_ANY_MODEL = [name for name, result in RESULTS.items() if not result.needs]
OF_FORMAT_3 = [name for name, result in RESULTS.items() if result.since <= 3]
CURVES = [name for name in FAMILIES["acquisition"] if name != "fixed"]  # Those that have an effort scale.
CORE = dict(price=10, reman_cost=5, supply=30, effort_scale=5)
BASE = CORE | dict(demand="uniform", demand_low=0, demand_high=20)
FIXED = dict(price=10, reman_cost=5, supply=30, effort_scale=5, demand_size=20)
GENERAL = CORE | dict(demand="normal", demand_mean=10, demand_sd=4, base_cost=1, scrap_value=-0.5)
GENERAL |= dict(quality="beta", quality_alpha=2, quality_beta=3, acquisition="sqrt", effort_scale=1)
OUTLETS = dict(reuse_price=8, reuse_cost=30, refurbish_price=4, refurbish_cost=4)
SMALL = BASE | dict(reman_cost="1:20:1", supply="5:100:5", effort_scale=[1, 2, 5])
CHUNKS = dict(reman_cost=7, supply=10, effort_scale=1)  # 18 blocks, and part-filled ones at an edge.
COMMAND = [sys.executable, "-m", "remanatlas"]


def flags(parameters):
    words = {key: ",".join(map(str, v)) if isinstance(v, list) else str(v) for key, v in parameters.items()}
    return [part for key, word in words.items() for part in (f"--{key.replace('_', '-')}", word)]


def log_uniform(random, low, high, size):
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def cube_files(folder):
    return {key: data for key, data in contents(folder).items() if key != "scenario/.lock"}


def run_python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
