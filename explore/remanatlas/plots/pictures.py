"""Which pictures an atlas has. Each is drawn only when it is asked for."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple, Self

import xarray as xr
from matplotlib.figure import Figure

from remanatlas_kernels.names import CATEGORIES

from ..analysis.points import Points
from ..analysis.provenance import is_sampled, keeps_stock, keys_of, select_in
from ..analysis.rules import parse_condition
from ..analysis.slices import (
    as_grid,
    ascending,
    axes_of,
    axis_name,
    cut,
    frame_of,
    longest_axes,
    middle,
    pick,
    spoken,
    thin,
)
from ..errors import InputError
from ..model.problem import Problem
from ..model.results import BROUGHT_BY, RESULTS, TOTALS
from .charts import profile_figure
from .look import PLAIN, Look
from .maps import MapSeries, plane_figure, read_plane
from .multiples import small_multiples
from .regions import Plane

MOST_PANELS, PANELS_WITH_STOCK, MOST_COLUMNS, MOST_DEFINED = 20, 6, 5, 8
PHONE = Look(width=3.4)
MAPPED = ("profit", "effort", "offered", "grading_value")
MAPPED_IF_BROUGHT = ("routes", "regret", "tail_profit", "shadow_capacity")
MAPPED_IF_SHARED = dict(pooling_value="shipping_cost", shipped="shipping_cost", shadow_hours="workshop_hours")
MAPPED_WITH_STOCK = ("stock_value", "stock")


@dataclass(frozen=True)
class View:
    """The axes that the maps span, and the point through which they and the profiles pass."""

    plane: list[str]  # One axis, if only one varies. For samples, blank where their ranking is to decide.
    point: dict[str, Any]
    variable: str = "profit"  # Whose drivers are shown.
    condition: str = ""

    @classmethod
    def choose(cls, cube: xr.Dataset, wishes: Mapping[str, Any]) -> Self:
        variable, condition = str(wishes.get("variable", "profit")), wishes.get("condition", "")
        if variable in CATEGORIES or select_in(cube, [variable]) != (variable,):
            raise InputError(f"The atlas cannot explain {variable}. Choose one result, such as profit.")
        if condition:
            parse_condition(Points(cube), condition)
        axes = frame_of(cube)
        if not (varying := longest_axes(axes)):
            raise InputError(
                "An atlas needs a numeric axis with two values or more. For one case, use solve."
            )
        named = {which: axis_name(axes, wishes[which]) for which in "xy" if which in wishes}
        spare = iter(name for name in varying if name not in named.values())
        plane = [name for name in (named.get(which) or next(spare, None) for which in "xy") if name]
        held = pick(axes, wishes.get("at"))
        point = {
            name: middle(axes, name) if name in held.dims else held[name].item() for name in axes_of(axes)
        }
        view = cls(plane, point, variable, condition)
        cut(cube, plane, view.beside(*plane))
        return replace(view, plane=[x * (x in named.values()) for x in plane]) if is_sampled(cube) else view

    def completed(self, ranking: Iterable[str]) -> Self:
        spare = (name for name in ranking if name not in self.plane)
        return replace(self, plane=[name or next(spare) for name in self.plane])

    def beside(self, *axes: str) -> dict[str, Any]:
        return {name: value for name, value in self.point.items() if name not in axes}


class Picture(NamedTuple):
    section: str
    name: str
    caption: str
    figure: Callable[[], Figure]
    narrow: Callable[[], Figure] | None = (
        None  # On a phone, a legend beside its map would leave neither readable.
    )


def pictures(cube: xr.Dataset, view: View, problem: Problem) -> Iterator[Picture]:
    held = " The other parameters are held at the values above the map." * is_sampled(cube)
    if is_sampled(cube):
        cube = as_grid(cube, view.plane, view.beside(*view.plane))
        view = replace(view, point={name: view.point[name] for name in axes_of(cube)})
    at, outcomes, bounds = view.beside(*view.plane), problem.formulas.outcomes, problem.choosing.bounds
    mapped = [*(name for name in MAPPED_IF_BROUGHT if set(BROUGHT_BY[name]) & set(keys_of(cube))), *MAPPED]
    mapped = [*MAPPED_WITH_STOCK * keeps_stock(cube), *["total_profit"] * bool(problem.linked), *mapped]
    mapped = [*(name for name, key in MAPPED_IF_SHARED.items() if problem.has(key)), *mapped]
    mapped = [*bounds, *mapped, *list(outcomes)[:MOST_DEFINED]]
    mapped = [*dict.fromkeys([view.variable] * (view.variable != "profit") + mapped)]
    totals = [name for name in mapped if name in TOTALS and problem.linked]
    mapped = [name for name in mapped if name not in totals]
    x, y = view.plane[0], view.plane[-1]
    maps = cache(lambda: MapSeries(Plane(read_plane(cube, x, y, at, *mapped)[0], x, y)))

    def picture(section: str, name: str, words: str, variable: str) -> Picture:
        if x == y:
            return Picture(section, name, words, partial(profile_figure, cube, {x: at}, [variable]))
        narrow = (lambda: plane_figure(maps().plane, variable, PHONE)) if variable in CATEGORIES else None
        return Picture(section, name, words, lambda: maps().figure_of(variable), narrow)

    if x != y:
        yield picture("Strategy map", "strategy", f"The best strategy in each region.{held}", "scenario")
        if others := [name for name in at if cube.sizes[name] > 1]:
            yield _multiples(pick(cube, {name: at[name] for name in at if name not in others}), view, others)
    yield from _totals(cube, view, totals, problem.linked)
    for name in mapped:
        if name in bounds:
            ends = problem.choosing.at_bounds({name: pick(cube[[name]], at)[name].values})
            yield picture("What is chosen", f"own-{name}", " ".join([f"The best {name}.", *ends]), name)
        elif name in problem.formulas.own:
            words = f"{name} = {problem.formulas.every[name].text}"
            yield picture("Your own results", f"own-{name}", words, name)
        else:
            section = RESULTS[name].label if name in ("routes", "regret") else "Results"
            yield picture(section, name, f"{RESULTS[name].label}: {RESULTS[name].meaning}.", name)
    profiles = partial(profile_figure, cube, {name: view.beside(name) for name in longest_axes(cube)})
    yield Picture("Along each axis", "profiles", "Revenue, costs and profit, over the scenarios.", profiles)


def _totals(cube: xr.Dataset, view: View, names: list[str], linked: str) -> Iterator[Picture]:
    """They are the same along the `linked` axis, so another takes its place."""
    axes = [name for name in dict.fromkeys([*view.plane, *longest_axes(cube)]) if name != linked][:2]
    at = view.beside(*axes)
    plane = cache(lambda: Plane(read_plane(cube, axes[0], axes[1], at, *names)[0], axes[0], axes[1]))

    def figure(name: str) -> Figure:
        return plane_figure(plane(), name, PLAIN) if axes[1:] else profile_figure(cube, {axes[0]: at}, [name])

    for name in names if axes else ():
        words = f"{RESULTS[name].label}: {RESULTS[name].meaning}."
        yield Picture(f"Over all {linked}s", name, words, partial(figure, name))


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
    figure = partial(small_multiples, cube, view.plane[0], view.plane[1], panels, columns, variable)
    return Picture(
        "Across the other axes", "multiples", f"{len(panels)} of {total:,} planes: {which}.", figure
    )
