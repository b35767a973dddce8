"""Draw the gallery's pictures by running its examples. The reports need Chromium on the PATH."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from playwright.sync_api import sync_playwright

import remanatlas as ra

GALLERY = Path(__file__).with_name("gallery.md")
IMAGES = GALLERY.with_name("images") / "gallery"
PYTHON = re.compile(r"```python\n(.*?)```", re.DOTALL)
TOP_OF_A_REPORT = dict(width=860, height=620)


def photograph_report(study: str, picture: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        report = Path(scratch, "report.html")
        ra.solve(study).report(report)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=TOP_OF_A_REPORT)
        page.goto(report.as_uri())
        page.screenshot(path=picture)


def main() -> None:
    names: dict[str, Any] = {}
    opening, *entries = GALLERY.read_text("utf-8").split("\n### ")
    exec(PYTHON.findall(opening)[0], names)
    for entry in entries:
        study = entry.partition("\n")[0]
        picture = IMAGES / f"{study}.png"
        if code := PYTHON.search(entry):
            exec(code[1], names)
            plt.savefig(picture, dpi=100)
            plt.close()
        else:
            photograph_report(study, picture)


if __name__ == "__main__":
    main()
