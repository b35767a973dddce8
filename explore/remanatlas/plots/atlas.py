"""The atlas: the pictures of a cube, and the page that shows them."""

import hashlib
import itertools
import json
import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import dask
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from remanatlas_kernels.names import CATEGORIES

from ..analysis.provenance import keeps_stock, keys_of
from ..analysis.slices import ascending, axes_of, axis_name, cut, longest_axes, middle, pick, spoken, thin
from ..analysis.sobol import sensitivity
from ..errors import InputError
from ..files.outputs import replacing
from ..grid.study import Study
from ..model.problem import Problem
from ..model.results import BROUGHT_BY, RESULTS, TOTALS
from ..model.vocabulary import FAMILIES
from ..version import __version__
from .charts import profile_figure, sensitivity_figure
from .keys import Key
from .look import PLAIN, Look
from .maps import MapSeries, plane_figure, read_plane
from .multiples import small_multiples
from .regions import Plane
from .style import png_writer, render

log = logging.getLogger(__name__)

PAGE, PICTURES = "index.html", "maps"
MARK = '<meta name="generator" content="remanatlas'
MOST_PANELS, PANELS_WITH_STOCK, MOST_COLUMNS, MOST_DEFINED = 20, 6, 5, 8
PHONE = Look(width=3.4)
MAPPED = ("profit", "effort", "offered", "grading_value")
MAPPED_IF_BROUGHT = ("routes", "regret", "tail_profit", "shadow_capacity")
MAPPED_IF_SHARED = dict(pooling_value="shipping_cost", shipped="shipping_cost", shadow_hours="workshop_hours")
MAPPED_WITH_STOCK = ("stock_value", "stock")
SMALL_CUBE = 20_000_000


@dataclass(frozen=True)
class View:
    """The axes that the maps span, and the point through which they and the profiles pass."""

    plane: list[str]  # One axis, if only one varies.
    point: dict[str, Any]

    @classmethod
    def choose(cls, cube: xr.Dataset, wishes: Mapping[str, Any]) -> Self:
        if not (varying := longest_axes(cube)):
            raise InputError(
                "An atlas needs a numeric axis with two values or more. For one case, use solve."
            )
        named = {which: axis_name(cube, wishes[which]) for which in "xy" if which in wishes}
        spare = iter(name for name in varying if name not in named.values())
        plane = [name for name in (named.get(which) or next(spare, None) for which in "xy") if name]
        held = pick(cube, wishes.get("at"))
        view = cls(
            plane,
            {name: middle(cube, name) if name in held.dims else held[name].item() for name in axes_of(cube)},
        )
        cut(cube, plane, view.beside(*plane))
        return view

    def beside(self, *axes: str) -> dict[str, Any]:
        return {name: value for name, value in self.point.items() if name not in axes}


class Picture(NamedTuple):
    section: str
    name: str
    caption: str
    figure: Figure
    narrow: Figure | None = None


def draw_atlas(cube: xr.Dataset, study: Study, view: View, folder: Path) -> None:
    stamp = hashlib.sha256(
        json.dumps([__version__, study.attributes, view.plane, view.point]).encode()
    ).hexdigest()
    if _is_current(folder, stamp):
        log.info("%s is up to date.", folder / PAGE)
        return
    log.info("Drawing the atlas.")
    forget_page(folder)
    sections: dict[str, list[tuple[list[str], str, bool]]] = {}
    written = []
    with ThreadPoolExecutor(2) as beside:
        # The passes over a small cube run while Matplotlib draws. Over a large one they would outlast Ctrl-C.
        indices, count = (
            beside.submit(task, cube).result if study.size <= SMALL_CUBE else partial(task, cube)
            for task in (sensitivity, _count_scenarios)
        )
        for section, name, words, wide, narrow in _pictures(cube, view, indices, study.problem):
            sources = {
                f"{PICTURES}/{name}{end}.png": figure
                for end, figure in (("", wide), ("-narrow", narrow))
                if figure
            }
            written += [
                beside.submit(png_writer(figure), folder / source) for source, figure in sources.items()
            ]
            sections.setdefault(section, []).append((list(sources), words, wide.get_figwidth() > 8))
    for picture in written:
        picture.result()
    key, counts = Key.of(cube), np.asarray(count())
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
                _share(counts[number] / study.size),
            )
            for number, meaning in key.meanings.items()
            if counts[number] or 1 <= number <= 8
        ],
        sections=sections,
    )
    with replacing(folder / PAGE) as scratch:  # Last, so that a page always has its pictures.
        scratch.write_text(page, encoding="utf-8")


def check_folder(folder: Path) -> None:
    if re.match(r"\w\w+:/", folder.as_posix()):
        raise InputError("An atlas goes to a local folder. For a cube at a URL, use remanatlas sweep.")
    is_ours = (folder / "cube.zarr").is_dir() and (not (folder / PAGE).exists() or MARK in _page(folder))
    if folder.exists() and not is_ours and (folder.is_file() or any(folder.iterdir())):
        raise InputError(
            f"{folder} exists and is not an atlas, so it is never replaced. Choose another with -o."
        )


def _page(folder: Path) -> str:
    return (folder / PAGE).read_text(encoding="utf-8", errors="replace") if (folder / PAGE).is_file() else ""


def forget_page(folder: Path) -> None:
    """Remove the page and the pictures that an atlas draws, and nothing else."""
    names = ["strategy", "multiples", "profiles", "sensitivity", *MAPPED, *MAPPED_IF_BROUGHT]
    names += [*MAPPED_WITH_STOCK, *MAPPED_IF_SHARED, "total_profit"]
    names += re.findall(rf'"{PICTURES}/(own-\w+|\w+-narrow)\.png"', _page(folder))
    for path in folder / PAGE, *(folder / PICTURES / f"{name}.png" for name in names):
        path.unlink(missing_ok=True)


def _is_current(folder: Path, stamp: str) -> bool:
    page = _page(folder)
    return stamp in page and all(
        (folder / source).exists() for source in re.findall(r' src(?:set)?="([^"]+)"', page)
    )


def _pictures(
    cube: xr.Dataset, view: View, indices: Callable[[], Any], problem: Problem
) -> Iterator[Picture]:
    at, outcomes, bounds = view.beside(*view.plane), problem.formulas.outcomes, problem.choosing.bounds
    mapped = [*(name for name in MAPPED_IF_BROUGHT if set(BROUGHT_BY[name]) & set(keys_of(cube))), *MAPPED]
    mapped = [*MAPPED_WITH_STOCK * keeps_stock(cube), *["total_profit"] * bool(problem.linked), *mapped]
    mapped = [*(name for name, key in MAPPED_IF_SHARED.items() if problem.has(key)), *mapped]
    mapped = [*bounds, *mapped, *list(outcomes)[:MOST_DEFINED]]
    totals = [name for name in mapped if name in TOTALS and problem.linked]
    mapped = [name for name in mapped if name not in totals]

    def narrow(variable: str) -> Figure | None:
        """On a phone, a legend beside its map would leave neither readable."""
        return (
            plane_figure(maps.plane, variable, PHONE) if variable in CATEGORIES and view.plane[1:] else None
        )

    if len(view.plane) == 2:
        x, y = view.plane
        maps = MapSeries(Plane(read_plane(cube, x, y, at, *mapped)[0], x, y))
        yield Picture(
            "Strategy map",
            "strategy",
            "The best strategy in each region.",
            maps.figure_of("scenario"),
            narrow("scenario"),
        )
        if others := [name for name in at if cube.sizes[name] > 1]:
            yield _multiples(pick(cube, {name: at[name] for name in at if name not in others}), view, others)
    yield from _totals(cube, view, totals, problem.linked)
    for name in mapped:
        figure = (
            maps.figure_of(name)
            if len(view.plane) == 2
            else profile_figure(cube, {view.plane[0]: at}, [name])
        )
        section = RESULTS[name].label if name in ("routes", "regret") else "Results"
        if name in bounds:
            ends = problem.choosing.at_bounds({name: pick(cube[[name]], at)[name].values})
            yield Picture("What is chosen", f"own-{name}", " ".join([f"The best {name}.", *ends]), figure)
        elif name in outcomes:
            yield Picture("Your own results", f"own-{name}", f"{name} = {outcomes[name].text}", figure)
        else:
            yield Picture(
                section, name, f"{RESULTS[name].label}: {RESULTS[name].meaning}.", figure, narrow(name)
            )
    profiles = profile_figure(cube, {name: view.beside(name) for name in longest_axes(cube)})
    yield Picture("Along each axis", "profiles", "Revenue, costs and profit, over the scenarios.", profiles)
    try:
        words = "How much of the variation in profit over the whole grid each axis accounts for."
        yield Picture("What drives profit", "sensitivity", words, sensitivity_figure(indices()))
    except InputError as error:
        log.warning("The atlas has no sensitivity chart: %s", error)


def _totals(cube: xr.Dataset, view: View, names: list[str], linked: str) -> Iterator[Picture]:
    """They are the same along the `linked` axis, so another takes its place."""
    axes = [name for name in dict.fromkeys([*view.plane, *longest_axes(cube)]) if name != linked][:2]
    at = view.beside(*axes)
    plane = (
        Plane(read_plane(cube, axes[0], axes[1], at, *names)[0], axes[0], axes[1])
        if names and axes[1:]
        else None
    )
    for name in names if axes else ():
        figure = plane_figure(plane, name, PLAIN) if plane else profile_figure(cube, {axes[0]: at}, [name])
        yield Picture(f"Over all {linked}s", name, f"{RESULTS[name].label}: {RESULTS[name].meaning}.", figure)


def _multiples(cube: xr.Dataset, view: View, others: list[str]) -> Picture:
    """Share the panels out among the other axes, evenly and as far as they go."""
    counts, most = dict.fromkeys(others, 1), PANELS_WITH_STOCK if keeps_stock(cube) else MOST_PANELS
    while growing := [
        name
        for name, count in counts.items()
        if count < cube.sizes[name] and math.prod(counts.values()) // count * (count + 1) <= most
    ]:
        counts[min(growing, key=counts.__getitem__)] += 1
    shown = {
        name: ascending(cube[[name]])[name].values[thin(cube.sizes[name], counts[name])].tolist()
        if counts[name] > 1
        else [view.point[name]]
        for name in sorted(others, key=counts.__getitem__)
    }
    varied = {name: values for name, values in shown.items() if len(values) > 1}
    panels = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    columns = next((n for n in range(MOST_COLUMNS, 2, -1) if len(panels) % n == 0), min(len(panels), 4))
    cube, total = (
        pick(cube, {name: shown[name][0] for name in shown.keys() - varied}),
        math.prod(cube.sizes[name] for name in others),
    )
    which = "; ".join(f"{name} = {', '.join(map(spoken, values))}" for name, values in shown.items())
    variable = "routes" if set(BROUGHT_BY["routes"]) & set(keys_of(cube)) else "scenario"
    figure = small_multiples(cube, view.plane[0], view.plane[1], panels, columns, variable)
    return Picture(
        "Across the other axes", "multiples", f"{len(panels)} of {total:,} planes: {which}.", figure
    )


def _count_scenarios(cube: xr.Dataset) -> Any:
    blocks = cube["scenario"].data.to_delayed().ravel()
    return sum(dask.compute(*(dask.delayed(np.bincount)(block.ravel(), minlength=256) for block in blocks)))


def _share(fraction: float) -> str:
    return "< 0.1 %" if 0 < fraction < 0.001 else f"{100 * fraction:.1f} %"
