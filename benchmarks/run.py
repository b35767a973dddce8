"""Run the benchmarks of docs/performance.md, each in its own process, and write their tables there.

Most scripts here print more detail when they are run by themselves.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import page
from measure import RECORD

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
PARTS = (
    "models.what_each_costs",
    "cubes.main",
    "solvers.against_rivals",
    "grids.against_find_root",
    "wider.against_linear_program",
    "supply.against_cvxpy",
    "members.against_cvxpy",
    "chance.against_cvxpy",
    "choosing.against_scipy",
    "stock.against_numpy_and_quantecon",
    "workshop.against_cvxpy",
    "sharing.main",
    "files.against_pandas",
    "startup.main",
    "scaling.main",
)


def measure(record):
    for part in PARTS:
        module = part.partition(".")[0]
        command = [sys.executable, "-c", f"import {module}; {part}()"]
        subprocess.run(command, check=True, cwd=HERE, env=os.environ | {RECORD: str(record)})
    return [*map(json.loads, record.read_text().splitlines())]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        records = measure(Path(scratch, "record"))
    texts = page.texts_of(records)
    for name in "README.md", "docs/performance.md":
        page.write_into(ROOT / name, texts)
    page.draw_chart(records, ROOT / "docs/images/speed.png")
