"""Which part of a study an atlas opens on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import xarray as xr

from remanatlas_kernels.names import CATEGORIES, OUTLETS

from ..analysis.cubes.points import Points
from ..analysis.cubes.provenance import is_sampled, keeps_stock, keys_of, model_of, select_in
from ..analysis.cubes.sampled import centre, frame_of
from ..analysis.cubes.slices import axes_of, axis_name, cut, longest_axes, middle, pick
from ..analysis.rules.survey import parse_condition
from ..errors import InputError
from ..spec.problem import Problem

MOST_DEFINED = 8
MAPPED = ("profit", "effort", "offered", "grading_value")
MAPPED_IF_BROUGHT = ("regret", "tail_profit", "shadow_capacity")
MAPPED_IF_SHARED = dict(pooling_value="shipping_cost", shipped="shipping_cost", shadow_hours="workshop_hours")
MAPPED_WITH_STOCK = ("stock_value", "stock")


def strategy_in(cube: xr.Dataset) -> str:
    """With outlets, the routes tell more than the scenario."""
    return "routes" if {*OUTLETS} & {*keys_of(cube)} else "scenario"


@dataclass(frozen=True)
class View:
    """The axes that the maps span, and the point through which they and the profiles pass."""

    plane: list[str]  # One axis, if only one varies. For samples, blank where their ranking is to decide.
    point: dict[str, Any]
    variable: str = "profit"  # Whose drivers are shown.
    condition: str = ""

    @classmethod
    def choose(cls, cube: xr.Dataset, wishes: Mapping[str, Any]) -> Self:
        variable = str(wishes.get("variable", "profit"))
        condition = wishes.get("condition", "")
        if variable in CATEGORIES or select_in(cube, [variable]) != (variable,):
            raise InputError(f"The atlas cannot explain {variable}. Choose one result, such as profit.")
        if condition:
            parse_condition(Points(cube), condition)
        axes = frame_of(cube)
        if not (varying := longest_axes(axes)):
            raise InputError(
                "An atlas needs a numeric axis with two values or more. Otherwise, use solve or sweep."
            )
        named = {which: axis_name(axes, wishes[which]) for which in "xy" if which in wishes}
        spare = iter(name for name in varying if name not in named.values())
        plane = [name for name in (named.get(which) or next(spare, None) for which in "xy") if name]
        held = pick(axes, wishes.get("at"))
        point = {
            name: middle(axes, name) if name in held.dims else held[name].item() for name in axes_of(axes)
        }
        if model := is_sampled(cube) and model_of(cube):
            places = centre(model, {name: point[name] for name in point if name not in held.dims})
            point = {name: axes[name].values[[k]].tolist()[0] for name, k in places.items()}
        view = cls(plane, point, variable, condition)
        cut(cube, plane, view.beside(*plane), needs_scales=not plane[1:])
        return replace(view, plane=[x * (x in named.values()) for x in plane]) if is_sampled(cube) else view

    def completed(self, ranking: Iterable[str]) -> Self:
        spare = (name for name in ranking if name not in self.plane)
        return replace(self, plane=[name or next(spare) for name in self.plane])

    def beside(self, *axes: str) -> dict[str, Any]:
        return {name: value for name, value in self.point.items() if name not in axes}


def results_to_show(cube: xr.Dataset, view: View, problem: Problem) -> list[str]:
    names = [view.variable] * (view.variable != "profit") + [*problem.choosing.bounds]
    names += [name for name, key in MAPPED_IF_SHARED.items() if problem.has(key)]
    names += [*MAPPED_WITH_STOCK * keeps_stock(cube), *["total_profit"] * bool(problem.linked)]
    names += [name for name in MAPPED_IF_BROUGHT if name in select_in(cube, "all")]
    return [*dict.fromkeys([*names, *MAPPED, *[*problem.formulas.outcomes][:MOST_DEFINED]])]
