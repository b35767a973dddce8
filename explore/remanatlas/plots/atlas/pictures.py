"""Which pictures an atlas has. Each is drawn only when it is asked for."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import xarray as xr

from ...analysis.cubes.provenance import is_sampled, keeps_stock, names_in
from ...analysis.cubes.sampled import as_grid
from ...analysis.cubes.slices import ascending, axes_of, longest_axes, pick, thin
from ...narrative.cubes import about_regions, about_result
from ...schema.results import BEST_VARIANT
from ...spec.distributions.phrases import NOUNS, family_words
from ...spec.problem import Problem
from ..captions import readable
from ..frames import Frame
from ..lines.charts import profile_figure, shading
from ..look import PLAIN, Look
from ..maps.painting import Painter
from ..maps.planes import Plane, read_plane
from ..maps.strategy import paint_alone
from ..style import new_figure
from ..view import View, results_to_show, strategy_in
from .series import Drawing, HeatMaps, Tiles

MOST_TILES, TILES_WITH_STOCK = 12, 6
MAPS = {  # The heading and the file of each map of regions.
    "scenario": ("Strategy map", "strategy"),
    "routes": ("Routes", "routes"),
    BEST_VARIANT: ("Best variant", "variants"),
}
PHONE, BARE = Look(width=3.1, title=False), Look(width=3.3, title=False)


class Section(NamedTuple):
    heading: str
    words: str = ""
    size: str = "half"  # Of its pictures: main, half or tile.
    stands_apart: bool = False  # Whether its pictures share no work with the others.


class Picture(NamedTuple):
    section: Section
    name: str
    caption: str
    draw: Callable[[], Drawing]
    narrow: Callable[[], Drawing] | None = None  # On a phone, a legend beside its map would be tiny.


def pictures(cube: xr.Dataset, view: View, problem: Problem) -> Iterator[Picture]:
    """The maps and profiles of an atlas, in page order. If only one axis varies, lines replace the maps."""
    whole = view  # Of samples, the other axes are held too, though the grid no longer has them.
    held = _held(cube, whole.beside(*view.plane))
    if is_sampled(cube):
        cube = as_grid(cube, view.plane, view.beside(*view.plane))
        view = replace(view, point={name: view.point[name] for name in axes_of(cube)})
    at = view.beside(*view.plane)
    has_plane = len(view.plane) == 2
    strategies = ["routes", "scenario"] if strategy_in(cube) == "routes" else ["scenario"]
    if problem.variants and BEST_VARIANT in problem.names.categories:
        strategies.append(BEST_VARIANT)
    # A result that is the same along some linked dimensions gets a map across other axes.
    by_sameness: dict[tuple[str, ...], list[str]] = {}
    for name in results_to_show(cube, view, problem):
        by_sameness.setdefault(tuple(problem.same_along(name)), []).append(name)
    results = by_sameness.pop(())
    plane = cache(partial(read_plane, cube, view.plane[0], view.plane[-1], at, *strategies, *results))
    heat_maps = cache(lambda: HeatMaps(plane()))

    def draw(name: str, look: Look = PLAIN) -> Drawing:
        if not has_plane:
            return _profile(cube, view.plane[0], at, name)
        return _whole_map(plane(), name, look) if name in strategies else heat_maps().draw(name)

    for name in strategies:
        heading, file = MAPS[name]
        words = about_regions(problem, name)
        place = _held(cube, whole.beside(*view.plane, *problem.same_along(name)))
        if has_plane:
            yield Picture(
                Section(heading, place, "main"), file, words, partial(draw, name), partial(draw, name, PHONE)
            )
        elif name != "scenario":  # The scenarios shade every line already.
            yield Picture(Section(heading, place), file, words, partial(draw, name))
    others = [name for name in at if cube.sizes[name] > 1]
    if has_plane and others:
        yield from _tiles(pick(cube, {name: at[name] for name in at if name not in others}), whole, others)
    for linked, names in by_sameness.items():
        yield from _totals(cube, view, whole, problem, names, linked)
    for name in results:
        file = name if problem.names.is_result(name) else f"own-{name}"
        sentences = [about_result(problem, name)]
        if name in problem.choosing.bounds:
            sentences += problem.choosing.at_bounds({name: pick(cube[[name]], at)[name].values})
        yield Picture(Section("Results", held), file, " ".join(sentences), partial(draw, name))
    section = Section("Along each axis", "Revenue, costs and profit, over the scenarios.", stands_apart=True)
    for name in longest_axes(cube):
        profile = partial(_profile, cube, name, view.beside(name))
        yield Picture(section, f"along-{name}", _held(cube, whole.beside(name)), profile)


def _values(cube: xr.Dataset, at: Mapping[str, Any]) -> str:
    """The parameters and their values as a list in words, with no line break inside "name = value"."""
    label = names_in(cube).label
    return ", ".join(
        family_words(name, x) if name in NOUNS else f"{label(name)}\u00a0=\u00a0{readable(x)}"
        for name, x in at.items()
    )


def _held(cube: xr.Dataset, at: Mapping[str, Any]) -> str:
    """A sentence that names the values that are held; empty if there are none."""
    return f"At {_values(cube, at)}." if at else ""


def _whole_map(plane: Plane, variable: str, look: Look) -> Drawing:
    with look.applied():
        figure: Any = paint_alone(Painter([plane], variable, look), Frame.new(look, new_figure)).figure
    return Drawing(figure)


def _profile(cube: xr.Dataset, axis: str, at: Mapping[str, Any], *variables: str) -> Drawing:
    figure, codes = profile_figure(cube, axis, at, variables, BARE, tells_codes=False)
    return Drawing(figure, shading(cube, variables), sorted(codes))


def _totals(
    cube: xr.Dataset, view: View, whole: View, problem: Problem, names: list[str], linked: tuple[str, ...]
) -> Iterator[Picture]:
    """Pictures of results that are the same along the `linked` axes, and so are drawn across other axes."""
    axes = [name for name in dict.fromkeys([*view.plane, *longest_axes(cube)]) if name not in linked][:2]
    at = view.beside(*axes)
    maps = cache(lambda: HeatMaps(read_plane(cube, axes[0], axes[1], at, *names)))

    def draw(name: str) -> Drawing:
        return maps().draw(name) if axes[1:] else _profile(cube, axes[0], at, name)

    section = Section(f"Over all {'s and '.join(linked)}s", _held(cube, whole.beside(*axes, *linked)))
    for name in names if axes[1:] or {*axes} & {*longest_axes(cube)} else ():
        yield Picture(section, name, about_result(problem, name), partial(draw, name))


def _tiles(cube: xr.Dataset, view: View, others: list[str]) -> Iterator[Picture]:
    """Small strategy maps for combinations of values of the `others`, the axes beside the plane.

    The axis with fewest values so far gets one more, for as long as the combinations stay within the limit.
    """
    counts = dict.fromkeys(others, 1)
    most = TILES_WITH_STOCK if keeps_stock(cube) else MOST_TILES
    while growing := [
        name
        for name, count in counts.items()
        if count < cube.sizes[name] and math.prod(counts.values()) // count * (count + 1) <= most
    ]:
        counts[min(growing, key=counts.__getitem__)] += 1
    varied = {
        name: ascending(cube[[name]])[name].values[thin(cube.sizes[name], counts[name])].tolist()
        for name in sorted(others, key=counts.__getitem__)
        if counts[name] > 1
    }
    held = {name: view.point[name] for name in others if name not in varied}
    not_in_the_grid = {name: x for name, x in view.point.items() if name not in (*cube.dims, *view.plane)}
    places = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    tiles = Tiles(pick(cube, held), view.plane[0], view.plane[1], places, strategy_in(cube))
    planes = math.prod(cube.sizes[name] for name in others)
    words = f"{len(places)} of {planes:,} planes. {_held(cube, not_in_the_grid | held)}"
    section = Section("Across the other axes", words, "tile", stands_apart=True)
    for k, at in enumerate(places, 1):
        yield Picture(section, f"plane-{k}", _values(cube, at), partial(tiles.draw, at))
