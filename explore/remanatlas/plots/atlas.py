"""The atlas: the folder of a cube's pictures, and the page that shows them."""

import hashlib
import json
import logging
import re
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.threaded
import numpy as np
import xarray as xr
from PIL import Image

from remanatlas_kernels.machine.crew import Crew

from ..errors import InputError
from ..files.outputs import replacing
from ..grid.study import Study
from ..model.numeric import percent
from ..model.vocabulary import FAMILIES
from ..store.blocks import as_dataset
from ..store.cube import Cube
from ..store.folders import folder_at
from ..version import __version__
from .findings import Findings
from .keys import Key
from .pictures import MAPPED, MAPPED_IF_BROUGHT, MAPPED_IF_SHARED, MAPPED_WITH_STOCK, Picture, View, pictures
from .style import DPI, new_figure, png_writer, render

log = logging.getLogger(__name__)

CUBE, PAGE, PICTURES = "cube.zarr", "index.html", "maps"
MARK = '<meta name="generator" content="remanatlas'
SMALL_CUBE = 20_000_000
APART = ("multiples", "profiles")  # These share no work with the others, so the crew may draw them.


def draw_atlas(study: Study, view: View, folder: Path, crew: Crew | None = None) -> None:
    """From the folder's cube. The crew's program is `draw_job`."""
    stamp = hashlib.sha256(json.dumps([__version__, study.attributes, asdict(view)]).encode()).hexdigest()
    if _is_current(folder, stamp):
        log.info("%s is up to date.", folder / PAGE)
        return
    log.info("Drawing the atlas.")
    forget_page(folder)
    # A small cube's passes run beside the drawing, and more threads would only fight over the GIL.
    with dask.config.set(scheduler=dask.get if study.size <= SMALL_CUBE else dask.threaded.get):
        cube = _cube_in(folder)
        findings = Findings(cube, view)
        drawn, counts = _draw_all(findings, study, folder, crew)
        rules = [*findings.rule_tables()]
    sections: dict[str, list[tuple[list[str], str, bool]]] = {}
    for picture in drawn:
        with Image.open(folder / (sources := [*_sources(picture)])[0]) as image:
            sections.setdefault(picture.section, []).append((sources, picture.caption, image.width > 8 * DPI))
    key = Key.of(cube)
    page = render(
        "atlas.html",
        title=study.title or "Strategy atlas",
        stamp=stamp,
        version=__version__,
        points=f"{study.size:,}",
        parameters=[
            (
                name,
                study.problem.entry(name) if name in study.problem.keys and name not in FAMILIES else None,
                words,
                name in study.axes,
            )
            for name, words in (study.describe() | study.describe_members()).items()
        ],
        scenarios=[
            (
                number,
                meaning,
                key.colours[number],
                f"{counts[number]:,}",
                percent(counts[number] / study.size),
            )
            for number, meaning in key.meanings.items()
            if counts[number] or 1 <= number <= 8
        ],
        sections=sections,
        rules=rules,
        is_sampled=bool(study.sampling),
    )
    with replacing(folder / PAGE) as scratch:  # Last, so that a page always has its pictures.
        scratch.write_text(page, encoding="utf-8")


def _draw_all(findings: Findings, study: Study, folder: Path, crew: Crew | None) -> tuple[list[Picture], Any]:
    """Returns the pictures, and how many points have each scenario."""
    cube, view = findings.cube, findings.view.completed(findings.ranking())
    wanted = [*pictures(cube, view, study.problem)]
    jobs = {json.dumps([str(folder.resolve()), asdict(view), x.name]): x for x in wanted if x.name in APART}
    if crew:
        crew.offer([*jobs])
    with ThreadPoolExecutor(2) as beside:
        # The passes over a small cube run while Matplotlib draws. Over a large one they would outlast Ctrl-C.
        tasks: list[Any] = [partial(list, findings.pictures()), partial(_count_scenarios, cube)]
        found, count = (beside.submit(task).result if study.size <= SMALL_CUBE else task for task in tasks)
        written = [file for x in wanted if x.name not in APART for file in _draw(x, folder, beside)]
        wanted += (overall := found())
        written += [file for x in overall for file in _draw(x, folder, beside)]
        for picture in map(jobs.__getitem__, crew.take_back([*jobs]) if crew else jobs):
            if not all((folder / source).exists() for source in _sources(picture)):
                written += _draw(picture, folder, beside)
    for file in written:
        file.result()
    return wanted, np.asarray(count())


def draw_job(job: str) -> None:
    if not job:
        new_figure(1, 1).text(0, 0, "$x$").get_window_extent()  # Loads the fonts and the parser of formulas.
        return
    folder, view, name = json.loads(job)
    with dask.config.set(scheduler=dask.get), ThreadPoolExecutor(1) as beside:
        problem = Study.from_attributes((cube := _cube_in(Path(folder))).attrs).problem
        _draw(next(x for x in pictures(cube, View(**view), problem) if x.name == name), Path(folder), beside)


def _cube_in(folder: Path) -> xr.Dataset:
    return as_dataset(Cube.open(folder_at(folder / CUBE)))


def _sources(picture: Picture) -> dict[str, Any]:
    figures = {"": picture.figure, "-narrow": picture.narrow}
    return {f"{PICTURES}/{picture.name}{end}.png": figure for end, figure in figures.items() if figure}


def _draw(picture: Picture, folder: Path, beside: Executor) -> list[Future[None]]:
    return [beside.submit(png_writer(figure()), folder / name) for name, figure in _sources(picture).items()]


def check_folder(folder: Path) -> None:
    if re.match(r"\w\w+:/", folder.as_posix()):
        raise InputError("An atlas goes to a local folder. For a cube at a URL, use remanatlas sweep.")
    is_ours = (folder / CUBE).is_dir() and (not (folder / PAGE).exists() or MARK in _page(folder))
    if folder.exists() and not is_ours and (folder.is_file() or any(folder.iterdir())):
        raise InputError(
            f"{folder} exists and is not an atlas, so it is never replaced. Choose another with -o."
        )


def _page(folder: Path) -> str:
    return (folder / PAGE).read_text(encoding="utf-8", errors="replace") if (folder / PAGE).is_file() else ""


def forget_page(folder: Path) -> None:
    """Remove the page and the pictures that an atlas draws, and nothing else."""
    names = ["strategy", "multiples", "profiles", "sensitivity", "shares", *MAPPED, *MAPPED_IF_BROUGHT]
    names += [*MAPPED_WITH_STOCK, *MAPPED_IF_SHARED, "total_profit"]
    names += re.findall(rf'"{PICTURES}/([\w-]+)\.png"', _page(folder))
    for path in folder / PAGE, *(folder / PICTURES / f"{name}.png" for name in names):
        path.unlink(missing_ok=True)


def _is_current(folder: Path, stamp: str) -> bool:
    page = _page(folder)
    return stamp in page and all(
        (folder / source).exists() for source in re.findall(r' src(?:set)?="([^"]+)"', page)
    )


def _count_scenarios(cube: xr.Dataset) -> Any:
    blocks = cube["scenario"].data.to_delayed().ravel()
    return sum(dask.compute(*(dask.delayed(np.bincount)(block.ravel(), minlength=256) for block in blocks)))
