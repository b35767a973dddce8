import logging
import shutil
from typing import NamedTuple

import matplotlib
import pytest
from hypothesis import settings

import remanatlas as ra
from remanatlas.cli import main
from remanatlas.engine import choosing
from support import CHUNKS, SMALL

matplotlib.use("Agg")
logging.getLogger(
    "remanatlas_kernels.machine.stages"
).disabled = True  # It speaks only while the cache is cold.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def cube(tmp_path):
    ra.Sweep(**SMALL).to_zarr(tmp_path / "cube.zarr", chunks=CHUNKS)
    return tmp_path / "cube.zarr"


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found).new_page()


@pytest.fixture
def solved_points(monkeypatch):
    counts, real = [], choosing.evaluate

    def counting(*arguments, **options):
        answers = real(*arguments, **options)
        counts.append(answers["scenario"].size)
        return answers

    monkeypatch.setattr(choosing, "evaluate", counting)
    return counts
