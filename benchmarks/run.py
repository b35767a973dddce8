"""Run every benchmark but the scaling one, each in its own process. An argument names a chart to save."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from measure import RECORD

SCRIPTS = (
    ["solvers.py"],
    ["solvers.py", "--all-cores"],
    ["grids.py"],
    ["wider.py"],
    ["stock.py"],
    ["choosing.py"],
    ["members.py"],
    ["workshop.py"],
    ["supply.py"],
    ["chance.py"],
    ["forecasts.py"],
    ["advice.py"],
    ["sampling.py"],
    ["cubes.py"],
    ["files.py"],
    ["startup.py"],
)


def draw_chart(records, path):
    rows = [
        (f"{record['title']}: {name}", time / record["times"]["remanatlas"])
        for record in records
        for name, time in record["times"].items()
        if "remanatlas" in record["times"] and not name.startswith(("remanatlas", "only"))
    ]
    labels, ratios = zip(*reversed(rows), strict=True)
    ax = Figure(figsize=(9, 0.28 * len(rows) + 0.8), layout="constrained").add_subplot(xscale="log")
    bars = ax.barh(labels, [ratio - 1 for ratio in ratios], left=1, color="#44AA99")
    ax.bar_label(bars, [f"{ratio:,.{0 if ratio > 100 else 1}f} ×" for ratio in ratios], padding=3)
    ax.set(xlim=(min(ratios) / 30, 30 * max(ratios)), xlabel="How many times faster remanatlas is")
    ax.spines[["top", "right"]].set_visible(False)
    ax.figure.savefig(path, dpi=110)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record = Path(scratch, "record")
        for script, *arguments in SCRIPTS:
            command = [sys.executable, Path(__file__).with_name(script), *arguments]
            subprocess.run(command, check=True, env=os.environ | {RECORD: str(record)})
        if sys.argv[1:]:
            draw_chart(map(json.loads, record.read_text().splitlines()), sys.argv[1])
