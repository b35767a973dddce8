"""The atlas: the folder of a cube's pictures, and the page that shows them."""

import hashlib
import json
import logging
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache, partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr
from PIL import Image

from remanatlas_kernels.machine.helper_pool import HelperPool
from remanatlas_kernels.machine.jobs import Job, within_this_job

from ...errors import InputError
from ...files.outputs import is_litter, replacing
from ...grid.study import Study
from ...narrative.cubes import what_a_cube_holds
from ...narrative.doubts import doubts_about_a_cube
from ...narrative.features.variants import about_variants
from ...schema.families import FAMILIES
from ...schema.numeric import percent
from ...store.blocks import as_dataset
from ...store.cube import Cube
from ...store.folders import folder_at
from ...store.schedulers import counting_tasks
from ...version import __version__
from ..explorer.packing import packed_page
from ..keys import Key
from ..style import new_figure, png_writer, render
from ..view import View
from .findings import Findings
from .pictures import Picture, pictures

log = logging.getLogger(__name__)

CUBE, PAGE, EXPLORER, PICTURES = "cube.zarr", "index.html", "explore.html", "maps"
MARK = '<meta name="generator" content="remanatlas'
SMALL_CUBE = 20_000_000
PICTURES_A_PASS = 3


def draw_atlas(study: Study, view: View, folder: Path, pool: HelperPool | None = None) -> None:
    """Draw the pictures and write the pages for the cube in this folder, unless they are up to date.

    The processes of `pool` must run `draw_job`.
    """
    shown = __version__, study.attributes, asdict(view), *study.problem.doubts
    stamp = hashlib.sha256(json.dumps(shown).encode()).hexdigest()
    if _is_current(folder, stamp):
        log.info("%s is up to date.", folder / PAGE)
        return
    log.info("Drawing the atlas.")
    forget_page(folder, overwrite=False)
    # A small cube's passes run beside the drawing, and more threads would only fight over the GIL.
    with counting_tasks(on_threads=study.size > SMALL_CUBE):
        findings = Findings(cube := _cube_in(folder), study.problem, view)
        drawn, counts = _draw_all(findings, study, folder, pool)
        rules = [*findings.rule_tables()]
    key = Key.of(cube)
    problem = study.problem
    points = f"{study.sampling.count:,} sampled" if study.sampling else f"{study.size:,}"
    page = render(
        "atlas/atlas.html",
        title=study.title or "Strategy atlas",
        stamp=stamp,
        version=__version__,
        lead=what_a_cube_holds(problem, points),
        sections=[_section(cube, [*group], folder) for _, group in groupby(drawn, attrgetter("section"))],
        rules=rules,
        variants=about_variants(problem),
        doubts=doubts_about_a_cube(problem, cube),
        scenarios=[
            (
                number,
                meaning,
                key.colours[number],
                f"{counts[number]:,}",
                percent(counts[number] / study.size),
            )
            for number, meaning in key.meanings.items()
            if counts[number]
        ],
        parameters=[
            (
                name,
                problem.names.parameter(name) if name in problem.keys and name not in FAMILIES else None,
                words,
                name in study.axes,
            )
            for name, words in (study.describe() | study.describe_members()).items()
        ],
    )
    with replacing(folder / PAGE) as scratch:  # Last, so that a page always has its pictures.
        scratch.write_text(page, encoding="utf-8")


def _section(cube: xr.Dataset, drawn: list[Picture], folder: Path) -> tuple[Any, ...]:
    """One section for the template: its heading record, its figures, and the colours and labels of its key.

    Another process may have drawn a picture, so its codes are read from its file.
    """
    figures: list[Any] = []
    entries: dict[Any, Any] = {}
    for picture in drawn:
        with Image.open(folder / (sources := [*_sources(picture)])[0]) as image:
            variable, codes = json.loads(image.info["Comment"])
        key = Key.of(cube, variable)
        entries |= {(variable, code): (key.colours[code], key.label(code)) for code in codes}
        figures.append((sources, picture.caption, picture.caption or picture.name))
    return drawn[0].section, figures, [entries[code] for code in sorted(entries)]


def _draw_all(
    findings: Findings, study: Study, folder: Path, pool: HelperPool | None
) -> tuple[list[Picture], Any]:
    """Draw every picture and write the explorer. Returns the pictures, and the points in each scenario."""
    cube = findings.cube
    view = findings.view.completed(findings.ranking())
    wanted = [*pictures(cube, view, study.problem)]
    place = json.dumps([str(folder.resolve()), asdict(view)])
    jobs = {f"{x.name} {place}": x for x in wanted if x.section.stands_apart}
    if pool:
        pool.offer([*jobs])
    # The findings and the explorer each count as a few pictures.
    with ThreadPoolExecutor(2) as beside, Job("Drawing", len(wanted) + 2 * PICTURES_A_PASS) as drawing:

        def begun(task: Callable[[], Any]) -> Callable[[], Any]:
            """Start a pass over the cube in a thread, and return a function that waits for its result.

            Over a large cube it has threads of its own, so there it runs only when that function is called.
            """
            return beside.submit(within_this_job(task)).result if study.size <= SMALL_CUBE else task

        get_findings = begun(lambda: [*findings.pictures()])
        get_counts = begun(partial(_count_scenarios, cube))
        finish_explorer = begun(partial(_write_explorer, cube, study, view, folder))
        writing: list[Future[None]] = []
        for picture in wanted:
            if not picture.section.stands_apart:
                writing += _draw(picture, folder, beside)
                drawing.advance()
        for picture in get_findings():
            wanted.append(picture)
            writing += _draw(picture, folder, beside)
        drawing.advance(PICTURES_A_PASS)
        finish_explorer()
        drawing.advance(PICTURES_A_PASS)
        # Whatever the helper processes have not drawn by now, this one draws.
        for job in drawing.each(pool.take_back([*jobs]) if pool else jobs):
            if not all(_is_our_picture(folder / source) for source in _sources(jobs[job])):
                writing += _draw(jobs[job], folder, beside)
    for file in writing:
        file.result()
    return wanted, np.asarray(get_counts())


def _write_explorer(cube: xr.Dataset, study: Study, view: View, folder: Path) -> None:
    page = packed_page(cube, study.problem, view)
    with replacing(folder / EXPLORER) as scratch:
        scratch.write_bytes(page.encode())


def draw_job(job: str) -> None:
    """In a helper process, draw one picture. An empty job only warms the process up.

    A job is the picture's name, a space, and the folder and the view as JSON.
    """
    if not job:
        new_figure(1, 1).text(0, 0, "$x$").get_window_extent()  # Loads the fonts and the parser of formulas.
        return
    name, _, place = job.partition(" ")
    with dask.config.set(scheduler=dask.get), ThreadPoolExecutor(1) as beside:
        for file in _draw(_pictures_at(place)[name], Path(json.loads(place)[0]), beside):
            file.result()


@lru_cache(1)
def _pictures_at(place: str) -> dict[str, Picture]:
    """The atlas's pictures by name. `place` is its folder and its view, as JSON."""
    folder, view = json.loads(place)
    problem = Study.from_attributes((cube := _cube_in(Path(folder))).attrs).problem
    return {picture.name: picture for picture in pictures(cube, View(**view), problem)}


def _cube_in(folder: Path) -> xr.Dataset:
    return as_dataset(Cube.open(folder_at(folder / CUBE)))


def _sources(picture: Picture) -> dict[str, Any]:
    """A picture's files, by their paths within the atlas, each with the function that draws it."""
    ways = {"": picture.draw, "-narrow": picture.narrow}
    return {f"{PICTURES}/{picture.name}{end}.png": draw for end, draw in ways.items() if draw}


def _draw(picture: Picture, folder: Path, beside: Executor) -> Iterator[Future[None]]:
    """Draw each version of a picture, and yield the future of its file, which `beside` writes."""
    for name, draw in _sources(picture).items():
        figure, variable, codes = draw()
        yield beside.submit(png_writer(figure, json.dumps([variable, codes])), folder / name)


def check_folder(folder: Path) -> None:
    """Refuse a destination that is a URL, or in which an atlas would replace files that are not its own."""
    if re.match(r"\w\w+:/", folder.as_posix()):
        raise InputError("An atlas goes to a local folder. For a cube at a URL, use remanatlas sweep.")
    is_ours = (folder / CUBE).is_dir() and (not (folder / PAGE).exists() or MARK in _page(folder))
    if not is_ours and (folder.is_file() or not all(is_litter(path.name) for path in folder.glob("*"))):
        raise InputError(
            f"{folder} exists and is not an atlas, so it is never replaced. Choose another with -o."
        )
    if (folder / EXPLORER).exists() and MARK not in _page(folder, EXPLORER):
        raise InputError(f"{folder / EXPLORER} is not the atlas's own, so it is never replaced. Rename it.")


def _page(folder: Path, name: str = PAGE) -> str:
    """The text of a page in the folder; empty if there is none."""
    return (folder / name).read_text(encoding="utf-8", errors="replace") if (folder / name).is_file() else ""


def forget_page(folder: Path, overwrite: bool) -> None:
    """Remove the pages and the pictures that an atlas has drawn, and nothing else.

    An earlier release's pictures have no mark, and not all are drawn again. They go only on `overwrite`.
    """
    listed = re.findall(rf'"({PICTURES}/[\w-]+\.png)"', _page(folder)) if overwrite else []
    marked = filter(_is_our_picture, (folder / PICTURES).glob("*.png"))
    for path in folder / PAGE, folder / EXPLORER, *(folder / source for source in listed), *marked:
        path.unlink(missing_ok=True)


def _is_our_picture(path: Path) -> bool:
    """Whether an atlas drew this PNG, which its comment tells by listing the codes that it shows."""
    with suppress(OSError), Image.open(path) as image:
        return bool(
            re.fullmatch(r'\["(scenario|routes|best_variant)", \[[\d, ]*\]\]', image.info.get("Comment", ""))
        )
    return False


def _is_current(folder: Path, stamp: str) -> bool:
    """Whether the page has this stamp, a hash of what it shows, and its pictures and explorer exist."""
    page = _page(folder)
    sources = EXPLORER, *re.findall(r' src(?:set)?="([^"]+)"', page)
    return stamp in page and all((folder / source).exists() for source in sources)


def _count_scenarios(cube: xr.Dataset) -> Any:
    """The number of points with each code from 0 to 255."""
    blocks = cube["scenario"].data.to_delayed().ravel()
    return sum(dask.compute(*(dask.delayed(np.bincount)(block.ravel(), minlength=256) for block in blocks)))
