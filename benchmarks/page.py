"""Write the tables of one run into the docs, between their marks, so that no figure is typed."""

import datetime
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

from measure import SECONDS, figure, in_time

LIBRARIES = ("numba", "numpy", "scipy", "xarray", "jax", "cvxpy")
SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NPY_DISABLE_CPU_FEATURES", "XLA_FLAGS")
MARKED = re.compile(r"(<!-- make bench: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
# The races that the README repeats, each with one rival.
HEADLINES = {
    "The paper's 14.5 million points to a cube, on two cores": "NumPy with xarray",
    "A point of the paper's case": "NumPy",
    "A scattered point with normal demand": "SciPy's find_root, for the quantity alone",
    "A point of a grid with normal demand and Beta wear": "SciPy's find_root",
}


def cpu():
    """Its name, and its family and model where the system tells them. A cloud's name alone says little."""
    info = Path("/proc/cpuinfo")
    facts = dict(re.findall(r"^(.+?)\s*: (.*)$", info.read_text() if info.exists() else "", re.MULTILINE))
    name = facts.get("model name") or platform.processor() or platform.machine()
    if "cpu family" in facts:
        name += f" (family {facts['cpu family']}, model {facts['model']})"
    return f"{name}, with {os.cpu_count()} logical cores"


def method():
    versions = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    text = f"Measured on {datetime.date.today()}, on this CPU: {cpu()}.\n"
    text += f"It ran {platform.system()}, Python {platform.python_version()}, {versions}.\n"
    if settings := [f'{name}="{os.environ[name]}"' for name in SETTINGS if name in os.environ]:
        text += "These settings chose the instruction set for everybody:\n\n"
        text += f"```sh\nexport {' '.join(settings)}\n```\n"
    return text


def as_markdown(headings, rows):
    lines = [f"| {' | '.join(row)} |\n" for row in (headings, *rows)]
    return "".join([lines[0], "|---" * len(headings) + "|\n", *lines[1:]])


def races_in(records):
    """For each race with a rival: our seconds, and how many times as long each of the others takes."""
    races = {}
    for record in records:
        times = record.get("times", {})
        if "remanatlas" in times:
            ours = times["remanatlas"]
            others = {name: x / ours for name, x in times.items() if not name.startswith("remanatlas")}
            races[record["title"]] = ours * SECONDS[record["unit"]], others
    return races


def texts_of(records):
    """The text for each mark."""
    tables = {}
    for record in records:
        if "table" in record:
            tables.setdefault(record["table"], (record["headings"], []))[1].extend(record["rows"])
    races = races_in(records)
    rivals = [
        [title, in_time(seconds), "; ".join(f"{name}: {figure(ratio)}" for name, ratio in others.items())]
        for title, (seconds, others) in races.items()
    ]
    tables["rivals"] = ["Problem", "remanatlas", "How many times as long the others take"], rivals
    headlines = [
        [title, in_time(races[title][0]), f"{figure(races[title][1][rival])} × faster than {rival}"]
        for title, rival in HEADLINES.items()
    ]
    tables["headlines"] = ["Task", "Time", "Against"], headlines
    texts = {name: as_markdown(*table) for name, table in tables.items()}
    texts["headlines"] = f"Medians on this CPU: {cpu()}.\n\n{texts['headlines']}"
    return texts | {"method": method()}


def write_into(path, texts):
    filled = MARKED.sub(lambda mark: f"{mark[1]}\n{texts[mark[2]]}\n{mark[3]}", path.read_text("utf-8"))
    path.write_text(filled, "utf-8")


def draw_chart(records, path):
    rows = [
        (f"{title}: {name}", ratio)
        for title, (_, others) in races_in(records).items()
        for name, ratio in others.items()
        if not name.startswith("only")
    ]
    labels, ratios = zip(*reversed(rows), strict=True)
    ax = Figure(figsize=(11, 0.28 * len(rows) + 0.8), layout="constrained").add_subplot(xscale="log")
    bars = ax.barh(labels, [ratio - 1 for ratio in ratios], left=1, color="#44AA99")
    ax.bar_label(bars, [f"{figure(ratio)} ×" for ratio in ratios], padding=3)
    ax.set(xlim=(min(ratios) / 30, 30 * max(ratios)), xlabel="How many times faster remanatlas is")
    ax.spines[["top", "right"]].set_visible(False)
    ax.figure.savefig(path, dpi=110)
